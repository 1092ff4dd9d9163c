"""Reads a long delimited file a block at a time, by Arrow.

The head of the file has already shown its layout. A column of plain numbers is kept as numbers alone, and any
other as its different texts. Whatever Arrow might read unlike `text.py` is irregular, and left to that.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from .._base.types import Integers
from .columns import MARKS, Numbers, Texts
from .layout import Layout
from .numerals import is_padded, parse
from .text import split_by

BLOCK_BYTES, MOST_THREADS = 1 << 20, 4
WHOLE = ""


class IrregularError(Exception):
    """A long file is too irregular to be read in blocks. The message says how."""


@dataclass
class LongText:
    """A long text file, which is read in blocks.

    `open` gives the file anew. Its body has about so many `rows`, of `width` cells each.
    """

    open: Callable[[], IO[bytes]]
    encoding: str
    delimiter: str
    layout: Layout
    width: int
    rows: int
    threads: int

    def read(self, decimal: str | None) -> tuple[dict[str, Texts | Numbers], Integers]:
        """The columns, and the rows' numbers."""
        names, body = self.layout
        marks = {
            place: plain_mark([row.cells[own] for row in body], decimal) for own, place in enumerate(names)
        }
        plain = {place: mark for place, mark in marks.items() if mark is not None}
        while (parts := self._parts(plain)) is None:
            pass
        columns: dict[str, Texts | Numbers] = {}
        for place in range(self.width):
            own = parts.pop(place)
            column = Numbers(own, plain[place] or None) if place in plain else _texts(own)
            if place in names:
                columns[names[place]] = column
            elif isinstance(column, Texts) and any(column.texts):
                raise IrregularError("a column has no name")
        self._require_as_the_head(columns)
        return columns, self._numbers

    def reread(self, indices: Integers) -> list[list[str]]:
        """The cells of these rows, or nothing if the file is gone."""
        try:
            with self.open() as file:
                lines = [_line_at(file, self._offsets[index]) for index in indices]
            rows = [split_by(line.decode(self.encoding, "replace"), self.delimiter, "")[0] for line in lines]
        except (OSError, ValueError, IndexError):
            return []
        return [[row.cell(place) for place in self.layout.names] for row in rows]

    def _parts(self, plain: dict[int, str]) -> dict[int, Any] | None:
        """Each column: an array of numbers, or blocks of text.

        None if some were not plain after all, which then leave `plain`.
        """
        parts: dict[int, Any] = {place: [] for place in range(self.width)}
        parts |= {
            place: np.empty(self.rows, np.float64 if mark else np.int64) for place, mark in plain.items()
        }
        offsets, numbers, number, done = [], [], self.layout.body[0].number, 0
        for starts, kept, columns in self._blocks(dict(plain)):
            if failed := [place for place in plain if not isinstance(columns[place], np.ndarray)]:
                for place in failed:
                    # Whole numbers may be only the start of a sorted column.
                    mark = None if plain.pop(place) else plain_mark(columns[place].to_pylist(), None)
                    plain |= {place: mark} if mark else {}
                return None
            offsets.append(starts[kept])
            numbers.append(number + kept)
            number, first, done = number + len(starts), done, done + len(kept)
            for place, column in enumerate(columns):
                if place not in plain:
                    parts[place].append(column)
                    continue
                if done > len(parts[place]):
                    parts[place] = np.resize(parts[place], 2 * done)
                parts[place][first:done] = column
        self._offsets, self._numbers = np.concatenate(offsets), np.concatenate(numbers)
        return {place: part[:done] if place in plain else part for place, part in parts.items()}

    def _blocks(self, plain: dict[int, str]) -> Iterator[tuple[Integers, Integers, list[Any]]]:
        """In order, with a few being parsed ahead."""
        ahead: deque[Future[tuple[Integers, Integers, list[Any]]]] = deque()
        threads = min(self.threads, MOST_THREADS)
        with self.open() as file, ThreadPoolExecutor(threads) as workers:
            for _ in range(self.layout.body[0].number - 1):
                file.readline()
            while block := file.read(BLOCK_BYTES) + file.readline():
                ahead.append(workers.submit(self._parsed, block, file.tell() - len(block), plain))
                if len(ahead) > threads:
                    yield ahead.popleft().result()
            yield from (future.result() for future in ahead)

    def _parsed(
        self, block: bytes, offset: int, plain: dict[int, str]
    ) -> tuple[Integers, Integers, list[Any]]:
        """Where each line starts in the file, those that are not empty, and their columns."""
        import pyarrow as pa

        starts = offset + np.append(0, 1 + np.flatnonzero(np.frombuffer(block, np.uint8)[:-1] == ord("\n")))
        try:
            table = self._cells(
                block if self.encoding == "utf-8" else block.decode(self.encoding).encode(), plain
            )
        except (pa.ArrowInvalid, UnicodeError) as error:
            raise IrregularError("its rows differ in length, or in encoding") from error
        if table.num_rows != len(starts) or b"\0" in block:
            raise IrregularError("a cell in quotes has several lines")
        kept = _filled_rows(table)
        columns = (table if len(kept) == len(starts) else table.take(kept)).columns
        for place, mark in plain.items():
            if (values := _numbers(columns[place], mark)) is not None:
                columns[place] = values
        return starts, kept, columns

    def _cells(self, block: bytes, plain: dict[int, str]) -> Any:
        """As text, but for fractions if Arrow can read them all as it goes, which is quicker."""
        import pyarrow as pa
        from pyarrow import csv

        def read(types: dict[str, Any], mark: str) -> Any:
            return csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(column_names=list(types), use_threads=False, block_size=1 << 30),
                csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=[], decimal_point=mark),
            )

        texts = {str(place): pa.string() for place in range(self.width)}
        if mark := max(plain.values(), default=WHOLE):
            with suppress(pa.ArrowInvalid):
                return read(
                    texts | {str(place): pa.float64() for place in plain if plain[place] == mark}, mark
                )
        return read(texts, ".")

    def _require_as_the_head(self, columns: dict[str, Texts | Numbers]) -> None:
        body = self.layout.body
        if self._numbers[: len(body)].tolist() != [row.number for row in body]:
            raise IrregularError("its lines are not its rows")
        for place, (name, column) in enumerate(columns.items()):
            if isinstance(column, Texts):
                alike = all(column.typed(index) == row.cells[place] for index, row in enumerate(body))
                if not alike or (name and name in column.texts):
                    raise IrregularError("it has spaces around quotes, or repeats its header")


def _line_at(file: IO[bytes], offset: int) -> bytes:
    file.seek(offset)
    return file.readline()


def plain_mark(cells: Sequence[str], decimal: str | None) -> str | None:
    """The decimal mark of a column of plain numbers, `WHOLE` if it needs none, or None for any other."""
    if all(re.fullmatch(r"-?\d{1,18}", cell, re.ASCII) for cell in cells):
        return None if any(map(is_padded, cells)) else WHOLE
    for mark in decimal or MARKS:
        pattern = re.compile(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII)
        # A column of such as 1.500 alone could be read either way, and the other columns must say which.
        other = MARKS.replace(mark, "")
        if all(map(pattern.fullmatch, cells)) and (
            decimal or any(parse(cell, other) is None for cell in cells)
        ):
            return mark
    return None


def _numbers(column: Any, mark: str) -> Any:
    """None unless all are plain numbers with this mark."""
    import pyarrow as pa

    if column.type == pa.float64():
        return values if np.isfinite(values := column.to_numpy()).all() else None
    from pyarrow import compute

    if mark == ",":
        if compute.any(compute.match_substring(column, ".")).as_py():
            return None
        column = compute.replace_substring(column, ",", ".")
    for trim in (False, True):
        column = compute.ascii_trim_whitespace(column) if trim else column
        try:
            values = np.array(column.cast(pa.int64() if mark == WHOLE else pa.float64()))
        except pa.ArrowInvalid:
            continue
        if mark == WHOLE:
            padded = compute.and_(compute.starts_with(column, "0"), compute.not_equal(column, "0"))
            return None if compute.any(padded).as_py() else values
        return values if np.isfinite(values).all() else None
    return None


def _filled_rows(table: Any) -> Integers:
    import pyarrow as pa

    if pa.float64() in table.schema.types:
        return np.arange(table.num_rows)
    from pyarrow import compute

    empty = np.full(table.num_rows, True)
    for column in table.columns:
        empty &= np.array(compute.binary_length(compute.ascii_trim_whitespace(column))) == 0
        if not empty.any():
            break
    return np.flatnonzero(~empty)


def _texts(parts: list[Any]) -> Texts:
    import pyarrow as pa
    from pyarrow import compute

    whole = pa.chunked_array([chunk for part in parts for chunk in part.chunks], pa.string())
    coded = compute.utf8_trim_whitespace(whole).dictionary_encode().combine_chunks()
    if compute.any(compute.match_substring_regex(coded.dictionary, '^"|\n')).as_py():
        raise IrregularError("it has a stray quotation mark")
    return Texts(coded.dictionary.to_pylist(), np.array(coded.indices))
