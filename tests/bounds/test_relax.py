import math

import cvxpy as cp
import numpy as np
import phidesign
import pytest
from phidesign._base.call import Call
from phidesign._bounds.relaxation import newton
from phidesign._bounds.relaxation.working_set import WorkingSet

from tests.helpers import oracles, pools
from tests.helpers.posed import posed


def check(rows, k, p, replicates, relaxation, tol=1e-6):
    """Everything that a relaxation promises, from the rows alone."""
    weights = relaxation.weights
    assert weights.sum() == pytest.approx(k, rel=1e-10)
    assert weights.min() >= 0
    assert replicates or weights.max() <= 1
    assert np.count_nonzero(weights % 1) <= rows.shape[1] ** 2 + 1
    assert relaxation.value == pytest.approx(oracles.value(rows, p, weights), rel=1e-9)
    proven = oracles.proven_bound(rows, k, p, replicates, relaxation.certificate)
    assert relaxation.bound == pytest.approx(proven, rel=1e-8)
    assert 0 <= relaxation.gap <= tol
    assert relaxation.status == "optimal"


@pytest.mark.parametrize("p", [*oracles.POWERS, 30, 1000])
@pytest.mark.parametrize("replicates", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda: pools.gaussian(3000, 8),
        lambda: pools.quadratic(pools.cube(11, 3)),
        lambda: pools.main_effects(3, 3, 3, 4, 4, 2, 2),
        lambda: np.tile(pools.gaussian(15, 4), (100, 1)),
        lambda: pools.gaussian(500, 5) * np.geomspace(1, 1e6, 5),
        lambda: np.vstack([np.zeros((50, 3)), np.tile([1.0, 0, 0], (2000, 1)), [[0, 1e-3, 0], [1, 0, 1]]]),
    ],
    ids=["gaussian", "grid", "categories", "duplicates", "graded", "rare"],
)
def test_gap_is_certified_and_weights_are_sparse(make, replicates, p):
    rows = make()
    check(rows, 20, p, replicates, phidesign.relax(rows, 20, p, replicates=replicates))


@pytest.mark.parametrize("replicates", [False, True])
def test_a_user_recomputes_the_bound_in_three_lines(core, replicates):
    rows = pools.gaussian(2000, 6)
    relaxation = phidesign.relax(rows, 15, 4, replicates=replicates)
    scores = np.sort(((rows @ relaxation.certificate) ** 2).sum(axis=1))
    assert 1 / relaxation.bound == pytest.approx(
        15 * scores[-1] if replicates else scores[-15:].sum(), rel=1e-12
    )


def by_cvxpy(rows, k, p, replicates):
    """The textbook programs, which share nothing with the package's own use of CVXPY."""
    d = rows.shape[1]
    x = cp.Variable(len(rows), nonneg=True)
    information = rows.T @ cp.diag(x) @ rows
    constraints = [cp.sum(x) == k] + ([] if replicates else [x <= 1])
    if p == 2:
        inverse = cp.Variable((d, d), symmetric=True)
        constraints.append(cp.bmat([[information, np.eye(d)], [np.eye(d), inverse]]) >> 0)
        objective = cp.norm(inverse, "fro")
    else:
        objective = {
            0: -cp.log_det(information),
            1: cp.tr_inv(information),
            math.inf: -cp.lambda_min(information),
        }[p]
    cp.Problem(cp.Minimize(objective), constraints).solve(cp.CLARABEL)
    return oracles.value(rows, p, np.maximum(x.value, 0))


@pytest.mark.parametrize("p", [0, 1, 2, math.inf])
@pytest.mark.parametrize("replicates", [False, True])
def test_equals_cvxpy(p, replicates):
    rows = pools.gaussian(40, 4, seed=2) * [1, 2, 0.5, 1] / 3
    relaxation = phidesign.relax(rows, 9, p, replicates=replicates)
    assert relaxation.value == pytest.approx(by_cvxpy(rows, 9, p, replicates), rel=1e-5)


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize("replicates", [False, True])
def test_cvxpy_is_a_second_solver(p, replicates, monkeypatch):
    rows = pools.gaussian(60, 4, seed=1) * [1, 3, 0.5, 1]
    first = phidesign.relax(rows, 9, p, replicates=replicates)
    monkeypatch.delattr("phidesign._bounds.relaxation.working_set.WorkingSet.refine")
    second = phidesign.relax(rows, 9, p, replicates=replicates, solver="cvxpy", tol=1e-5)
    check(rows, 9, p, replicates, second, tol=1e-5)
    assert second.value == pytest.approx(first.value, rel=1e-5)


def test_cvxpy_takes_over_when_newton_stalls(monkeypatch):
    monkeypatch.setattr(newton, "solve", lambda *arguments: None)
    rows = pools.gaussian(80, 4)
    check(rows, 10, 1, False, phidesign.relax(rows, 10, 1))


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize("seed", range(6))
def test_bound_is_below_every_design(seed, p):
    rng = np.random.default_rng(seed)
    d = 1 + seed % 4
    rows = (
        rng.standard_normal((9, d)) if seed % 2 else np.vstack([np.eye(d), rng.integers(-1, 2, (9 - d, d))])
    )
    for k, replicates in [(d, False), (d + 2, False), (9, False), (d + 1, True)]:
        best = oracles.best_value(rows, k, p, replicates)
        assert phidesign.relax(rows, k, p, replicates=replicates).bound <= best
        assert phidesign.relax(rows, k, p, replicates=replicates, tol=0.5).bound <= best


@pytest.mark.parametrize(
    ("criterion", "value", "weights"),
    [("D", (27 / 4) ** (1 / 3), [1 / 3] * 3), ("A", 8 / 3, [0.25, 0.5, 0.25]), ("e", 5, [0.2, 0.6, 0.2])],
)
def test_classical_quadratic_regression(criterion, value, weights):
    relaxation = phidesign.relax(pools.quadratic(pools.cube(201, 1)), 1, criterion, replicates=True)
    assert relaxation.value == pytest.approx(value, rel=1e-6)
    assert np.flatnonzero(relaxation.weights).tolist() == [0, 100, 200]
    np.testing.assert_allclose(relaxation.weights[::100], weights, atol=1e-4)


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize(("factors", "k"), [(2, 3), (5, 7), (11, 40)])
def test_two_level_factorials_reach_one_over_k(factors, k, p):
    assert phidesign.relax(pools.linear(pools.cube(2, factors)), k, p).value == pytest.approx(1 / k, rel=1e-6)


def test_a_symmetric_pool_yields_different_good_weightings():
    call = Call(threads=1)
    working_set = WorkingSet(posed(pools.complete_graph(12), 20, 1), call)
    grid = WorkingSet(posed(pools.linear(pools.cube(2, 8)), 20, 1), call)
    rng, everyone = np.random.default_rng(0), np.arange(256)
    # A graph's Laplacian fixes every weight, so there is nothing to vary.
    assert working_set.variant(rng) is working_set.approximate
    first, second = grid.variant(rng), grid.variant(rng)
    assert np.abs(first.weights_of(everyone) - second.weights_of(everyone)).sum() > 5
    assert max(first.value, second.value) < 1.01 / 20


@pytest.mark.parametrize("p", [1e4, 1e6])
@pytest.mark.parametrize("seed", range(8))
def test_a_very_large_p_converges_when_one_eigenvalue_overtakes_another(seed, p):
    rows = np.vstack([np.eye(4), np.random.default_rng(seed).integers(-1, 2, (5, 4))]) * [1, 2, 0.5, 3]
    check(rows, 4, p, True, phidesign.relax(rows, 4, p, replicates=True))


def test_a_symmetric_grid_gets_equal_weights():
    relaxation = phidesign.relax(pools.linear(pools.cube(2, 2)), 1, "A", replicates=True)
    np.testing.assert_allclose(relaxation.weights, 0.25)
    assert 3 * relaxation.value == pytest.approx(3)


@pytest.mark.parametrize(
    ("make", "k", "values"),
    [
        (pools.diabetes, 22, [0.04651768, 0.13712511, 0.44925796, 0.7932978]),
        (
            lambda: pools.measurements("breast_cancer", False),
            60,
            [0.7037119, 335.39574, 1601.7942, 3451.2454],
        ),
    ],
    ids=["diabetes", "cancer-raw"],
)
def test_real_tables_match_an_independent_solver(make, k, values):
    rows = make()
    for p, value in zip([0, 1, 4, math.inf], values, strict=True):
        relaxation = phidesign.relax(rows, k, p)
        check(rows, k, p, False, relaxation)
        assert relaxation.value == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize("p", oracles.POWERS)
def test_rotating_columns_and_permuting_rows_changes_nothing(p):
    rows = pools.gaussian(700, 5) * [1, 2, 3, 4, 5]
    turned = np.random.default_rng(0).permutation(rows) @ np.linalg.qr(pools.gaussian(5, 5, seed=1))[0]
    assert phidesign.relax(turned, 12, p).value == pytest.approx(phidesign.relax(rows, 12, p).value, rel=2e-6)


@pytest.mark.parametrize("p", oracles.POWERS)
def test_more_runs_or_replicates_never_hurt(p):
    rows = pools.gaussian(25, 3)
    assert (np.diff([phidesign.relax(rows, k, p).value for k in (3, 4, 12, 24, 25)]) < 0).all()
    assert phidesign.relax(rows, 12, p, replicates=True).value < phidesign.relax(rows, 12, p).value


@pytest.mark.parametrize(("near", "limit"), [(1e-9, 0), (1e6, math.inf)])
def test_extreme_p_meets_its_limit(near, limit):
    rows = pools.gaussian(400, 6)
    assert phidesign.relax(rows, 12, near).value == pytest.approx(
        phidesign.relax(rows, 12, limit).value, rel=5e-6
    )


def test_an_unreachable_tol_warns_and_keeps_a_true_bound():
    rows = pools.gaussian(12, 3)
    with pytest.warns(phidesign.PhiDesignWarning, match="above tol"):
        relaxation = phidesign.relax(rows, 5, 1, tol=1e-16)
    assert relaxation.status == "effort_spent"
    assert 0 < relaxation.gap < 1e-8


@pytest.mark.parametrize("p", [1.0004, 1 + 1e-12, 0.9996])
def test_cvxpy_takes_a_p_that_it_would_round_to_one(p):
    rows = pools.gaussian(30, 3)
    relaxation = phidesign.relax(rows, 6, p, solver="cvxpy")
    assert relaxation.value == pytest.approx(phidesign.relax(rows, 6, p).value, rel=1e-6)
