"""The pricing for plain runs in blocks, whose units differ in their shares of the strata.

A certificate is a matrix L, and for each level a matrix C for which the centre Cᵀ(u, 1) is constant in a
block. A run scores |Lᵀu|² in the first stratum and |Lᵀu − centre|² in each other. Weighted by the runs'
shares, those scores sum to <L Lᵀ, Y> or more, so the usual bound holds for them. Where blocks are not nested,
the strata combine Lᵀu and the centres in another pattern.
"""

import math
from functools import reduce

import numpy as np

from ..._base.bundles import squared_lengths
from ..._base.call import Call
from ..._base.types import EPSILON, Floats
from ..._limits.ranking import rank_candidates
from .. import tuning
from ..certificate import Certificate, normalised, proven, strongest
from ..relaxation.blocks import Stratified, with_constant


def blocked_certificate(
    relaxed: Stratified, factors: Floats, charges: Floats, gains: float, peaks: Floats
) -> Certificate:
    """From each stratum's factor for (u, 1). Each kind of unit is charged so much, and the scores of the runs
    that are chosen sum to no more than these `gains` above that."""
    problem, strata, (shares, counts) = relaxed.blocked, relaxed.strata, relaxed.strata.kinds
    required = with_constant(problem.reduced(problem.spec.rows(problem.spec.required)), 1)
    scores = shares @ np.array([squared_lengths(required @ factor) for factor in factors])
    total = float(counts @ charges + gains + (scores - charges[:, None]).max(axis=0).sum())
    parts, peaks = strata.shares.parts(factors), np.vstack([peaks, np.abs(required[:, :-1])]).max(axis=0)
    factor, centres = parts[0, :-1], -parts[1:]
    if not factor.any() or not total >= 0:
        return Certificate(factor, 0.0, centres=centres if strata.units.nested else None)
    scale = float(np.abs(normalised(problem, factor)).max() / np.abs(factor).max())
    factor, centres = factor * scale, centres * scale
    # A centre is constant in a block only to within rounding, and no difference is above the sum of them all.
    levels = zip([*strata.within[1:], strata.within[0]], centres, strict=False)
    leaks = [within[:, problem.columns] @ centre[:-1] for within, centre in levels]
    slack = math.sqrt(strata.pairs) * float(np.linalg.norm(leaks))
    slack += len(factors[0]) * EPSILON * float(np.linalg.norm(np.append(peaks, 1) @ np.abs(centres)))
    reach = max(strata.units.k, float(counts @ shares @ np.sum(strata.shares.pattern[:, 1:] ** 2, axis=1)))
    total = (scale * math.sqrt(total) + slack * math.sqrt(reach)) ** 2
    stretched, bound = proven(
        problem, factor, total, peaks * math.sqrt(max(1, 1 / strata.units.effects.noise.min()))
    )
    stretch = np.abs(stretched).max() / np.abs(factor).max()
    return Certificate(stretched, bound, centres=centres * stretch if strata.units.nested else None)


class Assignment:
    """Gives the candidates of a list to the units, as the rules allow. Any charges give a true bound."""

    def __init__(self, relaxed: Stratified, call: Call) -> None:
        self._relaxed, self._call = relaxed, call

    def price(self, factor: Floats) -> Certificate:
        relaxed, rules, (shares, counts) = self._relaxed, self._relaxed.rules, self._relaxed.strata.kinds
        factors, usable = relaxed.strata_of(factor), rules.ceiling > 0
        parts = np.array([relaxed.pool.scores(stratum, self._call) for stratum in relaxed.on_pool(factors)])
        options = [(np.array([(kind @ parts)[usable].max(initial=0) for kind in shares]), 0.0)]
        if usable.any() and (rules.limits or (rules.ceiling[usable] < rules.most).any()):
            for charges in (options[0][0], shares @ parts[:, usable].mean(axis=1))[-len(counts) :]:
                kinds = zip(shares, charges, strict=True)
                gains = reduce(np.maximum, (kind @ parts - charge for kind, charge in kinds))
                # The ranking takes scores that are not negative.
                least = float(gains.min())
                ranking = rank_candidates(rules, gains - least, 0, np.unique(relaxed.feasible_runs), None)
                options.append((charges, ranking.total + rules.most * least))
            few = rules.most <= tuning.MOST_ASSIGNED_RUNS and self._call.remaining >= tuning.ASSIGNING_SECONDS
            if len(counts) > 1 and few and not rules.limits and rules.most == counts.sum():
                options.append((np.zeros(len(counts)), self._assigned(parts)))
        found = (blocked_certificate(relaxed, factors, *option, relaxed.blocked.peaks) for option in options)
        return strongest(*found)

    def _assigned(self, parts: Floats) -> float:
        """The exact total under caps alone. No unit needs a candidate beyond the best k for its kind."""
        from scipy.optimize import linear_sum_assignment

        rules, (shares, counts) = self._relaxed.rules, self._relaxed.strata.kinds
        places = np.zeros(parts.shape[1], dtype=np.int64)
        for kind in shares:
            best, filled = rules.fill(kind @ parts, rules.fewest)
            places[best] = np.maximum(places[best], filled)
        scores = np.repeat(shares, counts, axis=0) @ np.repeat(parts, places, axis=1)
        return float(scores[linear_sum_assignment(scores, maximize=True)].sum())
