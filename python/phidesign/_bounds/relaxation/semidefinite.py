"""A primal-dual interior-point method for p = ∞.

In whitened coordinates, with C the square of the deviations and zero for a nuisance, the primal and dual are

    maximise t  with  S = X(x) − t C ⪰ 0;        minimise  max_x <W, X(x)>  with  W ⪰ 0 and <C, W> = 1.

Steps use Nesterov and Todd's scaling, with Mehrotra's predictor and corrector, and then Gondzio's correctors.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from ..._base.bundles import outer_sum, per_run, squared_lengths
from ..._base.spectrum import Spectrum, padded, triangular_factor
from ..._base.types import Floats
from . import tuning
from .barrier import Barrier, Direction
from .hessian import Hessian
from .subproblem import Permit, Solution, Subproblem


class _Move(NamedTuple):
    """A direction for everything. The matrices are scaled so that S and W are both diag(λ)."""

    box: Direction
    t: float
    slack: Floats
    dual: Floats


class Guess(NamedTuple):
    """A certificate's factor to start from, and how far it and the weights are moved to the centre."""

    factor: Floats
    centring: float


def solve(
    subproblem: Subproblem, start: Floats, tol: float, permit: Permit, guess: Guess | None = None
) -> Solution | None:
    spectrum = subproblem.spectrum(start)
    if spectrum is None:
        return None
    t, root, complementarity = _first_point(subproblem, spectrum, guess)
    barrier = Barrier(subproblem.domain, start, complementarity)
    rough, gap = len(start) >= tuning.LEAST_ROUGH_SET, math.inf
    best_value, best_bound, idle = math.inf, -math.inf, 0
    best = Solution(start, root)
    for _ in range(tuning.SEMIDEFINITE_STEPS):
        idle += 1
        if (value := spectrum.log_value(math.inf)) < best_value:
            best_value, best, idle = value, best._replace(weights=barrier.weights), 0
        scores = squared_lengths(subproblem.rows @ root)
        total = subproblem.domain.appraise(scores, barrier.weights)[1] + subproblem.base_score(root)
        if (bound := math.log(_strength(subproblem, root) / total)) > best_bound:
            best_bound, best, idle = bound, best._replace(factor=root), 0
        gap, before = best_value - max(best_bound, subproblem.log_bound), gap
        rough = rough and tuning.ROUGH_GAP < gap < tuning.ROUGH_STALL * before
        cost = tuning.newton_step_cost(*subproblem.shape)
        if gap < tol or idle > tuning.SEMIDEFINITE_PATIENCE or not permit(cost):
            break
        try:
            t, root = _step(subproblem, barrier, t, root, rough=rough)
        except LinAlgError:
            break
        if (spectrum := subproblem.spectrum(barrier.weights)) is None:
            break
    return best


def _first_point(
    subproblem: Subproblem, spectrum: Spectrum, guess: Guess | None
) -> tuple[float, Floats, float]:
    """t, a root of W, and the complementarity of the weights' limits."""
    # The centre is on the central path of the cone, with t half of the most that it could be.
    most = 1 / spectrum.deviations[0] ** 2
    variances = padded(spectrum.deviations, len(spectrum.whitener)) ** 2
    room = 1 - most / 2 * variances
    mu = 1 / np.sum(variances / room)
    root = spectrum.whitener * np.sqrt(mu / room)
    if guess is None:
        return most / 2, root, mu * len(room)
    known = guess.factor / math.sqrt(_strength(subproblem, guess.factor))
    both = np.hstack([math.sqrt(1 - guess.centring) * known, math.sqrt(guess.centring) * root])
    gap = tuning.GUESSED_GAP * guess.centring
    return (1 - gap) * most, triangular_factor(both.T).T, gap


def _strength(subproblem: Subproblem, root: Floats) -> float:
    """<C, W>."""
    return float(np.sum((root.T * padded(subproblem.deviations, len(root))) ** 2))


def _step(
    subproblem: Subproblem, barrier: Barrier, t: float, root: Floats, *, rough: bool
) -> tuple[float, Floats]:
    variances = padded(subproblem.deviations, len(root)) ** 2
    slack = subproblem.information(barrier.weights) - np.diag(t * variances)
    # The scaling G has Gᵀ S G = G⁻¹ W G⁻ᵀ = diag(λ).
    _, lambdas, right = np.linalg.svd(np.linalg.cholesky(slack).T @ root)
    scaling = root @ right.T / np.sqrt(lambdas)
    rows = subproblem.rows @ scaling
    cost = (scaling.T * variances) @ scaling
    along = per_run(np.vecdot(rows @ cost, rows), rows)
    # Eliminating t projects C out of the Hessian (V Vᵀ)∘². In C's eigenbasis that only couples the squares.
    values, vectors = np.linalg.eigh(cost)
    norm = values @ values
    identity = np.eye(len(values))
    coupling = identity - np.outer(values, values) / norm
    direction = barrier.linearise(Hessian(rows @ vectors, np.ones_like(cost), coupling, rough=rough))

    def move(cone_target: Floats, box_target: Floats | float) -> _Move:
        # The linearised S∘W = target makes W + dW + dS equal to this.
        wanted = 2 * cone_target / (lambdas[:, None] + lambdas)
        shortfall = (1 - np.sum(cost * wanted)) / norm
        box = direction(per_run(np.vecdot(rows @ wanted, rows), rows) + shortfall * along, box_target)
        rise = shortfall + along @ box.weights / norm
        change = outer_sum(rows, box.weights) - rise * cost
        return _Move(box, rise, change, wanted - np.diag(lambdas) - change)

    def lengths(step: _Move, share: float) -> tuple[float, float]:
        primal, dual = barrier.reaches(step.box)
        primal, dual = min(primal, _reach(lambdas, step.slack)), min(dual, _reach(lambdas, step.dual))
        return min(1, share * primal), min(1, share * dual)

    now = lambdas @ lambdas + barrier.complementarity()
    predictor = move(0 * identity, 0.0)
    primal, dual = lengths(predictor, 1)
    in_cone = (np.diag(lambdas) + primal * predictor.slack) * (np.diag(lambdas) + dual * predictor.dual)
    predicted = np.dot(*barrier.after(predictor.box, primal, dual)) + np.sum(in_cone)
    pairs = len(lambdas) + len(barrier.slacks)
    mu = now * min(predicted / now, tuning.SEMIDEFINITE_MOST_RATIO) ** 2 / pairs
    cross = predictor.slack @ predictor.dual
    targets = mu * identity - (cross + cross.T) / 2, mu - predictor.box.slacks * predictor.box.prices
    share = tuning.semidefinite_to_boundary(min(primal, dual))
    corrector = move(*targets)
    primal, dual = lengths(corrector, share)
    # Each further corrector costs a solve, and no factorisation. It is kept if it makes the step longer.
    for _ in range(tuning.FURTHER_CORRECTORS):
        if min(primal, dual) > tuning.LONG_STEP:
            break
        cone, box = _outliers(barrier, lambdas, corrector, primal, dual, mu)
        targets = targets[0] + cone, targets[1] + box
        trial = move(*targets)
        if sum(longer := lengths(trial, share)) < tuning.LONGER_STEP * (primal + dual):
            break
        corrector, (primal, dual) = trial, longer
    root = scaling @ np.linalg.cholesky(np.diag(lambdas) + dual * corrector.dual)
    barrier.advance(corrector.box, primal, dual)
    return t + primal * corrector.t, root


def _outliers(
    barrier: Barrier, lambdas: Floats, step: _Move, primal: float, dual: float, mu: float
) -> tuple[Floats, Floats]:
    """What would bring the products of slack and price back near μ after a longer step than these: for the
    cone, and for the weights' limits."""

    def mend(products: Floats) -> Floats:
        most = mu * tuning.CENTRAL_SPREAD
        return np.maximum(np.clip(products, mu / tuning.CENTRAL_SPREAD, most) - products, -most)

    primal, dual = (min(1, tuning.HOPED_GROWTH * length + tuning.HOPED_GAIN) for length in (primal, dual))
    cross = (np.diag(lambdas) + primal * step.slack) @ (np.diag(lambdas) + dual * step.dual)
    values, vectors = np.linalg.eigh((cross + cross.T) / 2)
    return (vectors * mend(values)) @ vectors.T, mend(np.multiply(*barrier.after(step.box, primal, dual)))


def _reach(lambdas: Floats, change: Floats) -> float:
    """How many times `change` can be added to diag(lambdas) before it is singular."""
    scale = 1 / np.sqrt(lambdas)
    return 1 / max(-float(np.linalg.eigvalsh(change * scale * scale[:, None])[0]), 1e-30)
