"""Makes a sheet from delimited text: whole if it is short or irregular, and otherwise a block at a time."""

import codecs
from dataclasses import dataclass, replace

from .._base.errors import InputError
from .._base.machine import require_memory
from .arrays import CELL_BYTES, TOO_LARGE
from .layout import Layout, find_table, sheet_of
from .long_text import IrregularError, LongText, plain_mark
from .sheet import Sheet
from .source import Source
from .text import decode, split

# A longer text is read by Arrow, once this much of it has shown its layout.
HEAD_BYTES, HEAD_LINES = 100_000, 300
# Bytes of memory for a row, for a text that does not repeat, and for a cell of a file that is read whole.
ROW_BYTES, TEXT_BYTES, WHOLE_BYTES = 120, 130, 200


@dataclass(frozen=True)
class Delimited:
    """A text file of delimited cells, and what the caller has said about it."""

    source: Source
    encoding: str | None
    decimal: str | None
    header_row: int | None
    threads: int

    def read(self, notes: list[str]) -> Sheet:
        name, size, cure = self.source.name, self.source.size, TOO_LARGE
        with self.source.open() as file:
            head = file.read(HEAD_BYTES) + file.readline(10 * HEAD_BYTES)
        if len(head) < size:
            require_memory(size, f"Reading {name}", cure)
            try:
                return self._in_blocks(head, notes)
            except IrregularError as error:
                cure = f"It must be read whole, since {error}. Correct that, or use a sample of its rows"
        # A row costs as much as three cells.
        cells = max(map(head.count, b",;\t| ")) + 3 * max(map(head.count, b"\n\r"))
        require_memory(size * (6 + WHOLE_BYTES * cells // max(len(head), 1)), f"Reading {name}", cure)
        text, encoding = decode(self.source.whole(), self.encoding, name, notes)
        rows, delimiter = split(text, name, notes)
        sheet = sheet_of(find_table(rows, self.header_row, name, notes), name, self.decimal)
        return replace(sheet, delimiter=delimiter, plain_utf8=encoding == "utf-8")

    def _in_blocks(self, head: bytes, all_notes: list[str]) -> Sheet:
        source, name = self.source, self.source.name
        notes: list[str] = []
        # The head of a file in UTF-16 may end in the middle of a line feed.
        head += b"\0" * (len(head) % 2) * (b"\0" in head)
        try:
            text, stated = decode(head, self.encoding, name, notes)
            lines = text.split("\n")[:-1]
            rows, delimiter = split("\n".join(lines[: (self.header_row or 0) + HEAD_LINES]), name, notes)
            layout = find_table(rows, self.header_row, name, notes)
        except InputError as error:
            raise IrregularError("its first rows do not show its layout") from error
        count = len(lines) * source.size // len(head)
        require_memory(count * self._row_bytes(layout), f"Reading {name}", TOO_LARGE)
        encoding = codecs.lookup(stated).name.removesuffix("-sig")
        if "\n,".encode(encoding) != b"\n,":
            require_memory(6 * source.size, f"Reading {name}", "Save it as UTF-8")
            source, encoding = Source(name, decode(source.whole(), stated, name, [])[0].encode()), "utf-8"
        width = len(next(row for row in rows if row.number == layout.body[0].number).cells)
        if width <= max(layout.names):
            raise IrregularError("its rows are shorter than its header")
        long = LongText(source.open, encoding, delimiter, layout, width, count + count // 8, self.threads)
        columns, numbers = long.read(self.decimal)
        all_notes += notes
        return Sheet(name, columns, numbers, self.decimal, delimiter, stated == "utf-8", reread=long.reread)

    def _row_bytes(self, layout: Layout) -> int:
        total = ROW_BYTES
        for cells in zip(*(row.cells for row in layout.body), strict=True):
            total += CELL_BYTES
            if plain_mark(cells, self.decimal) is None:
                length = sum(map(len, cells)) // len(cells)
                total += 2 * length + (TEXT_BYTES + length) * len(set(cells)) // len(cells)
        return total
