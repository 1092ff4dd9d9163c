"""Existing runs that are written in other labels, or in other units, than the candidates."""

from collections.abc import Sequence

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg, either, warn
from ..._base.types import Floats
from .bookkeeping import is_occasion
from .factors import Factor

# So many ranges away, a setting is in other units or a slip.
FARTHEST = 10
RULING_OUT = either(
    "a condition or a limit of 0 replicates", f"{arg('where')} or a 0 in the column of {arg('replicates')}"
)


def review_earlier(
    factors: Sequence[Factor], settings: Floats, earlier: Floats, shares: Sequence[list[int]]
) -> None:
    """A column with one setting among the candidates, or one that dates a batch, is expected to differ."""
    for members in shares:
        total, sums = settings[0, members].sum(), earlier[:, members].sum(axis=1)
        for other in sums[np.abs(sums - total) > 0.1 * total][:1]:
            names = checks.some_of([factors[member].name for member in members])
            raise InputError(
                f"The shares {names} sum to {total:.3g} among the candidates, but to {other:.3g} in an "
                "existing run. Write them in the same units."
            )
    for factor, ours, theirs in zip(factors, settings.T, earlier.T, strict=True):
        if len(theirs) and not np.isnan(theirs[0]) and np.ptp(ours) and not is_occasion(factor.name):
            (_review_numbers if factor.levels is None else _review_levels)(factor, ours, theirs)


def _review_numbers(factor: Factor, ours: Floats, theirs: Floats) -> None:
    low, high = ours.min(), ours.max()
    below, above = low - theirs >= FARTHEST * (high - low), theirs - high >= FARTHEST * (high - low)
    # No change of units puts runs on both sides, as a study that closes in on an optimum has them.
    far = (below | above) & ~(below.any() & above.any())
    # Hours beside minutes lie near 0, which is within a few ranges; but by their own range they are far.
    small = 0 < FARTHEST * np.ptp(theirs) <= low - theirs.max() and FARTHEST * np.abs(theirs).max() <= low
    if far.any() or small:
        least, most = (theirs.min(), theirs.max()) if small else (theirs[far].min(), theirs[far].max())
        found = f"{least:.6g}" + f" to {most:.6g}" * bool(most > least)
        whose = "ten" if far.any() else "ten of their own"
        raise InputError(
            f"Existing runs have {found} in column {factor.name!r}, {whose} ranges or more from the "
            f"candidates' {low:.6g} to {high:.6g}. Write them in the same units, or correct the slip. If "
            f"they are right, extend the candidates to them, and rule out that part by {RULING_OUT}."
        )


def _review_levels(factor: Factor, ours: Floats, theirs: Floats) -> None:
    if new := [(factor.levels or ())[int(place)] for place in np.setdiff1d(theirs, ours)]:
        warn(
            f"In column {factor.name!r} the existing runs have {checks.some_of(new, 4)}, which no candidate "
            f"has, so the model has terms for all of {checks.some_of(factor.levels or (), 8)}. If some are "
            "the same, spell them alike."
        )
