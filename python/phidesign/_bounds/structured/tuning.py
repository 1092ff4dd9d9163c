"""The settings of these bounds. They change how tight a bound is and how soon, and never its truth."""

import math

import numpy as np

from ..._base.native import Pattern
from ..._base.types import Floats
from ..._limits.rules import Rules
from ..._problem.structured.kernel import KernelStructure
from ..._problem.structured.problem import StructuredProblem
from ..._problem.structured.tuning import factor_cost

# Beside the search

# The search starts at this gap, or after this share of the time. Later the relaxation has this share of its
# work.
FIRST_GAP, FIRST_SHARE, LATER_SHARE = 1e-3, 0.45, 0.3
FIRST_RANK_STEPS = 3


def first_steps(p: float) -> int:
    return 8 if p == 0 else 25 if p < HIGHEST_EXACT_POWER else 60


def first_work(usual: float) -> float:
    return max(usual, 0.05)


def closing_work(budget: float, step_cost: float) -> float:
    """A dozen steps make most of the difference."""
    return max(0.7 * budget, 0.03, min(12 * step_cost, 5))


def finishing_work(step_cost: float) -> float:
    return max(20, 100 * step_cost)


def useful_gap(value: float, bound: float) -> float:
    """A small part of the design's. With no design, that is a gap which no summary would show."""
    return 0.01 * (value / bound - 1) if 0 < bound < value < math.inf else 1e-5


def rank_cost(problem: StructuredProblem) -> float:
    """The least for which a rank bound is of use."""
    if not isinstance(structure := problem.structure, KernelStructure):
        return RANKED_FACTORS * factor_cost(structure.rows.pattern)
    size, runs = structure.size, problem.rules.most_whole
    exact = 1e-10 * size**3 * (size <= MOST_EXACT_SITES)
    if structure.interest.size:
        return (VARIANCE_ITERATIONS + 1) * product_cost(size, variance_rank(runs, size))
    return len(structure.parts) * (exact + product_cost(size, entropy_rank(runs)))


# The descent

# It ends after so many steps, or so many in a row with no gain. A stand-in has so many.
MOST_STEPS, MOST_STALLS, STAND_IN_STEPS = 3000, 40, 15
# The share of a step that is taken; how many values back it must improve on one; and the first one's length.
DAMPING, MEMORY, FIRST_LENGTH = 0.9, 5, 0.5
# Idle candidates move as if they had these shares of the mean weight, and of the mean score.
IDLE_WEIGHT, IDLE_SCORE, SLACK_SOFTNESS = 0.05, 0.05, 1e3
# A weight below this share of the largest is given as 0.
VANISHED = 1e-7
# The share of another relaxation's weights in a start.
RESUMING = 0.9


def length_range(length: float, *, exact: bool) -> tuple[float, float]:
    return (length / 20, min(10 * length, 1e3)) if exact else (length / 3, min(1.5 * length, 10))


def length_share(*, exact: bool) -> float:
    """Where no value can veto a step, it must not overshoot."""
    return 1 if exact else 0.8


def step_overhead(rules: Rules) -> float:
    return (2e-4 + 6e-8 * len(rules.caps)) * (1 + 6 * len(rules.limits))


# Sparse rows

# From this p, a certificate of low rank stands in. Above the second, it is the only one.
LOW_RANK_POWER, HIGHEST_EXACT_POWER = 3, 40
# The steps of inverse iteration after each move of the weights.
ITERATIONS = 2
# More vectors are followed if the last has this share of the first one's weight, after so many steps.
CROWDED, CROWDED_STEPS = 0.05, 10
# A direction with less than this share of the certificate's largest is dropped.
LEAST_SHARE = 1e-6


def rising_power(step: int) -> float:
    return min(4 + step * 0.5, 2000)


def averaging(step: int) -> float:
    """The newest certificate's share."""
    return 1 if step < 8 else 0.2


def most_vectors(width: int) -> int:
    return 64 if width < 5000 else 16


def lowest_cost(pattern: Pattern, width: int, count: int) -> float:
    iteration = count * (2.5e-10 * pattern.entries + 3e-10 * count * width)
    return 2e-4 + factor_cost(pattern) + ITERATIONS * iteration + width * count * (1e-8 + 5e-10 * count)


# The rank bound smooths its maximum with polynomials of this degree, and takes so many real factorisations.
SMOOTHING, RANKED_FACTORS = 6, 30
# Its fractions magnify rounding by no more than this. Its level moves by this power of its imbalance.
RANKED_LOSS, LEVEL_STEP, LEAST_LEVEL = 20, 1.5, 0.05
# It is not tried if rounding may move the base by more than this share.
MOST_RANKED_ROUNDING = 0.01
# The weight that every candidate has in a base that would be singular.
FILLER = 1e-7


def first_level(leverages: Floats, weights: Floats, k: int) -> float:
    """Half of the runs' typical leverage beside the base, as they take much of it from each other."""
    typical = np.exp(weights @ np.log(np.maximum(leverages, 1e-9)) / weights.sum())
    return float(np.clip(typical**0.3, LEAST_LEVEL, 100))


# Kernels

# Up to so many sites, the least eigenvalue and the whole spectrum are worked out.
MOST_EXACT_SITES = 300
# C is multiplied, and squared, so many rows at a time.
PRODUCT_ROWS, SQUARED_ROWS = 2000, 64
# A direction is used only if rounding is this small a share of it.
ENTROPY_ACCURACY = 1e-3
VARIANCE_ITERATIONS = 1


def entropy_rank(k: int) -> int:
    return k + 10


def variance_rank(k: int, size: int) -> int:
    return size if size <= max(MOST_EXACT_SITES, 8 * k) else 3 * k + 20


def product_cost(size: int, rank: int) -> float:
    rank = min(rank, size)
    return 3e-4 + size**2 * (2e-10 + 2.5e-11 * rank) + 6e-10 * size * rank**2
