"""Annealing, for runs in blocks: in a region, among the cells of a factorial, or in any list."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from ..._base.types import Integers
from ..._candidates.pool.factorial import Cells
from ..._problem.problem import Problem
from ..._problem.strata import Strata
from .. import tuning
from ..best import BestOfRows, Design
from ..core.encoding import Encoding, factorial_of
from ..core.epochs import CoreSearch
from ..starts.fillings import Fillings
from .improver import Context, Improver, Turn


class Annealing(Improver[Problem]):
    """In a region whose rows the core cannot work out, it searches the points that stand in for that."""

    def __init__(self, context: Context[Problem]) -> None:
        super().__init__(context)
        problem, self._rng = context.problem, np.random.default_rng([context.seed, 2])
        self._core, self._fillings = CoreSearch(context.call, context.seed), Fillings(problem, self._rng)
        self._designs = self._fillings.random()
        self._encoding: Encoding | None = None
        self.usual_work = tuning.block_work(problem, len(self._fillings.strata.factor_strata))

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.spec.strata)

    @property
    def work(self) -> float:
        return self._core.work

    def prepare(self, work: float) -> Iterable[Design]:
        smaller = self._context.smaller
        return [] if work or smaller is None else self._fillings.after(smaller)

    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        problem, space = self._problem, self._problem.spec.space if self._problem.by_points else None
        if self._encoding is None:
            if space and space.basis:
                self._encoding = Encoding.of_region(problem.in_blocks, space)
            elif space:
                self._encoding = in_support_points(problem, [*self._designs, *starts])
            else:
                self._encoding = in_list(problem, [*self._designs, *starts], self._context.bounds.entering)
            self.usual_work = tuning.block_work(problem, len(self._encoding.grid_levels))
        elif space and not space.basis:
            starts = []
        if space and not space.basis:
            turn = turn._replace(seconds=turn.seconds * tuning.UNREFINED_SHARE)
        near = cast(BestOfRows, self._best).near
        found = self._core.move(problem, self._encoding, near, starts, turn, self.usual_work, self._designs)
        return found[: tuning.checked_elites(problem)]


def in_list(problem: Problem, known: list[Design], entering: Integers) -> Encoding:
    """A factorial, if they are one. Otherwise the `known` designs' runs, the `entering` and a few others."""
    spec, whole, strata = problem.spec, problem.in_blocks, problem.spec.strata
    assert strata is not None
    found = None if spec.extra or strata.loaded else factorial_of(whole)
    if found and (factor_strata := _strata_of(found[0], strata)) is not None:
        return found[1]._replace(factor_strata=factor_strata)
    short = problem.pool.size <= 2 * len(entering)
    some = problem.sample(tuning.start_sample(problem) if short else len(entering) // 8)
    if strata.split and not strata.units.nested:
        # A crossed plot can take a setting only if the list has it beside those of all the others.
        some = problem.sample(tuning.crossed_sample(problem))
    members = np.unique(np.concatenate([entering, some, problem.feasible_runs, *known]))
    listed = np.minimum(members, problem.pool.size - 1)
    settings = spec.candidates.settings(listed) if not spec.bundles else listed[:, None]
    members = members[np.lexsort([*settings.T[::-1], *strata.classes[::-1, members]])]
    listed = np.minimum(members, problem.pool.size - 1)
    caps = np.where(members == listed, whole.rules.caps[listed], 1)
    rules, tree = whole.rules.among(listed, caps), _by_class(strata, strata.classes[:, members])
    return Encoding.of_rows(whole, spec.rows(members), rules, members, *tree)


def in_support_points(problem: Problem, known: list[Design]) -> Encoding:
    strata, space = problem.spec.strata, problem.spec.space
    assert strata is not None
    assert space is not None
    points = np.unique(np.vstack([space.points, *known]) + 0.0, axis=0)
    hard = [points[:, strata.factor_strata == level] for level in range(strata.units.depth)]
    classes = np.array([np.unique(settings, axis=0, return_inverse=True)[1].ravel() for settings in hard])
    order = np.lexsort(classes[::-1])
    return Encoding.of_points(problem, points[order], *_by_class(strata, classes[:, order]))


def _by_class(strata: Strata, classes: Integers) -> tuple[Integers, Integers]:
    """The labels of a tree whose branches are the classes, and the stratum of each depth."""
    depth = strata.units.depth
    return classes, np.array([level if names else depth for level, names in enumerate((*strata.hard, ()))])


def _strata_of(cells: Cells, strata: Strata) -> Integers | None:
    """Of each factor, if the cells tell the candidates apart, are seldom empty, and give the classes."""
    size = len(cells.cells)
    if np.count_nonzero(cells.rows >= 0) < size or size < tuning.FULLEST_CELLS * len(cells.rows):
        return None
    factor_strata = np.array([strata.factor_strata[list(columns)].min() for columns in cells.sources])
    places = np.array(np.unravel_index(cells.cells, cells.counts))
    for level, inside in enumerate(strata.units.inside[:-1]):
        classes = strata.sharing(level)
        hard, firsts = places[inside[factor_strata]], np.unique(classes, return_index=True)[1]
        different = {settings.tobytes() for settings in hard.T[firsts]}
        if (hard != hard[:, firsts[classes]]).any() or len(different) < len(firsts):
            return None
    return factor_strata
