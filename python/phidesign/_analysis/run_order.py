"""The random order in which to make the runs. A block has one number, wherever it comes in that order."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Integers
from .._problem.blocks import Blocks
from .._problem.shuffles import shuffled_blocks
from .._problem.units import Units


def run_order(layout: Sequence[Blocks], k: int, seed: int, *, blocks_too: bool = True) -> Integers:
    rng = np.random.default_rng([seed, 1])
    if not layout:
        return rng.permutation(k)
    blocks = Units(tuple(layout)).blocks
    return (
        shuffled_blocks(blocks, rng, runs_too=True)
        if blocks_too
        else np.lexsort([rng.permutation(k), blocks[-1]])
    )
