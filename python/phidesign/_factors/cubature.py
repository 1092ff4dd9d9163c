"""Points and weights that average polynomials exactly over a polytope."""

import math
from functools import cache
from itertools import combinations, combinations_with_replacement

import numpy as np

from .._base.types import Floats
from .faces import Face

# A vertex is on a boundary if it is this near, in the unit box.
ON_BOUNDARY = 1e-9
# Beyond so many sets of boundaries to try for vertices, or so many points, a sample must do.
MOST_CORNERS, MOST_POINTS = 60_000, 300_000


def cubature(faces: list[Face], degree: int) -> tuple[Floats, Floats] | None:
    """For polynomials up to this degree. The weights sum to 1, and some are negative. None if it is too
    large."""
    points, weights, tried = [], [], 0
    for face in faces:
        size = len(face.edges)
        shares, parts = _simplex_rule(size, degree // 2)
        for origin, own in zip(face.origins, face.limits, strict=True):
            normals, limits = _boundaries(face.normals, own)
            if (tried := tried + 30 + math.comb(len(limits), size)) > MOST_CORNERS:
                return None
            if (corners := _simplices(normals, limits, MOST_POINTS // len(parts))) is None:
                return None
            # Every face of a mixture lies at the same slant, so volumes differ only by the edges' lengths.
            volumes = (
                np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) * np.abs(face.edges).max(axis=1).prod()
            )
            points.append((shares @ corners).reshape(len(corners) * len(parts), size) @ face.edges + origin)
            weights.append(np.outer(volumes, parts).ravel())
            if sum(map(len, weights)) > MOST_POINTS:
                return None
    total = sum(own.sum() for own in weights)
    return (np.vstack(points), np.concatenate(weights) / total) if total > 0 else None


@cache
def _simplex_rule(size: int, order: int) -> tuple[Floats, Floats]:
    """Grundmann and Möller's rule of degree 2 order + 1, in barycentric coordinates."""
    shares, weights, degree = [], [], 2 * order + 1
    for level in range(order + 1):
        parts = degree + size - 2 * level
        weight = (
            (-1) ** level * parts**degree / (math.factorial(level) * math.factorial(degree + size - level))
        )
        for chosen in combinations_with_replacement(range(size + 1), order - level):
            shares.append((2 * np.bincount(np.array(chosen, dtype=np.int64), minlength=size + 1) + 1) / parts)
            weights.append(weight)
    return np.array(shares), np.array(weights) / sum(weights)


def _boundaries(normals: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """With the sides of the unit box, and without those that plainly cut nothing off."""
    identity, lengths = np.eye(normals.shape[1]), np.abs(normals).sum(axis=1)
    cuts = np.maximum(normals, 0).sum(axis=1) > limits + ON_BOUNDARY * lengths
    lengths[lengths == 0] = 1
    normals, limits = (normals / lengths[:, None])[cuts], (limits / lengths)[cuts]
    spare = limits - np.minimum(normals, 0).sum(axis=1)
    tops = identity[~((normals > 0) & (normals >= spare[:, None] - ON_BOUNDARY)).any(axis=0)]
    return np.vstack([normals, -identity, tops]), np.concatenate(
        [limits, np.zeros(len(identity)), np.ones(len(tops))]
    )


def _simplices(normals: Floats, limits: Floats, most: int) -> Floats | None:
    """The corners of simplices that fill the polytope. Each face is coned from its first vertex."""
    size = normals.shape[1]
    sets = np.array(list(combinations(range(len(limits)), size)), dtype=np.int64)
    sets = sets[np.abs(np.linalg.det(normals[sets])) > 1e-13]
    vertices = np.linalg.solve(normals[sets], limits[sets, None])[:, :, 0]
    slack = limits - vertices @ normals.T
    inside = (slack > -ON_BOUNDARY).all(axis=1)
    touching, firsts = np.unique(np.c_[slack < ON_BOUNDARY, inside][inside], axis=0, return_index=True)
    sides = [frozenset(np.flatnonzero(column).tolist()) for column in touching.T]

    @cache
    def fill(face: frozenset[int]) -> list[tuple[int, ...]]:
        apex, parts = min(face), {face & side for side in sides} - {face, frozenset()}
        facets = sorted((own for own in parts if not any(own < other for other in parts)), key=sorted)
        cones = [(apex, *rest) for facet in facets if apex not in facet for rest in fill(facet)]
        if len(cones) > most:
            raise OverflowError
        return cones or [(apex,)]

    try:
        found = [own for own in fill(sides[-1]) if len(own) == size + 1] if len(firsts) else []
    except OverflowError:
        return None
    return np.asarray(vertices[inside][firsts][np.array(found, dtype=np.int64).reshape(-1, size + 1)])
