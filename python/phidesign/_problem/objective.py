"""The value of any runs, with the target and what is already known."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.span import Span, column_lengths
from .._base.spectrum import Spectrum, triangular_factor
from .._base.types import Floats, Integers
from . import tuning


@dataclass(frozen=True)
class Objective:
    """The criterion, with its target and what is already known.

    Φ_p((Kᵀ Y⁻ K)⁻¹) for Y = baseᵀ base + Σ u uᵀ, where K is `target`, or I if that is None. `average` is the
    triangular factor of one run spread evenly over the pool.
    """

    p: float
    target: Floats | None
    base: Floats
    average: Floats

    @property
    def width(self) -> int:
        return int(self.base.shape[1])

    @property
    def nuisance(self) -> int:
        """How many directions a design need not estimate."""
        return 0 if self.target is None else self.width - int(self.target.shape[1])

    def on_columns(self, columns: Integers) -> "Objective":
        """For rows and a target that lie in a span which these columns determine."""
        if len(columns) == self.width:
            return self
        target = None if self.target is None else self.target[columns]
        return Objective(self.p, target, self.base[:, columns], triangular_factor(self.average[:, columns]))

    def factor(self, rows: Floats) -> Floats:
        return triangular_factor(np.vstack([self.base, rows]) if len(self.base) else rows)

    def span(self, rows: Floats) -> Span:
        # Where some columns may vanish, their own lengths would make rounding noise look like information.
        lengths = column_lengths(np.vstack([self.base, self.average])) if self.nuisance else None
        return Span.of(self.factor(rows), lengths)

    def lacks(self, rows: Floats) -> int:
        """The fewest further runs that could make the value finite."""
        span = self.span(rows)
        return span.lacks(np.eye(self.width) if self.target is None else self.target)

    def is_estimated_by(self, span: Span) -> bool:
        return not (
            span.lacks(self.target) if self.target is not None and self.nuisance else len(span.outside)
        )

    def spectrum_in(self, span: Span) -> Spectrum | None:
        """Its deviations are the target's. None if the runs behind this span cannot estimate that."""
        if not self.is_estimated_by(span):
            return None
        if self.target is None or not self.nuisance:
            return Spectrum.of(span.rows, self.target)
        return Spectrum.of(span.factor(), self.target[span.columns])

    def exact_spectrum(self, rows: Floats) -> Spectrum | None:
        return self.spectrum_in(self.span(rows))

    def value(self, rows: Floats) -> float:
        spectrum = self.exact_spectrum(rows)
        return math.inf if spectrum is None else spectrum.value(self.p)

    def spectrum(self, rows: Floats, size: float) -> Spectrum:
        """For whitening around these rows, which stand for `size` runs and have a finite value."""
        if self.nuisance:
            rows = np.vstack([rows, self.average * math.sqrt(tuning.STEADYING * (size or 1))])
        return Spectrum.of(self.factor(rows), self.target)
