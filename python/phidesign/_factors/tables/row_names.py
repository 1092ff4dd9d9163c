"""Notices the columns that only name the rows: serial numbers, codes of the other columns, and labels."""

import re
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import checks
from ..._base.types import Floats, Integers
from .bookkeeping import RUN_ORDER
from .factors import Factor
from .spelling import word

# A column with a name of the first kind may have any whole numbers. The second may also be a score or a gas.
IDENTIFIER = re.compile(r"(.*[\W_])?id|#|unnamed: \d+", re.IGNORECASE)
UNITS = "sample|specimen|subject|patient|participant|obs|observation|record|serial|row|run"
TRIALS = "case|trial|test|exp|expt|experiment|point|candidate|item|std|standard|seq|sequence|random|design"
NUMBERING = "id|no|nr|num|number|order|index|idx|code|names?"
STRONG_NAME = re.compile(rf"({UNITS})({NUMBERING})?|({TRIALS})({NUMBERING})|index|pattern|(index)?level0")
WEAK_NAME = re.compile(f"{TRIALS}|{NUMBERING}")
MOST_LEVELS = 2000
# In a shorter table, a factor's settings are often a run of whole numbers by chance.
LEAST_ROWS = 6
# A filter leaves gaps in a run, which may then span so many numbers for each row.
NAMED_SPAN, UNNAMED_SPAN = 3, 1.5
SAMPLE = 300


class Finding(NamedTuple):
    """Why a column seems to be no factor, and whether that is beyond doubt."""

    name: str
    reason: str
    sure: bool = True


def in_words(found: Sequence[Finding]) -> str:
    """Columns with the same reason are listed together."""
    names: dict[str, list[str]] = {}
    for finding in found:
        names.setdefault(finding.reason, []).append(finding.name)
    text = "; ".join(
        f"{'each of the columns' if len(alike) > 1 else 'column'} {checks.some_of(alike, 6, 90)} {reason}"
        for reason, alike in list(names.items())[:4]
    )
    return text[0].upper() + text[1:]


def row_names(
    factors: Sequence[Factor],
    settings: Floats,
    varying: list[int],
    implied: Collection[str],
    shares: Collection[int],
) -> list[Finding]:
    """Among the `varying` factors. Only the `implied` are doubted, and any with thousands of levels."""
    size = len(settings)
    found: list[Finding] = []
    counters: list[Finding] = []
    for place in varying:
        name, levels = factors[place].name, factors[place].levels
        doubted = name in implied and len(factors) > 1
        most = min(size - 1, max(20, size / 2), MOST_LEVELS) if doubted else MOST_LEVELS
        many = levels and len(levels) > most and size > 2
        if many and (count := len(np.unique(settings[:, place]))) > most:
            found.append(Finding(name, f"has {count:,} different labels in {size:,} rows"))
        elif doubted and RUN_ORDER.fullmatch(word(name)):
            found.append(Finding(name, "looks like a serial number"))
        elif doubted and word(name) == "pattern" and levels and _are_patterns(levels):
            found.append(Finding(name, "is a code of the other columns"))
        elif doubted and not levels and (finding := _as_serial(name, settings[:, place])):
            if finding.sure or place not in shares:
                (found if finding.sure else counters).append(finding)
        elif doubted and _is_code(factors[place], settings, place, varying):
            found.append(Finding(name, "is a code of the other columns", _name_strength(name) > 0))
    # In a Latin hypercube every numeric column counts the rows.
    hypercube = len(counters) == sum(factors[p].levels is None for p in varying) >= min(2, len(varying))
    order = {factor.name: place for place, factor in enumerate(factors)}
    return sorted(found + counters * (not hypercube), key=lambda finding: order[finding.name])


def names_rows(name: str) -> bool:
    """Whether a column of this name can only be an identifier."""
    return _name_strength(name) == 2


def _name_strength(name: str) -> int:
    if IDENTIFIER.fullmatch(name) or STRONG_NAME.fullmatch(word(name)) or RUN_ORDER.fullmatch(word(name)):
        return 2
    return int(bool(WEAK_NAME.fullmatch(word(name))))


def _as_serial(name: str, column: Floats) -> Finding | None:
    """Whole numbers that are all different and nearly a run. A name excuses gaps, or a repeated run."""
    size, strength = len(column), _name_strength(name)
    if (column[:SAMPLE] % 1).any():
        return None
    span = float(np.ptp(column)) + 1
    dense = size >= LEAST_ROWS and span <= (UNNAMED_SPAN * size if size >= 2 * LEAST_ROWS else size)
    named = strength == 2 or (strength == 1 and span <= NAMED_SPAN * size)
    if not (named or (dense and span >= size)) or (column % 1).any():
        return None
    if (count := len(np.unique(column))) == size:
        return Finding(name, "looks like a serial number", named)
    repeated = strength == 2 and count == span >= LEAST_ROWS
    return Finding(name, "looks like a serial number that repeats", False) if repeated else None


def _are_patterns(levels: Sequence[Hashable]) -> bool:
    """JMP marks an axial point by a or A, though its setting may be that of a − or a +."""
    texts = list(map(str, levels))
    return max(map(len, texts)) > 1 and all(re.fullmatch(r"[-−–+\daA]+", text) for text in texts)


def _is_code(factor: Factor, settings: Floats, place: int, varying: list[int]) -> bool:
    """Each character stands for the level of another column, as in the patterns 121 and +-0."""
    rows = settings[:: 1 + len(settings) // SAMPLE]
    levels, column = factor.levels, rows[:, place]
    if len(rows) < 4 or (levels is None and (column.min() < 0 or column.max() < 10 or (column % 1).any())):
        return False
    texts = [f"{value:.0f}" if levels is None else str(levels[int(value)]) for value in column]
    width = max(map(len, texts))
    if levels is not None and min(map(len, texts)) < width:
        return False
    marks = [mark for mark in zip(*(text.zfill(width) for text in texts), strict=True) if len(set(mark)) > 1]
    others = [other for other in varying if other != place]
    for mark in marks:
        groups = _numbered(np.array(mark))
        twin = next((other for other in others if same_groups(groups, _numbered(rows[:, other]))), None)
        if twin is None:
            return False
        others.remove(twin)
    return len(marks) > 1


def _numbered(values: Floats) -> Integers:
    return np.unique(values, return_inverse=True)[1]


def same_groups(first: Integers, second: Integers) -> bool:
    """Whether two numberings, each from 0 with no gaps, part the rows alike."""
    count = int(first.max()) + 1
    return count == int(second.max()) + 1 == len(np.unique(first * count + second))
