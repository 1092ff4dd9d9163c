"""The terms of a criterion. Each is a function of the target's covariance C, given as a root with C = RᵀR.

Each is of degree one in C, and its inverse is concave in the information. So is a geometric mean of them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.spectrum import left_singular, log_power_mean
from ..._base.types import Floats
from .predictions import Predictions


@dataclass(frozen=True, eq=False)
class Aim(ABC):
    """The `weight`s of a criterion's aims sum to 1. It reads these `functions` of the target, as columns."""

    name: str
    weight: float
    functions: Floats

    @abstractmethod
    def log_value(self, root: Floats) -> float: ...

    def log_variances(self, root: Floats) -> Floats:
        """Of the eigenvalues of the functions' covariance."""
        return np.asarray(2 * np.log(left_singular((root @ self.functions).T)[0][: self.functions.shape[1]]))


@dataclass(frozen=True, eq=False)
class Power(Aim):
    """Φ_p."""

    p: float

    def log_value(self, root: Floats) -> float:
        return log_power_mean(self.log_variances(root), self.p)


@dataclass(frozen=True, eq=False)
class Symmetric(Aim):
    """The elementary-symmetric mean of this `order`."""

    order: int

    def log_value(self, root: Floats) -> float:
        return log_symmetric_mean(self.log_variances(root), self.order)


@dataclass(frozen=True, eq=False)
class Largest(Aim):
    """The largest variance of the `predictions`. The functions take a model's row to the target's
    coordinates."""

    predictions: Predictions

    def factor(self, root: Floats) -> Floats:
        """A row scores its variance under it."""
        return np.asarray((root @ self.functions).T)

    def log_value(self, root: Floats) -> float:
        return math.log(self.predictions.largest(self.factor(root)))


def log_aims(aims: Sequence[Aim], root: Floats) -> float:
    return math.fsum(aim.weight * aim.log_value(root) for aim in aims)


def log_symmetric_mean(logs: Floats, order: int) -> float:
    """log of (e_l / C(m, l))^(1/l), from the logs of m numbers."""
    steps = np.arange(1, order + 1)
    ratios = _ratios(np.exp(logs - logs.max())[None], order)[0]
    return float(logs.max() + np.log(ratios * steps / (len(logs) + 1 - steps)).mean())


def symmetric_shares(logs: Floats, order: int) -> Floats:
    """How fast that rises with each log: x / l over x + e_l / e_(l−1) of the others."""
    values = np.exp(logs - logs.max())
    shares = values / (values + _ratios(values * (1 - np.eye(len(values))), order)[:, -1])
    return np.asarray(shares / order)


def _ratios(values: Floats, order: int) -> Floats:
    """e_j / e_(j−1) of each row, for j up to the order. Unlike e_j, they cannot overflow."""
    ratios = np.zeros((len(values), order))
    for column in values.T[..., None]:
        sums = ratios + column
        ratios[:, 1:] = sums[:, 1:] * (ratios[:, :-1] / np.maximum(sums[:, :-1], 1e-300))
        ratios[:, 0] = sums[:, 0]
    return ratios
