"""The sheets of an OpenDocument spreadsheet. The libraries that read it quickly do not say what is hidden."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from .._base.machine import require_memory
from .columns import MISSING
from .numerals import Uncalculated
from .page import Merge, Page, cell_text

TABLE, OFFICE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
# A few bytes can repeat a cell a billion times, so cells are counted as they are read.
CELL_BYTES, CHECKED_EVERY = 100, 100_000
LAST_ROW, LAST_COLUMN = 2**20, 2**14


def sheets(data: bytes) -> list[tuple[str, bool, Callable[[], Page]]]:
    """Each sheet's name, whether it is visible, and how to read it."""
    found: list[tuple[str, bool, Callable[[], Page]]] = []
    unseen, reader = set(), _SheetReader()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{STYLE}style":
                if any(part.get(f"{TABLE}display") == "false" for part in element):
                    unseen.add(element.get(f"{STYLE}name"))
            elif element.tag == f"{TABLE}table-column":
                reader.add_column(element)
            elif element.tag == f"{TABLE}table-row":
                reader.add_row(element)
                element.clear()
            elif element.tag == f"{TABLE}table":
                visible = element.get(f"{TABLE}style-name") not in unseen
                found.append((element.get(f"{TABLE}name", ""), visible, partial(getattr, reader, "page")))
                reader = _SheetReader()
    return found


class _SheetReader:
    """Collects the cells of an ods file's sheets as its XML is parsed."""

    def __init__(self) -> None:
        self.page = Page()
        self._columns, self._row, self._cells = 0, 1, 0

    def add_column(self, element: Element) -> None:
        end = self._columns + _times(element, "columns-repeated")
        if _is_hidden(element):
            self.page.hidden_columns.update(range(self._columns, min(end, LAST_COLUMN)))
        self._columns = end

    def add_row(self, element: Element) -> None:
        numbers, column = range(self._row, self._row + _times(element, "rows-repeated")), 0
        for cell in element:
            columns = range(column, column + _times(cell, "columns-repeated"))
            if cell.tag == f"{TABLE}table-cell" and (text := _text(cell)):
                self._count(
                    len(numbers)
                    * (len(columns) + (columns.start - len(self.page.cells.get(self._row, ()))) // 10)
                )
                for number in numbers:
                    for place in columns:
                        self._add_cell(cell, text, number, place)
            column = columns.stop
        if _is_hidden(element) and self._row in self.page.cells:
            self.page.hidden_rows.update(numbers)
        self._row = numbers.stop

    def _add_cell(self, cell: Element, text: str, number: int, column: int) -> None:
        self.page.put(number, column, text)
        if cell.get(f"{TABLE}formula"):
            self.page.formulas[column].append(number)
        height, width = _times(cell, "rows-spanned"), _times(cell, "columns-spanned")
        if height * width > 1:
            self.page.merges.append(Merge(number, column, number + height - 1, column + width - 1))

    def _count(self, cells: int) -> None:
        before, self._cells = self._cells, self._cells + cells
        if before // CHECKED_EVERY < self._cells // CHECKED_EVERY:
            require_memory(CELL_BYTES * self._cells, "The sheet", "Save it as CSV or Parquet")


def _times(element: Element, what: str) -> int:
    return int(element.get(f"{TABLE}number-{what}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{TABLE}visibility", "visible") != "visible"


def _text(cell: Element) -> str:
    kind = cell.get(f"{OFFICE}value-type")
    shown = "\n".join("".join(_words(part)) for part in cell if part.tag == f"{TEXT}p").strip()
    if kind == "boolean" or shown in ("TRUE", "FALSE"):
        return cell.get(f"{OFFICE}boolean-value", shown).upper()
    if (
        kind in ("float", "currency", "percentage")
        and (value := cell.get(f"{OFFICE}value"))
        and not MISSING.fullmatch(shown)
    ):
        # The text shows what the format is: a percentage with its decimals, or a code with its zeros.
        decimals = re.search(r"[.,](\d+)", shown)
        fixed = f"0.{'0' * len(decimals[1]) if decimals else ''}"
        if kind == "percentage":
            return cell_text(float(value), f"{fixed}%")
        if re.fullmatch(r"-?\d+[.,]\d*0", shown) and float(shown.replace(",", ".")) == float(value):
            return cell_text(float(value), fixed)
        return cell_text(float(value), "0" * len(shown) * bool(re.fullmatch(r"0\d+", shown)))
    if kind == "date":
        return cell_text(datetime.datetime.fromisoformat(cell.attrib[f"{OFFICE}date-value"]))
    if kind == "time" and (found := DURATION.fullmatch(cell.get(f"{OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        return found[1] + str(datetime.timedelta(days, seconds, minutes=minutes, hours=hours))
    if cell.get(f"{TABLE}formula") and not shown and kind != "string" and cell.find(f"{TEXT}p") is None:
        return Uncalculated()
    return shown or cell.get(f"{OFFICE}string-value", "").strip()


def _words(element: Element) -> Iterator[str]:
    yield " " if element.tag in (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break") else element.text or ""
    for part in element:
        yield from _words(part)
        yield part.tail or ""
