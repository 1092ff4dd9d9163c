"""How far each factor goes, as plain data."""

from dataclasses import dataclass

import numpy as np

from .._base.cached import cached_property
from .._base.types import Floats
from .tables.factors import Factor


@dataclass(frozen=True)
class Extent:
    """The `factors`, each with its sorted `levels`: all of them if they are few, and otherwise some from end
    to end. Each of the `mixtures` is the places of its components, and has some of its `blends` as rows.

    It is a `box` if each factor can be at either end, whatever the others are.
    """

    factors: tuple[Factor, ...]
    levels: tuple[Floats, ...]
    mixtures: tuple[tuple[int, ...], ...] = ()
    blends: tuple[Floats, ...] = ()
    box: bool = False

    @cached_property
    def lows(self) -> Floats:
        return np.array([levels[0] for levels in self.levels])

    @cached_property
    def highs(self) -> Floats:
        return np.array([levels[-1] for levels in self.levels])

    def group_of(self, place: int) -> tuple[int, ...]:
        """The factors that are set together with this one."""
        return next((members for members in self.mixtures if place in members), (place,))

    def settings_of(self, group: tuple[int, ...]) -> Floats:
        """A row for each of a group's settings."""
        return self.blends[self.mixtures.index(group)] if len(group) > 1 else self.levels[group[0]][:, None]

    def scattered(self, least: int) -> Floats:
        """At least so many points, in which each factor's levels are paired at random with the others'."""
        groups = {group: self.settings_of(group) for group in map(self.group_of, range(len(self.factors)))}
        count, rng = max([least, *map(len, groups.values())]), np.random.default_rng(0)
        points = np.empty((count, len(self.factors)))
        for group, settings in groups.items():
            points[:, group] = settings[rng.permutation(np.arange(count) % len(settings))]
        return points
