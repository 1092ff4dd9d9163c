"""Ordinary files are read, and what is no run is not made one."""

import gzip
import json
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError, InputTypeError, PhiDesignWarning

from tests.helpers import pools

PLAN = phidesign.grid(temp=[150, 175, 200], time=[1.5, 2.25, 4], catalyst=["Nickel", "Copper, fine"])
NAMED = PLAN.assign(id=[f"S{row:02}" for row in range(18)])[["id", *PLAN]]
LINEAR = "select file -k 9 --model linear --seed 0 --effort 0.1"
SPECTRA = pd.DataFrame(np.random.default_rng(0).random((12, 5)).round(3))

pytestmark = pytest.mark.usefixtures("run")


def saved(content):
    Path("file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "file"


def as_r_writes(sep=" ", dec=".", row_names=True, quote='"', table=PLAN):
    def cell(value):
        return f"{quote}{value}{quote}" if isinstance(value, str) else f"{value:g}".replace(".", dec)

    rows = [[str(number)] * row_names + row for number, row in enumerate(table.to_numpy().tolist(), 1)]
    return "".join(sep.join(map(cell, row)) + "\n" for row in [list(table), *rows])


@pytest.mark.parametrize(
    "content",
    [
        as_r_writes(),
        as_r_writes(row_names=False),
        as_r_writes("\t"),
        as_r_writes(","),
        as_r_writes(";", ","),
        as_r_writes(dec=","),
        '"",' + as_r_writes(","),
        PLAN.to_parquet(),
        PLAN.astype({"catalyst": "category"}).set_axis(range(18, 0, -1)).to_parquet(index=True),
        PLAN.assign(time=PLAN.time.map(lambda time: Decimal(str(time)))).to_parquet(),
        gzip.compress(PLAN.to_csv(index=False).encode()),
    ],
    ids=range(11),
)
def test_ordinary_files(content, run):
    table = phidesign.read_table(saved(content))
    assert (list(table), table.to_numpy().tolist()) == (list(PLAN), PLAN.to_numpy().tolist())
    expected = phidesign.select(PLAN, 9, model="linear", rng=0).value
    assert json.loads(run(f"{LINEAR} --json").stdout)["value"] == pytest.approx(expected)


def test_feather_and_npy():
    PLAN.to_feather("file")
    pd.testing.assert_frame_equal(phidesign.read_table("file"), PLAN)
    np.save("rows.npy", np.eye(2))
    assert phidesign.read_table("rows.npy").to_dict("list") == {"x1": [1, 0], "x2": [0, 1]}


@pytest.mark.parametrize(
    "layout",
    [
        lambda t: as_r_writes(quote="", table=t),
        lambda t: as_r_writes(dec=",", quote="", table=t),
        lambda t: as_r_writes("\t", quote="", table=t),
        pd.DataFrame.to_string,
    ],
)
def test_tables_without_quotes_are_read_with_a_warning(layout):
    table = PLAN.replace({"catalyst": {"Copper, fine": "Copper"}})
    with pytest.warns(PhiDesignWarning, match="one name short|spaces were taken"):
        assert phidesign.read_table(saved(layout(table))).to_numpy().tolist() == table.to_numpy().tolist()


def test_a_frame_has_the_types_that_pandas_would_give():
    table = phidesign.read_table(
        saved(",n,x,lot,code,y\na,1,1.5,7,007,\nb,2,,8,008,\nc,3,2,7,009,\n"), categorical="lot"
    )
    expected = {
        "n": [1, 2, 3],
        "x": [1.5, np.nan, 2],
        "lot": pd.Categorical(list("787")),
        "code": ["007", "008", "009"],
        "y": np.nan,
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected, list("abc")))


def test_the_library_is_told_its_keywords_and_not_the_flags():
    with pytest.raises(InputError, match=r"decimal='\.' or decimal=','"):
        phidesign.read_table(saved("x;g\n1.500;a\n2.250;b\n"))
    assert phidesign.read_table("file", decimal=",").x.tolist() == [1500, 2250]
    with pytest.warns(PhiDesignWarning, match=r"row 3, column 'x': '2O' is not a number"):
        assert phidesign.read_table(saved("x\n10\n2O\n30\n")).x.tolist() == ["10", "2O", "30"]
    for options in ({"path": 3}, {"sheet": 0}, {"decimal": ";"}, {"header_row": -1}, {"hidden": "yes"}):
        with pytest.raises((InputError, InputTypeError), match=next(iter(options))):
            phidesign.read_table(**{"path": "file"} | options)


@pytest.mark.parametrize(
    "table",
    [
        SPECTRA.iloc[:, :3].set_axis([1100, 1102, 1104], axis=1),
        SPECTRA.iloc[:, :2].set_axis([254, 280], axis=1),
        SPECTRA.set_axis([400.5, 401, 401.5, 402, 402.5], axis=1),
        pd.DataFrame(pools.gaussian(12, 4).round(2), columns=[1, 2, 3, 4]),
        (SPECTRA * 90).round().astype(int).set_axis(range(2019, 2024), axis=1),
        SPECTRA.iloc[:, :3].set_axis([1100, 1102, 1104], axis=1).assign(site=list("ab") * 6),
    ],
)
def test_a_header_of_numbers_is_no_candidate(table, run):
    saved(table.to_csv(index=False))
    assert re.search(r"(?s)columns' names.*--header-row 0.*from 12 candidates", run(LINEAR).stderr)
    with pytest.warns(PhiDesignWarning, match="header_row=0"):
        assert list(phidesign.read_table("file")) == list(map(str, table))


def test_a_first_row_that_may_be_either_is_a_question_and_one_like_the_rest_is_a_run(run):
    saved(SPECTRA.iloc[:, :3].set_axis([450.5, 1200.25, 630.1], axis=1).to_csv(index=False))
    assert "--header-row" in run(LINEAR, status=2).stderr
    assert "from 13 candidates" in run(f"{LINEAR} --header-row 0").stderr
    for rows in (SPECTRA.to_numpy(), pools.cube(3, 3)):
        saved(pd.DataFrame(rows).to_csv(index=False, header=False))
        assert f"from {len(rows)} candidates" in run(LINEAR).stderr


@pytest.mark.parametrize(
    ("footer", "status", "message"),
    [
        ("Average,175,2.583,", 2, "row 20 looks like a row of totals or averages"),
        ("Mean,175,2.58,Nickel\nSD,21.00,1.08,Nickel", 2, "row 20.*'Mean'"),
        ("Median,175,2.25,Nickel", 2, "row 20.*'Median'"),
        ("200 Total,,15.5,\nS19,150,4,Nickel", 2, "row 20.*'200 Total'"),
        ("id,temp,time,catalyst\nS19,150,4,Nickel", 2, "row 20 repeats the column names"),
        ("Mean,175,2.6,Nickel\nSD,21,1.1,Nickel", 2, "row 20.*'Mean'"),
        (",3150,46.5,\n,175,2.58,", 2, "row 20 looks like"),
        ("Max,200,4,Nickel", 0, "row 20 holds 'Max'"),
        ("gemiddeld,175,2.583,Nickel", 0, "row 20 holds the means"),
    ],
)
def test_a_footer_is_named(footer, status, message, run):
    saved(NAMED.to_csv(index=False) + footer + "\n")
    assert re.search(message, run(f"{LINEAR} --keep id", status=status).stderr)


def test_a_centre_point_at_the_end_is_a_run(run):
    saved("id,a,b,pooling\nS1,1,10,sum\nS2,3,10,max\nS3,1,20,sum\nS4,3,20,max\nS5,2,15,min\n")
    assert run("select file -k 5 --model a+b").stderr.count("5 runs from 5 candidates")


@pytest.mark.parametrize(
    "columns",
    [
        {"Sample": range(1, 19)},
        {"Pattern": [f"{a}{b}{c}" for a in "123" for b in "123" for c in "12"]},
        {"StdOrder": range(18, 0, -1), "RunOrder": range(1, 19), "PtType": 1, "Blocks": 1},
    ],
)
def test_the_flag_that_a_refusal_of_row_numbers_gives_works(columns, run):
    saved(PLAN.assign(**columns, Y=None).to_csv(index=False))
    cure = re.search(r"--keep \S+", run(LINEAR, status=2).stderr)[0]
    assert cure == f"--keep {','.join(columns)}"
    assert "4 terms" in run(f"{LINEAR} {cure}").stderr
    with pytest.raises(InputError, match=re.escape(f"keep={[*columns, 'Y']}")):
        phidesign.select(phidesign.read_table("file"), 9, model="linear")


@pytest.mark.parametrize(
    ("table", "flags", "warning", "cure", "terms"),
    [
        (
            PLAN.assign(temp=PLAN.temp.astype(str) + " °C"),
            "",
            "'temp'.*make it numeric",
            "--categorical temp",
            5,
        ),
        (
            PLAN.assign(time=PLAN.time.map("${:.2f}".format)),
            "",
            "'time'.*make it numeric",
            "--categorical time",
            5,
        ),
        (
            phidesign.grid(x=[0, 1, 5], oven=[1, 2, 3, 4]),
            "--quota oven=2:",
            "'oven'.*blocks",
            "--categorical oven",
            5,
        ),
        (
            (97 * phidesign.simplex(list("abc"), 5)).round(1).assign(salt=3),
            "",
            "'salt' is constant",
            "--keep salt",
            3,
        ),
    ],
)
def test_a_warning_gives_a_flag_that_ends_it(table, flags, warning, cure, terms, run):
    saved(table.to_csv(index=False))
    assert re.search(f"Warning: .*{warning}.*{cure}", run(f"{LINEAR} {flags}").stderr)
    cured = run(f"{LINEAR} {flags} {cure}").stderr
    assert "Warning" not in cured
    assert f"{terms} terms" in cured


@pytest.mark.parametrize(
    "text",
    [
        "temp,time,catalyst\n150,10,A\n175,20,B\n200,30,\n",
        "temp,time,catalyst\n150,10,A\n175,20,B\n200,30,C\n",
        "temp,time\n150,10\n175,20\n200,30\n",
        "temp,time\n150,1\n160,2\n175,8\n200,9\n",
    ],
)
def test_a_file_of_each_factors_levels_points_to_the_flag_for_that(text, run):
    saved(text)
    assert "--factor" in run(LINEAR, status=2).stderr


@pytest.mark.parametrize("cell", ["({})", "{}-"])
def test_an_accountants_negatives(cell):
    with pytest.warns(PhiDesignWarning, match="as negative numbers"):
        assert phidesign.read_table(saved(f"x,g\n1,a\n{cell.format(2.5)},b\n")).x.tolist() == [1, -2.5]
    assert phidesign.read_table(saved(f"x,g\n{cell.format(1)},a\n{cell.format(2)},b\n")).x[0] == cell.format(
        1
    )


def test_costs_may_have_a_unit(run):
    saved('x,cost\n0,$1.50\n1,$2.00\n2,"$1,200.00"\n')
    found = run("select file --model linear --budget cost=10 --json")
    assert (json.loads(found.stdout)["budget_use"], "without their unit, '$'" in found.stderr) == (
        [3.5],
        True,
    )


def test_files_of_a_prior_a_target_and_earlier_runs_go_by_their_names(run):
    saved(PLAN.to_csv(index=False))
    terms = ["time", "Intercept", "temp"]
    pd.DataFrame(np.diag([30, 10, 20]) + 1, terms, terms).to_csv("prior.csv")
    Path("target.csv").write_text("term,weight\ntime,2\ntemp,-1\n")
    PLAN[:1].to_csv("first.csv")
    PLAN.iloc[16:, ::-1].to_csv("second.csv", index=False)
    flags = "--prior prior.csv --target target.csv --existing first.csv --existing second.csv"
    options = {"prior": np.diag([10, 20, 30]) + 1, "target": [0, -1, 2], "existing": PLAN.iloc[[0, 16, 17]]}
    expected = phidesign.select(PLAN, 2, model="temp + time", **options)
    facts = json.loads(run(f"select file -k 2 --model temp+time {flags} --json --threads 1").stdout)
    assert facts["value"] == pytest.approx(expected.value)


@pytest.mark.parametrize(
    "names",
    [
        ["Total", "Subtotal", "None", "Total", "Subtotal", "None"],
        ["Shell", "BP", "Esso", "Eni", "Total", "Aral"],
        ["Fe", "Cu", "Zn", "Mn", "Co", "Se"],
        ["Poor", "Poor", "Good", "Good", "Good", "Average"],
    ],
)
def test_a_level_may_be_named_like_a_statistic(names):
    table = pd.DataFrame({"name": names, "a": [1, 3, 1, 3, 2, 9], "b": [1, 1, 3, 3, 2, 2]})
    assert phidesign.read_table(saved(table.to_csv(index=False))).name.tolist() == names


@pytest.mark.parametrize("sheet", ["runs.csv", "runs.xlsx"])
@pytest.mark.parametrize(
    "content",
    [
        "rpm;conc\n500;1\n500;1,5\n500;2\n1.500;1\n1.500;1,5\n1.500;2\n",
        "x;y\n1;1\n1,5;1\n2,375;1\n1;2\n2,375;2\n",
        PLAN.sample(frac=1, random_state=0).to_parquet(),
        PLAN.set_axis(pd.Index(np.arange(18) ** 2, name="tag")).to_parquet(),
    ],
    ids=range(4),
)
def test_a_run_sheet_is_read_as_its_candidates_were(content, sheet, run):
    made = json.loads(run(f"select {saved(content)} -k 4 --model linear --json -o {sheet}").stdout)
    graded = json.loads(run(f"evaluate {sheet} --candidates file --model linear --json").stdout)
    assert (graded["indices"], "tag" in graded["terms"]) == (made["indices"], False)


@pytest.mark.parametrize("header", [True, False])
def test_a_prior_saved_from_a_series(header, run):
    pd.Series([30, 10, 20], ["time", "Intercept", "temp"]).to_csv("prior.csv", header=header)
    found = run(f"select {saved(PLAN.to_csv(index=False))} -k 2 --model temp+time --prior prior.csv --json")
    expected = phidesign.select(PLAN, 2, model="temp + time", prior=[10, 20, 30])
    assert (json.loads(found.stdout)["value"], "header" in found.stderr) == (
        pytest.approx(expected.value),
        False,
    )


def test_a_header_of_two_rows_points_to_the_flag_for_that(run):
    saved("C1,C2,C3-T\n" + PLAN.to_csv(index=False))
    assert "--header-row 2" in run(LINEAR, status=2).stderr
    assert "Intercept, temp, time" in run(f"{LINEAR} --header-row 2").stderr


def test_percentages_beside_plain_numbers_are_refused():
    with pytest.raises(InputError, match="row 3, column 'x': '10' is among percentages"):
        phidesign.read_table(saved("x,g\n5%,a\n10,b\n0,a\n"))
    assert phidesign.read_table(saved("x,g\n5%,a\n10%,b\n0,a\n")).x.tolist() == [0.05, 0.1, 0]


@pytest.mark.parametrize("first", ["PAR1", "RDX", "RDX2", "ARROW1", "BZh9", "GIF89a", "PK", "ID3"])
def test_a_header_may_start_as_another_kind_of_file_does(first):
    assert phidesign.read_table(saved(f"{first},b\n1,2\n3,5\n")).to_dict("list") == {
        first: [1, 3],
        "b": [2, 5],
    }


def test_only_a_spreadsheets_errors_are_missing():
    labels, errors = (
        ["#A", "#FF0000", "#000", "#ABC", "#1"],
        ["#N/A", "#DIV/0!", "#WERT!", "#NAME?", "Err:502"],
    )
    table = phidesign.read_table(saved("c\n" + "\n".join(labels + errors)))
    assert (table.c[:5].tolist(), table.c[5:].isna().all()) == (labels, True)


@pytest.mark.parametrize("sep", [" ", ",", "\t", ";"])
def test_the_quotes_that_r_escapes(sep):
    labels = ['2" pipe', 'say "hi"', '5"', "C:\\temp"]
    table = pd.DataFrame({"part": [label.replace('"', '\\"') for label in labels], "x": [1, 2, 3, 5]})
    assert phidesign.read_table(saved(as_r_writes(sep, table=table))).part.tolist() == labels


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ('dir,x\n"C:\\a\\",1\nb,2\n', {"dir": ["C:\\a\\", "b"], "x": [1, 2]}),
        ('part,x\n5" pipe,1\n6" pipe,2\n', {"part": ['5" pipe', '6" pipe'], "x": [1, 2]}),
        ("Zeit, min;Masse, g\n1,5;2,5\n2,5;0,5\n", {"Zeit, min": [1.5, 2.5], "Masse, g": [2.5, 0.5]}),
        ("g\na;b\nc\nd\n", {"g": ["a;b", "c", "d"]}),
        ("# a b\n 1  2\n 3  5 \n", {"a": [1, 3], "b": [2, 5]}),
        (f"id\n{10**19 + 1}\n{10**19 + 2}\n", {"id": [str(10**19 + 1), str(10**19 + 2)]}),
    ],
)
def test_cells_that_could_be_taken_for_something_else(content, columns):
    assert phidesign.read_table(saved(content)).to_dict("list") == columns


@pytest.mark.parametrize("units", [",°C,min,", "-,[°C],[min],-", ",°C,,", ",,min,-", ",-,-,"])
def test_a_row_of_units_is_named(units, run):
    saved(NAMED.to_csv(index=False).replace("\n", f"\n{units}\n", 1))
    for model in ("linear --keep id", "catalyst", "temp"):
        assert re.search("row 2.*holds units", run(f"select file -k 9 --model {model}", status=2).stderr)
    with pytest.raises(InputError, match=r"row 2.*holds units"):
        phidesign.read_table("file")


def test_a_code_page_is_named_and_another_can_be_stated():
    with pytest.warns(PhiDesignWarning, match="read as cp1252.*encoding"):
        assert phidesign.read_table(saved("g\nSète\n25 °C\n".encode("cp1252"))).g.tolist() == [
            "Sète",
            "25 °C",
        ]
    assert phidesign.read_table(saved("g\nМосква\n".encode("cp1251")), encoding="cp1251").g[0] == "Москва"
    with pytest.raises(InputError, match="pass the right encoding"):
        phidesign.read_table("file", encoding="utf-8")
