"""A table as it was typed, and the meaning of its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.checks import some_of
from .._base.errors import InputError, arg, warn
from .._base.types import Floats, Integers
from .._factors.tables.spelling import folded
from .columns import ERROR, MARKS, MISSING, Numbers, Texts, label
from .numerals import RECALCULATE, FormulaZero, Stored, Uncalculated, is_code, is_number, parse

# What a row of units has under a column that has none.
NO_UNIT = "-–[]()"


@dataclass
class Sheet:
    """A table as it was typed in a file, by named columns.

    `numbers` are the rows' own in the file. `decimal` is the decimal mark, if that was stated. `array` or
    `frame` is the whole of a file that has types of its own. `index` has the columns that the file itself
    calls its rows' labels. A run sheet's `source` is the candidates that it may have been written from.
    """

    name: str
    columns: dict[str, Texts | Numbers]
    numbers: Sequence[int] | Integers
    decimal: str | None = None
    delimiter: str = ","
    plain_utf8: bool = True
    array: Any = field(default=None, repr=False)
    frame: Any = field(default=None, repr=False)
    index: Sequence[str] = ()
    source: "Sheet | None" = None

    def __len__(self) -> int:
        return len(self.numbers)

    def find(self, column: str, user: str) -> str:
        """The column's name as the sheet spells it."""
        if column in self.columns:
            return column
        if len(alike := [name for name in self.columns if folded(name) == folded(column)]) != 1:
            raise InputError(
                f"{self.name} has no column {column!r}, which {user} needs. Its columns are "
                f"{some_of(list(self.columns))}."
            )
        return alike[0]

    def typed(self, indices: Integers) -> list[list[str]]:
        rows = ([column.typed(index) for column in self.columns.values()] for index in indices)
        return [["" if isinstance(cell, Uncalculated) else cell for cell in row] for row in rows]

    def texts(self, name: str) -> Texts:
        column = self.columns[name]
        return column.as_texts() if isinstance(column, Numbers) else column

    def blank(self, name: str) -> bool:
        column = self.columns[name]
        if isinstance(column, Numbers):
            return not column.typed(0) and bool(np.isnan(column.values).all())
        return bool(column.missing.all()) and not any(re.fullmatch(ERROR, text) for text in column.texts)

    def carried(self, name: str) -> Any:
        """With no checks, for a column that is not modelled."""
        column = self.columns[name]
        if isinstance(column, Numbers) and column.cells is None:
            return column.values
        return self.texts(name).labels()

    def rows_with(self, name: str, text: str) -> Integers:
        """The rows that have this text in the column as typed, or else as a number."""
        rows, column = np.flatnonzero(self.texts(name).labels() == text), self.columns[name]
        if isinstance(column, Numbers) and not len(rows):
            return np.flatnonzero(column.values == parse(text, column.mark or "."))
        return rows

    def is_numeric(self, name: str, *, codes_too: bool = False) -> bool:
        """Whether most of it is numbers, so that the rest are slips."""
        column = self.columns[name]
        if isinstance(column, Numbers):
            return True
        filled = compress(column.texts, ~column.missing)
        digits = all(map(str.isdigit, filled)) and any(map(is_code, column.texts))
        if (digits or column.categorical or column.literal) and not codes_too:
            return False
        return bool(2 * max(column.readable.values()) >= (~column.missing)[column.places].sum())

    def numbers_in(self, name: str, *, sure: bool = True) -> Floats:
        """With NaN for each cell that is not one. If the decimal mark is in doubt it asks, or guesses."""
        column = self.columns[name]
        if isinstance(column, Numbers):
            return np.asarray(column.values, dtype=np.float64)
        if not sure:
            return column.parsed[self.decimal or max(MARKS, key=column.readable.__getitem__)][column.places]
        values = column.parsed[self._mark(name, column)]
        if column.signed:
            example = next(text for text in column.texts if text and not is_number(text))
            warn(
                f"{self.name}, column {name!r}: cells such as {example!r} are read as negative numbers. If "
                "they are not, correct them."
            )
        if any(text.endswith("%") and is_number(text) for text in column.texts):
            for place, text in enumerate(column.texts):
                # A workbook stores 5% as 0.05, so a fraction there only lacks its format.
                if not text.endswith("%") and abs(values[place]) > isinstance(text, Stored):
                    raise self._error(name, column, place, "is among percentages. Write them all alike")
        return values[column.places]

    def quantities(self, name: str) -> Floats:
        self.require_calculated(name)
        column = self.columns[name]
        # A sheet spells a column of booleans out.
        if isinstance(column, Texts) and {text.upper() for text in column.texts} <= {"TRUE", "FALSE"}:
            return np.array([float(text.upper() == "TRUE") for text in column.texts])[column.places]
        if isinstance(column, Texts) and not self.is_numeric(name) and (found := column.without_unit()):
            warn(f"{self.name}, column {name!r}: its numbers are read without their unit, {found[1]!r}.")
            return replace(self, columns={**self.columns, name: found[0]}).quantities(name)
        values = self.numbers_in(name)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            column = self.texts(name)
            self.refuse_units(name)
            self._require_filled(name, column, column.places[row])
            cure = (
                "as the column's other cells are. Correct it, or delete the row if it holds units or a "
                f"note; if the column holds labels, pass {arg('categorical', name)}"
                if self.is_numeric(name)
                else "and one is needed. Leave only plain numbers there, with any unit in the column's name"
            )
            raise self._error(name, column, column.places[row], f"is not a number, {cure}")
        return values

    def labels(self, name: str, *, as_typed: bool) -> Any:
        """Labels that differ by a slip of case or punctuation are refused, unless taken `as_typed`."""
        self.require_calculated(name)
        column = self.texts(name)
        if not as_typed:
            self.refuse_units(name)
        self.refuse_mixed_encodings(name)
        spellings: dict[str, str] = {}
        for place, text in enumerate(column.spellings):
            if not as_typed or not text:
                self._require_filled(name, column, place)
            other = spellings.setdefault(folded(text).rstrip(".,;"), text)
            if other != text and not as_typed:
                cure = f"Spell them alike; or, if they do differ, pass {arg('categorical', name)}"
                raise self._error(name, column, place, f"is almost {other!r:.60}. {cure}")
        if column.categorical:
            import pandas as pd

            return pd.Categorical(column.labels(), list(dict.fromkeys(column.spellings)))
        return column.labels()

    def refuse_mixed_encodings(self, name: str) -> None:
        """Café and CafÃ© would be two levels."""
        column = self.texts(name)
        accented = {text: place for place, text in enumerate(column.spellings) if not text.isascii()}
        for text in accented:
            if (place := accented.get(label(text.encode().decode("cp1252", "replace")))) is not None:
                raise self._error(name, column, place, f"is {text!r:.60} in another encoding. Retype it")

    def holds(self, name: str, kind: type[str]) -> bool:
        column = self.columns[name]
        return isinstance(column, Texts) and kind in set(map(type, column.texts))

    def require_calculated(self, name: str) -> None:
        if self.holds(name, Uncalculated):
            raise InputError(f"{self.name}, column {name!r}: {RECALCULATE}")
        if self.holds(name, FormulaZero):
            raise InputError(
                f"{self.name}, column {name!r} is all 0, so it may be that {RECALCULATE} If the column is "
                f"not needed, pass {arg('keep', name)}."
            )

    @property
    def uses_decimal_comma(self) -> bool:
        return "," in ([self.decimal] if self.decimal else self._evidence)

    @cached_property
    def _evidence(self) -> set[str]:
        """The decimal marks of the columns that can be read in only one way."""
        marks = {column.mark for column in self.columns.values() if isinstance(column, Numbers)}
        for count in (column.readable for column in self.columns.values() if isinstance(column, Texts)):
            if count["."] != count[","] and 2 * max(count.values()) >= len(self):
                marks.add(max(count, key=count.__getitem__))
        return set(filter(None, marks))

    def _mark(self, name: str, column: Texts) -> str:
        counts, parsed = column.readable, column.parsed
        differ = np.flatnonzero(np.abs(parsed["."] - parsed[","]) > 0)
        if self.decimal or counts["."] != counts[","] or not len(differ):
            return self.decimal or max(counts, key=counts.__getitem__)
        # A few runs may lack the cells that showed what 1.500 meant among the candidates.
        known = self.source.columns.get(name) if self.source else None
        if (
            self.source
            and isinstance(known, Texts)
            and {column.texts[int(i)] for i in differ} <= set(known.texts)
        ):
            return self.source._mark(name, known)
        if isinstance(known, Numbers) and known.mark and self._evidence <= {known.mark}:
            return known.mark
        has_comma, european = "," in column.texts[differ[0]], self.delimiter == ";"
        if self._evidence == {","} and (has_comma or european):
            return ","
        if self._evidence == {"."} or not (self._evidence or has_comma or european):
            return "."
        both = f"{parsed['.'][differ[0]]:g} or {parsed[','][differ[0]]:g}"
        cure = f"Pass {arg('decimal', '.')} or {arg('decimal', ',')} to say which mark is the decimal one"
        raise self._error(name, column, differ[0], f"could be {both}. {cure}")

    def refuse_units(self, name: str) -> None:
        """A first row that has no setting for this column, and words where numbers belong."""
        first = self.columns[name].typed(0)
        if is_number(first) or (first.strip(NO_UNIT) and not self.is_numeric(name)):
            return
        cells = {other: column.typed(0) for other, column in self.columns.items() if not self.blank(other)}
        numeric = [other for other, cell in cells.items() if cell and self.is_numeric(other)]
        words = [
            other for other in numeric if not (is_number(cells[other]) or MISSING.fullmatch(cells[other]))
        ]
        alone = len(cells) > 1 and not any(cells[other].strip(NO_UNIT) for other in cells.keys() - words)
        if len(words) > max(1, 0.75 * len(numeric)) or (words and alone):
            words.sort(key=lambda other: not cells[other].strip(NO_UNIT))
            raise InputError(
                f"{self.name}, row {self.numbers[0]}, column {words[0]!r}: the row has "
                f"{some_of([*map(cells.get, words)], 4)} where numbers belong. Delete it if it holds units "
                f"or a note; if it holds the columns' names, pass {arg('header_row', int(self.numbers[0]))}."
            )

    def _require_filled(self, name: str, column: Texts, place: int) -> None:
        if column.missing[place]:
            worded = column.texts[place] and not self.is_numeric(name)
            cure = f"; if it is a label, pass {arg('categorical', name)}" if worded else ""
            raise self._error(name, column, place, f"is a missing value. Fill it in, or delete the row{cure}")

    def _error(self, name: str, column: Texts, place: int, problem: str) -> InputError:
        number = self.numbers[int(np.argmax(column.places == place))]
        cell = f"{column.texts[place]!r:.80}" if column.texts[place] else "the empty cell"
        return InputError(f"{self.name}, row {number}, column {name!r}: {cell} {problem}.")
