"""A primal-dual interior-point method on log Φ_p, for finite p."""

import math

import numpy as np
from scipy.linalg import LinAlgError

from .._base.spectrum import Spectrum, padded
from .._base.types import Floats
from .barrier import Barrier, Direction
from .curvature import Curvature, step_cost
from .restriction import Permit, Point, Restriction, Solution

MOST_STEPS = 200
PATIENCE = 15
# Newton's model of Φ_p holds only while eigenvalues move by about 1/p, so a larger p is reached in stages.
FIRST_POWER = 8.0


def curvature(point: Point) -> Curvature:
    """The Hessian of log Φ_p. Its kernel is the divided difference of λ^(-p-1), in whitened terms."""
    p, shares = point.p, point.spectrum.shares(point.p)
    logs = 2 * np.log(point.spectrum.deviations)
    distance = np.maximum(np.abs(logs[:, None] - logs), 1e-200)
    # A nuisance coordinate has no share, and is infinitely distant.
    shares = padded(shares, point.rows.shape[1])
    kernel = np.maximum(shares[:, None], shares)
    kernel[: len(logs), : len(logs)] *= np.expm1(-(p + 1) * distance) / np.expm1(-distance)
    return Curvature(point.rows, kernel, (p + 1) * np.diag(shares) - p * np.outer(shares, shares))


def solve(restriction: Restriction, start: Floats, tol: float, permit: Permit) -> Solution | None:
    spectrum = restriction.spectrum(start)
    if spectrum is None:
        return None
    point = restriction.point(start, spectrum, min(restriction.p, FIRST_POWER))
    barrier = Barrier(restriction.region, start, min(max(restriction.gaps(point)[0], tol), 1.0))
    best_gap, best, idle = math.inf, None, 0
    for _ in range(MOST_STEPS):
        own_gap, gap = restriction.gaps(point)
        idle += 1
        if gap < best_gap:
            best_gap, idle = gap, 0
            best = Solution(barrier.weights, point.spectrum.gradient_factor(point.p))
        if gap < tol or idle > PATIENCE or not permit(step_cost(*point.rows.shape)):
            break
        if point.p < restriction.p and own_gap * point.p < 0.5:
            point, idle = (
                restriction.point(barrier.weights, point.spectrum, min(restriction.p, 3 * point.p)),
                0,
            )
            own_gap = restriction.gaps(point)[0]
        # μ waits for the gap, but never rises again, or the steps could circle.
        floor = max(0.02 * own_gap, 0.1 * tol, 0.05 / point.p if point.p < restriction.p else 0)
        floor = min(floor, barrier.complementarity())
        try:
            spectrum = _step(restriction, barrier, point, floor)
        except LinAlgError:
            break
        if spectrum is None:
            break
        point = restriction.point(barrier.weights, spectrum, point.p)
    return best


def _step(restriction: Restriction, barrier: Barrier, point: Point, floor: float) -> Spectrum | None:
    """Mehrotra's predictor and corrector, aiming at a complementarity of `floor` at least."""
    direction = barrier.linearise(curvature(point))
    predictor = direction(point.scores, 0.0)
    now = barrier.complementarity()
    predicted = barrier.complementarity(predictor, *(min(1, reach) for reach in barrier.reaches(predictor)))
    mu = max(now * min(predicted / now, 0.8) ** 2, floor) / len(barrier.slacks)
    # The corrector need not point downhill; the plain direction always does.
    corrector = direction(point.scores, mu - predictor.slacks * predictor.prices)
    return _line_search(restriction, barrier, point, corrector, mu, 3) or _line_search(
        restriction, barrier, point, direction(point.scores, mu), mu, 30
    )


def _line_search(
    restriction: Restriction, barrier: Barrier, point: Point, direction: Direction, mu: float, tries: int
) -> Spectrum | None:
    """Moves the barrier along `direction`, if that lowers log Φ_p − μ Σ log slack."""
    primal, dual = (min(1, 0.99 * reach) for reach in barrier.reaches(direction))
    relative = direction.slacks / barrier.slacks
    slope = point.scores @ direction.weights + mu * relative.sum()
    here = point.spectrum.log_value(point.p)
    for _ in range(tries):
        spectrum = restriction.spectrum(barrier.weights + primal * direction.weights)
        if spectrum is not None:
            fall = here - spectrum.log_value(point.p) + mu * np.log1p(primal * relative).sum()
            if fall > 1e-4 * primal * max(slope, 0) - 1e-14:
                barrier.advance(direction, primal, dual)
                return spectrum
        primal /= 2
    return None
