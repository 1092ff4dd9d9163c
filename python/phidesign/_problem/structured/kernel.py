"""Information that comes from the covariance of some sites."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..._base import native
from ..._base.call import Call
from ..._base.types import Floats, Integers
from . import tuning
from .stepping import Stepping

# A reading with less than this share of its variance left, given the others, is lost in rounding.
LEAST_VARIANCE = 1e-13


class Readings(NamedTuple):
    """Those of the sites have this `covariance`, and each its own `noise`."""

    covariance: Floats
    noise: float

    def among(self, sites: Integers) -> Floats:
        return self.covariance[np.ix_(sites, sites)] + self.noise * np.eye(len(sites))

    def root(self, sites: Integers) -> Floats | None:
        """The lower triangular factor of their covariance. None if that is singular."""
        matrix = self.among(sites)
        root, failed = lapack.dpotrf(matrix, lower=True) if len(sites) else (matrix, 0)
        return None if failed or (root.diagonal() ** 2 <= LEAST_VARIANCE * matrix.diagonal()).any() else root

    def explained(self, sites: Integers) -> Floats:
        """The A for which the covariance is C − Aᵀ A, given these readings. Any that add nothing are left
        out."""
        if not len(sites):
            return self.covariance[:0]
        matrix = self.among(sites)
        scales = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
        root, order, rank, _ = lapack.dpstrf(matrix / scales / scales[:, None], LEAST_VARIANCE, lower=True)
        kept = order[:rank] - 1
        rows = self.covariance[sites[kept]] / scales[kept, None]
        return np.asarray(solve_triangular(root[:rank, :rank], rows, lower=True)) if rank else rows

    def variances(self, sites: Integers) -> Floats:
        """What these readings leave at every site."""
        left: Floats = self.covariance.diagonal() - np.sum(self.explained(sites) ** 2, axis=0)
        return np.maximum(left, 0)


@dataclass(frozen=True)
class KernelStructure:
    """The value is the mean variance that is left, weighted by the sites' `interest`, if they have any.
    Otherwise it is the geometric mean of det(C_SS + noise I)^(−1/k) over the `parts`, of which the mutual
    information has two.

    Every design has the readings that are `held`. The first so many are `existing`, and the others count
    toward `k`.
    """

    parts: tuple[Readings, ...]
    interest: Floats
    held: Integers
    existing: int
    k: int = 1

    def including(self, runs: Integers) -> "KernelStructure":
        return replace(self, held=np.append(self.held, runs))

    @property
    def size(self) -> int:
        return len(self.parts[0].covariance)

    @property
    def step_cost(self) -> float:
        return tuning.kernel_step_cost(self.size, self.k, len(self.parts), predicts=bool(self.interest.size))

    @property
    def value_cost(self) -> float:
        return 2e-4 + 1e-10 * self.k**2 * (self.size if self.interest.size else self.k)

    @property
    def setup_cost(self) -> float:
        """Before the first step."""
        return self.k * (self.step_cost + 1.5e-10 * self.size**2 * bool(self.interest.size))

    def log_determinant(self, part: Readings, runs: Integers) -> float:
        """With the held readings, given the existing ones."""
        root = part.root(np.append(self.held, runs))
        return -math.inf if root is None else 2 * float(np.log(root.diagonal()[self.existing :]).sum())

    def value(self, runs: Integers, call: Call) -> float:
        if self.interest.size:
            variances = self.parts[0].variances(np.append(self.held, runs))
            return max(float(variances @ self.interest), self.least_variance)
        total = sum(self.log_determinant(part, runs) for part in self.parts)
        return math.exp(-total / len(self.parts) / (len(self.held) - self.existing + len(runs)))

    @property
    def least_variance(self) -> float:
        """A mean below this is rounding, and is given as this."""
        return LEAST_VARIANCE * float(self.parts[0].covariance.diagonal().max())

    def spanning(self, runs: Integers, preference: Floats, call: Call) -> Integers:
        return runs

    def step(self, task: Stepping, call: Call) -> tuple[Integers | None, float]:
        return native.core.step_kernel(list(self.parts), self.interest, self.held, self.k, task, call.report)
