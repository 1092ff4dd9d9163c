"""What `Design.aliases` gives: the matrix, with its sentences."""

from typing import TYPE_CHECKING

import numpy as np

from .._analysis import aliasing
from .._analysis.omitted import Omitted, nothing_omitted, omitted_by_default, omitted_from
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError, InputTypeError
from .._factors.tables.factors import Factor, is_empty, settings_of
from .._factors.tables.table import Table
from .._models.linear.parsing import names_in
from .._models.linear.polynomial import NAMES
from .design_data import DesignData
from .run_sheet import as_one_table

if TYPE_CHECKING:
    import pandas as pd


def omitted(design: DesignData, model: str | None) -> Omitted:
    """The terms that a larger model adds. A formula may name a column of the runs that is not modelled."""
    experiment, model = design._experiment, design._omitted if model is None else model
    if model is None:
        complete = (design._model == "quadratic" and not design.potential) or experiment.nonlinear
        return nothing_omitted(experiment) if complete else omitted_by_default(experiment)
    if not isinstance(model, str) or not model.strip():
        raise InputTypeError(
            f"The larger model must be {', '.join(map(repr, NAMES))} or a formula; got {model!r:.60}."
        )
    if experiment.nonlinear:
        raise InputError(
            "A Nonlinear model has no larger one to be aliased with. Leave that out, or see the design's "
            "correlations."
        )
    runs = Table(as_one_table(design), "runs")
    modelled = {factor.name for factor in experiment.extent.factors}
    named = set() if model.strip().lower() in NAMES else names_in(model) - modelled
    if others := [name for name in runs.names if name in named and not is_empty(runs, name)]:
        if runs.size < len(experiment.rows):
            raise InputError(
                f"The existing runs' settings of {others[0]!r} are not known, since the model does not read "
                "it. Leave it out of the larger model, or put it in the design's."
            )
        factors = [Factor.of(runs, name) for name in others]
        experiment = experiment.widened(factors, settings_of(factors, runs))
    return omitted_from(experiment, model, coded=design._model in NAMES)


def shifted(design: DesignData, larger: Omitted) -> Omitted:
    """The omitted terms, and a shift if the existing runs may all read higher or lower than the new ones.
    Blocks allow for that already, and a bare matrix has no omitted terms."""
    experiment = design._experiment
    new = np.arange(len(experiment.rows)) >= len(design._plot_data.earlier)
    if not design._model or experiment.nonlinear or experiment.fitted_blocks or new.all() or not new.any():
        return larger
    rows = np.column_stack([larger.rows, new])
    return larger._replace(names=(*larger.names, "batch shift"), rows=rows, shift=True)


@SERIAL_BLAS.held()
def table(design: DesignData, model: str | None, larger: Omitted | None = None) -> "pd.DataFrame":
    """The alias matrix. `larger` has the terms that `model` adds, if they are known already."""
    import pandas as pd

    from .captioned import Captioned

    experiment = design._experiment
    larger = larger or (
        omitted(design, model) if model is not None else shifted(design, omitted(design, None))
    )
    rows, columns, matrix = aliasing.alias_matrix(experiment, larger)
    frame = Captioned(matrix, pd.Index(rows, name="estimate"), pd.Index(columns, name="left out"))
    words = aliasing.dependencies(experiment) + aliasing.biases(experiment, larger)
    if not larger.terms and not experiment.nonlinear:
        words.append(
            "The model leaves out no interaction of two factors. To look further, give a formula."
            if model is None
            else "That model has no term that the design's lacks. Give a larger one."
        )
    if larger.terms and not experiment.effects:
        words.append("The model has no effect of its own, so only its intercept can be biased.")
    frame.attrs["words"] = words or ["Every parameter has an estimate of its own."]
    return frame
