"""The bound that knows the rank."""

import math

import numpy as np
import phidesign
import pytest

from tests.helpers import bundled, mixed, pools, proofs

ROWS = pools.gaussian(2000, 40)


@pytest.mark.parametrize("prior", [0.001, 0.03, 1])
def test_few_runs_are_certified_closely(prior):
    design = phidesign.select(ROWS, 10, prior=prior, rng=0)
    assert (design.proof.argument, design.proof.nodes) == ("rank", 0)
    assert design.relaxation.bound / design.value < 0.2
    assert design.efficiency > 0.98
    assert phidesign.evaluate(ROWS, design.indices, prior=prior).bound >= design.bound


def test_it_is_never_above_the_best_design():
    rng, ranked = np.random.default_rng(0), 0
    for case in (proofs.few_runs(rng) for _ in range(80)):
        if case.designs(30_000) is None or case.optimum == math.inf:
            continue
        counts = case.designs()[np.argmin(case.values(case.designs()))]
        runs = np.repeat(np.arange(len(counts)), counts)
        graded = phidesign.evaluate(case.rows, runs, case.criterion, k=case.k, **case.keywords)
        assert graded.relaxation.bound <= graded.bound <= case.optimum * (1 + 1e-9)
        ranked += graded.proof.argument == "rank"
    assert ranked > 25


def ranked_bundles(seeds):
    """For each design that has the rank bound, whether it has several scenarios."""
    for seed in seeds:
        case = bundled.generated(seed, proofs.few_runs(np.random.default_rng([seed, 3])))
        if case.rules.designs(3000) is None or case.optimum == math.inf:
            continue
        design = case.call(phidesign.select, rng=seed, effort=0.02)
        assert design.bound <= case.optimum * (1 + 1e-9), seed
        if design.proof.argument != "rank":
            continue
        if len(case.parts) > 1:
            each = design.by_scenario
            best = case.values(case.rules.designs()).min(axis=1)
            assert (each.value * each.efficiency <= best * (1 + 1e-9)).all(), seed
        yield len(case.parts) > 1


def test_nor_with_bundles_and_scenarios():
    several = list(ranked_bundles(range(60)))
    assert min(several.count(True), several.count(False)) >= 5


@pytest.mark.parametrize("scenarios", [1, 6])
@pytest.mark.parametrize("criterion", ["D", "A", "I"])
def test_few_bundles_are_certified_closely(criterion, scenarios):
    model = phidesign.GLM(None, "binomial", pools.gaussian(scenarios, 40) / 10)
    design = phidesign.select(
        ROWS[:600].reshape(200, 3, 40), 4, criterion, model=model, prior=0.01, rng=0, effort=0.1
    )
    assert min(design.efficiency, design.by_scenario.efficiency.min()) > 0.9
    assert design.relaxation.bound / design.value < 0.2


@pytest.mark.parametrize("p", [0, 0.5, 1, 4, math.inf])
def test_it_is_exact_for_orthogonal_rows(p):
    """The longest k are the best, and no weights of rank k do better than they do."""
    lengths = np.linspace(1, 1.2, 9)
    graded = phidesign.evaluate(np.diag(lengths), [6, 7, 8], p, prior=0.5)
    exact = mixed.power_mean(1 / (0.5 + lengths**2 * (np.arange(9) > 5)), p)
    assert exact * 0.998 < graded.bound <= exact


def test_it_is_the_optimum_of_its_relaxation():
    """With i eigenvalues kept, that is a function of weights on two rows, which a fine grid minimises."""
    rows = np.array([[3, 0, 0], [0, 1, 0], [0, 0.6, 0.7]])
    weights = np.array([(1, share, 1 - share) for share in np.linspace(0, 1, 201)])
    excess = np.linalg.eigvalsh(np.einsum("ci,ia,ib->cab", weights, rows, rows))
    best = ((1 + excess[:, 2]) * (1 + excess[:, :2].sum(axis=1))).max() ** (-1 / 3)
    assert phidesign.evaluate(rows, [0, 2], prior=1).bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("p", [0.5, 1, 4, math.inf])
def test_under_any_prior_long_runs_at_best_remove_the_largest_variances(p):
    prior = np.array([0.1, 0.2, 0.4, 0.8, 1.6])
    graded = phidesign.evaluate(1e4 * np.eye(5), [0, 1], p, prior=prior)
    assert graded.bound == pytest.approx(mixed.power_mean(np.array([0, 0, *1 / prior[2:]]), p), rel=1e-7)
    assert graded.bound <= graded.value


def test_the_mean_variance_of_few_runs_is_certified():
    design = phidesign.select(ROWS, 10, "I", prior=0.01, rng=0)
    assert design.efficiency > 0.9 > 50 * design.relaxation.bound / design.value


def test_earlier_runs_of_low_rank_serve_as_a_base_for_d():
    rows = pools.gaussian(300, 12)
    design = phidesign.select(rows, 5, existing=pools.gaussian(8, 12, seed=1), rng=0)
    assert design.proof.argument == "rank"
    assert design.efficiency > 1.3 * design.relaxation.bound / design.value


def test_with_as_many_runs_as_terms_the_bound_is_the_relaxations():
    design = phidesign.select(ROWS[:100, :6], 6, prior=0.01, include=[0, 1, 2, 3], rng=0, effort=0.2)
    assert (design.proof.argument, design.bound) == ("relaxation", design.relaxation.bound)


def test_eps_is_judged_by_it():
    design = phidesign.select(ROWS, 10, prior=0.01, eps=0.05, rng=0)
    assert design.status == "within_eps"
