import math
import pickle

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.stats
from phidesign import GLM, Blocks, InputError, PhiDesignWarning, Range, Space

from tests.helpers import simulated
from tests.helpers.oracles import f_power
from tests.helpers.simulated import QUICK

COFFEE = phidesign.grid(temp=[80, 90], kind=["Kona", "Java"], grind=["fine", "medium", "coarse"])
CUBE = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])


@pytest.mark.parametrize("model", ["linear", "temp + kind + grind", "0 + grind + kind + temp", "y ~ ."])
def test_the_coffee_factorial_has_the_published_power(model):
    design = phidesign.evaluate(COFFEE, COFFEE, model=model)
    for result in (design, pickle.loads(pickle.dumps(design))):
        table = result.power().loc[["temp", "kind", "grind"]]
        np.testing.assert_allclose(table.power, [0.8424665, 0.8424665, 0.5165386], atol=1e-7)
        assert (table.df.tolist(), set(table.error_df), len(result.power())) == ([1, 1, 2], {7}, 3)


@pytest.mark.parametrize(
    ("case", "trials"),
    [
        (simulated.unblocked, 1000),
        (simulated.unbalanced_category, 1000),
        (simulated.fixed_blocks, 1000),
        (simulated.balanced_split_plot, 1000),
        pytest.param(simulated.random_blocks, 400, marks=pytest.mark.slow),
        pytest.param(simulated.optimal_split_plot, 400, marks=pytest.mark.slow),
        pytest.param(simulated.logistic, 1000, marks=pytest.mark.slow),
        (simulated.plate, 200),
        pytest.param(simulated.strip_plot, 400, marks=pytest.mark.slow),
        pytest.param(simulated.counts_on_a_plate, 1000, marks=pytest.mark.slow),
        (simulated.poisson, 500),
        pytest.param(simulated.small_logistic, 1000, marks=pytest.mark.slow),
        pytest.param(simulated.logistic_in_fixed_blocks, 1000, marks=pytest.mark.slow),
    ],
)
def test_power_is_that_of_simulated_fits(case, trials):
    table = simulated.both_powers(case, trials)
    assert ((table.power - table.simulated).abs() < 3 * table.error).all(), table


@pytest.mark.slow
def test_in_random_blocks_the_whole_likelihood_has_a_little_more_power():
    """Ours is that of a penalised fit, which shrinks a yes/no effect in small blocks."""
    table = simulated.both_powers(simulated.logistic_in_random_blocks, 1000)
    assert 0 < table.simulated.x - table.power.x < 0.1


@pytest.mark.parametrize(("effect", "alpha"), [(1, 0.1), (0.01, 0.5), (30, 1e-6), (8, 0.001), (1e30, 0.05)])
def test_any_size_and_level_agree_with_the_noncentral_f(effect, alpha):
    expected = 1 if effect > 1e3 else f_power(8 * (effect / 2) ** 2, 1, 4, alpha)
    table = phidesign.evaluate(CUBE, CUBE, model="linear").power(effect, alpha)
    np.testing.assert_allclose(table.power, expected, rtol=1e-4)


def test_units_and_contrasts_change_no_power():
    table = phidesign.grid(x=[1500, 1600, 2000], z=[1e-4, 2e-4, 4e-4], c=list("abc"))
    named = phidesign.select(table, 20, model="quadratic", **QUICK)
    written = phidesign.evaluate(table, named.runs, model="I(x**2) + (x + z + c)**2 + I(z**2)").power()
    written = written.rename({"I(x ** 2)": "x^2", "I(z ** 2)": "z^2"})
    pd.testing.assert_frame_equal(written.loc[named.power().index], named.power(), rtol=1e-7)
    # Every coded coefficient is half the effect.
    errors = dict(zip(named.terms, named.standard_errors, strict=True))
    for term in ("x", "x:z", "z^2"):
        assert written.power[term] == pytest.approx(f_power(errors[term] ** -2, 1, 8))


def test_a_function_of_a_factor_or_a_bare_column_changes_by_the_effect_from_end_to_end():
    doses = pd.DataFrame({"dose": [1, 1, 1, 10, 100, 100, 100]})
    design = phidesign.evaluate(doses, doses, model="log(dose)")
    rows = np.column_stack([np.ones(7), np.log(doses.dose)])
    for result in (design, phidesign.evaluate(rows, rows)):
        assert result.power().power.tolist() == [pytest.approx(f_power(6, 1, 5))]
    assert phidesign.evaluate(doses, doses, model="C(dose)").power().power.item() == pytest.approx(
        f_power(4 / (1 + 1 / 3), 2, 4)
    )


def test_a_mixture_is_tested_as_a_category_of_its_pure_blends_is():
    blends = phidesign.simplex(list("abc"), 1).merge(phidesign.grid(t=[0, 1]), how="cross")
    runs = pd.concat([blends] * 2)
    mixed = phidesign.evaluate(blends, runs, model="0 + a + b + c + (a + b + c):t", replicates=True)
    table = mixed.power()
    assert set(table.index) == {"a + b + c", "t", "(a + b + c):t"}
    assert table.power["a + b + c"] == pytest.approx(f_power(8, 2, 6))
    assert table.power["t"] == pytest.approx(f_power(12, 1, 6))


def test_a_narrow_mixture_is_judged_within_its_bounds():
    space = Space(phidesign.Mixture({"a": (0.8, 1), "b": (0, 0.2), "c": (0, 0.2)}))
    design = phidesign.select(space, 12, model="linear", **QUICK)
    assert design.power().power.tolist() == [pytest.approx(f_power(8, 2, 9))]


@pytest.mark.parametrize(
    ("blocks", "error_df"),
    [
        (Blocks([4] * 4, hard="a"), [2, 10, 10]),
        (Blocks([4] * 4, 0, hard="a"), [12, 12, 12]),
        (Blocks([8] * 2), [11, 11, 11]),
        (Blocks([8] * 2, math.inf), [11, 11, 11]),
        ([Blocks([4] * 4, hard="a"), Blocks([2] * 8, hard="b")], [2, 3, 7]),
        ([Blocks([8] * 2, math.inf), Blocks([4] * 4, hard="a")], [1, 10, 10]),
    ],
)
def test_each_stratum_has_its_own_error(blocks, error_df):
    design = phidesign.evaluate(CUBE, pd.concat([CUBE] * 2), model="linear", blocks=blocks, replicates=True)
    table = design.power()
    assert table.error_df.tolist() == error_df
    np.testing.assert_allclose(table.power, f_power(design.standard_errors[1:] ** -2, 1, error_df))


def test_existing_runs_and_every_row_of_a_bundle_count_and_a_prior_does_not():
    whole = phidesign.evaluate(CUBE, CUBE, model="linear").power()
    for result in (
        phidesign.evaluate(CUBE, CUBE[:3], model="linear", existing=CUBE[3:]),
        phidesign.evaluate(CUBE, CUBE, model="linear", prior=5),
        phidesign.evaluate(CUBE, [0, 1], model="linear", bundle=[0] * 6 + [1] * 2),
    ):
        pd.testing.assert_frame_equal(result.power(), whole)
    options = {"model": "linear", "replicates": True}
    both = phidesign.evaluate(CUBE, pd.concat([CUBE] * 2), blocks=Blocks([4] * 4, hard="a"), **options)
    second = phidesign.evaluate(
        CUBE, CUBE, blocks=Blocks([4] * 2, hard="a"), existing=[CUBE[:4], CUBE[4:]], **options
    )
    pd.testing.assert_frame_equal(second.power(), both.power())
    assert phidesign.evaluate(CUBE, CUBE, model="linear", target="b").power().equals(whole.loc[["b"]])


def test_a_target_that_is_no_whole_effect_gets_a_test_of_its_own():
    contrast = phidesign.evaluate(CUBE, CUBE, model="linear", target=[0, 1, -1, 0])
    assert contrast.power().power.to_dict() == {"target 1": pytest.approx(f_power(4, 1, 4))}
    assert contrast.diagnostics().splitlines()[-1].split() == ["target", "1", "0.5"]
    two = phidesign.evaluate(COFFEE, COFFEE[COFFEE.grind != "medium"], model="linear", target="grind[fine]")
    assert two.power().power.to_dict() == {
        "grind[fine]": pytest.approx(f_power(two.target_errors[0] ** -2, 1, 4))
    }
    counts = phidesign.evaluate(
        CUBE, CUBE, model=GLM("linear", "poisson", [9, 0, 0, 0]), target=[0, 1, -1, 0]
    )
    shift = 0.01**2 * 4 * np.e**9
    expected = scipy.stats.ncx2.sf(scipy.stats.chi2.isf(0.05, 1), 1, shift)
    assert counts.power(0.02).power.item() == pytest.approx(expected, rel=1e-3)


def test_a_glm_says_when_its_guess_is_larger():
    design = phidesign.evaluate(CUBE, CUBE, model=GLM("a", "binomial", [0, 2]))
    assert "coefficients give a a larger effect, of 4." in design.diagnostics()


@pytest.mark.parametrize("model", ["interactions", GLM("interactions", "poisson", [2] + [0] * 21)])
def test_a_prior_gives_no_power_to_what_the_runs_cannot_estimate(model):
    cube = phidesign.grid(**dict.fromkeys("abcdef", (-1, 1)))
    design = phidesign.evaluate(cube, range(0, 60, 5), model=model, prior=np.diag([0] * 7 + [16] * 15))
    assert np.isfinite(design.standard_errors).all()
    with pytest.warns(PhiDesignWarning, match="no test of"):
        assert design.power().power.isna().all()


def test_with_no_error_degrees_of_freedom_it_says_so():
    saturated = phidesign.evaluate(CUBE, CUBE, model="a * b * c")
    with pytest.warns(PhiDesignWarning, match="any effect: there are no error degrees of freedom.*Add runs"):
        assert saturated.power().power.isna().all()
    assert "no error degrees of freedom" in saturated.diagnostics().splitlines()[0]
    plots = phidesign.evaluate(CUBE, CUBE, model="linear", blocks=Blocks([4, 4], hard="a"))
    with pytest.warns(PhiDesignWarning, match="no test of 'a'.*Add blocks"):
        assert plots.power().power.isna().tolist() == [True, False, False]


def test_an_effect_with_no_estimate_has_no_power():
    design = phidesign.evaluate(CUBE, CUBE[CUBE.c == 1], model="linear")
    with pytest.warns(PhiDesignWarning, match=r"no test of 'c'.*aliases\(\)"):
        table = design.power()
    assert table.method.tolist() == ["F test", "F test", "cannot be estimated"]


def test_a_large_glm_has_the_wald_power_at_the_effect_and_its_mean_over_scenarios():
    def wald(intercept):
        chances = scipy.special.expit(intercept + np.array([-0.025, 0.025]))
        return scipy.stats.ncx2.sf(
            scipy.stats.chi2.isf(0.05, 1), 1, 0.05**2 / np.sum(1 / (10_000 * chances * (1 - chances)))
        )

    doses = phidesign.grid(dose=[10, 20])
    for model, expected in (
        (GLM("linear", "binomial", [1, 3]), wald(1)),
        (GLM("dose", "binomial", [-0.5, 0.1]), wald(1)),
        (GLM("linear", "binomial", [[1, 0], [2, -1]]), (wald(1) + wald(2)) / 2),
    ):
        table = phidesign.evaluate(doses, [0, 1] * 10_000, model=model, replicates=True).power(0.05)
        assert (table.power.item(), table.method.item()) == (pytest.approx(expected), "Wald test")
    bounded = phidesign.evaluate(doses, [0, 1], model=GLM("linear", "binomial", [0.5, 0.1], "identity"))
    with pytest.warns(PhiDesignWarning, match="smaller effect"):
        bounded.power()


def test_a_formula_that_fails_outside_its_candidates_still_has_power():
    table = phidesign.grid(x=[1, 2, 3, 4], z=[0, 1, 2, 3]).query("x > z")
    assert phidesign.evaluate(table, table, model="x + log(x - z)").power().power.between(0.05, 1).all()


def test_what_has_no_power_is_refused():
    design = phidesign.evaluate(CUBE, CUBE, model="linear")
    for arguments in ({"effect": 0}, {"effect": math.nan}, {"alpha": 5}, {"alpha": 0}):
        with pytest.raises(InputError, match=f"{next(iter(arguments))} must be"):
            design.power(**arguments)
    decay = phidesign.Nonlinear(lambda t, rate: np.exp(-rate * t.a), {"rate": 1})
    with pytest.raises(InputError, match="standard_errors"):
        phidesign.evaluate(CUBE, CUBE, model=decay).power()
    rows = np.array([[1.0, 0], [1, 1], [1, 2]])
    design = phidesign.evaluate(rows, [0, 1, 2])
    rows *= 2
    with pytest.raises(InputError, match="candidates were changed"):
        design.power()


def test_a_sweep_gives_the_fewest_runs_for_a_power():
    sizes = phidesign.sweep(Space(x=Range(0, 5)), range(2, 15, 2), model="linear", **QUICK)
    expected = [math.nan, *(f_power(k, 1, k - 2) for k in range(4, 15, 2))]
    with pytest.warns(PhiDesignWarning, match="With 2 runs"):
        np.testing.assert_allclose(sizes.power().x, expected)
    assert expected[4] < 0.8 < expected[5]
    assert len(sizes.smallest(power=0.8).indices) == 12
    assert len(sizes.smallest(0.1, power=0.5, effect=9).indices) == 10
    assert sizes.smallest(power=0.8, effect=1) is None
    for arguments in ({}, {"value": 1, "effect": 3}, {"power": 80}):
        with pytest.raises(InputError, match="power"):
            sizes.smallest(**arguments)
