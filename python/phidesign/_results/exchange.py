"""The result of `randomized_exchange`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Integers
from .._display import plots
from .._rounding.parameters import ExchangeParameters
from .common import ReadOnly
from .relaxation import Relaxation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class ExchangeTrace(ReadOnly):
    """One entry for each step of the loop, empty steps included. The last four describe the set after it.

    Attributes:
        added, removed: The step's pair of candidates, with -1 for none.
        size: The number of runs.
        value: Their Φ_p.
        lambda_min: The smallest eigenvalue of their information Z, whitened for the rounded weights.
        c: The c_t for which (αZ − c_t I)⁻² has trace 1.
    """

    added: Integers
    removed: Integers
    size: Integers
    value: Floats
    lambda_min: Floats
    c: Floats

    def __len__(self) -> int:
        return len(self.added)


@dataclass(frozen=True, eq=False, repr=False)
class ExchangeResult(ReadOnly):
    """The outcome of the paper's algorithm.

    Attributes:
        indices: The chosen candidates, sorted. There may be fewer than k, or without `at_most_k` more.
        value: Φ_p of their information. It is inf if they cannot estimate the model.
        converged: Whether that is at most 1 + eps times `relaxation.value`. If not, the cap was reached, or
            with `at_most_k` no rounding that fitted came so close.
        iterations: The number of steps, empty ones included.
        parameters: γ, κ, α, M and the cap. For shrunken weights, their ε is what the shrinking left of eps.
        trace: Every step, if it was asked for.
        relaxation: The weights, before any shrinking.
        budget_use: What the runs cost, for each `Budget` in turn. Without `at_most_k` it may pass the limit.
        at_most_k: As it was passed.
        shrink: What the weights were multiplied by before they were rounded.
        roundings: How many were made. The steps, the parameters and `shrink` are of the one that was kept.
        dropped: How many of the last steps only took a run away, to make the rest fit.
    """

    indices: Integers
    value: float
    converged: bool
    iterations: int
    parameters: ExchangeParameters
    trace: ExchangeTrace | None
    relaxation: Relaxation
    budget_use: tuple[float, ...]
    # A result that was stored without these has their defaults.
    at_most_k: bool = False
    shrink: float = 1.0
    roundings: int = 1
    dropped: int = 0
    _eps: float | None = None

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The trace: value, size and λ_min(Z) at each step."""
        if (steps := self.trace) is None:
            raise InputError("This result has no trace. Pass trace=True to randomized_exchange.")
        values, sizes = (steps.value, steps.size) if len(steps) else ([self.value], [len(self.indices)])
        ratios, weight = np.divide(values, self.relaxation.value), self.relaxation.weights.sum()
        return plots.trace(
            ratios, self._eps or self.parameters.eps, np.array(sizes), weight, steps.lambda_min, figure
        )

    def __repr__(self) -> str:
        p, size = self.relaxation.p or 0.0, self.relaxation.weights.sum()
        costs = f" costing {', '.join(f'{use:.6g}' for use in self.budget_use)}" if self.budget_use else ""
        borrowed = "; outside the theorem, so with the parameters of p = 1" if p < 1 else ""
        return (
            f"ExchangeResult({len(self.indices)} runs{costs} for a weight of {size:.6g}, "
            f"{self.relaxation.criterion}: "
            f"value {self.value:.7g}, {self.value / self.relaxation.value:.4f} times the relaxation's, "
            f"{self._ending()}{borrowed})"
        )

    def _ending(self) -> str:
        if not self.at_most_k:
            return f"{'converged' if self.converged else 'stopped at the cap'} after {self.iterations} steps"
        weights = "unshrunken weights" if self.shrink == 1 else f"weights shrunk to {self.shrink:.2%}"
        made = f"from {weights}" + f", less {self.dropped} of its runs" * bool(self.dropped)
        if self.converged:
            return f"converged within {self.roundings} rounding{'s' * (self.roundings > 1)}, {made}"
        verdict = "singular" if self.value == math.inf else f"short of 1 + {self._eps:g}"
        return f"{verdict}: the best of {self.roundings} roundings, {made}; try select"
