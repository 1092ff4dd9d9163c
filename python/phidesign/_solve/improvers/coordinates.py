"""The C++ search over coordinates, from one epoch to the next."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base import native
from ..._base.call import Call
from ..._base.spectrum import Spectrum
from ..._base.types import Floats
from ..._problem.problem import Problem
from .. import tuning
from .epoch import Epoch
from .shortlist import with_faint_prior_raised
from .terrain import Terrain


class Elite(NamedTuple):
    """A good design, with a row for each run's point, and the seed of the settings that found it."""

    points: Floats
    style: int


@dataclass(frozen=True)
class Landscape:
    """The problem on a terrain, as `Landscape` in the core describes it. `map` and `base` are whitened."""

    terrain: Terrain
    map: Floats
    p: float
    scales: Floats
    base: Floats
    sample: Floats
    k: int
    task_work: float


class CoordinateSearch:
    """Proposes designs by changing one factor of one run at a time.

    `work` is the nominal seconds so far, and `usual_work` is what an effort of 1 allows.
    """

    def __init__(self, problem: Problem, terrain: Terrain, call: Call, seed: int) -> None:
        self._problem, self.terrain, self._call, self._seed = problem, terrain, call, seed
        self._elites: list[Elite] = []
        self._tasks = self._epochs = 0
        self.work = 0.0
        self.usual_work = tuning.coordinate_work(problem, terrain.region)
        # A design's own spectrum would hide how faint the prior is in the directions that it leaves out.
        base, k = problem.objective.base, problem.rules.typical
        self._raised = with_faint_prior_raised(base @ problem.uniform.whitener, k) if len(base) else None

    def propose(
        self, starts: list[Floats], near: Spectrum, goal: float, pause: float, left: float, seconds: float
    ) -> list[Floats]:
        """The best designs after one more epoch. It ends after about `pause` of work, after `left` at most,
        or at a value of `goal`. `near` is the spectrum of some good design or weights."""
        problem, terrain, call, k = self._problem, self.terrain, self._call, self._problem.rules.typical
        # Every other epoch has the prior as it is, since a polish under a raised one ends a little off.
        self._epochs += 1
        if self._raised is None or self._epochs % 2 == 0:
            base = problem.objective.base @ near.whitener
        else:
            base, near, goal = self._raised, problem.uniform, 0
        scales = near.deviations / near.deviations[0]
        landscape = Landscape(
            terrain,
            terrain.map.T @ near.whitener,
            problem.p,
            scales,
            base.T @ base,
            terrain.sample,
            k,
            self.usual_work / tuning.USUAL_TASKS,
        )
        # The caller's functions hold the GIL, and need not be safe on several threads.
        threads = 1 if terrain.allows else call.threads
        least = max(len(starts), tuning.LEAST_COORDINATE_TASKS)
        batch = tuning.batch_of_tasks(self.usual_work) if left else 1
        found, tasks, work = native.core.search_coordinates(
            landscape,
            self._elites,
            starts,
            Epoch(0, self._seed, self._tasks, least, pause, left, threads, batch),
            math.log(goal / near.value(problem.p)) if goal else -math.inf,
            seconds,
            call.report,
        )
        self._elites = [Elite(*own) for own in found]
        self._tasks += tasks
        self.work += work
        return [own.points for own in self._elites[: 1 if problem.plain else tuning.CHECKED_ELITES]]


def completed(sample: Floats, points: Floats, k: int, rng: np.random.Generator) -> Floats:
    """k runs: some of these points at random, or all of them and others from the sample."""
    if len(points) >= k:
        return points[np.sort(rng.permutation(len(points))[:k])]
    taken = {own.tobytes() for own in points + 0.0}
    others = rng.permutation(sample)[: k + len(points)] + 0.0
    fresh = others[[own.tobytes() not in taken for own in others]]
    return np.vstack([points, fresh, np.resize(others, (k, others.shape[1]))])[:k]
