"""From an xlsx workbook to its cells."""

import datetime
import io
import re
from typing import Any

from .._checks import some_of
from .._errors import InputError
from .._extras import extra
from .._filters import filtered
from .numerals import Stored
from .text import Row


def read_workbook(data: bytes, sheet: str | None, name: str, notes: list[str]) -> list[Row]:
    """The rows of the sheet that is named, or else of the only one that holds a table."""
    openpyxl = extra("openpyxl", "Reading xlsx")
    try:
        # It warns of styles and extensions that it drops, and only the cells are wanted.
        with filtered("ignore", module="openpyxl"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            wanted = [
                page
                for page in book.worksheets
                if page.title == sheet or (sheet is None and page.sheet_state == "visible")
            ]
            pages = {page.title: _rows(page) for page in wanted}
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not an xlsx workbook, or is damaged ({error}). Save it again as xlsx or CSV."
        ) from error
    if not pages:
        raise InputError(f"{name} has no sheet {sheet!r}. Its sheets are {some_of(book.sheetnames)}.")
    sizes = {title: _table_size(rows) for title, rows in pages.items()}
    largest = max(sizes, key=lambda title: sizes[title])
    tables = [title for title, size in sizes.items() if size[0] >= max(6, sizes[largest][0] / 10)]
    if len(tables) > 1:
        raise InputError(
            f"{name} has tables on the sheets {some_of(tables)}. Choose one, as in '{name}#{tables[0]}'."
        )
    if len(pages) > 1:
        notes.append(f"{name}: read the sheet {largest!r}. For another, add #NAME to the file's name.")
    return pages[largest]


def _table_size(rows: list[Row]) -> tuple[int, int]:
    """The filled cells in rows that have several, and in all."""
    counts = [sum(map(bool, row.cells)) for row in rows]
    return sum(count for count in counts if count > 1), sum(counts)


def _rows(page: Any) -> list[Row]:
    # Some programs state the wrong size, which would cut the table short.
    page.reset_dimensions()
    return [Row(number, [_text(cell) for cell in cells]) for number, cells in enumerate(page.iter_rows(), 1)]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if re.fullmatch("00+", cell.number_format or "") and value == int(value):
            return str(int(value)).zfill(len(cell.number_format))
        return Stored.of(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()
