"""A pool with far more columns than rows, worked in its own span.

Under a prior of λI, every design has Y = λI outside the span of the candidates and the existing runs. So the
solvers need only that span, and Φ_p of the whole rises with Φ_p within it. A change of basis turns any
other prior of full rank into λI, and that leaves D and the variances of a target as they are.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.call import Call
from .._base.spectrum import Spectrum, left_singular, log_power_mean, triangular_factor
from .._base.types import EPSILON, Floats
from .._candidates.pool.pool import Pool
from . import tuning
from .objective import Objective
from .specification import Specification

# The most of the bound that rounding in the change of basis may cost.
MOST_MARGIN = 2e-7


@dataclass(frozen=True)
class Subspace:
    """The span of a wide pool's rows, and the problem within it.

    In the columns of `inside` and `outside` the prior is `ridge` times I. They are orthonormal unless they
    are `skewed`. `pool` and `objective` are in those of `inside`. A target lies inside, and then the rest
    does not matter. No design's value moves by more than `margin`.
    """

    inside: Floats
    outside: Floats
    ridge: float
    pool: Pool
    objective: Objective
    margin: float
    skewed: bool

    @classmethod
    def of(cls, spec: Specification, most_runs: float, call: Call) -> "Subspace | None":
        """None if it does not apply, or would not pay."""
        if spec.pool.bundled or spec.objective.aimed:
            return None
        size, width, whole = spec.pool.size, spec.pool.width, spec.objective
        target = np.zeros((width, 0)) if whole.target is None else whole.target
        # Criterion I's target is made of the candidates, unless it is over other rows.
        others = np.vstack([spec.known, *([] if spec.criterion == "I" and not spec.over else [target.T])])
        rank, ridge = size + len(others), spec.ridge
        if (
            len(spec.prior) < width
            or not (ridge or target.size or whole.p == 0)
            or spec.strata
            or width < tuning.LEAST_SUBSPACE_WIDTH
            or rank > tuning.MOST_SUBSPACE_SHARE * width
            or (target.size and whole.p < 1)
        ):
            return None
        rows = np.vstack([spec.pool.rows(np.arange(size)), others])
        sizes, basis, margin = np.abs(rows), None, 4 * width * EPSILON
        if not ridge:
            ridge, basis, error = _evening(spec.prior)
            rows, sizes, margin = rows @ basis, sizes @ np.abs(basis), margin + 4 * error
        inside, outside = np.hsplit(scipy.linalg.qr(rows.T)[0], [rank])
        turned, runs = rows @ inside, size + len(spec.known)
        # An error e in each of m rows moves a root of an eigenvalue, which is √λ at least, by e √m at most.
        errors = np.linalg.norm(rows - turned @ inside.T, axis=1)
        errors += math.sqrt(width) * EPSILON * np.linalg.norm(sizes, axis=1)
        margin += 4 * float(errors[:runs].max()) * math.sqrt((most_runs + len(spec.known)) / ridge)
        if not margin < MOST_MARGIN:
            return None
        if basis is not None:
            inside, outside = basis @ inside, basis @ outside
        pool = Pool(turned[:size], call)
        base = triangular_factor(np.vstack([math.sqrt(ridge) * np.eye(rank), turned[size:runs]]))
        inner_target = inside.T @ target if target.size else None
        objective = Objective(whole.p, inner_target, base, pool.factor / math.sqrt(size))
        return cls(inside, outside, ridge, pool, objective, margin, basis is not None)

    def spectrum(self, within: Spectrum) -> Spectrum:
        """The whole spectrum, from that within the span. It has no whitener."""
        if self.objective.target is not None:
            return within
        if self.skewed:
            root = np.hstack([self.inside @ within.whitener, self.outside / math.sqrt(self.ridge)])
            return Spectrum(np.zeros((0, 0)), left_singular(root)[0])
        rest = np.full(self.outside.shape[1], self.ridge**-0.5)
        return Spectrum(np.zeros((0, 0)), np.sort(np.concatenate([rest, within.deviations]))[::-1])

    def whole(self, value: float) -> float:
        """Φ_p of the whole, from that within the span."""
        if self.objective.target is not None:
            return value
        return math.exp(log_power_mean(self._logs(value), self.objective.p))

    def _logs(self, value: float) -> Floats:
        width, rank = self.inside.shape
        return np.repeat([math.log(value), -math.log(self.ridge)], [rank, width - rank])

    def certificate(self, factor: Floats, bound: float) -> tuple[Floats, float]:
        """A factor and its bound for the whole, from those within the span.

        Hölder's inequality is tight when each part's share of <N, Y> is its share of Σ λ^-p.
        """
        factor = self.inside @ factor
        if self.objective.target is None:
            (width, rank), p = self.inside.shape, self.objective.p
            logs, whole = self._logs(bound), self.whole(bound)
            powers = np.exp(logs - logs.max()) ** p
            share = float(powers[:rank].sum() / powers.sum())
            rest = self.outside * math.sqrt((1 - share) / (width - rank) / self.ridge / whole)
            factor, bound = np.hstack([factor * math.sqrt(share * bound / whole), rest]), whole
        return factor * math.sqrt(1 + self.margin), bound / (1 + self.margin)


def _evening(prior: Floats) -> tuple[float, Floats, float]:
    """The λ and the basis of determinant 1 in which a prior's rows give λI, and its relative error."""
    ridge = math.exp(2 * float(np.linalg.slogdet(prior)[1]) / len(prior))
    inverse = np.linalg.inv(prior)
    error = math.sqrt(len(prior)) * EPSILON * float(np.linalg.norm(np.abs(prior) @ np.abs(inverse)))
    return ridge, inverse * math.sqrt(ridge), error


def ridge_spectrum(rows: Floats, ridge: float) -> Spectrum:
    """The spectrum of λI + rowsᵀ rows, with no whitener."""
    squares = np.zeros(rows.shape[1])
    squares[: len(rows)] = np.linalg.svdvals(rows) ** 2
    return Spectrum(np.zeros((0, 0)), (ridge + squares[::-1]) ** -0.5)
