"""Annealing: in a region, among the cells of a factorial, or in any list. It takes what the tables of moves
cannot: runs in blocks, a pattern, and aims that are judged edit by edit."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Integers
from ..._candidates.pool.factorial import Cells
from ..._problem.pattern import Mirroring
from ..._problem.problem import Problem
from ..._problem.strata import Strata
from .. import tuning
from ..best import BestOfRows, Design
from ..core.encoding import Encoding, factorial_of
from ..core.epochs import CoreSearch
from ..core.pattern import settled_runs
from ..starts.fillings import Fillings, free_fillings
from ..starts.mirrors import Mirrors
from .improver import Context, Improver, Turn


class Annealing(Improver[Problem]):
    """In a region whose rows the core cannot work out, it searches the points that stand in for that."""

    heeds_patterns = True

    def __init__(self, context: Context[Problem]) -> None:
        super().__init__(context)
        problem, self._rng = context.problem, np.random.default_rng([context.seed, 2])
        self._core, self._space = (
            CoreSearch(context.call, context.seed),
            problem.spec.space if problem.by_points else None,
        )
        self._encoding = (
            Encoding.of_region(problem.in_blocks, self._space) if self._space and self._space.basis else None
        )
        self._mirrors = self._fillings = None
        self._designs: list[Design] = []
        if problem.pattern and problem.pattern.paired:
            self._encoding = self._encoding or in_cells(problem)
            self._mirrors = Mirrors(problem, self._encoding, self._rng)
            if not (designs := self._mirrors.random()):
                raise NoMirrors(self._mirrors.failure())
            self._designs = designs
        elif problem.spec.strata:
            self._fillings = Fillings(problem, self._rng)
            self._designs = self._fillings.random()
        self.usual_work = tuning.annealing_work(problem, problem.spec.earlier.shape[1])

    @staticmethod
    def applies(problem: Problem) -> bool:
        aimed = problem.objective.aimed and tuning.suits_annealing(problem)
        return bool(problem.spec.strata or ((problem.pattern or aimed) and problem.rules.most >= 1))

    @property
    def work(self) -> float:
        return self._core.work

    def prepare(self, work: float) -> Iterable[Design]:
        if self._mirrors:
            return [] if work else self._mirrors.constructed()
        smaller = self._context.smaller
        return [] if work or smaller is None or not self._fillings else self._fillings.after(smaller)

    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        problem, space, designs = self._problem, self._space, self._designs
        if not (problem.spec.strata or self._mirrors):
            designs = free_fillings(problem, self._best.design, self._context.bounds.entering, self._rng)
        if self._mirrors:
            starts = [] if turn.work else starts
        elif not problem.spec.strata:
            starts = [start for start in starts if len(start) and problem.rules.k in (None, len(start))]
        if not designs:
            return []
        known = [*designs, *starts, *self._core.designs, settled_runs(problem)[0]]
        # Without blocks, other improvers bring runs that a short list would lack.
        if self._encoding is None or not (problem.spec.strata or self._encoding.region):
            entering = self._context.bounds.entering
            self._encoding = in_support_points(problem, known) if space else in_list(problem, known, entering)
        elif space and not space.basis:
            starts = []
        self.usual_work = tuning.annealing_work(problem, len(self._encoding.grid_levels))
        if space and not space.basis:
            turn = turn._replace(seconds=turn.seconds * tuning.UNREFINED_SHARE)
        designs = [*designs, *self._partly_mirrored(self._encoding)]
        near, usual, patterned = cast(BestOfRows, self._best).near, self.usual_work, bool(problem.pattern)
        found = self._core.move(
            problem, self._encoding, near, starts, turn, usual, designs, patterned=patterned
        )
        return found[: tuning.checked_elites(problem)]

    def _partly_mirrored(self, encoding: Encoding) -> list[Design]:
        """Where mirror images are only a way to search."""
        problem, strata = self._problem, self._problem.spec.strata
        wanted = problem.pattern and problem.pattern.pattern.mirroring is Mirroring.AT_TIMES and problem.k
        if not wanted or encoding.region is None or encoding.region.blends or (strata and strata.split):
            return []
        return Mirrors(problem, encoding, self._rng).random()


def in_cells(problem: Problem) -> Encoding:
    """For mirror pairs."""
    found = None if problem.spec.strata and problem.spec.extra else factorial_of(problem.in_blocks)
    settings = problem.spec.candidates.settings(problem.sample(tuning.start_sample(problem)))
    if found is None or len(found[0].counts) < np.count_nonzero(np.ptp(settings, axis=0)):
        raise NoMirrors(
            "A definitive screening design needs factors that vary freely, and this list is no grid of "
            "them. Give the factors as a Space."
        )
    depth = problem.spec.strata.units.depth if problem.spec.strata else 0
    return found[1]._replace(factor_strata=np.full(len(found[0].counts), depth))


class NoMirrors(InputError):
    """The candidates have no mirror images."""


def in_list(problem: Problem, known: list[Design], entering: Integers) -> Encoding:
    """A factorial, if they are one. Otherwise the `known` designs' runs, the `entering` and a few others."""
    spec, whole, strata = problem.spec, problem.in_blocks, problem.spec.strata
    found = None if strata and (spec.extra or strata.loaded) else factorial_of(whole)
    if found and _tells_apart(found[0]) and strata is None:
        return found[1]
    if (
        found
        and _tells_apart(found[0])
        and strata
        and (factor_strata := _strata_of(found[0], strata)) is not None
    ):
        return found[1]._replace(factor_strata=factor_strata)
    entering = entering if strata else entering[: tuning.annealed_list(problem)]
    short = problem.pool.size <= 2 * len(entering) or not len(entering)
    some = problem.sample(tuning.start_sample(problem) if short else len(entering) // 8)
    if strata and strata.split and not strata.units.nested:
        # A crossed plot can take a setting only if the list has it beside those of all the others.
        some = problem.sample(tuning.crossed_sample(problem))
    members = np.unique(np.concatenate([entering, some, problem.feasible_runs, *known]))
    if strata is None:
        return Encoding.of_rows(
            whole, problem.pool.rows(members), whole.rules.among(members), members, *_flat(members)
        )
    listed = np.minimum(members, problem.pool.size - 1)
    settings = spec.candidates.settings(listed) if not spec.bundles else listed[:, None]
    members = members[np.lexsort([*settings.T[::-1], *strata.classes[::-1, members]])]
    listed = np.minimum(members, problem.pool.size - 1)
    caps = np.where(members == listed, whole.rules.caps[listed], 1)
    rules, tree = whole.rules.among(listed, caps), _by_class(strata, strata.classes[:, members])
    return Encoding.of_rows(whole, spec.rows(members), rules, members, *tree)


def in_support_points(problem: Problem, known: list[Design]) -> Encoding:
    strata, space = problem.spec.strata, problem.spec.space
    assert space is not None
    points = np.unique(np.vstack([space.points, *known]) + 0.0, axis=0)
    if strata is None:
        return Encoding.of_points(problem, points, *_flat(points))
    hard = [points[:, strata.factor_strata == level] for level in range(strata.units.depth)]
    classes = np.array([np.unique(settings, axis=0, return_inverse=True)[1].ravel() for settings in hard])
    order = np.lexsort(classes[::-1])
    return Encoding.of_points(problem, points[order], *_by_class(strata, classes[:, order]))


def _flat(members: Design) -> tuple[Integers, Integers]:
    """A tree that has them all on one branch."""
    return np.zeros((1, len(members)), dtype=np.int64), np.zeros(2, dtype=np.int64)


def _tells_apart(cells: Cells) -> bool:
    """Whether each candidate has a cell of its own, and few cells are empty."""
    size = len(cells.cells)
    return np.count_nonzero(cells.rows >= 0) == size and size >= tuning.FULLEST_CELLS * len(cells.rows)


def _by_class(strata: Strata, classes: Integers) -> tuple[Integers, Integers]:
    """The labels of a tree whose branches are the classes, and the stratum of each depth."""
    depth = strata.units.depth
    return classes, np.array([level if names else depth for level, names in enumerate((*strata.hard, ()))])


def _strata_of(cells: Cells, strata: Strata) -> Integers | None:
    """Of each factor, if the cells give the classes."""
    factor_strata = np.array([strata.factor_strata[list(columns)].min() for columns in cells.sources])
    places = np.array(np.unravel_index(cells.cells, cells.counts))
    for level, inside in enumerate(strata.units.inside[:-1]):
        classes = strata.sharing(level)
        hard, firsts = places[inside[factor_strata]], np.unique(classes, return_index=True)[1]
        different = {settings.tobytes() for settings in hard.T[firsts]}
        if (hard != hard[:, firsts[classes]]).any() or len(different) < len(firsts):
            return None
    return factor_strata
