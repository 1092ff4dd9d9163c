"""Bounds over a whole region, against closed forms, fine grids and the certificate itself."""

import math
from itertools import product

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.special
from phidesign import Mixture, Range, Space
from phidesign._base import native
from phidesign._bounds.pricing.subdivision import ScoreBound

from tests.helpers import oracles, pools, space_soak, spaces
from tests.helpers.seeds import slow_after


@pytest.mark.parametrize(
    ("factors", "criterion", "known"),
    [(3, "D", 2.107578), (5, "D", 1.972936), (12, "D", 1.605720), (5, "A", 2.833557), (4, "E", 5)],
)
def test_the_bound_on_a_cube(factors, criterion, known):
    relaxation = phidesign.relax(spaces.cube(factors), 1, criterion, model="quadratic", tol=2e-5)
    assert relaxation.bound == pytest.approx(known, rel=2e-5 if criterion == "E" else 1e-6)
    rows = pools.quadratic(relaxation.points.to_numpy())
    p = {"D": 0, "A": 1, "E": math.inf}[criterion]
    assert oracles.value(rows, p, relaxation.weights) == pytest.approx(known, rel=2e-6)


def test_a_cube_whose_best_weights_need_too_many_points_gets_a_sample_of_them():
    with pytest.warns(phidesign.PhiDesignWarning, match="larger tol"):
        relaxation = phidesign.relax(spaces.cube(20), 1, "A", model="quadratic")
    rows = pools.quadratic(relaxation.points.to_numpy())
    assert relaxation.bound < oracles.value(rows, 1, relaxation.weights) < 1.03 * relaxation.bound


@pytest.mark.parametrize("p", [0, 0.5, 1, 4, math.inf])
@pytest.mark.parametrize("model", ["linear", "interactions", "quadratic"])
def test_a_box_of_mixed_factors_has_the_bound_of_its_three_level_grid(model, p):
    others = {"c": [0, 7], "d": ["p", "q", "r"]}
    table = phidesign.grid(a=[0, 5, 10], b=[-3, -2, -1], **others)
    expected = phidesign.relax(table, 1, p, model=model, replicates=True).value
    found = phidesign.relax(Space(a=Range(0, 10), b=Range(-3, -1), **others), 1, p, model=model)
    assert expected * (1 - 1e-5) <= found.bound <= expected


def test_kiefers_weights_on_a_simplex():
    relaxation = phidesign.relax(Space(Mixture(list("abc"))), 6, model="quadratic")
    assert set(np.round(relaxation.points.to_numpy().ravel(), 3)) == {0, 0.5, 1}
    np.testing.assert_allclose(relaxation.weights, 1, atol=1e-3)
    assert relaxation.bound == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize("p", [0, 1, math.inf])
def test_the_certificate_holds_at_every_point_of_a_fine_grid(p):
    space = spaces.cube(3, where=["x0 + x1 <= 0.7", "x1 - 2 * x2 <= 1.1"])
    design = phidesign.select(space, 14, p, model="quadratic", effort=0.05, rng=0)
    grid = pools.cube(41, 3)
    grid = grid[(grid[:, 0] + grid[:, 1] <= 0.7 + 1e-12) & (grid[:, 1] - 2 * grid[:, 2] <= 1.1 + 1e-12)]
    rows = phidesign.model_matrix(
        space, "quadratic", runs=pd.DataFrame(grid, columns=list(space.factors))
    ).rows
    on_grid = oracles.proven_bound(rows, 14, p, True, design.relaxation.certificate)
    assert on_grid * 0.995 <= design.bound <= on_grid
    assert design.relaxation.gap < 2e-3
    assert "whole space" in design.scope


@pytest.mark.parametrize(
    ("factors", "where"),
    [
        (2, "-2e-4 <= x0 + x1 <= 2e-4"),
        (4, "-0.1 <= x0 + x1 + x2 + x3 <= 0.1"),
        (5, "x0 <= x1 <= x2 <= x3 <= x4"),
        (6, "x0 + x1 + x2 + x3 + x4 + x5 <= -1"),
        (6, "x0 + x1 + x2 + x3 + x4 + x5 <= -4"),
        (3, "x0 + x1 <= 9"),
    ],
)
def test_a_small_part_of_a_box_gets_a_close_bound(factors, where):
    design = phidesign.select(spaces.cube(factors, where=where), 36, model="quadratic", effort=0.02, rng=0)
    weights = design.relaxation
    reached = oracles.value(pools.quadratic(weights.points.to_numpy()), 0, weights.weights)
    assert 0.99 * reached <= design.bound <= reached
    assert "whole space" in design.scope


def test_ten_components_get_the_bound_of_scheffes_lattice():
    design = phidesign.select(Space(Mixture(list("abcdefghij"))), 55, model="quadratic", effort=0.01, rng=0)
    assert design.bound == pytest.approx(16 ** (45 / 55), rel=1e-3)
    assert design.bound <= 16 ** (45 / 55)


def test_more_factors_under_a_condition_get_the_bound_of_their_box():
    cut, box = (
        phidesign.select(spaces.cube(12, where=where), 100, model="quadratic", effort=0.001, rng=0)
        for where in ("x0 + x1 + x2 <= 0", ())
    )
    assert cut.bound == pytest.approx(box.bound)
    assert "without the conditions" in str(cut)


@pytest.mark.parametrize("most_work", [0, 1e-5, 1])
@pytest.mark.parametrize("seed", range(5))
def test_the_ceiling_of_a_polynomial_is_never_below_it(seed, most_work, core):
    rng, x = np.random.default_rng(seed), np.linspace(0, 1, 301)
    coefficients, normals = rng.uniform(0, 1, (5, 4)), rng.standard_normal((2, 2))
    limits = normals @ [0.5, 0.5] + 0.1
    first, second = ([math.comb(n, j) * x**j * (1 - x) ** (n - j) for j in range(n + 1)] for n in (4, 3))
    inside = (np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1) @ normals.T <= limits).all(axis=-1)
    highest = (np.transpose(first) @ coefficients @ second)[inside].max()
    aim = ScoreBound(0, 1e-6, most_work, math.inf, int)
    proven = native.core.ceiling(np.array([5, 4]), coefficients.reshape(1, -1), normals, limits[None], aim)[0]
    assert highest <= proven <= (highest * 1.005 if most_work == 1 else 1)


@pytest.mark.parametrize("most_work", [0, 1e-6, 1])
@pytest.mark.parametrize("seed", range(5))
def test_the_ceiling_on_a_simplex_is_never_below_its_polynomial(seed, most_work, core):
    powers = np.array([powers for powers in product(range(5), repeat=3) if sum(powers) == 4])
    coefficients = np.random.default_rng(seed).uniform(0, 1, (2, len(powers))) / powers.max(axis=1)
    shares = np.array([(a, b, 200 - a - b) for a in range(201) for b in range(201 - a)]) / 200
    basis = (shares[:, None] ** powers / scipy.special.factorial(powers)).prod(axis=2) * 24
    highest = (basis @ coefficients.T).max()
    aim = ScoreBound(0, 1e-6, most_work, math.inf, int)
    proven = native.core.simplex_ceiling(powers, coefficients, aim)[0]
    assert highest <= proven <= (highest * 1.0002 if most_work == 1 else 1)


@pytest.mark.parametrize("seed", slow_after(4, range(12)))
def test_generated_spaces_against_fine_grids(seed):
    ratios = space_soak.check(seed, effort=0.1)
    assert ratios is None or ratios[1] > 0.5
