"""The alias criterion, as an objective on rows that end with the omitted terms."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from .._base.bundles import stacked
from .._base.span import column_lengths
from .._base.spectrum import Spectrum, least_squares, triangular_factor
from .._base.types import Floats, Integers
from .objective import Objective

# As in the core: aliasing below the first number counts as none, D decides ties with the second as its
# weight, and the third is beyond the log of any aliasing.
NO_ALIASING, TIE_WEIGHT, BEYOND = 1e-9, 1e-4, 100


@dataclass(frozen=True)
class AliasObjective(Objective):
    """The size of the `effects`' aliasing with the last `omitted` columns, over a `unit`, for designs whose D
    in the other columns is `most` at most.

    With the model's columns X₁ and those X₂, the estimates are off by A = (X₁ᵀX₁)⁻ X₁ᵀX₂. The size is |FᵀA|²,
    for the effects F.
    """

    omitted: int
    effects: Floats
    most: float = math.inf
    unit: float = 1.0

    @property
    def aimed(self) -> bool:
        return True

    @property
    def terms(self) -> int:
        return self.width - self.omitted

    @property
    def model(self) -> Objective:
        """D, of rows without the omitted columns."""
        terms, target = self.terms, self.target
        target = None if target is None else target[:terms]
        return Objective(
            0, target, self.base[:, :terms], self.average[:terms, :terms], dependence=self.dependence
        )

    def on_columns(self, columns: Integers) -> "Objective":
        reduced = super().on_columns(columns)
        assert isinstance(reduced, AliasObjective)
        return replace(reduced, effects=self.effects[columns])

    def measures(self, rows: Floats) -> tuple[float, float]:
        """D, and the size of the aliasing."""
        table, terms = self._table(rows), self.terms
        if (value := self.model.value(table[:, :terms])) == math.inf:
            return value, value
        fitted, others = np.hsplit(stacked(self.base, table), [terms])
        lengths = column_lengths(fitted)
        aliases = least_squares(fitted / lengths, others) / lengths[:, None]
        return value, float(np.sum((self.effects[:terms].T @ aliases) ** 2))

    def spectrum_for_value(self, rows: Floats) -> Spectrum | None:
        value, size = self.measures(rows)
        if value == math.inf:
            return None
        aimed = math.log(size / self.unit + NO_ALIASING) + TIE_WEIGHT * math.log(value)
        return Spectrum(
            np.zeros((0, 0)),
            np.ones(1),
            aimed=BEYOND + math.log(value / self.most) if value > self.most else aimed,
        )

    def spectrum_of(self, factor: Floats) -> Spectrum:
        """It whitens the model's columns, and leaves the omitted ones as they are."""
        own = self.model.spectrum_of(triangular_factor(factor[:, : self.terms]))
        return Spectrum(scipy.linalg.block_diag(own.whitener, np.eye(self.omitted)), own.deviations)
