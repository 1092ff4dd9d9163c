"""The relaxation on a working set, as the inner solvers see it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, lapack

from ..._base.bundles import outer_sum, per_run, times
from ..._base.cached import cached_property
from ..._base.spectra import Spectra
from ..._base.spectrum import CERTAIN, Spectrum, log_power_mean
from ..._base.types import Floats
from ..._limits.polytope import Domain
from ..certificate import log_strength

# Takes the cost of a step about to be made, in nominal seconds, and says whether it may be made.
Permit = Callable[[float], bool]


class Solution(NamedTuple):
    """Feasible weights, and a certificate's factor of any scale, in the subproblem's coordinates."""

    weights: Floats
    factor: Floats


class Iterate(NamedTuple):
    """An inner solver's present point: log Φ_p at some weights. `scores` is minus its gradient, and `rows`
    are whitened in X's eigenbasis.

    `gains` are the scores less the constraints' prices, and no feasible weights score above `most`.
    """

    spectrum: Spectrum
    p: float
    rows: Floats
    squares: Floats
    scores: Floats
    gains: Floats
    most: float


@dataclass(frozen=True)
class Subproblem:
    """The relaxation on one working set: minimise Φ_p over `domain`.

    `rows` have been whitened for a design with these `deviations`, which keeps their information well
    conditioned; a run may have a bundle of them. `base` is information that every design has. `log_bound` is
    a bound already proven: there is no need to do better than reach it. Under several scenarios, of these
    `probabilities`, the deviations and the base are stacks.
    """

    rows: Floats
    deviations: Floats
    p: float
    domain: Domain
    base: Floats
    log_bound: float
    probabilities: Floats = field(default_factory=lambda: CERTAIN, kw_only=True)

    @property
    def shape(self) -> tuple[int, int, int]:
        """How many rows there are in each scenario, their width, and the scenarios."""
        scenarios = len(self.probabilities)
        return math.prod(self.rows.shape[:-1]) // scenarios, self.rows.shape[-1], scenarios

    def information(self, weights: Floats) -> Floats:
        return outer_sum(self.rows, weights) + self.base

    def spectrum(self, weights: Floats) -> Spectrum | None:
        """None if the weights leave the information singular."""
        information = self.information(weights)
        factor = _cholesky(information)
        least = 1e-13 * information.diagonal(0, -2, -1)
        if factor is None or (factor.diagonal(0, -2, -1) ** 2 < least).any():
            return None
        if information.ndim > 2:
            target = np.eye(self.rows.shape[-1], self.deviations.shape[1]) * self.deviations[:, None]
            return Spectra.each(factor, target, self.probabilities, self.p)
        return self._spectrum_of(factor)

    def _spectrum_of(self, factor: Floats) -> Spectrum:
        if self.p == 0 and len(self.deviations) == len(factor):
            return Spectrum.for_determinant(factor, self._log_scale)
        return Spectrum.of(factor, self.deviations)

    @cached_property
    def _log_scale(self) -> float:
        return log_power_mean(np.log(self.deviations), 0)

    @cached_property
    def _has_base(self) -> bool:
        return bool(self.base.any())

    def base_score(self, factor: Floats) -> float:
        return float(np.vdot(factor, self.base @ factor))

    def iterate(self, weights: Floats, spectrum: Spectrum, p: float) -> Iterate:
        rows = times(self.rows, spectrum.whitener)
        squares = per_run(rows * rows, rows)
        scores = spectrum.scores(squares, p)
        gains, most = self.domain.appraise(scores, weights)
        if self._has_base:
            most += self.base_score(spectrum.gradient_factor(p))
        return Iterate(spectrum, p, rows, squares, scores, gains, most)

    def gaps(self, iterate: Iterate) -> tuple[float, float]:
        """log(value / bound) within the working set: for the iterate's own p, and for the problem's."""
        spectrum = iterate.spectrum
        gap = math.log(iterate.most)
        log_value = spectrum.log_value(self.p)
        if iterate.p == self.p:
            return gap, min(gap, log_value - self.log_bound)
        roots = spectrum.deviations * np.sqrt(spectrum.shares(iterate.p))
        strength = log_strength(roots, self.p, self.probabilities)
        return gap, log_value - max(strength - gap, self.log_bound)


def _cholesky(information: Floats) -> Floats | None:
    if information.ndim == 2:
        factor, failed = lapack.dpotrf(information)
        return None if failed else np.asarray(factor)
    try:
        return np.asarray(np.linalg.cholesky(information).mT, np.float64)
    except LinAlgError:
        return None
