"""Puts the stages together, for a list or for a space that is not listed."""

from dataclasses import replace
from functools import partial

from .._base.call import Call
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._proof.region import ByRegion
from .._relaxation.working_set import WorkingSet
from .._results.design import Design
from .._search.region_search import RegionSearch
from .._search.search import Search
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
        search = RegionSearch(
            problem, space, partial(prover.bound, call=call), call, seed, goal, effort, _points(smaller)
        )
        status = search.run()
        runs = Runs.in_space(space, search.points)
        evidence = Evidence.in_region(problem, prover, OPTIMAL_GAP, call, search.points)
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


def _points(search: AnySearch | None) -> Floats | None:
    return search.points if isinstance(search, RegionSearch) else None
