"""Finds a feasible design, or says which of the rules conflict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.types import Floats, Integers
from . import tuning
from .linear_limit import LinearLimit, apart
from .programs import Optimum, maximise
from .restating import restated
from .rules import Rules
from .whole_runs import Deadline, UndecidedError, whole_runs

# A linear program that misses by less than this may owe that to its tolerances.
CLEAR_BREACH = 1e-6
NO_RUNS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Requirements:
    """The stated rules, the runs to include, and how many more the model needs. `whole` forbids fractions."""

    rules: Rules
    included: Integers
    needed: int
    whole: bool
    deadline: Deadline

    def rest(self) -> Rules:
        """The rules for the other runs, with the model's need as one more limit."""
        rest = self.rules.after(self.included)
        if not self.needed or rest.k is not None:
            return rest
        need = LinearLimit.of_size("", len(rest.caps), self.needed, math.inf)
        return replace(rest, limits=(*rest.limits, need))

    def feasible_runs(self) -> Integers | None:
        """A feasible design, or the support of feasible weights. None if there is none."""
        rest = restated(self.rest(), whole=self.whole)
        overspent = any(limit.upper.min() < 0 for limit in rest.limits)
        if overspent or (rest.k is not None and rest.ceiling.sum() < rest.k):
            return None
        if not rest.limits:
            if not rest.k:
                return NO_RUNS
            indices, weights = rest.fill(np.zeros(len(rest.caps)), rest.fewest)
            return np.repeat(indices, weights.astype(np.int64)) if self.whole else indices[weights > 0]
        optimum = _cheapest(rest, [limit for limit in rest.limits if limit.is_budget])
        if optimum.breach > CLEAR_BREACH or not self.whole:
            return optimum.support if optimum.feasible else None
        rounded = np.repeat(optimum.support, np.round(optimum.weights).astype(np.int64))
        if not rest.breach(rounded):
            return rounded
        by_price = np.argsort(rest.charges(optimum.prices) + _costs(rest, rest.limits))
        near = np.union1d(optimum.support, by_price[: tuning.SMALL_POOL])
        runs = whole_runs(rest, near, self.deadline)
        if runs is None and len(near) < len(rest.caps):
            return whole_runs(rest, np.arange(len(rest.caps)), self.deadline)
        return runs


def _costs(rules: Rules, limits: Sequence[LinearLimit]) -> Floats:
    shares = (limit.amounts / (limit.upper[0] or 1) for limit in limits if limit.is_budget)
    return np.minimum(sum(shares, np.zeros(len(rules.caps))), 1e100)


def _cheapest(rules: Rules, budgets: list[LinearLimit]) -> Optimum:
    gains = -_costs(rules, budgets)
    known = maximise(rules, 0 * gains, NO_RUNS)
    return maximise(rules, gains, known.support) if known.feasible and budgets else known


def feasible_start(rules: Rules, included: Integers, needed: int, call: Call, *, whole: bool) -> Integers:
    """A feasible design, or the support of feasible weights; or else an error that names the conflict."""
    if breach := rules.breach(included, complete=False):
        raise InputError(f"The runs in {arg('include')} {breach}. Include fewer, or loosen that.")
    requirements = Requirements(rules, included, needed, whole, Deadline(call, tuning.FEASIBILITY_SECONDS))
    try:
        runs = requirements.feasible_runs()
    except UndecidedError as error:
        raise InputError(str(error)) from None
    if runs is None:
        _explain(_smallest_conflict(requirements))
    return runs


def _smallest_conflict(requirements: Requirements) -> Requirements:
    """Drops each demand in turn, and leaves it out if the rest still conflict."""

    def unless_needed(fewer: Requirements) -> Requirements:
        try:
            return fewer if fewer.feasible_runs() is None else requirements
        except UndecidedError:
            return requirements

    for limit in requirements.rules.limits:
        others = tuple(other for other in requirements.rules.limits if other is not limit)
        requirements = unless_needed(replace(requirements, rules=replace(requirements.rules, limits=others)))
    if not requirements.rules.limits:
        return requirements
    requirements = unless_needed(replace(requirements, included=NO_RUNS))
    requirements = unless_needed(replace(requirements, needed=0))
    requirements = unless_needed(replace(requirements, rules=requirements.rules.sized(None)))
    uncapped = np.broadcast_to(math.inf, requirements.rules.caps.shape)
    return unless_needed(replace(requirements, rules=replace(requirements.rules, caps=uncapped)))


def _explain(conflict: Requirements) -> NoReturn:
    rules = conflict.rules
    if not rules.limits:
        capacity = int(rules.caps.sum())
        cause = f"the {capacity} runs that replicates allows in all"
        if (rules.caps == 1).all():
            cause = f"the {capacity} candidates, and each may be chosen only once"
        raise InputError(
            f"{arg('k')} = {rules.k} is more than {cause}. Pass {arg('replicates', True)}, or a k of at most "
            f"{capacity}."
        )
    parts = [limit.name for limit in rules.limits]
    if rules.k is not None:
        parts.append(f"k = {rules.k}")
    if conflict.needed:
        parts.append(f"the {conflict.needed} runs that the model needs at least")
    if len(conflict.included):
        parts.append("include")
    if np.isfinite(rules.caps).any():
        parts.append("replicates, which limits the runs of each candidate")
    raise InputError(
        f"No design meets all of these: {'; '.join(parts)}. {_figures(conflict)}Loosen one of them."
    )


def _figures(conflict: Requirements) -> str:
    """The numbers that clash, where the conflict is of a simple kind."""
    rules, rest = conflict.rules, conflict.rest()
    budgets = [limit for limit in rules.limits if limit.is_budget]
    if len(budgets) == 1:
        others = replace(rest, limits=tuple(limit for limit in rest.limits if not limit.is_budget))
        if not others.limits:
            others = replace(others, limits=(LinearLimit.of_size("", len(rules.caps), 0, math.inf),))
        budget, cheapest = budgets[0], _cheapest(others, budgets)
        cost = budget.amounts[cheapest.support] @ cheapest.weights + budget.totals(conflict.included)[0]
        if cost > budget.upper[0]:
            return "The runs cost {} at least, and the limit is {}. ".format(*apart(cost, budget.upper[0]))
    if len(rules.limits) > 1 or (quota := rules.limits[0]).labels is None:
        return ""
    room = np.bincount(quota.groups, rules.caps, len(quota.lower))
    for group in np.flatnonzero(room < quota.lower)[:1]:
        label, needed = quota.labels[group], quota.lower[group]
        return f"Group {label!r} needs {needed:.0f} runs, and has room for {room[group]:.0f}. "
    least = np.maximum(quota.lower, quota.totals(conflict.included)).sum()
    if least > (rules.k or math.inf):
        return f"The groups take {least:.0f} runs at least. "
    return f"The groups take {np.minimum(quota.upper, room).sum():.0f} runs at most. "
