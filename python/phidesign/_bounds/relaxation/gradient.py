"""Projected gradient steps: a rough solution, at a small part of the cost of Newton's method."""

import math
from collections import deque

from ..._base.types import Floats
from . import tuning
from .subproblem import Permit, Solution, Subproblem


def solve(subproblem: Subproblem, start: Floats, p: float, tol: float, permit: Permit) -> Solution | None:
    """Minimises log Φ_p, for a p that may stand in for the problem's larger one.

    Steps are scaled by the Hessian's diagonal, take Barzilai and Borwein's length, and need only improve on
    the worst of the last few values.
    """
    width, cost = subproblem.shape[1], tuning.gradient_step_cost(*subproblem.shape)
    spectrum = subproblem.spectrum(start)
    if spectrum is None:
        return None
    weights, iterate = start, subproblem.iterate(start, spectrum, p)
    recent = deque([spectrum.log_value(p)], maxlen=tuning.GRADIENT_MEMORY)
    best_value, best_weights = recent[0], weights
    best_gap, best_spectrum = math.inf, spectrum
    length = 0.5 / (p + 1)
    for _ in range(tuning.GRADIENT_STEPS):
        stage_gap, gap = subproblem.gaps(iterate)
        if stage_gap < best_gap:
            best_gap, best_spectrum = stage_gap, iterate.spectrum
        if min(stage_gap, gap) < tol or not permit(cost):
            break
        # The Hessian's diagonal is about leverage times score.
        leverages = iterate.spectrum.leverages(iterate.squares)
        share = max(float(weights @ iterate.scores), 1e-12)
        reach = subproblem.domain.reach
        floors = tuning.IDLE_FLOOR * width * share / reach, tuning.IDLE_FLOOR * share / reach
        softness = 1 / ((leverages + floors[0]) * (iterate.scores + floors[1]))
        goal = subproblem.domain.project(weights + length * softness * iterate.gains, softness)
        if goal is None:
            break
        move = goal - weights
        slope = float(move @ iterate.scores)
        for step in tuning.GRADIENT_BACKTRACKS:
            spectrum = subproblem.spectrum(trial := weights + step * move)
            wanted = max(recent) - tuning.SUFFICIENT_GAIN * step * slope
            if spectrum is not None and (value := spectrum.log_value(p)) <= wanted:
                break
        else:
            break
        move *= step
        weights, previous, iterate = trial, iterate, subproblem.iterate(trial, spectrum, p)
        recent.append(value)
        if value < best_value:
            best_value, best_weights = value, weights
        curvature = float(move @ (previous.scores - iterate.scores))
        if curvature <= 0:
            break
        length = min(float(move @ (move / softness)) / curvature, tuning.LONGEST_GRADIENT_STEP)
    return Solution(best_weights, best_spectrum.gradient_factor(p))
