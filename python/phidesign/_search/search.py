"""Runs the C++ search in epochs, and between them widens its short list and tightens the bound.

Without a time limit, every decision here rests on nominal work and never on the clock or on the effort. So
one seed gives one design, and more effort only carries the same search further.
"""

import math

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.status import Status
from .._base.types import Floats, Integers
from .._problem.problem import Problem
from .._relaxation.working_set import WorkingSet
from .._rounding.loop import shrunken_rounding
from . import tuning
from .epoch import START_KINDS, Elite, Epoch, run_epoch
from .orthogonal import orthogonal_starts
from .rescue import rescue, shortfall


class Search:
    """`runs` and `value` are the best design so far, and `relaxation` holds its bound.

    It builds on `smaller`, a finished search of the same problem with fewer runs.
    """

    def __init__(
        self,
        problem: Problem,
        call: Call,
        seed: int,
        start_kind: str = "exchange",
        smaller: "Search | None" = None,
    ) -> None:
        self._problem, self._call, self._seed = problem, call, seed
        self._start_kind = START_KINDS.index(start_kind)
        self._rng = np.random.default_rng(seed)
        self._length = tuning.shortlist_length(problem)
        before = call.elapsed
        _ = problem.uniform
        call.reserve = tuning.CLOSING_SPECTRA * (call.elapsed - before) + (
            before / 2 if problem.subspace else 0
        )
        self.relaxation = WorkingSet(problem, call, self._length)
        self.runs: Integers = np.zeros(0, dtype=np.int64)
        self.value = math.inf
        self._elites: list[Elite] = []
        self._widening = self.runs
        self._tasks = 0
        self._work = 0.0
        self._starts: list[Integers] = []
        if smaller is not None:
            self.relaxation.resume(smaller.relaxation)
            self._starts += [smaller.runs] if (problem.rules.ceiling[smaller.runs] > 0).all() else []

    def run(self, eps: float, effort: float) -> Status:
        call, relaxation = self._call, self.relaxation
        budget = math.inf
        if call.time_limit == math.inf:
            budget = min(max(effort, 1e-9), 1e300) * tuning.usual_work(self._problem)
        starts = self._starts + (orthogonal_starts(self._problem, self._rng) if relaxation.symmetric else [])
        for start in starts:
            self._offer(start)
        if not self._within(eps):
            self._relax_roughly()
            first = shrunken_rounding(relaxation.approximate, self._seed, call)
            # An empty start is a fresh rounding. That goes first, as it is closer to k than the shrunken one.
            starts += [] if first is None else [first[:0], first]
        while not self._within(eps):
            if self._problem.rules.most < 1:
                return self._settle_for_no_runs(eps)
            self._search(starts, eps, budget, call.remaining)
            starts = self._insist(eps) if self.value == math.inf else []
            # A design as good as the weights may be provably optimal, which is worth any work.
            while self.value <= relaxation.approximate.value * (1 + eps) and not self._within(eps):
                if not self._tighten(eps / tuning.PROOF_OVERSHOOT, math.inf):
                    break
            if self._within(eps) or call.remaining <= 0 or self._work >= budget:
                break
            self._tighten_usefully(tuning.LATER_SHARE * self._work)
            self._widen()
            if call.remaining <= 0:
                break
        if budget < math.inf and not self._within(eps):
            self._tighten_usefully(relaxation.work + tuning.closing_work(self._problem, budget))
        relaxation.offer_design(self.runs, self.value)
        if self._within(eps):
            return Status.WITHIN_EPS
        return Status.EFFORT_SPENT if budget < math.inf else Status.TIME_LIMIT

    def _within(self, eps: float) -> bool:
        return self.value <= self.relaxation.certificate.bound * (1 + eps)

    def _offer(self, runs: Integers) -> None:
        # In the order in which they will be graded, since rounding can decide whether they count as singular.
        runs = np.sort(runs)
        if not self._problem.rules.breach(runs) and (value := self._problem.value(runs)) < self.value:
            self.runs, self.value = runs, value

    def _settle_for_no_runs(self, eps: float) -> Status:
        self._offer(self.runs)
        if self.value == math.inf:
            raise InputError(f"No design of whole runs {shortfall(self._problem)}")
        self.relaxation.solve(eps / 4)
        return Status.WITHIN_EPS if self._within(eps) else Status.EFFORT_SPENT

    def _insist(self, eps: float) -> list[Integers]:
        """Finds a design of finite value, whatever the effort and the time, and returns it as a start."""
        if self._call.remaining <= 0:
            self._offer(self._problem.witness)
        if self.value == math.inf:
            self._search([], eps, math.inf, math.inf)
        if self.value == math.inf:
            found = rescue(self._problem, self.relaxation.latest.ranking.leaders, self._call)
            if found is not None:
                self._offer(found)
        while self.value == math.inf:
            if self._work > tuning.most_work_without_a_design(self._problem):
                raise InputError(f"No design was found that {shortfall(self._problem)}")
            self._search([], eps, math.inf, math.inf)
        return [self.runs]

    def _relax_roughly(self) -> None:
        relaxation = self.relaxation
        relaxation.deadline = tuning.FIRST_SHARE * self._call.time_limit
        gap, most_work = tuning.first_gap(self._problem), tuning.first_newton_work(self._problem)
        while relaxation.gap > gap:
            if not self._tighten(gap / tuning.FIRST_OVERSHOOT, math.inf if relaxation.rough else most_work):
                break
        relaxation.deadline = self._call.time_limit - self._call.reserve

    def _tighten_usefully(self, most_work: float) -> None:
        relaxation = self.relaxation
        while relaxation.gap > (tol := tuning.USEFUL_GAP * (self.value / relaxation.certificate.bound - 1)):
            if not self._tighten(tol, most_work):
                break

    def _tighten(self, tol: float, most_work: float) -> bool:
        """One round of the relaxation, if it can help and be afforded."""
        relaxation = self.relaxation
        if relaxation.exhausted or relaxation.gap <= tol:
            return False
        cost = relaxation.next_cost()
        if relaxation.work + cost > most_work or self._call.elapsed + cost > relaxation.deadline:
            return False
        relaxation.refine(tol)
        return True

    def _search(self, starts: list[Integers], eps: float, budget: float, seconds: float) -> None:
        """Each epoch is as long as all before it."""
        call, relaxation = self._call, self.relaxation
        bound = relaxation.certificate.bound
        # A design that reaches good weights may be optimal, even if the bound does not show that yet.
        goal = relaxation.approximate.value * (1 + eps)
        if goal >= self.value or relaxation.gap > tuning.FIRST_GAP:
            goal = bound * (1 + eps)
        pause = max(tuning.FIRST_EPOCH, self._work)
        epoch = Epoch(
            self._start_kind,
            self._seed,
            self._tasks,
            tuning.LEAST_TASKS,
            pause,
            budget - self._work,
            call.threads,
        )
        call.expect(
            self._work / budget, min(self._work + pause, budget) / budget, min(pause, budget - self._work)
        )
        call.note = f"searching, efficiency {bound / self.value:.2%}" if self._elites else "searching"
        # Each epoch rounds another of the optimal weightings, where there are many.
        approximate = relaxation.variant(self._rng) if self._tasks else relaxation.approximate
        others = np.concatenate([relaxation.latest.ranking.leaders[: self._length], self._widening])
        self._elites, tasks, work = run_epoch(
            self._problem,
            approximate,
            self._prices(),
            others,
            self._elites,
            starts,
            goal * (1 - 1e-12),
            epoch,
            seconds,
            call,
        )
        self._tasks += tasks
        self._work += work
        for elite in self._elites[: 1 if self._problem.plain else tuning.CHECKED_ELITES]:
            self._offer(elite.runs)

    def _prices(self) -> Floats:
        """In units of log Φ_p."""
        certificate = self.relaxation.certificate
        return certificate.ranking.prices * certificate.bound

    def _widen(self) -> None:
        """Adds the candidates of the whole pool that would help the best design most."""
        problem, pool = self._problem, self._problem.pool
        affordable = pool.pass_cost < min(
            tuning.WIDENING_WORK * self._work, tuning.WIDENING_TIME * self._call.remaining
        )
        if pool.size <= self._length or not affordable or self.value == math.inf:
            return
        spectrum = problem.objective.spectrum(problem.rows(self.runs), len(self.runs))
        factor = spectrum.gradient_factor(min(problem.p, tuning.WIDENING_POWER))
        found = problem.leaders(
            factor, self._prices(), int(tuning.WIDENING_FOUND * self._length), self._call, self._tasks
        )
        self._widening = np.concatenate([found, self._widening])[: int(tuning.WIDENING_KEPT * self._length)]
