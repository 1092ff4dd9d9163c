"""The sheets of an xlsx workbook. openpyxl gives the values."""

import io
import re
import zipfile
from collections.abc import Iterable
from functools import partial
from typing import Any
from xml.etree.ElementTree import iterparse

from ..._base.filters import filtered
from ..numerals import Uncalculated
from ..page import Page, Tab, cell_text

TRUE = ("1", "true")
MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def sheets(files: Iterable[tuple[str, bytes]]) -> list[Tab]:
    from openpyxl.reader.excel import ExcelReader

    # openpyxl knows no Strict namespaces, and drops the escape of an underscore if it is in capitals.
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for part, xml in files:
            xml = STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", xml)
            archive.writestr(part, xml.replace(b"_x005F_", b"_x005f_"))
    # It warns of styles and extensions that it drops, and only the cells are wanted.
    with filtered("ignore", module="openpyxl"):
        (reader := ExcelReader(copy, read_only=True, data_only=True, keep_links=False)).read()
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    # openpyxl's own field for this is true where the file does not say.
    stale = bool(
        re.search(rb"fullCalcOnLoad=.(1|true)", reader.archive.read(reader.parser.workbook_part_name))
    )
    return [
        (sheet.title, sheet.sheet_state == "visible", partial(_page, sheet, reader.archive, parts, stale))
        for sheet in reader.wb.worksheets
    ]


def _page(sheet: Any, archive: zipfile.ZipFile, parts: dict[str, str], stale: bool) -> Page:
    from openpyxl.utils.escape import unescape

    page = Page(stale=stale)
    # Some programs state the wrong size, which would cut the table short.
    sheet.reset_dimensions()
    with filtered("ignore", module="openpyxl"):
        for number, cells in enumerate(sheet.iter_rows(), 1):
            for column, cell in enumerate(cells):
                if (value := cell.value) is not None:
                    value = unescape(value) if isinstance(value, str) else value
                    page.put(number, column, cell_text(value, cell.number_format or ""))
    _add_markup(page, archive.open(parts[sheet.title]))
    return page


def _add_markup(page: Page, xml: Any) -> None:
    """What openpyxl shows only by loading every cell, twice: formulas, merges and what is hidden."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    number = 0
    for _, element in iterparse(xml):
        tag, get = element.tag.removeprefix(MAIN), element.get
        if tag == "col" and (get("hidden") in TRUE or float(get("width", 1)) == 0):
            page.hidden_columns.update(range(int(get("min", 1)) - 1, min(int(get("max", 0)), 2**14)))
        elif tag == "mergeCell":
            left, top, right, bottom = (int(bound or 1) for bound in range_boundaries(get("ref")))
            page.merges.append((top, left - 1, bottom, right - 1))
        elif tag == "row":
            number = int(float(get("r", number + 1)))
            if get("hidden") in TRUE or float(get("ht", 1)) == 0:
                page.hidden_rows.add(number)
            for place, cell in enumerate(element):
                if cell.find(f"{MAIN}f") is not None:
                    column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else place
                    page.formulas[column].append(number)
                    # A formula that gave empty text has the type "str".
                    if not page.get(number, column) and cell.get("t") != "str":
                        page.put(number, column, Uncalculated())
            element.clear()
