"""One sheet of a workbook, whatever its format, and the rows that a person sees on it."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from .._base.checks import some_of
from .._base.errors import arg
from .._factors.tables.spelling import folded
from .header import Row
from .numerals import FormulaZero, Stored, Uncalculated, formatted, is_number, parse

# A hidden column is known by a name among so many of its first cells.
HEADING_ROWS = 20


@dataclass
class Page:
    """One sheet of a workbook, as a person sees it.

    `cells` has the rows that are not empty, by number. `formulas` has the rows of each column's formulas.
    They are `stale` if the file asks to be calculated when it is opened, as one does that a program wrote.
    Each of `merges` is a first row and column, and a last row and column. Rows count from 1, columns from 0.
    """

    cells: dict[int, list[str]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)
    formulas: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    stale: bool = False

    def put(self, number: int, column: int, text: str) -> None:
        if text:
            cells = self.cells.setdefault(number, [])
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text

    def get(self, number: int, column: int) -> str:
        cells = self.cells.get(number, ())
        return cells[column] if column < len(cells) else ""

    def table_size(self) -> tuple[int, int]:
        """The filled cells in rows that have several, and in all."""
        counts = [sum(map(bool, cells)) for cells in self.cells.values()]
        return sum(count for count in counts if count > 1), sum(counts)

    def rows(self, name: str, notes: list[str], wanted: Collection[str], *, hidden: bool) -> list[Row]:
        """Without those that are hidden, unless `hidden`. A hidden column stays if its name is `wanted`."""
        self._mark_placeholders()
        numbers = sorted(self.cells)
        spanned = self._fill_merges(numbers)
        unseen = set() if hidden else self.hidden_rows.intersection(numbers)
        left_out = {} if hidden else self._unwanted_columns(numbers, {folded(label) for label in wanted})
        if unseen or left_out:
            parts = [f"{len(unseen):,} hidden row{'s' * (len(unseen) > 1)}"] * bool(unseen)
            if names := [*left_out.values()]:
                parts.append(f"the hidden column{'s' * (len(names) > 1)} {some_of(names, 6)}")
            notes.append(
                f"{name}: left out {' and '.join(parts)}. To take what is hidden, pass {arg('hidden', True)}."
            )
        for cells in self.cells.values():
            for column in left_out.keys() & range(len(cells)) if left_out else ():
                cells[column] = ""
        return [
            Row(number, self.cells[number], spanned.get(number)) for number in numbers if number not in unseen
        ]

    def _unwanted_columns(self, numbers: list[int], wanted: set[str]) -> dict[int, str]:
        """The hidden ones that hold anything, each with its first cell."""
        found, width = {}, max(map(len, self.cells.values()), default=0)
        for column in sorted(self.hidden_columns.intersection(range(width))):
            filled = list(filter(None, (self.get(number, column) for number in numbers)))
            if filled and not wanted.intersection(map(folded, filled[:HEADING_ROWS])):
                found[column] = filled[0]
        return found

    def _mark_placeholders(self) -> None:
        """Some programs store 0 for every formula, and some keep that 0 when they save the file again."""
        for column, numbers in self.formulas.items():
            zeros = {number: text for number in numbers if (text := self.get(number, column))}
            if any(isinstance(text, Uncalculated) or parse(text, ".") != 0 for text in zeros.values()):
                continue
            others = (self.get(number, column) for number in self.cells.keys() - zeros)
            if self.stale or (len(zeros) > 1 and not any(map(is_number, others))):
                for number, text in zeros.items():
                    self.put(number, column, Uncalculated() if self.stale else FormulaZero(text))

    def _fill_merges(self, numbers: list[int]) -> dict[int, dict[int, str]]:
        """Fills each merged cell down. Across, it may be a title, so those cells are given apart."""
        spanned: dict[int, dict[int, str]] = defaultdict(dict)
        width = max(map(len, self.cells.values()), default=0)
        for top, left, bottom, right in self.merges:
            if text := self.get(top, left):
                for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                    self.put(number, left, text)
                    spanned[number] |= dict.fromkeys(range(left + 1, min(right + 1, width)), text)
        return spanned


# A sheet's name, whether it is visible, and how to read it.
Tab = tuple[str, bool, Callable[[], Page]]


def cell_text(value: Any, number_format: str = "") -> str:
    """A cell as it was typed, as far as its format shows that. No digit is lost to the format."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if re.fullmatch("00+", number_format) and value == int(value):
            return str(int(value)).zfill(len(number_format))
        if "%" in number_format and (found := re.match(r"[#,]*0+(?:\.(0*)#*)?(?:\\? )?%", number_format)):
            percent = Decimal(repr(value)).scaleb(2).normalize()
            return Stored(f"{percent:.{max(len(found[1] or ''), -int(percent.as_tuple().exponent))}f}%")
        return formatted(number_format).of(value)
    if isinstance(value, Decimal):
        return Stored(f"{value:f}")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()
