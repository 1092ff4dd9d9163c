"""Numbers as people type them."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache


class Stored(str):
    """A number that its file holds as a number, so that no convention applies to it."""

    __slots__ = ()

    @classmethod
    def of(cls, value: float) -> "Stored":
        return cls(str(value).removesuffix(".0"))


class Label(str):
    """Text that is no number, whatever it looks like."""

    __slots__ = ()


@lru_cache(maxsize=1000)
def formatted(number_format: str) -> type[Stored]:
    """The kind of number that a workbook shows in this format. A class costs a cell no memory."""
    if number_format in ("", "General", "@"):
        return Stored
    return type("Formatted", (Stored,), {"__slots__": (), "number_format": number_format})


class Uncalculated(Stored):
    """A formula with no result. It counts as a number while the table is sought, and is refused if used."""

    __slots__ = ()

    def __new__(cls) -> "Uncalculated":
        return super().__new__(cls, "0")


class FormulaZero(Stored):
    """A formula in a column of them that all give 0, which may stand in for results never worked out."""

    __slots__ = ()


RECALCULATE = (
    "its formulas were never calculated. Open the workbook in Excel or LibreOffice, recalculate it "
    "(Ctrl+Alt+F9 or Ctrl+Shift+F9) and save it; or paste the results as values."
)


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?( ?%)?", re.ASCII
    )


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
PLAIN = re.compile(r"-?\d{1,99}(?:[.,]\d*)?", re.ASCII)
DIGITS = {".": str.maketrans("", "", ", '’%"), ",": str.maketrans(",", ".", ". '’%")}


def parse(text: str, decimal: str) -> float | None:
    """The finite number that a cell holds if this is the decimal mark, or None."""
    if not text.isascii():
        # Raised digits would be folded into plain ones, and 10³ would become 103.
        if any(unicodedata.category(character) == "No" for character in text):
            return None
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    decimal = "." if isinstance(text, Stored) else decimal
    found = PATTERNS[decimal].fullmatch(text)
    if not found or not math.isfinite(value := float(digits := text.translate(DIGITS[decimal]))):
        return None
    # Dividing 1.1 by 100 would not give the number that 0.011 is.
    return float(Decimal(digits).scaleb(-2)) if found[1] and value else value


def is_number(text: str) -> bool:
    return bool(PLAIN.fullmatch(text)) or parse(text, ".") is not None or parse(text, ",") is not None


def is_code(text: str) -> bool:
    """It is no quantity if it has leading zeros, such as 007, or more digits than a double holds."""
    return bool(re.fullmatch(r"0\d+|\d{15,}[1-9]0*", text))
