"""The search's main loop.

Without a time limit, every decision here rests on nominal work and never on the clock or on the effort. So
one seed gives one design, and more effort only carries the same search further. The one exception is the
rescue, which gives up after some real seconds.
"""

import math
from functools import partial

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Integers
from .._bounds.relaxation.rank import RankRelaxation, rank_bound
from .._bounds.relaxation.tuning import RANK_GAP
from .._bounds.relaxation.working_set import WorkingSet
from .._problem.problem import Problem
from .._rounding.shrinking import shrunken_start
from . import tuning
from .improvers.cell_search import CellSearch
from .improvers.descent import Descent
from .improvers.swaps import SwapSearch
from .starts.constructions import lexicographic_starts
from .starts.rescue import rescue, shortfall


class Search:
    """Alternates the relaxation with the swap search, and holds the best design. On a factorial, the search
    over coordinates takes turns with the swaps.

    That design is `runs`, of this `value`, and `relaxation` holds its bound; fewer runs than terms have a
    `rank_bound` too. The search ends once it is within `eps` of the bound, or when the `effort` or the time
    is spent. It builds on `smaller`, a finished search of the same problem with fewer runs. If it is `brief`,
    a time limit can only cut it short.
    """

    def __init__(
        self,
        problem: Problem,
        call: Call,
        seed: int,
        eps: float,
        effort: float,
        *,
        start_kind: str = "exchange",
        smaller: "Search | None" = None,
        brief: bool = False,
    ) -> None:
        self._problem, self._call, self._seed, self._eps = problem, call, seed, eps
        self._rng = np.random.default_rng(seed)
        timed = call.time_limit < math.inf and not brief
        self._budget = math.inf if timed else min(max(effort, 1e-9), 1e300) * tuning.usual_work(problem)
        call.reserve = _closing_seconds(problem, call)
        self.relaxation = WorkingSet(problem, call, tuning.shortlist_length(problem))
        self.swaps = SwapSearch(problem, self.relaxation, call, seed, self._rng, start_kind)
        self._descent = Descent(problem, call)
        self.ranked: RankRelaxation | None = None
        self.rank_bound = self._advance = 0.0
        self.cells: CellSearch | None = None
        self._looked = False
        self.runs: Integers = np.zeros(0, dtype=np.int64)
        self.value = self._descended = math.inf
        self._inherited: list[Integers] = []
        if smaller is not None:
            self.relaxation.resume(smaller.relaxation)
            self._inherited += [smaller.runs] if (problem.rules.ceiling[smaller.runs] > 0).all() else []

    def run(self) -> Status:
        starts = self._try_known_designs()
        if not self._close_enough:
            self._relax_roughly()
            starts += self._shrunken_starts()
            if self._problem.rules.most < 1:
                return self._settle_for_no_runs()
            self._relax_by_rank()
        return self._improve(starts)

    def resume(self, effort: float) -> Status:
        """Goes on from a brief search, until the time is up or it has had so many times its work."""
        self._budget = math.inf if self._call.time_limit < math.inf else self._budget * min(effort, 1e300)
        return self._improve([self.runs])

    def tighten_usefully(self, most_work: float) -> None:
        """Until the relaxation's gap is a small part of the design's."""
        relaxation = self.relaxation
        while relaxation.gap > (tol := tuning.USEFUL_GAP * (self.value / relaxation.certificate.bound - 1)):
            if not self.relaxation.tighten(tol, most_work):
                break

    def offer(self, runs: Integers) -> None:
        runs = np.sort(runs)
        if (value := self._problem.feasible_value(runs, self.value)) < self.value:
            self.runs, self.value = runs, value

    def _descend(self) -> None:
        """Under a prior, once for each best design, unless it is as near the bound as was asked."""
        problem, asked = self._problem, self._eps > OPTIMAL_GAP and self._close_enough
        if len(problem.spec.prior) and not (problem.pool.bundled or asked) and self.value < self._descended:
            self.offer(self._descent.run(self.runs, self.swaps.promising, tuning.DESCENT_WORK + self._work))
            self._descended = self.value

    def _improve(self, starts: list[Integers]) -> Status:
        while not self._close_enough:
            self._take_turns(starts)
            starts = self._insist_on_a_design()
            self._descend()
            self._prove_if_in_reach()
            if self._close_enough or self._spent:
                break
            self.tighten_usefully(tuning.LATER_SHARE * self._work)
            self.swaps.widen(self.runs)
            starts += self._look_for_cells()
            if self._spent:
                break
        return self._finish()

    @property
    def _bound(self) -> float:
        return max(self.relaxation.certificate.bound, self.rank_bound)

    @property
    def _close_enough(self) -> bool:
        """Under a faint prior all designs may be optimal to six digits, and some are still better."""
        settled = self._eps > OPTIMAL_GAP or self._work >= tuning.usual_work(self._problem)
        return self.value <= (self._bound if settled else self.relaxation.certificate.bound) * (1 + self._eps)

    @property
    def _work(self) -> float:
        return self.swaps.work + (self.cells.work if self.cells else 0)

    @property
    def _spent(self) -> bool:
        return self._call.remaining <= 0 or self._work >= self._budget

    def _try_known_designs(self) -> list[Integers]:
        """Those that need no weights. They are the first starts too."""
        problem, starts = self._problem, list(self._inherited)
        if self.relaxation.symmetric:
            starts += lexicographic_starts(problem, self._rng)
        for start in starts:
            self.offer(start)
        # With few terms, a first epoch of swaps costs no more than a look at the pool, and often does better.
        if self.relaxation.symmetric or problem.width > tuning.SWAPS_FIRST_WIDTH:
            starts += self._look_for_cells()
        return starts

    def _look_for_cells(self) -> list[Integers]:
        """Once only. If the pool is a factorial, it gives the best construction as a start."""
        problem, looked, self._looked = self._problem, self._looked, True
        if looked or self._close_enough or problem.rules.most < 1:
            return []
        if (cells := CellSearch.of(problem, self._call, self._seed)) is None:
            return []
        starts = cells.constructions()
        for start in starts[:1]:
            self.offer(start)
        if cells.share:
            self.cells = cells
            self._budget *= tuning.more_work_on_cells(
                cells.share, cells.usual_work / tuning.usual_work(problem)
            )
        return starts[:1]

    def _relax_roughly(self) -> None:
        relaxation = self.relaxation
        relaxation.deadline = tuning.FIRST_SHARE * self._call.time_limit
        gap, most_work = tuning.first_gap(self._problem), tuning.first_newton_work(self._problem)
        while relaxation.gap > gap:
            if not self.relaxation.tighten(
                gap / tuning.FIRST_OVERSHOOT, math.inf if relaxation.rough else most_work
            ):
                break
        relaxation.deadline = self._call.time_limit - self._call.reserve

    def _relax_by_rank(self) -> None:
        problem, call = self._problem, self._call
        self.ranked = RankRelaxation.of(
            problem, self.relaxation.approximate, call, tuning.shortlist_length(problem)
        )
        if self.ranked:
            self.ranked.deadline = call.elapsed + tuning.FIRST_SHARE * call.remaining
            self.ranked.solve(RANK_GAP, tuning.rank_work(problem, self.relaxation.work))
            self.swaps.favoured = self.ranked.latest.ranking.entering
        self.rank_bound = rank_bound(problem, self.relaxation.approximate, self.ranked, call)

    def _shrunken_starts(self) -> list[Integers]:
        shrunken = shrunken_start(self.relaxation.approximate, self._seed, self._call)
        # An empty start is a fresh rounding. That goes first, as it is closer to k than the shrunken one.
        return [] if shrunken is None else [shrunken[:0], shrunken]

    def _settle_for_no_runs(self) -> Status:
        self.offer(self.runs)
        if self.value == math.inf:
            raise InputError(f"No design of whole runs {shortfall(self._problem)}")
        self.relaxation.solve(self._eps / tuning.NO_RUNS_OVERSHOOT)
        return Status.WITHIN_EPS if self._close_enough else Status.EFFORT_SPENT

    def _take_turns(self, starts: list[Integers]) -> None:
        """One epoch of each kind of move. Together they are at least as long as all before them."""
        work, budget, call = self._work, self._budget, self._call
        pause, share = tuning.epoch_work(self._problem, work), self.cells.share if self.cells else 0
        left = budget - work
        if self.cells and share <= tuning.EVEN_SHARE and not self.cells.work:
            # With few factors the swaps first get their usual work alone, and then the coordinates catch up.
            lead = tuning.usual_work(self._problem) - work
            share, left = (0, min(left, lead)) if lead > 0 else (1, left)
        call.expect(work / budget, min(work + pause, budget) / budget, min(pause, budget - work))
        if share < 1:
            seconds = call.remaining * (1 - share)
            self._search(starts, pause * (1 - share), left, seconds)
        if self.cells and share and not self._close_enough and not (self._spent and self.value < math.inf):
            near, left = self.relaxation.approximate.spectrum, budget - self._work
            for runs in self.cells.propose(
                [*self._inherited * (not work), self.runs], near, self._goal(), pause * share, left
            ):
                self.offer(runs)

    def _goal(self) -> float:
        """A design that reaches good weights may be optimal, even if the bound does not show that yet."""
        relaxation, bound = self.relaxation, self.relaxation.certificate.bound
        self._call.note = "searching" + f", efficiency {self._bound / self.value:.2%}" * bool(self._work)
        goal = relaxation.approximate.value * (1 + self._eps)
        if goal >= self.value or relaxation.gap > tuning.FIRST_GAP:
            goal = bound * (1 + self._eps)
        if self._eps > OPTIMAL_GAP:
            goal = max(goal, self._bound * (1 + self._eps))
        return goal * (1 - 1e-12)

    def _search(self, starts: list[Integers], pause: float, left: float, seconds: float) -> None:
        """One epoch of swaps."""
        meanwhile = partial(self._tighten_ahead, self._work + pause)
        for runs in self.swaps.propose(starts, self._goal(), pause, left, seconds, meanwhile):
            self.offer(runs)

    def _tighten_ahead(self, work: float) -> None:
        """On one thread, while the others search: what will be due after so much work, and an advance on what
        the closing bound gets."""
        if self._problem.ranking_cost >= tuning.DEAR_RANKING:
            return
        due = max(self.relaxation.work - self._advance, tuning.LATER_SHARE * work)
        closing = 0 if self._budget == math.inf else tuning.closing_work_ahead(self._problem, work)
        with self._call.on_one_thread():
            self.tighten_usefully(due + closing)
        self._advance = max(self.relaxation.work - due, 0)

    def _insist_on_a_design(self) -> list[Integers]:
        """If none so far has a finite value, finds one whatever the effort and the time, as the next
        start."""
        if self.value < math.inf:
            return []
        problem = self._problem
        if self._call.remaining <= 0:
            self.offer(problem.feasible_runs)
        if self.value == math.inf:
            self._search([], max(tuning.FIRST_EPOCH, self.swaps.work), math.inf, math.inf)
        if self.value == math.inf:
            found = rescue(problem, self.relaxation.latest.ranking.entering, self._call)
            if found is not None:
                self.offer(found)
        while self.value == math.inf:
            if self.swaps.work > tuning.most_work_without_a_design(problem):
                raise InputError(f"No design was found that {shortfall(problem)}")
            self._search([], max(tuning.FIRST_EPOCH, self.swaps.work), math.inf, math.inf)
        return [self.runs]

    def _prove_if_in_reach(self) -> None:
        """A design as good as the weights may be provably optimal, which is worth any work."""
        while self.value <= self.relaxation.approximate.value * (1 + self._eps) and not self._close_enough:
            if not self.relaxation.tighten(self._eps / tuning.PROOF_OVERSHOOT, math.inf):
                break

    def _finish(self) -> Status:
        relaxation, timed = self.relaxation, self._budget == math.inf
        self._descend()
        if not timed and not self._close_enough:
            spent = relaxation.work - self._advance
            self.tighten_usefully(spent + tuning.closing_work(self._problem, self._budget))
        relaxation.offer_design(self.runs, self.value)
        if self._close_enough:
            return Status.WITHIN_EPS
        return Status.TIME_LIMIT if timed else Status.EFFORT_SPENT


def _closing_seconds(problem: Problem, call: Call) -> float:
    """The time to keep back for grading, judged by that of the first factorisation."""
    before = call.elapsed
    _ = problem.uniform
    return tuning.CLOSING_SPECTRA * (call.elapsed - before) + (before / 2 if problem.subspace else 0)
