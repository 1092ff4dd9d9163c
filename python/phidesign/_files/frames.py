"""A sheet as a pandas frame."""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from .columns import Numbers, Texts
from .numerals import RECALCULATE, FormulaZero, Uncalculated
from .sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd


def as_frame(sheet: Sheet, labelled: Collection[str], notes: list[str]) -> "pd.DataFrame":
    """The `labelled` columns are taken just as typed. What had to be guessed is added to `notes`."""
    import pandas as pd

    columns = {name: _column(sheet, name, notes, as_typed=name in labelled) for name in sheet.columns}
    frame = pd.DataFrame(columns, copy=sheet.array is not None)
    if index := list(sheet.index) or [""] * ("" in columns):
        return frame.set_index(index).rename_axis([name or None for name in index])
    return frame


def _column(sheet: Sheet, name: str, notes: list[str], *, as_typed: bool) -> Any:
    import pandas as pd

    column = sheet.columns[name]
    if sheet.holds(name, Uncalculated):
        sheet.require_calculated(name)
    if sheet.holds(name, FormulaZero):
        notes.append(f"{sheet.name}, column {name!r} is all 0, so it may be that {RECALCULATE}")
    if as_typed or (isinstance(column, Texts) and column.categorical):
        labels = sheet.texts(name).labels()
        return pd.Categorical(np.where(labels == "", None, labels))  # type: ignore[call-overload]
    if isinstance(column, Numbers):
        return column.values
    missing = column.missing[column.places]
    if sheet.is_numeric(name):
        values = sheet.numbers_in(name)
        if not len(slips := np.flatnonzero(np.isnan(values) & ~missing)):
            return _whole_if_so(values, column)
        notes.append(
            f"{sheet.name}, row {sheet.numbers[slips[0]]}, column {name!r}: {column.typed(slips[0])!r:.60} "
            "is not a number, as most of the column is, so the column is text. Correct it, or name the "
            "column in categorical."
        )
    if "NA" in column.texts and not sheet.blank(name):
        notes.append(
            f"{sheet.name}, column {name!r}: NA is read as missing. If it is a label, name the column in "
            "categorical."
        )
    return np.where(missing, None, column.labels())  # type: ignore[call-overload]


def _whole_if_so(values: Any, column: Texts) -> Any:
    """As integers if they were typed so. A double would round a name of sixteen digits or more."""
    if not all(re.fullmatch(r"[-+]?\d{1,18}", text) for text in column.texts):
        return values
    return np.array([int(text) for text in column.texts], dtype=np.int64)[column.places]
