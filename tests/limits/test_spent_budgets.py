"""A budget that only the cheapest designs can meet, beside other rules that limit the cheap candidates."""

import math

import numpy as np
import phidesign
import pytest
from phidesign import Budget, Quota

from tests.helpers import mixed
from tests.helpers.seeds import slow_after

LINE = np.column_stack([np.ones(5), np.arange(5)])


@pytest.mark.parametrize("other", [Quota(list("abbbb"), at_most={"a": 0}), Budget([1, 0, 0, 0, 0], 0)])
def test_another_rule_may_rule_out_one_of_the_cheapest(other):
    design = phidesign.select(LINE, 3, constraints=[Budget([1, 1, 2, 2, 3], 5), other])
    assert design.indices.tolist() == [1, 2, 3]


def test_a_quota_may_allow_fewer_of_the_cheapest_than_replicates_does():
    rules = [Budget([1, 2, 2, 2, 3], 5), Quota(list("abbbb"), at_most={"a": 1})]
    design = phidesign.select(LINE, 3, replicates=2, constraints=rules, rng=0)
    assert design.indices.tolist() == [0, 3, 3]


def test_the_forced_counts_raise_the_bound():
    """Only x = 0 and 1 are affordable, though fractions of runs could reach x = 4."""
    costs, groups = np.array([1000, 1000, 1005, 1005, 1005]), np.array(list("aabbb"))
    rules = [Budget(costs, 2004), Quota(groups, at_least={"a": 2})]
    case = mixed.Case(LINE, None, 0, {"constraints": rules})
    design = phidesign.select(LINE, constraints=rules, rng=0)
    case.verify(design)
    assert design.bound == pytest.approx(case.optimum)
    assert design.bound > 1.001 * phidesign.relax(LINE, constraints=rules).value


def spent(seed):
    """The last budget is what the cheapest design under the other rules costs, or now and then less."""
    rng = np.random.default_rng(seed)
    while True:
        n, d = int(rng.integers(5, 9)), int(rng.integers(1, 3))
        k, groups = int(rng.integers(d + 1, 6)), rng.permutation(np.arange(n) % 3)
        weights = rng.integers(1, 10, n)
        others = [
            Quota(groups, at_most={0: int(rng.integers(3))}),
            Quota(groups, at_least=k // 3, at_most=k // 3 + 1),
            Budget(weights, float(rng.integers(2 * k, 5 * k))),
        ]
        keywords = {
            "constraints": [other for other in others if rng.random() < 0.5],
            "replicates": [False, True, 2, rng.integers(0, 4, n)][rng.integers(4)],
            "include": rng.choice(n, int(rng.random() < 0.2)),
        }
        rows, costs = rng.standard_normal((n, d)), rng.integers(rng.integers(2), 5, n) + (np.arange(n) == 0)
        if len(designs := mixed.Case(rows, k, 0, keywords).designs()):
            break
    limit = max((designs @ costs).min() - (rng.random() < 0.2), 0)
    unit = rng.choice([1, 0.1, 1000])
    constraints = [*keywords["constraints"], Budget(costs * unit, float(limit * unit))]
    return mixed.Case(rows, k, rng.choice([0, 1, math.inf]), keywords | {"constraints": constraints})


@pytest.mark.parametrize("first", slow_after(1, range(0, 300, 100)))
def test_every_feasible_problem_is_solved_and_no_other(first):
    assert (
        50 < sum(spent(seed).solve(seed, effort=0.05) != "refused" for seed in range(first, first + 100)) < 90
    )
