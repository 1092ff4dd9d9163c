"""The one judge of rank: which combinations of the coefficients some rows can estimate.

Solvers have their own tests of whether a factorisation can go on. Those only steer: every refusal for want of
rank, and every value of inf, comes from here.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .cached import cached_property
from .spectrum import WIDE, full_svd, triangular_factor
from .types import EPSILON, Floats, Integers, Mask

# Columns of unit length count as dependent once a combination of them is shorter than this.
DEPENDENCE = 1e-11
# A pool that is within this factor of that has designs on both sides of it.
EDGE = 100


@dataclass(frozen=True)
class Span:
    """What some runs can estimate: the row space of their `factor`, worked out with its columns divided by
    `lengths`.

    In those units the rows of `inside` and `outside` are orthonormal bases of it and of its complement, known
    to within `noise`. `rows` are as few as can have the information of `factor`.
    """

    rows: Floats
    lengths: Floats
    inside: Floats
    outside: Floats
    noise: float

    @classmethod
    def of(cls, factor: Floats, lengths: Floats | None = None, dependence: float = DEPENDENCE) -> "Span":
        """`factor` is triangular. Without `lengths`, each column is judged beside its own length."""
        by_column, width = lengths is None, len(factor)
        lengths = column_lengths(factor) if lengths is None else lengths
        scaled = factor / lengths
        # Singular values are judged beside 1, or else beside the largest, which this is no less than.
        unit = 1 if by_column else width * float(np.abs(scaled).max())
        if (by_column or width >= WIDE) and _plainly_above(scaled, dependence * unit):
            return cls._whole(factor, lengths)
        left, values, right = full_svd(scaled)
        rank = int(np.sum(values > dependence * (1 if by_column else values[0])))
        if by_column and rank == width:
            return cls._whole(factor, lengths)
        # A larger `dependence` stands for error in the rows, which turns the span as rounding does.
        error = 100 * EPSILON + max(dependence - DEPENDENCE, 0)
        noise = min(1e-10 + error * values[0] / values[rank - 1], max(1e-6, 10 * error)) if rank else 0.0
        return cls(left[:, :rank].T @ factor, lengths, right[:rank], right[rank:], noise)

    @classmethod
    def _whole(cls, factor: Floats, lengths: Floats) -> "Span":
        identity = np.eye(len(factor))
        return cls(factor, lengths, identity, identity[:0], 0.0)

    @property
    def rank(self) -> int:
        return len(self.inside)

    @cached_property
    def columns(self) -> Integers:
        """Independent columns that determine the others."""
        if not len(self.outside) or not self.rank:
            return np.arange(self.rank)
        return np.sort(scipy.linalg.qr(self.inside, pivoting=True, mode="r")[1][: self.rank]).astype(np.int64)

    def factor(self) -> Floats:
        """The triangular factor of those columns."""
        return triangular_factor(self.rows[:, self.columns])

    @cached_property
    def inverse_root(self) -> Floats:
        """The R for which R Rᵀ is a generalised inverse of the information."""
        root = np.zeros((len(self.lengths), max(self.rank, 1)))
        if self.rank:
            root[self.columns] = scipy.linalg.solve_triangular(self.factor(), np.eye(self.rank))
        return root

    def lacks(self, functions: Floats) -> int:
        """How many more directions it takes to estimate the independent columns of `functions`."""
        if not len(self.outside):
            return 0
        basis = np.linalg.qr(functions / self.lengths[:, None])[0]
        return int(np.sum(scipy.linalg.svdvals(self.outside @ basis) > self.noise))

    def expansion(self) -> Floats:
        """The T for which u = u[columns] @ T, for every row u in the span."""
        scaled = np.linalg.solve(self.inside[:, self.columns], self.inside)
        scaled[np.abs(scaled) < DEPENDENCE] = 0
        return np.asarray(scaled * self.lengths / self.lengths[self.columns, None])


def nearly_dependent(factor: Floats) -> bool:
    """Whether rounding error may decide the rank of a design from a pool with this triangular factor."""
    return Span.of(factor, dependence=EDGE * DEPENDENCE).rank < len(factor)


def above_rounding(eigenvalues: Floats, epsilon: float = EPSILON) -> Mask:
    """Which ascending eigenvalues of a correlation matrix count, if its entries have this accuracy."""
    return np.asarray(eigenvalues > 4 * len(eigenvalues) * epsilon * eigenvalues[-1])


def _plainly_above(triangle: Floats, floor: float) -> bool:
    """Spares an SVD: the least singular value is at least 1 / (d · the inverse's largest entry)."""
    inverse, singular = scipy.linalg.lapack.dtrtri(triangle)
    return not singular and float(np.abs(inverse).max()) * len(triangle) * floor < 1


def plainly_regular(factors: Floats, lengths: Floats, dependence: float) -> bool:
    """Whether each of a stack of triangular factors is far from losing rank. If not, `Span` must judge."""
    scaled = factors / lengths[:, None]
    floor = dependence * factors.shape[-1] ** 2 * np.maximum(np.abs(scaled).max(axis=(1, 2)), 1)
    if not (np.abs(scaled.diagonal(axis1=1, axis2=2)).min(axis=1) > floor).all():
        return False
    return bool((np.abs(np.linalg.inv(scaled)).max(axis=(1, 2)) * floor < 1).all())


def column_lengths(rows: Floats) -> Floats:
    """With 1 for a column of zeros. Squares of the entries themselves could overflow."""
    peaks = np.abs(rows).max(axis=-2, initial=0)
    peaks[peaks == 0] = 1
    scaled = rows / peaks[..., None, :]
    return np.asarray(peaks * np.sqrt(np.maximum((scaled * scaled).sum(axis=-2), 1)))
