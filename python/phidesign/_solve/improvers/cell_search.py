"""The search over coordinates, and constructions, for a pool that is a factorial."""

import numpy as np

from ..._base.call import Call
from ..._base.spectrum import Spectrum
from ..._base.types import Integers
from ..._candidates.pool.factorial import Cells
from ..._problem.problem import Problem
from .. import tuning
from ..starts.constructions import constructed_starts
from .coordinates import CoordinateSearch, completed
from .terrain import Terrain, factorial_of


class CellSearch:
    """Turns designs of candidates into points and back. It gets this `share` of the work."""

    def __init__(self, problem: Problem, cells: Cells, terrain: Terrain, call: Call, seed: int) -> None:
        self._problem, self._cells, self._call = problem, cells, call
        self._rng = np.random.default_rng([seed, 1])
        self._search = CoordinateSearch(problem, terrain, call, seed)
        self._given = b""
        self._waiting: list[Integers] = []
        useful = problem.pool.size >= tuning.LEAST_CELLS and not tuning.has_many_runs(problem)
        self.share = tuning.coordinate_share(len(cells.counts)) * useful
        self.usual_work = self._search.usual_work

    @classmethod
    def of(cls, problem: Problem, call: Call, seed: int) -> "CellSearch | None":
        if tuning.cells_cost(problem.pool.size, problem.width) > call.remaining / 2:
            return None
        found = factorial_of(problem)
        return found and cls(problem, *found, call, seed)

    @property
    def work(self) -> float:
        return self._search.work

    def constructions(self) -> list[Integers]:
        """Best first. Runs that the pool lacks, or that pass a cap, are replaced at random."""
        problem, cells, terrain = self._problem, self._cells, self._search.terrain
        k, repeats = problem.rules.typical, bool(problem.rules.caps.min() > 1)
        for points in constructed_starts(terrain, k, self._rng, repeats=repeats):
            runs = cells.indices(points)
            runs = runs[(runs >= 0) & (problem.rules.caps[runs] > 0)]
            if not problem.rules.breach(runs := self._completed(runs if repeats else np.unique(runs))):
                self._waiting.append(runs)
        self._waiting.sort(key=problem.value)
        return list(self._waiting)

    def propose(
        self, known: list[Integers], near: Spectrum, goal: float, pause: float, left: float
    ) -> list[Integers]:
        """The best designs after one more epoch. It starts from those `known` that are new to it, of any
        size."""
        cells, starts, self._waiting = self._cells, self._waiting, []
        for runs in known:
            if (
                len(runs)
                and runs.tobytes() != self._given
                and not any(np.array_equal(runs, own) for own in starts)
            ):
                starts.insert(0, self._completed(runs))
        found = self._search.propose(
            list(map(cells.points, starts)), near, goal, pause, left, self._call.remaining
        )
        designs = [np.sort(cells.indices(own)) for own in found]
        self._given = designs[0].tobytes()
        return designs

    def _completed(self, runs: Integers) -> Integers:
        sample, k = self._search.terrain.sample, self._problem.rules.typical
        return np.sort(self._cells.indices(completed(sample, self._cells.points(runs), k, self._rng)))
