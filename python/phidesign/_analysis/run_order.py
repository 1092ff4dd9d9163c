"""The random order in which to make the runs. A block has one number, wherever it comes in that order."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Integers
from .._problem.blocks import Blocks
from .._problem.units import Units


def run_order(layout: Sequence[Blocks], k: int, seed: int, *, blocks_too: bool = True) -> Integers:
    rng = np.random.default_rng([seed, 1])
    if not layout:
        return rng.permutation(k)
    blocks = Units(tuple(layout)).blocks
    return _within(blocks, rng, runs_too=True) if blocks_too else np.lexsort([rng.permutation(k), blocks[-1]])


def block_order(layout: Units, seed: int) -> Integers:
    """The runs' places with the blocks in random order. Each block keeps the order of its runs."""
    return _within(layout.blocks, np.random.default_rng([seed, 5]), runs_too=False)


def _within(blocks: Integers, rng: np.random.Generator, *, runs_too: bool) -> Integers:
    """A random order, given each level's block of each run. A block changes places only with others of its
    shape in the same block above."""
    if not len(blocks):
        return rng.permutation(blocks.shape[1]) if runs_too else np.arange(blocks.shape[1])
    parts = np.split(np.arange(blocks.shape[1]), np.flatnonzero(np.diff(blocks[0])) + 1)
    shapes = [(blocks[:, part] - blocks[:, part[:1]]).tobytes() for part in parts]
    waiting: dict[bytes, list[Integers]] = {}
    for place in rng.permutation(len(parts)):
        waiting.setdefault(shapes[place], []).append(parts[place])
    chosen = [waiting[shape].pop() for shape in shapes]
    return np.concatenate([part[_within(blocks[1:, part], rng, runs_too=runs_too)] for part in chosen])
