"""The settings that one factor of a space may have."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Integers
from ..space import Range, are_numbers
from ..tables.factors import Factor
from ..tables.table import Table

# A count of steps that is this near a whole number is one.
STEP_ROUNDING = 1e-9
# A continuous setting is rounded to so many digits of its range.
DIGITS = 10


@dataclass(frozen=True, eq=False)
class Axis:
    """One factor's settings, as `Axis` in the core describes them.

    They are any from `low` to `high`, those a `step` apart, or else the sorted levels in `uneven`. A
    category's are the places of its levels. `labels` are the levels as the user gave them, if they were
    listed.
    """

    factor: Factor
    low: float
    high: float
    step: float = 0.0
    uneven: Floats = field(default_factory=lambda: np.zeros(0))
    labels: Any = None

    @classmethod
    def of(cls, name: str, given: Any) -> "Axis":
        if isinstance(given, Range):
            if given.step is None:
                return cls(Factor(name), given.low, given.high)
            steps = math.floor((given.high - given.low) / given.step * (1 + 1e-12) + STEP_ROUNDING)
            return cls.stepped(name, given.low, given.high, given.step, steps)
        import pandas as pd

        labels = pd.Series(given if not isinstance(given, tuple) else list(given))
        if are_numbers(given):
            factor, settings = Factor(name), np.array(given, dtype=np.float64)
            if not (np.abs(settings) < math.inf).all() or len(np.unique(settings)) < len(settings):
                raise InputError(f"The levels of {name} must be finite, and differ in double precision.")
        else:
            table = Table(labels.to_frame(name), "the Space")
            factor = Factor.of(table, name)
            settings = factor.settings(table)
        order = np.argsort(settings)
        return cls(
            factor, settings[order[0]], settings[order[-1]], 0.0, settings[order], labels.array.take(order)
        )

    @classmethod
    def stepped(cls, name: str, low: float, high: float, step: float, steps: int) -> "Axis":
        """From `low`, by so many steps, and never past `high`."""
        low, top = cls(Factor(name), low, high, step).decimal(np.array([low, low + steps * step])).tolist()
        return cls(Factor(name), low, min(top, high), step)

    @property
    def name(self) -> str:
        return self.factor.name

    @property
    def ordered(self) -> bool:
        return self.factor.levels is None

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def continuous(self) -> bool:
        return not self.step and not len(self.uneven)

    @property
    def count(self) -> int:
        """The number of its levels, or 0 if it is continuous."""
        return round(self.width / self.step) + 1 if self.step else len(self.uneven)

    @property
    def digits(self) -> int:
        """The decimal places to which a continuous setting is given."""
        return DIGITS - 1 - math.floor(math.log10(self.width))

    def levels(self, places: Integers) -> Floats:
        if not self.step:
            return self.uneven[places]
        return np.asarray(
            np.clip(self.decimal(self.low + places * self.step), self.low, self.high), dtype=float
        )

    def places(self, settings: Floats) -> Integers:
        """The places of the nearest levels."""
        if not self.step:
            return np.searchsorted(self.uneven[:-1] / 2 + self.uneven[1:] / 2, settings)
        return np.rint((np.clip(settings, self.low, self.high) - self.low) / self.step).astype(np.int64)

    def places_within(self, lows: Floats, highs: Floats) -> tuple[Integers, Integers]:
        """The first level in each interval, and how many there are."""
        first, last = self.places(lows), self.places(highs)
        first, last = first + (self.levels(first) < lows), last - (self.levels(last) > highs)
        return first, np.maximum(last - first + 1, 0)

    def at(self, shares: Floats) -> Floats:
        """The settings at these quantiles, from 0 to 1."""
        if self.continuous:
            return np.clip(self.low * (1 - shares) + self.high * shares, self.low, self.high)
        return self.levels(np.minimum((shares * self.count).astype(np.int64), self.count - 1))

    def nearest(self, settings: Floats) -> Floats:
        """The nearest allowed settings, with no more digits than matter."""
        if not self.continuous:
            return self.levels(self.places(settings))
        near = 10.0**-self.digits
        rounded = np.where(settings > self.high - near, self.high, np.round(settings, self.digits) + 0.0)
        return np.where(settings < self.low + near, self.low, rounded).astype(np.float64)

    def column(self, settings: Floats) -> Any:
        """These settings in the user's own terms."""
        if self.labels is not None:
            return self.labels.take(self.places(settings))
        whole = isinstance(self.step, int) and isinstance(self.low, int)
        return np.rint(settings).astype(np.int64) if whole else np.array(settings)

    def decimal(self, settings: Any) -> Any:
        """3 × 0.1 is written 0.3, if the step and the low end are short decimals."""
        digits = 11 - math.floor(math.log10(max(abs(self.low), abs(self.high), self.step)))
        short = all(math.isclose(round(x, digits), x, rel_tol=1e-14) for x in (self.low, self.step))
        return np.round(settings, digits) + 0 if short and settings.dtype.kind == "f" else settings
