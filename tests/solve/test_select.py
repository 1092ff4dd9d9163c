"""What `select` promises of any design, and how its controls behave."""

import dataclasses
import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import phidesign
import pytest
import threadpoolctl
from phidesign._base.call import Call
from phidesign._solve.core.epochs import START_KINDS

from tests.helpers import oracles, pools
from tests.helpers.posed import posed, searching
from tests.helpers.processes import stopped_by_ctrl_c

HARD = pools.gaussian(3000, 14)


def check(design, rows, k, p, replicates=False):
    assert len(design.indices) == k
    assert (np.diff(design.indices) >= (0 if replicates else 1)).all()
    np.testing.assert_array_equal(np.repeat(np.arange(len(rows)), design.counts), design.indices)
    assert design.value == pytest.approx(oracles.value(rows[design.indices], p), rel=1e-8)
    proven = oracles.proven_bound(rows, k, p, replicates, design.relaxation.certificate)
    assert design.bound == pytest.approx(proven, rel=1e-7)
    assert 0 < design.efficiency == design.bound / design.value <= 1
    assert design.bound <= design.relaxation.value <= design.value * (1 + 1e-6)
    assert np.count_nonzero(design.relaxation.weights % 1) <= rows.shape[1] ** 2 + 1


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize(
    ("make", "k", "replicates"),
    [
        (pools.diabetes, 22, False),
        (lambda: pools.gaussian(200, 9), 9, False),
        (lambda: pools.gaussian(9, 3), 9, False),
        (lambda: pools.gaussian(5, 1), 2, False),
        (lambda: pools.quadratic(pools.cube(3, 3)), 10, True),
        (lambda: np.repeat(np.vstack([np.eye(4), np.zeros(4)]), [900, 900, 900, 1, 50], axis=0), 4, False),
        (lambda: pools.gaussian(100, 4) * [1, 1e3, 1e6, 1e-2], 5, False),
    ],
    ids=["diabetes", "saturated", "all", "one-column", "grid", "duplicates", "graded"],
)
def test_returns_k_runs_of_full_rank_with_a_proof(core, make, k, replicates, p):
    rows = make()
    check(phidesign.select(rows, k, p, replicates=replicates, rng=0, effort=0.05), rows, k, p, replicates)


@pytest.mark.parametrize("p", [0, 1, 4, math.inf])
@pytest.mark.parametrize("replicates", [False, True])
def test_a_large_k_comes_close_to_the_bound(p, replicates):
    rows = pools.gaussian(20_000, 4)
    design = phidesign.select(rows, 8000, p, replicates=replicates, rng=0)
    check(design, rows, 8000, p, replicates)
    assert design.efficiency > 0.999


@pytest.mark.parametrize("scale", [1e-140, 1e140])
@pytest.mark.parametrize("p", [0, 0.5, 4, math.inf])
def test_the_scale_of_the_pool_does_not_matter(scale, p):
    rows = pools.gaussian(14, 3)
    design = phidesign.select(rows * scale, 5, p, rng=0, effort=0.1)
    assert design.value * scale**2 == pytest.approx(oracles.best_value(rows, 5, p, False), rel=1e-9)
    assert 0.5 < design.efficiency <= 1


@pytest.mark.parametrize("seed", range(3))
def test_a_fine_grid_does_as_well_as_a_coarse_one_inside_it(seed):
    coarse, fine = (
        phidesign.select(pools.quadratic(pools.cube(levels, 3)), 20, "A", replicates=True, rng=seed, effort=3)
        for levels in (3, 21)
    )
    assert fine.value <= coarse.value * (1 + 1e-9)


def test_a_pass_over_the_pool_brings_new_candidates():
    rows, call = pools.gaussian(40_000, 12), Call(threads=1)
    search = searching(posed(rows, 12, 1), call, 0, effort=2)
    search.run()
    assert np.setdiff1d(search.improvers[0].widening, search.bounds.entering).size


@pytest.mark.parametrize("p", [0, 1, 2.5, math.inf])
def test_one_seed_gives_one_design_on_any_number_of_threads(p):
    designs = [phidesign.select(HARD, 20, p, rng=5, threads=threads) for threads in (1, 2, 7)]
    for design in designs[1:]:
        np.testing.assert_array_equal(design.indices, designs[0].indices)
        assert design.bound == designs[0].bound


def test_one_seed_gives_one_design_in_a_new_process():
    code = (
        "import phidesign, sys; sys.path.insert(0, sys.argv[1]); from tests.helpers import pools;"
        "print(phidesign.select(pools.quadratic(pools.cube(3, 3)), 12, rng=1, threads=4).indices.tolist())"
    )
    root = pools.__file__.rsplit("tests", 1)[0]
    printed = subprocess.run(
        [sys.executable, "-c", code, root], capture_output=True, text=True, check=True
    ).stdout
    rows = pools.quadratic(pools.cube(3, 3))
    assert printed.strip() == str(
        phidesign.select(rows, 12, rng=np.random.default_rng(1), threads=1).indices.tolist()
    )
    assert len({tuple(phidesign.select(rows, 12, rng=seed, effort=0.01).indices) for seed in range(5)}) > 1


@pytest.mark.parametrize("p", [0, 1, 4, math.inf])
def test_more_effort_is_never_worse(p):
    rows = pools.gaussian(3000, 24)
    values = [
        phidesign.select(rows, 32, p, rng=2, effort=effort).value for effort in (1e-6, 0.1, 0.3, 0.7, 1, 4)
    ]
    assert (np.diff(values) <= 0).all()
    assert values[-1] < values[0]


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize("seconds", [1e-9, 0.01])
def test_a_call_cut_short_is_still_valid(p, seconds):
    design = phidesign.select(HARD, 14, p, time_limit=seconds, rng=0)
    check(design, HARD, 14, p)
    assert design.status == "time_limit"


def test_the_search_uses_its_time_unless_it_meets_the_bound():
    assert phidesign.select(HARD, 20, time_limit=0.3, rng=0).seconds >= 0.25
    # Were the bound not to stop these, they would outlast the test run.
    assert phidesign.select(pools.linear(pools.cube(2, 5)), 8, "E", time_limit=1e6).status == "optimal"
    assert (
        phidesign.select(pools.quadratic(pools.cube(21, 1)), 9, replicates=True, effort=1e9).status
        == "optimal"
    )
    design = phidesign.select(HARD, 60, eps=0.03, time_limit=1e6, rng=0)
    assert design.status == "within_eps"
    assert design.value <= 1.03 * design.bound


def test_an_eps_out_of_reach_warns():
    with pytest.warns(phidesign.PhiDesignWarning, match="eps = 0.001 was not reached.*fractions of a run"):
        design = phidesign.select(HARD, 14, eps=1e-3, effort=0.1, rng=0)
    assert design.status == "effort_spent"


def test_effort_beside_a_time_limit_is_not_ignored_in_silence():
    with pytest.warns(phidesign.PhiDesignWarning, match="effort has no effect"):
        phidesign.select(HARD, 14, effort=2, time_limit=0.01)


@pytest.mark.parametrize(
    ("progress", "terminal", "shown"),
    [(True, False, True), (False, True, False), (None, False, False), (None, True, True)],
)
def test_progress(capsys, monkeypatch, progress, terminal, shown):
    monkeypatch.setattr("phidesign._base.call.QUIET_SECONDS", 0.05)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    phidesign.select(HARD, 20, time_limit=0.5, progress=progress)
    out, err = capsys.readouterr()
    assert not out
    assert ("%|" in err) == shown


@pytest.mark.parametrize(("threads", "prove"), [(1, False), (3, False), (3, True)])
def test_ctrl_c_stops_the_search_and_leaves_nothing_behind(threads, prove, request):
    request.addfinalizer(threadpoolctl.threadpool_limits(2).restore_original_limits)
    before = threading.active_count(), threadpoolctl.threadpool_info()
    lasting = {"prove": True, "time_limit": 1e9} if prove else {"effort": 1e9}
    with stopped_by_ctrl_c():
        phidesign.select(HARD, 20, "E" if prove else "D", **lasting, threads=threads)
    assert (threading.active_count(), threadpoolctl.threadpool_info()) == before


@pytest.mark.parametrize("kind", START_KINDS)
def test_every_kind_of_start_leads_to_the_optimum(kind):
    rows, call = pools.gaussian(14, 3), Call(threads=1)
    search = searching(posed(rows, 5, 1), call, 0, effort=0.1, start_kind=kind)
    search.run()
    assert search.best.value == pytest.approx(oracles.best_value(rows, 5, 1, False))


def test_results_are_frozen_and_pickle():
    rows = pools.gaussian(30, 3)
    design = pickle.loads(pickle.dumps(phidesign.select(rows, 6, rng=0, effort=0.1)))
    check(design, rows, 6, 0)
    assert repr(design).startswith("Design(6 runs from 30 candidates, criterion D: efficiency")
    exchange = phidesign.randomized_exchange(rows, 6, 1, 0.1, rng=0, trace=True)
    for result, array in [(design, "indices"), (design.relaxation, "weights"), (exchange, "indices")]:
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result)
        with pytest.raises(dataclasses.FrozenInstanceError):
            copy.value = 0
        with pytest.raises(ValueError, match="read-only"):
            getattr(copy, array)[0] = 0
