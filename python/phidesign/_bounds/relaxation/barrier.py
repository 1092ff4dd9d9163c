"""The part of a primal-dual interior-point method that keeps the weights inside their domain."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._limits.polytope import Domain, dense
from .hessian import Hessian, cholesky


class Direction(NamedTuple):
    """Changes in the weights, in their distances from the limits, and in the limits' prices."""

    weights: Floats
    slacks: Floats
    prices: Floats


def reach(values: Floats, change: Floats) -> float:
    """How many times `change` can be added before one of the positive `values` is 0."""
    return 1 / max(float((-change / values).max()), 1e-30)


class Barrier:
    """Weights x, with `slacks` (x, then upper − x where that is finite) and their multipliers `prices`.

    On the central path every slack times its price is the same μ, and μ goes to 0.
    """

    def __init__(self, domain: Domain, weights: Floats, gap: float) -> None:
        self._domain = domain
        self._capped = np.flatnonzero(np.isfinite(domain.upper))
        self.slacks = np.concatenate([weights, (domain.upper - weights)[self._capped]])
        self.prices = gap / len(self.slacks) / self.slacks

    @property
    def weights(self) -> Floats:
        return self.slacks[: len(self._domain.upper)]

    def complementarity(self) -> float:
        return float(self.slacks @ self.prices)

    def after(self, direction: Direction, primal: float, dual: float) -> tuple[Floats, Floats]:
        """The slacks and the prices after a step of these lengths."""
        return self.slacks + primal * direction.slacks, self.prices + dual * direction.prices

    def reaches(self, direction: Direction) -> tuple[float, float]:
        return reach(self.slacks, direction.slacks), reach(self.prices, direction.prices)

    def advance(self, direction: Direction, primal: float, dual: float) -> None:
        self.slacks, self.prices = self.after(direction, primal, dual)

    def linearise(self, hessian: Hessian) -> Callable[[Floats, Floats | float], Direction]:
        """Factorises the Newton system. The result maps (scores, wanted slack·price) to a direction."""
        matrix = dense(self._domain.matrix)
        solve = hessian.factorise(self._per_weight(self.prices / self.slacks, 1))
        # Column j is how the weights answer a price on constraint j.
        answers = solve(matrix.T) if len(matrix) else matrix.T
        price = cholesky(matrix @ answers) if len(matrix) else np.asarray

        def direction(scores: Floats, target: Floats | float) -> Direction:
            pull = scores + self._per_weight(target / self.slacks, -1)
            # Most of the pull is the constraints' prices. Taking them out first saves digits in the solve.
            pull -= price(pull @ answers) @ matrix
            move = solve(pull[:, None])[:, 0]
            move += answers @ price(self._domain.levels - matrix @ (self.weights + move))
            slacks = np.concatenate([move, -move[self._capped]])
            return Direction(move, slacks, (target - self.prices * slacks) / self.slacks - self.prices)

        return direction

    def _per_weight(self, per_slack: Floats, upper_sign: int) -> Floats:
        size = len(self.weights)
        total = per_slack[:size].copy()
        total[self._capped] += upper_sign * per_slack[size:]
        return total
