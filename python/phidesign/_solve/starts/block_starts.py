"""Random designs that fill the blocks and keep to every rule. The search starts from them."""

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg
from ..._base.types import Floats, Integers
from ..._candidates.space import SpaceCandidates
from ..._problem.strata import Strata
from .. import tuning


def region_witness(strata: Strata, space: SpaceCandidates, rng: np.random.Generator) -> Floats:
    """Each block begins as copies of one point. Those inside it then take other settings, where they may."""
    layout, sample = strata.units, space.points
    points: Floats = sample[rng.integers(len(sample), size=layout.k)[layout.blocks[0]]]
    for level, blocks in enumerate([*layout.blocks[1:], np.arange(layout.k)], 1):
        donors = sample[rng.integers(len(sample), size=layout.k)[blocks]]
        trials = np.where(strata.factor_strata >= level, donors, points)
        points = np.where(space.region.contains(trials)[:, None], trials, points)
    return points


class ListFilling:
    """Gives each block, largest first, a class of candidates that has room for it."""

    def __init__(self, strata: Strata, room: Floats, rng: np.random.Generator) -> None:
        self._strata, self._layout, self._caps, self._rng = strata, strata.units, room, rng
        self._order = np.lexsort(strata.classes[::-1])
        self._classes = strata.classes[:, self._order]
        self._room, self._runs = room, np.zeros(self._layout.k, dtype=np.int64)
        self._tight = False

    def witnesses(self, count: int) -> list[Integers]:
        """One at least. If random choices fail, the classes that fit most tightly are tried."""
        found: list[Integers] = []
        for attempt in range(tuning.FILLING_ATTEMPTS):
            self._room, self._tight = self._caps[self._order], attempt >= count and attempt % 2 == 1
            if self._fill(0, slice(0, self._layout.k), slice(0, len(self._order))):
                found.append(self._order[self._runs])
            if found and attempt + 1 >= count:
                return found
        names = checks.some_of([name for own in self._strata.hard for name in own], 4)
        most = np.bincount(self._strata.classes[-1], self._caps).max()
        raise InputError(
            f"No way was found to fill the blocks with candidates that agree in {names}. No setting has room "
            f"for more than {most:.0f}, and each block takes all its runs from one. Pass "
            f"{arg('replicates', True)}, or use fewer or smaller blocks."
        )

    def _fill(self, level: int, runs: slice, members: slice) -> bool:
        """The runs of one block of the level above, from the sorted candidates of its class."""
        layout = self._layout
        if not any(self._strata.hard[level:]):
            return self._draw(runs, members)
        starts = layout.starts[level]
        blocks = self._rng.permutation(np.unique(layout.blocks[level, runs]))
        firsts = members.start + np.flatnonzero(np.diff(self._classes[level, members], prepend=-1))
        ends = np.append(firsts[1:], members.stop)
        room = np.add.reduceat(self._room[members], firsts - members.start)
        for block in sorted(blocks, key=lambda own: starts[own] - starts[own + 1]):
            own = slice(starts[block], starts[block + 1])
            options = self._rng.permutation(np.flatnonzero(room >= own.stop - own.start))
            options = options[np.argsort(room[options], kind="stable")] if self._tight else options
            for option in options[: tuning.CLASSES_TRIED]:
                before = self._room[(inside := slice(firsts[option], ends[option]))].copy()
                if self._fill(level + 1, own, inside):
                    room[option] -= own.stop - own.start
                    break
                self._room[inside] = before
            else:
                return False
        return True

    def _draw(self, runs: slice, members: slice) -> bool:
        room, count = self._room[members], runs.stop - runs.start
        ends = np.cumsum(np.minimum(room, count)).astype(np.int64)
        if ends[-1] < count:
            return False
        chosen = np.searchsorted(ends, self._rng.choice(ends[-1], count, replace=False), side="right")
        np.subtract.at(room, chosen, 1)
        self._runs[runs] = members.start + chosen
        return True
