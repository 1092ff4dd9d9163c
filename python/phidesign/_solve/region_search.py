"""The search's main loop, in a space that is not listed. Its decisions rest on nominal work, as a list's
do."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.spectrum import Spectrum
from .._base.status import Status
from .._base.types import Floats
from .._bounds.relaxation.working_set import WorkingSet
from .._candidates.space import SpaceCandidates
from .._factors.regions.settling import settled, shortened
from .._problem.problem import Problem
from . import tuning
from .improvers.coordinates import CoordinateSearch, completed
from .improvers.local_refinement import LocalRefinement
from .improvers.refinement import Refinement
from .improvers.swaps import SwapSearch
from .improvers.terrain import Terrain
from .starts.constructions import constructed_starts, target_starts


class RegionSearch:
    """Takes turns between swaps among the points that outline a region and moves over its coordinates.

    The best design is `points`, of this `value`. `bound` gives the proven bound, and may tighten it for a
    design of some value. The search ends once it is within `eps` of that, or when the `effort` or the time is
    spent. It builds on `smaller`, a design of the same problem with fewer runs.
    """

    def __init__(
        self,
        problem: Problem,
        space: SpaceCandidates,
        bound: Callable[[float], float],
        call: Call,
        seed: int,
        eps: float,
        effort: float,
        smaller: Floats | None = None,
    ) -> None:
        self._problem, self._space, self._bound, self._call = problem, space, bound, call
        self._seed, self._eps, self._smaller = seed, eps, smaller
        self._rng = np.random.default_rng(seed)
        usual = tuning.usual_region_work(problem, space)
        self._budget = math.inf if call.time_limit < math.inf else min(max(effort, 1e-9), 1e300) * usual
        self._swaps: SwapSearch | None = None
        self._coordinates: CoordinateSearch | None = None
        if space.basis:
            self._coordinates = CoordinateSearch(
                problem, Terrain.of_space(problem, space, space.basis), call, seed
            )
        kind = LocalRefinement if space.local else Refinement
        self._refinement = kind(problem, space, call, self._rng) if tuning.needs_refining(space) else None
        self._kicking = space.local is not None and len(space.region.axes) > tuning.OUTLINED_FACTORS
        self._seen: set[bytes] = set()
        self._near: Spectrum | None = None
        self.points: Floats = space.points[:0]
        self.value = math.inf

    def run(self) -> Status:
        starts = self._try_known_designs()
        while not self._close_enough:
            # A slow model is refined seldom, so the swaps first do what they can.
            pause = max(
                tuning.usual_work(self._problem) if self._space.slow else tuning.FIRST_EPOCH, self._work
            )
            self._call.note = f"searching, value {self.value:.5g}" if self.value < math.inf else "searching"
            self._call.expect(self._work / self._budget, min(1, (self._work + pause) / self._budget), pause)
            first, share = not self._work, self._share
            if share < 1 or (self.value == math.inf and not first):
                starts += self._swap(pause * (1 - share))
            if self._coordinates and not self._close_enough and (first or not self._spent):
                starts = self._move(self._coordinates, starts, pause * share) or starts
            for start in starts[-1:] if self._refinement and (first or not self._spent) else ():
                self._refine(start)
            self._refine_after_kicks()
            starts = []
            if self.value == math.inf:
                self._offer(
                    completed(self._space.points, self.points, self._problem.rules.typical, self._rng)
                )
            if self.value == math.inf:
                self._require_hope()
            elif self._spent:
                break
        if self._close_enough:
            return Status.WITHIN_EPS
        return Status.TIME_LIMIT if self._budget == math.inf else Status.EFFORT_SPENT

    @property
    def _work(self) -> float:
        return sum(own.work for own in (self._swaps, self._coordinates, self._refinement) if own)

    @property
    def _share(self) -> float:
        """Of the next epoch, for all but the swaps."""
        region = self._space.region
        if self._coordinates is None:
            return tuning.REFINED_SHARE * self._kicking
        # In a sparse region, nearly every move of one factor is refused or leads downhill.
        share = tuning.SPARSE_SHARE if self._space.sparse else tuning.coordinate_share(len(region.axes))
        polished = region.continuous.any() and not region.functions
        return max(share, tuning.polished_share(self._work)) if polished else share

    @property
    def _close_enough(self) -> bool:
        return self.value < math.inf and self.value <= self._goal

    @property
    def _goal(self) -> float:
        return self._bound(self.value) * (1 + self._eps)

    @property
    def _spent(self) -> bool:
        return self._call.remaining <= 0 or self._work >= self._budget

    @property
    def _left(self) -> tuple[float, float]:
        """Work and seconds. The first turn is taken whole, and so is any while there is no design."""
        if self.value == math.inf and self._work > tuning.FIRST_EPOCH and self._spent:
            return math.inf, math.inf
        return self._budget - self._work, self._call.remaining

    def _try_known_designs(self) -> list[Floats]:
        """Constructions, and the smaller design with runs added. The best are the first starts too."""
        space, k, known = self._space, self._problem.rules.typical, []
        if self._smaller is not None:
            known.append(completed(space.points, self._smaller, k, self._rng))
            self._offer(known[0])
        if len(space.predicted):
            self._offer(np.resize(space.predicted, (k, len(space.region.axes))))
        if self._coordinates:
            repeats = self._problem.spec.rules.caps[0] > 1
            for points in constructed_starts(self._coordinates.terrain, k, self._rng, repeats=repeats):
                points = points[space.region.contains(points)]
                known.append(
                    completed(space.points, points if repeats else np.unique(points, axis=0), k, self._rng)
                )
                self._offer(known[-1])
                if self._close_enough or self._call.remaining <= 0:
                    break
            if self._problem.objective.nuisance:
                for points in target_starts(self._problem, self._coordinates.terrain, self._rng):
                    known.append(points)
                    self._offer(points)
        return [own for own in known if self._keeps_cap(own)]

    def _swap(self, pause: float) -> list[Floats]:
        problem, call = self._problem, self._call
        if self._swaps is None:
            relaxation = WorkingSet(problem, call, tuning.shortlist_length(problem))
            relaxation.deadline = call.elapsed + tuning.OUTLINE_SHARE * call.remaining
            while relaxation.tighten(tuning.first_gap(problem), tuning.OUTLINE_WORK):
                pass
            self._swaps = SwapSearch(problem, relaxation, call, self._seed, self._rng, "exchange")
        left, seconds = self._left if self._work else (math.inf, call.remaining / 2)
        found = self._swaps.propose([], self._goal * (1 - 1e-12), pause, left, seconds)
        designs = [self._space.points[runs] for runs in found]
        fresh = [own for own in designs if own.tobytes() not in self._seen]
        for points in fresh:
            self._offer(points)
        return fresh[:1]

    def _move(self, coordinates: CoordinateSearch, starts: list[Floats], pause: float) -> list[Floats]:
        left, seconds = self._left
        near = self._near or self._problem.uniform
        seconds *= tuning.UNREFINED_SHARE if self._refinement else 1
        found = coordinates.propose(starts, near, self._goal * (1 - 1e-12), pause, left, seconds)
        fresh = [own for own in found if own.tobytes() not in self._seen]
        for points in fresh:
            self._offer(points)
        return fresh[:1]

    def _refine(self, points: Floats) -> None:
        """Again if that gained much, since one run's fine move can open a coarse one to another."""
        for _ in range(tuning.REFINEMENT_PASSES):
            if (
                not self._refinement
                or (before := self._problem.objective.value(self._rows(points))) == math.inf
            ):
                return
            for design in self._refinement.designs(points):
                self._offer(points := design)
            if not self._problem.objective.value(self._rows(points)) < before * (1 - tuning.WORTH_A_PASS):
                return

    def _refine_after_kicks(self) -> None:
        """Until refinement has had its share of the work."""
        refinement, k, rng = self._refinement, len(self.points), self._rng
        while (
            refinement
            and self._kicking
            and k
            and refinement.work < self._share * self._work
            and not self._spent
        ):
            count = 1 + int(rng.random() * (1 + k * tuning.KICKED_SHARE))
            kept = self.points[rng.permutation(k)[count:]]
            kicked, work = completed(self._space.points, kept, k, rng), refinement.work
            self._refine(kicked)
            if refinement.work == work:
                return

    def _require_hope(self) -> None:
        if self._work > tuning.most_work_without_a_design(self._problem):
            goal = self._problem.spec.goal
            raise InputError(
                f"No design of {self._problem.k} runs was found that estimates {goal}. Use more runs, or a "
                "smaller model."
            )

    def _rows(self, points: Floats) -> Floats:
        return self._space.rows_at(points)[..., self._problem.columns]

    def _keeps_cap(self, points: Floats) -> bool:
        cap = self._problem.spec.rules.caps[0]
        return bool(cap == math.inf or max(Counter(own.tobytes() for own in points + 0.0).values()) <= cap)

    def _offer(self, points: Floats) -> None:
        self._seen.add(points.tobytes())
        region, objective = self._space.region, self._problem.objective
        points = settled(region, points)
        if (found := self._judged(points, self.value)) is None:
            return
        # A polish leaves digits that mean nothing, and tells runs apart that should be replicates.
        for digits in tuning.SHORT_DIGITS if region.continuous.any() else ():
            value, short = found[1], shortened(region, points, digits)
            goal = self._bound(value) * (1 + self._eps)
            most = min(value * (1 + tuning.SHORTENING_LOSS), self.value, goal if value <= goal else math.inf)
            if not np.array_equal(short, points) and (other := self._judged(short, most)):
                found = other
                break
        self.points, self.value, spectrum = found
        self._near = (
            objective.spectrum(self._rows(self.points), len(points)) if objective.nuisance else spectrum
        )

    def _judged(self, points: Floats, to_beat: float) -> tuple[Floats, float, Spectrum] | None:
        """The points in order, with their value, if they are allowed and beat that one."""
        problem, space = self._problem, self._space
        points = points[np.lexsort(points.T[::-1])]
        if not space.region.contains(points).all() or not self._keeps_cap(points):
            return None
        spectrum = problem.objective.spectrum_for_value(self._rows(points))
        if spectrum is None or (value := spectrum.value(problem.p)) >= to_beat:
            return None
        estimates = problem.width == space.pool.width or problem.spec.estimates(space.rows_at(points))
        return (points, value, spectrum) if estimates else None
