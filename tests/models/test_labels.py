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
    level = "const" if model is nonlinear else "Intercept"
    found = phidesign.model_matrix(TABLE, model(form({"x": 0.5, level: -2}))).scenarios
    assert set(found.parameters[:, found.names.index(level)]) == {-2}
    assert set(found.parameters[:, found.names.index("x")]) == {0.5}
    with pytest.raises(InputError, match="has 'slope'"):
        phidesign.model_matrix(TABLE, model(form({"slope": 0.5, level: -2})))


@pytest.mark.parametrize("form", FORMS)
def test_another_programs_name_for_the_intercept_is_named(form):
    with pytest.raises(InputError, match=r"'Intercept'.*has 'const'"):
        phidesign.model_matrix(TABLE, glm(form({"x": 0.5, "const": -2})))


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
