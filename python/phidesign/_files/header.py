"""Finds the table among a file's rows: its header, and where it starts and ends."""

from collections import Counter
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, arg
from .._factors.tables.spelling import folded
from .columns import GUARD
from .numerals import RECALCULATE, Uncalculated, is_number, parse

ANY_ROW = arg("header_row", "N", "header_row=N")
SAMPLE = 200
# With fewer rows of numbers than this, nothing about the first is telling.
LEAST_BODY = 4


class Row(NamedTuple):
    """One row of a file, as text.

    `number` counts from 1, as an editor or a spreadsheet does. `spanned` has the text of each cell that is
    merged with one to its left.
    """

    number: int
    cells: list[str]
    spanned: dict[int, str] | None = None

    def cell(self, column: int) -> str:
        text = self.cells[column] if column < len(self.cells) else ""
        return text or (self.spanned.get(column, "") if self.spanned else "")


def find_table(
    rows: list[Row], header_row: int | None, name: str, notes: list[str]
) -> tuple[dict[int, str], list[Row]]:
    """The names, by the columns' places in the file, and the rows below. `header_row` is 0 for none."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError(f"{name} is empty. It needs a row of column names, and then a row for each run.")
    places = {row.number: place for place, row in enumerate(rows)}
    if header_row and header_row not in places:
        raise InputError(
            f"Row {header_row} of {name} is empty or hidden. Check {arg('header_row')}, which counts from 1."
        )
    place = _header_place(rows, name, notes) if header_row is None else places.get(header_row)
    body = rows if place is None else rows[place + 1 :]
    if not body:
        raise InputError(f"{name} has column names, but no rows below them.")
    filled = sorted({column for row in body for column, cell in enumerate(row.cells) if cell})
    if place is None:
        first = body[0].number
        overrule = f" If row {first} names them, pass {arg('header_row', first)}." * (header_row is None)
        notes.append(f"{name} has no header, so its columns are named x1, x2 and so on.{overrule}")
        names = {column: f"x{count}" for count, column in enumerate(filled, 1)}
    else:
        if not all(row.spanned for row in rows[:place]):
            notes.append(
                f"{name}: the column names are on row {rows[place].number}, and the rows above it were "
                "passed over."
            )
        names = _names(rows[: place + 1], body, filled, name)
    return names, body


def _header_place(rows: list[Row], name: str, notes: list[str]) -> int | None:
    """The first full row of the block that leads up to the first row of numbers. Titles are not full."""
    rows = rows[:SAMPLE]
    filled = [{column for column, cell in enumerate(row.cells) if cell} for row in rows]
    numeric = [
        {column for column in columns if is_number(row.cells[column])}
        for row, columns in zip(rows, filled, strict=True)
    ]
    late = len(rows) - len(rows) // 2
    counts = (Counter(chain(*sets[-late:])) for sets in (filled, numeric))
    usual, of_numbers = ({column for column in count if 2 * count[column] > late} for count in counts)
    # A table that was saved with its index has no name over that.
    indexed = len(usual) > 2 or (len(usual) == 2 and min(usual) not in filled[0])
    needed = usual - {min(usual)} if indexed else usual
    full = [place for place, columns in enumerate(filled) if columns >= needed]
    data = next((place for place in full if of_numbers and numeric[place] >= of_numbers), None)
    if data is None:
        return full[0] if full else 0
    above = [place for place in full if place < data]
    if above := [place for place in above if not numeric[place] & of_numbers] or above:
        place = above[-1]
        while place - 1 in above and rows[place - 1].number == rows[place].number - 1:
            place -= 1
        return place
    signs = _signs_of_names(rows[data:], sorted(of_numbers))
    # Columns that were never named are saved as 0, 1, 2 and so on.
    first = [cell for cell in rows[data].cells if cell]
    if (
        data == 0
        and first == list(map(str, range(len(first))))
        and (len(first) > 2 or not filled[0] >= usual)
    ):
        signs |= {"numbered", "whole"}
    if len(signs) > 1:
        notes.append(
            f"{name}: the numbers on row {rows[data].number} are unlike those below, so they were taken as "
            f"the columns' names. If they are a run, pass {arg('header_row', 0)}."
        )
        return data
    if data == 0 and numeric[0] == filled[0] and not signs & {"apart", "series", "numbered"}:
        return None
    if data and len(filled[data - 1]) > 1 and not numeric[data - 1]:
        return data - 1
    raise InputError(
        f"It is not clear which row of {name} names the columns, since row {rows[data].number} has numbers "
        f"like the rows below it. Pass {ANY_ROW}, or {arg('header_row', 0)} if none does."
    )


def _signs_of_names(rows: list[Row], columns: list[int]) -> set[str]:
    """The ways in which the first row's numbers are unlike the rest, as wavelengths, years or doses are."""
    point, comma = np.array(
        [[[parse(row.cell(c), mark) for c in columns] for row in rows] for mark in ".,"], float
    )
    values: Any = np.where(np.isnan(point), comma, point)
    first, rest = values[0], values[1:][np.isfinite(values[1:]).all(axis=1)]
    if len(rest) < LEAST_BODY or len(set(first)) < max(len(first), 2):
        return set()
    steps = np.diff(np.vstack([first, rest]))
    ordered: Any = (steps > 0).all(axis=1) | (steps < 0).all(axis=1)
    even = ordered & (np.ptp(steps, axis=1) <= 1e-6 * np.abs(steps[:, 0]))
    low, high = rest.min(axis=0), rest.max(axis=0)
    signs = {
        "apart": (np.maximum(low - first, first - high) > 2 * np.maximum(high - low, 1e-300)).all(),
        "series": (len(first) > 3 and even[0] and not even[1:].any())
        or (len(first) > 7 and ordered[0] and not ordered[1:].any()),
        "ordered": len(first) == 3 and even[0] and not even[1:].any(),
        "numbered": len(first) > 2 and (first == 1 + np.arange(len(first))).all() and (first > high).any(),
        "whole": ordered[0] and not (first % 1).any() and (rest % 1 != 0).mean() > 0.7,
    }
    return {sign for sign, shown in signs.items() if shown}


def _names(top: list[Row], body: list[Row], filled: list[int], name: str) -> dict[int, str]:
    """`top` ends with the header. Names that repeat are told apart by a merged heading above them."""
    header = top[-1]
    if any(isinstance(cell, Uncalculated) for cell in header.cells):
        raise InputError(f"{name}, row {header.number}: {RECALCULATE}")
    names = {column: " ".join(cell.split()) for column, cell in enumerate(header.cells) if cell}
    names = {column: label[1:] if GUARD.match(label) else label for column, label in names.items()}
    if len(top) > 1 and top[-2].spanned:
        counts = Counter(map(folded, names.values()))
        names |= {
            c: f"{top[-2].cell(c)} {label}".strip() for c, label in names.items() if counts[folded(label)] > 1
        }
    for column in sorted(set(filled) - set(names)):
        if column == filled[0] and column < min(names):
            names[column] = ""
            continue
        row = next(row for row in body if column < len(row.cells) and row.cells[column])
        raise InputError(
            f"{name}, row {row.number}: {row.cells[column]!r:.60} is in column {column + 1}, which has no "
            f"name on row {header.number}. Name that column; or, if a cell holds the separator, put it in "
            "quotes."
        )
    for label, times in Counter(names.values()).most_common(1):
        if times > 1:
            raise InputError(
                f"{name} has {times} columns named {label!r} on row {header.number}. Rename all but one; or, "
                f"if another row holds the names, pass {ANY_ROW}."
            )
    return dict(sorted(names.items()))
