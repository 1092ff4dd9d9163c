"""The bound over a region under a budget, against enumeration."""

from itertools import product

import numpy as np
import phidesign
import pytest
from phidesign import Budget, Range, Space
from phidesign._bounds.pricing.polytopes import PolytopePricing


def test_a_budget_allows_as_many_runs_as_the_cheapest_levels_do():
    """Finding those is an integer program, whose first feasible answer is dearer."""
    levels = np.array(list(product(range(4), repeat=5)))
    cheapest = (levels @ [29, 37, 33, 4, 23])[levels @ [33, 38, 37, 6, 22] >= 87.5].min()
    factors = {name: [0, 1, 2, 3] for name in "abcde"} | {"x": Range(-1, 1)}
    space = Space(factors, where="33 * a + 38 * b + 37 * c + 6 * d + 22 * e >= 87.5")
    budget = Budget("29 * a + 37 * b + 33 * c + 4 * d + 23 * e", 100 * cheapest)
    design = phidesign.select(space, model="x", constraints=budget, effort=0.1, rng=0)
    # Half of 100 runs at each end have the information 100 I.
    assert design.bound <= 1 / 100


@pytest.mark.parametrize("model", ["linear", "quadratic"])
def test_a_cost_that_is_negative_outside_the_region(model, monkeypatch):
    """The proof must hold at any prices, and without the help of a peak that a search has found."""
    price, pairs = PolytopePricing.price, []
    space, grid = Space(x=Range(-1, 1), where="x >= -0.3"), np.linspace(-0.3, 1, 1001)
    rows = phidesign.model_matrix(space, model, runs={"x": grid}).rows

    def unaided(pricing, factor):
        relaxation = pricing.relaxation
        relaxation.prices, relaxation.peak = 3 * relaxation.prices, 0
        found = price(pricing, factor)
        gains = np.sum((rows @ factor) ** 2, axis=1) - relaxation.prices[0] * (grid + 0.31)
        pairs.append((found.bound, 1 / (3 * relaxation.prices[0] + 12 * gains.max())))
        return found

    monkeypatch.setattr(PolytopePricing, "price", unaided)
    phidesign.select(space, 12, model=model, constraints=Budget("x + 0.31", 3), effort=0.1, rng=0)
    (proven, on_grid), *_ = pairs
    assert 0.99 * on_grid < proven <= on_grid
