"""Linear programs over the rules."""

from typing import NamedTuple

import numpy as np

from .._base import magnitudes
from .._base.errors import InputError
from .._base.types import Floats, Integers
from . import highs, tuning
from .rules import LinearSystem, Rules

TOLERANCE = 1e-10
# Pairs of a penalty and a tolerance, tried in turn until HiGHS succeeds. A constraint may be broken at the
# penalty, beside gains scaled to 1, which keeps every restricted program feasible.
ATTEMPTS = ((1e5, TOLERANCE), (1e3, 1e-9), (1e3, 1e-7))


class Optimum(NamedTuple):
    """Weights on `support` that gain the most, and the limits' prices.

    `breach` is how far the weights are from obeying the rules, in rows whose largest entry is 1.
    """

    support: Integers
    weights: Floats
    prices: Floats
    breach: float

    @property
    def feasible(self) -> bool:
        return self.breach < 10 * TOLERANCE


def ties_broken(gains: Floats) -> Floats:
    """The gains, a little higher at random. Else a grid's entering candidates would all be in one corner."""
    noise = 1e-13 * float(np.abs(gains).max()) or 1e-300
    return gains + noise * np.random.default_rng(0).random(len(gains))


def maximise(rules: Rules, gains: Floats, columns: Integers) -> Optimum:
    """Maximises gains · x over the whole pool, by adding to `columns` those that the prices favour."""
    ceiling = rules.ceiling
    if len(gains) <= tuning.SMALL_POOL or not len(columns):
        columns = np.union1d(columns, np.flatnonzero(ceiling > 0)[: tuning.SMALL_POOL])
    units = np.where(np.isfinite(ceiling), ceiling, 1)
    scale = float(np.abs(gains * units).max()) or 1.0
    batch = tuning.LEAST_BATCH + (rules.fewest if np.isfinite(rules.most) else 0)
    while True:
        optimum, size_price = _restricted(rules, gains / scale, columns, units[columns])
        profits = (gains / scale - rules.charges(optimum.prices) - size_price) * units
        profits[columns] = 0
        wanted = np.flatnonzero(profits > 10 * TOLERANCE)
        if not len(wanted):
            magnitudes.require_price(float(np.abs(optimum.prices).max(initial=0)) * scale)
            return optimum._replace(prices=optimum.prices * scale)
        if len(wanted) > batch:
            wanted = wanted[np.argpartition(-ties_broken(profits[wanted]), batch)[:batch]]
        columns, batch = np.union1d(columns, wanted), 2 * batch


def _scaled(system: LinearSystem, units: Floats) -> tuple[Floats, Floats]:
    """The entries for variables in these units and rows whose largest entry is 1, and the rows' divisors."""
    values = system.values * units[system.places[1]]
    peaks = np.zeros(len(system.rows))
    np.maximum.at(peaks, system.places[0], values)
    peaks[peaks == 0] = 1
    return values / peaks[system.places[0]], peaks


def _restricted(rules: Rules, gains: Floats, columns: Integers, units: Floats) -> tuple[Optimum, float]:
    """Each row reads A x − r + over − under = 0, with r within the limits. Also gives the size's price."""
    from scipy import sparse

    system = rules.system(columns)
    values, peaks = _scaled(system, units)
    count, rows = len(columns), len(system.rows)
    prices = np.zeros(rules.offsets[-1] + 1)
    if not rows:
        return Optimum(columns, np.zeros(count), prices[:-1], 0.0), 0.0
    down = np.concatenate([system.places[0], np.tile(np.arange(rows), 3)])
    across = np.concatenate([system.places[1], count + np.arange(3 * rows)])
    least = np.where(system.lower > 0, system.lower / peaks, -np.inf)
    lower = np.concatenate([np.zeros(count), least, np.zeros(2 * rows)])
    upper = np.concatenate([rules.caps[columns] / units, system.upper / peaks, np.full(2 * rows, np.inf)])
    matrix = sparse.coo_array((np.concatenate([values, np.repeat([-1.0, 1.0, -1.0], rows)]), (down, across)))
    for penalty, tolerance in ATTEMPTS:
        costs = [-gains[columns] * units, np.zeros(rows), np.full(2 * rows, penalty if gains.any() else 1.0)]
        program = highs.Program(np.concatenate(costs), matrix, np.zeros(rows), np.zeros(rows), lower, upper)
        tolerances = {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
        result = highs.solve(program, presolve="off", **tolerances)
        if result.verdict is highs.Verdict.SOLVED:
            break
    else:
        raise InputError(highs.FAILURE)
    prices[system.rows] = -result.duals / peaks
    used = result.x[:count] > 1e-13
    breach = float(result.x[count + rows :].sum())
    return Optimum(columns[used], (result.x[:count] * units)[used], prices[:-1], breach), float(prices[-1])
