"""How a bundle's cost is counted, and that a factor stays one when it is a cost too."""

import json
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Budget, InputError, PhiDesignWarning, Range, Space

SIZES = [1, 2, 3, 4, 5, 3]
TABLE = pd.DataFrame(
    {"x": np.random.default_rng(0).normal(size=18).round(2), "site": np.repeat(list("pqrstu"), SIZES)}
)
QUICK = {"rng": 0, "effort": 0.05}


def d_value(rows):
    rows = np.c_[np.ones(len(rows)), rows]
    return max(np.linalg.det(rows.T @ rows), 1e-30) ** (-1 / rows.shape[1])


def best_within(costs, limit):
    """Over every set of sites."""
    sets = (sites for count in range(1, 7) for sites in combinations("pqrstu", count))
    return min(
        d_value(TABLE.x[TABLE.site.isin(sites)]) for sites in sets if costs[list(sites)].sum() <= limit
    )


@pytest.mark.parametrize(("per", "costs"), [("row", 10 * np.array(SIZES)), ("bundle", 10)])
def test_one_cost_on_every_row_is_refused_with_two_cures_that_work(run, per, costs):
    table, options = TABLE.assign(cost=10), {"model": "x", "bundle": "site", **QUICK}
    with pytest.raises(InputError, match=f"per='{per}'"):
        phidesign.select(table, constraints=Budget("cost", 50), **options)
    expected = pytest.approx(best_within(pd.Series(costs, list("pqrstu")), 50))
    assert phidesign.select(table, constraints=Budget("cost", 50, per=per), **options).value == expected
    table.to_csv("sites.csv", index=False)
    line = "select sites.csv --model x --bundle site --json --effort 0.05 --budget"
    assert f"--budget COLUMN/{per}=LIMIT" in run(f"{line} cost=50", 2).stderr
    assert json.loads(run(f"{line} cost/{per}=50").stdout)["value"] == expected


def test_costs_that_differ_in_a_bundle_add_up_and_the_summary_says_so(run):
    table, options = TABLE.assign(cost=np.arange(18) % 4 + 1), {"model": "x", "bundle": "site", **QUICK}
    design = phidesign.select(table, constraints=Budget("cost", 20), **options)
    assert design.value == pytest.approx(best_within(table.groupby("site").cost.sum(), 20))
    assert design.budget_use == (design.runs.cost.sum(),)
    table.to_csv("sites.csv", index=False)
    summary = run("select sites.csv --model x --bundle site --effort 0.05 --budget cost=20").stderr
    assert all("the sum over its rows" in text for text in (summary, repr(design), design.diagnostics()))
    once = Budget(np.repeat([5, 9, 7, 8, 6, 4], SIZES), 20)
    assert "counts once" in repr(phidesign.select(table, constraints=once, **options))
    with pytest.raises(InputError, match="bundle 'q' differ"):
        phidesign.select(table, constraints=Budget("cost", 20, per="bundle"), **options)
    with pytest.raises(InputError, match="0 or more"):
        phidesign.select(table, constraints=Budget(table.cost - 2, 20), **options)
    with pytest.raises(InputError, match="no bundles"):
        phidesign.select(table, model="x", constraints=Budget("cost", 20, per="bundle"))


def test_a_factor_that_is_a_cost_too_stays_in_the_model(run):
    levels = {"solv": [0, 10, 20, 30, 40], "temp": [20, 80]}
    table = phidesign.grid(**levels)
    coded = (table.to_numpy() - [20, 50]) / [20, 30]
    designs = np.array(list(combinations_with_replacement(range(10), 6)))
    best = min(d_value(coded[runs]) for runs in designs[table.solv.to_numpy()[designs].sum(axis=1) <= 70])
    assert best == pytest.approx(0.188207, abs=1e-6)
    options = {"model": "linear", "replicates": True, "constraints": Budget("solv", 70), **QUICK}
    for candidates in (table, Space(levels)):
        assert phidesign.select(candidates, 6, **options).value == pytest.approx(best)
    assert "solv" in phidesign.select(table[1:].assign(id=list("abcdefghi")), 6, keep="id", **options).terms
    assert "solv" not in phidesign.select(table, 6, keep="solv", **options).terms
    with pytest.warns(PhiDesignWarning, match=r"a factor too.*keep='solv'"):
        assert phidesign.select(table.to_dict("list"), 6, **options).value == pytest.approx(best)
    table.to_csv("grid.csv", index=False)
    for source in ("--factor solv=0,10,20,30,40 --factor temp=20,80", "grid.csv"):
        line = f"select {source} --model linear -k 6 --replicates --budget solv=70 --effort 0.05 --json"
        assert json.loads(run(line).stdout)["value"] == pytest.approx(best)
    budget = Budget("a", 1.5)
    assert (
        len(phidesign.relax(phidesign.simplex(list("abc"), 4), 6, model="linear", constraints=budget).terms)
        == 3
    )


def test_every_spelling_of_the_factors_gives_one_design(run):
    spellings = (
        "temp=150,175,200 --factor time=10,25,40",
        "temp=150:200/25 --factor time=10:40/15",
        "temp=150:200:3 --factor time=10:40:3",
    )
    sheets = {run(f"select --factor {factors} --model linear -k 8 --seed 0").stdout for factors in spellings}
    assert len(sheets) == 1
    assert sorted(sheets.pop().split()[1:]) == sorted(["150,10", "150,40", "200,10", "200,40"] * 2)


def test_steps_that_stop_short_are_pointed_out(run):
    with pytest.warns(PhiDesignWarning, match=r"stop at 190, short of 200.*such as 16.66666667"):
        design = phidesign.select(Space(temp=Range(150, 200, step=20)), 2, model="linear")
    assert design.runs.temp.tolist() == [150, 190]
    for factor in (Range(150, 200, step=16.66666667), Range(0, 0.3, step=0.1)):
        assert phidesign.select(Space(temp=factor), 2, model="linear").runs.temp.max() == pytest.approx(
            factor.high
        )
    assert "stop at 190" in run("select --factor temp=150:200/20 --model linear -k 2").stderr
