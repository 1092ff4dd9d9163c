"""From the criterion, as the caller names it, to an objective. Each is Φ_p of some target."""

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, InputTypeError, arg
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


def read_criterion(given: Any, target: Any = None, over: Any = None) -> tuple[str, float]:
    """Its name, and its p."""
    predicts = isinstance(given, str) and given.upper() == "I"
    p = 1.0 if predicts else checks.power(given, "criterion", "DAEI")
    names = {power: name for name, power in checks.NAMED_CRITERIA.items()}
    criterion = "I" if predicts else names.get(p, f"p = {p:g}")
    if criterion == "I" and target is not None:
        raise InputError(
            "criterion 'I' is the mean variance of the predictions at the candidates, so it takes no target. "
            "For the mean variance of a target, use criterion 'A'."
        )
    if criterion != "I" and over is not None:
        raise InputError(
            f"{arg('over')} is where criterion 'I' predicts, but the criterion is {criterion}. Pass "
            f"{arg('criterion', 'I')}, or leave {arg('over')} out."
        )
    return criterion, p


def needed(target: Floats | None, candidates: Candidates, over: Pool | None) -> Floats | None:
    """What the candidates must be able to estimate. None is every term."""
    return target if over is None else mean_prediction(candidates, over, None)


def objective_of(
    name: str,
    p: float,
    target: Floats | None,
    base: Floats,
    average: Floats,
    candidates: Candidates,
    over: Pool | None,
    constant: Floats | None,
) -> Objective:
    target = mean_prediction(candidates, over, constant) if name == "I" else target
    # For one function, every Φ_p is its variance.
    p = 1.0 if target is not None and target.shape[-1] == 1 else p
    local, dependence = candidates.local, _dependence(candidates)
    if local is None or candidates.pool.scenarios == 1:
        return Objective(p, target, base, average, dependence=dependence)
    target = None if target is None else in_each(target, candidates.pool)
    return ScenarioObjective(p, target, base, average, local.scenarios.probabilities, dependence=dependence)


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
