"""Improving swaps in double precision, which finish a design under a prior.

The core ranks swaps in single precision. That loses the few parts in a million by which designs differ under
a very strong prior, and it is given a larger prior in place of a very weak one.

With [base; runs] = Q R, a run's row of Q is q and a candidate is z = R⁻ᵀu, so a swap turns the information I
into I + z zᵀ − q qᵀ. Along the left singular vectors of R⁻ᵀK, the target has the variances c. A run's
1 − |q|² is found as a sum of squares, so that no prior is too weak to show in it.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.linalg

from ..._base.span import Span
from ..._base.spectrum import log_power_mean
from ..._base.status import OPTIMAL_GAP
from ..._base.types import Floats, Integers, Mask
from ..._limits.rules import Rules
from ..._problem.problem import Problem
from .. import tuning
from ..best import Design
from .improver import Improver, Turn, When
from .swaps import Swaps


class Descent(Improver[Problem]):
    """Makes swaps while one improves the best design, unless that is as near the bound as was asked."""

    when = When.ALWAYS
    _work, _most_work, _descended = 0.0, 0.0, math.inf

    @staticmethod
    def applies(problem: Problem) -> bool:
        spec = problem.spec
        dear = problem.wide_and_few and tuning.value_cost(problem) > tuning.DESCENT_WORK / 2
        return bool(len(spec.prior)) and not (problem.pool.bundled or spec.strata or spec.unlisted or dear)

    def propose(self, starts: list[Design], turn: Turn) -> Iterator[Design]:
        context, value = self._context, self._best.value
        asked = context.eps > OPTIMAL_GAP and value <= context.bounds.target(value, context.eps, 0)
        if value < self._descended and not asked:
            swaps = next(improver for improver in context.improvers if isinstance(improver, Swaps))
            work = sum(improver.work for improver in context.improvers)
            yield self._run(self._best.design, swaps.promising, tuning.DESCENT_WORK + work)
            self._descended = self._best.value

    def _run(self, runs: Integers, promising: Integers, most_work: float) -> Integers:
        """From sorted runs. The swaps are with the whole pool, or with the `promising` if it is too large."""
        problem, self._most_work = self._problem, most_work
        size, kinds = problem.pool.size, len(np.unique(runs))
        whole = tuning.swap_table_cost(problem, kinds, size) <= tuning.WHOLE_TABLE_WORK
        entering = np.arange(size) if whole else promising
        while kinds and self._affords(tuning.swap_table_cost(problem, kinds, len(entering))):
            goal = problem.value(runs) * (1 - tuning.LEAST_GAIN)
            trials = islice(self._improvements(runs, entering), tuning.FALSE_GAINS)
            better = next((trial for trial in trials if problem.feasible_value(trial, goal) < goal), None)
            if better is None:
                break
            runs = better
        return runs

    def _affords(self, cost: float) -> bool:
        call = self._call
        call.report()
        seconds = call.remaining + tuning.DESCENT_OVERRUN * call.time_limit
        if cost > min(self._most_work - self._work, seconds):
            return False
        self._work += cost
        return True

    def _improvements(self, runs: Integers, entering: Integers) -> Iterator[Integers]:
        """The designs one swap away that the table finds better, the likeliest best first."""
        problem, p = self._problem, self._problem.p
        if Span.of(problem.objective.factor(problem.rows(runs))).rank < problem.width:
            return
        leaving, slots = np.unique(runs, return_index=True)
        table = SwapTable(problem, runs, slots, entering)
        changes, allowed = table.changes(p), _allowed(problem.rules, runs, leaving, entering)
        hopeful = np.flatnonzero((changes < -tuning.LEAST_GAIN) & allowed)
        cost = tuning.eigenvalues_cost(problem.width)
        afforded = 1 + int(tuning.TRIAL_WORK / cost)
        for swap in hopeful[np.argsort(changes.flat[hopeful], kind="stable")][:afforded]:
            run, candidate = divmod(int(swap), len(entering))
            if not self._affords(cost):
                return
            if not 1 < p < math.inf or table.change(run, candidate, p) < -tuning.LEAST_GAIN:
                yield np.sort(np.append(np.delete(runs, slots[run]), entering[candidate]))


class SwapTable:
    """The swaps of the runs in some slots, a row for each, with some candidates, a column for each."""

    def __init__(self, problem: Problem, runs: Integers, slots: Integers, entering: Integers) -> None:
        objective = problem.objective
        basis, factor = np.linalg.qr(np.vstack([problem.rows(runs), objective.base]))
        residuals = basis[slots] @ basis.T
        residuals[np.arange(len(slots)), slots] -= 1
        root = scipy.linalg.solve_triangular(factor, np.eye(problem.width))
        spread = root.T if objective.target is None else root.T @ objective.target
        vectors, deviations, _ = np.linalg.svd(spread)
        self._terms = len(deviations)
        self._c = np.pad((deviations / deviations[0]) ** 2, (0, objective.nuisance))
        self._q, self._z = basis[slots] @ vectors, problem.rows(entering) @ root @ vectors
        self._shrunk = np.sum(residuals**2, axis=1)[:, None]
        self._grown = 1 + np.sum(self._z**2, axis=1)
        self._cross = self._q @ self._z.T
        self._ratio = self._shrunk * self._grown + self._cross**2

    def changes(self, p: float) -> Floats:
        """About the relative change in Φ_p. It is below 0 for every swap that improves it."""
        c = self._c
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if p < 1:
                return self._by_determinants(p)
            if p < math.inf:
                # Σ c^p is convex in the covariance, so no swap gains more than along the tangent.
                return self._trace_change(c**p / np.sum(c**p))
            # Every variance is below t if I − diag(c) / t + z zᵀ − q qᵀ is positive definite. A swap can
            # change the sign of one eigenvalue at most.
            t = 1 - tuning.LEAST_GAIN
            below = (self._determinant(-t) < 0) & (self._z**2 @ (t / (t - c)) < -1) & (np.sum(c > t) == 1)
            return np.where(below, self._trace_change(c**tuning.WIDENING_POWER).clip(max=-1e-9), 0)

    def change(self, run: int, candidate: int, p: float) -> float:
        """In log Φ_p, for one swap and a p of 1 or more."""
        c, cross = self._c[: self._terms], self._cross[run, candidate]
        sides = np.array([self._z[candidate], self._q[run]])[:, : self._terms] * np.sqrt(c)
        core = np.array([[self._shrunk[run, 0], cross], [cross, -self._grown[candidate]]])
        if not (ratio := self._ratio[run, candidate]) > 0:
            return math.inf
        variances = np.linalg.eigvalsh(np.diag(c) - sides.T @ core @ sides / ratio)
        after, before = np.log(np.maximum([variances, c], 1e-300))
        return log_power_mean(after, p) - log_power_mean(before, p)

    def _trace_change(self, weights: Floats) -> Floats:
        """Of the trace of diag(weights) times the inverse information, by Woodbury's identity."""
        q, z = self._q, self._z
        rise = (q**2 @ weights)[:, None] * self._grown - self._shrunk * (z**2 @ weights)
        return np.asarray((rise - 2 * self._cross * (q * weights @ z.T)) / self._ratio)

    def _determinant(self, t: float) -> Floats:
        """The factor by which det(I + diag(c) / t) changes if z zᵀ − q qᵀ is added."""
        q, z, c = self._q, self._z, self._c
        kept = np.where(c > 0, t / (t + c), 1)
        shrunk = self._shrunk + (q**2 @ np.where(c > 0, c / (t + c), 0))[:, None]
        return np.asarray(shrunk * (1 + z**2 @ kept) + (q * kept @ z.T) ** 2)

    def _by_determinants(self, p: float) -> Floats:
        """Σ c^p = (p sin πp / π) ∫ t^p Σ log(1 + c / t) d log t, by the trapezium rule with a step of 1.

        Its terms beyond either end of the spectrum are geometric series.
        """
        lowest = np.log(self._determinant(0) / self._ratio)
        if not p:
            return np.asarray(lowest / self._terms)
        c, margin = self._c, tuning.QUADRATURE_MARGIN
        nodes = np.exp(np.arange(math.log(max(c[self._terms - 1], 1e-30)) - margin, margin))
        total = lowest * nodes[0] ** p / math.expm1(p)
        total += self._trace_change(c) * nodes[-1] ** (p - 1) / math.expm1(1 - p)
        for t in nodes.tolist():
            total += t**p * np.log(self._determinant(t) / self._ratio)
        return np.asarray(total * math.sin(math.pi * p) / math.pi / np.sum(c**p))


def _allowed(rules: Rules, runs: Integers, leaving: Integers, entering: Integers) -> Mask:
    """The swaps that keep to the rules, but for rounding in a budget."""
    counts = np.searchsorted(runs, entering, "right") - np.searchsorted(runs, entering)
    allowed = (counts < rules.caps[entering]) & (leaving[:, None] != entering)
    for limit in rules.limits:
        totals, old, new = limit.totals(runs), limit.groups[leaving, None], limit.groups[entering]
        freed, used, same = limit.amounts[leaving, None], limit.amounts[entering], old == new
        allowed &= totals[new] + used - same * freed <= limit.upper[new] * (1 + 1e-12)
        allowed &= totals[old] - freed + same * used >= limit.lower[old]
    return np.asarray(allowed)
