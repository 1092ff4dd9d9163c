"""Rows in a Dask array, on any scheduler. Workers return only small factors and their best rows."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.call import Call
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from . import tuning
from .array_store import ArrayStore, Entering
from .dask_blocks import DaskBlocks


class _Found(NamedTuple):
    """The best rows of some blocks. No row that was left out scores above `cutoff`."""

    indices: Integers
    scores: Floats
    rows: NDArray[Any]
    cutoff: float


class DaskStore:
    """A pool's rows in a Dask array.

    The methods are `ArrayStore`'s. `likely` gives the rows to fetch along with the first pass.
    """

    def __init__(self, array: Any, name: str, likely: Callable[[int], Integers]) -> None:
        self._blocks = DaskBlocks(array, name)
        self.shape: tuple[int, ...] = (int(self._blocks.firsts[-1]), array.shape[1])
        self._likely = likely
        self._cached = np.zeros(0, dtype=np.int64)
        self._cache = np.zeros((0, self.shape[1]), dtype=array.dtype)

    def survey(self, call: Call) -> tuple[Floats, Floats]:
        wanted = self._likely(self.shape[0])
        peaks, gram, rows = self._blocks.merged(partial(_survey, wanted), _merge_surveys)
        self._remember(wanted, rows)
        return peaks, gram

    def first_not_finite(self) -> tuple[int, int, float] | None:
        return next(filter(None, self._blocks.each(_first_not_finite)), None)

    def rows(self, indices: Integers) -> NDArray[Any]:
        missing = np.setdiff1d(indices, self._cached)
        if len(missing):
            blocks = np.unique(np.searchsorted(self._blocks.firsts, missing, side="right") - 1)
            fetched = np.vstack(self._blocks.each(partial(_rows, missing), blocks))
            self._remember(missing, fetched, needed=indices)
        return self._cache[np.searchsorted(self._cached, indices)]

    def best(self, factor: Floats, count: int, call: Call, seed: int, least: int | None = None) -> Entering:
        """A block gives `least` rows, or twice its share of `count` if that is more."""
        task = partial(_best, factor, least or count, 2 * count / self.shape[0], seed)
        found = self._blocks.merged(task, partial(_merge_best, count))
        sure = max(least or count, int(np.sum(found.scores >= found.cutoff)))
        self._remember(found.indices[:sure], found.rows[:sure])
        call.report()
        return Entering(found.indices[:sure], found.scores[:sure])

    def scores(self, factor: Floats, call: Call) -> Floats:
        return np.concatenate(self._blocks.each(partial(_scores, factor)))

    def factor(self, call: Call) -> Floats:
        return np.asarray(self._blocks.merged(_factor, _merge_factors))

    def find(self, rows: Floats, slack: Floats) -> Integers:
        parts = self._blocks.each(partial(_find, rows, slack))
        indices, equal = map(np.concatenate, zip(*parts, strict=True))
        self._remember(indices, equal)
        return np.asarray(indices)

    def _remember(self, indices: Integers, rows: NDArray[Any], needed: Integers | None = None) -> None:
        if self._cache.nbytes > tuning.FETCHED_BYTES:
            kept = np.isin(self._cached, [] if needed is None else needed)
            self._cached, self._cache = self._cached[kept], self._cache[kept]
        self._cached, places = np.unique(np.concatenate([self._cached, indices]), return_index=True)
        self._cache = np.concatenate([self._cache, rows])[places]


# What follows runs on the workers. The scheduler supplies the threads.


def _store(block: NDArray[Any]) -> ArrayStore:
    return ArrayStore(checks.table(block, "A block of the candidates"))


def _rows(indices: Integers, block: NDArray[Any], first: int) -> NDArray[Any]:
    return np.asarray(block[indices[(first <= indices) & (indices < first + len(block))] - first])


def _survey(wanted: Integers, block: NDArray[Any], first: int) -> tuple[Floats, Floats, NDArray[Any]]:
    return *_store(block).survey(Call(threads=1)), _rows(wanted, block, first)


def _merge_surveys(
    parts: Sequence[tuple[Floats, Floats, NDArray[Any]]],
) -> tuple[Floats, Floats, NDArray[Any]]:
    peaks, grams, rows = zip(*parts, strict=True)
    with np.errstate(all="ignore"):
        return np.max(peaks, axis=0), np.sum(grams, axis=0), np.vstack(rows)


def _first_not_finite(block: NDArray[Any], first: int) -> tuple[int, int, float] | None:
    found = _store(block).first_not_finite()
    return found and (first + found[0], found[1], found[2])


def _best(factor: Floats, least: int, share: float, seed: int, block: NDArray[Any], first: int) -> _Found:
    count = min(len(block), max(least, math.ceil(share * len(block))))
    indices, scores = _store(block).best(factor, count, Call(threads=1), seed + first)
    return _Found(first + indices, scores, block[indices], scores[-1] if count < len(block) else 0.0)


def _merge_best(count: int, parts: Sequence[_Found]) -> _Found:
    *arrays, cutoffs = zip(*parts, strict=True)
    indices, scores, rows = map(np.concatenate, arrays)
    # Ties fall at random, as they do within a block.
    order = np.argsort(-scores * (1 + 1e-13 * np.random.default_rng(0).random(len(scores))))[:count]
    return _Found(indices[order], scores[order], rows[order], max(cutoffs))


def _scores(factor: Floats, block: NDArray[Any], first: int) -> Floats:
    return _store(block).scores(factor, Call(threads=1))


def _factor(block: NDArray[Any], first: int) -> Floats:
    return _store(block).factor(Call(threads=1))


def _merge_factors(parts: Sequence[Floats]) -> Floats:
    return triangular_factor(np.vstack(parts))


def _find(rows: Floats, slack: Floats, block: NDArray[Any], first: int) -> tuple[Integers, NDArray[Any]]:
    places = _store(block).find(rows, slack)
    return first + places, block[places]
