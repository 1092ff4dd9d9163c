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
from .levels import blends_among, levels_among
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
    most = max(tuning.EXTENT_LEVELS, pool.width - candidates.potential + 1) if candidates.coded else 3
    seen = np.vstack([some, ends, *[runs.clip(*ends)] * (len(some) < len(whole))])
    levels = levels_among(factors, region, seen, candidates.earlier, most)
    mixtures = [tuple(members) for members in candidates.mixtures if len(members) > 1 and candidates.coded]
    blends = [blends_among(some[:, members], whole[:, members]) for members in mixtures]
    box = region.is_box if region else _has_corners(some, runs, ends)
    return Extent(factors, levels, tuple(mixtures), tuple(blends), box and not mixtures)


def _has_corners(some: Floats, runs: Floats, ends: Floats) -> bool:
    """Whether every two factors that vary are seen at all four of their corners."""
    varying = np.flatnonzero(ends[0] < ends[1])
    seen = np.vstack([some, runs])[:, varying]
    at_ends = np.hstack([seen == end[varying] for end in ends]).astype(np.float32)
    same = np.tile(np.eye(len(varying), dtype=bool), (2, 2))
    return bool(((at_ends.T @ at_ends > 0) | same).all())
