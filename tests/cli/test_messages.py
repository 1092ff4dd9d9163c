"""The library's arguments are spelt as flags, and nothing else in a message is touched."""

import shlex
from pathlib import Path

import phidesign
import pytest

SITES = "x,cost\n0,1\n1,2\n2,3\n3,4\n"


@pytest.mark.parametrize(
    "name", ["time_limit", "prove=True", "k=20", "keep='x'", "Blocks([4] * 2)", "in include", "a, b"]
)
def test_a_columns_name_is_left_alone_and_its_cure_works(run, name):
    Path("table.csv").write_text(f'"{name}",x\n' + "".join(f"r{row},{row % 3}\n" for row in range(9)))
    line = "select table.csv -k 3 --model linear"
    said, cure = run(line, 2).stderr, f"--keep {shlex.quote(name)}"
    assert repr(name) in said
    assert cure in said
    assert name in run(f"{line} {cure}").stdout.splitlines()[0]


def test_a_files_name_is_left_alone_by_both_front_ends(run):
    Path("time_limit --hidden.csv").write_text("1,2\n3,5\n4,9\n")
    said = run("select 'time_limit --hidden.csv' -k 3 --model linear").stderr
    assert "time_limit --hidden.csv has no header" in said
    assert "pass --header-row 1." in " ".join(said.split())
    with pytest.warns(
        phidesign.PhiDesignWarning, match="^time_limit --hidden.csv has .* header_row=1"
    ) as got:
        phidesign.read_table("time_limit --hidden.csv")
    assert got[0].message.argument == "header_row"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-k 9", "Pass --replicates,"),
        ("-k 2 --max-replicates 0", "--max-replicates must be"),
        ("-k 2 --time-limit -1", "--time-limit must be"),
        ("-k 2 --threads 0", "--threads must be"),
        ("-k 1", "as in --prior 0."),
        ("-k 2 --response out.csv", "pass -o out.csv."),
        ("-k 2 -o other.csv", "pass --force to replace"),
        ("-k 2 --quota cost=:1 --budget cost=2", "these: --budget cost=2;"),
    ],
)
def test_each_keyword_finds_its_flag(run, flags, words):
    Path("sites.csv").write_text(SITES)
    Path("other.csv").write_text(SITES)
    assert words in run(f"select sites.csv --model x {flags}", 2).stderr


@pytest.mark.parametrize("flags", ["", "--json"])
def test_a_designs_notes_are_in_flags(run, flags):
    Path("sites.csv").write_text(SITES)
    Path("runs.csv").write_text("x,cost\n0,1\n3,4\n")
    said = run(f"evaluate runs.csv --candidates sites.csv --model x --budget cost=4 {flags}")
    assert said.output.count("but --budget cost=4 allows 4") == (1 if flags else 2)
