"""Numbers as people type them."""

import math
import re
import unicodedata


class Stored(str):
    """A number that its file holds as a number, so that no convention applies to it."""

    __slots__ = ()

    @classmethod
    def of(cls, value: float) -> "Stored":
        return cls(str(value).removesuffix(".0"))


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?( ?%)?", re.ASCII
    )


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse(text: str, decimal: str) -> float | None:
    """The finite number that a cell holds if this is the decimal mark, or None."""
    if isinstance(text, Stored):
        return float(text) if math.isfinite(float(text)) else None
    if not text.isascii():
        # Raised digits would be folded into plain ones, and 10³ would become 103.
        if any(unicodedata.category(character) == "No" for character in text):
            return None
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if not (found := PATTERNS[decimal].fullmatch(text)):
        return None
    digits = re.sub(f"[^-+eE0-9{decimal}]", "", text).replace(decimal, ".")
    value = float(digits) / (100 if found[1] else 1)
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return parse(text, ".") is not None or parse(text, ",") is not None


def is_padded(text: str) -> bool:
    """Leading zeros mark a code, such as 007, and not a quantity."""
    return bool(re.fullmatch(r"0\d+", text))
