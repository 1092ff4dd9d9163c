"""A GLM's information against statsmodels, and what is said when its coefficients make no sense."""

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.stats
import statsmodels.api as sm
from phidesign import GLM, InputError, PhiDesignWarning

from tests.helpers import oracles

TABLE = phidesign.grid(x=np.linspace(0, 1, 7), kind=["p", "q"])
LINKS = {
    "binomial": ["Logit", "Probit", "CLogLog", "Log", "Identity"],
    "poisson": ["Log", "Identity", "Sqrt"],
    "gamma": ["InversePower", "Log", "Identity"],
}


@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
@pytest.mark.parametrize("predictor", ["x + kind", "linear"])
@pytest.mark.parametrize(("family", "link"), [(family, link) for family in LINKS for link in LINKS[family]])
def test_information_agrees_with_statsmodels(family, link, predictor):
    beta = np.array([0.5, 0.3, -0.1]) * (-1 if (family, link) == ("binomial", "Log") else 1)
    ours = None if link == LINKS[family][0] else link.lower()
    design = phidesign.evaluate(
        TABLE, [0, 3, 3, 8, 13], model=GLM(predictor, family, beta, ours), replicates=True
    )
    rows = phidesign.model_matrix(TABLE, predictor).rows[design.indices]
    theirs = getattr(sm.families, family.title())(getattr(sm.families.links, link)())
    expected = -sm.GLM(np.full(5, 0.5), rows, theirs).hessian(beta, scale=1, observed=False)
    np.testing.assert_allclose(design.information, expected, rtol=1e-10)


@pytest.mark.parametrize(("link", "far"), [("logit", 600), ("probit", 35), ("cloglog", 600)])
def test_weights_keep_their_digits_far_into_the_tails(link, far):
    rows = phidesign.model_matrix(
        phidesign.grid(x=[-far, 0, 1e4, 1]), GLM("x", "binomial", [0, 1], link)
    ).rows
    tail = scipy.stats.norm.pdf(far) * (far + 1 / far) if link == "probit" else np.exp(-far)
    assert (rows[0, 0] ** 2, rows[2, 0]) == (pytest.approx(tail, rel=1e-5, abs=0), 0)


def test_coefficients_may_be_named_in_any_order_and_drawn():
    def rows(coefficients):
        return phidesign.model_matrix(TABLE, GLM("x + kind", "poisson", coefficients)).rows

    named, plain = {"kind": 0.3, "Intercept": 0.1, "x": 0.2}, rows([0.1, 0.2, 0.3])
    for same in (named, pd.Series(named), [[0.1, 0.2, 0.3]], pd.DataFrame([named])):
        np.testing.assert_array_equal(rows(same), plain)
    for draws in (named | {"x": [1, 0.2]}, [[0.1, 1, 0.3], [0.1, 0.2, 0.3]]):
        np.testing.assert_allclose(rows(draws), [rows([0.1, 1, 0.3]), plain])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("x", "normal", [0, 1]), "family must be 'binomial' or"),
        (("x", "poisson", [0, 1], "probit"), "poisson link must be 'log'"),
        (("x", "binomial", [0, 1, 2]), "2 terms 'Intercept', 'x', but coefficients has 3"),
        (("x", "binomial", np.ones((2, 5))), "transpose"),
        (("x", "binomial", {"x": 1}), "lacks 'Intercept'"),
        (("x", "binomial", {"x": 1, "z": 0}), "has 'z'"),
        (("x", "binomial", [0, np.nan]), r"coefficients\[1\] must be a finite number"),
        (
            ("x", "gamma", [1, -2]),
            r"row 6 of candidates \(x = 0.5\), with Intercept = 1, x = -2.* no possible gamma",
        ),
        (("x", "poisson", [0, 900]), "no possible poisson mean"),
        (("x", "binomial", [60, 1]), "weights vanish over all of the candidates.* from 60 to 61"),
        (("linear", "poisson", [-800, 1, 0]), "weights vanish.*scales each factor"),
        (("x", "binomial", [-500, 1000]), "weights all but vanish .* rank 1 of 2"),
        (("x + kind", "binomial", [0, 1, 500]), r"weights vanish wherever the term 'kind\[T.q\]' is not 0"),
        (("x + I(2 * x)", "binomial", [[0, 1, 1], [0, 1, 2]]), "are dependent"),
    ],
)
def test_a_glm_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(TABLE, 4, model=GLM(*arguments))


def test_a_few_scenarios_with_no_information_are_named():
    with pytest.warns(PhiDesignWarning, match="vanish .* in 1 of 2 scenarios, as with Intercept = 60"):
        phidesign.select(TABLE, 4, model=GLM("x", "binomial", [[0, 1], [60, 1]]))


def test_one_guess_can_be_proven_optimal():
    model, rows = GLM("x + kind", "binomial", [-2, 6, 1]), phidesign.model_matrix(TABLE, "x + kind").rows
    rows = rows / np.sqrt(2 + 2 * np.cosh(rows @ [-2, 6, 1]))[:, None]
    design = phidesign.select(TABLE, 5, "A", model=model, prove=True)
    assert (design.status, design.value) == ("optimal", pytest.approx(oracles.best_value(rows, 5, 1, False)))
