"""Turns any matrix L into a proof.

Let N = L Lᵀ have eigenvalues ν, and q = p / (p + 1). Hölder's inequality gives, for every Y,

    Φ_p(Y) · <N, Y>  ≥  d · (mean ν^q)^(1/q).

With a target K, the ν are those of Kᵀ N K, since Y ⪰ K (Kᵀ Y⁻ K)⁻¹ Kᵀ. So once L is scaled to make the right
side 1, no design's value is below 1 / max <N, Y>. Nothing about how L was found enters into this.

Scenarios of probability w each have an N. If their right sides are c, the inequality of the means gives

    Π Φ_p(Y)^w · Σ <N, Y>  ≥  Π (c / w)^w,

and the same follows, with a run's scores summed over the scenarios.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import rq, svdvals

from .._base.call import Call
from .._base.spectrum import CERTAIN, left_singular, log_power_means
from .._base.types import EPSILON, Floats
from .._limits.conflicts import NO_RUNS
from .._limits.ranking import Ranking
from .._problem.objective import ScenarioObjective
from .._problem.problem import Problem
from . import tuning

# Covers the rounding in the singular values of L, and the scores that the scan treats as tied.
BASE_MARGIN = 4e-12


class Certificate(NamedTuple):
    """A matrix L as `factor`, and the `bound` that it proves. A list has its candidates' `ranking` under it,
    and blocks add their `centres`."""

    factor: Floats
    bound: float
    ranking: Ranking = Ranking(0, NO_RUNS, NO_RUNS, np.zeros(0), np.zeros(0))
    centres: Floats | None = None


def strongest(*certificates: Certificate) -> Certificate:
    """The first of those with the highest bound."""
    return max(certificates, key=lambda certificate: certificate.bound)


class Pricing(Protocol):
    """One way of finding the largest sum of scores that a design can have, with a proof."""

    def price(self, factor: Floats) -> Certificate:
        """What this factor of a relaxation proves."""


class PoolPricing:
    """Scores the whole pool, and ranks at least `count` of the best candidates."""

    def __init__(self, problem: Problem, call: Call) -> None:
        self._problem, self._call, self.count = problem, call, 0
        self._last: Ranking | None = None

    def price(self, factor: Floats) -> Certificate:
        # Turning L leaves N alone, and the scan passes over the zeros of a triangle.
        if factor.ndim == 2 and factor.shape[1] == len(factor) >= tuning.TRIANGULAR_WIDTH:
            factor = np.asarray(rq(factor, mode="r", check_finite=False))
        factor = normalised(self._problem, factor)
        self._last = ranking = self._problem.ranking(factor, self.count, self._call, self._last)
        return Certificate(*proven(self._problem, factor, ranking.total, self._problem.peaks), ranking)


def log_strength(roots: Floats, p: float, probabilities: Floats = CERTAIN) -> float:
    """log of the right side above, from the singular values of L or of each scenario's."""
    with np.errstate(divide="ignore"):
        logs = 2 * np.log(roots)
    strengths = math.log(roots.shape[-1]) + log_power_means(logs, 1.0 if p == math.inf else p / (p + 1))
    return float(strengths) if roots.ndim == 1 else _combined(strengths, probabilities)


def _combined(log_strengths: Floats, probabilities: Floats) -> float:
    return math.fsum(probabilities * (log_strengths - np.log(probabilities)))


def normalised(problem: Problem, factor: Floats) -> Floats:
    """L, scaled to make the right side above 1."""
    objective = problem.objective
    if not isinstance(objective, ScenarioObjective):
        return factor * math.exp(-least_log_strength(factor, objective.target, problem.p) / 2)
    each = [least_log_strength(part, objective.under(s).target, problem.p) for s, part in enumerate(factor)]
    return factor * math.exp(-_combined(np.array(each), objective.probabilities) / 2)


def proven(problem: Problem, factor: Floats, scores: float, peaks: Floats) -> tuple[Floats, float]:
    """A normalised L and its bound, if no design scores more than this, nor has a term above its peak."""
    base = problem.objective.base
    total = scores + float(np.sum((base @ factor) ** 2))
    # Rounding moves Lᵀu by at most d·ε/2 · |L|ᵀ|u|. Lengthening L by as much keeps the bound a proof.
    stretch = 1 + BASE_MARGIN / 2 + problem.rounding(factor / math.sqrt(total), peaks) / 2
    return factor * stretch, 1 / total / stretch**2


def least_log_strength(factor: Floats, target: Floats | None, p: float) -> float:
    """Of L for this target, less what rounding may have added."""
    if target is None:
        # From p = 1 up, singular values that are lost beside the largest do not count either.
        return log_strength(svdvals(factor) if p >= 1 else left_singular(factor.T)[0], p)
    product = target.T @ factor
    roots = left_singular(product.T)[0]
    # Rounding moves each entry of KᵀL by at most `error`, and the strength by that times its gradient.
    error = len(factor) * EPSILON * (np.abs(target.T) @ np.abs(factor))
    if p >= 1:
        return log_strength(roots, p) - 2 * len(roots) * float(np.linalg.norm(error / roots[0]))
    # The gradient is at most twice the pseudo-inverse, which no scaling of the rows or columns harms.
    lengths = np.abs(product).max(axis=1, keepdims=True)
    widths = np.maximum(np.abs(product / lengths).max(axis=0), 1e-300)
    inverse = np.linalg.pinv(product / lengths / widths, rcond=0)
    return log_strength(roots, p) - 2 * float(np.sum(np.abs(inverse.T) * error / lengths / widths))
