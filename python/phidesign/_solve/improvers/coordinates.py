"""Changes of one factor of one run at a time: in a region, or among the cells of a factorial list."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from ..._base.types import Floats, Integers
from ..._bounds.lists import ListBounds
from ..._limits.conflicts import NO_RUNS
from ..._problem.problem import Problem
from .. import tuning
from ..best import BestOfRows, Design, most_repeats
from ..core.encoding import Encoding, factorial_of
from ..core.epochs import CoreSearch
from ..starts.constructions import constructed_starts, target_starts
from ..starts.fillings import completed, free_fillings
from .improver import Context, Improver, Turn, When


class Coordinates(Improver[Problem]):
    """In a region, for a model that the core can work out. Under a budget or a quota the core anneals."""

    when = When.AT_LEAST_ONCE

    def __init__(self, context: Context[Problem]) -> None:
        super().__init__(context)
        assert context.problem.spec.space is not None
        self._space = context.problem.spec.space
        self._encoding = Encoding.of_region(context.problem, self._space)
        self._core = CoreSearch(context.call, context.seed)
        self.usual_work = tuning.usual_region_work(context.problem, self._space)

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.spec.unlisted and problem.spec.unlisted.basis and not problem.spec.strata)

    @property
    def work(self) -> float:
        return self._core.work

    def claim(self, work: float) -> tuple[float, float]:
        return tuning.share_in_region(self._problem, self._space, work), math.inf

    def prepare(self, work: float) -> Iterator[Design]:
        if work:
            return
        problem, space, rng, k = self._problem, self._space, self._context.rng, self._problem.rules.typical
        yield from known_points(self._context)
        repeats = problem.spec.rules.caps[0] > 1
        for points in constructed_starts(self._encoding, k, rng, repeats=repeats):
            points = points[space.region.contains(points)]
            yield completed(space.points, points if repeats else np.unique(points, axis=0), k, rng)
        if problem.objective.nuisance:
            yield from target_starts(problem, self._encoding, rng)

    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        problem, best, cap = self._problem, self._best, self._problem.spec.rules.caps[0]
        starts = [start for start in starts if len(start) and most_repeats(start) <= cap]
        seconds = turn.seconds * (tuning.UNREFINED_SHARE if tuning.needs_refining(self._space) else 1)
        turn = turn._replace(pause=turn.pause * self.claim(turn.work)[0], seconds=seconds)
        fillings = (
            free_fillings(problem, best.design, NO_RUNS, self._context.rng) if problem.rules.limits else []
        )
        usual = tuning.coordinate_work(problem, self._space.region)
        found = self._core.move(
            problem, self._encoding, cast(BestOfRows, best).near, starts, turn, usual, fillings
        )
        return found[: tuning.checked_elites(problem)]


def known_points(context: Context[Problem]) -> Iterator[Floats]:
    """In a region: the smaller design with runs added, and runs at the few points that are predicted."""
    space, k = context.problem.spec.space, context.problem.rules.typical
    assert space is not None
    if context.smaller is not None:
        yield completed(space.points, context.smaller, k, context.rng)
    if len(space.predicted):
        yield np.resize(space.predicted, (k, len(space.region.axes)))


class Cells(Improver[Problem]):
    """It looks once whether the pool is a factorial, and does nothing if it is not."""

    def __init__(self, context: Context[Problem]) -> None:
        super().__init__(context)
        self._core = CoreSearch(context.call, context.seed)
        self._encoding: Encoding | None = None
        self._looked, self._share, self._own_work = False, 0.0, 0.0
        self._waiting: list[Integers] = []
        self._given = b""

    @staticmethod
    def applies(problem: Problem) -> bool:
        spec = problem.spec
        return not (spec.unlisted or spec.strata or problem.rules.limits or problem.rules.most < 1)

    @property
    def work(self) -> float:
        return self._core.work

    def claim(self, work: float) -> tuple[float, float]:
        if not self._share or self._share > tuning.EVEN_SHARE or self.work:
            return self._share, math.inf
        # With few factors the swaps first get their usual work alone, and then the coordinates catch up.
        lead = self._problem.usual_work - work
        return (0, lead) if lead > 0 else (1, math.inf)

    def prepare(self, work: float) -> list[Design]:
        """The best construction. With few terms, a first epoch of swaps is as cheap, and often better."""
        problem, bounds = self._problem, self._context.bounds
        assert isinstance(bounds, ListBounds)
        due = work or bounds.relaxation.symmetric or problem.width > tuning.SWAPS_FIRST_WIDTH
        if self._looked or not due:
            return []
        self._looked = True
        if tuning.cells_cost(problem.pool.size, problem.width) > self._call.remaining / 2:
            return []
        if (found := factorial_of(problem)) is None:
            return []
        cells, self._encoding = found
        self._rng = np.random.default_rng([self._context.seed, 1])
        assert self._encoding.region is not None
        self._own_work = tuning.coordinate_work(problem, self._encoding.region)
        roomy = problem.pool.size >= tuning.LEAST_CELLS and cells.open_moves() >= tuning.LEAST_OPEN_MOVES
        if roomy and not tuning.has_many_runs(problem):
            self._share = tuning.coordinate_share(len(cells.counts))
            self.usual_work = tuning.work_with_cells(self._share, self._own_work, problem.usual_work)
        self._waiting = sorted(self._constructions(self._encoding), key=problem.value)
        return self._waiting[:1]

    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        bounds, encoding, share = self._context.bounds, self._encoding, self.claim(turn.work)[0]
        if not encoding or not share or not isinstance(bounds, ListBounds):
            return []
        starts, self._waiting = self._waiting, []
        for runs in (None if turn.work else self._context.smaller, self._best.design):
            new = runs is not None and len(runs) and runs.tobytes() != self._given
            if runs is not None and new and not any(np.array_equal(runs, start) for start in starts):
                starts.insert(0, self._completed(encoding, runs))
        near, turn = bounds.relaxation.approximate.spectrum, turn._replace(pause=turn.pause * share)
        found = self._core.move(self._problem, encoding, near, starts, turn, self._own_work)
        self._given = np.sort(found[0]).tobytes()
        return found[: tuning.checked_elites(self._problem)]

    def _constructions(self, encoding: Encoding) -> Iterator[Integers]:
        """Runs that the pool lacks, or that pass a cap, are replaced at random."""
        rules = self._problem.rules
        repeats = bool(rules.caps.min() > 1)
        for points in constructed_starts(encoding, rules.typical, self._rng, repeats=repeats):
            runs = encoding.decode(points)
            runs = runs[(runs >= 0) & (rules.caps[runs] > 0)]
            if not rules.breach(runs := self._completed(encoding, runs if repeats else np.unique(runs))):
                yield runs

    def _completed(self, encoding: Encoding, runs: Integers) -> Integers:
        points = completed(encoding.sample, encoding.encode(runs), self._problem.rules.typical, self._rng)
        return np.sort(encoding.decode(points))
