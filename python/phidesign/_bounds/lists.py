"""The bounds for a list of candidates, in blocks or not."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.call import Call
from .._base.status import OPTIMAL_GAP
from .._base.types import Integers
from .._limits.support import Support
from .._problem.problem import Problem
from . import tuning
from .bounds import Bounds, Certified, RowBounds, Weights
from .certificate import Certificate, Pricing, strongest
from .pricing.assignment import Assignment
from .pricing.whole_blocks import WholeBlocks
from .relaxation.blocks import Stratified, relaxed_blocks
from .relaxation.rank import RankRelaxation, rank_bound, solved_rank_bound
from .relaxation.tuning import GRADED_RANK_GAP, RANK_GAP
from .relaxation.working_set import WorkingSet


class ListBounds(RowBounds):
    """Solves the `relaxation`, and for fewer runs than terms the `ranked` one too.

    For plain runs in blocks, the relaxation only finds a certificate, which pricings of their own then prove.
    Where the list only stands in for a region, it proves nothing.
    """

    def __init__(self, problem: Problem, call: Call, *, entering: int = 0, tol: float | None = None) -> None:
        super().__init__(problem, call)
        relaxed, self._count = relaxed_blocks(problem, call), entering
        self.relaxation = WorkingSet(relaxed, call, entering)
        self.ranked: RankRelaxation | None = None
        self._by_rank = self._advance = 0.0
        self._begun, self._patient = False, tol is not None
        self._pricings: dict[str, Pricing] = {}
        if isinstance(relaxed, Stratified):
            self._pricings = {"relaxation": Assignment(relaxed, call), "whole blocks": WholeBlocks(relaxed)}
        self._certificates: dict[str, Certificate] = {}
        self._priced: Certificate | None = None

    @property
    def proven(self) -> float:
        return max(self._by_relaxation, self._by_rank)

    @property
    def entering(self) -> Integers:
        if self._problem.spec.strata:
            best = self.relaxation.certificate.ranking.entering[: self._count]
            return np.union1d(best, self.relaxation.approximate.essential())
        return (self.ranked or self.relaxation).latest.ranking.entering

    def resume(self, smaller: Bounds) -> None:
        if isinstance(smaller, ListBounds) and not self._problem.spec.strata:
            self.relaxation.resume(smaller.relaxation)

    def begin(self, eps: float) -> None:
        problem, call, relaxation = self._problem, self._call, self.relaxation
        if self._begun:
            return
        self._begun = True
        if problem.spec.strata:
            relaxation.deadline = call.elapsed + tuning.STRATA_SHARE * call.remaining
            if call.remaining > tuning.least_strata_seconds(relaxation.problem.width, region=False):
                relaxation.solve(tuning.FIRST_GAP, tuning.strata_work(problem))
        else:
            relaxation.deadline, gap = tuning.FIRST_SHARE * call.time_limit, tuning.first_gap(problem)
            while relaxation.gap > gap and not problem.by_rank_alone:
                most_work = math.inf if relaxation.rough else tuning.first_newton_work(problem)
                if not relaxation.tighten(gap / tuning.FIRST_OVERSHOOT, most_work):
                    break
        relaxation.deadline = call.time_limit - call.reserve
        if problem.rules.most < 1:
            relaxation.finish(eps / tuning.NO_RUNS_OVERSHOOT)
        elif not problem.spec.strata:
            self._relax_by_rank()

    def target(self, value: float, eps: float, work: float) -> float:
        """Under a faint prior all designs may be optimal to six digits, and some are still better."""
        settled = eps > OPTIMAL_GAP or work >= self._problem.usual_work
        return (self.proven if settled else self._by_relaxation) * (1 + eps)

    def goal(self, value: float, eps: float) -> float:
        """A design that reaches good weights may be optimal, even if the bound does not show that yet."""
        goal = self.relaxation.approximate.value * (1 + eps)
        if goal >= value or self.relaxation.gap > tuning.ROUGH_GAP or self._problem.spec.unlisted:
            goal = 0
        return max(goal, self.target(value, eps, 0))

    def tighten_ahead(self, value: float, work: float) -> None:
        """What will be due after the epoch, and an advance on what the closing bound gets."""
        if self._problem.ranking_cost >= tuning.DEAR_RANKING:
            return
        due = max(self.relaxation.work - self._advance, tuning.LATER_SHARE * work)
        closing = tuning.closing_work_ahead(self._problem, work) * (self._call.time_limit == math.inf)
        with self._call.on_one_thread():
            self.tighten_usefully(value, due + closing)
        self._advance = max(self.relaxation.work - due, 0)

    def review(self, value: float, eps: float) -> None:
        relaxation = self.relaxation
        while self.target(value, eps, 0) < value <= relaxation.approximate.value * (1 + eps):
            if not relaxation.tighten(eps / tuning.PROOF_OVERSHOOT, math.inf):
                break

    def tighten(self, value: float, work: float) -> None:
        self.tighten_usefully(value, tuning.LATER_SHARE * work)

    def close(self, value: float, budget: float) -> None:
        closing = tuning.closing_work(self._problem, budget)
        most_work = self.relaxation.work - self._advance + closing
        self.tighten_usefully(value, most_work)
        if (strata := self._problem.spec.strata) and not strata.units.nested:
            self.relaxation.solve(OPTIMAL_GAP / 4, most_work)

    def tighten_usefully(self, value: float, most_work: float) -> None:
        """Until the relaxation's gap is a small part of the design's."""
        relaxation = self.relaxation
        if self._problem.by_rank_alone:
            # The plain bound is far below the rank bound there.
            if self.ranked:
                self.ranked.solve(RANK_GAP, most_work)
            return
        while relaxation.tighten(tuning.USEFUL_GAP * (value / relaxation.certificate.bound - 1), most_work):
            pass

    def offer(self, design: NDArray[Any], value: float) -> None:
        if not self._problem.spec.strata:
            self.relaxation.offer_design(design, value)

    def solve(self) -> None:
        self.relaxation.finish(OPTIMAL_GAP / 4)
        self._by_rank = solved_rank_bound(self._problem, self.relaxation, self._call, GRADED_RANK_GAP)

    def certify(self, tol: float) -> Certified:
        problem, relaxation = self._problem, self.relaxation
        self.begin(tol)
        relaxation.solve(tol, math.inf if self._patient else relaxation.work + problem.usual_work / 2)
        if found := self._certified():
            return Certified.of(problem, strongest(*found.values()), relaxation.work)
        return Certified.of(relaxation.problem, relaxation.certificate, relaxation.work)

    def proofs(self, value: float) -> list[tuple[float, str]]:
        if self._problem.spec.unlisted:
            return []
        found = [(certificate.bound, name) for name, certificate in self._certified().items()]
        stated = self.relaxation.outcome() if self._problem.subspace else self.relaxation.certificate
        by_rank = self._by_rank and self._problem.stated_bound(self._by_rank)
        return [*(found or [(stated.bound, "relaxation")]), (by_rank, "rank"), *super().proofs(value)]

    def weights(self, tol: float) -> Callable[[], Weights]:
        """It holds no reference to a table's pool."""
        problem, outcome, space = self._problem, self.relaxation.outcome(), self._problem.spec.space
        centres = None
        if certificate := self._certified().get("relaxation"):
            outcome = replace(outcome, factor=problem.stated(certificate.factor), bound=certificate.bound)
            centres = problem.stated_centres(certificate.centres)
        bound, rules = 0 if problem.spec.unlisted else outcome.bound, problem.rules

        def make() -> Weights:
            (weights, spectrum, left), approximate = outcome.sparse(tol), outcome.approximate
            support = Support.of(rules, approximate.indices[left > 0], left[left > 0], outcome.included)
            rows, places = (approximate.rows[left > 0], approximate.objective.base), np.flatnonzero(weights)
            if space:
                indices, included = (
                    np.searchsorted(places, some) for some in (support.indices, support.included)
                )
                weights, support = weights[places], support._replace(indices=indices, included=included)
            return Weights(
                weights, space and space.take(places), spectrum, outcome.factor, bound, centres, support, rows
            )

        return make

    @property
    def _by_relaxation(self) -> float:
        if self._problem.spec.unlisted:
            return 0
        return strongest(*self._certified().values() or [self.relaxation.certificate]).bound

    def _certified(self) -> dict[str, Certificate]:
        """The best that each pricing has made of the relaxation's certificates."""
        if self._pricings and self._priced is not (latest := self.relaxation.certificate):
            self._priced = latest
            for name, pricing in self._pricings.items():
                found = pricing.price(latest.factor)
                self._certificates[name] = strongest(found, self._certificates.get(name, found))
        return self._certificates

    def _relax_by_rank(self) -> None:
        problem, call, relaxation = self._problem, self._call, self.relaxation
        if problem.by_rank_alone and call.remaining < tuning.least_rank_seconds(problem):
            return
        self.ranked = RankRelaxation.of(problem, relaxation.approximate, call, self._count)
        if self.ranked:
            self.ranked.deadline = call.elapsed + tuning.FIRST_SHARE * call.remaining
            self.ranked.solve(RANK_GAP, problem.usual_work / 2 + relaxation.work)
        self._by_rank = rank_bound(problem, relaxation.approximate, self.ranked, call)
