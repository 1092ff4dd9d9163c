"""Regions that no change of one or two factors can cross: equalities that share factors, and thin slabs."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Mixture, Range, Space

from tests.helpers.seeds import slow_after

UNIT, ABC = Range(0, 1), list("abc")
QUICK = {"effort": 0.05, "rng": 0}


@pytest.mark.parametrize(
    "space",
    [
        Space(Mixture(ABC), where="a == 2 * b"),
        Space(Mixture(ABC), where=["a <= 2 * b", "a >= 2 * b"]),
        Space(Mixture(ABC), where="0 <= a - 2 * b <= 1e-7"),
        Space(Mixture(ABC, step=1e-6), where="a == 2 * b"),
        Space(Mixture(ABC), Mixture(["x", "y"]), where=["a == 2 * b", "x == c"]),
        Space(a=UNIT, b=UNIT, c=UNIT, where=["a + b + c == 1", "a == 2 * b"]),
    ],
)
def test_a_fixed_ratio_leaves_a_line(space):
    """A parabola needs the line's ends and its middle. Their mean variance is 4/5."""
    design = phidesign.select(space, 3, "I", model="a + I(a**2)", **QUICK)
    np.testing.assert_allclose(np.sort(design.runs.a), [0, 1 / 3, 2 / 3], atol=5e-3)
    np.testing.assert_allclose(design.runs.a, 2 * design.runs.b, atol=2e-7)
    assert design.value == pytest.approx(0.8, rel=1e-2)


@pytest.mark.parametrize("keywords", [{"prior": 0.01}, {"on_singular": "project"}])
def test_a_model_that_the_line_cannot_estimate_still_uses_all_of_it(keywords):
    space = Space(Mixture(ABC), where="a == 2 * b")
    design = phidesign.select(space, 4, model="linear", **QUICK, **keywords)
    np.testing.assert_allclose(np.sort(design.runs.c), [0, 0, 1, 1], atol=1e-9)


def vertices(rows, totals):
    """Of rows @ x = totals with x ≥ 0."""
    found = []
    for basic in map(list, combinations(range(rows.shape[1]), len(rows))):
        if abs(np.linalg.det(rows[:, basic])) > 1e-9:
            point = np.zeros(rows.shape[1])
            point[basic] = np.linalg.solve(rows[:, basic], totals)
            found += [point.clip(0)] * bool(point.min() > -1e-12)
    return np.array(found)


@pytest.mark.parametrize("seed", slow_after(3, range(12)))
def test_fixed_costs_against_the_vertices(seed):
    """A linear model is best estimated at them."""
    rng = np.random.default_rng(seed)
    size, count = int(rng.integers(4, 9)), 1 + seed % 2
    names, costs = [f"x{place}" for place in range(size)], rng.integers(1, 900, (count, size)) / 100
    totals = (costs @ rng.dirichlet(np.ones(size))).round(3)
    where = [
        " + ".join(map("{} * {}".format, own, names)) + f" == {total}"
        for own, total in zip(costs, totals, strict=True)
    ]
    corners = pd.DataFrame(vertices(np.vstack([np.ones(size), costs]), np.r_[1, totals]), columns=names)
    model = " + ".join(names[: size - count - 1])
    design = phidesign.select(Space(Mixture(names), where=where), size + 2, model=model, rng=0)
    rows = np.column_stack([np.ones(len(corners)), corners.to_numpy()[:, : size - count - 1]])
    listed = phidesign.select(rows, size + 2, replicates=True, **QUICK)
    np.testing.assert_allclose(design.runs.to_numpy() @ costs.T, np.tile(totals, (size + 2, 1)), rtol=1e-10)
    assert design.bound <= listed.relaxation.value * (1 + 1e-9)
    assert design.value <= listed.value * 1.001


def test_isolated_mixtures_are_all_reached():
    space = Space(Mixture(list("abcde"), at_most=2), where="a + 2*b + 3*c + 4*d + 5*e == 2.5")
    with pytest.raises(phidesign.InputError, match="rank 6 of 7"):
        phidesign.select(space, 7, model="a * c + b * d")
    runs = phidesign.select(space, 6, model="a * c + b * d", on_singular="project", **QUICK).runs
    pairs = {"".join(runs.columns[own > 0]) for own in runs.to_numpy()}
    assert pairs == set(map("".join, product("ab", "cde")))


def test_a_large_free_mixture_starts_from_its_lattice():
    names = [f"x{place}" for place in range(16)]
    design = phidesign.select(Space(Mixture(names)), 136, model="quadratic", effort=1e-4, rng=0)
    assert set(design.runs.to_numpy().ravel()) == {0, 0.5, 1}
