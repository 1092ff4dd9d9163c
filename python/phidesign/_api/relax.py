"""The public `relax`."""

from collections.abc import Iterable
from typing import Literal

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, warn
from .._base.status import Status
from .._base.types import TableLike
from .._bounds.bounds import WHOLE_SPACE
from .._bounds.lists import ListBounds
from .._bounds.relaxation import conic
from .._candidates.structured.edges import Edges
from .._candidates.structured.kernel import Kernel
from .._input.criterion_names import Criterion, read_criterion
from .._input.matrices import POTENTIAL_SIZE
from .._input.reading import Constraints, Keywords, Nesting, OnSingular, Source
from .._input.structured.reading import read_structured
from .._models.kinds import Model
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._problem.structured.problem import presolve_structured
from .._results.relaxation import Relaxation
from .._solve.plan import bounds_of
from .._solve.structured import Dense
from .grading import relaxation_of
from .stating import own_layout, specified
from .structured import of_dense, relax_structured


def relax(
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
    tol: float = 1e-6,
    solver: Literal["newton", "cvxpy"] = "newton",
    threads: int | None = None,
) -> Relaxation:
    """Finds the best design in which fractions of a run are allowed, and so a bound for every real one.

        minimise  Φ_p(Σ x_i u_i u_iᵀ)   subject to  Σ x_i = k  and  0 ≤ x_i ≤ 1.

    The keywords from `replicates` to `center_points` change the problem as they do for `select`.

    Args:
        candidates: n rows u_i of d numbers. For a `Space`, the result has the `points` that have weight.
        k: The total weight. With replicates, k = 1 gives the proportions of the classical approximate design.
        criterion: A number p from 0 to inf, or any other that `select` takes but "alias".
        tol: The gap, value / bound − 1, to reach. A warning says so if rounding error prevents it.
        solver: "newton" is an interior-point method on a working set. "cvxpy" gives the whole pool to CVXPY
            and Clarabel, which suits small problems only.
        threads: How many to use for passes over the pool. The default is all that this process may.
    """
    stated = (
        read_criterion("D") if isinstance(candidates, Kernel) else read_criterion(criterion, target, over)
    )
    if stated.alias:
        raise InputError(
            "The alias criterion chooses among whole designs, and its value and bound are D's. Relax "
            "criterion 'D'."
        )
    tol = checks.positive(tol, "tol")
    checks.choice(solver, "solver", ("newton", "cvxpy"))
    if solver == "cvxpy" and stated.p is None:
        raise InputError(
            f"solver='cvxpy' takes one Φ_p, and not criterion {stated.name}. Use solver='newton'."
        )
    if solver == "cvxpy" and not conic.expressible(p := stated.p or 0):
        raise InputError(
            f"CVXPY cannot express criterion = {p:g}: apart from 0 and inf, it needs p between "
            f"1/{conic.DENOMINATOR} and {conic.DENOMINATOR - 1}. Use solver='newton'."
        )
    call = Call.checked(threads)
    keywords = Keywords.among(locals())
    with call.running():
        posed = dense = None
        by_rows = solver == "cvxpy" and not isinstance(candidates, Edges | Kernel)
        if not by_rows and (structured := read_structured(candidates, criterion, keywords, call)):
            if solver == "cvxpy" and not structured.edges:
                raise InputError("CVXPY cannot express a Kernel's rank bound. Use solver='newton'.")
            posed = presolve_structured(structured, k, call, whole_runs=False)
            dense = (Dense.needed if solver == "cvxpy" else Dense.if_small)(posed, call, whole_runs=False)
            if dense is None:
                cure = "It gets no closer by gradient steps, so use a larger tol."
                return _warned(relax_structured(posed, tol, call), tol, cure)
            spec, problem = dense.problem.spec, dense.problem
        else:
            layout = own_layout(candidates, keywords)
            spec = specified(candidates, criterion, keywords, layout, call, fractions=True)
            problem = presolve(spec, k, call, whole_runs=False)
        if solver == "cvxpy":
            _require_conic(problem)
        bounds = bounds_of(problem, call, tol=tol)
        if isinstance(bounds, ListBounds) and solver == "newton":
            bounds.relaxation.finish(tol)
        elif isinstance(bounds, ListBounds) and not bounds.relaxation.solve_whole_pool_by_cvxpy():
            raise InputError("CVXPY's solver failed on these candidates. Use solver='newton'.")
        relaxation = relaxation_of(problem, bounds, tol, call)()
        relaxation = of_dense(posed, dense, relaxation) if posed and dense else relaxation
    if spec.unlisted:
        # Where the bound is for a larger region, or there is none, no work could close the gap.
        cure = "It gets no closer in this space, so use a larger tol."
        return _reviewed(relaxation, problem, tol, cure) if bounds.scope == WHOLE_SPACE else relaxation
    if problem.objective.aims:
        return _reviewed(
            relaxation, problem, tol, "This criterion closes its gap slowly, so use a larger tol."
        )
    cure = "Use solver='newton'"
    if solver == "newton":
        cure = "Rounding error is the usual cause: centre any columns that are nearly dependent"
        cure += ", loosen a budget that leaves almost no room" * bool(problem.rules.limits)
    return _reviewed(relaxation, problem, tol, f"{cure}, or use a larger tol.")


def _require_conic(problem: Problem) -> None:
    pool = problem.pool
    if problem.spec.unlisted:
        raise InputError(
            "solver='cvxpy' needs a list of candidates, and this Space has none. Use solver='newton'."
        )
    if pool.scenarios > 1:
        raise InputError(
            "solver='cvxpy' takes one guess of the parameters, and not several. Use solver='newton'."
        )
    if pool.size * pool.height * pool.width**2 > conic.MOST_ENTRIES:
        raise InputError(
            f"{pool.size:,} candidates of {pool.width} columns are too many for solver='cvxpy', which "
            f"takes n·d² up to {conic.MOST_ENTRIES:,}. Use solver='newton'."
        )


def _reviewed(relaxation: Relaxation, problem: Problem, tol: float, cure: str) -> Relaxation:
    """In unequal blocks the weights are the same for every size and the bound is not, so a gap remains."""
    unequal = (strata := problem.spec.strata) and not strata.loaded and len(strata.kinds[1]) > 1
    return relaxation if unequal else _warned(relaxation, tol, cure)


def _warned(relaxation: Relaxation, tol: float, cure: str) -> Relaxation:
    if relaxation.status != Status.OPTIMAL:
        gap = relaxation.gap
        warn(f"The relaxation's gap is {gap:.1e}, above tol = {tol:g}. The bound still holds. {cure}")
    return relaxation
