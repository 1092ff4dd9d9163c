"""Tangents for sparse rows."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..._base.call import Call
from ..._base.types import Floats
from ..._problem.structured import tuning as costs
from ..._problem.structured.sparse import ROUNDING, SparseRows
from ..certificate import log_strength
from . import tuning
from .tangents import Tangent


class Certified(NamedTuple):
    """N is the gradient of Φ at this `power`, at the `weights` of all the rows. Or it is L Lᵀ for this
    `factor`."""

    weights: Floats | None
    power: float
    factor: Floats | None = None


class Powers:
    """N is the gradient of Φ at some `power`. Any lower one stands in for p, as Φ_p rises with p."""

    exact = True

    def __init__(self, rows: SparseRows, power: float, call: Call) -> None:
        self._rows, self._power, self._call = rows, power, call
        self.cost = costs.factor_cost(rows.pattern) * costs.factors_for_a_gradient(power)

    def at(self, weights: Floats) -> Tangent | None:
        """The scores of all the rows sum to 1 under their weights, so the known rows have the rest."""
        rows, size = self._rows, self._rows.size
        if (found := rows.gradient(whole := rows.weights(weights), self._power, self._call)) is None:
            return None
        scores, errors = found.scores[:size], found.errors[:size]
        known = 1 - float(weights @ (scores - errors))

        def bound(total: float) -> float:
            return math.exp(found.log_value - 2 * found.margin) / (total + max(known, 0))

        certified = Certified(whole, self._power)
        return Tangent(found.log_value, scores, found.leverages[:size], scores + errors, bound, certified)


class Lowest:
    """N has low rank. It weighs the lowest eigenvectors by a power that rises toward p, and is averaged over
    the steps, since at the optimum several eigenvalues meet and no one step shares the weight out rightly."""

    exact = False

    def __init__(self, rows: SparseRows, p: float, call: Call) -> None:
        self._rows, self._p, self._call, self._steps = rows, p, call, 0
        self._count = costs.lowest_count(rows.pattern, rows.width)
        self._vectors = self._mean = np.zeros((rows.width, 0))

    @property
    def cost(self) -> float:
        return tuning.lowest_cost(self._rows.pattern, self._rows.width, self._count)

    def at(self, weights: Floats) -> Tangent | None:
        rows, pattern = self._rows, self._rows.pattern
        iterations = tuning.ITERATIONS * (1 if self._vectors.shape[1] == min(self._count, rows.rank) else 2)
        found = pattern.lowest(
            rows.weights(weights), self._vectors, self._count, iterations, self._call.report
        )
        if found is None:
            return None
        values, self._vectors = found
        power = min(self._p, tuning.rising_power(self._steps))
        powers = (values[0] / values) ** power
        if powers[-1] > tuning.CROWDED and self._steps > tuning.CROWDED_STEPS:
            self._count = min(2 * self._count, tuning.most_vectors(rows.width))
        shares = powers / values / powers.sum()
        scores = pattern.scores(self._vectors, shares)[: rows.size]
        log_value = math.log(np.sum((values[0] / values) ** self._p) / rows.rank) / self._p - math.log(
            values[0]
        )
        return Tangent(log_value, scores, None, *self._proof(self._vectors * np.sqrt(shares)))

    def _proof(self, factor: Floats) -> tuple[Floats, Any, Certified]:
        rows, weight = self._rows, tuning.averaging(self._steps)
        self._steps += 1
        joined = (
            np.hstack([self._mean * math.sqrt(1 - weight), factor * math.sqrt(weight)])
            if weight < 1
            else factor
        )
        joined -= joined.mean(axis=0) if rows.centred else 0
        squares, turn = np.linalg.eigh(joined.T @ joined)
        kept = np.flatnonzero(squares > tuning.LEAST_SHARE * squares[-1])[-min(2 * self._count, rows.rank) :]
        self._mean = mean = joined @ turn[:, kept]
        strength = math.exp(log_strength(np.sqrt(np.pad(squares[kept], (0, rows.rank - len(kept)))), self._p))
        scores = rows.pattern.scores(mean, np.ones(len(kept))) / strength
        # Each Lᵀu is a short sum, and so is off by a few ε of its terms. A prior's rows may cancel each
        # other.
        moved = ROUNDING * math.sqrt(squares.sum() / strength) * rows.by_row(np.abs(rows.values))
        errors = moved * (2 * np.sqrt(scores) + moved) + 1e-9 * scores
        known = float(rows.known @ scores + np.abs(rows.known) @ errors)
        certified = Certified(None, self._p, mean / math.sqrt(strength))
        return (scores + errors)[: rows.size], lambda total: 1 / (total + known), certified


class Ranked:
    """The rank bound for D, with k runs at most and a regular base B.

    Let z be the eigenvalues of the weights' information beside B, and N have ν(z) in their place. With
    ψ(ν) = ν − 1 − log ν, and ν falling from ν(0) ≤ 1,

        log det Y − log det B  ≤  the runs' scores + k ψ(ν(0)) + Σ (ψ(ν(z)) − ψ(ν(0))).

    The best ν is 1 / (1 + max(z, level)). Here that maximum is smoothed to level (t⁷ − 1) / (t⁶ − 1), for
    t = z / level. Then ν is a sum of six fractions and log ν one of logarithms, and so each sum over the
    eigenvalues is a trace or a determinant of a sparse matrix. `base` are B's weights.
    """

    exact = False

    def __init__(self, rows: SparseRows, base: Floats, k: int, call: Call) -> None:
        self._rows, self._base, self._k, self._call, self._level = rows, base, k, call, 0.0
        self.cost = costs.factor_cost(rows.pattern) * tuning.RANKED_FACTORS
        self._inverse = rows.pattern.invert(base, 0.0, call.report)

    def at(self, weights: Floats) -> Tangent | None:
        rows, k, report = self._rows, self._k, self._call.report
        if self._inverse is None or self._inverse[3] * ROUNDING > tuning.MOST_RANKED_ROUNDING:
            return None
        forms, diagonal, log_base, condition = self._inverse
        leverages = forms[: rows.size]
        self._level = level = self._level or tuning.first_level(leverages, weights, k)
        above = Polynomial(np.ones(tuning.SMOOTHING))
        below = above + level * Polynomial(np.ones(tuning.SMOOTHING + 1))
        added, flat = np.pad(weights, (0, len(forms) - rows.size)), 1 / (1 + level)
        # The runs' scores, Σ (ν(z) − ν(0)), Σ log(ν(z) / ν(0)), and how rounding is magnified.
        scores, excess, logs, loss = np.zeros(rows.size), 0.0, 0.0, 0.0
        for sign, polynomial in ((1, above), (-1, below)):
            for root in (root for root in polynomial.roots().astype(complex) if root.imag >= 0):
                # Π (1 − t / root) is the determinant of B − X / (level root), over that of B.
                pencil, twice = self._base - added / (level * root), 1 + (root.imag > 0)
                if sign > 0:
                    logs += twice * (rows.pattern.log_determinant(pencil, report) - log_base)
                    continue
                found = rows.pattern.invert(pencil, 0j, report)
                part = -twice * above(root) / below.deriv()(root) / root * found[0][: rows.size]
                scores += part.real
                excess += float((weights @ part / (level * root)).real)
                logs, loss = logs - twice * (found[2] - log_base), loss + found[3] + condition
        errors = tuning.RANKED_LOSS * rows.errors(diagonal)[: rows.size]
        excess += float(weights @ errors) / level
        margin = tuning.RANKED_LOSS * ROUNDING * (loss + abs(log_base) * rows.rank**0.5)
        # Any multiple of N will do, up to that which makes ν(0) = 1. At the best level, the best is N itself.
        balance = (float(weights @ scores) + excess) / (k * (1 - flat))
        self._level = max(level * min(max(balance, 0.3), 3) ** tuning.LEVEL_STEP, tuning.LEAST_LEVEL)

        def log_bound(total: float) -> float:
            whole = max(total * rows.rank + excess + k * flat, 1e-300)
            times = min(k / whole, 1 / flat)
            gain = times * whole - k * (1 + math.log(times * flat)) - logs
            return -float(log_base + gain + margin) / rows.rank

        own = np.maximum(scores, 0)
        log_value = log_bound(float(weights @ own) / rows.rank)
        return Tangent(
            log_value,
            own / rows.rank,
            own,
            (own + errors) / rows.rank,
            lambda total: math.exp(log_bound(total)),
        )
