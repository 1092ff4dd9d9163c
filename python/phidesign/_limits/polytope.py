"""The feasible weights of a set of candidates, under budgets and quotas."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg

from .._base import native
from .._base.errors import InputError
from .._base.spectrum import least_squares
from .._base.types import Floats, Mask
from . import highs, tuning
from .capped_simplex import CappedSimplex

# Rows are scaled so that their limits are 1, and are met this closely.
WANTED_RESIDUAL = 1e-13
ALLOWED_RESIDUAL = 1e-10


@dataclass(frozen=True)
class Polytope:
    """The standard form of a linear program: 0 ≤ x ≤ upper and matrix @ x = levels.

    x is the weights of `size` candidates, and then a slack for each inequality. Solvers treat a slack as a
    candidate that brings no information. `reach` is how large each could be if it had no cap. The candidates'
    weights sum to `total` if that is `exact`, and otherwise to no more. A matrix of many rows is sparse.
    """

    matrix: Any
    levels: Floats
    upper: Floats
    reach: Floats
    size: int
    total: float
    exact: bool

    @classmethod
    def of(
        cls,
        matrix: Any,
        low: Floats,
        high: Floats,
        upper: Floats,
        reach: Floats,
        total: float,
        exact: bool,
    ) -> "Polytope":
        """From low ≤ matrix @ x ≤ high, with entries of 0 or more and a finite `upper`."""
        possible = matrix @ upper
        binding = (low > 0) | (possible > high)
        low, high = low[binding], np.minimum(high, 2 * possible + low)[binding]
        widths = np.where(low > 0, 1 - low / high, 2)
        slack = widths > 0
        matrix = matrix[binding]
        if len(high) <= tuning.MOST_DENSE_ROWS:
            matrix = np.hstack([dense(matrix) / high[:, None], np.eye(len(high))[:, slack]])
        else:
            from scipy import sparse

            slacks = sparse.eye_array(len(high), format="csc")[:, slack]
            matrix = sparse.hstack([matrix / high[:, None], slacks], format="csr")
        size, upper = len(upper), np.concatenate([upper, widths[slack]])
        reach = np.concatenate([reach, np.full(slack.sum(), tuning.SLACK_REACH)])
        return cls(matrix, np.ones(len(high)), upper, reach, size, total, exact)

    def extend(self, weights: Floats) -> Floats:
        """The candidates' weights, and then the slacks that they leave."""
        slacks = (self.levels - self.matrix[:, : self.size] @ weights) @ self.matrix[:, self.size :]
        return np.concatenate([weights, np.clip(slacks, 0, self.upper[self.size :])])

    def fixing(self, weights: Floats, free: Mask) -> "Polytope":
        """The domain of the `free` variables while the others keep these weights."""
        if free.all():
            return self
        matrix, levels = self.matrix[:, free], self.levels - self.matrix[:, ~free] @ weights[~free]
        rows = _independent_rows(matrix, np.minimum(self.upper, 1e6)[free])
        total = self.total - float(weights[: self.size][~free[: self.size]].sum())
        size, upper, reach = int(free[: self.size].sum()), self.upper[free], self.reach[free]
        matrix = dense(matrix[rows]) if rows.sum() <= tuning.MOST_DENSE_ROWS else matrix[rows].tocsr()
        return Polytope(matrix, levels[rows], upper, reach, size, total, self.exact)

    def interior(self) -> tuple[Floats, Mask]:
        """A feasible point, and the variables that are free to move from it. Those are off their limits."""
        usual = np.minimum(self.upper / 2, self.reach / self.size)
        usual[self.size :] = np.minimum(self.upper[self.size :] / 2, 0.1)
        for share in (0.1, 1e-3):
            point = self._nearest(usual, usual, share * usual, self.upper - share * usual)
            if point is not None:
                free = np.full(len(point), True)
                break
        else:
            point, free = self._widest_point()
        if free.sum() <= len(self.levels) and _independent_rows(self.matrix[:, free]).sum() == free.sum():
            free[:] = False
        return point, free

    def appraise(self, scores: Floats, weights: Floats) -> tuple[Floats, float]:
        """The scores less the constraints' prices, and a number that no feasible Σ x·score exceeds.

        Any prices give such a number. At an optimum, they are those that the scores of free variables fit.
        """
        freedom = np.maximum(weights * (1 - weights / self.upper), 1e-12 * self.upper)
        if len(self.levels) <= tuning.MOST_DENSE_ROWS:
            prices = least_squares((self.matrix * freedom).T, scores * freedom)
        else:
            prices = self._solve_normal(freedom**2, self.matrix @ (scores * freedom**2))
        reduced, size = scores - self.matrix.T @ prices, self.size
        total = prices @ self.levels + np.maximum(reduced[size:], 0) @ self.upper[size:]
        total += native.core.best_total(reduced[:size], self.upper[:size], self.total, self.exact)
        return reduced, float(total)

    def project(self, point: Floats, softness: Floats) -> Floats | None:
        """The feasible x with the least Σ (x − point)² / softness, or None if none is found."""
        return self._nearest(point, softness, np.zeros(len(point)), self.upper)

    def _solve_normal(self, weights: Floats, right: Floats) -> Floats:
        """(matrix · diag(weights) · matrixᵀ)⁻¹ right, with the diagonal raised in case rows are dependent."""
        normal = (self.matrix * weights) @ self.matrix.T
        shift = 1e-11 * normal.diagonal() + 1e-300
        if isinstance(normal, np.ndarray):
            return np.asarray(np.linalg.solve(normal + np.diag(shift), right))
        from scipy.sparse import diags_array, linalg

        factor = linalg.splu((normal + diags_array(shift)).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
        return np.asarray(factor.solve(right))

    def _nearest(self, point: Floats, softness: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The projection, clip(point + softness · matrixᵀ λ). Newton's method finds λ, by exact steps."""
        matrix, best, least = self.matrix, None, ALLOWED_RESIDUAL
        for _ in range(40 + min(len(self.levels), 200)):
            clipped = np.minimum(np.maximum(point, lower), upper)
            residual = self.levels - matrix @ clipped
            error = float(np.abs(residual).max(initial=0))
            if error < least:
                best, least = clipped, error
            elif best is not None:
                break
            if error < WANTED_RESIDUAL:
                break
            direction = self._solve_normal(softness * ((clipped == point) + 1e-10), residual)
            direction /= np.abs(direction).max()
            pull = matrix.T @ direction
            step = _line_search(lower - point, upper - point, softness, pull, float(direction @ residual))
            if step is None:
                break
            point = point + step * softness * pull
        return best

    def _widest_point(self) -> tuple[Floats, Mask]:
        """Freund, Roundy and Todd's linear program, which finds every variable that can leave its limits.

        With y = θ x / upper, maximise Σ t for t ≤ y ≤ θ − t and t ≤ 1. Scaling θ up takes each such t to 1.
        """
        from scipy import sparse

        count = len(self.upper)
        eye, ones = sparse.eye_array(count), sparse.csr_array(np.ones((count, 1)))
        weighted = sparse.csr_array(self.matrix * self.upper)
        blocks: Any = [[-eye, eye, None], [eye, eye, -ones], [weighted, None, -self.levels[:, None]]]
        program = highs.Program(
            np.repeat([0, -1, 1e-6], [count, count, 1]),
            sparse.block_array(blocks),
            np.repeat([-np.inf, 0], [2 * count, len(self.levels)]),
            np.zeros(2 * count + len(self.levels)),
            np.repeat([0.0, 1.0], [2 * count, 1]),
            np.repeat([np.inf, 1, np.inf], [count, count, 1]),
        )
        for options in ({}, {"presolve": "off"}, {"solver": "ipm"}):
            if (result := highs.solve(program, **options)).verdict is highs.Verdict.SOLVED:
                break
        else:
            raise InputError(highs.FAILURE)
        shares, free = result.x[:count] / result.x[-1], result.x[count:-1] > 1e-3
        shares = np.where(~free & (np.abs(shares - shares.round()) < 1e-10), shares.round(), shares)
        return np.clip(shares, 0, 1) * self.upper, free


# The weights that a set of candidates may take.
Domain: TypeAlias = CappedSimplex | Polytope


def dense(matrix: Any) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def _independent_rows(matrix: Any, scales: Floats | float = 1.0) -> Mask:
    """Of very many, all that are not 0. The solvers bear with dependent rows, at the cost of a few digits."""
    used = np.asarray(abs(matrix).sum(axis=1) > 0)
    if used.sum() > tuning.MOST_SIFTED_ROWS:
        return used
    matrix, independent = dense(matrix[used]) * scales, np.full(len(used), False)
    if matrix.size:
        lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)
        triangle, order = scipy.linalg.qr(matrix.T / lengths, mode="r", pivoting=True, check_finite=False)
        independent[np.flatnonzero(used)[order[: int(np.sum(np.abs(triangle.diagonal()) > 1e-10))]]] = True
    return independent


def _line_search(below: Floats, above: Floats, softness: Floats, pull: Floats, wanted: float) -> float | None:
    """The t at which pull · clip(t·softness·pull, below, above) has risen by `wanted`, if it ever has."""
    moving = np.abs(pull) > 1e-15 * np.abs(pull).max(initial=0)
    speed = (softness * pull)[moving]
    first, second = below[moving] / speed, above[moving] / speed
    starts, ends = np.maximum(np.minimum(first, second), 0), np.maximum(first, second)
    starts, slopes, ends = starts[ends > 0], (speed * pull[moving])[ends > 0], ends[ends > 0]
    if not len(ends):
        return None
    knots = np.concatenate([starts, ends])
    order = np.argsort(knots)
    knots, slopes = knots[order], np.maximum(np.cumsum(np.concatenate([slopes, -slopes])[order])[:-1], 0)
    rises = np.concatenate([[0], np.cumsum(slopes * (knots[1:] - knots[:-1]))])
    # The solution may lie on the last knot, and rounding may then put it just beyond.
    if wanted > rises[-1] + ALLOWED_RESIDUAL:
        return None
    return float(np.interp(wanted, rises, knots))
