"""Sums over runs that have one row each, n x d, or a bundle of several, n x r x d.

Under s scenarios runs are n x s x r x d. A table of rows, a factor or an information matrix is then a stack,
with one for each scenario.
"""

import numpy as np

from .types import Floats


def flat(rows: Floats) -> Floats:
    """All the rows, in one table."""
    if rows.ndim == 4:
        return rows.swapaxes(0, 1).reshape(rows.shape[1], -1, rows.shape[3])
    return rows if rows.ndim == 2 else rows.reshape(-1, rows.shape[2])


def stacked(*tables: Floats) -> Floats:
    """One below the other."""
    return np.concatenate(tables, axis=-2)


def times(rows: Floats, factor: Floats) -> Floats:
    """rows @ factor. NumPy alone would make a product for each run and scenario."""
    if rows.ndim < 4:
        return rows @ factor
    size, scenarios, depth, _ = rows.shape
    return (flat(rows) @ factor).reshape(scenarios, size, depth, factor.shape[-1]).swapaxes(0, 1)


def weighted(rows: Floats, weights: Floats) -> Floats:
    """A table with the information of runs that have these weights."""
    return flat((rows.T * np.sqrt(weights)).T)


def outer_sum(rows: Floats, weights: Floats) -> Floats:
    """The information of runs that have these weights."""
    return flat((rows.T * weights).T).mT @ flat(rows)


def per_run(values: Floats, rows: Floats) -> Floats:
    """Values that are laid out like these rows, summed over each bundle."""
    return values if rows.ndim == 2 else np.asarray(values.sum(axis=rows.ndim - 2))


def squared_lengths(rows: Floats) -> Floats:
    """Of each run, over all its rows and scenarios."""
    return np.asarray(np.sum(rows**2, axis=tuple(range(1, rows.ndim))))


def as_bundles(rows: Floats) -> Floats:
    """Single rows become bundles of one."""
    return rows[:, None] if rows.ndim == 2 else rows


def joined(first: Floats, second: Floats) -> Floats:
    """The runs of both, with the smaller bundles filled up with zeros."""
    parts = [as_bundles(first), as_bundles(second)]
    depth = max(part.shape[-2] for part in parts)
    room = [[(0, 0)] * (part.ndim - 2) + [(0, depth - part.shape[-2]), (0, 0)] for part in parts]
    return np.concatenate([np.pad(part, widths) for part, widths in zip(parts, room, strict=True)])


def padded_runs(rows: Floats, count: int) -> Floats:
    """With runs of zeros, up to so many in all."""
    return np.concatenate([rows, np.zeros((count - len(rows), *rows.shape[1:]))])
