"""Solves the relaxation on a few candidates at a time, and checks each solution against the whole pool."""

import math

import numpy as np

from ..._base.bundles import times
from ..._base.call import Call
from ..._base.types import Floats, Integers
from ..._problem.problem import Problem
from ..certificate import PoolPricing, strongest
from . import conic, copies, gradient, newton, semidefinite, tuning
from .approximate_design import ApproximateDesign
from .column_generation import ColumnGeneration
from .outcome import RelaxationOutcome
from .restricted_master import RestrictedMaster
from .subproblem import Solution


class WorkingSet(ColumnGeneration):
    """The relaxation on a list. It holds the best weights and certificate, and improves them in rounds.

    A round solves on the support and the best-scoring other candidates, and then scores the whole pool.
    The first rounds take gradient steps, and the later ones Newton steps. `latest` is the last
    certificate, which ranks `entering` candidates at least.
    """

    def __init__(self, problem: Problem, call: Call, entering: int = 0) -> None:
        super().__init__(call)
        self.problem, self._entering, self._pricing = problem, entering, PoolPricing(problem, call)
        width, fewest = problem.width, problem.rules.fewest
        self.work = tuning.CERTIFICATE_COST + problem.ranking_cost
        self._batch = tuning.rank_batch(fewest) if problem.by_rank_alone and entering else tuning.batch(width)
        self._smoothing = min(problem.p, 1.0)
        self.rough = True
        self._carried = np.zeros(0, dtype=np.int64)
        # Equal weights are optimal on a symmetric pool, and on any other they point to useful candidates.
        uniform = problem.uniform
        self._pricing.count = max(tuning.entering_wanted(0, self._batch) + fewest, entering)
        self.certificate = self.latest = self._pricing.price(uniform.gradient_factor(0))
        self.approximate = self._first_design()
        # The mean leverage is d / k, so none is above that only if all are equal.
        leverage = np.sum(times(problem.rows(self.latest.ranking.entering[:1]), uniform.whitener) ** 2)
        self.symmetric = problem.plain and bool(leverage * problem.rules.typical < width * (1 + 1e-5))
        if self.symmetric and uniform.deviations[0] > uniform.deviations[-1] * (1 + 1e-9) and problem.p > 0:
            self._certify(uniform.gradient_factor(problem.p))

    @property
    def gap(self) -> float:
        return self.approximate.value / self.certificate.bound - 1

    def next_cost(self) -> float:
        if self.rough:
            steps, cost, size = tuning.USEFUL_GRADIENT_STEPS, tuning.gradient_step_cost, 2 * self._batch
        else:
            steps, cost, size = tuning.USEFUL_NEWTON_STEPS, tuning.newton_step_cost, len(self._next_set())
        return self.problem.ranking_cost + steps * cost(*self.problem.shape(size))

    def finish(self, tol: float) -> None:
        """With any work that it takes."""
        self.solve(tol)
        if self.gap > tol and self._permit(0):
            self._fall_back()

    def refine(self, tol: float, most_work: float) -> None:
        before = self.gap
        master = self._master(self._widened(self._next_set()))
        self._accept(master, self._solve_on(master, tol))
        if self.rough:
            self._review_descent(before, len(master.indices), tol)
        else:
            self._review_newton(before, master.indices)

    def resume(self, other: "WorkingSet") -> None:
        """Starts from the solution of the same problem with another k or target, or without its last
        candidates."""
        problem, before = self.problem, other.approximate
        if problem.width != before.rows.shape[-1] or not before.size:
            return
        indices = np.union1d(before.indices, self.approximate.indices)
        master = self._master(indices[problem.rules.ceiling[indices] > 0])
        growth = self.approximate.size / before.size if problem.rules.k else 1
        scaled = before.weights_of(master.indices) * growth
        self._smoothing = max(self._smoothing, other._smoothing)
        self._certify(other.certificate.factor)
        start = master.near(scaled) if len(master.centre) else master.centre
        self._accept(master, master.at(start), certify=False)
        self._rounds = 1

    def variant(self, rng: np.random.Generator) -> ApproximateDesign:
        """Other weights that are nearly as good, if ties allow that; or else the approximate design itself.

        X has d(d + 1)/2 entries, so more tied candidates than that can be weighted in many ways.
        """
        problem, ranking, fewest = self.problem, self.latest.ranking, self.problem.rules.fewest
        if not problem.rules.alike or problem.objective.nuisance:
            return self.approximate
        least = ranking.gains[fewest - 1] * (1 - tuning.tie_share(self.gap) - 1e-9)
        tied = ranking.entering[ranking.gains >= least]
        if len(tied) - fewest < problem.width * (problem.width + 1) // 2:
            return self.approximate
        master = self._master(np.union1d(self.approximate.indices, rng.permutation(tied)[: self._batch]))
        centred = master.near(self.approximate.weights_of(master.indices), tuning.NEWTON_CENTRING)
        start = master.near(centred * rng.exponential(size=len(master.indices)))
        p = min(problem.p, tuning.VARIANT_POWER)
        solution = gradient.solve(master.subproblem, start, p, tuning.VARIANT_GAP, self._permit)
        if solution is None:
            return self.approximate
        return ApproximateDesign.of(problem, master.indices, solution.weights)

    def offer_design(self, runs: Integers, value: float) -> None:
        """Whole runs are weights too, and they may be better than any found so far."""
        if value < self.approximate.value:
            indices, counts = np.unique(runs, return_counts=True)
            self.approximate = ApproximateDesign.of(self.problem, indices, counts.astype(float))

    def solve_whole_pool_by_cvxpy(self) -> bool:
        master = self._master(np.flatnonzero(self.problem.rules.ceiling > 0))
        solution = conic.solve(master.subproblem) if len(master.centre) else master.at(master.centre)
        self._accept(master, solution)
        if solution is not None and self.problem.p < math.inf and (found := master.at(solution.weights)):
            self._certify(master.factor(found))
        return solution is not None

    def outcome(self) -> RelaxationOutcome:
        return RelaxationOutcome.of(self.problem, self.approximate, self.certificate)

    def _first_design(self) -> ApproximateDesign:
        """Central weights on a batch of high leverage and a sample of the rest, topped up to full rank."""
        problem, ranking = self.problem, self.latest.ranking
        wanted = self._batch + len(ranking.support)
        small = problem.pool.size <= wanted + self._batch // 2
        indices = problem.sample(problem.pool.size if small else self._batch // 2)
        if len(indices) < problem.pool.size:
            indices = np.union1d(ranking.entering[:wanted], indices)
            if len(problem.spanning_set):
                indices = np.union1d(indices, problem.spanning_set)
            elif not (problem.by_rank_alone and problem.spec.ridge):
                indices = problem.spanning(indices, self._call)[0]
        centre = problem.rules.domain(indices).interior()[0]
        return ApproximateDesign.of(problem, indices, centre[: len(indices)])

    def _next_set(self) -> Integers:
        problem, ranking = self.problem, self.latest.ranking
        if self.rough and not self._rounds:
            return self.approximate.indices
        kept = np.union1d(self.approximate.essential(), self._carried)
        # These keep the set feasible, and of full rank where the weights need not be.
        if problem.objective.nuisance:
            kept = np.union1d(kept, problem.spanning_set)
        if not problem.rules.alike:
            kept = np.union1d(kept, ranking.support)
        newcomers = ranking.entering[~np.isin(ranking.entering, kept)]
        wanted = self._batch if self.rough or len(self._carried) else tuning.newton_batch(len(kept), self.gap)
        return np.union1d(kept, newcomers[: max(wanted, problem.rules.fewest + 1 - len(kept))])

    def _widened(self, indices: Integers) -> Integers:
        if not copies.is_crowded(self.problem, self.latest):
            return indices
        count = self._batch + self.problem.rules.fewest
        self.work += tuning.SAMPLE_COST
        varied = copies.varied(self.problem, self.latest, self.approximate, count, self._rounds)
        return np.union1d(indices, varied)

    def _master(self, indices: Integers) -> RestrictedMaster:
        return RestrictedMaster(self.problem, indices, self.approximate, self.certificate.bound)

    def _solve_on(self, master: RestrictedMaster, tol: float) -> Solution | None:
        if not len(master.centre):
            return master.at(master.centre)
        problem, known = self.problem, self.approximate.weights_of(master.indices)
        whole_pool = len(master.indices) == problem.pool.size
        if self.rough:
            start = master.near(known, tuning.GRADIENT_CENTRING if problem.objective.nuisance else 0)
            final = whole_pool and self._smoothing == problem.p
            inner = tuning.gradient_tolerance(tol, self.gap, final=final)
            return gradient.solve(master.subproblem, start, self._smoothing, inner, self._permit)
        inner = tuning.newton_tolerance(tol, self.gap, whole_pool=whole_pool)
        centring, guess = tuning.NEWTON_CENTRING, None
        if problem.p < math.inf or problem.pool.scenarios > 1:
            return newton.solve(master.subproblem, master.near(known, centring), inner, self._permit)
        # A round that went badly is no place to start from.
        if not self._stalls and not len(self._carried):
            centring = tuning.warm_centring(self.gap)
            guess = semidefinite.Guess(master.whitened(self.certificate.factor), centring)
        return semidefinite.solve(master.subproblem, master.near(known, centring), inner, self._permit, guess)

    def _review_descent(self, before: float, size: int, tol: float) -> None:
        """Raises the stand-in p, and moves on to Newton's method once that pays better."""
        p = self.problem.p
        if self._smoothing < min(p, tuning.USUAL_POWER):
            self._smoothing = min(p, tuning.USUAL_POWER, tuning.POWER_GROWTH * self._smoothing)
            return
        # No number of steps for a stand-in p would come near such a tolerance.
        needed = self._smoothing < p and tuning.is_beyond_descent(tol, self.gap)
        stalled = tuning.descent_stalled(self.gap, before, self._rounds + 1)
        shape = self.problem.shape(min(size, tuning.likely_newton_set(len(self.approximate.essential()))))
        cost, of_gradient = tuning.newton_step_cost(*shape), tuning.gradient_step_cost(*shape)
        limits = int(self.problem.rules.offsets[-1])
        if (memory := tuning.limits_bytes(size, min(limits, size))) > tuning.CHEAP_LIMITS_BYTES:
            cost += tuning.limits_cost(memory, min(limits, size))
        if memory <= tuning.CHEAP_LIMITS_BYTES and cost < max(
            tuning.CHEAP_NEWTON_COST, tuning.CHEAP_NEWTON_STEPS * of_gradient
        ):
            self.rough = not (stalled or needed or self.gap < tuning.NEWTON_GAP)
            return
        self._stalls = self._stalls + 1 if stalled else 0
        fits = tuning.newton_step_bytes(*shape) + memory < tuning.MOST_NEWTON_BYTES
        affordable = fits and cost < tuning.MOST_NEWTON_COST
        if self._stalls < tuning.DEAR_NEWTON_STALLS and not (needed and affordable):
            return
        if affordable:
            self.rough, self._stalls = False, 0
        elif self._smoothing < min(p, tuning.LARGEST_POWER):
            self._smoothing, self._stalls = min(p, tuning.POWER_GROWTH * self._smoothing), 0

    def _review_newton(self, before: float, indices: Integers) -> None:
        """A certificate that is not unique keeps failing somewhere new. Then the set only grows."""
        covered = bool(np.isin(self.latest.ranking.support, indices).all())
        self._stalls = self._stalls + 1 if self.gap > tuning.NEWTON_STALL * before and covered else 0
        if self.gap > tuning.NEWTON_SLOW * before or len(self._carried):
            room = tuning.largest_carried_set(self.problem.width)
            self._carried = indices if len(indices) < room else indices[:0]
            self._batch = max(self._batch, min(len(indices), room))

    def _fall_back(self) -> None:
        """CVXPY on the last working set, if that is small enough for it to finish in a moment."""
        indices = self._next_set()
        p, width = self.problem.p, self.problem.width
        cones = 1 if p in (0, 1, math.inf) else width
        small = tuning.is_small_for_cvxpy(len(indices), width, cones) and self.problem.pool.scenarios == 1
        if conic.expressible(p) and small and len((master := self._master(indices)).centre):
            self._accept(master, conic.solve(master.subproblem, self.deadline - self._call.elapsed))

    def _accept(self, master: RestrictedMaster, solution: Solution | None, *, certify: bool = True) -> None:
        if solution is None:
            return
        if (weights := master.weights(solution)) is not None:
            approximate = ApproximateDesign.of(self.problem, master.indices, weights)
            smoothed = self.rough and self._smoothing < self.problem.p and approximate.value < math.inf
            if approximate.value < self.approximate.value or smoothed:
                self.approximate = approximate
        if certify:
            self._certify(master.factor(solution), len(master.indices))

    def _certify(self, factor: Floats, known: int = 0) -> None:
        self.work += tuning.CERTIFICATE_COST + self.problem.ranking_cost
        self._pricing.count = max(tuning.entering_wanted(known, self._batch), self._entering)
        self.latest = self._pricing.price(factor)
        self.certificate = strongest(self.certificate, self.latest)
        self._call.note = f"relaxing, gap {self.gap:.1e}"
