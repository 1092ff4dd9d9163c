"""More columns than rows, under a prior."""

import itertools
import math

import numpy as np
import phidesign
import pytest
from phidesign._problem import tuning

from tests.helpers import mixed, oracles, pools
from tests.helpers.posed import posed

ROWS, EARLIER = pools.gaussian(9, 110), pools.gaussian(2, 110, seed=1)
ROWS[8] = ROWS[0] - ROWS[1]
TARGET = pools.gaussian(110, 2, seed=2)


def value(runs, criterion, target, prior=None):
    covariance = np.linalg.inv((0.5 * np.eye(110) if prior is None else prior) + runs.T @ runs)
    if criterion == "I":
        return np.mean(np.sum(ROWS @ covariance * ROWS, axis=1))
    variances = np.linalg.eigvalsh(covariance if target is None else target.T @ covariance @ target)
    return oracles.value(np.diag(variances**-0.5), criterion)


@pytest.mark.parametrize(
    ("criterion", "target"),
    [(0, None), (0.5, None), (1, None), (4, None), (math.inf, None), ("I", None), (2, TARGET)],
)
def test_the_span_of_the_rows_gives_the_answer_of_the_whole(criterion, target, monkeypatch):
    problem = {"prior": 0.5, "existing": EARLIER, "target": target, "include": [2]}
    assert posed(ROWS, 3, criterion, **problem).width <= 13
    design = phidesign.select(ROWS, 3, criterion, **problem, rng=0)
    values = {
        runs: value(np.vstack([EARLIER, ROWS[list(runs)]]), criterion, target)
        for runs in itertools.combinations(range(9), 3)
        if 2 in runs
    }
    assert design.value == pytest.approx(values[tuple(design.indices)], rel=1e-9)
    assert design.bound <= min(values.values()) == pytest.approx(design.value, rel=1e-9)
    within = phidesign.relax(ROWS, 3, criterion, **problem)
    monkeypatch.setattr(tuning, "LEAST_SUBSPACE_WIDTH", math.inf)
    assert phidesign.evaluate(ROWS, design.indices, criterion, **problem).value == pytest.approx(design.value)
    whole = phidesign.relax(ROWS, 3, criterion, **problem)
    assert (within.value, within.bound) == pytest.approx((whole.value, whole.bound), rel=2e-6)
    assert within.eigenvalues.shape == whole.eigenvalues.shape


@pytest.mark.parametrize(("criterion", "target"), [(0, None), ("I", None), (2, TARGET)])
@pytest.mark.parametrize("dense", [False, True])
def test_any_prior_of_full_rank_will_do_for_d_and_for_a_target(criterion, target, dense, monkeypatch):
    prior = np.diag(np.geomspace(0.01, 10, 110)) + dense * np.cov(pools.gaussian(110, 30, seed=3))
    problem = {"prior": prior, "existing": EARLIER, "target": target}
    assert posed(ROWS, 3, criterion, **problem).width <= 13
    assert posed(ROWS, 3, "A", prior=prior).width == 110
    design = phidesign.select(ROWS, 3, criterion, **problem, prove=True, rng=0)
    every = itertools.combinations(range(9), 3)
    best = min(value(np.vstack([EARLIER, ROWS[list(runs)]]), criterion, target, prior) for runs in every)
    assert best * (1 - 1e-6) <= design.bound <= best == pytest.approx(design.value, rel=1e-9)
    within = phidesign.relax(ROWS, 3, criterion, **problem)
    monkeypatch.setattr(tuning, "LEAST_SUBSPACE_WIDTH", math.inf)
    whole = phidesign.relax(ROWS, 3, criterion, **problem)
    assert (within.value, within.bound) == pytest.approx((whole.value, whole.bound), rel=2e-6)
    assert within.eigenvalues == pytest.approx(whole.eigenvalues, rel=0.02)
    keywords = {name: own for name, own in problem.items() if own is not None}
    proven = mixed.Case(ROWS, 3, criterion, keywords).proven_bound(within.certificate)
    assert proven == pytest.approx(within.bound, rel=1e-7)


@pytest.mark.parametrize("p", [0, 0.5, 1, 4, math.inf])
def test_its_certificate_is_one_for_the_whole(p):
    relaxation = phidesign.relax(ROWS, 3, p, prior=0.5)
    factor, q = relaxation.certificate, 1 if p == math.inf else p / (p + 1)
    total = np.sort(np.sum((ROWS @ factor) ** 2, axis=1))[-3:].sum() + 0.5 * np.sum(factor**2)
    squares = np.linalg.svdvals(factor) ** 2
    strength = 110 * (np.mean(squares**q) ** (1 / q) if q else np.exp(np.mean(np.log(squares))))
    assert relaxation.bound <= strength / total == pytest.approx(relaxation.bound, rel=1e-8)
