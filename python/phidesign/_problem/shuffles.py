"""Random orders of the runs that leave a design's value as it is."""

import numpy as np

from .._base.groups import numbered
from .._base.types import Integers
from .units import Units


def shuffled_blocks(blocks: Integers, rng: np.random.Generator, *, runs_too: bool) -> Integers:
    """A random order of runs in nested `blocks` that lie in turn. A block moves only among others of its
    shape in the one above."""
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


def reassigned(units: Units, rng: np.random.Generator) -> Integers:
    """For each unit, the one whose run it takes. Whole blocks change places, and then single runs.

    Two blocks may do so if their units pair off: each pair of one kind and in the same blocks of other
    levels, and with the blocks inside the two in the same pattern. Any covariance must stay as it is.
    """
    order, spread = np.arange(units.k), units.spread
    covariance = None if spread is None else spread @ spread.T
    for level, blocks in enumerate([*units.blocks, np.arange(units.k)]):
        if level in (*units.shared, units.pinned):
            continue
        moving = units.inside[:-1, level].copy()
        moving[[*units.shared, *([] if units.pinned is None else [units.pinned])]] = False
        places = numbered(units.kinds, *units.blocks[~moving])
        step = _among_alike(blocks, places, units.blocks[moving], rng)
        if covariance is None or np.allclose(
            covariance[np.ix_(step, step)], covariance, 0, 1e-13 * covariance.max()
        ):
            order = order[step]
    return order


def _among_alike(blocks: Integers, places: Integers, inner: Integers, rng: np.random.Generator) -> Integers:
    """Blocks are alike if their units have the same `places`, and the same pattern of `inner` blocks."""
    step, order = np.arange(len(blocks)), np.lexsort([*inner[::-1], places, blocks])
    if not len(inner):
        step[np.argsort(places, kind="stable")] = np.lexsort([rng.permutation(len(blocks)), places])
        return step
    alike: dict[bytes, list[Integers]] = {}
    for members in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
        shape = np.array([places[members], *map(numbered, inner[1:, members])])
        alike.setdefault(shape.tobytes(), []).append(members)
    for group in alike.values():
        step[np.array(group)] = rng.permutation(np.array(group))
    return step
