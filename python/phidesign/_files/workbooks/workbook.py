"""Opens a workbook of any kind, and finds the sheet that holds the table."""

import io
import zipfile

from ..._base.checks import some_of
from ..._base.errors import InputError
from ..page import Page, Tab
from ..source import explained, require_room
from . import ods, xls, xlsx
from .run_workbook import ABOUT, MADE_BY, MAP, MAP_BEGINS

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
XML = (".xml", ".rels")
# Bytes of memory for each byte of a workbook's XML, and for each byte of an xls file.
XML_SWELLING, XLS_SWELLING = 6, 25


def read_page(data: bytes, name: str, sheet: str | None, notes: list[str]) -> Page:
    """The sheet that is named, or else the only one that holds a table."""
    fault = "is not CSV, xlsx, xls or ods, or is damaged" + ", or has a password" * data.startswith(COMPOUND)
    with explained(f"{name} {fault}", "Save it again as xlsx or CSV"):
        sheets = _sheets(data, name)
        pages = {
            title: read() for title, visible, read in sheets if title == sheet or (sheet is None and visible)
        }
    if not pages:
        lack = f"no visible sheet. Name one, as in '{name}#NAME'" if sheet is None else f"no sheet {sheet!r}"
        raise InputError(f"{name} has {lack}. Its sheets are {some_of([entry[0] for entry in sheets])}.")
    if len(pages) > 1 and ABOUT in pages and pages[ABOUT].get(1, 0) == MADE_BY:
        del pages[ABOUT]
    if len(pages) > 1 and MAP in pages and str(pages[MAP].get(1, 0)).startswith(MAP_BEGINS):
        del pages[MAP]
    sizes = {title: page.table_size() for title, page in pages.items()}
    largest = max(sizes, key=lambda title: sizes[title])
    tables = [title for title, size in sizes.items() if size[0] >= max(6, sizes[largest][0] / 10)]
    if len(tables) > 1:
        raise InputError(
            f"{name} has tables on the sheets {some_of(tables)}. Choose one, as in '{name}#{tables[0]}'."
        )
    if sum(size[1] > 0 for size in sizes.values()) > 1:
        notes.append(f"{name}: read the sheet {largest!r}. For another, add #NAME to the file's name.")
    return pages[largest]


def _sheets(data: bytes, name: str) -> list[Tab]:
    if data.startswith(COMPOUND):
        require_room(XLS_SWELLING * len(data), name)
        return xls.sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    sizes = {part.filename: part.file_size for part in archive.infolist() if part.filename.endswith(XML)}
    require_room(XML_SWELLING * sum(sizes.values()), name)
    if "content.xml" in sizes:
        return ods.sheets(archive.open("content.xml"))
    return xlsx.sheets((part, archive.read(part) if part in sizes else b"") for part in archive.namelist())
