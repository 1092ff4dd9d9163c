"""From a problem to its best design and its bounds: the search, any proof, the tie-break, and the order."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from .._base.call import Call
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats
from .._bounds.bounds import RowBounds
from .._bounds.branch_and_bound.tree import ByTree
from .._bounds.lists import ListBounds
from .._bounds.region import RegionBounds
from .._bounds.relaxation.blocks import own_levels, relaxed_blocks
from .._bounds.tuning import PROOF_PARTS, root_work
from .._factors.regions.settling import settled
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.shuffles import reassigned, shuffled_blocks
from . import tuning
from .aliasing import least_aliasing
from .best import BestOfRows, BestPoints, Design
from .improvers.refinement import gathered
from .plan import bounds_of, plan
from .search import Search
from .ties.tie_break import least_aliased
from .ties.tuning import TIME_SHARE, tie_work


class Solution(NamedTuple):
    """The `runs` are whole, and in their units' order. `best` and `bounds` can start a larger problem. The
    alias criterion has its `trade_off`."""

    runs: Runs
    bounds: RowBounds
    status: Status
    best: BestOfRows
    trade_off: Floats | None = None


def solve(
    problem: Problem,
    call: Call,
    seed: int,
    eps: float | None,
    effort: float,
    smaller: Solution | None = None,
    *,
    prove: bool = False,
) -> Solution:
    """`smaller` is that of the same problem with fewer runs."""
    strata, goal, limit = problem.spec.strata, eps or OPTIMAL_GAP, call.time_limit
    solved, wide = problem.as_solved, problem.spec.wide
    call.time_limit -= min(tie_work(solved, effort, at_the_bound=False), TIME_SHARE * limit)
    call.time_limit *= tuning.UNALIASED_SHARE if wide else 1
    search = proven if prove else partial(_searched, smaller=smaller)
    best, bounds, status = search(solved, call, seed, goal, effort)
    call.time_limit = limit
    runs, order = best.runs()
    work = tie_work(solved, effort, at_the_bound=status == Status.WITHIN_EPS and not eps)
    tied, trade_off = runs if solved.pattern else least_aliased(solved, runs, call, seed, work), None
    if wide:
        widened = presolve(
            wide, problem.k and problem.k + problem.spec.extra_runs, call, whole_runs=True
        ).as_solved
        least, trade_off = least_aliasing(
            solved, widened, best, None if tied is runs else tied, call, seed, effort
        )
        tied, order = least.runs()
        status = Status.EFFORT_SPENT if limit == math.inf else Status.TIME_LIMIT
    runs = tied.after(solved.spec)
    if solved.spec.strata:
        units, rng = solved.spec.strata.units, np.random.default_rng([seed, 5])
        given = problem.spec.places is not None
        runs = runs.in_order(
            problem.spec,
            order[reassigned(units, rng) if given else shuffled_blocks(units.blocks, rng, runs_too=False)],
        )
    elif strata:
        runs = runs.in_order(problem.spec, _shuffle(len(runs.indices), seed))
        if strata.loaded and not runs.members:
            runs = runs._replace(rows=problem.spec.code(runs.settings))
    return Solution(runs, bounds, status, best, trade_off)


def proven(
    problem: Problem, call: Call, seed: int, goal: float, effort: float
) -> tuple[BestOfRows, RowBounds, Status]:
    """The search's design is the tree's incumbent. It gets more than its usual work if the tree fails."""
    call.begin_part(0, PROOF_PARTS)
    call.reserve = _closing_seconds(problem, call)
    bounds = ListBounds(problem, call, entering=tuning.shortlist_length(problem))
    search = Search(problem, bounds, call, seed, goal, min(effort, 1), brief=True)
    best, status = cast(BestOfRows, search.best), Status.EFFORT_SPENT
    if search.run() != Status.WITHIN_EPS:
        bounds.tighten_usefully(best.value, bounds.relaxation.work + root_work(effort, call.time_limit))
    call.begin_part(0, 1)
    tree = ByTree(problem, bounds.relaxation, bounds.ranked, best.design, call)
    finished = tree.run(goal, effort, call)
    best.offer(tree.runs)
    if not finished and (effort > 1 or call.time_limit < math.inf):
        call.begin_part(PROOF_PARTS - 1, PROOF_PARTS)
        status = search.resume(effort)
    bounds.offer(best.design, best.value)
    bounds.add_proofs([(tree.bound, "branch and bound")], tree.nodes, problem.stated_value(best.value))
    return best, bounds, status


def _searched(
    problem: Problem, call: Call, seed: int, goal: float, effort: float, smaller: Solution | None = None
) -> tuple[BestOfRows, RowBounds, Status]:
    call.reserve = _closing_seconds(problem, call)
    bounds = bounds_of(problem, call, entering=tuning.shortlist_length(problem))
    many = (
        tuning.has_many_runs(problem)
        and not problem.pattern
        and problem.rules.caps[0] == math.inf
        and not problem.spec.strata
    )
    if many and isinstance(bounds, RegionBounds):
        return _among_a_pilots_points(problem, bounds, call, seed, goal, effort)
    if smaller:
        bounds.resume(smaller.bounds)
    known = smaller.best.design if smaller and type(smaller.best) is plan(problem).best else None
    search = Search(problem, bounds, call, seed, goal, effort, smaller=known)
    return cast(BestOfRows, search.best), bounds, search.run(_pilot(problem, call, seed))


def _pilot(problem: Problem, call: Call, seed: int) -> list[Design]:
    """Without hard factors, the best runs in blocks are often the best runs without them. Those without a
    pattern are near the best with it, unless that has mirror pairs."""
    seconds, spec, rules = tuning.PILOT_SHARE * call.remaining, problem.spec, problem.rules
    has_choice = spec.strata and not spec.strata.split and rules.capacity != rules.most
    if problem.pattern:
        has_choice = (has_choice or not spec.strata) and not problem.pattern.paired
    if not has_choice or seconds < tuning.LEAST_PILOT_SECONDS:
        return []
    problem = problem.without_pattern()
    plain = problem.without_blocks()
    if spec.strata and spec.strata.loaded and own_levels(spec.strata.units) and not problem.by_points:
        # Each run's own effect can be taken out of its rows, whatever the other runs are.
        plain = relaxed_blocks(problem, call).without_blocks()
    elif spec.constant is not None and spec.target is None and spec.lift is None and spec.p == 0:
        # D orders designs alike with the intercept and without it, and is quicker with it.
        plain = replace(plain, objective=replace(plain.objective, target=None))
    design = _searched(plain, call.part(seconds), seed, OPTIMAL_GAP, tuning.PILOT_EFFORT)[0].design
    if not spec.strata:
        return [design]
    if spec.space and problem.by_points:
        design = np.vstack([spec.required_points, design if plain.by_points else spec.space.points[design]])
    else:
        design = np.concatenate([spec.required, design])
    return [design[_shuffle(len(design), seed)]]


def _shuffle(count: int, seed: int) -> Design:
    """Sorted runs would put like settings in one block."""
    return np.random.default_rng([seed, 3]).permutation(count)


def _among_a_pilots_points(
    problem: Problem, bounds: RegionBounds, call: Call, seed: int, eps: float, effort: float
) -> tuple[BestOfRows, RowBounds, Status]:
    """Very many runs are chosen from a list: the space's own points, the support and a small design's."""
    space, spec, reserve = bounds.space, problem.spec, call.reserve
    call.reserve += call.remaining / 2 if call.time_limit < math.inf else 0
    unlimited = replace(spec, rules=replace(spec.rules, limits=()))
    small = presolve(unlimited, tuning.pilot_runs(problem) + spec.extra_runs, call, whole_runs=True)
    pilot = Search(small, RowBounds(small, call), call, seed, eps, 1)
    pilot.run()
    call.reserve = reserve
    found = settled(space.region, np.vstack([pilot.best.design, bounds.support()]))
    listed = space.at(np.vstack([space.points, found]))
    listed.listed = True
    chosen, _, status = _searched(problem.among(listed), call, seed, eps, effort)
    best = BestPoints(problem, call, np.random.default_rng(seed), lambda _: 0)
    points = listed.points[chosen.design]
    best.offer(gathered(problem, listed, points) if space.local else points)
    best.offer(points if best.value == math.inf else best.design)
    bounds.offer(best.design, best.value)
    # The list's own bound says nothing of the region.
    return best, bounds, Status.EFFORT_SPENT if status == Status.WITHIN_EPS else status


def _closing_seconds(problem: Problem, call: Call) -> float:
    """The time to keep back for grading, judged by that of reading the input or of one factorisation."""
    before = call.elapsed
    _ = problem.uniform
    dear = problem.subspace or problem.spec.unlisted or problem.spec.strata
    return tuning.CLOSING_SPECTRA * (call.elapsed - before) + (before / 2 if dear else 0)
