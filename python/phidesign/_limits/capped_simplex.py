"""The feasible weights of a set of candidates, when only caps and the size limit them."""

from dataclasses import dataclass

import numpy as np

from .._base import native
from .._base.cached import cached_property
from .._base.types import Floats, Mask


def best_fill(ranked: Floats, upper: Floats, total: float, exact: bool = True) -> Floats:
    """The weights that gain the most from descending gains, and sum to `total`, or to less unless `exact`."""
    weights = np.minimum(np.cumsum(upper), total)
    weights[1:] -= weights[:-1].copy()
    return weights if exact else np.where(ranked > 0, weights, 0)


@dataclass(frozen=True)
class CappedSimplex:
    """0 ≤ x ≤ upper and Σ x = total. An upper limit may be infinite.

    `Polytope` has the same methods, and says what they mean in general. Here all have closed forms.
    """

    upper: Floats
    total: float

    @property
    def reach(self) -> float:
        return self.total

    @property
    def matrix(self) -> Floats:
        return np.full((1, len(self.upper)), 1 / self.total)

    @property
    def levels(self) -> Floats:
        return np.ones(1)

    def extend(self, weights: Floats) -> Floats:
        return weights

    def fixing(self, weights: Floats, free: Mask) -> "CappedSimplex":
        return CappedSimplex(self.upper[free], self.total - float(weights[~free].sum()))

    def interior(self) -> tuple[Floats, Mask]:
        room: Floats = np.minimum(self.upper, self.total)
        rigid = len(room) <= 1 or self._capacity <= self.total or not self.total
        return room * (self.total / (float(room.sum()) or 1)), np.full(len(room), not rigid)

    def appraise(self, scores: Floats, weights: Floats) -> tuple[Floats, float]:
        return scores, native.core.best_total(scores, self.upper, self.total, True)

    def project(self, point: Floats, softness: Floats) -> Floats | None:
        if not 0 < self.total <= self._capacity:
            return None if self.total else np.zeros(len(point))
        return native.core.project(point, softness, self.upper, self.total)

    @cached_property
    def _capacity(self) -> float:
        return float(self.upper.sum())
