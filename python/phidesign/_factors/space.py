"""The factors of an experiment as users state them. Each part is checked when it is made."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._base import checks
from .._base.errors import InputError, InputTypeError
from .conditions import read_conditions
from .grids import read_levels
from .simplex import read_bounds
from .tables.factors import is_number

Where: TypeAlias = str | Callable[[Any], Any]

# Beyond these, double precision cannot tell a factor's settings apart, or hold a model's terms.
LARGEST_SETTING, NARROWEST_RANGE, FINEST_STEP = 1e60, 1e-10, 1e-9


def _real(value: Any, name: str) -> float:
    if not checks.is_number(value):
        raise InputTypeError(f"{name} must be a number; got {value!r:.60}.")
    if value != value or not abs(value) < LARGEST_SETTING:
        raise InputError(f"{name} must be finite, and within ±{LARGEST_SETTING:g}; got {value!r:.60}.")
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**53:
        return int(value)
    # In single precision 0.2 is not the 0.2 that was typed.
    return float(str(value) if hasattr(value, "dtype") else value)


def _step(value: Any, width: float, owner: str) -> float | None:
    if value is None:
        return None
    step = _real(value, f"The step of {owner}")
    if not FINEST_STEP * width <= step <= width * (1 + 1e-9):
        raise InputError(
            f"The step of {owner} must be from {FINEST_STEP * width:g} to {width:g}; got {step:g}. It is the "
            "gap between two settings. Leave it out if any setting will do."
        )
    return step


@dataclass(frozen=True)
class Range:
    """A factor that can have any setting from `low` to `high`.

    Attributes:
        low, high: Its ends, in your own units.
        step: If given, the settings are low, low + step and so on, as far as `high`.
    """

    low: float
    high: float
    step: float | None = None

    def __post_init__(self) -> None:
        low, high = _real(self.low, "The low end of a Range"), _real(self.high, "The high end of a Range")
        if not low < high:
            raise InputError(
                f"A Range needs low < high; got {low:g} and {high:g}. For one fixed setting, give a list of "
                "that level."
            )
        if high - low < max(NARROWEST_RANGE * max(abs(low), abs(high)), 1 / LARGEST_SETTING):
            raise InputError(
                f"The Range from {low!r} to {high!r} is too narrow for double precision. Measure the factor "
                "from its low end, or in other units."
            )
        vars(self).update(low=low, high=high, step=_step(self.step, high - low, "a Range"))


@dataclass(frozen=True, init=False)
class Mixture:
    """Components whose amounts have a fixed sum.

    Attributes:
        bounds: Each component's (low, high), in the units of `total`. A list of names leaves them free.
        total: The sum of the amounts in every run.
        step: If given, every amount is a multiple of it.
        at_most: If given, no more than so many components of a run are above zero.
    """

    bounds: Mapping[str, tuple[float, float]]
    total: float
    step: float | None
    at_most: int | None

    def __init__(
        self,
        bounds: Iterable[str] | Mapping[str, tuple[float, float] | None],
        total: float = 1,
        step: float | None = None,
        at_most: int | None = None,
    ) -> None:
        total = _real(total, "The total of a Mixture")
        checks.positive(total, "The total of a Mixture")
        step = _step(step, total, "a Mixture")
        if step is not None and not math.isclose(total / step, round(total / step), rel_tol=1e-9):
            raise InputError(
                f"A Mixture's total of {total:g} is not a whole number of steps of {step:g}. Use a step "
                f"such as {total:g} / {round(total / step)}."
            )
        at_most = None if at_most is None else checks.count(at_most, "at_most of a Mixture")
        for name, ends in bounds.items() if isinstance(bounds, Mapping) else ():
            if isinstance(ends, Range):
                raise InputTypeError(
                    f"The bounds of {name!r} are a Range. Write them as ({ends.low}, {ends.high}), and give "
                    "any step to the Mixture."
                )
        vars(self).update(
            bounds=read_bounds(bounds, total, "bounds"), total=total, step=step, at_most=at_most
        )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Space:
    """Every run that the factors allow. It takes the place of a list of candidates.

        Space(temp=Range(150, 200), time=[10, 20, 30], catalyst=["A", "B"], where="temp + time <= 220")
        Space(Mixture(["water", "oil", "wax"]), {"oven (°C)": Range(60, 80, step=5)})

    Args:
        *parts: Any number of `Mixture`, and mappings from names to factors, for names of any spelling.
        where: Conditions that every run meets, one or a list. Text is a linear inequality in the numeric
            factors; it is parsed and never run. A function takes a pandas frame of runs, and gives True or
            False for each.
        **factors: A `Range`, or a list of levels as in `grid`.

    Attributes:
        factors: Each name's `Range`, `Mixture` or levels, in the order of the columns of a design.
        where: The conditions.
    """

    factors: Mapping[str, Any]
    where: tuple[Where, ...]
    # The factors that were written as (low, high), which other packages take for a range.
    _pairs: tuple[str, ...] = ()

    def __init__(
        self,
        /,
        *parts: Mixture | Mapping[str, Any],
        where: Where | Iterable[Where] | None = (),
        **factors: Any,
    ) -> None:
        named: dict[str, Any] = {}
        for name, factor in (pair for part in (*parts, factors) for pair in _named(part)):
            if not isinstance(name, str) or not name.strip():
                raise InputTypeError(f"A factor's name must be text that is not blank; got {name!r:.60}.")
            if name in named:
                raise InputError(f"The Space has two factors named {name!r}. Rename one.")
            named[name] = factor
        if not named:
            raise InputError(
                "A Space needs a factor, as in Space(temp=Range(150, 200), catalyst=['A', 'B'])."
            )
        given = (pair for part in (*parts, factors) if isinstance(part, Mapping) for pair in part.items())
        pairs = tuple(name for name, levels in given if are_numbers(levels) and len(levels) == 2)
        vars(self).update(factors=named, where=_listed(where), _pairs=pairs)
        numeric = [isinstance(factor, Range | Mixture) or are_numbers(factor) for factor in named.values()]
        read_conditions([rule for rule in self.where if isinstance(rule, str)], list(named), numeric)

    def __repr__(self) -> str:
        mixtures = {id(part): repr(part) for part in self.factors.values() if isinstance(part, Mixture)}
        others = {
            name: list(factor) if isinstance(factor, tuple) else factor
            for name, factor in self.factors.items()
            if not isinstance(factor, Mixture)
        }
        parts = [
            *mixtures.values(),
            *[repr(others)] * bool(others),
            *[f"where={self.where}"] * bool(self.where),
        ]
        return f"Space({', '.join(parts)})"


def are_numbers(levels: Any) -> bool:
    """Whether a list of levels is a numeric factor, and not a category."""
    return isinstance(levels, tuple) and all(map(is_number, levels))


def _named(part: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(part, Mixture):
        return [(name, part) for name in part.bounds]
    if not isinstance(part, Mapping):
        raise InputTypeError(
            f"A Space takes a Mixture or a mapping by position, and other factors by name, as in "
            f"Space(temp=Range(150, 200)); got {part!r:.60}."
        )
    return [(name, _factor(name, given)) for name, given in part.items()]


def _factor(name: Any, given: Any) -> Any:
    if isinstance(given, Mixture):
        raise InputTypeError(
            f"{name} is a Mixture, whose components have names of their own. Pass it first and by position, "
            "as in Space(Mixture(...), temp=...)."
        )
    if isinstance(given, Range):
        return given
    levels = read_levels(name, given)
    if any(isinstance(level, Range | Mixture) for level in levels):
        raise InputTypeError(
            f"The levels of {name} must be single numbers or labels. Give a Range by itself."
        )
    # A categorical type makes numbers labels, and gives the levels their order.
    return given.copy() if str(getattr(given, "dtype", "")) == "category" else tuple(levels)


def _listed(where: Any) -> tuple[Where, ...]:
    single = isinstance(where, str | bytes | Mapping) or callable(where) or not isinstance(where, Iterable)
    conditions = () if where is None else (where,) if single else tuple(where)
    for condition in conditions:
        if not isinstance(condition, str) and not callable(condition):
            raise InputTypeError(
                "where must be text such as 'temp + time <= 220', a function of a table, or a list of those; "
                f"it has {condition!r:.60}. For a factor of that name, pass {{'where': ...}} by position."
            )
    return conditions
