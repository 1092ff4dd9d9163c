"""Rows in one array, in memory or mapped from a file. It is read in place, and never written."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import checks, native
from ..._base.call import Call
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from . import tuning


class Entering(NamedTuple):
    """The best-scoring candidates, best first."""

    indices: Integers
    scores: Floats


class ArrayStore:
    """A pool's rows in one array, with the passes over them."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array
        self.shape: tuple[int, ...] = array.shape

    def survey(self, call: Call) -> tuple[Floats, Floats]:
        """Each column's largest magnitude, and UᵀU."""
        return native.core.survey(self.array, call.threads, call.report)

    def first_not_finite(self) -> tuple[int, int, float] | None:
        return checks.first_not_finite(self.array)

    def rows(self, indices: Integers) -> NDArray[Any]:
        return np.asarray(self.array[indices])

    def best(self, factor: Floats, count: int, call: Call, seed: int, least: int | None = None) -> Entering:
        """The best `count`. Given `least`, a store may stop anywhere after so many."""
        return Entering(*native.core.best_scores(self.array, factor, count, seed, call.threads, call.report))

    def scores(self, factor: Floats, call: Call) -> Floats:
        return native.core.all_scores(self.array, factor, call.threads, call.report)

    def factor(self, call: Call) -> Floats:
        """By QR, on blocks that depend on the shape alone, so that threads do not change the result."""
        size, width = self.shape
        step, factor = tuning.qr_block_rows(width), np.zeros((0, width))

        def block_factor(first: int) -> Floats:
            return np.asarray(np.linalg.qr(self.array[first : first + step].astype(np.float64), mode="r"))

        if size <= step:
            return triangular_factor(self.array.astype(np.float64))
        stride = tuning.QR_BLOCKS * step
        with ThreadPoolExecutor(min(call.threads, tuning.QR_BLOCKS)) as workers:
            for start in range(0, size, stride):
                blocks = workers.map(block_factor, range(start, min(start + stride, size), step))
                factor = triangular_factor(np.vstack([factor, *blocks]))
                call.report()
        return factor

    def find(self, rows: Floats, slack: Floats) -> Integers:
        """The places, in order, of all that are within `slack` of one of these rows in every entry."""
        found, step = [], 1 + 1_000_000 // max(self.shape[1], 1)
        # A value is in some interval if more of them start before it than end before it.
        starts, ends = np.sort(rows - slack, axis=0).T, np.sort(rows + slack, axis=0).T
        for first in range(0, self.shape[0], step):
            block = self.array[first : first + step]
            places = np.arange(len(block))
            for column, (low, high) in enumerate(zip(starts, ends, strict=True)):
                values = block[places, column]
                places = places[np.searchsorted(low, values, "right") > np.searchsorted(high, values)]
            likely = np.asfortranarray(block[places], dtype=np.float64)
            found += [first + places[nearly_equal(likely, *pair)] for pair in zip(rows, slack, strict=True)]
        return np.unique(np.concatenate(found))


def nearly_equal(table: Floats, row: Floats, slack: Floats) -> Integers:
    """The places of the table's rows that are within `slack` of this one in every entry."""
    places = np.arange(len(table))
    for column in range(len(row)):
        places = places[np.abs(table[places, column] - row[column]) <= slack[column]]
        if len(places) <= 8:
            break
    return places[(np.abs(table[places] - row) <= slack).all(axis=1)]
