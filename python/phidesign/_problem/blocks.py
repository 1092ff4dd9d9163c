"""The blocks that users state."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputTypeError, arg

# Beyond this, what the blocks leave of the information is lost in rounding.
LARGEST_RATIO = 1e10
MOST_BLOCKS = 1_000_000


@dataclass(frozen=True, init=False, repr=False)
class Blocks:
    """Groups of runs that share an effect of their own, such as a day, a batch or a whole plot.

    Pass a list of them for several groupings. By name they may be nested or crossed, as their labels show. By
    size they are nested, from the outside in, and each lists all its blocks in order.

    Attributes:
        sizes: The number of runs in each block, as in [4] * 7. Or give the name of a column of `units` whose
            labels are the blocks, as in Blocks("day"); or several names, for their cells.
        ratio: The variance of a block's effect over that of a run's error. inf makes the effects fixed.
            For a `GLM` it is the variance itself, on the scale of the link.
        hard: The factors that keep one setting throughout a block: their names, or an array's column numbers.
        names: Those columns, if it was given by name. It then has sizes only in a design's `layout`.
    """

    sizes: tuple[int, ...]
    ratio: float
    hard: tuple[str | int, ...]
    names: tuple[str, ...] = ()

    def __init__(
        self,
        sizes: Iterable[int] | str | Sequence[str],
        ratio: float = 1.0,
        hard: str | int | Iterable[str | int] = (),
        *,
        names: Iterable[str] = (),
    ) -> None:
        given: Any = [sizes] if isinstance(sizes, str) else sizes
        if isinstance(given, list | tuple) and given and all(isinstance(name, str) for name in given):
            given, names = (), given
        names = tuple(dict.fromkeys(checks.column_names(names, "The names of Blocks")))
        sizes = () if names and isinstance(given, tuple) and not given else _sizes(given)
        vars(self).update(sizes=sizes, ratio=_ratio(ratio), hard=_names(hard), names=names)

    def __repr__(self) -> str:
        ratio = "math.inf" if self.ratio == math.inf else f"{self.ratio:g}"
        hard = f", hard={list(self.hard)}" if self.hard else ""
        names = repr(self.names[0] if len(self.names) == 1 else list(self.names))
        return f"Blocks({names if self.names else sizes_as_code(self.sizes)}, ratio={ratio}{hard})"


def levels_of(given: Any) -> tuple[Blocks, ...]:
    """From the keyword `blocks`."""
    if given is None:
        return ()
    levels = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not levels or not all(isinstance(level, Blocks) for level in levels):
        raise InputTypeError(
            f"{arg('blocks')} must be a phidesign.Blocks, as in blocks=Blocks([4] * 7) or Blocks('day'), or "
            f"a list of them; got {given!r:.60}."
        )
    return levels


def require_nested(outer: Blocks, inner: Blocks) -> None:
    ends, total = np.cumsum(outer.sizes), sum(inner.sizes)
    cut = np.flatnonzero(~np.isin(ends, np.cumsum(inner.sizes)))
    if total == ends[-1] and not len(cut):
        return
    cause = f"the outer ones hold {ends[-1]} runs and the inner ones {total}"
    if total == ends[-1]:
        cause = f"an inner one lies across the end of outer block {cut[0]} (counting from 0)"
    size = max(inner.sizes) if ends[-1] % len(inner.sizes) else int(ends[-1]) // len(inner.sizes)
    fitting = [part for held in outer.sizes for part in [size] * (held // size) + [held % size] if part]
    if set(outer.sizes) == {total}:
        fitting = list(inner.sizes) * len(outer.sizes)
    cure = f"List every inner block, to fill the outer ones in turn, as in {sizes_as_argument(fitting)}"
    if total == ends[-1] and np.isin(np.cumsum(inner.sizes), ends).all():
        cure = "Put the larger blocks first"
    raise InputError(f"The blocks do not nest: {cause}. {cure}.")


def counted(sizes: Iterable[int]) -> list[tuple[int, int]]:
    """Each stretch of equal sizes, as how many there are and their size."""
    return [(len(list(same)), size) for size, same in groupby(sizes)]


def as_argument(levels: Sequence[Blocks], *, whole: bool = False) -> str:
    """A mark for a message. Unless it is the `whole` keyword, the hard factors have been given already."""
    value = [(":".join(level.names) or counted(level.sizes), level.hard * whole) for level in levels]
    return arg("blocks", value, "blocks=" * whole + repr(levels[0] if len(levels) == 1 else list(levels)))


def sizes_as_argument(sizes: Sequence[int]) -> str:
    """A mark for a message that suggests other sizes for one level."""
    return arg("blocks", [(counted(sizes), [])], f"Blocks({sizes_as_code(sizes)})")


def sizes_as_code(sizes: Iterable[int]) -> str:
    return " + ".join(f"[{size}]" + f" * {count}" * (count > 1) for count, size in counted(sizes))


def in_words(blocks: Blocks) -> str:
    count, least, most = len(blocks.sizes), min(blocks.sizes), max(blocks.sizes)
    fixed = blocks.ratio == math.inf
    return (
        f"{count} {'fixed' if fixed else 'random'} block{'s' * (count > 1)} of "
        f"{least}{f' to {most}' * (most > least)} run{'s' * (most > 1)}"
        + f" by {' and '.join(blocks.names)}" * bool(blocks.names)
        + f", variance ratio {blocks.ratio:g}" * (not fixed)
        + f", with {' and '.join(map(_called, blocks.hard))} constant in each" * bool(blocks.hard)
    )


def _called(name: str | int) -> str:
    return name if isinstance(name, str) else f"column {name}"


def _sizes(given: Any) -> tuple[int, ...]:
    listed = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping | set | frozenset)
    if not listed or getattr(given, "ndim", 1) != 1:
        raise InputTypeError(
            "The sizes of Blocks must list the number of runs in each block, as in Blocks([4] * 7) for seven "
            f"blocks of four, or name a column of units; got {given!r:.60}."
        )
    sizes = tuple(
        checks.count(size, "Each size in Blocks")
        for size, _ in zip(given, range(MOST_BLOCKS + 1), strict=False)
    )
    if not 0 < len(sizes) <= MOST_BLOCKS:
        raise InputError(f"Blocks needs from 1 to {MOST_BLOCKS:,} sizes, as in Blocks([4] * 7).")
    return sizes


def _ratio(given: Any) -> float:
    cure = (
        f"{arg('ratio', text='The variance ratio')} must be a number from 0 to {LARGEST_RATIO:g}, or inf for "
        f"fixed blocks; got {given!r:.60}. It is a block's variance over a run's. If in doubt, use 1."
    )
    if not checks.is_number(given):
        raise InputTypeError(cure)
    if not (0 <= given <= LARGEST_RATIO or given == math.inf):
        raise InputError(cure)
    return float(given)


def _names(given: Any) -> tuple[str | int, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    names = [] if given is None else list(given) if several else [given]
    for name in names:
        if isinstance(name, bool) or not isinstance(name, str | numbers.Integral):
            raise InputTypeError(
                f"{arg('hard')} must list factors by name, as in hard=['temp']; it has {name!r:.60}."
            )
    return tuple(dict.fromkeys(str(name) if isinstance(name, str) else int(name) for name in names))
