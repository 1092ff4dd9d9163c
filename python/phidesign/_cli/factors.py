"""Makes a sheet from the factors on the command line."""

import numpy as np

from .._base.errors import InputError
from .._factors.grids import combinations_of
from .._files.columns import Texts
from .._files.numerals import Stored, parse
from .._files.sheet import Sheet

MOST_LEVELS = 1_000_000


def factor_sheet(specifications: tuple[str, ...]) -> Sheet:
    """Every combination of factors that are given as NAME=LOW:HIGH:COUNT or NAME=A,B,C."""
    levels: dict[str, list[str]] = {}
    for specification in specifications:
        name, _, given = (part.strip() for part in specification.partition("="))
        if not name or not given or name in levels:
            raise InputError(
                f"--factor {specification} must read NAME=LOW:HIGH:COUNT or NAME=A,B,C, with a name of its "
                "own."
            )
        levels[name] = (
            _range(given, specification)
            if ":" in given and "," not in given
            else [level.strip() for level in given.split(",")]
        )
        if not all(levels[name]) or len(set(levels[name])) < len(levels[name]):
            raise InputError(
                f"--factor {specification} has an empty or a repeated level. To repeat runs, pass "
                "--replicates."
            )
    places = combinations_of([len(own) for own in levels.values()])
    columns = {name: Texts(own, place) for (name, own), place in zip(levels.items(), places, strict=True)}
    return Sheet("the grid of --factor", {**columns}, range(1, len(places[0]) + 1), ".")


def _range(given: str, specification: str) -> list[str]:
    low, high, count, *rest = [parse(part.strip(), ".") for part in given.split(":")] + [None]
    if (
        low is None
        or high is None
        or count is None
        or len(rest) != 1
        or count % 1
        or not 2 <= count <= MOST_LEVELS
        or low == high
    ):
        raise InputError(
            f"--factor {specification} must read NAME=LOW:HIGH:COUNT, with two different ends and a count of "
            f"levels from 2 to {MOST_LEVELS:,}, as in temp=150:200:3."
        )
    # Rounding beside the ends turns 0.30000000000000004 into 0.3, and 1e-17 into 0.
    digits = 11 - int(np.floor(np.log10(max(abs(low), abs(high)))))
    return [Stored.of(round(level, digits) + 0.0) for level in np.linspace(low, high, int(count)).tolist()]
