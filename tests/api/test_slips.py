"""Runs that are no design of the problem are never certified."""

import json
import re

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import Blocks, PhiDesignWarning, Space

SQUARE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1])
SLIP = SQUARE.assign(a=SQUARE.a.where(SQUARE.index != 6, 10))


def percentages(text):
    return [float(number) for number in re.findall(r"([\d.]+)%", text)]


@pytest.mark.parametrize(
    ("candidates", "runs", "options"),
    [
        (SQUARE, SLIP, {"model": "linear"}),
        (SQUARE, pl.from_pandas(SLIP), {"model": "a * b", "prove": True}),
        (SQUARE.to_numpy(), SLIP.to_numpy(), {}),
        (Space(a=[-1, 0, 1], b=[-1, 0, 1]), SLIP, {"model": "linear"}),
        (SQUARE, SLIP.assign(block=[1, 2, 3] * 3), {"model": "linear", "blocks": Blocks([3] * 3)}),
        (
            SQUARE.assign(rack=[1, 2, 3] * 3),
            SLIP.assign(rack=[1, 2, 3] * 3),
            {"model": "linear", "bundle": "rack"},
        ),
    ],
    ids=["table", "proof", "array", "space", "blocks", "bundles"],
)
def test_a_run_beyond_the_candidates_is_named(candidates, runs, options):
    design = phidesign.evaluate(candidates, runs, **options)
    assert design.value < design.bound
    assert (design.status, design.efficiency) == ("infeasible", 1)
    assert re.search("row 6 has .* = 10", design.reason)
    assert not percentages(design.headline)
    assert max(percentages(design.diagnostics()), default=0) <= 100


def test_a_run_between_the_levels_is_graded_unless_it_beats_every_design():
    table = phidesign.grid(x=[-1, -0.9, 0.9, 1])
    fair = phidesign.evaluate(table, [[-1], [0], [1]], model="linear")
    assert (fair.status, fair.value) == ("evaluated", pytest.approx(6**-0.5))
    better = phidesign.evaluate(table, [[-1], [0], [1]], model="quadratic")
    assert (better.status, better.efficiency) == ("infeasible", 1)
    assert better.reason.startswith("the run at row 1 has no candidate")


def test_shares_that_do_not_sum_are_named():
    table = phidesign.simplex(list("abc"), 2)
    runs = pd.concat([table, pd.DataFrame({"a": [0.5], "b": [0.05], "c": [0]})], ignore_index=True)
    assert "row 6, a, b, c sum to 0.55" in phidesign.evaluate(table, runs, model="linear").reason
    runs.iloc[6] = np.full(3, 0.33)
    assert phidesign.evaluate(table, runs, model="linear").status == "evaluated"


def test_no_output_has_an_efficiency_above_all(run):
    SQUARE.to_csv("all.csv", index=False)
    SLIP.to_csv("slip.csv", index=False)
    line = "evaluate slip.csv --candidates all.csv --model linear"
    graded = json.loads(run(f"{line} --json").stdout)
    assert (graded["status"], graded["efficiency"]) == ("infeasible", 1)
    text = run(line).stdout
    assert "row 8 of the file has a = 10" in text
    assert max(percentages(text)) <= 100
    with pytest.warns(PhiDesignWarning, match="'design 2' is infeasible.*row 6"):
        phidesign.compare(*(phidesign.evaluate(SQUARE, runs, model="linear") for runs in (SQUARE, SLIP)))


@pytest.mark.slow
def test_a_report_certifies_no_slip(tmp_path):
    phidesign.evaluate(SQUARE, SLIP, model="linear").report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "row 6 has a = 10" in page
    assert "at least" not in page
