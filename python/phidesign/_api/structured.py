"""The results for sparse rows, a graph's edges and a kernel's sites."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base.call import Call
from .._base.errors import InputError, Message, arg
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats, Integers
from .._bounds.bounds import RowBounds
from .._bounds.lists import ListBounds
from .._bounds.structured.bounds import StructuredBounds
from .._candidates.structured.sites import SiteList
from .._limits.support import Support
from .._problem.structured.kernel import KernelStructure, Readings
from .._problem.structured.problem import StructuredProblem, StructuredSpecification, presolve_structured
from .._problem.structured.tuning import MOST_FILLED_WIDTH
from .._results.common import deferred, fields_of
from .._results.design import Design
from .._results.design_data import dense_parts
from .._results.details import Details, GraphDetails, KernelDetails, SparseDetails, WideDetails
from .._results.proof import Proof
from .._results.relaxation import Relaxation, sparse_parts
from .._solve.solving import proven
from .._solve.structured import Dense, StructuredSolution
from .grading import best_proof, relaxation_of


def graded_structured(
    problem: StructuredProblem, found: StructuredSolution, call: Call, eps: float | None, seed: int | None
) -> Design:
    """A design that was searched for."""
    runs, value, bounds, status, dense, solution = found
    make = _relaxation(problem, bounds, dense, solution and solution.bounds, call, runs)
    status = Status.WITHIN_EPS if value <= bounds.proven * (1 + (eps or 0)) else status
    return _design(problem, problem.whole_design(runs), value, bounds, make, status, call, seed)


def evaluate_structured(
    spec: StructuredSpecification, runs: Integers, k: Any, call: Call, proof: tuple[float, float] | None
) -> Design:
    """A `proof` is asked for by its gap and its effort."""
    if not len(runs):
        raise InputError(f"{arg('runs')} has none of the candidates. Give at least one.")
    budgeted = any(limit.is_budget for limit in spec.rules.limits) and np.isfinite(spec.rules.ceiling).all()
    free = budgeted and (spec.criterion == "I" or not isinstance(spec.structure, KernelStructure))
    problem = presolve_structured(spec, k if k is not None or free else len(runs), call, whole_runs=False)
    value, bounds = spec.structure.value(runs, call), StructuredBounds(problem, call)
    if dense := Dense.if_small(problem, call, whole_runs=False):
        (found := ListBounds(dense.problem, call)).solve()
        dense.hand_over(found, value, bounds)
    else:
        bounds.solve(value)
    given, included = Counter(runs.tolist()), Counter(spec.included.tolist())
    chosen = np.fromiter((given - included).elements(), runs.dtype)
    make = _relaxation(problem, bounds, dense, found if dense else None, call, chosen)
    if proof:
        posed = presolve_structured(spec, problem.k, call, whole_runs=True)
        whole = Dense.needed(posed, call, whole_runs=True)
        best, found_too, _ = proven(whole.problem, call, 0, proof[0] / whole.twin.steepness / 2, proof[1])
        whole.hand_over(found_too, best.value, bounds)
    lacking = next(iter(included - given), None)
    breach = spec.rules.sized(problem.k).breach(runs)
    breach = breach if lacking is None else f"lack candidate {lacking}, which is in {arg('include')}"
    status = Status.INFEASIBLE if breach else Status.EVALUATED
    return _design(problem, runs, value, bounds, make, status, call, None, breach and f"the runs {breach}")


def relax_structured(problem: StructuredProblem, tol: float, call: Call) -> Relaxation:
    if problem.spec.criterion == "I":
        raise InputError(
            "A Kernel's mean variance is bounded by its eigenvalues, and not by fractions of a reading. Call "
            "select, whose design has that bound."
        )
    (bounds := StructuredBounds(problem, call)).finish(tol)
    return _relaxed(problem, bounds, tol, problem.feasible_runs[:0])


def of_dense(problem: StructuredProblem, dense: Dense, relaxation: Relaxation) -> Relaxation:
    """A graph's, from that of its twin."""
    basis = dense.twin.basis
    certificate = relaxation.certificate if basis is None else basis @ relaxation.certificate
    return replace(relaxation, certificate=certificate, coding=_coding(problem.spec), _whitener=None)


def _design(
    problem: StructuredProblem,
    runs: Integers,
    value: float,
    bounds: StructuredBounds,
    make_relaxation: Callable[[], Relaxation],
    status: Status,
    call: Call,
    seed: int | None,
    reason: str | None = None,
) -> Design:
    spec, details = problem.spec, _details(problem.spec, runs)
    bound, argument = best_proof(bounds.proofs(value), bounds.best_known or value)
    if value == math.inf:
        status, reason = Status.SINGULAR, _why_singular(details)
    elif value <= bound * (1 + OPTIMAL_GAP) and status != Status.INFEASIBLE:
        status = Status.OPTIMAL
    tight = status == Status.OPTIMAL or (bounds.best_known or math.inf) <= bound * (1 + OPTIMAL_GAP)
    over = np.count_nonzero(spec.structure.interest) if isinstance(spec.structure, KernelStructure) else 0
    return Design(
        indices=runs,
        runs=spec.listing.take(runs),
        value=value,
        bound=bound,
        status=status,
        seconds=call.elapsed,
        criterion=spec.criterion,
        p=spec.p,
        replicates=spec.rules.replicates(),
        terms=None,
        coding=_coding(spec),
        budget_use=spec.rules.budget_use(runs),
        reason=reason and Message(reason),
        scope=None if bound else "there was no time for a bound, or rounding left it no digits",
        layout=(),
        proof=Proof(argument, bounds.nodes, tight, bounds.best_known),
        members=None,
        over=int(over) if 0 < over < spec.listing.size else None,
        scenarios=None,
        seed=seed,
        costing=None,
        nuisance=None,
        _model=None,
        _units=None,
        _unit_columns=(),
        _sheet=(),
        _labels=None,
        _bundled=False,
        _with_prior=isinstance(details, SparseDetails) and len(details.rows.known) > details.rows.measured,
        _last_run=details.rows.measured - details.rows.size if type(details) is SparseDetails else 0,
        _by_scenario=None,
        _candidates=spec.listing.size,
        _target=None,
        _make_relaxation=make_relaxation,
        **dense_parts(details, value),
    )


def _details(spec: StructuredSpecification, runs: Integers) -> Details:
    if not isinstance(structure := spec.structure, KernelStructure):
        if edges := spec.edges:
            return GraphDetails(structure.rows, runs, edges.nodes, edges._coordinates())
        kind = WideDetails if structure.rows.width > MOST_FILLED_WIDTH else SparseDetails
        return kind(structure.rows, runs)
    sites = spec.listing
    assert isinstance(sites, SiteList)
    part, existing = structure.parts[0], structure.held
    explained = part.explained(existing)[:, runs]
    covariance = part.among(runs) - explained.T @ explained
    variances = part.variances(np.append(existing, runs))
    return KernelDetails(runs, existing, covariance, variances, sites.points, sites.coordinates)


def _coding(spec: StructuredSpecification) -> str:
    if isinstance(spec.structure, KernelStructure):
        return f"the covariance of {spec.listing.size:,} sites, with noise {spec.structure.parts[0].noise:g}"
    return f"the Laplacian of {len(spec.edges.nodes):,} nodes" if spec.edges else "the columns as they are"


def _why_singular(details: Details) -> str:
    if isinstance(details, GraphDetails):
        parts = details.rows.parts(details.rows.counting(details.runs)).max() + 1
        return f"the edges leave the graph in {parts:,} parts"
    if isinstance(details, KernelDetails):
        return "one site's reading tells no more than the others"
    return "the runs cannot estimate every term"


def _relaxation(
    problem: StructuredProblem,
    bounds: StructuredBounds,
    dense: Dense | None,
    found: RowBounds | None,
    call: Call,
    runs: Integers,
) -> Callable[[], Relaxation]:
    if isinstance(problem.structure, KernelStructure):
        # At once, so that the design does not keep the solver's matrices of n × n.
        relaxation = _relaxed(problem, bounds, OPTIMAL_GAP, runs)
        return lambda: relaxation
    if not (dense and found and problem.spec.edges):
        return partial(_relaxed, problem, bounds, OPTIMAL_GAP, runs)
    make = relaxation_of(dense.problem, found, OPTIMAL_GAP, call)
    return lambda: of_dense(problem, dense, make())


def _relaxed(problem: StructuredProblem, bounds: StructuredBounds, tol: float, runs: Integers) -> Relaxation:
    """As it stands. Where a kernel has no weights, they are these whole `runs`."""
    spec, structure, descent = problem.spec, problem.structure, bounds.relaxation or bounds.ranked
    weights: Floats = np.bincount(runs, minlength=spec.listing.size).astype(float)
    with (call := Call(threads=1)).running():
        if isinstance(structure, KernelStructure):
            bound = bounds.proven
            if descent and descent.best:
                weights, value = descent.sparse_weights(), max(descent.value, bound)
            else:
                value = structure.value(runs, call)
            rows = partial(_kernel_rows, structure.parts[0], structure.held, np.flatnonzero(weights))
            parts: dict[str, Any] = {"certificate": np.zeros((0, 0)), "eigenvalues": np.zeros(0)}
            parts["_rows"] = deferred(rows)
        else:
            assert descent is not None
            if not descent.best:
                descent.refine(tol, math.inf)
            # Rounding may have left no tangent at all, and then the certificate proves only 0.
            nothing = descent.weights, spec.p, np.zeros((structure.rows.width, 0))
            certified = tuple(descent.best.certificate) if descent.best else nothing
            # A weight that has all but vanished may still be all that holds some direction.
            for weights in (descent.sparse_weights(), descent.weights):
                value = structure.rows.value(structure.rows.weights(weights), spec.p, call)
                if value < descent.value * 1.01:
                    break
            bound = descent.bound
            parts = sparse_parts(fields_of(structure.rows), weights, spec.p, certified)
    indices = np.flatnonzero(weights)
    return Relaxation(
        weights=weights + np.bincount(spec.included, minlength=len(weights)),
        value=value,
        bound=bound,
        status=Status.OPTIMAL if value <= bound * (1 + tol) else Status.EFFORT_SPENT,
        k=problem.k,
        criterion=spec.criterion,
        p=spec.p,
        replicates=spec.rules.replicates(),
        terms=None,
        coding=_coding(spec),
        _support=Support.of(problem.rules, indices, weights[indices], spec.included)._asdict(),
        **parts,
    )


def _kernel_rows(part: Readings, held: Integers, indices: Integers) -> tuple[Floats, Floats]:
    """det(C_SS + noise I) is a multiple of det(noise I + Σ f fᵀ), for the rows f of a factor of C."""
    explained = part.explained(held)[:, indices]
    values, vectors = np.linalg.eigh(part.covariance[np.ix_(indices, indices)] - explained.T @ explained)
    noise = max(part.noise, 1e-14 * values.max(initial=0))
    return vectors * np.sqrt(np.maximum(values, 0)), math.sqrt(noise) * np.eye(len(indices))
