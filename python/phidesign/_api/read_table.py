"""The public `read_table`."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from .._base import checks
from .._base.errors import arg, warn
from .._files.frames import as_frame

if TYPE_CHECKING:
    import pandas as pd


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
    Parquet and Feather keep their own types. Whatever had to be guessed or left out gives a warning.

    Args:
        path: The file. Its kind is told by its content.
        sheet: A workbook's sheet. The default is the only one that holds a table.
        header_row: The row of column names, from 1; or 0 if there is none.
        encoding: Of a text file, such as "cp1251", if it is neither Unicode nor cp1252.
        decimal: The decimal mark, if the file leaves it open.
        categorical: Columns to take as labels, just as typed.
        hidden: Whether to take the rows and columns that a workbook hides.
    """
    from .._files.reading import Reader

    path = checks.file_name(path, "path")
    sheet, encoding = checks.name_or_none(sheet, "sheet"), checks.name_or_none(encoding, "encoding")
    header_row = None if header_row is None else checks.count(header_row, "header_row", least=0)
    mark = None if decimal is None else checks.choice(decimal, "decimal", (".", ","))
    labelled = checks.column_names(categorical, "categorical")
    reader = Reader(encoding, mark, checks.flag(hidden, "hidden"), checks.thread_count(None))
    table = reader.read(path, header_row, labelled, sheet)
    frame = as_frame(table, [table.find(name, arg("categorical")) for name in labelled], reader.notes)
    for note in reader.notes:
        warn(note)
    return frame
