"""The effects of the units on a GLM's predictor, which have the covariance K = Σ ratio · Z Zᵀ."""

import math

import numpy as np

from .._base.types import Floats
from .._problem.units import Units
from . import tuning
from .experiment import Experiment


class BlockEffects:
    """For so many copies of an experiment, each with effects of its own. Readings that are alike in all are
    one of the `rows`, which have their `counts` and their `noise`. Some effects may be `crossed`."""

    def __init__(self, experiment: Experiment, copies: int) -> None:
        effects = (experiment.units or Units.alike(len(experiment.rows))).effects
        inner = max((at for at, ratio in enumerate(effects.ratios) if ratio == math.inf), default=0)
        nests = [at for at, ratio in enumerate(effects.ratios) if ratio and at >= inner]
        labels = [
            (effects.nests[at] + (effects.nests[at].max() + 1) * np.arange(copies)[:, None]).ravel()
            for at in nests
        ]
        columns, own = (
            np.kron(np.eye(copies), effects.columns),
            np.column_stack([experiment.rows, effects.noise]),
        )
        table, self.counts = np.unique(
            np.column_stack([*labels, columns, np.tile(own, (copies, 1))]), axis=0, return_counts=True
        )
        self.crossed, self._count, self.noise = columns.shape[1], len(table), table[:, -1]
        blocks, self._columns, self.rows = np.hsplit(table[:, :-1], np.cumsum([len(nests), self.crossed]))
        new = np.diff(blocks.T, prepend=-1) != 0
        ratios = (effects.ratios[at] for at in nests)
        self._levels = list(zip(map(np.flatnonzero, new), new.cumsum(axis=1) - 1, ratios, strict=True))
        self._variances = np.tile(effects.variances, copies)
        self._deviations = np.sqrt(np.where(self._variances < math.inf, self._variances, 0))
        spread = float(np.max(self._columns**2 @ self._deviations**2))
        self.reach = tuning.FARTHEST_BLOCK * math.sqrt(
            spread + sum(ratio for _, _, ratio in self._levels if ratio < math.inf)
        )

    def drawn(self, rng: np.random.Generator, count: int) -> Floats:
        """So many draws of each row's effect, up to the `reach`. Those of fixed blocks are 0."""
        effects = np.zeros((count, self._count))
        for firsts, blocks, ratio in self._levels:
            if ratio < math.inf:
                effects += rng.normal(0, math.sqrt(ratio), (count, len(firsts)))[:, blocks]
        if self._deviations.any():
            effects += rng.normal(0, self._deviations, (count, self.crossed)) @ self._columns.T
        return effects.clip(-self.reach, self.reach)

    def absorbed(self, weights: Floats, tables: Floats) -> tuple[Floats, Floats]:
        """For each row of weights W and each row c of its table: (I + W K)⁻¹ c, which the blocks leave, and K
        times that, which they take. It is Woodbury's formula for each nested level, from the inside out, and
        then for all the other effects together."""
        left, taken = self._in_nests(weights, tables)
        if not self.crossed:
            return left, taken
        columns, part = self._in_nests(weights, weights[:, None] * self._columns.T)
        # The faint prior is for fixed effects that others determine.
        priors = 1 / self._variances + 1e-10 * (weights @ self._columns**2) + 1e-290
        among = columns @ self._columns + priors[:, None] * np.eye(self.crossed)
        effects = np.linalg.solve(among, (left @ self._columns).mT).mT
        return left - effects @ columns, taken + effects @ (self._columns.T - part)

    def _in_nests(self, weights: Floats, tables: Floats) -> tuple[Floats, Floats]:
        taken, kept, weights = np.zeros((1, *tables.shape[1:])), np.ones(1), weights[:, None]
        for firsts, blocks, ratio in reversed(self._levels):
            totals = np.add.reduceat(weights * kept, firsts, axis=2)
            shares = kept * (np.add.reduceat(tables, firsts, axis=2) / (1 / ratio + totals))[..., blocks]
            tables, taken = tables - weights * shares, taken + shares
            kept = kept / (1 + ratio * totals[..., blocks])
        return tables, taken
