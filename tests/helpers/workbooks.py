"""Writes one sheet as xlsx, xls or ods, as a program would. Rows and columns count from 0."""

import datetime
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt

KINDS = ["xlsx", "xls", "ods"]


class Formatted(NamedTuple):
    value: float
    number_format: str
    shown: str


class Formula(NamedTuple):
    text: str


def write(path, rows, hidden_rows=(), hidden_columns=(), merges=()):
    """A merge is (top, left, bottom, right), and the cells that it covers are None in `rows`."""
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[path.rpartition(".")[2]](
        path, rows, hidden_rows, hidden_columns, merges
    )
    return path


def _cells(rows):
    return ((r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None)


def _xlsx(path, rows, hidden_rows, hidden_columns, merges):
    book = openpyxl.Workbook()
    page = book.active
    for r, c, value in _cells(rows):
        cell = page.cell(r + 1, c + 1)
        if isinstance(value, Formatted):
            cell.value, cell.number_format = value[:2]
        else:
            cell.value = f"={value.text}" if isinstance(value, Formula) else value
    for r in hidden_rows:
        page.row_dimensions[r + 1].hidden = True
    for c in hidden_columns:
        page.column_dimensions["ABCDEFGH"[c]].hidden = True
    for top, left, bottom, right in merges:
        page.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def _xls(path, rows, hidden_rows, hidden_columns, merges):
    book = xlwt.Workbook()
    page = book.add_sheet("Plan")
    for r, c, value in _cells(rows):
        if isinstance(value, datetime.timedelta):
            value = Formatted(value / datetime.timedelta(1), "[h]:mm", "")
        if isinstance(value, Formatted):
            page.write(r, c, value.value, xlwt.easyxf(num_format_str=value.number_format))
        else:
            page.write(r, c, xlwt.Formula(value.text) if isinstance(value, Formula) else value)
    for r in hidden_rows:
        page.row(r).hidden = True
    for c in hidden_columns:
        page.col(c).hidden = True
    for top, left, bottom, right in merges:
        page.merge(top, bottom, left, right)
    book.save(path)


def _ods_cell(value, spans):
    if isinstance(value, Formula):
        return f"<t:table-cell t:formula={quoteattr('of:=' + value.text)}/>"
    kind, shown = 'o:value-type="string"', value
    if isinstance(value, Formatted):
        word, shown = "percentage" if "%" in value.number_format else "float", value.shown
        kind = f'o:value-type="{word}" o:value="{value.value!r}"'
    elif isinstance(value, datetime.timedelta):
        kind = f'o:value-type="time" o:time-value="PT{value.total_seconds():.0f}S"'
    elif not isinstance(value, str):
        kind = f'o:value-type="float" o:value="{value!r}"'
    return f"<t:table-cell {kind} {spans}><x:p>{escape(str(shown))}</x:p></t:table-cell>"


def _ods(path, rows, hidden_rows, hidden_columns, merges):
    spans = {
        (t, c): f't:number-rows-spanned="{b - t + 1}" t:number-columns-spanned="{r - c + 1}"'
        for t, c, b, r in merges
    }
    hide = {True: 't:visibility="filter"', False: ""}
    parts = [f"<t:table-column {hide[c in hidden_columns]}/>" for c in range(max(map(len, rows)))]
    for r, row in enumerate(rows):
        cells = (
            "<t:covered-table-cell/>" if v is None else _ods_cell(v, spans.get((r, c), ""))
            for c, v in enumerate(row)
        )
        parts.append(f"<t:table-row {hide[r in hidden_rows]}>{''.join(cells)}</t:table-row>")
    parts.append(
        '<t:table-row t:number-rows-repeated="999999">'
        '<t:table-cell t:number-columns-repeated="999"/></t:table-row>'
    )
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = " ".join(
        f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in names.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        table = f'<t:table t:name="Plan">{"".join(parts)}</t:table>'
        body = f"<o:body><o:spreadsheet>{table}</o:spreadsheet></o:body>"
        archive.writestr("content.xml", f"<o:document-content {spaces}>{body}</o:document-content>")
