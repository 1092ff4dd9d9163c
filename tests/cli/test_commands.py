import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import phidesign
import pytest
from phidesign import Budget, Quota

from tests.helpers.manual import ROOT

TABLE = phidesign.grid(temp=[150, 175, 200], time=[10, 20, 30], catalyst=["A", "B"])
TABLE = TABLE.assign(id=[f"{place:03}" for place in range(18)], cost=TABLE.time / 10)
LINEAR = "select table.csv --model linear --keep id,cost --seed 1 --effort 0.2"


@pytest.fixture(autouse=True)
def files(run):
    TABLE.to_csv("table.csv", index=False)
    TABLE.to_excel("table.xlsx", index=False)


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def test_a_sheet_is_written_and_then_graded(run):
    made = run(
        "select table.xlsx -k 12 --model quadratic --keep id --keep cost -o runs.csv --json --plot a.png"
    )
    header, *runs = rows(Path("runs.csv").read_text())
    facts = json.loads(made.stdout)
    assert header == list(TABLE)
    assert sorted(cells[3] for cells in runs) == [f"{index:03}" for index in facts["indices"]]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    grade = "evaluate runs.csv --candidates table.xlsx --model quadratic --keep id,cost"
    graded = json.loads(run(f"{grade} --json").stdout)
    assert (graded["indices"], graded["terms"]) == (facts["indices"], facts["terms"])
    assert graded["value"] == pytest.approx(facts["value"])
    assert "Per-run efficiency" in run(grade).stdout


def test_the_seed_that_is_shown_repeats_the_sheet_and_its_random_order(run):
    line = (
        'select --factor temp=150:200:3 --factor catalyst=A,B,C -k 12 --model "temp * catalyst" --replicates'
    )
    first = run(line)
    seed = re.search(r"Seed (\d+)", first.stderr)[1]
    assert run(f"{line} --seed {seed}").stdout == first.stdout
    ordered = rows(run(f"{line} --seed 0 --sorted").stdout)[1:]
    assert ordered == [[temp, catalyst] for temp in ("150", "200") for catalyst in "AABBCC"]
    assert rows(run(f"{line} --seed 0").stdout)[1:] != ordered
    assert "replicates allowed" in first.stderr


def test_a_range_has_tidy_levels(run):
    found = rows(run("select --factor x=-0.3:0.3:7 -k 7 --model linear --max-replicates 1 --sorted").stdout)
    assert [cells[0] for cells in found[1:]] == ["-0.3", "-0.2", "-0.1", "0", "0.1", "0.2", "0.3"]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("-k 9 --max-replicates 2 --criterion 2.5", {"k": 9, "replicates": 2, "criterion": 2.5}),
        ("-k 9 --max-replicates cost --criterion inf", {"k": 9, "replicates": TABLE.cost, "criterion": "E"}),
        (
            "-k 5 --include 4,7 --include id=009 --criterion i",
            {"k": 5, "include": [4, 7, 9], "criterion": "I"},
        ),
        ("-k 2 --existing table.xlsx --prior 0,1,2,3", {"k": 2, "existing": TABLE, "prior": [0, 1, 2, 3]}),
        (
            "-k 3 --prior prior.npy --target temp,catalyst",
            {"k": 3, "prior": np.eye(4) + 1, "target": ["temp", "catalyst"]},
        ),
        ("-k 4 --target 0,1,1,0 --target 1,0,0,0", {"k": 4, "target": [[0, 1], [1, 0], [1, 0], [0, 0]]}),
        (
            "--budget cost=11 --quota catalyst=3: --quota temp:150=:1",
            {"constraints": [Budget("cost", 11), Quota("catalyst", 3), Quota("temp", at_most={150: 1})]},
        ),
    ],
)
def test_each_flag_is_its_keyword(run, flags, keywords):
    np.save("prior.npy", np.eye(4) + 1)
    design = phidesign.select(TABLE, model="linear", keep=["id", "cost"], rng=1, effort=0.2, **keywords)
    facts = json.loads(run(f"{LINEAR} {flags} --json").stdout)
    assert (facts["indices"], facts["value"]) == (design.indices.tolist(), pytest.approx(design.value))


def test_an_array_is_taken_as_it_is(run):
    edges = np.array([[1, -1, 0], [0, 1, -1], [1, 0, -1]], dtype=np.float32) * np.float32(0.1)
    np.save("edges.npy", edges)
    found = rows(run("select edges.npy -k 3 --model none --on-singular project --sorted").stdout)
    assert found[:2] == [["x1", "x2", "x3"], ["0.1", "-0.1", "0"]]


def test_a_singular_design_gives_valid_json(run):
    TABLE[:2].to_csv("two.csv", index=False)
    facts = json.loads(run("evaluate two.csv --candidates table.csv --model temp --json").stdout)
    assert (facts["value"], facts["status"]) == (None, "singular")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_text_stays_text_and_can_be_read_back(run, kind):
    Path("odd.csv").write_text("=x,g,code\n-1,=1+1,007\n1.50,@b,+\n-1,@b,a\x1bb\n1.50,=1+1,-2+3\n")
    flags = "--model linear --keep code"
    run(f"select odd.csv -k 4 {flags} --sorted -o runs.{kind}")
    if kind == "csv":
        assert rows(Path("runs.csv").read_text())[:3] == [
            ["'=x", "g", "code"],
            ["-1", "'=1+1", "007"],
            ["1.50", "'@b", "+"],
        ]
    else:
        page = openpyxl.load_workbook("runs.xlsx").active
        assert [cell.value for cell in page[2]] == [-1, "=1+1", "007"]
        assert Counter(cell.data_type for row in page for cell in row) == {"s": 11, "n": 4}
    assert json.loads(run(f"evaluate runs.{kind} --candidates odd.csv {flags} --json").stdout)["indices"] == [
        0,
        1,
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("select table.csv -k 5", "Missing option '--model'"),
        ("select -k 5 --model linear", "either as a file or by --factor"),
        ("select nope.csv -k 5 --model linear", "nope.csv: No such file"),
        ("select table.csv -k 5 --model linear", "'id' has 18 different labels.*--keep id"),
        ("select table.csv -k 5 --model none --keep id", "'catalyst'.*--model linear"),
        ("select table.csv -k 5 --model temp**2", "silently"),
        ("select table.xlsx#Other -k 5 --model temp", "no sheet 'Other'"),
        *[
            (f"select --factor {bad} -k 5 --model linear", "--factor")
            for bad in ("x", "x=2:1", "x=1:2:3/4", "x=1:2:1", "x=a,a", "x=1:2:3:4")
        ],
        (LINEAR, "-k 20"),
        (f"{LINEAR} -k 50", "Pass --replicates"),
        (f"{LINEAR} -k 5 --criterion Q", "criterion must be"),
        (f"{LINEAR} -k 5 --keep nope", "no column 'nope', which --keep needs"),
        (f"{LINEAR} -k 5 --budget cost=2", "these: --budget cost=2; k = 5"),
        (f"{LINEAR} -k 5 --budget catalyst=2", "row 2, column 'catalyst'"),
        (f"{LINEAR} -k 5 --quota catalyst", "COLUMN=LEAST:MOST"),
        (f"{LINEAR} -k 5 --include id=7", "0 candidates have '7'"),
        (f"{LINEAR} -k 5 -o ./table.csv", "replace an input"),
        (f"{LINEAR} -k 5 --existing table.xlsx -o link.xlsx", "replace an input"),
        (f"{LINEAR} -k 5 -o nowhere/runs.csv", "cannot be written"),
        (f"{LINEAR} -k 5 --plot runs.doc", "must end in"),
    ],
)
def test_bad_input_gives_one_message_and_status_two(run, line, message):
    Path("link.xlsx").symlink_to("table.xlsx")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert re.search(message, run(line, status=2).stderr)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_failed_write_leaves_the_earlier_file(run, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("runs.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in run(f"{LINEAR} -k 5 -o runs.csv --force", status=2).stderr
    assert Path("runs.csv").read_text() == "earlier"
    assert len(list(Path().iterdir())) == 3


def test_the_module_runs():
    version = subprocess.check_output([sys.executable, "-m", "phidesign", "--version"], text=True)
    assert version == f"phidesign {phidesign.__version__}\n"


def test_a_design_is_proven_and_then_graded_against_the_optimum(run):
    problem = "--model quadratic --keep id,cost --criterion E"
    assert "--prove can tell." in run(f"select table.csv -k 9 {problem} --seed 0").stderr
    made = run(f"select table.csv -k 9 {problem} --seed 0 --prove -o runs.csv --json")
    proof = json.loads(made.stdout)["proof"]
    assert (proof["argument"], proof["tight"]) == ("branch and bound", True)
    assert f"Proof: branch and bound, {proof['nodes']:,} nodes." in made.stderr
    grade = f"evaluate runs.csv --candidates table.csv {problem}"
    assert run(grade).stdout.count("--prove can tell.") == 1
    assert "status optimal" in run(f"{grade} --prove --time-limit 60").stdout
    assert "Pass --prove as well" in run(f"{grade} --effort 2", 2).stderr
    assert (
        "--prove cannot be used with --blocks"
        in run(f"select table.csv {problem} --blocks 3x4 --prove", 2).stderr
    )


@pytest.mark.parametrize("name", ["", "select", "evaluate", "sweep", "compare"])
def test_the_examples_in_the_help_run(run, name):
    table = TABLE.drop(columns="cost")
    table.to_excel("candidates.xlsx", index=False)
    if name in ("evaluate", "compare"):
        table.to_csv("runs.csv", index=False)
    TABLE.drop(columns="id").assign(cost=50, region=list("nse") * 6).to_csv("sites.csv", index=False)
    phidesign.grid(x=[-1, 1], y=[-1, 1]).to_csv("first.csv", index=False)
    table[::2].to_csv("other.csv", index=False)
    phidesign.grid(row=list("ABC"), column=range(4)).to_csv("plate.csv", index=False)
    for example in ("closures", "odometry", "stations"):
        shutil.copy(ROOT / "examples" / f"{example}.csv", ".")
    examples = re.search(r"Examples?:\n(.*?)\n\n", run(f"{name} --help").stdout, re.DOTALL)[1]
    for line in examples.replace("\\\n", "").splitlines():
        program, _, arguments = line.strip().partition(" ")
        assert program == "phidesign"
        run(arguments + " --effort 0.05" * arguments.startswith(("select", "sweep")))
