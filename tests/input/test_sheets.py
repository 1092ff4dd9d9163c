"""Sheets from the bench and from other programs: their blocks, their bookkeeping and their failed runs."""

import ast
import json
import math
import re
import warnings

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import Blocks, InputError, PhiDesignWarning, Range, Space

SQUARE = phidesign.grid(oven=[-1, 0, 1], time=[-1, 0, 1])
CUBE = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])
PLOTS = np.repeat([1, 2, 3, 4], 3)
SPLIT = pd.DataFrame(
    {"oven": np.repeat([-1, 1, 1, -1], 3), "time": [-1, 1, 1, -1, -1, 1, -1, 1, 1, -1, -1, 1]}
)
LINEAR = {"model": "linear", "replicates": True}
FACTORS = "--factor oven=-1,0,1 --factor time=-1,0,1 --model linear"


def information(runs, *levels):
    """Xᵀ V⁻¹ X for the linear model, with a variance ratio of 1 at each level."""
    rows = np.c_[np.ones(len(runs)), runs[["oven", "time"]]]
    covariance = np.eye(len(runs)) + sum(np.equal.outer(level, level) for level in map(np.asarray, levels))
    return rows.T @ np.linalg.solve(covariance, rows)


def d_value(matrix):
    return np.linalg.det(matrix) ** (-1 / len(matrix))


def shuffled(table):
    return table.sample(frac=1, random_state=1).reset_index(drop=True)


def advised(error):
    """The blocks of a cure, as Python makes them."""
    return eval(
        re.search(r"blocks=(.*?\)\]?)(?:, with| or other|\. To)", str(error.value))[1], {"Blocks": Blocks}
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"Block1": PLOTS},
        {"block": PLOTS, "run": range(1, 13)},
        {"Blocks": 1, "WP": PLOTS},
        {"Whole Plots": [f"plot {plot}" for plot in PLOTS]},
        {"Random Block": PLOTS},
        {"whole_plot": PLOTS, "Subplot": [1, 2, 3] * 4},
        {"Std": range(1, 13), "Group": PLOTS},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_a_column_names_the_blocks_in_any_order_and_is_never_ignored(run, columns):
    sheet, expected = shuffled(SPLIT.assign(**columns)), d_value(information(SPLIT, PLOTS))
    with pytest.raises(InputError, match="The runs are in blocks") as error:
        phidesign.evaluate(SQUARE, sheet, **LINEAR)
    assert advised(error) == Blocks([3] * 4, hard="oven")
    for runs in (sheet, pl.from_pandas(sheet), sheet.to_dict("list")):
        design = phidesign.evaluate(SQUARE, runs, blocks=advised(error), **LINEAR)
        assert (design.value, design.reason) == (pytest.approx(expected), None)
    assert expected == pytest.approx(0.216166, abs=1e-6)
    sheet.to_csv("runs.csv", index=False)
    flags = re.search("Pass (.*?), with", run(f"evaluate runs.csv {FACTORS}", 2).stderr)[1]
    assert json.loads(run(f"evaluate runs.csv {FACTORS} {flags} --json").stdout)["value"] == pytest.approx(
        expected
    )


def test_a_sheet_in_fixed_blocks_may_be_its_own_candidates(run):
    sheet = CUBE.assign(Blocks=[4, 2, 3, 1, 1, 3, 2, 4], CenterPt=1, StdOrder=[7, 3, 5, 1, 2, 6, 4, 8])
    sheet.to_csv("runs.csv", index=False)
    for candidates, keep in (
        (CUBE, ()),
        (sheet, ["Blocks", "CenterPt", "StdOrder"]),
        (Space(CUBE.iloc[[0, 7]].to_dict("list")), ()),
    ):
        options = {"model": "linear", "keep": keep}
        assert phidesign.evaluate(
            candidates, sheet, blocks=Blocks([2] * 4, math.inf), **options
        ).value == pytest.approx(1 / 8)
        with pytest.raises(InputError, match="in blocks, by column 'Blocks'"):
            phidesign.evaluate(candidates, sheet, **options)
    line = "evaluate runs.csv --candidates runs.csv --model linear --keep Blocks,CenterPt,StdOrder --json"
    assert "--blocks 4x2" in run(line, 2).stderr
    assert json.loads(run(f"{line} --blocks 4x2 --variance-ratio inf").stdout)["value"] == pytest.approx(
        1 / 8
    )


def test_a_factor_or_a_trait_of_the_candidates_is_no_block():
    factor = phidesign.grid(WP=[1, 2], x=[0, 1])
    assert phidesign.evaluate(factor, factor, model="linear").value == pytest.approx(1 / 4)
    fields = CUBE.assign(block=["north", "south"] * 4)
    assert not phidesign.evaluate(fields, fields[1:], model="linear", keep="block").layout


def test_other_blocks_than_the_sheets_are_refused_and_so_is_a_level_left_out(run):
    sheet = shuffled(SPLIT.assign(Block1=(PLOTS + 1) // 2, Block2=2 - PLOTS % 2))
    with pytest.raises(InputError, match="not those that were given") as error:
        phidesign.evaluate(SQUARE, sheet, blocks=Blocks([6, 6]), **LINEAR)
    expected = information(SPLIT, (PLOTS + 1) // 2, PLOTS)
    design = phidesign.evaluate(SQUARE, sheet, blocks=advised(error), **LINEAR)
    np.testing.assert_allclose(design.information, expected, atol=1e-12)
    with pytest.raises(InputError, match=r"pass Blocks\(\[3\] \* 4"):
        phidesign.evaluate(SQUARE, SPLIT.assign(WP=PLOTS), blocks=Blocks([4] * 3), **LINEAR)
    sheet.to_csv("runs.csv", index=False)
    flags = re.search("Pass (.*?), with", run(f"evaluate runs.csv {FACTORS}", 2).stderr)[1]
    graded = json.loads(run(f"evaluate runs.csv {FACTORS} {flags} --json").stdout)
    assert graded["value"] == pytest.approx(d_value(expected))


def test_existing_runs_bring_their_blocks(run):
    sheet = shuffled(SPLIT.assign(WP=PLOTS))
    with pytest.raises(InputError, match="new runs need blocks too") as error:
        phidesign.select(SQUARE, 5, existing=sheet, **LINEAR)
    design = phidesign.select(SQUARE, 5, existing=sheet, blocks=advised(error), effort=0.02, rng=0, **LINEAR)
    expected = information(SPLIT, PLOTS) + information(design.runs, design.blocks)
    np.testing.assert_allclose(design.information, expected, atol=1e-12)
    sheet.to_csv("first.csv", index=False)
    line = f"select {FACTORS} -k 5 --existing first.csv --effort 0.02 --json"
    flags = re.search("Pass (.*?) or other", run(line, 2).stderr)[1]
    assert json.loads(run(f"{line} {flags}").stdout)["value"] == pytest.approx(design.value)


def test_compare_gives_each_file_its_own_blocks(run):
    shuffled(SPLIT.assign(WP=PLOTS)).to_csv("four.csv", index=False)
    shuffled(SPLIT.assign(WP=SPLIT.oven)).to_csv("two.csv", index=False)
    line = f"compare four.csv two.csv {FACTORS} --json"
    assert "four.csv: The runs are in blocks" in run(line, 2).stderr
    found = json.loads(run(f"{line} --blocks 4x3 --hard oven").stdout)["two.csv"]["relative efficiency, D"]
    assert found == pytest.approx(
        d_value(information(SPLIT, PLOTS)) / d_value(information(SPLIT, SPLIT.oven))
    )


COMPOSITE = pd.concat(
    [CUBE, pd.DataFrame(np.r_[-np.eye(3), np.eye(3), np.zeros((2, 3))], columns=list("abc"))],
    ignore_index=True,
)
KINDS, ORDER = np.repeat([1, -1, 0], [8, 6, 2]), np.random.default_rng(0).permutation(16) + 1
MARKS = [
    "".join(("−0+" if kind > 0 else "a0A")[int(x) + 1] for x in row)
    for kind, row in zip(KINDS, COMPOSITE.to_numpy(), strict=True)
]


@pytest.mark.parametrize(
    "columns",
    [
        {"StdOrder": range(1, 17), "RunOrder": ORDER, "PtType": KINDS, "Blocks": 1},
        {"StdOrder": [*range(1, 9)] * 2, "CenterPt": abs(KINDS), "Blocks": np.repeat([1, 2], 8)},
        {"Pattern": MARKS, "Whole Plots": np.repeat([1, 2, 3, 4], 4)},
        {
            "Std": ORDER,
            "Run": range(1, 17),
            "Block": ["day 1", "day 2"] * 8,
            "Space Type": np.array(["Center", "Factorial", "Axial"])[KINDS],
        },
    ],
    ids=["Minitab", "Minitab in blocks", "JMP", "Design-Expert"],
)
def test_the_keep_that_is_advised_leaves_only_the_factors(run, columns):
    sheet = COMPOSITE.assign(**columns)
    with pytest.raises(InputError) as error:
        phidesign.model_matrix(sheet, "linear")
    keep = ast.literal_eval(re.search(r"keep=(\[.*?\])", str(error.value))[1])
    assert phidesign.model_matrix(sheet, "linear", keep=keep).terms == ("Intercept", "a", "b", "c")
    sheet.to_csv("sheet.csv", index=False)
    line = "select sheet.csv -k 16 --model linear --json"
    flags = re.search("pass (--keep .*?) to carry", run(line, 2).stderr)[1]
    assert json.loads(run(f"{line} {flags}").stdout)["terms"] == ["Intercept", "a", "b", "c"]


def test_the_kind_of_a_point_is_modelled_only_if_a_formula_names_it():
    sheet = COMPOSITE.assign(PtType=KINDS)
    for model, width in (("linear", 4), (".", 4), (None, 3)):
        with pytest.warns(PhiDesignWarning, match="'PtType'.* left out of the model"):
            assert len(phidesign.model_matrix(sheet, model).terms) == width
    assert "PtType" in phidesign.model_matrix(sheet, "a + PtType").terms
    infill = phidesign.grid(Pattern=["grid", "honeycomb"], x=[0, 1])
    assert len(phidesign.model_matrix(infill, "linear").terms) == 3


FIRST = SQUARE.iloc[[0, 2, 6, 8, 4, 5]].reset_index(drop=True)
BLANK = [np.nan] * 6


@pytest.mark.parametrize(
    ("columns", "failed"),
    [
        ({"y": [1, np.nan, 3, 4, 5, 6]}, [1]),
        ({"y": ["1", "*", "<0.1", "failed", "5", "6"]}, [1, 3]),
        ({"y": [1, np.nan, 3, 4, 5, 6], "purity": [1, 2, np.nan, 4, 5, 6], "later": BLANK}, [1, 2]),
        ({"y": [1, 2, *BLANK[2:]], "day": [1] * 6}, [2, 3, 4, 5]),
        ({"outcome": ["pass", "fail", None, "pass", "fail", "pass"]}, [2]),
        ({"y": BLANK, "Notes": ["1 drop spilt", *["fine"] * 4, None]}, []),
        ({"y": range(6), "when": ["2024-01-31"] * 5 + [None]}, []),
        ({"y": range(6), "retest": [7, *BLANK[1:]], "who": ["me"] * 5 + [None]}, []),
    ],
)
def test_a_run_without_its_result_is_left_out(run, recwarn, columns, failed):
    warnings.simplefilter("always")
    sheet = FIRST.assign(**columns)
    expected = information(pd.concat([FIRST.drop(failed), SQUARE]))
    for candidates in (SQUARE, Space(oven=[-1, 0, 1], time=[-1, 0, 1])):
        design = phidesign.evaluate(candidates, SQUARE, existing=sheet, model="linear")
        np.testing.assert_allclose(design.information, expected, atol=1e-12)
    assert [f"at row {failed[0]}" in str(note.message) for note in recwarn] == [True, True] * bool(failed)
    sheet.to_csv("first.csv", index=False)
    SQUARE.to_csv("runs.csv", index=False)
    result = run(f"evaluate runs.csv {FACTORS} --existing first.csv --json")
    assert json.loads(result.stdout)["value"] == pytest.approx(d_value(expected))
    assert not failed or f"row {failed[0] + 2} of the file" in result.stderr


def test_a_failed_run_leaves_its_block_and_an_untyped_sheet_counts_whole(run):
    sheet = SPLIT.assign(WP=PLOTS, y=[np.nan, *range(11)])
    expected = information(SPLIT[1:], PLOTS[1:]) + information(SPLIT, PLOTS)
    with pytest.warns(PhiDesignWarning, match="no result for 'y'"):
        design = phidesign.evaluate(SQUARE, sheet, existing=shuffled(sheet), blocks=Blocks([3] * 4), **LINEAR)
    np.testing.assert_allclose(design.information, expected, atol=1e-12)
    sheet.drop(columns="WP").to_csv("done.csv", index=False)
    SQUARE.assign(y=np.nan).to_csv("planned.csv", index=False)
    result = run(f"evaluate planned.csv {FACTORS} --existing done.csv --existing planned.csv --json")
    assert json.loads(result.stdout)["value"] == pytest.approx(
        d_value(information(pd.concat([SPLIT[1:], SQUARE, SQUARE])))
    )


@pytest.mark.parametrize(
    ("results", "failed"), [([1, 2, 3, 4, np.nan, 6, 7, 8, 9], [4]), ([1, *BLANK, 1, np.nan], [3, 4, 5])]
)
def test_a_bundle_has_a_result_for_each_row_or_one_for_all(results, failed):
    table = SQUARE.assign(rack=np.repeat(list("pqr"), 3))
    with pytest.warns(PhiDesignWarning, match="left out"):
        design = phidesign.evaluate(
            table, table, existing=table.assign(y=results), model="linear", bundle="rack"
        )
    np.testing.assert_allclose(
        design.information, information(pd.concat([SQUARE.drop(failed), SQUARE])), atol=1e-12
    )


@pytest.mark.parametrize(
    ("ends", "earlier"), [((1, 2.5), [60, 150]), ((60, 150), [1, 2.5]), ((1, 2.5), [1, 20])]
)
def test_earlier_runs_in_other_units_are_refused(run, ends, earlier):
    existing = pd.DataFrame({"time": earlier})
    for candidates in (Space(time=Range(*ends)), phidesign.grid(time=ends)):
        with pytest.raises(InputError, match=r"column 'time', ten .*ranges.*same units"):
            phidesign.select(candidates, 2, model="linear", existing=existing)
    existing.to_csv("first.csv", index=False)
    line = f"select --factor time={ends[0]}:{ends[1]} -k 2 --model linear --existing first.csv"
    assert "same units" in run(line, 2).stderr


def test_earlier_runs_that_are_far_but_right_have_a_way_in():
    options = {"model": "linear", "existing": pd.DataFrame({"time": [60, 150]}), "effort": 0.01}
    assert phidesign.select(
        Space(time=Range(1, 150), where="time <= 2.5"), 1, **options
    ).runs.time.tolist() == [1]
    table = phidesign.grid(time=[1, 2.5, 150])
    assert phidesign.select(table, 1, replicates=[1, 1, 0], **options).runs.time.tolist() == [1]
    assert (
        len(phidesign.select(phidesign.grid(time=[10, 20]), 1, **options | {"existing": [[60], [100]]}).runs)
        == 1
    )


def test_a_level_that_only_earlier_runs_have_is_pointed_out():
    existing = pd.DataFrame({"metal": ["Fe", "nickel", "iron"]})
    for candidates in (phidesign.grid(metal=["iron", "nickel"]), Space(metal=["iron", "nickel"])):
        with pytest.warns(PhiDesignWarning, match="have 'Fe', which no candidate has"):
            phidesign.relax(candidates, 2, model="linear", existing=existing)
