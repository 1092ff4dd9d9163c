"""Budgets, quotas and blocks in spaces that are too large to list, against fine grids and closed forms."""

import math

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.optimize
from phidesign import GLM, Blocks, Budget, Nonlinear, Quota, Range, Space

from tests.helpers import limited_spaces

UNIT = Space(x=Range(0, 1))
PAIRS = Blocks([2] * 3, math.inf)
PLAIN = [
    ["budget"],
    ["quota"],
    ["budget", "quota", "steps"],
    ["budget", "hard", "include"],
    ["quota", "fixed", "glm"],
]
SLOW = [
    *([limit, other] for limit in ("budget", "quota") for other in ("random", "include", "glm", "nonlinear")),
    *([blocks, other] for blocks in ("hard", "fixed") for other in ("include", "glm", "nonlinear")),
    ["budget", "where", "A"],
    ["budget", "nested", "I"],
    ["budget", "scenarios"],
    ["quota", "hard", "E"],
]


def select(space, k=None, **keywords):
    return phidesign.select(space, k, **keywords, effort=0.1, rng=0, threads=1)


@pytest.mark.parametrize(
    "features", [*PLAIN, *(pytest.param(features, marks=pytest.mark.slow) for features in SLOW)], ids="+".join
)
def test_a_design_is_as_good_as_one_from_a_fine_grid(features):
    case = limited_spaces.generated(features, 0)
    design, ratio = case.check(0, 0.2)
    assert ratio <= 1.002
    graded = phidesign.evaluate(case.space, design.runs, **case.keywords, threads=1)
    assert graded.status != "infeasible", graded.reason
    assert graded.value == pytest.approx(design.value, rel=case.slack)
    assert graded.bound <= design.value / max(ratio, 1) * (1 + case.slack)


@pytest.mark.parametrize(
    "features",
    [
        ["budget", "quota"],
        *(
            pytest.param(features, marks=pytest.mark.slow)
            for features in (["budget", "A"], ["quota", "I"], ["budget", "include"], ["budget", "prior", "E"])
        ),
    ],
    ids="+".join,
)
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_bound_is_just_below_the_best_weights_on_a_fine_grid(features):
    """Among so many like points, Clarabel may stop at its reduced tolerance of 5e-5."""
    case = limited_spaces.generated(features, 1)
    weights = case.relaxed_on_the_grid()
    relaxation = phidesign.relax(case.space, **case.keywords, tol=1e-3, threads=1)
    assert 0.98 * weights <= relaxation.bound <= weights * (1 + 1e-4)
    assert relaxation.value <= weights * (1 + 2e-3)
    assert case.select(rng=0, effort=0.05).bound <= weights * (1 + 1e-4)
    for rule in case.keywords["constraints"]:
        if isinstance(rule, Budget):
            assert relaxation.weights @ case.cost(relaxation.points) <= rule.limit * (1 + 1e-6)


@pytest.mark.parametrize("costs", ["1 + 3*x", lambda table: 1 + 3 * table.x], ids=["text", "function"])
def test_a_line_spends_half_of_a_budget_at_each_end(costs):
    """det Y = n₀ n₁, with n₀ + 4 n₁ = 24."""
    design = select(UNIT, model="x", constraints=[Budget(costs, 24)])
    assert sorted(design.runs.x) == [0] * 12 + [1] * 3
    assert design.value == pytest.approx(1 / 6)
    assert 0.99 / 6 <= design.bound <= (1 + 1e-9) / 6


def test_what_is_left_of_a_budget_buys_a_run_inside_the_range():
    """det Y = 10 Σx² − (Σx)². Whole runs reach Σx² = 2.25, and fractions of them 2.5."""
    keywords = {"model": "x", "constraints": [Budget("x", 2.5)]}
    design = select(UNIT, 10, **keywords)
    assert sorted(design.runs.x) == pytest.approx([0] * 7 + [0.5, 1, 1], abs=1e-4)
    assert design.value == pytest.approx(16.25**-0.5, rel=1e-4)
    assert phidesign.relax(UNIT, 10, **keywords, tol=1e-4).bound == pytest.approx(18.75**-0.5, rel=2e-4)


def test_a_quota_on_a_category():
    """det Y = n_p n_q Σx², if x is balanced within each level."""
    space = Space(x=Range(-1, 1), kind=["p", "q"])
    design = select(space, 12, model="x + kind", constraints=[Quota("kind", at_most={"q": 2})])
    assert (design.runs.kind == "q").sum() == 2
    assert design.value == pytest.approx(240 ** (-1 / 3))
    assert design.efficiency > 0.99


@pytest.mark.parametrize(
    "limit",
    [{"constraints": [Budget("x", 2.5)]}, {"include": pd.DataFrame({"x": [0.5]})}],
    ids=["budget", "include"],
)
def test_a_limit_shortens_one_fixed_pair(limit):
    """A pair tells Δx² / 2 about the slope, so the best have Δx = 1, 1 and 1/2."""
    design = select(UNIT, model="x", blocks=PAIRS, **limit)
    spans = np.abs(np.diff(design.runs.x.to_numpy().reshape(3, 2)))[:, 0]
    assert sorted(spans) == pytest.approx([0.5, 1, 1], abs=1e-4)
    assert design.value == pytest.approx(8 / 9, rel=1e-4)


def test_counts_in_fixed_pairs():
    """With the mean exp(−x), the pair (0, x) tells x² / (1 + eˣ) about the slope."""
    best = scipy.optimize.minimize_scalar(lambda x: (1 + math.exp(x)) / x**2, bounds=(1, 4))
    design = select(Space(x=Range(0, 6)), model=GLM("x", "poisson", [0, -1]), blocks=PAIRS)
    assert np.sort(design.runs.x.to_numpy().reshape(3, 2)) == pytest.approx(
        np.tile([0, best.x], (3, 1)), abs=0.02
    )
    assert design.value == pytest.approx(best.fun / 3, rel=1e-4)


def test_a_decay_shares_a_budget_of_time_equally():
    """A run tells x² exp(−2x) about the rate. It would be at x = 1, and four at 1/2 beat three at 2/3."""
    decay = Nonlinear(lambda table, rate: np.exp(-rate * table.x), {"rate": 1})
    design = select(Space(x=Range(0, 3)), 4, model=decay, constraints=[Budget("x", 2)])
    assert design.runs.x.to_numpy() == pytest.approx([0.5] * 4, abs=0.02)
    assert design.value == pytest.approx(math.e, rel=1e-3)
    assert design.runs.x.sum() <= 2 * (1 + 1e-12)


def test_evaluate_names_the_limit_that_runs_in_a_space_break():
    space, runs = (
        Space(x=Range(0, 1), kind=["p", "q"]),
        pd.DataFrame({"x": [0, 1, 0.7, 0], "kind": list("ppqq")}),
    )
    for rule, word in ((Budget("x", 1.6), "budget"), (Quota("kind", at_most={"q": 1}), "quota")):
        graded = phidesign.evaluate(space, runs, k=4, model="x + kind", constraints=[rule])
        assert graded.status == "infeasible"
        assert word in graded.reason.lower()


MANY = phidesign.Space({"x": phidesign.Range(0, 1)} | {f"f{place}": ["L", "H"] for place in range(16)})
BRIEF = {"model": "linear", "effort": 0.1, "rng": 0, "threads": 1}


@pytest.mark.parametrize(
    "cost",
    [
        lambda t: 1 + 10 * (t.f15 == "H"),
        lambda t: t.f15.map({"L": 1, "H": 11}).astype(float) + t.x,
        lambda t: 1 + 5 * t[["f0", "f15"]].isin(["H"]).sum(axis=1),
    ],
)
def test_a_cost_may_read_any_of_many_categories(cost):
    design = phidesign.select(MANY, 20, constraints=phidesign.Budget(cost, 70), **BRIEF)
    assert design.budget_use[0] == pytest.approx(cost(design.runs).sum())
    assert design.budget_use[0] <= 70 + 1e-9


def test_each_of_many_categories_may_have_a_quota():
    names = list(MANY.factors)[1:]
    quotas = [phidesign.Quota(name, at_most={"H": 7}) for name in names]
    design = phidesign.select(MANY, 20, constraints=quotas, **BRIEF)
    assert (design.runs[names] == "H").sum().max() == 7


@pytest.mark.parametrize(
    "limit",
    [
        phidesign.Budget(lambda t: 1 + 5 * (t.x == 0.3), 70),
        phidesign.Budget(lambda t: np.where(t.x != 0.3, 2, 0), 70),
        phidesign.Budget(lambda t: 1 + t.x.isin([0.3]), 70),
        phidesign.Budget(lambda t: 1 + (t.x.astype(str) == "0.3"), 70),
        phidesign.Budget(lambda t: (t.filter(like="f") == "H").sum(axis=1), 200),
        phidesign.Quota(lambda t: t.x == 0, at_least=1),
    ],
)
def test_a_limit_that_has_no_form_is_refused_and_not_misread(limit):
    with pytest.raises(phidesign.InputError, match="too intricate"):
        phidesign.select(MANY, 20, constraints=limit, **BRIEF)


def test_a_cost_may_single_out_one_step_of_a_long_range():
    def cost(table):
        return 1 + table.b / 100 + 5 * (table.a == 100)

    space = phidesign.Space({name: phidesign.Range(0, 100, 1) for name in "abcd"})
    design = phidesign.select(space, 8, constraints=phidesign.Budget(cost, 13), **BRIEF)
    assert (cost(design.runs).sum() <= 13, design.runs.a.max()) == (True, 99)
    assert design.bound <= design.value


@pytest.mark.parametrize("step", [None, 0.1])
def test_a_budget_that_affords_only_a_small_step_of_a_hard_factor(step):
    """It pays for one plot at a = 1, and no more."""
    space = phidesign.Space(a=phidesign.Range(0, 10, step), b=phidesign.Range(0, 10, 1))
    limits = {"blocks": phidesign.Blocks([8] * 4, hard="a"), "constraints": phidesign.Budget("a", 8)}
    design = phidesign.select(space, **limits, **BRIEF | {"effort": 1})
    assert sorted(design.runs.a) == pytest.approx([0] * 24 + [1] * 8, abs=0.01)


def test_a_budget_that_leaves_a_range_almost_no_room():
    space = phidesign.Space(temp=phidesign.Range(150, 200), time=phidesign.Range(10, 40), kind=list("ABC"))
    design = phidesign.select(
        space, 12, constraints=phidesign.Budget("time", 121), **BRIEF | {"model": "quadratic"}
    )
    assert (design.runs.time.sum() <= 121 + 1e-9, design.runs.time.nunique() >= 3) == (True, True)
    assert design.bound <= design.value < np.inf
