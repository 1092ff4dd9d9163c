"""Experiments in blocks, beside dense algebra with V = W⁻¹ + Σ ratio · Z Zᵀ."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import phidesign
import pytest
import scipy.special
import scipy.stats
from phidesign import GLM, Blocks
from phidesign._analysis import aliasing, experiment, power
from phidesign._analysis.degrees import Degrees
from phidesign._analysis.omitted import omitted_from
from phidesign._problem.units import Units

from tests.helpers.dense_blocks import indicators, inverse_covariance, logistic_power

TABLE = phidesign.grid(a=[-1, 1], b=[-1, 0, 1])
# The first factor is constant in each six runs.
RUNS = TABLE.iloc[[0, 1, 2, 0, 2, 2, 3, 4, 5, 5, 3, 4, 0, 0, 1, 2, 1, 2, 3, 5, 5, 4, 3, 3]]
ROWS = np.column_stack([np.ones(24), RUNS])
GUESSES = np.array([[0.3, -0.4, 0.9], [-0.5, 0.2, 0.4]])
LAYOUTS = {
    "random": (Blocks([5, 7, 4, 8], 0.7),),
    "fixed": (Blocks([5, 7, 4, 8], math.inf),),
    "nested": (Blocks([6] * 4, 0.4), Blocks([2, 4] * 4, 1.5)),
}


def logistic(layout, guesses=GUESSES[0]):
    design = phidesign.evaluate(TABLE, RUNS, model=GLM("a + b", "binomial", guesses), replicates=True)
    fitted = design._experiment
    return replace(fitted, settings=RUNS.to_numpy(float), rows=ROWS, units=Units(layout) if layout else None)


def weights(coefficients):
    chances = scipy.special.expit(ROWS @ coefficients)
    return chances * (1 - chances)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_glm_in_blocks_has_the_dense_information_and_aliases(name):
    fitted, inverse = logistic(LAYOUTS[name]), inverse_covariance(LAYOUTS[name], weights(GUESSES[0]))
    rows = fitted.independent(ROWS)
    np.testing.assert_allclose(rows.T @ rows, ROWS.T @ inverse @ ROWS, atol=1e-12)
    omitted, kept = omitted_from(fitted, "a:b"), ROWS[:, name == "fixed" :]
    expected = np.linalg.solve(kept.T @ inverse @ kept, kept.T @ inverse @ (RUNS.a * RUNS.b))
    np.testing.assert_allclose(aliasing.alias_matrix(fitted, omitted)[2][:, -1], expected)
    # The correlations are of what the overall level leaves.
    if name != "fixed":
        inverse = inverse - np.outer(inverse.sum(axis=0), inverse.sum(axis=0)) / inverse.sum()
    columns = np.column_stack([RUNS, RUNS.a * RUNS.b])
    products = columns.T @ inverse @ columns
    expected = np.abs(products) / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    np.testing.assert_allclose(aliasing.correlations(fitted, omitted).sizes, expected[:2])


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_glm_in_blocks_has_the_power_of_simulated_fits_under_its_scenarios(name):
    tests = power.tests_of(logistic(LAYOUTS[name], GUESSES), 3, None)
    for term, test in enumerate(tests, 1):
        truths = GUESSES.copy()
        truths[:, term] = np.copysign(1.5, truths[:, term])
        expected = np.mean([logistic_power(ROWS, LAYOUTS[name], truth, term) for truth in truths])
        assert test.power(0.05) == pytest.approx(expected, abs=0.025)
    between = "between blocks" if name == "nested" else "within blocks"
    assert (len(tests), tests[0].method) == (2, f"Wald test, {between}")


def test_each_copy_of_a_glm_is_in_blocks_of_its_own():
    test = power.tests_of(logistic(LAYOUTS["nested"]), 2, None)[0]
    doubled = [Blocks(level.sizes * 2, level.ratio) for level in LAYOUTS["nested"]]
    expected = logistic_power(np.tile(ROWS, (2, 1)), doubled, [0.3, -1, 0.9], 1)
    assert test.power(0.05, 2) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("ratio", [0, 1e-9])
def test_blocks_with_little_variance_leave_the_power_of_a_glm_with_few_events(ratio):
    plain, idle = (
        power.tests_of(logistic(layout), 7, None)[1] for layout in ((), (Blocks([12] * 2, ratio),))
    )
    first_order = scipy.stats.ncx2.sf(scipy.stats.chi2.isf(0.05, 1), 1, idle.noncentralities[0])
    # Random blocks are drawn too, so their simulation has other outcomes.
    assert idle.power(0.05) == pytest.approx(plain.power(0.05), abs=0.02 if ratio else None)
    assert idle.power(0.05) < first_order - 0.1


@pytest.mark.parametrize("ratio", [2, math.inf])
def test_large_counts_in_blocks_have_the_power_of_their_totals(ratio):
    """A block with the effect u has a pair of counts near e^(12 + u), whose log ratio has the variance 2
    over that."""
    pair, effect = phidesign.grid(x=[-1, 1]), 0.004
    model, blocks = GLM("x", "poisson", [12, 0]), Blocks([2] * 3, ratio)
    design = phidesign.evaluate(pair, [0, 1] * 3, model=model, blocks=blocks, replicates=True)
    shifts = np.random.default_rng(1).normal(0, math.sqrt(ratio if ratio < math.inf else 0), (20_000, 3))
    information = np.exp(12 + shifts).sum(axis=1) / 2
    expected = scipy.stats.ncx2.sf(scipy.stats.chi2.isf(0.05, 1), 1, effect**2 * information).mean()
    assert design.power(effect).power.x == pytest.approx(expected, abs=0.02 if ratio < math.inf else 1e-5)


def test_false_alarms_in_small_fixed_blocks_are_no_power():
    pair, model = phidesign.grid(x=[-1, 1]), GLM("x", "binomial", [0, 0])
    blocks = Blocks([2] * 40, math.inf)
    design = phidesign.evaluate(pair, [0, 1] * 40, model=model, blocks=blocks, replicates=True)
    alarms = logistic_power(np.tile([[-1.0], [1]], (40, 1)), [blocks], [0], 0, 500)
    assert alarms > 0.1
    assert design.power(1e-3).power.x == pytest.approx(0.05, abs=1e-3)


def test_blocks_that_would_leave_a_glm_with_no_mean_give_no_power():
    def graded(ratio):
        model, blocks = GLM("a + b", "poisson", [4, 0, 0], "identity"), Blocks([6] * 4, ratio)
        return phidesign.evaluate(TABLE, RUNS, model=model, blocks=blocks, replicates=True)

    assert graded(0.1).power(2).power.between(0.1, 0.9).all()
    with pytest.warns(phidesign.PhiDesignWarning, match="a smaller ratio"):
        assert graded(4).power(2).power.isna().all()


def test_a_glm_has_no_test_between_too_few_plots_or_between_fixed_ones():
    rows = ROWS[np.argsort(ROWS[:, 1], kind="stable")]
    for ratio, obstacle in ((1, power.NO_ERROR), (math.inf, power.NO_ESTIMATE)):
        tests = power.tests_of(replace(logistic((Blocks([12] * 2, ratio),)), rows=rows), 2, None)
        assert [test.obstacle for test in tests] == [obstacle, None]
        assert ("Add blocks" in power.obstacles(tests)[0]) == (ratio == 1)


@pytest.mark.parametrize("ratio", [0, 0.7, math.inf])
def test_a_nonlinear_model_in_blocks_counts_every_response_of_every_bundle(ratio):
    # Two responses share the first parameter, a level, whose derivatives are slightly off.
    rng, heights = np.random.default_rng(0), [1, 3, 1, 1, 2, 1]
    doses = np.array([1, 2, 1, 1, 2, 3, 3, 3, 1, 2, 4, 4.0])
    gradients = np.stack([np.column_stack([doses**0, np.sin(doses * a), doses**a]) for a in (1, 2)], axis=1)
    loaded = np.dstack([gradients * (1 + 1e-10 * rng.random(gradients.shape)), np.ones((12, 2, 1))])
    loaded /= np.sqrt(doses)[:, None, None]
    members = np.split(np.arange(3, 12), np.cumsum(heights)[:-1])
    padded = np.array([np.vstack([*loaded[rows], np.zeros((6 - 2 * len(rows), 4))]) for rows in members])
    earlier, units = Units((Blocks([3], ratio),)), Units((Blocks([2, 4], ratio),))
    spec = SimpleNamespace(
        strata=SimpleNamespace(units=units),
        earlier_units=earlier,
        shared=None,
        all_units=units.after(earlier),
        known=earlier.independent(loaded[:3]),
        independent=units.independent,
        pool=SimpleNamespace(width=3),
        objective=SimpleNamespace(dependence=1e-8),
    )
    runs = SimpleNamespace(rows=padded, members=members)
    blocks, rows = experiment._all_units(spec, runs), experiment._gradients(spec, runs, 24)
    assert blocks.levels == (Blocks([3, 4, 5], ratio),)
    every, columns = (Blocks([6, 8, 10], ratio),), gradients.reshape(24, 3)
    expected = columns.T @ inverse_covariance(every, 1 / doses.repeat(2)) @ columns
    np.testing.assert_allclose(rows.T @ rows, expected, atol=1e-6)
    fitted = experiment.Experiment(tuple("pqr"), None, doses[:, None], rows, blocks, (), None, nonlinear=True)
    in_blocks = indicators(every[0]) * bool(ratio)
    treatments = np.kron(doses[:, None] == np.unique(doses), np.eye(2))
    full, used = (np.linalg.matrix_rank(np.hstack([part, in_blocks])) for part in (treatments, columns))
    assert Degrees.of(fitted) == (24 - full, full - used)
    assert aliasing.dependencies(fitted) == ["p is confounded with the blocks."] * (ratio == math.inf)


def test_uneven_bundles_of_a_nonlinear_model_are_not_taken_for_several_responses():
    table = phidesign.grid(x=[1, 2, 3, 4, 5, 6]).assign(subject=list("abcddd"))
    model = phidesign.Nonlinear(lambda t, a, b, c: a + b * np.exp(-c * t.x), [1, 1, 0.5])
    design = phidesign.evaluate(table, [0, 0, 1, 2, 2, 3], model=model, bundle="subject", replicates=True)
    assert (design.pure_error_df, design.lack_of_fit_df) == (8 - 6, 6 - 3)
