"""The one form that every linear constraint takes."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats, Integers
from .in_region import RegionForm


@dataclass(frozen=True)
class LinearLimit:
    """A budget or a quota, as limits on sums over the runs.

    A run of candidate i adds `amounts[i]` to the total of `groups[i]`, and each total lies from `lower` to
    `upper`. A budget has one group, and no `labels`. A quota adds 1 for each run. `counting` says how a
    bundle's cost came from those of its rows. In a region, a `form` gives any points' groups and amounts.
    """

    name: str
    groups: Integers
    amounts: Floats
    lower: Floats
    upper: Floats
    labels: tuple[Hashable, ...] | None = None
    counting: str | None = None
    form: RegionForm | None = None

    @classmethod
    def of_size(cls, name: str, candidates: int, least: float, most: float) -> "LinearLimit":
        groups, amounts = np.broadcast_to(np.int64(0), candidates), np.broadcast_to(1.0, candidates)
        return cls(name, groups, amounts, np.array([float(least)]), np.array([float(most)]), ("all",))

    @property
    def is_budget(self) -> bool:
        return self.labels is None

    def at(self, points: Floats) -> "LinearLimit":
        """For other points of its region."""
        assert self.form is not None
        groups, amounts = self.form.at(points)
        return replace(self, groups=groups, amounts=np.maximum(amounts, 0))

    def totals(self, runs: Integers) -> Floats:
        if self.is_budget:
            return np.array([math.fsum(self.amounts[runs].tolist())])
        return np.bincount(self.groups[runs], minlength=len(self.lower)).astype(float)

    def reach(self) -> Floats:
        """How many runs each candidate could have if it were the only one."""
        unlimited = np.full(len(self.amounts), np.inf)
        with np.errstate(over="ignore"):
            np.divide(self.upper[self.groups], self.amounts, out=unlimited, where=self.amounts > 0)
        return unlimited

    def after(self, runs: Integers) -> "LinearLimit":
        """The limits that are left for other runs."""
        used = self.totals(runs)
        return replace(self, lower=np.maximum(self.lower - used, 0), upper=self.upper - used)

    def breach(self, runs: Integers, *, complete: bool = True) -> str | None:
        """What these runs do that they may not. More runs may follow unless they are `complete`."""
        totals = self.totals(runs)
        for group in np.flatnonzero((totals > self.upper) | (complete & (totals < self.lower)))[:1]:
            if self.labels is None:
                cost, limit = apart(totals[0], self.upper[0])
                return f"cost {cost}, but {self.name} allows {limit}"
            over = totals[group] > self.upper[group]
            rule = f"allows {self.upper[group]:.0f}" if over else f"needs {self.lower[group]:.0f}"
            return f"have {totals[group]:.0f} in group {self.labels[group]!r}, but {self.name} {rule}"
        return None


def apart(cost: float, limit: float) -> tuple[str, str]:
    """Both, with enough digits to tell them apart."""
    digits = next((digits for digits in range(10, 17) if f"{cost:.{digits}g}" != f"{limit:.{digits}g}"), 17)
    return f"{cost:.{digits}g}", f"{limit:.{digits}g}"
