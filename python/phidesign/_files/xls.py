"""The sheets of an xls workbook, by xlrd."""

import datetime
import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from .numerals import Uncalculated
from .page import Merge, Page, cell_text


def sheets(data: bytes) -> list[tuple[str, bool, Callable[[], Page]]]:
    """Each sheet's name, whether it is visible, and how to read it."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [(sheet.name, not sheet.visibility, partial(_page, book, sheet)) for sheet in book.sheets()]


def _page(book: Any, sheet: Any) -> Page:
    page = Page(
        hidden_rows={row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
        hidden_columns={
            column for column, info in sheet.colinfo_map.items() if info.hidden or not info.width
        },
        merges=[Merge(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells],
    )
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            page.put(row + 1, column, _text(book, cell))
    # A spreadsheet program names its user, and its empty results are true ones.
    if book.user_name.strip() in ("", "None"):
        _mark_uncalculated(page, sheet)
    return page


def _text(book: Any, cell: Any) -> str:
    import xlrd

    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    number_format, value = style.format_str or "" if style else "", cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE and (
        value < 1 or re.match(r"\[[hms]+\]", number_format, re.IGNORECASE)
    ):
        value = datetime.timedelta(milliseconds=round(value * 86_400_000))
    elif cell.ctype == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    return cell_text(value, number_format)


def _mark_uncalculated(page: Page, sheet: Any) -> None:
    """xlrd does not show formulas. A program that cannot calculate them stores empty text for each."""
    import xlrd

    for column in range(sheet.ncols):
        numbers = [number for number in sorted(page.cells) if column < sheet.row_len(number - 1)]
        empty = [
            n
            for n in numbers
            if sheet.cell_type(n - 1, column) == xlrd.XL_CELL_TEXT and not sheet.cell_value(n - 1, column)
        ]
        if len(empty) > 1 and not any(page.get(number, column) for number in numbers if number > empty[0]):
            for number in empty:
                page.put(number, column, Uncalculated())
