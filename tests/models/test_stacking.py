"""Under many scenarios a function is asked about several at once, if that gives the same answers."""

import math

import numpy as np
import phidesign
import pytest
from phidesign import InputError, Nonlinear

X = np.linspace(0, 10, 6)
RATES = np.linspace(0.2, 2, 200)
EXACT = np.exp(-RATES[:, None] * X)[..., None] * np.c_[1 + 0 * X, -2 * X]


@pytest.mark.parametrize(
    ("curve", "options", "stacked"),
    [
        (lambda x, a, b: a * np.exp(-b * x), {}, True),
        (
            lambda x, a, b: a * np.exp(-b * x),
            {"jacobian": lambda t, a, b: (np.exp(-b * t[:, 0]), -a * t[:, 0] * np.exp(-b * t[:, 0]))},
            True,
        ),
        (lambda x, a, b: a * math.exp(-b) ** x, {}, False),
        (lambda x, a, b: a * np.exp(-np.max([b]) * x), {}, False),
    ],
)
def test_the_rows_are_the_same_however_it_is_asked(curve, options, stacked):
    calls = []

    def function(table, a, b):
        calls.append(len(table))
        return curve(table[:, 0], a, b)

    rows = phidesign.model_matrix(X[:, None], Nonlinear(function, {"a": 2, "b": RATES}, **options)).rows
    np.testing.assert_allclose(rows, EXACT, atol=1e-7)
    assert (len(calls) < 100) == stacked


def test_a_frame_with_two_responses_is_stacked_and_a_fault_keeps_its_place():
    calls = []

    def function(table, a, b):
        calls.append(len(table))
        return {"left": a * np.exp(-b * table.x), "line": a * table.x}

    rows = phidesign.model_matrix({"x": X}, Nonlinear(function, {"a": 2, "b": RATES})).rows
    np.testing.assert_allclose(rows[:, :, 0], EXACT, atol=1e-7)
    assert len(calls) < 100
    rates = np.where(np.arange(200) == 50, -1, RATES)
    with pytest.raises(InputError, match=r"returned nan at row 0 .* b = -1\."):
        phidesign.model_matrix({"x": X}, Nonlinear(lambda t, b: np.sqrt(b + t.x), {"b": rates}))
