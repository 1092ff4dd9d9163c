"""Results keep the model's own terms apart from the potential ones."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import GLM, Blocks, InputError, PhiDesignWarning, Space
from scipy import stats

TABLE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1], m=list("PQR"))
RUNS = [0, 2, 7, 8, 10, 12, 13, 17, 18, 19, 22, 24, 26, 26]
SCREEN = Space({name: [0, 10] for name in "abcdefgh"})


def graded(runs=RUNS, **keywords):
    return phidesign.evaluate(TABLE, runs, replicates=True, **{"model": "linear", **keywords})


@pytest.fixture(scope="module")
def design():
    return graded(potential="quadratic")


@pytest.fixture(scope="module")
def screen():
    settings = 10 * np.array([[int(bit) for bit in f"{run:08b}"] for run in (18, 46, 113, 137, 196, 254)])
    return phidesign.evaluate(
        SCREEN, pd.DataFrame(settings, columns=list("abcdefgh")), model="1", potential="linear"
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"blocks": Blocks([7, 7], 2)},
        {"target": ["a", "m"]},
        {"prior": 1, "existing": TABLE.iloc[:2]},
        {"model": GLM("linear", "poisson", [8, 0.5, 0, 0, 0.1])},
    ],
)
def test_power_degrees_and_aliases_are_those_of_the_model_alone(keywords):
    wide, plain = graded(potential="interactions", **keywords), graded(**keywords)
    pd.testing.assert_frame_equal(wide.power(1), plain.power(1))
    pd.testing.assert_frame_equal(wide.aliases(), plain.aliases(), atol=1e-12)
    assert wide.aliases().attrs == plain.aliases().attrs
    assert (wide.pure_error_df, wide.lack_of_fit_df) == (plain.pure_error_df, plain.lack_of_fit_df)
    assert plain.potential == ()


def test_the_default_aliases_are_the_potential_terms():
    wide = graded(model="quadratic", potential="a:b:m")
    assert tuple(wide.aliases().columns) == wide.potential == ("a:b:m[Q]", "a:b:m[R]")
    rows = phidesign.model_matrix(TABLE, "quadratic", potential="a:b:m").rows[RUNS]
    np.testing.assert_allclose(wide.aliases(), np.linalg.lstsq(rows[:, :-2], rows[:, -2:])[0], atol=1e-9)


@pytest.mark.parametrize("blocks", [None, Blocks([7, 7], 2)])
def test_a_potential_effect_has_the_power_of_the_model_with_it_alone(blocks):
    table = graded(potential="quadratic", blocks=blocks).power(potential=True)
    assert list(table.index) == ["a:b", "a:m", "b:m", "a^2", "b^2"]
    for name, term in zip(table.index, ["a:b", "a:m", "b:m", "I(a ** 2)", "I(b ** 2)"], strict=True):
        alone = graded(model=f"a + b + m + {term}", blocks=blocks).power().loc[term]
        assert table.loc[name].to_dict() == pytest.approx(alone.to_dict())


def test_so_does_that_of_a_glm():
    model = GLM("a + b", "poisson", [8, 0.5, 0.1])
    found = graded(model=model, potential="a:b").power(0.02, potential=True)
    alone = graded(model=GLM("a * b", "poisson", [8, 0.5, 0.1, 0])).power(0.02)
    assert 0.1 < found.power["a:b"] == pytest.approx(alone.power["a:b"])


def test_a_model_with_no_effect_has_the_power_of_each_factor_alone(screen):
    x = screen.runs.to_numpy(float) / 5 - 1
    expected = stats.ncf.sf(stats.f.isf(0.05, 1, 4), 1, 4, 6 * x.var(axis=0))
    np.testing.assert_allclose(screen.power().power, expected, rtol=1e-4)
    assert "if it alone is added" in screen.diagnostics()


def test_a_target_of_potential_terms_leaves_only_their_power(design):
    pd.testing.assert_frame_equal(
        graded(potential="quadratic", target="a^2").power(), design.power(potential=True)
    )


def test_potential_power_needs_potential_terms_and_runs_that_can_show_them():
    with pytest.raises(InputError, match="no potential terms"):
        graded().power(potential=True)
    corners = graded([0, 1, 7, 8, 18, 20, 24, 25], potential="I(a**2)")
    with pytest.warns(PhiDesignWarning, match="no estimate"):
        assert corners.power(potential=True).power.isna().all()


def test_the_measures_of_a_supersaturated_design(screen, design):
    x = screen.runs.to_numpy(float) / 5 - 1
    e_s2 = np.mean([(first @ second) ** 2 for first, second in combinations(x.T, 2)])
    largest = max(abs(stats.pearsonr(first, second)[0]) for first, second in combinations(x.T, 2))
    assert (screen.e_s2, screen.largest_correlation) == pytest.approx((e_s2, largest))
    assert f"E(s²) is {e_s2:.4g}, and the largest correlation is {largest:.2f}." in screen.diagnostics()
    assert "E(s²)" not in design.diagnostics()


def test_the_measures_are_zero_for_a_factorial_and_nan_for_one_factor():
    whole, single = graded(range(27)), graded(model="a")
    assert (whole.e_s2, whole.largest_correlation) == pytest.approx((0, 0), abs=1e-12)
    assert np.isnan([single.e_s2, single.largest_correlation]).all()


def test_every_summary_says_which_terms_rest_on_a_prior(design, tmp_path):
    design.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (repr(design), design.diagnostics(), design._repr_html_(), page):
        assert "7 potential terms rest on a prior, of standard deviation 0.25 when coded: a:b, a:m[Q]" in text
    own, further = design.diagnostics().split("Standard errors")[1].split("Potential terms:\n")
    assert "rests on the prior" not in own
    assert [line.split()[0] for line in further.splitlines() if "rests on" in line] == list(design.potential)
    assert design.terms == ("Intercept", "a", "b", "m[Q]", "m[R]", *design.potential)
    np.testing.assert_allclose(design.standard_errors**2, np.linalg.inv(design.information).diagonal())


def test_the_callers_prior_is_told_apart(design):
    assert "with 7 potential terms:" in design.headline
    both = graded(RUNS[:3], potential="quadratic", prior=1)
    assert "with a prior and 7 potential terms:" in both.headline
    assert "The runs alone cannot estimate" in both.diagnostics()


def test_a_supersaturated_map_has_the_correlations_of_the_factors(screen):
    from matplotlib.figure import Figure

    ax = screen.plot_correlations(Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == list("abcdefgh")


def test_a_pickle_keeps_the_potential_terms_as_plain_data(design, screen):
    for original in (design, screen):
        stored = pickle.dumps(original)
        assert b"_analysis" not in stored
        assert b"linear.terms" not in stored
        copy = pickle.loads(stored)
        assert (copy.potential, copy.e_s2, repr(copy)) == (original.potential, original.e_s2, repr(original))
        assert copy.diagnostics() == original.diagnostics()
        pd.testing.assert_frame_equal(copy.power(potential=True), original.power(potential=True))


def test_only_designs_with_the_same_potential_terms_are_compared(design):
    other = graded(range(0, 27, 2), potential="quadratic")
    figures = phidesign.compare(design, other).table.to_numpy()
    assert np.isclose(figures, min(design.value, other.value) / max(design.value, other.value)).any()
    for unlike in (graded(), graded(potential="quadratic", potential_size=1)):
        with pytest.raises(InputError, match="differ in their potential terms"):
            phidesign.compare(design, unlike)
