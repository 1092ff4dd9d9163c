"""Every feature at once, against enumeration and CVXPY."""

import math

import numpy as np
import phidesign
import pytest

from tests.helpers import mixed
from tests.helpers.seeds import slow_after

FEASIBLE = 100


@pytest.mark.parametrize("first", slow_after(1, [0, 1000, 2000]))
def test_small_problems_against_enumeration(first):
    """More effort never gives a worse design, so what holds here holds at the default."""
    found = []
    for seed in range(first, first + 1000):
        case = mixed.case(seed)
        if case.optimum == math.inf:
            continue
        found.append(case.solve(seed, effort=0.2) == "best")
        if len(found) == FEASIBLE:
            break
    assert sum(found) >= 0.99 * FEASIBLE


def test_a_problem_without_a_design_is_refused():
    hopeless = [case for case in map(mixed.case, range(90)) if case.optimum == math.inf]
    assert len(hopeless) > 8
    for case in hopeless:
        with pytest.raises(phidesign.InputError):
            phidesign.select(case.rows, case.k, case.criterion, **case.keywords, rng=0)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_relaxation_agrees_with_cvxpy():
    compared = 0
    for seed in range(48):
        case = mixed.case(seed)
        if case.optimum == math.inf:
            continue
        relaxation = phidesign.relax(case.rows, case.k, case.criterion, **case.keywords)
        assert case.allows(relaxation.weights, slack=1e-8), seed
        assert relaxation.value == pytest.approx(case.values(relaxation.weights[None], 1e-15)[0], rel=1e-5), (
            seed
        )
        assert relaxation.value <= case.proven_bound(relaxation.certificate) * (1 + 1e-6), seed
        if (expected := case.relaxed_by_cvxpy()) is None:
            expected = phidesign.relax(
                case.rows, case.k, case.criterion, **case.keywords, solver="cvxpy", tol=1e-5
            ).value
        assert relaxation.value == pytest.approx(expected, rel=1e-5), seed
        compared += 1
    assert compared > 30


def test_every_build_of_the_core_keeps_to_the_constraints(core):
    cases = [
        case
        for case in map(mixed.case, range(14))
        if case.keywords["constraints"] and case.optimum < math.inf
    ]
    for case in cases:
        design = phidesign.select(case.rows, case.k, case.criterion, **case.keywords, rng=0, effort=0.3)
        assert case.allows(design.counts)
        assert design.value == pytest.approx(case.optimum, rel=2e-6)


def test_evaluate_gives_the_value_and_the_bound_of_the_same_problem():
    for case in filter(lambda case: case.optimum < math.inf, map(mixed.case, range(16))):
        designs = case.designs()
        counts = designs[np.argsort(case.values(designs))[len(designs) // 3]]
        runs = np.repeat(np.arange(len(counts)), counts)
        graded = phidesign.evaluate(case.rows, runs, case.criterion, k=case.k, **case.keywords)
        assert graded.status != "infeasible"
        assert graded.value == pytest.approx(case.values(counts[None])[0], rel=1e-7)
        relaxed = graded.relaxation.bound
        assert relaxed == pytest.approx(case.proven_bound(graded.relaxation.certificate), rel=1e-6)
        assert relaxed == graded.bound or (graded.proof.argument == "rank" and graded.bound <= case.optimum)
        assert graded.relaxation.gap < 1e-6
