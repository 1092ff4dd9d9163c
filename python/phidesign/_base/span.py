"""Which combinations of the coefficients some rows can estimate."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .cached import cached_property
from .spectrum import DEPENDENCE, WIDE, dependencies, full_svd, triangular_factor
from .types import EPSILON, Floats, Integers


@dataclass(frozen=True)
class Span:
    """The row space of `factor`, worked out with its columns divided by `lengths`.

    In those units the rows of `inside` and `outside` are orthonormal bases of it and of its complement, known
    to within `noise`. `rows` are as few as can have the information of `factor`.
    """

    rows: Floats
    lengths: Floats
    inside: Floats
    outside: Floats
    noise: float

    @classmethod
    def of(cls, factor: Floats, lengths: Floats | None = None) -> "Span":
        """`factor` is triangular. Without `lengths`, each column is judged beside its own length."""
        own = lengths is None
        lengths = column_lengths(factor) if lengths is None else lengths
        if not len(dependencies(factor)) if own else _plainly_regular(factor / lengths):
            identity = np.eye(len(factor))
            return cls(factor, lengths, identity, identity[:0], 0.0)
        left, values, right = full_svd(factor / lengths)
        rank = int(np.sum(values > DEPENDENCE * (1 if own else values[0])))
        noise = min(1e-10 + 100 * EPSILON * values[0] / values[rank - 1], 1e-6) if rank else 0.0
        return cls(left[:, :rank].T @ factor, lengths, right[:rank], right[rank:], noise)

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


def _plainly_regular(triangle: Floats) -> bool:
    """Spares a wide SVD: the product of the norms of a matrix and its inverse is above its condition."""
    if len(triangle) < WIDE:
        return False
    inverse, singular = scipy.linalg.lapack.dtrtri(triangle)
    largest = float(np.abs(inverse).max()) * float(np.abs(triangle).max())
    return not singular and largest * len(triangle) ** 2 < 1 / DEPENDENCE


def column_lengths(rows: Floats) -> Floats:
    """With 1 for a column of zeros. Squares of the entries themselves could overflow."""
    peaks = np.abs(rows).max(axis=0, initial=0)
    peaks[peaks == 0] = 1
    return np.asarray(peaks * np.maximum(np.linalg.norm(rows / peaks, axis=0), 1))
