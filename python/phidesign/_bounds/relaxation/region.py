"""The relaxation over a region: weights on some points, to which the score's peaks are added in turn."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.bundles import stacked, weighted
from ..._base.call import Call
from ..._base.spectrum import Spectrum, triangular_factor
from ..._base.types import Floats
from ..._candidates.sampling import distinct, neighbours
from ..._candidates.space import SpaceCandidates
from ..._candidates.tuning import radius_shrinking
from ..._factors.regions.settling import settled
from ..._problem.problem import Problem
from . import tuning
from .column_generation import ColumnGeneration
from .working_set import WorkingSet


class RegionWeights(NamedTuple):
    """Weights on points of a region. `spectrum` is behind their value, if that is finite."""

    points: Floats
    weights: Floats
    spectrum: Spectrum | None
    value: float

    @classmethod
    def of(cls, problem: Problem, space: SpaceCandidates, points: Floats, weights: Floats) -> "RegionWeights":
        points, objective = settled(space.region, points), problem.objective
        order, parts = np.lexsort(points.T[::-1]), []
        for some in np.array_split(order, 1 + len(order) // tuning.WEIGHED_AT_ONCE):
            rows = problem.reduced(space.rows_at(points[some]))
            parts.append(triangular_factor(weighted(rows, weights[some])))
        spectrum = objective.exact_spectrum(stacked(*parts))
        value = spectrum.value(objective.p) if spectrum else math.inf
        return cls(points[order], weights[order], spectrum, value)


def _without_strays(points: Floats, weights: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """A point gives its weight to a far heavier one within reach. Such strays trail a peak at an end."""
    weights = weights.copy()
    for place in np.argsort(weights):
        near = weights * (np.abs(points - points[place]) <= reach).all(axis=1)
        if weights[place] < tuning.STRAY_SHARE * near.max():
            weights[near.argmax()] += weights[place]
            weights[place] = 0
    return points[weights > 0], weights[weights > 0]


class RegionRelaxation(ColumnGeneration):
    """Holds a `working_set` on the points of `space`, and the `factor` and `prices` that look best.

    `peak` is the highest gain under them that was found: a score, less what the limits charge. That is no
    proof, for a pricing must show that none is higher.
    """

    most_stalls = tuning.REGION_STALLS

    def __init__(self, problem: Problem, space: SpaceCandidates, call: Call) -> None:
        super().__init__(call)
        self.space, self.problem = space, problem.among(space)
        self.working_set = WorkingSet(self.problem, call)
        self.factor = self.working_set.certificate.factor
        self.prices = self.working_set.certificate.ranking.prices
        self.peak, self._steps, self._entering = math.inf, 0, space.points[:0]

    def bound_if(self, factor: Floats, prices: Floats, peak: float) -> float:
        """What a certificate proves if no point of the region gains more than the peak."""
        base = float(np.sum((self.problem.objective.base @ factor) ** 2))
        return 1 / (self.problem.rules.highest_total(prices, peak) + base)

    @property
    def gap(self) -> float:
        """As far as is known."""
        likely = self.bound_if(self.factor, self.prices, self.peak)
        return self.working_set.approximate.value / likely - 1 if likely else math.inf

    def next_cost(self) -> float:
        """There is one round whatever the work and the time."""
        return 0 if self._rounds else -math.inf

    def refine(self, tol: float, most_work: float) -> None:
        self._add(self._entering)
        before, working_set = self.gap, self.working_set
        working_set.deadline, start = self.deadline, working_set.work
        inner = max(tol / 3, min(before, tuning.FIRST_REGION_GAP) * tuning.REGION_FALL)
        working_set.solve(inner, start + most_work - self.work)
        self.work += working_set.work - start
        if working_set.work == start and working_set.gap > max(inner, before / 2) and self._steps:
            self._stalls, self._entering = self.most_stalls, self._entering[:0]
            return
        self._entering = self._peaks(inner)
        self._stalls = self._stalls + 1 if self.gap > tuning.REGION_STALL * before else 0

    def solve(self, tol: float, most_work: float = math.inf) -> None:
        """For so much more work."""
        self._stalls = 0
        super().solve(tol, self.work + most_work)

    def _add(self, points: Floats) -> None:
        """The weights so far are kept."""
        before, known = self.working_set, self.space.points
        grown = distinct(np.vstack([known, points]), self.space.region, len(known)) if len(points) else known
        if len(grown) > len(known):
            self.space = self.space.at(grown)
            self.problem = self.problem.among(self.space)
            self.working_set = WorkingSet(self.problem, self._call)
            self.working_set.resume(before)
            self.working_set.rough = before.rough
            self.work += self.working_set.work

    def weights(self, tol: float, bound: float) -> RegionWeights:
        """Few of them. Points that straddle a peak are merged, if that keeps the value or is within `tol`."""
        space, weights = self.space, self.working_set.outcome().sparse(tol / 4)[0]
        points, weights = space.points[weights > 0], weights[weights > 0]
        plain = RegionWeights.of(self.problem, space, points, weights)
        region, groups = space.region, np.arange(len(points))
        for place in np.argsort(weights):
            # Near an end, a local model's peaks may be far closer together than elsewhere.
            room = 10 * np.minimum(points[place] - region.lows, region.highs - points[place])
            spans = np.clip(room, 1e-6 * region.widths, region.widths) if space.local else region.widths
            reach = np.where(region.continuous, tuning.ONE_PEAK * spans, 0)
            groups[(np.abs(points - points[place]) <= reach).all(axis=1)] = place
        members = (groups == np.unique(groups)[:, None]) * weights
        centres = points[members.argmax(axis=1)]
        for shares, centre in zip(members, centres, strict=True):
            centre += shares @ (points - centre) / shares.sum()
        if not region.contains(centres).all():
            return plain
        choices = [(centres, members.sum(axis=1))]
        if space.local and not self.problem.rules.limits:
            reach = tuning.ONE_PEAK * region.widths * region.continuous
            choices.insert(0, _without_strays(*choices[0], reach))
        most = max(plain.value * (1 + (not bound) * tol), bound * (1 + tol))
        merged = (RegionWeights.of(self.problem, space, *choice) for choice in choices)
        return next((found for found in merged if found.value <= most), plain)

    def _peaks(self, tol: float) -> Floats:
        """Those that gain more than the present points, found from the support and the best others."""
        space, working_set, region = self.space, self.working_set, self.space.region
        factor, _, ranking, _ = working_set.certificate
        prices, entering = ranking.prices, ranking.entering[: tuning.climbers(self.problem.width)]
        starts = space.points[np.union1d(working_set.approximate.essential(), entering)]
        gains = partial(self._gains, factor=factor, prices=prices)
        known, charged = gains(starts).max(), self.problem.rules.most_charged(prices)
        steep = space.local is not None and len(region.axes) <= tuning.MOST_STEEP_FACTORS
        # Long steps take many points to one peak, so the starts also climb without them.
        points = distinct(np.vstack([starts, self._climb(starts, gains, tuning.LONG_RADII)]), region)
        if any(axis.continuous or axis.count > tuning.FEW_LEVELS for axis in region.axes):
            ratio = radius_shrinking(len(region.axes)) if space.local else 1
            points = self._climb(points, gains, tuning.short_radii(tol, ratio, steep=steep))
        found = gains(points)
        self.peak = max(self.peak, float(self._gains(points, self.factor, self.prices).max()))
        if self.bound_if(factor, prices, found.max()) > self.bound_if(self.factor, self.prices, self.peak):
            self.factor, self.prices, self.peak = factor, prices, float(found.max())
        order = np.argsort(-found)
        higher = points[order][found[order] > known - (known + charged) * tol / 10]
        return distinct(higher, region, digits=round(-math.log10(tol) / 2) + 1 + tuning.STEEP_DIGITS * steep)

    def _climb(self, points: Floats, gains: Callable[[Floats], Floats], radii: Sequence[float]) -> Floats:
        """At each radius in turn, every point goes to the best of some random neighbours."""
        size = tuning.climbing_neighbours(points.shape[1], local=self.space.local is not None)
        for radius in radii:
            if self._call.elapsed >= self.deadline:
                break
            self._steps += 1
            around = neighbours(self.space.region, points, size, radius, self._steps)
            found = gains(around).reshape(-1, size)
            # A gain that is only rounding would move a point off its round settings.
            found[:, 0] += 1e-12 * np.abs(found[:, 0])
            points = around[found.argmax(axis=1) + size * np.arange(len(points))]
            self._call.report()
        return points

    def _gains(self, points: Floats, factor: Floats, prices: Floats) -> Floats:
        self.work += tuning.scoring_cost(len(points), self.problem.width, named=self.space.named)
        self.work += self.space.rows_cost(len(points))
        rules = self.problem.rules
        gains = self.problem.scores(self.space.rows_at(points), factor) - rules.at(points).charges(prices)
        return np.where(rules.open_at(points), gains, -1e300)
