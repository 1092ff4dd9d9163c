"""The one judge of range: whether a problem's numbers are too large or too small for double precision.

A double reaches 1e308. Each limit is below that, or below its root, by the room that later sums need.
"""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from .errors import InputError
from .types import Floats, Mask

# Information is a sum of squares of entries.
LARGEST_ENTRY = 1e151
LARGEST_SPREAD = 1e50
LARGEST_DEVIATION = math.sqrt(1e307)
LARGEST_COST, LARGEST_PRICE = 1e150, 1e305


def require_columns(peaks: Floats, name: str, label: Callable[[int], str]) -> None:
    """By the largest magnitude in each column of the table `name`, or of each of a stack of tables."""
    if max(peaks.max(), 1) <= min(peaks.min(), 1) * LARGEST_SPREAD:
        return
    largest = peaks.max(axis=-1, keepdims=True)
    for *table, column in np.argwhere(_is_extreme(peaks, largest / LARGEST_SPREAD))[:1].tolist():
        _refuse(
            f"Column {label(column)} of {name} reaches {peaks[*table, column]:.3g} and the largest column "
            f"{largest[*table, 0]:.3g}, which is",
            f"the columns so that each lies within 1e±150, and within a factor of {LARGEST_SPREAD:g} of "
            "the others",
        )


def require_target(peaks: Floats) -> None:
    """By the largest magnitude in each of its functions."""
    for peak in peaks[_is_extreme(peaks, 0)][:1]:
        _refuse(f"target reaches {peak:.3g}, which is", "it to lie within 1e±150")


def require_deviations(smallest: float, largest: float) -> None:
    if not 1 / LARGEST_DEVIATION < smallest <= largest < LARGEST_DEVIATION:
        _refuse(
            "The variances lie beyond 1e±307, which is",
            "the columns, and any prior or target, to be nearer 1",
        )


def require_price(largest: float) -> None:
    if largest > LARGEST_PRICE:
        _refuse(
            "The information that a unit of cost buys is",
            "the costs, the columns or the target to be nearer 1",
        )


def _is_extreme(peaks: Floats, least: Floats | float) -> Mask:
    moderate = (peaks >= np.maximum(least, 1 / LARGEST_ENTRY)) & (peaks <= LARGEST_ENTRY)
    return np.asarray((peaks != 0) & ~moderate)


def _refuse(subject: str, cure: str) -> NoReturn:
    raise InputError(f"{subject} too extreme for double precision. Rescale {cure}.")
