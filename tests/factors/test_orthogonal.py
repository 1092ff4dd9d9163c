from itertools import combinations

import numpy as np
import pytest
from phidesign._factors import orthogonal, schemes


def assert_strength(array, levels, strength):
    for group in map(list, combinations(range(len(levels)), strength)):
        shape = [levels[place] for place in group]
        counts = np.bincount(np.ravel_multi_index(tuple(array[:, group].T), shape), minlength=np.prod(shape))
        assert (counts == len(array) / np.prod(shape)).all()


@pytest.mark.parametrize("order", range(4, 89, 4))
def test_there_is_a_hadamard_matrix_for_every_multiple_of_four(order):
    signs = schemes.hadamard(order)
    assert (np.abs(signs) == 1).all()
    assert (signs @ signs.T == order * np.eye(order)).all()


@pytest.mark.parametrize(
    ("runs", "levels"),
    [
        (8, [4, 2, 2, 2, 2]),
        (16, [4] * 3 + [2] * 6),
        (18, [2] + [3] * 7),
        (18, [3] * 6 + [6]),
        (24, [4] + [2] * 12),
        (27, [9] + [3] * 9),
        (32, [2] + [4] * 9),
        (32, [8] + [4] * 8),
        (36, [2] * 11 + [3] * 12),
        (50, [2] + [5] * 11),
        (54, [2] + [3] * 25),
        (64, [8] * 9),
        (81, [3] * 40),
        (98, [2] + [7] * 15),
        (162, [2] + [9] * 19),
    ],
)
def test_the_classical_arrays_have_all_their_columns_at_strength_two(runs, levels):
    columns = orthogonal.orthogonal_columns(runs, levels)
    assert_strength(np.column_stack([columns[place] for place in range(len(levels))]), levels, 2)


@pytest.mark.parametrize(
    ("prime", "rank", "factors"), [(2, 4, 5), (2, 6, 8), (2, 7, 11), (2, 8, 17), (3, 4, 5)]
)
def test_the_largest_fractions_of_resolution_five_are_found(prime, rank, factors):
    effects = [*combinations(range(factors), 1), *combinations(range(factors), 2)]
    array, aliased = orthogonal.regular_fraction(prime, rank, factors, effects, None)
    assert not aliased
    assert_strength(array, [prime] * factors, 4)


def test_a_fraction_says_when_effects_must_be_aliased():
    effects = [*combinations(range(6), 1), *combinations(range(6), 2)]
    assert orthogonal.regular_fraction(2, 4, 6, effects, None)[1] > 0


def test_the_nordstrom_robinson_array_has_strength_five():
    assert_strength(orthogonal.nordstrom_robinson(), [2] * 16, 5)
