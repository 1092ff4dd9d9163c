"""A table as it was typed, and the meaning of its columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._cached import cached_property
from .._checks import some_of
from .._errors import InputError
from .._types import Floats, Integers
from .numerals import Stored, is_padded, parse

MISSING = re.compile(r"NA|N/A|n/a|NaN|nan|NULL|null|#[A-Z/0]+[!?]?")
# What a written sheet puts before text that a spreadsheet would take for a formula.
GUARD = re.compile(r"'(?=[-+=@])")


class Column(NamedTuple):
    """Row i holds `texts[places[i]]`."""

    texts: Sequence[str]
    places: Integers

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Column":
        distinct: dict[tuple[str, type], int] = {}
        places = [distinct.setdefault((cell, type(cell)), len(distinct)) for cell in cells]
        return cls([text for text, _ in distinct], np.array(places, dtype=np.int64))


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass
class Sheet:
    """`numbers` are the rows' own in the file. `decimal` is the decimal mark, if that was stated."""

    name: str
    columns: dict[str, Column]
    numbers: Sequence[int]
    decimal: str | None = None
    delimiter: str = ","
    plain_utf8: bool = True
    array: Any = field(default=None, repr=False)

    def find(self, column: str, user: str) -> str:
        """The column's name as the sheet spells it."""
        alike = [name for name in self.columns if folded(name) == folded(column)]
        if column not in self.columns and len(alike) != 1:
            raise InputError(
                f"{self.name} has no column {column!r}, which {user} needs. Its columns are "
                f"{some_of(list(self.columns))}."
            )
        return column if column in self.columns else alike[0]

    def typed(self, indices: Integers) -> list[list[str]]:
        if self.array is not None:
            return [[Stored.of(value) for value in row] for row in self.array[indices]]
        return [[column.texts[column.places[i]] for column in self.columns.values()] for i in indices]

    def blank(self, name: str) -> bool:
        return self.array is None and not any(self.columns[name].texts)

    def text(self, name: str) -> Any:
        """With no checks, for a column that is only carried along."""
        if self.array is not None:
            return self.array[:, list(self.columns).index(name)]
        column = self.columns[name]
        return np.array([_label(text) for text in column.texts], dtype=object)[column.places]

    def is_numeric(self, name: str, *, codes_too: bool = False) -> bool:
        """Whether most of it is numbers, so that the rest are slips."""
        if self.array is not None:
            return True
        column = self.columns[name]
        if not codes_too and all(map(str.isdigit, column.texts)) and any(map(is_padded, column.texts)):
            return False
        known = np.array([bool(text) and not MISSING.fullmatch(text) for text in column.texts])[column.places]
        return bool(2 * max(self._readable(name).values()) >= known.sum())

    def quantities(self, name: str) -> Floats:
        if self.array is not None:
            return np.asarray(self.text(name), dtype=np.float64)
        values = self._parsed[name][self._mark(name)]
        for place in np.flatnonzero(np.isnan(values))[:1]:
            self._require_filled(name, place)
            cure = "Correct it, or delete the row if it holds units or a note"
            raise self._error(
                name,
                place,
                f"is not a number, as the column's other cells are. {cure}; if the column holds labels, pass "
                f"--categorical {name!r}",
            )
        return values[self.columns[name].places]

    def labels(self, name: str, *, as_typed: bool) -> Any:
        """Labels that differ by a slip of case or punctuation are refused, unless taken `as_typed`."""
        spellings: dict[str, str] = {}
        for place, text in enumerate(self.columns[name].texts):
            if not as_typed or not text:
                self._require_filled(name, place)
            other = spellings.setdefault(folded(text).rstrip(".,;"), _label(text))
            if other != _label(text) and not as_typed:
                raise self._error(
                    name,
                    place,
                    f"is almost {other!r}. Spell them alike; or, if they do differ, pass --categorical "
                    f"{name!r}",
                )
        return self.text(name)

    @property
    def uses_decimal_comma(self) -> bool:
        return self.array is None and "," in ([self.decimal] if self.decimal else self._evidence)

    @cached_property
    def _parsed(self) -> dict[str, dict[str, Floats]]:
        """Each column's distinct texts under each decimal mark, with NaN for what is not a number."""
        return {
            name: {
                mark: np.array([parse(text, mark) for text in column.texts], dtype=np.float64)
                for mark in ".,"
            }
            for name, column in self.columns.items()
        }

    def _readable(self, name: str) -> dict[str, int]:
        places = self.columns[name].places
        return {mark: int(np.isfinite(values)[places].sum()) for mark, values in self._parsed[name].items()}

    @cached_property
    def _evidence(self) -> set[str]:
        """The decimal marks of the columns that can be read in only one way."""
        counts = [self._readable(name) for name in self.columns]
        return {
            max(own, key=lambda mark: own[mark])
            for own in counts
            if own["."] != own[","] and 2 * max(own.values()) >= len(self.numbers)
        }

    def _mark(self, name: str) -> str:
        counts, parsed = self._readable(name), self._parsed[name]
        differ = np.flatnonzero(np.abs(parsed["."] - parsed[","]) > 0)
        if self.decimal or counts["."] != counts[","] or not len(differ):
            return self.decimal or max(counts, key=lambda mark: counts[mark])
        has_comma, european = "," in self.columns[name].texts[differ[0]], self.delimiter == ";"
        if self._evidence == {","} and (has_comma or european):
            return ","
        if self._evidence == {"."} or not (self._evidence or has_comma or european):
            return "."
        both = f"{parsed['.'][differ[0]]:g} or {parsed[','][differ[0]]:g}"
        raise self._error(
            name,
            differ[0],
            f"could be {both}. Pass --decimal . or --decimal , to say which mark is the decimal one",
        )

    def _require_filled(self, name: str, place: int) -> None:
        text = self.columns[name].texts[place]
        if not text or MISSING.fullmatch(text):
            label = (
                f"; if it is a label, pass --categorical {name!r}"
                if text and not self.is_numeric(name)
                else ""
            )
            raise self._error(name, place, f"is a missing value. Fill it in, or delete the row{label}")

    def _error(self, name: str, place: int, problem: str) -> InputError:
        column = self.columns[name]
        number = self.numbers[int(np.argmax(column.places == place))]
        cell = repr(column.texts[place]) if column.texts[place] else "the empty cell"
        return InputError(f"{self.name}, row {number}, column {name!r}: {cell} {problem}.")


def _label(text: str) -> str:
    """One spelling for what looks the same."""
    return " ".join(unicodedata.normalize("NFC", text[1:] if GUARD.match(text) else text).split())
