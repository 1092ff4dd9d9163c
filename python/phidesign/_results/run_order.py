"""The random order in which to make the runs. A block has one number, wherever it comes in that order."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Integers
from .graded import Graded


def order_seed(design: Graded, rng: Any) -> int | None:
    """There is none for a sheet that came back, which keeps its order. With none from the caller or the
    search, the last digits of the time that was taken are as random."""
    if rng is None and design._sheet:
        return None
    if rng is None:
        return int(np.float64(design.seconds).view(np.uint64)) % 10**9 if design.seed is None else design.seed
    seeds = checks.Seeds.of(rng)
    return seeds.drawn % 10**9 if seeds.stated is None else seeds.stated


def shuffled(design: Graded, seed: int) -> Integers:
    """The runs' places. The search has drawn the order of the blocks for the design's own seed."""
    blocks, rng = design._plot_data.blocks, np.random.default_rng([seed, 1])
    if blocks is None:
        return rng.permutation(len(design.indices))
    if design._plot_data.as_run and seed == order_seed(design, None):
        return np.lexsort([rng.permutation(len(design.indices)), blocks[-1]])
    return random_order(blocks, rng, runs_too=True)


def random_order(blocks: Integers, rng: np.random.Generator, *, runs_too: bool) -> Integers:
    """From each level's block of each run. A block changes places only with others of its shape in the same
    block above."""
    if not len(blocks):
        return rng.permutation(blocks.shape[1]) if runs_too else np.arange(blocks.shape[1])
    parts = np.split(np.arange(blocks.shape[1]), np.flatnonzero(np.diff(blocks[0])) + 1)
    shapes = [(blocks[:, part] - blocks[:, part[:1]]).tobytes() for part in parts]
    waiting: dict[bytes, list[Integers]] = {}
    for place in rng.permutation(len(parts)):
        waiting.setdefault(shapes[place], []).append(parts[place])
    chosen = [waiting[shape].pop() for shape in shapes]
    return np.concatenate([part[random_order(blocks[1:, part], rng, runs_too=runs_too)] for part in chosen])
