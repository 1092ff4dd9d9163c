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


def free_fillings(
    problem: Problem, best: NDArray[Any], entering: Integers, rng: np.random.Generator
) -> list[NDArray[Any]]:
    """Without blocks, and within the caps. A free size is one that the `best` design has, give or take a
    run."""
    rules, space = problem.rules, problem.spec.space
    size = len(best) or rules.typical
    sizes = [size] if rules.k else range(max(size - 1, 1), size + 2)
    if space and problem.by_points:
        return [completed(space.points, best, size, rng) for size in sizes]
    members = np.unique(
        np.concatenate([best, entering, problem.feasible_runs, problem.sample(2 * size + 500)])
    )
    room = np.minimum(np.floor(rules.ceiling[members] + 1e-9), size + 1).astype(np.int64)
    room -= np.bincount(np.searchsorted(members, best), minlength=len(members))
    others = rng.permutation(np.repeat(members, np.clip(room, 0, 2 + 4 * size // len(members))))
    found = [np.concatenate([rng.permutation(best), others])[:size] for size in sizes]
    return [design for design, size in zip(found, sizes, strict=True) if len(design) == size]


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
            free = strata.units.nested and problem.rules.ceiling.min() >= problem.rules.most
            chosen = (names for level, names in enumerate(strata.hard) if level != strata.units.pinned)
            reachable = free or not any(chosen)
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
        most = np.bincount(strata.sharing(strata.units.depth), problem.rules.caps).max()
        raise InputError(
            f"No way was found to fill the blocks with candidates that agree in {names}. No setting has room "
            f"for more than {most:.0f}, and each block takes all its runs from one. Pass "
            f"{arg('replicates', True)}, or use fewer or smaller blocks."
        )

    def after(self, smaller: NDArray[Any]) -> list[NDArray[Any]]:
        """A design in the first blocks, with others added if there is room."""
        if not self._problem.by_points:
            return self._around(np.pad(smaller, (0, self._units.k - len(smaller)), constant_values=-1))
        return self._in_region(np.full(self._units.k, -1), smaller)

    def _with_required(self) -> Integers | None:
        """Each unit's included run, or -1."""
        blocks, placed = self._units.blocks, np.full(self._units.k, -1)
        taken, classes = np.full(blocks.shape, -1), self.strata.classes
        if self._units.pinned is not None:
            taken[self._units.pinned] = self.strata.pinned_classes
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
            return self._in_region(placed)
        size, count, caps = problem.pool.size, len(self._order), problem.in_blocks.rules.caps
        room = np.minimum(np.floor(problem.in_blocks.rules.ceiling + 1e-9), caps)
        room = np.pad(room, (0, count - size)) - np.bincount(placed[placed >= 0], minlength=count)
        self._room = np.maximum(room, 0)[self._order]
        order = self._units.effects.order
        self._placed = np.where(placed < 0, -1, np.argsort(self._order)[placed])[order]
        self._runs = self._placed.copy()
        filled = (
            self._fill(0, slice(0, self._units.k), slice(0, count)) if self._units.nested else self._cross()
        )
        return [self._order[self._runs][np.argsort(order)]] if filled else []

    def _in_region(self, placed: Integers, smaller: Floats | None = None) -> list[Floats]:
        """Every unit begins at one point. Each block then takes other settings if all its runs may: of its
        own hard factors, and of those inside it. The first units may have a `smaller` design's."""
        spec, units, strata, rng = self._problem.spec, self._units, self.strata, self._rng
        assert spec.space is not None
        sample, region, held = spec.space.points, spec.space.region, np.flatnonzero(placed >= 0)
        given = spec.required_points[placed[held] - spec.pool.size]
        if smaller is not None:
            held, given = np.arange(len(smaller)), smaller
        points = np.tile(sample[0] if units.nested else sample[rng.integers(len(sample))], (units.k, 1))
        points[:, strata.pinned] = 0 if strata.pins is None else strata.pins
        for level, blocks in enumerate([*units.blocks, np.arange(units.k)]):
            donors = sample[rng.integers(len(sample), size=units.k)]
            donors[blocks[held]] = np.where(region.continuous, given, snapped(region, given))
            moved = units.inside[strata.factor_strata, level] & ~strata.pinned
            trials = np.where(moved, donors[blocks], points)
            refused = np.bincount(blocks, ~region.contains(trials))[blocks] * (level or not units.nested)
            points = np.where(refused[:, None], points, trials)
        points[held] = given
        return [points] if units.nested or strata.keeps_settings(points) else []

    def _cross(self) -> bool:
        """Level by level, each block takes a class that has room beside those that its units have so far."""
        units, order = self._units, self._units.effects.order
        levels = [level for level, names in enumerate(self.strata.hard) if names]
        cells, at = np.zeros(len(self._room), dtype=np.int64), np.zeros(units.k, dtype=np.int64)
        for level in sorted(levels, key=lambda level: level != units.pinned):
            classes, blocks, count = (
                self._classes[level],
                units.blocks[level, order],
                self._classes[level].max() + 1,
            )
            keys, cells = np.unique(cells * count + classes, return_inverse=True)
            room, forced = (
                np.bincount(cells, self._room),
                np.where(self._placed < 0, -1, classes[self._placed]),
            )
            if level == units.pinned and self.strata.pinned_classes is not None:
                forced = self.strata.pinned_classes[order]
            members = np.split(np.argsort(blocks, kind="stable"), np.cumsum(units.levels[level].sizes)[:-1])
            members = [members[block] for block in self._rng.permutation(len(members))]
            for runs in sorted(members, key=lambda runs: (forced[runs].max() < 0, -len(runs))):
                above, places = np.unique(at[runs], return_inverse=True)
                wanted, options = np.bincount(places, self._placed[runs] < 0), forced[runs].max(keepdims=True)
                if options[0] < 0:
                    options = keys[slice(*np.searchsorted(keys, count * (above[0] + np.arange(2))))] % count
                sought = count * above + self._rng.permutation(options)[:, None]
                found = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
                if not len(found := found[((keys[found] == sought) & (room[found] >= wanted)).all(axis=1)]):
                    return False
                chosen = found[np.argmin(room[found].sum(axis=1)) if self._tight else 0]
                room[chosen], at[runs] = room[chosen] - wanted, chosen[places]
        members = np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1])
        filled = np.split(np.argsort(at, kind="stable"), np.cumsum(np.bincount(at))[:-1])
        return all(self._draw(runs, own) for runs, own in zip(filled, members, strict=False) if len(runs))

    def _fill(self, level: int, runs: slice, members: slice) -> bool:
        """The runs of one block of the level above, from the sorted candidates of its class."""
        if not any(self.strata.hard[level:]):
            return self._draw(np.r_[runs], np.r_[members])
        starts = self._units.effects.starts[level]
        order = self._rng.permutation(np.arange(*np.searchsorted(starts, [runs.start, runs.stop])))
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

    def _draw(self, runs: Integers, members: Integers) -> bool:
        units = runs[self._placed[runs] < 0]
        ends = np.cumsum(np.minimum(self._room[members], len(units))).astype(np.int64)
        if ends[-1] < len(units):
            return False
        chosen = np.searchsorted(ends, self._rng.choice(ends[-1], len(units), replace=False), side="right")
        np.subtract.at(self._room, members[chosen], 1)
        self._runs[units] = members[chosen]
        return True
