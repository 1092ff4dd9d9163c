"""`randomized_exchange` with `at_most_k`: the paper's Theorem 1.1."""

import math
import pickle
import re

import numpy as np
import phidesign
import pytest
from phidesign import Budget
from phidesign._api import randomized_exchange
from phidesign._base.call import Call
from phidesign._rounding import shrinking, tuning

from tests.helpers import oracles, paper, pools
from tests.helpers.posed import posed


@pytest.fixture
def few_roundings(monkeypatch):
    monkeypatch.setattr(tuning, "most_roundings", lambda width: 12)


def checked(rows, k, p, eps, **keywords):
    result = phidesign.randomized_exchange(rows, k, p, eps, at_most_k=True, **keywords)
    assert len(result.indices) <= (k or math.inf)
    assert (np.bincount(result.indices, minlength=len(rows)) <= np.ceil(result.relaxation.weights)).all()
    assert result.value == pytest.approx(oracles.value(rows[result.indices], p), rel=1e-9)
    assert result.converged == (result.value <= (1 + eps) * result.relaxation.value)
    assert result.relaxation.weights.sum() == pytest.approx(k or result.relaxation.weights.sum())
    return result


@pytest.mark.parametrize(
    ("runs_a_term", "p", "eps"), [(4, 1, 0.03), (20, 4, 0.003), (3, 0, 0.05), (20, math.inf, 0.1)]
)
def test_a_modest_k_comes_close(runs_a_term, p, eps):
    rows, k = pools.gaussian(2000, 10), 10 * runs_a_term
    relaxation = phidesign.relax(rows, k, p)
    assert all(checked(rows, k, p, eps, relaxation=relaxation, rng=seed).converged for seed in range(3))


@pytest.mark.parametrize("replicates", [False, True])
@pytest.mark.parametrize("p", [1, 2])
def test_a_large_k_is_shrunk_as_the_theorem_says(p, replicates):
    rows, k, eps = pools.gaussian(20_000, 2), 5000, 0.2
    relaxation = phidesign.relax(rows, k, p, replicates=replicates)
    settings = paper.parameters(2, p, eps / 4)
    wanted = (k - 12 * 2 / settings.gamma - 2 * 2 / settings.kappa) / (1 + eps / 4) / k
    for seed in range(3):
        result = checked(rows, k, p, eps, relaxation=relaxation, rng=seed)
        assert (result.converged, result.roundings) == (True, 1)
        assert result.shrink == pytest.approx(wanted)


def test_weights_that_round_within_k_are_not_shrunk():
    result = checked(pools.gaussian(7, 3), 7, 1, 1e-6, rng=0)
    assert (result.shrink, result.roundings, len(result.indices)) == (1, 1, 7)
    assert "unshrunken" in repr(result)


@pytest.mark.parametrize("p", [0, 1, math.inf])
@pytest.mark.parametrize("name", ["gaussian", "graph", "grid"])
def test_as_many_runs_as_terms_still_estimate_the_model(few_roundings, name, p):
    rows = {
        "gaussian": pools.gaussian(300, 15),
        "graph": pools.complete_graph(30),
        "grid": pools.quadratic(pools.cube(3, 4)),
    }[name]
    result = checked(rows, rows.shape[1], p, 0.01, rng=0)
    assert result.value < math.inf
    assert not result.converged
    assert "short of 1 + 0.01" in repr(result)


def test_a_rounding_that_is_too_large_loses_its_least_useful_runs_step_by_step(monkeypatch):
    monkeypatch.setattr(tuning, "most_roundings", lambda width: 1)
    rows = pools.gaussian(300, 10)
    loose = phidesign.randomized_exchange(rows, 12, 1, 0.01, rng=0)
    result = checked(rows, 12, 1, 0.01, rng=0, trace=True)
    assert result.dropped == len(loose.indices) - 12 > 0
    assert f"less {result.dropped} of its runs" in repr(result)
    trace, kept = result.trace, list(loose.indices)
    assert len(trace) == result.iterations == loose.iterations + result.dropped
    whitener = np.linalg.inv(np.linalg.cholesky((rows.T * result.relaxation.weights) @ rows)).T
    for step in range(loose.iterations, len(trace)):
        kept.remove(going := min(kept, key=lambda run: oracles.value(rows[np.setdiff1d(kept, run)], 1)))
        eigenvalues = np.linalg.svdvals(rows[kept] @ whitener)[::-1] ** 2
        assert (trace.added[step], trace.removed[step], trace.size[step]) == (-1, going, len(kept))
        assert trace.value[step] == pytest.approx(oracles.value(rows[kept], 1))
        assert trace.lambda_min[step] == pytest.approx(eigenvalues[0])
        assert trace.c[step] == pytest.approx(paper.find_c(eigenvalues, result.parameters.alpha))
    assert result.indices.tolist() == kept


def test_a_candidate_that_cannot_be_afforded_does_not_cost_the_others_their_place(few_roundings):
    rows, costs = pools.gaussian(200, 5), np.r_[101, np.ones(199)]
    rows[0] *= 100
    result = checked(rows, None, 0, 0.1, constraints=Budget(costs, 100), rng=0)
    assert result.budget_use[0] >= 0.9 * result.relaxation.weights[1:].sum()


@pytest.mark.parametrize("replicates", [False, True, 2, np.arange(200) % 3])
def test_a_relaxation_is_refused_if_its_rules_were_left_out(few_roundings, replicates):
    rows, budget = pools.gaussian(200, 3), Budget(np.linspace(1, 10, 200), 30)
    for rules in ({"constraints": budget}, {"include": [1, 2]}, {}):
        relaxation = phidesign.relax(rows, 12, 1, replicates=replicates, **rules)
        if "include" not in rules:
            checked(rows, 12, 1, 0.05, relaxation=relaxation, rng=0, **rules)
        if rules:
            with pytest.raises(phidesign.InputError, match="that this call lacks"):
                checked(rows, 12, 1, 0.05, relaxation=relaxation)


@pytest.mark.parametrize("k", [None, 25])
@pytest.mark.parametrize("seed", range(4))
def test_no_budget_is_passed(few_roundings, seed, k):
    rows, rng = pools.gaussian(200, 5, seed), np.random.default_rng(seed)
    costs, limits = [rng.uniform(0.5, 4, 200), rng.exponential(size=200)], (30 + 5 * seed, 12)
    result = checked(rows, k, 1, 0.02, constraints=list(map(Budget, costs, limits)), rng=seed)
    assert result.value < 1.5 * result.relaxation.value
    for cost, limit, use in zip(costs, limits, result.budget_use, strict=True):
        assert cost[result.indices].sum() == pytest.approx(use)
        assert use <= limit


def test_a_budget_that_buys_only_singular_roundings_is_kept_and_reported(few_roundings):
    """The weights are all on the two long rows, and only one of those can be had."""
    rows, costs = np.array([[100.0, 0], [0, 100], [1, 0], [0, 1]]), [2, 2, 1, 1]
    result = checked(rows, None, 1, 0.1, constraints=Budget(costs, 3), rng=0)
    assert result.budget_use[0] <= 3
    assert result.value == math.inf
    assert re.search("singular.*try select", repr(result))


def test_the_trace_and_its_picture_are_of_the_rounding_that_was_kept():
    rows = pools.gaussian(300, 6)
    result = checked(rows, 14, 4, 0.25, rng=1, trace=True)
    assert result.shrink < 1 < result.roundings
    assert len(result.trace) == result.iterations > 0
    assert (result.trace.size[-1], result.trace.value[-1]) == (
        len(result.indices),
        pytest.approx(result.value),
    )
    np.testing.assert_array_equal(checked(rows, 14, 4, 0.25, rng=1).indices, result.indices)
    stored = pickle.loads(pickle.dumps(result))
    assert repr(stored) == repr(result)
    assert stored.plot().axes[0].lines[1].get_ydata()[0] == 1.25


def test_the_least_eps_is_taken(few_roundings):
    assert not checked(pools.gaussian(30, 3), 6, 1, 5e-324, rng=0).converged


def test_bad_arguments_get_a_cure_that_works():
    with pytest.raises(phidesign.InputError, match="one of select's"):
        phidesign.randomized_exchange(pools.gaussian(30, 3), 31, 1, 0.1, at_most_k=True)
    with pytest.raises(phidesign.InputTypeError, match="at_most_k"):
        phidesign.randomized_exchange(pools.gaussian(30, 3), 6, 1, 0.1, at_most_k="yes")


@pytest.mark.parametrize("replicates", [False, True])
def test_the_searchs_shrunken_start_keeps_a_large_design_within_k(replicates):
    rows, k = pools.gaussian(12_000, 3), 6000
    relaxation = phidesign.relax(rows, k, 1, replicates=replicates)
    call = Call(threads=1)
    approximate = randomized_exchange._approximate(posed(rows, k, 1, call, replicates=replicates), relaxation)
    for seed in range(5):
        indices = shrinking.shrunken_start(approximate, seed, call)
        assert 0.9 * k < len(indices) <= k
        assert oracles.value(rows[indices], 1) < 1.13 * relaxation.value
