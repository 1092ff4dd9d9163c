"""The bound from scoring every block that there could be, where they are few enough to list.

A block of m rows v = Lᵀu scores Σ |v|² − ρ |Σ v|² / m, which is just its part of <L Lᵀ, Y>. The strata's
scores also allow for fractions of runs, which can lose less to a block's mean than whole runs must.
"""

import math

import numpy as np

from ..._base.call import Call
from ..._base.types import EPSILON, Floats, Integers
from ..._problem.problem import Problem
from ..._problem.strata import Strata
from .. import tuning
from ..certificate import proven
from ..strata import ByStrata


class ByWholeBlocks:
    """For blocks from a list, if only one level has effects, with the strata's L.

    Caps count only within a block.
    """

    argument = "whole blocks"

    def __init__(self, problem: Problem, strata: Strata, prover: ByStrata) -> None:
        self._problem, self._strata, self._prover = problem, strata, prover
        self._factor: Floats | None = None
        self._bound = 0.0
        acting = np.flatnonzero(strata.mean_shares[1:])
        self._level = level = int(acting[0]) if len(acting) else strata.units.depth - 1
        counts = np.bincount(strata.classes[level], problem.rules.ceiling > 0).astype(int)
        sizes = set(strata.units.levels[level].sizes)
        self._affordable = (
            len(acting) <= 1
            and max(sizes) <= tuning.LARGEST_LISTED_BLOCK
            and problem.pool.size * max(sizes) <= tuning.MOST_LISTED_RUNS
            and len(counts) * len(sizes) <= tuning.MOST_LISTED_CLASSES
            and sum(size * math.comb(count + size - 1, size) for size in sizes for count in counts)
            <= tuning.MOST_LISTED_RUNS
        )

    def bound(self, value: float, call: Call) -> float:
        certificate = self._prover.certificate
        if self._affordable and certificate.bound and certificate.factor is not self._factor:
            self._factor = certificate.factor
            self._bound = max(self._bound, self._prove(certificate.factor))
        return self._bound

    def _prove(self, factor: Floats) -> float:
        problem, layout, level = self._problem, self._strata.units, self._level
        classes = self._strata.classes[level]
        rows, caps = problem.rows(np.arange(problem.pool.size)) @ factor, problem.rules.ceiling
        groups = [np.flatnonzero((classes == own) & (caps > 0)) for own in range(classes.max() + 1)]
        sizes, firsts, counts = np.unique(layout.levels[level].sizes, return_index=True, return_counts=True)
        total, shares = 0.0, layout.shares[layout.starts[level][firsts], level + 1]
        for size, share, count in zip(sizes, shares, counts, strict=True):
            total += count * max(_best_block(rows[own], caps[own], size, share) for own in groups if len(own))
        # A score is the difference of two sums that may be far larger.
        total += (
            EPSILON * (rows.shape[1] + sizes.max() ** 2) * layout.k * float(np.sum(rows**2, axis=1).max())
        )
        return proven(problem, factor, total, problem.peaks)[1] if total > 0 else 0.0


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
