"""Cuts a rounding down until it keeps to k and the budgets."""

import math

import numpy as np

from .._base.bundles import squared_lengths
from .._base.call import Call
from .._base.types import Floats, Integers
from .._bounds.relaxation.approximate_design import ApproximateDesign
from .._limits.rules import Rules
from . import tuning
from .loop import Rounding


def trimmed(rounding: Rounding, approximate: ApproximateDesign, rules: Rules, call: Call) -> Rounding:
    """Each run that goes is one more step: the one that is missed least, for the room that it frees."""
    runs, value, steps = rounding.indices, rounding.value, []
    while rules.breach(runs, complete=False):
        call.report()
        places, freed = np.searchsorted(approximate.indices, runs), _freed(rules, runs)
        helpful = np.flatnonzero(freed > 1e-100)
        going = helpful[np.argmin(_missed(approximate, places)[helpful] / freed[helpful])]
        runs, rows = np.delete(runs, going), approximate.rows[np.delete(places, going)]
        value = approximate.objective.value(rows)
        if rounding.steps is not None:
            log_ratio = math.log(value * rounding.shrink / approximate.value)
            steps.append((-1, places[going], len(runs), log_ratio, *_action(rows, approximate, rounding)))
    iterations, record = rounding.iterations + len(rounding.indices) - len(runs), rounding.steps
    record = None if record is None else np.append(record, np.array(steps, record.dtype))
    return rounding._replace(indices=runs, value=value, iterations=iterations, steps=record)


def _freed(rules: Rules, runs: Integers) -> Floats:
    """Each run's share of the limits that are broken. One that breaks a limit alone must go first."""
    freed = np.full(len(runs), 1 / len(runs) if rules.k and len(runs) > rules.k else 0.0)
    for limit in rules.limits:
        if (alone := limit.amounts[runs] > limit.upper[0]).any():
            return np.asarray(alone, float)
        if limit.breach(runs, complete=False):
            freed += limit.amounts[runs] / limit.totals(runs)[0]
    return freed


def _missed(approximate: ApproximateDesign, places: Integers) -> Floats:
    """Score over 1 − leverage, which is exact for A, and in the right order for D."""
    objective, rows = approximate.objective, approximate.rows[places]
    if (spectrum := objective.exact_spectrum(rows)) is None:
        return np.ones(len(places))
    spare = 1 - squared_lengths(rows @ spectrum.whitener)
    scores = squared_lengths(rows @ spectrum.gradient_factor(min(objective.p, tuning.DROPPING_POWER)))
    # A run of leverage 1 alone holds up a direction.
    return np.where(spare > 1e-9, scores / np.maximum(spare, 1e-9), 1e100)


def _action(rows: Floats, approximate: ApproximateDesign, rounding: Rounding) -> tuple[float, float]:
    """λ_min(Z) and c, as the loop would record them."""
    from scipy.optimize import brentq

    whitened, alpha = rows @ approximate.spectrum.whitener, rounding.parameters.alpha
    values = np.maximum(np.linalg.eigvalsh(whitened.T @ whitened / rounding.shrink), 0)
    gaps = alpha * (values - values[0])
    shift = brentq(lambda s: np.sum((gaps + s) ** -2.0) - 1, 0.5, 2 * math.sqrt(len(values)))
    return values[0], alpha * values[0] - shift
