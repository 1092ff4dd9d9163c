import pickle

import numpy as np
import openpyxl
import pandas as pd
import phidesign
import polars as pl
import pyarrow as pa
import pytest
from phidesign import Blocks, InputError, Range, Space

TABLE = phidesign.grid(temp=[150, 175, 200], time=[10.5, 20.5], catalyst=["A", "B"])
QUICK = {"rng": 0, "effort": 0.02}
ROWS = np.random.default_rng(0).standard_normal((12, 3))
NESTED = [Blocks([4, 4, 2], hard="temp"), Blocks([2] * 5, hard="time")]
PROBLEMS = {
    "pandas": (TABLE, 8, {"model": "linear"}),
    "polars": (pl.from_pandas(TABLE), 8, {"model": "linear"}),
    "arrow": (pa.Table.from_pandas(TABLE), 8, {"model": "temp + catalyst"}),
    "labelled array": (TABLE.to_numpy(), 8, {"model": "linear"}),
    "array": (ROWS, 5, {}),
    "single precision": (ROWS.astype(np.float32), 5, {}),
    "lists": (ROWS.tolist(), 5, {}),
    "space": (Space(temp=Range(150, 200), catalyst=["A", "B"]), 7, {"model": "quadratic"}),
    "bundles": (TABLE.assign(set=list("aabbbcdddeef")), 3, {"model": "linear", "bundle": "set"}),
    "array of bundles": (ROWS.reshape(6, 2, 3), 3, {}),
    "list of bundles": ([ROWS[:2], ROWS[2:5], ROWS[5:9], ROWS[9:]], 2, {}),
    "blocks": (TABLE, None, {"model": "linear", "blocks": NESTED, "replicates": True}),
    "booleans": (Space(x=[1, 2], on=[True, False]), 5, {"model": "linear"}),
    "names that are taken": (
        TABLE.assign(Run=range(12), block="x"),
        None,
        {"model": "temp + time", "blocks": Blocks([3, 3])},
    ),
}


@pytest.mark.parametrize("kind", ["frame", "xlsx", "csv"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_filled_sheet_goes_straight_back(name, kind, tmp_path):
    candidates, k, keywords = PROBLEMS[name]
    design, path = phidesign.select(candidates, k, **keywords, **QUICK), tmp_path / f"sheet.{kind}"
    sheet = design.run_sheet(["y", "colour"], path=None if kind == "frame" else path)
    sheet = sheet if kind == "frame" else phidesign.read_table(path)
    assert sheet.iloc[:, 0].unique().tolist() == list(range(1, len(design.indices) + 1))
    assert list(sheet)[-2:] == ["y", "colour"]
    assert sheet.iloc[:, -2:].isna().all(axis=None)
    sheet = sheet.assign(y=[np.nan, *range(1, len(sheet))], colour="red")
    graded = phidesign.evaluate(candidates, sheet, **keywords)
    assert sorted(graded.indices) == sorted(design.indices)
    assert graded.value == pytest.approx(design.value)
    twice = phidesign.evaluate(candidates, sheet, existing=sheet[::-1].fillna({"y": 0}), **keywords)
    np.testing.assert_allclose(twice.information, 2 * design.information, atol=1e-5)


def test_a_design_keeps_one_order_and_a_seed_gives_another():
    design = phidesign.select(TABLE, 12, model="linear")
    sheet = design.run_sheet()
    assert list(sheet) == ["run", *TABLE]
    assert sheet.equals(pickle.loads(pickle.dumps(design)).run_sheet())
    assert sheet.equals(phidesign.select(TABLE, 12, model="linear", rng=design.seed).run_sheet())
    assert design.run_sheet(rng=1).equals(design.run_sheet(rng=1))
    graded = phidesign.evaluate(TABLE, TABLE, model="linear")
    assert graded.run_sheet().equals(graded.run_sheet())
    firsts = {tuple(design.run_sheet(rng=np.random.default_rng(seed)).iloc[0, 1:]) for seed in range(80)}
    assert firsts == set(TABLE.itertuples(index=False))


def test_blocks_stay_whole_and_are_shuffled_and_their_numbers_go_on():
    keywords = PROBLEMS["blocks"][2]
    design = phidesign.select(TABLE, **keywords, **QUICK)
    sheets = [design.run_sheet(rng=seed) for seed in range(12)]
    for sheet in sheets:
        assert sorted(sheet[["block", "subblock"]].to_numpy().tolist()) == (design.blocks + 1).tolist()
        assert (
            sheet.groupby("block").temp.nunique().max(),
            sheet.groupby("subblock").time.nunique().max(),
        ) == (1, 1)
    assert len({sheet.temp[0] for sheet in sheets}) == 2
    second = phidesign.select(TABLE, existing=sheets[0], **keywords, **QUICK).run_sheet()
    assert second.iloc[0, :3].tolist() == [len(design.runs) + 1, 4, 6]
    with pytest.raises(InputError, match="no block at row 2"):
        phidesign.select(
            TABLE, existing=sheets[0].assign(block=lambda t: t.block.where(t.run != 3)), **keywords
        )


def test_a_sheet_says_which_block_a_run_is_in_whatever_its_order():
    keywords = {"model": "linear", "replicates": True}
    plots = Blocks([3] * 4, hard="temp")
    design = phidesign.select(TABLE, blocks=plots, **keywords, **QUICK)
    sheet = design.run_sheet().assign(y=range(12))
    graded = phidesign.evaluate(TABLE, sheet.sort_values("time"), blocks=plots, **keywords)
    pd.testing.assert_frame_equal(graded.power(), design.power())
    assert pickle.loads(pickle.dumps(graded)).run_sheet("y").equals(sheet)
    assert list(graded.run_sheet(rng=1)) == list(sheet)
    with pytest.raises(InputError, match=r"pass Blocks\(\[3\] \+ \[2\] \+ \[3\] \* 2"):
        phidesign.evaluate(TABLE, sheet.drop(index=4), blocks=plots, **keywords)
    short = phidesign.evaluate(
        TABLE, sheet.drop(index=4), blocks=Blocks([3, 3, 3, 2], hard="temp"), **keywords
    )
    assert (short.layout[0].sizes, short.reason) == ((3, 2, 3, 3), None)
    with pytest.raises(InputError, match="The runs are in blocks"):
        phidesign.evaluate(TABLE, sheet, **keywords)
    with pytest.raises(InputError, match="The existing runs are in blocks"):
        phidesign.select(TABLE, 2, existing=sheet, **keywords, **QUICK)


def test_what_names_a_row_stays_on_the_sheet():
    named = TABLE.set_axis(list("abcdefghijkl")).rename_axis("vial")
    sheet = phidesign.select(named, 5, model="linear", **QUICK).run_sheet()
    assert named.loc[sheet.vial].temp.tolist() == sheet.temp.tolist()
    numbered = TABLE.rename_axis("run")
    sheet = phidesign.select(numbered, 5, model="linear", **QUICK).run_sheet()
    assert phidesign.evaluate(numbered, sheet, model="linear").run_sheet().equals(sheet)
    sheet = phidesign.select(ROWS, 5, **QUICK).run_sheet()
    np.testing.assert_array_equal(ROWS[sheet.candidate], sheet[["x1", "x2", "x3"]])


def test_a_response_needs_a_name_of_its_own_unless_its_column_is_empty():
    design = phidesign.select(TABLE.assign(y=np.nan), 5, model="linear", keep="y", **QUICK)
    assert list(design.run_sheet(["y", "z"])) == ["run", *TABLE, "y", "z"]
    for responses in ("Temp", "run", ["z", "z"], " "):
        with pytest.raises(InputError, match="a name of its own"):
            design.run_sheet(responses)
    with pytest.raises(InputError, match="pass path="):
        design.run_sheet("runs.xlsx")
    with pytest.raises(InputError, match="must end in"):
        design.run_sheet(path="sheet.pdf")


def test_a_workbook_holds_text_as_text_and_says_how_it_was_made(tmp_path):
    table = phidesign.grid(**{"=1+1": ["=2+2", "@x"], "dose": [0.1, 1 / 3]})
    phidesign.select(table, 4, model="linear", rng=7).run_sheet("y", 8, path=tmp_path / "sheet.xlsx")
    runs, about = openpyxl.load_workbook(tmp_path / "sheet.xlsx")
    assert {cell.data_type for cell in runs["B"]} == {"s"}
    assert {cell.value for cell in runs["C"][1:]} == {0.1, 1 / 3}
    assert {"Model": "linear", "Seed": "7", "Seed of the order": "8"}.items() <= dict(about.values).items()
    assert list(pd.read_excel(tmp_path / "sheet.xlsx")) == ["run", *table, "y"]
