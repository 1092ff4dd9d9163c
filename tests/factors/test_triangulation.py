import math

import numpy as np
import pytest
from phidesign._factors.regions.triangulation import boundaries, filling, widened_filling


def volume(corners):
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / math.factorial(corners.shape[2])


@pytest.mark.parametrize("make", [filling, widened_filling])
@pytest.mark.parametrize(("size", "limit"), [(2, 1), (3, 1.5), (4, 2), (5, 1), (6, 3), (6, 2.5), (3, -1)])
def test_the_volume_under_a_sum_is_irwin_and_halls(make, size, limit):
    terms = [(-1) ** j * math.comb(size, j) * (limit - j) ** size for j in range(math.floor(limit) + 1)]
    corners = make(*boundaries(np.ones((1, size)), np.array([limit])), 10**4)
    assert volume(corners) == pytest.approx(sum(terms) / math.factorial(size), rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_every_point_is_in_some_simplex(seed):
    """Whole numbers make boundaries meet in more than their share at a vertex."""
    rng, size = np.random.default_rng(seed), 2 + seed % 3
    normals = rng.integers(-2, 3, (4, size)).astype(float)
    limits = np.ceil(normals.sum(axis=1) / 2)
    points = np.vstack([rng.random((300, size)), rng.integers(3, size=(100, size)) / 2, np.full(size, 0.5)])
    points = points[(points @ normals.T <= limits).all(axis=1)]
    corners = widened_filling(*boundaries(normals, limits), 10**4)
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    shares = np.linalg.solve(edges, (points - corners[:, :1]).transpose(0, 2, 1))
    assert ((shares.min(axis=1) > -1e-6) & (shares.sum(axis=1) < 1 + 1e-6)).any(axis=0).all()
