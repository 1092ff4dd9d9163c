"""Budgets and quotas over a region that is not listed."""

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from .._factors.regions.region import Region


class RegionForm(NamedTuple):
    """A run in a region adds its cell's amount, plus `slopes` · point, to the total of its cell's group.

    A cell is a setting of some factors that have levels. Its number is the sum of the `strides` times those
    levels' places. A quota's groups have `labels`.
    """

    region: Region
    strides: Integers
    groups: Integers
    amounts: Floats
    slopes: Floats
    labels: tuple[Any, ...] = ()

    def at(self, points: Floats) -> tuple[Integers, Floats]:
        """Each point's group, and its amount."""
        cells = np.zeros(len(points), dtype=np.int64)
        for factor in np.flatnonzero(self.strides):
            cells += self.strides[factor] * self.region.axes[factor].places(points[:, factor])
        return self.groups[cells], self.amounts[cells] + points @ self.slopes

    def gives(self, points: Floats, values: Any) -> bool:
        """Whether these are the points' labels, or else their amounts."""
        (groups, amounts), values = self.at(points), np.broadcast_to(values, len(points))
        if self.labels:
            return [self.labels[group] for group in groups] == list(values)
        return np.allclose(values.astype(float), amounts, 0, 1e-9 * np.abs(amounts).max())

    @property
    def span(self) -> tuple[float, float]:
        """No point of the factors' ranges has an amount outside these."""
        ends = self.slopes * np.array([self.region.lows, self.region.highs])
        least, most = ends.min(axis=0).sum(), ends.max(axis=0).sum()
        return float(self.amounts.min() + least), float(self.amounts.max() + most)
