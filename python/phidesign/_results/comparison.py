"""The result of `compare`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis import tuning
from .._base.types import Floats
from .._display import effect_plots, html
from .common import ReadOnly

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

EFFICIENCY, EXISTING, POWER = "relative efficiency, ", "existing runs, which count", "power, "
ALIAS_SIZE, ALIAS_CORRELATION = "aliasing, sum of squares", "aliasing, largest correlation"
PURE_ERROR, LACK_OF_FIT = "df for pure error", "df for lack of fit"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(ReadOnly):
    """Several designs for one model, side by side.

    Attributes:
        names: The designs'.
        measures: The runs, and any existing ones; the efficiency under each criterion, beside the best of
            these designs; the mean and the largest prediction variance; the aliasing with what the model
            leaves out; the degrees of freedom for pure error and lack of fit; and each effect's power.
        values: A row for each measure, and a column for each design.
        variances: A row for each design, with even quantiles of its prediction variance.
        effect, alpha: What the powers are for.
    """

    names: tuple[str, ...]
    measures: tuple[str, ...]
    values: Floats
    variances: Floats
    effect: float
    alpha: float

    @property
    def table(self) -> "pd.DataFrame":
        """The values, as a pandas frame."""
        import pandas as pd

        return pd.DataFrame(self.values, list(self.measures), list(self.names), copy=True)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Efficiency, power and prediction variance, with a colour for each design."""
        efficiencies, powers = self._beginning(EFFICIENCY), self._beginning(POWER)
        return effect_plots.comparison(efficiencies, powers, list(self.variances), tuning.USUAL_POWER, figure)

    def _beginning(self, prefix: str) -> Any:
        table = self.table
        return table[table.index.str.startswith(prefix)].rename(lambda measure: measure.removeprefix(prefix))

    def _shown(self) -> Any:
        def text(measure: str, value: float) -> str:
            if measure.startswith((EFFICIENCY, POWER)):
                return "no test" if np.isnan(value) else f"{value:.1%}"
            return (
                f"{value:.0f}" if measure in ("runs", EXISTING, PURE_ERROR, LACK_OF_FIT) else f"{value:.4g}"
            )

        return self.table.apply(lambda row: row.map(lambda value: text(row.name, value)), axis=1)

    def _repr_html_(self) -> str:
        return html.for_notebook("frame", self._shown().to_html(), ())

    def __repr__(self) -> str:
        powered = any(measure.startswith(POWER) for measure in self.measures)
        note = f"\nPower is for an effect of {self.effect:g}, at alpha {self.alpha:g}." * powered
        return f"{self._shown().to_string()}{note}"
