"""Puts the stages together, for a list or for a space that is not listed."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.call import Call
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats
from .._factors.settling import settled
from .._problem.pose import pose
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.space_candidates import SpaceCandidates
from .._proof.region import ByRegion
from .._relaxation.working_set import WorkingSet
from .._results.design import Design
from .._search.region_search import RegionSearch
from .._search.search import Search
from .._search.tuning import has_many_runs, pilot_runs
from .grading import Evidence, grade

AnySearch = Search | RegionSearch


def search_and_grade(
    problem: Problem,
    call: Call,
    seed: int,
    eps: float | None,
    effort: float,
    smaller: AnySearch | None = None,
) -> tuple[Design, AnySearch]:
    """`smaller` is a finished search of the same problem with fewer runs."""
    spec, goal = problem.spec, eps or OPTIMAL_GAP
    search: AnySearch
    if space := spec.unlisted:
        call.reserve = call.elapsed / 2
        prover = ByRegion(problem, space, call)
        if has_many_runs(problem) and problem.rules.caps[0] == math.inf:
            points, status, search = _weigh_a_pilot(problem, space, prover, call, seed, goal, effort)
        else:
            bound, known = partial(prover.bound, call=call), _points(smaller)
            search = RegionSearch(problem, space, bound, call, seed, goal, effort, known)
            status, points = search.run(), search.points
        runs = Runs.in_space(space, points)
        evidence = Evidence.in_region(problem, prover, OPTIMAL_GAP, call, points)
    else:
        search = Search(
            problem, call, seed, goal, effort, smaller=smaller if isinstance(smaller, Search) else None
        )
        status = search.run()
        runs = Runs.at(spec, problem.whole_design(search.runs))
        evidence = Evidence.in_pool(problem, search.relaxation.outcome(), OPTIMAL_GAP, call)
    design = grade(problem, runs, evidence, status, call)
    # The gap of the whole is narrower than that within a subspace, which is what the search saw.
    if design.status != Status.OPTIMAL and design.value <= design.bound * (1 + (eps or 0)):
        design = replace(design, status=Status.WITHIN_EPS)
    return design, search


def evidence_alone(problem: Problem, call: Call) -> Evidence:
    """For a design that was made elsewhere."""
    if space := problem.spec.unlisted:
        return Evidence.in_region(problem, ByRegion(problem, space, call), OPTIMAL_GAP, call)
    working_set = WorkingSet(problem, call)
    working_set.solve(OPTIMAL_GAP / 4)
    return Evidence.in_pool(problem, working_set.outcome(), OPTIMAL_GAP, call)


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
        pose(problem.spec, pilot_runs(problem), call, whole_runs=True), space, lambda _: 0, call, seed, eps, 1
    )
    pilot.run()
    call.reserve = reserve
    listed = space.at(settled(space.region, np.vstack([space.points, pilot.points, prover.support()])))
    search = Search(problem.among(listed), call, seed, eps, effort)
    status = search.run()
    points = listed.points[search.runs]
    # The list's own bound says nothing of the region.
    return (
        points[np.lexsort(points.T[::-1])],
        Status.EFFORT_SPENT if status == Status.WITHIN_EPS else status,
        pilot,
    )


def _points(search: AnySearch | None) -> Floats | None:
    return search.points if isinstance(search, RegionSearch) else None
