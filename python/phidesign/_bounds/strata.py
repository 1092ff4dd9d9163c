"""The bound for runs in blocks, from a list.

A certificate is a matrix L, and for each level a matrix C for which the centre Cᵀ(u, 1) is constant in a
block. A run scores |Lᵀu|² in the first stratum and |Lᵀu − centre|² in each other. Weighted by the runs'
shares, those scores sum to <L Lᵀ, Y> or more, so the usual bound holds for them.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._base.call import Call
from .._base.status import OPTIMAL_GAP
from .._base.types import EPSILON, Floats, Integers
from .._limits.rules import Rules
from .._problem.problem import Problem
from .._problem.strata import Strata
from . import tuning
from .certificate import normalised, proven
from .provers import RegionCertificate
from .relaxation.stratified import Stratified
from .relaxation.working_set import WorkingSet


class Kinds(NamedTuple):
    """The different rows of a layout's shares, and how many runs have each."""

    shares: Floats
    counts: Integers

    @classmethod
    def of(cls, strata: Strata) -> "Kinds":
        return cls(*np.unique(strata.units.shares, axis=0, return_counts=True))


def blocked_certificate(
    problem: Problem, strata: Strata, factors: Floats, total: float, peaks: Floats
) -> RegionCertificate:
    """From each stratum's factor for (u, 1), under which no design's scores sum to more than `total`."""
    factor = factors[0, :-1]
    if not factor.any() or not total >= 0:
        return RegionCertificate(factor, 0.0, factors[0] - factors[1:])
    scale = float(np.abs(normalised(problem, factor)).max() / np.abs(factor).max())
    factors = factors * scale
    centres = factors[0] - factors[1:]
    # A centre is constant in a block only to within rounding, and no difference is above the sum of them all.
    leaks = [
        own[:, problem.columns] @ centre[:-1] for own, centre in zip(strata.within[1:], centres, strict=True)
    ]
    slack = math.sqrt(strata.pairs) * float(np.linalg.norm(leaks))
    slack += len(factors[0]) * EPSILON * float(np.linalg.norm(np.append(peaks, 1) @ np.abs(centres)))
    total = (scale * math.sqrt(total) + slack * math.sqrt(strata.units.k)) ** 2
    stretched, bound = proven(problem, factors[0, :-1], total, peaks)
    return RegionCertificate(stretched, bound, centres * (np.abs(stretched).max() / np.abs(factors[0]).max()))


class ByStrata:
    """Solves the relaxation in its `working_set`, and holds the best `certificate` that this has given."""

    argument = "relaxation"

    def __init__(self, problem: Problem, strata: Strata, call: Call, entering: int = 0) -> None:
        self._problem, self._strata, self._kinds = problem, strata, Kinds.of(strata)
        self.relaxed = Stratified.of(problem, strata, call)
        self.working_set = WorkingSet(self.relaxed, call, entering)
        self._tol = math.inf
        self.certificate = RegionCertificate(np.zeros((problem.width, 1)), 0.0)

    def tighten(self, tol: float, most_work: float, call: Call) -> None:
        self._tol = tol
        worth_it = call.remaining > tuning.least_strata_seconds(self.relaxed.width, region=False)
        while worth_it and self.working_set.tighten(tol, most_work):
            pass
        self.certify(call)

    def bound(self, value: float, call: Call) -> float:
        """A design that is as good as the weights may be provably optimal, which is worth any work."""
        near = value <= self.working_set.approximate.value * (1 + OPTIMAL_GAP)
        if near and value > self.certificate.bound * (1 + OPTIMAL_GAP) and OPTIMAL_GAP < self._tol < math.inf:
            self.tighten(OPTIMAL_GAP / tuning.PROOF_OVERSHOOT, math.inf, call)
        return self.certificate.bound

    def certify(self, call: Call) -> None:
        relaxed, problem = self.relaxed, self._problem
        factors = relaxed.strata_of(self.working_set.certificate.factor)
        parts = np.array([relaxed.pool.scores(own, call) for own in relaxed.on_pool(factors)])
        total = _highest_total(problem.rules, self._kinds, parts, call)
        found = blocked_certificate(problem, self._strata, factors, total, problem.peaks)
        self.certificate = max(found, self.certificate, key=lambda own: own.bound)


def _highest_total(rules: Rules, kinds: Kinds, parts: Floats, call: Call) -> float:
    """The largest sum of scores that the caps allow, from each candidate's score in each stratum."""
    (shares, counts), usable = kinds, rules.ceiling > 0
    if (rules.ceiling[usable] >= rules.most).all():
        return float(counts @ [(own @ parts)[usable].max() for own in shares])
    if (
        len(counts) == 1
        or rules.most > tuning.MOST_ASSIGNED_RUNS
        or call.remaining < tuning.ASSIGNING_SECONDS
    ):
        # Each kind of run is first charged its mean score. Any charges would give a true limit.
        charges = shares @ parts[:, usable].mean(axis=1)
        gains = reduce(
            np.maximum, (own @ parts - charge for own, charge in zip(shares, charges, strict=True))
        )
        best, filled = rules.fill(gains, rules.fewest)
        return float(counts @ charges + gains[best] @ filled)
    from scipy.optimize import linear_sum_assignment

    # No run needs a place beyond the best k for its kind.
    places = np.zeros(len(usable), dtype=np.int64)
    for own in shares:
        best, filled = rules.fill(own @ parts, rules.fewest)
        places[best] = np.maximum(places[best], filled)
    scores = np.repeat(shares, counts, axis=0) @ np.repeat(parts, places, axis=1)
    return float(scores[linear_sum_assignment(scores, maximize=True)].sum())
