"""A GLM's power for few outcomes, against sums over every outcome and against fits by statsmodels."""

import itertools
import warnings

import numpy as np
import pandas as pd
import phidesign
import pytest
import statsmodels.api as sm
from phidesign import GLM
from scipy import special, stats

TWO = phidesign.grid(x=[-1, 1])
# The link, its inverse, and its slope at a mean.
LINKS = {
    "logit": (special.logit, special.expit, lambda m: 1 / (m * (1 - m))),
    "probit": (special.ndtri, special.ndtr, lambda m: 1 / stats.norm.pdf(special.ndtri(m))),
    "cloglog": (
        lambda m: np.log(-np.log1p(-m)),
        lambda e: -np.expm1(-np.exp(e)),
        lambda m: -1 / ((1 - m) * np.log1p(-m)),
    ),
    "log": (np.log, np.exp, np.reciprocal),
    "identity": (np.positive, np.positive, np.ones_like),
    "sqrt": (np.sqrt, np.square, lambda m: 0.5 / np.sqrt(m)),
    "inverse": (np.reciprocal, np.reciprocal, lambda m: m**-2.0),
}


def two_groups(family, link, middle, effect, size, alpha=0.05):
    """Each group's fit is its mean, so the statistic has a closed form. A gamma total is cut into cells."""
    forward, back, slope = LINKS[link]
    means = back(middle + np.array([[-0.5], [0.5]]) * effect)
    if family == "gamma":
        found, chances = (
            stats.gamma.ppf((np.arange(400) + 0.5) / 400, size) / size * means,
            np.full((2, 400), 1 / 400),
        )
    else:
        totals = np.arange(size + 1 if family == "binomial" else 400)
        chances = (
            stats.binom.pmf(totals, size, means)
            if family == "binomial"
            else stats.poisson.pmf(totals, size * means)
        )
        found = np.clip([totals / size] * 2, 1e-12, 1 - 1e-12 if family == "binomial" else None)
    variances = {"binomial": found * (1 - found), "poisson": found, "gamma": found**2}[family] * slope(
        found
    ) ** 2
    statistics = np.subtract.outer(*forward(found)) ** 2 / np.add.outer(*variances / size)
    return chances[0] @ (statistics > stats.chi2.isf(alpha, 1)) @ chances[1]


def graded(table, copies, model):
    return phidesign.evaluate(table, list(range(len(table))) * copies, model=model, replicates=True)


def test_separation_halves_the_power_of_twenty_runs():
    table = graded(TWO, 10, GLM("x", "binomial", [0, 2])).power(4)
    assert (table.power.x, table.method.x) == (pytest.approx(0.492, abs=5e-4), "Wald test")


@pytest.mark.parametrize("size", [3, 10, 40])
@pytest.mark.parametrize(
    ("family", "link", "middle", "effect"),
    [
        ("binomial", "logit", 0, 4),
        ("binomial", "logit", -3, 2),
        ("binomial", "logit", 0, 60),
        ("binomial", "probit", 0.3, 2),
        ("binomial", "cloglog", 0, 2),
        ("binomial", "log", -1, 1.5),
        ("binomial", "identity", 0.3, 0.5),
        ("poisson", "log", -1, 3),
        ("poisson", "identity", 0.6, 0.8),
        ("poisson", "sqrt", 0.6, 0.6),
        ("gamma", "log", 1, 1),
        ("gamma", "inverse", 1, 1),
        ("gamma", "identity", 1, 1),
    ],
)
def test_two_groups_have_the_power_of_the_closed_form(family, link, middle, effect, size):
    ours = graded(TWO, size, GLM("x", family, [middle, 0], link)).power(effect, 0.1).power.x
    exact = two_groups(family, link, middle, effect, size, 0.1)
    assert ours == pytest.approx(exact, abs=0.02 if family == "gamma" else 1e-6)


def test_scenarios_are_averaged_and_the_order_of_runs_changes_nothing():
    model = GLM("x", "binomial", [[0, 1], [2, 1], [-1, 1]])
    ours = graded(TWO, 15, model).power(3).power.x
    exact = np.mean([two_groups("binomial", "logit", middle, 3, 15) for middle in (0, 2, -1)])
    assert ours == pytest.approx(exact, abs=0.02)
    assert phidesign.evaluate(TWO, [1] * 15 + [0] * 15, model=model, replicates=True).power(3).power.x == ours


@pytest.mark.parametrize(("middle", "effect"), [(0, 60), (0, 400), (40, 1)])
def test_huge_counts_are_certain_and_a_count_of_nothing_hides_the_effect(middle, effect):
    found = graded(TWO, 4, GLM("x", "poisson", [middle, 0])).power(effect).power.x
    assert found == pytest.approx(float(middle > 0), abs=1e-4)


def test_a_sweep_follows_the_exact_power():
    sizes = phidesign.sweep(TWO, range(20, 50, 4), model=GLM("x", "binomial", [0, 2]), replicates=True, rng=0)
    exact = np.array([two_groups("binomial", "logit", 0, 4, k // 2) for k in sizes.ks])
    np.testing.assert_allclose(sizes.power(4).x, exact, atol=1e-6)
    assert len(sizes.smallest(power=0.8, effect=4).indices) == sizes.ks[exact >= 0.8][0] == 36


def fitted(outcomes, rows, family):
    # It warns of separation, and of links that can leave their domain.
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("ignore")
        return sm.GLM(outcomes, rows, family()).fit(scale=1.0)


@pytest.mark.parametrize("text", ["x", "C(x)"])
def test_three_doses_have_the_power_of_every_fit_by_statsmodels(text):
    """As a category, the hardest effect has its levels at -1.5, 0 and 1.5 in some order."""
    doses, size = phidesign.grid(x=[-1, 0, 1]), 4
    rows, chances = phidesign.model_matrix(doses, text).rows, special.expit([-1.5, 0, 1.5])
    tested, power = np.eye(rows.shape[1])[1:], 0
    for totals in map(np.array, itertools.product(range(size + 1), repeat=3)):
        fit = fitted(np.c_[totals, size - totals], rows, sm.families.Binomial)
        power += stats.binom.pmf(totals, size, chances).prod() * (
            fit.wald_test(tested, scalar=True).pvalue < 0.3
        )
    ours = graded(doses, size, GLM(text, "binomial", [0] * rows.shape[1])).power(3, 0.3).power.item()
    assert ours == pytest.approx(power, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "link", "guess", "effect"),
    [
        ("Binomial", "Probit", [0.3, 0, 0.5], 2),
        ("Binomial", "CLogLog", [0, 0, 0.5], 3),
        ("Poisson", "Log", [-1.5, 0, 0.5], 3),
        ("Gamma", "Log", [1, 0, 0.2], 1.5),
    ],
)
def test_many_settings_have_the_power_of_simulated_fits(family, link, guess, effect):
    table, rng = phidesign.grid(x=np.linspace(-1, 1, 8), z=[-1, 0, 1]), np.random.default_rng(0)
    rows, theirs = sm.add_constant(table.to_numpy()), getattr(sm.families.links, link)()
    means = theirs.inverse(rows @ [guess[0], effect / 2, guess[2]])
    draw = {"Binomial": lambda m: rng.binomial(1, m), "Poisson": rng.poisson, "Gamma": rng.exponential}[
        family
    ]
    found = pd.Series(
        fitted(draw(means), rows, lambda: getattr(sm.families, family)(theirs)).pvalues[1]
        for _ in range(2500)
    )
    ours = graded(table, 1, GLM("x + z", family, guess, link)).power(effect).power.x
    assert ours == pytest.approx((found < 0.05).mean(), abs=0.03)
