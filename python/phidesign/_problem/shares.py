"""The strata of the bound: sums of squares that exceed the information, and have one part for each unit.

A centre c is any vector that is constant in the blocks of its level. A stratum adds up a run's row u and the
centres, as its row of the `pattern` says. The information is at most the sum of those rows' outer products,
each times the unit's share of the stratum.

In nested blocks the strata are u, and u + c for each level. With one level the shares are 1 − ρ and ρ, for
ρ = m · ratio / (1 + m · ratio) in a block of m runs.

Otherwise they follow Henderson's equations: u + Σ c, and each c alone with the share 1 / (m · ratio). A
covariance C, whose units have the own variances n, adds one more centre. It moves each unit by g c, for
g = 1 − n C⁻¹ 1, and costs Σ g (1 − g) / n of c cᵀ. A unit's square is split between the least and the
largest g, so that the strata are few.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .units import Units


class Shares(NamedTuple):
    """`pattern` has a column for u, one for each level, and one for any covariance. Its first rows make a
    regular square. `shares` has a row for each unit."""

    pattern: Floats
    shares: Floats

    @classmethod
    def of(cls, units: Units) -> "Shares":
        pattern = np.eye(units.depth + 1)
        if units.nested:
            pattern[:, 0] = 1
            return cls(pattern, units.effects.absorbed[0])
        shares = np.zeros((units.k, units.depth + 1))
        shares[:, 0] = 1 / units.effects.noise
        for level in bounding_levels(units):
            ratio, sizes = units.levels[level].ratio, np.array(units.levels[level].sizes)
            split = any(units.levels[outer].hard for outer in np.flatnonzero(units.inside[level]))
            pattern[0, level + 1] = 1
            shares[:, level + 1] = 1 / (ratio * (sizes[units.blocks[level]] if split else sizes.mean()))
        return cls(pattern, shares) if units.spread is None else cls(pattern, shares)._with_covariance(units)

    def _with_covariance(self, units: Units) -> "Shares":
        weights = self.shares[:, 0]
        assert units.spread is not None
        covariance = units.spread @ units.spread.T + np.diag(1 / weights)
        # For any a, the effects spreadᵀ a move the units by g and cost their own square.
        effects = units.spread.T @ np.linalg.solve(covariance, np.ones(units.k))
        moves = units.spread @ effects
        low, high = moves.min(), moves.max()
        parts = (moves - low) / (high - low) if high - low > 1e-9 else np.zeros(units.k)
        cost = effects @ effects - weights @ ((moves - low) * (high - moves)) * parts.any()
        pattern = np.pad(self.pattern, ((0, 2), (0, 1)))
        pattern[-1], pattern[-2, -1] = pattern[0], 1
        pattern[[0, -1], -1] = low, high
        # A little more of u + Σ c and of c covers the rounding in g, and any spread of it that was passed
        # over.
        own = np.full(units.k, max(cost, 0) / units.k + 1e-8 * weights.max())
        more = weights * (1 + 1e-9)
        return Shares(pattern, np.column_stack([more * (1 - parts), self.shares[:, 1:], own, more * parts]))

    def parts(self, factors: Floats) -> Floats:
        """From what each stratum makes of a row, to that of u and of each centre."""
        count = self.pattern.shape[1]
        return np.asarray(np.tensordot(np.linalg.inv(self.pattern[:count]), factors[:count], 1))


def bounding_levels(units: Units) -> list[int]:
    """To drop a level can only raise the information. Those go that are shared, or are all but 0."""
    noise = float(units.effects.noise.min())
    fitted = (level for level in units.fitted if level not in units.shared)
    return [level for level in fitted if units.levels[level].ratio * units.k > 1e-8 * noise]
