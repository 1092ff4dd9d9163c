"""Checks `replicates`, `include` and `constraints`, and turns them into rules."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from .._base import checks, magnitudes
from .._base.call import Call
from .._base.errors import InputError, InputTypeError, arg
from .._base.types import EPSILON, Floats, Integers
from .._candidates.bundling import Bundles
from .._candidates.candidates import Candidates
from .._candidates.labels import RowLabels
from .._candidates.space import SpaceCandidates
from .._candidates.structured.listing import Listing
from .._limits.budget_and_quota import Budget, Quota
from .._limits.linear_limit import LinearLimit
from .region_limits import linear_costs, read_form, with_cheapest

Limited: TypeAlias = Candidates | Bundles | Listing

# Costs such as 0.1 + 0.2 pass a limit of 0.3 by rounding alone, so a limit is raised by such a share.
LEAST_ROUNDING, MOST_ROUNDING = 4 * EPSILON, 1e-12


def read_caps(replicates: Any, rows: RowLabels) -> Floats:
    """The most runs that each candidate may have."""
    replicates, size = rows.align(replicates, "replicates"), rows.size
    if isinstance(replicates, bool | np.bool_):
        return np.broadcast_to(math.inf if replicates else 1.0, size)
    wanted = "True, False, a whole number from 1 up, or a whole number from 0 up for each candidate"
    numeric = replicates is not None and not isinstance(replicates, str)
    if not numeric or (given := checks.real_array(replicates, "replicates")).ndim > 1:
        raise InputTypeError(f"{arg('replicates')} must be {wanted}; got {replicates!r:.60}.")
    if np.asarray(replicates).dtype == bool:
        raise InputTypeError(
            "replicates is an array of True and False, which could mean two things. Give the most runs "
            "of each candidate, as in numpy.where(mask, numpy.inf, 1)."
        )
    caps = np.array(given, dtype=np.float64)
    if caps.ndim:
        checks.require_length(caps, size, "replicates")
    for place in np.flatnonzero(~(caps >= 1 - caps.ndim) | (caps != np.floor(caps)))[:1]:
        where = f" for candidate {place}" if caps.ndim else ""
        raise InputError(f"{arg('replicates')} must be {wanted}; got {caps.flat[place]:g}{where}.")
    return np.broadcast_to(caps, size)


def listed(constraints: Any) -> tuple[Budget | Quota, ...]:
    if constraints is None:
        return ()
    single = isinstance(constraints, str | Mapping) or not isinstance(constraints, Iterable)
    items = (constraints,) if single else tuple(constraints)
    for item in items:
        if not isinstance(item, Budget | Quota):
            raise InputTypeError(
                f"{arg('constraints')} must be a list of phidesign.Budget and phidesign.Quota; it has "
                f"{item!r:.60}."
            )
    return items


def read_limits(constraints: tuple[Budget | Quota, ...], candidates: Limited) -> tuple[LinearLimit, ...]:
    return tuple(
        (_budget if isinstance(item, Budget) else _quota)(item, _called(item, place), candidates)
        for place, item in enumerate(constraints)
    )


def read_region_limits(
    constraints: tuple[Budget | Quota, ...], space: SpaceCandidates, call: Call
) -> tuple[tuple[LinearLimit, ...], SpaceCandidates]:
    """For a space that is not listed. It comes back with the points that the limits need."""
    named, forms, limits = {_called(item, place): item for place, item in enumerate(constraints)}, {}, []
    for name, item in named.items():
        given = item.costs if isinstance(item, Budget) else item.groups
        forms[name] = read_form(given, name, space, costs=isinstance(item, Budget))
    space = with_cheapest(space, forms, call)
    for name, item in named.items():
        groups, amounts = forms[name].at(space.points)
        if isinstance(item, Budget):
            limit = _budget(replace(item, costs=np.maximum(amounts, 0)), name, space)
        else:
            limit = _counted(item, name, forms[name].labels, groups)
        limits.append(replace(limit, form=forms[name]))
    return tuple(limits), space


def _called(item: Budget | Quota, place: int) -> str:
    """What messages call it."""
    kind, given = type(item).__name__, item.costs if isinstance(item, Budget) else item.groups
    where = f"on {given!r} (constraints[{place}])" if isinstance(given, str) else f"in constraints[{place}]"
    return arg("constraints", place, f"the {kind} {where}")


def _size(candidates: Limited) -> int:
    return candidates.size if isinstance(candidates, Listing) else candidates.pool.size


def _values(given: Any, name: str, candidates: Limited) -> Any:
    """What is given, named or computed."""
    return candidates.column(given, name) if isinstance(given, str) or callable(given) else given


def _budget(budget: Any, name: str, candidates: Limited) -> LinearLimit:
    if isinstance(candidates, SpaceCandidates) and isinstance(budget.costs, str):
        values = linear_costs(budget.costs, candidates.region).at(candidates.points)[1]
    else:
        values = _values(budget.costs, name, candidates)
    size, counting = _size(candidates), None
    per = None if budget.per is None else checks.choice(budget.per, f"per of {name}", ("row", "bundle"))
    if not isinstance(candidates, Bundles):
        if per == "bundle":
            raise InputError(f"There are no bundles for {name} to count. Name their column as the bundle.")
        costs = _costs(candidates.row_labels.align(values, name), size, name)
    else:
        values, by_row = candidates.row_labels.as_given(values, name)
        costs = _costs(values, len(candidates.owners) if by_row else size, name)
        if by_row:
            costs, counting = candidates.costs(costs, per, name)
        elif per == "row":
            costs, counting = candidates.costs(costs[candidates.owners], per, name)
    limit = checks.not_negative(budget.limit, f"The limit of {name}")
    upper = np.array([_with_rounding(limit, costs)])
    return LinearLimit(name, np.broadcast_to(np.int64(0), size), costs, np.zeros(1), upper, None, counting)


def _costs(values: Any, size: int, name: str) -> Floats:
    costs = np.array(checks.real_array(values, f"The costs of {name}"), dtype=np.float64)
    checks.require_length(costs, size, f"The costs of {name}")
    for index in np.flatnonzero(~((costs >= 0) & (costs < magnitudes.LARGEST_COST)))[:1]:
        raise InputError(
            f"The costs of {name} must be finite and 0 or more; candidate {index} has {costs[index]}. "
            "Correct it, or leave that candidate out."
        )
    return costs


def _with_rounding(limit: float, costs: Floats) -> float:
    """The limit, raised by too little to pay for the step from any cost to the next."""
    if limit < 2**53 and not (costs % 1).any():
        return limit if math.ceil(limit) - limit > MOST_ROUNDING * limit else float(round(limit))
    levels = np.unique(costs)
    steps = np.diff(levels)
    step = float(steps.min(where=steps > LEAST_ROUNDING * levels[1:], initial=math.inf))
    return limit + min(max(step / 4, LEAST_ROUNDING * limit), MOST_ROUNDING * limit)


def _quota(quota: Any, name: str, candidates: Limited) -> LinearLimit:
    values = candidates.row_labels.align(_values(quota.groups, name, candidates), name)
    return _counted(quota, name, *checks.grouped(values, _size(candidates), f"The groups of {name}"))


def _counted(quota: Quota, name: str, labels: tuple[Hashable, ...], groups: Integers) -> LinearLimit:
    if quota.at_least is None and quota.at_most is None:
        raise InputError(f"There is no limit on {name}. Give it at_least, at_most or both.")
    lower = _per_group(quota.at_least, 0, labels, f"at_least of {name}")
    upper = _per_group(quota.at_most, math.inf, labels, f"at_most of {name}")
    for group in np.flatnonzero(lower > upper)[:1]:
        raise InputError(
            f"For group {labels[group]!r}, {name} has at_least = {lower[group]:.0f} above "
            f"at_most = {upper[group]:.0f}. Lower the one or raise the other."
        )
    return LinearLimit(name, groups, np.broadcast_to(1.0, len(groups)), lower, upper, labels)


def _per_group(limit: Any, default: float, labels: tuple[Hashable, ...], name: str) -> Floats:
    def checked(value: Any) -> float:
        unlimited = value is None or (isinstance(value, float) and value == default)
        return default if unlimited else checks.count(value, name, least=0)

    if not hasattr(limit, "items"):
        return np.full(len(labels), checked(limit), dtype=np.float64)
    limits = np.full(len(labels), default, dtype=np.float64)
    places = {label: place for place, label in enumerate(labels)}
    for label, value in limit.items():
        if label not in places:
            raise InputError(
                f"{name} names the group {label!r}, which no candidate is in. "
                f"The groups are {checks.some_of(labels)}."
            )
        limits[places[label]] = checked(value)
    return limits
