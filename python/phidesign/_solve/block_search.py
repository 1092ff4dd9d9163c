"""The search's main loop, for runs in blocks. Its decisions rest on nominal work, as the others' do."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.span import Span, column_lengths
from .._base.spectrum import triangular_factor
from .._base.status import Status
from .._base.types import Floats, Integers
from .._problem.blocks import as_argument
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.strata import Strata
from . import tuning
from .improvers.block_ground import ground_of
from .improvers.coordinates import CoordinateSearch


class BlockSearch:
    """Runs the core's annealing in epochs, and holds the best design: `runs`, of this `value`.

    `bound` gives the proven bound, and may tighten it for a design of some value. The search ends once it is
    within `eps` of that, or when the `effort` or the time is spent. It builds on `given`, a good design
    without blocks. In a long list it keeps to the `entering`, and a few others.
    """

    def __init__(
        self,
        problem: Problem,
        strata: Strata,
        bound: Callable[[float], float],
        call: Call,
        seed: int,
        eps: float,
        effort: float,
        given: Runs | None,
        entering: Integers,
    ) -> None:
        self._problem = problem = _as_blocked(problem, strata)
        self._layout, self._bound, self._call, self._eps = strata.units, bound, call, eps
        self._ground = ground_of(problem, strata, given, entering, np.random.default_rng([seed, 2]))
        self._search = CoordinateSearch(problem, self._ground.terrain, call, seed)
        self._search.usual_work = usual = tuning.block_work(problem, self._ground.terrain.region)
        self._budget = math.inf if call.time_limit < math.inf else min(max(effort, 1e-9), 1e300) * usual
        self._near = problem.uniform
        self._seen: set[bytes] = set()
        self.runs: Runs | None = None
        self.value = math.inf

    def run(self) -> Status:
        search, call = self._search, self._call
        starts = [] if self._ground.start is None else [self._ground.start]
        while not self._close_enough and not (self.runs and self._spent):
            work, pause = search.work, max(tuning.FIRST_EPOCH, search.work)
            call.note = f"searching, value {self.value:.5g}" if self.runs else "searching"
            call.expect(min(1, work / self._budget), min(1, (work + pause) / self._budget), pause)
            left, seconds = (
                (math.inf, math.inf) if work and self._spent else (self._budget - work, call.remaining)
            )
            for points in search.propose(starts, self._near, self._goal * (1 - 1e-12), pause, left, seconds):
                self._offer(points)
            starts = []
            if not self.runs and search.work > tuning.most_work_without_a_design(self._problem):
                self._give_up()
        if self._close_enough:
            return Status.WITHIN_EPS
        return Status.TIME_LIMIT if self._budget == math.inf else Status.EFFORT_SPENT

    @property
    def _goal(self) -> float:
        return self._bound(self.value) * (1 + self._eps)

    @property
    def _close_enough(self) -> bool:
        return self.value < math.inf and self.value <= self._goal

    @property
    def _spent(self) -> bool:
        return self._call.remaining <= 0 or self._search.work >= self._budget

    def _give_up(self) -> None:
        goal = self._problem.spec.goal
        cure = "" if self._problem.spec.replicates is True else f" pass {arg('replicates', True)},"
        raise InputError(
            f"No design in {as_argument(self._layout.levels)} was found that estimates {goal}. Use more or "
            f"larger blocks,{cure} or use a smaller model."
        )

    def _offer(self, points: Floats) -> None:
        """A plainer reading of the points is taken if it loses next to nothing."""
        if points.tobytes() in self._seen:
            return
        self._seen.add(points.tobytes())
        problem, most = self._problem, self.value
        for place, runs in enumerate(self._ground.readings(points)):
            rows = self._layout.independent(problem.reduced(runs.rows))
            if (value := problem.objective.value(rows)) < most and problem.spec.estimates(runs.rows):
                if not place:
                    goal = self._bound(value) * (1 + self._eps)
                    most = min(
                        value * (1 + tuning.SHORTENING_LOSS), most, goal if value <= goal else math.inf
                    )
                self.runs, self.value = runs, value
                self._near = problem.objective.spectrum(rows, self._layout.k)
            elif not place:
                return


def _as_blocked(problem: Problem, strata: Strata) -> Problem:
    """Whitened for runs in blocks, and without the column that fixed blocks take away."""
    objective = problem.objective
    whole = strata.average(problem.spec.objective.average)
    average = triangular_factor(whole[:, problem.columns])
    kept = np.arange(problem.width)
    if problem.spec.constant is not None:
        lengths = column_lengths(np.vstack([objective.base, objective.average]))
        kept = Span.of(triangular_factor(np.vstack([objective.base, average])), lengths).columns
    objective = replace(objective, average=average).on_columns(kept)
    return replace(problem, objective=objective, columns=problem.columns[kept])
