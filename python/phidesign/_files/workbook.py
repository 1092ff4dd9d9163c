"""Opens a workbook of any kind, and finds the sheet that holds the table."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._base.checks import some_of
from .._base.errors import InputError
from .._base.machine import require_memory
from . import ods, xls, xlsx
from .page import Page
from .run_workbook import ABOUT, MADE_BY
from .source import Source

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Bytes of memory for each byte of a workbook's XML, and for each byte of an xls file.
XML_SWELLING, XLS_SWELLING = 6, 25
TOO_LARGE = "Save the table as CSV or Parquet"


def read_page(source: Source, sheet: str | None, notes: list[str]) -> Page:
    """The sheet that is named, or else the only one that holds a table."""
    require_memory(source.size, f"Reading {source.name}", TOO_LARGE)
    data, name = source.whole(), source.name
    with _explained(data, name):
        sheets = _sheets(data, name)
        pages = {
            title: read() for title, visible, read in sheets if title == sheet or (sheet is None and visible)
        }
    if not pages:
        raise InputError(
            f"{name} has no sheet {sheet!r}. Its sheets are {some_of([own[0] for own in sheets])}."
        )
    if len(pages) > 1 and ABOUT in pages and pages[ABOUT].get(1, 0) == MADE_BY:
        del pages[ABOUT]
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


def _sheets(data: bytes, name: str) -> list[tuple[str, bool, Callable[[], Page]]]:
    if data.startswith(COMPOUND):
        require_memory(XLS_SWELLING * len(data), f"Reading {name}", TOO_LARGE)
        return xls.sheets(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {
            part.filename: part.file_size for part in archive.infolist() if part.filename.endswith(".xml")
        }
    require_memory(XML_SWELLING * sum(parts.values()), f"Reading {name}", TOO_LARGE)
    return ods.sheets(data) if "content.xml" in parts else xlsx.sheets(data)


@contextmanager
def _explained(data: bytes, name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        password = ", or has a password" * data.startswith(COMPOUND)
        raise InputError(
            f"{name} is not CSV, xlsx, xls or ods, or is damaged{password} ({error!s:.150}). Save it again "
            "as xlsx or CSV."
        ) from error
