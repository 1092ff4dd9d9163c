"""A prior of any scale leaves the search its sight."""

import math
import re
from itertools import combinations, product

import numpy as np
import phidesign
import pytest
import scipy.linalg
from sklearn.datasets import load_digits

from tests.helpers import spaces

RNG = np.random.default_rng(0)
ROWS = RNG.standard_normal((18, 10)) * np.geomspace(1, 30, 10)
SHAPE, TARGET = 10 ** RNG.uniform(-1, 1, 10), RNG.standard_normal((10, 3))


def value(rows, prior, p, target):
    factor = np.linalg.qr(np.vstack([rows, np.diag(np.sqrt(prior))]), mode="r")
    variances = np.linalg.svdvals(scipy.linalg.solve_triangular(factor, target, trans="T")) ** 2
    if p in (0, math.inf):
        return variances[0] if p else np.exp(np.log(variances).mean())
    return variances[0] * np.mean((variances / variances[0]) ** p) ** (1 / p)


def swaps(runs, size):
    for place, candidate in product(range(len(runs)), np.setdiff1d(range(size), runs)):
        yield np.append(np.delete(runs, place), candidate)


def test_the_best_pixels_of_the_digits_do_not_depend_on_how_weak_the_prior_is():
    digits = load_digits().data
    rows = np.linalg.qr(digits - digits.mean(axis=0), mode="r").T
    designs = [phidesign.select(rows, 15, "I", prior=prior, rng=0) for prior in (10, 0.01, 1e-9)]
    assert len({tuple(design.indices) for design in designs}) == 1
    assert designs[1].value < 804_518


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e10])
@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("p", [0, 0.5, 1, 1.5, 4, math.inf])
def test_no_swap_improves_a_design(p, targeted, scale):
    target, prior = TARGET if targeted else None, scale * SHAPE
    runs = phidesign.select(ROWS, 4, p, prior=prior, target=target, effort=0.01, rng=0).indices
    values = [
        value(ROWS[own], prior, p, TARGET if targeted else np.eye(10)) for own in (runs, *swaps(runs, 18))
    ]
    assert values[0] <= min(values) * (1 + 1e-9)


@pytest.mark.parametrize("scale", [1e-9, 1e10])
def test_no_swap_within_the_constraints_improves_a_design(scale):
    costs, groups, prior = 1 + np.abs(ROWS[:, -1]), np.arange(18) % 3, scale * SHAPE
    limits = [phidesign.Budget(costs, 70), phidesign.Quota(groups, at_least=1)]
    runs = phidesign.select(ROWS, 4, "A", prior=prior, constraints=limits, effort=0.01, rng=0).indices
    allowed = [own for own in swaps(runs, 18) if costs[own].sum() <= 70 and len(set(groups[own])) == 3]
    best = min(value(ROWS[own], prior, 1, np.eye(10)) for own in allowed)
    assert costs[runs].sum() <= 70
    assert value(ROWS[runs], prior, 1, np.eye(10)) <= best * (1 + 1e-9)


def test_bundles_under_a_weak_prior_match_enumeration():
    bundles, prior = ROWS.reshape(9, 2, 10), 1e-9 * SHAPE
    values = [value(np.vstack(bundles[[*own]]), prior, 1, np.eye(10)) for own in combinations(range(9), 3)]
    assert phidesign.select(bundles, 3, "A", prior=prior, rng=0).value == pytest.approx(min(values), rel=1e-6)


def test_a_supersaturated_design_in_a_space_has_orthogonal_runs():
    """Hadamard's inequality: 8 rows of 16 entries ±1 have a Gram determinant of 16⁸ at most."""
    design = phidesign.select(spaces.cube(15), 8, model="linear", prior=1e-10, effort=0.1, rng=0)
    assert design.value == pytest.approx((16 * 1e-10) ** -0.5, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e3])
@pytest.mark.parametrize("size", [20, 60])
def test_the_advised_prior_is_a_hundredth_of_one_run(unit, size):
    rows = unit * np.random.default_rng(0).standard_normal((size, 30))
    with pytest.raises(phidesign.InputError, match="prior=") as refusal:
        phidesign.select(rows, 5)
    prior = float(re.search(r"prior=([-+.e\d]*\d)", str(refusal.value))[1])
    assert prior == pytest.approx(0.01 * unit**2)
    assert phidesign.select(rows, 5, prior=prior, effort=0.01).value < math.inf
