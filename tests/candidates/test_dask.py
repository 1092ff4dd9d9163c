"""Dask arrays, on threads and on a cluster of two processes."""

import itertools
import math
import os
import pickle
import tracemalloc

import dask
import dask.array as da
import numpy as np
import phidesign
import pytest
from distributed import Client, LocalCluster
from phidesign._base.call import Call
from phidesign._candidates.pool.pool import Pool

from tests.helpers import oracles, pools

ROWS = pools.gaussian(30_000, 5)
# A cluster leaves its sockets and processes for the collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.mark.parametrize("p", [0, 2.5, math.inf])
def test_the_relaxed_value_is_that_of_the_same_rows_in_memory(p):
    relaxation = phidesign.relax(da.from_array(ROWS, (2100, 2)), 12, p)
    assert relaxation.value == pytest.approx(phidesign.relax(ROWS, 12, p).value, rel=1e-6)
    assert relaxation.bound == pytest.approx(oracles.proven_bound(ROWS, 12, p, False, relaxation.certificate))


def test_blocks_of_unknown_and_zero_length_with_dependent_integer_columns():
    rows = np.round(3 * ROWS[:6000, [0, 1, 2, 0]]).astype(np.int32)
    wanted = (rows[:, 1] > 0) & (np.arange(6000) > 2500)
    pool = da.from_array(rows, (1000, 4))[da.from_array(wanted, 1000)]
    problem = {
        "on_singular": "project",
        "include": [3],
        "constraints": phidesign.Quota(rows[wanted, 2] > 0, 3),
    }
    design = phidesign.select(pool, 6, "A", **problem, rng=0, effort=0.2)
    assert math.isnan(pool.shape[0])
    np.testing.assert_array_equal(design.runs, rows[wanted][design.indices])
    graded = phidesign.evaluate(pool, design.runs, "A", **problem)
    in_memory = phidesign.evaluate(rows[wanted], design.indices, "A", **problem)
    assert (graded.value, graded.bound) == pytest.approx((in_memory.value, in_memory.bound))
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(graded)).prediction_variance, in_memory.prediction_variance, atol=1e-12
    )


@pytest.mark.parametrize(
    "order", [np.arange(30_000), np.argsort(np.sum(ROWS**2, axis=1))], ids=["mixed", "sorted"]
)
def test_blocks_that_give_only_their_share_still_yield_the_true_leaders(order):
    call = Call(threads=1)
    found = Pool(da.from_array(ROWS[order], (1000, 5)), call).store.best(np.eye(5), 900, call, 0, least=20)
    assert len(found.indices) >= 20
    np.testing.assert_array_equal(
        found.indices, np.argsort(-np.sum(ROWS[order] ** 2, axis=1))[: len(found.indices)]
    )


def test_bad_dask_arrays():
    spoilt = ROWS.copy()
    spoilt[[20_001, 29_000], 3] = np.nan
    for pool, options, message in [
        (spoilt, {}, "nan at row 20001, column 3"),
        (ROWS[:, 0], {}, "two dimensions"),
        (ROWS[:0], {}, "at least one row"),
        (ROWS, {"model": "linear"}, "leave out model"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            phidesign.select(da.from_array(pool, 4000), 9, **options)


def test_a_masked_entry_is_refused_as_it_is_in_memory():
    masked = np.ma.masked_array(ROWS, np.zeros(ROWS.shape, bool))
    assert phidesign.relax(da.from_array(masked, 4000, asarray=False), 9).gap < 1e-6
    masked[20_001, 3] = np.ma.masked
    lazy = da.from_array(masked, 4000, asarray=False)
    for pool in (masked, lazy):
        with pytest.raises(phidesign.InputError, match=r"candidates has a masked entry at \(20001, 3\)"):
            phidesign.select(pool, 9)
    for options in ({"existing": lazy}, {"constraints": phidesign.Budget(abs(lazy[:, 3]), 9)}):
        with pytest.raises(phidesign.InputError, match=r"masked entry at .20001"):
            phidesign.select(ROWS, 9, **options)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "change",
    [
        lambda block, rng: rng.permutation(block),
        lambda block, rng: block + rng.normal(0, 0.01, block.shape).astype(block.dtype),
        lambda block, rng: block[[*rng.permutation(5), *range(5, len(block))]],
    ],
    ids=["shuffled", "drawn again", "a few rows trade places"],
)
def test_rows_that_change_between_passes_are_refused_until_they_are_persisted(change, dtype):
    rows, seeds = ROWS.astype(dtype), itertools.count()
    pool = da.from_array(rows, (4000, 5)).map_blocks(
        lambda block: change(block, np.random.default_rng(next(seeds))), meta=rows[:0]
    )
    with dask.config.set(scheduler="synchronous"):
        with pytest.raises(phidesign.InputError, match=r"another order.*persist"):
            phidesign.select(pool, 9)
        pool = pool.persist()
        design = phidesign.select(pool, 9, effort=0.1)
        np.testing.assert_array_equal(design.runs, pool.compute()[design.indices])


def test_a_wrong_claim_about_type_or_chunks_changes_no_row():
    scaled = da.from_array(np.round(9 * ROWS).astype(int), (4000, 5)).map_blocks(lambda b: b / 7, dtype=int)
    design = phidesign.select(scaled, 9, effort=0.1)
    assert design.value == pytest.approx(oracles.value(np.round(9 * ROWS[design.indices]) / 7, 0))
    filtered = da.from_array(ROWS, (4000, 5)).map_blocks(lambda b: b[b[:, 0] > 0], dtype=float)
    with pytest.raises(phidesign.InputError, match=r"where \(\d000, 5\) was expected"):
        phidesign.select(filtered, 9)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(processes=True, scheduler_kwargs={"dashboard": False}, **options) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.mark.slow
def test_a_cluster_never_sends_the_pool(client):
    pool = da.random.default_rng(0).standard_normal((3_000_000, 5), chunks=(500_000, 5))
    tracemalloc.start()
    design = phidesign.select(pool, 12, "A", rng=0, effort=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pool.nbytes / 2
    np.testing.assert_array_equal(design.runs, pool[design.indices].compute())
    assert design.efficiency > 0.9


@pytest.mark.slow
def test_a_worker_may_end_in_the_middle_of_a_call(client, tmp_path):
    def fatal_on_its_second_reading(block, folder, block_id=None):
        if block_id == (3, 0):
            readings = len(list(folder.iterdir()))
            (folder / f"{readings}-{os.getpid()}").touch()
            if readings == 1:
                os._exit(1)
        return block

    pool = da.from_array(ROWS, (3000, 5)).map_blocks(
        fatal_on_its_second_reading, folder=tmp_path, meta=ROWS[:0]
    )
    relaxation = phidesign.relax(pool, 12, "A")
    processes = [
        path.name.partition("-")[2]
        for path in sorted(tmp_path.iterdir(), key=lambda path: int(path.name.partition("-")[0]))
    ]
    assert processes[1] not in processes[2:]
    assert len(processes) > 2
    assert relaxation.value == pytest.approx(phidesign.relax(ROWS, 12, "A").value, rel=1e-6)
