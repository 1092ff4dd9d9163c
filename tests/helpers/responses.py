"""Models of the factors h and x, both from −1 to 1, with their derivatives and variances found by hand."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import phidesign

from tests.helpers import curves


def one_of(rng, *options):
    return options[rng.integers(len(options))]


class Readings(NamedTuple):
    """The axes are scenario, run and reading, and for `slopes` then term.

    A block's effect has the variance `ratio` times `loadings`². A reading that only pads a short run has
    slopes and a loading of 0.
    """

    slopes: np.ndarray
    variances: np.ndarray
    loadings: np.ndarray


class Response(NamedTuple):
    """`model` is the argument of that name, and `readings` takes a table."""

    model: object
    readings: Callable[..., Readings]
    width: int


# Each formula's columns. The coding of a named model changes nothing, since the factors run from −1 to 1.
TERMS = {
    "linear": lambda t: [t.h, t.x],
    "x + I(x**2)": lambda t: [t.x, t.x**2],
    "h + x + I(1 - x)": lambda t: [t.h, t.x, 1 - t.x],
    "x + I(x**2) + I(1 - x)": lambda t: [t.x, t.x**2, 1 - t.x],
    "h + x + I(x**2)": lambda t: [t.h, t.x, t.x**2],
    "h * x": lambda t: [t.h, t.x, t.h * t.x],
    "h + x + kind": lambda t: [t.h, t.x, t.kind == "q"],
    "x + I(x**2) + kind": lambda t: [t.x, t.x**2, t.kind == "q"],
}
WIDTHS = {formula: 3 + (formula not in ("linear", "x + I(x**2)")) for formula in TERMS}


def _rows(formula, table):
    return np.column_stack([np.ones(len(table)), *TERMS[formula](table)]).astype(float)


def linear(formula):
    def readings(table):
        ones = np.ones((1, len(table), 1))
        return Readings(_rows(formula, table)[None, :, None], ones, ones)

    return Response(formula, readings, WIDTHS[formula])


def glm(rng, formula, scenarios):
    """On the scale of the linear predictor, a reading has the variance 1 / w."""
    family, link = one_of(rng, *curves.WEIGHTS)
    positive = link in ("identity", "inverse")
    draws = rng.uniform(-1, 1, (scenarios, WIDTHS[formula])) * (0.4 if positive else 1)
    draws[:, 0] += 2.5 * positive

    def readings(table):
        rows = _rows(formula, table)
        variances = 1 / curves.WEIGHTS[family, link](draws @ rows.T)[..., None]
        return Readings(np.tile(rows[:, None], (scenarios, 1, 1, 1)), variances, np.ones_like(variances))

    model = phidesign.GLM(formula, family, draws if scenarios > 1 else draws[0], link)
    return Response(model, readings, WIDTHS[formula])


def _shifted_decay(table, base, gain, rate):
    return base + gain * table.h + np.exp(-rate * (table.x + 1.2))


def _scaled_decay(table, start, gain, rate):
    return (start + gain * table.h / 5) * np.exp(-rate * (table.x + 1.2))


def _emax(table, base, effect, half):
    return base + effect * (table.x + 1) / (half + table.x + 1)


def _decay(table, start, rate):
    return start * np.exp(-rate * (table.x + 1.2))


def _shifted_pair(table, base, gain, rate):
    return _shifted_decay(table, base, gain, rate), base + gain * rate * table.x


def _scaled_pair(table, start, gain, rate):
    return (left := _scaled_decay(table, start, gain, rate)), start - left


def _conversion(table, start, rate):
    return (left := _decay(table, start, rate)), start - left


# By whether they read h, and whether they have two responses. A parameter named `base` is an overall level.
CURVES = {
    (True, False): [_shifted_decay, _scaled_decay],
    (False, False): [_emax, _decay],
    (True, True): [_shifted_pair, _scaled_pair],
    (False, True): [_conversion],
}


class _Columns(NamedTuple):
    h: np.ndarray
    x: np.ndarray


def _growing(means):
    return 0.3 + 0.2 * means**2


def nonlinear(rng, scenarios, *, reads_h, paired, varying):
    """Its derivatives are by the complex step, f′(θ) = Im f(θ + iε) / ε, which has no rounding error."""
    function = one_of(rng, *CURVES[reads_h, paired])
    names = function.__code__.co_varnames[1 : function.__code__.co_argcount]
    draws = rng.uniform(0.5, 1.5, (scenarios, len(names)))
    sd = one_of(rng, _growing, [0.5, 2.0] if paired else _growing) if varying else one_of(rng, 1.0, 0.4)

    def readings(table):
        columns = _Columns(table.h.to_numpy(float), table.x.to_numpy(float))
        steps = 1e-30j * np.eye(len(names))
        means = np.array([[np.atleast_2d(function(columns, *at)) for at in draw + steps] for draw in draws])
        means = means.transpose(0, 3, 2, 1)
        ones = np.ones(means.shape[:-1])
        deviations = sd(means[..., 0].real) if callable(sd) else ones * sd
        return Readings(means.imag * 1e30, deviations**2, ones if varying else deviations)

    guess = dict(zip(names, (draws.T if scenarios > 1 else draws[0]).tolist(), strict=True))
    return Response(phidesign.Nonlinear(function, guess, sd=sd), readings, len(names))


def drawn(rng, features, formula):
    """The kind of model that the features ask for. A `Nonlinear` reads h if the formula does."""
    scenarios = one_of(rng, 2, 3) if "scenarios" in features else 1
    if "nonlinear" in features:
        paired, varying = "responses" in features, "varying sd" in features
        reads_h = not formula.startswith("x")
        return nonlinear(rng, scenarios, reads_h=reads_h, paired=paired, varying=varying)
    return glm(rng, formula, scenarios) if "glm" in features else linear(formula)
