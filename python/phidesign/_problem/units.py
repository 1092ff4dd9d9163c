"""How runs lie in nested blocks, and the information that they then give.

The runs' covariance is V = I + Σ ratio · Z Zᵀ over the levels, where Z says which block each run is in. Their
information Xᵀ V⁻¹ X is a sum over strata: of u uᵀ for the first, and of (u − ū)(u − ū)ᵀ for each level, where
ū is the mean of the run's block. Each run has its own share of each stratum, which weights those means too.
With one level the shares are 1 − ρ and ρ, for ρ = m · ratio / (1 + m · ratio) in a block of m runs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.bundles import flat, stacked
from .._base.cached import cached_property
from .._base.errors import InputError, InputTypeError
from .._base.machine import require_memory
from .._base.types import Floats, Integers
from .blocks import Blocks, sizes_as_argument


@dataclass(frozen=True)
class Units:
    """Nested `levels` of blocks, outermost first, that hold the same runs in order."""

    levels: tuple[Blocks, ...]

    @classmethod
    def of(cls, given: Any) -> "Units | None":
        """From the keyword `blocks`."""
        if given is None:
            return None
        levels = tuple(given) if isinstance(given, list | tuple) else (given,)
        if not levels or not all(isinstance(own, Blocks) for own in levels):
            raise InputTypeError(
                "blocks must be a phidesign.Blocks, as in blocks=Blocks([4] * 7), or a list of them to nest "
                f"them; got {given!r:.60}."
            )
        runs = max(sum(own.sizes) for own in levels)
        require_memory(200 * runs * len(levels), f"A layout of {runs:,} runs", "Use fewer or smaller blocks")
        for outer, inner in pairwise(levels):
            _require_nested(outer, inner)
        return cls(levels)

    @property
    def k(self) -> int:
        return sum(self.levels[0].sizes)

    @property
    def depth(self) -> int:
        return len(self.levels)

    @property
    def fixed(self) -> int | None:
        """The innermost level whose effects are fixed. They take in those of every level above it."""
        return max((place for place, own in enumerate(self.levels) if own.ratio == math.inf), default=None)

    @property
    def matters(self) -> bool:
        """Whether a design's blocks change its value, or limit its runs."""
        return any(own.ratio or own.hard for own in self.levels)

    @cached_property
    def starts(self) -> list[Integers]:
        """For each level, each block's first run, and then k."""
        return [np.cumsum([0, *own.sizes]) for own in self.levels]

    @cached_property
    def blocks(self) -> Integers:
        """For each level, each run's block."""
        return np.array([np.repeat(np.arange(len(own.sizes)), own.sizes) for own in self.levels])

    @property
    def shares(self) -> Floats:
        """For each run, its share of each stratum. They sum to 1."""
        return self._absorbed[0]

    @property
    def loadings(self) -> Floats:
        """For each level, the w for which V⁻¹ = I − Σ w wᵀ, when each block has its own runs' part of it."""
        return self._absorbed[1]

    @cached_property
    def _ratios(self) -> list[float]:
        """Levels with the same blocks are one. The innermost, where all their hard factors are constant, has
        the sum of their ratios."""
        ratios = [level.ratio for level in self.levels]
        for place, (outer, inner) in enumerate(pairwise(self.levels)):
            if outer.sizes == inner.sizes:
                ratios[place : place + 2] = 0, ratios[place] + ratios[place + 1]
        return ratios

    @cached_property
    def _absorbed(self) -> tuple[Floats, Floats]:
        """From the inside out, each block takes its part ρ of the weight that its runs have left."""
        left = np.ones(self.k)
        shares, loadings = np.zeros((self.k, self.depth + 1)), np.zeros((self.depth, self.k))
        for level in reversed(range(self.depth)):
            ratio, blocks = self._ratios[level], self.blocks[level]
            total = np.bincount(blocks, left)[blocks]
            if ratio and left.any():
                part = 1 / (1 + 1 / (ratio * total)) if ratio > 1e-100 else ratio * total
                shares[:, level + 1], loadings[level] = left * part, left * np.sqrt(part / total)
                left = left / (1 + ratio * total)
        shares[:, 0] = left
        return shares, loadings

    def independent(self, rows: Floats) -> Floats:
        """Rows that would give the same information as these runs, if they were in no blocks.

        Runs are k x d. Or they are laid out as bundles, and then each row ends with its loading t: how much
        it changes with its block's effect. From the inside out, a block with T = Σ t² and the mean m = Σ t u
        / T leaves the rows u − t m, and hands the row (m, 1) / √(1/T + ratio) to the block around it.
        """
        table = np.column_stack([rows, np.ones(self.k)]) if rows.ndim == 2 else flat(rows)
        runs, parts = np.arange(table.shape[-2]) // (table.shape[-2] // self.k), []
        for level, blocks, starts in reversed(list(zip(self.levels, self.blocks, self.starts, strict=True))):
            if not level.ratio:
                continue
            owners, firsts, loadings = blocks[runs], np.searchsorted(runs, starts[:-1]), table[..., -1:]
            totals = np.maximum(np.add.reduceat(loadings**2, firsts, axis=-2), 1e-300)
            means = np.add.reduceat(loadings * table, firsts, axis=-2) / totals
            # After this second step, what is constant in a block cancels exactly.
            means += (
                np.add.reduceat(loadings * (table - loadings * means[..., owners, :]), firsts, axis=-2)
                / totals
            )
            parts.append(table - loadings * means[..., owners, :])
            if level.ratio == math.inf:
                return stacked(*parts)[..., :-1]
            table, runs = means / np.sqrt(1 / totals + level.ratio), starts[:-1]
        return stacked(*parts, table)[..., :-1]

    def first_change(self, level: int, settings: Any) -> int | None:
        """The first run whose setting is not that of its block's first run."""
        changes = np.flatnonzero(settings != settings[self.starts[level][self.blocks[level]]])
        return int(changes[0]) if len(changes) else None

    def resized(self, sizes: Sequence[Sequence[int]]) -> "Units":
        """The same ratios and hard factors, with other sizes at each level."""
        levels = zip(sizes, self.levels, strict=True)
        return Units(tuple(Blocks(own, level.ratio, level.hard) for own, level in levels))


def _require_nested(outer: Blocks, inner: Blocks) -> None:
    ends, total = np.cumsum(outer.sizes), sum(inner.sizes)
    cut = np.flatnonzero(~np.isin(ends, np.cumsum(inner.sizes)))
    if total == ends[-1] and not len(cut):
        return
    cause = f"the outer ones hold {ends[-1]} runs and the inner ones {total}"
    if total == ends[-1]:
        cause = f"an inner one lies across the end of outer block {cut[0]} (counting from 0)"
    size = max(inner.sizes) if ends[-1] % len(inner.sizes) else int(ends[-1]) // len(inner.sizes)
    fitting = [part for own in outer.sizes for part in [size] * (own // size) + [own % size] if part]
    if set(outer.sizes) == {total}:
        fitting = list(inner.sizes) * len(outer.sizes)
    cure = f"List every inner block, to fill the outer ones in turn, as in {sizes_as_argument(fitting)}"
    if total == ends[-1] and np.isin(np.cumsum(inner.sizes), ends).all():
        cure = "Put the larger blocks first"
    raise InputError(f"The blocks do not nest: {cause}. {cure}.")
