"""The file in --units, and its columns wherever runs have them."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.errors import InputError, arg
from .._base.types import Integers
from .._factors.tables.spelling import folded
from .._factors.tables.table import FILE_ROW
from .._files.numerals import Label, Stored, is_number
from .._files.reading import Reader
from .._files.sheet import Sheet
from .._models.linear.parsing import names_in
from .flags import Flags
from .matrices import read_matrix


class UnitColumns:
    """`sheet` is the units as typed, if they are given. Otherwise the runs to be graded have the columns
    that `named` blocks and formulas read, apart from those that the candidates have `taken`."""

    def __init__(self, reader: Reader, flags: Flags, named: Collection[str], taken: Collection[str]) -> None:
        self._reader, self._flags, self._blocks = reader, flags, named
        self._read = names_in(flags.nuisance or "") | (flags.in_formulas - {*taken})
        self.sheet = reader.read(flags.units, None, {*named, *self._read}) if flags.units else None
        self.by_name = bool(self.sheet or named or flags.nuisance)
        self._categorical = {part.strip() for text in flags.categorical for part in (text, *text.split(","))}

    @property
    def names(self) -> list[str]:
        """Those that runs may have."""
        return (
            list(map(self._as_read, self.sheet.columns))
            if self.sheet
            else sorted({*self._blocks, *self._read}) * self.by_name
        )

    def spelt(self, name: str) -> str:
        return self._as_read(self.sheet.find(name, "--blocks")) if self.sheet else name

    def _as_read(self, name: str) -> str:
        """A formula may spell a column in another case than the file does."""
        alike = self._read - {*(self.sheet.columns if self.sheet else ())}
        return (
            name
            if name in self._read
            else min((one for one in alike if folded(one) == folded(name)), default=name)
        )

    def typed(self, indices: Integers, beside: Sheet) -> list[list[str]]:
        """With the decimal mark of the candidates that they are written `beside`."""
        assert self.sheet is not None
        sheet, comma, rows = self.sheet, beside.uses_decimal_comma, self.sheet.typed(indices)
        for place, name in enumerate(sheet.columns):
            literal, numeric = self._is_categorical(name), sheet.is_numeric(name)
            for row in rows:
                stored = isinstance(cell := row[place], Stored)
                if literal and not stored:
                    row[place] = Label(cell)
                elif numeric and comma != (sheet.uses_decimal_comma and not stored) and is_number(cell):
                    row[place] = cell.translate(str.maketrans(".,", ",."))
        return rows

    def _is_categorical(self, name: str) -> bool:
        return folded(name) in map(folded, self._categorical)

    def has(self, name: str) -> bool:
        return folded(name) in map(folded, self.names)

    def keywords(self) -> dict[str, Any]:
        import pandas as pd

        units = (
            pd.DataFrame(self.among(self.sheet), pd.Index(self.sheet.numbers, name=FILE_ROW))
            if self.sheet
            else None
        )
        covariance = (
            read_matrix(self._reader, path, square=True) if (path := self._flags.covariance) else None
        )
        return {"units": units, "nuisance": self._flags.nuisance, "covariance": covariance}

    def among(self, sheet: Sheet) -> dict[str, Any]:
        """Any sheet's, read as the units' own are."""
        import pandas as pd

        columns, like = {}, self.sheet or sheet
        sheet = sheet if sheet is like else replace(sheet, source=like)
        for name in (name for name in self.names if folded(name) in map(folded, sheet.columns)):
            column, typed = sheet.find(name, "--units"), self._is_categorical(name)
            grouping = folded(name) in map(folded, self._blocks)
            if not (grouping or name in self._read):
                columns[name] = sheet.carried(column)
            elif (
                not typed
                and like.is_numeric(like.find(name, "--units"))
                and (name in self._read or _all_numbers(sheet, column))
            ):
                columns[name] = sheet.quantities(column)
                if grouping and sheet is like:
                    _refuse_merged(sheet, column)
            else:
                labels = sheet.labels(column, as_typed=typed)
                columns[name] = pd.Categorical(labels) if typed else labels
        return columns


def _refuse_merged(sheet: Sheet, name: str) -> None:
    """1.1 and 1.10 may be two blocks."""
    spellings: dict[float, str] = {}
    for value, text in zip(sheet.numbers_in(name).tolist(), sheet.texts(name).labels(), strict=True):
        if value % 1 and (other := spellings.setdefault(value, text)) != text:
            raise InputError(
                f"{sheet.name}, column {name!r}: {other!r} and {text!r} are one number. Spell them alike; "
                f"or, if they are two blocks, pass {arg('categorical', name)}."
            )


def _all_numbers(sheet: Sheet, name: str) -> bool:
    """Then 1 and 1.0 are one block, and otherwise 1, 2 and 2b are three."""
    return not np.isnan(sheet.numbers_in(name, sure=False)).any()
