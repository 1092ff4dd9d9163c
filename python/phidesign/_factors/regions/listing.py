"""Lists the points of a region, without building those that its mixtures and conditions rule out."""

import math

import numpy as np

from ..._base.types import Floats, Integers
from .region import ROUNDING, Region

# Some combinations of the first factors lead nowhere, so there may be more of them than of whole points.
SPARE = 4
# A pilot follows only so many combinations, and gives up if they stand for so many times too many.
PILOT, PILOT_MARGIN = 300, 3


def combinations_in(region: Region, places: Integers, most: float) -> Floats | None:
    """The settings of these factors that the others' ranges could complete, or None if there are too many.

    None of them is continuous. The last changes fastest.
    """
    doubtful = math.prod(region.axes[place].count for place in places.tolist()) > most > PILOT
    if doubtful and _combinations(region, places, PILOT_MARGIN * most, PILOT) is None:
        return None
    return _combinations(region, places, most, math.inf)


def _combinations(region: Region, places: Integers, most: float, followed: float) -> Floats | None:
    """Beyond the `followed` number, some at random stand for all, as in Knuth's estimate of a tree's size."""
    mixed = np.flatnonzero(region.sums[:, places].any(axis=1))
    blends, sums = [region.blends[blend] for blend in mixed], region.sums[mixed]
    totals = np.array([blend.total for blend in blends])
    normals = np.vstack([region.normals, *sums, *-sums])
    limits = np.concatenate(
        [region.limits + region.noise / 4, totals * (1 + ROUNDING), -totals * (1 - ROUNDING)]
    )
    read = normals[:, places].any(axis=1)
    normals, least = normals[read], np.minimum(normals * region.lows, normals * region.highs)[read]
    # What each limit leaves, if the factors that are not yet set take as little of it as they can.
    spare, chosen = (limits[read] - least.sum(axis=1))[None], np.zeros((1, 0))
    for done, place in enumerate(places.tolist(), 1):
        if len(chosen) > followed:
            some = np.random.default_rng(done).choice(len(chosen), int(followed), replace=False)
            chosen, spare, most = chosen[some], spare[some], most * followed / len(chosen)
        axis, slopes = region.axes[place], normals[:, place]
        spare = spare + least[:, place]
        first, options = axis.places_within(
            (spare[:, slopes < 0] / slopes[slopes < 0]).max(axis=1, initial=axis.low),
            (spare[:, slopes > 0] / slopes[slopes > 0]).min(axis=1, initial=axis.high),
        )
        if options.sum(dtype=np.float64) > most * (SPARE if read.any() else 1):
            return None
        parents = np.repeat(np.arange(len(options)), options)
        values = axis.levels(np.arange(len(parents)) - (np.cumsum(options) - options - first)[parents])
        chosen, spare = np.column_stack([chosen[parents], values]), spare[parents] - values[:, None] * slopes
        for members, total, at_most in blends:
            if place in members and at_most < len(members):
                amounts = chosen[:, np.isin(places[:done], members)]
                unfinished = amounts.sum(axis=1) < total * (1 - ROUNDING)
                kept = np.count_nonzero(amounts, axis=1) + unfinished <= at_most
                chosen, spare = chosen[kept], spare[kept]
    return chosen if len(chosen) <= most else None


def listing(region: Region, most: float) -> Floats | None:
    """Every point, in the order of `grid`; or None if more than `most` meet the linear conditions."""
    groups = region.groups()
    alone = [group[0] for group in groups if len(group) == 1 and not region.normals[:, group].any()]
    if region.continuous.any() or math.prod(region.axes[place].count for place in alone) > most:
        return None
    parts = []
    for places in groups:
        if (part := combinations_in(region, places, most)) is None:
            return None
        parts.append(part)
        most /= max(len(part), 1)
    sizes = [len(part) for part in parts]
    points = np.empty((len(region.axes), math.prod(sizes))).T
    for done, (places, part) in enumerate(zip(groups, parts, strict=True), 1):
        if len(points):
            points[:, places] = part[np.arange(len(points)) // math.prod(sizes[done:]) % len(part)]
    if (np.diff(np.concatenate(groups)) < 0).any():
        points = points[np.lexsort(points.T[::-1])]
    return points[region.allows(points)] if region.functions else points
