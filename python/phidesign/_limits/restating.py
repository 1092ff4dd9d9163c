"""The same rules, in a form that does not strain the solvers' tolerances.

Three runs at about 1,000,000 each, under a limit of 3,000,003, are three runs at about 0 under a limit of 3.
A solver can tell the designs apart only in the second form.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._base.types import Floats
from .linear_limit import LinearLimit
from .rules import Rules

# A budget is restated if what every design must spend leaves less than this share of it.
TIGHT = 0.01


def restated(rules: Rules, *, whole: bool) -> Rules:
    """Rules that allow the same weights, or just the same designs if runs are `whole`."""
    if not rules.limits:
        return rules
    rules = replace(rules, limits=tuple(_filled(limit, rules, whole=whole) for limit in rules.limits))
    if whole and rules.k:
        implied = [_unavoidable(limit, rules, rules.k) for limit in rules.limits if limit.is_budget]
        rules = replace(rules, limits=(*rules.limits, *filter(None, implied)))
    counts = [limit for limit in rules.limits if not limit.is_budget]
    if rules.k is not None:
        counts.append(LinearLimit.of_size("k", len(rules.caps), rules.k, rules.k))
    limits = list(rules.limits)
    for place, limit in enumerate(limits):
        if limit.is_budget:
            options = [_less_shares(limit, count, rules) for count in counts]
            limits[place] = min(options, key=lambda option: option.upper[0], default=limit)
    return replace(rules, limits=tuple(limits))


def _filled(quota: LinearLimit, rules: Rules, *, whole: bool) -> LinearLimit:
    """A quota is exact where k leaves no room in it, or a budget leaves none for one more whole run."""
    if quota.is_budget:
        return quota
    if quota.lower.sum() == rules.k:
        return replace(quota, upper=quota.lower)
    if quota.upper.sum() == rules.k:
        return replace(quota, lower=quota.upper)
    for budget in rules.limits:
        if whole and budget.is_budget:
            shares = _least_costs(budget, quota, rules)
            left = budget.upper[0] - shares @ quota.lower
            if left < TIGHT * budget.upper[0]:
                full = shares > 2 * max(left, 0) + 1e-12 * budget.upper[0]
                quota = replace(quota, upper=np.where(full, quota.lower, quota.upper))
    return quota


def _unavoidable(budget: LinearLimit, rules: Rules, k: int) -> LinearLimit | None:
    """The quota that a budget implies, if it leaves far too little to do without a run of the cheapest."""
    # The cheapest design and the quota must count the same runs: the whole ones that the other rules allow.
    rules = replace(rules, caps=np.floor(rules.ceiling))
    order, runs = rules.fill(-budget.amounts, 1)
    if runs.sum() < k:
        return None
    left = max(budget.upper[0] - budget.amounts[order] @ runs, 0) + 1e-12 * budget.upper[0]
    cheap = budget.amounts < budget.amounts[order[runs > 0][-1]] - left / TIGHT**2
    taken = float(rules.caps[cheap].sum())
    if not 0 < taken < k:
        return None
    sizes, labels = np.array([k - taken, taken]), ("others", "cheapest")
    return LinearLimit(budget.name, cheap.astype(np.int64), np.ones(len(cheap)), sizes, sizes, labels)


def _least_costs(budget: LinearLimit, count: LinearLimit, rules: Rules) -> Floats:
    """The least cost in each group, with 0 for one whose candidates are all ruled out."""
    least = np.full(len(count.lower), math.inf)
    np.minimum.at(least, count.groups, np.where(rules.caps > 0, budget.amounts, math.inf))
    return np.where(least < math.inf, least, 0)


def _less_shares(budget: LinearLimit, count: LinearLimit, rules: Rules) -> LinearLimit:
    """Takes each group's least cost out of its runs' costs, and out of the limit, where its size is fixed."""
    shares = _least_costs(budget, count, rules) * (count.lower == count.upper)
    if shares @ count.lower <= (1 - TIGHT) * budget.upper[0]:
        return budget
    spent = sum(Fraction(share) * int(runs) for share, runs in zip(shares, count.lower, strict=True))
    amounts = np.maximum(budget.amounts - shares[count.groups], 0)
    return replace(budget, amounts=amounts, upper=np.array([float(Fraction(budget.upper[0]) - spent)]))


def magnified(costs: Floats, limit: float, most_runs: float) -> tuple[Floats, float]:
    """A budget that allows the same whole runs, with differences that single precision can see.

    If the costs and the limit are all near multiples of the least cost, the remainders only break ties
    between equal sums of multiples. They do that just as well when the multiples are of something smaller.
    """
    amounts, unit = np.append(costs, limit), float(costs.min(where=costs > 0, initial=math.inf))
    if not limit < 1e6 * unit < math.inf:
        return costs, limit
    multiples = np.round(np.minimum(amounts, 2 * limit + unit) / unit)
    remainders = np.where(multiples > multiples[-1], 0, amounts - multiples * unit)
    spread = float(np.abs(remainders[:-1]).max())
    smaller = 2 * (spread * min(most_runs, multiples[-1]) + abs(remainders[-1]))
    if not spread or smaller > TIGHT * unit:
        return costs, limit
    amounts = multiples * smaller + remainders
    return amounts[:-1], float(amounts[-1])
