"""Sums over runs that have one row each, n x d, or a bundle of several, n x r x d."""

import numpy as np

from .types import Floats


def flat(rows: Floats) -> Floats:
    """All the rows, in one table."""
    return rows if rows.ndim == 2 else rows.reshape(-1, rows.shape[2])


def weighted(rows: Floats, weights: Floats) -> Floats:
    """A table with the information of runs that have these weights."""
    return flat((rows.T * np.sqrt(weights)).T)


def outer_sum(rows: Floats, weights: Floats) -> Floats:
    """That information."""
    return flat((rows.T * weights).T).T @ flat(rows)


def per_run(values: Floats, rows: Floats) -> Floats:
    """Values that are laid out like these rows, summed over each bundle."""
    return values if rows.ndim == 2 else np.asarray(values.sum(axis=1))


def squared_lengths(rows: Floats) -> Floats:
    """Of each run."""
    return per_run(np.sum(rows**2, axis=-1), rows)


def padded_runs(rows: Floats, count: int) -> Floats:
    """With runs of zeros, up to so many in all."""
    return np.concatenate([rows, np.zeros((count - len(rows), *rows.shape[1:]))])
