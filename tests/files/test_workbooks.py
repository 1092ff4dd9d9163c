"""A workbook is read as a person sees it, whatever its format."""

import datetime
import json
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import phidesign
import pytest
import xlsxwriter
from phidesign import InputError, PhiDesignWarning

from tests.helpers.workbooks import KINDS, Formatted, Formula, write

PLAN = phidesign.grid(temp=[150, 175, 200], time=[1.5, 2.25, 4], catalyst=["Nickel", "Copper"])
ROWS = [list(PLAN), *PLAN.to_numpy().tolist()]
LINEAR = "-k 9 --model linear --seed 0 --effort 0.1"


@pytest.fixture(params=KINDS)
def book(request, run):
    return lambda rows, **options: write(f"plan.{request.param}", rows, **options)


def with_column(name, cells):
    return [[*row, cell] for row, cell in zip(ROWS, [name, *cells], strict=True)]


def assert_is(table, expected):
    pd.testing.assert_frame_equal(table, expected.reset_index(drop=True), check_dtype=False)


def test_a_plain_sheet(book):
    assert_is(phidesign.read_table(Path(book(ROWS))), PLAN)


def test_hidden_rows_are_left_out_unless_a_flag_takes_them(book, run):
    path = book(ROWS, hidden_rows=range(13, 19))
    found = run(f"select {path} {LINEAR}")
    assert "200," not in found.stdout
    assert re.search(r"6 hidden rows.*--hidden.*\n.*from 12 candidates", found.stderr)
    assert "from 18 candidates" in run(f"select {path} {LINEAR} --hidden").stderr
    with pytest.warns(PhiDesignWarning, match="hidden=True"):
        assert_is(phidesign.read_table(path), PLAN[:12])
    assert_is(phidesign.read_table(path, hidden=True), PLAN)


def test_a_hidden_column_is_left_out_unless_it_is_named(book, run):
    path = book(with_column("cost", [1, 2, 5] * 6), hidden_columns=[3])
    found = run(f"select {path} {LINEAR}")
    assert found.stdout.startswith("temp,time,catalyst\n")
    assert "hidden column 'cost'" in found.stderr
    assert json.loads(run(f"select {path} {LINEAR} --budget cost=12 --json").stdout)["budget_use"] == [12]
    assert "Intercept, temp, Cost" in run(f"select {path} -k 9 --model temp+Cost").stderr


def test_a_group_of_columns_and_a_row_of_no_height_are_hidden(run):
    with xlsxwriter.Workbook("plan.xlsx") as written:
        page = written.add_worksheet()
        for number, row in enumerate(ROWS):
            page.write_row(number, 0, [row[0], "old", number, *row[1:]])
        page.set_column(1, 2, None, None, {"hidden": True, "level": 1})
        page.set_row(1, 0)
    with pytest.warns(PhiDesignWarning, match="1 hidden row and the hidden columns"):
        assert_is(phidesign.read_table("plan.xlsx"), PLAN[1:])


def test_formulas_that_were_never_calculated_are_refused_where_they_are_used(book, run):
    path = book(with_column("seconds", [Formula("1.5*60")] * 18))
    for flags in (LINEAR, f"{LINEAR} --budget seconds=5", f"{LINEAR} --quota seconds=1:"):
        assert re.search(
            r"'seconds'.*never calculated\. Open.*save", run(f"select {path} {flags}", status=2).stderr
        )
    with pytest.raises(InputError, match="never calculated"):
        phidesign.read_table(path)
    found = run(f"select {path} {LINEAR} --keep seconds")
    assert "empty in the run sheet" in found.stderr
    assert all(line.endswith(",") for line in found.stdout.splitlines()[1:])


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("calculated", [False, True])
def test_a_zero_that_stands_in_for_a_result_is_no_cost(run, calculated, saved_again):
    with xlsxwriter.Workbook("plan.xlsx") as written:
        page = written.add_worksheet()
        for number, row in enumerate(with_column("cost", [None] * 18)):
            page.write_row(number, 0, row)
            if number:
                page.write_formula(
                    number, 3, f"=A{number + 1}+B{number + 1}", None, (row[0] + row[1]) * calculated
                )
    if saved_again:
        with zipfile.ZipFile("plan.xlsx") as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile("plan.xlsx", "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, data.replace(b' fullCalcOnLoad="1"', b""))
    found = run("select plan.xlsx --model linear --budget cost=800 --json", status=0 if calculated else 2)
    if calculated:
        assert (PLAN.temp + PLAN.time)[json.loads(found.stdout)["indices"]].sum() <= 800
    else:
        assert "never calculated" in found.stderr


def test_merged_cells_fill_the_rows_that_they_cover(book):
    rows = [
        [cell if r == 0 or (r - 1) % (6, 2, 1)[c] == 0 else None for c, cell in enumerate(row)]
        for r, row in enumerate(ROWS)
    ]
    merges = [(r, c, r + height - 1, c) for c, height in enumerate((6, 2)) for r in range(1, 19, height)]
    assert_is(phidesign.read_table(book(rows, merges=merges)), PLAN)
    with pytest.warns(PhiDesignWarning, match="1 hidden row"):
        assert_is(phidesign.read_table(book(rows, merges=merges, hidden_rows=[1])), PLAN[1:])


@pytest.mark.parametrize(
    ("top", "merges", "names"),
    [
        ([["Process", None, "catalyst"], ["temp", "time", None]], [(0, 0, 0, 1), (0, 2, 1, 2)], list(PLAN)),
        ([["Trial 7", None, None], ROWS[0]], [(0, 0, 0, 2)], list(PLAN)),
        ([ROWS[0], [None] * 3], [(0, c, 1, c) for c in range(3)], list(PLAN)),
        ([["Oven", "Bath", None], ["set", "set", "salt"]], [(0, 1, 0, 2)], ["Oven set", "Bath set", "salt"]),
    ],
)
def test_merged_headings(book, top, merges, names):
    assert_is(phidesign.read_table(book([*top, *ROWS[1:]], merges=merges)), PLAN.set_axis(names, axis=1))


def test_percentages_come_back_as_they_were_typed(book, run):
    shown = ["1.50%", "2.255%", "110.00%"]
    cells = [
        Formatted(value, "0.00%", text)
        for value, text in zip((0.015, 0.02255, 1.1), ("1.50%", "2.26%", "110.00%"), strict=True)
    ]
    path = book([["conc"], *([cell] for cell in cells)])
    assert phidesign.read_table(path).conc.tolist() == [0.015, 0.02255, 1.1]
    assert run(f"select {path} -k 3 --model linear --sorted").stdout.split() == ["conc", *shown]
    run(f"select {path} -k 3 --model linear --sorted -o runs.xlsx")
    cell = openpyxl.load_workbook("runs.xlsx").active["A2"]
    assert (cell.value, cell.number_format) == (0.015, "0.00%")


def test_durations_get_a_warning(book, run):
    rows = [[row[0], datetime.timedelta(hours=row[1] * 10), row[2]] for row in ROWS[1:]]
    assert re.search(
        r"Warning: Column 'time'.*make it numeric", run(f"select {book([ROWS[0], *rows])} {LINEAR}").stderr
    )


def test_a_sheet_is_chosen_by_a_name_of_any_kind(run):
    with pd.ExcelWriter("plan.xlsx") as written:
        PLAN.to_excel(written, sheet_name="All", index=False)
        PLAN[:12].to_excel(written, sheet_name="Trial #2", index=False)
    assert_is(phidesign.read_table("plan.xlsx", sheet="Trial #2"), PLAN[:12])
    assert "from 12 candidates" in run(f"select 'plan.xlsx#Trial #2' {LINEAR}").stderr


def test_a_sum_that_takes_in_hidden_rows_is_no_run(book):
    with pytest.raises(InputError, match="row 20 looks like a row of totals"):
        phidesign.read_table(book([row[:2] for row in ROWS] + [[3150, 46.5]], hidden_rows=[1]))


def rewrite(path, *changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(old in text for text in parts.values())
        parts = {name: text.replace(old, new) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def test_a_strict_workbook(run):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    changes = [(f"{usual}/{part}/2006/", f"{strict}/{part}/") for part in ("spreadsheetml", "officeDocument")]
    path = rewrite(
        write("plan.xlsx", ROWS, hidden_rows=[1]), *changes, ("<workbook ", '<workbook conformance="strict" ')
    )
    with pytest.warns(PhiDesignWarning, match="1 hidden row"):
        assert_is(phidesign.read_table(path), PLAN[1:])


def test_escaped_characters_are_decoded(run):
    with xlsxwriter.Workbook("plan.xlsx") as written:
        cells = ["site\r", "Nord\r", "Nord", "Sud\r\nEst", "Sud\nEst", "tile_x0010_y0020"]
        written.add_worksheet().write_column(0, 0, cells)
    assert phidesign.read_table("plan.xlsx").site.tolist() == [
        "Nord",
        "Nord",
        "Sud Est",
        "Sud Est",
        cells[-1],
    ]


@pytest.mark.parametrize("shown", ["Err:502", "#DIV/0!", "Fehler:502"])
def test_an_error_in_ods_is_missing(shown, run):
    calc = (
        'xmlns:c="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0" c:value-type="error"'
    )
    path = write("plan.ods", with_column("cost", [1, Formatted(0, "", shown), *[2] * 16]))
    rewrite(path, ('o:value="0"', f'o:value="0" {calc if shown.startswith("F") else ""}'))
    assert phidesign.read_table(path).cost.isna().tolist() == [False, True, *[False] * 16]
    assert "row 3, column 'cost'" in run(f"select {path} {LINEAR}", status=2).stderr


def test_a_fraction_among_percentages_lacks_only_its_format(book):
    rows = [["conc"], [Formatted(0.05, "0%", "5%")], [0.1]]
    assert phidesign.read_table(book(rows)).conc.tolist() == [0.05, 0.1]
    with pytest.raises(InputError, match="among percentages"):
        phidesign.read_table(book([*rows, [20]]))
