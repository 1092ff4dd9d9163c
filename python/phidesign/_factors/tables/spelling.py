"""When two labels are the same, and when they only look it."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np

from ..._base.types import Integers

NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
MOST_COMPARED = 100


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def word(name: str) -> str:
    """A column's name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.replace("#", "no")).lower()


def as_saved(label: Hashable) -> Hashable:
    """A key that a label shares with what a spreadsheet makes of it: "1.50" and 1.5, True and "TRUE"."""
    text = " ".join(str(label).split()).removesuffix(" 00:00:00")
    with suppress(ValueError):
        if NUMBER.fullmatch(text):
            return value if (value := float(text)) % 1 == 0 else float(f"{value:.12g}")
    return {"TRUE": "True", "FALSE": "False"}.get(text, text)


def nearest_spelling(label: Hashable, levels: Sequence[Hashable]) -> Hashable | None:
    """The level that a label may be a slip for. A number or a single letter does tell levels apart."""
    text, known = folded(str(label)), {folded(level): level for level in levels if isinstance(level, str)}
    # A remark may follow the label.
    bare = _bare(str(label))
    starts = [level for level in known if len(level) > 2 and f"{bare} ".startswith(f"{level} ")]
    for near in starts or difflib.get_close_matches(text, known, 1, 0.8):
        if re.sub(r"\d+|\b\w\b", "", near) != re.sub(r"\d+|\b\w\b", "", text):
            return known[near]
    return None


def is_slip(label: Hashable, level: Hashable) -> bool:
    """Whether a label that is near a level can hardly be another: it has markup or a remark, or its letters
    are swapped, or one within it is dropped or doubled. Ethanol and methanol, or nitrate and nitrite, can."""
    short, long = sorted((folded(str(label)), folded(str(level))), key=len)
    dropped = any(long[:place] + long[place + 1 :] == short for place in range(1, len(long) - 1))
    inside = dropped and not (long.startswith(short) or long.endswith(short))
    return inside or sorted(short) == sorted(long) or f"{_bare(long)} ".startswith(f"{short} ")


def _bare(text: str) -> str:
    """Markup may have come along from a page or a terminal."""
    return folded(re.sub(r"\x1b\[[\d;]*m|<[^>]*>|&\w+;|[*_`]", " ", text))


def near_labels(labels: Sequence[Hashable], places: Integers) -> tuple[Hashable, Hashable] | None:
    """Two that differ only in case or spaces; or a common one, and one like it that occurs once."""
    spellings: dict[str, Hashable] = {}
    for label in labels:
        if (other := spellings.setdefault(folded(str(label)), label)) != label:
            return other, label
    if len(labels) > MOST_COMPARED:
        return None
    counts = dict(zip(labels, np.bincount(places), strict=True))
    common = [label for label in labels if counts[label] > 2]
    pairs = ((nearest_spelling(label, common), label) for label in labels if counts[label] == 1)
    return next((pair for pair in pairs if pair[0] is not None), None)
