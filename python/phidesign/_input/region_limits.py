"""Reads budgets and quotas for a space that is not listed, where they must have a form that a bound can use.

A function is called on a table whose ranges hold symbols, which allow only sums and multiples. What it
returns is then linear everywhere, and not just where it was tried.
"""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError
from .._base.types import Floats
from .._candidates.sampling import distinct
from .._candidates.space import SpaceCandidates
from .._factors.conditions import read_linear_form
from .._factors.regions.region import Region
from .._limits.budget_and_quota import Budget, Quota
from .._limits.in_region import RegionForm
from .._limits.inner_point import inner_point
from .._limits.tuning import FEW_CELL_LEVELS, MOST_CELLS, MOST_GRAFTED_CELLS


class _Symbol:
    """A linear form: a slope for each factor, and then a constant."""

    def __init__(self, form: Floats) -> None:
        self.form = form

    def __add__(self, other: Any) -> "_Symbol":
        return _Symbol(self.form + _form_of(other, len(self.form)))

    def __mul__(self, other: Any) -> "_Symbol":
        return _Symbol(self.form * float(other))

    def __neg__(self) -> "_Symbol":
        return self * -1

    def __sub__(self, other: Any) -> "_Symbol":
        return _Symbol(self.form - _form_of(other, len(self.form)))

    def __rsub__(self, other: Any) -> "_Symbol":
        return _Symbol(_form_of(other, len(self.form)) - self.form)

    def __truediv__(self, other: Any) -> "_Symbol":
        return self * (1 / float(other))

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError("a range has no one setting")

    __radd__, __rmul__, __bool__, __hash__ = __add__, __mul__, __eq__, __eq__  # type: ignore[assignment]


def _form_of(value: Any, size: int) -> Floats:
    return value.form if isinstance(value, _Symbol) else np.append(np.zeros(size - 1), float(value))


class Cells:
    """Every setting of the factors with levels that the limits may read, as `points`."""

    def __init__(self, region: Region, constraints: Sequence[Budget | Quota]) -> None:
        given = [limit.costs if isinstance(limit, Budget) else limit.groups for limit in constraints]
        named = {one.groups for one in constraints if isinstance(one, Quota) and isinstance(one.groups, str)}
        self.region, self.strides, size = region, np.zeros(len(region.axes), dtype=np.int64), 1
        axes = sorted(
            enumerate(region.axes),
            key=lambda pair: (pair[1].name not in named, pair[1].ordered, pair[1].count),
        )
        for place, axis in axes:
            few = not axis.ordered or (
                axis.count <= FEW_CELL_LEVELS and not any(place in blend.members for blend in region.blends)
            )
            wanted = axis.name in named or (few and any(map(callable, given)))
            if wanted and 0 < size * axis.count <= MOST_CELLS:
                self.strides[place], size = size, size * axis.count
        self.points = np.tile(region.lows, (size, 1))
        for place in np.flatnonzero(self.strides).tolist():
            axis = region.axes[place]
            self.points[:, place] = axis.levels(np.arange(size) // self.strides[place] % axis.count)

    def budget(self, costs: Any, name: str) -> RegionForm:
        axes, size = self.region.axes, len(self.points)
        if isinstance(costs, str):
            form = read_linear_form(costs, [axis.name for axis in axes], [axis.ordered for axis in axes])
            forms = np.tile(form, (size, 1))
        else:
            forms = self._asked(costs, name, lambda value: _form_of(value, len(axes) + 1))
        slopes, constants = forms[:, :-1], forms[:, -1]
        if not np.isfinite(forms).all() or (np.abs(slopes - slopes[0]) > 1e-14 * np.abs(slopes[0])).any():
            self._refuse(name)
        return RegionForm(self.region, self.strides, np.zeros(size, dtype=np.int64), constants, slopes[0])

    def quota(self, groups: Any, name: str) -> tuple[RegionForm, tuple[Any, ...]]:
        """With the groups' labels."""
        if isinstance(groups, str) and groups not in (names := [axis.name for axis in self.region.axes]):
            raise InputError(f"The Space has no factor for {name}. Choose among {checks.some_of(names)}.")
        function = (lambda table: table[groups]) if isinstance(groups, str) else groups
        values = self._asked(function, name, lambda label: (hash(label), label)[1], object)
        labels, places = checks.grouped(values, len(self.points), f"The groups of {name}")
        ones, slopes = np.ones(len(places)), np.zeros(len(self.strides))
        return RegionForm(self.region, self.strides, places, ones, slopes), labels

    def _asked(self, function: Any, name: str, read: Any, kind: type = float) -> Any:
        table, symbols = self.region.frame(self.points), np.eye(len(self.strides), len(self.strides) + 1)
        for place, axis in enumerate(self.region.axes):
            if not self.strides[place]:
                table[axis.name] = np.full(len(table), _Symbol(symbols[place]) if axis.ordered else None)
        try:
            values = np.broadcast_to(np.asarray(function(table), dtype=object), len(table))
            return np.array([read(value) for value in values], dtype=kind)
        except Exception as error:
            self._refuse(name, error)

    def _refuse(self, name: str, cause: Exception | None = None) -> NoReturn:
        raise InputError(
            f"This space cannot be listed, so {name} must be simple. Costs must be linear in the ranges, as "
            "in Budget('1 + 2 * temp', 100), with any finite amount for each level, and a Quota must depend "
            "on levels alone. Write it so, or give each range a step or a list of levels."
        ) from cause


def with_cheapest(
    space: SpaceCandidates, cells: Cells, costs: dict[str, RegionForm], call: Call
) -> SpaceCandidates:
    """The points that stand in for a space must reach every cell, and its cheapest run under each budget."""
    region, rng = space.region, np.random.default_rng(0)
    cheapest = [inner_point(region, call, form.slopes) for form in costs.values() if form.slopes.any()]
    donors = np.vstack(
        [*(point for point in cheapest if point is not None), rng.permutation(space.points)[:4]]
    )
    some = cells.points[rng.permutation(len(cells.points))[:MOST_GRAFTED_CELLS]]
    grafts = np.where(cells.strides > 0, some[:, None], donors).reshape(-1, len(region.axes))
    points = np.vstack([donors, grafts])
    points = distinct(np.vstack([space.points, points[region.contains(points)]]), region, len(space.points))
    for name, form in costs.items():
        amounts = form.at(points)[1]
        if amounts.min() < -1e-9 * np.abs(amounts).max():
            raise InputError(
                f"The costs of {name} must be 0 or more, but the run at "
                f"{space.in_words(points[amounts.argmin()])} costs {amounts.min():.6g}. Add the cost that "
                "every run has."
            )
    return space.at(points)
