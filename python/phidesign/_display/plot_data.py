"""What a design keeps of its candidates in order to draw itself."""

from dataclasses import dataclass
from typing import Any

from .._base.types import Floats
from .._factors.factors import Factor
from .._pool.pool import sample
from .._problem.candidates import Candidates

MOST_POINTS = 2000
MOST_ENTRIES = 30_000


@dataclass(frozen=True)
class PlotData:
    """The settings of some candidates, of the runs and of earlier runs, with a column for each factor."""

    factors: tuple[Factor, ...]
    components: tuple[int, ...]
    sample: Floats
    runs: Floats
    earlier: Floats

    @classmethod
    def of(cls, candidates: Candidates, runs: Floats, earlier: Floats) -> "PlotData":
        size, width = candidates.pool.size, runs.shape[1]
        most = min(MOST_POINTS, 100 + MOST_ENTRIES // (width + 1))
        factors = candidates.factors or tuple(Factor(f"column {place}") for place in range(width))
        return cls(
            factors, tuple(candidates.components), candidates.settings(sample(size, most)), runs, earlier
        )

    @classmethod
    def restored(cls, factors: tuple[dict[str, Any], ...], **rest: Any) -> "PlotData":
        return cls(tuple(Factor(**factor) for factor in factors), **rest)
