"""Reads `center_points`, `pure_error` and `definitive`."""

from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError, arg
from .._base.types import Floats
from .._candidates.candidates import Candidates
from .._candidates.space import SpaceCandidates
from .._problem.pattern import Mirroring, Pattern
from .._problem.units import Units
from .runs.centre import centre_runs, levels_of

# Beyond so many, they could be no part of a design that fits in memory beside its search.
MOST_CENTRE_RUNS = 100_000


class Asked(NamedTuple):
    center_points: int
    pure_error: int
    definitive: bool

    @classmethod
    def of(cls, center_points: Any, pure_error: Any, definitive: Any) -> "Asked":
        counts = checks.count(center_points, "center_points", 0), checks.count(pure_error, "pure_error", 0)
        if counts[0] > MOST_CENTRE_RUNS:
            raise InputError(
                f"{arg('center_points')} is beyond the limit of {MOST_CENTRE_RUNS:,}. Use fewer."
            )
        return cls(*counts, checks.flag(definitive, "definitive"))

    @property
    def repeats(self) -> bool:
        """Whether candidates are to be repeated unless the caller says otherwise."""
        return bool(self.pure_error or self.definitive)


def read_pattern(asked: Asked, candidates: Candidates, units: Units | None) -> Pattern | None:
    if not any(asked):
        return None
    factors, name = (
        candidates.factors or (),
        arg("definitive", True) if asked.definitive else arg("center_points"),
    )
    if not (asked.definitive or asked.center_points):
        return Pattern.free(candidates.earlier.shape[1], asked.pure_error)
    if not (factors and (candidates.linear or candidates.local)):
        raise InputError(
            f"{name} needs factors, whose middles make the centre, and these rows are taken as they are. "
            f"Pass a model, such as {arg('model', 'linear')}."
        )
    levels = levels_of(candidates)
    ends, numeric = (
        np.array([own[[0, -1]] for own in levels]).T,
        np.array([not factor.levels for factor in factors]),
    )
    numeric &= ends[0] < ends[1]
    names, mirroring = tuple(factor.name for factor in factors), Mirroring.NEVER
    if asked.definitive:
        numeric &= np.array([len(own) > 2 for own in levels])
        _require_mirrors(candidates, levels, numeric, units)
        centres, mirroring = (
            np.where(numeric, ends.mean(axis=0), ends)[np.arange(asked.center_points) % 2],
            Mirroring.DEFINITIVE,
        )
        if isinstance(candidates, SpaceCandidates):
            axes = zip(candidates.region.axes, centres.T, strict=True)
            centres = np.array([axis.nearest(own) if axis.ordered else own for axis, own in axes]).T
    elif not numeric.any():
        raise InputError(
            f"No factor is numeric, so there is no centre for {name}. For repeats, use {arg('pure_error')}."
        )
    else:
        centres = centre_runs(candidates, levels, asked.center_points)
    return Pattern(names, ends, numeric, centres, asked.pure_error, mirroring)


def _require_mirrors(candidates: Candidates, levels: list[Floats], numeric: Any, units: Units | None) -> None:
    start = "A definitive screening design"
    if candidates.mixtures:
        raise InputError(
            f"{start} needs each run's mirror image, and a mixture has none. Leave out {arg('definitive')}."
        )
    if units and any(level.hard for level in units.levels):
        raise InputError(
            f"{start} has each factor at its middle in single runs, so none can be {arg('hard')} to change. "
            "Leave out one of the two."
        )
    for factor, own, middled in zip(candidates.factors or (), levels, numeric, strict=True):
        if factor.levels and len(own) > 2:
            raise InputError(
                f"{start} takes categories of two levels, which are each other's mirror image, and "
                f"{factor.name!r} has {len(own)}. Keep two of them, or leave out {arg('definitive')}."
            )
        if middled and np.abs(own - (middle := own[0] / 2 + own[-1] / 2)).min() > 1e-9 * (own[-1] - own[0]):
            raise InputError(
                f"{start} needs {factor.name!r} at its middle, {middle:.10g}, which is not among its levels. "
                "Add that level; or give only the two ends, if it is to stay at those."
            )
    if numeric.sum() < 2:
        raise InputError(
            f"{start} needs two or more numeric factors that have a middle. Give them as ranges, or with "
            "three levels."
        )
