"""Blocks beside the other flags, and limits in a space that is not listed."""

import io
import json

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign._cli import main
from phidesign._input.runs.named_blocks import BlockReader
from phidesign._problem.units import Units

from tests.helpers import pools

QUICK = "--effort 0.05 --seed 1"
OVEN = "--factor temp=0:10 --factor time=0:10 --model linear"
BUNDLES = "--model x+y --bundle site --replicates --blocks 2x2"


def sheet_of(result):
    return pd.read_csv(io.StringIO(result.stdout))


def d_value(rows, blocks, weights=1.0):
    """With a variance ratio of 1, from the covariance of the rows' errors."""
    blocks = np.asarray(blocks)
    covariance = np.eye(len(rows)) / weights + (blocks[:, None] == blocks)
    return np.linalg.det(rows.T @ np.linalg.solve(covariance, rows)) ** (-1 / rows.shape[1])


@pytest.fixture
def sites(run):
    table = pd.DataFrame(pools.gaussian(12, 2).round(3), columns=["x", "y"])
    table = (2 * (table - table.min()) / (table.max() - table.min()) - 1).round(3)
    table["site"], table["cost"] = np.repeat(list("abcdef"), [3, 2, 2, 1, 2, 2]), np.arange(12) % 4 + 1
    table.to_csv("sites.csv", index=False)
    return table


@pytest.mark.parametrize("levels", ["0:10", "0:10:3"])
@pytest.mark.parametrize(
    ("typed", "meant"), [("1 + 2*temp + 0.5*time",) * 2, ("temp/2",) * 2, ("TEMP", "temp")]
)
def test_a_budgets_text_reaches_the_library(run, monkeypatch, levels, typed, meant):
    def refuse(candidates, constraints, **_):
        costs = constraints[0].costs
        assert costs == meant if isinstance(candidates, phidesign.Space) else set(costs) == {0, 5, 10}
        raise phidesign.InputError(f"The limit is {constraints[0].limit:g}.")

    monkeypatch.setattr(main, "select", refuse)
    line = f"select --factor temp={levels} --factor time={levels} --model linear --budget '{typed}=100'"
    assert "The limit is 100." in run(line, 2).stderr


def test_the_blocks_of_a_sheet_count_bundles(sites):
    runs = pd.concat(
        [sites[sites.site == site].assign(block=block) for site, block in ("a2", "d1", "a2", "b1", "a1")]
    )
    reader = BlockReader(sites, "x + y", (), "site")
    order, units = reader.arrange(runs, Units.of(phidesign.Blocks([3, 2])))
    assert units.levels[0].sizes == (2, 3)
    assert "".join(runs.block.iloc[order]) == "2" * 6 + "1" * 6


def test_a_linear_budget_and_a_quota_in_a_space(run):
    line = f"select {OVEN} --factor gas=air,argon -k 6 --budget '1 + 2*temp + 0.5*time=50' --quota gas:air=:2"
    result = run(f"{line} {QUICK}")
    runs = sheet_of(result)
    spent = (1 + 2 * runs.temp + 0.5 * runs.time).sum()
    assert (len(runs), spent <= 50 + 1e-6, (runs.gas == "air").sum() <= 2) == (6, True, True)
    assert float(result.stderr.split("time=50: ")[1].split()[0]) == pytest.approx(spent)


def test_blocks_with_include_a_budget_and_a_quota(run, sites):
    line = f"select sites.csv --model x+y --blocks 2x3 --include 3 --budget cost=16 --quota site=:1 {QUICK}"
    facts = json.loads(run(f"{line} --json -o runs.csv").stdout)
    sheet = pd.read_csv("runs.csv")
    assert (3 in facts["indices"], sheet.cost.sum() <= 16, sheet.site.is_unique) == (True, True, True)
    assert sheet.x.tolist() == sites.x[facts["indices"]].tolist()
    assert sheet.block.tolist() == [1, 1, 1, 2, 2, 2]
    assert facts["value"] == pytest.approx(d_value(np.c_[np.ones(6), sheet.x, sheet.y], sheet.block))


def test_bundles_in_blocks_go_to_a_sheet_and_come_back(run, sites):
    facts = json.loads(run(f"select sites.csv {BUNDLES} {QUICK} --numbered -o runs.csv --json").stdout)
    sheet = pd.read_csv("runs.csv")
    runs = sheet.groupby("run")
    assert facts["blocks"] == (runs.block.first() - 1).tolist() == [0, 0, 1, 1]
    assert (runs.block.nunique() == 1).all()
    assert facts["bundles"] == runs.site.first().tolist()
    assert sheet.x.tolist() == sites.x[np.concatenate(facts["members"])].tolist()
    assert facts["value"] == pytest.approx(d_value(np.c_[np.ones(len(sheet)), sheet.x, sheet.y], sheet.block))
    sheet.sample(frac=1, random_state=0).to_csv("mixed.csv", index=False)
    graded = json.loads(run(f"evaluate mixed.csv --candidates sites.csv {BUNDLES} --json").stdout)
    assert graded["value"] == pytest.approx(facts["value"])
    more = json.loads(
        run(f"select sites.csv {BUNDLES} {QUICK} --existing mixed.csv -o more.csv --json").stdout
    )
    both = pd.concat([sheet, pd.read_csv("more.csv")])
    assert set(both.block) == {1, 2, 3, 4}
    assert more["value"] == pytest.approx(d_value(np.c_[np.ones(len(both)), both.x, both.y], both.block))


@pytest.mark.parametrize("slopes", [[1], [1, 3]])
def test_a_glm_in_blocks(run, slopes):
    pd.DataFrame({"Intercept": 0, "x": slopes}).to_csv("draws.csv", index=False)
    guess = "draws.csv" if len(slopes) > 1 else "0,1"
    line = f"select --factor x=-1:1:5 --model x --family poisson --coefficients {guess} --blocks 2x2 {QUICK}"
    facts = json.loads(run(f"{line} -o runs.csv --json").stdout)
    x, blocks = pd.read_csv("runs.csv")[["x", "block"]].to_numpy().T
    values = [d_value(np.c_[np.ones(4), x], blocks, np.exp(slope * x)) for slope in slopes]
    assert facts["value"] == pytest.approx(np.exp(np.log(values).mean()))


def test_sweep_repeats_the_blocks(run):
    facts = json.loads(
        run(f"sweep {OVEN} --blocks 1x4 -k 8:16/4 --effect 3 {QUICK} -o runs.csv --json").stdout
    )
    assert [size["k"] for size in facts["sizes"]] == [8, 12, 16]
    assert pd.read_csv("runs.csv").block.value_counts().tolist() == [4] * (facts["fewest"] // 4)
