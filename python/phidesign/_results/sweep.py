"""The result of `sweep`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._analysis.power import checked
from .._analysis.tuning import USUAL_POWER
from .._base import checks
from .._base.errors import InputError, warn
from .._base.types import Floats, Integers
from .._display import effect_plots, plots
from .design import Design
from .pictures import power_title

if TYPE_CHECKING:
    import pandas as pd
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

    def smallest(
        self,
        value: float | None = None,
        *,
        power: float | None = None,
        effect: float = 2,
        alpha: float = 0.05,
    ) -> Design | None:
        """The design with the fewest runs that is good enough, or None if none is.

        Args:
            value: Its value must be at most this.
            power: Every effect must have at least this power, as in 0.8.
            effect, alpha: What that power is for, as in `Design.power`.
        """
        if power is None and (value is None or (effect, alpha) != (2, 0.05)):
            raise InputError("Say what is enough: a value; or a power, as in smallest(power=0.8, effect=2).")
        most = math.inf if value is None else checks.positive(value, "value") * (1 + 1e-12)
        designs = (design for design in self.designs if design.value <= most)
        if power is None:
            return next(designs, None)
        power, (effect, alpha) = checks.positive(power, "power", below=1), self._checked(effect, alpha)
        for design in designs:
            if all(test.power(alpha) >= power for test in design._tests(effect)):
                return design
        return None

    def power(self, effect: float = 2, alpha: float = 0.05) -> "pd.DataFrame":
        """A row for each size, and a column for each effect, as in `Design.power`."""
        table = self._powers(effect, alpha)
        if len(lacking := table.index[table.isna().any(axis=1)]):
            warn(
                f"With {checks.some_of(lacking.tolist())} runs some effects have no test, for want of error "
                "degrees of freedom or of an estimate, so their power is NaN. Each design's power() says "
                "which."
            )
        return table

    def _checked(self, effect: float, alpha: float) -> tuple[float, float]:
        effect, alpha = checked(effect, alpha)
        if self.designs[0]._from_an_earlier_release:
            raise InputError(
                "This sweep was stored by an earlier release, which did not keep its model. Call sweep "
                "again; or pass each design's runs to evaluate, with the same candidates and keywords, and "
                "ask those results."
            )
        return effect, alpha

    def _powers(self, effect: float, alpha: float) -> "pd.DataFrame":
        import pandas as pd

        effect, alpha = self._checked(effect, alpha)
        every = (design._tests(effect) for design in self.designs)
        rows = [{test.effect.name: test.power(alpha) for test in tests} for tests in every]
        return pd.DataFrame(rows, pd.Index(self.ks, name="runs")).rename_axis(columns="effect")

    def plot_power(self, ax: "Axes | None" = None, *, effect: float = 2, alpha: float = 0.05) -> "Axes":
        """Each effect's power against the number of runs."""
        powers = {str(name): column.to_numpy() for name, column in self._powers(effect, alpha).items()}
        title = power_title(self.designs[0]._experiment, effect, alpha)
        return effect_plots.power_curves(self.ks, powers, USUAL_POWER, title, ax, repeated=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Value and bound against the number of runs."""
        return plots.sizes(self.ks, self.values, self.bounds, self.designs[0].criterion, ax)

    def __repr__(self) -> str:
        lines = [
            f"{len(d.indices):>6}  {d.value:12.7g}  {d.bound:12.7g}  {d.efficiency:10.2%}"
            + (f"  {len(d.layout[0].sizes):>6}" if d.layout else "")
            for d in self.designs
        ]
        head = f"Sweep({self.designs[0].criterion}, {self.designs[0].rule})"
        blocks = "  blocks" * bool(self.designs[0].layout)
        return "\n".join([head, f"{'k':>6}  {'value':>12}  {'bound':>12}  efficiency{blocks}", *lines])
