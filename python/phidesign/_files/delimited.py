"""Makes a sheet from delimited text of any length, by Arrow."""

import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._base.types import Integers
from .columns import MARKS, Numbers, Texts
from .header import SAMPLE, Row, find_table
from .numerals import is_number, parse
from .sheet import Sheet
from .source import CELL_BYTES, explained, require_room
from .text import standard_form

# Bytes of memory for a row, and for a text that does not repeat.
ROW_BYTES, TEXT_BYTES = 120, 130
# No row may be longer than a block.
BLOCK_BYTES, MOST_THREADS = 1 << 21, 4


def read_sheet(
    data: bytes, name: str, decimal: str | None, header_row: int | None, threads: int, notes: list[str]
) -> Sheet:
    from pyarrow import compute

    data, delimiter, width = standard_form(data, name, notes)
    with explained(f"{name} has a row that is too long", "Save it as Parquet"):
        columns, short_header = _cells(data, delimiter, width, name)
    filled = np.array([np.array(compute.binary_length(column)) > 0 for column in columns])
    rows = np.flatnonzero(filled.any(axis=0))
    # The first rows show the layout, along with the first cell of any column that starts later.
    shown = np.union1d(rows[: (header_row or 0) + SAMPLE], filled.argmax(axis=1))
    cells = zip(*(column.take(shown).to_pylist() for column in columns), strict=True)
    head = [Row(int(index) + 1, list(row)) for index, row in zip(shown, cells, strict=True)]
    if short_header and _has_row_names(head, delimiter, short_header):
        head[0].cells.insert(0, "")
        if not short_header.startswith('"'):
            notes.append(
                f"{name}: the header is one name short, so the first column was taken as the rows' names."
            )
    names, body = find_table(head, header_row, name, notes)
    rows = rows[rows >= body[0].number - 1]
    with ThreadPoolExecutor(min(threads, MOST_THREADS)) as workers:
        found = workers.map(lambda place: _column(_taken(columns[place], rows), decimal, name), names)
        return Sheet(name, dict(zip(names.values(), found, strict=True)), rows + 1, decimal, delimiter)


def _cells(data: bytes, delimiter: str, width: int, name: str) -> tuple[list[Any], str | None]:
    """Each column's trimmed text, in all rows; and the first line, if it alone is one cell short."""
    import pyarrow as pa
    from pyarrow import compute, csv

    def read(text: bytes, count: int) -> Any:
        require_room(len(data) + lines * (ROW_BYTES + CELL_BYTES * count), name)
        types = {str(place): pa.string() for place in range(count)}
        return csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=BLOCK_BYTES),
            csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            csv.ConvertOptions(column_types=types, check_utf8=False),
        )

    def set_aside(row: Any) -> str:
        uneven.append(row)
        return "skip"

    uneven: list[Any] = []
    lines = data.count(b"\n" if data.count(b"\n", 0, BLOCK_BYTES) > 1 else b"\r")
    table = read(data, width)
    order = np.arange(len(table) + len(uneven))
    # Arrow takes rows of one width, so the others are filled out, read in their turn and put back in place.
    if uneven:
        widest = max(row.actual_columns for row in uneven)
        padded = "".join(f"{row.text}{delimiter * (widest - row.actual_columns)}\n" for row in uneven)
        table = pa.concat_tables([table, read(padded.encode(), widest)], promote_options="default")
        places = [row.number - 1 for row in uneven]
        order = np.argsort(np.append(np.delete(order, places), places), kind="stable")
    columns, table = table.columns, None
    for place, column in enumerate(columns):
        columns[place] = compute.utf8_trim_whitespace(_taken(column, order).fill_null(""))
    short = [(row.number, row.actual_columns) for row in uneven if row.text.strip()] == [(1, width - 1)]
    return columns, uneven[0].text if short else None


def _taken(column: Any, rows: Integers) -> Any:
    """Rows that follow one another need no copy."""
    return column.slice(rows[0], len(rows)) if (np.diff(rows) == 1).all() else column.take(rows)


def _has_row_names(rows: list[Row], delimiter: str, header: str) -> bool:
    """R writes each row's name first, and no heading over those.

    An unquoted decimal comma also makes rows longer than their header, so between commas only quotes tell.
    """
    names, *body = (row.cells for row in rows)
    if len(body) < 2 or not all(names[:-1]) or all(map(is_number, names[:-1])):
        return False
    # A title over a header of two names is not a header itself.
    likely = header.startswith('"') or (delimiter != "," and any(map(is_number, body[0])))
    return likely and any(cells[-1] for cells in body) and len({cells[0] for cells in body}) == len(body)


def _column(cells: Any, decimal: str | None, name: str) -> Texts | Numbers:
    """`Numbers` mean just what their `Texts` would, and are far quicker where few repeat."""
    import pyarrow as pa
    from pyarrow import compute

    first = cells[:SAMPLE].to_pylist()
    try:
        if all(re.fullmatch(r"-?\d{1,15}", cell) for cell in first):
            whole = cells.cast(pa.int64())
            if whole.cast(cells.type).equals(cells) and np.abs(values := np.array(whole)).max() < 10**15:
                return Numbers(values, cells)
        for mark in decimal or MARKS:
            other = MARKS.replace(mark, "")
            # A column of such as 1.500 alone could be read either way, and the other columns must say which.
            proven = any(mark in cell and (decimal or parse(cell, other) is None) for cell in first)
            if proven and is_number(first[0]):
                # Arrow reads a point, so beside commas any point is made into something that it refuses.
                text = compute.replace_substring(cells, ".", "x") if mark == "," else cells
                text = compute.replace_substring(text, ",", ".") if mark == "," else text
                if np.isfinite(values := np.array(text.cast(pa.float64()))).all():
                    return Numbers(values, cells, mark)
    except pa.ArrowInvalid:
        pass
    require_room(TEXT_BYTES * compute.count_distinct(cells).as_py(), name)
    return Texts.of_arrow(cells)
