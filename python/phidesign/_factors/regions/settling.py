"""Puts points exactly on a region's steps, sums and limits; and says why a run is not in the region."""

from collections.abc import Callable

import numpy as np

from ..._base.spectrum import least_squares
from ..._base.types import Floats, Mask
from .axis import DIGITS
from .region import Region, rule_name

# A run that has been through a file may be off by this share of a range. It allows for six decimal places.
SAVED = 3e-6
# A run on a boundary is moved inside by so many units of its last digit, so that rounding cannot undo it.
NUDGE = 4


def settled(region: Region, points: Floats, fixed: Mask | bool = False) -> Floats:
    """These points of the region, with short settings that keep to it as a user would check them.

    The `fixed` factors are settled already, and the others must do without their help.
    """
    tidy = _rounded(region, points, fixed)
    if region.conditions and region.continuous.any():
        for run in np.flatnonzero(_at_risk(region, tidy)):
            tidy[run] = _nudged(region, tidy[run], fixed)
    lost = ~region.contains(tidy)
    tidy[lost] = np.where(region.continuous, np.clip(points[lost], region.lows, region.highs), tidy[lost])
    return tidy


def shortened(region: Region, points: Floats, digits: int) -> Floats:
    """Continuous settings get only so many digits of their ranges, but for runs that a condition holds."""
    short = points.copy()
    for place in np.flatnonzero(region.continuous):
        axis, column = region.axes[place], points[:, place]
        rounded = np.round(column, axis.digits - DIGITS + digits).clip(axis.low, axis.high)
        short[:, place] = np.where((column == axis.low) | (column == axis.high), column, rounded)
    short = _rounded(region, short)
    reach = 2 * len(region.axes) * np.abs(region.normals) @ (region.widths * region.continuous) / 10**digits
    free = (points @ region.normals.T <= region.limits - reach + region.noise * (reach == 0)).all(axis=1)
    return np.where((free & region.contains(short))[:, None], short, points)


def snapped(region: Region, points: Floats) -> Floats:
    """Each setting becomes the nearest on its own axis."""
    return np.column_stack([axis.nearest(column) for axis, column in zip(region.axes, points.T, strict=True)])


def _rounded(region: Region, points: Floats, fixed: Mask | bool = False) -> Floats:
    tidy, fixed = np.where(fixed, points, snapped(region, points)), np.broadcast_to(fixed, len(region.axes))
    runs = np.arange(len(tidy))
    for members, total, _ in region.blends:
        if region.continuous[members[0]] and not fixed[members].all():
            amounts = tidy[:, members]
            # The component with most room takes up what rounding has left over.
            room = np.minimum(amounts - region.lows[members], region.highs[members] - amounts)
            taker = members[np.where(fixed[members], -np.inf, room).argmax(axis=1)]
            exact = tidy[runs, taker] + (total - amounts.sum(axis=1))
            short = np.round(exact, max(region.axes[member].digits for member in members))
            exact = np.where(np.abs(short - exact) < 1e-15 * total, short, exact)
            tidy[runs, taker] = np.clip(exact, region.lows[taker], region.highs[taker])
    return tidy


def _at_risk(region: Region, points: Floats) -> Floats:
    """Sums of long decimals come out differently in each order, so they need a margin. Those of halves
    do not, nor those of two terms."""
    terms = points[:, None, :] * region.normals
    exact = (terms * 1024 % 1 == 0).all(axis=2) | (np.count_nonzero(terms, axis=2) <= 2)
    risky = terms.sum(axis=2) > region.limits - region.noise / 500 * ~exact
    return np.asarray((risky & region.normals[:, region.continuous].any(axis=1)).any(axis=1))


def _nudged(region: Region, point: Floats, fixed: Mask | bool) -> Floats:
    free = region.continuous & np.logical_not(fixed) & (point > region.lows) & (point < region.highs)
    units = np.array([10.0**-axis.digits if free[j] else 0 for j, axis in enumerate(region.axes)])
    spare = region.limits - region.normals @ point
    margin = NUDGE * np.abs(region.normals) @ units
    near = (spare < 10 * margin) & (margin > 0)
    sums = region.sums * free
    conditions = region.normals[near] * units / margin[near, None]
    rows = np.vstack([conditions, sums * units / (units.max() or 1)])
    wanted = np.concatenate([np.minimum(spare[near] / margin[near] - 1, 0), np.zeros(len(sums))])
    steps = least_squares(rows, wanted)
    return point if np.abs(steps).max() > 1e3 else _rounded(region, (point + units * steps)[None], fixed)[0]


def fault(region: Region, points: Floats, where: Callable[[int], str]) -> str | None:
    """What the first run that is outside the region breaks. A category's new level is the setting -1."""
    slack = SAVED * region.widths + 1e-9 * np.abs(region.highs)
    near = region.on_axes(points)
    for run, place in np.argwhere(np.abs(near - points) > slack)[:1]:
        axis = region.axes[place]
        setting = f"{axis.name} = {points[run, place]:.10g}" if axis.ordered else f"a level of {axis.name}"
        return f"the run at {where(run)} has {setting}, which the space does not allow"
    for members, total, at_most in region.blends:
        amounts, names = near[:, members], ", ".join(region.axes[member].name for member in members)
        for run in np.flatnonzero(np.abs(amounts.sum(axis=1) - total) > SAVED * total * len(members))[:1]:
            return f"in the run at {where(run)}, {names} sum to {amounts[run].sum():.10g} and not {total:g}"
        for run in np.flatnonzero((amounts > slack[members]).sum(axis=1) > at_most)[:1]:
            return f"the run at {where(run)} has too many of {names} for at_most"
    loose = np.abs(region.normals) @ (slack * region.continuous) + region.noise
    for run, place in np.argwhere(near @ region.normals.T > region.limits + loose)[:1]:
        return f"the run at {where(run)} breaks {rule_name(region.conditions[place].text)}"
    for function in region.functions:
        for run in np.flatnonzero(~region.under([function]).allows(near))[:1]:
            return f"the run at {where(run)} breaks {rule_name(function)}"
    return None
