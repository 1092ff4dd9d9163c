"""Numerical derivatives against closed forms, the calls that they take, and functions that fail."""

import math

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
import scipy.integrate
import scipy.stats
from phidesign import InputError, Nonlinear, PhiDesignWarning, Range, Space

X = np.linspace(0, 10, 21)
TABLE = pd.DataFrame({"x": X})
SIZES = [1e-6, 1e-3, 1, 1e3, 1e6]
# Each is a function, its derivatives, and the settings that suit its second parameter.
CURVES = {
    "saturation": (
        lambda x, a, b: a * x / (b + x),
        lambda x, a, b: (x / (b + x), -a * x / (b + x) ** 2),
        lambda b: X * b,
    ),
    "saturation, far off": (
        lambda x, a, b: a * x / (b + x),
        lambda x, a, b: (x / (b + x), -a * x / (b + x) ** 2),
        lambda b: X,
    ),
    "decay": (
        lambda x, a, b: a * np.exp(-b * x),
        lambda x, a, b: (np.exp(-b * x), -a * x * np.exp(-b * x)),
        lambda b: X / b,
    ),
    "a narrow peak": (
        lambda x, a, b: a * np.exp(-((x - b) ** 2)),
        lambda x, a, b: (np.exp(-((x - b) ** 2)), 2 * a * (x - b) * np.exp(-((x - b) ** 2))),
        lambda b: X / 2 - 2 + b,
    ),
    "a line": (lambda x, a, b: a + b * x, lambda x, a, b: (1 + 0 * x, x), lambda b: X),
}


def assert_close(rows, exact, error=1e-7):
    assert (np.abs(rows - exact).max(axis=0) <= error * np.abs(exact).max(axis=0)).all()


@pytest.mark.parametrize("name", CURVES)
def test_derivatives_agree_with_closed_forms_at_every_scale(name):
    curve, slopes, settings = CURVES[name]
    for b in SIZES:
        x = settings(b)
        for a in SIZES:
            rows = phidesign.model_matrix({"x": x}, Nonlinear(lambda t, a, b: curve(t.x, a, b), [a, b])).rows
            assert_close(rows, np.column_stack(slopes(x, a, b)))


def test_each_scenario_has_accurate_derivatives_however_far_apart_they_are():
    curve, slopes, _ = CURVES["saturation"]
    draws = [(a, b) for a in (-1e6, 1e-17, 1, 1e6) for b in SIZES]
    found = phidesign.model_matrix(TABLE, Nonlinear(lambda t, a, b: curve(t.x, a, b), draws)).rows
    for rows, draw in zip(found, draws, strict=True):
        assert_close(rows, np.column_stack(slopes(X, *draw)))


def emax(t, e, m, h):
    return e + m * t.x / (h + t.x)


@pytest.mark.parametrize("h", SIZES)
def test_an_effect_that_is_lost_in_rounding_still_has_its_derivative(h):
    x, draws = X * h, [(e, m, h) for e in SIZES for m in SIZES]
    found = phidesign.model_matrix({"x": x}, Nonlinear(emax, draws)).rows
    for rows, (_, m, _) in zip(found, draws, strict=True):
        assert_close(rows, np.c_[1 + 0 * x, x / (h + x), -m * x / (h + x) ** 2])


@pytest.mark.parametrize("real", [abs, float, lambda h: np.array([h]).astype(float)])
def test_a_complex_step_is_not_trusted_unless_the_differences_agree(real):
    model = Nonlinear(lambda t, e, m, h: emax(t, e, m, real(h)), [1e6, 1e-5, 2])
    with pytest.warns(PhiDesignWarning, match="in 'h'.* accurate only to about"):
        rows = phidesign.model_matrix(TABLE, model).rows
    assert_close(rows[:, 2], -1e-5 * X / (2 + X) ** 2, 0.02)


def decay(t, a, b):
    return a * np.exp(-b * t.x)


EXACT = np.column_stack(CURVES["decay"][1](X, 2, 0.5))


def test_an_ode_has_the_derivatives_of_its_solution():
    def solved(t, a, b):
        return scipy.integrate.solve_ivp(
            lambda _, y: -b * y, (0, 10), [a], t_eval=t.x, rtol=1e-9, atol=1e-12
        ).y.T

    assert_close(phidesign.model_matrix(TABLE, Nonlinear(solved, [2, 0.5])).rows, EXACT, 1e-6)


def from_the_first_row(t, a, b):
    return scipy.integrate.odeint(lambda y, _: -b * y, a, t.x, rtol=1e-11, atol=1e-12)[:, 0]


def at_sorted_times(t, a, b):
    return scipy.integrate.solve_ivp(lambda _, y: -b * y, (0, 10), [a], t_eval=t.x, rtol=1e-9, atol=1e-12).y[
        0
    ]


@pytest.mark.parametrize("function", [from_the_first_row, at_sorted_times])
def test_a_solver_that_needs_its_times_in_order_gets_them_so(function):
    model, runs = Nonlinear(function, [2, 0.5]), {"x": [7, 3, 3]}
    assert_close(phidesign.model_matrix(TABLE, model, runs=runs).rows, EXACT[[14, 6, 6]], 1e-5)
    assert phidesign.select(Space(x=Range(0, 10)), 2, model=model, rng=0).runs.x.tolist() == pytest.approx(
        [0, 2], abs=0.01
    )


def test_a_function_whose_rows_depend_on_each_other_is_caught():
    backwards = TABLE[::-1]
    assert_close(
        phidesign.model_matrix(backwards, Nonlinear(at_sorted_times, [2, 0.5])).rows, EXACT[::-1], 1e-5
    )
    with pytest.raises(InputError, match="changes with the order of the rows"):
        phidesign.select(
            backwards, 2, model=Nonlinear(lambda t, a, b: a * np.exp(-b * np.sort(t.x)), [2, 0.5])
        )


def from_the_least_time(t, a, b):
    span = t.x.min(), t.x.max()
    return scipy.integrate.solve_ivp(lambda _, y: -b * y, span, [a], t_eval=t.x, rtol=1e-9, atol=1e-12).y[0]


@pytest.mark.parametrize(
    ("candidates", "function"),
    [
        (TABLE[2:], from_the_first_row),
        (TABLE[2:4], from_the_first_row),
        (Space(x=Range(1, 10)), from_the_first_row),
        (TABLE[2:], from_the_least_time),
        (TABLE[2:], lambda t, a, b: 500 + from_the_first_row(t, a, b)),
        (phidesign.grid(x=X[2:], on=[0, 1]), lambda t, a, b: from_the_first_row(t, a, b) * (1 + t.on)),
    ],
)
def test_a_solver_that_starts_at_the_first_candidate_is_refused(candidates, function):
    with pytest.raises(InputError, match=r"takes its first row, .*x = 1.*dense_output=True"):
        phidesign.select(candidates, 2, model=Nonlinear(function, [2, 0.5]))


def test_the_recipe_for_a_solver_gives_the_true_derivatives():
    def solved(t, a, b):
        options = {"dense_output": True, "rtol": 1e-9, "atol": 1e-12}
        return scipy.integrate.solve_ivp(lambda _, y: -b * y, (0, t.x.max()), [a], **options).sol(t.x).T

    assert_close(phidesign.model_matrix(TABLE[:1:-1], Nonlinear(solved, [2, 0.5])).rows, EXACT[:1:-1], 1e-5)


@pytest.mark.parametrize("scaled", [lambda x: x - x.mean(), lambda x: x / x.max(), np.cumsum])
def test_a_statistic_of_the_other_rows_is_refused(scaled):
    with pytest.raises(InputError, match="changes with the other rows"):
        phidesign.select(TABLE, 2, model=Nonlinear(lambda t, a, b: a + b * scaled(t.x), [2, 0.5]))


def test_deviations_may_go_by_the_responses_names():
    def rows(sd):
        model = Nonlinear(lambda t, a, b: {"b": decay(t, a, b), "a": a * t.x}, [2, 0.5], sd)
        return phidesign.model_matrix(TABLE, model).rows

    np.testing.assert_array_equal(rows(pd.Series({"a": 20, "b": 0.5})), rows([0.5, 20]))
    with pytest.raises(InputError, match="responses are 'b', 'a'"):
        rows({"a": 1, "c": 2})


def test_a_rough_function_is_said_to_be_so():
    with pytest.warns(PhiDesignWarning, match="accurate only to about"):
        rows = phidesign.model_matrix(
            TABLE, Nonlinear(lambda t, a, b: decay(t, a, b).round(5), [2, 0.5])
        ).rows
    assert_close(rows, EXACT, 0.01)
    noise = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"no derivative in .* that two steps agree on"):
        phidesign.select(TABLE, 3, model=Nonlinear(lambda t, a: np.sin(a * t.x) + noise.random(len(t)), [1]))


def counted(function):
    sizes = []

    def counting(t, **parameters):
        sizes.append(len(t))
        return function(t, **parameters)

    return counting, sizes


@pytest.mark.parametrize("draws", [1, 30])
def test_a_table_takes_two_calls_for_each_parameter_and_scenario(draws):
    function, sizes = counted(decay)
    design = phidesign.select(
        TABLE, 4, "I", model=Nonlinear(function, {"a": 2, "b": np.linspace(0.3, 1, draws)})
    )
    assert len(design.by_scenario) == len(design.relaxation.scenarios) == draws
    assert set(sizes) == {len(TABLE)}
    assert len(sizes) <= 5 * draws + 7


def test_a_continuous_space_takes_few_calls():
    function, sizes = counted(decay)
    phidesign.select(Space(x=Range(0, 10)), 4, model=Nonlinear(function, {"a": 2, "b": 0.5}), rng=0)
    assert len(sizes) <= 85


@pytest.mark.parametrize(
    "both",
    [
        lambda t, a, b: (decay(t, a, b), a * t.x),
        lambda t, a, b: [decay(t, a, b), a * t.x],
        lambda t, a, b: np.c_[decay(t, a, b), a * t.x],
        lambda t, a, b: {"first": decay(t, a, b), "second": a * t.x},
        lambda t, a, b: t.assign(y=decay(t, a, b), z=a * t.x).sort_values("y")[["y", "z"]],
    ],
)
def test_several_responses_are_a_bundle(both):
    bundles = np.stack([EXACT / 0.5, np.c_[X, 0 * X] / 20], axis=1)
    model = Nonlinear(both, [2, 0.5], sd=[0.5, 20])
    np.testing.assert_allclose(phidesign.model_matrix(TABLE, model).rows, bundles, atol=1e-8)
    assert phidesign.evaluate(TABLE, [1, 9], model=model).value == pytest.approx(
        phidesign.evaluate(bundles, [1, 9]).value
    )


def test_the_error_may_grow_with_the_response():
    rows = phidesign.model_matrix(TABLE, Nonlinear(decay, [2, 0.5], sd=lambda y: 0.1 + y)).rows
    assert_close(rows, EXACT / (0.1 + 2 * EXACT[:, :1]))


def test_given_derivatives_are_used_and_checked_once():
    def slopes(t, a, b):
        return dict(zip("ba", CURVES["decay"][1](t.x, a, b)[::-1], strict=True))

    function, sizes = counted(decay)
    found = phidesign.model_matrix(TABLE, Nonlinear(function, {"a": 2, "b": [0.5] * 20}, jacobian=slopes))
    np.testing.assert_array_equal(found.rows[7], EXACT)
    assert len(sizes) < 14
    with pytest.raises(InputError, match=r"must have the shape \(21, 2\)"):
        phidesign.model_matrix(TABLE, Nonlinear(decay, [2, 0.5], jacobian=lambda t, a, b: EXACT[:, :1]))


@pytest.mark.parametrize(
    ("guesses", "wrong", "name"),
    [
        ([2, 0.5], lambda t, a, b: EXACT[:, ::-1], "a"),
        ([2, 0.5], lambda t, a, b: EXACT * [1, -1], "b"),
        ([2, 0.5], lambda t, a, b: EXACT * [1, 1.05], "b"),
        # It lacks a factor that is 1 in the typical scenario.
        ({"a": [0.5, 1, 1.5], "b": 0.5}, lambda t, a, b: EXACT * [1, 0.5], "b"),
        ({"a": np.linspace(0.5, 1.5, 41), "b": 0.5}, lambda t, a, b: EXACT * [1, 0.5], "b"),
    ],
)
def test_a_jacobian_that_is_not_the_functions_is_refused(guesses, wrong, name):
    with pytest.raises(InputError, match=f"jacobian gives .* for '{name}' at row .* Leave jacobian out"):
        phidesign.select(TABLE, 2, model=Nonlinear(decay, guesses, jacobian=wrong))


def test_one_parameter_at_its_edge_does_not_excuse_the_others():
    model = Nonlinear(lambda t, a, b: a * t.x + np.sqrt(b) ** 2, [1, 0], jacobian=lambda t, a, b: (-t.x, 1))
    with pytest.raises(InputError, match="jacobian gives -10 for 'a'"):
        phidesign.select(TABLE, 2, model=model)


@pytest.mark.parametrize("name", CURVES)
def test_a_true_jacobian_is_taken_at_every_scale(name):
    curve, slopes, settings = CURVES[name]
    for b in SIZES:
        options = {"jacobian": lambda t, a, b: slopes(t.x.to_numpy(), a, b)}
        model = Nonlinear(lambda t, a, b: 3 + curve(t.x.to_numpy(), a, b), {"a": SIZES, "b": b}, **options)
        rows = phidesign.model_matrix({"x": settings(b)}, model).rows
        np.testing.assert_array_equal(rows[0], np.column_stack(slopes(settings(b), SIZES[0], b)))


def test_given_derivatives_serve_at_the_edge_of_a_parameters_range():
    model = Nonlinear(
        lambda t, a, b: a + (b + np.sqrt(b) ** 3) * t.x,
        {"a": [1, 5, 9], "b": 0},
        jacobian=lambda t, a, b: (1, t.x),
    )
    assert phidesign.select(TABLE, 2, model=model).runs.x.tolist() == [0, 10]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_the_function_gets_a_pandas_copy_with_the_columns_own_kinds(frame):
    table = frame({"x": [0, 1, 2, 3], "kind": list("pqpq"), "on": [True, False] * 2, "cost": [1.0] * 4})

    def function(t, a, b):
        t["y"] = np.array([1, 2, 4, 8])[t.x] * a + b * (t.kind == "q") * ~t.on
        return t.y

    earlier = {"x": [3], "kind": ["q"], "on": [False]}
    design = phidesign.evaluate(
        table, {"x": [0], "kind": ["p"], "on": [True]}, model=Nonlinear(function, [1, 1]), existing=earlier
    )
    np.testing.assert_allclose(design.information, [[65, 8], [8, 1]])
    assert (design.indices.tolist(), len(table.columns)) == ([0], 4)


def test_a_column_of_notes_can_be_set_aside():
    table, model = TABLE.assign(note=["new", *[None] * 20]), Nonlinear(decay, [2, 0.5])
    with pytest.raises(InputError, match=r"column 'note'.* name it in keep"):
        phidesign.select(table, 2, model=model)
    design = phidesign.select(table, 2, model=model, keep="note")
    assert design.runs.x.tolist() == [0, 2]
    with pytest.raises(InputError, match=r"whole result.* design\.runs\.$"):
        phidesign.select(TABLE, 2, model=model, existing=design)


def test_an_array_stays_one():
    assert_close(
        phidesign.model_matrix(
            X[:, None], Nonlinear(lambda t, a, b: a * np.exp(-b * t[:, 0]), [2, 0.5])
        ).rows,
        EXACT,
    )


def picky(t, a, b):
    if (t.x == 7).any():
        raise ZeroDivisionError("no solution")
    return a + b * t.x


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda t, a, b: a * np.log(8 - t.x) + b,
            r"-inf at row 16 of candidates \(x = 8\), with a = 2, b = 0.5",
        ),
        (lambda t, a, b: np.sqrt(b - 0.5) * t.x + a, r"nan at row 0 .* b = 0.49999.* step from b = 0.5"),
        (lambda t, a, b: a * math.exp(-b * t.x), "whole columns, so write np.exp"),
        (lambda t, a, b: a if t.x > 3 else b, "np.where for if"),
        (lambda t, a, b: a[0] + b * t.x, "Each parameter is one number"),
        (
            picky,
            r"raised ZeroDivisionError at row 14 of candidates \(x = 7\), with a = 2, b = 0.5: no solution",
        ),
        (lambda t, a, b: t.dose, "AttributeError .* pandas frame with the columns 'x'"),
        (lambda t, a, b: a + b, r"shape \(\) for a table of 21 rows, with a = 2, b = 0.5"),
        (lambda t, a, b: np.array([t.x, t.x]), r"shape \(2, 21\).*transpose"),
        (lambda t, a, b: None, "returned None, with a = 2"),
        (lambda t, a, b: t.x * 1j, "complex128 values"),
        (lambda t, a, b: a * b * t.x, "cannot be told apart .* 'a' and 'b' have the same effect"),
        (lambda t, a, b: np.exp(np.sin(a + 3 * b) * t.x), "'a' and 'b' have the same effect"),
        (lambda t, a, b: a * t.x, "'b' has no effect"),
        (lambda t, a: a * t.x, r"does not take a table and the 2 parameters"),
    ],
)
def test_a_function_that_fails_is_told_where(function, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(TABLE, 3, model=Nonlinear(function, [2, 0.5]))


def test_the_scenario_that_cannot_be_estimated_is_named_and_a_prior_mends_it():
    model = Nonlinear(decay, {"a": [1, 0, 2], "b": 0.5})
    with pytest.raises(InputError, match=r"with a = 0, b = 0.5: 'b' has no effect"):
        phidesign.select(Space(x=Range(0, 1)), 3, model=model)
    assert phidesign.select(TABLE, 3, model=model, prior=0.1).efficiency > 0.9
