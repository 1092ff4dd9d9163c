"""Everything that follows from a design, where blocks, limits, bundles and models are combined.

Each figure is worked out again from the runs alone, by dense algebra.
"""

import functools
import itertools
import math
import pickle
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.special
from matplotlib.figure import Figure
from phidesign import GLM, Blocks, Budget, InputError, Nonlinear, Quota, Range, Space

from tests.helpers.dense_blocks import indicators, inverse_covariance, logistic_power
from tests.helpers.oracles import f_power

QUICK = {"rng": 0, "effort": 0.1}
TABLE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1])
PRICED = TABLE.assign(cost=2 + TABLE.a)
KITS = TABLE.assign(kit=list("ppqrrrstt"))
GUESSES = np.array([[0.3, -0.4, 0.9], [-0.5, 0.8, 0.4]])
THREES, FIXED = Blocks([3] * 4, 0.7), Blocks([3] * 4, math.inf)
LOGISTIC = GLM("a + b", "binomial", GUESSES[0])


def curve(table, level, rate, slope):
    return level + np.exp(rate * table.a) + slope * table.b


class Case(NamedTuple):
    candidates: Any
    keywords: dict
    k: int | None = None

    @property
    def problem(self):
        return {"model": "a + b", "replicates": True} | self.keywords

    def rows(self, table, guess=GUESSES[0]):
        """The gradients of the mean or of the linear predictor, and the readings' weights."""
        a, b, model = table.a.to_numpy(float), table.b.to_numpy(float), self.problem["model"]
        rows = np.column_stack([a**0, a * np.exp(guess[1] * a) if isinstance(model, Nonlinear) else a, b])
        chances = scipy.special.expit(rows @ guess)
        return rows, chances * (1 - chances) if isinstance(model, GLM) else a**0


CASES = {
    "include": Case(TABLE, {"blocks": THREES, "include": pd.DataFrame({"a": [0.5, 0], "b": [0.25, 0]})}),
    "budget": Case(PRICED, {"blocks": THREES, "constraints": Budget("cost", 20)}),
    "quota": Case(TABLE, {"blocks": FIXED, "constraints": Quota("b", at_least=3)}),
    "bundles": Case(KITS, {"blocks": Blocks([2, 3, 2], 0.7), "bundle": "kit"}),
    "nested bundles": Case(KITS, {"blocks": [Blocks([4, 4], 0.4), Blocks([2] * 4)], "bundle": "kit"}),
    "glm": Case(TABLE, {"blocks": THREES, "model": LOGISTIC}),
    "fixed glm": Case(TABLE, {"blocks": FIXED, "model": LOGISTIC}),
    "glm of bundles": Case(KITS, {"blocks": Blocks([2] * 3), "model": LOGISTIC, "bundle": "kit"}),
    "scenarios": Case(TABLE, {"blocks": THREES, "model": GLM("a + b", "binomial", GUESSES)}),
    "nonlinear": Case(TABLE, {"blocks": THREES, "model": Nonlinear(curve, GUESSES[0])}),
    "fixed nonlinear": Case(TABLE, {"blocks": FIXED, "model": Nonlinear(curve, GUESSES[0])}),
    "budget in a space": Case(
        Space(a=Range(-1, 1), b=Range(-1, 1)), {"constraints": Budget(lambda t: 2 + t.a, 13)}, 8
    ),
    "quota in a space": Case(Space(a=Range(-1, 1), b=[-1, 0, 1]), {"constraints": Quota("b", at_least=2)}, 8),
}
every_case = pytest.mark.parametrize("name", CASES)


@functools.cache
def made(name):
    case = CASES[name]
    return phidesign.select(case.candidates, case.k, **case.problem, **QUICK)


def blocks_of_rows(design):
    """A column for each level."""
    heights = [len(rows) for rows in design.members] if design.members else 1
    return design.blocks.reshape(len(design.indices), -1).repeat(heights, axis=0)


def by_rows(design):
    """The layout, with sizes that count readings."""
    levels = zip(design.layout, blocks_of_rows(design).T if design.layout else (), strict=True)
    return [Blocks(np.bincount(blocks), level.ratio) for level, blocks in levels]


def estimated(design):
    """Fixed blocks take the first term."""
    return slice(int(any(level.ratio == math.inf for level in design.layout)), None)


def information(case, design, guess=None):
    typical = design.scenarios.parameters[design.scenarios.typical] if design.scenarios else GUESSES[0]
    rows, weights = case.rows(design.runs, typical if guess is None else guess)
    return rows.T @ inverse_covariance(by_rows(design), weights) @ rows


def covariance(case, design, guess=None):
    kept = estimated(design)
    return np.linalg.inv(information(case, design, guess)[kept, kept])


@every_case
def test_precision_is_that_of_generalised_least_squares(name):
    case, design = CASES[name], made(name)
    kept, expected = estimated(design), covariance(case, design)
    np.testing.assert_allclose(design.information, information(case, design), atol=1e-6)
    np.testing.assert_allclose(design.standard_errors[kept], np.sqrt(expected.diagonal()), rtol=1e-6)
    assert np.isinf(design.standard_errors[0]) == bool(kept.start)
    if not isinstance(case.candidates, Space):
        rows, weights = case.rows(TABLE, GUESSES[design.scenarios.typical if design.scenarios else 0])
        rows = (rows - kept.start * np.average(rows, axis=0, weights=weights))[:, kept]
        variances = weights * np.sum(rows @ expected * rows, axis=1)
        np.testing.assert_allclose(design.prediction_variance, variances, atol=1e-6)


@every_case
def test_degrees_of_freedom_are_ranks(name):
    design = made(name)
    blocks = indicators(by_rows(design)[-1]) if design.layout else np.zeros((len(design.runs), 0))
    treatments = pd.get_dummies(design.runs.groupby(["a", "b"]).ngroup()).to_numpy(float)
    parts = (treatments, CASES[name].rows(design.runs)[0])
    full, fitted = (np.linalg.matrix_rank(np.hstack([part, blocks])) for part in parts)
    assert (design.pure_error_df, design.lack_of_fit_df) == (len(blocks) - full, full - fitted)


@pytest.mark.parametrize("name", [name for name in CASES if "nonlinear" not in name])
def test_aliases_and_power_allow_for_blocks_and_weights(name):
    case, design = CASES[name], made(name)
    guesses = design.scenarios.parameters if design.scenarios else GUESSES
    rows, weights = case.rows(design.runs, guesses[design.scenarios.typical if design.scenarios else 0])
    products = rows.T @ inverse_covariance(by_rows(design), weights) @ (rows[:, 1] * rows[:, 2])
    expected = covariance(case, design) @ products[estimated(design)]
    np.testing.assert_allclose(design.aliases("a * b")["a:b"], expected, atol=1e-9)
    found = design.power(2).loc["b"]
    if not design.scenarios:
        error_df = len(rows) - 2 - (len(design.layout[-1].sizes) if design.layout else 1)
        assert found.power == pytest.approx(f_power(1 / covariance(case, design)[-1, -1], 1, error_df))
        return
    powers = [logistic_power(rows, by_rows(design), np.r_[guess[:2], 1], 2) for guess in guesses]
    assert found.power == pytest.approx(np.mean(powers), abs=0.03)
    assert found.method == "Wald test, within blocks"


@every_case
def test_a_sheet_has_the_runs_in_their_blocks_and_goes_back(name):
    case, design = CASES[name], made(name)
    sheet, columns = design.run_sheet("y", rng=3), ["block", "subblock"][: len(design.layout)]
    assert sheet.run.is_monotonic_increasing
    assert sheet.run.nunique() == len(design.indices)
    assert (sheet.groupby("run")[columns].nunique() == 1).all(axis=None)
    runs = np.column_stack([*([blocks_of_rows(design) + 1] if columns else ()), design.runs[["a", "b"]]])
    assert sorted(sheet[[*columns, "a", "b"]].to_numpy().tolist()) == sorted(runs.tolist())
    filled = sheet.assign(y=np.arange(len(sheet))).sort_values("b")
    back = phidesign.evaluate(case.candidates, filled, k=case.k, **case.problem)
    assert (back.value, back.reason) == (pytest.approx(design.value), None)
    assert back.run_sheet().sort_values("y").reset_index(drop=True).equals(sheet.assign(y=range(len(sheet))))


@pytest.mark.parametrize("name", ["bundles", "nested bundles", "glm of bundles", "nonlinear"])
def test_a_design_or_its_sheet_is_a_first_batch(name):
    case, design = CASES[name], made(name)
    for first in (design, design.run_sheet()):
        both = phidesign.evaluate(case.candidates, design.run_sheet(), existing=first, **case.problem)
        np.testing.assert_allclose(both.information, 2 * information(case, design), atol=1e-6)
        assert both.pure_error_df >= 2 * design.pure_error_df


def test_a_sheet_of_bundles_in_blocks_is_refused_without_them_and_the_cure_counts_bundles():
    design, keywords = made("bundles"), {"model": "a + b", "bundle": "kit", "replicates": True}
    for sheet in (design.run_sheet(), design.run_sheet().drop(columns="run")):
        with pytest.raises(InputError, match=r"Blocks\(\[2\] \+ \[3\] \+ \[2\]"):
            phidesign.evaluate(KITS, sheet, **keywords)
        cured = phidesign.evaluate(KITS, sheet, blocks=design.layout, **keywords)
        assert cured.value == pytest.approx(design.value)


def test_a_sheet_of_an_array_of_bundles_goes_back_into_its_blocks():
    bundles, layout = np.array([[[1, 0], [1, 0]], [[1, 1], [1, -1]], [[1, 2], [1, 0.5]]]), Blocks([2, 2], 3)
    design = phidesign.evaluate(bundles, [0, 1, 2, 0], blocks=layout, replicates=True)
    rows = np.vstack(bundles[[0, 1, 2, 0]])
    expected = rows.T @ inverse_covariance([Blocks([4, 4], 3)], np.ones(8)) @ rows
    both = phidesign.evaluate(bundles, design.run_sheet(), blocks=layout, existing=design, replicates=True)
    np.testing.assert_allclose(design.information, expected)
    np.testing.assert_allclose(both.information, 2 * expected)


def test_copies_of_a_bundle_with_a_repeated_row_stay_in_their_blocks():
    kits = pd.DataFrame({"a": [0, 0, 1, -1, 2, 0.5], "kit": list("ppqqrr")})
    sheet = kits.iloc[[0, 1, 2, 3, 0, 1, 4, 5]].assign(block=[1] * 4 + [2] * 4)
    design = phidesign.evaluate(kits, sheet, model="a", bundle="kit", blocks=Blocks([2, 2]), replicates=True)
    assert (list(design.bundles), design.runs.block.tolist()) == (list("pqpr"), sheet.block.tolist())


def test_the_command_line_writes_bundles_in_their_blocks(run):
    KITS.to_csv("kits.csv", index=False)
    run("select kits.csv --model 'a + b' --bundle kit --blocks 2,2 --seed 0 --response y -o runs.csv")
    runs = pd.read_csv("runs.csv").groupby("run")
    assert sorted(runs.block.agg(set), key=min) == [{1}, {1}, {2}, {2}]
    assert runs.size().tolist() == KITS.kit.value_counts()[runs.kit.first()].tolist()


@every_case
def test_summaries_comparisons_and_pickles_agree(name):
    design = made(name)
    stored, text = pickle.loads(pickle.dumps(design)), design.diagnostics()
    assert (stored.diagnostics(), stored._repr_html_(), repr(stored)) == (
        text,
        design._repr_html_(),
        repr(design),
    )
    assert stored.run_sheet().equals(design.run_sheet())
    assert ("allowing for the blocks" in text) == bool(design.layout)
    assert ("Wald's test" in text) == isinstance(CASES[name].problem["model"], GLM)
    table = phidesign.compare(design, stored).table
    assert table.loc["runs"].tolist() == [len(design.indices)] * 2
    np.testing.assert_allclose(table.filter(like="efficiency", axis=0), 1)


def test_a_comparison_allows_for_each_layout():
    case, design = CASES["glm"], made("glm")
    other = phidesign.evaluate(TABLE, design.runs, **case.problem | {"blocks": Blocks([6, 6], 3)})
    traces = np.array([covariance(case, each).trace() for each in (design, other)])
    table = phidesign.compare(design, other).table
    np.testing.assert_allclose(table.loc["relative efficiency, A"], traces.min() / traces)


def test_limits_hold_and_are_reported():
    assert made("budget").budget_use == (pytest.approx(made("budget").runs.cost.sum()),)
    in_space = made("budget in a space")
    assert in_space.budget_use == (pytest.approx((2 + in_space.runs.a).sum()),)
    assert "budget 0 used" in in_space._repr_html_()
    assert made("quota in a space").run_sheet().b.value_counts().tolist()[2] >= 2
    included = made("include")
    assert included.runs[["a", "b"]][included.indices < 0].to_numpy().tolist() == [[0.5, 0.25]]


def test_each_scenario_has_its_value_and_a_true_efficiency_in_blocks():
    corners, layout = phidesign.grid(a=[-1, 1], b=[-1, 1]), [Blocks([2, 2], 3)]
    case = Case(corners, {"blocks": layout, "model": GLM("a + b", "binomial", GUESSES)})
    design = phidesign.select(corners, **case.problem, **QUICK)
    for guess, found in zip(GUESSES, design.by_scenario.itertuples(), strict=True):
        rows, weights = case.rows(corners, guess)
        every = map(list, itertools.product(range(4), repeat=4))
        best = max(
            np.linalg.det(rows[at].T @ inverse_covariance(layout, weights[at]) @ rows[at]) for at in every
        )
        assert found.value == pytest.approx(np.linalg.det(information(case, design, guess)) ** (-1 / 3))
        assert 0.6 < found.efficiency / (best ** (-1 / 3) / found.value) <= 1 + 1e-9


def test_a_sweep_repeats_the_blocks():
    case = Case(TABLE, {"blocks": Blocks([4], 0.7)})
    sweep = pickle.loads(pickle.dumps(phidesign.sweep(TABLE, [8, 12, 16], **case.problem, **QUICK)))
    assert [line.split()[-1] for line in repr(sweep).splitlines()[1:]] == ["blocks", "2", "3", "4"]
    variances = np.array([covariance(case, design)[1, 1] for design in sweep.designs])
    expected = f_power(1 / variances, 1, [8 - 4, 12 - 5, 16 - 6])
    np.testing.assert_allclose(sweep.power().a, expected)
    assert sweep.smallest(power=expected[1] - 1e-6) is sweep.designs[1]
    np.testing.assert_allclose(sweep.plot_power(Figure().add_subplot()).lines[0].get_ydata(), expected)
    assert sweep.plot(Figure().add_subplot()).lines[0].get_xdata().tolist() == [8, 12, 16]


def test_every_row_of_a_bundle_is_shown_in_its_block(tmp_path, monkeypatch):
    design = made("bundles")
    blocks = blocks_of_rows(design)[:, 0] + 1
    numbers = [int(text.get_text()) for text in design.plot(Figure().add_subplot()).texts]
    assert sorted(numbers) == blocks.tolist()
    rules = design.plot_blocks(Figure().add_subplot()).collections[0].get_segments()
    assert [rule[0, 1] for rule in rules] == (np.flatnonzero(np.diff(blocks)) + 0.5).tolist()
    shown = re.findall(r"<tr><td>\d+</td><td>(\d+)</td>", design._repr_html_())
    assert list(map(int, shown)) == blocks.tolist()
    monkeypatch.setattr("phidesign._results.report._drawings", lambda *_: ())
    for seed in range(4):
        design.report(tmp_path / "report.html", rng=seed)
        rows = (
            (tmp_path / "report.html").read_text("utf-8").split('<table class="sheet')[1].split("</table>")[0]
        )
        ruled = [place for place, row in enumerate(rows.split("<tr")[2:]) if row.startswith(" class")]
        assert ruled == (np.flatnonzero(np.diff(design.run_sheet(rng=seed).block)) + 1).tolist()


@pytest.mark.slow
@every_case
def test_every_picture_is_drawn(name, tmp_path):
    design = made(name)
    design.report(tmp_path / "report.html")
    count = 4 + bool(design.layout) + ("nonlinear" not in name) + (name == "scenarios")
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == count
    assert all(ax.has_data() for ax in design.plot_overview(Figure()).axes)
