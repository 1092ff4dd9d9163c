"""Notices labels that are really quantities: 150 °C, $1.80, 0:30:00."""

import datetime
import re
import unicodedata
from collections.abc import Hashable, Sequence

import numpy as np

NUMBER = r"[-+−]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?|\d+/\d+"
QUANTITY = re.compile(
    rf"(?P<before>[^\d]{{0,5}}?)\s*(?P<number>{NUMBER})\s*(?P<after>[^\d\s.,_:-][^,;]{{0,15}})?"
)
CLOCK = re.compile(r"(\d+ days?,? )?\d+:\d\d(:\d\d([.,]\d+)?)?")
# A column may mix these, as in 30 min and 2 h. Any other unit must be the same in every label.
UNITS = re.compile(
    r"[kcmµμunp]?(g|m|l|L|M|mol|s|V|A|W|Pa|Hz|N|J|bar)|sec|secs|min|mins|h|hr|hrs|d"
    r"|(second|minute|hour|day|week|month|year)s?|ppm|ppb"
)
PREFIXES = re.compile(r"pH|USD|EUR|GBP|CHF|JPY|CAD|AUD|kr\.?|[<>≤≥~≈]")
SAMPLE = 200


def quantity_among(levels: Sequence[Hashable]) -> Hashable | None:
    """One of them, if most are quantities."""
    levels = levels[:SAMPLE]
    units = {level: unit for level in levels if (unit := _unit(level)) is not None}
    kinds = {unit for unit in units.values() if unit}
    alike = len(kinds) <= 1 or all(map(UNITS.fullmatch, kinds))
    return next(iter(units)) if alike and len(units) >= max(2, 0.6 * len(levels)) else None


def _unit(level: Hashable) -> str | None:
    """Empty for a bare number, and None for what is not a quantity."""
    if isinstance(level, datetime.timedelta | datetime.time | np.timedelta64):
        return "h"
    if not isinstance(level, str):
        return None
    if CLOCK.fullmatch(text := " ".join(level.split())):
        return "h"
    # Leading zeros mark a code, such as 007.
    if not (found := QUANTITY.fullmatch(text)) or re.match(r"0\d", found["number"]):
        return None
    before, after = found["before"].strip(" -−"), found["after"] or ""
    money = any(unicodedata.category(character) == "Sc" for character in before)
    if (before and not money and not PREFIXES.fullmatch(before)) or after in ("st", "nd", "rd", "th"):
        return None
    return (before if money or before.isalpha() else "") + after
