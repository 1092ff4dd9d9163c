"""The sheets of an OpenDocument spreadsheet. The libraries that read it quickly do not say what is hidden."""

import datetime
import re
from copy import copy
from functools import partial
from itertools import product
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from ..columns import MISSING
from ..numerals import Uncalculated
from ..page import Page, Tab, cell_text
from ..source import require_room

TABLE, OFFICE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
CELL_BYTES, CHECKED_EVERY, LAST_COLUMN = 100, 100_000, 2**14


def sheets(content: IO[bytes]) -> list[Tab]:
    found: list[Tab] = []
    unseen, page, width, top, count = set(), Page(), 0, 1, 0
    for _, element in iterparse(content):
        hidden = element.get(f"{TABLE}visibility", "visible") != "visible"
        if element.tag == f"{STYLE}style" and any(part.get(f"{TABLE}display") == "false" for part in element):
            unseen.add(element.get(f"{STYLE}name"))
        elif element.tag in (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break"):
            element.text = " "
        elif element.tag == f"{TABLE}table-column":
            left, width = width, width + _times(element, "columns-repeated")
            page.hidden_columns.update(range(left, min(width, LAST_COLUMN)) if hidden else ())
        elif element.tag == f"{TABLE}table-row":
            numbers = range(top, top := top + _times(element, "rows-repeated"))
            count = _add_rows(page, element, numbers, count)
            page.hidden_rows.update(numbers if hidden and numbers.start in page.cells else ())
            element.clear()
        elif element.tag == f"{TABLE}table":
            visible = element.get(f"{TABLE}style-name") not in unseen
            found.append((element.get(f"{TABLE}name", ""), visible, partial(copy, page)))
            page, width, top = Page(), 0, 1
    return found


def _add_rows(page: Page, row: Element, numbers: range, count: int) -> int:
    """A few bytes can repeat a cell a billion times, so the `count` of cells is kept up, and given back."""
    columns = range(0)
    for cell in row:
        columns = range(columns.stop, columns.stop + _times(cell, "columns-repeated"))
        if cell.tag != f"{TABLE}table-cell" or not (text := _text(cell)):
            continue
        gap = columns.start - len(page.cells.get(numbers.start, ()))
        before, count = count, count + len(numbers) * (len(columns) + gap // 10)
        if before // CHECKED_EVERY < count // CHECKED_EVERY:
            require_room(CELL_BYTES * count, "the sheet")
        height, width = _times(cell, "rows-spanned"), _times(cell, "columns-spanned")
        for number, column in product(numbers, columns):
            page.put(number, column, text)
            if cell.get(f"{TABLE}formula"):
                page.formulas[column].append(number)
            if height * width > 1:
                page.merges.append((number, column, number + height - 1, column + width - 1))
    return count


def _times(element: Element, what: str) -> int:
    return int(element.get(f"{TABLE}number-{what}", 1))


def _text(cell: Element) -> str:
    kind = cell.get(f"{OFFICE}value-type")
    shown = "\n".join("".join(part.itertext()) for part in cell if part.tag == f"{TEXT}p").strip()
    if cell.get(f"{CALC}value-type") == "error" or MISSING.fullmatch(shown):
        return shown if MISSING.fullmatch(shown) else "#VALUE!"
    if kind == "boolean" or shown in ("TRUE", "FALSE"):
        return cell.get(f"{OFFICE}boolean-value", shown).upper()
    if kind in ("float", "currency", "percentage") and (value := cell.get(f"{OFFICE}value")):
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
