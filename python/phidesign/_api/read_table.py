"""The public `read_table`."""

import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputTypeError, warn
from .._files.columns import Numbers, Texts
from .._files.numerals import RECALCULATE, FormulaZero, Uncalculated
from .._files.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

# The reader's messages name the command line's flags, and here the cure is a keyword.
KEYWORDS = {
    r"--header-row (\d+|N)\b": r"header_row=\1",
    r"--decimal ([.,])(?= )": r"decimal='\1'",
    r"--hidden": "hidden=True",
    r"--(encoding|header)-?(row)?": lambda found: "_".join(filter(None, found.groups())),
}


def read_table(
    path: "str | os.PathLike[str]",
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    categorical: str | Iterable[str] = (),
    hidden: bool = False,
) -> "pd.DataFrame":
    """Reads a table as the command line does: CSV, TSV, R's tables, xlsx, xls, ods, Parquet, Feather or npy.

    A column of numbers is numeric, an empty cell is missing, and a first column with no name is the index.
    Whatever had to be guessed or left out gives a warning.

    Args:
        path: The file. Its kind is told by its content.
        sheet: A workbook's sheet. The default is the only one that holds a table.
        header_row: The row of column names, from 1; or 0 if there is none.
        encoding: Of a text file, such as "cp1251", if the guess is wrong.
        decimal: The decimal mark, if the file leaves it open.
        categorical: Columns to take as labels, just as typed.
        hidden: Whether to take the rows and columns that a workbook hides.
    """
    import pandas as pd

    from .._files.reading import Reader

    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"path must be a file's name; got {path!r:.60}.")
    for name, value in {"sheet": sheet, "encoding": encoding}.items():
        if value is not None and not isinstance(value, str):
            raise InputTypeError(f"{name} must be a name, or None; got {value!r:.60}.")
    header_row = None if header_row is None else checks.count(header_row, "header_row", least=0)
    mark = None if decimal is None else checks.choice(decimal, "decimal", (".", ","))
    labelled = checks.column_names(categorical, "categorical")
    reader = Reader(encoding, mark, checks.flag(hidden, "hidden"), checks.thread_count(None))
    try:
        table = reader.read(os.fspath(path), header_row, labelled, sheet)
        labelled = [table.find(name, "categorical") for name in labelled]
        columns = {
            name: _column(table, name, reader.notes, as_typed=name in labelled) for name in table.columns
        }
    except InputError as error:
        raise InputError(_in_keywords(str(error))) from None
    for note in reader.notes:
        warn(_in_keywords(note))
    frame = pd.DataFrame(columns, copy=table.array is not None)
    if index := list(table.index) or [""] * ("" in columns):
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


def _in_keywords(message: str) -> str:
    for flag, keyword in KEYWORDS.items():
        message = re.sub(flag, keyword, message)  # type: ignore[call-overload]
    return message
