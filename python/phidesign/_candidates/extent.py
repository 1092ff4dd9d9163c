"""Reads off the candidates how far each factor goes."""

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.types import Floats
from .._factors.extent import Extent
from .._factors.tables.factors import Factor
from .._factors.tables.table import default_names
from . import tuning
from .candidates import Candidates
from .pool.array_store import ArrayStore
from .pool.pool import sample
from .pool.tuning import LARGEST_SAMPLE
from .space import SpaceCandidates


def extent_of(candidates: Candidates, shown: Candidates, runs: Floats) -> Extent:
    """`shown` are spread evenly. A Dask array is known by its sample, so that it takes no further pass.

    A long list may have a level that its sample lacks. Any that the model needs is among the `runs`.
    """
    pool, store = candidates.pool, candidates.store
    region = candidates.region if isinstance(candidates, SpaceCandidates) else None
    if candidates.factors is None and not pool.unchanged(Call(pool.threads)):
        raise InputError(
            "The candidates were changed after this design was made. Pass the ones that you mean to evaluate."
        )
    some = shown.settings(sample(shown.pool.size, LARGEST_SAMPLE))
    whole = store.array if isinstance(store, ArrayStore) else some
    ends = np.array([whole.min(axis=0), whole.max(axis=0)], dtype=np.float64)
    factors = candidates.factors or tuple(map(Factor, default_names(some.shape[1])))
    most, levels = max(tuning.EXTENT_LEVELS, pool.width + 1) if candidates.coded else 3, []
    for place, factor in enumerate(factors):
        values = np.append(some[:, place], ends[:, place])
        if factor.levels is not None:
            values = np.arange(len(factor.levels), dtype=np.float64)
        elif region:
            axis = region.axes[place]
            values = axis.at(np.linspace(0, 1, most))
            values = axis.levels(np.arange(axis.count)) if 0 < axis.count <= most else values
        elif len(some) < len(whole):
            values = np.append(values, runs[:, place].clip(*ends[:, place]))
        if not np.ptp(values):
            values = np.append(values, candidates.earlier[:, place])
        values = np.unique(values[np.isfinite(values)])
        levels.append(
            values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(np.int64)]
        )
    mixtures = [tuple(members) for members in candidates.mixtures if len(members) > 1 and candidates.coded]
    blends = [_blends(some[:, members], whole[:, members]) for members in mixtures]
    box = region.is_box if region else _has_corners(some, runs, ends)
    return Extent(factors, tuple(levels), tuple(mixtures), tuple(blends), box and not mixtures)


def _has_corners(some: Floats, runs: Floats, ends: Floats) -> bool:
    """Whether every two factors that vary are seen at all four of their corners."""
    varying = np.flatnonzero(ends[0] < ends[1])
    seen = np.vstack([some, runs])[:, varying]
    at_ends = np.hstack([seen == end[varying] for end in ends]).astype(np.float32)
    same = np.tile(np.eye(len(varying), dtype=bool), (2, 2))
    return bool(((at_ends.T @ at_ends > 0) | same).all())


def _blends(some: Floats, whole: Floats) -> Floats:
    """Some, with those at the ends of each component. Shares that were rounded are given one sum."""
    some, count = np.unique(some, axis=0), tuning.extent_blends(some.shape[1])
    some = some[np.random.default_rng(0).permutation(len(some))[:count]]
    blends = np.unique(np.vstack([some, whole[whole.argmin(axis=0)], whole[whole.argmax(axis=0)]]), axis=0)
    sums = blends.sum(axis=1, keepdims=True)
    return np.asarray(blends * (np.median(sums) / sums))
