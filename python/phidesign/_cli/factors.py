"""The factors on the command line, as a grid of candidates or as a space."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Integers
from .._factors.grids import combinations_of
from .._factors.space import Mixture, Range
from .._files.columns import Texts
from .._files.numerals import Stored, parse
from .._files.sheet import Sheet

MOST_LEVELS = 1_000_000
MIXTURE_OPTIONS = ("total", "step", "at_most")
# A range as it is written elsewhere: 150-200, 150..200, 150 to 200.
OTHER_RANGE = re.compile(r"([-+]?\d*\.?\d+)\s*(?:[-–~;]|\.{2,3}|to)\s*([-+]?\d*\.?\d+)")


@dataclass(frozen=True)
class Factors:
    """Each name's levels as they were typed, its `Range`, or its `Mixture`."""

    given: Mapping[str, list[str] | Range | Mixture]

    @classmethod
    def of(cls, factors: tuple[str, ...], mixtures: tuple[str, ...]) -> "Factors":
        given: dict[str, list[str] | Range | Mixture] = {}
        for specification in mixtures:
            mixture = _mixture(specification)
            for name in set(mixture.bounds).intersection(given):
                raise InputError(f"--mixture {specification} has {name!r}, as another does. Rename one.")
            given |= dict.fromkeys(mixture.bounds, mixture)
        for specification in factors:
            name, _, text = (part.strip() for part in specification.partition("="))
            if not name or not text or name in given:
                raise InputError(
                    f"--factor {specification} must read NAME=LOW:HIGH, NAME=LOW:HIGH:COUNT or NAME=A,B,C, "
                    "with a name of its own."
                )
            if ends := OTHER_RANGE.fullmatch(text):
                cure = f"For a range, write {name}={ends[1]}:{ends[2]}"
                raise InputError(f"--factor {specification} would be one fixed label. {cure}.")
            if ":" in text and "," not in text:
                given[name] = _range(text, specification)
            else:
                given[name] = _different([level.strip() for level in text.split(",")], specification)
        return cls(given)

    @property
    def levels(self) -> dict[str, list[str]]:
        return {name: factor for name, factor in self.given.items() if isinstance(factor, list)}

    @property
    def combinations(self) -> float:
        """How many combinations the levels have; or inf if some factor has none."""
        return math.prod(map(len, self.levels.values())) if len(self.levels) == len(self.given) else math.inf

    def grid(self) -> Sheet:
        """Every combination of the levels."""
        places = combinations_of(
            list(map(len, self.levels.values())),
            "Use fewer factors or levels; or leave out --keep, --include and --model none, which need "
            "the list",
        )
        columns = {
            name: Texts(typed, place)
            for (name, typed), place in zip(self.levels.items(), places, strict=True)
        }
        return Sheet("the grid of --factor", {**columns}, range(1, len(places[0]) + 1), ".")

    def examples(self) -> Sheet:
        """A few rows that begin with each factor's levels in order, which shows what kind of column it is."""
        size = max(map(len, self.levels.values()), default=1)
        texts = {name: self.levels.get(name, [Stored("0")]) for name in self.given}
        columns = {name: Texts(typed, np.arange(size) % len(typed)) for name, typed in texts.items()}
        return Sheet("--factor", {**columns}, range(1, size + 1), ".")

    def places(self, runs: Any, values: Mapping[str, Any]) -> dict[str, Integers]:
        """The place of each run's level, for the factors whose levels mean these `values`. A stray has -1."""
        known = {name: {value: place for place, value in enumerate(values[name])} for name in values}
        return {name: np.array([known[name].get(value, -1) for value in runs[name]]) for name in known}

    def typed(self, runs: Any, values: Mapping[str, Any]) -> list[list[str]]:
        """The runs, with each level as it was typed."""
        places = self.places(runs, values)
        columns = [
            [
                factor[place] if place >= 0 else Stored.of(value)
                for place, value in zip(places[name], runs[name].tolist(), strict=True)
            ]
            if isinstance(factor, list)
            else map(Stored.of, runs[name].tolist())
            for name, factor in self.given.items()
        ]
        return list(map(list, zip(*columns, strict=True)))


def _different(levels: list[str], specification: str) -> list[str]:
    if not all(levels) or len(set(levels)) < len(levels):
        raise InputError(
            f"--factor {specification} has an empty or a repeated level. List each once; runs may repeat."
        )
    return levels


def _range(text: str, specification: str) -> list[str] | Range:
    ends, stepped, gap = text.partition("/")
    numbers = [parse(part.strip(), ".") for part in (*ends.split(":"), *[gap] * bool(stepped))]
    known = [number for number in numbers if number is not None]
    if len(known) == len(numbers) == 2 + bool(stepped) and known[0] < known[1]:
        return Range(*known)
    if (
        stepped
        or len(known) != 3
        or len(numbers) != 3
        or known[2] % 1
        or not 2 <= known[2] <= MOST_LEVELS
        or known[0] == known[1]
    ):
        raise InputError(
            f"--factor {specification} must read NAME=LOW:HIGH for any setting between, NAME=LOW:HIGH/STEP "
            f"for steps, or NAME=LOW:HIGH:COUNT for 2 to {MOST_LEVELS:,} even levels, with LOW below HIGH, "
            "as in temp=150:200:3."
        )
    low, high, count = known
    # Rounding beside the ends turns 0.30000000000000004 into 0.3, and 1e-17 into 0.
    digits = 11 - int(np.floor(np.log10(max(abs(low), abs(high)))))
    levels = np.linspace(low, high, int(count)).tolist()
    return _different([Stored.of(round(level, digits) + 0.0) for level in levels], specification)


def _mixture(specification: str) -> Mixture:
    bounds: list[tuple[str, Any]] = []
    options: dict[str, Any] = {}
    for part in specification.split(","):
        name, limited, text = (piece.strip() for piece in part.partition("="))
        numbers = [parse(end.strip(), ".") for end in text.split(":")] if limited else []
        if (
            (option := name.replace("-", "_")) in MIXTURE_OPTIONS
            and len(numbers) == 1
            and None not in numbers
        ):
            options[option] = numbers[0]
        elif name and len(numbers) in (0, 2) and None not in numbers and name not in dict(bounds):
            bounds.append((name, numbers or None))
        else:
            raise InputError(
                f"--mixture {specification} must list different components, each as NAME or NAME=LOW:HIGH, "
                "and then any of total=, step= and at_most=, as in water=0.5:0.9,oil,wax,step=0.05."
            )
    if len(bounds) < 2:
        raise InputError(f"--mixture {specification} needs two or more components, as in water,oil,wax.")
    return Mixture(dict(bounds), **options)
