"""Makes a sheet from a file of any kind, which is told by its content."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from .._base.errors import InputError, arg
from . import arrays, delimited
from .columns import Texts
from .footers import refuse_sums, review_footers
from .header import Row, find_table
from .page import Page
from .sheet import Sheet
from .source import NPY, load
from .text import as_utf8
from .workbooks import workbook

KINDS = "CSV, TSV, xlsx, xls, ods, Parquet, Feather or npy"
UNREADABLE = (b"%PDF-", b"<!DOCTYPE", b"<html", b"<?xml", b"RDX2\n", b"RDX3\n", b"X\n\0\0")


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
        path, name = name, "standard input" if name == "-" else name
        data = load(path, name)
        if data.startswith((workbook.ZIP, workbook.COMPOUND)):
            found = workbook.read_page(data, name, page, self.notes)
            sheet = self._workbook_sheet(found, name, header_row, wanted)
        elif page is not None:
            raise InputError(f"{name} is not a workbook, so it has no sheet {page!r}.")
        elif data.startswith(UNREADABLE):
            raise InputError(f"{name} is not {KINDS}. Save it as one of those.")
        elif data.startswith((NPY, arrays.PARQUET, arrays.FEATHER)):
            if header_row:
                self.notes.append(
                    f"{name} has no header among its rows, so {arg('header_row')} has no effect."
                )
            return (arrays.npy_sheet if data.startswith(NPY) else arrays.arrow_sheet)(data, name)
        else:
            data, plain = as_utf8(data, self.encoding, name, self.notes)
            sheet = delimited.read_sheet(data, name, self.decimal, header_row, self.threads, self.notes)
            sheet.plain_utf8 = plain
        review_footers(sheet, self.notes)
        return sheet

    def _workbook_sheet(
        self, page: Page, name: str, header_row: int | None, wanted: Collection[str]
    ) -> Sheet:
        def sheet_of(rows: list[Row]) -> Sheet:
            columns = {label: Texts.of([row.cell(place) for row in rows]) for place, label in names.items()}
            return Sheet(name, {**columns}, [row.number for row in rows], self.decimal, plain_utf8=False)

        rows = page.rows(name, self.notes, wanted, hidden=self.hidden)
        names, body = find_table(rows, header_row, name, self.notes)
        header = max((row.number for row in rows if row.number < body[0].number), default=0)
        unseen = [
            Row(n, page.cells[n])
            for n in page.hidden_rows & page.cells.keys()
            if header < n < body[-1].number
        ]
        if unseen and not self.hidden:
            # A sum takes in the hidden rows too.
            refuse_sums(sheet_of(sorted(body + unseen)))
        return sheet_of(body)
