"""The units that runs are made on: how they are grouped, and what else sets them apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.errors import InputError, arg
from .._base.groups import connected, numbered, places_within
from .._base.machine import require_memory
from .._base.types import Floats, Integers, Mask
from . import tuning
from .blocks import Blocks, levels_of, require_nested
from .effects import Effects

# Covariates of unit length count as dependent once a combination of them is shorter than this.
COLLINEAR = 1e-13


@dataclass(frozen=True, eq=False)
class Units:
    """`levels` of blocks, of which none comes before one that holds it.

    `labels` has each unit's block at each level, numbered as they first appear. Without it the blocks take
    the units in turn. `covariates` are columns with fixed effects. The errors have the covariance
    diag(`noise`) + `spread` spreadᵀ, or else I.

    The `implied` levels were not stated. One holds every unit, if there is no other or for the covariates'
    constant. Another is where a factor is constant that is hard in crossed levels. The `pinned` one has the
    kinds of unit that a model tells apart, and its hard factors are their columns. Existing runs are in some
    blocks of the `shared` levels too.
    """

    levels: tuple[Blocks, ...]
    labels: Integers | None = None
    covariates: Floats | None = None
    noise: Floats | None = None
    spread: Floats | None = None
    implied: tuple[int, ...] = ()
    pinned: int | None = None
    shared: tuple[int, ...] = ()

    @classmethod
    def of(cls, given: Any) -> "Units | None":
        """From the keyword `blocks`, with sizes."""
        if not (levels := levels_of(given)):
            return None
        runs = max(sum(level.sizes) for level in levels)
        require_memory(200 * runs * len(levels), f"A layout of {runs:,} runs", "Use fewer or smaller blocks")
        for outer, inner in pairwise(levels):
            require_nested(outer, inner)
        return cls(levels)

    @classmethod
    def alike(cls, k: int) -> "Units":
        """So many that are independent."""
        return cls((Blocks([k], 0),))

    @property
    def k(self) -> int:
        return sum(self.levels[0].sizes)

    @property
    def depth(self) -> int:
        return len(self.levels)

    @property
    def stated(self) -> list[int]:
        return [level for level in range(self.depth) if level not in self.implied]

    @property
    def fixed(self) -> int | None:
        """The last level whose effects are fixed."""
        return max((at for at, level in enumerate(self.levels) if level.ratio == math.inf), default=None)

    @cached_property
    def fitted(self) -> list[int]:
        """The levels that a fit has: none with a ratio of 0, and none that holds fixed blocks."""
        fixed = [level.ratio == math.inf for level in self.levels]
        taken = np.tril(self.inside[:-1, :-1], -1)[fixed].sum(axis=0)
        return [at for at, level in enumerate(self.levels) if level.ratio and not taken[at]]

    @property
    def matters(self) -> bool:
        """Whether the units change a design's value, or limit its runs."""
        return self.noise is not None or any(level.ratio or level.hard for level in self.levels)

    @cached_property
    def blocks(self) -> Integers:
        """For each level, each unit's block."""
        if self.labels is not None:
            return self.labels
        return np.array([np.repeat(np.arange(len(level.sizes)), level.sizes) for level in self.levels])

    @cached_property
    def firsts(self) -> list[Integers]:
        """For each level, each block's first unit."""
        return [np.unique(blocks, return_index=True)[1] for blocks in self.blocks]

    @cached_property
    def inside(self) -> Mask:
        """Whether a level is, or lies within, one that is not after it. The last level is of single runs."""
        inside = np.tri(self.depth + 1, dtype=bool)
        for inner, outer in np.argwhere(np.tri(self.depth, k=-1)).tolist():
            inside[inner, outer] = self.first_change(inner, self.blocks[outer]) is None
        return inside

    @cached_property
    def nested(self) -> bool:
        """Whether there is nothing but nested blocks."""
        others = self.covariates is not None or self.noise is not None or self.pinned is not None
        return not (others or self.shared) and bool(self.inside.diagonal(-1).all())

    @cached_property
    def kinds(self) -> Integers:
        """Units of one kind differ in nothing but their blocks, and whom their errors go with."""
        parts = [np.zeros(self.k), *([] if self.covariates is None else self.covariates.T)]
        parts += [] if self.pinned is None else [self.blocks[self.pinned]]
        parts += [] if self.noise is None else [np.log(self.noise).round(12)]
        return numbered(*parts)

    @cached_property
    def cells(self) -> Integers:
        """Two runs of one cell can change places at no cost."""
        if self.spread is not None:
            return np.arange(self.k)
        return self.blocks[-1] if self.nested else numbered(*self.blocks, self.kinds)

    def sorting(self, *keys: Any) -> Integers:
        """The order that sorts the runs of each cell by these keys, the last first."""
        order = np.empty(self.k, dtype=np.int64)
        order[np.argsort(self.cells, kind="stable")] = np.lexsort([*keys, self.cells])
        return order

    @cached_property
    def effects(self) -> Effects:
        """The nests are the levels with most blocks that lie one within another, and are not shared."""
        levels = list(range(self.depth)) if self.nested else self.fitted
        counts, chains = [len(level.sizes) for level in self.levels], [list[int]()]
        for level in (level for level in levels if level not in self.shared):
            outer = [chain for chain in chains if not chain or self.inside[level, chain[-1]]]
            chains.append([*max(outer, key=lambda chain: sum(counts[at] for at in chain)), level])
        nests = max(chains, key=lambda chain: sum(counts[at] for at in chain))
        crossing = [level for level in levels if level not in nests]
        others = [(self.covariate_basis(), math.inf), (self.spread, 1.0)]
        panels = self._panels(levels, crossing)
        places = [places_within(panels[self.firsts[at]])[self.blocks[at]] for at in crossing]
        width = sum(int(own.max()) + 1 for own in places)
        width += sum(part.shape[1] for part, _ in others if part is not None)
        what = f"A layout of {self.k:,} units with {width:,} effects that cross its blocks"
        require_memory(80 * width * (self.k + width), what, "Split it into smaller ones")
        ratios = (self.levels[at].ratio for at in crossing)
        parts = [(np.eye(own.max() + 1)[own], ratio) for own, ratio in zip(places, ratios, strict=True)]
        parts += [(part, variance) for part, variance in others if part is not None]
        return Effects(
            self.blocks[nests],
            tuple(self.levels[level].ratio for level in nests),
            np.hstack([np.zeros((self.k, 0)), *(part for part, _ in parts)]),
            np.repeat([variance for _, variance in parts], [part.shape[1] for part, _ in parts]).astype(float)
            if parts
            else np.zeros(0),
            np.ones(self.k) if self.noise is None else self.noise,
            panels,
        )

    def _panels(self, levels: list[int], crossing: list[int]) -> Integers:
        """Each unit's, so that no block of these levels is in two. Small ones are put together."""
        joined = self.covariates is not None or self.spread is not None or self.shared
        if joined or sum(len(self.firsts[at]) for at in crossing) <= tuning.PANEL_EFFECTS:
            return np.zeros(self.k, dtype=np.int64)
        components = connected([self.blocks[at] for at in levels])
        count = components.max() + 1
        effects = sum(np.bincount(components[self.firsts[at]], minlength=count) for at in crossing)
        return numbered(((np.cumsum(effects) - effects) // tuning.PANEL_EFFECTS)[components])

    def covariate_basis(self) -> Floats | None:
        """Raw powers of a year are all but parallel, so they are made orthonormal."""
        if self.covariates is None:
            return None
        varying = self.covariates[:, np.ptp(self.covariates, axis=0) > 0]
        scaled = varying / np.abs(varying).max(axis=0)
        left, values, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
        return np.asarray(left[:, values > COLLINEAR * math.sqrt(self.k)])

    def as_fixed(self, levels: Sequence[int]) -> "Units":
        """With fixed effects for these levels and the covariates, and no others."""
        ratios = [math.inf if level in levels else 0 for level in range(self.depth)]
        return self.with_ratios(ratios, noise=None, spread=None, shared=())

    @cached_property
    def spent(self) -> int:
        """The degrees of freedom that its fixed effects take."""
        effects = self.as_fixed([at for at in self.fitted if self.levels[at].ratio == math.inf]).effects
        blocks = [
            len(starts) - 1 for starts, ratio in zip(effects.starts, effects.ratios, strict=True) if ratio
        ]
        return max(blocks, default=0) + sum(whitener.shape[1] for whitener in effects.whiteners)

    def independent(self, rows: Floats) -> Floats:
        return self.effects.independent(rows)

    def first_change(self, level: int, settings: Any) -> int | None:
        """The first run whose setting is not that of its block's first run."""
        changes = np.flatnonzero(settings != settings[self.firsts[level][self.blocks[level]]])
        return int(changes[0]) if len(changes) else None

    def labelled(self, labels: Any, **changes: Any) -> "Units":
        """The same levels, with other blocks."""
        blocks = np.array([numbered(level) for level in labels])
        pairs = zip(self.levels, blocks, strict=True)
        levels = tuple(replace(level, sizes=tuple(np.bincount(places).tolist())) for level, places in pairs)
        return replace(self, levels=levels, labels=blocks, **changes)

    def take(self, units: Integers) -> "Units":
        """Some of them. One that is taken twice stands for two readings of it."""
        parts = {name: getattr(self, name) for name in ("covariates", "noise", "spread")}
        taken = {name: part[units] for name, part in parts.items() if part is not None}
        return self.labelled(self.blocks[:, units], **taken)

    def only(self, levels: Sequence[int]) -> "Units":
        """With just these levels."""
        places = {level: place for place, level in enumerate(levels)}
        return replace(
            self,
            levels=tuple(self.levels[level] for level in levels),
            labels=self.blocks[list(levels)],
            implied=tuple(places[level] for level in self.implied if level in places),
            pinned=None if self.pinned is None else places.get(self.pinned),
            shared=tuple(places[level] for level in self.shared if level in places),
        )

    def with_ratios(self, ratios: Sequence[float], **changes: Any) -> "Units":
        pairs = zip(self.levels, ratios, strict=True)
        return replace(self, levels=tuple(replace(level, ratio=ratio) for level, ratio in pairs), **changes)

    def after(self, earlier: "Units") -> "Units":
        """With these before them, which have blocks of their own and independent errors."""
        labels = np.hstack([earlier.blocks, self.blocks + earlier.k])
        noise = None if self.noise is None else np.pad(self.noise, (earlier.k, 0), constant_values=1)
        spread = None if self.spread is None else np.pad(self.spread, ((earlier.k, 0), (0, 0)))
        return self.labelled(labels, noise=noise, spread=spread)

    def repeated(self, k: int) -> "Units":
        """The outermost blocks in turn, each with those inside it, until they hold k runs."""
        (turns, rest), every = divmod(k, self.k), self.effects.starts
        if rest not in every[0]:
            ends = turns * self.k + every[0]
            near = " or ".join(str(end) for end in (ends[ends < k][-1], ends[ends > k][0]) if end)
            raise InputError(
                f"Whole blocks like these cannot make up the size {k} in {arg('ks')}. Use {near} in its "
                f"place, or give {arg('blocks')} that make it up when they are taken in turn."
            )
        levels = zip(self.levels, (np.searchsorted(starts, rest) for starts in every), strict=True)
        return self.resized([level.sizes * turns + level.sizes[:more] for level, more in levels])

    def resized(self, sizes: Sequence[Sequence[int]]) -> "Units":
        """The same ratios and hard factors, with other sizes at each level."""
        levels = zip(sizes, self.levels, strict=True)
        return Units(tuple(Blocks(counts, level.ratio, level.hard) for counts, level in levels))
