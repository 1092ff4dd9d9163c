"""Reads budgets and quotas for a space that is not listed, where they must have a form that a bound can use.

A function is called on every setting of the levels that it needs, while the other factors hold symbols that
allow only sums and multiples. What it returns is then linear everywhere, and not just where it was tried.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError
from .._base.types import Floats, Integers
from .._candidates.sampling import distinct
from .._candidates.space import SpaceCandidates
from .._factors.conditions import read_linear_form
from .._factors.regions.region import Region
from .._limits.in_region import RegionForm
from .._limits.inner_point import inner_point
from .._limits.tuning import MOST_CELLS, MOST_GRAFTED_CELLS


class _Symbol:
    """A slope for each factor, and then a constant. pandas swallows errors, so `misuses` lists them too."""

    def __init__(self, form: Floats, misuses: list[None]) -> None:
        self.form, self._misuses = form, misuses

    def __add__(self, other: Any) -> "_Symbol":
        return _Symbol(self.form + _form_of(other, len(self.form)), self._misuses)

    def __mul__(self, other: Any) -> "_Symbol":
        return _Symbol(self.form * float(other), self._misuses)

    def __neg__(self) -> "_Symbol":
        return self * -1

    def __sub__(self, other: Any) -> "_Symbol":
        return self.__add__(other * -1)

    def __rsub__(self, other: Any) -> "_Symbol":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "_Symbol":
        return self * (1 / float(other))

    def _misuse(self, *_: object) -> NoReturn:
        self._misuses.append(None)
        raise TypeError("a range has no one setting")

    __radd__, __rmul__ = __add__, __mul__
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __bool__ = __hash__ = __float__ = __str__ = _misuse


def _form_of(value: Any, size: int) -> Floats:
    return value.form if isinstance(value, _Symbol) else np.append(np.zeros(size - 1), float(value))


def linear_costs(text: str, region: Region) -> RegionForm:
    form = read_linear_form(text, [axis.name for axis in region.axes], [axis.ordered for axis in region.axes])
    return RegionForm(region, cells_of(region, ())[0], np.zeros(1, np.int64), form[-1:], form[:-1])


def read_form(given: Any, name: str, space: SpaceCandidates, *, costs: bool) -> RegionForm:
    """A factor with levels is listed if the function reads it, and a range with steps only if it must be."""
    axes, table = space.region.axes, space.region.frame(space.points)
    if isinstance(given, str) and costs:
        return linear_costs(given, space.region)
    if isinstance(given, str) and given not in table:
        raise InputError(f"The Space has no factor for {name}. Choose among {checks.some_of(list(table))}.")
    function = (lambda runs: runs[given]) if isinstance(given, str) else given
    if callable(function):
        real = np.asarray(space.computed(function, table.copy(), name), dtype=object)
        read = [j for j, axis in enumerate(axes) if axis.count and _reads(function, table, axis.name, real)]
        read.sort(key=lambda place: (axes[place].ordered, axes[place].count))
        for count in range(sum(not axes[place].ordered for place in read), len(read) + 1):
            if math.prod(axes[place].count for place in read[:count]) > MOST_CELLS:
                break
            with suppress(Exception):
                form = _traced(function, space.region, read[:count], costs=costs)
                if form.gives(space.points, real):
                    return form
    rule = "Its costs must be linear in the ranges, plus a finite amount" if costs else "It needs one group"
    raise InputError(
        f"This space cannot be listed, and {name} is too intricate for it. {rule} for each setting of some "
        f"factors' levels, of which there may be {MOST_CELLS:,}. Write it so, or give each range few levels."
    )


def _reads(function: Callable[[Any], Any], table: Any, column: str, real: Any) -> bool:
    with suppress(Exception):
        return not np.array_equal(np.asarray(function(table.drop(columns=column)), dtype=object), real)
    return True


def cells_of(region: Region, factors: Sequence[int]) -> tuple[Integers, Floats]:
    """The strides, and a point for each setting of these factors."""
    strides = np.zeros(len(region.axes), np.int64)
    sizes = np.cumprod([1, *(region.axes[place].count for place in factors)])
    strides[list(factors)], points = sizes[:-1], np.tile(region.lows, (sizes[-1], 1))
    for place in factors:
        axis = region.axes[place]
        points[:, place] = axis.levels(np.arange(len(points)) // strides[place] % axis.count)
    return strides, points


def _traced(function: Callable[[Any], Any], region: Region, factors: list[int], *, costs: bool) -> RegionForm:
    """Any error means that the function has no such form."""
    strides, points = cells_of(region, factors)
    table, size, misuses = region.frame(points), len(strides) + 1, list[None]()
    for place in np.flatnonzero(strides == 0).tolist():
        table[region.axes[place].name] = np.full(len(table), _Symbol(np.eye(size)[place], misuses))
    values = np.broadcast_to(np.asarray(function(table), dtype=object), len(table))
    labels, groups = ((), np.zeros(len(values), int)) if costs else checks.grouped(values, len(values), "")
    forms = np.array([_form_of(value if costs else 1, size) for value in values])
    slopes = forms[0, :-1] * [axis.ordered for axis in region.axes]
    if misuses or not np.isfinite(forms).all() or not np.allclose(forms[:, :-1], slopes, 1e-14, 0):
        raise TypeError("not linear")
    return RegionForm(region, strides, groups, forms[:, -1], slopes, labels)


def with_cheapest(space: SpaceCandidates, forms: dict[str, RegionForm], call: Call) -> SpaceCandidates:
    """The points that stand in for a space must reach every cell, and its cheapest run under each budget."""
    region, rng = space.region, np.random.default_rng(0)
    cheapest = [inner_point(region, call, form.slopes) for form in forms.values() if form.slopes.any()]
    some = rng.permutation(space.points)[:4]
    points = donors = np.vstack([*(point for point in cheapest if point is not None), some])
    for form in forms.values():
        cells = rng.permutation(cells_of(region, np.flatnonzero(form.strides).tolist())[1])[
            :MOST_GRAFTED_CELLS
        ]
        points = np.vstack([points, *np.where(form.strides > 0, cells[:, None], donors)])
    points = distinct(np.vstack([space.points, points[region.contains(points)]]), region, len(space.points))
    for name, form in forms.items():
        amounts = form.at(points)[1]
        if amounts.min() < -1e-9 * np.abs(amounts).max():
            raise InputError(
                f"The costs of {name} must be 0 or more, but the run at "
                f"{space.in_words(points[amounts.argmin()])} costs {amounts.min():.6g}. Add the cost that "
                "every run has."
            )
    return space.at(points)
