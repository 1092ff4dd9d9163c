"""From the criterion, as the caller names it, to an objective. Each is Φ_p of some target, or has aims."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.call import Call
from .._base.errors import InputError, InputTypeError
from .._base.kinds import is_dask_array
from .._base.span import DEPENDENCE, Span, column_lengths
from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._candidates.bundling import unbundled
from .._candidates.candidates import Candidates
from .._candidates.pool.pool import Pool
from .._candidates.space import SpaceCandidates
from .._factors.space import Space
from .._problem import tuning
from .._problem.objective import Objective, ScenarioObjective
from .._problem.specification import in_each
from .aims import read_aims
from .criterion_names import Stated


def needed(stated: Stated, target: Floats | None, candidates: Candidates, over: Pool | None) -> Floats | None:
    """What the candidates must be able to estimate. None is every term."""
    return mean_prediction(candidates, over, None) if over and stated.only_predicts else target


def objective_of(
    stated: Stated,
    target: Floats | None,
    base: Floats,
    average: Floats,
    candidates: Candidates,
    over: Pool | None,
    constant: Floats | None,
) -> tuple[Objective, float | None]:
    """With the criterion's p, if it is just Φ_p. Otherwise the objective has aims, and D guides the
    solvers."""
    predicted = mean_prediction(candidates, over, constant) if stated.predicts else None
    target = predicted if stated.name == "I" or (over and stated.only_predicts) else target
    count = average.shape[-1] if target is None else target.shape[-1]
    for part in (part for part in stated.parts if (part.order or 0) > count):
        raise InputError(
            f"{part.name} multiplies {part.order} variances, but there are only {count}: one for each term "
            f"or function that is estimated. Use an order from 1 to {count}."
        )
    p = 0.0 if [part.order for part in stated.parts] == [count] else stated.p
    local, dependence, pool = candidates.local, _dependence(candidates), candidates.pool
    # For one function, every Φ_p is its variance.
    guide = 1.0 if target is not None and count == 1 else p or 0.0
    objective = Objective(guide, target, base, average, dependence=dependence)
    if local and pool.scenarios > 1:
        target, probabilities = (
            None if target is None else in_each(target, pool),
            local.scenarios.probabilities,
        )
        objective = ScenarioObjective(guide, target, base, average, probabilities, dependence=dependence)
    if p is None:
        objective = replace(
            objective, aims=read_aims(stated, objective, candidates, over, predicted, constant)
        )
    return objective, p


def read_over(over: Any, candidates: Candidates, call: Call) -> tuple[Pool | None, Candidates]:
    """The model's rows there. The candidates come back with those points too, if they only stand in for a
    space: the best runs for a few predictions are often at just those settings."""
    if over is None:
        return None, candidates
    if isinstance(over, Space):
        raise InputTypeError(
            "over must be a table, and not a Space. Pass its points, as from phidesign.grid."
        )
    over = unbundled(over, "over")[0]
    if is_dask_array(over) and candidates.factors is None and over.shape[1:] == (candidates.pool.width,):
        return Pool(over, call, "over"), candidates
    if not len(settings := candidates.settings_of(over, "over")):
        raise InputError("over has no rows. Give the settings at which to predict, or leave over out.")
    pool = candidates.pool_at(settings, "over", call)
    if isinstance(candidates, SpaceCandidates) and not candidates.listed and len(settings) <= pool.width:
        candidates = candidates.predicting(settings)
    return pool, candidates


def mean_prediction(candidates: Candidates, over: Pool | None, constant: Floats | None) -> Floats:
    """The K for which the mean of Kᵀ Y⁻¹ K's eigenvalues is the mean of uᵀ Y⁻¹ u, under each scenario.

    If the `constant` is lost, u is a row's difference from their mean.
    """
    factor, count = (over.factor, over.readings.size) if over else candidates.sum_factor()
    dependence = DEPENDENCE if over and not candidates.local else _dependence(candidates)
    factors = factor.reshape(-1, *factor.shape[-2:])
    constants = [None] * len(factors) if constant is None else np.atleast_2d(constant)
    spans = [_span(*scenario, dependence) for scenario in zip(factors, constants, strict=True)]
    if not min(span.rank for span in spans):
        fault = "all zeros" if constant is None else "all alike, and fixed blocks leave only differences"
        raise InputError(
            f"The {'rows of over' if over else 'candidates'} are {fault}, so criterion 'I' is 0 for every "
            "design. Check the table."
        )
    rank = max(span.rank for span in spans)
    # Every scenario needs as many functions. Those that make up the number are too small to count.
    rows = [np.vstack([span.rows, 1e-9 * span.outside * span.lengths])[:rank] for span in spans]
    return np.asarray((np.array(rows) if factor.ndim == 3 else rows[0]).mT * math.sqrt(rank / count))


def _dependence(candidates: Candidates) -> float:
    local = candidates.local
    return min(local.dependence, tuning.LOOSEST_DEPENDENCE) if local else candidates.dependence


def _span(factor: Floats, constant: Floats | None, dependence: float) -> Span:
    if constant is None:
        return Span.of(factor, dependence=dependence)
    ones = factor @ constant / np.linalg.norm(factor @ constant)
    return Span.of(
        triangular_factor(factor - np.outer(ones, ones @ factor)), column_lengths(factor), dependence
    )
