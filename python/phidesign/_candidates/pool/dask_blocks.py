"""Maps a function over a Dask array's blocks, and checks that each block is what it was and claims to be."""

import math
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import real_array
from ..._base.errors import InputError, InputTypeError
from ..._base.kinds import is_sparse
from ..._base.types import Floats, Integers
from . import tuning


class Fingerprint(NamedTuple):
    """Sums of a block's columns under weights that differ from row to row, and their rounding error."""

    sums: Floats
    noise: Floats

    @classmethod
    def of(cls, block: NDArray[Any]) -> "Fingerprint":
        if block.dtype not in (np.float32, np.float64):
            block = block.astype(np.float64)
        weights = np.random.default_rng(0).random(len(block), dtype=np.float32) - np.float32(0.5)
        sizes = np.abs(block[:: 1 + len(block) // 1000]).max(axis=0, initial=0)
        with np.errstate(all="ignore"):
            sums = np.einsum("i,ij->j", weights.astype(block.dtype), block)
            return cls(sums, 16 * np.finfo(block.dtype).eps * (math.sqrt(len(block)) * sizes + np.abs(sums)))

    def differs(self, other: "Fingerprint") -> bool:
        with np.errstate(all="ignore"):
            return bool((np.abs(self.sums - other.sums) > self.noise).any())


class _Reading(NamedTuple):
    """What a function made of some blocks, and their fingerprints by number."""

    result: Any
    prints: dict[int, Fingerprint]


class DaskBlocks:
    """A Dask array, as blocks that functions are mapped over.

    Each function is given a block of whole rows, and the index of its first row.
    """

    def __init__(self, array: Any, name: str) -> None:
        import dask

        self._dask: Any = dask
        if array.ndim != 2 or array.dtype.kind not in "biuf" or math.isnan(array.shape[1]):
            raise InputTypeError(
                f"{name} must be a Dask array of real numbers, in two dimensions and with a known number of "
                f"columns; got {array.dtype} of shape {array.shape}."
            )
        self._array = array if array.numblocks[1] == 1 else array.rechunk({1: -1})
        self._name = name
        self._prints: dict[int, Fingerprint] = {}
        lengths = self._array.chunks[0]
        if math.isnan(array.shape[0]):
            lengths = self._dask.compute(*self._tasks(_length))
        self.firsts = np.cumsum([0, *lengths])

    def each(self, function: Callable[..., Any], blocks: Integers | None = None) -> list[Any]:
        """Only `blocks` are read, or else all that have rows."""
        return [self._checked(reading) for reading in self._dask.compute(*self._readings(function, blocks))]

    def merged(self, function: Callable[..., Any], merge: Callable[..., Any]) -> Any:
        """Merges in a fixed order, so that the scheduler does not change the result."""
        parts, task = self._readings(function), self._dask.delayed(partial(_merge, merge))
        while True:
            parts = [
                task(parts[first : first + tuning.FAN_IN]) for first in range(0, len(parts), tuning.FAN_IN)
            ]
            if len(parts) == 1:
                return self._checked(parts[0].compute())

    def _tasks(self, function: Callable[..., Any]) -> list[Any]:
        """Dask fuses `map_blocks` with the steps that make a block, so blocks do not wait in memory."""
        boxes = self._array.map_blocks(
            partial(_boxed, function),
            name=f"phidesign-{uuid.uuid4().hex}",
            chunks=((1,) * self._array.numblocks[0], (1,)),
            meta=np.empty((0, 0), dtype=object),
        )
        return [box.item() for box in boxes.to_delayed()[:, 0]]

    def _readings(self, function: Callable[..., Any], blocks: Integers | None = None) -> list[Any]:
        tasks = self._tasks(partial(_read, function, self.firsts, self._array.shape[1], self._name))
        wanted = np.flatnonzero(np.diff(self.firsts)) if blocks is None else blocks
        return [tasks[block] for block in wanted]

    def _checked(self, reading: _Reading) -> Any:
        for number, found in reading.prints.items():
            if self._prints.setdefault(number, found).differs(found):
                raise InputError(
                    f"{self._name} gave other rows, or the same in another order, when block {number} was "
                    "computed again, as a Dask array can after a shuffle. Call .persist() on it first, or "
                    "save it to a file and read that."
                )
        return reading.result


# What follows runs on the workers.


def _boxed(function: Callable[..., Any], block: Any, block_id: Any = None) -> NDArray[Any]:
    box = np.empty((1, 1), dtype=object)
    box[0, 0] = function(block, block_id[0])
    return box


def _length(block: Any, number: int) -> int:
    return int(np.shape(block)[0])


def _read(
    function: Callable[..., Any], firsts: Integers, width: int, name: str, block: Any, number: int
) -> _Reading:
    first, shape = int(firsts[number]), (int(firsts[number + 1] - firsts[number]), width)
    if np.shape(block) != shape:
        raise InputError(
            f"Block {number} of {name} has the shape {np.shape(block)}, where {shape} was expected. "
            "Correct its chunks; or, if its rows change each time that it is computed, call .persist() on it."
        )
    if np.ma.is_masked(block):
        row, column = np.argwhere(np.ma.getmaskarray(block))[0]
        raise InputError(
            f"{name} has a masked entry at ({first + row}, {column}). Fill it in, or leave its row out."
        )
    # The type that a Dask array declares is only a claim, so each block keeps its own.
    rows = np.asarray(block.toarray() if is_sparse(block) else block)
    if rows.dtype.kind not in "biuf":
        rows = real_array(rows, f"Block {number} of {name}")
    return _Reading(function(rows, first), {number: Fingerprint.of(rows)})


def _merge(merge: Callable[..., Any], parts: Sequence[_Reading]) -> _Reading:
    prints = {number: found for part in parts for number, found in part.prints.items()}
    return _Reading(merge([part.result for part in parts]), prints)
