"""Gathers what each picture of a design needs."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .._analysis import aliasing, power, tuning
from .._analysis.experiment import Experiment
from .._analysis.omitted import Omitted, nothing_omitted
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError
from .._candidates.pool.pool import sample
from .._display import block_plots, effect_plots, pair_plots, plots, region_plots
from .._display.plot_data import sample_size
from .._factors.tables.joining import in_pandas
from .._factors.tables.table import default_names
from . import aliases, run_sheet
from .design_data import DesignData
from .details import WideDetails
from .maps import Map
from .summaries import effect_in_words, omitted_if_few

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Pictures(DesignData):
    """The methods of a `Design` that draw it."""

    def plot(
        self, ax: "Axes | None" = None, *, x: str | int | None = None, y: str | int | None = None
    ) -> "Axes":
        """The runs among the candidates, by two factors: the first that vary, unless x and y name others.

        A number is how many runs share a point; or with blocks, a run's block, counted from 1. A mixture of
        three components is drawn as a triangle. `Edges` are drawn as a graph, and a `Kernel` as a map of the
        variance that is left.
        """
        if self._drawn and x is None and y is None:
            return self._drawn.plot(ax)
        return region_plots.runs(self._by_row, ax, x, y)

    def plot_pairs(self, ax: "Axes | None" = None) -> "Axes":
        """The runs by every pair of factors. A dot's area is the number of runs that share it."""
        return pair_plots.pairs(self._by_row, ax)

    def plot_blocks(self, ax: "Axes | None" = None) -> "Axes":
        """Each run's settings as colours, block by block. A hard factor has one colour in each.

        A two-way layout is drawn as a map, with a stripe in each cell for each factor.
        """
        if found := self._map:
            return block_plots.on_a_map(self._by_row, self._unit_columns, *found, ax)
        return block_plots.settings(self._by_row, ax)

    @property
    def _map(self) -> Map | None:
        return Map.of(self, run_sheet.as_typed(in_pandas(self.runs, "runs"))) if self._unit_columns else None

    def plot_correlations(self, ax: "Axes | None" = None, *, model: str | None = None) -> "Axes":
        """A map of the correlations among the effects, and with the terms that a larger `model` adds."""
        return self._plot_correlations(ax, None if model is None else aliases.omitted(self, model))

    @SERIAL_BLAS.held()
    def _plot_correlations(self, ax: "Axes | None", larger: Omitted | None) -> "Axes":
        """The map of the effects' correlations; or of the estimates', if the design has no effects."""
        experiment, factors = None, [factor.name for factor in self._plot_data.factors]
        with suppress(InputError):
            experiment = self._experiment
        if experiment and experiment.potential and not experiment.effects:
            experiment = experiment.adding()
            larger = nothing_omitted(experiment)
        if experiment is None or not experiment.effects:
            names = self.terms or default_names(len(self.information))
            sizes, what = np.abs(self.correlations), "correlation of the estimates,\nof either sign"
            return effect_plots.correlations(sizes, names, [], [], what, ax)
        found = aliasing.correlations(experiment, omitted_if_few(self) if larger is None else larger)
        what = "correlation, of either sign"
        return effect_plots.correlations(found.sizes, found.effects, found.omitted, factors, what, ax)

    def plot_power(self, ax: "Axes | None" = None, *, effect: float = 2, alpha: float = 0.05) -> "Axes":
        """Each effect's power against the number of runs, if this whole design were repeated."""
        effect, alpha = power.checked(effect, alpha)
        experiment, tests = self._experiment, self._tests(effect)
        copies = np.linspace(1, tuning.MOST_COPIES, tuning.CURVE_POINTS)
        powers = {
            test.effect.name: np.array([test.power(alpha, times) for times in copies]) for test in tests
        }
        # Existing runs are repeated too, so they count; as bundles, if the runs are.
        runs = len(self.indices) * len(experiment.settings) / len(self._plot_data.runs)
        title = power_title(experiment, effect, alpha)
        return effect_plots.power_curves(runs * copies, powers, tuning.USUAL_POWER, title, ax, repeated=True)

    def plot_spectrum(self, ax: "Axes | None" = None) -> "Axes":
        """The eigenvalues, beside the relaxation's. Under several scenarios they are the typical one's."""
        best = self.relaxation.eigenvalues
        if not len(best):
            raise InputError("A Kernel's relaxation has no spectrum to draw. Use plot, or plot_variance.")
        best = best[self.scenarios.typical] if self.scenarios and self._uncertain else best
        return plots.spectrum(self.eigenvalues, best, ax)

    def plot_scenarios(self, ax: "Axes | None" = None, *, x: str | None = None) -> "Axes":
        """The efficiency under each scenario, by the parameter x, or else the one that matters most."""
        table = self.by_scenario
        return plots.scenarios(table.iloc[:, :-3], table.probability.values, table.efficiency.values, ax, x)

    def plot_trade_off(self, ax: "Axes | None" = None) -> "Axes":
        """Under the alias criterion, the least aliasing that was found at each share of the best D."""
        traded = self._traded
        return plots.trade_off(traded.kept, traded.sizes, traded.chosen, traded.keep, ax)

    def plot_variance(self, ax: "Axes | None" = None) -> "Axes":
        """The share of the candidates at or below each prediction variance."""
        return plots.variance(self.prediction_variance, ax, self._variance_name, space=self._in_space)

    def plot_variance_map(
        self, ax: "Axes | None" = None, *, x: str | int | None = None, y: str | int | None = None
    ) -> "Axes":
        """The prediction variance over two factors, and averaged over the others. They are those that it
        depends on most, unless x and y name others."""
        data, variances = self._by_factors, self.prediction_variance
        places = sample(data.sampled or len(variances), sample_size(len(data.factors)))
        if len(places) != len(data.sample) or (not data.sampled and self._bundled and not self.members):
            raise InputError(
                "This design was stored without the places of its variances. Pass its runs to evaluate, with "
                "the same candidates and keywords, and plot that result."
            )
        # Several responses of one run are averaged.
        at_sample = variances.reshape(data.sampled or len(variances), -1)[places].mean(axis=1)
        return region_plots.variance_map(data, at_sample, ax, x, y)

    def plot_overview(self, figure: "Figure | None" = None) -> "Figure":
        """The runs, any blocks, the spectrum, the prediction variance and any scenarios or trade-off, side by
        side."""
        if self._drawn:
            own = () if isinstance(self._drawn, WideDetails) else (self.plot,)
            return plots.side_by_side((*own, self.plot_variance), self.headline, figure, 5)
        first = self.plot if self._plot_data.flat else self.plot_pairs
        panels = (
            first,
            *[self.plot_blocks] * bool(self.layout or self._map),
            self.plot_spectrum,
            self.plot_variance,
        )
        panels += (self.plot_scenarios,) * self._uncertain + (self.plot_trade_off,) * bool(self._trade_off)
        return plots.side_by_side(panels, self.headline, figure, pair_plots.inches(self._plot_data))


def power_title(experiment: Experiment, effect: float, alpha: float) -> str:
    effects = experiment.effects or experiment.every_effect
    half = "; curvatures at half that" * any(tested.curvature for tested in effects)
    alone = ", each as if it alone were added" * (not experiment.effects)
    how = ", by Wald's test" * bool(experiment.family)
    return f"for {effect_in_words(experiment, effect)}{half}\nat alpha {alpha:g}{how}{alone}"
