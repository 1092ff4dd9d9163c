"""Points and weights that have the moments of a symmetric relaxation, for `relax` on a large box."""

import math
from itertools import combinations

import numpy as np

from ..._base.types import Floats, Integers
from ..._factors.orthogonal import regular_fraction
from ..._factors.regions.region import Region
from ..relaxation import tuning


def symmetric_weights(
    region: Region, curved: Integers, a: float, b: float, *, pairs: bool, most: float
) -> tuple[Floats, Floats] | None:
    """Points, and weights that sum to 1; or None if over `most`. `pairs` is whether factors interact.

    An orbit has the points with j of the curved factors off centre. Three orbits give any moments, and a
    fraction of resolution V in the signs does as well as all of them.
    """
    q, axes = len(curved), region.axes
    signed = np.flatnonzero([axis.ordered and axis.width for axis in axes])
    counts = [axis.count for axis in axes if not axis.ordered]
    straight, points, weights = np.setdiff1d(signed, curved), [], []
    for off, share in _orbits(q, a, b, len(straight)):
        signs = _signs(off + len(straight), pairs=pairs)
        if signs is None or (most := most - math.comb(q, off) * len(signs) * math.prod(counts)) < 0:
            return None
        for chosen in combinations(curved.tolist(), off):
            shares = np.full((len(signs), len(axes)), 0.5)
            shares[:, [*chosen, *straight.tolist()]] = signs
            points.append(_points_at(region, shares))
            weights.append(np.full(len(signs), share / math.comb(q, off) / len(signs)))
    levels = np.indices(counts).reshape(len(counts), math.prod(counts)).T
    found = np.repeat(np.vstack(points), len(levels), axis=0)
    found[:, [not axis.ordered for axis in axes]] = np.tile(levels, (len(found) // len(levels), 1))
    return found, np.repeat(np.concatenate(weights), len(levels)) / len(levels)


def sampled_weights(
    region: Region, curved: Integers, a: float, b: float, count: int
) -> tuple[Floats, Floats]:
    """About so many random points of the symmetric weights. They lose about d / count of the value."""
    rng, axes = np.random.default_rng(0), region.axes
    columns = [rng.integers(2, size=count) if axis.ordered else rng.random(count) for axis in axes]
    shares = np.column_stack(columns).astype(float)
    off, chances = zip(*_orbits(len(curved), a, b, 0), strict=True)
    sizes = np.array(off)[np.searchsorted(np.cumsum(chances[:-1]), (np.arange(count) + 0.5) / count)]
    centred = rng.random((count, len(curved))).argsort(axis=1) >= sizes[:, None]
    shares[:, curved] = np.where(centred, 0.5, shares[:, curved])
    points, counts = np.unique(_points_at(region, shares), axis=0, return_counts=True)
    return points, counts / count


def _points_at(region: Region, shares: Floats) -> Floats:
    return np.column_stack([axis.at(column) for axis, column in zip(region.axes, shares.T, strict=True)])


def _orbits(q: int, a: float, b: float, straight: int) -> list[tuple[int, float]]:
    """The three orbits with fewest points whose shares, none negative, give the moments."""
    if q < 2:
        return [(0, 1 - a), (1, a)] if q else [(0, 1.0)]
    off = np.arange(q + 1)
    triples = np.array(list(combinations(range(q + 1), 3)))
    moments = np.array([np.ones(q + 1), off / q, off * (off - 1) / (q * (q - 1))])
    shares = np.linalg.solve(moments[:, triples].transpose(1, 0, 2), np.array([[1], [a], [b]]))[:, :, 0]
    sizes = np.array([float(math.comb(q, j)) * (1 + j + straight) ** 2 for j in range(q + 1)])
    points = (sizes[triples] * (shares > 1e-8)).sum(axis=1)
    best = np.argmin(np.where((shares > -1e-12).all(axis=1), points, np.inf))
    kept = shares[best] > 1e-8
    chances = shares[best][kept] / shares[best][kept].sum()
    return list(zip(triples[best][kept].tolist(), chances.tolist(), strict=True))


def _signs(factors: int, *, pairs: bool) -> Integers | None:
    effects = [effect for size in (1, 2)[: 1 + pairs] for effect in combinations(range(factors), size)]
    for rank in range(math.ceil(math.log2(1 + len(effects))), tuning.LARGEST_FRACTION_RANK + 1):
        found, aliased = regular_fraction(2, rank, factors, effects, None)
        if not aliased:
            return found
    return None
