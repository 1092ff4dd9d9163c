"""The result of `randomized_exchange`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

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
        lambda_min: The smallest eigenvalue of their whitened information Z.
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
        indices: The chosen candidates, sorted. There may be more than k, or fewer.
        value: Φ_p of their information.
        converged: Whether that is at most 1 + eps times `relaxation.value`. If not, the cap was reached.
        iterations: The number of steps, empty ones included.
        parameters: γ, κ, α, M and the cap.
        trace: Every step, if it was asked for.
        relaxation: The weights that were rounded.
        budget_use: What the runs cost, for each `Budget` in turn. Like their number, it may pass the limit.
    """

    indices: Integers
    value: float
    converged: bool
    iterations: int
    parameters: ExchangeParameters
    trace: ExchangeTrace | None
    relaxation: Relaxation
    budget_use: tuple[float, ...]

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The trace: value, size and λ_min(Z) at each step."""
        if (steps := self.trace) is None:
            raise InputError("This result has no trace. Pass trace=True to randomized_exchange.")
        ratios, weight = steps.value / self.relaxation.value, self.relaxation.weights.sum()
        return plots.trace(ratios, self.parameters.eps, steps.size, weight, steps.lambda_min, figure)

    def __repr__(self) -> str:
        p, size = self.relaxation.p, self.relaxation.weights.sum()
        costs = f" costing {', '.join(f'{use:.6g}' for use in self.budget_use)}" if self.budget_use else ""
        borrowed = "; outside the theorem, so with the parameters of p = 1" if p < 1 else ""
        return (
            f"ExchangeResult({len(self.indices)} runs{costs} for a weight of {size:.6g}, "
            f"{self.relaxation.criterion}: "
            f"value {self.value:.7g}, {self.value / self.relaxation.value:.4f} times the relaxation's, "
            f"{'converged' if self.converged else 'stopped at the cap'} "
            f"after {self.iterations} steps{borrowed})"
        )
