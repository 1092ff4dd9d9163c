"""How nearly orthogonal the factors' main effects are, by the measures for supersaturated designs."""

import math
from typing import NamedTuple

import numpy as np

from .._models.linear.larger import coded_monomial
from .._models.linear.terms import Part
from .experiment import Experiment


class MainEffects(NamedTuple):
    """Of so many coded main-effect columns xᵢ: the mean `e_s2` of (xᵢ·xⱼ)² over the pairs (Booth and Cox,
    1962), and the `largest_correlation` of two that vary. Without such a pair, those are NaN."""

    width: int
    e_s2: float
    largest_correlation: float

    @classmethod
    def of(cls, experiment: Experiment) -> "MainEffects":
        extent, settings = experiment.extent, experiment.settings
        parts = (Part("", {place: 1}) for place in _modelled(experiment))
        columns = np.hstack([settings[:, :0], *(coded_monomial(part, extent, settings) for part in parts)])
        pairs = np.triu_indices(count := columns.shape[1], 1)
        e_s2 = float(np.mean((columns.T @ columns)[pairs] ** 2)) if count > 1 else math.nan
        varying = columns[:, np.ptp(columns, axis=0) > 0]
        if varying.shape[1] < 2:
            return cls(count, e_s2, math.nan)
        return cls(count, e_s2, float(np.abs(np.triu(np.corrcoef(varying.T), 1)).max()))


def is_supersaturated(experiment: Experiment) -> bool:
    """Whether there are more main-effect columns than runs less one. A mixture has one fewer than shares."""
    extent, places = experiment.extent, _modelled(experiment)
    count = sum(len(extent.factors[place].levels or (0, 1)) - 1 for place in places)
    return count - sum(members[0] in places for members in extent.mixtures) > len(experiment.settings) - 1


def _modelled(experiment: Experiment) -> list[int]:
    """The factors that can vary, and that some effect has. A nonlinear model may read any."""
    extent = experiment.extent
    read = {
        other
        for effect in experiment.every_effect
        for place in effect.factors
        for other in extent.group_of(place)
    }
    return [
        place
        for place, levels in enumerate(extent.levels)
        if len(levels) > 1 and (place in read or experiment.nonlinear)
    ]
