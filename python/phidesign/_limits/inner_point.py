"""Finds a point that meets a region's mixtures and linear conditions, or shows that there is none."""

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.types import Floats
from .._factors.regions.region import Region
from . import highs, tuning


def inner_point(region: Region, call: Call, slopes: Floats | None = None) -> Floats | None:
    """As far from the boundaries as can be; or else with the least `slopes` · point.

    Settings are lows + unknowns @ weights. A continuous factor has one unknown, a stepped one a count of
    steps, and a list a flag for each level. A mixture with `at_most` has a flag for each component.
    """
    if slopes is not None and region.linear.is_box:
        return np.where(slopes < 0, region.highs, region.lows)[None]
    axes, size = region.axes, len(region.axes)
    gaps = [axis.uneven[1:] - axis.low if len(axis.uneven) else [axis.step or axis.width] for axis in axes]
    flagged = [place for members, _, at_most in region.blends if at_most < len(members) for place in members]
    owners = np.concatenate([np.repeat(np.arange(size), list(map(len, gaps))), np.full(len(flagged) + 1, -1)])
    owns = owners == np.arange(size)[:, None]
    weights = owns * np.concatenate([*gaps, np.zeros(len(flagged) + 1)])
    flags = np.eye(len(flagged) + 1, len(owners), len(owners) - len(flagged) - 1)
    depth = flags[-1]

    spans = np.abs(region.normals) @ region.widths
    spans[spans == 0] = 1
    reach = np.abs(region.normals) @ (region.widths * region.continuous)
    rows = [*((region.normals @ weights + np.outer(reach, depth)) / spans[:, None])]
    limits = [(-np.inf, limit) for limit in (region.limits - region.normals @ region.lows) / spans]
    for members, total, at_most in region.blends:
        rows.append(weights[members].sum(axis=0) / total)
        limits.append((1 - region.lows[members].sum() / total,) * 2)
        if at_most < len(members):
            used = flags[[flagged.index(member) for member in members]]
            rows += [used.sum(axis=0), *((weights[members] - region.highs[members, None] * used) / total)]
            limits += [(0, at_most), *((-np.inf, -low / total) for low in region.lows[members])]
    rows += [owns[place] for place, axis in enumerate(axes) if len(axis.uneven)]
    limits += [(0, 1)] * (len(rows) - len(limits))

    upper = np.array([*(axis.count - 1 if axis.step else 1 for axis in axes), 1], dtype=np.float64)[owners]
    whole = np.append(~region.continuous, True)[owners] & (depth == 0)
    least, most = np.array(limits, dtype=np.float64).T
    costs = -depth if slopes is None else depth + slopes @ weights / (np.abs(slopes) @ region.widths or 1)
    program = highs.Program(costs, np.array(rows), least, most, np.zeros(len(owners)), upper, whole)
    # A bound rests on the cheapest point, so no dearer one will do.
    gaps_allowed = {} if slopes is None else {"mip_abs_gap": 0.0, "mip_rel_gap": 0.0}
    answer = highs.solve(program, call.report, **(tuning.INNER_POINT_OPTIONS | gaps_allowed))
    if answer.verdict == highs.Verdict.INFEASIBLE:
        return None
    if answer.verdict != highs.Verdict.SOLVED:
        raise InputError(
            "The conditions leave so little room that no run could be found, nor shown not to exist. Loosen "
            "them, or give the runs that they allow as a table."
        )
    point = region.lows + weights @ np.where(whole, np.rint(answer.x), answer.x)
    return np.asarray(point[None])


def centred(region: Region, point: Floats, call: Call) -> Floats:
    """A point that is off every boundary that any can be, with the levels of this one.

    Each program frees as many as it can of the boundaries that are still touched. The mean of their answers
    touches only those that all of them do. Unknowns are shares of the ranges, then each boundary's room.
    """
    free = region.continuous.copy()
    for members, _, at_most in region.blends:
        if at_most < len(members):
            free[members[np.argsort(-point[members], kind="stable")[at_most:]]] = False
    origin, widths, size = np.where(free, region.lows, point), region.widths[free], int(free.sum())
    rows = np.vstack([region.sums, region.normals])
    limits = np.concatenate([[blend.total for blend in region.blends], region.limits]) - rows @ origin
    rows = rows[:, free] * widths
    spans = np.abs(rows).sum(axis=1)
    read, equal = spans > 0, int(np.count_nonzero(spans[: len(region.blends)]))
    rows = np.vstack([rows[read] / spans[read, None], np.eye(size), -np.eye(size)])
    limits = np.concatenate([limits[read] / spans[read], np.ones(size), np.zeros(size)])
    matrix = np.hstack([rows, np.eye(len(rows))[:, equal:]])
    least = np.where(np.arange(len(rows)) < equal, limits, -np.inf)
    touched, found = np.ones(len(rows) - equal, dtype=bool), []
    while touched.any():
        costs, upper = np.r_[np.zeros(size), -1.0 * touched], np.r_[np.ones(size), tuning.ROOM * touched]
        program = highs.Program(costs, matrix, least, limits, 0 * upper, upper, upper < 0)
        answer = highs.solve(program, call.report, **tuning.INNER_POINT_OPTIONS)
        if answer.verdict != highs.Verdict.SOLVED or not (freed := answer.x[size:] > tuning.NO_ROOM).any():
            break
        found.append(answer.x[:size].clip(0, 1))
        touched &= ~freed
    if not found:
        return point
    origin[free] += np.mean(found, axis=0) * widths
    return origin if region.meets(origin[None]).all() else point
