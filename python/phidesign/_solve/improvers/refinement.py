"""Improves a design by points near its runs, where the core cannot work out a row or a boundary."""

import math
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from ..._base import native
from ..._base.bundles import squared_lengths, times, weighted
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._candidates.sampling import grafted, neighbours
from ..._candidates.space import SpaceCandidates
from ..._candidates.tuning import radius_shrinking
from ..._problem.problem import Problem
from .. import tuning
from ..best import Design
from ..core.encoding import Encoding
from ..core.epochs import CoreSearch
from ..core.problem import CoreProblem
from ..starts.fillings import completed
from .coordinates import known_points
from .improver import Context, Improver, Turn, When


class Refinement(Improver[Problem]):
    """Gives each run some random neighbours, ever closer, and lets the core choose among them."""

    when = When.AT_LEAST_ONCE
    # Runs that share a peak stay together, so many of its designs keep their repeats.
    heeds_patterns = True

    def __init__(self, context: Context[Problem]) -> None:
        super().__init__(context)
        problem, space = context.problem, context.problem.spec.space
        assert space is not None
        self._space, self._rng, self._work, self._lowest = space, context.rng, 0.0, math.inf
        self.usual_work = tuning.usual_region_work(problem, space)
        # A local model's rows are dear, and where runs are free of each other a table chooses among them
        # quickly.
        self._by_table = bool(space.local) and not (problem.spec.strata or problem.rules.limits)
        self._kicks = self._by_table and len(space.region.axes) > tuning.COVERED_FACTORS

    @staticmethod
    def applies(problem: Problem) -> bool:
        space, strata = problem.spec.unlisted, problem.spec.strata
        if problem.pattern and problem.pattern.pattern.mirroring:
            return False
        return space is not None and (not space.basis if strata else tuning.needs_refining(space))

    @property
    def work(self) -> float:
        return self._work

    def claim(self, work: float) -> tuple[float, float]:
        return tuning.REFINED_SHARE * self._kicks, math.inf

    def prepare(self, work: float) -> Iterable[Design]:
        return () if work or self._space.basis or self._problem.spec.strata else known_points(self._context)

    def propose(self, starts: list[Design], turn: Turn) -> Iterator[Design]:
        """The last start; and then the best design with some runs replaced, until it has had its share."""
        most = self._work + turn.left
        for start in starts[-1:]:
            yield from self._refined(start)
        while self._kicks and (k := len(self._best.design)) and self._call.remaining > 0:
            whole = sum(improver.work for improver in self._context.improvers)
            if self._work >= min(most, tuning.REFINED_SHARE * whole):
                return
            count, before = 1 + int(self._rng.random() * (1 + k * tuning.KICKED_SHARE)), self._work
            kept = self._best.design[self._rng.permutation(k)[count:]]
            yield from self._refined(completed(self._space.points, kept, k, self._rng))
            if self._work == before:
                return

    def _value(self, points: Floats) -> float:
        whole = self._problem.in_blocks
        return whole.objective.value(whole.table(whole.spec.rows_at(points)))

    def _refined(self, points: Floats) -> Iterator[Floats]:
        """Again if that gained much, since one run's fine move can open a coarse one to another."""
        after = self._value(points) if len(points) else math.inf
        for _ in range(tuning.REFINEMENT_PASSES):
            if (before := after) == math.inf:
                return
            for points in self._shrinking(points):  # noqa: B020
                yield points
            if not (after := self._value(points)) < before * (1 - tuning.WORTH_A_PASS):
                return

    def _shrinking(self, points: Floats) -> Iterator[Floats]:
        """A local model stops once the neighbours' rows agree, or the design is plainly no match for the
        best. It gives only the last design, since judging one asks the model again."""
        space, before = self._space, math.inf
        least = tuning.STEEP_RADIUS if tuning.is_steep(space) else tuning.FINEST_RADIUS
        steps = [1 / axis.count if axis.count else least for axis in space.region.axes if axis.ordered]
        choose = self._choose_by_table if self._by_table else self._choose
        ratio = radius_shrinking(points.shape[1]) if space.local else tuning.SHRINKING
        for radius in tuning.radii(min(steps, default=1), points.shape[1], ratio):
            self._call.report()
            if self._call.remaining <= 0:
                break
            points, value, spread = choose(points, radius)
            done = spread < tuning.LEAST_SPREAD or tuning.is_hopeless(before, value, self._lowest)
            if not space.local:
                yield points
            elif radius < 1 and done:
                break
            before = value
        self._lowest = min(self._lowest, before)
        if space.local:
            yield gathered(self._problem, space, points) if self._by_table else points

    def _neighbours(self, points: Floats, size: int, radius: float) -> Floats:
        """So many for each run, of which the first is its own. Under a cap, no two runs share one."""
        around = neighbours(self._space.region, points, size, radius, int(self._rng.integers(2**62)))
        if self._problem.spec.rules.caps[0] < np.inf:
            order = np.argsort(np.arange(len(around)) % size > 0, kind="stable")
            repeated = np.ones(len(around), dtype=bool)
            repeated[order[np.unique(around[order], axis=0, return_index=True)[1]]] = False
            around = np.where(repeated[:, None], np.repeat(points, size, axis=0), around)
        count = len(around)
        self._work += tuning.refinement_cost(count, self._problem.width) + self._space.rows_cost(count)
        return around

    def _choose_by_table(self, points: Floats, radius: float) -> tuple[Floats, float, float]:
        """The chosen points, the value before, and how far apart the rows were."""
        around = self._neighbours(points, size := tuning.NEIGHBOURS, radius)
        problem, places = self._problem.among(self._space.at(around)), np.arange(len(around))
        design = ApproximateDesign.of(problem.guide, places[::size], np.ones(len(points)))
        described = CoreProblem.of_shortlist(problem, design, np.zeros(0), places)
        chosen, work = native.core.choose_nearby(described, self._call.remaining, self._call.report)
        self._work += work
        return around[chosen], design.value, _spread(described.encoding.rows, places[::size], places // size)

    def _choose(self, points: Floats, radius: float) -> tuple[Floats, float, float]:
        """To the core the points are a tree: each plot and the neighbours of its hard settings, and then each
        run and the neighbours of its easy ones."""
        problem, strata, k = self._problem, self._problem.spec.strata, len(points)
        levels = [level for level, names in enumerate(strata.hard) if names] if strata else []
        pinned = [level for level in levels if strata and level == strata.units.pinned]
        levels = [level for level in levels if level not in pinned]
        variants, size = tuning.neighbours_in_plots(len(levels))
        choices = np.array(list(product(range(k), *[range(variants)] * len(levels), range(size)))).T
        runs, labels = choices[0], []
        around = self._neighbours(points, size, radius)[runs * size + choices[-1]]
        if strata and pinned:
            around[:, strata.pinned] = points[runs][:, strata.pinned]
            labels.append(strata.units.blocks[pinned[0]][runs])
        for level, chosen in zip(levels, choices[1:], strict=False):
            assert strata is not None
            plots, firsts = strata.units.blocks[level][runs], strata.units.firsts[level]
            others = self._neighbours(points[firsts], variants, radius)[plots * variants + chosen]
            hard = strata.factor_strata == level
            easy = strata.units.inside[strata.factor_strata, level] & ~hard
            around = grafted(self._space.region, hard, others, around, easy)
            labels += [plots, chosen]
        present = choices[1:].sum(axis=0) == 0
        around[present] = points
        included = np.flatnonzero((points[:, None] == problem.spec.required_points).all(axis=2).any(axis=1))
        kept = np.flatnonzero(present | (self._space.region.contains(around) & ~np.isin(runs, included)))
        tree = np.array([*labels, runs])[:, kept]
        order = np.lexsort(tree[::-1])
        depth = strata.units.depth if strata else 0
        around, start = around[kept[order]], np.argsort(order)[np.flatnonzero(present[kept])]
        tree_strata = np.r_[pinned, np.repeat(levels, 2), depth, depth].astype(np.int64)
        encoding = Encoding.of_points(problem, around, tree[:, order], tree_strata, start)
        chosen, value = self._searched(encoding, points)
        return chosen, value, _spread(encoding.rows, start, runs[kept[order]])

    def _searched(self, encoding: Encoding, points: Floats) -> tuple[Floats, float]:
        """One task of the core. Without blocks or limits, each run keeps to its own neighbours."""
        problem, core = self._problem, CoreSearch(self._call, int(self._rng.integers(2**62)))
        whole, anneals = problem.in_blocks, bool(problem.spec.strata or problem.rules.limits)
        near = whole.objective.spectrum(whole.table(whole.spec.rows_at(points)), len(points))
        if not anneals:
            encoding = encoding._replace(grid_levels=np.array([1, tuning.NEIGHBOURS]))
        usual = self.usual_work * (tuning.REFINING_TASK if anneals else 1)
        turn = Turn(0, 0, 0, self._call.remaining)
        found = core.move(problem, encoding, near, [points], turn, usual, [points] * anneals)
        self._work += core.work
        return found[0], near.value(problem.p)


def _spread(rows: Floats, present: Integers, runs: Integers) -> float:
    """The most that a whitened row differs from that of its run, squared and beside a typical run."""
    apart = rows[present[runs]] - rows
    return float(np.vecdot(apart, apart).max() / (squared_lengths(rows[present]).mean() or 1))


def gathered(problem: Problem, space: SpaceCandidates, points: Floats) -> Floats:
    """Runs with nearly the same rows become replicates of the middle one, if that costs next to nothing."""
    distinct, counts = np.unique(points, axis=0, return_counts=True)
    rows, objective = problem.reduced(space.rows_at(distinct)), problem.objective
    weights = counts.astype(float)
    value = objective.value(weighted(rows, weights))
    if problem.spec.rules.caps[0] < math.inf or value == math.inf:
        return points
    whitener = objective.spectrum(weighted(rows, weights), len(points)).whitener
    whitened = times(rows, whitener).reshape(len(rows), -1)
    reach, most = tuning.ONE_RUN * squared_lengths(whitened).mean(), value * (1 + tuning.GATHERING_LOSS)
    chosen, free = np.arange(len(rows)), np.ones(len(rows), dtype=bool)
    while free.any():
        near = np.flatnonzero(free & (squared_lengths(whitened - whitened[free.argmax()]) <= reach))
        trial, free[near] = chosen.copy(), False
        middle = np.average(whitened[near], axis=0, weights=weights[near])
        # An end of a range is taken before the middle, since such runs press against it.
        ends = ((distinct[near] == space.region.lows) | (distinct[near] == space.region.highs)).sum(axis=1)
        trial[near] = near[np.lexsort((squared_lengths(whitened[near] - middle), -ends))[0]]
        if len(near) > 1 and objective.value(weighted(rows[trial], weights)) < most:
            chosen = trial
    return np.repeat(distinct[chosen], counts, axis=0)
