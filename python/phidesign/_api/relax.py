"""The public `relax`."""

from collections.abc import Iterable
from typing import Literal

from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, warn
from .._base.status import Status
from .._base.types import TableLike
from .._bounds.region import WHOLE_SPACE
from .._bounds.relaxation import conic
from .._bounds.relaxation.working_set import WorkingSet
from .._bounds.strata import ByStrata
from .._bounds.tuning import RELAX_PATIENCE
from .._candidates.space import SpaceCandidates
from .._factors.space import Space
from .._input.reading import Constraints, Keywords, Nesting, OnSingular, read_specification
from .._models.kinds import Model
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._results.relaxation import Relaxation
from .grading import Evidence
from .solving import region_prover


def relax(
    candidates: TableLike | Space,
    k: int | None = None,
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
    tol: float = 1e-6,
    solver: Literal["newton", "cvxpy"] = "newton",
    threads: int | None = None,
) -> Relaxation:
    """Finds the best design in which fractions of a run are allowed, and so a bound for every real one.

        minimise  Φ_p(Σ x_i u_i u_iᵀ)   subject to  Σ x_i = k  and  0 ≤ x_i ≤ 1.

    The keywords from `replicates` to `over` change the problem as they do for `select`.

    Args:
        candidates: n rows u_i of d numbers. For a `Space`, the result has the `points` that have weight.
        k: The total weight. With replicates, k = 1 gives the proportions of the classical approximate design.
        criterion: A number p from 0 to inf, or "D", "A", "E" or "I".
        tol: The gap, value / bound − 1, to reach. A warning says so if rounding error prevents it.
        solver: "newton" is an interior-point method on a working set. "cvxpy" gives the whole pool to CVXPY
            and Clarabel, which suits small problems only.
        threads: How many to use for passes over the pool. The default is all that this process may.
    """
    p = checks.criterion(criterion)[1]
    tol = checks.positive(tol, "tol")
    checks.choice(solver, "solver", ("newton", "cvxpy"))
    if solver == "cvxpy" and not conic.expressible(p):
        raise InputError(
            f"CVXPY cannot express criterion = {p:g}: apart from 0 and inf, it needs p between "
            f"1/{conic.DENOMINATOR} and {conic.DENOMINATOR - 1}. Use solver='newton'."
        )
    call = Call.checked(threads)
    keywords = Keywords.among(locals())
    with call.running():
        spec = read_specification(candidates, criterion, keywords, call, fractions=True)
        problem = presolve(spec, k, call, whole_runs=False)
        return (
            _in_region(problem, spec.unlisted, tol, solver, call)
            if spec.unlisted
            else _in_pool(problem, tol, solver, call)
        )


def _in_pool(problem: Problem, tol: float, solver: str, call: Call) -> Relaxation:
    pool = problem.pool
    if solver == "cvxpy" and pool.scenarios > 1:
        raise InputError(
            "solver='cvxpy' takes one guess of the parameters, and not several. Use solver='newton'."
        )
    if solver == "cvxpy" and pool.size * pool.height * pool.width**2 > conic.MOST_ENTRIES:
        raise InputError(
            f"{pool.size:,} candidates of {pool.width} columns are too many for solver='cvxpy', which "
            f"takes n·d² up to {conic.MOST_ENTRIES:,}. Use solver='newton'."
        )
    strata = problem.spec.strata
    prover = strata and ByStrata(problem, strata, call)
    working_set = prover.working_set if prover else WorkingSet(problem, call)
    if solver == "newton":
        working_set.solve(tol)
    elif not working_set.solve_whole_pool_by_cvxpy():
        raise InputError("CVXPY's solver failed on these candidates. Use solver='newton'.")
    if strata and prover:
        prover.certify(call)
        relaxation = Evidence.in_strata(problem, strata, prover, tol, call).relaxation()
    else:
        relaxation = Evidence.in_pool(problem, working_set.outcome(), tol, call).relaxation()
    cure = "Use solver='newton'"
    if solver == "newton":
        cure = "Rounding error is the usual cause: centre any columns that are nearly dependent"
        cure += ", loosen a budget that leaves almost no room" * bool(problem.rules.limits)
    return _reviewed(relaxation, tol, f"{cure}, or use a larger tol.")


def _in_region(problem: Problem, space: SpaceCandidates, tol: float, solver: str, call: Call) -> Relaxation:
    if solver == "cvxpy":
        raise InputError(
            "solver='cvxpy' needs a list of candidates, and this Space has none. Use solver='newton'."
        )
    prover = region_prover(problem, space, call, tol, RELAX_PATIENCE)
    relaxation = Evidence.in_region(problem, prover, tol, call).relaxation()
    # Where the bound is for a larger region, or there is none, no work could close the gap.
    if prover.scope != WHOLE_SPACE:
        return relaxation
    return _reviewed(relaxation, tol, "It gets no closer in this space, so use a larger tol.")


def _reviewed(relaxation: Relaxation, tol: float, cure: str) -> Relaxation:
    """In unequal blocks the weights are the same for every size and the bound is not, so a gap remains."""
    unequal = relaxation.shares is not None and (relaxation.shares != relaxation.shares[0]).any()
    if relaxation.status != Status.OPTIMAL and not unequal:
        warn(
            f"The relaxation's gap is {relaxation.gap:.1e}, above tol = {tol:g}. The bound still holds. "
            + cure
        )
    return relaxation
