"""Settings at which a nonlinear model has no derivative in a parameter, as max(t − lag, 0) has at t = lag.

A run there tells one thing if the guess is a hair too high and another if it is a hair too low, so a design
that relies on it may estimate nothing. In a continuous range some setting is always on the kink.
"""

from collections.abc import Callable

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Mask
from .. import tuning


class KinkError(InputError):
    """The function's slope in a parameter differs on the two sides of its guess."""

    @classmethod
    def of(cls, name: str, guess: float, where: str, slope: float, jump: float) -> "KinkError":
        """`slope` is the mean of the two."""
        below, above = (jump * round(slope / jump + side, 2) + 0.0 for side in (-0.5, 0.5))
        reach = 0.1 * abs(guess) or 0.1
        return cls(
            f"The function has a kink in {name!r} {where}: its slope is {below:.2g} on one side of that "
            f"guess and {above:.2g} on the other, so a run there may tell nothing. Give {name!r} a "
            f"distribution, as in scipy.stats.uniform({guess - reach:.3g}, {2 * reach:.3g}), or "
            f"{tuning.SPREAD_DRAWS} or more draws; or keep to levels that miss the kink."
        )


def close_in(
    starts: Floats, ends: Floats, rows_at: Callable[[Floats], Floats], allowed: Callable[[Floats], Mask]
) -> None:
    """Asks `rows_at` about ever shorter pieces of these lines, wherever its answer changes most.

    A smooth change shrinks with the piece. A jump does not, and leads to a point that raises `KinkError`.
    """
    shares, earlier = np.linspace(0, 1, tuning.LINE_POINTS)[:, None], np.zeros(len(starts))
    sizes = None
    for _ in range(tuning.MOST_ZOOMS):
        points = starts[:, None] + shares * (ends - starts)[:, None]
        inside = allowed(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
        if not inside.any():
            return
        try:
            found = rows_at(points[inside])
        except KinkError:
            raise
        except InputError:
            # Any other fault is reported if the search meets it.
            return
        rows = np.full((*inside.shape, found[0].size), np.nan)
        rows[inside] = found.reshape(len(found), -1)
        sizes = np.nanmax(np.abs(rows), axis=(0, 1)) + 1e-300 if sizes is None else sizes
        changes = np.nan_to_num(np.abs(np.diff(rows, axis=1) / sizes).max(axis=2))
        changes[changes < np.maximum(earlier[:, None] / 4, tuning.LEAST_CHANGE)] = 0
        largest = np.argsort(-changes, axis=None, kind="stable")[: min(tuning.LINES, (changes > 0).sum())]
        if not len(largest):
            return
        lines, pieces = np.unravel_index(largest, changes.shape)
        starts, ends, earlier = points[lines, pieces], points[lines, pieces + 1], changes[lines, pieces]
