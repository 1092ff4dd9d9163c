"""The package as a guest in a larger program: threads, forks, workers, memory and global state."""

import gc
import multiprocessing
import os
import random
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import phidesign
import pytest
from phidesign._base import blas
from phidesign._base.spectrum import Spectrum
from threadpoolctl import threadpool_info, threadpool_limits

from tests.helpers import pools
from tests.helpers.processes import in_a_new_process

ROWS = pools.gaussian(300, 5)
TABLE = phidesign.grid(a=range(4), b=range(3), c=["x", "y"])
QUICK = {"effort": 0.1, "threads": 2}
JOBS = [
    lambda seed: phidesign.select(ROWS, 9, 2.5, rng=seed, **QUICK).indices,
    lambda seed: (
        phidesign.select(
            ROWS, constraints=phidesign.Budget(ROWS[:, 0] ** 2 + 1, 14), rng=seed, **QUICK
        ).indices
    ),
    lambda seed: phidesign.select(TABLE, 8, model="a * b + c", rng=seed, **QUICK).indices,
    lambda seed: phidesign.relax(ROWS[seed : seed + 20], 8, "A", solver="cvxpy", tol=1e-4).weights.round(5),
    lambda seed: phidesign.randomized_exchange(ROWS, 9, 4, 0.1, rng=seed).indices,
]
SEEDS = range(2 * len(JOBS))


def job(seed):
    return JOBS[seed % len(JOBS)](seed).tolist()


@pytest.fixture(scope="module")
def expected():
    return [job(seed) for seed in SEEDS]


def global_state():
    return (
        random.getstate(),
        np.random.get_bit_generator().state["state"]["key"].tolist(),
        np.random.get_bit_generator().state["state"]["pos"],
        {library["filepath"]: library["num_threads"] for library in threadpool_info()},
        list(warnings.filters),
        np.geterr(),
        dict(os.environ),
        set(threading.enumerate()),
    )


def test_calls_and_errors_leave_no_global_state_changed(expected):
    with threadpool_limits(2):
        before = global_state()
        assert [job(seed) for seed in SEEDS] == expected
        phidesign.select(ROWS, 9, effort=0.1, progress=True)
        for options in ({"k": 2}, {"k": 9, "model": "nothing(x1)"}):
            with pytest.raises(phidesign.InputError):
                phidesign.select(ROWS, **options)
        assert global_state() == before


def test_calls_from_several_threads_give_what_they_give_alone(expected):
    with threadpool_limits(2):
        before = global_state()
        with ThreadPoolExecutor(6) as threads:
            assert list(threads.map(job, SEEDS)) == expected
        assert global_state() == before


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_was_forked_during_a_call_can_call(expected, monkeypatch):
    """The other call is held deep inside, where it has any lock that it could have."""
    inside, forked, check = threading.Event(), threading.Event(), Spectrum.require_range

    def held_once(spectrum):
        if not inside.is_set():
            inside.set()
            forked.wait(60)
        check(spectrum)

    monkeypatch.setattr(Spectrum, "require_range", held_once)
    with ThreadPoolExecutor(1) as thread:
        busy = thread.submit(job, 0)
        assert inside.wait(60)
        with multiprocessing.get_context("fork").Pool(2) as children:
            forked.set()
            assert children.map_async(job, SEEDS[:3]).get(timeout=60) == expected[:3]
        assert busy.result() == expected[0]


def test_designs_come_back_whole_from_joblib_workers():
    # joblib maps a large array into its workers, read-only.
    calls = [joblib.delayed(phidesign.select)(ROWS, 9, "A", rng=seed, **QUICK) for seed in range(2)]
    designs = joblib.Parallel(2, max_nbytes=100)(calls)
    for design, (select, arguments, options) in zip(designs, calls, strict=True):
        here = select(*arguments, **options)
        np.testing.assert_array_equal(design.runs, here.runs)
        np.testing.assert_array_equal(design.relaxation.weights, here.relaxation.weights)
        np.testing.assert_allclose(design.prediction_variance, here.prediction_variance)


@pytest.mark.slow
@pytest.mark.skipif(
    not Path("/proc/self/statm").exists(), reason="it reads the memory in use as Linux gives it"
)
def test_a_thousand_calls_do_not_grow_memory():
    """The allowance is 2 kB a call, and the pool alone is 12 kB."""

    def bytes_after(calls):
        for seed in range(calls):
            phidesign.select(ROWS.copy(), 30, rng=seed, eps=0.5, threads=2)
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    warm = bytes_after(100)
    assert bytes_after(1000) - warm < 2e6


@pytest.mark.parametrize("ends_first", [0, 1])
def test_overlapping_calls_from_a_thread_pool_put_blas_back(ends_first):
    """In a new process, since this one's main thread has already taken charge of BLAS."""
    printed = in_a_new_process(
        f"""
        import threading, numpy as np, phidesign
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info, threadpool_limits

        class Waiting:
            def __init__(self):
                self.inside, self.go = threading.Event(), threading.Event()
            def __array__(self, dtype=None, copy=None):
                self.inside.set()
                self.go.wait(60)
                return np.eye(3)

        def show():
            print({{info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}})

        setter = threading.Thread(target=threadpool_limits, args=(2,))
        setter.start()
        setter.join()
        with ThreadPoolExecutor(2) as threads:
            calls = []
            for rows in (Waiting(), Waiting()):
                calls.append((rows, threads.submit(phidesign.select, rows, 3)))
                rows.inside.wait(60)
            for rows, call in calls[::{1 - 2 * ends_first}]:
                show()
                rows.go.set()
                call.result()
            show()
        """
    )
    # Apple's BLAS has no such setting.
    assert printed.split() in (["{1}", "{1}", "{2}"], ["set()"] * 3)


def test_a_blas_whose_setting_is_for_each_thread_is_put_back_in_each(monkeypatch):
    class Library:
        counts = threading.local()

        def get_num_threads(self):
            return getattr(self.counts, "count", 4)

        def set_num_threads(self, count):
            self.counts.count = count

    def beside():
        with blas.SERIAL_BLAS.held():
            during = library.get_num_threads()
        return during, library.get_num_threads()

    library = Library()
    monkeypatch.setattr(blas, "_libraries", lambda: [library])
    with blas.SERIAL_BLAS.held(), ThreadPoolExecutor(1) as thread:
        assert (thread.submit(beside).result(), library.get_num_threads()) == ((1, 4), 1)
    assert library.get_num_threads() == 4


def test_a_progress_bar_leaves_the_start_method_open():
    printed = in_a_new_process(
        """
        import multiprocessing, numpy as np, phidesign, sys
        rows = np.random.default_rng(0).standard_normal((50, 3))
        sys.stderr = sys.stdout
        phidesign.select(rows, 5, progress=True)
        phidesign.sweep(rows, [4, 5], progress=True)
        multiprocessing.set_start_method("spawn")
        """
    )
    assert "searching" in printed
