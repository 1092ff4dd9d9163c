"""The flags for blocks, and the library's cures in those flags."""

import ast
import math
import re
from collections.abc import Callable, Sequence
from shlex import quote

from .._base.errors import InputError
from .._problem.blocks import MOST_BLOCKS, Blocks

# The repr of `Blocks`, with its sizes and its hard factors.
CODE = r"Blocks\((\[\d+\](?: \* \d+)?(?: \+ \[\d+\](?: \* \d+)?)*)(?:, ratio=[^,)]*(?:, hard=(\[.*?\]))?)?\)"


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


def code_as_flags(message: str) -> str:
    """The library's messages give blocks as Python. Unless they have the whole keyword, the flags for the
    hard factors are there already."""

    def flags(found: re.Match[str]) -> str:
        levels = re.findall(CODE, found[0])
        with_hard = found[0].startswith("blocks=") and any(hard for _, hard in levels)
        words = []
        for sizes, hard in levels:
            parts = re.findall(r"\[(\d+)\](?: \* (\d+))?", sizes)
            words += ["--blocks", ",".join(f"{count or 1}x{size}" for size, count in parts)]
            words += ["--hard", quote(",".join(ast.literal_eval(hard or "[]")))] if with_hard else []
        return " ".join(words)

    return re.sub(rf"(?:blocks=)?(?:{CODE}|\[{CODE}(?:, {CODE})+\])", flags, message)
