"""The effects of the units on a GLM's predictor, which have the covariance K = Σ ratio · Z Zᵀ."""

import math
from itertools import pairwise, starmap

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
        self.crossed, self._variances = effects.columns.shape[1], effects.variances
        groupings = (effects.panels, *effects.nests[nests])
        labels = [(own + (own.max() + 1) * np.arange(copies)[:, None]).ravel() for own in groupings]
        labels[0] *= self.crossed > 0
        own = np.tile(np.column_stack([effects.columns, experiment.rows, effects.noise]), (copies, 1))
        table, self.counts = np.unique(np.column_stack([*labels, own]), axis=0, return_counts=True)
        self._count, self.noise = len(table), table[:, -1]
        blocks, self._columns, self.rows = np.hsplit(table[:, :-1], np.cumsum([len(labels), self.crossed]))
        new = np.diff(blocks.T, prepend=-1) != 0
        self._panels = list(starmap(slice, pairwise([*np.flatnonzero(new[0]), len(table)])))
        ratios = (effects.ratios[at] for at in nests)
        self._levels = list(
            zip(map(np.flatnonzero, new[1:]), new[1:].cumsum(axis=1) - 1, ratios, strict=True)
        )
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
        for panel in self._panels if self._deviations.any() else ():
            effects[:, panel] += (
                rng.normal(0, self._deviations, (count, self.crossed)) @ self._columns[panel].T
            )
        return effects.clip(-self.reach, self.reach)

    def absorbed(self, weights: Floats, tables: Floats) -> tuple[Floats, Floats]:
        """For each row of weights W and each row c of its table: (I + W K)⁻¹ c, which the blocks leave, and K
        times that, which they take. It is Woodbury's formula for each nested level, from the inside out, and
        then for all the other effects of each panel together."""
        left, taken = self._in_nests(weights, tables)
        if not self.crossed:
            return left, taken
        columns, part = self._in_nests(weights, weights[:, None] * self._columns.T)
        apart, lefts, takens = self._columns.T - part, [], []
        for panel in self._panels:
            own = self._columns[panel]
            # The faint prior is for fixed effects that others determine.
            priors = 1 / self._variances + 1e-10 * (weights[:, panel] @ own**2) + 1e-290
            among = columns[..., panel] @ own + priors[:, None] * np.eye(self.crossed)
            effects = np.linalg.solve(among, (left[..., panel] @ own).mT).mT
            lefts.append(effects @ columns[..., panel])
            takens.append(effects @ apart[..., panel])
        return left - np.concatenate(lefts, axis=-1), taken + np.concatenate(takens, axis=-1)

    def _in_nests(self, weights: Floats, tables: Floats) -> tuple[Floats, Floats]:
        taken, kept, weights = np.zeros((1, *tables.shape[1:])), np.ones(1), weights[:, None]
        for firsts, blocks, ratio in reversed(self._levels):
            totals = np.add.reduceat(weights * kept, firsts, axis=2)
            shares = kept * (np.add.reduceat(tables, firsts, axis=2) / (1 / ratio + totals))[..., blocks]
            tables, taken = tables - weights * shares, taken + shares
            kept = kept / (1 + ratio * totals[..., blocks])
        return tables, taken
