"""Budgets and quotas, in the form that the core reads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from .linear_limit import LinearLimit
from .restating import magnified
from .rules import Rules


class ListedBudget(NamedTuple):
    """A budget, for the candidates of a short list."""

    costs: Floats
    limit: float
    slopes: Floats = np.zeros(0)
    strides: Integers = np.zeros(0, dtype=np.int64)


class ListedQuota(NamedTuple):
    """A quota, for the candidates of a short list and the groups that they are in."""

    groups: Integers
    least: Integers
    most: Integers
    strides: Integers = np.zeros(0, dtype=np.int64)

    @classmethod
    def of(cls, limit: LinearLimit, members: Integers | None, most_runs: float) -> "ListedQuota":
        """Any `members` hold feasible weights, so a group that none of them is in needs no runs."""
        present, groups = np.arange(len(limit.lower)), limit.groups
        if members is not None:
            present, groups = np.unique(groups[members], return_inverse=True)
        most = np.minimum(limit.upper[present], most_runs + 1)
        return cls(groups, limit.lower[present].astype(np.int64), most.astype(np.int64))


class CoreLimits(NamedTuple):
    """As `Limits` in the core describes them, for a list of this `size` or else for a region."""

    size: int
    budgets: list[ListedBudget]
    quotas: list[ListedQuota]
    fixed_size: bool
    prices: Floats = np.zeros(0)

    @classmethod
    def of(cls, rules: Rules, members: Integers | None = None, prices: Floats | None = None) -> "CoreLimits":
        """For all the candidates, or for `members` that hold feasible weights. Those pay any `prices`."""
        some = slice(None) if members is None else members
        budgets = [
            ListedBudget(*magnified(limit.amounts[some], limit.upper[0], rules.most))
            for limit in rules.limits
            if limit.is_budget
        ]
        quotas = [ListedQuota.of(limit, members, rules.most) for limit in rules.limits if not limit.is_budget]
        charges = np.zeros(0) if prices is None else rules.charges(prices, some)
        return cls(len(rules.caps[some]), budgets, quotas, rules.k is not None, charges)

    @classmethod
    def in_region(cls, rules: Rules) -> "CoreLimits":
        limits = cls(0, [], [], rules.k is not None)
        for limit in rules.limits:
            form = limit.form
            assert form is not None
            if limit.is_budget:
                limits.budgets.append(ListedBudget(form.amounts, limit.upper[0], form.slopes, form.strides))
            else:
                quota = ListedQuota.of(replace(limit, groups=form.groups), None, rules.most)
                limits.quotas.append(quota._replace(strides=form.strides))
        return limits
