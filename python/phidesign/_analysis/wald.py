"""The power of Wald's test in a GLM: the chance of outcomes whose own fit rejects the hypothesis.

The statistic is θᵀ V⁻¹ θ, where θ are the tested functions at the maximum of the likelihood and V is their
covariance by the expected information there. It is compared with χ². With many events it has a noncentral χ²
distribution. With few, every possible outcome is fitted, or else a sample of them from a fixed seed.

Outcomes that are separated have no finite maximum. As a fit runs off, V outgrows θ² and the test finds
nothing. Each outcome is moved a hair toward its mean, which gives the same statistic at a finite point.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import special

from .._base.blas import SERIAL_BLAS
from .._base.types import Floats, Integers
from .._models.families import FAMILIES, MEANS
from . import tuning

HAIR = 1e-7
# A total is as good as known beyond so many events, and more would drown the other settings in rounding.
MOST_EVENTS = 1e9


class Wald:
    """The test of `functions` @ β = 0, if β is one of the rows of `coefficients` with these `probabilities`.

    The different `rows` of the linear predictor are run `sizes` times each, and have independent columns.
    """

    def __init__(
        self,
        family: tuple[str, str],
        rows: Floats,
        sizes: Integers,
        functions: Floats,
        coefficients: Floats,
        probabilities: Floats,
    ) -> None:
        self._family, self._link = FAMILIES[family[0]], MEANS[family[1]]
        self._binomial, self._rows, self._sizes = family[0] == "binomial", rows, sizes
        self._functions, self._coefficients, self._probabilities = functions, coefficients, probabilities
        self._batch = max(1, tuning.FITTED_ENTRIES // (len(rows) * max(rows.shape[1], tuning.DRAWN_PER_FIT)))
        self._known: dict[tuple[float, int], float] = {}

    def noncentralities(self) -> tuple[Floats, float]:
        """The noncentrality under each scenario; and the largest variance of a fitted log mean or log odds,
        which is about 1 / the events that it rests on."""
        shifts, largest = [], 0.0
        for part in self._parts(len(self._coefficients)):
            means, slopes = self._link(self._coefficients[part] @ self._rows.T)
            weights = slopes * (slopes / self._family.variance(means))
            covariances = np.linalg.inv(self._information(self._counted(means, 1) * weights))
            spreads = np.sum(self._rows @ covariances * self._rows, axis=2)
            largest = max(largest, float(np.max(spreads * weights / self._family.events(means))))
            shifts.append(self._statistics(self._coefficients[part], self._sizes * weights))
        return np.concatenate(shifts), largest

    @SERIAL_BLAS.held()
    def power(self, alpha: float, copies: int) -> float:
        """The power if each run is made so many times."""
        if (alpha, copies) not in self._known:
            critical = float(special.chdtri(len(self._functions), alpha))
            means = self._link(self._coefficients @ self._rows.T)[0]
            sizes = self._counted(means, copies)
            if every := self._every_outcome(means, sizes[0]):
                outcomes, chances = every
                fits = [
                    self._fit(outcomes[part], sizes, self._coefficients) for part in self._parts(len(chances))
                ]
                self._known[alpha, copies] = min(float(chances @ (np.concatenate(fits) > critical)), 1)
            else:
                self._known[alpha, copies] = self._simulated(means, sizes, critical)
        return self._known[alpha, copies]

    def _counted(self, means: Floats, copies: int) -> Floats:
        return np.minimum(copies * self._sizes, MOST_EVENTS / self._family.events(means))

    def _parts(self, count: int) -> Iterator[slice]:
        return (slice(first, first + self._batch) for first in range(0, count, self._batch))

    def _every_outcome(self, means: Floats, sizes: Floats) -> tuple[Floats, Floats] | None:
        """Every outcome and its chance, if all but the most unlikely are few."""
        log_chance = self._family.log_chance
        if log_chance is None or len(means) > 1:
            return None
        outcomes, chances, count = [], [], 1
        for mean, size in zip(means[0].tolist(), sizes.tolist(), strict=True):
            reach = 7 * math.sqrt(size * self._family.variance(mean)) + 10
            highest = min(size * mean + reach, size if self._binomial else math.inf)
            totals = np.arange(max(int(size * mean - reach), 0), int(highest) + 1, dtype=np.float64)
            chance = np.exp(log_chance(totals, mean, size))
            likely = chance > tuning.LEAST_CHANCE
            if (count := count * int(likely.sum())) > tuning.MOST_OUTCOMES:
                return None
            outcomes.append(totals[likely] / size)
            chances.append(chance[likely])
        grids = np.meshgrid(*outcomes, indexing="ij")
        return np.column_stack([grid.ravel() for grid in grids]), reduce(np.outer, chances).ravel()

    def _simulated(self, means: Floats, sizes: Floats, critical: float) -> float:
        """Draws are sorted by the statistic's linear approximation, and one in every few is fitted.

        So a share p of n fits has the variance (p (1 − p) / those few + that between neighbours) / n.
        """
        rng, few, fits = np.random.default_rng(0), tuning.DRAWN_PER_FIT, min(self._batch, tuning.FITS_AT_ONCE)
        slopes = self._link(self._coefficients @ self._rows.T)[1]
        gains = sizes * slopes / self._family.variance(means)
        information = self._information((self._probabilities @ (gains * slopes))[None])[0]
        influence = np.linalg.solve(information, self._functions.T)
        whitener = np.linalg.pinv(self._functions @ influence)
        values, limits = self._coefficients @ self._functions.T, np.cumsum(self._probabilities)[:-1]
        count = found = pairs = changes = 0
        while True:
            scenarios = np.searchsorted(limits, (np.arange(few * fits) + rng.random()) / (few * fits))
            outcomes = self._family.draw(rng, means[scenarios], sizes[scenarios]) / sizes[scenarios]
            scores = (outcomes - means[scenarios]) * gains[scenarios]
            estimates = values[scenarios] + scores @ (self._rows @ influence)
            order = np.argsort(np.sum(estimates @ whitener * estimates, axis=1), kind="stable")
            fitted = order[rng.integers(few) :: few]
            truths = self._coefficients[scenarios[fitted]]
            rejects = self._fit(outcomes[fitted], sizes[scenarios[fitted]], truths) > critical
            count, found = count + fits, found + int(rejects.sum())
            pairs, changes = pairs + fits - 1, changes + int(np.sum(rejects[1:] != rejects[:-1]))
            share = found / count
            variance = (share * (1 - share) / few + (changes / 2 + 1) / (pairs + 1)) / count
            if min(variance, 0.25 / count) <= tuning.power_error(self._rows.size) ** 2:
                return share

    def _fit(self, outcomes: Floats, sizes: Floats, starts: Floats) -> Floats:
        """The statistic for each row of outcomes, by Fisher's scoring with halved steps where needed."""
        family, rows = self._family, self._rows
        sizes = np.broadcast_to(sizes, outcomes.shape)
        estimates = np.array(np.broadcast_to(starts, (len(outcomes), rows.shape[1])))
        means, slopes = map(np.array, self._link(estimates @ rows.T))
        outcomes = outcomes + HAIR * (means - outcomes) / np.maximum(sizes * family.events(means), 1)
        losses, active = np.sum(sizes * family.loss(means, outcomes), axis=1), np.arange(len(outcomes))
        for _ in range(tuning.MOST_FIT_STEPS):
            gains = sizes[active] * (slopes[active] / family.variance(means[active]))
            scores = (gains * (outcomes[active] - means[active])) @ rows
            steps = np.linalg.solve(self._information(gains * slopes[active]), scores[..., None])[..., 0]
            falls = np.sum(steps * scores, axis=1)
            moving = falls > tuning.FIT_TOLERANCE
            waiting, steps, falls, moved = active[moving], steps[moving], falls[moving], [active[:0]]
            for share in 0.5 ** np.arange(tuning.MOST_HALVINGS):
                if not len(waiting):
                    break
                tried = estimates[waiting] + share * steps
                with np.errstate(all="ignore"):
                    mean, slope = self._link(tried @ rows.T)
                    loss = np.sum(sizes[waiting] * family.loss(mean, outcomes[waiting]), axis=1)
                better = np.isfinite(loss) & (loss <= losses[waiting] - 0.1 * share * falls)
                moved.append(taken := waiting[better])
                estimates[taken], losses[taken] = tried[better], loss[better]
                means[taken], slopes[taken] = mean[better], slope[better]
                waiting, steps, falls = waiting[~better], steps[~better], falls[~better]
            if not len(active := np.concatenate(moved)):
                break
        return self._statistics(estimates, sizes * slopes * (slopes / family.variance(means)))

    def _information(self, weights: Floats) -> Floats:
        """The information for each row of weights. Its ridge is just above rounding error."""
        information = self._rows.T * weights[:, None] @ self._rows
        ridge = 1e-14 * information.trace(axis1=1, axis2=2) + 1e-290
        return np.asarray(information + ridge[:, None, None] * np.eye(self._rows.shape[1]))

    def _statistics(self, estimates: Floats, weights: Floats) -> Floats:
        values = (estimates @ self._functions.T)[..., None]
        covariances = self._functions @ np.linalg.solve(self._information(weights), self._functions.T[None])
        return np.asarray(np.sum(values * np.linalg.solve(covariances, values), axis=(1, 2)))
