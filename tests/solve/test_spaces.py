"""The search in a space that is not listed keeps the promises of a list's."""

import math
import sys
import threading
from itertools import product

import numpy as np
import phidesign
import pytest
from phidesign import Mixture, Range, Space
from phidesign._models.linear.polynomial import Polynomial
from phidesign._solve.core.epochs import CoreSearch
from scipy.optimize import minimize

from tests.helpers import oracles, pools, spaces
from tests.helpers.processes import stopped_by_ctrl_c

CUT = spaces.cube(4, where="x0 + x1 - x2 <= 1")
OVEN = Space(
    Mixture({"flour": (40, 70), "fat": (5, 30), "sugar": None}, total=100),
    temp=Range(150, 200),
    time=Range(0.1, 2, step=0.1),
    tin=["round", "square"],
    where="temp + 20 * time <= 225",
)


@pytest.mark.parametrize("p", [0, 0.5, 1, 4, math.inf])
def test_every_kind_of_factor_keeps_to_its_settings(p, core):
    design = phidesign.select(OVEN, 26, p, model="quadratic", effort=0.02, rng=0)
    runs = design.runs
    assert list(runs) == ["flour", "fat", "sugar", "temp", "time", "tin"]
    assert len(runs) == 26
    for name, low, high in [("flour", 40, 70), ("fat", 5, 30), ("sugar", 0, 100), ("temp", 150, 200)]:
        assert runs[name].between(low, high).all()
    np.testing.assert_allclose(runs.flour + runs.fat + runs.sugar, 100, rtol=3e-16)
    assert set(runs.time) <= {tenths / 10 for tenths in range(1, 21)}
    assert (runs.temp + 20 * runs.time <= 225).all()
    rows = phidesign.model_matrix(OVEN, "quadratic", runs=runs).rows
    assert design.bound <= design.value == pytest.approx(oracles.value(rows, p))


@pytest.mark.parametrize("step", [None, 0.01])
def test_two_mixtures_one_with_few_ingredients(step):
    solvents, salts = Mixture(list("abcde"), step=step, at_most=2), Mixture(["p", "q"], total=3, step=step)
    runs = phidesign.select(Space(solvents, salts), 12, model="linear", effort=0.1, rng=0).runs
    np.testing.assert_allclose(runs[list("abcde")].sum(axis=1), 1, rtol=3e-16)
    np.testing.assert_allclose(runs.p + runs.q, 3, rtol=3e-16)
    runs = phidesign.select(Space(solvents), 15, model="quadratic", effort=0.1, rng=0).runs
    # Scheffé's {5, 2} lattice is the best design, and has no blend of three.
    lattice = [own for own in product([0, 0.5, 1], repeat=5) if sum(own) == 1]
    np.testing.assert_allclose(runs, lattice, atol=1e-4)
    assert (runs > 0).sum(axis=1).max() == 2


@pytest.mark.parametrize("p", [0, 0.5, 1, 4])
def test_the_polish_ends_where_scipy_cannot_improve(p):
    found = phidesign.select(spaces.cube(2), 7, p, model="quadratic", effort=0.2, rng=0)
    result = minimize(
        lambda x: oracles.value(pools.quadratic(x.reshape(-1, 2)), p),
        found.runs.to_numpy().ravel(),
        bounds=[(-1, 1)] * 14,
        tol=1e-14,
    )
    assert found.value <= result.fun * (1 + 1e-7)
    assert found.value < oracles.best_value(pools.quadratic(pools.cube(3, 2)), 7, p, True) * (1 - 1e-4)


def test_a_cubic_is_run_at_the_roots_of_legendres_derivative():
    design = phidesign.select(Space(x=Range(-1, 1)), 8, model="x + I(x**2) + I(x**3)", rng=0)
    np.testing.assert_allclose(design.runs.x, np.repeat([-1, -(5**-0.5), 5**-0.5, 1], 2), atol=2e-3)
    assert design.status == "optimal"
    assert design.runs.x.value_counts().tolist() == [2] * 4
    assert design.runs.x.equals(design.runs.x.round(6))


def test_a_model_that_is_no_polynomial_gets_a_design_and_no_bound():
    """exp(−x) and x exp(−x) are best at 0 and 1."""
    design = phidesign.select(Space(x=Range(0, 9)), 2, model="0 + exp(-x) + I(x * exp(-x))", rng=0)
    np.testing.assert_allclose(design.runs.x, [0, 1], atol=2e-3)
    assert (design.bound, design.efficiency) == (0, 0)
    assert "no bound" in str(design)


@pytest.mark.parametrize("decades", [2, 6, 8])
def test_a_cubic_in_the_logarithm_of_many_decades(decades):
    space = Space(dose=Range(10 ** (-decades / 2), 10 ** (decades / 2)))
    runs = phidesign.select(space, 4, model="log(dose) + I(log(dose)**2) + I(log(dose)**3)", rng=0).runs
    np.testing.assert_allclose(np.log10(runs.dose) * 2 / decades, [-1, -(5**-0.5), 5**-0.5, 1], atol=0.01)


def test_a_function_of_two_factors_is_searched():
    space = Space(a=Range(0, 2), b=Range(0, 2))
    runs = phidesign.select(space, 2, model="sin(a * b + a)", rng=0).runs
    np.testing.assert_allclose(np.sort(np.sin(runs.a * runs.b + runs.a)), [-1, 1], atol=1e-4)


def test_a_function_in_where_is_followed_to_its_boundary():
    """On a disc, the best three runs for a plane are an equilateral triangle."""
    disc = spaces.cube(2, where=lambda t: t.x0**2 + t.x1**2 <= 1)
    design = phidesign.select(disc, 3, model="linear", rng=0)
    assert (design.runs.x0**2 + design.runs.x1**2 <= 1).all()
    assert design.value == pytest.approx((3 * 1.5 * 1.5) ** (-1 / 3), rel=1e-3)
    assert "may be loose" in design.scope


@pytest.mark.parametrize("criterion", ["D", "I", "E"])
def test_one_seed_gives_one_design_on_any_number_of_threads(criterion):
    first, *others = (
        phidesign.select(CUT, 18, criterion, model="quadratic", effort=0.1, rng=5, threads=threads)
        for threads in (1, 2, 7)
    )
    for design in others:
        assert design.runs.equals(first.runs)
        assert design.bound == first.bound


def test_more_effort_is_never_worse():
    values = [
        phidesign.select(spaces.cube(8), 50, "A", model="quadratic", effort=effort, rng=1).value
        for effort in (0.001, 0.03, 0.1, 0.3)
    ]
    assert values == sorted(values, reverse=True)
    assert values[-1] < values[0]


def test_more_effort_does_not_call_python_for_more_moves(monkeypatch):
    calls, rows = [], Polynomial.rows
    monkeypatch.setattr(Polynomial, "rows", lambda *given: calls.append(1) or rows(*given))
    phidesign.select(spaces.cube(8), 50, model="quadratic", effort=0.3, rng=1)
    assert 0 < len(calls) < 50


@pytest.mark.parametrize("space", [CUT, OVEN, spaces.cube(9)])
def test_a_call_that_is_cut_short_still_gives_a_design_and_a_bound(space):
    design = phidesign.select(space, 60, "A", model="quadratic", time_limit=1e-9)
    assert (len(design.runs), design.status) == (60, "time_limit")
    assert 0 < design.bound <= design.value < math.inf


def test_a_cut_short_call_does_not_wait_to_mend_a_singular_construction(monkeypatch):
    monkeypatch.setattr(CoreSearch, "swap", None)
    assert phidesign.select(spaces.cube(16), 256, model="quadratic", time_limit=1e-9).value < math.inf


def test_eps_ends_the_search():
    design = phidesign.select(spaces.cube(4), 30, model="quadratic", eps=0.1, effort=1e9, rng=0)
    assert design.status == "within_eps"


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("where", [(), lambda t: t.x0 * t.x1 < 0.5])
def test_ctrl_c_stops_the_search(where, threads):
    before = threading.active_count()
    with stopped_by_ctrl_c():
        phidesign.select(spaces.cube(8, where=where), 50, model="quadratic", effort=1e9, threads=threads)
    assert threading.active_count() == before


def test_progress(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: False)
    phidesign.select(spaces.cube(8), 50, model="quadratic", time_limit=0.3, progress=True)
    assert "%|" in capsys.readouterr().err


def test_very_many_runs_follow_the_weights():
    design = phidesign.select(spaces.cube(2), 5000, model="quadratic", effort=0.1, rng=0)
    # The best weights are 0.1458 at each corner.
    assert (design.runs.abs().min(axis=1) == 1).mean() == pytest.approx(4 * 0.1458, abs=2e-3)
    assert design.efficiency > 0.9999
