"""The flags for blocks, read and written."""

import math
import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any

from .._base.errors import InputError
from .._problem.blocks import MOST_BLOCKS, Blocks


def columns_in(text: str, *, by_name: bool) -> list[str]:
    """Those that one --blocks names, if it may and gives no sizes."""
    sized = re.fullmatch(r"[\d\s,xX×*]*\d[\d\s,xX×*]*", text) and not re.fullmatch(r"\s*[xX]\d+\s*", text)
    return [] if sized or not by_name else [name.strip() for name in re.split("[:,]", text)]


def read_blocks(
    sizes: Sequence[str],
    columns: Sequence[list[str]],
    hard: Sequence[str],
    ratios: Sequence[str],
    names_in: Callable[[str], list[str]],
) -> list[Blocks]:
    """From each of the three flags as often as it was given, and the `columns` that each --blocks names.
    `names_in` reads one --hard."""
    depth = len(sizes)
    if not depth and (hard or ratios):
        raise InputError(f"{'--hard' if hard else '--variance-ratio'} needs --blocks, as in --blocks 7x4.")
    if len(ratios) not in (0, 1, depth):
        raise InputError("Give --variance-ratio once, or once for each --blocks in the same order.")
    if depth > 1 and len(hard) not in (0, depth):
        raise InputError(
            "With several levels, give one --hard for each --blocks, in the same order. Separate several "
            "factors by commas, and write --hard '' for blocks that have none."
        )
    names = [names_in(text) if text.strip() else [] for text in hard]
    levels = names if depth > 1 and hard else [[name for group in names for name in group]] * depth
    numbers = [_ratio(text) for text in (ratios if len(ratios) == depth else [*ratios, "1"][:1] * depth)]
    groupings: list[Any] = [named or _sizes(text) for named, text in zip(columns, sizes, strict=True)]
    return [Blocks(*level) for level in zip(groupings, numbers, levels, strict=True)]


def _sizes(text: str) -> list[int]:
    parts = [
        re.fullmatch(r"\s*(?:(\d{1,9})\s*[xX×*]\s*)?(\d{1,9})\s*", part, re.ASCII) for part in text.split(",")
    ]
    pairs = [(int(found[1] or 1), int(found[2])) if found else (0, 0) for found in parts]
    if not all(count and size for count, size in pairs) or sum(count for count, _ in pairs) > MOST_BLOCKS:
        raise InputError(
            f"--blocks {text} must give the runs in each block: 7x4 for seven blocks of four, 4,4,3 for "
            "unequal ones, or 6x4,3. To name a column, pass --units too."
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


def as_flags(levels: Sequence[tuple[str | Sequence[tuple[int, int]], Sequence[str]]]) -> str:
    """From each level's columns or stretches of equal sizes, and its hard factors."""
    words = []
    for stretches, hard in levels:
        words += [
            "--blocks",
            stretches
            if isinstance(stretches, str)
            else ",".join(f"{count}x{size}" for count, size in stretches),
        ]
        words += ["--hard", ",".join(hard)] * any(names for _, names in levels)
    return shlex.join(words)
