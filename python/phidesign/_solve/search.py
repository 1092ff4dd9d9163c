"""The search's one loop. It alone knows the budget, the goal and the status.

Without a time limit, every decision here rests on nominal work and never on the clock or on the effort. So
one seed gives one design, and more effort only carries the same search further. The one exception is the
rescue, which gives up after some real seconds.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.status import Status
from .._bounds.bounds import Bounds
from .._problem.problem import Problem
from .._problem.structured.problem import StructuredProblem
from . import tuning
from .best import Design
from .improvers.improver import Context, Turn, When
from .plan import plan


class Search:
    """Gives the improvers their turns, epoch by epoch, and tightens the `bounds` in between.

    It ends once the `best` design is within `eps` of the bound, or when the `effort` or the time is spent. If
    it is `brief`, a time limit can only cut it short. It builds on `smaller`, a design of the same problem
    with fewer runs. Unless it `insists`, it may end with no design.
    """

    def __init__(
        self,
        problem: Problem | StructuredProblem,
        bounds: Bounds,
        call: Call,
        seed: int,
        eps: float,
        effort: float,
        *,
        smaller: Design | None = None,
        brief: bool = False,
        insists: bool = True,
    ) -> None:
        self._problem, self.bounds, self._call, self._eps = problem, bounds, call, eps
        self._effort = math.inf if call.time_limit < math.inf and not brief else min(max(effort, 1e-9), 1e300)
        stages, rng = plan(problem), np.random.default_rng(seed)
        self.best = stages.best(problem, call, rng, partial(bounds.target, eps=eps, work=0))
        context = Context(problem, self.best, bounds.guiding, call, seed, rng, eps, smaller, [])
        context.improvers.extend(improver(context) for improver in stages.improvers)
        self.improvers = context.improvers
        self._failures, self._insists = 0, insists

    def run(self, starts: Iterable[Design] = ()) -> Status:
        known = [*self._offered(starts), *self._prepared()]
        if not self._close_enough:
            self.bounds.begin(self._eps)
        while not (self._close_enough or self.best.is_settled):
            self._epoch(known)
            known = self._insist() if self.best.value == math.inf and self._insists else []
            self.bounds.review(self.best.value, self._eps)
            if self._close_enough or self._spent:
                break
            self.bounds.tighten(self.best.value, self._work)
            known += self._prepared()
            if self._spent:
                break
        return self._finish()

    def resume(self, effort: float) -> Status:
        """Goes on from a brief search, until the time is up or it has had so many times its work."""
        self._effort *= math.inf if self._call.time_limit < math.inf else min(effort, 1e300)
        return self.run([self.best.design])

    @property
    def _work(self) -> float:
        return sum(improver.work for improver in self.improvers)

    @property
    def _budget(self) -> float:
        return self._effort * max(improver.usual_work for improver in self.improvers)

    @property
    def _close_enough(self) -> bool:
        value = self.best.value
        return value < math.inf and value <= self.bounds.target(value, self._eps, self._work)

    @property
    def _spent(self) -> bool:
        """Nothing is spent while there is no design."""
        settled = self.best.value < math.inf or not self._insists
        return settled and (self._call.remaining <= 0 or self._work >= self._budget)

    def _offered(self, designs: Iterable[Design]) -> list[Design]:
        """They are taken until one will do."""
        taken = []
        for design in designs:
            taken.append(design)
            self.best.offer(design)
            if self._close_enough or self._call.remaining <= 0:
                break
        return taken

    def _prepared(self) -> list[Design]:
        starts: list[Design] = []
        for improver in self.improvers:
            starts += [] if self._close_enough else self._offered(improver.prepare(self._work))
        return starts

    def _epoch(self, starts: list[Design]) -> None:
        """It is at least as long as all before it. Each improver hands its best new design to the next."""
        work, budget, best, call = self._work, self._budget, self.best, self._call
        pause = tuning.epoch_work(self._problem, work)
        length = max(min(pause, budget - work), 1e-3)
        call.expect(min(work / budget, 1), min((work + pause) / budget, 1), length)
        for improver in self.improvers:
            afforded = not (self._spent and self._work) or (improver.when is When.AT_LEAST_ONCE and not work)
            if improver.when is not When.ALWAYS and (self._close_enough or not afforded):
                continue
            efficiency = self.bounds.proven / best.value
            call.note = "searching" + f", efficiency {efficiency:.2%}" * bool(efficiency)
            insisting = self._failures > 0 and best.value == math.inf
            left, seconds = (math.inf, math.inf) if insisting else (self._budget - self._work, call.remaining)
            goal = self.bounds.goal(best.value, self._eps) * (1 - 1e-12)
            turn = Turn(goal, pause, left, seconds, work, insisting)
            starts += [design for design in improver.propose(starts, turn) if best.offer(design)][:1]

    def _insist(self) -> list[Design]:
        """After an epoch that leaves no design of finite value. Any that is found is the next start."""
        self._failures += 1
        found = self._offered(self.best.last_resorts(self._failures, self.bounds.entering))
        if self.best.value == math.inf and self._work > tuning.most_work_without_a_design(self._problem):
            raise InputError(self.best.failure())
        return found if self.best.value < math.inf else []

    def _finish(self) -> Status:
        timed, best = self._budget == math.inf, self.best
        for improver in self.improvers:
            if improver.when is When.ALWAYS:
                self._offered(improver.propose([], Turn(0, 0, 0, self._call.remaining, self._work)))
        if not timed and not self._close_enough:
            self.bounds.close(best.value, self._budget)
        self.bounds.offer(best.design, best.value)
        if self._close_enough:
            return Status.WITHIN_EPS
        return Status.TIME_LIMIT if timed else Status.EFFORT_SPENT
