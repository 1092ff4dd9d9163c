"""Where runs in blocks may go: in a region, among the cells of a factorial, or in any list."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from ..._base.types import Floats, Integers
from ..._candidates.pool.factorial import Cells
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.axis import Axis
from ..._factors.regions.region import Region
from ..._factors.regions.settling import settled, shortened
from ..._factors.tables.factors import Factor
from ..._problem.problem import Problem
from ..._problem.runs import Runs
from ..._problem.strata import Strata
from .. import tuning
from ..starts.block_starts import ListFilling, region_witness
from .terrain import CoreLayout, Terrain, Tree, factorial_of


class Ground(Protocol):
    """A `terrain` with its blocks, and a `start` on it if one was given."""

    terrain: Terrain
    start: Floats | None

    def readings(self, points: Floats) -> Iterator[Runs]:
        """The designs that keep to every rule and that these points may stand for, plainest last."""


def ground_of(
    problem: Problem, strata: Strata, given: Runs | None, entering: Integers, rng: np.random.Generator
) -> Ground:
    """`given` is a good design without blocks, and `entering` are the candidates that score best."""
    space = problem.spec.space
    free = problem.rules.caps.min() == math.inf
    if space and (not space.listed or (free and space.region.is_box and space.basis)):
        return InRegion(problem, strata, space, given, rng)
    return InList(problem, strata, given, entering, rng)


def _with_blocks(
    terrain: Terrain, strata: Strata, factor_strata: Integers, witnesses: list[Floats], *, full: bool
) -> Terrain:
    layout = strata.units
    return replace(terrain, blocks=CoreLayout(layout.starts, layout.loadings, factor_strata, witnesses, full))


class InRegion:
    """The points are the region's own."""

    def __init__(
        self,
        problem: Problem,
        strata: Strata,
        space: SpaceCandidates,
        given: Runs | None,
        rng: np.random.Generator,
    ) -> None:
        assert space.basis is not None
        self._strata, self._space = strata, space
        count = 1 if space.region.is_box else tuning.WITNESSES
        witnesses = [region_witness(strata, space, rng) for _ in range(count)]
        terrain = Terrain.of_space(problem, space, space.basis)
        self.terrain = _with_blocks(terrain, strata, strata.factor_strata, witnesses, full=False)
        self.start = None if given is None else space.points_of(given.settings)

    def readings(self, points: Floats) -> Iterator[Runs]:
        """Tidying a run by itself may part it from its plot, and is then passed over."""
        region, layout, factor_strata = self._space.region, self._strata.units, self._strata.factor_strata
        tidy = self._settled(points)
        tidy = tidy if region.contains(tidy).all() else points
        digits = tuning.SHORT_DIGITS[::-1] if region.continuous.any() else ()
        for own in (tidy, *(shortened(region, tidy, own) for own in digits)):
            changes = (
                layout.first_change(factor_strata[place], own[:, place])
                for place in np.flatnonzero(factor_strata < layout.depth)
            )
            if all(run is None for run in changes) and region.contains(own).all():
                yield Runs.in_space(self._space, own[np.lexsort([*own.T[::-1], layout.blocks[-1]])])

    def _settled(self, points: Floats) -> Floats:
        """From the outside in, a plot takes the hard settings of the run that had to move them furthest."""
        region, layout, factor_strata = self._space.region, self._strata.units, self._strata.factor_strata
        for level in np.unique(factor_strata[factor_strata < layout.depth]):
            tidy, hard, blocks = (
                settled(region, points, factor_strata < level),
                factor_strata == level,
                layout.blocks[level],
            )
            moved = (np.abs(tidy - points) / np.where(region.widths, region.widths, 1))[:, hard].sum(axis=1)
            entering = np.lexsort([-moved, blocks])[layout.starts[level][:-1]]
            points = np.where(hard, tidy[entering[blocks]], points)
        return settled(region, points, factor_strata < layout.depth)


class InList:
    """The points are places in a factorial, if the candidates are one, and otherwise paths in a tree."""

    def __init__(
        self,
        problem: Problem,
        strata: Strata,
        given: Runs | None,
        entering: Integers,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._strata, rules = problem, strata, problem.rules
        tight = strata.split and rules.ceiling.min() < rules.most
        witnesses = ListFilling(strata, rules.ceiling, rng).witnesses(tuning.WITNESSES if tight else 1)
        known = [*witnesses, *([] if given is None else [given.indices])]
        points: Callable[[Integers], Floats]
        self._indices: Callable[[Floats], Integers]
        if (found := factorial_of(problem)) and (factor_strata := self._hardness(found[0])) is not None:
            terrain, points, self._indices = found[1], found[0].points, found[0].indices
        else:
            some = problem.sample(
                tuning.start_sample(problem) if problem.pool.size <= 2 * len(entering) else len(entering) // 8
            )
            terrain, points, self._indices = self._tree(np.unique(np.concatenate([entering, some, *known])))
            depth = strata.units.depth
            factor_strata = np.array(
                [level if names else depth for level, names in enumerate((*strata.hard, ()))]
            )
        full = rules.capacity == rules.most
        self.terrain = _with_blocks(terrain, strata, factor_strata, list(map(points, witnesses)), full=full)
        self.points, self.start = points, None if given is None else points(given.indices)

    def readings(self, points: Floats) -> Iterator[Runs]:
        indices, strata = self._indices(points), self._strata
        kept = all(
            strata.units.first_change(level, own[indices]) is None for level, own in enumerate(strata.classes)
        )
        if kept and (indices >= 0).all() and not self._problem.rules.breach(indices):
            yield Runs.at(self._problem.spec, indices[np.lexsort([indices, strata.units.blocks[-1]])])

    def _hardness(self, cells: Cells) -> Integers | None:
        """Of each factor, if the cells tell the candidates apart, are seldom empty, and give the classes."""
        strata, size = self._strata, len(cells.cells)
        if np.count_nonzero(cells.rows >= 0) < size or size < tuning.FULLEST_CELLS * len(cells.rows):
            return None
        factor_strata = np.array([strata.factor_strata[list(own)].min() for own in cells.sources])
        places = np.array(np.unravel_index(cells.cells, cells.counts))
        for level, classes in enumerate(strata.classes):
            hard, firsts = places[factor_strata <= level], np.unique(classes, return_index=True)[1]
            if (hard != hard[:, firsts[classes]]).any() or len(
                {own.tobytes() for own in hard.T[firsts]}
            ) < len(firsts):
                return None
        return factor_strata

    def _tree(
        self, members: Integers
    ) -> tuple[Terrain, Callable[[Integers], Floats], Callable[[Floats], Integers]]:
        """For these sorted candidates: the terrain, and the ways from indices to points and back."""
        problem, strata = self._problem, self._strata
        classes = strata.classes[:, members]
        order = np.lexsort([*problem.spec.candidates.settings(members).T[::-1], *classes[::-1]])
        # Each candidate's node at each depth, from the root to itself.
        nodes = [
            np.zeros(len(order), np.int64),
            *(np.unique(own[order], return_inverse=True)[1] for own in classes),
        ]
        nodes.append(np.arange(len(order)))
        offsets = [
            np.append(below[np.unique(above, return_index=True)[1]], below[-1] + 1)
            for above, below in pairwise(nodes)
        ]
        paths = np.column_stack(
            [nodes[depth + 1] - own[nodes[depth]] for depth, own in enumerate(offsets)]
        ).astype(float)

        def indices(points: Floats) -> Integers:
            node = np.zeros(len(points), np.int64)
            for own, places in zip(offsets, points.T.astype(np.int64), strict=True):
                node = own[node] + places % np.diff(own)[node]
            return members[order[node]]

        rows, whitener = problem.rows(members[order]), problem.uniform.whitener
        rows = (rows - rows.mean(axis=0) * (strata.units.fixed is not None)) @ whitener
        counts = [int(np.diff(own).max()) for own in offsets]
        terrain = Terrain(
            Region(tuple(Axis(Factor("", ()), 0, count - 1, 1) for count in counts)),
            Tree(offsets, rows, problem.rules.caps[members[order]]),
            np.asarray(np.linalg.inv(whitener).T, dtype=np.float64),
            np.array(counts),
            paths,
            np.ones((problem.width, len(counts)), dtype=bool),
        )
        return terrain, lambda runs: paths[np.argsort(order)[np.searchsorted(members, runs)]], indices
