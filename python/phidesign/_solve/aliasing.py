"""The alias criterion: from the best design for D, ever more of D is given up for less aliasing.

Each step is the usual search, on rows that end with the omitted terms. Mirror pairs clear the main effects of
every term of even order at once, so the best design of those is a start.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from .._base.call import Call
from .._base.status import OPTIMAL_GAP
from .._base.types import Floats
from .._bounds.bounds import RowBounds
from .._problem.aliasing import NO_ALIASING, AliasObjective
from .._problem.pattern import Mirroring, Pattern
from .._problem.problem import Problem
from .._problem.runs import Runs
from . import tuning
from .best import BestOfRows, Design
from .improvers.annealing import NoMirrors
from .plan import plan
from .search import Search


class Traded(NamedTuple):
    """A `design` of the wide problem, with its D and the size of its aliasing."""

    design: Design
    value: float
    size: float


def least_aliasing(
    problem: Problem, wide: Problem, best: BestOfRows, tied: Runs | None, call: Call, seed: int, effort: float
) -> tuple[BestOfRows, Floats]:
    """From the `best` design of the problem, and any that is `tied` with it. With it comes the trade-off: the
    D and the size of each design that was found and that none beats in both, best D first."""
    assert problem.spec.alias is not None
    keep, wide = problem.spec.alias.keep, _mirrored(wide, Mirroring.AT_TIMES)
    starts = [best.design, *([] if tied is None else [_as_design(problem, tied)])]
    found = [_measured(wide, _converted(design, problem, wide)) for design in starts]
    if _chosen(found, keep).size > NO_ALIASING:
        folded = _folded(problem, call.part(tuning.FOLDING_SHARE * call.remaining), seed, effort)
        found += [_measured(wide, _converted(design, problem, wide)) for design in folded]
    left = 1.0
    for step, share in tuning.ALIAS_STEPS if keep < 1 else ((1, 1),):
        kept, seconds, left = (
            max(1 - step * (1 - keep), keep / 2),
            call.remaining * share / left,
            left - share,
        )
        start, lowest = _chosen(found, kept), min(one.value for one in found)
        cleared = start.size <= NO_ALIASING
        worthwhile = seconds > (step != 1) * tuning.LEAST_STEP_SECONDS
        if worthwhile and not (cleared and (step != 1 or start.value <= lowest * (1 + OPTIMAL_GAP))):
            most = start.value if cleared else lowest / kept
            found += _step(wide, found, start, most, call.part(seconds), seed, effort * share)
        call.report()
    chosen = cast(BestOfRows, plan(problem).best(problem, call, np.random.default_rng(seed), lambda _: 0))
    chosen.offer(_converted(_chosen(found, keep).design, wide, problem))
    return chosen if chosen.value < math.inf else best, _front(found)


def _chosen(found: list[Traded], keep: float) -> Traded:
    """The least aliased of those that keep so much, and of those the best."""
    most = min(one.value for one in found) / keep * (1 + tuning.KEPT_ROUNDING)
    kept = [one for one in found if one.value <= most]
    least = min(one.size for one in kept)
    return min(
        (one for one in kept if one.size <= least * (1 + 1e-9) + NO_ALIASING), key=lambda one: one.value
    )


def _front(found: list[Traded]) -> Floats:
    front = [_chosen(found, 1)]
    for one in sorted(found, key=lambda one: (one.value, one.size)):
        front += [one] * (one.size < front[-1].size * (1 - 1e-6) - NO_ALIASING)
    return np.array([(one.value, one.size * (one.size > NO_ALIASING)) for one in front])


def _step(
    wide: Problem, found: list[Traded], start: Traded, most: float, call: Call, seed: int, effort: float
) -> list[Traded]:
    unit, most = max(one.size for one in found), most * (1 + tuning.KEPT_ROUNDING / 2)
    objective = replace(cast(AliasObjective, wide.objective), most=most, unit=unit)
    problem = replace(wide, objective=objective)
    search = Search(problem, RowBounds(problem, call), call, seed + len(found), OPTIMAL_GAP, effort)
    search.run([start.design, min(found, key=lambda one: one.size).design])
    return [_measured(wide, search.best.design)]


def _folded(problem: Problem, call: Call, seed: int, effort: float) -> list[Design]:
    """The best design that has as many mirror pairs as the main effects allow."""
    spec, space = problem.spec, problem.spec.space
    free = not (spec.strata and spec.strata.split) and not spec.candidates.mixtures and not spec.pool.bundled
    workable = free and (space is None or space.basis or not problem.by_points) and (problem.k or 0) > 1
    if workable and not (problem.pattern and problem.pattern.paired):
        paired = _mirrored(problem, Mirroring.PAIRED)
        with suppress(NoMirrors):
            share = effort * tuning.FOLDING_SHARE
            search = Search(paired, RowBounds(paired, call), call, seed, OPTIMAL_GAP, share, insists=False)
            search.run()
            return [search.best.design] * (search.best.value < math.inf)
    return []


def _mirrored(problem: Problem, mirroring: Mirroring) -> Problem:
    pattern = problem.spec.pattern or Pattern.free(problem.spec.earlier.shape[1])
    pattern = replace(pattern, mirroring=max(pattern.mirroring, mirroring))
    return replace(problem, spec=replace(problem.spec, pattern=pattern))


def _measured(wide: Problem, design: Design) -> Traded:
    whole = wide.in_blocks
    rows = whole.table(wide.spec.rows_at(design) if wide.by_points else wide.spec.rows(design))
    return Traded(design, *cast(AliasObjective, whole.objective).measures(rows))


def _as_design(problem: Problem, runs: Runs) -> Design:
    spec = problem.spec
    if spec.space and problem.by_points:
        return spec.space.points_of(runs.settings)
    if spec.strata:
        return runs.indices
    return np.array(
        [*(Counter(runs.indices.tolist()) - Counter(spec.included.tolist())).elements()], np.int64
    )


def _converted(design: Design, source: Problem, other: Problem) -> Design:
    """A space that is listed for one model may have too many points for a larger one."""
    if source.by_points == other.by_points:
        return design
    spec = (other if source.by_points else source).spec
    assert spec.space is not None
    extra = spec.space.points_of(spec.extra.settings) if spec.extra else spec.space.points[:0]
    points = np.vstack([spec.space.points, extra])
    if other.by_points:
        return np.asarray(points[design])
    return np.array([np.abs(points - point).sum(axis=1).argmin() for point in design], dtype=np.int64)
