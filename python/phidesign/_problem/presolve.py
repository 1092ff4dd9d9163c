"""Checks that a problem can be solved, and reduces it to what the solvers need."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._base import checks
from .._base.bundles import flat, stacked
from .._base.call import Call
from .._base.errors import InputError, arg, either
from .._base.machine import figure, require_memory
from .._base.span import column_lengths
from .._base.types import Integers
from .._candidates.pool.pool import Pool
from .._candidates.space import SpaceCandidates
from .._limits.conflicts import NO_RUNS, feasible_start
from .._limits.inner_point import inner_point
from .._limits.ranking import rank_candidates
from .._limits.restating import restated
from .._limits.rules import Rules
from . import tuning
from .objective import Objective
from .patterned import require_room_for_pattern
from .problem import Problem
from .specification import EVERY_TERM, Specification, compressed
from .strata import Strata
from .subspace import Subspace
from .sufficiency import (
    refuse_confounded_columns,
    refuse_hard_under_fixed,
    require_enough_blocks,
    size_of,
    supersaturated_cure,
    weak_prior,
)

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def presolve(spec: Specification, k: Any, call: Call, *, whole_runs: bool) -> Problem:
    """`whole_runs` is False if fractions of a run will do."""
    k = size_of(spec.strata.units, k) if spec.strata else k
    k = checked_size(k, spec.rules)
    require_room_for_pattern(spec, k, None)
    if spec.extra and k:
        if k <= (count := spec.extra_runs):
            raise InputError(
                f"The {count} runs in {arg('include')} leave none of k = {k} to choose. Use a larger k; or "
                "to grade them, call evaluate without include."
            )
        k -= count
    spec = spec.with_room_for(k or 0)
    stated = spec.rules.sized(k)
    if spec.extra and stated.limits and (space := spec.unlisted):
        stated = stated.after_points(space.points_of(spec.extra.settings))
    included = spec.included
    subspace = Subspace.of(spec, k or float(stated.ceiling.sum()), call)
    pool, objective = (subspace or spec).pool, (subspace or spec).objective
    objective = replace(objective, base=compressed(stacked(objective.base, flat(pool.rows(included)))))
    objective = objective if subspace else spec.reduced(objective)
    columns = np.arange(pool.width) if subspace else spec.span.columns
    needed = 0
    if spec.strata:
        _require_layout(spec, spec.strata, whole_runs=whole_runs)
    if whole_runs:
        helped = objective.base.size or objective.nuisance
        lacking = objective.lacks(objective.base[..., :0, :]) if helped else objective.width
        depth = _most_rank(pool, objective) if pool.depth > 1 and lacking > (k or 0) else pool.depth
        needed = math.ceil(lacking / depth)
        require_room_for_pattern(spec, k and k + spec.extra_runs, needed)
        _require_enough_runs(spec, k, needed, objective, depth)
    if k is None:
        require_bounded(stated, spec.space)
    elif k > stated.capacity and spec.bundles:
        raise InputError(
            f"{arg('k')} = {k} counts bundles, and not rows, but the {pool.size:,} bundles allow only "
            f"{stated.capacity:.0f} runs. Use a smaller k, or pass {arg('replicates', True)}."
        )
    elif k <= stated.capacity:
        _require_room(stated, objective.width, pool, whole_runs=whole_runs)

    region = bool(spec.unlisted)
    rules, feasible_runs = presolved_rules(stated, included, needed, call, whole=whole_runs, region=region)
    if k is None:
        _require_room(rules, objective.width, pool, whole_runs=whole_runs)
    problem = Problem(spec, k, rules, objective, columns, feasible_runs, NO_RUNS, subspace)
    return with_spanning_set(problem, call) if objective.nuisance or not rules.alike else problem


def checked_size(k: Any, rules: Rules) -> int | None:
    if k is None and not rules.limits:
        raise InputError(
            f"{arg('k')} is missing. Say how many runs to choose, as in {arg('k', 20)}, or give a "
            f"{either('Budget', arg('budget'))}."
        )
    return None if k is None else checks.count(k, "k")


def presolved_rules(
    stated: Rules, included: Integers, needed: int, call: Call, *, whole: bool, region: bool = False
) -> tuple[Rules, Integers]:
    """The rules for the runs that are left to choose, and a feasible design where one is not plain."""
    feasible_runs = NO_RUNS
    if stated.k is None or not stated.alike or len(included) or stated.capacity < stated.k:
        feasible_runs = feasible_start(stated, included, needed, call, whole=whole)
    # What holds of the points that stand in for a region need not hold of the region.
    rules = stated.after(included) if region else restated(stated.after(included), whole=whole)
    if rules.k is None:
        rules = _in_region(rules, call) if region else _sized(rules, feasible_runs)
    return rules, feasible_runs


def _most_rank(pool: Pool, objective: Objective) -> int:
    """Of any bundle, in the first scenario. Centred rows, as of a choice set, have less than their number."""
    pool, most = pool.under(0), 1
    lengths = column_lengths(pool.factor)
    for first in range(0, pool.size, tuning.RANKED_AT_ONCE):
        rows = pool.rows(np.arange(first, min(first + tuning.RANKED_AT_ONCE, pool.size))) / lengths
        values = np.linalg.svdvals(rows)
        most = max(most, int(np.sum(values > objective.dependence * values[:, :1], axis=1).max()))
        if most == pool.height:
            break
    return most


def _require_layout(spec: Specification, strata: Strata, *, whole_runs: bool) -> None:
    # What fails in one scenario fails.
    k, capacity = strata.units.k, spec.rules.capacity + spec.extra_runs
    spec, strata = spec.without_extra().under(0), strata.under(0)
    objective = spec.objective
    if spec.lift is not None and objective.target is None:
        objective = replace(objective, target=spec.span.rows.T)
    refuse_hard_under_fixed(strata, objective, spec.candidates)
    refuse_confounded_columns(spec, strata, objective)
    if capacity < k:
        raise InputError(
            f"The {'units take' if spec.places else 'blocks hold'} {k} runs, but the {spec.pool.size:,} "
            f"candidates allow only {capacity:.0f}. Pass {arg('replicates', True)}, or use "
            f"{'fewer units' if spec.places else 'fewer or smaller blocks'}."
        )
    if whole_runs:
        goal = "the model" if spec.target is None else "the target"
        require_enough_blocks(strata, objective, goal, spec.pool.depth)


def _require_enough_runs(
    spec: Specification, k: int | None, needed: int, objective: Objective, depth: int
) -> None:
    smallest = needed + len(spec.included)
    if k is None or not len(spec.included) <= k < smallest:
        return
    k, smallest = k + spec.extra_runs, smallest + spec.extra_runs
    goal = f"{objective.width} terms" if spec.goal == EVERY_TERM else spec.goal
    helps = ["included"] * bool(spec.included.size) + ["known"] * bool(spec.objective.base.size)
    given = f", given what is {' and '.join(helps)}" if helps else ""
    works = "could work" if objective.nuisance or spec.pool.depth > 1 else "works"
    readings = f" of up to {depth} independent row{'s' * (depth > 1)}" * (spec.pool.depth > 1)
    raise InputError(
        f"{arg('k')} = {k} runs{readings} cannot estimate {goal}{given}. The smallest k that {works} is "
        f"{smallest}; or use fewer terms, or give a prior, as in {weak_prior(spec.candidates)}."
        f"{supersaturated_cure(spec.candidates, k)}{spec.candidates.advice}"
    )


def _require_room(rules: Rules, width: int, pool: Pool, *, whole_runs: bool) -> None:
    """The working set holds several copies of its rows, and the search lists every run."""
    runs = int(min(rules.most, 1e300)) if whole_runs else 0
    size = "up to " * (rules.k is None) + figure(max(runs, rules.typical))
    what = f"A design of {size} runs and {width:,} terms"
    cure = "Use fewer runs, or relax with replicates, whose weights are the best shares for a large design"
    entries = width * pool.height * pool.scenarios
    require_memory(8 * (12 * entries * rules.fewest + (3 * entries + 30) * runs), what, cure)


def require_bounded(rules: Rules, space: SpaceCandidates | None = None) -> None:
    for index in np.flatnonzero(rules.ceiling == math.inf)[:1]:
        which = f"the run at {space.in_words(space.points[index])}" if space else f"candidate {index}"
        raise InputError(
            f"The problem is unbounded: {which} costs nothing, and nothing limits how often it is "
            f"run. Give {arg('k')}, give it a cost, or limit it with {arg('replicates')} or a "
            + either("Quota's at_most.", f"{arg('quota')}.")
        )


def _in_region(rules: Rules, call: Call) -> Rules:
    """Makes explicit the most runs that the limits allow anywhere: each uses some share of the budgets."""
    most = min((float(limit.upper.sum()) for limit in rules.limits if not limit.is_budget), default=math.inf)
    budgets = [(one.form, one.upper[0] or 1e-100) for one in rules.limits if one.form and one.is_budget]
    if budgets:
        slopes = np.sum([form.slopes / upper for form, upper in budgets], axis=0)
        point = inner_point(budgets[0][0].region, call, slopes)
        least = np.sum([form.amounts / upper for form, upper in budgets], axis=0).min()
        least += 0 if point is None else float(point[0] @ slopes)
        most = min(most, len(budgets) / least * (1 + tuning.CHEAPEST_MARGIN) if least > 0 else math.inf)
    if most == math.inf:
        raise InputError(
            f"Some runs of the space cost nothing, so their number has no limit. Give {arg('k')}."
        )
    return replace(rules, most=most)


def _sized(rules: Rules, feasible_runs: Integers) -> Rules:
    """Makes explicit the most runs that the rules allow."""
    rules = replace(rules, most=float(rules.ceiling.sum()))
    most = rank_candidates(rules, np.ones(len(rules.caps)), 0, np.unique(feasible_runs), None).total
    return replace(rules, most=min(rules.most, most))


def with_spanning_set(problem: AnyProblem, call: Call) -> AnyProblem:
    """Finds the spanning set, and leaves out the directions that the rules keep every design from."""
    rules = problem.rules
    feasible = np.arange(rules.fewest) if rules.alike else problem.feasible_runs
    some = problem.sample(tuning.spanning_sample(problem.width))
    spanning_set, usable = problem.spanning(np.union1d(feasible, some), call)
    weakest = problem.weakest(usable)
    objective = weakest.objective
    span = objective.span(weakest.rows(usable))
    if span.rank == problem.width:
        return replace(problem, spanning_set=spanning_set)
    if objective.target is None or span.lacks(objective.target) or weakest is not problem:
        stated = problem.spec.rules
        names = [limit.name for limit in stated.limits] + ["replicates"] * bool((stated.caps == 0).any())
        names += [f"include with k = {problem.k}"] * bool(len(problem.spec.included) and problem.k)
        raise InputError(
            f"No design can estimate {problem.spec.goal if weakest is problem else EVERY_TERM}: the "
            f"candidates that may be chosen under {' and '.join(names)} have rank {span.rank} of "
            f"{problem.width}. Loosen that, or use fewer terms."
        )
    reduced, columns = objective.on_columns(span.columns), problem.columns[span.columns]
    return replace(problem, objective=reduced, columns=columns, spanning_set=spanning_set)
