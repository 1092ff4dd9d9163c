"""Cuts a polytope in the unit box into simplices."""

import math
from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np

from ..._base.types import EPSILON, Floats, Integers, Mask

# A vertex is on a boundary if it is this near, in the unit box.
ON_BOUNDARY = 1e-9
# A widened polytope's boundaries are moved out by one to two times this.
WIDENING = 3e-9


def boundaries(normals: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The polytope's boundaries: the unit box's sides too, but not those that plainly cut nothing off."""
    identity, lengths = np.eye(normals.shape[1]), np.abs(normals).sum(axis=1)
    cuts = np.maximum(normals, 0).sum(axis=1) > limits + ON_BOUNDARY * lengths
    lengths[lengths == 0] = 1
    normals, limits = (normals / lengths[:, None])[cuts], (limits / lengths)[cuts]
    spare = limits - np.minimum(normals, 0).sum(axis=1)
    tops = identity[~((normals > 0) & (normals >= spare[:, None] - ON_BOUNDARY)).any(axis=0)]
    return np.vstack([normals, -identity, tops]), np.concatenate(
        [limits, np.zeros(len(identity)), np.ones(len(tops))]
    )


def corner_count(normals: Floats) -> int:
    """The sets of boundaries that are tried for vertices."""
    return math.comb(*normals.shape)


def filling(normals: Floats, limits: Floats, most: float) -> Floats | None:
    """The corners of simplices that fill the polytope, to within rounding. None if there are too many."""
    _, vertices, slack = _corners(normals, limits)
    inside = (slack > -ON_BOUNDARY).all(axis=1)
    touching, firsts = np.unique(slack[inside] < ON_BOUNDARY, axis=0, return_index=True)
    return _coned(vertices[inside][firsts], touching, most)


def widened_filling(normals: Floats, limits: Floats, most: float) -> Floats | None:
    """The corners of simplices that surely cover the polytope. None if too many, or if that is not proven.

    Moving the boundaries out at random leaves each vertex on just the boundaries that define it, so no
    tolerance decides which faces meet. No vertex is missed if every edge has two ends.
    """
    limits = limits + WIDENING * np.random.default_rng(0).uniform(1, 2, len(limits))
    sets, vertices, slack = _corners(normals, limits)
    touching = (sets[:, :, None] == np.arange(len(limits))).any(axis=1)
    least = np.where(touching, np.inf, slack).min(axis=1)
    near = least > -WIDENING
    errors = 4 * len(limits) * EPSILON * np.linalg.cond(normals[sets[near]])
    if (errors > np.minimum(np.abs(least[near]), WIDENING / 2)).any():
        return None
    inside = least > 0
    ends = Counter(edge for corner in sets[inside].tolist() for edge in combinations(corner, len(corner) - 1))
    return _coned(vertices[inside], touching[inside], most) if set(ends.values()) <= {2} else None


def _corners(normals: Floats, limits: Floats) -> tuple[Integers, Floats, Floats]:
    """The sets of boundaries that meet in a point, those points, and their slack in every boundary."""
    sets = np.array(list(combinations(range(len(limits)), normals.shape[1])), dtype=np.int64)
    sets = sets[np.abs(np.linalg.det(normals[sets])) > 1e-13]
    points = np.linalg.solve(normals[sets], limits[sets, None])[:, :, 0]
    return sets, points, limits - points @ normals.T


def _coned(vertices: Floats, touching: Mask, most: float) -> Floats | None:
    """Each face is coned from its first vertex. `touching` says which boundaries each vertex is on."""
    size = vertices.shape[1]
    sides = [frozenset(np.flatnonzero(column).tolist()) for column in touching.T]

    @cache
    def fill(face: frozenset[int]) -> list[tuple[int, ...]]:
        apex, parts = min(face), {face & side for side in sides} - {face, frozenset()}
        facets = sorted((part for part in parts if not any(part < other for other in parts)), key=sorted)
        cones = [(apex, *rest) for facet in facets if apex not in facet for rest in fill(facet)]
        if len(cones) > most:
            raise OverflowError
        return cones or [(apex,)]

    try:
        found = fill(frozenset(range(len(vertices)))) if len(vertices) else []
    except OverflowError:
        return None
    places = np.array([simplex for simplex in found if len(simplex) == size + 1], dtype=np.int64)
    return vertices[places.reshape(-1, size + 1)]
