"""The bounds of a mixture's components, and the lattice of mixtures within them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputTypeError
from .._base.kinds import is_frame
from .._base.machine import figure, require_memory
from .._base.types import Floats
from .tables.table import Table

# A bound that is this near a step, in steps, is on it.
ROUNDING = 1e-9
MOST_SUMMANDS = 100_000


def lattice(bounds: Mapping[Any, tuple[float, float]], steps: int) -> Floats:
    """A row for each mixture within the bounds whose shares are multiples of 1 / steps."""
    lows = [math.ceil(low * steps - ROUNDING) for low, _ in bounds.values()]
    widths = [
        math.floor(high * steps + ROUNDING) - low
        for (_, high), low in zip(bounds.values(), lows, strict=True)
    ]
    free = steps - sum(lows)
    if min(widths) < 0 or not 0 <= free <= sum(widths):
        least, most = (sum(pair[side] for pair in bounds.values()) for side in (0, 1))
        cure = "Use more steps" if least <= 1 + ROUNDING <= most + 2 * ROUNDING else "Widen them"
        raise InputError(
            f"No mixture in steps of 1/{steps} is within the bounds, whose lows sum to {least:.6g} and highs "
            f"to {most:.6g}. {cure}."
        )
    size = _count(widths, free)
    require_memory(
        32 * size * len(bounds), f"A simplex of {figure(size)} mixtures", "Use fewer steps or components"
    )
    # Each component in turn takes every amount that leaves the later ones a total they can make.
    amounts, left = np.zeros((1, 0), dtype=np.int64), np.array([free])
    for place, width in enumerate(widths):
        least_amounts = np.maximum(left - min(sum(widths[place + 1 :]), free), 0)
        options = np.minimum(left, width) - least_amounts + 1
        parents = np.repeat(np.arange(len(left)), options)
        amount = np.arange(len(parents)) - (np.cumsum(options) - options - least_amounts)[parents]
        amounts, left = np.column_stack([amounts[parents], amount]), left[parents] - amount
    return np.asarray((amounts + lows) / steps)


def read_bounds(names: Any, total: float = 1, argument: str = "names") -> dict[Any, tuple[float, float]]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputTypeError(f"{argument} must be a list of the components' names; got {names!r:.60}.")
    given: Any = names
    if is_frame(given):
        pairs = _bounds_in_frame(given)
    elif isinstance(given, Mapping) or (hasattr(type(given), "items") and not all(map(np.isscalar, given))):
        pairs = list(given.items())
    else:
        pairs = list(map(_pair, sorted(given, key=str) if isinstance(given, set | frozenset) else given))
    columns = [name for name, _ in pairs]
    if len(columns) < 2 or len(set(map(repr, columns))) < len(columns):
        raise InputError(f"{argument} must have two or more components, all different; got {columns!r:.60}.")
    # Only a Mixture has a total that can be changed.
    cure = f"Write 20% as {total / 5:g}" + ", or give total=100" * (argument == "bounds" and total != 100)
    return {name: _bound(name, given, total, cure) for name, given in pairs}


def _bounds_in_frame(frame: Any) -> list[tuple[Any, Any]]:
    """A row for each component, with its name as the index or first; or else a column for each."""
    table = Table(frame, "names")
    columns = [table.values(name).tolist() for name in table.names]
    labels = [] if table.index is None else table.index.tolist()
    rows = list(zip(*([labels] * (len(columns) == 2 and bool(labels))), *columns, strict=True))
    has_lows = {str(label).lower() for label in labels} & {"low", "lower", "min"}
    across = len(columns) == 2 == len(labels) and has_lows
    if rows and len(rows[0]) == 3 and isinstance(rows[0][0], str) and not across:
        return list(map(_pair, rows))
    if table.size != 2:
        raise InputError(
            "The table of components holds no (low, high) bounds. Give it a row for each, with its name, low "
            "and high; or for its columns' names alone, pass list(table.columns)."
        )
    return list(zip(table.names, columns, strict=True))


def _pair(item: Any) -> tuple[Any, Any]:
    """A name and its bounds, from a name alone, (name, (low, high)) or (name, low, high)."""
    if isinstance(item, tuple | list) and len(item) in (2, 3) and not isinstance(item[1], str):
        return item[0], item[1] if len(item) == 2 else item[1:]
    return item, None


def _bound(name: Any, given: Any, total: float, cure: str) -> tuple[float, float]:
    try:
        low, high = (None, None) if given is None else given
        # In single precision 0.2 is not the 0.2 that was typed.
        low, high = (str(end) if isinstance(end, np.floating) else end for end in (low, high))
        low, high = float(0 if low is None else low), float(total if high is None else high)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 <= low <= high <= total:
        cure = f"For a fixed amount, write ({given}, {given})" if checks.is_number(given) else cure
        raise InputError(
            f"The bounds of {name!r} must be (low, high) with 0 ≤ low ≤ high ≤ {total:g}, or None; got "
            f"{given!r:.60}. {cure}."
        )
    return low, high


def _count(widths: list[int], total: int) -> int:
    """The ways to make a total of whole amounts, each from 0 to its width, by inclusion and exclusion."""
    signs, bars = Counter({0: 1}), len(widths) - 1
    for width in widths:
        signs.subtract({used + width + 1: sign for used, sign in signs.items() if used + width < total})
        if len(signs) > MOST_SUMMANDS:
            raise InputError("The simplex has far too many mixtures to list. Use fewer steps or components.")
    return sum(sign * math.comb(total - used + bars, bars) for used, sign in signs.items())
