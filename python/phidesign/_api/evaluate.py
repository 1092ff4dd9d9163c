"""The public `evaluate`."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.status import Status
from .._base.types import TableLike
from .._factors.space import Space
from .._problem.pose import pose
from .._problem.runs import breach_by, compared_with, read_runs
from .._problem.specification import Constraints, Keywords, Nesting, OnSingular, read_specification
from .._results.design import Design
from .grading import grade
from .solving import evidence_alone


def evaluate(
    candidates: TableLike | Space,
    runs: TableLike,
    criterion: float | str = "D",
    *,
    k: int | None = None,
    replicates: bool | int | ArrayLike = checks.BY_CANDIDATES,
    include: ArrayLike | None = None,
    existing: TableLike | None = None,
    prior: ArrayLike | None = None,
    target: ArrayLike | None = None,
    constraints: Constraints = (),
    model: str | None = None,
    keep: str | Iterable[str] = (),
    on_singular: OnSingular = "raise",
    blocks: Nesting = None,
    threads: int | None = None,
) -> Design:
    """Grades a design made elsewhere against the bound for designs from these candidates.

    A design that cannot estimate the model gets the value inf and a `reason`; one that breaks a rule gets its
    value and a `reason`. Rows need not be candidates. Such designs may beat the bound, and their efficiency
    is then above 1. The keywords from `replicates` on describe the problem as they do for `select`.

    Args:
        candidates: A row for each possible run, or a `Space`. A run outside a space breaks a rule.
        runs: A list of indices into the candidates, or a table of rows. It has those in `include` too.
            With `blocks`, they are in order of block.
        criterion: A number p from 0 to inf, or "D", "A", "E" or "I".
        k: The size of the designs that it is compared with. The default is its own size; but with a `Budget`,
            any size that can be afforded.
        threads: How many to use for passes over the pool. The default is all that this process may.
    """
    call = Call.checked(threads)
    keywords = Keywords(
        replicates, include, existing, prior, target, constraints, model, keep, on_singular, blocks
    )
    with call.running():
        spec = read_specification(candidates, criterion, keywords, call)
        given = read_runs(spec, runs)
        spec, k = compared_with(spec, k, len(given.indices))
        problem = pose(spec, k, call, whole_runs=False)
        breach = breach_by(spec, problem.k, given)
        status = Status.INFEASIBLE if breach else Status.EVALUATED
        return grade(problem, given, evidence_alone(problem, call), status, call, breach)
