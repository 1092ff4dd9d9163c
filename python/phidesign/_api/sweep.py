"""The public `sweep`."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.types import Seed, TableLike
from .._input.criterion_names import Criterion
from .._input.matrices import POTENTIAL_SIZE
from .._input.reading import Constraints, Keywords, Nesting, OnSingular, Source
from .._input.structured.reading import read_structured
from .._models.kinds import Model
from .._problem.presolve import presolve
from .._problem.structured.problem import presolve_structured
from .._problem.units import Units
from .._results.design import Design
from .._results.sweep import Sweep
from .._solve.solving import solve
from .._solve.structured import solve_structured
from .grading import graded
from .stating import own_layout, specified
from .structured import graded_structured


def sweep(
    candidates: Source,
    ks: Iterable[int],
    criterion: Criterion = "D",
    *,
    replicates: bool | int | ArrayLike = checks.BY_CANDIDATES,
    include: ArrayLike | TableLike | None = None,
    existing: TableLike | None = None,
    prior: ArrayLike | None = None,
    target: ArrayLike | None = None,
    constraints: Constraints = (),
    model: Model = None,
    keep: str | Iterable[str] = (),
    on_singular: OnSingular = "raise",
    units: TableLike | None = None,
    blocks: Nesting = None,
    nuisance: str | None = None,
    covariance: ArrayLike | None = None,
    bundle: str | ArrayLike | None = None,
    over: TableLike | None = None,
    potential: str | None = None,
    potential_size: float = POTENTIAL_SIZE,
    center_points: int = 0,
    pure_error: int = 0,
    definitive: bool = False,
    effort: float = 1.0,
    rng: Seed | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Sweep:
    """How many runs are needed? Gives a design, with its value and bound, for each size in `ks`.

    Each size starts from the weights and the design of the one below it. So unless a constraint prevents it,
    values never rise with k, apart from a `Kernel`'s D and MI, which are for each site. The other arguments
    are those of `select`. The outermost `blocks` are taken in turn, again and again, to make up each size. Of
    `units`, each size takes the first so many.
    """
    sizes = checks.sizes(ks)
    effort = checks.positive(effort, "effort")
    call = Call.checked(threads, None, progress)
    seeds = checks.Seeds.of(rng)
    keywords = Keywords.among(locals())
    designs: list[Design] = []
    with call.running():
        if structured := read_structured(candidates, criterion, keywords, call):
            presolve_structured(structured, sizes[-1], call, whole_runs=True)
            found = None
            for place, k in enumerate(sizes):
                call.begin_part(place, len(sizes))
                posed = presolve_structured(structured, k, call, whole_runs=True)
                found = solve_structured(posed, call, seeds.drawn, None, effort, found)
                designs.append(graded_structured(posed, found, call, None, seeds.stated))
            return Sweep(tuple(designs))
        layout, solution = own_layout(candidates, keywords), None
        spec = specified(candidates, criterion, keywords, layout and layout.first(sizes[-1]), call)
        units = None if layout else Units.of(blocks)
        each = [units and units.repeated(k) for k in sizes]
        # A size that is out of range is most likely the last, and should not wait for all the others.
        last = presolve(spec.in_units(each[-1]), sizes[-1], call, whole_runs=True).spec
        for place, k in enumerate(sizes):
            call.begin_part(place, len(sizes))
            spec = last.in_units(each[place])
            if layout and k < sizes[-1]:
                spec = specified(candidates, criterion, keywords, layout.first(k), call)
                if lacking := [term for term in last.pool.names or () if term not in (spec.pool.names or ())]:
                    raise InputError(
                        f"The first {k} units lack some levels, so they cannot estimate "
                        f"{checks.some_of(lacking, 3)}. Use larger sizes in {arg('ks')}, or put a unit of "
                        "every level first."
                    )
            problem = presolve(spec, k, call, whole_runs=True)
            # The kinds of unit, and so the candidates at them, differ between the sizes.
            smaller = None if layout and layout.modelled else solution
            solution = solve(problem, call, seeds.drawn, None, effort, smaller)
            designs.append(graded(problem, solution, call, None, seeds.stated))
    return Sweep(tuple(designs))
