"""Parquet and Arrow files say what their columns hold, so nothing in them is guessed."""

import json
from decimal import Decimal

import pandas as pd
import phidesign
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

LEVELS = ["low", "mid", "high"]
TABLE = phidesign.grid(
    dose=LEVELS, well=["1E2", "1E3", "NA"], stirred=[False, True], mass=[Decimal("1.500"), Decimal("2.250")]
).astype({"dose": pd.CategoricalDtype(LEVELS, ordered=True), "stirred": bool, "well": str})
TABLE["mass"] = [Decimal(f"{float(mass):.3f}") for mass in TABLE.mass]

pytestmark = pytest.mark.usefixtures("run")


@pytest.fixture(params=["parquet", "feather"])
def kind(request):
    return request.param


def test_a_frame_is_what_pandas_reads(kind):
    table = TABLE.assign(
        month=pd.period_range("1970-10", periods=len(TABLE), freq="M"),
        count=pd.array([None, *range(1, len(TABLE))], "Int64"),
        padded=" 007 ",
    )
    getattr(table, f"to_{kind}")("file")
    pd.testing.assert_frame_equal(phidesign.read_table("file", decimal=","), table)
    assert phidesign.read_table("file", categorical="well").well.cat.categories.tolist() == [
        "1E2",
        "1E3",
        "NA",
    ]


@pytest.mark.filterwarnings("ignore::phidesign.PhiDesignWarning")
@pytest.mark.parametrize("sheet", ["runs.csv", "runs.xlsx"])
def test_the_command_line_solves_the_problem_that_the_library_does(kind, sheet, run):
    table = TABLE[TABLE.well != "NA"].reset_index(drop=True)
    getattr(table, f"to_{kind}")("file")
    expected = phidesign.select(table, 12, "A", model="linear", rng=0)
    flags = "--model linear --criterion A --json"
    made = json.loads(run(f"select file -k 12 --seed 0 {flags} -o {sheet}").stdout)
    assert made["terms"] == ["Intercept", "dose[mid]", "dose[high]", "well[1E3]", "stirred", "mass"]
    assert made["value"] == pytest.approx(expected.value)
    assert json.loads(run(f"evaluate {sheet} --candidates file {flags}").stdout)["indices"] == made["indices"]
    stated = json.loads(run(f"select file -k 12 --seed 0 {flags} --decimal ,").stdout)
    assert stated["value"] == pytest.approx(expected.value)


def test_text_is_never_a_missing_value(kind, run):
    getattr(pd.DataFrame({"well": ["EU", "NA", "null"]}), f"to_{kind}")("file")
    assert "well[T.NA]" in json.loads(run("select file -k 3 --model well --json").stdout)["terms"]


@pytest.mark.parametrize("writer", ["arrow", "pandas", "polars"])
def test_string_views(writer, run):
    columns = {"site": ["b", "a", "b"], "note": ["1", None, "x"]}
    table = pa.table({name: pa.array(cells, pa.string_view()) for name, cells in columns.items()})
    if writer == "arrow":
        feather.write_feather(table, "file")
    elif writer == "pandas":
        table.to_pandas(types_mapper=pd.ArrowDtype).to_feather("file")
    else:
        pl.DataFrame(columns).cast({"site": pl.Enum(["b", "a"])}).write_ipc("file")
    assert phidesign.read_table("file", categorical="note").site.tolist() == columns["site"]
    terms = json.loads(run("select file -k 2 --model site --json").stdout)["terms"]
    assert terms == ["Intercept", "site[T.a]" if writer == "polars" else "site[T.b]"]


def test_long_ids_with_a_gap_stay_apart():
    ids = [10**17 + 1, None, 10**17 + 2]
    parquet.write_table(pa.table({"id": ids}), "file")
    assert phidesign.read_table("file").id.tolist() == ids
