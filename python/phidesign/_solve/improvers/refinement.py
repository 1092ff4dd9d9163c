"""Improves a design by trying points near its runs, where the core cannot work out a row or a boundary
itself."""

from collections.abc import Iterator

import numpy as np

from ..._base.call import Call
from ..._base.types import Floats
from ..._candidates.pool.factorial import Cells
from ..._candidates.sampling import clouds
from ..._candidates.space import SpaceCandidates
from ..._problem.problem import Problem
from .. import tuning
from .coordinates import CoordinateSearch
from .terrain import Terrain


class Refinement:
    """Gives each run a cloud of points, and lets the core choose one from each. The clouds then shrink.

    To the core they are a factorial of two factors: the run, which never changes, and the point of its cloud.
    `work` is the nominal seconds so far.
    """

    def __init__(
        self, problem: Problem, space: SpaceCandidates, call: Call, rng: np.random.Generator
    ) -> None:
        self._problem, self._space, self._call, self._rng = problem, space, call, rng
        self.work = 0.0

    def designs(self, points: Floats) -> Iterator[Floats]:
        """Each is no worse than the one before it, as the core judges them."""
        for radius in self._radii(tuning.SHRINKING):
            if self._call.remaining <= 0:
                return
            yield (points := self._round(points, radius))

    def _radii(self, ratio: float) -> list[float]:
        region = self._space.region
        least = tuning.STEEP_RADIUS if tuning.is_steep(self._space) else tuning.FINEST_RADIUS
        finest = min(
            (1 / axis.count if axis.count else least for axis in region.axes if axis.ordered), default=1
        )
        return tuning.radii(finest, len(region.axes), ratio)

    def _clouds(self, points: Floats, radius: float) -> tuple[Floats, int]:
        """Their points, and the seed that drew them."""
        seed = int(self._rng.integers(2**62))
        around = clouds(self._space.region, points, tuning.CLOUD, radius, seed)
        return _apart(around, tuning.CLOUD) if self._problem.spec.rules.caps[0] < np.inf else around, seed

    def _round(self, points: Floats, radius: float) -> Floats:
        problem, k, size = self._problem, len(points), tuning.CLOUD
        around, seed = self._clouds(points, radius)
        rows = self._space.rows_at(around)
        places = np.arange(k * size)
        cells = Cells((k, size), (), places, places.astype(np.int32))
        terrain = Terrain.of_clouds(cells, rows, problem.columns)
        search = CoordinateSearch(problem, terrain, self._call, seed)
        near = problem.objective.spectrum(rows[::size, problem.columns], k)
        chosen = search.propose([cells.points(places[::size])], near, 0, 0, 0, self._call.remaining)[0]
        self.work += search.work + tuning.refinement_cost(len(rows), problem.width)
        return around[cells.indices(chosen)]


def _apart(around: Floats, size: int) -> Floats:
    """A point that is in two clouds stays only where it is the run's own, or else in the first."""
    order = np.argsort(np.arange(len(around)) % size > 0, kind="stable")
    repeated = np.ones(len(around), dtype=bool)
    repeated[order[np.unique(around[order], axis=0, return_index=True)[1]]] = False
    return np.where(repeated[:, None], np.repeat(around[::size], size, axis=0), around)
