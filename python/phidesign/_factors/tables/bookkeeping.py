"""The names that run sheets, ours and other programs', give to columns that are no factors."""

import re

from .spelling import word

# These are matched against a name in lower case, with only its letters and digits.
NUMBERED = "(id|no|nr|num|number)?"
# From the outside in. JMP has Whole Plots, Subplots and Random Block, Minitab Blocks and WP, and skpr Block1.
LEVELS_OF_BLOCKS = (
    re.compile(rf"(run)*(random)?(block?s?|blk){NUMBERED}\d?"),
    re.compile(rf"(wp|wholeplots?|mainplots?){NUMBERED}"),
    re.compile(rf"(run)*(sub)+(blocks?|plots?){NUMBERED}"),
)
# What a run is in its design: a corner, an axial point or a centre.
POINT_KIND = re.compile(r"(pt|point|space|build)type|cent(er|re)(pt|point)|inclexcl")
RUN_ORDER = re.compile(r"(std|standard|run)order|runno(in)?std(order|rp)")
# The numbers of these have no order. Those of days may have one.
UNORDERED = "blocks?|batch|lot|plate|site|operator|machine|rep|replicate|group|plot|wholeplots?|shift|lab"
GROUP_NAME = re.compile(f"({UNORDERED}){NUMBERED}")
BLOCK_NAME = re.compile(f"({UNORDERED}|day|session){NUMBERED}")


def block_level(name: str) -> tuple[int, int, str] | None:
    """If the column names blocks, a key that sorts such columns from the outside in."""
    spelt = word(name)
    levels = (level for level, pattern in enumerate(LEVELS_OF_BLOCKS) if pattern.fullmatch(spelt))
    return next(((level, spelt.count("sub"), spelt[-1]) for level in levels), None)


def is_point_kind(name: str) -> bool:
    return bool(POINT_KIND.fullmatch(word(name)))


def is_occasion(name: str) -> bool:
    """Whether the column says when, where or by whom a run was made, so that it differs between batches."""
    spelt = word(name)
    return bool(
        BLOCK_NAME.fullmatch(spelt) or spelt in ("date", "week", "month", "year") or block_level(name)
    )
