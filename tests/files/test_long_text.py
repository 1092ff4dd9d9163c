"""A long file is read by Arrow, and must give what the same file gives when it is read whole."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError
from phidesign._files import delimited, long_text, sheet

from tests.helpers.workbooks import write

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "id": [f"S{row}" for row in range(600)],
        "x": RNG.standard_normal(600) * 10.0 ** RNG.integers(-8, 8, 600),
        "dose": RNG.choice([0.5, 1.25, 3], 600),
        "n": RNG.integers(-3, 30, 600),
        "site": RNG.choice(["Café", "Nord"], 600),
    }
)
CLEAN = TABLE.to_csv(index=False)


def late(column, cell):
    table = TABLE.astype({column: object})
    table.loc[500, column] = cell
    return table.to_csv(index=False)


BY_ARROW = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "all in quotes": TABLE.to_csv(index=False, quoting=1),
    "a title": "Trial 7\n\n" + CLEAN,
    "an index": TABLE.to_csv(),
    "empty rows": CLEAN.replace("S400,", "\n,,,,\nS400,") + "\n\n",
    "no last line end": CLEAN.rstrip(),
    "spaces": CLEAN.replace(",", " , "),
    "no header": TABLE[["x", "dose", "n"]].to_csv(index=False, header=False),
    "gzipped": gzip.compress(CLEAN.encode()),
    "three decimals": TABLE.assign(x=1.5).to_csv(index=False, float_format="%.3f"),
    "a total": CLEAN + f"Total,,{TABLE.dose.sum()},,\n",
    **{
        f"{cell!r} in {column}": late(column, cell)
        for column in ("x", "n")
        for cell in ("", "NA", "inf", "2.5", "007", "1,234.5", "5%", "0x1F")
    },
}
WHOLE = {
    "a cell of two lines": late("site", "Nord\nEst"),
    "a short row": CLEAN + "Source: us\n",
    "a long row": CLEAN.replace("S500,", "S500,,"),
    "an open quote": CLEAN.replace("\nS590,", '\n"S590,'),
    "an open quote in the last column": CLEAN.replace("\nS590,", '\nS,1,1,1,"Nord\nS590,'),
    "a late accent": late("site", "Sète").replace("é", "e").encode("cp1252"),
    "a second header": CLEAN + CLEAN,
    "old line ends": CLEAN.replace("\n", "\r"),
}


def outcome(run):
    """The frame or the refusal, the warnings, and the command line's run sheet."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = phidesign.read_table("file")
        except InputError as error:
            return str(error)
    runs = run("select file -k 600 --model 1 --sorted --seed 0 --effort 0.01").stdout
    return table.to_csv(), table.dtypes.tolist(), [str(warning.message) for warning in caught], runs


@pytest.mark.parametrize("name", [*BY_ARROW, *WHOLE])
def test_both_readers_agree(name, run, monkeypatch):
    content = (BY_ARROW | WHOLE)[name]
    Path("file").write_bytes(content if isinstance(content, bytes) else content.encode())
    expected, read, finished = outcome(run), long_text.LongText.read, []
    monkeypatch.setattr(delimited, "HEAD_BYTES", 3000)
    monkeypatch.setattr(long_text, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(long_text.LongText, "read", lambda *args: (read(*args), finished.append(True))[0])
    assert outcome(run) == expected
    assert bool(finished) == (name in BY_ARROW)


def test_every_digit_of_a_long_file_is_read(run):
    table = pd.concat([TABLE] * 20, ignore_index=True)
    table.to_csv("file", index=False)
    assert Path("file").stat().st_size > 3 * delimited.HEAD_BYTES
    pd.testing.assert_frame_equal(phidesign.read_table("file"), table, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["csv", "parquet", "feather", "xlsx", "xls", "ods", "gz", "irregular", "pipe"]
)
def test_a_file_past_the_limit_is_refused_before_it_is_read(kind, run, monkeypatch):
    table = pd.DataFrame(np.tile(RNG.random((1000, 10)).round(3), (40, 1))).add_prefix("x")
    path, text = f"file.{kind}", table.to_csv(index=False)
    if kind in ("parquet", "feather"):
        getattr(table, f"to_{kind}")(path)
    elif kind in ("xlsx", "xls", "ods"):
        write(path, [list(table), *table[:6000].to_numpy().tolist()])
    else:
        text = text[: len(text) // 4] + "\nSource: us\n" if kind == "irregular" else text * 2
        Path(path).write_bytes(gzip.compress(text.encode(), 1) if kind == "gz" else text.encode())
    monkeypatch.setenv("PHIDESIGN_MEMORY_GB", "0.01")
    monkeypatch.delattr(sheet.Sheet, "__init__")
    found = run(f"select {'-' if kind == 'pipe' else path} -k 20 --model linear", status=2, input=text)
    assert "limit" in found.stderr
