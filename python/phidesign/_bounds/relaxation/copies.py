"""Finds newcomers for the working set when the ranking is crowded with copies of a few rows.

A long list of patients may hold only some dozens of different rows. The best few hundred candidates are then
all one row, and each round would bring in that one alone.
"""

import math

import numpy as np

from ..._base.bundles import squared_lengths, times
from ..._base.groups import places_within
from ..._base.types import Floats, Integers
from ..._problem.problem import Problem
from ..certificate import Certificate
from . import tuning
from .approximate_design import ApproximateDesign


def is_crowded(problem: Problem, certificate: Certificate) -> bool:
    entering, gains = certificate.ranking.entering, certificate.ranking.gains
    earlier, later = gains[: -tuning.CROWD], gains[tuning.CROWD :]
    tied = np.flatnonzero(np.abs(later - earlier) <= 1e-9 * np.abs(later))
    if not len(tied) or len(entering) == problem.pool.size:
        return False
    return bool(np.mean(_copy_numbers(problem.rows(entering[tied[0] : tied[0] + tuning.CROWD])) > 0) >= 0.5)


def varied(
    problem: Problem, certificate: Certificate, approximate: ApproximateDesign, count: int, seed: int
) -> Integers:
    """Up to `count` of a sample that gain more than the weights' mean: a copy of each row in turn."""
    size, rules = problem.pool.size, problem.rules
    drawn = min(tuning.OVERSAMPLING * count, 1 + tuning.MOST_SAMPLE_ENTRIES // math.prod(problem.shape(1)))
    sample = np.unique(np.random.default_rng(seed).integers(size, size=drawn))
    sample = sample[rules.ceiling[sample] > 0]
    indices, rows = np.append(sample, approximate.indices), problem.rows(sample)
    gains = squared_lengths(times(np.vstack([rows, approximate.rows]), certificate.factor))
    gains -= rules.charges(certificate.ranking.prices, indices)
    gains, present = np.split(gains, [len(sample)])
    order = np.lexsort((-gains, _copy_numbers(rows)))
    better = order[gains[order] * approximate.size > present @ approximate.weights]
    return np.asarray(sample[better[:count]])


def _copy_numbers(rows: Floats) -> Integers:
    """For each row, how many before it are the same."""
    size = math.prod(rows.shape[1:])
    as_bytes = np.ascontiguousarray(rows).reshape(len(rows), size).view(f"V{rows.itemsize * size}")[:, 0]
    return places_within(np.unique(as_bytes, return_inverse=True)[1])
