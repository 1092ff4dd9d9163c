"""What a certificate proves of each kind of aim, and the tangent under which a better one is sought.

Let N = L Lᵀ, in the target's coordinates. An aim ψ has the *strength* c under it if ψ(C) · <N, C⁻¹> ≥ c for
every covariance C. A *tangent* is a factor F for which tr(Fᵀ C F) is near ψ(C), up to scale.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..._base.spectrum import left_singular, log_power_mean
from ..._base.types import EPSILON, Floats, Integers
from ..._problem.aims.aim import Aim, Largest, Power, Symmetric, log_symmetric_mean, symmetric_shares
from .. import tuning
from ..certificate import least_log_strength, log_strength


class Dual(ABC):
    """Follows one `aim` through the rounds."""

    def __init__(self, aim: Aim) -> None:
        self.aim = aim

    @abstractmethod
    def tangent(self, root: Floats) -> Floats:
        """At the covariance rootᵀ root."""

    @abstractmethod
    def log_strength(self, factor: Floats) -> float:
        """An aim with kinks also learns from it which of them matter."""

    def log_estimate(self, root: Floats) -> float:
        """Its value, or less if that is dear."""
        return self.aim.log_value(root)

    def _axes(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The logs of the eigenvalues of the functions' part of matrixᵀ matrix, and the functions along
        them."""
        functions = self.aim.functions
        roots, vectors = left_singular((matrix @ functions).T)
        return 2 * np.log(np.maximum(roots, 1e-100 * roots[0])), functions @ vectors


class PowerDual(Dual):
    """Above p = 1 its tangents lie below it, and the one that N suits best is N^((p − 1) / (p + 1))."""

    aim: Power
    _suited: Floats | None = None

    def tangent(self, root: Floats) -> Floats:
        if self._suited is not None:
            return self._suited
        logs, axes = self._axes(root)
        return np.asarray(
            axes * np.exp((min(self.aim.p, tuning.FIRST_TANGENT_POWER) - 1) * (logs - logs[0]) / 2)
        )

    def log_strength(self, factor: Floats) -> float:
        if (p := self.aim.p) > 1:
            logs, axes = self._axes(factor.T)
            self._suited = axes * np.exp((1 - 2 / (p + 1)) * np.maximum(logs - logs[0], -tuning.LOST_LOG) / 2)
        return least_log_strength(factor, self.aim.functions, p)


class SymmetricDual(Dual):
    """At the variances c, with the shares w, the gradient of 1/ψ has the eigenvalues c w / ψ(c). It has the
    strength 1, as 1/ψ is concave; and so N has the least ratio of its own eigenvalues to those."""

    aim: Symmetric

    def tangent(self, root: Floats) -> Floats:
        logs, axes = self._axes(root)
        return np.asarray(
            axes * np.sqrt(symmetric_shares(logs, self.aim.order)) * np.exp((logs[0] - logs) / 2)
        )

    def log_strength(self, factor: Floats) -> float:
        wanted, order, functions = self._axes(factor.T)[0], self.aim.order, self.aim.functions
        logs = wanted / 2
        for _ in range(tuning.SYMMETRIC_STEPS):
            ratios = wanted - logs - np.log(symmetric_shares(logs, order))
            strength = float(ratios.min()) + log_symmetric_mean(logs, order)
            if np.ptp(ratios) < 1e-10:
                break
            # c w rises with c at a power from 1 to 2.
            logs = logs + ratios / 1.5
        # Rounding in the product moves no eigenvalue by a larger share than it may move their whole product.
        rounding = log_strength(np.exp(wanted / 2), 0) - least_log_strength(factor, functions, 0)
        return strength - len(logs) * max(rounding, EPSILON)


class LargestDual(Dual):
    """The largest variance is at least the mean one under any weights on the predictions. That is criterion A
    for their rows, and the weights are moved to those under which N is strongest."""

    aim: Largest
    _places: Integers = np.zeros(0, dtype=np.int64)
    _weights: Floats = np.zeros(0)
    _rows: Floats

    def tangent(self, root: Floats) -> Floats:
        """The predictions that are worst there join those that have weight, with less of it as those come to
        be as bad."""
        aim, kept = self.aim, self._weights > tuning.IDLE_PREDICTION / max(len(self._weights), 1)
        worst, variances = aim.predictions.highest(aim.factor(root), tuning.weighed_predictions(len(root)))
        places = np.union1d(self._places[kept], worst)
        weights = np.zeros(len(places))
        weights[np.searchsorted(places, worst)] = (variances / variances[0]) ** tuning.FIRST_TANGENT_POWER
        shortfall = 1 - np.sum((root @ self._rows) ** 2 * self._weights) / variances[0] if kept.any() else 1
        weights *= (
            min(tuning.NEW_PREDICTIONS, tuning.NEW_PER_SHORTFALL * max(shortfall, 1e-9)) / weights.sum()
        )
        weights[np.searchsorted(places, self._places[kept])] += self._weights[kept]
        self._places, self._weights = places, weights / weights.sum()
        self._rows = aim.functions @ aim.predictions.pool.rows(places).T
        return np.asarray(self._rows * np.sqrt(self._weights))

    def log_strength(self, factor: Floats) -> float:
        """(tr S^(1/2))² for S = Σ μ Lᵀf fᵀL, which rises with each weight μ as fᵀL S^(−1/2) Lᵀf."""
        turned = factor.T @ self._rows
        for _ in range(tuning.WEIGHING_STEPS):
            values, vectors = np.linalg.eigh(turned * self._weights @ turned.T)
            slopes = np.maximum(values, 1e-14 * values[-1]) ** -0.5 @ (vectors.T @ turned) ** 2
            weights = self._weights * (slopes / slopes.max()) ** 2
            self._weights = weights / weights.sum()
        weighted = self._rows * np.sqrt(self._weights)
        roots = np.linalg.svdvals(factor.T @ weighted)
        error = len(factor) * EPSILON * float(np.linalg.norm(np.abs(factor.T) @ np.abs(weighted)))
        return 2 * math.log(max(roots.sum() - len(roots) * error, 1e-150))

    def log_estimate(self, root: Floats) -> float:
        return math.log(self.aim.predictions.reached(self.aim.factor(root)))


def dual_of(aim: Aim) -> Dual:
    kinds: dict[type[Aim], type[Dual]] = {Power: PowerDual, Symmetric: SymmetricDual, Largest: LargestDual}
    return kinds[type(aim)](aim)


def log_mean_of(root: Floats, p: float) -> float:
    """log Φ_p of rootᵀ root."""
    return log_power_mean(2 * np.log(np.maximum(np.linalg.svdvals(root), 1e-300)), p)
