"""A run sheet as an xlsx workbook that can be read and printed as it is."""

import io
import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any
from unicodedata import east_asian_width

from ..._base.errors import InputError
from ..numerals import Label, Stored, parse

# The last page has this title and begins with this label, by which it is passed over on reading.
ABOUT, MADE_BY = "about", "Made by"
# So is a map.
MAP, MAP_BEGINS = "map", "Map of the runs."
STORED = re.compile(r"-?\d+(?:\.(\d+))?(%?)")
# Widths are in characters, and heights in points.
NARROWEST, WIDEST, WIDEST_HEADING, TO_FILL, UPRIGHT_PAGE, ABOUT_WIDTH = 7, 34, 22, 14, 100, 80
LINE_HEIGHT, WRITING_HEIGHT = 15, 22
# Beyond this a sheet would be too small to read if it were fitted to one page's width.
WIDEST_FITTED = 220
MOST_ROWS, MOST_COLUMNS, LONGEST_CELL = 2**20, 2**14, 32_767


def workbook(
    table: list[list[str]],
    decimal: str,
    about: Mapping[str, str] | None,
    grid: tuple[str, list[list[str]]] | None = None,
) -> bytes:
    """`table` begins with the header. A sheet with a page `about` it is ruled, to be filled in by hand."""
    import openpyxl

    if len(table) > MOST_ROWS or len(table[0]) > MOST_COLUMNS:
        raise InputError("The run sheet is too large for a workbook. Write it as csv.")
    book = openpyxl.Workbook()
    page = book.worksheets[0]
    page.title, page.freeze_panes = "runs", "A2"
    plain = re.compile(rf"-?(?:0|[1-9]\d*)(?:[{decimal}](\d+))?(%?)", re.ASCII)
    for number, row in enumerate(table, 1):
        for column, text in enumerate(row, 1):
            stored = isinstance(text, Stored)
            found = (STORED if stored else plain).fullmatch(text) if stored or len(text) <= 15 else None
            # A spreadsheet keeps fifteen digits of a whole number, and shows eleven unless it is told.
            digits = len(text.lstrip("-")) * text.lstrip("-").isdigit()
            numeric = number > 1 and (found or stored) and digits <= 15 and not isinstance(text, Label)
            value = parse(text, decimal) if numeric else None
            if value is not None:
                # openpyxl would write sixteen digits of a fraction, and it may need seventeen.
                cell = page.cell(number, column, Stored.of(value))
                cell.data_type = "n"
                if style := getattr(text, "number_format", ""):
                    cell.number_format = style
                elif found and (found[2] or digits > 11 or (found[1] or "").endswith("0")):
                    cell.number_format = f"0.{'0' * len(found[1] or '')}".removesuffix(".") + found[2]
            elif len(_escaped(text).encode("utf-16-le")) > 2 * LONGEST_CELL:
                raise InputError(
                    f"Column {table[0][column - 1]!r:.60} has a text of {len(text):,} characters, and a "
                    f"workbook's cell holds {LONGEST_CELL:,}. Write the sheet as csv, or shorten the text."
                )
            elif text:
                _put_text(page, number, column, text)
    _lay_out(page, table, ruled=about is not None)
    if grid is not None:
        _draw(book.create_sheet(MAP), *grid)
    if about is not None:
        _describe(book.create_sheet(ABOUT), about)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _escaped(text: str) -> str:
    """XML cannot keep control characters, so a workbook spells them out, and marks text that looks so."""
    unfit = "[\0-\b\v-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
    return re.sub(unfit, lambda found: f"_x{ord(found[0]):04X}_", text)


def _put_text(page: Any, row: int, column: int, text: str) -> Any:
    cell = page.cell(row, column, _escaped(text))
    cell.data_type = "s"
    return cell


def _width(text: str) -> float:
    """About what the cell shows. A number that is too wide for its column would show as ####."""
    if style := getattr(text, "number_format", ""):
        whole = len(text.partition(".")[0]) if "e" not in text else 12
        return whole * 4 / 3 + len(
            re.sub(r'\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|["\\#_*]', r"\1", style.split(";")[0])
        )
    return sum(2 if east_asian_width(letter) in "WF" else 1.3 if letter.isupper() else 1 for letter in text)


def _lines(text: str, width: float) -> int:
    """About how many it takes when it is wrapped between words."""
    letters = max(int(width * len(text) / max(_width(text), 1)), 1)
    return sum(len(textwrap.wrap(line, letters)) or 1 for line in text.split("\n"))


def _lay_out(page: Any, table: list[list[str]], *, ruled: bool) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    header, *rows = table
    lines, total = [1] * len(table), 0.0
    wrapped, border = Alignment("center", "center", wrap_text=True), Border(*[Side("thin", "999999")] * 4)
    for place, name in enumerate(header):
        sizes = [_width(row[place]) for row in rows]
        # A heading is bold, and so a little wider.
        heading = 1.1 * max([min(_width(name), WIDEST_HEADING), *map(_width, name.split())])
        width = min(max(NARROWEST if any(sizes) else TO_FILL, heading, *sizes), WIDEST)
        page.column_dimensions[get_column_letter(place + 1)].width = width + 2
        total, lines[0] = total + width + 2, max(lines[0], _lines(name, width / 1.1))
        cell = page.cell(1, place + 1)
        cell.font, cell.fill = Font("Calibri", 11, bold=True), PatternFill("solid", "E8EEF5")
        cell.alignment, cell.border = wrapped, border
        for number, (row, size) in enumerate(zip(rows, sizes, strict=True), 1):
            if ruled or size > width:
                cell = page.cell(number + 1, place + 1)
                cell.alignment, cell.border = wrapped, border if ruled else Border()
                lines[number] = max(lines[number], _lines(row[place], width) if size > width else 1)
    for number, count in enumerate(lines, 1):
        if ruled or count > 1:
            page.row_dimensions[number].height = min(max(WRITING_HEIGHT, LINE_HEIGHT * count + 4), 400)
    page.page_margins.left = page.page_margins.right = 0.4
    page.print_title_rows, page.oddFooter.center.text = "1:1", "Page &P of &N"
    page.page_setup.orientation = "landscape" if total > UPRIGHT_PAGE else "portrait"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToWidth, page.page_setup.fitToHeight = math.ceil(total / WIDEST_FITTED), 0
    if total > WIDEST_FITTED:
        page.print_title_cols = "A:A"


def _draw(page: Any, words: str, grid: list[list[str]]) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    _put_text(page, 1, 1, f"{MAP_BEGINS} {words} Enter results on the sheet of runs."[:LONGEST_CELL])
    wrapped, border = Alignment("center", "center", wrap_text=True), Border(*[Side("thin", "999999")] * 4)
    width = (
        min(max(_width(line) for row in grid for text in row[1:] for line in text.split("\n")), WIDEST) + 2
    )
    for number, row in enumerate(grid, 3):
        for column, text in enumerate(row, 1):
            cell = _put_text(page, number, column, text[: LONGEST_CELL // 8])
            cell.alignment, cell.border = wrapped, border
            if number == 3 or column == 1:
                cell.font, cell.fill = Font("Calibri", 11, bold=True), PatternFill("solid", "E8EEF5")
        page.row_dimensions[number].height = min(
            LINE_HEIGHT * max(_lines(text, width) for text in row[1:]) + 6, 400
        )
    side = min(max(_width(row[0]) for row in grid), WIDEST) + 2
    for column, size in enumerate([side, *[width] * (len(grid[0]) - 1)], 1):
        page.column_dimensions[get_column_letter(column)].width = max(size, NARROWEST)
    page.merge_cells(start_row=1, end_row=1, start_column=1, end_column=max(len(grid[0]), 8))
    page["A1"].alignment, page.row_dimensions[1].height = (
        Alignment(vertical="top", wrap_text=True),
        3 * LINE_HEIGHT,
    )
    page.freeze_panes, page.page_setup.orientation = "B4", "landscape"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToHeight = 0


def _describe(page: Any, about: Mapping[str, str]) -> None:
    from openpyxl.styles import Alignment, Font

    page.column_dimensions["A"].width, page.column_dimensions["B"].width = 19, ABOUT_WIDTH + 2
    for number, (label, text) in enumerate(about.items(), 1):
        name, fact = _put_text(page, number, 1, label), _put_text(page, number, 2, text[:LONGEST_CELL])
        name.font = Font("Calibri", 11, bold=True)
        name.alignment = fact.alignment = Alignment(vertical="top", wrap_text=True)
        page.row_dimensions[number].height = min(LINE_HEIGHT * _lines(text, ABOUT_WIDTH) + 4, 400)
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToHeight = 0
