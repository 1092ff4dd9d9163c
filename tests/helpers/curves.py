"""Small tables under a `Nonlinear` or a `GLM`, whose rows are worked out from derivatives written by hand."""

import numpy as np
import pandas as pd
import phidesign
import scipy.stats

from tests.helpers import bundled, mixed


def _emax(table, base, effect, half):
    return base + effect * table.x / (half + table.x)


def _emax_slopes(x, base, effect, half):
    return [[x**0, x / (half + x), -effect * x / (half + x) ** 2]]


def _decay(table, start, rate):
    return start * np.exp(-rate * table.x / 3)


def _decay_slopes(x, start, rate):
    left = np.exp(-rate * x / 3)
    return [[left, -start * x / 3 * left]]


def _conversion(table, start, rate):
    """Two responses: what is left, and what it became."""
    return (left := _decay(table, start, rate)), start - left


def _conversion_slopes(x, start, rate):
    by_start, by_rate = _decay_slopes(x, start, rate)[0]
    return [[by_start, by_rate], [1 - by_start, -by_rate]]


CURVES = [
    (_emax, _emax_slopes, ["base", "effect", "half"]),
    (_decay, _decay_slopes, ["start", "rate"]),
    (_conversion, _conversion_slopes, ["start", "rate"]),
]
# (dμ/dη)² / Var(y).
WEIGHTS = {
    ("binomial", "logit"): bundled.WEIGHTS["binomial"],
    ("binomial", "probit"): lambda eta: (
        scipy.stats.norm.pdf(eta) ** 2 / scipy.stats.norm.cdf(eta) / scipy.stats.norm.sf(eta)
    ),
    ("poisson", "log"): np.exp,
    ("poisson", "identity"): lambda eta: 1 / eta,
    ("gamma", "inverse"): lambda eta: 1 / eta**2,
}


def _nonlinear(rng, scenarios):
    """The model, its guesses, and a function for the rows under one, with each run's responses together."""
    function, slopes, names = CURVES[rng.integers(len(CURVES))]
    draws, sd = rng.uniform(0.5, 2, (scenarios, len(names))), float(rng.choice([1, 0.2]))
    guess = dict(zip(names, (draws.T if scenarios > 1 else draws[0]).tolist(), strict=True))

    def rows_at(x, guess):
        return np.transpose(slopes(x, *guess), (2, 0, 1)).reshape(-1, len(names)) / sd

    return phidesign.Nonlinear(function, guess, sd=sd), draws, rows_at


def _glm(rng, scenarios):
    family, link = list(WEIGHTS)[rng.integers(len(WEIGHTS))]
    draws = rng.uniform([0.2, 0.05], [1, 0.4], (scenarios, 2))
    guess = pd.DataFrame(draws[:, ::-1], columns=["x", "Intercept"])

    def rows_at(x, guess):
        rows = np.column_stack([x**0, x])
        return rows * np.sqrt(WEIGHTS[family, link](rows @ guess))[:, None]

    return phidesign.GLM("x", family, guess if scenarios > 1 else dict(guess.iloc[0]), link), draws, rows_at


def _draw(rng):
    scenarios = int(rng.choice([1, 1, 2, 4]))
    model, draws, rows_at = (_glm if rng.random() < 0.3 else _nonlinear)(rng, scenarios)
    n, d = int(rng.integers(5, 11)), draws.shape[1]
    x, k = rng.choice(np.arange(1, 17) / 4, n, replace=False), d + int(rng.integers(3))
    criterion = mixed.CRITERIA[rng.integers(len(mixed.CRITERIA))]
    plain = {"replicates": [False, True, 2][rng.integers(3)], "constraints": mixed._constraints(rng, n, k)}
    if rng.random() < 0.2:
        plain["prior"] = 0.3
    if rng.random() < 0.25 and criterion != "I":
        plain["target"] = np.eye(d)[:, rng.integers(1, d) :]
    earlier = rng.choice(x, rng.integers(1, 3) * (rng.random() < 0.25))
    keywords = plain | {"model": model} | ({"existing": pd.DataFrame({"x": earlier})} if len(earlier) else {})
    parts = [
        mixed.Case(rows_at(x, guess), None, criterion, plain | {"existing": rows_at(earlier, guess)})
        for guess in draws
    ]
    owners = np.arange(n).repeat(len(parts[0].rows) // n)
    if len(owners) == n and scenarios == 1 and rng.random() < 0.5:
        keywords["prove"] = True
    rules = mixed.Case(np.zeros((n, d)), k, criterion, plain)
    return bundled.Case(rules, parts, owners, pd.DataFrame({"x": x}), keywords, slack=1e-6)


def generated(seed):
    """A `bundled.Case`. Its slack is for the package's derivatives, which are differences."""
    rng = np.random.default_rng([seed, 5])
    while (case := _draw(rng)).rules.designs(3_000) is None:
        pass
    return case
