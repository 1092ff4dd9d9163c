"""Improves a design by trying points near its runs, where the core cannot work out a row or a boundary
itself."""

from collections.abc import Iterator

import numpy as np

from .._base import native
from .._base.bundles import squared_lengths, times
from .._base.call import Call
from .._base.types import Floats
from .._pool.factorial import Cells
from .._problem.problem import Problem
from .._problem.sampling import clouds
from .._problem.space_candidates import SpaceCandidates
from .._problem.tuning import cloud_shrinking
from .._relaxation.approximate_design import ApproximateDesign
from . import tuning
from .coordinates import CoordinateSearch
from .shortlist import Shortlist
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
        region = self._space.region
        least = tuning.STEEP_RADIUS if tuning.is_steep(self._space) else tuning.FINEST_RADIUS
        finest = min(
            (1 / axis.count if axis.count else least for axis in region.axes if axis.ordered), default=1
        )
        local, factors = self._space.local, len(region.axes)
        for radius in tuning.radii(finest, factors, cloud_shrinking(factors) if local else tuning.SHRINKING):
            if self._call.remaining <= 0:
                break
            seed = int(self._rng.integers(2**62))
            around = clouds(region, points, tuning.CLOUD, radius, seed)
            around = _apart(around, tuning.CLOUD) if self._problem.spec.rules.caps[0] < np.inf else around
            if not local:
                yield (points := self._by_coordinates(around, seed))
                continue
            points, spread = self._by_swaps(around)
            if spread < tuning.LEAST_SPREAD and radius < 1:
                break
        # Judging a design asks the model again, so there it is done only once.
        if local:
            yield self._gathered(points)

    def _gathered(self, points: Floats) -> Floats:
        """Runs whose rows are nearly the same become replicates of the middle one, if that costs next to
        nothing."""
        problem, objective = self._problem, self._problem.objective
        rows = problem.reduced(self._space.rows_at(points))
        if problem.spec.rules.caps[0] < np.inf or (value := objective.value(rows)) == np.inf:
            return points
        whitened = times(rows, objective.spectrum(rows, len(points)).whitener).reshape(len(points), -1)
        whitened /= np.sqrt(squared_lengths(whitened).mean() or 1)
        chosen, free = np.arange(len(points)), np.ones(len(points), dtype=bool)
        while free.any():
            near = np.flatnonzero(
                free & (squared_lengths(whitened - whitened[free.argmax()]) < tuning.ONE_RUN)
            )
            trial, free[near] = chosen.copy(), False
            trial[near] = near[squared_lengths(whitened[near] - whitened[near].mean(axis=0)).argmin()]
            if len(near) > 1 and objective.value(rows[trial]) < value * (1 + tuning.GATHERING_LOSS):
                chosen = trial
        return points[chosen]

    def _by_coordinates(self, around: Floats, seed: int) -> Floats:
        problem, size = self._problem, tuning.CLOUD
        rows, k, places = self._space.rows_at(around), len(around) // size, np.arange(len(around))
        cells = Cells((k, size), (), places, places.astype(np.int32))
        terrain = Terrain.of_clouds(cells, rows, problem.columns)
        search = CoordinateSearch(problem, terrain, self._call, seed)
        near = problem.objective.spectrum(rows[::size, problem.columns], k)
        chosen = search.propose([cells.points(places[::size])], near, 0, 0, 0, self._call.remaining)[0]
        self.work += search.work + tuning.refinement_cost(len(rows), problem.width)
        return around[cells.indices(chosen)]

    def _by_swaps(self, around: Floats) -> tuple[Floats, float]:
        """Also the most that a cloud's rows differ from its run's, squared and beside a typical run."""
        problem, places, size = (
            self._problem.among(self._space.at(around)),
            np.arange(len(around)),
            tuning.CLOUD,
        )
        design = ApproximateDesign.of(problem, places[::size], np.ones(len(around) // size))
        shortlist = Shortlist.of(problem, design, np.zeros(0), places)
        chosen, work = native.core.choose_in_clouds(shortlist, self._call.remaining, self._call.report)
        self.work += (
            work + tuning.refinement_cost(len(around), problem.width) + self._space.rows_cost(len(around))
        )
        rows = shortlist.rows.reshape(len(chosen), size, -1)
        apart = np.sum((rows - rows[:, :1]) ** 2, axis=2).max()
        return around[chosen], float(apart / (np.sum(rows[:, 0] ** 2, axis=1).mean() or 1))


def _apart(around: Floats, size: int) -> Floats:
    """A point that is in two clouds stays only where it is the run's own, or else in the first."""
    order = np.argsort(np.arange(len(around)) % size > 0, kind="stable")
    repeated = np.ones(len(around), dtype=bool)
    repeated[order[np.unique(around[order], axis=0, return_index=True)[1]]] = False
    return np.where(repeated[:, None], np.repeat(around[::size], size, axis=0), around)
