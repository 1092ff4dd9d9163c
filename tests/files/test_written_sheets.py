"""A run sheet holds the values that it was given, for this reader and for others."""

import csv
from pathlib import Path

import openpyxl
import pandas as pd
import phidesign
import pytest
from phidesign import InputError

pytestmark = pytest.mark.usefixtures("run")


def write_sheet(cells, path):
    """Gives the cells in the sheet's order."""
    table = pd.DataFrame({"x": range(len(cells)), "tag": cells})
    design = phidesign.select(table, len(cells), model="x", rng=0)
    return design.run_sheet(responses="y", path=path).tag.tolist()


@pytest.mark.parametrize("path", ["runs.csv", "runs.tsv", "runs.xlsx"])
@pytest.mark.parametrize(
    "cells",
    [
        [10**17 + 1, 10**17 + 2, -(10**17) - 3, 10**17],
        [str(10**24 + 1), str(10**24 + 2)],
        [0.1 + 0.2, 1e-300, 1e22, 1 / 3],
        [
            "a\r=1+1",
            "b\r\nc",
            "d;=1+1",
            "e|f|g",
            "n\to",
            'h"i',
            "=1+1",
            "j\x01k",
            "tile_x0010_y0020",
            'l\\"m',
        ],
    ],
    ids=["18 digits", "25 digits", "fractions", "texts"],
)
def test_a_sheet_reads_back_with_its_values(cells, path):
    expected = write_sheet(cells, path)
    sheet = phidesign.read_table(path)
    assert (sheet.tag.tolist(), sheet.y.isna().all(), sheet.y.dtype) == (expected, True, float)


def test_long_ids_are_text_cells_and_shorter_ones_show_every_digit(run):
    ids = [10**17 + 1, 10**17 + 2, 10**14 + 1]
    expected = [(str(ids[0]), "General"), (str(ids[1]), "General"), (ids[2], "0")]
    write_sheet(ids, "runs.xlsx")
    cells = openpyxl.load_workbook("runs.xlsx").active["C"][1:]
    assert {(cell.value, cell.number_format) for cell in cells} == set(expected)
    pd.DataFrame({"x": [0, 1, 2], "id": ids}).to_parquet("file")
    run("select file -k 3 --model x --sorted -o other.xlsx")
    cells = openpyxl.load_workbook("other.xlsx").active["B"][1:]
    assert [(cell.value, cell.number_format) for cell in cells] == expected


@pytest.mark.parametrize("text", ["a" * 40_000, "😀" * 20_000], ids=["letters", "pairs"])
def test_text_that_a_workbook_would_cut_is_refused(text):
    with pytest.raises(InputError, match=r"'tag'.*32,767.*as csv"):
        write_sheet([text, "b"], "runs.xlsx")
    assert not Path("runs.xlsx").exists()
    expected = write_sheet([text, "b"], "runs.csv")
    assert phidesign.read_table("runs.csv").tag.tolist() == expected


@pytest.mark.parametrize(("path", "delimiter"), [("runs.csv", ","), ("runs.tsv", "\t")])
def test_no_text_starts_a_row_or_a_formula(path, delimiter):
    cells = ["a\r=1+1", "b\n=1+1", "\t=1+1", "\r=1+1", " @SUM(1)", "c,=1+1", "d\t=1+1"]
    write_sheet(cells, path)
    with open(path, newline="") as file:
        _, *rows = csv.reader(file, delimiter=delimiter)
    assert sorted(row[2].removeprefix("'") for row in rows) == sorted(cells)
    assert not any(cell.lstrip().startswith(("=", "@")) for row in rows for cell in row)


@pytest.mark.parametrize("blank", [0, 2, 4])
def test_a_response_that_was_left_blank_is_missing(blank):
    write_sheet(list("abcde"), "runs.csv")
    header, *rows = Path("runs.csv").read_text().splitlines()
    filled = [row + ("" if place == blank else f"{place}.5") for place, row in enumerate(rows)]
    Path("runs.csv").write_text("\n".join([header, *filled]))
    assert phidesign.read_table("runs.csv").y.isna().tolist() == [place == blank for place in range(5)]
