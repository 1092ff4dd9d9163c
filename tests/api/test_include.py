"""Runs that must be made, given as a table; and the numbers of a second batch."""

import io
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import GLM, Budget, InputError, Nonlinear, Range, Space

LEVELS = {"temp": [150, 200], "time": [10, 40]}
CENTRES = {"temp": [175] * 3, "time": [25] * 3}
FACTORIAL = sorted([[150, 10], [150, 40], [200, 10], [200, 40], *[[175, 25]] * 3])
CANDIDATES = {
    "levels": Space(LEVELS),
    "ranges": Space(temp=Range(150, 200), time=Range(10, 40)),
    "steps": Space(temp=Range(150, 200, 5), time=Range(10, 40, 5)),
    "pandas": phidesign.grid(**LEVELS),
    "polars": pl.DataFrame(phidesign.grid(**LEVELS).to_dict("list")),
}


@pytest.mark.parametrize("kind", CANDIDATES)
def test_centre_points_count_toward_k_and_are_on_the_sheet(kind):
    """The information is diag(7, 4, 4, 4)."""
    keywords = {"model": "interactions", "include": CENTRES}
    design = phidesign.select(CANDIDATES[kind], 7, **keywords, rng=0)
    sheet = design.run_sheet()
    assert sorted(sheet[["temp", "time"]].to_numpy().tolist()) == FACTORIAL
    np.testing.assert_allclose(design.information, np.diag([7, 4, 4, 4]), atol=1e-9)
    assert design.value == pytest.approx(448**-0.25) == pytest.approx(design.bound, rel=1e-5)
    assert (design.pure_error_df, design.lack_of_fit_df, design.status) == (2, 1, "optimal")
    assert design.d_efficiency == pytest.approx(448**0.25 / 7)
    assert phidesign.evaluate(CANDIDATES[kind], sheet, **keywords).status == "optimal"
    lacking = sheet.replace({175: 150, 25: 10})
    assert "include" in phidesign.evaluate(CANDIDATES[kind], lacking, **keywords, replicates=True).reason


def test_the_rest_suit_them_and_the_bound_holds():
    rows = np.random.default_rng(0).normal(size=(7, 3))
    wanted = np.array([rows[2], rows[:2].mean(axis=0), rows[3:].mean(axis=0)])
    every = [np.vstack([wanted, rows[list(some)]]) for some in combinations_with_replacement(range(7), 3)]
    best = min(np.trace(np.linalg.inv(runs.T @ runs)) / 3 for runs in every)
    for prove in (False, True):
        design = phidesign.select(rows, 6, "A", include=wanted, replicates=True, prove=prove, rng=0)
        assert design.bound <= best * (1 + 1e-9)
        assert design.value == pytest.approx(best)
        assert design.value == pytest.approx(np.trace(np.linalg.inv(design.runs.T @ design.runs)) / 3)
        assert design.indices[:2].tolist() == [-1, -1]
        assert 2 in design.indices


def test_they_may_be_what_makes_a_term_estimable():
    design = phidesign.select(Space(x=[-1, 1]), 3, model="x + I(x**2)", include={"x": [0]})
    assert sorted(design.runs.x) == [-1, 0, 1]


def decay(table, top, rate):
    return top * np.exp(-rate * table["x"])


@pytest.mark.parametrize(
    "model",
    [GLM("x", "binomial", [[0, 1], [0.5, 2]]), Nonlinear(decay, {"top": 1, "rate": 1})],
    ids=["scenarios", "nonlinear"],
)
def test_beside_other_models_and_existing_runs(model):
    space, keywords = Space(x=Range(0, 3, 0.5)), {"model": model, "existing": {"x": [3]}}
    design = phidesign.select(space, 4, include={"x": [0.25]}, **keywords, effort=0.1, rng=0)
    graded = phidesign.evaluate(Space(x=Range(0, 3, 0.25)), design.runs, **keywords)
    assert (len(design.runs), design.runs.x[0]) == (4, 0.25)
    assert design.value == pytest.approx(graded.value)
    np.testing.assert_allclose(design.standard_errors, graded.standard_errors)
    assert design.lack_of_fit_df == graded.lack_of_fit_df


def test_sweep_and_relax_count_them():
    keywords = {"model": "linear", "include": CENTRES}
    assert [len(design.runs) for design in phidesign.sweep(Space(LEVELS), [7, 11], **keywords).designs] == [
        7,
        11,
    ]
    assert phidesign.relax(Space(LEVELS), 7, **keywords).value == pytest.approx(112 ** (-1 / 3), rel=1e-5)


def test_ties_are_broken_around_them():
    names = list("abcde")
    space, centres = Space(dict.fromkeys(names, Range(-1, 1))), dict.fromkeys(names, (0, 0))
    assert not phidesign.select(space, 18, model="linear", include=centres, rng=0).aliases().to_numpy().any()


def test_a_table_of_candidates_keeps_their_labels_costs_and_caps():
    table = phidesign.grid(x=[0, 1, 2], kind=["p", "q"]).assign(cost=range(1, 7)).set_axis(list("uvwxyz"))
    keywords = {"model": "x + kind", "include": {"x": [1], "kind": ["q"]}}
    design = phidesign.select(table, constraints=Budget("cost", 10), **keywords, rng=0)
    assert "x" in design.runs.index
    assert design.budget_use[0] == design.runs.cost.sum() <= 10
    with pytest.raises(InputError, match="no cost or group"):
        phidesign.select(
            table, constraints=Budget("cost", 10), **keywords | {"include": {"x": [0.5], "kind": ["q"]}}
        )


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_run_with_no_id_leaves_long_ids_whole(make, tmp_path):
    ids = [123456789012345678 + place for place in range(3)]
    design = phidesign.select(
        make({"id": ids, "x": [0, 1, 2]}), 4, model="linear", keep="id", include={"x": 0.5}
    )
    design.run_sheet(path=tmp_path / "sheet.csv")
    written = pd.read_csv(tmp_path / "sheet.csv", dtype=str, keep_default_na=False)
    assert sorted(written.id) == ["", *map(str, ids)]


def test_ids_name_candidates_and_must_agree_with_their_settings():
    table = pd.DataFrame({"id": list("abcde"), "age": [20, 35, 50, 65, 80]})

    def chosen(**include):
        return phidesign.select(table, 3, model="linear", keep="id", include=include).runs.id.tolist()

    assert chosen(id=["c"]) == chosen(id=["c"], age=[50]) == list("ace")
    assert chosen(id=["new"], age=[51]) == ["new", "a", "e"]
    for label, age in (("b", 50), ("a", 21)):
        with pytest.raises(InputError, match="id or settings"):
            chosen(id=[label], age=[age])
    design = phidesign.select(table.set_index("id"), 3, model="linear", include={"age": 51})
    assert design.run_sheet().id.isna().sum() == 1


def test_blocks_go_on_from_the_highest_number():
    space, keywords = (
        Space(LEVELS),
        {"model": "linear", "blocks": phidesign.Blocks([2, 2]), "effort": 0.1, "rng": 0},
    )
    first = phidesign.select(space, **keywords)
    second = phidesign.select(space, existing=first, **keywords)
    for existing in (second, second.run_sheet(), [first.run_sheet(), second.run_sheet()]):
        third = phidesign.select(space, existing=existing, **keywords).run_sheet()
        assert third[["run", "block"]].to_numpy().tolist() == [[9, 5], [10, 5], [11, 6], [12, 6]]


@pytest.mark.parametrize(
    ("candidates", "k", "include", "message"),
    [
        (Space(LEVELS), 7, {"temp": [175, 1750], "time": [25, 25]}, "row 1 has temp = 1750"),
        (CANDIDATES["pandas"], 7, {"temp": [1750], "time": [25]}, "row 0 has temp = 1750"),
        (Space(LEVELS, where="temp + time <= 215"), 7, {"temp": [190], "time": [30]}, "breaks"),
        (Space(LEVELS), 7, {"temp": [175]}, "'time'"),
        (Space(LEVELS), 7, [0, 1], "as a table"),
        (Space(LEVELS), 3, CENTRES, "none of k = 3"),
        (Space(LEVELS), 4, CENTRES, "k = 4 runs cannot .* is 5"),
    ],
)
def test_what_is_refused(candidates, k, include, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(candidates, k, model="linear", include=include)


@pytest.mark.parametrize(
    "source",
    [
        "--factor temp=150,200 --factor time=10,40",
        "--factor temp=150:200 --factor time=10,40",
        "list.csv --keep id",
    ],
)
def test_on_the_command_line(run, source):
    pd.DataFrame(CENTRES).to_csv("centres.csv", index=False)
    CANDIDATES["pandas"].assign(id=list("pqrs")).to_csv("list.csv", index=False)
    printed = run(f"select {source} -k 7 --model interactions --include centres.csv").stdout
    assert sorted(pd.read_csv(io.StringIO(printed))[["temp", "time"]].to_numpy().tolist()) == FACTORIAL


def test_the_numbers_of_a_second_batch_go_on():
    space = Space(LEVELS)
    first = phidesign.select(space, 8, model="linear", rng=0).run_sheet("yield")
    first["yield"] = [*range(7), np.nan]
    with pytest.warns(phidesign.PhiDesignWarning, match="left out"):
        second = phidesign.select(space, 3, model="linear", existing=first, rng=0)
    assert second.run_sheet().run.tolist() == [9, 10, 11]
    bare = phidesign.select(space, 3, model="linear", existing=first[["temp", "time"]][:5], rng=0)
    assert bare.run_sheet().run.tolist() == [6, 7, 8]


def test_they_go_on_from_a_file(run):
    Path("first.csv").write_text("run,a,b,y\n11,0,0,1.5\n12,0,1,2\n13,1,0,3\n14,1,1,\n")
    printed = run(
        "select --factor a=0,1 --factor b=0,1 -k 2 --model linear --existing first.csv --numbered"
    ).stdout
    assert pd.read_csv(io.StringIO(printed)).run.tolist() == [15, 16]
