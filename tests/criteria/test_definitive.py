"""Definitive screening designs (Jones and Nachtsheim, 2011 and 2013)."""

import itertools
from collections import Counter

import numpy as np
import phidesign
import pytest
from phidesign import Blocks, InputError, Mixture, Range, Space

from tests.helpers import known_screening, oracles, pools, spaces

QUICK = {"model": "linear", "definitive": True, "effort": 0.1, "rng": 0}
UNIT = Range(-1, 1)


def points_of(design):
    """Once they are seen to be mirror pairs, in which each factor is at its middle three times or more."""
    points = design.runs.replace({"p": -1, "q": 1}).to_numpy(float)
    assert sorted(map(tuple, points)) == sorted(map(tuple, -points))
    assert set(points.ravel()) == {-1, 0, 1}
    assert known_screening.alias_size(points, "quadratic") < 1e-18
    return points


@pytest.mark.parametrize("m", range(3, 31))
def test_every_number_of_factors_has_one(m):
    design = phidesign.select(spaces.cube(m), k := 2 * m + 1, **QUICK)
    points = points_of(design)
    assert (points == 0).sum(axis=0).tolist() == [3] * m
    assert np.linalg.matrix_rank(np.hstack([pools.linear(points), points**2])) == k
    # A conference matrix makes the main effects orthogonal. None has the order 22, or an odd one.
    orthogonal = (k * (k - 3.0) ** m) ** (-1 / (m + 1))
    assert design.bound == pytest.approx(orthogonal, rel=1e-6)
    assert design.value == pytest.approx(oracles.value(pools.linear(points), 0))
    assert design.efficiency > (0.8 if m % 2 or m == 22 else 0.999999)


@pytest.mark.parametrize("m", [3, 5, 7, 11, 17, 29])
def test_two_more_runs_make_an_odd_number_of_factors_orthogonal(m):
    design = phidesign.select(spaces.cube(m), 2 * m + 3, **QUICK)
    points = points_of(design)
    np.testing.assert_allclose(points.T @ points, 2 * m * np.eye(m))
    assert (design.status, design.proof.argument) == ("optimal", "mirror pairs")


@pytest.mark.parametrize("criterion", ["D", "A", "E"])
@pytest.mark.parametrize("m", [3, 4])
def test_it_is_the_best_of_all_signs(m, criterion):
    halves = np.zeros((2 ** (m * m - m), m, m))
    halves[:, ~np.eye(m, dtype=bool)] = [*itertools.product([-1, 1], repeat=m * m - m)]
    spectra = np.column_stack([np.full(len(halves), 2 * m + 1), np.linalg.eigvalsh(2 * halves.mT @ halves)])
    variances = 1 / spectra[spectra.min(axis=1) > 1e-9]
    values = {
        "D": variances.prod(axis=1) ** (1 / (m + 1)),
        "A": variances.mean(axis=1),
        "E": variances.max(axis=1),
    }
    design = phidesign.select(spaces.cube(m), 2 * m + 1, criterion, **QUICK)
    assert design.bound <= values[criterion].min() == pytest.approx(design.value)


def test_it_is_in_the_factors_own_units_with_categories():
    space = Space(
        temp=Range(150, 200), time=[10, 20, 30], ph=Range(5, 8, 0.5), dose=Range(0, 1), oil=["p", "q"]
    )
    design = phidesign.select(space, 14, **QUICK)
    coded = design.runs.replace({"p": -1, "q": 1}).to_numpy(float) - [175, 20, 6.5, 0.5, 0]
    coded /= [25, 10, 1.5, 0.5, 1]
    assert sorted(map(tuple, coded)) == sorted(map(tuple, -coded))
    assert (coded == 0).sum(axis=0).tolist() == [4, 4, 4, 4, 0]


def test_blocks_are_orthogonal_to_the_main_effects():
    design = phidesign.select(spaces.cube(6), blocks=Blocks([7, 7]), center_points=2, **QUICK)
    assert not np.any([points_of(design)[design.blocks == block].sum(axis=0) for block in (0, 1)])


def test_a_table_and_a_condition_are_heeded():
    table = phidesign.grid(**dict.fromkeys("abcd", (-1, 0, 1)))
    listed = phidesign.select(table, 9, **QUICK)
    np.testing.assert_array_equal(table.to_numpy()[listed.indices], points_of(listed))
    assert listed.status == "optimal"
    cut = phidesign.select(Space(dict.fromkeys("abcd", UNIT), where="a + b + c + d <= 2"), 9, **QUICK)
    assert points_of(cut).sum(axis=1).max() <= 2


@pytest.mark.parametrize("space", [spaces.cube(4), spaces.cube(4, 3)])
@pytest.mark.parametrize("blocks", [None, Blocks([6, 7])])
@pytest.mark.parametrize(
    "given", [[[1, 1, 1, 0]], [[1, 1, 1, 1], [-1, -1, -1, -1]], [[1] * 4] * 2, [[0] * 4]]
)
def test_an_included_run_gets_its_mirror_image(space, blocks, given):
    design = phidesign.select(space, 13, include=np.array(given, float), blocks=blocks, **QUICK)
    assert not Counter(map(tuple, given)) - Counter(map(tuple, points_of(design)))
    assert "beside the best definitive screening design that could" in design.diagnostics()


def test_evaluate_tells_whether_runs_are_one():
    space, keywords = spaces.cube(4), {"model": "linear", "definitive": True}
    runs = phidesign.select(space, 9, **QUICK).runs
    assert phidesign.evaluate(space, runs, **keywords).status == "optimal"
    broken = phidesign.evaluate(space, runs.assign(**{runs.columns[0]: runs.iloc[:, 0].abs()}), **keywords)
    assert (broken.status, "mirror" in broken.reason) == ("infeasible", True)


@pytest.mark.parametrize(
    ("space", "k", "keywords", "message"),
    [
        (spaces.cube(6), 11, {}, "13"),
        (Space(a=UNIT, b=UNIT), None, {"constraints": phidesign.Budget("2 + a", 20)}, "budget alone"),
        (Space(a=UNIT, b=UNIT, where="a + b <= 1"), 9, {"include": [[-1, -1]]}, "mirror image of each run"),
        (spaces.cube(4, 2), 9, {}, "two or more numeric factors that have a middle"),
        (Space(a=UNIT, b=UNIT, c=list("xyz")), 12, {}, "'c' has 3"),
        (Space(a=UNIT, b=UNIT, c=[0, 1, 5]), 9, {}, "'c' at its middle, 2.5"),
        (Space(Mixture(list("pqr")), a=UNIT, b=UNIT), 13, {}, "a mixture has none"),
        (Space(a=UNIT, b=UNIT, c=UNIT, where="a + b >= 0.5"), 9, {}, "[Dd]efinitive"),
        (Space(a=UNIT, b=UNIT, c=UNIT), 9, {"blocks": Blocks([3] * 3, hard="a")}, "hard"),
        (spaces.cube(3), 7, {"model": phidesign.GLM("linear", "poisson", [0] * 4)}, "linear model"),
        (pools.gaussian(20, 3, 0), 7, {"model": None}, "needs factors"),
    ],
)
def test_where_none_exists_it_is_refused(space, k, keywords, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(space, k, **QUICK | keywords)
