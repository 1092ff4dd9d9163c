"""Guesses that have labels are matched by them, or refused."""

from collections import namedtuple

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import GLM, InputError, Nonlinear

TABLE = phidesign.grid(x=[0.0, 1, 2])
FORMS = [
    dict,
    pd.Series,
    lambda named: pd.DataFrame([named]),
    lambda named: pd.Series(named).to_frame(),
    lambda named: [pd.Series(named), pd.Series(named)[::-1]],
    lambda named: [named, named],
    lambda named: namedtuple("Guess", named)(**named),
    lambda named: pd.DataFrame([named]).to_records(index=False),
]


def glm(guess):
    return GLM("x", "poisson", guess)


def nonlinear(guess):
    return Nonlinear(lambda table, const, x: const * np.exp(x * table.x), guess)


@pytest.mark.parametrize("model", [glm, nonlinear])
@pytest.mark.parametrize("form", FORMS)
def test_labels_decide_in_every_form(model, form):
    found = phidesign.model_matrix(TABLE, model(form({"x": 0.5, "const": -2}))).scenarios
    first = found.names.index("const" if model is nonlinear else "Intercept")
    assert set(found.parameters[:, first]) == {-2}
    assert set(found.parameters[:, found.names.index("x")]) == {0.5}
    with pytest.raises(InputError, match="has 'slope'"):
        phidesign.model_matrix(TABLE, model(form({"slope": 0.5, "const": -2})))


def test_a_column_that_is_called_const_is_not_the_intercept():
    table = TABLE.rename(columns={"x": "const"})
    found = phidesign.model_matrix(table, GLM("const", "poisson", {"const": 1, "(Intercept)": 2})).scenarios
    assert found.parameters.tolist() == [[2, 1]]


@pytest.mark.parametrize("model", [glm, nonlinear])
@pytest.mark.parametrize(
    ("guess", "message"),
    [
        (pd.Series([1, 2], [1, 0]), "has .*'0'"),
        (pd.Series([1, 2], ["x", "x"]), "'x' twice"),
        ([{"const": 1, "x": 2}, {"const": 1}], "different labels"),
    ],
)
def test_labels_that_cannot_be_matched(model, guess, message):
    with pytest.raises(InputError, match=message):
        phidesign.model_matrix(TABLE, model(guess))
