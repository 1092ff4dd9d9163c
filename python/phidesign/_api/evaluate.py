"""The public `evaluate`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, arg, warn
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import TableLike
from .._bounds.bounds import RowBounds
from .._factors.tables.table import as_table, take_rows
from .._input.criterion_names import Criterion
from .._input.matrices import POTENTIAL_SIZE
from .._input.reading import Constraints, Keywords, Nesting, OnSingular, Source
from .._input.runs.breaches import breach_by, row_as_given, strays_in_words
from .._input.runs.given import compared_with, read_runs
from .._input.runs.on_units import in_order_of_units, units_among
from .._input.runs.outside import Where
from .._input.runs.sheet_columns import own_columns
from .._input.structured.reading import read_structured
from .._models.kinds import Model
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.units import Units
from .._results.design import Design
from .._solve.plan import bounds_of
from .._solve.solving import proven
from .grading import grade
from .stating import specified
from .structured import evaluate_structured


def evaluate(
    candidates: Source,
    runs: TableLike,
    criterion: Criterion = "D",
    *,
    k: int | None = None,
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
    prove: bool = False,
    eps: float | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Grades a design made elsewhere against the bound for designs from these candidates.

    A design that cannot estimate the model gets the value inf and a `reason`; one that breaks a rule gets its
    value and a `reason`. A row may lie between the candidates. It breaks a rule if it lies beyond their
    range, takes the design below the bound, or is under a constraint. The keywords from `replicates` on
    describe the problem as they do for `select`.

    Args:
        candidates: A row for each possible run, or a `Space`. A run outside a space breaks a rule.
        runs: A list of indices into the candidates, or a table of rows. It has those in `include` too.
            With `blocks`, they are in order of block, unless a column names their blocks. Runs with such a
            column need `blocks`. They are in order of `units`, unless they have its columns; and if they
            have those that `blocks` and `nuisance` name, `units` may be left out.
        criterion: A number p from 0 to inf, or any other that `select` takes. For "alias" the value is D's.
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
            f"In evaluate, {arg('eps')}, {arg('effort')} and {arg('time_limit')} are for the proof. Pass "
            f"{arg('prove', True)} as well."
        )
    call = Call.checked(threads, time_limit, False if progress is None and not prove else progress)
    keywords, runs = Keywords.among(locals()), as_table(runs, "runs")
    with call.running():
        structured = read_structured(candidates, criterion, keywords, call)
        if structured and (places := structured.listing.places(runs, "runs")) is not None:
            return evaluate_structured(
                structured, places, k, call, (eps or OPTIMAL_GAP, effort) if prove else None
            )
    reader, arranged, order = keywords.block_reader(candidates), runs, None
    if units is None:
        keywords = replace(keywords, units=units_among(runs, reader, blocks, nuisance))
    if layout := keywords.layout(candidates):
        reader = keywords.block_reader(candidates, layout)
        arranged, order = in_order_of_units(runs, layout, reader)
    if blocks is None:
        reader.refuse_unblocked(runs)
    elif not layout and (by_size := Units.of(blocks)) and (found := reader.arrange(runs, by_size)):
        order, arranged, keywords = (
            found[0],
            take_rows(runs, found[0]),
            replace(keywords, blocks=found[1].levels),
        )
    with call.running():
        spec = specified(candidates, criterion, keywords, layout, call)
        given = read_runs(spec, arranged)._replace(sheet=own_columns(runs, candidates, reader.of_units))
        where = partial(row_as_given, runs, (given.given, order))
        spec, k = compared_with(spec, k, len(given.indices))
        problem = presolve(spec, k, call, whole_runs=False)
        breach = breach_by(spec, problem.k, given, where)
        bounded = problem.as_solved if layout else problem
        bounds = bounds_of(bounded, call)
        bounds.solve()
        design = _graded(problem, given, bounds, call, breach, where)
        if not prove or design.proof.tight:
            return design
        try:
            whole = presolve(spec, k, call, whole_runs=True)
            proof = proven(whole.as_solved, call, 0, eps or OPTIMAL_GAP, effort)[1]
        except InputError as error:
            warn(f"There is no optimum to prove, so the bound is for fractions of a run. {error}")
            return design
        # Whole runs allow a tighter statement of the rules, so even that relaxation may prove more.
        bounds.add_proofs(proof.proofs(design.value), proof.nodes, proof.best_known)
        return _graded(problem, given, bounds, call, breach, where)


def _graded(
    problem: Problem, runs: Runs, bounds: RowBounds, call: Call, breach: str | None, where: Where
) -> Design:
    """No design of the problem is below the bound, so runs that are must owe it to those off the list."""
    design = grade(problem, runs, bounds, Status.INFEASIBLE if breach else Status.EVALUATED, call, breach)
    strays = not problem.spec.space and len(runs.stray_rows)
    if breach or not strays or design.value * (1 + OPTIMAL_GAP) >= design.bound:
        return design
    breach = f"{strays_in_words(runs, where)}, and no design from the candidates is as good"
    return grade(problem, runs, bounds, Status.INFEASIBLE, call, breach)
