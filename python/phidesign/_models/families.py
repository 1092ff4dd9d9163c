"""A GLM's outcomes: how their mean follows from the linear predictor η, and how they scatter about it.

An outcome here is the mean of `size` runs at one setting. A gamma run has a shape of 1.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._base.types import Floats


def _logit(eta: Floats) -> tuple[Floats, Floats]:
    mean = 1 / (1 + np.exp(-np.clip(eta, -30, 30)))
    return mean, mean * (1 - mean)


def _probit(eta: Floats) -> tuple[Floats, Floats]:
    eta = np.clip(eta, -7.3, 7.3)
    return special.ndtr(eta), np.exp(-(eta**2) / 2) / math.sqrt(2 * math.pi)


def _cloglog(eta: Floats) -> tuple[Floats, Floats]:
    rate = np.exp(np.clip(eta, -30, 3.4))
    return -np.expm1(-rate), rate * np.exp(-rate)


# μ and dμ/dη. A chance stops about 1e-13 short of 0 and of 1.
MEANS: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "logit": _logit,
    "probit": _probit,
    "cloglog": _cloglog,
    "log": lambda eta: (mean := np.exp(np.clip(eta, -300, 300)), mean),
    "identity": lambda eta: (eta, np.ones_like(eta)),
    "sqrt": lambda eta: (eta * np.abs(eta), 2 * eta),
    "inverse": lambda eta: (1 / eta, -1 / eta**2),
}


class Family(NamedTuple):
    """Functions of the mean μ, an outcome y and its size n.

    `variance` is that of one run, and `loss` its negative log-likelihood but for a term in y alone, which is
    not finite if the mean cannot be. `events` is 1 / CV² of whichever is rarer, success or failure. `draw`
    gives totals, and `log_chance` is that of a total if they are whole numbers.
    """

    variance: Callable[[Floats], Floats]
    loss: Callable[[Floats, Floats], Floats]
    events: Callable[[Floats], Floats]
    draw: Callable[[np.random.Generator, Floats, Floats], Any]
    log_chance: Callable[[Floats, float, float], Floats] | None


def _binomial_totals(rng: np.random.Generator, mean: Floats, size: Floats) -> Any:
    return rng.random(mean.shape) < mean if size.max() == 1 else rng.binomial(size.astype(np.int64), mean)


FAMILIES = {
    "binomial": Family(
        lambda mean: mean * (1 - mean),
        lambda mean, y: -y * np.log(mean) - (1 - y) * np.log(1 - mean),
        lambda mean: mean * (1 - mean),
        _binomial_totals,
        lambda total, mean, size: (
            special.xlogy(total, mean)
            + special.xlog1py(size - total, -mean)
            + special.gammaln(size + 1)
            - special.gammaln(total + 1)
            - special.gammaln(size - total + 1)
        ),
    ),
    "poisson": Family(
        lambda mean: mean,
        lambda mean, y: mean - y - y * np.log(mean / y),
        lambda mean: mean,
        lambda rng, mean, size: rng.poisson(size * mean),
        lambda total, mean, size: (
            special.xlogy(total, size * mean) - size * mean - special.gammaln(total + 1)
        ),
    ),
    "gamma": Family(
        np.square,
        lambda mean, y: y / mean + np.log(mean / y),
        np.ones_like,
        lambda rng, mean, size: rng.gamma(size, mean),
        None,
    ),
}
