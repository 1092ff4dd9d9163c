"""What a design keeps of its candidates in order to draw itself."""

from dataclasses import dataclass
from typing import Any

from .._base.types import Floats, Integers
from .._factors.factors import Factor


def sample_size(factors: int) -> int:
    """Enough candidates to show their shape, and few enough that a pickle stays small."""
    return min(2000, 100 + 30_000 // (factors + 1))


@dataclass(frozen=True)
class PlotData:
    """The settings of some candidates, of the runs and of earlier runs, with a column for each factor.

    The `sample` of a `space` is spread over it. `blocks` has a row for each level, with each run's block.
    """

    factors: tuple[Factor, ...]
    components: tuple[int, ...]
    sample: Floats
    runs: Floats
    earlier: Floats
    space: bool = False
    blocks: Integers | None = None

    @classmethod
    def restored(cls, factors: tuple[dict[str, Any], ...], **rest: Any) -> "PlotData":
        return cls(tuple(Factor(**factor) for factor in factors), **rest)
