"""Tangents and bounds for kernels. They touch C only by its products with a few columns."""

import math
from typing import Any

import numpy as np
import scipy.linalg

from ..._base.call import Call
from ..._base.types import EPSILON, Floats, Integers
from ..._problem.structured.kernel import KernelStructure, Readings
from . import tuning
from .tangents import Tangent


class Left:
    """What is left of the covariance at some `sites`, given the readings that are `held`, and less `shift`
    I."""

    def __init__(self, part: Readings, held: Integers, sites: Integers, call: Call, shift: float = 0) -> None:
        self._covariance, self._sites, self._shift, self._call = part.covariance, sites, shift, call
        self._explained = part.explained(held)[:, sites]
        self.whole = part.covariance.diagonal()[sites]
        self.diagonal = np.maximum(self.whole - np.sum(self._explained**2, axis=0) - shift, 0)

    def times(self, columns: Floats) -> Floats:
        size = len(self._covariance)
        spread, product = np.zeros((size, columns.shape[1])), np.empty((size, columns.shape[1]))
        spread[self._sites] = columns
        for first in range(0, size, tuning.PRODUCT_ROWS):
            rows = slice(first, first + tuning.PRODUCT_ROWS)
            product[rows] = self._covariance[rows] @ spread
            self._call.report()
        return product[self._sites] - self._explained.T @ (self._explained @ columns) - self._shift * columns

    def square_sum(self) -> float:
        """Of its entries, with no shift."""
        total, sites, explained = 0.0, self._sites, self._explained
        for first in range(0, len(sites), tuning.SQUARED_ROWS):
            some = slice(first, first + tuning.SQUARED_ROWS)
            whole = len(sites) == len(self._covariance)
            rows = self._covariance[some] if whole else self._covariance[np.ix_(sites[some], sites)]
            rows = rows - explained[:, some].T @ explained if len(explained) else rows
            total += float(np.vdot(rows, rows))
        return total


def least_eigenvalue(part: Readings) -> float:
    """No eigenvalue of the covariance is below this. It is worked out only for few sites."""
    size = len(part.covariance)
    if size > tuning.MOST_EXACT_SITES:
        return 0
    values = scipy.linalg.eigvalsh(part.covariance)
    return float(values[0] - 4 * size * EPSILON * values[-1])


class Entropy:
    """The rank bound on log det(C_SS + noise I), for k more of some `sites`.

    Let C − shift I = F Fᵀ, with t = noise + shift. Then the determinant is Π (t + z) over the k largest
    eigenvalues z of Σ f fᵀ for S's rows f. So for any N, with its k smallest eigenvalues ν,

        log det  ≤  k log((the sites' scores + t Σ ν) / k) − Σ log ν.

    N is a multiple of I, less a little along a few directions. Those are found by subspace iteration, and
    however roughly, since only the rows' coordinates along them enter.
    """

    def __init__(self, left: Left, t: float, k: int) -> None:
        self._left, self._t, self._k, size = left, t, k, len(left.diagonal)
        self._basis = np.random.default_rng(0).standard_normal((size, min(size, tuning.entropy_rank(k))))

    def at(self, weights: Floats) -> tuple[Floats, Floats, float, float]:
        """The scores, their errors, t Σ ν, and −Σ log ν."""
        left, k, roots = self._left, self._k, np.sqrt(weights)[:, None]
        columns: Any = roots * scipy.linalg.qr(roots * self._basis, mode="economic", check_finite=False)[0]
        product = left.times(columns)
        squares, turn = np.linalg.eigh(columns.T @ product)
        noise = len(weights) ** 0.5 * EPSILON * float(weights @ left.whole)
        kept = squares > noise / tuning.ENTROPY_ACCURACY
        along = product @ (turn[:, kept] / np.sqrt(squares[kept]))
        levels, turn = np.linalg.eigh(along.T @ (along * weights[:, None]))
        along, levels = along @ turn[:, ::-1], np.append(levels[::-1], np.zeros(k))[:k]
        self._basis[:, : along.shape[1]] = along
        # The largest eigenvalues are kept, and the others share their sum among what is left of k.
        rest = np.maximum(weights @ left.diagonal - np.cumsum(levels) + levels, 0) / np.arange(k, 0, -1)
        count = min(int(np.argmax(rest >= levels * (1 - 1e-12))), along.shape[1])
        nu = 1 / (self._t + np.maximum(np.append(levels[:count], np.full(k - count, rest[count])), noise))
        scores = np.maximum(nu[-1] * left.diagonal - along[:, :count] ** 2 @ (nu[-1] - nu[:count]), 0)
        # The directions are orthonormal to within the noise over their own sizes.
        skew = along[:, :count] ** 2 @ (noise / levels[:count])
        errors = 4 * nu[-1] * (skew + len(weights) ** 0.5 * EPSILON * left.whole)
        return scores, errors, self._t * float(nu.sum()), -float(np.log(nu).sum())


class Entropies:
    """Tangents for the geometric mean of a kernel's determinants. With `replicates`, only the noise is each
    reading's own."""

    exact = False

    def __init__(
        self, structure: KernelStructure, sites: Integers, k: int, call: Call, *, replicates: bool
    ) -> None:
        self._structure, self._sites, self._k, self._parts = structure, sites, k, []
        for part in structure.parts:
            shift = least_eigenvalue(part)
            shift = max(min(shift, 0) if replicates else shift, -part.noise)
            self._parts.append(Entropy(Left(part, structure.held, sites, call, shift), part.noise + shift, k))
        self._held = sum(structure.log_determinant(part, sites[:0]) for part in structure.parts)
        self.cost = len(self._parts) * tuning.product_cost(structure.size, tuning.entropy_rank(k))

    def at(self, weights: Floats) -> Tangent:
        """The parts share one sum of scores, by the inequality of the means."""
        found = [part.at(weights[self._sites]) for part in self._parts]
        scores, errors = np.zeros((2, len(weights)))
        scores[self._sites], errors[self._sites], floor, logs = map(sum, zip(*found, strict=True))
        runs, scale = self._k * len(found), self._structure.k * len(found)

        def bound(total: float) -> float:
            log_determinant = runs * math.log(max(total * scale + floor, 1e-300) / runs) + logs + self._held
            return math.exp(-log_determinant / scale - 1e-10)

        return Tangent(-(logs + self._held) / scale, scores / scale, scores, (scores + errors) / scale, bound)


def variance_bound(structure: KernelStructure, most: int, reach: float, call: Call) -> float:
    """No `most` readings, whose variances sum to `reach` at most, leave a lower mean variance.

    If the readings' own covariance has the eigenvalues μ, and that at the sites of interest λ, they explain
    no more than Σ λ μ / (μ + noise), by von Neumann's inequality. The best μ for their sum fill like water.
    """
    part, wanted = structure.parts[0], np.flatnonzero(structure.interest)
    left = Left(part, structure.held, wanted, call)
    values = _largest(left, most)[:most] * structure.interest.max()
    trace, shares = float(left.diagonal @ structure.interest[wanted]), np.ones(len(values))
    if part.noise and len(values):
        roots = np.sqrt(np.maximum(values, 1e-300))
        levels = (reach + part.noise * np.arange(1, len(roots) + 1)) / np.cumsum(roots)
        level = levels[np.flatnonzero(levels * roots >= part.noise * (1 - 1e-12))[-1]]
        shares = np.maximum(1 - part.noise / (level * roots), 0)
    margin = 8 * len(wanted) ** 0.5 * (most + 1) * EPSILON * float(left.whole.max())
    return max(trace - float(values @ shares) - margin, structure.least_variance)


def _largest(left: Left, count: int) -> Floats:
    """Descending numbers, of which the first j sum to no less than the j largest eigenvalues, for j ≤ count.

    Ritz values lie below the eigenvalues. What they lack of the trace, or of the sum of squares, is the most
    that can be added to any of them, and it goes furthest when spread evenly.
    """
    size = len(left.diagonal)
    rank = min(size, tuning.variance_rank(count, size))
    if rank == size:
        return np.maximum(scipy.linalg.eigvalsh(left.times(np.eye(size)))[::-1], 0)
    basis: Any = np.random.default_rng(0).standard_normal((size, rank))
    for _ in range(tuning.VARIANCE_ITERATIONS):
        basis = scipy.linalg.qr(left.times(basis), mode="economic", check_finite=False)[0]
    ritz = np.maximum(np.linalg.eigvalsh(basis.T @ left.times(basis))[::-1], 0)
    return _with_the_rest(ritz, count, float(left.diagonal.sum()), left.square_sum())


def _with_the_rest(ritz: Floats, count: int, trace: float, squares: float) -> Floats:
    lacking, unseen = (
        max(trace - float(ritz.sum()), 0),
        max(squares - float(ritz @ ritz), 0) + 1e-12 * squares,
    )
    sums = []
    for j in range(1, count + 1):
        # The lowest of the first j are raised to one level.
        ascending = ritz[:j][::-1]
        levels = np.sqrt((unseen + np.cumsum(ascending**2)) / np.arange(1, j + 1))
        sums.append(min(np.maximum(ascending, levels.min()).sum(), ascending.sum() + lacking))
    return np.maximum(np.diff(sums, prepend=0), 0)
