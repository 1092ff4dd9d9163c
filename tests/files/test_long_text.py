"""A long file gives what a short one does, wherever in it something unusual stands."""

import gzip
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError
from phidesign._files import sheet

from tests.helpers.workbooks import write

RNG, ROWS, LATE = np.random.default_rng(0), 3000, 2900
TABLE = pd.DataFrame(
    {
        "id": [f"S{row}" for row in range(ROWS)],
        "x": RNG.standard_normal(ROWS) * 10.0 ** RNG.integers(-8, 8, ROWS),
        "dose": RNG.choice([0.5, 1.25, 3], ROWS),
        "n": RNG.integers(-3, 30, ROWS),
        "site": RNG.choice(["Café", "Nord"], ROWS),
    }
)
CLEAN = TABLE.to_csv(index=False)

pytestmark = pytest.mark.usefixtures("run")


def changed(column, cell, row=LATE):
    table = TABLE.astype({column: object})
    table.loc[row, column] = cell
    return table


def read(content, **options):
    """The frame, and the warnings."""
    Path("file").write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return phidesign.read_table("file", **options), [str(warning.message) for warning in caught]


SAME = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "all in quotes": TABLE.to_csv(index=False, quoting=1),
    "a title": "Trial 7\n\n" + CLEAN,
    "empty rows": CLEAN.replace(f"S{LATE},", f"\n,,,,\n \nS{LATE},") + "\n\n",
    "a spare separator": CLEAN.rstrip() + ",",
    "spaces": TABLE.to_csv(index=False, quoting=2).replace(",", " , "),
    "gzipped": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_digit_of_a_long_file_is_read(content):
    assert len(CLEAN) > 100_000
    pd.testing.assert_frame_equal(read(content)[0], TABLE, check_exact=True)


@pytest.mark.parametrize("column", ["x", "n"])
@pytest.mark.parametrize("cell", ["", "NA", "inf", "2.5", "007", "1,234.5", "0x1F", "(4)", "9" * 17])
def test_a_cell_means_the_same_at_the_end_of_a_long_file_as_in_a_short_one(column, cell):
    table = changed(column, cell)
    long, notes = read(table.to_csv(index=False))
    short, same_notes = read(table[LATE - 50 :].to_csv(index=False))
    pd.testing.assert_frame_equal(long[LATE - 50 :].reset_index(drop=True), short, check_exact=True)
    assert [note.replace(f"row {LATE + 2}", "row 52") for note in notes] == same_notes


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (changed("site", "Sète").to_csv(index=False).replace("é", "e").encode("cp1252"), "Sète"),
        (changed("site", "Nord\nEst").to_csv(index=False), "Nord\nEst"),
        (changed("site", 'a "b"').to_csv(index=False).replace('""b""', '\\"b\\"'), 'a "b"'),
    ],
    ids=range(3),
)
def test_a_late_label(content, label):
    table = read(content)[0]
    assert (len(table), table.site[LATE]) == (ROWS, label)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("S,1,1,1,Nord,7", "'7' is in column 6"),
        ('"S,1,1,1,Nord', "quotation mark"),
        ('S,1,1,1,"Nord', "quotation mark"),
        ("id,x,dose,n,site", "repeats the column names"),
    ],
)
def test_a_late_fault_is_named(line, message):
    with pytest.raises(InputError, match=f"row {LATE + 2}.*{message}"):
        read(CLEAN.replace(f"\nS{LATE},", f"\n{line}\nS{LATE},"))


@pytest.mark.parametrize("times", [2, 10_000])
def test_levels_stay_as_typed_at_any_length(times, run):
    table, _ = read("version,x\n" + "1.1,0\n1.10,1\n1.2,1\n" * times, categorical="version")
    assert table.version.cat.categories.tolist() == ["1.1", "1.10", "1.2"]
    line = "select file -k 3 --model version --categorical version --sorted --effort 0.01"
    assert sorted(run(line).stdout.split()[1:]) == ["1.1,0", "1.10,1", "1.2,1"]


@pytest.mark.parametrize("times", [2, 10_000])
def test_a_stated_decimal_mark_holds_at_any_length(times, run):
    content = "x;g\n" + "500;a\n750;b\n" * times + "1.500;a\n"
    assert [read(content, decimal=mark)[0].x.iloc[-1] for mark in ",."] == [1500, 1.5]
    facts = json.loads(run("select file -k 2 --model x --decimal , --json --effort 0.01").stdout)
    assert facts["value"] == pytest.approx(1 / 1000)
    run("select - -k 2 --model x --decimal ,", status=2, input=content + "0.25;b\n")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["csv", "parquet", "feather", "xlsx", "xls", "ods", "gz", "pipe"])
def test_a_file_past_the_limit_is_refused_before_it_is_read(kind, run, monkeypatch):
    table = pd.DataFrame(np.tile(RNG.random((1000, 10)).round(3), (40, 1))).add_prefix("x")
    path, text = f"file.{kind}", table.to_csv(index=False)
    if kind in ("parquet", "feather"):
        getattr(table, f"to_{kind}")(path)
    elif kind in ("xlsx", "xls", "ods"):
        write(path, [list(table), *table[:6000].to_numpy().tolist()])
    else:
        text *= 2
        Path(path).write_bytes(gzip.compress(text.encode(), 1) if kind == "gz" else text.encode())
    monkeypatch.setenv("PHIDESIGN_MEMORY_GB", "0.01")
    monkeypatch.delattr(sheet.Sheet, "__init__")
    found = run(f"select {'-' if kind == 'pipe' else path} -k 20 --model linear", status=2, input=text)
    assert "limit" in found.stderr
