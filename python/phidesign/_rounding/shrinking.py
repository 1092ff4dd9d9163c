"""The paper's Theorem 1.1: at most k runs, from weights that are shrunk before they are rounded.

Weights x times s have the value Φ_p / s. With high probability the loop's runs then cost at most

    (1 + ε) s cost(x) + (12 d/γ + 2 d/κ) c,

where c is the dearest candidate's cost. The number of runs is such a cost, with c = 1.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.call import Call
from .._base.types import Floats, Integers
from .._bounds.relaxation.approximate_design import ApproximateDesign
from .._limits.rules import Rules
from .._problem.problem import Problem
from . import tuning
from .loop import Rounding, run_loop
from .parameters import exchange_parameters
from .trimming import trimmed


class Fitted(NamedTuple):
    """The `rounding` that was kept, of so many. Its last steps may have `dropped` runs to make it fit."""

    rounding: Rounding
    roundings: int = 1
    dropped: int = 0


def round_within_limits(
    problem: Problem, approximate: ApproximateDesign, eps: float, seed: int, call: Call, *, trace: bool
) -> Fitted:
    """Rounds until runs fit, within 1 + eps of the unshrunken weights' value, or keeps the best that fit.

    If the theorem asks for more shrinking than eps allows, the first rounding has none. Each one after it is
    shrunk by a part of the last one's excess, so that their sizes come to scatter about the limits.
    """
    rules, goal = problem.spec.rules.sized(problem.k), (1 + eps) * approximate.value
    shares, least_eps = _shares(rules, approximate.indices), max(tuning.LOOP_SHARE * eps, 1e-100)
    shrink = theorems_shrink(approximate, shares, least_eps)
    shrink = shrink if (1 + eps) * shrink >= 1 + least_eps else 1
    best: Rounding | None = None
    too_large: list[Rounding] = []
    for count in range(1, tuning.most_roundings(problem.width) + 1):
        loop_eps = max(eps * shrink - (1 - shrink), least_eps)
        rounding = run_loop(approximate, loop_eps, seed + count - 1, call, trace=trace, shrink=shrink)
        if rules.breach(rounding.indices, complete=False):
            if len(too_large) < tuning.MOST_TRIMMED:
                too_large.append(rounding)
        elif rounding.value <= goal:
            return Fitted(rounding, count)
        elif best is None or rounding.value < best.value:
            best = rounding
        used = shares[:, np.searchsorted(approximate.indices, rounding.indices)].sum(axis=1)
        shrink = tuning.next_shrink(shrink, float(used.max(initial=0)), count)
    # With few runs a term, a rounding that is cut down beats one that was shrunk until it fitted.
    choices = [] if best is None else [Fitted(best, count)]
    for large in too_large:
        cut = trimmed(large, approximate, rules, call)
        choices.append(Fitted(cut, count, len(large.indices) - len(cut.indices)))
    return min(choices, key=lambda fitted: fitted.rounding.value)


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
