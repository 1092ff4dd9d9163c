"""The largest prediction variance over a region, proven by subdivision."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..._base.call import Call
from ..._base.errors import InputError, arg
from ..._base.types import Floats
from ..._candidates.space import SpaceCandidates
from ..._limits.rules import Rules
from ..._problem.aims.aim import Largest
from ..._problem.specification import Specification
from .. import tuning
from .subdivision import Subdivision


def with_ceilings(spec: Specification) -> Specification:
    """Each largest variance over a space that is not listed gets its proof."""
    space, objective = spec.unlisted, spec.objective
    if (
        space is None
        or spec.over
        or not any(isinstance(aim, Largest) for aims in objective.aims for aim in aims)
    ):
        return spec
    ceiling = Ceiling(_subdivision(space), space.pool.width)
    aims = tuple(
        replace(aim, predictions=replace(aim.predictions, points=space.points, ceiling=ceiling))
        if isinstance(aim, Largest)
        else aim
        for aim in objective.aims[0]
    )
    return replace(spec, objective=replace(objective, aims=(aims,)))


@dataclass(frozen=True)
class Ceiling:
    """Of a factor's scores for rows of this `width`. A design is often valued twice, so the last are kept."""

    subdivision: Subdivision
    width: int
    _known: dict[bytes, float] = field(default_factory=dict)

    def reduced(self, rows: Floats) -> Floats:
        return rows

    def __call__(self, factor: Floats, reached: float) -> float:
        if (key := factor.tobytes()) not in self._known:
            if len(self._known) > tuning.KEPT_CEILINGS:
                self._known.clear()
            ends = tuning.LARGEST_VARIANCE_GAP, tuning.LARGEST_VARIANCE_WORK, math.inf
            self._known[key] = self.subdivision.highest(self, factor, _no_discount, reached, *ends, Call(1))[
                0
            ]
        return self._known[key]


def _no_discount(points: Floats) -> Floats:
    return np.zeros(len(points))


def _subdivision(space: SpaceCandidates) -> Subdivision:
    """The variance is convex along a factor in which the model is a line, so a free one needs only its
    ends."""
    region, basis, found = space.region, space.basis, None
    if basis and not region.functions:
        straight = basis.powers.max(axis=0) <= 1
        straight[basis.tabled] = False
        straight &= ~(region.normals.any(axis=0) | region.sums.any(axis=0)) & (region.widths > 0)
        axes = tuple(
            replace(axis, step=0.0, uneven=np.array([axis.low, axis.high]), labels=None)
            if axis.ordered and ends
            else axis
            for axis, ends in zip(region.axes, straight, strict=True)
        )
        corners = space.at(space.points, replace(region, axes=axes))
        found = Subdivision.of(corners, basis, Rules(None, np.zeros(0)), math.inf)
    if found is None:
        cause = "it has too many factors"
        if region.functions or not basis or region.continuous[basis.tabled].any():
            cause = f"{arg('where')} has a function" if region.functions else "the model is not a polynomial"
        raise InputError(
            "Criterion 'G' is the largest variance anywhere in the space, which cannot be proven as "
            f"{cause}. Give the factors so few levels that all their combinations can be listed, or give the "
            f"settings at which to predict as {arg('over')}."
        )
    return found
