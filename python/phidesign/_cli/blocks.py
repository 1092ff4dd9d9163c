"""The flags for blocks, and the columns of a run sheet that say which block a run is in."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Integers
from .._factors.spelling import folded
from .._files.sheet import Sheet
from .._problem.blocks import MOST_BLOCKS, Blocks, counted
from .._problem.layout import Layout
from .._problem.sheet_columns import nested_numbers, sizes_of

# The repr of `Blocks`. The flags for its ratio and its hard factors are already there.
CODE = r"Blocks\((\[\d+\](?: \* \d+)?(?: \+ \[\d+\](?: \* \d+)?)*)(?:, ratio=[^,)]*(?:, hard=\[.*?\])?)?\)"


def read_blocks(
    sizes: Sequence[str], hard: Sequence[str], ratios: Sequence[str], names_in: Callable[[str], list[str]]
) -> list[Blocks]:
    """From each of the three flags as often as it was given. `names_in` reads one --hard."""
    depth = len(sizes)
    if not depth and (hard or ratios):
        raise InputError(f"{'--hard' if hard else '--variance-ratio'} needs --blocks, as in --blocks 7x4.")
    if len(ratios) not in (0, 1, depth):
        raise InputError("Give --variance-ratio once, or once for each --blocks in the same order.")
    if depth > 1 and len(hard) not in (0, depth):
        raise InputError(
            "With nested blocks, give one --hard for each --blocks, in the same order. Separate several "
            "factors by commas, and write --hard '' for blocks that have none."
        )
    names = [names_in(text) if text.strip() else [] for text in hard]
    levels = names if depth > 1 and hard else [[name for own in names for name in own]] * depth
    numbers = [_ratio(text) for text in (ratios if len(ratios) == depth else [*ratios, "1"][:1] * depth)]
    return [Blocks(*own) for own in zip(map(_sizes, sizes), numbers, levels, strict=True)]


def _sizes(text: str) -> list[int]:
    parts = [
        re.fullmatch(r"\s*(?:(\d{1,9})\s*[xX×*]\s*)?(\d{1,9})\s*", own, re.ASCII) for own in text.split(",")
    ]
    pairs = [(int(found[1] or 1), int(found[2])) if found else (0, 0) for found in parts]
    if not all(count and size for count, size in pairs) or sum(own[0] for own in pairs) > MOST_BLOCKS:
        raise InputError(
            f"--blocks {text} must give the runs in each block: 7x4 for seven blocks of four, 4,4,3 for "
            "unequal ones, or 6x4,3."
        )
    if text.strip().isdigit():
        raise InputError(
            f"--blocks {text} could be a number of blocks or a size. Write both, as in --blocks "
            f"{text.strip()}x4 for {text.strip()} blocks of four runs."
        )
    return [size for count, size in pairs for _ in range(count)]


def _ratio(text: str) -> float:
    try:
        return math.inf if text.strip().lower() == "fixed" else float(text)
    except ValueError:
        raise InputError(
            f"--variance-ratio {text} must be a number from 0 up, or inf for fixed blocks."
        ) from None


def as_flag(sizes: Sequence[int]) -> str:
    return "--blocks " + ",".join(f"{count}x{size}" for count, size in counted(sizes))


def code_as_flags(message: str) -> str:
    """The library's messages give sizes as Python."""

    def flag(found: re.Match[str]) -> str:
        parts = re.findall(r"\[(\d+)\](?: \* (\d+))?", found[1])
        return "--blocks " + ",".join(f"{count or 1}x{size}" for size, count in parts)

    return re.sub(
        r"\[(--blocks [^\]]*)\]", lambda found: found[1].replace(", ", " "), re.sub(CODE, flag, message)
    )


def blocks_in(sheet: Sheet, names: Sequence[str]) -> Integers | None:
    """For each level, each row's block in order of appearance; or None if the sheet does not say."""
    present = {folded(name) for name in sheet.columns}
    if folded(names[0]) not in present:
        return None
    columns = [
        sheet.labels(sheet.find(name, "--blocks"), as_typed=False).tolist()
        if folded(name) in present
        else [0] * len(sheet)
        for name in names
    ]
    return nested_numbers(columns)


def as_in_sheet(levels: Sequence[Blocks], blocks: Integers, name: str) -> list[Blocks]:
    """The same blocks, in the order of these sorted rows."""
    sizes = sizes_of(blocks)
    if any(sorted(own) != sorted(level.sizes) for own, level in zip(sizes, levels, strict=True)):
        raise InputError(
            f"The blocks in {name} are not those of --blocks. Correct the sheet, or pass "
            f"{' '.join(map(as_flag, sizes))}."
        )
    return list(Layout(tuple(levels)).resized(sizes).levels)


def nested(frame: Any, blocks: Integers) -> list[Any]:
    """A table for each innermost block, in a list for each block above it."""
    parts = [blocks[0] == own for own in np.unique(blocks[0])]
    return [frame[own] if len(blocks) == 1 else nested(frame[own], blocks[1:, own]) for own in parts]
