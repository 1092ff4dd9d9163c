"""Makes a sheet from a file of any kind, which is told by its content."""

import gzip
import io
import sys
import zlib
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from .._errors import InputError
from .._limits import allowed_bytes, require_memory
from . import arrays, workbook
from .columns import Texts
from .footers import refuse_sums, review_footers
from .layout import Layout, find_table
from .long_text import IrregularError, LongText
from .numerals import is_number
from .page import Page
from .sheet import Sheet
from .text import Row, decode, split

KINDS = "CSV, TSV, xlsx, xls, ods, Parquet, Feather or npy"
GZIP = b"\x1f\x8b"
UNREADABLE = (b"%PDF", b"<!DOCTYPE", b"<html", b"<?xml", b"\x89PNG", b"RDX", b"X\n\0\0", b"BZh9", b"\xfd7zXZ")
# A longer text is read by Arrow, once this much of it has shown its layout.
HEAD_BYTES, HEAD_LINES = 100_000, 300
# Bytes of memory for a cell and for a row: of numbers, of text, and of a file that is read whole.
NUMBER_BYTES, TEXT_BYTES, WHOLE_BYTES, ROW_BYTES = arrays.CELL_BYTES, 100, 160, 40


@dataclass
class Reader:
    """Collects `notes` on what it had to guess, and the `paths` that no output may replace.

    What a workbook hides is left out unless `hidden`.
    """

    encoding: str | None = None
    decimal: str | None = None
    hidden: bool = False
    threads: int = 1
    notes: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)

    def read(
        self, given: str, header_row: int | None = None, wanted: Collection[str] = (), page: str | None = None
    ) -> Sheet:
        """`given` is a path, or - for standard input. #NAME after it names a workbook's `page`.

        A hidden column is read if its name is `wanted`.
        """
        name = given
        if page is None and "#" in given and not Path(given).exists():
            # Either name may have that sign too.
            splits = [(given[:place], given[place + 1 :]) for place, sign in enumerate(given) if sign == "#"]
            name, page = next((pair for pair in splits if Path(pair[0]).is_file()), splits[-1])
        source, name = self._source(name)
        with _opened(source) as file:
            start = file.read(16)
        if start.startswith((workbook.ZIP, workbook.COMPOUND)):
            require_memory(_size(source), f"Reading {name}", workbook.TOO_LARGE)
            found = workbook.read_page(_whole(source), page, name, self.notes)
            sheet = self._workbook_sheet(found, name, header_row, wanted)
        elif page is not None:
            raise InputError(f"{name} is not a workbook, so it has no sheet {page!r}.")
        elif start.startswith(UNREADABLE):
            raise InputError(f"{name} is not {KINDS}. Save it as one of those.")
        elif kind := next(
            (k for k in (arrays.NPY, arrays.PARQUET, arrays.FEATHER) if start.startswith(k)), None
        ):
            if header_row:
                self.notes.append(f"{name} has no header among its rows, so --header-row has no effect.")
            return (
                arrays.npy_sheet(source, name)
                if kind == arrays.NPY
                else arrays.arrow_sheet(source, kind, name, self.decimal)
            )
        else:
            sheet = self._text_sheet(source, name, header_row)
        review_footers(sheet, self.notes)
        return sheet

    def _source(self, name: str) -> tuple[Path | bytes, str]:
        """A file that can be read again, or else its bytes; and what messages call it."""
        source: Path | bytes = Path(name)
        if name == "-":
            source, name = _limited(sys.stdin.buffer, "standard input"), "standard input"
        else:
            self.paths.append(Path(name))
            if not Path(name).is_file():
                with open(name, "rb") as pipe:
                    source = _limited(pipe, name)
        with _opened(source) as file:
            if file.read(2) == GZIP and file.seek(0) == 0:
                try:
                    source = _limited(gzip.GzipFile(fileobj=file), name)  # type: ignore[arg-type]
                except (OSError, EOFError, zlib.error) as error:
                    raise InputError(
                        f"{name} is compressed, and damaged ({error}). Save it again."
                    ) from error
        return source, name

    def _workbook_sheet(
        self, page: Page, name: str, header_row: int | None, wanted: Collection[str]
    ) -> Sheet:
        rows = page.rows(name, self.notes, wanted, hidden=self.hidden)
        names, body = layout = find_table(rows, header_row, name, self.notes)
        header = max((row.number for row in rows if row.number < body[0].number), default=0)
        if not self.hidden and (unseen := page.unseen_rows(header, body[-1].number)):
            # A sum takes in the hidden rows too.
            whole = body + [Row(row.number, [row.cell(place) for place in names]) for row in unseen]
            refuse_sums(self._sheet(name, Layout(names, sorted(whole)), ",", None))
        return self._sheet(name, layout, ",", None)

    def _text_sheet(self, source: Path | bytes, name: str, header_row: int | None) -> Sheet:
        size = _size(source)
        with _opened(source) as file:
            head = file.read(HEAD_BYTES) + file.readline(10 * HEAD_BYTES)
        cure = arrays.TOO_LARGE
        if len(head) < size:
            require_memory(size, f"Reading {name}", cure)
            try:
                return self._long_sheet(source, head, name, header_row)
            except IrregularError as error:
                cure = f"It must be read whole, since {error}. Correct that, or use a sample of its rows"
        separators = max(map(head.count, (b",", b";", b"\t", b"|", b" "))) + 3 * max(
            head.count(b"\n"), head.count(b"\r")
        )
        require_memory(size * (6 + WHOLE_BYTES * separators // max(len(head), 1)), f"Reading {name}", cure)
        text, encoding = decode(_whole(source), self.encoding, name, self.notes)
        rows, delimiter = split(text, name, self.notes)
        return self._sheet(name, find_table(rows, header_row, name, self.notes), delimiter, encoding)

    def _long_sheet(self, source: Path | bytes, head: bytes, name: str, header_row: int | None) -> Sheet:
        notes: list[str] = []
        try:
            text, stated = decode(
                head + b"\0" * (len(head) % 2 and b"\0" in head), self.encoding, name, notes
            )
            lines = text.split("\n")[:-1]
            rows, delimiter = split(
                "\n".join(lines[: max(HEAD_LINES, (header_row or 0) + HEAD_LINES)]), name, notes
            )
            layout = find_table(rows, header_row, name, notes)
        except InputError as error:
            raise IrregularError("its first rows do not show its layout") from error
        count = len(lines) * _size(source) // len(head)
        self._require_room(layout, count, name)
        encoding = "utf-8" if stated.lower().replace("_", "-") in ("utf-8", "utf8", "utf-8-sig") else stated
        if "\n,".encode(encoding) != b"\n,":
            require_memory(6 * _size(source), f"Reading {name}", "Save it as UTF-8")
            source, encoding = decode(_whole(source), stated, name, [])[0].encode(), "utf-8"
        width = len(next(row for row in rows if row.number == layout.body[0].number).cells)
        if width <= max(layout.names):
            raise IrregularError("its rows are shorter than its header")
        long = LongText(
            partial(_opened, source), encoding, delimiter, layout, width, count + count // 8, self.threads
        )
        columns, numbers = long.read(self.decimal)
        self.notes += notes
        return Sheet(name, columns, numbers, self.decimal, delimiter, stated == "utf-8", reread=long.reread)

    def _require_room(self, layout: Layout, rows: int, name: str) -> None:
        """Texts that repeat are held once, like numbers."""
        row_bytes = ROW_BYTES
        for cells in zip(*(row.cells for row in layout.body[:60]), strict=True):
            words = {cell for cell in cells if not is_number(cell)}
            length = sum(map(len, cells)) // len(cells)
            row_bytes += (
                NUMBER_BYTES + 2 * length * bool(words) + (TEXT_BYTES + length) * len(words) // len(cells)
            )
        require_memory(rows * row_bytes, f"Reading {name}", arrays.TOO_LARGE)

    def _sheet(self, name: str, layout: Layout, delimiter: str, encoding: str | None) -> Sheet:
        names, body = layout
        columns = {
            label: Texts.of([row.cells[place] for row in body]) for place, label in enumerate(names.values())
        }
        return Sheet(
            name, {**columns}, [row.number for row in body], self.decimal, delimiter, encoding == "utf-8"
        )


def _opened(source: Path | bytes) -> IO[bytes]:
    return source.open("rb") if isinstance(source, Path) else io.BytesIO(source)


def _size(source: Path | bytes) -> int:
    return source.stat().st_size if isinstance(source, Path) else len(source)


def _whole(source: Path | bytes) -> bytes:
    return source.read_bytes() if isinstance(source, Path) else source


def _limited(stream: IO[bytes], name: str) -> bytes:
    """All of a stream whose length is not known, unless that passes a quarter of the memory allowed."""
    data, most = io.BytesIO(), allowed_bytes() / 4
    while block := stream.read(1 << 24):
        if data.write(block) and data.tell() > most:
            raise InputError(
                f"{name} holds over {most / 1e9:.2g} GB, which is the limit for a pipe or a compressed file. "
                "Pass a plain file, or a sample of its rows."
            )
    return data.getvalue()
