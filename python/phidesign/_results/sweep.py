"""The result of `sweep`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.types import Floats, Integers
from .._display import plots
from .design import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A design for each of several sizes, smallest first. The arrays have an entry for each."""

    designs: tuple[Design, ...]

    @property
    def ks(self) -> Integers:
        return np.array([len(design.indices) for design in self.designs])

    @property
    def values(self) -> Floats:
        return np.array([design.value for design in self.designs])

    @property
    def bounds(self) -> Floats:
        return np.array([design.bound for design in self.designs])

    def smallest(self, value: float) -> Design | None:
        """The design with the fewest runs whose value is at most this, or None if none is."""
        value = checks.positive(value, "value")
        return next((design for design in self.designs if design.value <= value * (1 + 1e-12)), None)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Value and bound against the number of runs."""
        return plots.sizes(self.ks, self.values, self.bounds, self.designs[0].criterion, ax)

    def __repr__(self) -> str:
        lines = [
            f"{len(d.indices):>6}  {d.value:12.7g}  {d.bound:12.7g}  {d.efficiency:10.2%}"
            for d in self.designs
        ]
        head = f"Sweep({self.designs[0].criterion}, {self.designs[0].rule})"
        return "\n".join([head, f"{'k':>6}  {'value':>12}  {'bound':>12}  efficiency", *lines])
