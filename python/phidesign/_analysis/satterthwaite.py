"""Satterthwaite's degrees of freedom, for a mixed model that is fitted by restricted likelihood.

The covariance is V = Σ V_j, over the errors and each level of random blocks, and each part has an unknown
scale. With P = V⁻¹ − V⁻¹X (XᵀV⁻¹X)⁻ XᵀV⁻¹, the logs of those scales have the information T / 2, for
T_jl = tr(P V_j P V_l). An estimate wᵀy has the variance v = Σ g_j, for g_j = wᵀ V_j w, and so v² / gᵀT⁻¹g
degrees of freedom. Since P V P = P, the errors' entries follow from the others.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from . import tuning
from .experiment import Experiment


class Freedom(NamedTuple):
    """The degrees of freedom of a test's `error`; those that it would have if the model's terms were
    `known`; and whether most of the variance comes from `between` blocks."""

    error: float
    known: float
    between: bool


class Satterthwaite:
    """Unless some blocks are `random`, the degrees of freedom are just those that the fit leaves."""

    def __init__(self, experiment: Experiment) -> None:
        units = experiment.units
        assert units is not None
        span, count = experiment.span_of(units.independent(experiment.rows)), units.k - units.spent
        self._root, self._effects = span.inverse_root, units.effects
        self._weights = self._effects.weighed(experiment.rows @ self._root)
        random = [level for level in units.fitted if units.levels[level].ratio < math.inf]
        self._levels = [(units.blocks[level], units.levels[level].ratio) for level in random]
        self.random = bool(random)
        known, restricted = self._traces()
        self._known, self._restricted = (
            _with_errors(known, count),
            _with_errors(restricted, count - span.rank),
        )
        self._scales = np.sqrt(np.maximum(self._known.diagonal(), 1e-300))

    def of(self, functions: Floats) -> Freedom:
        """For a test of several functions, those of their principal components are pooled so that the
        statistic has the right mean (Fai and Cornelius, 1996)."""
        _, deviations, turned = np.linalg.svd(functions @ self._root, full_matrices=False)
        parts = [np.sum(sums**2, axis=0) for sums in self._sums(self._weights @ turned[deviations > 0].T)]
        shares = np.array([1 - sum(parts, np.zeros(np.count_nonzero(deviations))), *parts])
        error, known = (_pooled(self._freedoms(shares, traces)) for traces in (self._restricted, self._known))
        return Freedom(round(error, 6), max(known, error), bool(shares[0].mean() < 0.5))

    def _freedoms(self, shares: Floats, traces: Floats) -> Floats:
        """A variance that the runs cannot measure leaves none."""
        values, vectors = np.linalg.eigh(traces / self._scales / self._scales[:, None])
        along, measured = vectors.T @ (shares / self._scales[:, None]), values > 1e-9
        lost = np.linalg.norm(along[~measured], axis=0) > 1e-6 * np.linalg.norm(along, axis=0)
        return np.where(lost, 0, 1 / np.maximum((1 / values[measured]) @ along[measured] ** 2, 1e-300))

    def _sums(self, columns: Floats) -> list[Floats]:
        """√ratio · Zᵀ columns, for each level."""
        from scipy.sparse import csr_array

        units = np.arange(len(columns))
        return [
            csr_array((np.full(len(units), math.sqrt(ratio)), (blocks, units))) @ columns
            for blocks, ratio in self._levels
        ]

    def _traces(self) -> Floats:
        """For V⁻¹ and for P in turn: a row for each level j, with tr(P V_j) and then T_jl."""
        traces, size = np.zeros((2, len(self._levels), 1 + len(self._levels))), len(self._weights)
        for level, (blocks, ratio) in enumerate(self._levels):
            count = blocks.max() + 1
            for some in np.array_split(np.arange(count), 1 + count * size // tuning.FITTED_ENTRIES):
                columns = math.sqrt(ratio) * (blocks[:, None] == some)
                weighed = self._effects.weighed(columns)
                for place, left in enumerate(
                    (weighed, weighed - self._weights @ (self._weights.T @ columns))
                ):
                    traces[place, level] += [
                        np.vdot(columns, left),
                        *(np.sum(sums**2) for sums in self._sums(left)),
                    ]
        return traces


def _with_errors(traces: Floats, count: int) -> Floats:
    """T, with the errors first. The sum of tr(P V_j) is the `count` of contrasts that the fit leaves."""
    errors = traces[:, 0] - traces[:, 1:].sum(axis=1)
    return np.block([[count - traces[:, 0].sum() - errors.sum(), errors], [errors[:, None], traces[:, 1:]]])


def _pooled(freedoms: Floats) -> float:
    if freedoms.min() <= 2:
        return float(freedoms.min())
    mean = np.sum(freedoms / (freedoms - 2))
    return float(2 * mean / (mean - len(freedoms)))
