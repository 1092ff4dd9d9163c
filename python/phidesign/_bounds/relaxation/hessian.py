"""The linear system of a Newton step, for every p."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import iadd

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from ..._base.bundles import flat
from ..._base.types import Floats
from . import tuning

# Optimal designs on grids are degenerate, so the diagonal is raised by the first of these shares that works.
SHIFTS = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
# Single precision gets one try.
SINGLE_SHIFTS = (2e-7,)

Solve = Callable[[Floats], Floats]


def _gram(rows: Floats) -> Floats:
    """The lower triangle of rowsᵀ rows."""
    size = rows.shape[1]
    gram = np.zeros((size, size), order="F")
    step = max(32, 2 * tuning.MOST_PRODUCTS // size**2)
    for first in range(0, len(rows), step):
        blas.dsyrk(1.0, rows[first : first + step].T, 1.0, gram, lower=True, overwrite_c=True)
    return gram


def cholesky(matrix: Floats, shifts: tuple[float, ...] = SHIFTS) -> Solve:
    """Factorises a matrix given by its lower triangle."""
    return _shifted_cholesky(lambda: np.array(matrix, order="F"), shifts)


def _shifted_cholesky(make: Callable[[], Floats], shifts: tuple[float, ...] = SHIFTS) -> Solve:
    """Each try overwrites the matrix that is made for it, a panel of columns at a time."""
    for shift in shifts:
        factor = make()
        size, single = len(factor), factor.dtype == np.float32
        potrf, trsm = (lapack.spotrf, blas.strsm) if single else (lapack.dpotrf, blas.dtrsm)
        step = max(32, 4 * tuning.MOST_PRODUCTS // size**2)
        _diagonal(factor)[:] *= 1 + shift
        for first in range(0, size, step):
            panel = factor[first:, first : first + step]
            if first:
                panel -= factor[first:, :first] @ factor[first : first + step, :first].T
            panel[:step], failed = potrf(panel[:step], lower=True, clean=False, overwrite_a=True)
            if failed:
                break
            if len(panel) > step:
                panel[step:] = trsm(1.0, panel[:step], panel[step:], side=1, lower=True, trans_a=True)
        else:
            return partial(_substitute, factor)
    raise LinAlgError("the Newton system is not positive definite")


def _diagonal(matrix: Floats) -> Floats:
    """The diagonal, as a view that can be written."""
    return np.asarray(np.einsum("ii->i", matrix))


def _substitute(factor: Floats, right: Floats) -> Floats:
    """For one column, two triangular solves are several times as fast as LAPACK's routine."""
    single = factor.dtype == np.float32
    if right.ndim == 1 or right.shape[1] > 1:
        return np.asarray((lapack.spotrs if single else lapack.dpotrs)(factor, right, lower=True)[0], float)
    trsv = blas.strsv if single else blas.dtrsv
    forward = trsv(factor, right[:, 0], lower=True)
    return np.asarray(trsv(factor, forward, lower=True, trans=1), float)[:, None]


@dataclass(frozen=True)
class Hessian:
    """The second derivatives of the criterion in the weights.

    H_ij = Σ_{a≠b} kernel_ab v_ia v_ib v_ja v_jb + Σ_ab coupling_ab v_ia² v_jb², for rows v. Those of a bundle
    are summed. So are scenarios, each with a kernel and a coupling of its own.

    H = F Fᵀ has rank d(d + 1)/2 for each. With more rows than that, it is cheaper to work with FᵀF.
    A `rough` system may be solved in single precision, which takes half the time.
    """

    rows: Floats
    kernel: Floats
    coupling: Floats
    rough: bool = field(default=False, kw_only=True)

    def factorise(self, diagonal: Floats) -> Solve:
        """A function that applies (H + diag(diagonal))⁻¹ to columns."""
        if tuning.is_low_rank(len(self.rows), self.rows.shape[-1], self.kernel[..., 0, 0].size):
            return self._factorise_low_rank(diagonal)

        def make(dtype: type) -> Floats:
            matrix = self._lower_triangle(dtype) if self.kernel.ndim == 2 else self._over_scenarios()
            _diagonal(matrix)[:] += diagonal
            return matrix

        if self.rough:
            with suppress(LinAlgError, FloatingPointError), np.errstate(over="raise", invalid="raise"):
                return _shifted_cholesky(partial(make, np.float32), SINGLE_SHIFTS)
        return _shifted_cholesky(partial(make, np.float64))

    def _features(self) -> Floats:
        """Fᵀ."""
        rows = self.rows[None] if self.rows.ndim == 2 else np.moveaxis(self.rows, -2, 0)
        return reduce(iadd, map(self._features_of, rows)).reshape(-1, len(self.rows))

    def _features_of(self, rows: Floats) -> Floats:
        """Fᵀ for one row of each run."""
        columns = np.ascontiguousarray(rows.transpose(*range(1, rows.ndim), 0))
        *each, width, size = columns.shape
        features = np.empty((*each, width * (width + 1) // 2, size))
        values, vectors = np.linalg.eigh(self.coupling)
        features[..., :width, :] = (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]).mT @ columns**2
        roots = np.sqrt(2 * self.kernel)
        first = width
        for a in range(1, width):
            block = features[..., first : first + a, :]
            np.multiply(columns[..., :a, :], columns[..., a, None, :], out=block)
            block *= roots[..., a, :a, None]
            first += a
        return features

    def _over_scenarios(self) -> Floats:
        """The lower triangle of H, summed over the scenarios: with few terms, a batch at a time."""
        size, scenarios, _, width = self.rows.shape
        step = tuning.scenarios_at_once(size, width)
        total = np.zeros((size, size), order="F")
        for first in range(0, scenarios, step):
            some = slice(first, first + step) if step > 1 else first
            batch = Hessian(self.rows[:, some], self.kernel[some], self.coupling[some])
            total += _gram(batch._features()) if step > 1 else batch._lower_triangle()
        return total

    def _lower_triangle(self, dtype: type = np.float64) -> Floats:
        """H = Σ_t e_t (V diag(q_t) Vᵀ)∘² over the kernel's eigenpairs, unless too many of them matter.

        It is made in panels of columns, which stay in the cache and spare most of the upper triangle.
        """
        values, vectors = np.linalg.eigh(self.kernel)
        terms = np.flatnonzero(np.abs(values) > 1e-9 * np.abs(values).max())
        size, width = len(self.rows), self.rows.shape[-1]
        bundle = self.rows.size // (size * width)
        if len(terms) * bundle**2 > 2 + width / 10 and size * width**2 < 2 * tuning.MOST_FEATURES:
            return _gram(self._features())
        rows: Floats = flat(self.rows).astype(dtype, copy=False)
        # What the coupling adds to the kernel's diagonal has rank 0 for D, and 1 for A and E.
        extra, axes = np.linalg.eigh(self.coupling - np.diag(self.kernel.diagonal()))
        kept = np.abs(extra) > 1e-14 * np.abs(self.kernel).max()
        squares = (rows * rows) @ axes[:, kept].astype(dtype)
        coupled = squares * extra[kept].astype(dtype)
        roots = (vectors[:, terms] * np.sqrt(np.abs(values[terms]))).T.astype(dtype)
        upper: Floats = np.zeros((size, size), dtype)
        step = max(1, tuning.PANEL_ROWS // bundle)
        for first in range(0, size, step):
            near, rest = slice(first * bundle, (first + step) * bundle), slice(first * bundle, None)
            panel = np.dot(coupled[near], squares[rest].T)
            for value, root in zip(values[terms], roots, strict=True):
                term = (rows[near] * root) @ rows[rest].T
                term *= term
                (np.add if value > 0 else np.subtract)(panel, term, out=panel)
            if bundle > 1:
                panel = panel.reshape(-1, bundle, size - first, bundle).sum(axis=(1, 3))
            upper[first : first + step, first:] = panel
        return upper.T

    def _factorise_low_rank(self, diagonal: Floats) -> Solve:
        """Woodbury's identity, with the digits that it cancels won back by iterative refinement."""
        features = self._features()
        scale = 1 / np.sqrt(diagonal + SHIFTS[0] * np.einsum("ij,ij->j", features, features))
        features *= scale
        solve_inner = cholesky(_gram(features.T) + np.eye(len(features)), shifts=(0,))

        def solve(right: Floats) -> Floats:
            wanted = right.T * scale
            answer, residual = np.zeros_like(wanted), wanted
            for _ in range(4):
                answer += residual - solve_inner(features @ residual.T).T @ features
                residual = wanted - answer - answer @ features.T @ features
                if np.abs(residual).max() < 1e-11 * np.abs(wanted).max():
                    break
            return np.asarray((answer * scale).T)

        return solve
