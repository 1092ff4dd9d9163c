"""The sheets of an xls workbook, by xlrd."""

import datetime
import io
import re
from collections import defaultdict
from functools import partial
from typing import Any

from ..numerals import Uncalculated
from ..page import Page, Tab, cell_text


def sheets(data: bytes) -> list[Tab]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [(sheet.name, not sheet.visibility, partial(_page, book, sheet)) for sheet in book.sheets()]


def _page(book: Any, sheet: Any) -> Page:
    import xlrd

    page = Page(
        hidden_rows={row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
        hidden_columns={
            column for column, info in sheet.colinfo_map.items() if info.hidden or not info.width
        },
        merges=[(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells],
    )
    empty = defaultdict(list)
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            page.put(row + 1, column, _text(book, cell))
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                empty[column].append(row + 1)
    # xlrd does not show formulas. A program that cannot calculate them names no user, and stores empty text.
    for column, numbers in empty.items() if book.user_name.strip() in ("", "None") else ():
        if len(numbers) > 1 and not any(
            page.get(later, column) for later in page.cells if later > numbers[0]
        ):
            for number in page.cells.keys() & numbers:
                page.put(number, column, Uncalculated())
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
