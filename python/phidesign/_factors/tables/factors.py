"""Columns as factors: numbers, or categories with their levels."""

import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._base.types import Floats
from .spelling import NUMBER, as_saved, folded, is_slip, nearest_spelling
from .table import Table, categorical_cure


@dataclass(frozen=True)
class Factor:
    """A column that a model reads. Its settings are numbers, or else places among its `levels`."""

    name: str
    levels: tuple[Hashable, ...] | None = None

    @classmethod
    def of(cls, table: Table, name: str) -> "Factor":
        if table.typed_as_numbers(name):
            return cls(name)
        present, declared = _labels(table, name), table.declared_levels(name)
        if declared is None and all(map(is_number, present)):
            return cls(name)
        if declared is None:
            _refuse_typo(table, name)
        order = {level: place for place, level in enumerate(declared or ())}
        return cls(name, tuple(sorted(present, key=lambda level: (order.get(level, 0), str(level)))))

    def widened(self, table: Table) -> "Factor":
        """With any further levels that these earlier runs have."""
        if self.levels is None:
            return self
        table.require(self.name, "the model")
        present = _labels(table, self.name)
        new = [level for level, place in zip(present, self._places(present), strict=True) if place < 0]
        for level in new:
            self._doubt(level, table)
        if list(self.levels) == sorted(self.levels, key=str):
            return replace(self, levels=tuple(sorted([*self.levels, *new], key=str)))
        return replace(self, levels=(*self.levels, *sorted(new, key=str)))

    def settings(self, table: Table) -> Floats:
        table.require(self.name, "the model")
        if self.levels is None:
            return self._numbers(table)
        present = _labels(table, self.name)
        known = self._places(present)
        for place in np.flatnonzero(known < 0)[:1]:
            raise InputError(
                f"{_cell(table, self.name, place)}, and no candidate has that level. The levels are "
                f"{checks.some_of(self.levels)}."
            )
        return np.asarray(known[table.distinct(self.name)[1]], dtype=np.float64)

    def _places(self, labels: Sequence[Hashable]) -> NDArray[Any]:
        """Among the levels, or -1. A label may have changed its type on the way through a file."""
        exact = {level: place for place, level in enumerate(self.levels or ())}
        if all(label in exact for label in labels):
            return np.array([exact[label] for label in labels])
        written: dict[Hashable, int] = {}
        for level, place in exact.items():
            written[as_saved(level)] = -1 if as_saved(level) in written else place
        return np.array([exact.get(label, written.get(as_saved(label), -1)) for label in labels])

    def _doubt(self, new: Hashable, table: Table) -> None:
        """A slip in a level's name would make those runs a group of their own."""
        where = _cell(table, self.name, table.distinct(self.name)[0].index(new))
        known = {folded(str(level)): level for level in self.levels or ()}
        if (text := folded(str(new))) in known:
            raise InputError(f"{where}, which is almost the level {known[text]!r}. Spell them alike.")
        near = nearest_spelling(new, self.levels or ())
        if near is not None and is_slip(new, near) and table.declared_levels(self.name) is None:
            raise InputError(
                f"{where}, which no candidate has. If {near!r} is meant, spell them alike; if it is a new "
                f"level, {categorical_cure(self.name)}."
            )

    def _numbers(self, table: Table) -> Floats:
        values = table.values(self.name)
        if values.dtype.kind not in "biuf":
            labels: Any = _labels(table, self.name)
            known = np.array([float(label) if is_number(label) else np.nan for label in labels])
            # A file spells a column of booleans out.
            if set(spelt := [as_saved(label) for label in labels]) <= {"True", "False"}:
                known = np.array([float(text == "True") for text in spelt])
            values = known[table.distinct(self.name)[1]]
        settings = values.astype(np.float64, copy=False)
        for place in np.flatnonzero(~np.isfinite(settings))[:1]:
            value = table.values(self.name)[place : place + 1].tolist()[0]
            if checks.is_missing(value):
                raise _missing(table, self.name, place)
            raise InputError(
                f"{table.name} has {value!r:.60} at {table.row(place)}, column {self.name!r}, where a finite "
                "number is needed. Correct it, or leave that row out."
            )
        return settings


def settings_of(factors: Sequence[Factor], table: Table) -> Floats:
    """A column for each factor."""
    settings = np.empty((len(factors), table.size))
    for place, factor in enumerate(factors):
        settings[place] = factor.settings(table)
    return settings.T


def level_constants(factors: Sequence[Factor], settings: Floats, table: Table) -> None:
    """A column that varies only by rounding, such as a sum of shares, is set to one value."""
    low, high = settings.min(axis=0), settings.max(axis=0)
    for place in np.flatnonzero((low < high) & (high / 2 - low / 2 <= 1e-6 * np.abs(high))).tolist():
        single = table.values(factors[place].name).dtype == np.float32
        if high[place] - low[place] <= 4 * np.finfo(np.float32 if single else float).eps * abs(high[place]):
            settings[:, place] = np.median(settings[:, place])


def snapped(settings: Floats, levels: Floats) -> Floats:
    """Each number that is one of `levels` in its column but for rounding, as 0.3 is 3 × 0.1, becomes that."""
    for place, column in enumerate(settings.T):
        known = np.unique(levels[:, place])
        nearest = known[np.searchsorted(known[:-1] / 2 + known[1:] / 2, column)]
        column[:] = np.where(np.isclose(column, nearest, 1e-12, 1e-15 * np.abs(known).max()), nearest, column)
    return settings


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64)


def is_blank(value: Any) -> bool:
    return not value.strip() if isinstance(value, str) else checks.is_missing(value)


def is_empty(table: Table, name: str) -> bool:
    if table.typed_as_numbers(name):
        return table.values(name).dtype.kind == "f" and bool(np.isnan(table.values(name)).all())
    return all(map(is_blank, table.distinct(name)[0]))


def _labels(table: Table, name: str) -> tuple[Hashable, ...]:
    """A column's different values, none of them missing."""
    labels, places = table.distinct(name)
    if blanks := [place for place, label in enumerate(labels) if is_blank(label)]:
        raise _missing(table, name, int(np.argmax(np.isin(places, blanks))))
    return labels


def _missing(table: Table, name: str, place: int) -> InputError:
    return InputError(
        f"{table.name} has a missing value at {table.row(place)}, column {name!r} (rows count from 0). "
        "Fill it in, or leave that row out."
    )


def _cell(table: Table, name: str, label: int) -> str:
    """Where the first row with one of a column's different values is."""
    labels, places = table.distinct(name)
    row = table.row(int(np.argmax(places == label)))
    return f"{table.name} has {labels[label]!r:.60} at {row}, column {name!r}"


def _refuse_typo(table: Table, name: str) -> None:
    """One slip makes a whole column text when a file is read."""
    present, places = table.distinct(name)
    numeric = np.array([is_number(level) or bool(NUMBER.fullmatch(str(level))) for level in present])[places]
    if 0.5 <= numeric.mean() < 1:
        place = int(np.argmin(numeric))
        raise InputError(
            f"Column {name!r} of {table.name} is mostly numbers, but has {present[places[place]]!r:.60} at "
            f"{table.row(place)}. Correct that and make the column numeric; or, if these are labels, "
            f"{categorical_cure(name)}."
        )
