"""The settings for sparse rows and kernels. None changes a bound's truth. Costs are in nominal seconds."""

import math

from ..._base.native import Pattern
from ..._limits.rules import Rules

# Up to so many terms or nodes, the dense way is as quick, and has the stronger search and bound.
MOST_DENSE_WIDTH, MOST_DENSE_NODES = 150, 150
# Up to so many nodes its Newton steps are worth their time, where only the relaxation is wanted.
MOST_RELAXED_NODES = 80
# It is also taken up to so many terms, if the factor would have more than this share of a dense one's
# entries.
MOST_FILLED_WIDTH, FILLED_SHARE = 2000, 0.5
# Below this p the steps follow the trace of the inverse too, as in the core.
HIGHEST_TRACED_POWER = 6
# The sum of a factor's squared column heights. This is that of a dense one of 10,000 columns.
MOST_FACTOR_WORK = 3.4e11


def factor_cost(pattern: Pattern) -> float:
    return 4e-5 + 8e-9 * pattern.entries + 1e-10 * pattern.work


def factors_for_a_gradient(p: float) -> float:
    """In units of a real factorisation. An inverse adds two, and complex numbers take about three times as
    long."""
    return 3 if p == 0 else 12 if p == 1 else 9 * (20 if p > 3 else 35)


def factors_for_a_value(p: float) -> float:
    return 1 if p == 0 else 3 if p in (1, math.inf) else factors_for_a_gradient(p)


def sparse_step_cost(pattern: Pattern, entries: int, p: float) -> float:
    return (1 if p == 0 else 2 if p == 1 else 5 if p < HIGHEST_TRACED_POWER else 3) * (
        2e-6 + 5e-10 * pattern.entries + 3e-9 * entries
    )


def kernel_step_cost(sites: int, runs: int, parts: int, *, predicts: bool) -> float:
    return (
        1e-6 + parts * sites * (2e-9 + 2.5e-10 * runs * (3 if predicts else 1)) + 3e-11 * sites**2 * predicts
    )


def usual_work(step_cost: float, value_cost: float, rules: Rules, p: float, *, rugged: bool) -> float:
    """Some sweeps over the runs, and more as p rises. It is `rugged` if the runs must hold the design
    together by themselves. Large problems get fewer sweeps, down to a part of one."""
    sweep = step_cost * rules.typical * (1.5 if rules.limits else 1)
    wanted, usual = (30 * sweep, 1.5) if p in (0, 1) else (300 * sweep, 5)
    wanted = min(wanted * (10 if rugged else 1), max(usual, 2 * sweep))
    return min(max(wanted, 0.02, 12 * value_cost), 80)


def lowest_count(pattern: Pattern, width: int) -> int:
    """How many eigenvectors are followed. A factor that fills in is a sign of many low eigenvalues
    together."""
    return 8 if pattern.entries < 40 * width else 32 if width < 3000 else 16
