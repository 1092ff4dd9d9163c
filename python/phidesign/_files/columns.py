"""The two ways in which a sheet holds a column."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._cached import cached_property
from .._types import Floats, Integers
from .numerals import Stored, parse

MISSING = re.compile(r"NA|N/A|n/a|NaN|nan|NULL|null|#[A-Z/0]+[!?]?")
# What a written sheet puts before text that a spreadsheet would take for a formula.
GUARD = re.compile(r"'(?=[-+=@])")
MARKS = ".,"


@dataclass
class Texts:
    """Row i holds `texts[places[i]]`. It is `categorical` if its file says that it holds labels."""

    texts: Sequence[str]
    places: Integers
    categorical: bool = False

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Texts":
        distinct: dict[tuple[str, type], int] = {}
        places = [distinct.setdefault((cell, type(cell)), len(distinct)) for cell in cells]
        return cls([text for text, _ in distinct], np.array(places, dtype=np.int64))

    def typed(self, row: int) -> str:
        return self.texts[int(self.places[row])]

    @cached_property
    def parsed(self) -> dict[str, Floats]:
        """The texts under each decimal mark, with NaN for what is not a number."""
        first = [parse(text, ".") for text in self.texts]
        # A text with neither mark, or a number that was stored as one, reads the same under both.
        second = [
            parse(text, ",") if type(text) is str and ("," in text or "." in text) else same
            for text, same in zip(self.texts, first, strict=True)
        ]
        return {".": np.array(first, dtype=np.float64), ",": np.array(second, dtype=np.float64)}

    @cached_property
    def readable(self) -> dict[str, int]:
        """How many rows are numbers under each mark."""
        return {mark: int(np.isfinite(values)[self.places].sum()) for mark, values in self.parsed.items()}

    @cached_property
    def missing(self) -> NDArray[np.bool_]:
        """For each text."""
        return np.array([not text or bool(MISSING.fullmatch(text)) for text in self.texts], dtype=bool)

    def labels(self) -> NDArray[Any]:
        return np.array([label(text) for text in self.texts], dtype=object)[self.places]


@dataclass
class Numbers:
    """A column that has only numbers, with NaN for a missing one. `mark` is a decimal mark that it proves."""

    values: NDArray[Any]
    mark: str | None = None

    def typed(self, row: int) -> str:
        return "" if np.isnan(self.values[row]) else Stored.of(self.values[row])

    def as_texts(self) -> Texts:
        values, places = np.unique(self.values, return_inverse=True)
        return Texts([Numbers(values).typed(row) for row in range(len(values))], places)


def label(text: str) -> str:
    """One spelling for what looks the same."""
    return " ".join(unicodedata.normalize("NFC", text[1:] if GUARD.match(text) else text).split())
