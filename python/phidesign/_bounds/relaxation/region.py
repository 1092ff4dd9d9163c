"""The relaxation over a region: weights on some of its points, to which the peaks of the score are added in
turn."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.bundles import stacked, weighted
from ..._base.call import Call
from ..._base.spectrum import Spectrum, triangular_factor
from ..._base.types import Floats
from ..._candidates.sampling import clouds, distinct
from ..._candidates.space import SpaceCandidates
from ..._candidates.tuning import cloud_shrinking
from ..._factors.regions.settling import settled
from ..._problem.problem import Problem
from . import tuning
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
        for own in np.array_split(order, 1 + len(order) // tuning.WEIGHED_AT_ONCE):
            rows = problem.reduced(space.rows_at(points[own]))
            parts.append(triangular_factor(weighted(rows, weights[own])))
        spectrum = objective.exact_spectrum(stacked(*parts))
        return cls(
            points[order], weights[order], spectrum, spectrum.value(objective.p) if spectrum else math.inf
        )


def _without_strays(points: Floats, weights: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """A point gives its weight to a far heavier one within reach. Such strays trail a peak at an end."""
    weights = weights.copy()
    for place in np.argsort(weights):
        near = weights * (np.abs(points - points[place]) <= reach).all(axis=1)
        if weights[place] < tuning.STRAY_SHARE * near.max():
            weights[near.argmax()] += weights[place]
            weights[place] = 0
    return points[weights > 0], weights[weights > 0]


class RegionRelaxation:
    """Holds weights in a `working_set` on the points of `space`, and the certificate's `factor` that looks
    best.

    `peak` is the highest score under it that was found. That is no proof: a prover must show that none is
    higher.
    """

    def __init__(self, problem: Problem, space: SpaceCandidates, call: Call) -> None:
        self._call, self.space, self.problem = call, space, problem.among(space)
        self.working_set = WorkingSet(self.problem, call)
        self.factor, self.peak = self.working_set.certificate.factor, math.inf
        self._work, self._steps = 0.0, 0

    def bound_if(self, factor: Floats, ceiling: float) -> float:
        """What a certificate proves if no point of the region scores above the ceiling."""
        return 1 / (
            self.problem.rules.most * ceiling + float(np.sum((self.problem.objective.base @ factor) ** 2))
        )

    @property
    def gap(self) -> float:
        """As far as is known."""
        likely = self.bound_if(self.factor, self.peak)
        return self.working_set.approximate.value / likely - 1 if likely else math.inf

    def solve(self, tol: float, most_work: float, deadline: float) -> None:
        """One round at least, and others while they help."""
        spent, stalls = self._work + most_work, 0
        while self.gap > tol and stalls < tuning.REGION_STALLS:
            before, working_set = self.gap, self.working_set
            working_set.deadline, start = deadline, working_set.work
            inner = max(tol / 3, min(self.gap, tuning.FIRST_REGION_GAP) * tuning.REGION_FALL)
            while working_set.tighten(inner, start + spent - self._work):
                pass
            self._work += working_set.work - start
            if working_set.work == start and working_set.gap > max(inner, before / 2) and self._steps:
                break
            peaks = self._peaks(working_set.certificate.factor, inner, deadline)
            if self.gap <= tol or self._work >= spent or self._call.elapsed >= deadline:
                break
            stalls = stalls + 1 if self.gap > tuning.REGION_STALL * before else 0
            self._add(peaks)

    def _add(self, points: Floats) -> None:
        """The weights so far are kept."""
        before, known = self.working_set, self.space.points
        grown = distinct(np.vstack([known, points]), self.space.region, len(known))
        if len(grown) > len(known):
            self.space = self.space.at(grown)
            self.problem = self.problem.among(self.space)
            self.working_set = WorkingSet(self.problem, self._call)
            self.working_set.resume(before)
            self.working_set.rough = before.rough
            self._work += self.working_set.work

    def weights(self, tol: float, bound: float) -> RegionWeights:
        """Few of them. Points that straddle one peak are merged, if that keeps the value or is within
        `tol`."""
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
        centres += np.array(
            [own @ (points - centre) / own.sum() for own, centre in zip(members, centres, strict=True)]
        )
        if not region.contains(centres).all():
            return plain
        choices = [(centres, members.sum(axis=1))]
        if space.local:
            choices.insert(
                0, _without_strays(*choices[0], tuning.ONE_PEAK * region.widths * region.continuous)
            )
        most = max(plain.value * (1 + (not bound) * tol), bound * (1 + tol))
        merged = (RegionWeights.of(self.problem, space, *own) for own in choices)
        return next((own for own in merged if own.value <= most), plain)

    def _peaks(self, factor: Floats, tol: float, deadline: float) -> Floats:
        """Those that score higher than the present points, found from the support and the best others."""
        space, working_set, region = self.space, self.working_set, self.space.region
        entering = working_set.certificate.ranking.entering[: tuning.climbers(self.problem.width)]
        starts = space.points[np.union1d(working_set.approximate.essential(), entering)]
        known = self._scores(starts, factor).max()
        steep = space.local is not None and len(region.axes) <= tuning.MOST_STEEP_FACTORS
        # Long steps take many points to one peak, so the starts also climb without them.
        points = distinct(
            np.vstack([starts, self._climb(starts, factor, tuning.LONG_RADII, deadline)]), region
        )
        if any(axis.continuous or axis.count > tuning.FEW_LEVELS for axis in region.axes):
            ratio = cloud_shrinking(len(region.axes)) if space.local else 1
            points = self._climb(points, factor, tuning.short_radii(tol, ratio, steep=steep), deadline)
        scores = self._scores(points, factor)
        self.peak = max(self.peak, float(self._scores(points, self.factor).max()))
        if self.bound_if(factor, scores.max()) > self.bound_if(self.factor, self.peak):
            self.factor, self.peak = factor, float(scores.max())
        order = np.argsort(-scores)
        higher = points[order][scores[order] > known * (1 - tol / 10)]
        return distinct(higher, region, digits=round(-math.log10(tol) / 2) + 1 + tuning.STEEP_DIGITS * steep)

    def _climb(self, points: Floats, factor: Floats, radii: Sequence[float], deadline: float) -> Floats:
        """At each radius in turn, every point goes to the best of a random cloud around it."""
        size = tuning.climbing_cloud(points.shape[1], local=self.space.local is not None)
        for radius in radii:
            if self._call.elapsed >= deadline:
                break
            self._steps += 1
            around = clouds(self.space.region, points, size, radius, self._steps)
            found = self._scores(around, factor).reshape(-1, size)
            # A gain that is only rounding would move a point off its round settings.
            found[:, 0] *= 1 + 1e-12
            points = around[found.argmax(axis=1) + size * np.arange(len(points))]
            self._call.report()
        return points

    def _scores(self, points: Floats, factor: Floats) -> Floats:
        self._work += tuning.scoring_cost(len(points), self.problem.width, named=self.space.named)
        self._work += self.space.rows_cost(len(points))
        return self.problem.scores(self.space.rows_at(points), factor)
