"""The value of any runs, with the target and what is already known."""

import math
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from .._base.bundles import flat, padded_runs, stacked
from .._base.cached import cached_property
from .._base.span import DEPENDENCE, Span, column_lengths, plainly_regular
from .._base.spectra import Spectra
from .._base.spectrum import Spectrum, triangular_factor
from .._base.types import Floats, Integers
from . import tuning
from .aims.aim import Aim, Largest, log_aims

AnySpectrum = TypeVar("AnySpectrum", bound=Spectrum)


@dataclass(frozen=True)
class Objective:
    """The criterion, with its target and what is already known.

    Φ_p((Kᵀ Y⁻ K)⁻¹) for Y = baseᵀ base + Σ u uᵀ, where K is `target`, or I if that is None. `average` is the
    triangular factor of one run spread evenly over the pool. Rows may be given as runs or as one table.
    `dependence` is as `Span` takes it. Any `aims`, of which each scenario has its own, take the place of Φ_p
    in the value. p then only guides the solvers.
    """

    p: float
    target: Floats | None
    base: Floats
    average: Floats
    dependence: float = field(default=DEPENDENCE, kw_only=True)
    aims: tuple[tuple[Aim, ...], ...] = field(default=(), kw_only=True)

    @property
    def width(self) -> int:
        return int(self.base.shape[-1])

    @property
    def nuisance(self) -> int:
        """How many directions a design need not estimate."""
        return 0 if self.target is None else self.width - int(self.target.shape[-1])

    @property
    def aimed(self) -> bool:
        """Whether its value is anything but Φ_p."""
        return bool(self.aims)

    def on_columns(self, columns: Integers) -> "Objective":
        """For rows and a target that lie in a span which these columns determine."""
        if len(columns) == self.width:
            return self
        target = None if self.target is None else self.target[..., columns, :]
        average = triangular_factor(self.average[..., columns])
        return replace(self, target=target, base=self.base[..., columns], average=average)

    def factor(self, rows: Floats) -> Floats:
        rows = self._table(rows)
        return triangular_factor(stacked(self.base, rows) if self.base.size else rows)

    def _table(self, rows: Floats) -> Floats:
        return flat(rows)

    def under(self, scenario: int) -> "Objective":
        return self

    def weakest(self, rows: Floats) -> int:
        """The scenario in which these rows lack most."""
        return 0

    def estimates(self, rows: Floats) -> bool:
        return self.is_estimated_by(self.span(rows))

    def span(self, rows: Floats) -> Span:
        # Where some columns may vanish, their own lengths would make rounding noise look like information.
        lengths = column_lengths(np.vstack([self.base, self.average])) if self.nuisance else None
        return Span.of(self.factor(rows), lengths, self.dependence)

    def lacks(self, rows: Floats) -> int:
        """The fewest further runs that could make the value finite."""
        span = self.span(rows)
        return span.lacks(np.eye(self.width) if self.target is None else self.target)

    def is_estimated_by(self, span: Span) -> bool:
        target = self.target if self.nuisance else None
        return not (len(span.outside) if target is None else span.lacks(target))

    def spectrum_in(self, span: Span) -> Spectrum | None:
        """Its deviations are the target's. None if the runs behind this span cannot estimate that."""
        if not self.is_estimated_by(span):
            return None
        if self.target is None or not self.nuisance:
            return self._judged(Spectrum.of(span.rows, self.target))
        return self._judged(Spectrum.of(span.factor(), self.target[span.columns]))

    def _judged(self, spectrum: AnySpectrum) -> AnySpectrum:
        if not self.aims:
            return spectrum
        logs = [log_aims(aims, root) for aims, root in zip(self.aims, spectrum.roots, strict=True)]
        return replace(spectrum, aimed=float(spectrum.probabilities @ logs))

    @cached_property
    def unproven(self) -> "Objective | None":
        """With a largest variance over a region taken at its points alone, which is quick and no higher. None
        if it has none."""
        aims = self.aims[0] if self.aims else ()
        if not any(isinstance(aim, Largest) and aim.predictions.ceiling for aim in aims):
            return None
        reached = (
            replace(aim, predictions=replace(aim.predictions, ceiling=None))
            if isinstance(aim, Largest)
            else aim
            for aim in aims
        )
        return replace(self, aims=(tuple(reached),))

    def exact_spectrum(self, rows: Floats) -> Spectrum | None:
        return self.spectrum_in(self.span(rows))

    def spectrum_for_value(self, rows: Floats) -> Spectrum | None:
        """The same, but it need be only as true as Φ_p is."""
        span = self.span(rows)
        if self.p == 0 and self.target is None and self.is_estimated_by(span):
            return self._judged(Spectrum.for_determinant(span.rows))
        return self.spectrum_in(span)

    def value(self, rows: Floats) -> float:
        spectrum = self.spectrum_for_value(rows)
        return math.inf if spectrum is None else spectrum.value(self.p)

    def spectrum(self, rows: Floats, size: float) -> Spectrum:
        """For whitening around these rows, which stand for `size` runs and have a finite value."""
        if self.nuisance:
            rows = stacked(self._table(rows), self.average * math.sqrt(tuning.STEADYING * (size or 1)))
        return self.spectrum_of(self.factor(rows))

    def spectrum_of(self, factor: Floats) -> Spectrum:
        """From a regular triangular factor of Y."""
        return Spectrum.of(factor, self.target)


@dataclass(frozen=True)
class ScenarioObjective(Objective):
    """The geometric mean of an objective over scenarios that have these `probabilities`.

    The target, the base and the average are stacks. Spans belong to one scenario, so ask `under` for them.
    """

    probabilities: Floats

    def under(self, scenario: int) -> Objective:
        target = None if self.target is None else self.target[scenario]
        base, average = self.base[scenario], self.average[scenario]
        aims = self.aims[scenario : scenario + 1]
        return Objective(self.p, target, base, average, dependence=self.dependence, aims=aims)

    def weakest(self, rows: Floats) -> int:
        if self._is_regular(self.factor(rows)):
            return 0
        parts = self._parts(rows)
        shortfalls = [(part.lacks(table) + 1) * self.width - part.span(table).rank for part, table in parts]
        return int(np.argmax(shortfalls))

    def lacks(self, rows: Floats) -> int:
        scenario = self.weakest(rows)
        return self.under(scenario).lacks(self._table(rows)[scenario])

    def estimates(self, rows: Floats) -> bool:
        return not self.lacks(rows)

    def exact_spectrum(self, rows: Floats) -> Spectra | None:
        """It has no whiteners."""
        spectra = [part.exact_spectrum(table) for part, table in self._parts(rows)]
        if len(found := [spectrum for spectrum in spectra if spectrum]) < len(spectra):
            return None
        deviations = np.array([spectrum.deviations for spectrum in found])
        roots = np.array([padded_runs(spectrum.roots[0], self.width) for spectrum in found])
        return self._judged(Spectra(np.zeros((0, 0)), deviations, self.probabilities, root=roots))

    def spectrum_for_value(self, rows: Floats) -> Spectra | None:
        factors = self.factor(rows)
        return (
            self._judged(self.spectrum_of(factors))
            if self._is_regular(factors)
            else self.exact_spectrum(rows)
        )

    def values(self, rows: Floats) -> Floats:
        """Under each scenario."""
        return np.array([part.value(table) for part, table in self._parts(rows)])

    def spectrum_of(self, factor: Floats) -> Spectra:
        return Spectra.each(factor, self.target, self.probabilities, self.p)

    def _table(self, rows: Floats) -> Floats:
        return flat(rows) if rows.ndim == 4 else rows

    def _parts(self, rows: Floats) -> list[tuple[Objective, Floats]]:
        return [(self.under(scenario), table) for scenario, table in enumerate(self._table(rows))]

    def _is_regular(self, factors: Floats) -> bool:
        lengths = column_lengths(stacked(self.base, self.average) if self.nuisance else factors)
        return plainly_regular(factors, lengths, self.dependence)
