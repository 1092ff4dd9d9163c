"""A working set, less the weights that its constraints leave no choice about."""

import math

import numpy as np

from ..._base.bundles import padded_runs, stacked, times, weighted
from ..._base.types import Floats, Integers
from ..._problem.problem import Problem
from .approximate_design import ApproximateDesign
from .subproblem import Solution, Subproblem


class RestrictedMaster:
    """The restricted master problem of column generation: the relaxation on the candidates in `indices`.

    An interior-point method needs an interior, so `subproblem` has only the variables that can move. It is
    whitened for the approximate design, in units that make that design's largest variance 1.
    """

    def __init__(
        self, problem: Problem, indices: Integers, approximate: ApproximateDesign, bound: float
    ) -> None:
        self.indices, self._spectrum = indices, approximate.spectrum
        self._domain = problem.rules.domain(indices)
        self._point, self._free = self._domain.interior()
        self.centre = self._point[self._free]
        whitener = self._spectrum.whitener
        rows = padded_runs(times(problem.rows(indices), whitener), len(self._point))
        fixed = weighted(rows[~self._free], self._point[~self._free])
        base = stacked(problem.objective.base @ whitener, fixed)
        self.subproblem = Subproblem(
            rows[self._free],
            self._spectrum.scales,
            problem.p,
            self._domain.fixing(self._point, self._free),
            base.mT @ base,
            math.log(bound) - self._spectrum.log_value(math.inf),
            probabilities=self._spectrum.probabilities,
        )

    def near(self, weights: Floats, centring: float = 0) -> Floats:
        """A start: feasible weights near those of the candidates, moved part of the way to the centre."""
        wanted = self._domain.extend(weights)[self._free]
        feasible = self.subproblem.domain.project(wanted, wanted + 1e-3 * self.centre)
        return self.centre if feasible is None else (1 - centring) * feasible + centring * self.centre

    def at(self, weights: Floats) -> Solution | None:
        """These weights, with their own gradient as the certificate."""
        spectrum = self.subproblem.spectrum(weights)
        return None if spectrum is None else Solution(weights, spectrum.gradient_factor(self.subproblem.p))

    def weights(self, solution: Solution) -> Floats | None:
        """The candidates' weights, with the solver's last residual taken out."""
        domain, free = self.subproblem.domain, solution.weights
        whole = self._point.copy()
        if len(free) and np.abs(domain.matrix @ free - domain.levels).max(initial=0) > 1e-12:
            mended = domain.project(free, free + 1e-12 * self.centre)
            if mended is None:
                return None
            free = mended
        whole[self._free] = free
        return whole[: len(self.indices)]

    def factor(self, solution: Solution) -> Floats:
        return self._spectrum.whitener @ solution.factor

    def whitened(self, factor: Floats) -> Floats:
        """The inverse of `factor`. Pivoting needs rows of one size, whatever the scales of the columns."""
        sizes = np.abs(self._spectrum.whitener).max(axis=1, keepdims=True)
        return np.asarray(np.linalg.solve(self._spectrum.whitener / sizes, factor / sizes), np.float64)
