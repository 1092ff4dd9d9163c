"""Laws that hold for every input."""

import math

import numpy as np
import phidesign
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from tests.helpers import awkward, oracles, pools

seeds = st.integers(0, 2**31)
powers = st.sampled_from(awkward.POWERS) | st.floats(0.01, 100)
small_pools = st.builds(pools.gaussian, st.integers(7, 10), st.integers(2, 4), seeds)
# Each relaxed value is within 1e-6 of the optimum.
SLACK = 3e-6


@given(small_pools, st.integers(0, 2), st.sampled_from(oracles.POWERS), st.booleans())
def test_no_design_is_below_the_bound(rows, spare, p, replicates):
    k = rows.shape[1] + spare
    assert phidesign.relax(rows, k, p, replicates=replicates).bound <= oracles.best_value(
        rows, k, p, replicates
    )


@given(small_pools, powers, powers)
def test_phi_does_not_fall_as_p_grows(rows, p, q):
    assert phidesign.phi(rows.T @ rows, min(p, q)) <= phidesign.phi(rows.T @ rows, max(p, q)) * (1 + 1e-12)


@given(small_pools, st.floats(1e-300, 1e-9), st.floats(1e9, 1e300))
def test_phi_is_continuous_at_both_ends(rows, tiny, huge):
    eigenvalues = np.linalg.eigvalsh(rows.T @ rows)
    assert phidesign.phi(rows.T @ rows, tiny) == pytest.approx(
        math.exp(-np.log(eigenvalues).mean()), rel=1e-7
    )
    assert phidesign.phi(rows.T @ rows, huge) == pytest.approx(1 / eigenvalues[0], rel=1e-7)


@given(small_pools, powers, st.floats(-280, 280))
def test_scaling_the_information_divides_phi(rows, p, exponent):
    scaled = phidesign.phi(10**exponent * (rows.T @ rows), p)
    assert scaled * 10**exponent == pytest.approx(phidesign.phi(rows.T @ rows, p), rel=1e-10)


@given(small_pools, powers, st.booleans(), seeds)
def test_turning_the_columns_and_shuffling_the_rows_leave_the_relaxed_value(rows, p, replicates, seed):
    rng = np.random.default_rng(seed)
    moved = rng.permutation(rows) @ ortho_group.rvs(rows.shape[1], random_state=rng)
    before, after = (phidesign.relax(pool, 5, p, replicates=replicates).value for pool in (rows, moved))
    assert after == pytest.approx(before, rel=SLACK)


@given(small_pools, st.sampled_from("DI"), seeds)
def test_any_change_of_columns_leaves_the_efficiency_for_d_and_i(rows, criterion, seed):
    rng, d = np.random.default_rng(seed), rows.shape[1]
    changed = rows @ rng.standard_normal((d, d)) * 10 ** rng.uniform(-6, 6, d)
    runs = rng.choice(len(rows), 5, replace=False)
    before, after = (phidesign.evaluate(pool, runs, criterion).efficiency for pool in (rows, changed))
    assert after == pytest.approx(before, rel=SLACK)


@pytest.mark.slow
@given(small_pools, powers, seeds)
def test_more_freedom_never_makes_the_optimum_worse(rows, p, seed):
    costs = np.random.default_rng(seed).uniform(1, 2, len(rows))

    def best(k, limit=None, replicates=False):
        budget = () if limit is None else phidesign.Budget(costs, limit)
        options = {"constraints": budget, "replicates": replicates}
        design = phidesign.select(rows, k, p, **options, rng=seed, effort=0.1)
        return np.array([design.value, phidesign.relax(rows, k, p, **options).value])

    ceiling = best(5) * (1 + SLACK)
    assert (best(6) <= ceiling).all()
    assert (best(5, replicates=True) <= ceiling).all()
    assert (best(None, 10) <= best(None, 8) * (1 + SLACK)).all()
