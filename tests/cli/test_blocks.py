import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.helpers import blocked, oracles, pools

FACTORS = "--factor temp=-1:1 --factor time=-1:1 --model quadratic"
LEVELS = "--factor temp=-1:1:3 --factor time=-1:1:3 --factor speed=-1:1:3 --model quadratic"
QUICK = "--effort 0.05 --seed 1"


def sheet_of(result):
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.parametrize("factors", [FACTORS, LEVELS])
def test_the_sheet_has_the_blocks_and_the_value_that_is_reported(run, factors):
    line = f"select {factors} --blocks 4x3,4,2 --hard TEMP --variance-ratio 2 {QUICK}"
    result, facts = run(line), json.loads(run(f"{line} --json").stdout)
    sheet, sizes = sheet_of(result), [3, 3, 3, 3, 4, 2]
    assert (
        sheet.block.tolist() == np.repeat(range(1, 7), sizes).tolist() == [own + 1 for own in facts["blocks"]]
    )
    assert (sheet.groupby("block").temp.nunique() == 1).all()
    rows = blocked.whitened(pools.quadratic(sheet.to_numpy(float)[:, 1:]), [sizes], [2])
    assert facts["value"] == pytest.approx(oracles.value(rows, 0))
    assert "6 random blocks of 2 to 4 runs, variance ratio 2, with temp constant in each" in result.stderr


def test_runs_are_shuffled_within_blocks_but_never_across(run):
    line = f"select {LEVELS} --blocks 4x6 --blocks 8x3 --hard temp --hard time --replicates {QUICK}"
    shuffled, ordered = sheet_of(run(line)), sheet_of(run(f"{line} --sorted"))

    def contents(sheet):
        runs = sheet[["temp", "time", "speed"]].to_numpy().reshape(4, 2, 3, 3).tolist()
        return [[sorted(own) for own in outer] for outer in runs]

    assert list(shuffled)[:2] == ["block", "subblock"]
    assert contents(shuffled) == contents(ordered)
    assert (np.diff(shuffled.speed.to_numpy().reshape(8, 3)) < 0).any()
    assert not (np.diff(ordered.speed.to_numpy().reshape(8, 3)) < 0).any()


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_sheet_goes_back_into_evaluate_and_existing_in_any_order(run, kind):
    flags = f"{FACTORS} --blocks 3,3,3,2 --hard temp --json"
    first = json.loads(run(f"select {flags} {QUICK} -o runs.{kind} --plot runs.png").stdout)
    sheet = pd.read_csv("runs.csv") if kind == "csv" else pd.read_excel("runs.xlsx")
    sheet.sample(frac=1, random_state=0).to_csv("mixed.csv", index=False)
    for name in (f"runs.{kind}", "mixed.csv"):
        assert json.loads(run(f"evaluate {name} {flags}").stdout)["value"] == pytest.approx(first["value"])
    second = json.loads(run(f"select {flags} {QUICK} --existing mixed.csv").stdout)
    points = np.vstack([sheet[["temp", "time"]], pd.DataFrame(second["runs"])])
    rows = blocked.whitened(pools.quadratic(points), [[3, 3, 3, 2] * 2], [1])
    assert second["value"] == pytest.approx(oracles.value(rows, 0))
    assert set(sheet_of(run(f"select {FACTORS} --blocks 2x3 {QUICK} --existing mixed.csv")).block) == {5, 6}
    assert "pass --blocks 3x3,1x2" in run(f"evaluate runs.{kind} {FACTORS} --blocks 4,4,3", 2).stderr
    assert "Pass --blocks 3x3,1x2 --hard temp" in run(f"evaluate runs.{kind} {FACTORS}", 2).stderr


def test_units_from_a_file_keep_their_own_columns(run):
    table = pd.DataFrame({"id": range(100, 112), "block": list("aaabbbcccddd"), "age": np.arange(12) ** 2})
    table.to_csv("units.csv", index=False)
    sheet = sheet_of(run(f"select units.csv --model age --blocks 4x3 --hard block {QUICK}"))
    assert list(sheet) == ["run block", "id", "block", "age"]
    assert sorted(sheet.id) == list(table.id)
    assert (sheet.groupby("run block").block.nunique() == 1).all()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--blocks 7", "as in --blocks 7x4"),
        ("--blocks 7by4", "7x4 for seven blocks"),
        ("--blocks 0x4", "7x4 for seven blocks"),
        ("-k 8 --hard temp", "--hard needs --blocks"),
        ("-k 8 --variance-ratio 2", "--variance-ratio needs --blocks"),
        ("--blocks 4x3 --variance-ratio -1", "--variance-ratio must be"),
        ("--blocks 4x3 --variance-ratio big", "inf for fixed"),
        ("--blocks 4x3 --hard oven", "no column 'oven', which --hard needs"),
        ("--blocks 2x6 --hard temp", "is --blocks 3x6;"),
        ("--blocks 2x6 --blocks 4x3 --hard temp --hard ''", "is --blocks 3x6 --blocks 6x3;"),
        ("--blocks 2x6 --blocks 4x3 --hard temp", "one --hard for each"),
        ("--blocks 4x3 -k 10", "Leave -k out.*--blocks 2x3,2x2"),
        ("--blocks 4x3 --hard temp --variance-ratio inf", "--variance-ratio 1"),
    ],
)
def test_a_refusal_gives_its_cure_in_flags(run, flags, words):
    assert re.search(words, run(f"select {FACTORS} {flags}", 2).stderr)
