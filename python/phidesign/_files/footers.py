"""Notices rows that sum up the others, and so are no runs: totals, means and the like; or a second header.

A word such as Total or Mean may as well be a level's name, so a refusal needs the row to bear it out.
"""

import re
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .columns import Texts
from .numerals import is_number
from .sheet import Sheet

Statistic = Callable[[Floats], float]
TOTAL = r"((grand|sub) ?)?(totals?|sum|summe|gesamt|somme)"
MEAN = r"(overall |grand )?(averages?|avg|means?)|mittelwert|moyenne|promedio|media|overall"
SPREAD: list[Statistic] = [np.std, lambda values: values.std(ddof=1)]
EXTREME = r"min(imum)?|max(imum)?"
STATISTICS: dict[str, list[Statistic]] = {
    f"{TOTAL}|totale|suma": [np.sum],
    MEAN: [np.mean],
    "median": [np.median],
    r"sd|s\.d|std|st(d|andard)?[ ._]?dev(iation)?": SPREAD,
    r"se|sem|st(d|andard)?[ ._]?err(or)?": [lambda values: values.std(ddof=1) / len(values) ** 0.5],
    "var(iance)?": [np.var, lambda values: values.var(ddof=1)],
    "count|n": [len],
    "min(imum)?": [np.min],
    "max(imum)?": [np.max],
}
SUBTOTAL = re.compile(r"sub[ -]?total\b.*|.+ total", re.IGNORECASE)
# So many rows at the end are looked at, and so many different texts of a column.
TAIL, MOST_TEXTS = 8, 5000


def review_footers(sheet: Sheet, notes: list[str]) -> None:
    """Refuses such a row where that is plain, and notes it where it may be a run."""
    texts = [column for column in sheet.columns.values() if isinstance(column, Texts)]
    if len(texts) == len(sheet.columns) and not any(map(is_number, sheet.columns)):
        pairs = zip(sheet.columns, texts, strict=True)
        named = [(np.array(column.texts, object) == name)[column.places] for name, column in pairs]
        for row in np.flatnonzero(np.all(named, axis=0))[:1]:
            raise InputError(
                f"{sheet.name}, row {sheet.numbers[row]} repeats the column names, and is no run. Delete it."
            )
    for column in texts:
        for place, text in enumerate(column.texts[:MOST_TEXTS]):
            if SUBTOTAL.fullmatch(text) and _stands_out(sheet, row := int(np.argmax(column.places == place))):
                _refuse(sheet, row, text)
    last = end = len(sheet) - 1
    for row in range(max(len(sheet) - TAIL, 1), len(sheet)):
        words = (
            column.typed(row)
            for column in texts
            if _statistics(column.typed(row)) and (column.places == column.places[row]).sum() == 1
        )
        if (word := next(words, None)) and any(map(is_number, _cells(sheet, row))):
            end = min(end, row)
            _review_labelled(sheet, row, end, word, notes)
    refuse_sums(sheet)
    # A centre point is the mean of the rest, but it is filled in and named as they are.
    unnamed = end == last > 3 and not any(_statistics(column.typed(last)) for column in texts)
    if unnamed and _repeats(sheet, last, last, [np.mean], rounded=True) and _stands_out(sheet, last):
        notes.append(_doubt(sheet, last, "the means of the other rows"))


def _review_labelled(sheet: Sheet, row: int, end: int, word: str, notes: list[str]) -> None:
    """`end` is the first row with such a word.

    Of the doses low, mid and max the last is a run, and so may be a centre point that is named for the mean.
    """
    borne_out = _repeats(sheet, row, end, _statistics(word), rounded=True)
    odd = _stands_out(sheet, row, 1 if borne_out else 2)
    if _reads(word, TOTAL):
        sure = borne_out or odd or row == len(sheet) - 1
    elif _reads(word, EXTREME):
        sure = False
    else:
        sure = (borne_out and (odd or end < row)) or (odd and _reads(word, MEAN))
    if sure:
        _refuse(sheet, row, word)
    if borne_out or odd:
        notes.append(_doubt(sheet, row, repr(word)))


def refuse_sums(sheet: Sheet) -> None:
    """A row with no label whose numbers sum their columns, if only other statistics follow it.

    One sum may be chance, as in the doses 1, 2, 3, 4 and 10, so it counts only in a row with gaps.
    """
    sums = [lambda values: values.sum() if values.sum() > np.abs(values).max() else np.nan]
    every = [statistic for statistics in STATISTICS.values() for statistic in statistics]
    for row in range(max(len(sheet) - TAIL, 4), len(sheet)):
        enough = sum(map(is_number, _cells(sheet, row))) > 1 or _has_gaps(sheet, row)
        rest = (_repeats(sheet, later, row, every, rounded=True) for later in range(row + 1, len(sheet)))
        if enough and _repeats(sheet, row, row, sums, rounded=False) and all(rest):
            _refuse(sheet, row)


def _reads(text: str, pattern: str) -> bool:
    return bool(re.fullmatch(rf"({pattern})\W*", text, re.IGNORECASE))


def _statistics(text: str) -> list[Statistic]:
    return next((statistics for pattern, statistics in STATISTICS.items() if _reads(text, pattern)), [])


def _cells(sheet: Sheet, row: int) -> list[str]:
    return [column.typed(row) for column in sheet.columns.values()]


def _repeats(sheet: Sheet, row: int, end: int, statistics: Sequence[Statistic], *, rounded: bool) -> bool:
    """Whether each number in the row is such a statistic of the rows before `end`, perhaps `rounded`."""
    names = [name for name, cell in zip(sheet.columns, _cells(sheet, row), strict=True) if is_number(cell)]
    for name in names:
        values = sheet.numbers_in(name, sure=False)
        above = values[:end][np.isfinite(values[:end])]
        shown = re.search(r"[.,](\d+)", sheet.columns[name].typed(row))
        rounding = rounded * 0.5001 * 10.0 ** -len(shown[1] if shown else "")
        with np.errstate(all="ignore"):
            figures = [statistic(above) for statistic in statistics] if len(above) > 2 else []
            if not np.isclose(figures, values[row], 1e-6, rounding).any():
                return False
    return bool(names)


def _has_gaps(sheet: Sheet, row: int) -> bool:
    """Where the rows just above it have none."""
    rows = [_cells(sheet, place) for place in range(max(row - 3, 0), row + 1)]
    return row > 0 and any(all(cells[:-1]) and not cells[-1] for cells in zip(*rows, strict=True))


def _stands_out(sheet: Sheet, row: int, least_decimals: int = 2) -> bool:
    """It has gaps, a word where the rows above have numbered names, or more decimals than any of them."""
    for column in sheet.columns.values() if row > 1 else ():
        *others, cell = (column.typed(place) for place in range(max(row - 50, 0), row + 1))
        if not re.search(r"\d", cell) and all(re.search(r"\d", other) for other in others):
            return True
        decimals = [
            len(found[1]) if (found := re.fullmatch(r"-?\d*[.,](\d+)", text)) else 0
            for text in (cell, *others)
        ]
        if decimals[0] > max(decimals[1:]) and decimals[0] >= least_decimals:
            return True
    return _has_gaps(sheet, row)


def _refuse(sheet: Sheet, row: int, word: str | None = None) -> NoReturn:
    named = f" ({word!r:.40})" if word else ""
    raise InputError(
        f"{sheet.name}, row {sheet.numbers[row]} looks like a row of totals or averages{named}, and not like "
        "a run. Delete it; or, if it is a run, move it to the top."
    )


def _doubt(sheet: Sheet, row: int, content: str) -> str:
    where = f"{sheet.name}, row {sheet.numbers[row]}"
    return f"{where} holds {content}, and is read as a run. Delete it if it is not one."
