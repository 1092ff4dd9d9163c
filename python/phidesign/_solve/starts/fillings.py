"""Random designs that fill the units, and keep to the caps, the hard factors and the included runs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError, arg
from ..._base.types import Floats, Integers
from ..._factors.regions.settling import snapped
from ..._problem.problem import Problem
from .. import tuning


def completed(sample: Floats, points: Floats, k: int, rng: np.random.Generator) -> Floats:
    """k runs: some of these points at random, or all of them and others from the sample."""
    if len(points) >= k:
        return points[np.sort(rng.permutation(len(points))[:k])]
    taken = {point.tobytes() for point in points + 0.0}
    others = rng.permutation(sample)[: k + len(points)] + 0.0
    fresh = others[[point.tobytes() not in taken for point in others]]
    return np.vstack([points, fresh, np.resize(others, (k, others.shape[1]))])[:k]


class Fillings:
    """Places the included runs, and then gives each block, largest first, a class that has room for it.
    Budgets and quotas are left to the search."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        assert problem.spec.strata is not None
        self._problem, self.strata = problem, problem.spec.strata
        self._units, self._rng = problem.spec.strata.units, rng
        self._order = np.lexsort(self.strata.classes[::-1])
        self._classes = self.strata.classes[:, self._order]
        self._room, self._runs = np.zeros(0), np.zeros(self._units.k, dtype=np.int64)
        self._placed, self._tight = self._runs, False

    def random(self) -> list[NDArray[Any]]:
        """One at least. If random choices fail, those that fit most tightly are tried."""
        problem, strata, found = self._problem, self.strata, []
        reachable = problem.spec.space.region.is_box if problem.spec.space and problem.by_points else None
        if reachable is None:
            reachable = not strata.split or problem.rules.ceiling.min() >= problem.rules.most
        count = 1 if reachable and not (strata.split and len(problem.spec.required)) else tuning.FILLINGS
        for attempt in range(tuning.FILLING_ATTEMPTS):
            self._tight = attempt >= count and attempt % 2 == 1
            if (placed := self._with_required()) is not None:
                found += self._around(placed)
            if found and attempt + 1 >= count:
                return found
        names = checks.some_of([name for hard in strata.hard for name in hard], 4)
        if len(problem.spec.required):
            raise InputError(
                f"No way was found to put the runs in {arg('include')} into blocks, and to fill those with "
                f"runs that agree with them in {names}. Include fewer, or allow more blocks or replicates."
            )
        most = np.bincount(strata.classes[-1], problem.rules.caps).max()
        raise InputError(
            f"No way was found to fill the blocks with candidates that agree in {names}. No setting has room "
            f"for more than {most:.0f}, and each block takes all its runs from one. Pass "
            f"{arg('replicates', True)}, or use fewer or smaller blocks."
        )

    def after(self, smaller: NDArray[Any]) -> list[NDArray[Any]]:
        """A design in the first blocks, with others added if there is room."""
        if not self._problem.by_points:
            return self._around(np.pad(smaller, (0, self._units.k - len(smaller)), constant_values=-1))
        return [np.vstack([smaller, self._in_region(np.full(self._units.k, -1))[len(smaller) :]])]

    def _with_required(self) -> Integers | None:
        """Each unit's included run, or -1."""
        blocks, placed = self._units.blocks, np.full(self._units.k, -1)
        taken, classes = np.full(blocks.shape, -1), self.strata.classes
        for run in sorted(self._problem.spec.required.tolist(), key=lambda run: classes[:, run].tolist()):
            fits = (placed < 0) & ((taken < 0) | (taken == classes[:, run, None])).all(axis=0)
            preference = 1 + self._rng.random(len(fits)) + self._tight * (taken >= 0).sum(axis=0)
            unit = np.argmax(fits * preference)
            if not fits[unit]:
                return None
            placed[unit], taken = run, np.where(blocks == blocks[:, unit, None], classes[:, run, None], taken)
        return placed

    def _around(self, placed: Integers) -> list[NDArray[Any]]:
        problem = self._problem
        if problem.by_points:
            return [self._in_region(placed)]
        size, count, caps = problem.pool.size, len(self._order), problem.in_blocks.rules.caps
        room = np.minimum(np.floor(problem.in_blocks.rules.ceiling + 1e-9), caps)
        room = np.pad(room, (0, count - size)) - np.bincount(placed[placed >= 0], minlength=count)
        self._room = np.maximum(room, 0)[self._order]
        self._placed = np.where(placed < 0, -1, np.argsort(self._order)[placed])
        self._runs = self._placed.copy()
        return [self._order[self._runs]] if self._fill(0, slice(0, self._units.k), slice(0, count)) else []

    def _in_region(self, placed: Integers) -> Floats:
        """Each block begins as copies of one point. Those inside it then take other settings if they may."""
        spec, units, rng = self._problem.spec, self._units, self._rng
        assert spec.space is not None
        sample, region, held = spec.space.points, spec.space.region, np.flatnonzero(placed >= 0)
        required, points = spec.required_points[placed[held] - spec.pool.size], sample
        for level, blocks in enumerate([*units.blocks, np.arange(units.k)]):
            donors = sample[rng.integers(len(sample), size=units.k)]
            donors[blocks[held]] = np.where(region.continuous, required, snapped(region, required))
            points = points if level else donors[blocks]
            trials = np.where(self.strata.factor_strata >= level, donors[blocks], points)
            points = np.where(region.contains(trials)[:, None], trials, points)
        points[held] = required
        return points

    def _fill(self, level: int, runs: slice, members: slice) -> bool:
        """The runs of one block of the level above, from the sorted candidates of its class."""
        if not any(self.strata.hard[level:]):
            return self._draw(runs, members)
        starts = self._units.starts[level]
        order = self._rng.permutation(np.unique(self._units.blocks[level, runs]))
        blocks = [slice(*starts[block : block + 2]) for block in order]
        blocks.sort(key=lambda block: (self._placed[block].max() < 0, block.start - block.stop))
        firsts = members.start + np.flatnonzero(np.diff(self._classes[level, members], prepend=-1))
        ends = np.append(firsts[1:], members.stop)
        room = np.add.reduceat(self._room[members], firsts - members.start)
        for block in blocks:
            wanted, held = np.count_nonzero(self._placed[block] < 0), self._placed[block].max()
            suits = (room >= wanted) & ((held < 0) | (firsts <= held) & (held < ends))
            options = self._rng.permutation(np.flatnonzero(suits))
            options = options[np.argsort(room[options], kind="stable")] if self._tight else options
            for option in options[: tuning.CLASSES_TRIED]:
                before = self._room[(inside := slice(firsts[option], ends[option]))].copy()
                if self._fill(level + 1, block, inside):
                    room[option] -= wanted
                    break
                self._room[inside] = before
            else:
                return False
        return True

    def _draw(self, runs: slice, members: slice) -> bool:
        room, units = self._room[members], runs.start + np.flatnonzero(self._placed[runs] < 0)
        ends = np.cumsum(np.minimum(room, len(units))).astype(np.int64)
        if ends[-1] < len(units):
            return False
        chosen = np.searchsorted(ends, self._rng.choice(ends[-1], len(units), replace=False), side="right")
        np.subtract.at(room, chosen, 1)
        self._runs[units] = members.start + chosen
        return True
