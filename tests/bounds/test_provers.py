"""A design reports the best of its proofs, and pays for no more of them than it needs."""

import math

import pytest
from phidesign._base.call import Call
from phidesign._bounds.provers import best_bound


class Known:
    argument = "known"

    def __init__(self, bound):
        self._bound, self.asked = bound, False

    def bound(self, value, call):
        self.asked = True
        return self._bound


@pytest.mark.parametrize(
    ("bounds", "value", "best", "asked"),
    [
        ([], 2, 0, 0),
        ([1.5, 1.8, 0], 2, 1.8, 3),
        ([1.5, 2 - 1e-7, 2], 2, 2 - 1e-7, 2),
        ([1, 3], math.inf, 3, 2),
    ],
)
def test_the_highest_bound_wins_and_a_proof_of_optimality_ends_the_asking(bounds, value, best, asked):
    provers = [Known(bound) for bound in bounds]
    assert best_bound(provers, value, Call(threads=1)) == best
    assert sum(prover.asked for prover in provers) == asked
