"""A factor's levels, and the full factorial of several."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from itertools import islice
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputTypeError, arg
from .._base.machine import figure, require_memory
from .._base.types import Integers

MOST_LISTED = 10_000_000


def combinations_of(counts: Sequence[int], cure: str) -> list[Integers]:
    """For each factor, its level's place in every row of the full factorial. `cure` is for one too large."""
    size = math.prod(counts)
    require_memory(24 * size * len(counts), f"A grid of {figure(size)} combinations", cure)
    return [np.arange(size) // math.prod(counts[place + 1 :]) % count for place, count in enumerate(counts)]


def read_levels(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise InputTypeError(
            f"The levels of {name} must be a flat list, as in {name}=[1, 2, 3]; got {given!r:.60}."
        )
    if isinstance(given, Mapping):
        raise InputTypeError(
            f"The levels of {name} are a mapping. Pass a list of its keys, or of its values."
        )
    too_many = isinstance(given, range) and len(given[: MOST_LISTED + 1]) > MOST_LISTED
    values = [] if too_many else list(islice(given, MOST_LISTED + 1))
    if too_many or not 0 < len(values) <= MOST_LISTED:
        raise InputError(f"{name} must have from 1 to {MOST_LISTED:,} levels.")
    if not all(map(np.isscalar, values)) and any(
        isinstance(value, Sized) and not isinstance(value, str) for value in values
    ):
        raise InputTypeError(f"The levels of {name} must be single numbers or labels.")
    if any(map(checks.is_missing, values)):
        raise InputError(f"The levels of {name} include a missing value. Leave it out, or give it a label.")
    for value, times in Counter(values).most_common(1):
        if times > 1:
            raise InputError(
                f"{name} lists the level {value!r} {times} times. To repeat runs, pass "
                f"{arg('replicates', True)} to select."
            )
    if isinstance(given, set | frozenset):
        values.sort(key=lambda value: (isinstance(value, str), value))
    return values
