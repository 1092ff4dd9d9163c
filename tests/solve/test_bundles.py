"""Bundles and scenarios against enumeration, and against the answers that are known."""

import math

import numpy as np
import phidesign
import pytest
import scipy.stats
from phidesign import GLM, Nonlinear, Range, Space

from tests.helpers import bundled
from tests.helpers.processes import stopped_by_ctrl_c
from tests.helpers.seeds import slow_after


@pytest.mark.parametrize("first", slow_after(1, [0, 1000, 2000]))
def test_small_problems_of_bundles_against_enumeration(first):
    """More effort never gives a worse design, so what holds here holds at the default."""
    found = []
    for seed in range(first, first + 200):
        if (
            len(found) < 100
            and (best := bundled.check(seed, effort=0.07, certificate=not seed % 4)) is not None
        ):
            found.append(best)
    assert len(found) == 100
    assert sum(found) >= 99


def test_every_build_searches_bundles(core):
    assert all(bundled.check(seed, effort=0.1) is not False for seed in range(3000, 3008))


def test_the_relaxation_of_bundles_meets_its_certificate():
    checked = 0
    for case in map(bundled.generated, range(30)):
        if case.optimum < math.inf and not case.rules.spends_a_budget:
            relaxation = case.call(phidesign.relax)
            assert case.rules.allows(relaxation.weights, slack=1e-8)
            assert relaxation.value == pytest.approx(case.value(relaxation.weights[None], 1e-15)[0], rel=1e-5)
            assert relaxation.value <= case.proven_bound(relaxation.certificate) * (1 + 2e-6)
            checked += 1
    assert checked > 15


@pytest.mark.parametrize("criterion", ["D", "A", "E"])
def test_cvxpy_agrees_on_bundles(criterion):
    rows = np.random.default_rng(0).standard_normal((30, 3, 5))
    ours, theirs = (phidesign.relax(rows, 4, criterion, solver=own, tol=1e-5) for own in ("newton", "cvxpy"))
    assert ours.value == pytest.approx(theirs.value, rel=2e-5)


@pytest.mark.parametrize("criterion", ["D", 3, "E"])
def test_threads_change_no_design_of_bundles(criterion):
    rows = np.random.default_rng(1).standard_normal((400, 2, 24))
    model = GLM(None, "binomial", np.random.default_rng(2).standard_normal((2, 24)) / 9)
    one, two = (
        phidesign.select(rows, 20, criterion, model=model, rng=3, effort=0.1, threads=own) for own in (1, 2)
    )
    assert one.indices.tolist() == two.indices.tolist()


def test_ctrl_c_stops_the_search_of_bundles():
    with stopped_by_ctrl_c():
        phidesign.select(np.random.default_rng(0).standard_normal((300, 2, 12)), 8, "A", effort=1e9)


def test_a_saturated_design_is_found_though_most_starts_are_singular():
    """Each bundle has two of twelve directions, so only a perfect matching estimates them all."""
    pairs = np.array([(a, b) for a in range(12) for b in range(a)])
    design = phidesign.select(np.eye(12)[pairs], 6, rng=0)
    assert (sorted(pairs[design.indices].ravel()), design.status) == (list(range(12)), "optimal")


def emax(t, e, m, h):
    return e + m * t.x / (h + t.x)


@pytest.mark.parametrize(
    ("model", "low", "high", "best", "points"),
    [
        (GLM("x", "binomial", [0, 1]), -5, 5, 0.2238716, [-1.5434, 1.5434]),
        (Nonlinear(lambda t, v, k: v * t.x / (k + t.x), [1, 1]), 0, 10, 0.09391435, [5 / 6, 10]),
        (Nonlinear(emax, {"e": 0, "m": 1, "h": 25}), 0, 150, 0.01136716, [0, 18.75, 150]),
        (Nonlinear(lambda t, a, b: a * np.exp(-b * t.x), [1, 1]), 0, 20_000, 1 / (2 * math.e), [0, 1]),
    ],
)
def test_locally_optimal_designs_of_the_equivalence_theorem(model, low, high, best, points):
    space = Space(x=Range(low, high))
    weights = phidesign.relax(space, 1, model=model)
    assert 1 / weights.value == pytest.approx(best, rel=2e-6)
    np.testing.assert_allclose(weights.points.x, points, rtol=3e-3, atol=1e-6)
    np.testing.assert_allclose(weights.weights, 1 / len(points), rtol=1e-3)
    design = phidesign.select(space, 6, model=model, rng=0)
    assert 1 / (6 * design.value) == pytest.approx(best, rel=1e-5)
    assert design.runs.x.nunique() == len(points)
    assert (design.bound, weights.bound) == (0, 0)
    assert "give each range a step" in design.scope


@pytest.mark.parametrize("high", [100, 500])
@pytest.mark.parametrize("half", [5, 10, 30])
def test_a_peak_at_the_end_of_a_range_is_one_point(half, high):
    """Emax needs both ends, and the dose that has half of the top dose's effect."""
    weights = phidesign.relax(Space(x=Range(0, high)), 1, model=Nonlinear(emax, {"e": 0, "m": 1, "h": half}))
    np.testing.assert_allclose(weights.points.x, [0, high * half / (high + 2 * half), high], rtol=3e-3)
    assert weights.points.x.iloc[-1] == high
    np.testing.assert_allclose(weights.weights, 1 / 3, rtol=1e-3)


def gauss_grid(ranges, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    places = np.indices([count] * len(ranges)).reshape(len(ranges), -1).T
    lows, highs = np.transpose(ranges)
    return lows + (highs - lows) * (nodes[places] + 1) / 2, (weights[places] / 2).prod(axis=1)


def test_the_logistic_design_in_four_factors_is_as_good_as_that_of_acebayes():
    ranges = [(-3, 3), (4, 10), (5, 11), (-6, 0), (-2.5, 3.5)]
    model = GLM("linear", "binomial", [scipy.stats.uniform(low, high - low) for low, high in ranges])
    design = phidesign.select(
        Space({name: Range(-1, 1) for name in "abcd"}), 16, model=model, rng=0, effort=0.3
    )
    rows, (draws, weights) = np.c_[np.ones(16), design.runs], gauss_grid(ranges, 8)
    information = np.einsum("si,ia,ib->sab", 1 / (2 + 2 * np.cosh(draws @ rows.T)), rows, rows)
    mean = weights @ np.linalg.slogdet(information)[1]
    assert mean > -2.9978
    assert -5 * math.log(design.value) == pytest.approx(mean, abs=0.01)


def test_the_compartmental_design_is_as_good_as_atkinsons():
    ranges = [(0.01884, 0.09884), (0.298, 8.298)]
    a, b = (scipy.stats.uniform(low, high - low) for low, high in ranges)
    model = Nonlinear(lambda t, a, b, c: c * (np.exp(-a * t.t) - np.exp(-b * t.t)), [a, b, 21.8])
    design = phidesign.select(Space(t=Range(0, 24)), 18, model=model, rng=0)
    t, (draws, weights) = design.runs.t.to_numpy(), gauss_grid(ranges, 40)
    slow, fast = np.exp(-draws[:, :1] * t), np.exp(-draws[:, 1:] * t)
    rows = np.stack([-21.8 * t * slow, 21.8 * t * fast, slow - fast], axis=-1)
    mean = weights @ np.linalg.slogdet(rows.mT @ rows)[1]
    assert mean > 15.76904
    assert -3 * math.log(design.value) == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize("criterion", ["A", "I", "E"])
def test_a_continuous_space_does_as_well_as_a_grid_in_it(criterion):
    model = GLM("a * b + kind", "poisson", [0, scipy.stats.norm(-2, 0.4), -3, 0.5, 1], scenarios=3)
    space, stepped = (
        Space(a=Range(0, 1, step), b=Range(0, 1, step), kind=["p", "q"], where="a + b <= 1.5")
        for step in (None, 0.05)
    )
    design = phidesign.select(space, 9, criterion, model=model, rng=0, effort=0.3)
    listed = phidesign.select(stepped, 9, criterion, model=model, rng=0, effort=0.3)
    assert (design.runs.a + design.runs.b <= 1.5 + 1e-12).all()
    assert design.value < 1.005 * phidesign.evaluate(space, listed.runs, criterion, model=model).value
    assert "whole space, for these 3 scenarios" in listed.scope


def test_counts_in_many_factors_get_the_design_of_russell_and_others():
    """It has equally many runs at the corner of most counts, and 2 / β from it along each edge."""
    slopes = np.linspace(1.2, 2.5, 8)
    space, model = (
        Space({f"x{own}": Range(-1, 1) for own in range(8)}),
        GLM("linear", "poisson", [0, *slopes]),
    )
    best = np.vstack([np.ones(8), 1 - np.diag(2 / slopes)])
    design = phidesign.select(space, 9, model=model, rng=0, effort=0.3)
    assert design.value == pytest.approx(phidesign.evaluate(space, best, model=model).value, rel=1e-3)


def test_very_many_runs_are_replicates_of_a_few_points():
    runs = phidesign.select(Space(x=Range(0, 150)), 3000, model=Nonlinear(emax, [0, 1, 25]), rng=0).runs
    np.testing.assert_allclose(runs.x.unique(), [0, 18.75, 150], rtol=2e-3)
