"""Criterion I is the mean variance over the region itself."""

import math

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Mixture, Range, Space

from tests.helpers import pools, spaces

SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2)]


def mean_variance(runs, powers, moment):
    powers = np.array(powers)
    rows = (runs.to_numpy()[:, None] ** powers).prod(axis=2)
    moments = [[moment(*(first + second)) for first in powers] for second in powers]
    return np.trace(np.linalg.solve(rows.T @ rows, moments))


def dirichlet(*powers):
    """The mean of a monomial over a simplex."""
    size = len(powers) - 1
    return math.factorial(size) * math.prod(map(math.factorial, powers)) / math.factorial(size + sum(powers))


def design_in(space, k, model="quadratic"):
    return phidesign.select(space, k, "I", model=model, effort=0.02, rng=0)


def test_on_a_cube():
    design = design_in(spaces.cube(7), 40)
    assert design.value == pytest.approx(spaces.mean_variance(pools.quadratic(design.runs.to_numpy()), 7))


def test_on_a_triangle():
    design = design_in(Space(a=Range(0, 1), b=Range(0, 1), where="a + b <= 1"), 8)
    assert design.value == pytest.approx(mean_variance(design.runs, SQUARE, lambda a, b: dirichlet(a, b, 0)))


def test_on_a_simplex():
    design = design_in(Space(Mixture(list("abc"))), 8)
    powers = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1)]
    assert design.value == pytest.approx(mean_variance(design.runs, powers, dirichlet))


def test_levels_count_equally():
    design, levels = design_in(Space(a=Range(0, 1), b=[0, 1, 5]), 8), np.array([0, 1, 5])
    assert design.value == pytest.approx(
        mean_variance(design.runs, SQUARE, lambda a, b: np.mean(levels**b) / (a + 1))
    )


def test_a_function_of_one_factor():
    design = design_in(Space(a=Range(1, 4)), 3, "sqrt(a)")
    moment = lambda n: (4 ** (n + 1) - 1) / (n + 1) / 3  # noqa: E731
    assert design.value == pytest.approx(mean_variance(design.runs, [(0,), (0.5,)], moment), rel=1e-6)


def test_a_function_in_where_is_sampled():
    disc = spaces.cube(2, where=lambda t: t.x0**2 + t.x1**2 <= 1)
    runs = pd.DataFrame([(1, 0), (-1, 0), (0, 1), (0, -1)], columns=["x0", "x1"])
    # Y is diag(4, 2, 2), and the means of 1, x0² and x1² are 1, 1/4 and 1/4.
    assert phidesign.evaluate(disc, runs, "I", model="linear").value == pytest.approx(0.5, rel=5e-3)


@pytest.mark.parametrize(
    ("levels", "where"),
    [(list("ABC"), lambda t: (t.c != "C") | (t.a == 0)), ([0, 1, 2], "a + c <= 2")],
)
def test_a_level_with_no_volume_is_not_dropped(levels, where):
    with pytest.raises(phidesign.InputError, match="Give the ranges a step"):
        design_in(Space(a=Range(0, 1), c=levels, where=where), 8, "a + C(c)")
    runs = design_in(Space(a=Range(0, 1, step=0.1), c=levels, where=where), 8, "a + C(c)").runs
    assert set(runs.c) == set(levels)


@pytest.mark.parametrize("width", [1e-1, 1e-2, 1e-3, 1e-4])
def test_a_thin_slab_keeps_every_term(width):
    design = design_in(Space(a=Range(0, 1), b=Range(-1, 2), where=f"-{width} <= b - a <= {width}"), 8)
    # In these coordinates the slab is a square, and the quadratics are the same.
    square = pd.DataFrame({"a": design.runs.a, "across": ((design.runs.b - design.runs.a) / width + 1) / 2})
    expected = mean_variance(square, SQUARE, lambda a, b: 1 / (a + 1) / (b + 1))
    assert design.value == pytest.approx(expected, rel=1e-2)
