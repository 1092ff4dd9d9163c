"""A design reports the best of its proofs, and the plainest that proves it optimal."""

import math

import pytest
from phidesign._api.grading import best_proof


@pytest.mark.parametrize(
    ("bounds", "value", "best"),
    [
        ([], 2, (0, "none")),
        ([1.5, 1.8, 0], 2, (1.8, "second")),
        ([1.5, 2 - 1e-7, 2], 2, (2 - 1e-7, "second")),
        ([1, 3], math.inf, (3, "second")),
    ],
)
def test_the_highest_bound_wins_unless_an_earlier_one_proves_the_design_optimal(bounds, value, best):
    assert best_proof(list(zip(bounds, ("first", "second", "third"), strict=False)), value) == best
