"""Each keyword on problems whose answer is known, or that are too large for a working set to hold."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Budget, Quota

from tests.helpers import mixed, pools

ROWS = pools.gaussian(3000, 6)
COSTS = np.random.default_rng(0).lognormal(0, 0.7, (2, 3000))
GROUPS = np.arange(3000) % 7
LARGE = {
    "budgets": (None, {"constraints": [Budget(COSTS[0], 9), Budget(COSTS[1], 11)], "replicates": 3}),
    "exact quota": (14, {"constraints": [Quota(GROUPS, at_least=2)], "include": np.array([5, 6])}),
    "many groups": (20, {"constraints": [Quota(np.arange(3000) // 43, at_most=1), Budget(COSTS[0], 12)]}),
    "singular target": (
        8,
        {"target": ROWS[:2].T * 1.0, "replicates": True, "constraints": [Quota(GROUPS, at_most=5)]},
    ),
    "caps and prior": (4, {"replicates": GROUPS % 3, "prior": np.arange(6.0), "existing": ROWS[:1] * 2}),
}


@pytest.mark.slow
@pytest.mark.parametrize("p", [0, 2.5, math.inf])
@pytest.mark.parametrize("name", LARGE)
def test_a_large_pool_gets_a_feasible_design_and_a_tight_certificate(name, p):
    k, keywords = LARGE[name]
    case = mixed.Case(ROWS, k, p, keywords)
    relaxation = phidesign.relax(ROWS, k, p, **keywords)
    assert case.allows(relaxation.weights, slack=1e-8)
    assert case.values(relaxation.weights[None], 1e-15)[0] < case.proven_bound(relaxation.certificate) * (
        1 + 1e-5
    )
    design = phidesign.select(ROWS, k, p, **keywords, rng=0, effort=0.3)
    assert case.allows(design.counts)
    assert design.relaxation.bound <= relaxation.value <= design.value * (1 + 1e-6)


def test_one_seed_gives_one_constrained_design_on_any_number_of_threads():
    k, keywords = LARGE["budgets"]
    designs = [phidesign.select(ROWS, k, "A", **keywords, rng=1, threads=threads) for threads in (1, 3)]
    np.testing.assert_array_equal(designs[0].indices, designs[1].indices)


@pytest.mark.parametrize("name", LARGE)
def test_a_call_cut_short_still_gives_a_feasible_design(name):
    k, keywords = LARGE[name]
    design = phidesign.select(ROWS, k, **keywords, time_limit=1e-6, rng=0)
    assert mixed.Case(ROWS, k, 0, keywords).allows(design.counts)
    assert design.bound <= design.value < math.inf


@pytest.mark.parametrize(("limit", "expected"), [(10, [0]), (12, [1, 2, 3, 4])])
def test_one_dear_run_is_traded_for_several_cheap_ones_and_back(limit, expected):
    rows = np.sqrt([[10], [2.9], [2.9], [2.9], [2.9]])
    assert (
        phidesign.select(rows, constraints=[Budget([10, 3, 3, 3, 3], limit)], rng=0).indices.tolist()
        == expected
    )


def test_costs_that_reach_the_limit_only_by_rounding_are_affordable():
    assert len(phidesign.select(ROWS[:9, :3], constraints=Budget([0.1] * 9, 0.3), rng=0).indices) == 3


def test_crossed_quotas_leave_no_single_swap_and_still_give_a_latin_square():
    cells = np.indices((4, 4, 4)).reshape(3, -1)
    quotas = [Quota(4 * cells[a] + cells[b], at_most=1) for a, b in ((0, 1), (0, 2), (1, 2))]
    design = phidesign.select(pools.gaussian(64, 5), 16, constraints=quotas, rng=0)
    assert all(len(set(quota.groups[design.indices])) == 16 for quota in quotas)


def test_a_design_may_have_nothing_left_to_choose():
    settled = phidesign.select(ROWS[:20], 7, include=range(7), rng=0)
    assert (settled.indices.tolist(), settled.status) == (list(range(7)), "optimal")
    spent = phidesign.select(ROWS[:20], include=range(7), constraints=[Budget(np.ones(20), 7)], rng=0)
    assert (spent.indices.tolist(), spent.status) == (list(range(7)), "optimal")
    assert spent.relaxation.weights.tolist() == [1] * 7 + [0] * 13
    for limit in (0, 0.5):
        nothing = phidesign.select(ROWS[:20], prior=2, constraints=[Budget(np.ones(20), limit)], rng=0)
        assert (len(nothing.indices), nothing.value) == (0, pytest.approx(0.5))


@pytest.mark.parametrize("prior", [1e-3, 1e-7, 1e-14])
def test_a_faint_prior_with_fewer_runs_than_terms_gives_the_largest_volume(prior):
    triples = ROWS[np.array(list(combinations(range(40), 3)))]
    best = np.linalg.det(triples @ triples.transpose(0, 2, 1) + prior * np.eye(3)).max()
    assert phidesign.select(ROWS[:40], 3, prior=prior, rng=0).value == pytest.approx(
        (best * prior**3) ** (-1 / 6)
    )


def test_a_design_made_elsewhere_can_be_extended():
    earlier = pools.linear(np.array([[0.3, -0.2], [0.3, -0.2], [1, 1]]))
    design = phidesign.select(pools.linear(pools.cube(2, 2)), 3, existing=earlier, rng=0)
    assert design.indices.tolist() == [0, 1, 2]
    assert np.linalg.det(design.information) == pytest.approx(100.16)


@pytest.mark.parametrize("effort", [0.01, 1, 5])
def test_rounding_noise_does_not_let_a_singular_design_win(effort):
    rows = pools.quadratic(pools.cube(3, 2))
    assert phidesign.select(rows, 6, "i", replicates=True, effort=effort, rng=0).value == pytest.approx(
        1.416667
    )


def test_too_few_runs_for_the_mean_prediction_variance():
    with pytest.raises(phidesign.InputError, match=r"k = 5 runs cannot estimate 6 terms.*works is 6"):
        phidesign.select(pools.quadratic(pools.cube(3, 2)), 5, "I")


def test_a_change_of_columns_leaves_the_mean_prediction_variance_alone():
    changed = ROWS @ (pools.gaussian(6, 6, seed=1) * np.geomspace(1e-6, 1e6, 6))
    assert phidesign.relax(changed, 9, "I").value == pytest.approx(
        phidesign.relax(ROWS, 9, "I").value, rel=2e-6
    )


def test_the_slope_of_a_parabola_needs_only_the_two_ends():
    rows = np.vander(np.linspace(-1, 1, 201), 3, increasing=True)
    design = phidesign.select(rows, 2, target=[0, 1, 0], rng=0)
    assert (design.indices.tolist(), design.value, design.status) == ([0, 200], pytest.approx(0.5), "optimal")
    relaxation = phidesign.relax(rows, 1, target=[0, 1, 0], replicates=True)
    assert np.flatnonzero(relaxation.weights).tolist() == [0, 200]


def test_the_leading_coefficient_is_best_estimated_at_chebyshevs_points():
    rows = np.vander(np.linspace(-1, 1, 201), 4, increasing=True)
    relaxation = phidesign.relax(rows, 1, target=[0, 0, 0, 1], replicates=True)
    assert relaxation.value == pytest.approx(16, rel=1e-6)
    np.testing.assert_allclose(relaxation.weights[[0, 50, 150, 200]], np.array([1, 2, 2, 1]) / 6, atol=1e-3)


def test_a_contrast_is_estimable_though_the_columns_are_dependent():
    rows = np.column_stack([np.ones(3), np.eye(3)])
    design = phidesign.select(rows, 6, target=[0, 1, -1, 0], replicates=True, rng=0)
    assert (design.counts.tolist(), design.value) == ([3, 3, 0], pytest.approx(2 / 3))


@pytest.mark.parametrize("p", [0, 1, math.inf])
def test_a_graphs_incidence_rows_work_as_they_are(p):
    tails, heads = np.triu_indices(10, 1)
    edges = np.eye(10)[tails] - np.eye(10)[heads]
    design = phidesign.select(edges, 15, p, on_singular="project", rng=0)
    petersen = {0: 20_000 ** (-1 / 9), 1: 3.3 / 9, math.inf: 0.5}[p]
    assert design.value <= petersen * (1 + 1e-9)
    assert design.bound == pytest.approx(phidesign.relax(pools.complete_graph(10), 15, p).value, rel=0.02)
    resistances = np.sum(edges @ np.linalg.pinv(design.information) * edges, axis=1)
    np.testing.assert_allclose(design.prediction_variance, resistances)


def test_constant_columns_are_projected_away_in_runs_off_the_grid_too():
    rows = np.insert(ROWS[:50], 2, 0, axis=1)
    runs = np.insert(ROWS[60:70], 2, 5, axis=1)
    graded = phidesign.evaluate(rows, runs, "A", on_singular="project")
    assert graded.value == pytest.approx(phidesign.evaluate(ROWS[:50], ROWS[60:70], "A").value)


def test_names_stand_for_columns_and_terms():
    table = pd.DataFrame(ROWS[:40, :3], columns=["a", "b", "c"]).assign(
        cost=COSTS[0, :40], site=list("xy") * 20
    )
    named = [Budget("cost", 5), Quota("site", at_least={"x": 4})]
    design = phidesign.select(table, 6, constraints=named, target=["c", "a"], existing=table[:1], rng=0)
    arrays = [Budget(COSTS[0, :40], 5), Quota(np.arange(40) % 2, at_least={0: 4})]
    same = phidesign.select(
        ROWS[:40, :3], 6, constraints=arrays, target=np.eye(3)[:, [2, 0]], existing=ROWS[:1, :3], rng=0
    )
    assert (design.terms, design.value) == (("a", "b", "c"), pytest.approx(same.value))
    assert design.budget_use == pytest.approx([design.runs.cost.sum()])


@pytest.mark.parametrize("k", [None, 30])
def test_the_papers_loop_takes_budgets_and_reports_their_use(k):
    budgets = [Budget(COSTS[0], 20), Budget(COSTS[1], 25)]
    results = [phidesign.randomized_exchange(ROWS, k, 2, 0.1, constraints=budgets, rng=0)]
    results += [
        phidesign.randomized_exchange(
            ROWS, k, 2, 0.1, constraints=budgets, relaxation=results[0].relaxation, rng=seed
        )
        for seed in range(1, 20)
    ]
    for result in results:
        assert result.value <= 1.1 * result.relaxation.value
        assert result.budget_use == pytest.approx(COSTS[:, result.indices].sum(axis=1))
    np.testing.assert_allclose(
        np.median([result.budget_use for result in results], axis=0), [20, 25], rtol=0.15
    )


@pytest.mark.parametrize(
    "keywords", [{}, {"replicates": True}, {"constraints": [Quota(GROUPS[:400], at_most=3)]}]
)
def test_a_sweep_gives_falling_values_and_true_bounds(keywords):
    rows = ROWS[:400]
    sizes = phidesign.sweep(rows, [12, 6, 7, 20, 7], "A", **keywords, rng=0, effort=0.3)
    assert sizes.ks.tolist() == [6, 7, 12, 20]
    assert (np.diff(sizes.values) < 0).all()
    relaxed = [phidesign.relax(rows, k, "A", **keywords).value for k in sizes.ks]
    assert (sizes.bounds <= relaxed).all()
    np.testing.assert_allclose(sizes.bounds, relaxed, rtol=0.02)
    assert sizes.smallest(sizes.values[1]) is sizes.designs[1]
    assert sizes.smallest(sizes.bounds[-1] / 2) is None
