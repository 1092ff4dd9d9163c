"""Notices that a pool's rows are cells of a factorial, in any order, and perhaps not all of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Integers
from . import tuning
from .pool import sample


@dataclass(frozen=True)
class Cells:
    """Each row's cell among those of factors with these `counts` of levels. The last factor changes fastest.

    `rows` has a row for each cell, or -1. `sources` has the columns from which each factor was read.
    """

    counts: tuple[int, ...]
    sources: tuple[tuple[int, ...], ...]
    cells: Integers
    rows: NDArray[np.int32]

    def points(self, indices: Integers) -> Floats:
        """The place of each factor's level."""
        return np.array(np.unravel_index(self.cells[indices], self.counts), dtype=np.float64).T

    def indices(self, points: NDArray[Any]) -> Integers:
        cells = np.ravel_multi_index(tuple(points.T.astype(np.int64)), self.counts)
        return np.asarray(self.rows[cells], dtype=np.int64)

    def neighbours(self, points: Floats, rng: np.random.Generator) -> Iterator[Integers]:
        """For each factor: the row, or -1, to which a random change of it leads from each point."""
        for factor, count in enumerate(self.counts):
            moved = points.copy()
            moved[:, factor] = (moved[:, factor] + rng.integers(1, max(count, 2), len(moved))) % count
            yield self.indices(moved)

    def open_moves(self) -> float:
        """The share of a row's changes in one factor that lead to another row, from a sample."""
        points = self.points(sample(len(self.cells), 300))
        return float(np.mean([others >= 0 for others in self.neighbours(points, np.random.default_rng(0))]))


class _Reading(NamedTuple):
    """The columns that give one factor, and its level in each of some rows."""

    columns: tuple[int, ...]
    levels: Integers
    size: int


def find_cells(table: NDArray[Any], *, bare: bool) -> Cells | None:
    """`table` has the factors' settings. Or it is a `bare` model matrix, where some columns are functions of
    others, and a category has several."""
    size = len(table)
    first = np.sort(table[sample(size, 64)], axis=0)
    columns = np.flatnonzero((first[1:] == first[:-1]).any(axis=0))
    if len(columns) < 2:
        return None
    # Among so many rows, some pairs agree in all the factors but one.
    some = table[sample(size, max(600, 6 * math.isqrt(size)))]
    readings = _factors(some, columns, size, bare=bare)
    if readings is None and bare:
        readings = _factors(some, sorted(columns, key=lambda j: _unevenness(some[:, j])), size, bare=True)
    if readings is None:
        return None
    cells, counts = np.zeros(size, dtype=np.int64), []
    for reading in readings:
        levels, count = _levels(table, some, reading.columns)
        counts.append(count)
        if math.prod(counts) > tuning.most_cells(size):
            return None
        cells = cells * count + levels
    rows = np.full(math.prod(counts), -1, dtype=np.int32)
    rows[cells] = np.arange(size, dtype=np.int32)
    if np.count_nonzero(rows >= 0) * tuning.MOST_ROWS_A_CELL < size:
        return None
    return Cells(tuple(counts), tuple(reading.columns for reading in readings), cells, rows)


def _factors(some: NDArray[Any], columns: Any, size: int, *, bare: bool) -> list[_Reading] | None:
    """A column counts if it tells apart rows that those before it do not."""
    found: list[_Reading] = []
    known, distinct = np.zeros(len(some), dtype=np.int64), 1
    for column in map(int, columns):
        levels, count = _codes(some[:, column])
        joint, joint_count = _codes(known * count + levels)
        if joint_count == distinct or count > tuning.MOST_LEVELS:
            continue
        known, distinct = joint, joint_count
        for place, other in enumerate(found if bare else ()):
            merged, merged_count = _codes(other.levels * count + levels)
            # A category's next column only splits one of the levels so far.
            if merged_count < other.size + count:
                found[place] = _Reading((*other.columns, column), merged, merged_count)
                break
        else:
            found.append(_Reading((column,), levels, count))
        if math.prod(reading.size for reading in found) > tuning.most_cells(size):
            return None
        if distinct == len(some) and math.prod(reading.size for reading in found) >= size:
            break
    return found if len(found) > 1 else None


def _codes(values: NDArray[Any]) -> tuple[Integers, int]:
    levels, places = np.unique(values, return_inverse=True)
    return places, len(levels)


def _unevenness(column: NDArray[Any]) -> float:
    """A factor's levels are about equally common, and those of a product of factors are not."""
    shares = np.unique(column, return_counts=True)[1] / len(column)
    return round(math.log(len(shares)) + float(shares @ np.log(shares)), 1)


def _levels(table: NDArray[Any], some: NDArray[Any], columns: tuple[int, ...]) -> tuple[Integers, int]:
    """One factor's level in every row, and their count. If the sample has them all, that spares a sort."""
    values, seen = np.zeros(len(table)), np.zeros(len(some))
    for place, column in enumerate(columns):
        weight = (
            math.sqrt(1 + place * math.pi) / float(np.abs(some[:, column]).max()) if len(columns) > 1 else 1
        )
        values += weight * table[:, column]
        seen += weight * some[:, column]
    levels = np.unique(seen)
    places = np.searchsorted(levels[:-1], values)
    return (places, len(levels)) if (levels[places] == values).all() else _codes(values)
