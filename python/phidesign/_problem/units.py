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
from .._base.errors import InputError, InputTypeError, arg
from .._base.machine import require_memory
from .._base.types import EPSILON, Floats, Integers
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
        if not levels or not all(isinstance(level, Blocks) for level in levels):
            raise InputTypeError(
                f"{arg('blocks')} must be a phidesign.Blocks, as in blocks=Blocks([4] * 7), or a list "
                f"of them to nest them; got {given!r:.60}."
            )
        runs = max(sum(level.sizes) for level in levels)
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
        return max((at for at, level in enumerate(self.levels) if level.ratio == math.inf), default=None)

    @property
    def matters(self) -> bool:
        """Whether a design's blocks change its value, or limit its runs."""
        return any(level.ratio or level.hard for level in self.levels)

    @cached_property
    def starts(self) -> list[Integers]:
        """For each level, each block's first run, and then k."""
        return [np.cumsum([0, *level.sizes]) for level in self.levels]

    @cached_property
    def blocks(self) -> Integers:
        """For each level, each run's block."""
        return np.array([np.repeat(np.arange(len(level.sizes)), level.sizes) for level in self.levels])

    @property
    def shares(self) -> Floats:
        """For each run, its share of each stratum. They sum to 1."""
        return self._absorbed[0]

    @property
    def loadings(self) -> Floats:
        """For each level, the w for which V⁻¹ = I − Σ w wᵀ, when each block has its own runs' part of it."""
        return self._absorbed[1]

    @cached_property
    def ratios(self) -> list[float]:
        """Levels with the same blocks are one: the innermost, which has the sum of their ratios."""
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
            ratio, blocks = self.ratios[level], self.blocks[level]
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
        for level, starts in reversed(list(zip(self.levels, self.starts, strict=True))):
            if not level.ratio:
                continue
            residuals, means, totals = centred(table, np.searchsorted(runs, starts[:-1]))
            parts.append(residuals)
            if level.ratio == math.inf:
                return stacked(*parts)[..., :-1]
            table, runs = means / np.sqrt(1 / totals + level.ratio), starts[:-1]
        return stacked(*parts, table)[..., :-1]

    def first_change(self, level: int, settings: Any) -> int | None:
        """The first run whose setting is not that of its block's first run."""
        changes = np.flatnonzero(settings != settings[self.starts[level][self.blocks[level]]])
        return int(changes[0]) if len(changes) else None

    def shuffled(self, seed: int) -> Integers:
        """The runs' places with the blocks in random order. Each block keeps the order of its runs."""
        return shuffled_blocks(self.blocks, np.random.default_rng([seed, 5]), runs_too=False)

    def repeated(self, k: int) -> "Units":
        """The outermost blocks in turn, each with those inside it, until they hold k runs."""
        turns, rest = divmod(k, self.k)
        if rest not in self.starts[0]:
            ends = turns * self.k + self.starts[0]
            near = " or ".join(str(end) for end in (ends[ends < k][-1], ends[ends > k][0]) if end)
            raise InputError(
                f"Whole blocks like these cannot make up the size {k} in {arg('ks')}. Use {near} in its "
                f"place, or give {arg('blocks')} that make it up when they are taken in turn."
            )
        levels = zip(self.levels, (np.searchsorted(starts, rest) for starts in self.starts), strict=True)
        return self.resized([level.sizes * turns + level.sizes[:more] for level, more in levels])

    def resized(self, sizes: Sequence[Sequence[int]]) -> "Units":
        """The same ratios and hard factors, with other sizes at each level."""
        levels = zip(sizes, self.levels, strict=True)
        return Units(tuple(Blocks(counts, level.ratio, level.hard) for counts, level in levels))


def centred(table: Floats, firsts: Integers) -> tuple[Floats, Floats, Floats]:
    """For rows (u, t) in groups that begin at these: the rows u − t m, and each group's (m, 1) and T."""
    loadings, owners = table[..., -1:], np.searchsorted(firsts, np.arange(table.shape[-2]), "right") - 1
    totals = np.maximum(np.add.reduceat(loadings**2, firsts, axis=-2), 1e-300)
    means, residuals = np.zeros(1), table
    # After the second step, what is constant in a group has cancelled to its last digit or so.
    for _ in range(2):
        means = means + np.add.reduceat(loadings * residuals, firsts, axis=-2) / totals
        residuals = table - loadings * means[..., owners, :]
    return np.where(np.abs(residuals) > 8 * EPSILON * np.abs(table), residuals, 0), means, totals


def shuffled_blocks(blocks: Integers, rng: np.random.Generator, *, runs_too: bool) -> Integers:
    """A random order of runs in `blocks`. A block moves only among others of its shape in the one above."""
    if not len(blocks):
        return rng.permutation(blocks.shape[1]) if runs_too else np.arange(blocks.shape[1])
    parts = np.split(np.arange(blocks.shape[1]), np.flatnonzero(np.diff(blocks[0])) + 1)
    shapes = [(blocks[:, part] - blocks[:, part[:1]]).tobytes() for part in parts]
    waiting: dict[bytes, list[Integers]] = {}
    for place in rng.permutation(len(parts)):
        waiting.setdefault(shapes[place], []).append(parts[place])
    chosen = [waiting[shape].pop() for shape in shapes]
    inside = [part[shuffled_blocks(blocks[1:, part], rng, runs_too=runs_too)] for part in chosen]
    return np.concatenate(inside)


def _require_nested(outer: Blocks, inner: Blocks) -> None:
    ends, total = np.cumsum(outer.sizes), sum(inner.sizes)
    cut = np.flatnonzero(~np.isin(ends, np.cumsum(inner.sizes)))
    if total == ends[-1] and not len(cut):
        return
    cause = f"the outer ones hold {ends[-1]} runs and the inner ones {total}"
    if total == ends[-1]:
        cause = f"an inner one lies across the end of outer block {cut[0]} (counting from 0)"
    size = max(inner.sizes) if ends[-1] % len(inner.sizes) else int(ends[-1]) // len(inner.sizes)
    fitting = [part for held in outer.sizes for part in [size] * (held // size) + [held % size] if part]
    if set(outer.sizes) == {total}:
        fitting = list(inner.sizes) * len(outer.sizes)
    cure = f"List every inner block, to fill the outer ones in turn, as in {sizes_as_argument(fitting)}"
    if total == ends[-1] and np.isin(np.cumsum(inner.sizes), ends).all():
        cure = "Put the larger blocks first"
    raise InputError(f"The blocks do not nest: {cause}. {cure}.")
