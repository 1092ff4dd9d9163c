"""Writes a run sheet or a picture, whole or not at all."""

import csv
import io
import os
import re
import secrets
from collections.abc import Collection, Iterable
from pathlib import Path

from .._base.errors import InputError
from .numerals import Stored, is_number, parse
from .sheet import Sheet

SHEET_KINDS = (".csv", ".tsv", ".txt", ".xlsx")
PICTURE_KINDS = (".png", ".pdf", ".svg")
STORED = re.compile(r"-?\d+(?:\.(\d+))?(%?)")


def check_destination(path: Path, flag: str, kinds: Collection[str], inputs: Iterable[Path]) -> None:
    """Before the search, so that its work is not lost."""
    if any(path.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{flag} {path} would replace an input. Choose another name.")
    if path.suffix.lower() not in kinds:
        raise InputError(f"{flag} {path} must end in {', '.join(kinds)}.")
    folder = path.resolve().parent
    if path.is_dir() or not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(
            f"{flag} {path} cannot be written. Check that its folder exists, and that you may write there."
        )


def write_whole(path: Path, data: bytes) -> None:
    """A rename is atomic, so a failure leaves any earlier file as it was."""
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode & 0o777)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def render(sheet: Sheet, rows: list[list[str]], kind: str | None, first: Iterable[str] = ()) -> bytes:
    """The sheet's header and these rows, for a file with this suffix or else for standard output.

    The rows begin with the `first` columns, which are not the sheet's.
    """
    table = [[*first, *sheet.columns], *rows]
    if kind == ".xlsx":
        return _workbook(table, "," if sheet.uses_decimal_comma else ".")
    delimiter = (
        "\t" if kind == ".tsv" else ";" if sheet.delimiter == ";" and sheet.uses_decimal_comma else ","
    )
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [_guarded(cell) for cell in row] for row in table
    )
    # Excel takes a file for UTF-8 only if it is marked, and the input's own kind shows whether that matters.
    marked = kind is not None and not sheet.plain_utf8 and not text.getvalue().isascii()
    return text.getvalue().encode("utf-8-sig" if marked else "utf-8", "replace")


def _guarded(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula. Numbers, + and - are safe."""
    return f"'{cell}" if re.match(r"[-+=@]", cell) and cell.strip("+-") and not is_number(cell) else cell


def _workbook(table: list[list[str]], decimal: str) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    page = book.worksheets[0]
    page.title, page.freeze_panes = "runs", "A2"
    plain = re.compile(rf"-?(?:0|[1-9]\d*)(?:[{decimal}](\d+))?(%?)", re.ASCII)
    for number, row in enumerate(table, 1):
        for column, text in enumerate(row, 1):
            stored = isinstance(text, Stored)
            found = (STORED if stored else plain).fullmatch(text) if stored or len(text) <= 15 else None
            if number > 1 and (found or stored) and (value := parse(text, decimal)) is not None:
                # openpyxl would write sixteen digits of a number, and it may need seventeen.
                cell = page.cell(number, column, text if stored and text.isdigit() else Stored.of(value))
                cell.data_type = "n"
                if found and (found[2] or (found[1] or "").endswith("0")):
                    cell.number_format = f"0.{'0' * len(found[1] or '')}".removesuffix(".") + found[2]
            elif text:
                # XML cannot hold control characters, and this is how a workbook spells them.
                escaped = re.sub("[\0-\b\v\f\x0e-\x1f]", lambda found: f"_x{ord(found[0]):04X}_", text)
                page.cell(number, column, escaped).data_type = "s"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
