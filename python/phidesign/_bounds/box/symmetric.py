"""The relaxation on a box, among weights that share the symmetries of a named model.

Flipping a numeric factor, permuting a category's levels and permuting the q factors that have squares all
leave such weights alone. Those factors are then at -1, 0 or 1, and the information depends only on two
moments: the chance a that one of them is off centre, and the chance b that two given ones are. Its
eigenvalues are:

- 1, a and b, for each term, other than a square or the intercept, that has none, one or two of those factors;
- a − b, for each of the q − 1 contrasts among the squares;
- those of [[1, a √q], [a √q, a + (q − 1) b]], for the intercept and the squares' sum.

A prior and a target are replaced by their averages over the symmetries. That costs only tightness.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats, Integers
from ..._models.linear.product_basis import ProductBasis
from ..relaxation import tuning

# The moments keep this far from where the information is singular.
EDGE = 1e-9


def root_of(matrix: Floats, negligible: float = -1) -> Floats:
    """R with R Rᵀ = matrix, without the eigenvalues that are no more than this share of the largest."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.abs(values)))[:, values > negligible * values.max(initial=0)])


@dataclass(frozen=True)
class Symmetry:
    """The kinds of a product basis's functions.

    `even` are the intercept and then the squares of the `curved` factors, or nothing if there are no squares.
    The `others` each have the curved factors for which their row of `holds` has a 1.
    """

    curved: Integers
    even: Integers
    others: Integers
    holds: Integers

    @classmethod
    def of(cls, basis: ProductBasis) -> "Symmetry | None":
        """None unless its functions are like a named model's: squares, and products of different factors."""
        powers, counts = basis.powers, basis.counts(lambda univariate: True)
        squares = np.flatnonzero((counts > 1).any(axis=1))
        constant = np.flatnonzero(~counts.any(axis=1))
        curved = powers[squares].argmax(axis=1)
        even = np.concatenate([constant, squares]) if len(squares) else squares
        others = np.setdiff1d(np.arange(len(counts)), even)
        holds = powers[np.ix_(others, curved)]
        if not basis.contrasts_only or (holds.sum(axis=1) > 2).any() or (len(squares) and not len(constant)):
            return None
        if (counts[squares].sum(axis=1) != 2).any() or (powers[squares].sum(axis=1) != 2).any():
            return None
        return cls(curved, even, others, holds)

    @property
    def counts(self) -> Floats:
        """How many of the eigenvalues are 1, a, b and a − b."""
        plain = np.bincount(self.holds.sum(axis=1), minlength=3)
        return np.append(plain, max(len(self.curved) - 1, 0)).astype(float)

    @property
    def _plane(self) -> Floats:
        """An orthonormal basis of the intercept and the squares' sum."""
        first = np.arange(len(self.even)) == 0
        return np.column_stack([first, ~first / math.sqrt(len(self.curved) or 1)])

    def averaged(self, matrix: Floats) -> tuple[Floats, Floats]:
        """A matrix's mean over the symmetries: its four kinds of eigenvalue, and its 2 x 2 block."""
        even = matrix[np.ix_(self.even, self.even)]
        block = self._plane.T @ even @ self._plane
        sums = np.bincount(self.holds.sum(axis=1), matrix.diagonal()[self.others], 3)
        sums = np.append(sums, even.trace() - block.trace())
        return np.maximum(sums, 0) / np.maximum(self.counts, 1), block

    def assembled(self, values: Floats, block: Floats) -> Floats:
        """The symmetric matrix that has these four kinds of eigenvalue, and this 2 x 2 block."""
        size, plane = len(self.even) + len(self.others), self._plane
        matrix = np.zeros((size, size))
        matrix[self.others, self.others] = values[self.holds.sum(axis=1)]
        contrasts = np.eye(len(plane)) - plane @ plane.T
        matrix[np.ix_(self.even, self.even)] = values[3] * contrasts + plane @ block @ plane.T
        return matrix

    def score_bound(self, roots: Floats, block: Floats) -> float:
        """The highest score on the box, under the factor that is assembled from these.

        It is convex in each factor's square, and a category's contrasts have the same sum of squares at every
        level. So it is highest where each curved factor is at its centre or an end, and depends on how many
        are off centre.
        """
        q, kinds = len(self.curved), self.holds.sum(axis=1)
        off = np.arange(q + 1)
        singles = np.sort(self.holds[kinds == 1].sum(axis=0))[::-1]
        pairs = np.sort((self.holds[kinds == 2].T @ self.holds[kinds == 2])[np.triu_indices(q, 1)])[::-1]
        # A model that lacks some terms scores no more than if the factors with most terms were off centre.
        sums = [
            self.counts[0],
            np.append(0, singles.cumsum()),
            np.append(0, pairs.cumsum())[off * (off - 1) // 2],
            off * (1 - off / max(q, 1)),
        ]
        scores = sum(root**2 * part for root, part in zip(roots, sums, strict=True))
        if q:
            in_plane = np.column_stack([np.ones(q + 1), off / math.sqrt(q)])
            scores = scores + np.sum((in_plane @ block) ** 2, axis=1)
        return float(np.max(scores))


class SymmetricRelaxation:
    """The best moments `a` and `b` for k runs, where `base` is what is known and `target` is K Kᵀ."""

    def __init__(self, symmetry: Symmetry, p: float, k: float, base: Floats, target: Floats) -> None:
        self._symmetry, self._q, self._k = symmetry, len(symmetry.curved), k
        self._base, self._base_block = symmetry.averaged(base)
        self._wanted, block = symmetry.averaged(target)
        self._root = root_of(block, 1e-12)
        self._block = self._root @ self._root.T
        counts = symmetry.counts * (self._wanted > 1e-14 * self._wanted.max())
        self._counts = np.append(counts, np.arange(2) < self._root.shape[1])
        self._p = min(p, tuning.LARGEST_SYMMETRIC_POWER)
        self.a, self.b = self._best_moments() if self._q else (1.0, 1.0)

    def information(self) -> tuple[Floats, Floats]:
        """The information of one run, as the four kinds of eigenvalue and the block."""
        a, b, q = self.a, self.b, self._q
        return np.array([1, a, b, a - b]), np.array([[1, a * q**0.5], [a * q**0.5, a + (q - 1) * b]])

    def gradient_factor(self) -> tuple[Floats, Floats]:
        """The certificate's factor, as the four kinds of eigenvalue and the block."""
        values, block = self.information()
        variances = self._variances(np.array(self.a), np.array(self.b))
        shares = (variances / variances[self._counts > 0].max()).clip(0, 1) ** self._p * (self._counts > 0)
        roots = np.sqrt(shares[:4] / np.maximum(self._k * values + self._base, 1e-300))
        if not self._root.size:
            return roots, np.zeros((2, 2))
        whitener = np.linalg.inv(np.linalg.cholesky(self._k * block + self._base_block))
        return roots, whitener.T @ np.linalg.svd(whitener @ self._root)[0] * np.sqrt(shares[4:])

    def _variances(self, a: Floats, b: Floats) -> Floats:
        """The six kinds of eigenvalue of the target's covariance, along a first axis."""
        k, q, base, known, wanted = self._k, self._q, self._base, self._base_block, self._block
        moments = (1 + 0 * b, a + 0 * b, b, a - b)
        plain = [self._wanted[i] / np.maximum(k * moments[i] + base[i], 1e-300) for i in range(4)]
        x, y, z = k + known[0, 0], k * a * q**0.5 + known[0, 1], k * (a + (q - 1) * b) + known[1, 1]
        determinant = np.maximum(x * z - y * y, 1e-100)
        half = (wanted[0, 0] * z - 2 * wanted[0, 1] * y + wanted[1, 1] * x) / determinant / 2
        product = (wanted[0, 0] * wanted[1, 1] - wanted[0, 1] ** 2) / determinant
        larger = half + np.sqrt(np.maximum(half * half - product, 0))
        return np.array([*plain, larger, product / np.maximum(larger, 1e-300)])

    def _log_values(self, a: Floats, b: Floats) -> Floats:
        counts = self._counts[self._counts > 0] / self._counts.sum()
        logs = np.log(np.maximum(self._variances(a, b)[self._counts > 0], 1e-300)).T
        if self._p < 1e-6:
            return np.asarray((logs @ counts).T)
        top = logs.max(axis=-1)
        return np.asarray((top + np.log1p(np.expm1(self._p * (logs - top[..., None])) @ counts) / self._p).T)

    def _best_moments(self) -> tuple[float, float]:
        """The value is convex in the two, so each is found by closing in on the best of an even few."""
        q, steps = self._q, np.linspace(0, 1, tuning.ZOOM_POINTS)
        rounds = tuning.zoom_rounds(self._p)
        off = np.arange(q + 1)
        low, high = EDGE, 1 - EDGE
        for _ in range(rounds):
            a = (low + (high - low) * steps)[:, None]
            # b is least when nearly the same number of factors is off centre in every run.
            least = np.interp(a, off / q, off * (off - 1) / max(q * (q - 1), 1))
            lows, highs = least + EDGE * (a - least), a - EDGE * (a - least)
            for _ in range(rounds if q > 1 else 1):
                b = lows + (highs - lows) * steps
                values = self._log_values(a, b)
                places = values.argmin(axis=1)[:, None]
                beside = (places + np.array([-1, 1])).clip(0, len(steps) - 1)
                lows, highs = np.hsplit(np.take_along_axis(b, beside, 1), 2)
            best = int(values.min(axis=1).argmin())
            low, high = a[max(best - 1, 0), 0], a[min(best + 1, len(steps) - 1), 0]
        return float(a[best, 0]), float(b[best, places[best, 0]])
