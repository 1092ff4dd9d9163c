import math
import pickle

import numpy as np
import pandas as pd
import phidesign
import pytest
import statsmodels.api as sm
from phidesign import Blocks, InputError, Range, Space

CUBE = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])
HALF = CUBE[CUBE.a * CUBE.b == CUBE.c]


def words(matrix):
    return " ".join(matrix.attrs["words"])


@pytest.mark.parametrize("larger", [None, "interactions", "(a + b + c)**2"])
def test_a_half_fraction_has_its_defining_relation(larger):
    design = pickle.loads(pickle.dumps(phidesign.evaluate(HALF, HALF, model="linear")))
    matrix = design.aliases(larger)
    assert (list(matrix.index), list(matrix)) == (["Intercept", "a", "b", "c"], ["a:b", "a:c", "b:c"])
    np.testing.assert_allclose(matrix, np.eye(4)[:, :0:-1], atol=1e-12)
    assert "a is fully confounded with b:c" in str(matrix)
    stored = pickle.loads(pickle.dumps(matrix))
    assert (type(stored), stored.attrs) == (pd.DataFrame, matrix.attrs)


def test_plackett_and_burmans_design_has_thirds():
    first = np.array([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1])
    runs = pd.DataFrame([*(np.roll(first, shift) for shift in range(11)), -np.ones(11)]).iloc[:, :5]
    runs.columns = list("abcde")
    matrix = phidesign.evaluate(runs, runs, model="linear").aliases()
    expected = [[0 if row in column else 1 / 3 for column in matrix] for row in "abcde"]
    np.testing.assert_allclose(matrix.abs()[1:], expected, atol=1e-12)
    assert "largest correlation is 0.33" in words(matrix)


def test_it_is_the_bias_of_a_fit_in_random_blocks():
    table = phidesign.grid(x=[1, 2, 4], z=[0, 5, 6])
    design = phidesign.select(table, model="x + z", blocks=Blocks([3, 2, 2], 2), rng=0, effort=0.05)
    runs, covariance = design.runs, np.eye(7) + 2 * (design.blocks[:, None] == design.blocks)
    matrix = design.aliases("x * z + I(x**2)")
    for name, column in (("x:z", runs.x * runs.z), ("I(x ** 2)", runs.x**2)):
        np.testing.assert_allclose(
            matrix[name], sm.GLS(column, sm.add_constant(runs), covariance).fit().params
        )


def test_a_term_is_known_by_what_it_is_and_not_by_its_name():
    table = phidesign.grid(x=[1, 2, 3], kind=list("pqr"))
    design = phidesign.evaluate(table, table, model="C(x) + kind")
    assert list(design.aliases("quadratic")) == ["x:kind[q]", "x:kind[r]"]
    assert "no term that the design's lacks" in str(design.aliases("linear"))
    assert list(phidesign.evaluate(table, table, model="log(x) * kind").aliases()) == []
    assert list(phidesign.evaluate(table, table, model="0 + x").aliases()) == ["Intercept"]


def test_a_formula_is_coded_as_the_design_is_and_its_units_change_no_sentence():
    table = phidesign.grid(temp=[150, 175, 200], time=[10, 40], kind=list("pqr"))
    larger = "temp * time * kind + I(temp**2):time + log(temp):kind"
    for model in ("linear", "temp + time + kind"):
        assert words(phidesign.evaluate(table, table, model=model).aliases(larger)).startswith("No effect is")
    some = phidesign.evaluate(table, table[::2][:8], model="linear")
    written = some.aliases("(temp + time + kind)**2")
    pd.testing.assert_frame_equal(pd.DataFrame(written), pd.DataFrame(some.aliases("interactions")))
    fraction = CUBE.assign(e=CUBE.a * CUBE.b * CUBE.c) * 5 + 20
    design = phidesign.evaluate(fraction, fraction, model="a + b + c + e")
    assert words(design.aliases("a:b:c")) == "e is fully confounded with a:b:c, which the model leaves out."


def test_squares_are_confounded_with_the_intercept_at_two_levels():
    design = phidesign.evaluate(Space(a=Range(-1, 1), b=Range(-1, 1), c=[-1, 1]), CUBE, model="interactions")
    assert design.aliases().loc["Intercept"].to_dict() == pytest.approx({"a^2": 1, "b^2": 1})
    assert "cannot show a^2 or b^2" in words(design.aliases())
    assert design.aliases("I(c**2)").loc["Intercept"].item() == pytest.approx(1)


def test_a_formula_may_name_a_column_that_the_model_does_not_read():
    design = phidesign.evaluate(CUBE, HALF, model="a * b")
    assert design.aliases("a * b + c").c.to_dict() == pytest.approx(
        {"Intercept": 0, "a": 0, "b": 0, "a:b": 1}
    )
    with pytest.raises(InputError, match="existing runs' settings of 'c'"):
        phidesign.evaluate(CUBE, HALF, model="a * b", existing=HALF).aliases("c")


def test_a_singular_design_is_put_in_words():
    design = phidesign.evaluate(CUBE, CUBE[CUBE.a * CUBE.b == -CUBE.c], model="interactions")
    sentence = "a:b is confounded with c: in every run, a:b = -c."
    assert all(
        sentence in text for text in (str(design.aliases()), design.diagnostics(), design._repr_html_())
    )
    assert design.aliases()["a:b"].to_dict() == pytest.approx({"Intercept": 0, "a": 0, "b": 0, "c": -1})
    level = phidesign.evaluate(CUBE, CUBE[:4], model="linear").aliases()
    assert "a is the same in every run, so it is confounded with Intercept." in words(level)
    days = phidesign.evaluate(CUBE, CUBE, model="linear", blocks=Blocks([4, 4], math.inf))
    assert days.aliases().attrs["words"][0] == "a is confounded with the blocks."


def test_a_nonlinear_model_has_words_and_no_larger_model():
    curve = phidesign.Nonlinear(lambda t, top, rate: top * np.exp(-rate * t.x), {"top": 1, "rate": 1})
    design = phidesign.evaluate(phidesign.grid(x=[0, 1, 2]), [1, 1], model=curve, replicates=True)
    assert words(design.aliases()) == "rate is confounded with top."
    with pytest.raises(InputError, match="no larger one"):
        design.aliases("quadratic")


@pytest.mark.parametrize(
    ("larger", "cause"), [("a + d", "no column 'd'"), ("log(a)", "is nan"), (2, "formula")]
)
def test_a_bad_larger_model_is_refused(larger, cause):
    with pytest.raises((InputError, phidesign.InputTypeError), match=cause):
        phidesign.evaluate(CUBE, CUBE, model="linear").aliases(larger)


def test_the_per_run_efficiency_is_shown_only_beside_coded_columns():
    def shown(candidates, **keywords):
        return "Per-run" in phidesign.evaluate(candidates, candidates, **keywords).diagnostics()

    assert shown(CUBE * 5 + 20, model="linear")
    assert shown(CUBE, model="a * b")
    assert not shown(CUBE * 5 + 20, model="a + b")
    assert not shown(phidesign.simplex(list("abc"), 2), model="quadratic")
    assert not shown(phidesign.grid(a=range(4), b=range(4)).query("a + b < 5"), model="linear")
    assert not shown(CUBE, model="linear", prior=1)
    assert not shown(CUBE, model="linear", blocks=Blocks([4, 4], hard="a"))
