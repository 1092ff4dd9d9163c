"""Feasible weights for the whole pool, held by their support."""

from dataclasses import dataclass

import numpy as np

from ..._base.bundles import squared_lengths, times, weighted
from ..._base.spectrum import Spectrum
from ..._base.types import Floats, Integers
from ..._problem.objective import Objective
from ..._problem.problem import Problem
from . import tuning


@dataclass(frozen=True)
class ApproximateDesign:
    """A design in which fractions of a run are allowed.

    Positive `weights` on the sorted `indices`, whose `rows` give the information that `spectrum` describes.
    With a nuisance that information may be singular, and the spectrum is then only near it. It holds no
    reference to the pool, so a result can keep it.
    """

    indices: Integers
    weights: Floats
    rows: Floats
    objective: Objective
    spectrum: Spectrum
    value: float

    @classmethod
    def of(cls, problem: Problem, indices: Integers, weights: Floats) -> "ApproximateDesign":
        objective, indices, weights = problem.objective, indices[weights > 0], weights[weights > 0]
        rows = problem.rows(indices)
        scaled = weighted(rows, weights)
        spectrum = objective.spectrum(scaled, float(weights.sum()))
        value = objective.value(scaled) if objective.nuisance else spectrum.value(objective.p)
        return cls(indices, weights, rows, objective, spectrum, value)

    @property
    def size(self) -> float:
        return float(self.weights.sum())

    def weights_of(self, indices: Integers) -> Floats:
        places = np.searchsorted(self.indices, indices)
        return np.where(np.append(self.indices, -1)[places] == indices, np.append(self.weights, 0)[places], 0)

    def essential(self) -> Integers:
        """The support, less the idle rows that together bring next to no information."""
        brought = self.weights * squared_lengths(times(self.rows, self.spectrum.whitener))
        brought = np.maximum(brought, self.weights / (self.size or 1))
        order = np.argsort(brought)
        return self.indices[order[np.cumsum(brought[order]) > tuning.IDLE_SHARE]]
