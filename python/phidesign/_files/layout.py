"""Finds the table among a file's rows: its header, and where it starts and ends."""

import math
import re
from collections import Counter

from .._errors import InputError
from .numerals import is_number, parse
from .text import Row

TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|somme)\W*", re.IGNORECASE)
SAMPLE = 200


def find_table(
    rows: list[Row], header_row: int | None, name: str, notes: list[str]
) -> tuple[list[str], list[Row]]:
    """The columns' names, and rows with a cell for each. `header_row` is 0 for a table that has no header."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError(f"{name} is empty. It needs a row of column names, and then a row for each run.")
    place = _header_place(rows, name) if header_row is None else _stated_place(rows, header_row, name)
    body = rows if place is None else rows[place + 1 :]
    if not body:
        raise InputError(f"{name} has column names, but no rows below them.")
    filled = sorted({column for row in body for column, cell in enumerate(row.cells) if cell})
    if place is None:
        notes.append(f"{name} has no header, so its columns are named x1, x2 and so on.")
        names = {column: f"x{count}" for count, column in enumerate(filled, 1)}
    else:
        if place:
            notes.append(
                f"{name}: the column names are on row {rows[place].number}, and the rows above it were "
                "passed over."
            )
        names = _names(rows[place], body, filled, name)
    body = [Row(row.number, [row.cells[c] if c < len(row.cells) else "" for c in names]) for row in body]
    _refuse_totals(body, name)
    return list(names.values()), body


def _stated_place(rows: list[Row], header_row: int, name: str) -> int | None:
    numbers = [row.number for row in rows]
    if header_row and header_row not in numbers:
        raise InputError(f"Row {header_row} of {name} is empty. Check --header-row, which counts from 1.")
    return numbers.index(header_row) if header_row else None


def _header_place(rows: list[Row], name: str) -> int | None:
    """The first full row of the block that leads up to the first row of numbers. Titles are not full."""
    rows = rows[:SAMPLE]
    filled = [{column for column, cell in enumerate(row.cells) if cell} for row in rows]
    numeric = [
        {column for column in own if is_number(row.cells[column])}
        for row, own in zip(rows, filled, strict=True)
    ]
    late = len(rows) // 2
    usual, of_numbers = (_common(sets[late:]) for sets in (filled, numeric))
    # A table that was saved with its index has no name over that.
    indexed = len(usual) > 2 or (len(usual) == 2 and min(usual) not in filled[0])
    needed = usual - {min(usual)} if indexed else usual
    full = [place for place, own in enumerate(filled) if own >= needed]
    data = next((place for place in full if of_numbers and numeric[place] >= of_numbers), None)
    if data is None:
        return full[0] if full else 0
    above = [place for place in full if place < data]
    if above := [place for place in above if not numeric[place] & of_numbers] or above:
        place = above[-1]
        while place - 1 in above and rows[place - 1].number == rows[place].number - 1:
            place -= 1
        return place
    if data == 0 and numeric[0] == filled[0]:
        # Columns that were never named are saved as 0, 1, 2 and so on.
        first = [cell for cell in rows[0].cells if cell]
        return 0 if len(first) > 2 and first == list(map(str, range(len(first)))) else None
    if data and len(filled[data - 1]) > 1 and not numeric[data - 1]:
        return data - 1
    raise InputError(
        f"It is not clear which row of {name} names the columns, since row {rows[data].number} has numbers "
        "like the rows below it. Pass --header-row N, or --header-row 0 if none does."
    )


def _common(sets: list[set[int]]) -> set[int]:
    return {
        column for column, times in Counter(c for own in sets for c in own).items() if 2 * times > len(sets)
    }


def _names(header: Row, body: list[Row], filled: list[int], name: str) -> dict[int, str]:
    names = {column: " ".join(cell.split()) for column, cell in enumerate(header.cells) if cell}
    for column in sorted(set(filled) - set(names)):
        if column == filled[0] and column < min(names):
            names[column] = ""
            continue
        row = next(row for row in body if column < len(row.cells) and row.cells[column])
        raise InputError(
            f"{name}, row {row.number}: {row.cells[column]!r} is in column {column + 1}, which has no name "
            f"on row {header.number}. Name that column; or, if a cell holds the separator, put it in quotes."
        )
    for label, times in Counter(names.values()).most_common(1):
        if times > 1:
            raise InputError(
                f"{name} has {times} columns named {label!r} on row {header.number}. Rename all but one."
            )
    return dict(sorted(names.items()))


def _refuse_totals(body: list[Row], name: str) -> None:
    """The last row, if it is labelled so or if its numbers sum their columns.

    One sum may be chance, as in the doses 1, 2, 3, 4 and 10, so it counts only in a row with gaps.
    """
    *rest, last = body
    labelled = any(
        TOTAL.fullmatch(cell) and all(row.cells[c] != cell for row in rest)
        for c, cell in enumerate(last.cells)
    )
    sums: list[bool] = []
    for column, cell in enumerate(last.cells):
        if len(rest) > 3 and (total := parse(cell, ".")) is not None and all(sums):
            values = [parse(row.cells[column], ".") or 0 for row in rest]
            sums.append(total > max(map(abs, values)) and math.isclose(total, sum(values), rel_tol=1e-6))
    if (labelled and any(map(is_number, last.cells))) or (
        all(sums) and len(sums) >= (2 if all(last.cells) else 1)
    ):
        raise InputError(
            f"{name}, row {last.number} looks like a row of totals, and not like a run. Delete it."
        )
