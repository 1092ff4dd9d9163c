"""--potential and --potential-size."""

import json
from pathlib import Path

import phidesign
import pytest

TABLE = phidesign.grid(a=[1, 2, 3], b=[1, 2, 3])
EIGHT = " ".join(f"--factor {name}=-1,1" for name in "abcdefgh")


@pytest.fixture
def table(run):
    TABLE.to_csv("table.csv", index=False)


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(("model", "potential"), [("linear", "Quadratic"), ("a", "linear"), ("a", "a:B")])
def test_the_flags_are_the_librarys_keywords(run, model, potential):
    result = run(
        f"select table.csv -k 5 --model {model} --potential {potential} --potential-size 2 --seed 1 --json"
    )
    found = json.loads(result.stdout)
    same = phidesign.evaluate(
        TABLE, found["indices"], model=model, potential=potential.lower(), potential_size=2
    )
    assert found["value"] == pytest.approx(same.value)
    assert [name.lower() for name in found["potential"]] == list(same.potential)


def test_the_summary_lists_the_potential_terms_apart(run):
    said = run(
        "select --factor a=0:1 --factor b=0:1 -k 6 --model linear --potential quadratic --seed 1"
    ).stderr
    assert "3 terms: Intercept, a, b.\nPotential terms, on a prior: a:b, a^2, b^2.\n" in said
    assert "3 potential terms rest on a prior, of standard deviation 0.25" in said


def test_the_cure_for_too_many_factors_gives_a_supersaturated_design(run):
    assert "--model 1 and --potential linear" in run(f"select {EIGHT} -k 6 --model linear", 2).stderr
    result = run(f"select {EIGHT} -k 6 --model 1 --potential linear --seed 1 -o runs.csv --report page.html")
    assert "E(s²) is 4, and the largest correlation is 0.33." in " ".join(result.stderr.split())
    assert "most confounded with" in Path("page.html").read_text(encoding="utf-8")
    found = json.loads(run(f"evaluate runs.csv {EIGHT} --model 1 --potential linear --power --json").stdout)
    assert (found["e_s2"], list(found["power"])) == (4, list("abcdefgh"))


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--model linear --potential-size 1", "--potential-size is for potential terms"),
        ("--model none --potential linear", "pass --model 1"),
        ("--model linear --potential linear", "--potential linear has no term"),
        ("--edges --potential linear", "--potential cannot be used with --edges"),
    ],
)
def test_refusals_name_the_flags(run, flags, words):
    assert words in run(f"select table.csv -k 5 {flags}", 2).stderr
