"""Notices rows that sum up the others, and so are no runs: totals, means and the like."""

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from .._errors import InputError
from .._types import Floats
from .columns import Texts
from .numerals import is_number
from .sheet import Sheet

TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?(totals?|sum|summe|gesamt|somme|totale|suma"
    r"|averages?|avg|mittelwert|moyenne|promedio)\W*",
    re.IGNORECASE,
)
# These may as well be a level's name, so the row's numbers must bear them out.
STATISTIC = re.compile(
    r"(means?|media|median|sd|s\.d|se|sem|st(d|andard)?[ ._]?(dev(iation)?|err(or)?)?|var(iance)?|cv|count|n"
    r"|overall|all|min(imum)?|max(imum)?|range)\W*",
    re.IGNORECASE,
)
SUBTOTAL = re.compile(r"sub[ -]?total\b.*|.+ total", re.IGNORECASE)
STATISTICS: list[Callable[[Floats], float]] = [
    np.sum,
    np.mean,
    np.median,
    np.std,
    lambda v: v.std(ddof=1),
    len,
]
# So many rows at the end are looked at, and so many different texts of a column.
TAIL, MOST_TEXTS = 8, 5000


def review_footers(sheet: Sheet, notes: list[str]) -> None:
    """Refuses such a row where that is plain, and notes it where it may be a run."""
    texts = [column for column in sheet.columns.values() if isinstance(column, Texts)]
    for column in texts:
        _refuse_subtotals(sheet, column)
    for row in range(max(len(sheet) - TAIL, 1), len(sheet)):
        summaries = (column for column in texts if _is_summary(column.typed(row)))
        word = next((own.typed(row) for own in summaries if (own.places == own.places[row]).sum() == 1), None)
        if word and any(map(is_number, _cells(sheet, row))):
            borne_out = _repeats(sheet, row, STATISTICS, least=1)
            if TOTAL.fullmatch(word) or (borne_out and _stands_out(sheet, row)):
                _refuse(sheet, row, word)
            if borne_out or _repeats(sheet, row, [np.min, np.max], least=2):
                notes.append(_doubt(sheet, row, repr(word)))
                return
    last = len(sheet) - 1
    # One sum may be chance, as in the doses 1, 2, 3, 4 and 10, so it counts only in a row with gaps.
    if last > 3 and _repeats(sheet, last, [np.sum], least=1 if _has_gaps(sheet, last) else 2, beyond=True):
        _refuse(sheet, last)
    # A centre point is the mean of the rest, but it is filled in and named as they are.
    if last > 3 and _repeats(sheet, last, [np.mean], least=1) and _stands_out(sheet, last):
        notes.append(_doubt(sheet, last, "the means of the other rows"))


def _has_gaps(sheet: Sheet, row: int) -> bool:
    """Where the rows just above it have none."""
    above = [_cells(sheet, place) for place in range(max(row - 3, 0), row)]
    return (
        any(all(cells[:-1]) and not cells[-1] for cells in zip(*above, _cells(sheet, row), strict=True))
        and row > 0
    )


def _is_summary(text: str) -> bool:
    return bool(TOTAL.fullmatch(text) or STATISTIC.fullmatch(text))


def _cells(sheet: Sheet, row: int) -> list[str]:
    return [column.typed(row) for column in sheet.columns.values()]


def _repeats(
    sheet: Sheet, row: int, statistics: list[Callable[[Floats], float]], *, least: int, beyond: bool = False
) -> bool:
    """Whether each number in the row is such a statistic of those above it, to the digits that it shows."""
    names = [name for name, cell in zip(sheet.columns, _cells(sheet, row), strict=True) if is_number(cell)]
    for name in names:
        values = sheet.numbers_in(name, sure=False)
        above = values[:row][np.isfinite(values[:row])]
        if len(above) < 3 or (beyond and not values[row] > np.abs(above).max()):
            return False
        shown = re.search(r"[.,](\d\d+)", sheet.columns[name].typed(row))
        rounding = 0.5001 * 10.0 ** -len(shown[1]) if shown else 0
        with np.errstate(all="ignore"):
            if not np.isclose([own(above) for own in statistics], values[row], 1e-6, rounding).any():
                return False
    return len(names) >= least


def _stands_out(sheet: Sheet, row: int) -> bool:
    """It has gaps, a word where the rows above have numbered names, or more decimals than any of them."""
    if _has_gaps(sheet, row):
        return True
    for column in sheet.columns.values():
        *others, own = (column.typed(place) for place in range(max(row - 50, 0), row + 1))
        if not re.search(r"\d", own) and all(re.search(r"\d", other) for other in others):
            return True
        decimals = [
            len(found[1]) if (found := re.fullmatch(r"-?\d*[.,](\d+)", text)) else 0
            for text in (own, *others)
        ]
        if decimals[0] > max(1, *decimals[1:]):
            return True
    return False


def _refuse_subtotals(sheet: Sheet, column: Texts) -> None:
    """A spreadsheet's own have gaps where the other rows have settings, or say "Subtotal"."""
    for place, text in enumerate(column.texts[:MOST_TEXTS]):
        if SUBTOTAL.fullmatch(text):
            row = int(np.argmax(column.places == place))
            if _has_gaps(sheet, row) or text.lower().startswith("sub"):
                _refuse(sheet, row, text)


def _refuse(sheet: Sheet, row: int, word: str | None = None) -> NoReturn:
    named = f" ({word!r:.40})" if word else ""
    raise InputError(
        f"{sheet.name}, row {sheet.numbers[row]} looks like a row of totals or averages{named}, and not like "
        "a run. Delete it; or, if it is a run, move it up and give it another name."
    )


def _doubt(sheet: Sheet, row: int, content: str) -> str:
    where = f"{sheet.name}, row {sheet.numbers[row]}"
    return f"{where} holds {content}, and is read as a run. Delete it if it is not one."
