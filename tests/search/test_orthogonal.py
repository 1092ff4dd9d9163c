from itertools import combinations

import numpy as np
import phidesign
import pytest
from phidesign._search import orthogonal

from tests.helpers import pools


def assert_orthogonal(array, levels):
    for first, second in combinations(array.T, 2):
        assert (np.bincount(first * levels + second, minlength=levels**2) == len(array) / levels**2).all()


@pytest.mark.parametrize(("prime", "degree"), [(2, 1), (3, 1), (2, 2), (5, 1), (7, 1), (2, 3), (3, 2)])
def test_arrays_with_all_their_columns_have_strength_two(prime, degree):
    field, rng = orthogonal.GaloisField(prime, degree), np.random.default_rng(0)
    q = field.size
    assert_orthogonal(orthogonal.linear_array(field, 3, q * q + q + 1, rng), q)
    if prime > 2:
        assert_orthogonal(orthogonal.quadratic_array(field, 2 * q + 1, rng), q)


@pytest.mark.parametrize("prime", orthogonal.PALEY_PRIMES)
def test_paley_arrays_have_strength_two(prime):
    assert_orthogonal(orthogonal.paley_array(prime, prime, np.random.default_rng(0)), 2)


@pytest.mark.parametrize(
    ("levels", "factors", "k", "replicates", "p"),
    [
        (5, 8, 400, True, 0),
        (3, 7, 18, False, "E"),
        (3, 9, 81, False, 1),
        (4, 7, 128, False, 4),
        (2, 16, 20, False, 0),
    ],
)
def test_select_finds_orthogonal_designs(levels, factors, k, replicates, p):
    design = phidesign.select(pools.main_effects(*[levels] * factors), k, p, replicates=replicates, rng=0)
    np.testing.assert_allclose(design.information, k * np.eye(len(design.information)), atol=1e-9)
    assert design.status == "optimal"
    assert design.efficiency >= 0.999999
    assert replicates or design.counts.max() == 1
    assert design.relaxation.gap <= 1e-6


def test_a_shuffled_factorial_is_still_searched():
    rows = np.random.default_rng(0).permutation(pools.main_effects(3, 3, 3, 3))
    assert phidesign.select(rows, 9, rng=0).status == "optimal"
