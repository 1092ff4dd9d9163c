"""A run sheet as the bytes of a file."""

import re
from collections.abc import Mapping

from .numerals import is_number
from .sheet import Sheet
from .workbooks.run_workbook import workbook


def render(
    table: list[list[str]],
    kind: str | None,
    like: Sheet | None = None,
    about: Mapping[str, str] | None = None,
    grid: tuple[str, list[list[str]]] | None = None,
) -> bytes:
    """A header and its rows, for a file with this suffix or else for standard output.

    It keeps the conventions of the sheet that they were typed in. A workbook gets a page `about` it, and
    one for any `grid`: a sentence, and a map that has its labels.
    """
    comma = bool(like and like.uses_decimal_comma)
    if kind == ".xlsx":
        return workbook(table, "," if comma else ".", about, grid)
    delimiter = "\t" if kind == ".tsv" else ";" if like and like.delimiter == ";" and comma else ","
    text = "".join(delimiter.join(_written(cell, delimiter) for cell in row) + "\n" for row in table)
    # Excel takes a file for UTF-8 only if it is marked, and the input's own kind shows whether that matters.
    marked = kind is not None and not (like and like.plain_utf8) and not text.isascii()
    return text.encode("utf-8-sig" if marked else "utf-8", "replace")


def _written(cell: str, delimiter: str) -> str:
    """A spreadsheet would run text that starts like a formula, and may start a cell at any separator.

    Numbers, + and - are safe.
    """
    if re.match(r"\s*[-+=@]", cell) and cell.strip("+-") and not is_number(cell):
        cell = f"'{cell}"
    quoted = re.search(f'[{delimiter};|"\t\r\n]', cell) or ("," in cell and not is_number(cell))
    return '"{}"'.format(cell.replace('"', '""')) if quoted else cell
