"""Lines along a narrow region: they keep the sums of its tight conditions and its mixtures."""

import math

import numpy as np
import scipy.linalg

from ..._base.types import Floats, Mask
from .region import Region

# The lines come from about so many bases of whole sets of conditions, and so many of parts of them.
WHOLE_BASES, PARTIAL_BASES = 12, 3
# What is less than this, beside entries of about 1, is rounding.
NEGLIGIBLE = 1e-13


def lines_along(region: Region, sets: Mask, rng: np.random.Generator) -> Floats:
    """Lines for each set of tight conditions. On steps one may be tight only nearby, so some leave a few."""
    sets = sets[sets.any(axis=1)]
    kept = [*sets] * math.ceil(WHOLE_BASES / len(sets))
    kept += [sets[0] & (rng.random(sets.shape[1]) < 0.7) for _ in range(PARTIAL_BASES)]
    lines = np.vstack([_circuits(region, np.vstack([region.normals[on], region.sums]), rng) for on in kept])
    # Single factors and pairs are directions of the region already.
    return np.asarray(lines[np.count_nonzero(lines, axis=1) > 2])


def _circuits(region: Region, rows: Floats, rng: np.random.Generator) -> Floats:
    """A basis of the rows' null space. Each line changes one factor, and some basic ones make up for it."""
    rows = rows * region.widths
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return rows
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    read = np.flatnonzero(rows.any(axis=0))
    # A continuous factor can make up for any change, so those are basic first.
    weights = rng.uniform(0.05, 1, len(read)) * np.where(region.continuous[read], 1, 1e-4)
    weights /= np.abs(rows[:, read]).max(axis=0)
    order = read[scipy.linalg.qr(rows[:, read] * weights, pivoting=True, mode="r")[1]]
    basic, others = np.split(order, [np.linalg.matrix_rank(rows, 1e-10)])
    lines = np.eye(len(region.axes))[others]
    lines[:, basic] = -np.linalg.lstsq(rows[:, basic], rows[:, others], rcond=None)[0].T
    negligible = np.abs(lines) < NEGLIGIBLE * np.abs(lines).max(axis=1, keepdims=True)
    return np.where(negligible, 0, lines * region.widths)
