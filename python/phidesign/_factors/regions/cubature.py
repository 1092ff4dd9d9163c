"""Points and weights that average polynomials exactly over a polytope."""

import math
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from ..._base.types import Floats
from .faces import Face
from .triangulation import boundaries, corner_count, filling

# Beyond so many sets of boundaries to try for vertices, or so many points, a sample must do.
MOST_CORNERS, MOST_POINTS = 60_000, 300_000


def cubature(faces: list[Face], degree: int) -> tuple[Floats, Floats] | None:
    """Points and weights for polynomials up to this degree, or None if too many. The weights sum to 1, and
    some are negative."""
    points, weights, tried = [], [], 0
    for face in faces:
        size = len(face.edges)
        shares, parts = _simplex_rule(size, degree // 2)
        for origin, sides in zip(face.origins, face.limits, strict=True):
            normals, limits = boundaries(face.normals, sides)
            if (tried := tried + 30 + corner_count(normals)) > MOST_CORNERS:
                return None
            if (corners := filling(normals, limits, MOST_POINTS // len(parts))) is None:
                return None
            # Every face of a mixture lies at the same slant, so volumes differ only by the edges' lengths.
            volumes = (
                np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) * np.abs(face.edges).max(axis=1).prod()
            )
            points.append((shares @ corners).reshape(len(corners) * len(parts), size) @ face.edges + origin)
            weights.append(np.outer(volumes, parts).ravel())
            if sum(map(len, weights)) > MOST_POINTS:
                return None
    total = sum(part.sum() for part in weights)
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
