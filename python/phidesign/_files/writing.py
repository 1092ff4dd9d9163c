"""Writes a run sheet, a picture or a page, whole or not at all."""

import csv
import io
import os
import re
import secrets
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from .._base.errors import InputError
from .numerals import is_number
from .run_workbook import workbook
from .sheet import Sheet

SHEET_KINDS = (".csv", ".tsv", ".txt", ".xlsx")
PICTURE_KINDS = (".png", ".pdf", ".svg")
PAGE_KINDS = (".html", ".htm")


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


def render(
    table: list[list[str]],
    kind: str | None,
    like: Sheet | None = None,
    about: Mapping[str, str] | None = None,
) -> bytes:
    """A header and its rows, for a file with this suffix or else for standard output.

    It keeps the conventions of the sheet that they were typed in. A workbook gets a second page `about` it.
    """
    comma = bool(like and like.uses_decimal_comma)
    if kind == ".xlsx":
        return workbook(table, "," if comma else ".", about)
    delimiter = "\t" if kind == ".tsv" else ";" if like and like.delimiter == ";" and comma else ","
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [_guarded(cell) for cell in row] for row in table
    )
    # Excel takes a file for UTF-8 only if it is marked, and the input's own kind shows whether that matters.
    marked = kind is not None and not (like and like.plain_utf8) and not text.getvalue().isascii()
    return text.getvalue().encode("utf-8-sig" if marked else "utf-8", "replace")


def _guarded(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula. Numbers, + and - are safe."""
    return f"'{cell}" if re.match(r"[-+=@]", cell) and cell.strip("+-") and not is_number(cell) else cell
