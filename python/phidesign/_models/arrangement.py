"""The order in which a function is given its rows, and whether its answer for one depends on the others.

An ODE's solver wants its times sorted and different, and `odeint` starts at the first. A function that is
written so would give wrong rows for any other table, with no error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError, warn
from .._base.types import Floats, Integers

# Answers that differ by less than this share of the largest may do so by a solver's tolerance.
AGREEMENT = 0.02
RECIPE = "For an ODE, solve from the true start with dense_output=True, and return sol(table.time).T"


class Arrangement(NamedTuple):
    """The `settings` to ask about, and the place among them of each row that is wanted."""

    settings: Floats
    places: Integers

    @classmethod
    def as_given(cls, settings: Floats) -> "Arrangement":
        return cls(settings, np.arange(len(settings)))

    @classmethod
    def in_order(cls, settings: Floats, start: Floats | None = None) -> "Arrangement":
        """Sorted and different, with the `start` among them."""
        rows = (
            settings
            if start is None
            else np.vstack([settings, np.where(np.isnan(settings[0]), np.nan, start)])
        )
        keys = np.nan_to_num(rows)
        order = np.lexsort(keys.T[::-1])
        fresh = np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)]
        places = np.empty(len(rows), np.int64)
        places[order] = np.cumsum(fresh) - 1
        return cls(rows[order[fresh]], places[: len(settings)])


class Arranger:
    """Learns from the candidates how the function must be asked. Rows of a bundle may depend on each other,
    so where there are any it is `trusting`, and changes nothing."""

    def __init__(self, *, trusting: bool) -> None:
        self._trusting, self._entangled = trusting, False
        self._start: Floats | None = None

    def options(self, settings: Floats, *, as_given: bool) -> list[Arrangement]:
        """The second, if there is one, is for when the function fails on the first."""
        if self._entangled:
            raise InputError(
                "The function's answer for a row changes with the other rows of its table, so it cannot be "
                f"asked about any but a table of candidates. Work out each row by itself. {RECIPE}."
            )
        given = Arrangement.as_given(settings)
        if self._trusting or np.array_equal(
            (ordered := Arrangement.in_order(settings, self._start)).settings, settings
        ):
            return [given]
        return [given, ordered] if as_given else [ordered, given]

    def review(
        self, settings: Floats, means: Floats, ask: Callable[[Floats], Floats], place: Callable[[int], str]
    ) -> None:
        """`means` are the answers for these settings. Each probe has as many rows as they do."""

        def differs(rows: Integers) -> bool:
            try:
                found = ask(settings[rows])
            except InputError:
                return False
            return bool((np.abs(found - means[rows]) > AGREEMENT * np.abs(means).max(axis=0) + 1e-300).any())

        if self._trusting or len(settings) < 3:
            return
        rows, order = np.arange(len(settings)), np.lexsort(settings.T[::-1])
        if (order != rows).any() and differs(order):
            raise InputError(
                "The function's answer for a row changes with the order of the rows. It must give each row's "
                f"own, in the table's order. {RECIPE}."
            )
        late = order[np.maximum(rows, len(rows) // 3)]
        if not differs(late):
            return
        self._entangled = differs(np.r_[order[0], late[1:]])
        self._start = settings[order[0]]
        if self._entangled:
            warn(
                "The function's answer for a row changes with the other rows of its table. If rows belong "
                f"together, pass bundle; if not, work out each by itself. {RECIPE}."
            )
        elif self._start[np.ptp(settings, axis=0) > 0].all():
            warn(
                f"The function takes its first row, {place(order[0])}, as the start, as odeint does. "
                f"{RECIPE}."
            )
