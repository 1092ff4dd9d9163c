"""Awkward input gets a right answer or a clear error."""

import math

import numpy as np
import phidesign
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.helpers import awkward, oracles, pools

choices = {name: st.sampled_from(options) for name, options in awkward.CHOICES.items()}
recipes = st.builds(awkward.Recipe, st.integers(0, 2**31), **choices)
shapes = st.tuples(st.integers(3, 7), st.integers(1, 3))
sizes = st.sampled_from([1.0, 1e-12, 1e12, 1e-60, 1e60, 1e-140, 1e140, 1e-300])
bits = arrays(np.bool_, shapes, fill=st.nothing())


@settings(max_examples=250)
@given(recipes)
@example(awkward.Recipe.drawn(8450))  # its best design is on the very edge of counting as singular
@example(awkward.Recipe.drawn(19129))  # and so is this whole pool
def test_strained_pools_against_enumeration(recipe):
    awkward.check(recipe)


@settings(max_examples=100)
@given(arrays(np.float64, shapes, fill=st.nothing()), st.sampled_from(awkward.POWERS))
def test_any_doubles_give_a_finite_design_or_an_input_error(rows, p):
    try:
        design = phidesign.select(rows, 3, p, rng=0, effort=0.05)
    except phidesign.InputError:
        return
    assert np.isfinite(rows).all()
    assert 0 < design.bound <= design.value < math.inf


@settings(max_examples=60)
@given(sizes, sizes, sizes, st.sampled_from(awkward.POWERS), st.sampled_from([1, 2, 3]))
def test_priors_targets_and_costs_of_any_size_give_a_finite_design_or_say_to_rescale(
    prior, target, cost, p, s
):
    rows = pools.gaussian(8, 3)
    budget = phidesign.Budget(cost * np.linspace(1, 1.3, 8), cost * 4)
    problem = {"prior": prior, "target": target * rows[:s].T, "constraints": budget}
    try:
        design = phidesign.select(rows, None, p, **problem, rng=0, effort=0.05)
    except phidesign.InputError as error:
        refusal = str(error)
    else:
        assert 0 < design.bound <= design.value < math.inf
        assert design.budget_use[0] <= cost * 4
        return
    assert "Rescale" in refusal
    assert max(prior, target, cost, 1 / prior, 1 / target, 1 / cost) > 1e100


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.int8,
        np.uint64,
        np.float16,
        np.longdouble,
        np.ma.masked_array,
        np.ndarray.tolist,
        lambda rows: rows.astype(">f8"),
        lambda rows: tuple(map(tuple, rows.astype(int))),
    ],
)
@settings(max_examples=8)
@given(rows=bits)
def test_every_kind_of_array_gives_the_best_design(convert, rows):
    if np.linalg.matrix_rank(rows.astype(float)) < rows.shape[1]:
        with pytest.raises(phidesign.InputError, match="rank"):
            phidesign.select(convert(rows), 3)
    else:
        design = phidesign.select(convert(rows), 3, "A", rng=0, effort=0.05)
        assert design.value == pytest.approx(oracles.best_value(rows.astype(float), 3, 1, False))
        np.testing.assert_array_equal(design.runs, rows[design.indices])


@given(bits.filter(np.any))
def test_masked_entries_are_refused_with_a_cure(mask):
    with pytest.raises(phidesign.InputError, match=rf"masked entry at \({np.argwhere(mask)[0, 0]}, "):
        phidesign.select(np.ma.masked_array(np.ones(mask.shape), mask), 3)
