"""The proof by branch and bound."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._base import native
from ..._base.bundles import weighted
from ..._base.call import Call
from ..._base.status import OPTIMAL_GAP
from ..._base.types import Floats, Integers
from ..._problem.problem import Problem
from .. import tuning
from ..certificate import Certificate, proven
from ..relaxation.rank import RankRelaxation, rank_bound
from ..relaxation.working_set import WorkingSet
from .branching import Branching, Copies
from .deepening import Deepening


class ByTree:
    """Raises the bound toward a design's value, and replaces the design if it finds a better one.

    `runs` and their `value` are those of the problem as the solvers see it.
    """

    def __init__(
        self,
        problem: Problem,
        relaxation: WorkingSet,
        ranked: RankRelaxation | None,
        runs: Integers,
        call: Call,
    ) -> None:
        self._problem, self._relaxation = problem, relaxation
        self.runs, self.value, self.nodes = runs, problem.value(runs), 0
        self._root: WorkingSet | RankRelaxation = relaxation
        self._bound_for: Callable[[Floats, float], float] = partial(_plain_bound, problem)
        if ranked and ranked.certificate.bound > relaxation.certificate.bound:
            self._root, self._bound_for = ranked, ranked.bound_for
        by_rank = rank_bound(problem, relaxation.approximate, ranked, call)
        self.proven = self._given = max(relaxation.certificate.bound, by_rank)

    @property
    def bound(self) -> float:
        """For the problem as stated, or 0 if it is no higher than it was."""
        return self._problem.stated_bound(self.proven) if self.proven > self._given else 0

    def run(self, eps: float, effort: float, call: Call) -> bool:
        """Until the gap is `eps`, or the work or the time is spent. False if it stopped short."""
        if self._is_within(eps) or not self._problem.rules.ceiling.any():
            return True
        if self._problem.rules.fewest > tuning.most_members(self._problem.width):
            return False
        copies, branching, ceiling = self.prepare(eps, call)
        timed, offset = call.time_limit < math.inf, branching.log_unit
        budget, spent, start = tuning.PROOF_WORK * min(effort, 1e300), 0.0, call.elapsed
        passes = Deepening(math.log(self.proven) + branching.margin)
        while not self._is_within(eps):
            goal = min(math.log(self.value) - branching.tie, ceiling)
            if goal <= passes.cutoff:
                return goal < ceiling
            # Under a time limit, the work that is left is judged by the pace so far.
            left = call.remaining * (spent + 0.1) / (call.elapsed - start + 0.1) if timed else budget - spent
            if (planned := passes.next(goal, left)) is None:
                return False
            cutoff, allowed = planned
            call.note = f"proving, gap {self._gap:.3%}"
            if not timed:
                call.expect(spent / budget, (spent + allowed) / budget, allowed / call.threads)
            allowed = math.inf if timed and allowed == left else allowed
            complete, reached, designs, nodes, work = native.core.descend(
                branching, cutoff - offset, allowed, call
            )
            self.nodes, spent = self.nodes + nodes, spent + work
            for runs in map(copies.in_pool, designs):
                if (value := self._problem.feasible_value(runs, self.value)) < self.value:
                    self.runs, self.value = runs, value
            if not complete:
                passes.missed(cutoff, work)
                continue
            self.proven = max(self.proven, math.exp(reached + offset - branching.margin))
            if designs:
                return True
            passes.reached(cutoff, work)
        return True

    def prepare(self, eps: float, call: Call) -> tuple[Copies, Branching, float]:
        """The candidates that a better design could have, and the log of a bound on designs with others."""
        problem = self._problem
        members, ceiling = self._members(self._root.certificate, call)
        copies = Copies.of(problem, members)
        tie = max(math.log1p(eps) - OPTIMAL_GAP, min(tuning.TIE, eps / 2))
        # A long row may need only a sliver of weight, and a whole run of it would then swamp the whitening.
        relaxed, gap = self._relaxation.approximate, math.log(self.value / self.proven)
        rows = [weighted(relaxed.rows, relaxed.weights), tuning.INCUMBENT_SHARE * problem.rows(self.runs)]
        spectrum = problem.objective.spectrum(np.vstack(rows), relaxed.size)
        return copies, Branching.of(problem, copies, spectrum, self._root.approximate, gap, tie), ceiling

    @property
    def _gap(self) -> float:
        return self._problem.stated_value(self.value) / self._problem.stated_bound(self.proven) - 1

    def _is_within(self, eps: float) -> bool:
        return self._gap <= eps * (1 - 1e-3)

    def _members(self, certificate: Certificate, call: Call) -> tuple[Integers, float]:
        """A run that gains less than the last of the best fill lowers the most that a design can score."""
        problem, rules, prices = self._problem, self._problem.rules, certificate.ranking.prices
        usable = np.flatnonzero(rules.ceiling > 0)
        if len(usable) <= tuning.MOST_SYMMETRIC:
            return usable, math.inf
        gains = problem.pool.scores(problem.embed(certificate.factor), call) - rules.charges(prices)
        most = tuning.most_members(problem.width) + rules.fewest
        best, weights = rules.fill(gains, most + 1)
        total, used = rules.worth(prices) + float(gains[best] @ weights), gains[best][weights > 0]
        last = float(used[-1]) if rules.k is not None or weights.sum() >= rules.most else 0.0

        def bound_without(count: int) -> float:
            if count >= len(best):
                return math.inf
            loss = max(last - gains[best[count]] - 1e-13 * abs(last), 0)
            return self._bound_for(certificate.factor, max(total - loss, 0))

        count = len(used) + tuning.FEWEST_MEMBERS
        while count < most and bound_without(count) < self.value:
            count = min(math.ceil(1.3 * count), most)
        kept = [best[:count], self.runs, self._relaxation.approximate.indices, self._root.approximate.indices]
        return np.unique(np.concatenate(kept)), math.log(bound_without(count))


def _plain_bound(problem: Problem, factor: Floats, scores: float) -> float:
    """A certificate's factor is normalised, and then lengthened, which only lowers what this gives."""
    return proven(problem, factor, max(scores, 1e-300), problem.peaks)[1]
