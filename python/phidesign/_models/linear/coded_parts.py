"""The parts of a larger model's terms, each coded from −1 to 1 or by contrasts."""

from collections.abc import Hashable
from itertools import product

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.types import Floats
from ..._factors.extent import Extent
from .. import tuning
from .formula import Formula
from .larger import coded_monomial, monomial_labels
from .product_basis import helmert
from .terms import Part


class CodedMonomial:
    """A product of powers of factors, or a category, as a named model codes it."""

    def __init__(self, part: Part, extent: Extent) -> None:
        self._part, self._extent, self.labels = part, extent, monomial_labels(part, extent)

    def columns(self, settings: Floats, name: str) -> Floats:
        return coded_monomial(self._part, self._extent, settings)


class CodedFunction:
    """Any other part of a formula. Each of its columns goes from −1 to 1 over the factors' ranges. If it
    gives labels, it has contrasts among those that it gives there and at the `runs`."""

    def __init__(self, part: Part, formula: Formula, extent: Extent, runs: Floats) -> None:
        self._part, self._formula, self._levels = part, formula, dict[Hashable, int]()
        points = _with_corners(part, extent)
        entries = formula.entries_of(part, points, "every combination of its factors' settings")
        if entries.dtype == object:
            every = np.vstack([runs, points])
            every = every[np.unique(every[:, list(part.powers)], axis=0, return_index=True)[1]]
            levels = checks.distinct(
                formula.entries_of(part, every, "the runs")[:, 0], "A category's levels"
            )[0]
            self._levels = {level: place for place, level in enumerate(levels)}
            self.labels = [f"{part.name}[{level}]" for level in levels[1:]]
            return
        finite = np.ma.masked_invalid(entries)
        low, high = finite.min(axis=0).filled(0), finite.max(axis=0).filled(0)
        self._centres, self._scales = low / 2 + high / 2, np.where(high > low, high / 2 - low / 2, 1)
        # A column that never varies becomes the intercept, and so is seen to be in the model.
        self._centres -= high == low
        count = entries.shape[1]
        self.labels = [part.name + f"[{place + 1}]" * (count > 1) for place in range(count)]

    def columns(self, settings: Floats, name: str) -> Floats:
        entries = self._formula.entries_of(self._part, settings, name)
        if not self._levels:
            return np.asarray((entries - self._centres) / self._scales)
        labels, groups = checks.distinct(entries[:, 0], "A category's levels")
        for label in (label for label in labels if label not in self._levels):
            raise InputError(
                f"In {name}, {self._part.name} has the level {label!r:.60}, which no candidate has. Correct "
                "that row, or add it to the candidates."
            )
        return np.asarray(helmert(len(self._levels)).T[[self._levels[label] for label in labels]][groups])


def _with_corners(part: Part, extent: Extent) -> Floats:
    """Points from all over the ranges. A function of several factors often has its extremes at corners."""
    points = extent.scattered(tuning.LARGEST_GRID if len(part.powers) > 1 else 1)
    free = [place for place in part.powers if len(extent.group_of(place)) == 1]
    if not free or 2 ** len(free) > tuning.LARGEST_GRID:
        return points
    corners = np.resize(points, (2 ** len(free), points.shape[1]))
    corners[:, free] = list(product(*((extent.lows[place], extent.highs[place]) for place in free)))
    return np.vstack([points, corners])
