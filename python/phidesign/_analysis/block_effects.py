"""The effects of nested blocks on a GLM's predictor, which have the covariance K = Σ ratio · Z Zᵀ."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import Floats, Integers
from . import tuning


class BlockEffects:
    """For rows in the order of their blocks, which have these `labels` at each level, outermost first."""

    def __init__(self, labels: Integers, ratios: Sequence[float]) -> None:
        firsts = [np.flatnonzero(np.diff(blocks, prepend=-1)) for blocks in labels]
        self._levels, self._count = list(zip(firsts, labels, ratios, strict=True)), labels.shape[1]
        self.reach = tuning.FARTHEST_BLOCK * math.sqrt(sum(ratio for ratio in ratios if ratio < math.inf))

    def drawn(self, rng: np.random.Generator, count: int) -> Floats:
        """So many draws of each row's effect, up to the `reach`. Those of fixed blocks are 0."""
        effects = np.zeros((count, self._count))
        for firsts, blocks, ratio in self._levels:
            if ratio < math.inf:
                effects += rng.normal(0, math.sqrt(ratio), (count, len(firsts)))[:, blocks]
        return effects.clip(-self.reach, self.reach)

    def absorbed(self, weights: Floats, tables: Floats) -> tuple[Floats, Floats]:
        """For each row of weights W and each row c of its table: (I + W K)⁻¹ c, which the blocks leave, and K
        times that, which they take. It is Woodbury's formula for each level, from the inside out."""
        taken, kept, weights = np.zeros((1, *tables.shape[1:])), np.ones(1), weights[:, None]
        for firsts, blocks, ratio in reversed(self._levels):
            totals = np.add.reduceat(weights * kept, firsts, axis=2)
            shares = kept * (np.add.reduceat(tables, firsts, axis=2) / (1 / ratio + totals))[..., blocks]
            tables, taken = tables - weights * shares, taken + shares
            kept = kept / (1 + ratio * totals[..., blocks])
        return tables, taken
