"""Points where a region that chance never hits is likely to be."""

import numpy as np

from ..._base.types import Floats
from .region import Region

# This share of the points is drawn toward a landmark, up to so many times nearer than chance put it.
SHRUNKEN, NEAREST = 0.2, 1e3


def near_landmarks(region: Region, others: Floats, *, shrinking: bool) -> Floats:
    """The landmarks, and then a point for each of the `others`, between it and one of them.

    The landmarks have every factor at its low end, at its high end, in its middle, or nearest to 0. A point
    differs from its landmark in just a few factors, as "at most three additives" asks. With `shrinking`, some
    are instead near it in all, as in a ball. A mixture's components are left as they are.
    """
    (count, size), rng = others.shape, np.random.default_rng(0)
    middle = region.lows / 2 + region.highs / 2
    landmarks = region.on_axes(np.array([region.lows, region.highs, middle, np.zeros(size)]))
    bases = landmarks[np.arange(count) % len(landmarks)]
    changed = np.floor((size + 1) ** rng.random((count, 1)))
    few = rng.permuted(np.arange(size) < changed, axis=1)
    near = region.on_axes(bases + (others - bases) / NEAREST ** rng.random((count, 1)))
    points = np.where(rng.random((count, 1)) < SHRUNKEN * shrinking, near, np.where(few, others, bases))
    mixed = region.sums.any(axis=0)
    return np.vstack([np.where(mixed, others[0], landmarks), np.where(mixed, others, points)])


def exchanged(region: Region, points: Floats, seed: int) -> Floats:
    """In each point two factors with like settings exchange their places in their ranges.

    That keeps points evenly spread, and takes a sparse one to other factors. It may leave the region.
    """
    rng, runs = np.random.default_rng(seed), np.arange(len(points))
    first, second = rng.integers(len(region.axes), size=(2, len(points)))
    lows, widths = region.lows, region.widths
    counts = np.array([axis.count for axis in region.axes])
    shares = (points - lows) / np.where(widths > 0, widths, 1)
    moved = points.copy()
    for place, other in ((first, second), (second, first)):
        moved[runs, place] = lows[place] + widths[place] * shares[runs, other]
    return np.where((counts[first] == counts[second])[:, None], region.on_axes(moved), points)
