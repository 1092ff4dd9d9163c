"""What a design keeps of its candidates in order to draw itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.types import Floats, Integers
from .._factors.factors import Factor


def sample_size(factors: int) -> int:
    """Enough candidates to show their shape, and few enough that a pickle stays small."""
    return min(2000, 100 + 30_000 // (factors + 1))


@dataclass(frozen=True)
class PlotData:
    """The settings of some candidates, of the runs and of earlier runs, with a column for each factor.

    The `sample` is of so many candidates, or points that are spread over a `space`. Before format 6 that
    number, `sampled`, was not stored. `blocks` has a row for each level, with each run's block. They are
    `as_run` if they have the order and the numbers of a run sheet.
    """

    factors: tuple[Factor, ...]
    components: tuple[int, ...]
    sample: Floats
    runs: Floats
    earlier: Floats
    space: bool = False
    blocks: Integers | None = None
    sampled: int = 0
    as_run: bool = False

    @property
    def varying(self) -> list[int]:
        """The places of the factors that have more than one setting."""
        return [int(own) for own in np.flatnonzero(np.ptp(np.vstack([self.sample, self.runs]), axis=0))]

    @property
    def flat(self) -> bool:
        """Whether one picture by two axes shows all there is."""
        return len(self.varying) <= 2 or (len(self.components) == 3 and {*self.varying} == {*self.components})

    @classmethod
    def restored(cls, factors: tuple[dict[str, Any], ...], **rest: Any) -> "PlotData":
        return cls(tuple(Factor(**factor) for factor in factors), **rest)
