"""The order in which a function is given its rows, and whether its answer for one depends on the others.

An ODE's solver wants its times sorted and different, and `odeint` starts at the first. A function that is
written so would give wrong rows for any other table, with no error.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Integers, Mask

# Answers may differ by a solver's tolerance: by this share of their range, and this share of the largest.
AGREEMENT, ROUNDING = 0.02, 1e-5
RECIPE = "For an ODE, call solve_ivp from the true start with dense_output=True, and return sol(table.time).T"


class Arrangement(NamedTuple):
    """The `settings` to ask about, and the place among them of each row that is wanted."""

    settings: Floats
    places: Integers

    @classmethod
    def as_given(cls, settings: Floats) -> "Arrangement":
        return cls(settings, np.arange(len(settings)))

    @classmethod
    def in_order(cls, settings: Floats, start: Floats | None) -> "Arrangement":
        """The settings sorted and without repeats, with the `start` among them."""
        rows = settings
        if start is not None:
            rows = np.vstack([settings, np.where(np.isnan(settings[0]), np.nan, start)])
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
        self._trusting = trusting
        self._start: Floats | None = None

    def options(self, settings: Floats, *, as_given: bool) -> list[Arrangement]:
        """One arrangement, or two: the second is for when the function fails on the first."""
        given = Arrangement.as_given(settings)
        ordered = given if self._trusting else Arrangement.in_order(settings, self._start)
        if ordered is given or np.array_equal(ordered.settings, settings):
            return [given]
        return [given, ordered] if as_given else [ordered, given]

    def review(
        self,
        settings: Floats,
        numeric: Mask,
        means: Floats,
        ask: Callable[[Floats], Floats],
        place: Callable[[int], str],
    ) -> None:
        """Refuses a function whose `means` for these settings change in another table.

        It may start from its first row if that is at 0, since every table then gets that row.
        """
        tolerance = AGREEMENT * np.ptp(means, axis=0) + ROUNDING * np.abs(means).max(axis=0) + 1e-300

        def differs(rows: Integers, start: Floats | None = None) -> bool:
            """Some functions need as many rows as the candidates have, and others take no row twice."""
            for asked in (rows, np.array(list(dict.fromkeys(rows.tolist())))):
                table = settings[asked] if start is None else np.vstack([start, settings[asked]])
                with suppress(InputError):
                    return bool((np.abs(ask(table)[-len(asked) :] - means[asked]) > tolerance).any())
            return False

        if self._trusting or len(settings) < 2:
            return
        rows, order = np.arange(len(settings)), np.lexsort(settings.T[::-1])
        cut, first = max(1, len(rows) // 3), settings[order[0]]
        early, late = order[np.minimum(rows, len(rows) - 1 - cut)], order[np.maximum(rows, cut)]
        if (order != rows).any() and differs(order):
            raise InputError(
                "The function's answer for a row changes with the order of the rows. It must give each row's "
                f"own, in the table's order. {RECIPE}."
            )
        starts = differs(late)
        if differs(early) or (starts and differs(np.r_[order[0], late[1:]])):
            raise InputError(
                "The function's answer for a row changes with the other rows of its table. Work out each by "
                "itself, with a number in place of a column's mean or maximum; or if rows belong together, "
                f"pass bundle. {RECIPE}."
            )
        if not starts:
            return
        varying = numeric & (np.ptp(settings, axis=0) > 0)
        zeroed = (np.where(np.arange(len(first)) == one, 0, first) for one in np.flatnonzero(varying * first))
        if first[varying].all() or any(differs(late[1:], start) for start in zeroed):
            raise InputError(
                f"The function takes its first row, {place(order[0])}, as the start, as odeint does, so its "
                f"answers would change with the runs that are chosen. {RECIPE}."
            )
        self._start = first
