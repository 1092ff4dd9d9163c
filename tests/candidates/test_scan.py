"""Passes over the pool, against NumPy."""

import math
import tracemalloc

import numpy as np
import phidesign
import pytest
from phidesign._base.call import Call
from phidesign._candidates.pool.pool import Pool

from tests.helpers import oracles, pools
from tests.helpers.posed import posed

CALL = Call(threads=2)


@pytest.mark.parametrize("width", [1, 7, 25, 60])
@pytest.mark.parametrize("layout", [np.float32, np.asfortranarray, lambda rows: rows[::-1, ::-1]])
def test_scores_under_a_full_a_triangular_and_a_thin_factor(core, width, layout):
    rows, full = layout(pools.gaussian(1001, width)), pools.gaussian(width, width, seed=1)
    pool = Pool(rows, CALL)
    for factor in (full, np.triu(full), full[:, :1], 0 * full):
        scores = np.sum((rows.astype(float) @ factor) ** 2, axis=1)
        np.testing.assert_allclose(pool.scores(factor, CALL), scores, rtol=1e-9, atol=1e-20)
        np.testing.assert_allclose(pool.best(factor, 9, CALL).scores, np.sort(scores)[:-10:-1], rtol=1e-10)


def test_the_factor_of_nearly_dependent_columns_is_accurate_and_the_same_on_any_threads():
    rows = pools.gaussian(70_000, 3) @ [[1, 1, 0], [0, 1e-9, 0], [0, 0, 1]]
    one, four = (Pool(rows, Call(threads)).factor for threads in (1, 4))
    np.testing.assert_array_equal(one, four)
    np.testing.assert_allclose(np.linalg.svd(one)[1], np.linalg.svd(rows, compute_uv=False), rtol=1e-5)


def test_a_cache_spares_a_pass_only_where_it_can_prove_the_leaders():
    rows = pools.gaussian(100_000, 4)
    rows[77] = [0, 0, 0, 2.9]
    rows[:77, 3] = rows[78:, 3] = 0
    for factor, spared in [(np.eye(4) + 0.03, True), (np.diag([1.0, 1, 1, 9]), False)]:
        pool = Pool(rows, CALL)
        pool.promising(np.diag([1, 1, 1, 0.9]), 50, 5, CALL)
        found = pool.promising(factor, 50, 5, CALL)
        np.testing.assert_array_equal(
            found.indices[:5], np.argsort(-np.sum((rows @ factor) ** 2, axis=1))[:5]
        )
        assert pool.passes == (2 if spared else 3)


@pytest.mark.parametrize("p", [0, 1, math.inf])
def test_a_mapped_float32_file_is_read_in_place_and_its_bound_is_a_proof(p, tmp_path):
    np.save(tmp_path / "pool.npy", np.asfortranarray(pools.gaussian(600_000, 8), dtype=np.float32))
    rows = np.load(tmp_path / "pool.npy", mmap_mode="r")
    tracemalloc.start()
    design = phidesign.select(rows, 20, p, rng=0, effort=0.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows.nbytes / 2
    proven = oracles.proven_bound(rows.astype(float), 20, p, False, design.relaxation.certificate)
    assert proven * (1 - 1e-9) < design.bound <= proven


@pytest.mark.parametrize("p", [0, 1])
def test_a_wide_model_is_solved_without_newton_steps(p, monkeypatch):
    monkeypatch.delattr("phidesign._bounds.relaxation.newton.solve")
    rows = pools.gaussian(4000, 130)
    relaxation = phidesign.relax(rows, 300, p)
    assert oracles.value(rows, p, relaxation.weights) < (1 + 1e-6) * oracles.proven_bound(
        rows, 300, p, False, relaxation.certificate
    )


def test_a_large_design_comes_within_a_thousandth_of_the_bound():
    design = phidesign.select(pools.gaussian(60_000, 6), 20_000, "A", rng=0, effort=0.1)
    assert len(set(design.indices)) == 20_000
    assert design.efficiency > 0.999


def test_what_would_not_fit_in_memory_is_refused_at_once():
    with pytest.raises(phidesign.InputError, match=r"300,000 terms.*transpose"):
        phidesign.select(np.ones((2, 300_000)), 2)
    with pytest.raises(phidesign.InputError, match=r"1,000,000,000,000 runs.*PHIDESIGN_MEMORY_GB"):
        posed(pools.gaussian(9, 3), 10**12, 0, replicates=True)
    with pytest.raises(phidesign.InputError, match="float32 or float64"):
        phidesign.select(np.broadcast_to(np.int8(1), (10**11, 9)), 9)
