"""The power of Wald's test in a GLM: the chance of outcomes whose own fit rejects the hypothesis.

The statistic is θᵀ V⁻¹ θ, where θ are the tested functions at the maximum of the likelihood and V is their
covariance by the expected information there. It is compared with χ². With many events it has a noncentral χ²
distribution. With few, every possible outcome is fitted, or else a sample of them from a fixed seed.

Outcomes that are separated have no finite maximum. As a fit runs off, V outgrows θ² and the test finds
nothing. Each outcome is moved a hair toward its mean, which gives the same statistic at a finite point.

In blocks, each outcome has its own draw of their effects, and the fit is of those too, with the penalty
uᵀ K⁻¹ u / 2 of a known variance. That is Breslow and Clayton's penalised quasi-likelihood.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import special

from .._base.blas import SERIAL_BLAS
from .._base.types import Floats
from .._models.families import FAMILIES, MEANS
from .._models.glm import LARGEST_LOG_WEIGHT, log_weights
from . import tuning
from .block_effects import BlockEffects
from .experiment import Experiment

HAIR = 1e-7
# A total is as good as known beyond so many events, and more would drown the other settings in rounding.
MOST_EVENTS = 1e9


class Wald:
    """The test of `functions` @ β = 0 in so many `copies` of the experiment, each in blocks of its own. In
    each scenario, β is a row of `truths`. It is not `possible` if some run would then have no mean."""

    def __init__(self, experiment: Experiment, functions: Floats, truths: Floats, copies: int = 1) -> None:
        family, scenarios = experiment.family, experiment.scenarios
        assert family
        assert scenarios
        self._family, self._link, self._binomial = FAMILIES[family[0]], MEANS[family[1]], "binomial" in family
        self._effects = BlockEffects(experiment, copies)
        rows, self._sizes = self._effects.rows, self._effects.counts / self._effects.noise
        predictors = truths @ rows.T
        reach = (self._effects.reach + 1e-12 * np.abs(predictors).max()) * np.array([-1, 1])[:, None, None]
        self.possible = bool((log_weights(*family, predictors + reach) < LARGEST_LOG_WEIGHT).all())
        # In these coordinates the runs' columns are orthonormal, so that normal equations lose least.
        whitener = experiment.span_of(experiment.rows).inverse_root
        self._rows, self._functions = rows @ whitener, functions @ whitener
        self._coefficients = self._effects.counts / copies * predictors @ self._rows
        self._probabilities = scenarios.probabilities
        width = rows.shape[1] + self._effects.crossed
        self._batch = max(1, tuning.FITTED_ENTRIES // (len(rows) * max(width, tuning.DRAWN_PER_FIT)))

    def noncentralities(self) -> tuple[Floats, Floats, float]:
        """The noncentrality under each scenario and draw of the blocks, and its probability; and the largest
        variance of a fitted log mean or log odds, which is about 1 / the events that it rests on."""
        draws = np.clip(self._batch, *tuning.BLOCK_DRAWS) if self._effects.reach else 1
        draws = math.ceil(draws / len(self._coefficients))
        truths, rng, shifts, largest = self._coefficients.repeat(draws, 0), np.random.default_rng(0), [], 0.0
        for part in self._parts(len(truths)):
            means, slopes = self._drawn(rng, truths[part])
            weights = slopes * (slopes / self._family.variance(means))
            counted = self._counted(means) * weights
            covariances = np.linalg.inv(self._information(counted[:, None] * self._rows.T))
            spreads = np.sum(self._rows @ covariances * self._rows, axis=2)
            largest = max(largest, float(np.max(spreads * weights / self._family.events(means))))
            shifts.append(self._statistics(truths[part], self._sizes * weights))
        return np.concatenate(shifts), self._probabilities.repeat(draws) / draws, largest

    @SERIAL_BLAS.held()
    def power(self, alpha: float) -> float:
        critical = float(special.chdtri(len(self._functions), alpha))
        means = self._link(self._coefficients @ self._rows.T)[0]
        sizes = self._counted(means)
        if not (every := self._every_outcome(means, sizes[0])):
            return self._simulated(critical)
        outcomes, chances = every
        fits = [self._fit(outcomes[part], sizes, self._coefficients) for part in self._parts(len(chances))]
        return min(float(chances @ (np.concatenate(fits) > critical)), 1)

    def _drawn(self, rng: np.random.Generator, truths: Floats) -> tuple[Floats, Floats]:
        return self._link(truths @ self._rows.T + self._effects.drawn(rng, len(truths)))

    def _counted(self, means: Floats) -> Floats:
        return np.asarray(np.minimum(self._sizes, MOST_EVENTS / self._family.events(means)))

    def _parts(self, count: int) -> Iterator[slice]:
        return (slice(first, first + self._batch) for first in range(0, count, self._batch))

    def _every_outcome(self, means: Floats, sizes: Floats) -> tuple[Floats, Floats] | None:
        """Every outcome and its chance, if all but the most unlikely are few."""
        log_chance = self._family.log_chance
        if log_chance is None or len(means) > 1 or self._effects.reach:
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

    def _simulated(self, critical: float) -> float:
        """Draws are sorted by the statistic's linear approximation, and one in every few is fitted.

        So a share p of n fits has the variance (p (1 − p) / those few + that between neighbours) / n.
        """
        rng, few, fits = np.random.default_rng(0), tuning.DRAWN_PER_FIT, min(self._batch, tuning.FITS_AT_ONCE)
        means, slopes = self._link(self._coefficients @ self._rows.T)
        gains = self._counted(means) * slopes / self._family.variance(means)
        weights = (self._probabilities @ (gains * slopes))[None]
        left = self._weighted(weights)[0]
        solved = np.linalg.solve(self._information(left)[0], self._functions.T)
        whitener, influence = np.linalg.pinv(self._functions @ solved), (left[0] / weights).T @ solved
        values, limits = self._coefficients @ self._functions.T, np.cumsum(self._probabilities)[:-1]
        count = found = pairs = changes = 0
        while True:
            scenarios = np.searchsorted(limits, (np.arange(few * fits) + rng.random()) / (few * fits))
            truths = self._coefficients[scenarios]
            drawn = self._drawn(rng, truths)[0] if self._effects.reach else means[scenarios]
            outcomes = self._family.draw(rng, drawn, sizes := self._counted(drawn)) / sizes
            estimates = values[scenarios] + (outcomes - means[scenarios]) * gains[scenarios] @ influence
            order = np.argsort(np.sum(estimates @ whitener * estimates, axis=1), kind="stable")
            fitted = order[rng.integers(few) :: few]
            rejects = self._fit(outcomes[fitted], sizes[fitted], truths[fitted]) > critical
            count, found = count + fits, found + int(rejects.sum())
            pairs, changes = pairs + fits - 1, changes + int(np.sum(rejects[1:] != rejects[:-1]))
            share = found / count
            variance = (share * (1 - share) / few + (changes / 2 + 1) / (pairs + 1)) / count
            if min(variance, 0.25 / count) <= tuning.power_error(self._rows.size) ** 2:
                return share

    def _fit(self, outcomes: Floats, sizes: Floats, starts: Floats) -> Floats:
        """The statistic for each row of outcomes, by Fisher's scoring with halved steps where needed.

        A row of `estimates` holds β, the blocks' effects u on the rows, and K⁻¹ u.
        """
        family, rows, cuts = self._family, self._rows, np.cumsum(self._rows.shape[::-1])
        sizes = np.broadcast_to(sizes, outcomes.shape)
        estimates = np.zeros((len(outcomes), cuts[1] + len(rows)))
        estimates[:, : cuts[0]] = starts
        means, slopes = map(np.array, self._link(estimates[:, : cuts[0]] @ rows.T))
        outcomes = outcomes + HAIR * (means - outcomes) / np.maximum(sizes * family.events(means), 1)
        losses, active = np.sum(sizes * family.loss(means, outcomes), axis=1), np.arange(len(outcomes))
        for _ in range(tuning.MOST_FIT_STEPS):
            gains = sizes[active] * (slopes[active] / family.variance(means[active]))
            scores = gains * (outcomes[active] - means[active])
            steps, falls = self._steps(gains * slopes[active], scores, estimates[active, cuts[1] :])
            moving = falls > tuning.FIT_TOLERANCE
            waiting, steps, falls, moved = active[moving], steps[moving], falls[moving], [active[:0]]
            for share in 0.5 ** np.arange(tuning.MOST_HALVINGS):
                if not len(waiting):
                    break
                tried = estimates[waiting] + share * steps
                coefficients, shifts, pulls = np.hsplit(tried, cuts)
                with np.errstate(all="ignore"):
                    mean, slope = self._link(coefficients @ rows.T + shifts)
                    loss = (sizes[waiting] * family.loss(mean, outcomes[waiting]) + pulls * shifts / 2).sum(1)
                better = np.isfinite(loss) & (loss <= losses[waiting] - 0.1 * share * falls)
                moved.append(taken := waiting[better])
                estimates[taken], losses[taken] = tried[better], loss[better]
                means[taken], slopes[taken] = mean[better], slope[better]
                waiting, steps, falls = waiting[~better], steps[~better], falls[~better]
            if not len(active := np.concatenate(moved)):
                break
        return self._statistics(estimates[:, : cuts[0]], sizes * slopes * (slopes / family.variance(means)))

    def _steps(self, weights: Floats, scores: Floats, pulls: Floats) -> tuple[Floats, Floats]:
        """Newton's steps, from the rows' scores and K⁻¹ u; and twice the fall in loss that each foretells."""
        left, taken = self._weighted(weights)
        unmet, met = (part[:, 0] for part in self._effects.absorbed(weights, (scores - pulls)[:, None]))
        steps = np.linalg.solve(self._information(left), ((unmet + pulls) @ self._rows)[..., None]).mT
        shifts, changes = met - (steps @ taken)[:, 0], unmet - (steps @ left)[:, 0]
        falls = np.sum(scores @ self._rows * steps[:, 0], axis=1) + np.sum((scores - pulls) * shifts, axis=1)
        return np.hstack([steps[:, 0], shifts, changes]), falls

    def _weighted(self, weights: Floats) -> tuple[Floats, Floats]:
        return self._effects.absorbed(weights, weights[:, None] * self._rows.T)

    def _information(self, weighted: Floats) -> Floats:
        """The information for each table Xᵀ V⁻¹. Its ridge is just above rounding error."""
        information = weighted @ self._rows
        ridge = 1e-14 * information.trace(axis1=1, axis2=2) + 1e-290
        return np.asarray(information + ridge[:, None, None] * np.eye(self._rows.shape[1]))

    def _statistics(self, estimates: Floats, weights: Floats) -> Floats:
        values = (estimates @ self._functions.T)[..., None]
        information = self._information(self._weighted(weights)[0])
        covariances = self._functions @ np.linalg.solve(information, self._functions.T[None])
        return np.asarray(np.sum(values * np.linalg.solve(covariances, values), axis=(1, 2)))
