"""The runs at the centre of the factors, and the mirror images of others. They are included as any are."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.errors import InputError, arg
from ..._base.types import Floats, Integers, Mask
from ..._candidates.candidates import Candidates
from ..._candidates.space import SpaceCandidates
from ..._factors.tables.table import Table
from ..._problem.extra import Extra
from ..._problem.pattern import Pattern
from .included import read_include
from .outside import between_levels

# The categories' levels are balanced among so many of their combinations at most.
MOST_COMBINATIONS = 4096


def levels_of(candidates: Candidates) -> list[Floats]:
    """Each factor's sorted settings. Of a range, they are its ends and the one that is nearest its middle."""
    if not isinstance(candidates, SpaceCandidates):
        return [np.unique(column) for column in candidates.settings(np.arange(candidates.pool.size)).T]
    levels = []
    for place, axis in enumerate(candidates.region.axes):
        own = axis.nearest(np.array([axis.low, axis.low / 2 + axis.high / 2, axis.high]))
        points = candidates.region.placed(place, axis.uneven if len(axis.uneven) else own)
        levels.append(np.unique(candidates.settings_at(points)[:, place]))
    return levels


def centre_runs(candidates: Candidates, levels: list[Floats], count: int) -> Floats:
    """Their settings. They differ only in their categories, whose levels take even turns."""
    places = _categories(candidates)
    combinations = _combinations(candidates, levels, places)
    for centre in _centres(candidates, levels):
        runs = np.tile(centre, (len(combinations), 1))
        runs[:, places] = combinations
        if isinstance(candidates, SpaceCandidates):
            runs = runs[between_levels(candidates.region).contains(candidates.points_of(runs))]
        else:
            runs = runs[_within_the_list(candidates, levels, runs)]
        if len(runs):
            return runs[_balanced(runs[:, places].astype(np.int64), count)]
    if not isinstance(candidates, SpaceCandidates):
        raise InputError(
            f"No candidate is at the centre, so {arg('center_points')} would add runs that the list does not "
            f"offer. Choose such runs by {arg('include')}; or for repeats, use {arg('pure_error')}."
        )
    raise InputError(f"The space allows no run near its centre. Give such runs as {arg('include')}.")


def _within_the_list(candidates: Candidates, levels: list[Floats], runs: Floats) -> Mask:
    """Those that are candidates, or that lie between some only in a mixture and in factors of two levels. A
    list of patients has no such run."""
    numeric = ~np.isin(range(len(levels)), _categories(candidates))
    counts = np.array([len(own) for own in levels])
    between = numeric & (counts == 2)
    for members in candidates.mixtures:
        between[members] = counts[members] > 1
    listed, numeric = candidates.settings(np.arange(candidates.pool.size)), numeric & ~between
    listed = listed[(listed[:, numeric] == runs[0, numeric]).all(axis=1)]
    alike = (listed[(listed[:, ~between] == run[~between]).all(axis=1)] for run in runs)
    return np.array([len(own) > 0 and np.ptp(own[:, between], axis=0).all() for own in alike])


def _categories(candidates: Candidates) -> list[int]:
    return [place for place, factor in enumerate(candidates.factors or ()) if factor.levels]


def _combinations(candidates: Candidates, levels: list[Floats], places: list[int]) -> Floats:
    rng = np.random.default_rng(0)
    if not places:
        return np.zeros((1, 0))
    if not isinstance(candidates, SpaceCandidates):
        listed = np.unique(candidates.settings(np.arange(candidates.pool.size))[:, places], axis=0)
        return listed[np.sort(rng.permutation(len(listed))[:MOST_COMBINATIONS])]
    if np.prod([float(len(levels[place])) for place in places]) <= MOST_COMBINATIONS:
        return np.array(list(itertools.product(*(levels[place] for place in places))))
    return np.column_stack([rng.choice(levels[place], MOST_COMBINATIONS) for place in places])


def _centres(candidates: Candidates, levels: list[Floats]) -> Iterator[Floats]:
    """Each factor at its middle, or at the level nearest that if it has one between its ends. A mixture's
    components are each as far along their ranges. Where conditions forbid that, the mean of the space comes
    next, and then its nearest points."""
    lows, highs = np.array([own[[0, -1]] for own in levels]).T
    middle = lows / 2 + highs / 2
    for place, own in enumerate(levels):
        middle[place] = own[np.abs(own - middle[place]).argmin()] if len(own) > 2 else middle[place]
    for members in candidates.mixtures:
        total = np.median(candidates.settings(np.arange(candidates.pool.size))[:, members].sum(axis=1))
        widths = (highs - lows)[members]
        middle[members] = lows[members] + (total - lows[members].sum()) * widths / widths.sum()
        if isinstance(candidates, SpaceCandidates) and (step := candidates.region.axes[members[0]].step):
            middle[members] = _on_steps(middle[members], lows[members], step)
    yield middle
    if isinstance(candidates, SpaceCandidates):
        region, even = candidates.region, candidates.evenly().points
        mean = [axis.nearest(own.mean(keepdims=True)) for axis, own in zip(region.axes, even.T, strict=True)]
        numeric = np.array([axis.ordered and axis.width > 0 for axis in region.axes])
        distances = np.sum(((even - middle)[:, numeric] / region.widths[numeric]) ** 2, axis=1)
        yield from candidates.settings_at(np.vstack([np.concatenate(mean), even[distances.argmin()]]))


def _on_steps(blend: Floats, lows: Floats, step: float) -> Floats:
    """By largest remainders, unless the steps are so coarse that a component would drop to its least."""
    steps = (blend - lows) / step
    whole = np.floor(steps + 1e-9)
    whole[np.argsort(np.round(whole - steps, 9), kind="stable")[: round(np.sum(steps - whole))]] += 1
    return lows + whole * step if whole[steps > 0].all() else blend


def _balanced(combinations: Integers, count: int) -> Integers:
    """Each in turn has the levels that have been used least, and then the pairs of them."""
    singles, pairs, chosen = np.zeros(len(combinations)), np.zeros(len(combinations)), list[int]()
    for _ in range(min(count, len(combinations))):
        chosen.append(np.lexsort([pairs, singles, np.isin(np.arange(len(pairs)), chosen)])[0])
        shared = np.sum(combinations == combinations[chosen[-1]], axis=1)
        singles, pairs = singles + shared, pairs + shared**2
    return np.resize(chosen, count)


def with_pattern(
    candidates: Candidates, pattern: Pattern, included: Integers, extra: Extra | None
) -> tuple[Integers, Extra | None]:
    """The included runs, as `read_include` gives them, with those that the pattern adds: the centre runs, or
    in a definitive design any mirror images that they lack."""
    if not pattern.definitive:
        return _with_runs(candidates, pattern.centres, included, extra)
    given = np.vstack([candidates.settings(included), *([extra.settings] if extra else [])])
    try:
        return _with_runs(candidates, pattern.lacking_mirrors(given), included, extra)
    except InputError as error:
        raise InputError(
            f"A definitive screening design needs the mirror image of each run in {arg('include')}, and one "
            f"is not allowed. Leave that run out, or pass it as {arg('existing')}."
        ) from error


def _with_runs(
    candidates: Candidates, settings: Floats, included: Integers, extra: Extra | None
) -> tuple[Integers, Extra | None]:
    import pandas as pd

    if not len(settings):
        return included, extra
    columns = {
        factor.name: [factor.levels[int(place)] for place in own] if factor.levels else own
        for factor, own in zip(candidates.factors or (), settings.T, strict=True)
    }
    listed, others = read_include(pd.DataFrame(columns), candidates, None)
    if extra and others:
        parts = [
            pd.DataFrame({name: one.table.values(name) for name in one.table.names})
            for one in (extra, others)
        ]
        settings, rows = (
            np.vstack([extra.settings, others.settings]),
            np.concatenate([extra.rows, others.rows]),
        )
        others = replace(extra, settings=settings, rows=rows, table=Table(pd.concat(parts), "include"))
    return np.sort(np.concatenate([included, listed])), others or extra
