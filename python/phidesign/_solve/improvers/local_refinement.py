"""Refinement under a GLM or a nonlinear model, whose runs may be bundles and whose rows are dear."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base import native
from ..._base.bundles import squared_lengths, times, weighted
from ..._base.types import Floats
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._candidates.space import SpaceCandidates
from ..._candidates.tuning import cloud_shrinking
from ..._problem.problem import Problem
from .. import tuning
from .refinement import Refinement
from .shortlist import Shortlist


class LocalRefinement(Refinement):
    """The core swaps each run within its cloud. The clouds shrink until the rows in them agree, or until the
    design is plainly no match for the best so far."""

    _best = math.inf

    def designs(self, points: Floats) -> Iterator[Floats]:
        """Only the last, since judging a design asks the model again."""
        before = math.inf
        for radius in self._radii(cloud_shrinking(points.shape[1])):
            if self._call.remaining <= 0:
                break
            points, value, spread = self._swapped(self._clouds(points, radius)[0])
            if radius < 1 and (spread < tuning.LEAST_SPREAD or tuning.is_hopeless(before, value, self._best)):
                break
            before = value
        self._best = min(self._best, before)
        yield gathered(self._problem, self._space, points)

    def _swapped(self, around: Floats) -> tuple[Floats, float, float]:
        """The chosen points, and the value before. Also the most that a cloud's rows differ from its run's,
        squared and beside a typical run."""
        size, places, call = tuning.CLOUD, np.arange(len(around)), self._call
        problem = self._problem.among(self._space.at(around))
        design = ApproximateDesign.of(problem, places[::size], np.ones(len(around) // size))
        shortlist = Shortlist.of(problem, design, np.zeros(0), places)
        chosen, work = native.core.choose_in_clouds(shortlist, call.remaining, call.report)
        self.work += (
            work + tuning.refinement_cost(len(around), problem.width) + self._space.rows_cost(len(around))
        )
        rows = shortlist.rows.reshape(len(chosen), size, -1)
        apart = np.sum((rows - rows[:, :1]) ** 2, axis=2).max()
        return around[chosen], design.value, float(apart / (squared_lengths(rows[:, 0]).mean() or 1))


def gathered(problem: Problem, space: SpaceCandidates, points: Floats) -> Floats:
    """Runs whose rows are nearly the same become replicates of the middle one, if that costs next to
    nothing."""
    distinct, counts = np.unique(points, axis=0, return_counts=True)
    rows, objective, weights = (
        problem.reduced(space.rows_at(distinct)),
        problem.objective,
        counts.astype(float),
    )
    if (
        problem.spec.rules.caps[0] < math.inf
        or (value := objective.value(weighted(rows, weights))) == math.inf
    ):
        return points
    whitened = times(rows, objective.spectrum(weighted(rows, weights), len(points)).whitener).reshape(
        len(rows), -1
    )
    reach = tuning.ONE_RUN * squared_lengths(whitened).mean()
    chosen, free = np.arange(len(rows)), np.ones(len(rows), dtype=bool)
    while free.any():
        near = np.flatnonzero(free & (squared_lengths(whitened - whitened[free.argmax()]) <= reach))
        trial, free[near] = chosen.copy(), False
        middle = np.average(whitened[near], axis=0, weights=weights[near])
        # An end of a range is taken before the middle, since such runs press against it.
        ends = ((distinct[near] == space.region.lows) | (distinct[near] == space.region.highs)).sum(axis=1)
        trial[near] = near[np.lexsort((squared_lengths(whitened[near] - middle), -ends))[0]]
        if len(near) > 1 and objective.value(weighted(rows[trial], weights)) < value * (
            1 + tuning.GATHERING_LOSS
        ):
            chosen = trial
    return np.repeat(distinct[chosen], counts, axis=0)
