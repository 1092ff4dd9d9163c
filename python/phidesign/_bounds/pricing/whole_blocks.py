"""The bound from scoring every block that there could be, where they are few enough to list.

A block of m rows v = Lᵀu scores Σ |v|² − ρ |Σ v|² / m, which is just its part of <L Lᵀ, Y>. The strata's
scores also allow for fractions of runs, which can lose less to a block's mean than whole runs must.
"""

import math

import numpy as np

from ..._base.types import EPSILON, Floats, Integers
from ..._problem.shares import bounding_levels
from .. import tuning
from ..certificate import Certificate, normalised, proven
from ..relaxation.blocks import Stratified


class WholeBlocks:
    """For blocks from a list, if only one level has effects; or of crossed ones, that with most blocks. It
    heeds only the caps within a block."""

    def __init__(self, relaxed: Stratified) -> None:
        self._relaxed, problem, strata = relaxed, relaxed.blocked, relaxed.strata
        units, acting = strata.units, np.flatnonzero(strata.mean_shares[1:]).tolist()
        if not units.nested:
            acting = sorted(bounding_levels(units), key=lambda level: len(units.levels[level].sizes))[-1:]
        self._level = level = acting[0] if acting else units.depth - 1
        ratios = units.effects.merged_ratios if units.nested else [blocks.ratio for blocks in units.levels]
        self._ratio, self._classes = ratios[level] if acting else 0, strata.sharing(level)
        classes = self._classes[: problem.pool.size]
        counts = np.bincount(classes, problem.rules.ceiling > 0).astype(int)
        sizes = set(strata.units.levels[level].sizes)
        self._affordable = (
            len(acting) <= 1
            and not problem.spec.extra
            and units.noise is None
            and max(sizes) <= tuning.LARGEST_LISTED_BLOCK
            and problem.pool.size * max(sizes) <= tuning.MOST_LISTED_RUNS
            and len(counts) * len(sizes) <= tuning.MOST_LISTED_CLASSES
            and sum(size * math.comb(count + size - 1, size) for size in sizes for count in counts)
            <= tuning.MOST_LISTED_RUNS
        )

    def price(self, factor: Floats) -> Certificate:
        problem, units, level = self._relaxed.blocked, self._relaxed.strata.units, self._level
        factor, classes = (
            self._relaxed.strata.shares.parts(self._relaxed.strata_of(factor))[0, :-1],
            self._classes,
        )
        if not self._affordable or not factor.any():
            return Certificate(factor, 0.0)
        factor = normalised(problem, factor)
        rows, caps = problem.rows(np.arange(problem.pool.size)) @ factor, problem.rules.ceiling
        groups = [np.flatnonzero((classes == kind) & (caps > 0)) for kind in range(classes.max() + 1)]
        sizes, counts = np.unique(units.levels[level].sizes, return_counts=True)
        total, shares = 0.0, 1 - 1 / (1 + self._ratio * sizes)
        for size, share, count in zip(sizes, shares, counts, strict=True):
            scores = (_best_block(rows[group], caps[group], size, share) for group in groups if len(group))
            total += count * max(scores)
        # A score is the difference of two sums that may be far larger.
        total += EPSILON * (rows.shape[1] + sizes.max() ** 2) * units.k * float(np.sum(rows**2, axis=1).max())
        if not total > 0:
            return Certificate(factor, 0.0)
        return Certificate(*proven(problem, factor, total, problem.peaks))


def _best_block(rows: Floats, caps: Floats, size: int, share: float) -> float:
    """The blocks are built up a run at a time, with their candidates in order."""
    gram = rows @ rows.T if size > 1 else np.zeros((0, 0))
    lengths = np.sum(rows**2, axis=1)
    blocks: Integers = np.arange(len(rows))[:, None]
    squares, of_sum = lengths, lengths
    for _ in range(size - 1):
        last = blocks[:, -1]
        full = np.sum(blocks == last[:, None], axis=1) >= caps[last]
        parents, added = np.nonzero(np.arange(len(rows)) >= (last + full)[:, None])
        squares = squares[parents] + lengths[added]
        of_sum = of_sum[parents] + lengths[added] + 2 * gram[blocks[parents], added[:, None]].sum(axis=1)
        blocks = np.column_stack([blocks[parents], added])
    return float(np.max(squares - share * of_sum / size, initial=0))
