"""A sheet as a pandas frame."""

import re
from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from .columns import GUARD, Numbers
from .numerals import RECALCULATE, FormulaZero, Uncalculated
from .sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd


def as_frame(sheet: Sheet, labelled: Collection[str], notes: list[str]) -> "pd.DataFrame":
    """The `labelled` columns are taken just as typed. What had to be guessed is added to `notes`."""
    import pandas as pd

    if sheet.frame is not None:
        frame: pd.DataFrame = sheet.frame
        return frame.astype({name: "category" for name in frame if str(name) in labelled})
    columns = {name: _column(sheet, name, notes, as_typed=name in labelled) for name in sheet.columns}
    frame = pd.DataFrame(columns, copy=sheet.array is not None)
    return frame.set_index("").rename_axis(None) if "" in columns else frame


def _column(sheet: Sheet, name: str, notes: list[str], *, as_typed: bool) -> Any:
    import pandas as pd

    column = sheet.columns[name]
    if sheet.holds(name, Uncalculated):
        sheet.require_calculated(name)
    if sheet.holds(name, FormulaZero):
        notes.append(f"{sheet.name}, column {name!r} is all 0, so it may be that {RECALCULATE}")
    if as_typed:
        return pd.Categorical(_labels(sheet, name, np.array(sheet.texts(name).texts, object) == ""))
    if isinstance(column, Numbers):
        return column.values
    # A double would round a name of sixteen digits or more.
    if all(re.fullmatch(r"[-+]?(0|[1-9]\d{0,18})", text) and abs(int(text)) < 2**63 for text in column.texts):
        return np.array([int(text) for text in column.texts], dtype=np.int64)[column.places]
    sheet.refuse_units(name)
    if sheet.is_numeric(name):
        values = sheet.numbers_in(name)
        if not len(slips := np.flatnonzero(np.isnan(values) & ~column.missing[column.places])):
            return values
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
    return _labels(sheet, name, column.missing)


def _labels(sheet: Sheet, name: str, missing: Any) -> Any:
    """A text keeps its tabs and line breaks, unless the column has it in another spelling too."""
    sheet.refuse_mixed_encodings(name)
    column = sheet.texts(name)
    counts, labels = Counter(column.spellings), np.array(column.spellings, dtype=object)
    for place, text in enumerate(column.texts):
        if re.search("[\t\r\n]", text) and counts[labels[place]] == 1:
            labels[place] = text[bool(GUARD.match(text)) :]
    labels[missing] = None
    return labels[column.places]
