"""A formula is read as formulaic reads it, codes a row the same anywhere, and is counted first."""

import itertools

import formulaic
import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError
from phidesign._models import tuning

from tests.helpers import oracles, pools

TABLE = phidesign.grid(x=[1.0, 2, 4, 7, 9], z=[0.0, 1, 3], g=list("pqr"), h=list("uv"))
ELEVEN, EARLIER = phidesign.grid(x=range(11)), pd.DataFrame({"x": [0, 10, 10]})
X, Z = TABLE.x.to_numpy(), TABLE.z.to_numpy()


@pytest.mark.parametrize(
    "text",
    [
        *(
            "x*z*g",
            "(x + z + g + h)**3 - x:g",
            "(g + x + h)^2",
            "g:h",
            "0 + g:h + x",
            "g/x",
            "x %in% g",
            "~ -1 + g",
        ),
        *("2:x + z", ".**2", "poly(x, 2):g", "bs(x, df=4) + h", "cr(x, df=3) - 1", "C(z, contr.sum) * h"),
        *(
            "{x + 1} + log(x):center(z)",
            "scale(x) + np.sqrt(z)",
            "C(g, Treatment('q'))",
            "I(x > 2) + I(g == 'p')",
        ),
        *(
            "(x + z):(g + h)",
            "(x + z + g)**2:h",
            "z + x - z",
            "x:I(g.map({'p': 1, 'q': 2, 'r': 4}))",
            "I(g > 'p')",
            "C(x, levels=[9, 7, 4, 2, 1])",
            "1",
        ),
    ],
)
def test_the_terms_are_formulaics_own(text, monkeypatch):
    monkeypatch.setattr(tuning, "FORMULA_BLOCK_ENTRIES", 1500)
    ours, theirs = phidesign.model_matrix(TABLE, text), formulaic.model_matrix(text, TABLE, context={})
    assert ours.terms == tuple(theirs.columns)
    np.testing.assert_allclose(ours.rows, theirs.to_numpy(float), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("x + I((x - x.mean())**2)", "x + I(center(x)**2)"),
        ("I(x / x.max()) + I((x / np.max(x))**2)", "I(x / 10) + I(x**2 / 100)"),
        ("x + np.maximum(x - x.quantile(0.3), 0)", "x + np.maximum(x - 3, 0)"),
        ("x + I(center(x) * center(x))", "x + I((x - 5)**2)"),
    ],
)
def test_a_statistic_of_a_column_is_the_candidates(text, same):
    ours, expected = (
        phidesign.select(ELEVEN, 2, "A", model=m, existing=EARLIER, rng=0) for m in (text, same)
    )
    assert (ours.value, ours.bound) == pytest.approx((expected.value, expected.bound))


def test_the_bound_holds_with_earlier_runs_and_a_mean():
    design = phidesign.select(ELEVEN, 2, "A", model="x + I((x - x.mean())**2)", existing=EARLIER)
    designs = (np.array([*pair, 0, 10, 10]) for pair in itertools.combinations(range(11), 2))
    best = min(oracles.value(np.column_stack([x**0, x, (x - 5) ** 2]), 1) for x in designs)
    assert design.bound <= best == pytest.approx(design.value) == pytest.approx(0.2622, abs=5e-5)


@pytest.mark.parametrize(
    "term",
    [
        "x.rank()",
        "np.cumsum(x)",
        "lag(x)",
        "I(x.diff().fillna(0))",
        "I(x - x.iloc[0])",
        "C(x.rank() > 30)",
        "I(x.groupby(z).transform('sum'))",
        "np.sort(z)",
        "np.arange(len(x))",
        "x.duplicated()",
    ],
)
def test_a_term_that_depends_on_the_other_rows_is_refused(term):
    with pytest.raises(InputError, match=r"depends on the other rows.*center"):
        phidesign.select(TABLE, 9, model=f"x + {term}")


@pytest.mark.parametrize("response", ["y", "log(y)", "`y`", "y + w"])
def test_a_dot_leaves_out_the_response(response):
    table = TABLE[["x", "z"]].assign(y=np.nan)
    assert phidesign.model_matrix(table, f"{response} ~ .").terms == ("Intercept", "x", "z")


@pytest.mark.parametrize(
    ("names", "text", "columns"),
    [
        (["x", "z"], "x + I(~(z > 1))", [X, Z <= 1]),
        (["x", "z"], "exp10(z) + I(10**-x)", [10**Z, 10**-X]),
        (["x", "z"], "x.map(lambda x: x * x) + z", [X * X, Z]),
        (["speed.rpm", "speed"], "speed.rpm + log(speed.rpm) + speed", [X, np.log(X), Z]),
        (["a b", "a-b"], "I(`a b` + 2 * `a-b`) + exp(`a-b`)", [X + 2 * Z, np.exp(Z)]),
        (["a b", "a b c"], "I(`a b` * `a b c`) + Q('a b')", [X * Z, X]),
        (["\u00b5", "\u03bc"], "I(\u00b5 + 2 * \u03bc)", [X + 2 * Z]),
        (["log", "I"], "log(log) + I(I**2) + I", [np.log(X), Z**2, Z]),
        (["np", "center"], "np.sqrt(np) + center(center)", [np.sqrt(X), Z - Z.mean()]),
        (["lambda", "yield"], "log(lambda) + I(yield) + exp(`yield`)", [np.log(X), Z, np.exp(Z)]),
        (["x", "a~b"], "yield (%) ~ exp(`x`) + `a~b`", [np.exp(X), Z]),
        (["x", "Intercept"], "x + Intercept", [X, Z]),
    ],
)
def test_any_name_and_any_function_mean_what_they_say(names, text, columns):
    table, state = (
        TABLE[["x", "z"]].set_axis(names, axis=1),
        np.random.get_bit_generator().state["state"]["pos"],
    )
    np.testing.assert_allclose(phidesign.model_matrix(table, text).rows[:, 1:], np.column_stack(columns))
    assert np.random.get_bit_generator().state["state"]["pos"] == state


def test_a_second_argument_of_log_does_not_overwrite_its_column():
    np.testing.assert_array_equal(phidesign.model_matrix(TABLE, "log(x, z) + z").rows[:, 2], Z)


def test_a_column_of_truth_values_can_be_negated():
    rows = phidesign.model_matrix(TABLE.assign(hot=Z > 1), "I(~hot) + I(hot & (x > 2))").rows
    np.testing.assert_array_equal(rows[:, 1:], np.column_stack([Z <= 1, (Z > 1) & (X > 2)]))


@pytest.mark.parametrize(
    ("text", "message"), [("g", "level '__p'"), ("C(g.map({'q': 1, 'r': 2}))", "level nan")]
)
def test_a_level_that_formulaic_would_lose_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        phidesign.model_matrix(TABLE.replace({"g": {"p": "__p"}}), text)


@pytest.mark.parametrize(
    ("today", "before", "term"),
    [("Tue", "Mon", "day"), ("Mon", "Tue", "C(day)"), (2, 1, "C(day)"), (2, 1, "day")],
)
def test_earlier_runs_may_have_a_level_of_their_own(today, before, term):
    options = {
        "candidates": phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1], day=[today]),
        "existing": phidesign.grid(a=[-1, 1], b=[-1, 1], day=[before]),
        "model": f"a * b + I(a**2) + I(b**2) + {term}",
    }
    design = phidesign.select(k=6, rng=0, **options)
    assert design.value == pytest.approx(0.2589737, abs=5e-8)
    rows = phidesign.model_matrix(**options, runs=pd.concat([options["existing"], design.runs])).rows
    np.testing.assert_allclose(rows.T @ rows, design.information)


def test_a_new_level_under_a_named_model_and_one_that_may_be_a_slip():
    table, earlier = (
        phidesign.grid(x=[0, 1], lot=["Copper", "Nickel"]),
        phidesign.grid(x=[0, 1], lot=["Zinc"]),
    )
    design = phidesign.select(table, 4, model="linear", existing=earlier)
    assert design.terms == ("Intercept", "x", "lot[Nickel]", "lot[Zinc]")
    assert design.d_efficiency == pytest.approx(1)
    with pytest.raises(InputError, match=r"'Nikel'.*If 'Nickel' is meant.*categorical type"):
        phidesign.select(table, 4, model="linear", existing=earlier.assign(lot="Nikel"))
    typed = earlier.assign(lot="Nikel").astype({"lot": "category"})
    assert "lot[Nikel]" in phidesign.select(table, 4, model="linear", existing=typed).terms
    with pytest.raises(InputError, match=r"'Zinc' at row 0.*no candidate has that level"):
        phidesign.evaluate(table, earlier, model="linear")


@pytest.mark.parametrize(("dtype", "model"), [(float, "x + C(t)"), ("category", "linear")])
def test_rounding_makes_no_new_level(dtype, model):
    table = phidesign.grid(x=[0, 1], t=np.arange(1, 4) * 0.1).astype({"t": dtype})
    typed = pd.DataFrame({"x": [0, 1], "t": 0.3})
    assert len(phidesign.select(table, 4, model=model, existing=typed).terms) == 4
    assert phidesign.evaluate(table, typed, model=model).indices.tolist() == [2, 5]


def test_a_term_is_found_by_formulaics_name_for_it():
    assert phidesign.evaluate(TABLE, range(90), model="C(z)", target="C(z)[T.3]").value == pytest.approx(
        2 / 30
    )


def test_a_high_power_of_few_factors_is_built():
    table = pd.DataFrame(pools.cube(2, 8), columns=list("abcdefgh"))
    for power in (8, 10**9):
        rows = phidesign.model_matrix(table, f"({'+'.join(table)})**{power}").rows
        np.testing.assert_array_equal(rows.T @ rows, 256 * np.eye(256))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(" + "+".join("abcdefghijklmnopqrst") + ")**4", "6,196 terms, and the limit is 5,000"),
        ("*".join("abcdefghijklmnopqrst"), "at least 20,0.. terms"),
        (".**20", "at least 20,0.. terms"),
        ("C(a):C(b):C(c)", "8,000,000 terms"),
        ("poly(a, 20) * poly(b, 20) * poly(c, 20)", "9,261 terms"),
        (":".join(f"C({name} > 0)" for name in "abcdefghijklmnopqrst"), "at least"),
    ],
)
def test_a_formula_that_explodes_is_refused_before_it_is_built(text, message, monkeypatch):
    monkeypatch.delattr(formulaic.ModelSpec, "get_model_matrix")
    with pytest.raises(InputError, match=message):
        phidesign.select(
            pd.DataFrame(pools.gaussian(200, 20), columns=list("abcdefghijklmnopqrst")), 30, model=text
        )
