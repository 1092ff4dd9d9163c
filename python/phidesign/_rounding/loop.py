"""The call into the C++ loop."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import native
from .._base.call import Call
from .._base.types import Integers
from .._relaxation.approximate_design import ApproximateDesign
from . import tuning
from .parameters import ExchangeParameters, exchange_parameters


class Rounding(NamedTuple):
    """What the paper's loop hands on.

    `steps` has a record for each traced step, with log(value / relaxed) in place of the value.
    """

    indices: Integers
    converged: bool
    iterations: int
    steps: Any


def run_loop(
    approximate: ApproximateDesign,
    parameters: ExchangeParameters,
    seed: int,
    call: Call,
    *,
    trace: bool = False,
    shrink: float = 1,
) -> Rounding:
    """Rounds the approximate design's weights times `shrink`."""
    spectrum = approximate.spectrum
    places, converged, iterations, steps = native.core.exchange(
        approximate.rows @ spectrum.whitener / math.sqrt(shrink),
        approximate.weights * shrink,
        spectrum.scales,
        approximate.objective.p,
        parameters,
        seed,
        trace,
        call.remaining,
        call.report,
    )
    return Rounding(np.sort(approximate.indices[places]), converged, iterations, steps)


def shrunken_rounding(approximate: ApproximateDesign, seed: int, call: Call) -> Integers | None:
    """The paper's way to at most k runs, or None if k is too small for it to be any good. It is for single
    rows.

    The loop's size stays under (1 + ε) Σx + 12 d/γ + 2 d/κ with high probability, so x is shrunk until
    that is k. The ε is the smallest that the theorem allows for this k: the one with k γ ε = 12 d.
    """
    k, width, p = approximate.size, approximate.rows.shape[-1], max(approximate.objective.p, 1.0)
    if (
        k < 1
        or approximate.objective.nuisance
        or approximate.objective.base.size
        or approximate.rows.ndim > 2
    ):
        return None
    eps = min(72 * width * p / k, math.sqrt(72 * width / k))
    if eps > tuning.MOST_SHRUNKEN_EPS:
        return None
    parameters = exchange_parameters(width, p, eps, approximate.weights)
    shrink = (k - 12 * width / parameters.gamma - 2 * width / parameters.kappa) / (1 + eps) / k
    parameters = exchange_parameters(width, p, eps, approximate.weights * shrink)
    return run_loop(approximate, parameters, seed, call, shrink=shrink).indices
