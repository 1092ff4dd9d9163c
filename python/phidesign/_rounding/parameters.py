"""The parameters of the paper's algorithm."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats


@dataclass(frozen=True)
class ExchangeParameters:
    """Step 3 of the paper's algorithm.

    Attributes:
        eps: The loop ends once the value is at most 1 + eps times the relaxation's.
        gamma, kappa, alpha, M: The paper's γ, κ, α and M.
        cap: The most steps that the loop may make.
        p: The p that these were set for. It is 1 for a criterion below 1, which the theorem does not cover.
    """

    eps: float
    gamma: float
    kappa: float
    alpha: float
    M: float
    cap: int
    p: float


def exchange_parameters(width: int, p: float, eps: float, weights: Floats) -> ExchangeParameters:
    p = max(p, 1.0)
    gamma = max(eps, 1 / p) / 6
    # M must cover the fractional candidates. The paper has d² + 1 at most; the search's starts may have more.
    fractional = max(width**2 + 1, int(np.count_nonzero(weights % 1)))
    normaliser = width / gamma + fractional
    cap = int(min(2 * normaliser / gamma + 2 * normaliser / (eps * p), 2.0**62))
    return ExchangeParameters(eps, gamma, 3 * gamma, math.sqrt(width) / gamma, normaliser, cap, p)
