"""The public `sweep`."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError
from .._base.types import Seed, TableLike
from .._factors.space import Space
from .._input.reading import Constraints, Keywords, Nesting, OnSingular, read_specification
from .._models.kinds import Model
from .._problem.presolve import presolve
from .._results.design import Design
from .._results.sweep import Sweep
from .solving import search_and_grade


def sweep(
    candidates: TableLike | Space,
    ks: Iterable[int],
    criterion: float | str = "D",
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
    blocks: Nesting = None,
    bundle: str | ArrayLike | None = None,
    over: TableLike | None = None,
    effort: float = 1.0,
    rng: Seed | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Sweep:
    """How many runs are needed? Gives a design, with its value and bound, for each size in `ks`.

    Each size starts from the weights and the design of the one below it. So unless a constraint prevents it,
    values never rise with k. The other arguments are those of `select`, but it refuses `blocks`.
    """
    if blocks is not None:
        raise InputError(
            "Blocks set the number of runs, so sweep takes none. Call select for each layout instead."
        )
    sizes = checks.sizes(ks)
    effort = checks.positive(effort, "effort")
    call = Call.checked(threads, None, progress)
    seeds = checks.Seeds.of(rng)
    keywords = Keywords.among(locals())
    designs: list[Design] = []
    with call.running():
        spec = read_specification(candidates, criterion, keywords, call)
        search = None
        # A size that is out of range is most likely the last, and should not wait for all the others.
        spec = presolve(spec, sizes[-1], call, whole_runs=True).spec
        for place, k in enumerate(sizes):
            call.begin_part(place, len(sizes))
            problem = presolve(spec, k, call, whole_runs=True)
            design, search = search_and_grade(problem, call, seeds, None, effort, search)
            designs.append(design)
    return Sweep(tuple(designs))
