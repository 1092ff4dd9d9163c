"""The relaxation through CVXPY: a second solver, and the fallback when Newton's method stalls."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..._base.bundles import per_run
from ..._base.filters import filtered
from ..._limits.polytope import dense
from .subproblem import Solution, Subproblem

# CVXPY writes a power with second-order cones, after rounding it to a fraction with such a denominator.
DENOMINATOR = 1024
# CVXPY holds every u uᵀ several times over.
MOST_ENTRIES = 50_000_000
# CVXPY's warnings of inaccuracy, which the certificate measures, and of slowness.
HARMLESS = r"(?s).*(may be inaccurate|approximated|too many subexpressions|infeasible or unbounded|backend)"


def expressible(p: float) -> bool:
    return p in (0, math.inf) or 1 / DENOMINATOR <= p <= DENOMINATOR - 1


def solve(subproblem: Subproblem, seconds: float = math.inf) -> Solution | None:
    """The certificate is the multiplier of the constraint that defines Z. None if the solver fails."""
    import cvxpy as cp

    rows, domain = subproblem.rows, subproblem.domain
    size, width = len(rows), rows.shape[-1]
    # Weights near 1 suit the solver's tolerances better than weights that sum to k.
    unit = np.minimum(domain.upper, np.broadcast_to(domain.reach, size) / size)
    weights = cp.Variable(size, nonneg=True)
    information = cp.Variable((width, width), symmetric=True)
    first, second = np.triu_indices(width)
    products = per_run(rows[..., first] * rows[..., second], rows).T * unit
    definition = information[first, second] == products @ weights + subproblem.base[first, second]
    constraints, of_target = [definition], information
    if nuisance := width - len(subproblem.deviations):
        # The target's information is the largest M with Z ⪰ diag(M, 0).
        of_target = cp.Variable((width - nuisance,) * 2, symmetric=True)
        corner = np.eye(width)[:, : width - nuisance]
        constraints.append(information >> corner @ of_target @ corner.T)
    objective, cones = _criterion(of_target, subproblem)
    constraints += cones
    if len(domain.levels):
        constraints.append(size * dense(domain.matrix) * unit @ weights == size * domain.levels)
    if len(capped := np.flatnonzero(np.isfinite(domain.upper))):
        constraints.append(weights[capped] <= (domain.upper / unit)[capped])
    with filtered("ignore", HARMLESS):
        try:
            cp.Problem(objective, constraints).solve(
                cp.CLARABEL, time_limit=seconds, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12
            )
        except cp.SolverError:
            return None
    if weights.value is None or definition.dual_value is None:
        return None
    multiplier = np.zeros((width, width))
    multiplier[first, second] = definition.dual_value
    values, vectors = np.linalg.eigh((multiplier + multiplier.T) * np.sign(multiplier.trace()))
    if not values[-1] > 0:
        return None
    solution = np.maximum(weights.value * unit, 1e-14 * unit)
    feasible = domain.project(solution, solution)
    factor = vectors * np.sqrt(np.maximum(values, 1e-16 * values[-1]))
    return None if feasible is None else Solution(feasible, factor)


def _criterion(information: Any, subproblem: Subproblem) -> tuple[Any, list[Any]]:
    """An objective that orders designs as Φ_p does, for Y⁻¹ = C Z⁻¹ C with C = diag(deviations)."""
    import cvxpy as cp

    p, width = subproblem.p, len(subproblem.deviations)
    deviations = np.diag(subproblem.deviations / subproblem.deviations[0])
    if p == 0:
        return cp.Maximize(cp.log_det(information)), []
    if p == math.inf:
        level = cp.Variable()
        return cp.Maximize(level), [information >> level * deviations**2]
    covariance = cp.Variable((width, width), symmetric=True)
    eigenvalues = cp.Variable(width)
    descending = [eigenvalues[:-1] >= eigenvalues[1:]] if width > 1 else []
    if p >= 1:
        above_inverse = cp.bmat([[information, deviations], [deviations, covariance]]) >> 0
        if p == 1:
            return cp.Minimize(cp.trace(covariance)), [above_inverse]
        # A norm of the eigenvalues is the least norm of a sorted vector that majorises them.
        sums = [cp.lambda_sum_largest(covariance, j) <= cp.sum(eigenvalues[:j]) for j in range(1, width + 1)]
        norm, cones = _norm(eigenvalues, p)
        return cp.Minimize(norm), [above_inverse, *sums, *cones, *descending]
    # Below p = 1 that is not convex, so Y's own eigenvalues are bounded, from the smallest up.
    inverse = np.diag(1 / deviations.diagonal())
    original = inverse @ information @ inverse
    sums = [cp.lambda_sum_smallest(original, j + 1) >= cp.sum(eigenvalues[-j - 1 :]) for j in range(width)]
    return cp.Minimize(cp.sum(cp.power(eigenvalues, -p))), [*sums, *descending]


def _norm(vector: Any, p: float) -> tuple[Any, list[Any]]:
    """For p above 1. CVXPY's own norm rounds 1/p, and fails if that makes it 1."""
    import cvxpy as cp

    if Fraction(1 / p).limit_denominator(DENOMINATOR) < 1:
        return cp.pnorm(vector, p), []
    # |x|_p ≤ t just when some r that sums to t has r^(1/p) t^(1 - 1/p) ≥ |x| in every entry.
    parts = cp.Variable(vector.size)
    return cp.sum(parts), [cp.PowCone3D(parts, cp.sum(parts) * np.ones(vector.size), vector, 1 / p)]
