"""The paper's Theorem 1.1: at most k runs, from weights that are shrunk before they are rounded.

Weights x times s have the value Φ_p / s. With high probability the loop's runs then cost at most

    (1 + ε) s cost(x) + (12 d/γ + 2 d/κ) c,

where c is the dearest candidate's cost. The number of runs is such a cost, with c = 1.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.bundles import squared_lengths
from .._base.call import Call
from .._base.types import Floats, Integers
from .._constraints.rules import Rules
from .._problem.problem import Problem
from .._relaxation.approximate_design import ApproximateDesign
from . import tuning
from .loop import Rounding, run_loop
from .parameters import exchange_parameters


class Fitted(NamedTuple):
    """Runs within the limits, their value, and the `rounding` that gave them, the best of so many.

    They are all of its runs, unless no rounding of finite value fitted.
    """

    indices: Integers
    value: float
    rounding: Rounding
    roundings: int

    @classmethod
    def of(cls, rounding: Rounding, roundings: int = 1) -> "Fitted":
        return cls(rounding.indices, rounding.value, rounding, roundings)


def round_within_limits(
    problem: Problem, approximate: ApproximateDesign, eps: float, seed: int, call: Call, *, trace: bool
) -> Fitted:
    """Rounds until runs fit, within 1 + eps of the unshrunken weights' value, or keeps the best that fit.

    If the theorem asks for more shrinking than eps allows, the first rounding has none. Each one after it is
    shrunk by a part of the last one's excess, so that their sizes come to scatter about the limits.
    """
    rules, goal = problem.spec.rules.sized(problem.k), (1 + eps) * approximate.value
    shares, least_eps = _shares(rules, approximate.indices), tuning.LOOP_SHARE * eps
    shrink = theorems_shrink(approximate, shares, least_eps)
    shrink = shrink if (1 + eps) * shrink >= 1 + least_eps else 1
    best: tuple[bool, float, Rounding] | None = None
    for count in range(1, tuning.most_roundings(problem.width) + 1):
        own_eps = max(eps * shrink - (1 - shrink), least_eps)
        rounding = run_loop(approximate, own_eps, seed + count - 1, call, trace=trace, shrink=shrink)
        value = rounding.value
        load = float(
            shares[:, np.searchsorted(approximate.indices, rounding.indices)].sum(axis=1).max(initial=0)
        )
        unfit = value == math.inf or rules.breach(rounding.indices, complete=False) is not None
        if not unfit and value <= goal:
            return Fitted.of(rounding, count)
        # Of those that do not fit, the nearest needs the fewest runs dropped.
        own = (unfit, load + (value == math.inf) * len(rounding.indices) if unfit else value, rounding)
        best = own if best is None or own[:2] < best[:2] else best
        shrink = tuning.next_shrink(shrink, load, count)
    assert best is not None
    indices = _trimmed(problem, rules, best[2].indices)
    return Fitted(indices, problem.value(indices), best[2], count)


def theorems_shrink(approximate: ApproximateDesign, shares: Floats, eps: float) -> float:
    """The largest s for which the bound above is within every limit. It is below 0 for a small k.

    `shares` has a row for each limit, with the part of it that a run of each candidate takes.
    """
    width = approximate.rows.shape[-1]
    parameters = exchange_parameters(width, approximate.objective.p, eps, approximate.weights)
    room = 1 - (12 * width / parameters.gamma + 2 * width / parameters.kappa) * shares.max(axis=1)
    used = (1 + eps) * np.maximum(shares @ approximate.weights, 1e-100)
    return float((room / used).min(initial=1))


def shrunken_start(approximate: ApproximateDesign, seed: int, call: Call) -> Integers | None:
    """One rounding for the search, or None if k is too small for it to be any good. It is for single rows.

    The ε is the smallest that the theorem allows for this k: the one with k γ ε = 12 d.
    """
    k, width, objective = approximate.size, approximate.rows.shape[-1], approximate.objective
    if k < 1 or objective.nuisance or objective.base.size or approximate.rows.ndim > 2:
        return None
    eps = min(72 * width * max(objective.p, 1) / k, math.sqrt(72 * width / k))
    if eps > tuning.MOST_SHRUNKEN_EPS:
        return None
    shrink = theorems_shrink(approximate, np.full((1, len(approximate.weights)), 1 / k), eps)
    return run_loop(approximate, eps, seed, call, shrink=shrink).indices


def _shares(rules: Rules, indices: Integers) -> Floats:
    """For k and for each budget, the part of it that a run of each of these candidates takes."""
    rows = [limit.amounts[indices] / limit.upper[0] for limit in rules.limits if limit.upper[0] > 0]
    rows += [np.full(len(indices), 1 / rules.k)] if rules.k else []
    return np.reshape(rows, (len(rows), len(indices)))


def _trimmed(problem: Problem, rules: Rules, runs: Integers) -> Integers:
    """Drops runs until the rest fit: each time the one that is missed least, for the room that it frees."""
    objective = problem.objective
    while rules.breach(runs, complete=False):
        freed = np.full(len(runs), 1 / len(runs) if rules.k and len(runs) > rules.k else 0.0)
        for limit in rules.limits:
            if limit.breach(runs, complete=False):
                freed += limit.amounts[runs] / limit.totals(runs)[0]
        missed, rows = np.ones(len(runs)), problem.rows(runs)
        if spectrum := objective.exact_spectrum(rows):
            # Exact for A, and in the right order for D. A run of leverage 1 alone holds up a direction.
            spare = 1 - squared_lengths(rows @ spectrum.whitener)
            scores = squared_lengths(rows @ spectrum.gradient_factor(min(objective.p, tuning.DROPPING_POWER)))
            missed = np.where(spare > 1e-9, scores / np.maximum(spare, 1e-9), 1e100)
        helpful = np.flatnonzero(freed > 1e-100)
        runs = np.delete(runs, helpful[np.argmin(missed[helpful] / freed[helpful])])
    return runs
