"""The bound in blocks, against CVXPY and against lists."""

import math

import cvxpy as cp
import numpy as np
import phidesign
import pytest
from phidesign import Blocks, Range, Space

from tests.helpers import blocked, oracles, pools, spaces

POINTS = pools.cube(3, 2)
ROWS = pools.quadratic(POINTS)


def best_fractions(p, share, k):
    """With any mean for each level of the first factor. A scatter is what a Schur complement leaves."""
    weights, parts, limits = cp.Variable(len(ROWS), nonneg=True), [], []
    for level in (-1, 0, 1):
        places = np.flatnonzero(POINTS[:, 0] == level)
        rows, lost = np.column_stack([ROWS[places], np.ones(3)]), cp.Variable((6, 6), symmetric=True)
        moments = rows.T @ cp.diag(weights[places]) @ rows
        limits.append(cp.bmat([[lost, moments[:6, 6:]], [moments[6:, :6], moments[6:, 6:]]]) >> 0)
        parts.append(moments[:6, :6] - share * lost)
    information = k * sum(parts)
    goals = {0: -cp.log_det(information), 1: cp.tr_inv(information), math.inf: -cp.lambda_min(information)}
    cp.Problem(cp.Minimize(goals[p]), [*limits, cp.sum(weights) == 1]).solve(cp.CLARABEL)
    return oracles.phi_of_eigenvalues(np.linalg.eigvalsh(information.value), p)


@pytest.mark.parametrize("solver", ["newton", "cvxpy"])
@pytest.mark.parametrize("p", [0, 1, math.inf])
def test_the_relaxation_is_that_of_cvxpy(p, solver):
    blocks = Blocks([3] * 4, 2, hard=1)
    relaxation = phidesign.relax(ROWS, criterion=p, replicates=True, blocks=blocks, solver=solver, tol=1e-5)
    assert relaxation.bound == pytest.approx(best_fractions(p, 6 / 7, 12), rel=1e-4)
    assert (relaxation.status, relaxation.weights.sum()) == ("optimal", pytest.approx(12))
    assert blocked.recomputed_bound(ROWS, relaxation) == pytest.approx(relaxation.bound, rel=1e-9)
    values = np.linalg.svd(relaxation.certificate, compute_uv=False) ** 2
    strength = (
        np.exp(np.log(values).mean()) if p == 0 else np.mean(values ** (q := 1 / (1 + 1 / p))) ** (1 / q)
    )
    assert 6 * strength == pytest.approx(1)


@pytest.mark.parametrize("p", [0, 1, 4])
@pytest.mark.parametrize(
    "blocks",
    [
        Blocks([3] * 10, hard=["x0", "x1"]),
        Blocks([5] * 6, math.inf),
        Blocks([6, 6, 6, 2], 4, hard="x0"),
        [Blocks([8] * 4, hard="x0"), Blocks([4] * 8, 0.5, hard="x1")],
    ],
)
def test_the_bound_on_a_cube_is_that_on_three_levels_and_holds_between_them(blocks, p):
    options = {"criterion": p, "model": "quadratic", "blocks": blocks, "tol": 2e-3}
    whole, listed = (phidesign.relax(spaces.cube(3, levels), **options) for levels in (None, 3))
    assert whole.bound == pytest.approx(listed.bound, rel=5e-3)
    points = pools.cube(9, 3)
    rows = np.hstack([pools.interactions(points, 2), points**2])
    assert whole.bound <= blocked.recomputed_bound(rows, whole)
    centres = (np.column_stack([rows, np.ones(len(rows))]) @ whole.centres[0]).reshape(9, 9, 9, -1)
    assert np.ptp(centres, axis=2).max() < 1e-12


def test_many_factors_get_a_close_bound_for_any_criterion():
    blocks = Blocks([8] * 16, hard=["x0", "x1", "x2"])
    design = phidesign.select(
        spaces.cube(9), criterion="I", model="quadratic", blocks=blocks, effort=0.05, rng=0
    )
    assert 0.85 < design.efficiency < 1


def test_the_bound_under_a_condition_holds_on_a_fine_grid_and_is_close_to_its_own():
    space = Space(a=Range(0, 1), b=Range(0, 1), where="a + b <= 1.5")
    fine = phidesign.grid(a=np.linspace(0, 1, 21), b=np.linspace(0, 1, 21)).query("a + b <= 1.5")
    options = {"criterion": "A", "model": "quadratic", "blocks": Blocks([3] * 5, hard="a"), "tol": 1e-3}
    whole, listed = phidesign.relax(space, **options), phidesign.relax(fine, replicates=True, **options)
    assert 0.99 * listed.value < whole.bound <= listed.value
    rows = phidesign.model_matrix(space, "quadratic", runs=fine).rows
    assert whole.bound <= blocked.recomputed_bound(rows, whole)


def test_rows_with_no_intercept_still_lose_their_mean_to_the_blocks():
    rows = pools.gaussian(40, 3)
    near, far = (phidesign.relax(rows + shift, blocks=Blocks([5] * 4, math.inf)) for shift in (0, 50))
    assert far.bound == pytest.approx(near.bound, rel=1e-5)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_rows_may_be_of_any_size(scale):
    rows = pools.gaussian(30, 3) + 1
    plain, scaled = (phidesign.relax(rows * unit, blocks=Blocks([3] * 4)) for unit in (1, scale))
    assert scaled.bound * scale**2 == pytest.approx(plain.bound, rel=1e-5)


def test_a_region_with_no_intercept_loses_its_mean_too():
    space, blocks = Space(a=Range(150, 200), b=Range(10, 40)), Blocks([4] * 4, math.inf)
    design = phidesign.select(space, model="0 + a + b", blocks=blocks, rng=0)
    assert design.value == pytest.approx(1 / (16 * 25 * 15))
    assert 0.999 < design.efficiency <= 1


def test_very_many_runs_in_unequal_blocks_get_a_close_bound():
    rows, blocks = pools.gaussian(1300, 2) + 1, Blocks([400] * 2 + [20] * 20)
    design = phidesign.select(rows, blocks=blocks, effort=0.05, rng=0)
    assert 0.9 < design.efficiency < 1
