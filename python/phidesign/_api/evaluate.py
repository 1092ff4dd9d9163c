"""The public `evaluate`."""

from collections.abc import Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, warn
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import TableLike
from .._factors.space import Space
from .._models.kinds import Model
from .._problem.pose import pose
from .._problem.runs import breach_by, compared_with, read_runs
from .._problem.sheet_columns import in_their_blocks, own_columns, review_unblocked
from .._problem.specification import Constraints, Keywords, Nesting, OnSingular, read_specification
from .._results.design import Design
from .grading import grade
from .solving import evidence_alone, search_and_prove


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
    model: Model = None,
    keep: str | Iterable[str] = (),
    on_singular: OnSingular = "raise",
    blocks: Nesting = None,
    bundle: str | ArrayLike | None = None,
    over: TableLike | None = None,
    prove: bool = False,
    eps: float | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Grades a design made elsewhere against the bound for designs from these candidates.

    A design that cannot estimate the model gets the value inf and a `reason`; one that breaks a rule gets its
    value and a `reason`. Rows need not be candidates. Such designs may beat the bound, and their efficiency
    is then above 1. The keywords from `replicates` on describe the problem as they do for `select`.

    Args:
        candidates: A row for each possible run, or a `Space`. A run outside a space breaks a rule.
        runs: A list of indices into the candidates, or a table of rows. It has those in `include` too.
            With `blocks`, they are in order of block, unless they are a run sheet that says which.
        criterion: A number p from 0 to inf, or "D", "A", "E" or "I".
        k: The size of the designs that it is compared with. The default is its own size; but with a `Budget`,
            any size that can be afforded.
        prove: Find the best design and prove it so, as `select` does. The bound is then the true optimum.
        eps, effort, time_limit: When that proof stops, as in `select`. They need `prove`.
        threads: How many to use. The default is all that this process may.
        progress: Whether to show a bar. By default a proof gets one after a second on a terminal or notebook.
    """
    prove = checks.flag(prove, "prove")
    eps, effort, time_limit = checks.stopping(eps, effort, time_limit)
    if not prove and (eps, effort, time_limit) != (None, 1, None):
        raise InputError(
            "In evaluate, eps, effort and time_limit are for the proof. Pass prove=True as well."
        )
    call = Call.checked(threads, time_limit, False if progress is None and not prove else progress)
    if blocks is None:
        review_unblocked(runs, candidates, "runs")
    runs, blocks = in_their_blocks(runs, candidates, blocks)
    keywords = Keywords.among(locals())
    with call.running():
        spec = read_specification(candidates, criterion, keywords, call)
        given = read_runs(spec, runs)._replace(sheet=own_columns(runs, candidates))
        spec, k = compared_with(spec, k, len(given.indices))
        problem = pose(spec, k, call, whole_runs=False)
        breach = breach_by(spec, problem.k, given)
        status = Status.INFEASIBLE if breach else Status.EVALUATED
        evidence = evidence_alone(problem, call)
        design = grade(problem, given, evidence, status, call, breach)
        if not prove or design.proof.tight:
            return design
        try:
            whole = pose(spec, k, call, whole_runs=True)
            proof = search_and_prove(whole, call, 0, eps or OPTIMAL_GAP, effort)[1]
        except InputError as error:
            warn(f"There is no optimum to prove, so the bound is for fractions of a run. {error}")
            return design
        evidence = replace(proof, provers=evidence.provers + proof.provers, relaxation=evidence.relaxation)
        return grade(problem, given, evidence, status, call, breach)
