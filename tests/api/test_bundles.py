"""Bundles, scenarios and `over` beside the other keywords, and in the results."""

import math

import dask.array as da
import numpy as np
import pandas as pd
import phidesign
import pytest
from matplotlib.figure import Figure
from phidesign import GLM, Blocks, Budget, InputError, Nonlinear, Quota, Range, Space

from tests.helpers import oracles, pools

ARRAY = np.random.default_rng(0).standard_normal((9, 2, 3))
SITES = list("kkbbbzzqaaaacc")
TABLE = pd.DataFrame(pools.gaussian(14, 2), columns=["x", "y"], index=np.arange(14)[::-1] * 10).assign(
    site=SITES
)
COSTS = {"k": 1, "b": 2, "z": 1, "q": 1, "a": 9, "c": 2}
BY_SITE = {"model": "x + y", "bundle": "site"}
DOSES = phidesign.grid(x=np.linspace(-4, 4, 17))
SLOPES = [0.5, 1, 1.4, 3]
UNSURE = GLM("x", "binomial", {"Intercept": 0.3, "x": SLOPES})


def value_of(table, p=0):
    return oracles.value(np.c_[np.ones(len(table)), table.x, table.y], p)


def test_a_design_has_whole_bundles_with_their_labels_and_rows():
    design = phidesign.select(TABLE, 2, "A", **BY_SITE, rng=0)
    best = min(value_of(TABLE[TABLE.site.isin([a, b])], 1) for a in COSTS for b in COSTS if a != b)
    assert design.value == pytest.approx(best) == value_of(design.runs, 1)
    assert design.bundles.tolist() == [list(COSTS)[own] for own in design.indices]
    pd.testing.assert_frame_equal(design.runs, TABLE.iloc[np.concatenate(design.members)])
    assert (len(design.counts), len(design.prediction_variance)) == (6, 14)
    assert "2 runs from 6 bundles" in repr(design)
    assert design._repr_html_().count(f"<td>{design.bundles[0]}</td>") == SITES.count(design.bundles[0])


def test_the_column_of_the_bundles_is_no_term():
    assert phidesign.model_matrix(TABLE, "linear", bundle="site").terms == ("Intercept", "x", "y")


def test_every_way_of_giving_bundles_is_the_same():
    design, rows = phidesign.select(ARRAY, 3, rng=0), ARRAY.reshape(18, 3)
    np.testing.assert_array_equal(design.runs, ARRAY[design.indices])
    others = [
        phidesign.select(ARRAY.tolist(), 3, rng=0),
        phidesign.select(da.from_array(ARRAY, chunks=(4, 1, 3)), 3, rng=0),
        phidesign.select(rows, 3, bundle=np.repeat(np.arange(9)[::-1], 2), rng=0),
        phidesign.select(ARRAY.swapaxes(0, 1).reshape(18, 3), 3, bundle=list("abcdefghi") * 2, rng=0),
    ]
    for other in others:
        assert (other.indices.tolist(), other.value) == (design.indices.tolist(), pytest.approx(design.value))


@pytest.mark.parametrize("criterion", ["D", 4, "I"])
def test_bundles_of_one_row_and_one_scenario_change_nothing(criterion):
    rows = pools.gaussian(30, 4)
    plain = phidesign.select(rows, 6, criterion, rng=0, effort=0.1)
    for candidates, keywords in [
        (rows[:, None], {}),
        (rows, {"bundle": np.arange(30)[::-1]}),
        (rows, {"model": GLM(None, "gamma", [[1, 2, 3, 4]], "log")}),
    ]:
        same = phidesign.select(candidates, 6, criterion, **keywords, rng=0, effort=0.1)
        assert (same.indices.tolist(), same.bound) == (plain.indices.tolist(), pytest.approx(plain.bound))


@pytest.mark.parametrize(
    "costs",
    ["cost", COSTS, pd.Series(COSTS).sort_index(), list(COSTS.values()), TABLE.site.map(COSTS).sort_index()],
)
def test_a_cost_is_a_bundles_own(costs):
    design = phidesign.select(
        TABLE.assign(cost=TABLE.site.map(COSTS)), **BY_SITE, constraints=Budget(costs, 7)
    )
    assert (list(design.bundles), design.budget_use) == (list("kbzqc"), (7,))


def test_caps_quotas_and_include_count_bundles():
    rules = {
        "replicates": TABLE.site.map(COSTS),
        "constraints": Quota("site", at_most={"a": 2}),
        "include": ["q"],
    }
    design = phidesign.select(TABLE, 9, **BY_SITE, **rules)
    assert design.counts.tolist() == [1, 2, 1, 1, 2, 2]


def test_labels_that_are_numbers_are_not_mistaken_for_places():
    rows, labels = ARRAY.reshape(18, 3), np.repeat(np.arange(9)[::-1] + 1, 2)
    design = phidesign.select(rows, 3, bundle=labels, rng=0)
    for runs in (design.bundles, design.indices):
        assert phidesign.evaluate(rows, runs, bundle=labels).value == pytest.approx(design.value)
    with pytest.raises(InputError, match=r"those labelled 7.*pandas.Index.*numpy.array"):
        phidesign.select(rows, 3, bundle=labels, include=[2])
    for include, label in ((pd.Index([2]), 2), (np.array([2]), 7)):
        assert list(phidesign.select(rows, 1, bundle=labels, include=include, prior=1).bundles) == [label]
    with pytest.raises(InputError, match=r"from 0 to 8.*pandas.Index"):
        phidesign.evaluate(rows, [9, 1], bundle=labels)


def test_bundles_are_graded_by_index_by_label_and_by_rows():
    design = phidesign.evaluate(TABLE, [1, 1, 4], **BY_SITE, replicates=True)
    for runs in (
        ["a", "b", "b"],
        design.runs,
        design.runs.sample(frac=1, random_state=0),
        design.runs[["x", "y"]],
    ):
        graded = phidesign.evaluate(TABLE, runs, **BY_SITE, replicates=True)
        assert (graded.indices.tolist(), graded.value) == ([1, 1, 4], pytest.approx(value_of(design.runs)))
    partial = phidesign.evaluate(TABLE, design.runs.iloc[3:-1], **BY_SITE)
    assert (partial.indices.tolist(), list(partial.bundles)) == ([-1, 1], ["a", "b"])
    assert partial.value == pytest.approx(value_of(design.runs.iloc[3:-1]))
    runs = np.stack([ARRAY[5], ARRAY[2] * 2, ARRAY[1, ::-1]])
    graded = phidesign.evaluate(ARRAY, runs, existing=ARRAY[:1])
    assert graded.indices.tolist() == [-1, 1, 5]
    assert graded.value == pytest.approx(oracles.value(np.vstack([*runs, ARRAY[0]]), 0))


def test_the_model_matrix_of_an_array_of_bundles_gives_a_designs_information():
    design = phidesign.select(ARRAY, 3, model="linear", rng=0)
    rows = phidesign.model_matrix(ARRAY, "linear", runs=design.runs).rows
    np.testing.assert_allclose(rows.T @ rows, design.information)


def test_a_sweep_of_bundles_never_rises():
    values = phidesign.sweep(
        ARRAY, range(2, 8), "E", model=GLM(None, "poisson", np.eye(3) / 2), rng=0, effort=0.1
    ).values
    assert (np.diff(values) < 0).all()


def weighted(x, slope):
    return np.c_[np.ones(len(x)), x] / np.sqrt(2 + 2 * np.cosh(0.3 + slope * np.asarray(x)))[:, None]


def test_the_efficiency_under_each_scenario_is_beside_that_ones_own_bound():
    design = phidesign.select(DOSES, 6, "A", model=UNSURE, replicates=True, rng=0)
    table, values = design.by_scenario, [oracles.value(weighted(design.runs.x, own), 1) for own in SLOPES]
    bounds = [phidesign.relax(weighted(DOSES.x, own), 6, "A", replicates=True).bound for own in SLOPES]
    np.testing.assert_allclose(table[["x", "probability", "value"]], np.c_[SLOPES, [0.25] * 4, values])
    np.testing.assert_allclose(table.efficiency, np.divide(bounds, values), rtol=2e-3)
    assert design.value == pytest.approx(np.prod(values) ** 0.25)
    typical = weighted(design.runs.x, 1.4)
    np.testing.assert_allclose(design.information, typical.T @ typical)
    assert "for these 4 scenarios" in repr(design)
    assert "for these 4 scenarios" in repr(design.relaxation)
    assert f"lowest at Intercept = 0.3, x = {SLOPES[table.efficiency.argmin()]}" in design.diagnostics()
    panel = design.plot_overview(Figure()).axes[-1]
    np.testing.assert_allclose(panel.collections[0].get_offsets(), table[["x", "efficiency"]])


def test_a_design_that_fails_in_one_scenario_is_singular():
    model = Nonlinear(lambda t, a, b: a * np.maximum(t.x - b, 0) ** 2, {"a": 1, "b": [0, 0.2, 2.2]})
    design = phidesign.evaluate(DOSES, {"x": [1, 2]}, model=model)
    assert (design.value, design.status) == (math.inf, "singular")
    assert "with a = 1, b = 2.2" in design.reason
    assert (design.by_scenario.efficiency > 0).tolist() == [True, True, False]


@pytest.mark.parametrize("count", [1, 2, 8])
def test_over_is_where_i_predicts(count):
    rows, over = pools.gaussian(12, 3), pools.gaussian(count, 3, seed=1) + 1
    chosen = rows[oracles.designs(12, 4, False)]
    best = np.einsum("ia,cab,ib->c", over, np.linalg.inv(chosen.mT @ chosen), over).min() / count
    design = phidesign.select(rows, 4, "I", over=over, prove=True, rng=0)
    assert (design.value, design.status, design.over) == (pytest.approx(best), "optimal", count)


@pytest.mark.parametrize("blocks", [None, Blocks([4, 4])])
def test_over_in_a_space_bounds_every_design_of_a_grid(blocks):
    problem = {
        "model": "quadratic",
        "over": phidesign.grid(a=[1.2, 1.5], b=[0, 0.4, 2]),
        "blocks": blocks,
        "rng": 0,
    }
    design = phidesign.select(Space(a=Range(-1, 1), b=Range(-1, 1)), 8, "I", **problem, effort=0.2)
    levels = np.linspace(-1, 1, 21)
    listed = phidesign.select(
        phidesign.grid(a=levels, b=levels), 8, "I", **problem, replicates=True, effort=0.2
    )
    assert 0.5 * listed.value < design.bound <= design.value < 1.02 * listed.value
    rows = phidesign.model_matrix(phidesign.grid(a=levels, b=levels), "quadratic", runs=problem["over"]).rows
    assert design.value == pytest.approx(np.trace(rows @ np.linalg.solve(design.information, rows.T)) / 6)


@pytest.mark.parametrize("model", ["quadratic", UNSURE])
def test_one_prediction_is_best_made_from_runs_at_that_very_point(model):
    design = phidesign.select(
        Space(x=Range(-4, 4)), 4, "I", model=model, over={"x": [0.123]}, rng=0, effort=0.2
    )
    assert (design.runs.x.tolist(), design.value) == ([0.123] * 4, pytest.approx(0.25))


def test_a_picture_says_where_a_design_for_one_prediction_predicts_nothing():
    design = phidesign.select(DOSES, 1, "I", model="x", over=DOSES[:1])
    assert design.headline.startswith("1 run from")
    assert "infinite for 94%" in design.plot_variance(Figure().subplots()).texts[0].get_text()


def test_noise_in_the_derivatives_adds_no_rank():
    model = Nonlinear(lambda t, a, b: 1e3 + np.exp(a * t.x + b * t.y), [0.3, 0.7])
    on_a_line = {"x": [0.1, 0.5, 0.9], "y": [0.2, 1.0, 1.8]}
    assert phidesign.evaluate(TABLE, on_a_line, model=model, keep="site").status == "singular"


def test_over_reaches_outside_the_span_of_a_wide_pool():
    rows, over = pools.gaussian(12, 60), pools.gaussian(3, 60, seed=1)
    chosen = rows[oracles.designs(12, 2, False)]
    best = np.einsum("ia,cab,ib->c", over, np.linalg.inv(np.eye(60) + chosen.mT @ chosen), over).min() / 3
    design = phidesign.select(rows, 2, "I", over=over, prior=1, rng=0)
    assert design.bound <= design.value == pytest.approx(best)


LINE = Nonlinear(lambda t, a, b: a + b * t.x, [1, 1])


@pytest.mark.parametrize(
    ("candidates", "keywords", "message"),
    [
        (ARRAY, {"prove": True}, "prove=True cannot be used with runs of several rows"),
        (ARRAY, {"bundle": range(9)}, "bundles already"),
        (ARRAY, {"k": 1}, "k = 1 runs of up to 2 independent rows cannot estimate 3 terms.* is 2"),
        (ARRAY - ARRAY.mean(axis=1, keepdims=True), {"k": 2}, "up to 1 independent row cannot .* is 3"),
        (ARRAY, {"k": 12}, "counts bundles, and not rows"),
        (np.where(ARRAY[4, 1, 2] == ARRAY, np.nan, ARRAY), {}, "nan in bundle 4, row 1, column 2"),
        ([ARRAY[0, :1], ARRAY[1] * [[np.inf], [1]]], {}, "inf in bundle 1, row 0, column 0"),
        (ARRAY[:, :, :0], {}, "some bundles, rows and columns"),
        (np.eye(4)[[[0, 1], [0, 2], [0, 3]]], {"k": 2}, "No design of whole runs estimates every term"),
        (TABLE, {"model": "x", "bundle": ["site", "y"]}, "one column's name"),
        (TABLE, {"model": "x", "bundle": "place"}, "no column 'place'"),
        (TABLE, {"model": "x", "bundle": [None, *SITES[1:]]}, "no label for candidate 0"),
        (TABLE, BY_SITE | {"replicates": np.arange(14)}, "bundle 'k' have both 0 and 1"),
        (TABLE, BY_SITE | {"replicates": [1, 2]}, "each of the 6 bundles, or for each of the 14 rows"),
        (DOSES, {"model": UNSURE, "prove": True}, "several guesses"),
        (DOSES, {"model": "x", "over": DOSES}, "Pass criterion='I'"),
        (DOSES, {"model": "x", "criterion": "I", "over": DOSES[:0]}, "over has no rows"),
        (DOSES, {"model": "x", "criterion": "I", "over": {"z": [1]}}, "no column 'x' in over"),
    ],
)
def test_what_is_not_built_is_refused(candidates, keywords, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(candidates, **{"k": 4} | keywords)


def test_the_papers_loop_and_cvxpy_refuse_what_they_cannot_take():
    with pytest.raises(InputError, match="one row each"):
        phidesign.randomized_exchange(ARRAY, 4, 1, 0.5)
    with pytest.raises(InputError, match="one guess"):
        phidesign.relax(DOSES, 4, model=UNSURE, solver="cvxpy")


def test_a_factor_of_a_space_makes_its_bundles():
    """Each site has the doses up to its own number, so the sites with the most doses are best."""
    space = Space(site=[1, 2, 3, 4], x=[0, 1, 2, 3, 4], where="x <= site")
    design = phidesign.select(space, 2, model="x", bundle="site", replicates=False)
    assert design.runs.groupby("site").size().to_dict() == {3: 4, 4: 5}
    rows = np.c_[np.ones(9), design.runs.x]
    assert design.value == pytest.approx(np.linalg.det(rows.T @ rows) ** -0.5)
