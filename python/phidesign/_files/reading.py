"""Makes a sheet from a file of any kind, which is told by its content."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from .._base.errors import InputError
from . import arrays, workbook
from .delimited import Delimited
from .footers import refuse_sums, review_footers
from .layout import Layout, find_table, sheet_of
from .page import Page
from .sheet import Sheet
from .source import Source
from .text import Row

KINDS = "CSV, TSV, xlsx, xls, ods, Parquet, Feather or npy"
UNREADABLE = (b"%PDF", b"<!DOCTYPE", b"<html", b"<?xml", b"\x89PNG", b"RDX", b"X\n\0\0", b"BZh9", b"\xfd7zXZ")


@dataclass
class Reader:
    """Reads files of every kind into sheets. It collects `notes` on what it had to guess, and the `paths`
    that no output may replace.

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
        self.paths += [Path(name)] * (name != "-")
        source = Source.of(name)
        if source.starts_with(workbook.ZIP, workbook.COMPOUND):
            found = workbook.read_page(source, page, self.notes)
            sheet = self._workbook_sheet(found, source.name, header_row, wanted)
        elif page is not None:
            raise InputError(f"{source.name} is not a workbook, so it has no sheet {page!r}.")
        elif source.starts_with(*UNREADABLE):
            raise InputError(f"{source.name} is not {KINDS}. Save it as one of those.")
        elif source.starts_with(arrays.NPY, arrays.PARQUET, arrays.FEATHER):
            if header_row:
                self.notes.append(
                    f"{source.name} has no header among its rows, so --header-row has no effect."
                )
            return arrays.read_sheet(source, self.decimal)
        else:
            sheet = Delimited(source, self.encoding, self.decimal, header_row, self.threads).read(self.notes)
        review_footers(sheet, self.notes)
        return sheet

    def _workbook_sheet(
        self, page: Page, name: str, header_row: int | None, wanted: Collection[str]
    ) -> Sheet:
        rows = page.rows(name, self.notes, wanted, hidden=self.hidden)
        names, body = layout = find_table(rows, header_row, name, self.notes)
        header = max((row.number for row in rows if row.number < body[0].number), default=0)
        if not self.hidden and (unseen := page.unseen_rows(header, body[-1].number)):
            # A sum takes in the hidden rows too.
            whole = body + [Row(row.number, [row.cell(place) for place in names]) for row in unseen]
            refuse_sums(sheet_of(Layout(names, sorted(whole)), name, self.decimal))
        return sheet_of(layout, name, self.decimal)
