"""Published designs in spaces, each at the default effort. Every value is recomputed from the runs."""

import numpy as np
import phidesign
import pytest
from phidesign import Mixture, Space

from tests.helpers import oracles, pools, spaces

CLOSE = 1 + 1e-5


def points(space, k, criterion, model):
    return phidesign.select(space, k, criterion, model=model, rng=0, threads=1).runs.to_numpy(float)


@pytest.mark.parametrize(("factors", "levels", "k", "criterion", "known"), spaces.KNOWN_QUADRATICS[:11])
def test_quadratics(factors, levels, k, criterion, known):
    rows = pools.quadratic(points(spaces.cube(factors, levels), k, criterion, "quadratic"))
    if criterion == "I":
        assert spaces.mean_variance(rows, factors) <= known * CLOSE
    else:
        assert oracles.value(rows, 0) <= (1.005 if levels else CLOSE) / known


@pytest.mark.parametrize(("factors", "k", "known"), spaces.KNOWN_SCREENS)
def test_two_level_screens(factors, k, known):
    assert oracles.value(pools.linear(points(spaces.cube(factors, 2), k, "D", "linear")), 0) <= CLOSE / known


@pytest.mark.parametrize("k", range(4, 89, 4))
def test_every_hadamard_design_up_to_88_runs(k):
    rows = pools.linear(points(spaces.cube(k - 1, 2), k, "D", "linear"))
    np.testing.assert_array_equal(rows.T @ rows, k * np.eye(k))


@pytest.mark.parametrize(("factors", "k"), [(5, 16), (8, 64), (11, 128)])
def test_fractions_of_resolution_five(factors, k):
    rows = pools.interactions(points(spaces.cube(factors, 2), k, "A", "interactions"), 2)
    np.testing.assert_array_equal(rows.T @ rows, k * np.eye(rows.shape[1]))


def is_orthogonal(runs):
    """Every pair of levels of every two factors comes equally often."""
    tallies = [runs.value_counts([a, b]) for place, a in enumerate(runs) for b in runs.columns[:place]]
    return all(own.nunique() == 1 and len(own) == np.prod(own.index.levshape) for own in tallies)


@pytest.mark.parametrize("form", ["space", "table", "matrix"])
@pytest.mark.parametrize(("counts", "k"), spaces.KNOWN_ARRAYS)
def test_mixed_level_arrays_from_rows_in_any_order(counts, k, form):
    factors = spaces.categories(*counts)
    table = phidesign.grid(**factors).sample(frac=1, random_state=0)
    if form == "matrix":
        design = phidesign.select(phidesign.model_matrix(table, "linear").rows, k, rng=0)
    else:
        design = phidesign.select(Space(factors) if form == "space" else table, k, model="linear", rng=0)
    assert design.status == "optimal"
    assert is_orthogonal((design.runs if form == "space" else table.iloc[design.indices]).astype(str))


def test_snees_region():
    shares = points(Space(Mixture(spaces.SNEE)), 18, "D", "quadratic")
    assert oracles.value(pools.interactions(shares, 2)[:, 1:], 0) <= CLOSE / 0.0038203


@pytest.mark.parametrize("form", ["table", "filtered", "matrix"])
def test_a_listed_factorial_gets_coordinate_moves(form):
    """Swaps alone reach 31.1 here, and a long search over coordinates 31.71."""
    grid = np.random.default_rng(0).permutation(pools.cube(3, 8))
    grid = grid[np.abs(grid).sum(axis=1) > 2] if form == "filtered" else grid
    candidates, model = (pools.quadratic(grid), None) if form == "matrix" else (grid, "quadratic")
    design = phidesign.select(candidates, 60, model=model, replicates=True, rng=0)
    assert oracles.value(pools.quadratic(grid[design.indices]), 0) <= 1.005 / 31.71
