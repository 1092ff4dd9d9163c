"""From a criterion's parts to aims, which read functions of one target."""

import numpy as np

from .._base.span import column_lengths
from .._base.spectrum import least_squares
from .._base.types import Floats
from .._candidates.candidates import Candidates
from .._candidates.pool.pool import Pool
from .._problem.aims.aim import Aim, Largest, Power, Symmetric
from .._problem.aims.predictions import Predictions
from .._problem.objective import Objective
from .criterion_names import Part, Stated


def read_aims(
    stated: Stated,
    objective: Objective,
    candidates: Candidates,
    over: Pool | None,
    predicted: Floats | None,
    constant: Floats | None,
) -> tuple[tuple[Aim, ...], ...]:
    """For each scenario. Criterion I has the `predicted` functions, and fixed blocks take the `constant`."""
    factor = (
        (over.factor if over else candidates.sum_factor()[0])
        if constant is not None and stated.predicts
        else None
    )

    def aim(part: Part, scenario: int) -> Aim:
        def own(matrix: Floats, dimensions: int = 2) -> Floats:
            return matrix if matrix.ndim == dimensions else matrix[scenario]

        certain = objective.under(scenario)
        every = np.eye(certain.width - certain.nuisance)
        if part.order:
            return Symmetric(part.name, part.weight, every, part.order)
        if part.p is not None:
            functions = (
                every if predicted is None or part.name != "I" else _in_target(certain, own(predicted))
            )
            return Power(part.name, part.weight, functions, part.p)
        rows = np.eye(certain.width)
        if factor is not None and constant is not None:
            rows -= np.outer(_mean_row(own(factor), own(constant, 1)), own(constant, 1))
        pool = (over or candidates.pool).under(scenario).readings
        return Largest(part.name, part.weight, _in_target(certain, rows), Predictions(pool))

    scenarios = range(candidates.pool.scenarios)
    return tuple(tuple(aim(part, scenario) for part in stated.parts) for scenario in scenarios)


def _mean_row(factor: Floats, constant: Floats) -> Floats:
    """Σ t u / Σ t² over the rows with this factor, for each one's loading t = uᵀc."""
    loadings = factor @ constant
    return np.asarray(loadings @ factor / (loadings @ loadings))


def _in_target(objective: Objective, functions: Floats) -> Floats:
    """The combinations of the target's functions that give these, where they lie in its span."""
    if (target := objective.target) is None:
        return functions
    lengths = column_lengths(target.T)[:, None]
    sizes = column_lengths(target / lengths)
    return np.asarray(least_squares(target / lengths / sizes, functions / lengths) / sizes[:, None])
