"""Whether whole runs can meet the rules, by integer programs in which no tolerance decides."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.call import Call
from .._base.errors import arg
from .._base.types import Floats, Integers, Mask
from . import highs, tuning
from .highs import Program, Verdict
from .rules import Rules

# HiGHS lets a row be off by 1e-6. A budget, scaled so that its largest cost is 1, is loosened by more.
LOOSENING = 1e-5
# A digit times that tolerance is far below 1, and five digits hold a double's 53 bits.
DIGIT_BITS, DIGITS = 11, 5


class Cut(NamedTuple):
    """A constraint on an integer program: at `least` so many runs must be `among` these candidates."""

    among: Mask
    least: int


class UndecidedError(Exception):
    """It is not known whether there is a design. The message says why, and what would help."""


class Deadline:
    """The time for one question: what is left of `time_limit`, or else the `usual` seconds."""

    def __init__(self, call: Call, usual: float) -> None:
        self.call, self._usual = call, usual
        seconds = usual if call.time_limit == math.inf else max(call.remaining, tuning.LEAST_SECONDS)
        self._end = time.perf_counter() + seconds

    @property
    def remaining(self) -> float:
        return self._end - time.perf_counter()

    def spent(self) -> UndecidedError:
        limited = self.call.time_limit < math.inf
        return UndecidedError(
            f"The constraints are so tight that {self.call.time_limit if limited else self._usual:g} s did "
            "not show whether any design meets them. Loosen a budget or a quota, or pass a "
            f"{'longer' if limited else 'long'} {arg('time_limit')}."
        )


def whole_runs(
    rules: Rules, columns: Integers, deadline: Deadline, cuts: Sequence[Cut] = ()
) -> Integers | None:
    """Any feasible design on these candidates, or None if there is none. Raises `UndecidedError` if unsure.

    Each program allows every feasible design, so its "infeasible" is final. Its designs are checked.
    """
    columns = columns[rules.ceiling[columns] >= 1]
    if not len(columns):
        return None if cuts or rules.breach(columns) else columns
    for exact, presolve in ((False, "off"), (True, "off"), (True, "on")):
        if (seconds := deadline.remaining) <= 0:
            raise deadline.spent()
        program = _program(rules, columns, cuts, exact=exact)
        answer = highs.solve(program, deadline.call.report, time_limit=seconds, presolve=presolve)
        if answer.verdict is Verdict.INFEASIBLE:
            return None
        if answer.verdict is Verdict.OUT_OF_TIME:
            raise deadline.spent()
        if answer.verdict is Verdict.SOLVED:
            runs = np.repeat(columns, np.round(answer.x[: len(columns)]).astype(np.int64))
            if not rules.breach(runs):
                return runs
    raise UndecidedError(
        "Rounding error hides whether any design meets the constraints. Raise a budget's limit a little."
    )


def _program(rules: Rules, columns: Integers, cuts: Sequence[Cut], *, exact: bool) -> Program:
    """The variables are the candidates' runs, and then each budget's carries if it is `exact`."""
    from scipy import sparse

    system = rules.system(columns)
    matrix = sparse.csr_array((system.values, system.places), shape=(len(system.rows), len(columns)))
    is_budget = np.array([limit.is_budget for limit in rules.limits], dtype=bool)
    budgets = [limit for limit in rules.limits if limit.is_budget]
    counts = np.flatnonzero(~np.isin(system.rows, rules.offsets[:-1][is_budget]))
    blocks: list[Any] = [matrix[counts], *(cut.among[columns][None].astype(float) for cut in cuts)]
    least = [*system.lower[counts], *(cut.least for cut in cuts)]
    most = [*system.upper[counts], *[math.inf] * len(cuts)]
    for budget in budgets:
        rows, sides = (_in_digits if exact else _loosened)(budget.amounts[columns], float(budget.upper[0]))
        blocks, least, most = [*blocks, rows], [*least, *[-math.inf] * len(rows)], [*most, *sides]
    # A digit's row gives 2^bits for each carry that it sends up, and pays 1 for each that it is sent.
    chain = np.eye(DIGITS, DIGITS - 1, -1) - 2**DIGIT_BITS * np.eye(DIGITS, DIGITS - 1)
    carries = np.kron(np.eye(len(budgets) * exact), chain)
    carries = np.pad(carries, ((len(least) - len(carries), 0), (0, 0)))
    runs = np.floor(rules.ceiling[columns])
    upper = np.concatenate([runs, np.full(carries.shape[1], min(rules.most, runs.sum()) + 1)])
    whole = sparse.hstack([sparse.vstack([sparse.csr_array(b) for b in blocks]), sparse.csr_array(carries)])
    zeros = np.zeros(len(upper))
    return Program(zeros, whole, np.array(least), np.array(most), zeros, upper, whole=True)


def _loosened(costs: Floats, limit: float) -> tuple[Floats, Floats]:
    peak = float(costs.max()) or 1.0
    return costs[None] / peak, np.array([limit / peak * (1 + 1e-12) + LOOSENING])


def _in_digits(costs: Floats, limit: float) -> tuple[Floats, Floats]:
    """The digits of the costs, which are no more than the limit, and of the limit; lowest first.

    Σ cost ≤ limit holds just when each digit's sum, with whole carries as in long addition, is within the
    limit's digit. Bits below the last digit are dropped, which only lowers a cost.
    """
    whole = np.ldexp(np.append(costs, limit), DIGIT_BITS * DIGITS - math.frexp(limit)[1]).astype(np.int64)
    digits = (whole >> DIGIT_BITS * np.arange(DIGITS)[:, None]) % 2**DIGIT_BITS
    return digits[:, :-1].astype(float), digits[:, -1].astype(float)
