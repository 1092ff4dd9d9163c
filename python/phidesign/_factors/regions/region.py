"""A space in numbers: its axes, its mixtures and its conditions. A point has a setting for each factor."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.cached import cached_property
from ..._base.errors import InputError, abridged
from ..._base.types import Floats, Integers, Mask
from ..conditions import Condition, read_conditions
from ..space import Mixture, Space
from ..tables.factors import Factor
from .axis import STEP_ROUNDING, Axis

# A sum may pass its limit by this share of its terms, as 0.1 + 0.2 passes 0.3.
ROUNDING = 1e-12
# A strict condition keeps this share of its range clear of its limit.
CLEARANCE = 1e-9


class Blend(NamedTuple):
    """The components of a mixture that can vary, their sum, and how many of them may be above zero."""

    members: Integers
    total: float
    at_most: int


@dataclass(frozen=True, eq=False)
class Region:
    """Where a run may be. The core knows all of it but the `functions`.

    `lines` has a row for each way along a region that is too narrow for moves of one or two factors.
    Walks in it start from its `centre`.
    """

    axes: tuple[Axis, ...]
    blends: tuple[Blend, ...] = ()
    conditions: tuple[Condition, ...] = ()
    functions: tuple[Callable[[Any], Any], ...] = ()
    lines: Floats | None = None
    centre: Floats | None = None

    @classmethod
    def of(cls, space: Space) -> "Region":
        names, blends = list(space.factors), []
        mixed: dict[str, Axis] = {}
        mixtures = {id(part): part for part in space.factors.values() if isinstance(part, Mixture)}
        for mixture in mixtures.values():
            mixed |= (components := _components(mixture))
            fixed = [axis.low for axis in components.values() if axis.low and not axis.width]
            members = np.array(
                [names.index(name) for name, axis in components.items() if axis.width], dtype=np.int64
            )
            at_most = min((mixture.at_most or len(components)) - len(fixed), len(members))
            blends += [Blend(members, mixture.total - math.fsum(fixed), at_most)] * bool(len(members))
        axes = tuple(mixed.get(name) or Axis.of(name, given) for name, given in space.factors.items())
        texts = [rule for rule in space.where if isinstance(rule, str)]
        conditions = read_conditions(texts, names, [axis.ordered for axis in axes])
        return cls(axes, tuple(blends), tuple(conditions), tuple(filter(callable, space.where)))

    @cached_property
    def lows(self) -> Floats:
        return np.array([axis.low for axis in self.axes], dtype=np.float64)

    @cached_property
    def highs(self) -> Floats:
        return np.array([axis.high for axis in self.axes], dtype=np.float64)

    @cached_property
    def widths(self) -> Floats:
        return self.highs - self.lows

    @cached_property
    def continuous(self) -> Mask:
        return np.array([axis.continuous for axis in self.axes])

    @cached_property
    def normals(self) -> Floats:
        return np.array([condition.normal for condition in self.conditions]).reshape(-1, len(self.axes))

    @cached_property
    def sums(self) -> Floats:
        """A row for each mixture, with a 1 for each of its members."""
        rows = [np.isin(np.arange(len(self.axes)), blend.members) for blend in self.blends]
        return np.array(rows, dtype=np.float64).reshape(-1, len(self.axes))

    @cached_property
    def sizes(self) -> Floats:
        """Each factor's largest setting, whatever its sign. Rounding is in proportion to it."""
        return np.asarray(np.maximum(np.abs(self.lows), np.abs(self.highs)))

    @cached_property
    def sizes_in_widths(self) -> Floats:
        """Each factor's largest setting over its range, or 0 for a factor that is fixed."""
        return np.asarray(self.sizes / np.where(self.widths > 0, self.widths, np.inf))

    @cached_property
    def noise(self) -> Floats:
        """How far rounding may take each condition's sum."""
        return np.asarray(ROUNDING * np.abs(self.normals) @ self.sizes)

    @cached_property
    def limits(self) -> Floats:
        """For the core, which keeps normals · point ≤ limits."""
        stated = np.array([condition.limit for condition in self.conditions])
        strict = np.array([condition.strict for condition in self.conditions], dtype=bool)
        clear = CLEARANCE * np.abs(self.normals) @ self.widths + 4 * self.noise
        return np.asarray(
            stated - strict * clear + self.noise / 4 * ~self.normals[:, self.continuous].any(axis=1)
        )

    @property
    def is_box(self) -> bool:
        return not (self.blends or self.conditions or self.functions)

    @property
    def rules(self) -> list[Any]:
        """What `where` had: each text, and each function."""
        return [*dict.fromkeys(condition.text for condition in self.conditions), *self.functions]

    def under(self, rules: Collection[Any]) -> "Region":
        """The region with only these of its rules."""
        conditions = tuple(condition for condition in self.conditions if condition.text in rules)
        return replace(self, conditions=conditions, functions=tuple(f for f in self.functions if f in rules))

    @property
    def linear(self) -> "Region":
        """The region without its functions, which encloses this one."""
        return replace(self, functions=()) if self.functions else self

    def groups(self) -> list[Integers]:
        """The factors, in sets that no mixture or linear condition joins."""
        labels = np.arange(len(self.axes))
        for linked in (*(blend.members for blend in self.blends), *map(np.flatnonzero, self.normals)):
            labels[np.isin(labels, labels[linked])] = labels[linked].min()
        return [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def frame(self, points: Floats) -> Any:
        import pandas as pd

        columns = {axis.name: axis.column(column) for axis, column in zip(self.axes, points.T, strict=True)}
        return pd.DataFrame(columns, copy=False)

    def placed(self, places: Integers | int, settings: Floats) -> Floats:
        """Points with these settings of some factors, and the rest at their low ends."""
        points = np.tile(self.lows, (len(settings), 1))
        points[:, places] = settings
        return points

    def on_axes(self, points: Floats) -> Floats:
        """Each setting becomes the nearest that its factor allows. A continuous one keeps its digits."""
        points = np.clip(points, self.lows, self.highs)
        for place in np.flatnonzero(~self.continuous).tolist():
            points[:, place] = self.axes[place].nearest(points[:, place])
        return points

    def meets(self, points: Floats) -> Mask:
        """Which points, whose settings are on their axes, keep to the mixtures and the linear conditions."""
        kept = (points @ self.normals.T <= self.limits + self.noise).all(axis=1)
        for members, total, at_most in self.blends:
            amounts = points[:, members]
            kept &= np.abs(amounts.sum(axis=1) - total) <= 10 * ROUNDING * total
            kept &= np.count_nonzero(amounts, axis=1) <= at_most
        return np.asarray(kept)

    def allows(self, points: Floats) -> Mask:
        """Which points the functions allow. Each is asked only about those that the ones before it allow."""
        allowed = np.ones(len(points), dtype=bool)
        for function in self.functions:
            if allowed.any():
                allowed[allowed] = _answer(function, self.frame(points[allowed]))
        return allowed

    def contains(self, points: Floats) -> Mask:
        inside = self.meets(points)
        inside[inside] = self.allows(points[inside])
        return inside


def rule_name(rule: Any) -> str:
    if isinstance(rule, str):
        return repr(abridged(rule, 80))
    name = getattr(rule, "__name__", "<")
    return "the function in where" if name.startswith("<") else f"the function {name}"


def _answer(function: Callable[[Any], Any], table: Any) -> Mask:
    cure = "It must give True or False for each row of a table, as lambda t: (t.a > 0) | (t.b < 1) does."
    size = len(table)
    try:
        answer = np.asarray(function(table))
    except MemoryError:
        raise
    except Exception as error:
        cause = abridged(f"{type(error).__name__}: {error}", 200).rstrip(".")
        raise InputError(f"On a table of runs, {rule_name(function)} raised {cause}. {cure}") from error
    if answer.dtype == object and all(isinstance(entry, bool | np.bool_) for entry in answer.flat):
        answer = answer.astype(bool)
    if answer.dtype != bool or answer.shape != (size,):
        raise InputError(
            f"For {size} runs, {rule_name(function)} gave {answer.dtype} of shape {answer.shape}. {cure}"
        )
    return answer


def _components(mixture: Mixture) -> dict[str, Axis]:
    """Each component's axis, with the bounds that the others' bounds leave it."""
    step, total, names = mixture.step, mixture.total, list(mixture.bounds)
    lows, highs = np.array(list(mixture.bounds.values()), dtype=np.float64).T
    stated = f"the lows sum to {lows.sum():.6g} and the highs to {highs.sum():.6g}"
    if step:
        lows, highs = np.ceil(lows / step - STEP_ROUNDING), np.floor(highs / step + STEP_ROUNDING)
        total = round(total / step)
        for place in np.flatnonzero(lows > highs)[:1]:
            raise InputError(
                f"No multiple of the step {step:g} is within the bounds of {names[place]!r}. Widen them, or "
                "use a smaller step."
            )
    noise, needed, at_most = ROUNDING * total, lows > 0, mixture.at_most or len(names)
    what = f"No mixture of {abridged(', '.join(names), 100)}"
    if lows.sum() > total + noise or highs.sum() < total - noise:
        raise InputError(
            f"{what}{f' in steps of {step:g}' if step else ''} is within the bounds: {stated}, for a total "
            f"of {mixture.total:g}. Widen them{', or use a smaller step' if step else ''}."
        )
    spare = at_most - int(needed.sum())
    if spare < 0 or highs[needed].sum() + np.sort(highs[~needed])[::-1][:spare].sum() < total - noise:
        cause = f"{needed.sum()} have a low above 0" if spare < 0 else "so few cannot reach the total"
        raise InputError(
            f"{what} has at_most = {at_most} components: {cause}. Raise it, or widen the bounds."
        )
    highs = highs * (needed | bool(spare))
    least, most = (
        np.array([float(f"{end:.15g}") for end in total - (ends.sum() - ends)]) for ends in (highs, lows)
    )
    lows, highs = np.where(least > lows + noise, least, lows), np.where(most < highs - noise, most, highs)
    axes = {}
    for name, low, high in zip(names, lows.tolist(), highs.tolist(), strict=True):
        if step:
            axes[name] = Axis.stepped(name, int(low) * step, mixture.total, step, int(high - low))
        elif high - low > 1e3 * noise:
            axes[name] = Axis(Factor(name), low, high)
        else:
            axes[name] = Axis(Factor(name), low, low, uneven=np.array([low]))
    return axes
