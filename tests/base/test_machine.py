"""The limits of the machine are heeded before the work starts."""

import os
import sys

import numpy as np
import phidesign
import pytest
from phidesign._base import machine
from phidesign._candidates.pool.array_store import ArrayStore

from tests.helpers import pools
from tests.helpers.processes import in_a_new_process

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce ulimit")


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(membership, files):
        for name, text in {"self/cgroup": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "PROCESS", tmp_path / "self")
    return make


def test_the_threads_keep_to_what_joblib_allows(monkeypatch):
    seen, survey = [], ArrayStore.survey
    monkeypatch.setattr(
        ArrayStore, "survey", lambda store, call: seen.append(call.threads) or survey(store, call)
    )
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    phidesign.relax(np.eye(3), 3)
    assert seen == [1]


@pytest.mark.parametrize(
    ("membership", "name"), [("0::/job", "job/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")]
)
def test_the_memory_limit_is_half_of_a_containers(container, membership, name):
    container(membership, {name: "200000000\n"})
    with pytest.raises(phidesign.InputError, match=r"limit is 0.1 GB"):
        phidesign.grid(a=range(2000), b=range(2000))


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_the_memory_limit_heeds_ulimit(kind):
    printed = in_a_new_process(
        f"""
        import resource, numpy as np, phidesign
        resource.setrlimit(resource.{kind}, (4_096_000_000,) * 2)
        for work in (
            lambda: phidesign.select(np.eye(3), 10**7, replicates=True),
            lambda: phidesign.grid(**{{f"x{{i}}": [0, 1] for i in range(24)}}),
            lambda: phidesign.model_matrix(np.random.default_rng(0).random((10**5, 90)), "quadratic"),
        ):
            try:
                work()
            except phidesign.InputError as error:
                print(error)
        """,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert printed.count("or raise ulimit") == 3


def test_every_function_keeps_to_its_threads(monkeypatch):
    rows, seen, survey = pools.gaussian(30, 3), [], ArrayStore.survey
    monkeypatch.setattr(
        ArrayStore, "survey", lambda store, call: seen.append(call.threads) or survey(store, call)
    )
    phidesign.relax(rows, 5, threads=7)
    phidesign.randomized_exchange(rows, 5, 1, 0.5, threads=7)
    assert np.isfinite(phidesign.evaluate(rows, range(5), threads=7).prediction_variance).all()
    assert seen == [7] * 4
