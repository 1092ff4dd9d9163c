"""The public `randomized_exchange`."""

import dataclasses
import math
import pickle

import numpy as np
import phidesign
import pytest
import scipy.stats
from phidesign._rounding import loop, parameters

from tests.helpers import oracles, paper, pools

PROBLEMS = {
    "gaussian": (lambda: pools.gaussian(1000, 10), 30, False),
    "grid": (lambda: pools.quadratic(pools.cube(3, 5)), 30, True),
    "diabetes": (pools.diabetes, 22, False),
}


@pytest.mark.parametrize("p", [0, 1, 4, 2.5, math.inf])
@pytest.mark.parametrize("name", PROBLEMS)
def test_reaches_one_plus_eps_for_95_of_100_seeds(name, p):
    make, k, replicates = PROBLEMS[name]
    rows = make()
    relaxation = phidesign.relax(rows, k, p, replicates=replicates)
    for eps in (0.1, 0.01):
        reached = 0
        for seed in range(100):
            result = phidesign.randomized_exchange(rows, k, p, eps, relaxation=relaxation, rng=seed)
            value = oracles.value(rows[result.indices], p)
            assert result.value == pytest.approx(value, rel=1e-9)
            assert result.converged == (value <= (1 + eps) * relaxation.value)
            reached += result.converged
        assert reached >= 95


@pytest.mark.parametrize("p", [0, 0.5, 1, 3, 40, math.inf])
def test_parameters_are_the_papers(p):
    result = phidesign.randomized_exchange(pools.gaussian(40, 4), 8, p, 0.05, rng=0)
    for name, expected in vars(paper.parameters(4, p, 0.05)).items():
        assert getattr(result.parameters, name) == pytest.approx(expected)
    assert ("parameters of p = 1" in repr(result)) == (p < 1)


@pytest.mark.parametrize("p", oracles.POWERS)
def test_trace_replays_to_the_result(core, p):
    rows = pools.quadratic(pools.cube(3, 3))
    relaxation = phidesign.relax(rows, 25, p, replicates=True)
    options = {"relaxation": relaxation, "rng": 3}
    result = phidesign.randomized_exchange(rows, 25, p, 0.001, trace=True, **options)
    quiet = phidesign.randomized_exchange(rows, 25, p, 0.001, **options)
    np.testing.assert_array_equal(quiet.indices, result.indices)
    assert quiet.trace is None
    trace, alpha = result.trace, result.parameters.alpha
    assert len(trace) == result.iterations > 0
    assert (trace.value[:-1] > 1.001 * relaxation.value).all()

    whitened = rows @ np.linalg.inv(np.linalg.cholesky((rows.T * relaxation.weights) @ rows)).T
    counts = np.bincount(result.indices, minlength=len(rows))
    for step in reversed(range(len(trace))):
        assert (np.abs(counts - relaxation.weights) < 1).all()
        eigenvalues = np.linalg.eigvalsh((whitened.T * counts) @ whitened)
        assert trace.size[step] == counts.sum()
        assert trace.value[step] == pytest.approx(oracles.value(rows, p, counts), rel=1e-8)
        assert trace.lambda_min[step] == pytest.approx(eigenvalues[0], abs=1e-9)
        assert np.sum((alpha * eigenvalues - trace.c[step]) ** -2) == pytest.approx(1, rel=1e-7)
        counts[trace.added[step]] -= trace.added[step] >= 0
        counts[trace.removed[step]] += trace.removed[step] >= 0


@pytest.mark.slow
def test_whole_runs_are_distributed_as_the_transcriptions():
    rows = pools.gaussian(50, 4)
    relaxation = phidesign.relax(rows, 12, 2)
    ours = [
        phidesign.randomized_exchange(rows, 12, 2, 0.01, relaxation=relaxation, rng=seed)
        for seed in range(300)
    ]
    theirs = [
        paper.Exchange(rows, relaxation.weights, 2, 0.01, np.random.default_rng(seed)) for seed in range(300)
    ]
    steps = [exchange.run() for exchange in theirs]
    assert scipy.stats.mannwhitneyu([result.iterations for result in ours], steps).pvalue > 1e-3
    sizes = [exchange.size() for exchange in theirs]
    assert scipy.stats.mannwhitneyu([len(result.indices) for result in ours], sizes).pvalue > 1e-3


def test_the_cap_is_a_status(monkeypatch):
    def low_cap(*arguments):
        return dataclasses.replace(parameters.exchange_parameters(*arguments), cap=2)

    monkeypatch.setattr(loop, "exchange_parameters", low_cap)
    result = phidesign.randomized_exchange(pools.gaussian(300, 12), 12, "E", 0.01, rng=0)
    assert (result.converged, result.iterations) == (False, 2)
    assert "stopped at the cap" in repr(result)


def test_whole_weights_need_no_step():
    result = phidesign.randomized_exchange(pools.gaussian(7, 3), 7, "A", 1e-12, rng=0)
    assert (result.converged, result.iterations, result.indices.tolist()) == (True, 0, list(range(7)))


@pytest.mark.parametrize("p", [0, 1, 2.5, math.inf])
def test_a_relaxation_gives_one_result_however_it_is_passed(p):
    """An array and the relaxation that was just made for it are not posed again."""
    rows = pools.gaussian(200, 6) * np.geomspace(1, 100, 6)
    relaxation = phidesign.relax(rows, 15, p)
    stored = pickle.loads(pickle.dumps(relaxation))
    for seed in range(5):
        first, *others = (
            phidesign.randomized_exchange(table, 15, p, 0.02, relaxation=given, rng=seed)
            for table, given in [(rows, relaxation), (rows, stored), (rows.tolist(), relaxation)]
        )
        for other in others:
            np.testing.assert_array_equal(first.indices, other.indices)
            assert first.value == pytest.approx(other.value, rel=1e-10)


def test_rows_that_changed_since_their_relaxation_are_refused():
    rows = pools.gaussian(200, 4)
    relaxation = phidesign.relax(rows, 8, "A")
    for row, entry, cause in [(relaxation.weights.argmax(), 9, "other candidates"), (-1, np.nan, "nan")]:
        changed = rows.copy()
        changed[row, 0] = entry
        with pytest.raises(phidesign.InputError, match=f"(?i){cause}"):
            phidesign.randomized_exchange(changed, 8, "A", 0.1, relaxation=relaxation)


@pytest.mark.parametrize("keywords", [{"prior": 1}, {"target": np.diag([1, 2, 3.0])}])
def test_a_relaxation_of_another_problem_on_the_same_rows_is_not_taken_at_its_word(keywords):
    rows = pools.gaussian(30, 3)
    relaxation = phidesign.relax(rows, 6, 1, **keywords)
    with pytest.raises(phidesign.InputError, match="its value is not the same"):
        phidesign.randomized_exchange(rows, 6, 1, 0.1, relaxation=relaxation)


def test_a_foreign_relaxation_is_refused():
    rows = pools.gaussian(30, 3)
    relaxation = phidesign.relax(rows, 6, 1)
    for arguments in [(rows[:-1], 6, 1), (rows, 7, 1), (rows, 6, 2), (rows[::-1], 6, 1)]:
        with pytest.raises(phidesign.InputError, match="relax for the same candidates"):
            phidesign.randomized_exchange(*arguments, 0.1, relaxation=relaxation)
    with pytest.raises(phidesign.InputTypeError, match="result of relax"):
        phidesign.randomized_exchange(rows, 6, 1, 0.1, relaxation=relaxation.weights)
