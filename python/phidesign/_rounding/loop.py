"""The call into the C++ loop."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import native
from .._base.call import Call
from .._base.types import Integers
from .._bounds.relaxation.approximate_design import ApproximateDesign
from .parameters import ExchangeParameters, exchange_parameters


class Rounding(NamedTuple):
    """What the paper's loop hands on, from the weights times `shrink`.

    `converged` is judged beside those shrunken weights, and `steps` has a record for each traced step, with
    log(value / theirs) in place of the value.
    """

    indices: Integers
    value: float
    converged: bool
    iterations: int
    steps: Any
    parameters: ExchangeParameters
    shrink: float


def run_loop(
    approximate: ApproximateDesign,
    eps: float,
    seed: int,
    call: Call,
    *,
    trace: bool = False,
    shrink: float = 1,
) -> Rounding:
    """Rounds the approximate design's weights times `shrink`, to within 1 + eps of their own value."""
    spectrum, p, weights = approximate.spectrum, approximate.objective.p, approximate.weights * shrink
    parameters = exchange_parameters(approximate.rows.shape[-1], p, eps, weights)
    rows = approximate.rows @ (spectrum.whitener / math.sqrt(shrink))
    places, converged, log_ratio, iterations, steps = native.core.exchange(
        rows, weights, spectrum.scales, p, parameters, seed, trace, call.remaining, call.report
    )
    if converged:
        value = approximate.value / shrink * math.exp(log_ratio)
    else:
        value = approximate.objective.value(approximate.rows[places])
    indices = np.sort(approximate.indices[places])
    return Rounding(indices, value, converged, iterations, steps, parameters, shrink)
