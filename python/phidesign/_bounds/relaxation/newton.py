"""A primal-dual interior-point method on log Φ_p, for finite p.

Scenarios use it for p = ∞ too, through ever larger finite ones.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError

from ..._base.spectrum import Spectrum, padded
from ..._base.types import Floats
from . import tuning
from .barrier import Barrier, Direction
from .hessian import Hessian
from .subproblem import Iterate, Permit, Solution, Subproblem


def hessian(iterate: Iterate) -> Hessian:
    """The Hessian of log Φ_p. Its kernel is the divided difference of λ^(-p-1), in whitened terms."""
    p, shares = iterate.p, iterate.spectrum.shares(iterate.p)
    logs = 2 * np.log(iterate.spectrum.deviations)
    distance, count = np.maximum(np.abs(logs[..., None] - logs[..., None, :]), 1e-200), logs.shape[-1]
    # A nuisance coordinate has no share, and is infinitely distant.
    shares = padded(shares, iterate.rows.shape[-1])
    down, across = shares[..., None], shares[..., None, :]
    kernel = np.maximum(down, across)
    kernel[..., :count, :count] *= np.expm1(-(p + 1) * distance) / np.expm1(-distance)
    probabilities = iterate.spectrum.probabilities.reshape(*shares.shape[:-1], 1, 1)
    coupling = (p + 1) * (down * np.eye(shares.shape[-1])) - p * (down * across) / probabilities
    return Hessian(iterate.rows, kernel, coupling)


def solve(subproblem: Subproblem, start: Floats, tol: float, permit: Permit) -> Solution | None:
    spectrum = subproblem.spectrum(start)
    if spectrum is None:
        return None
    iterate = subproblem.iterate(start, spectrum, min(subproblem.p, tuning.FIRST_NEWTON_POWER))
    barrier = Barrier(subproblem.domain, start, min(max(subproblem.gaps(iterate)[0], tol), 1.0))
    best_gap, best, idle = math.inf, None, 0
    for _ in range(tuning.NEWTON_STEPS):
        stage_gap, gap = subproblem.gaps(iterate)
        idle += 1
        if gap < best_gap:
            best_gap, idle = gap, 0
            best = Solution(barrier.weights, iterate.spectrum.gradient_factor(iterate.p))
        cost = tuning.newton_step_cost(*subproblem.shape)
        if gap < tol or idle > tuning.NEWTON_PATIENCE or not permit(cost):
            break
        if iterate.p < subproblem.p and stage_gap * iterate.p < tuning.STAGE_GAP:
            p = min(subproblem.p, tuning.NEWTON_POWER_GROWTH * iterate.p)
            iterate, idle = subproblem.iterate(barrier.weights, iterate.spectrum, p), 0
            stage_gap = subproblem.gaps(iterate)[0]
        stage_power = iterate.p if iterate.p < subproblem.p else None
        # μ never rises again, or the steps could circle.
        floor = min(tuning.least_complementarity(stage_gap, tol, stage_power), barrier.complementarity())
        try:
            spectrum = _step(subproblem, barrier, iterate, floor)
        except LinAlgError:
            break
        if spectrum is None:
            break
        iterate = subproblem.iterate(barrier.weights, spectrum, iterate.p)
    return best


def _step(subproblem: Subproblem, barrier: Barrier, iterate: Iterate, floor: float) -> Spectrum | None:
    """Mehrotra's predictor and corrector, aiming at a complementarity of `floor` at least."""
    direction = barrier.linearise(hessian(iterate))
    predictor = direction(iterate.scores, 0.0)
    now = barrier.complementarity()
    predicted = np.dot(*barrier.after(predictor, *(min(1, reach) for reach in barrier.reaches(predictor))))
    mu = max(now * min(predicted / now, tuning.NEWTON_MOST_RATIO) ** 2, floor) / len(barrier.slacks)
    # The corrector need not point downhill; the plain direction always does.
    corrector = direction(iterate.scores, mu - predictor.slacks * predictor.prices)
    return _line_search(subproblem, barrier, iterate, corrector, mu, tuning.CORRECTOR_TRIES) or _line_search(
        subproblem, barrier, iterate, direction(iterate.scores, mu), mu, tuning.PLAIN_TRIES
    )


def _line_search(
    subproblem: Subproblem, barrier: Barrier, iterate: Iterate, direction: Direction, mu: float, tries: int
) -> Spectrum | None:
    """Moves the barrier along `direction`, if that lowers log Φ_p − μ Σ log slack."""
    primal, dual = (min(1, tuning.TO_BOUNDARY * reach) for reach in barrier.reaches(direction))
    relative = direction.slacks / barrier.slacks
    slope = iterate.scores @ direction.weights + mu * relative.sum()
    here = iterate.spectrum.log_value(iterate.p)
    for _ in range(tries):
        spectrum = subproblem.spectrum(barrier.weights + primal * direction.weights)
        if spectrum is not None:
            fall = here - spectrum.log_value(iterate.p) + mu * np.log1p(primal * relative).sum()
            if fall > tuning.SUFFICIENT_GAIN * primal * max(slope, 0) - 1e-14:
                barrier.advance(direction, primal, dual)
                return spectrum
        primal /= 2
    return None
