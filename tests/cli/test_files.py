"""Files as people save them give the result of a clean one, or a message that says what is unclear."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

CLEAN = "id,dose,site\n007,0.5,Café\n008,1.25,Nord\n009,2500.5,Café\n010,-1.5,Nord\n011,3,Nord\n012,40,Café\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
DOSES, SITES = np.array([0.5, 1.25, 2500.5, -1.5, 3, 40]), np.array([0, 1, 0, 1, 1, 0])
LINE = 'select file -k 6 --model "dose + site" --keep id --sorted'


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "cp1251": CLEAN.replace("Café", "Москва").encode("cp1251"),
    "a separate accent": CLEAN.replace("é", "e\u0301", 1),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "grouped digits": EUROPEAN.replace("2500", "2.500").replace("-", "−"),
    "quoted thousands": CLEAN.replace("2500.5", '"2,500.5"'),
    "a stated separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Trial 7, spring\nExported,2024-01-02\n\n" + CLEAN,
    "a full title": "Trial,by,us\n\n" + CLEAN,
    "empty rows and columns": ",,,,\n" + each_line(lambda line: f",{line},\n  "),
    "spaces": each_line(lambda line: " , ".join(f' "{cell} " ' for cell in line.split(","))),
    "capitals": CLEAN.replace("id,dose,site", "ID,Dose,SITE"),
    "an index": each_line(lambda line: ("" if line.startswith("id") else line[1:3]) + "," + line),
    "a code fence": f"```csv\n{CLEAN}```\n",
}


def write(content):
    Path("file").write_bytes(content if isinstance(content, bytes) else content.encode())


def assert_clean_result(run, flags=""):
    rows = np.column_stack([np.ones(6), DOSES, SITES])
    assert json.loads(run(f"{LINE} --json {flags}").stdout)["value"] == pytest.approx(
        np.linalg.det(rows.T @ rows) ** (-1 / 3)
    )


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_result(run, content):
    write(content)
    assert_clean_result(run)


@pytest.mark.parametrize(
    ("content", "sheet"),
    [
        (CLEAN.encode("cp1252"), CLEAN),
        (EUROPEAN, EUROPEAN),
        (CLEAN.replace("Café", "Москва").encode("utf-16"), CLEAN.replace("Café", "Москва")),
    ],
)
def test_values_come_back_as_they_were_typed(run, content, sheet):
    write(content)
    assert run(LINE).stdout == sheet


def test_standard_input_and_tables_without_a_header(run):
    for text in ("1,2\n3,5\n4,4\n", "1 2\n3 5\n4 4\n"):
        assert run("select - -k 3 --model none --sorted", input=text).stdout == "x1,x2\n1,2\n3,5\n4,4\n"
    assert run("select - -k 2 --model linear --sorted", input="x\n0,5\n1\n2,25\n").stdout == "x\n0,5\n2,25\n"


def test_a_workbook_with_notes_a_title_and_numbers_as_text(run):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("Plan")
    for row in [["Trial"], [], [None, "id", "dose", "site"]]:
        page.append(row)
    for place, (dose, site) in enumerate(zip(DOSES, SITES, strict=True)):
        page.append([None, 7 + place, dose if place else " 0.5", "ab"[site]])
        page.cell(page.max_row, 2).number_format = "000"
    book.save("file")
    assert_clean_result(run)
    assert run(LINE).stdout.splitlines()[1] == "007,0.5,a"
    book.copy_worksheet(page)
    book.save("file")
    assert "'file#Plan'" in run(LINE, status=2).stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,dose,site\n", "no rows"),
        (CLEAN.replace("1.25", "1.2S"), "row 3, column 'dose': '1.2S' is not a number.*--categorical"),
        *[
            (CLEAN.replace("1.25", bad), "row 3, column 'dose'")
            for bad in ("", "n/a", "#DIV/0!", "inf", "10³", '"1,25"')
        ],
        (CLEAN.replace("3,Nord", "3,"), "row 6, column 'site': the empty cell"),
        (CLEAN.replace("3,Nord", "3,nord."), "'nord.' is almost 'Nord'"),
        (CLEAN.replace("1.25", "1,25"), "row 3: 'Nord' is in column 4, which has no name"),
        (CLEAN.replace("008", '"008'), "row 3.*quotation mark"),
        (CLEAN.replace("site\n", "site\n-,mg,-\n"), "row 2, column 'dose'.*units"),
        (CLEAN + "Total,2543.75,\n", "row 8 looks like a row of totals"),
        (CLEAN + ",2543.75,\n", "row 8 looks like a row of totals"),
        (CLEAN.replace("site\n007,0.5,Café\n", "site\n\n007,O.5,Café\n\n"), "row 3, column 'dose'"),
        (CLEAN.replace("id,", "dose,"), "2 columns named 'dose'"),
        (CLEAN.partition("\n")[2], "--header-row"),
        ("id;dose;site\na;1.500;x\nb;2.250;y\nc;3;x\n", "could be 1.5 or 1500.*--decimal"),
        (CLEAN.encode().replace("é".encode(), b"\xe9", 1), "row 4.*'Café' in another encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0", "save it as CSV"),
        (b"PAR1\x15broken", "damaged"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\x93NUMPYbroken", "damaged"),
        (b"\xd0\xcf\x11\xe0", "not CSV"),
    ],
)
def test_what_is_unclear_is_named(run, content, message):
    write(content)
    assert re.search(message, run(LINE, status=2).stderr)


def test_a_last_level_that_happens_to_be_a_sum_is_a_run(run):
    assert run("select - -k 2 --model linear --sorted", input="x\n1\n2\n3\n4\n10\n").stdout == "x\n1\n10\n"


def test_flags_settle_what_a_file_leaves_open(run):
    write("dose;2024\n1.500;0\n2.250;NA\n3;0\n4;NA\n")
    facts = json.loads(
        run("select file -k 4 --model linear --decimal . --categorical 2024 --header-row 1 --json").stdout
    )
    assert facts["terms"] == ["Intercept", "dose", "2024[NA]"]
