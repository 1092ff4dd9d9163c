"""The sheets of an xlsx workbook. openpyxl gives the values."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.parsers import expat

from .._base.filters import filtered
from .numerals import Uncalculated
from .page import Merge, Page, cell_text

TRUE = ("1", "true")


def sheets(data: bytes) -> list[tuple[str, bool, Callable[[], Page]]]:
    """Each sheet's name, whether it is visible, and how to read it."""
    import openpyxl

    # It warns of styles and extensions that it drops, and only the cells are wanted.
    with filtered("ignore", module="openpyxl"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    # openpyxl's own field for this is true where the file does not say.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml")]
    stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", b"".join(parts)))
    return [
        (sheet.title, sheet.sheet_state == "visible", partial(_page, sheet, stale))
        for sheet in book.worksheets
    ]


def _page(sheet: Any, stale: bool) -> Page:
    page = Page(stale=stale)
    # Some programs state the wrong size, which would cut the table short.
    sheet.reset_dimensions()
    with filtered("ignore", module="openpyxl"):
        for number, cells in enumerate(sheet.iter_rows(), 1):
            for column, cell in enumerate(cells):
                if cell.value is not None:
                    page.put(number, column, cell_text(cell.value, cell.number_format or ""))
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = _Markup(page).start
    with sheet._get_source() as source:
        parser.ParseFile(source)
    return page


class _Markup:
    """Reads what openpyxl shows only by loading every cell, twice: formulas, merges and what is hidden."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self._row, self._count = 0, 0
        self._cell: dict[str, str] = {}

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        if qualified.endswith("/main c"):
            self._cell, self._count = attributes, self._count + 1
        elif not qualified.endswith("/main v"):
            space, _, tag = qualified.rpartition(" ")
            # Extensions have an f of their own.
            if "schemas.microsoft.com" not in space:
                self._other(tag, attributes)

    def _other(self, tag: str, attributes: dict[str, str]) -> None:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        page = self._page
        if tag == "row":
            self._row, self._count = int(float(attributes.get("r", self._row + 1))), 0
            if attributes.get("hidden") in TRUE or float(attributes.get("ht", 1)) == 0:
                page.hidden_rows.add(self._row)
        elif tag == "col" and (attributes.get("hidden") in TRUE or float(attributes.get("width", 1)) == 0):
            page.hidden_columns.update(range(int(attributes["min"]) - 1, min(int(attributes["max"]), 2**14)))
        elif tag == "mergeCell":
            left, top, right, bottom = (int(bound or 1) for bound in range_boundaries(attributes["ref"]))
            page.merges.append(Merge(top, left - 1, bottom, right - 1))
        elif tag == "f":
            column = (coordinate_to_tuple(self._cell["r"])[1] if "r" in self._cell else self._count) - 1
            # A formula that gave empty text has the type "str".
            if not page.get(self._row, column) and self._cell.get("t") != "str":
                page.put(self._row, column, Uncalculated())
            page.formulas[column].append(self._row)
