"""Gathers what the pictures of a design need, where that takes more than a field."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .._analysis import aliasing, tuning
from .._analysis.experiment import Experiment
from .._analysis.omitted import Omitted
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError
from .._candidates.pool.pool import sample
from .._display import effect_plots, plots, region_plots
from .._display.plot_data import sample_size
from .._factors.tables.table import default_names
from . import aliases
from .design_data import DesignData
from .summaries import effect_in_words, omitted_if_few

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@SERIAL_BLAS.held()
def correlations(design: DesignData, ax: "Axes | None", larger: str | Omitted | None) -> "Axes":
    """The map of the effects' correlations; or of the estimates', if the design has no effects."""
    experiment, factors = None, [factor.name for factor in design._plot_data.factors]
    larger = larger if larger is None or isinstance(larger, Omitted) else aliases.omitted(design, larger)
    with suppress(InputError):
        experiment = design._experiment
    if experiment is None or not experiment.effects:
        names = design.terms or default_names(len(design.information))
        sizes, what = np.abs(design.correlations), "correlation of the estimates,\nof either sign"
        return effect_plots.correlations(sizes, names, [], [], what, ax)
    found = aliasing.correlations(experiment, omitted_if_few(design) if larger is None else larger)
    what = "correlation, of either sign"
    return effect_plots.correlations(found.sizes, found.effects, found.omitted, factors, what, ax)


def power_title(experiment: Experiment, effect: float, alpha: float) -> str:
    half = "; curvatures at half that" * any(tested.curvature for tested in experiment.effects)
    how = (", by Wald's test" + ", to first order" * experiment.blocked) * bool(experiment.family)
    return f"for {effect_in_words(experiment, effect)}{half}\nat alpha {alpha:g}{how}"


def power_curves(design: DesignData, ax: "Axes | None", effect: float, alpha: float) -> "Axes":
    experiment = design._experiment
    tests = design._tests(effect)
    copies = np.linspace(1, tuning.MOST_COPIES, tuning.CURVE_POINTS)
    powers = {test.effect.name: np.array([test.power(alpha, times) for times in copies]) for test in tests}
    # Existing runs are repeated too, so they count; as bundles, if the runs are.
    runs = len(design.indices) * len(experiment.settings) / len(design._plot_data.runs)
    title = power_title(experiment, effect, alpha)
    return effect_plots.power_curves(runs * copies, powers, tuning.USUAL_POWER, title, ax, repeated=True)


def variance_map(design: DesignData, ax: "Axes | None", x: str | int | None, y: str | int | None) -> "Axes":
    """The map of the prediction variance, with several responses of one run averaged."""
    data, variances = design._plot_data, design.prediction_variance
    places = sample(data.sampled or len(variances), sample_size(len(data.factors)))
    if len(places) != len(data.sample) or (not data.sampled and design._bundled and not design.members):
        raise InputError(
            "This design was stored without the places of its variances. Pass its runs to evaluate, with the "
            "same candidates and keywords, and plot that result."
        )
    at_sample = variances.reshape(data.sampled or len(variances), -1)[places].mean(axis=1)
    return region_plots.variance_map(data, at_sample, ax, x, y)


def scenarios(design: DesignData, ax: "Axes | None", x: str | None) -> "Axes":
    table = design.by_scenario
    return plots.scenarios(table.iloc[:, :-3], table["probability"], table["efficiency"], ax, x)
