"""Beside a space, every keyword and every function is honoured or refused."""

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Budget, InputError, Mixture, Quota, Range, Space

from tests.helpers import oracles, pools, spaces

SQUARE, LINE = spaces.cube(2), Space(x=Range(-1, 1))
STEPS = Space(
    temp=Range(150, 200, step=10), time=[10, 20, 40], oven=["old", "new"], where="temp + time <= 220"
)
TABLE = phidesign.grid(temp=range(150, 201, 10), time=[10, 20, 40], oven=["old", "new"]).query(
    "temp + time <= 220"
)
QUICK = {"model": "quadratic", "effort": 0.2, "rng": 0}


def test_existing_runs_and_a_prior_are_added():
    earlier = pd.DataFrame({"x1": [0.3, 2.0], "x0": [-1, 0.5], "yield": [7, 8]})
    design = phidesign.select(SQUARE, 3, "A", existing=earlier, prior=0.1, **QUICK)
    known = np.vstack([pools.quadratic(earlier[["x0", "x1"]].to_numpy()), np.sqrt(0.1) * np.eye(6)])
    rows = np.vstack([known, pools.quadratic(design.runs.to_numpy())])
    assert design.value == pytest.approx(oracles.value(rows, 1))
    grid = pools.quadratic(pools.cube(21, 2))
    on_grid = phidesign.select(grid, 3, "A", existing=known, replicates=True, rng=0)
    assert design.bound <= design.value <= on_grid.value


def test_earlier_runs_may_have_a_level_that_the_space_lacks():
    earlier = pd.DataFrame({"x": [-1, 1], "day": "Mon"})
    design = phidesign.select(
        Space(x=Range(-1, 1), day=["Tue"]), 4, existing=earlier, model="x + I(x**2) + day"
    )
    assert set(design.runs.day) == {"Tue"}
    assert len(design.terms) == 4


def test_a_target_may_have_a_singular_design():
    design = phidesign.select(LINE, 2, target=["x"], **QUICK)
    assert (design.runs.x.tolist(), design.status) == ([-1, 1], "optimal")


def test_dependent_terms_are_refused_or_projected():
    model = "x + I(2 * x)"
    with pytest.raises(InputError, match="project"):
        phidesign.select(LINE, 4, model=model)
    assert phidesign.select(LINE, 4, model=model, on_singular="project").runs.x.tolist() == [-1, -1, 1, 1]


@pytest.mark.parametrize(
    ("ours", "listed"),
    [
        ({}, {"replicates": True}),
        ({"replicates": False}, {}),
        ({"replicates": 2}, {"replicates": 2}),
        ({"constraints": Quota("oven", at_most={"new": 5})}, {"replicates": True}),
        ({"constraints": Budget(lambda t: t.time / 10, 28)}, {"replicates": True}),
    ],
)
def test_a_small_space_is_solved_as_its_table_is(ours, listed):
    if isinstance(rule := ours.get("constraints"), Quota | Budget):
        listed = listed | {"constraints": rule if isinstance(rule, Quota) else Budget(TABLE.time / 10, 28)}
    design = phidesign.select(STEPS, 14, "A", **ours, **QUICK)
    graded = phidesign.evaluate(TABLE, design.runs, "A", model="quadratic", k=14, **listed)
    assert graded.status == "evaluated"
    assert graded.value == pytest.approx(design.value)
    assert design.value <= phidesign.select(TABLE, 14, "A", **listed, **QUICK).value * (1 + 1e-9)
    assert design.bound == pytest.approx(graded.bound, rel=5e-3)


def test_a_cap_is_kept_in_a_space_that_is_too_large_to_list():
    design = phidesign.select(spaces.cube(25, 2), 12, model="x0 + x1", replicates=False, rng=0)
    assert not design.runs.duplicated().any()
    assert design.status == "optimal"


@pytest.mark.parametrize(
    ("space", "keywords", "words"),
    [
        (SQUARE, {"model": None}, "needs a model"),
        (SQUARE, {"include": [0]}, "as a table"),
        (SQUARE, {"keep": "x0"}, "takes no keep"),
        (SQUARE, {"replicates": False}, "Give each a step"),
        (SQUARE, {"replicates": 2}, "Give each a step"),
        (SQUARE, {"constraints": Budget("x0", 1)}, "must be 0 or more"),
        (SQUARE, {"k": 2}, "3"),
        (SQUARE, {"model": "x0 + x2"}, "x2"),
        (SQUARE, {"model": "log(x0)"}, "finite|nan"),
        (SQUARE, {"existing": pd.DataFrame({"x0": [0]})}, "x1"),
    ],
)
def test_what_cannot_be_honoured_is_refused(space, keywords, words):
    with pytest.raises(InputError, match=words):
        phidesign.select(space, **{"k": 40, "model": "linear"} | keywords)


def test_what_needs_rows_refuses_a_space():
    with pytest.raises(phidesign.InputTypeError, match="Space"):
        phidesign.randomized_exchange(SQUARE, 6, 1, 0.1)
    with pytest.raises(InputError, match="cvxpy"):
        phidesign.relax(SQUARE, 6, model="linear", solver="cvxpy")


def test_evaluate_gives_back_what_select_found():
    space = Space(Mixture(list("abc")), t=Range(20, 90), where="a + t / 100 <= 1.5")
    design = phidesign.select(space, 12, "I", **QUICK)
    sheet = design.runs.sample(frac=1, random_state=0)
    graded = phidesign.evaluate(space, sheet, "I", model="quadratic")
    assert graded.status == "evaluated"
    assert graded.runs.equals(sheet)
    assert (graded.value, graded.bound) == pytest.approx((design.value, design.bound), rel=1e-3)


@pytest.mark.parametrize(
    ("run", "words"),
    [((210, 10, "old"), "temp"), ((155, 10, "old"), "temp"), ((200, 40, "old"), "temp \\+ time <= 220")],
)
def test_a_run_outside_the_space_is_graded_and_named(run, words):
    runs = pd.concat([TABLE, pd.DataFrame([run], columns=TABLE.columns)], ignore_index=True)
    graded = phidesign.evaluate(STEPS, runs, model="linear")
    assert graded.status == "infeasible"
    assert pd.Series([graded.reason]).str.contains(words).all()
    assert graded.value < np.inf


def test_evaluate_takes_no_indices():
    with pytest.raises((InputError, phidesign.InputTypeError), match="Space"):
        phidesign.evaluate(SQUARE, [0, 1, 2, 3], model="linear")


def test_a_sweep_never_rises():
    sizes = phidesign.sweep(spaces.cube(3), range(10, 15), "I", **QUICK | {"effort": 0.05})
    assert (np.diff(sizes.values) < 0).all()
    np.testing.assert_allclose(sizes.bounds * sizes.ks, sizes.bounds[0] * 10, rtol=1e-6)
    assert len(sizes.smallest(sizes.values[2]).runs) == 12


def test_the_figures_of_a_design_are_for_the_whole_space():
    design = phidesign.select(SQUARE, 9, "I", **QUICK)
    assert design.prediction_variance.mean() == pytest.approx(design.value, rel=0.03)
    rows = pools.quadratic(pools.cube(41, 2))
    own = pools.quadratic(design.runs.to_numpy())
    largest = np.sum(rows @ np.linalg.inv(own.T @ own) * rows, axis=1).max()
    assert design.g_efficiency == pytest.approx(np.sqrt(6 / (9 * largest)), rel=1e-3)
    assert (set(design.indices), len(design.counts)) == ({-1}, 0)
