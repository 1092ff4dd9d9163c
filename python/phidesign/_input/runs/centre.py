"""The runs at the centre of the factors, which are included as any others are."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.errors import InputError, arg
from ..._base.types import Floats, Integers
from ..._candidates.candidates import Candidates
from ..._candidates.space import SpaceCandidates
from ..._factors.tables.table import Table
from ..._problem.extra import Extra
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
    places = [place for place, factor in enumerate(candidates.factors or ()) if factor.levels]
    combinations = _combinations(candidates, levels, places)
    for centre in _centres(candidates, levels):
        runs = np.tile(centre, (len(combinations), 1))
        runs[:, places] = combinations
        if isinstance(candidates, SpaceCandidates):
            runs = runs[between_levels(candidates.region).contains(candidates.points_of(runs))]
        if len(runs):
            return runs[_balanced(runs[:, places].astype(np.int64), count)]
    raise InputError(f"The space allows no run near its centre. Give such runs as {arg('include')}.")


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
    yield middle
    if isinstance(candidates, SpaceCandidates):
        region, even = candidates.region, candidates.evenly().points
        mean = [axis.nearest(own.mean(keepdims=True)) for axis, own in zip(region.axes, even.T, strict=True)]
        numeric = np.array([axis.ordered and axis.width > 0 for axis in region.axes])
        distances = np.sum(((even - middle)[:, numeric] / region.widths[numeric]) ** 2, axis=1)
        yield from candidates.settings_at(np.vstack([np.concatenate(mean), even[distances.argmin()]]))


def _balanced(combinations: Integers, count: int) -> Integers:
    """Each in turn has the levels that have been used least, and then the pairs of them."""
    singles, pairs, chosen = np.zeros(len(combinations)), np.zeros(len(combinations)), list[int]()
    for _ in range(min(count, len(combinations))):
        chosen.append(np.lexsort([pairs, singles, np.isin(np.arange(len(pairs)), chosen)])[0])
        shared = np.sum(combinations == combinations[chosen[-1]], axis=1)
        singles, pairs = singles + shared, pairs + shared**2
    return np.resize(chosen, count)


def with_centres(
    candidates: Candidates, centres: Floats, included: Integers, extra: Extra | None
) -> tuple[Integers, Extra | None]:
    """The included runs, as `read_include` gives them, with these among them."""
    import pandas as pd

    columns = {
        factor.name: [factor.levels[int(place)] for place in own] if factor.levels else own
        for factor, own in zip(candidates.factors or (), centres.T, strict=True)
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
