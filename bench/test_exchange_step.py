"""One step of the exchange loop and each of its parts, on one thread: `pytest bench`.

Each is timed as the loop does it ("updated"), recomputed from scratch in C++ ("afresh"), and as the NumPy
transcription of the paper does it ("numpy").
"""

import itertools
import math
from functools import cache

import numpy as np
import phidesign
import pytest
from phidesign._base import native
from threadpoolctl import threadpool_limits

from tests.helpers import paper, pools

EPS = 0.1
STEPS = 20
REPEATS = 20

pytestmark = [
    pytest.mark.parametrize("way", ["updated", "afresh", "numpy"]),
    pytest.mark.parametrize("p", [1, 2.5, 4, math.inf]),
    pytest.mark.parametrize("d", [10, 30, 100]),
]


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with threadpool_limits(1):
        yield


@cache
def relaxed(d: int, p: float) -> tuple[np.ndarray, np.ndarray]:
    """With k = 4d the first set has full rank, so that every step updates the objective too."""
    rows = pools.gaussian(30 * d, d)
    return rows, phidesign.relax(rows, 4 * d, p, tol=1e-3).weights


def test_step(benchmark, record, d, p, way):
    """Ours is a step that is not empty, with the empty ones before it. NumPy's is any one step."""
    benchmark.group = f"step, d = {d}, p = {p}"
    seeds = itertools.count()

    def start():
        if way == "numpy":
            return (paper.Exchange(*relaxed(d, p), p, EPS, np.random.default_rng(next(seeds))),), {}
        return (paper.twin(native.core, *relaxed(d, p), p, EPS, next(seeds)),), {}

    def steps(loop):
        if way == "numpy":
            return len([(loop.terminated(), loop.step()) for _ in range(STEPS)])
        return loop.advance(STEPS, way == "afresh")

    assert benchmark.pedantic(steps, setup=start, rounds=7) >= STEPS
    record("whole step", STEPS)


@pytest.mark.parametrize("part", ["c search", "action", "inverse", "objective", "sampling"])
def test_part(benchmark, record, d, p, way, part):
    """The objective is trace powers for p = 1 and 4, or else a spectrum. An empty step only samples."""
    benchmark.group = f"{part}, d = {d}, p = {p}"
    loop = paper.twin(native.core, *relaxed(d, p), p, EPS, 0)
    if way == "numpy":
        reference = paper.Exchange(*relaxed(d, p), p, EPS, np.random.default_rng(0))
        reference.move_to(loop.runs())
        once = transcribed(reference, part)
        repeats, run = 2, lambda count: [once() for _ in range(count)]
    else:
        run = loop.part(part if way == "updated" else f"{part} afresh")
        repeats = REPEATS * (100 if way == "updated" and part in ("sampling", "c search", "inverse") else 1)
    assert np.isfinite(benchmark.pedantic(run, (repeats,), rounds=7, warmup_rounds=1)).all()
    record(part, repeats)


def transcribed(reference: paper.Exchange, part: str):
    y, z, alpha, v = reference.y(), reference.z(), reference.parameters.alpha, reference.v[0]
    eigenvalues, matrices = np.linalg.eigvalsh(z), reference.matrices()
    c = paper.find_c(eigenvalues, alpha)
    return {
        "c search": lambda: paper.find_c(eigenvalues, alpha),
        "action": lambda: v @ paper.action_root(*np.linalg.eigh(z), alpha, c) @ v,
        "inverse": lambda: np.linalg.inv(y)[0, 0],
        "objective": lambda: paper.phi(y, reference.p),
        "sampling": lambda: len(reference.draw(*matrices)),
    }[part]
