"""Where criterion G predicts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base.call import Call
from ..._base.types import Floats, Integers
from ..._candidates.pool.pool import Pool


@dataclass(frozen=True, eq=False)
class Predictions:
    """At the rows of a `pool`. If those only stand in for a region, they are at these `points` of it, and
    `ceiling` proves the highest score there from a factor and a score that is reached."""

    pool: Pool
    points: Floats | None = None
    ceiling: Callable[[Floats, float], float] | None = None

    def highest(self, factor: Floats, count: int) -> tuple[Integers, Floats]:
        """So many of the rows that score most, and their scores."""
        return self.pool.best(np.ascontiguousarray(factor), count, Call(1))

    def reached(self, factor: Floats) -> float:
        return float(self.highest(factor, 1)[1][0])

    def largest(self, factor: Floats) -> float:
        return self.ceiling(factor, self.reached(factor)) if self.ceiling else self.reached(factor)
