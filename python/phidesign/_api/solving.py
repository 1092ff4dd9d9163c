"""Puts the stages together, for a list or for a space that is not listed, in blocks or not."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._analysis.run_order import block_order
from .._base.call import Call
from .._base.checks import Seeds
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats, Integers
from .._bounds.branch_and_bound.tree import ByTree
from .._bounds.provers import best_bound
from .._bounds.region import ByRegion
from .._bounds.region_strata import ByRegionStrata
from .._bounds.relaxation.rank import solved_rank_bound
from .._bounds.relaxation.tuning import GRADED_RANK_GAP
from .._bounds.relaxation.working_set import WorkingSet
from .._bounds.strata import ByStrata
from .._bounds.tuning import FIRST_GAP, PROOF_PARTS, STRATA_SHARE, root_work
from .._candidates.space import SpaceCandidates
from .._factors.regions.settling import settled
from .._factors.tables.table import take_rows
from .._limits.conflicts import NO_RUNS
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.strata import Strata
from .._results.design import Design
from .._solve import tuning
from .._solve.block_search import BlockSearch
from .._solve.improvers.local_refinement import gathered
from .._solve.region_search import RegionSearch
from .._solve.search import Search
from .._solve.ties.tie_break import least_aliased
from .._solve.ties.tuning import TIME_SHARE, tie_work
from .grading import Evidence, grade

AnySearch = Search | RegionSearch


def search_and_grade(
    problem: Problem,
    call: Call,
    seeds: Seeds,
    eps: float | None,
    effort: float,
    smaller: AnySearch | None = None,
    *,
    prove: bool = False,
) -> tuple[Design, AnySearch | None]:
    """`smaller` is a finished search of the same problem with fewer runs."""
    spec, goal, seed = problem.spec, eps or OPTIMAL_GAP, seeds.drawn
    search: AnySearch | None = None
    solved = problem if spec.strata and spec.strata.units.matters else _unblocked(problem)
    limit = call.time_limit
    call.time_limit -= min(tie_work(solved, effort, at_the_bound=False), TIME_SHARE * limit)
    if prove:
        runs, evidence, status = search_and_prove(problem, call, seed, goal, effort)
    elif solved.spec.strata:
        runs, evidence, status = _in_blocks(problem, solved.spec.strata, call, seed, goal, effort)
    else:
        runs, evidence, status, search = _without_blocks(solved, call, seed, goal, effort, smaller)
    call.time_limit = limit
    work = tie_work(solved, effort, at_the_bound=status == Status.WITHIN_EPS and not eps)
    runs = least_aliased(solved, runs, call, seed, work)
    if solved.spec.strata:
        runs = _in_order(runs, block_order(solved.spec.strata.units, seed))
    elif spec.strata:
        runs = _shuffled(runs, seed)
    runs = runs.after(spec.extra)
    if spec.space and spec.extra:
        runs = runs._replace(original=runs.original.reset_index(drop=True))
    design = grade(problem, runs, evidence, status, call, seed=seeds.stated, searched=True)
    # The gap of the whole is narrower than that within a subspace, which is what the search saw.
    if design.status != Status.OPTIMAL and design.value <= design.bound * (1 + (eps or 0)):
        design = replace(design, status=Status.WITHIN_EPS)
    return design, search


def search_and_prove(
    problem: Problem, call: Call, seed: int, goal: float, effort: float
) -> tuple[Runs, Evidence, Status]:
    """The search's design is the tree's incumbent. It gets more than its usual work if the tree fails."""
    call.begin_part(0, PROOF_PARTS)
    search = Search(problem, call, seed, goal, min(effort, 1), brief=True)
    if search.run() != Status.WITHIN_EPS:
        search.tighten_usefully(search.relaxation.work + root_work(effort, call.time_limit))
    call.begin_part(0, 1)
    tree, status = ByTree(problem, search.relaxation, search.ranked, search.runs, call), Status.EFFORT_SPENT
    finished = tree.run(goal, effort, call)
    search.offer(tree.runs)
    if not finished and (effort > 1 or call.time_limit < math.inf):
        call.begin_part(PROOF_PARTS - 1, PROOF_PARTS)
        status = search.resume(effort)
    search.relaxation.offer_design(search.runs, search.value)
    evidence = Evidence.in_pool(problem, search.relaxation.outcome(), OPTIMAL_GAP, call, search.rank_bound)
    provers, best = [*evidence.provers, tree], problem.stated_value(search.value)
    evidence = replace(evidence, provers=provers, nodes=tree.nodes, best_known=best)
    return Runs.at(problem.spec, problem.whole_design(search.runs)), evidence, status


def evidence_alone(problem: Problem, call: Call) -> Evidence:
    """For a design that was made elsewhere."""
    if space := problem.spec.unlisted:
        return Evidence.in_region(problem, region_prover(problem, space, call), OPTIMAL_GAP, call)
    if strata := problem.spec.strata:
        prover = ByStrata(problem, strata, call)
        prover.working_set.solve(OPTIMAL_GAP / 4)
        prover.certify(call)
        return Evidence.in_strata(problem, strata, prover, OPTIMAL_GAP, call)
    working_set = WorkingSet(problem, call)
    working_set.solve(OPTIMAL_GAP / 4)
    bound = solved_rank_bound(problem, working_set.approximate, call, GRADED_RANK_GAP, working_set.work)
    return Evidence.in_pool(problem, working_set.outcome(), OPTIMAL_GAP, call, bound)


def region_prover(
    problem: Problem, space: SpaceCandidates, call: Call, tol: float = FIRST_GAP, patience: float = 1
) -> ByRegion:
    if strata := problem.spec.strata:
        return ByRegionStrata(problem, strata, space, call, tol, patience)
    return ByRegion(problem, space, call, tol, patience)


def _without_blocks(
    problem: Problem, call: Call, seed: int, goal: float, effort: float, smaller: AnySearch | None
) -> tuple[Runs, Evidence, Status, AnySearch]:
    search: AnySearch
    if space := problem.spec.unlisted:
        call.reserve = call.elapsed / 2
        prover = ByRegion(problem, space, call)
        if tuning.has_many_runs(problem) and problem.rules.caps[0] == math.inf:
            points, status, search = _weigh_a_pilot(problem, space, prover, call, seed, goal, effort)
        else:
            bound, known = partial(prover.bound, call=call), _points(smaller)
            search = RegionSearch(problem, space, bound, call, seed, goal, effort, known)
            status, points = search.run(), search.points
        evidence = Evidence.in_region(problem, prover, OPTIMAL_GAP, call, points)
        return Runs.in_space(space, points), evidence, status, search
    search = Search(
        problem, call, seed, goal, effort, smaller=smaller if isinstance(smaller, Search) else None
    )
    status = search.run()
    evidence = Evidence.in_pool(problem, search.relaxation.outcome(), OPTIMAL_GAP, call, search.rank_bound)
    return Runs.at(problem.spec, problem.whole_design(search.runs)), evidence, status, search


def _in_blocks(
    problem: Problem, strata: Strata, call: Call, seed: int, goal: float, effort: float
) -> tuple[Runs, Evidence, Status]:
    call.reserve = call.elapsed / 2
    if space := problem.spec.unlisted:
        evidence = Evidence.in_region(problem, region_prover(problem, space, call), OPTIMAL_GAP, call)
        entering = NO_RUNS
    else:
        prover = ByStrata(problem, strata, call, count := tuning.block_leaders(problem))
        weights = prover.working_set
        weights.deadline = call.elapsed + STRATA_SHARE * call.remaining
        prover.tighten(FIRST_GAP, tuning.strata_work(problem), call)
        weights.deadline = call.time_limit - call.reserve
        entering = np.union1d(weights.certificate.ranking.entering[:count], weights.approximate.essential())
        evidence = Evidence.in_strata(problem, strata, prover, OPTIMAL_GAP, call)
    bound = partial(best_bound, evidence.provers, call=call)
    given = _unblocked_start(problem, strata, call, seed)
    search = BlockSearch(problem, strata, bound, call, seed, goal, effort, given, entering)
    status = search.run()
    assert search.runs is not None
    return search.runs, evidence, status


def _unblocked_start(problem: Problem, strata: Strata, call: Call, seed: int) -> Runs | None:
    """Without hard factors, the best runs in blocks are often the best runs without them."""
    seconds, rules = tuning.PILOT_SHARE * call.remaining, problem.rules
    if strata.split or rules.capacity == rules.most or seconds < tuning.LEAST_PILOT_SECONDS:
        return None
    plain, spec = _unblocked(problem), problem.spec
    if spec.constant is not None and spec.target is None and spec.lift is None and plain.p == 0:
        # D orders designs alike with the intercept and without it, and is quicker with it.
        plain = replace(plain, objective=replace(plain.objective, target=None))
    runs = _without_blocks(plain, call.part(seconds), seed, OPTIMAL_GAP, tuning.PILOT_EFFORT, None)[0]
    return _shuffled(runs, seed)


def _unblocked(problem: Problem) -> Problem:
    return replace(problem, spec=replace(problem.spec, strata=None)) if problem.spec.strata else problem


def _shuffled(runs: Runs, seed: int) -> Runs:
    """Sorted runs would put like settings in one block."""
    return _in_order(runs, np.random.default_rng([seed, 3]).permutation(len(runs.indices)))


def _in_order(runs: Runs, order: Integers) -> Runs:
    return Runs(runs.indices[order], runs.settings[order], runs.rows[order], take_rows(runs.original, order))


def _weigh_a_pilot(
    problem: Problem,
    space: SpaceCandidates,
    prover: ByRegion,
    call: Call,
    seed: int,
    eps: float,
    effort: float,
) -> tuple[Floats, Status, AnySearch]:
    """Very many runs are chosen as from a list: of the outline, the support and a small design's points."""
    reserve, call.reserve = (
        call.reserve,
        call.reserve + (call.remaining / 2 if call.time_limit < math.inf else 0),
    )
    pilot = RegionSearch(
        presolve(problem.spec, tuning.pilot_runs(problem), call, whole_runs=True),
        space,
        lambda _: 0,
        call,
        seed,
        eps,
        1,
    )
    pilot.run()
    call.reserve = reserve
    listed = space.at(settled(space.region, np.vstack([space.points, pilot.points, prover.support()])))
    search = Search(problem.among(listed), call, seed, eps, effort)
    status = search.run()
    points = listed.points[search.runs]
    points = gathered(problem, listed, points) if space.local else points
    # The list's own bound says nothing of the region.
    return (
        points[np.lexsort(points.T[::-1])],
        Status.EFFORT_SPENT if status == Status.WITHIN_EPS else status,
        pilot,
    )


def _points(search: AnySearch | None) -> Floats | None:
    return search.points if isinstance(search, RegionSearch) else None
