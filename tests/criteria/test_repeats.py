"""`center_points` and `pure_error`."""

import re

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Blocks, InputError, InputTypeError, Mixture, Range, Space

from tests.helpers import pools, spaces

SPACE = Space(temp=Range(150, 200), time=Range(10, 40), ph=Range(5, 8))
QUICK = {"effort": 0.1, "rng": 0}


def at(design, **settings):
    return np.isclose(design.runs[list(settings)], list(settings.values())).all(axis=1)


def test_runs_in_continuous_ranges_are_repeated_exactly():
    design = phidesign.select(SPACE, 16, "I", model="quadratic", center_points=2, pure_error=4, **QUICK)
    assert at(design, temp=175, time=25, ph=6.5).sum() >= 2
    assert design.pure_error_df == design.runs.duplicated().sum() >= 4


def test_the_centre_may_lie_between_two_levels():
    design = phidesign.select(Space(temp=[150, 200], time=[10, 40]), 7, model="interactions", center_points=3)
    assert at(design, temp=175, time=25).sum() == 3
    assert (design.pure_error_df, design.lack_of_fit_df, design.status) == (2, 1, "optimal")
    assert design.value == pytest.approx((7 * 4**3) ** -0.25)


def test_centre_points_take_the_levels_of_a_category_in_turn():
    space = Space(temp=Range(150, 200), oil=["p", "q"])
    design = phidesign.select(space, 8, model="linear", center_points=4, **QUICK)
    assert design.runs.oil[at(design, temp=175)].value_counts().tolist() == [2, 2]


def test_the_centre_of_a_mixture_is_a_blend():
    design = phidesign.select(Space(Mixture(list("pqr"))), 5, model="linear", center_points=2, **QUICK)
    assert at(design, p=1 / 3, q=1 / 3, r=1 / 3).sum() == 2


@pytest.mark.parametrize(("step", "centre"), [(5, (35, 35, 30)), (50, (100 / 3,) * 3)])
def test_a_blend_keeps_to_its_steps_if_it_can(step, centre):
    space = Space(Mixture(list("pqr"), total=100, step=step))
    design = phidesign.select(space, 5, model="linear", center_points=2, **QUICK)
    assert at(design, **dict(zip("pqr", centre, strict=True))).sum() == 2


@pytest.mark.parametrize(
    "table",
    [phidesign.grid(a=[0, 2], b=[0, 1, 2], c=["p", "q"]), phidesign.grid(a=[0, 2], b=[0, 2]).iloc[:3]],
)
def test_a_list_of_settings_has_a_centre_between_its_rows(table):
    assert at(phidesign.select(table, 5, model="linear", center_points=2, **QUICK), a=1, b=1).sum() == 2


@pytest.mark.parametrize("keywords", [{"center_points": 6}, {"pure_error": 8}])
def test_the_size_that_a_refusal_gives_works(keywords):
    with pytest.raises(InputError, match="smallest k") as refusal:
        phidesign.select(SPACE, 8, model="quadratic", **keywords)
    k = int(re.search(r"could work is (\d+)", str(refusal.value))[1])
    assert phidesign.select(SPACE, k, model="quadratic", **keywords, **QUICK).lack_of_fit_df == 0


def test_the_centre_meets_the_conditions():
    space = Space(a=Range(0, 1), b=Range(0, 1), where="a + b <= 0.5")
    runs = phidesign.select(space, 5, model="linear", center_points=2, **QUICK).runs
    (centre,) = runs[runs.duplicated()].to_numpy()
    assert centre == pytest.approx([1 / 6, 1 / 6], abs=0.02)


def test_each_block_gets_its_centre_point():
    design = phidesign.select(SPACE, model="linear", blocks=Blocks([5] * 3), center_points=3, **QUICK)
    assert sorted(design.blocks[at(design, temp=175, time=25, ph=6.5)]) == [0, 1, 2]


@pytest.mark.parametrize(
    "keywords",
    [
        {"blocks": Blocks([4] * 4)},
        {"blocks": Blocks([4] * 4, hard="temp")},
        {"units": pd.DataFrame({"day": np.arange(16.0)}), "nuisance": "day"},
    ],
)
def test_pure_error_is_what_blocks_and_a_nuisance_leave(keywords):
    design = phidesign.select(SPACE, model="interactions", pure_error=4, **keywords, **QUICK)
    settings = pd.get_dummies(design.runs.groupby(["temp", "time", "ph"]).ngroup())
    effects = np.eye(4)[design.blocks] if "blocks" in keywords else np.arange(16)[:, None]
    assert design.pure_error_df == 16 - np.linalg.matrix_rank(np.hstack([settings, effects])) >= 4


def test_a_new_run_may_repeat_an_existing_one():
    earlier = phidesign.select(SPACE, 10, model="quadratic", **QUICK).runs
    design = phidesign.select(SPACE, 3, model="quadratic", existing=earlier, pure_error=3, **QUICK)
    assert pd.concat([earlier, design.runs]).duplicated().sum() == 3


def test_rows_with_the_same_settings_are_repeats():
    table = phidesign.grid(x=[0, 1, 2, 3, 4]).loc[[0, 1, 1, 2, 2, 3, 4]].reset_index(drop=True)
    design = phidesign.select(table, 4, model="linear", replicates=False, pure_error=1, **QUICK)
    assert design.runs.x.tolist() == [0, 1, 1, 4]


@pytest.mark.parametrize(
    ("keywords", "word"), [({"center_points": 1}, "centre"), ({"pure_error": 1}, "pure error")]
)
def test_evaluate_says_what_runs_lack(keywords, word):
    design = phidesign.evaluate(spaces.cube(2), pools.cube(2, 2), model="linear", **keywords)
    assert (design.status, word in design.reason) == ("infeasible", True)


def test_a_sweep_keeps_them_at_every_size():
    sizes = phidesign.sweep(SPACE, [8, 10], model="linear", center_points=2, pure_error=3, **QUICK)
    assert [min(design.pure_error_df, 3) for design in sizes.designs] == [3, 3]
    assert [at(design, temp=175, time=25, ph=6.5).sum() for design in sizes.designs] == [2, 2]


@pytest.mark.parametrize(
    ("candidates", "keywords", "message"),
    [
        (SPACE, {"pure_error": 5}, "pure_error"),
        (SPACE, {"center_points": 6}, "center_points|centre"),
        (SPACE, {"center_points": 10**9}, "limit"),
        *((SPACE, {name: bad}, name) for name in ("pure_error", "center_points") for bad in (-1, 1.5, "2")),
        (SPACE, {"definitive": "yes"}, "definitive"),
        (spaces.cube(3, 3), {"pure_error": 2, "replicates": False}, "replicates"),
        (SPACE, {"center_points": 8}, "leaves none"),
        (
            pd.DataFrame(pools.gaussian(60, 2, 0), columns=["age", "bmi"]),
            {"center_points": 2},
            "No candidate",
        ),
        (Space(a=list("pq"), b=list("xy")), {"center_points": 1}, "No factor is numeric"),
        (pools.gaussian(20, 3, 0), {"center_points": 1, "model": None}, "needs factors"),
        (np.ones((9, 2, 1)), {"pure_error": 1, "model": None}, "single readings"),
    ],
)
def test_what_cannot_be_met_is_refused(candidates, keywords, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        phidesign.select(candidates, 8, **{"model": "linear"} | keywords | QUICK)
