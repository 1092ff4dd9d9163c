"""`--bundle`, `--over` and `--family`, against the library."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.stats

from tests.helpers import pools

DOSES = "--factor x=-3:3:13 -k 4 --model x --replicates --family binomial --json --seed 0"


@pytest.fixture
def sites(run):
    table = pd.DataFrame(pools.gaussian(16, 2).round(3), columns=["x", "y"])
    table["site"], table["cost"] = np.repeat(["01", "1", "2", "9", "5", "6"], [3, 3, 2, 1, 4, 3]), 2
    table.to_csv("sites.csv", index=False)
    return table


def test_a_sheet_of_bundles_keeps_each_together_and_comes_back(run, sites):
    problem = "--model linear --bundle site --budget cost/bundle=8 --replicates --json"
    chosen = json.loads(run(f"select sites.csv {problem} --include site=9 -o runs.csv").stdout)
    ours = phidesign.select(
        sites, 4, model="linear", bundle="site", keep="cost", include=["9"], replicates=True
    )
    assert (chosen["value"], chosen["bundles"]) == (pytest.approx(ours.value), list(ours.bundles))
    sheet = pd.read_csv("runs.csv", dtype={"site": str})
    assert len(sheet) == sum(map(len, chosen["members"]))
    assert (sheet.site != sheet.site.shift()).sum() <= 4
    graded = json.loads(run(f"evaluate runs.csv --candidates sites.csv {problem}").stdout)
    assert (graded["indices"], graded["value"]) == (chosen["indices"], pytest.approx(chosen["value"]))


def test_over_is_read_as_the_candidates_are(run, sites):
    Path("new.csv").write_text("Y,X\n2,3\n1,0\n")
    found = run("select sites.csv -k 4 --model x+y --criterion I --over new.csv --json")
    ours = phidesign.select(sites, 4, "I", model="x + y", over={"x": [3, 0], "y": [2, 1]})
    assert json.loads(found.stdout)["value"] == pytest.approx(ours.value)
    assert "criterion I over 2 given rows" in found.stderr


@pytest.mark.parametrize(
    ("flags", "coefficients", "link"),
    [
        ("--coefficients -1,2", [-1, 2], None),
        ("--coefficients x=2 --coefficients Intercept=-1 --link probit", [-1, 2], "probit"),
        ("--coefficients -1,1:3 --plot plot.png", [-1, scipy.stats.uniform(1, 2)], None),
        ("--coefficients draws.csv", [[0, 1], [1, 2], [-1, 3]], None),
    ],
)
def test_a_glm_has_the_librarys_value(run, flags, coefficients, link):
    Path("draws.csv").write_text("x,Intercept\n1,0\n2,1\n3,-1\n")
    found = run(f"select {DOSES} {flags}")
    model = phidesign.GLM("x", "binomial", coefficients, link)
    ours = phidesign.select(phidesign.grid(x=np.linspace(-3, 3, 13)), 4, model=model, replicates=True, rng=0)
    facts = json.loads(found.stdout)
    assert (facts["value"], len(facts["scenarios"])) == (pytest.approx(ours.value), len(ours.scenarios))
    assert ("lowest" in found.stderr) == (len(ours.scenarios) > 1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--family binomial", "needs a guess of the --coefficients"),
        ("--coefficients 0,1", "Give its --family too"),
        ("--family poisson --coefficients 0,3:1", "low to high"),
        ("--family poisson --coefficients 0,x=1", "name every term once"),
        ("--family poisson --coefficients 0,1,2", "but --coefficients has 3"),
        ("--over sites.csv", "--criterion I"),
        ("--bundle site --prove", "--prove cannot be used with runs of several rows"),
    ],
)
def test_flags_that_do_not_fit(run, sites, flags, message):
    assert message in run(f"select sites.csv -k 4 --model x {flags}", 2).stderr
