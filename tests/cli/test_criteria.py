"""--criterion beyond one name, --center-points, --pure-error and --definitive."""

import json

import phidesign
import pytest

from tests.helpers import known_screening

TABLE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1])
SQUARE = "--factor a=-1,0,1 --factor b=-1,0,1 --model quadratic --effort 0.1 --seed 1"


def factors(count, settings):
    return " ".join(f"--factor x{place}={settings}" for place in range(count))


@pytest.mark.parametrize(
    ("text", "criterion"),
    [
        ("g", "G"),
        ("ESP=2", phidesign.ESP(2)),
        ("'esp(3)'", phidesign.ESP(3)),
        ("D,I", ["D", "I"]),
        ("D:2,ESP=2:0.5,G", [("D", 2), (phidesign.ESP(2), 0.5), "G"]),
    ],
)
def test_a_criterion_is_the_librarys(run, text, criterion):
    found = json.loads(run(f"select {SQUARE} -k 8 --criterion {text} --json").stdout)
    same = phidesign.select(TABLE, 8, criterion, model="quadratic", replicates=True, effort=0.1, rng=1)
    assert found["value"] == pytest.approx(same.value)
    assert ("by_criterion" in found) == isinstance(criterion, list)


def test_the_alias_criterion_gives_its_trade(run):
    line = f"select {factors(6, '-1,1')} -k 12 --model linear --criterion alias=0.9 --seed 1"
    assert "It keeps 91.8% of the best D" in run(f"{line} -o runs.csv").stderr
    runs = phidesign.read_table("runs.csv").filter(like="x")
    assert known_screening.alias_size(runs.to_numpy(float)) < 1e-18
    assert "trade_off" in json.loads(run(f"{line} --json --effort 0.1").stdout)


def test_a_definitive_sheet_is_graded_as_one(run):
    flags = f"{factors(6, '0:10')} --model linear --definitive"
    run(f"select {flags} -k 13 -o runs.csv")
    assert (phidesign.read_table("runs.csv").filter(like="x") == 5).sum().tolist() == [3] * 6
    assert json.loads(run(f"evaluate runs.csv {flags} --json").stdout)["status"] == "optimal"


def test_centre_points_and_repeats_are_on_the_sheet(run):
    run(f"select {factors(3, '0,10')} --model linear -k 11 --center-points 3 --pure-error 4 -o runs.csv")
    runs = phidesign.read_table("runs.csv").filter(like="x")
    assert ((runs == 5).all(axis=1).sum(), runs.duplicated().sum() >= 4) == (3, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--criterion 0,5", "decimal comma"),
        ("--criterion D:x,I", "'x' is no number"),
        ("--criterion ESP", "needs its argument"),
        ("--criterion alias=80", "1 at most"),
        ("--criterion alias:0.8", "write alias=0.8"),
        ("--criterion D --criterion I", "Give it once, as in --criterion D,I"),
        ("--potential a:b --potential a", "Give it once"),
        ("--pure-error 5", "--pure-error"),
        ("--criterion G --prove", "--prove cannot be used"),
    ],
)
def test_bad_flags_are_named(run, flags, message):
    assert message in " ".join(run(f"select {SQUARE} -k 8 {flags}", 2).stderr.split())
