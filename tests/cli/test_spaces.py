import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Range, Space

OVEN = '--factor temp=150:200 --factor time=10:40/5 --where "temp + time <= 220" --model quadratic'
QUICK = "--seed 1 --effort 0.1"


def table(result):
    return pd.read_csv(io.StringIO(result.stdout))


def many(count, levels):
    return " ".join(f"--factor x{place}={levels}" for place in range(count))


def test_ranges_and_conditions_give_the_librarys_design(run):
    result = run(f"select {OVEN} -k 12 {QUICK} --sorted")
    space = Space(temp=Range(150, 200), time=Range(10, 40, step=5), where="temp + time <= 220")
    design = phidesign.select(space, 12, model="quadratic", rng=1, effort=0.1)
    np.testing.assert_array_equal(table(result)[["temp", "time"]], design.runs)
    assert design.scope in result.stderr


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_a_sheet_is_graded_as_it_was_made(run, name):
    made = json.loads(run(f"select {OVEN} -k 9 --criterion I {QUICK} -o {name} --json").stdout)
    graded = json.loads(run(f"evaluate {name} {OVEN} --criterion I --json").stdout)
    assert graded["status"] == "evaluated"
    assert graded["value"] == pytest.approx(made["value"])
    assert graded["scope"] == made["scope"]
    assert len(made["runs"]) == 9


def test_a_second_batch_a_prior_and_a_target(run):
    run(f"select {OVEN} -k 6 {QUICK} -o first.csv")
    found = run(
        f"select {OVEN} -k 2 {QUICK} --existing first.csv --prior 0.1 --target temp,time --plot plot.png"
    )
    assert len(table(found)) == 2
    assert Path("plot.png").stat().st_size


def test_a_mixture_with_a_process_factor(run):
    mixture = '--mixture "water=50:90,oil,wax,total=100,step=5,at_most=2"'
    runs = table(run(f"select {mixture} --factor mixer=slow,fast --model linear -k 8 {QUICK}"))
    shares = runs[["water", "oil", "wax"]]
    assert (shares.sum(axis=1) == 100).all()
    assert (shares.oil * shares.wax == 0).all()
    assert (set(runs.water), set(runs.mixer)) == ({50, 90}, {"slow", "fast"})


def test_a_huge_grid_becomes_a_space(run):
    result = run(f"select {many(30, '-1,+1')} --model linear -k 32 {QUICK}")
    rows = table(result).filter(like="x").to_numpy()
    np.testing.assert_array_equal(rows.T @ rows, 32 * np.eye(30))
    assert ",+1" in result.stdout


def test_its_indices_are_those_that_the_grid_would_have_had(run):
    found = json.loads(run(f"select {many(20, '0,1')} --model linear -k 24 {QUICK} --json").stdout)
    rows = sorted(int("".join(f"{setting:.0f}" for setting in own.values()), 2) for own in found["runs"])
    assert found["indices"] == rows


def test_budgets_and_quotas_on_steps(run):
    line = "select --factor dose=1:9/1 --factor site=a,b --model linear --budget dose=20 --quota site=3:"
    runs = table(run(f"{line} -k 6 {QUICK}"))
    assert (runs.dose.sum(), runs.site.value_counts().tolist()) == (20, [3, 3])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--factor a=2:1", "LOW below HIGH"),
        ("--factor a=0:1/2", "step"),
        ("--factor a=0:1 --where a>=2", "empty"),
        ("--factor a=0:1 --where b<=2", "not a factor"),
        ("--factor a=0:1 --include 0", "a file of runs"),
        ("--factor a=0:1 --keep a", "--keep"),
        ("--factor a=0:1 --categorical a", "list of levels"),
        ("--factor a=0:1 --max-replicates 2", "--max-replicates 2 needs"),
        ("--mixture a", "two or more"),
        ("--mixture a,b --factor a=0:1", "name of its own"),
        ("table.csv --where a<=1", "--where"),
    ],
)
def test_refusals(run, flags, words):
    Path("table.csv").write_text("a\n0\n1\n2\n3\n")
    assert words in run(f"select {flags} --model linear -k 4", 2).stderr


@pytest.mark.parametrize(("typed", "meant"), [("150-200", "150:200"), ("-1.5..2", "-1.5:2")])
@pytest.mark.parametrize("other", ["0:1", "0,1"])
def test_a_range_in_another_spelling_is_refused(run, typed, meant, other):
    assert f"b={meant}" in run(f"select --factor a={other} --factor b={typed} --model linear -k 2", 2).stderr
