"""Spectra of information matrices, accurate for columns of any scale, and Φ_p from them."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, lstsq

from . import magnitudes
from .errors import InputError, arg
from .types import Floats, Mask

# From so many columns up, it pays to look for structure before factorising.
WIDE = 100
# The probabilities of one scenario.
CERTAIN = np.broadcast_to(1.0, 1)


def left_singular(matrix: Floats) -> tuple[Floats, Floats]:
    """The singular values, largest first and each to high relative accuracy, and a full set of left vectors.

    The cheapest method that the spread of the values allows is used: eigenvalues of the square, a plain
    SVD, or a Jacobi SVD, which no scaling of the rows or columns harms.
    """
    height, width = matrix.shape
    if height < width:
        return left_singular(triangular_factor(matrix.T).T)
    if height > width:
        basis, triangle = np.linalg.qr(matrix, mode="complete")
        values, vectors = left_singular(triangle[:width])
        return values, np.hstack([basis[:, :width] @ vectors, basis[:, width:]])
    scale = float(np.abs(matrix).max())
    matrix = matrix / scale
    squares, vectors, _ = lapack.dsyevd(matrix @ matrix.T)
    if squares[0] > 1e-3 * squares[-1]:
        return scale * np.sqrt(squares[::-1]), vectors[:, ::-1]
    if width >= 2 * WIDE and squares[0] > 1e-6 * squares[-1]:
        # Lengths along the vectors have the square of the vectors' error, at a tenth of an SVD's cost.
        values = np.linalg.norm(vectors.T @ matrix, axis=1)
        order = np.argsort(-values)
        return scale * values[order], vectors[:, order]
    if squares[0] > 1e-8 * squares[-1]:
        vectors, values, _ = np.linalg.svd(matrix)
        return scale * values, vectors
    values, vectors, _, work, _, _ = lapack.dgejsv(matrix, joba=2, jobu=1, jobv=3, jobr=0, jobp=0)
    return (scale * work[0] / work[1]) * values, vectors


def log_power_mean(logs: Floats, p: float) -> float:
    return float(log_power_means(logs, p))


def log_power_means(logs: Floats, p: float) -> Any:
    """log of (mean x^p)^(1/p) along the last axis, from log x. Raw powers overflow, and lose a tiny p."""
    if p == 0:
        return logs.sum(axis=-1) / logs.shape[-1]
    top = logs.max(axis=-1)
    if p == math.inf:
        return top
    return top + np.log1p(np.expm1(p * (logs.T - top)).sum(axis=0) / logs.shape[-1]) / p


def triangular_factor(rows: Floats) -> Floats:
    """The square upper triangular R with RᵀR = rowsᵀ rows, or one for each of a stack of tables."""
    width = rows.shape[-1]
    if rows.ndim == 3:
        zeros = np.zeros((len(rows), max(width - rows.shape[1], 0), width))
        return np.asarray(np.linalg.qr(np.hstack([rows, zeros]) if zeros.size else rows, mode="r"))
    if width < WIDE:
        reflected = lapack.dgeqrt(min(width, 16), _with_height(rows, max(len(rows), width)))[0]
        return np.where(_upper_triangle(width), reflected[:width], 0.0)
    rows = rows[rows.any(axis=1)]
    if len(rows) > width and not np.tril(rows[:width], -1).any():
        return np.asarray(np.triu(lapack.dtpqrt(0, 48, rows[:width], rows[width:])[0]))
    rows = _with_height(rows, max(len(rows), 1))
    return _with_height(np.triu(lapack.dgeqrt(min(len(rows), 48), rows)[0][:width]), width)


@cache
def _upper_triangle(width: int) -> Mask:
    """Making it takes longer than a small factorisation."""
    return ~np.tri(width, k=-1, dtype=bool)


def _with_height(rows: Floats, height: int) -> Floats:
    return rows if len(rows) == height else np.vstack([rows, np.zeros((height - len(rows), rows.shape[1]))])


def full_svd(square: Floats) -> tuple[Floats, Floats, Floats]:
    """NumPy's, but quick where most rows are zeros. The left vectors for those are then zeros too."""
    used = square.any(axis=1)
    if len(square) < WIDE or used.all() or not used.any():
        return np.linalg.svd(square)
    left = np.zeros_like(square)
    left[used, : used.sum()], values, right = np.linalg.svd(square[used])
    return left, padded(values, len(square)), right


def least_squares(matrix: Floats, right: Floats) -> Floats:
    """By pivoted QR. NumPy's method iterates, and can fail when rows differ greatly in length."""
    if not matrix.size:
        return np.zeros(matrix.shape[1:] + right.shape[1:])
    return np.asarray(lstsq(matrix, right, 1e-14, check_finite=False, lapack_driver="gelsy")[0])


def padded(values: Floats, width: int) -> Floats:
    """With zeros for the nuisance coordinates."""
    if values.shape[-1] == width:
        return values
    return np.concatenate([values, np.zeros((*values.shape[:-1], width - values.shape[-1]))], axis=-1)


def correlation_spectrum(
    matrix: NDArray[Any], name: str, cure: str, kind: str = "semidefinite"
) -> tuple[Floats, Floats, Floats]:
    """The roots of the diagonal, and the eigenpairs of the correlations, which must be semidefinite."""
    noise = math.sqrt(np.finfo(matrix.dtype).eps)
    lengths = np.sqrt(np.abs(matrix.diagonal()), dtype=np.float64)
    # A diagonal entry that is 0, or below it by rounding, is judged beside the largest.
    lengths[matrix.diagonal() <= 0] = lengths.max() or 1
    correlations = matrix / lengths / lengths[:, None]
    if np.abs(correlations - correlations.T).max() > noise:
        raise InputError(f"{arg(name)} must be symmetric. {cure}")
    values, vectors = np.linalg.eigh((correlations + correlations.T) / 2)
    if values[0] < -noise * values[-1]:
        raise InputError(f"{arg(name)} must be positive {kind}, but has a negative eigenvalue. {cure}")
    return lengths, values, vectors


@dataclass(frozen=True)
class Spectrum:
    """The spectrum of Kᵀ X⁻¹ K, the covariance of a target K under a positive definite information X.

    `deviations` are the roots of its eigenvalues, largest first. The rows `U @ whitener` have information I,
    and in their coordinates the target is the first coefficients, each times its deviation. The rest, if any,
    are nuisance. That covariance is `root`ᵀ root. If the criterion is no Φ_p, `aimed` is its log value.
    """

    whitener: Floats
    deviations: Floats
    root: Floats | None = field(default=None, kw_only=True)
    aimed: float | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, factor: Floats, target: Floats | None = None) -> "Spectrum":
        """From the triangular R with RᵀR = X. `target` is K, None for I, or another spectrum's deviations."""
        inverse, _ = lapack.dtrtri(factor)
        root = inverse.T
        if target is not None:
            root = root @ target if target.ndim == 2 else root[:, : len(target)] * target
        values, vectors = left_singular(root)
        return cls(inverse @ vectors, values, root=root)

    @classmethod
    def for_determinant(cls, factor: Floats, log_scale: float = 0) -> "Spectrum":
        """Only as true as D needs: all the deviations are their geometric mean, which takes no eigenvalues.

        `log_scale` is log |det K| / d, for a square target.
        """
        log_mean = log_scale - float(np.log(np.abs(factor.diagonal())).sum()) / len(factor)
        inverse = lapack.dtrtri(factor)[0]
        return cls(inverse, np.full(len(factor), math.exp(log_mean)), root=inverse.T)

    @property
    def roots(self) -> Floats:
        """One for each scenario."""
        assert self.root is not None
        return self.root.reshape(-1, *self.root.shape[-2:])

    def log_value(self, p: float) -> float:
        return 2 * log_power_mean(np.log(self.deviations), 2 * p)

    def value(self, p: float) -> float:
        self.require_range()
        return math.exp(self.log_value(p) if self.aimed is None else self.aimed)

    def require_range(self) -> None:
        magnitudes.require_deviations(self.deviations[-1], self.deviations[0])

    def shares(self, p: float) -> Floats:
        """w = λ^-p / Σ λ^-p: how much each eigenvalue matters to Φ_p."""
        if p == 0:
            return np.full(len(self.deviations), 1 / len(self.deviations))
        powers: Floats = (self.deviations / self.deviations[0]) ** (2 * p)
        return powers / float(powers.sum())

    def gradient_factor(self, p: float) -> Floats:
        """The L for which |Lᵀu|² is how fast log Φ_p falls as weight is put on u."""
        return self.whitener[..., : self.deviations.shape[-1]] * np.sqrt(self.shares(p))[..., None, :]

    def scores(self, squares: Floats, p: float) -> Floats:
        """How fast log Φ_p falls with weight on each run, from its squared whitened coordinates."""
        return squares[:, : len(self.deviations)] @ self.shares(p)

    def leverages(self, squares: Floats) -> Floats:
        return squares @ np.ones(squares.shape[1])

    @property
    def scales(self) -> Floats:
        """The deviations, in units of the largest."""
        return self.deviations / self.deviations[..., :1]

    @property
    def probabilities(self) -> Floats:
        """Of its one scenario."""
        return CERTAIN
