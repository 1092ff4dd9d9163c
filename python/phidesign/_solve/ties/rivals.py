"""The candidates among which a design's equals are sought, and the designs that are tried first."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats, Integers
from ..._problem.problem import Problem
from ..._problem.runs import Runs
from ..._problem.strata import Strata
from . import tuning
from .arrays import clear_arrays, full_factorial
from .declared import Declared, keys_of


@dataclass(frozen=True)
class Rivals:
    """A short list, whose `members` are places among the candidates or -1. Each has `settings` for every row
    of it, which are NaN where a bundle has fewer rows than others, and the model's `rows`.

    `design` has the places in it of the runs that the search chose, and `starts` those of known arrays, which
    may have a few runs more or less. `levels` are the factors' levels in it.
    """

    members: Integers
    settings: Floats
    rows: Floats
    design: Integers
    starts: list[Integers]
    levels: list[Floats]

    @classmethod
    def of(
        cls, problem: Problem, declared: Declared, runs: Runs, rng: np.random.Generator
    ) -> "Rivals | None":
        """None if there is nowhere to look."""
        if problem.spec.bundles:
            return cls._of_bundles(problem, declared, runs)
        space, listed = declared.space, declared.listed
        chosen = runs.settings if space else listed[runs.indices]
        levels = declared.levels(chosen)
        if 0 < len(listed) <= tuning.WHOLE_LIST:
            near = listed
        elif math.prod(map(len, levels)) <= tuning.MOST_POINTS:
            near = _at(levels, full_factorial([len(values) for values in levels]))
        else:
            near = chosen[:0]
        starts = _constructions(declared, levels, len(chosen), problem.spec.strata)
        if not len(near) and not declared.modelled.all():
            near = _with_other_settings(declared, levels, chosen, rng)
        if not len(near) and not starts:
            return None
        wanted = np.vstack([chosen, *starts, near])
        if space:
            points = space.points_of(wanted[np.unique(keys_of(wanted), return_index=True)[1]])
            points = points[(points >= space.region.lows).all(axis=1)]
            points = points[space.region.contains(points)]
            members, settings = np.full(len(points), -1), space.settings_at(points)
            rows = space.rows_at(points)
        else:
            members = declared.places_of(wanted)
            members = members[problem.rules.ceiling[members] > 0]
            members = np.union1d(rng.permutation(members)[: len(wanted) + tuning.MOST_POINTS], runs.indices)
            settings, rows = listed[members], problem.spec.pool.rows(members)
        keys = keys_of(settings)
        found = [_places(keys, keys_of(start)) for start in starts]
        design = _places(keys, keys_of(chosen)) if space else np.searchsorted(members, runs.indices)
        if (design < 0).any():
            return None
        return cls(members, settings[:, None], rows, design, [s for s in found if (s >= 0).all()], levels)

    @classmethod
    def _of_bundles(cls, problem: Problem, declared: Declared, runs: Runs) -> "Rivals | None":
        bundles, pool = problem.spec.bundles, problem.spec.pool
        if bundles is None or pool.size > tuning.WHOLE_LIST:
            return None
        members = np.arange(pool.size)
        settings = np.full((pool.size, pool.depth, len(declared.factors)), np.nan)
        for bundle, places in enumerate(map(bundles.members, members.tolist())):
            settings[bundle, : len(places)] = declared.listed[places]
        levels = declared.levels(declared.listed)
        return cls(members, settings, pool.rows(members), runs.indices, [], levels)


def _constructions(declared: Declared, levels: list[Floats], k: int, strata: Strata | None) -> list[Floats]:
    """Known arrays, and the fold-over of the earlier runs."""
    counts, designs, plots = np.array([len(values) for values in levels]), [], None
    if strata and strata.units.nested:
        blocks = np.array([1, *(len(level.sizes) for level in strata.units.levels), k])
        factor_strata = declared.factor_strata(strata)[counts > 1]
        plots = blocks[[factor_strata, factor_strata + 1]]
    for array in clear_arrays(counts[counts > 1].tolist(), k, plots):
        places = np.zeros((len(array), len(levels)), dtype=np.int64)
        places[:, counts > 1] = array
        designs.append(_at(levels, places))
    if len(declared.earlier) and abs(len(declared.earlier) - k) <= tuning.MOST_RUNS_OFF:
        pairs = zip(declared.earlier.T, levels, strict=True)
        nearest = [np.abs(column[:, None] - values).argmin(axis=1) for column, values in pairs]
        designs.append(_at(levels, counts - 1 - np.column_stack(nearest)))
    return designs


def _with_other_settings(
    declared: Declared, levels: list[Floats], chosen: Floats, rng: np.random.Generator
) -> Floats:
    """Each run, with some settings of the factors that the model omits."""
    counts = np.array([len(values) for values in levels])
    cells = math.prod(counts[~declared.modelled].tolist())
    copies = min(3 * cells, 1 + tuning.MOST_POINTS // len(chosen))
    places = (rng.random((copies * len(chosen), len(levels))) * counts).astype(np.int64)
    if cells <= copies:
        every = full_factorial(np.where(declared.modelled, 1, counts).tolist())
        places, copies = np.repeat(every, len(chosen), axis=0), cells
    return np.where(declared.modelled, np.tile(chosen, (copies, 1)), _at(levels, places))


def _at(levels: list[Floats], places: Integers) -> Floats:
    return np.column_stack([values[column] for values, column in zip(levels, places.T, strict=True)])


def _places(keys: Integers, wanted: Integers) -> Integers:
    """Of each wanted key, or -1. Repeats take turns among the places that have it."""
    order, turns = np.argsort(keys, kind="stable"), np.argsort(wanted, kind="stable")
    first, end = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    ranks = np.argsort(turns) - np.searchsorted(wanted[turns], wanted)
    places = np.minimum(first + ranks % np.maximum(end - first, 1), len(keys) - 1)
    return np.where(end > first, order[places], -1)
