"""A pattern, in the form that the C++ search reads."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Integers, Mask
from ..._candidates.pool.array_store import ArrayStore, nearly_equal
from ..._factors.regions.settling import snapped
from ..._problem.pattern import Mirroring, treatments_of
from ..._problem.problem import Problem
from .encoding import Encoding, RowList


class CorePattern(NamedTuple):
    """As `Pattern` in the core describes it. Each of the `earlier` runs is a place among the `repeatable`
    points, or else a negative number that only its repeats share."""

    mirroring: int
    pure_error: int
    repeatable: Floats
    earlier: Integers
    effects: Floats
    centres: Floats
    spread: list[Integers]
    treatments: Integers

    @classmethod
    def of(cls, problem: Problem, encoding: Encoding, order: Integers | None) -> "CorePattern":
        """The core has the units in this `order`."""
        patterned = problem.pattern
        assert patterned is not None
        pattern, effects, (repeatable, earlier) = patterned.pattern, patterned.effects, settled_runs(problem)
        if effects.size and order is not None:
            effects = effects[np.r_[: len(earlier), len(earlier) + order]]
        centres, allowed = as_design(
            problem, pattern.centres[: len(pattern.centres) * bool(len(patterned.spread))], extra=True
        )
        mirrors = encoding.region is not None and not encoding.region.blends
        rows = encoding.decode(
            encoding.sample if isinstance(encoding.basis, RowList) else encoding.sample[:0]
        )
        return cls(
            pattern.mirroring if mirrors else Mirroring.NEVER,
            pattern.pure_error,
            encoding.encode(repeatable),
            earlier,
            effects,
            encoding.encode(centres[allowed]),
            [blocks[order] for blocks in patterned.spread],
            treatments_of(problem.settings(rows))[1],
        )


def settled_runs(problem: Problem) -> tuple[NDArray[Any], Integers]:
    """Of the runs that count toward pure error and are no part of the search's design: those that it may
    repeat, and a number for each run as `CorePattern` has it."""
    patterned, spec = problem.pattern, problem.spec
    settings = spec.earlier[: len(spec.earlier) * bool(patterned and patterned.pattern.pure_error)]
    if patterned and patterned.pattern.pure_error and not spec.strata:
        settings = np.vstack([settings, patterned.included])
    distinct, places = np.unique(np.nan_to_num(settings, nan=1e300), axis=0, return_inverse=True)
    design, allowed = as_design(problem, distinct, extra=bool(spec.strata))
    return design[allowed], np.where(allowed, np.cumsum(allowed) - 1, -1 - np.arange(len(allowed)))[
        places.ravel()
    ]


def as_design(problem: Problem, settings: Floats, *, extra: bool) -> tuple[NDArray[Any], Mask]:
    """Runs as the search has them, and which of them it can have. It may have the `extra` ones too."""
    spec = problem.spec
    others = spec.extra.settings if extra and spec.extra else settings[:0]
    among = [nearly_equal(others, run, np.zeros(len(run))) for run in settings]
    if spec.space and problem.by_points:
        points, region = spec.space.points_of(settings), spec.space.region
        allowed = np.asarray(((points >= region.lows) & (points <= region.highs)).all(axis=1))
        allowed[allowed] = (snapped(region, points[allowed]) == points[allowed])[:, ~region.continuous].all(
            axis=1
        )
        allowed[allowed] = region.contains(points[allowed])
        return points, allowed | np.array([len(found) > 0 for found in among], dtype=bool)
    store, indices = spec.candidates.store, np.full(len(settings), -1)
    for place, run in enumerate(settings):
        slack = 1e-9 * np.abs(run)
        found = nearly_equal(store.array, run, slack) if isinstance(store, ArrayStore) else indices[:0]
        indices[place] = [*found, *(problem.pool.size + among[place]), -1][0]
    return indices, indices >= 0
