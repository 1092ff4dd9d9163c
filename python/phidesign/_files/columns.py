"""The two ways in which a sheet holds a column."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.cached import cached_property
from .._base.types import Floats, Integers
from .numerals import Stored, is_number, parse

# A spreadsheet's errors, in any language. They stand where values were meant to be.
ERROR = r"#[¡¿]?[A-ZА-Я/0]{3,}[!?]|#N/[ABD]|#NV|#NA|#Н/Д|#GETTING_DATA|Err:\d{3}"
MISSING = re.compile(f"NA|N/A|n/a|NaN|nan|NULL|null|{ERROR}")
# What a written sheet puts before text that a spreadsheet would take for a formula.
GUARD = re.compile(r"'(?=\s*[-+=@])")
MARKS = ".,"
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
WITH_UNIT = re.compile(r"((?:[A-Z]{0,2}[$€£¥₹]|[A-Z]{3} )?\s*)(-?\d(?:[\d.,' ]*\d)?)(\s*[^\d\s.,-]\D{0,9}|)")


@dataclass
class Texts:
    """A column of text, held by its different values.

    Row i holds `texts[places[i]]`. They are `literal` if their file holds them as text, so that none is a
    number or missing. It is `categorical` if the file says that they are levels, in this order.
    """

    texts: Sequence[str]
    places: Integers
    categorical: bool = False
    literal: bool = False

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Texts":
        distinct: dict[tuple[str, type], int] = {}
        places = [distinct.setdefault((cell, type(cell)), len(distinct)) for cell in cells]
        return cls([text for text, _ in distinct], np.array(places, dtype=np.int64))

    @classmethod
    def of_arrow(cls, cells: Any) -> "Texts":
        coded = cells.dictionary_encode().combine_chunks()
        return cls(coded.dictionary.to_pylist(), np.array(coded.indices))

    def typed(self, row: int) -> str:
        return self.texts[int(self.places[row])]

    @cached_property
    def signed(self) -> list[str] | None:
        """With minus signs, if it has an accountant's (4) or 4- among plain numbers that have none."""
        if not any(map(ACCOUNTING.fullmatch, self.texts)) or any(text.startswith("-") for text in self.texts):
            return None
        texts = [
            ACCOUNTING.sub(r"-\1\2", text) if ACCOUNTING.fullmatch(text) else text for text in self.texts
        ]
        return texts if any(map(is_number, self.texts)) and all(map(is_number, filter(None, texts))) else None

    def without_unit(self) -> "tuple[Texts, str] | None":
        """The numbers and their unit, if every cell has the same one, as in $1.80 or 5 min."""
        found = [WITH_UNIT.fullmatch(text) for text in self.texts]
        units = {(match[1].strip(), match[3].strip()) for match in found if match}
        if not all(found) or len(units) != 1 or not (unit := "".join(units.pop())):
            return None
        return Texts([match[2] for match in found if match], self.places), unit

    @cached_property
    def parsed(self) -> dict[str, Floats]:
        """The texts under each decimal mark, with NaN for what is not a number."""
        texts = self.signed or self.texts
        first = [parse(text, ".") for text in texts]
        # A text with neither mark, or a number that was stored as one, reads the same under both.
        second = [
            parse(text, ",") if type(text) is str and ("," in text or "." in text) else same
            for text, same in zip(texts, first, strict=True)
        ]
        return {".": np.array(first, dtype=np.float64), ",": np.array(second, dtype=np.float64)}

    @cached_property
    def readable(self) -> dict[str, int]:
        """How many rows are numbers under each mark."""
        return {mark: int(np.isfinite(values)[self.places].sum()) for mark, values in self.parsed.items()}

    @cached_property
    def missing(self) -> NDArray[np.bool_]:
        """For each text."""
        return np.array(
            [not text or bool(not self.literal and MISSING.fullmatch(text)) for text in self.texts]
        )

    @cached_property
    def spellings(self) -> list[str]:
        """One for each text. Full-width letters give way to plain ones, where the column has both."""
        labels = [label(text) for text in self.texts]
        known = set(labels)
        return [
            text if text.isascii() or text.translate(NARROW) not in known else text.translate(NARROW)
            for text in labels
        ]

    def labels(self) -> NDArray[Any]:
        return np.array(self.spellings, dtype=object)[self.places]


@dataclass
class Numbers:
    """A column that has only numbers, with NaN for a missing one.

    `cells` is an Arrow array of them as typed, if they were. `mark` is a decimal mark that it proves.
    """

    values: NDArray[Any]
    cells: Any = None
    mark: str | None = None

    def typed(self, row: int) -> str:
        if self.cells is not None:
            return str(self.cells[int(row)].as_py())
        return "" if np.isnan(self.values[row]) else Stored.of(self.values[row])

    def as_texts(self) -> Texts:
        if self.cells is not None:
            return Texts.of_arrow(self.cells)
        values, places = np.unique(self.values, return_inverse=True)
        return Texts([Numbers(values).typed(row) for row in range(len(values))], places)


def label(text: str) -> str:
    """One spelling for what looks the same."""
    return " ".join(unicodedata.normalize("NFC", text[1:] if GUARD.match(text) else text).split())
