"""No tolerance decides whether a design is affordable."""

import math

import numpy as np
import phidesign
import pytest
from phidesign import Budget, InputError, Quota

from tests.helpers import close_costs
from tests.helpers.seeds import slow_after

LINE = np.column_stack([np.ones(4), np.arange(4)])
NO_DESIGN = "No design (meets|of whole runs|can estimate)|in include cost"


@pytest.mark.parametrize("unit", [1, 0.01, 1e-9, 1e9])
@pytest.mark.parametrize("base", [10**6, 10**9, 10**12])
def test_costs_that_agree_to_many_digits(base, unit):
    costs = (base + np.array([0, 0, 3, 4])) * unit
    design = phidesign.select(LINE, 3, constraints=Budget(costs, (3 * base + 3) * unit))
    assert design.indices.tolist() == [0, 1, 2]
    assert design.budget_use == pytest.approx([(3 * base + 3) * unit], rel=1e-15)
    assert phidesign.evaluate(LINE, [0, 1, 3], constraints=Budget(costs, (3 * base + 3) * unit)).reason
    with pytest.raises(InputError, match="No design meets"):
        phidesign.select(LINE, 3, constraints=Budget(costs, (3 * base + 2) * unit))


def test_a_refusal_shows_the_digits_that_differ():
    with pytest.raises(InputError, match=r"cost 300000000003 at least, and the limit is 300000000002\."):
        phidesign.select(LINE, 3, constraints=Budget(1e11 + np.array([0, 0, 3, 4]), 3e11 + 2))


def test_each_site_has_its_own_price_level():
    costs, sites = [10**7, 10**7 + 2, 3 * 10**7 + 1, 3 * 10**7 + 5], Quota(list("aabb"), at_least=1)
    assert phidesign.select(LINE, constraints=[Budget(costs, 4 * 10**7 + 4), sites]).indices.tolist() == [
        0,
        2,
    ]


@pytest.mark.parametrize("first", slow_after(1, range(0, 1000, 100)))
def test_every_feasible_problem_is_solved_and_no_other(first):
    solved = best = 0
    for seed in range(first, first + 100):
        case = close_costs.case(seed)
        options = case.keywords | {"rng": 0, "effort": 0.05, "threads": 1}
        if (optimum := case.optimum()) == math.inf:
            with pytest.raises(InputError, match=NO_DESIGN):
                phidesign.select(case.rows, case.k, case.p, **options)
            continue
        design = phidesign.select(case.rows, case.k, case.p, **options)
        assert case.allows(design.counts), seed
        assert design.bound <= optimum * (1 + 1e-9) < math.inf, seed
        solved, best = solved + 1, best + (design.value <= optimum * (1 + 1e-6))
    assert 50 < solved < 90
    assert best >= solved - 1
