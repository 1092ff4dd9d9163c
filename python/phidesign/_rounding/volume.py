"""Proportional volume sampling: k runs S, with probability in proportion to det(B + Σ_S u uᵀ) Π_S x.

A candidate with a cap of c counts as c candidates, each of weight x / c. By the Cauchy–Binet formula S is a
determinantal sample T, in which each has the weight q = x / (1 + x), and then each of the others by itself
with probability q. That is drawn until it has k runs. Multiplying every x by one number changes nothing but
how often it does.
"""

import math

import numpy as np

from .._base.errors import InputError, arg
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.stops import STOPS
from .._base.types import Floats, Integers
from .._limits.support import Support
from . import tuning


class VolumeSampler:
    """For the `rows` of a support, and the rows of a `base` whose information is B."""

    def __init__(self, support: Support, rows: Floats, base: Floats) -> None:
        self._support, self._finite = support, np.isfinite(support.caps)
        self._copies = np.where(self._finite, support.caps, 0).astype(np.int64)
        if not support.runs:
            return
        # In these coordinates the weights' information is I, and what no row reaches is left out.
        root = Span.of(
            triangular_factor(np.vstack([rows * np.sqrt(support.weights)[:, None], base]))
        ).inverse_root
        rows, base = rows @ root, base @ root
        if len(rows) < rows.shape[1]:
            basis = np.linalg.qr(rows.T)[0]
            rows, base = rows @ basis, triangular_factor(base @ basis)
        low, high = -tuning.TILT_RANGE, tuning.TILT_RANGE
        tilt = 0.0
        for _ in range(tuning.TILT_STEPS):
            if abs(excess := self._tilted(rows, base, math.exp(tilt)) - support.runs) < tuning.TILT_MISS:
                return
            low, high = (low, tilt) if excess > 0 else (tilt, high)
            tilt = (low + high) / 2
        raise InputError(
            f"No {support.runs:,} more runs of those with weight can estimate every term that the weights "
            f"do, so none has any volume. Use a larger {arg('k')}, or give a prior."
        )

    def _tilted(self, rows: Floats, base: Floats, tilt: float) -> float:
        """Sets the chances for weights so many times as large, and gives the mean number of runs."""
        STOPS.check()
        weights = tilt * self._support.weights
        self._chances = weights / (self._support.caps + weights)
        self._means = weights * (1 - self._chances)
        basis = np.linalg.qr(np.vstack([rows * np.sqrt(self._means)[:, None], base]))[0][: len(rows)]
        self._vectors, roots, _ = np.linalg.svd(basis, full_matrices=False)
        self._shares = roots**2
        return float(self._means.sum() + (1 - self._chances) @ self._vectors**2 @ self._shares)

    def draw(self, rng: np.random.Generator) -> Integers:
        """Sorted, with the included runs."""
        support, work = self._support, 0.0
        while support.runs and work < tuning.MOST_SAMPLING_WORK:
            STOPS.check()
            work += tuning.attempt_cost(len(support.indices), 1)
            vectors = self._vectors[:, rng.random(len(self._shares)) < self._shares]
            counts = np.where(
                self._finite, rng.binomial(self._copies, self._chances), rng.poisson(self._means)
            )
            # A run of T may be one of those, or a new one.
            new = support.runs - int(counts.sum())
            if not max(vectors.shape[1] - counts[self._finite].sum(), 0) <= new <= vectors.shape[1]:
                continue
            work += tuning.attempt_cost(*vectors.shape)
            chosen = _determinantal(vectors, rng)
            counts[chosen] += rng.random(len(chosen)) >= counts[chosen] / support.caps[chosen]
            if counts.sum() == support.runs and support.allows(counts):
                return np.sort(np.append(support.included, support.indices.repeat(counts)))
        if support.runs:
            cause = "The limits are too tight" if support.limits else "The design is too large"
            raise InputError(
                f"{cause} for volume sampling, which found no draw in half a minute's work. Use select."
            )
        return support.included


def _determinantal(vectors: Floats, rng: np.random.Generator) -> Integers:
    """As many rows as there are orthonormal columns. Each is drawn by its square outside the span of the
    rest."""
    squares, basis = np.sum(vectors**2, axis=1), np.zeros((vectors.shape[1],) * 2)
    chosen = np.zeros(len(basis), dtype=np.int64)
    for step, share in enumerate(rng.random(len(basis))):
        totals = np.cumsum(np.maximum(squares, 0))
        chosen[step] = row = np.searchsorted(totals, share * totals[-1], "right")
        direction = vectors[row] - basis[:step].T @ (basis[:step] @ vectors[row])
        basis[step] = direction / math.sqrt(direction @ direction)
        squares -= (vectors @ basis[step]) ** 2
        squares[row] = 0
    return chosen
