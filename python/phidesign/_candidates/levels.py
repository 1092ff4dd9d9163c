"""Some of each factor's settings, from end to end."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Floats
from .._factors.regions.region import Region
from .._factors.tables.factors import Factor
from . import tuning


def levels_among(
    factors: Sequence[Factor], region: Region | None, seen: Floats, earlier: Floats, most: int
) -> tuple[Floats, ...]:
    """For each factor, at most so many of the settings that the region allows, or else that are `seen`. One
    that never varies there has those of the `earlier` runs too."""
    levels = []
    for place, factor in enumerate(factors):
        values = seen[:, place]
        if factor.levels is not None:
            values = np.arange(len(factor.levels), dtype=np.float64)
        elif region:
            axis = region.axes[place]
            values = axis.at(np.linspace(0, 1, most))
            values = axis.levels(np.arange(axis.count)) if 0 < axis.count <= most else values
        if not np.ptp(values):
            values = np.append(values, earlier[:, place])
        values = np.unique(values[np.isfinite(values)])
        levels.append(
            values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(np.int64)]
        )
    return tuple(levels)


def blends_among(some: Floats, whole: Floats) -> Floats:
    """Some, with those at the ends of each component. Shares that were rounded are given one sum."""
    some, count = np.unique(some, axis=0), tuning.extent_blends(some.shape[1])
    some = some[np.random.default_rng(0).permutation(len(some))[:count]]
    blends = np.unique(np.vstack([some, whole[whole.argmin(axis=0)], whole[whole.argmax(axis=0)]]), axis=0)
    sums = blends.sum(axis=1, keepdims=True)
    return np.asarray(blends * (np.median(sums) / sums))
