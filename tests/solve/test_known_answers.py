"""Published and enumerated optima, each at the default effort."""

import math

import numpy as np
import phidesign
import pytest

from tests.helpers import oracles, pools

SEEDS = range(3)


def determinant(rows, k, seed, **options):
    return np.linalg.det(phidesign.select(rows, k, rng=seed, **options).information)


@pytest.mark.parametrize("seed", SEEDS)
def test_nist_handbook_example(seed):
    """NIST/SEMATECH e-Handbook of Statistical Methods, 5.5.2.1."""
    points = pools.factorial(np.linspace(-1, 1, 5), [-1, 1], [-1, 1])
    rows = np.column_stack([pools.linear(points), points[:, 0] ** 2])
    design = phidesign.select(rows, 12, rng=seed)
    covariance = np.linalg.inv(design.information / 12)
    assert np.linalg.det(design.information) == pytest.approx(36_864)
    assert design.status == "optimal"
    assert np.trace(covariance) / 5 == pytest.approx(2.2)
    assert np.mean(np.sum(rows @ covariance * rows, axis=1)) == pytest.approx(4.6625)


@pytest.mark.parametrize(("k", "expected"), [(6, 256), (7, 960), (8, 2304), (9, 5184)])
def test_two_factor_quadratic(k, expected):
    assert determinant(pools.quadratic(pools.cube(3, 2)), k, 0, replicates=True) == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_factor_quadratic_meets_the_bound_for_e(seed):
    design = phidesign.select(pools.quadratic(pools.cube(3, 2)), 20, "E", replicates=True, rng=seed)
    assert 1 / design.value == pytest.approx(4)
    assert design.status == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
def test_matches_the_face_centred_composite_design(seed):
    assert determinant(pools.quadratic(pools.cube(3, 3)), 14, seed, replicates=True) >= 131_072_000 - 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_matches_algdesigns_vignette(seed):
    assert determinant(pools.quadratic(2 * pools.cube(5, 3)), 15, seed) ** (1 / 10) / 15 >= 3.675918
    assert determinant(pools.interactions(pools.cube(2, 7), 2), 34, seed) ** (1 / 29) / 34 >= 0.9223275


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("d", "root"), [(5, 48), (7, 576), (9, 14_336), (11, 327_680), (12, 2_985_984)])
def test_saturated_designs_reach_the_largest_determinant(d, root, seed):
    """OEIS A003433."""
    assert math.sqrt(determinant(pools.linear(pools.cube(2, d - 1)), d, seed)) == pytest.approx(root)


@pytest.mark.parametrize("seed", SEEDS)
def test_matches_the_petersen_graph(seed):
    rows = pools.complete_graph(10)
    assert determinant(rows, 15, seed) >= 20_000 - 1e-6
    assert 9 * phidesign.select(rows, 15, "A", rng=seed).value <= 3.3 + 1e-9
    assert 1 / phidesign.select(rows, 15, "E", rng=seed).value >= 2 - 1e-9


def test_escapes_the_classical_traps():
    rows = [[1, 0.01], [1, -0.01], [1e4, 10], [1e4, -10]]
    assert 2 * phidesign.select(rows, 10, "A", replicates=True, rng=0).value == pytest.approx(0.001000001)
    rows = [[1, 0], [0, 1], [10, 10], [10, -10]]
    assert 1 / phidesign.select(rows, 10, "E", replicates=True, rng=0).value == pytest.approx(1000)


@pytest.mark.parametrize(
    ("replicates", "expected", "rule"),
    [(True, 108, "replicates allowed"), (False, 63.85176, "no replicates")],
)
def test_the_replication_rule_is_applied_and_stated(replicates, expected, rule):
    design = phidesign.select(pools.quadratic(pools.cube(21, 1)), 9, replicates=replicates, rng=0)
    assert np.linalg.det(design.information) == pytest.approx(expected)
    assert rule in repr(design)


def test_a_determinant_beyond_the_range_of_a_double():
    design = phidesign.select(pools.interactions(pools.cube(2, 8), 4), 256, rng=0)
    assert -163 * math.log(design.value) == pytest.approx(903.863923)
    assert design.efficiency == pytest.approx(1)


@pytest.mark.parametrize("levels", [[(-1, 1)] * 3, [(-2, 2)] * 3, [(-1, 1), (-1, 1), (2, 4)]])
def test_units_do_not_change_a_d_optimal_design(levels):
    def model(points):
        return np.column_stack([pools.linear(points), points[:, 0] * points[:, 1]])

    chosen = model(pools.cube(2, 3))[
        phidesign.select(model(pools.factorial(*levels)), 12, replicates=True, rng=0).indices
    ]
    assert np.linalg.det(chosen.T @ chosen) == pytest.approx(221_184)


@pytest.mark.parametrize("p", [*oracles.POWERS, 0.01, 20])
@pytest.mark.parametrize("seed", range(8))
def test_finds_the_enumerated_optimum(seed, p):
    rng = np.random.default_rng(seed)
    d, replicates = 2 + seed % 4, seed % 3 == 0
    rows = (
        rng.standard_normal((12, d)) if seed < 4 else np.vstack([np.eye(d), rng.integers(-1, 2, (12 - d, d))])
    )
    rows, k = rows * np.exp(rng.standard_normal(d)), d + seed // 3
    design = phidesign.select(rows, k, p, replicates=replicates, rng=seed, effort=0.3)
    assert design.value == pytest.approx(oracles.best_value(rows, k, p, replicates), rel=1e-6)
    assert design.bound <= design.value
