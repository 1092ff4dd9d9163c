"""The public `select`."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, Message, arg, warn
from .._base.types import Seed, TableLike
from .._input.criterion_names import Criterion
from .._input.matrices import POTENTIAL_SIZE
from .._input.reading import Constraints, Keywords, Nesting, OnSingular, Source
from .._input.structured.reading import read_structured
from .._models.kinds import Model
from .._problem.presolve import presolve
from .._problem.structured.problem import presolve_structured
from .._results.design import Design
from .._solve.solving import solve
from .._solve.structured import solve_structured
from .grading import graded
from .stating import own_layout, specified
from .structured import graded_structured


def select(
    candidates: Source,
    k: int | None = None,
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
    prove: bool = False,
    eps: float | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    rng: Seed | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Chooses the k runs that estimate a model best, and proves how far from the best they can be.

        minimise  Φ_p(Y) = (mean λ^-p)^(1/p),   over the eigenvalues λ of  Y = Σ u uᵀ  for the chosen rows u.

    Args:
        candidates: A row for each possible run: an array, or a pandas or polars data frame. Or a `Space`,
            which needs a `model`. An n x r x d array is n bundles of r rows. A wide SciPy sparse matrix stays
            sparse. `Edges` are a graph's, and a `Kernel` has sites with a covariance.
        k: The number of runs. It may be left out if `constraints` limit the design, or with `units` or
            `blocks`.
        criterion: A number p from 0 to inf; "D" (0), "A" (1) or "E" (inf); "I" or "G", the mean or the
            largest of uᵀ Y⁻¹ u over the candidates or the space; an `ESP`; or "alias" or an `Alias`. A list
            of them, such as [("D", 2), ("I", 1)], is their weighted geometric mean. A `Kernel` takes "D", "I"
            or "MI".
        replicates: True lets a candidate be chosen any number of times. A number, or one for each candidate,
            is the most runs that it may have. The default is False for a list, and True for a `Space` or
            with `units`, `pure_error` or `definitive`.
        include: Runs that must be made: indices, labels, or a table, whose runs may lie between the
            candidates. They count toward k and the constraints.
        existing: Rows already run, whether candidates or not. They add to Y, and count toward nothing.
        prior: Added to Y: a number (times I), a diagonal, or a positive semidefinite matrix.
        target: A vector, a d x s matrix K or a list of term names. The value is then Φ_p((Kᵀ Y⁻ K)⁻¹), and Y
            may be singular.
        constraints: Any number of `Budget` and `Quota`.
        model: None takes the rows u as they are, so add a column of ones for an intercept. "linear",
            "interactions" and "quadratic" build them from the columns as factors. Any other text is a
            formula, which is run as code. A `GLM` or a `Nonlinear` gives rows that depend on its parameters;
            under several values of those, the value is the geometric mean of Φ_p.
        keep: Columns that are carried along to `runs`, and not modelled.
        on_singular: "project" works in the span of the candidates, if their columns are dependent.
        units: A table with a row for each run to be made, such as a well, a day or a patient. The runs keep
            its order and have its columns, which a formula in `model` may use.
        blocks: A `Blocks`, or a list of them. Y is then Xᵀ V⁻¹ X for the runs' covariance V. By size, the
            runs come in order of block, and `existing` is one block; or several, as a list of tables or as an
            earlier design. By name, `existing` has those columns too, and one label is one block in both.
        nuisance: A formula in the columns of `units`, such as a trend or covariates, to allow for and not to
            estimate. The overall level is then left out of the value, as under fixed blocks.
        covariance: That of the units' errors, k x k, in place of the identity. Random blocks add to it.
        bundle: A column's name, or a label for each row. Rows with one label are chosen together, as one run.
            k, indices, caps, costs and quotas are then of bundles, in the order in which they first appear.
        over: The rows or the table at which "I" and "G" predict, in place of the candidates or the space.
        potential: A larger named model or formula, whose further terms are estimated if possible. Under the
            alias criterion they are not estimated, and are the terms to be clear of.
        potential_size: The prior standard deviation of each such term when coded, in units of one run's.
        center_points: So many of the k runs are at the centre, spread over any blocks and categories.
        pure_error: The least degrees of freedom that repeated runs must give for pure error.
        definitive: Make a definitive screening design: pairs of mirror images and a centre run, with each
            numeric factor at its middle in one pair.
        prove: Raise the bound by branch and bound, until the design is proven optimal, `eps` is reached, or
            `time_limit` or about a minute's work is spent. It needs a list or a finite space, runs of one
            row, one guess of any parameters, units that are independent and alike, and one Φ_p or I.
        eps: Stop as soon as the value is at most 1 + eps times the bound, and warn if it never is.
        effort: Scales the work of the search and the proof. More effort never gives a worse design for the
            same `rng`.
        time_limit: Search for this many seconds in all, in place of a fixed amount of work.
        rng: A seed or a `numpy.random.Generator`. Without `time_limit`, one seed gives one design, whatever
            the number of threads.
        threads: How many to use. The default is all that this process may.
        progress: Whether to show a bar. By default one appears after a second on a terminal or notebook.
    """
    eps, effort, time_limit = checks.stopping(eps, effort, time_limit)
    call = Call.checked(threads, time_limit, progress)
    prove, seeds = checks.flag(prove, "prove"), checks.Seeds.of(rng)
    keywords = Keywords.among(locals())
    with call.running():
        if structured := read_structured(candidates, criterion, keywords, call):
            posed = presolve_structured(structured, k, call, whole_runs=True)
            found = solve_structured(posed, call, seeds.drawn, eps, effort, prove=prove)
            design = graded_structured(posed, found, call, eps, seeds.stated)
        else:
            spec = specified(candidates, criterion, keywords, own_layout(candidates, keywords), call)
            if spec.alias and eps is not None:
                raise InputError(
                    "The alias criterion gives up some of the value on purpose, so it takes no "
                    f"{arg('eps')}. Use {arg('effort')} or {arg('time_limit')}."
                )
            problem = presolve(spec, k, call, whole_runs=True)
            solution = solve(problem, call, seeds.drawn, eps, effort, prove=prove)
            design = graded(problem, solution, call, eps, seeds.stated)
    if eps is not None and not design.bound:
        text = f"{arg('eps')} = {eps:g} cannot be checked: {design.scope}. Leave it out."
        warn(Message(text, design.scope))
    elif eps is not None and design.value > design.bound * (1 + eps):
        cure = _cure(design, "effort" if time_limit is None else "time", prove)
        warn(
            f"{arg('eps')} = {eps:g} was not reached: the value is {1 / design.efficiency - 1:.3g} above the "
            f"bound, relatively. {cure}"
        )
    return design


def _cure(design: Design, more: str, prove: bool) -> str:
    if prove:
        return "Rounding error allows no closer proof." if design.proof.tight else f"More {more} may help."
    return (
        "It may be out of reach, since the bound allows fractions of a run and no design of "
        f"{len(design.indices)} whole runs need come near it. More runs narrow that gap; more {more} "
        + f"or {arg('prove', True)} "
        * (not (design._laid_out or design.scope or design._bundled or design._details or design._unprovable))
        + "may help."
    )
