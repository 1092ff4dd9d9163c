"""Points that stand for a region. They are the same in every call."""

import math
from dataclasses import replace
from typing import NoReturn

import numpy as np

from .._base import native
from .._base.call import Call
from .._base.errors import InputError
from .._base.types import Floats, Integers, Mask
from .._factors.regions.landmarks import exchanged, near_landmarks
from .._factors.regions.lines import lines_along
from .._factors.regions.region import Region, rule_name
from .._factors.regions.settling import settled, snapped
from .._factors.simplex import lattice
from .._limits.inner_point import centred, inner_point
from . import tuning


def wandered(region: Region, starts: Floats, moves: int, extreme: float, seed: int) -> Floats:
    """After so many random moves, as `Wandering` makes them. A point that a function forbids goes back."""
    moved = native.core.wander(region, starts, moves, 1, extreme, seed)
    return np.where(region.allows(moved)[:, None], moved, starts) if region.functions else moved


def passable(region: Region, call: Call) -> Region:
    """With what it takes to get about, if a walk never comes far from some condition's boundary."""
    spans, rng = np.abs(region.normals) @ region.widths, np.random.default_rng(0)
    for turn in range(tuning.MOST_WIDENINGS if region.conditions else 0):
        points = spread(region.linear, tuning.CHAINS[-1], call)
        room = (region.limits - points @ region.normals.T).max(axis=0, initial=0)
        narrow = [room < share * spans for share in tuning.NARROW]
        if not len(points) or not narrow[-1].any():
            break
        # The first walk may have been stuck in a corner, where more conditions are tight than elsewhere.
        if not turn:
            region = replace(region, centre=centred(region, points[0], call))
        elif len(lines := lines_along(region, np.unique(narrow, axis=0), rng)):
            region = replace(region, lines=lines)
    return region


def spread(region: Region, count: int, call: Call, known: Floats | None = None) -> Floats:
    """So many points, spread evenly over the region. There are none if none can be found.

    `known` points that are spread evenly already spare a walk its first stages.
    """
    size = len(region.axes)
    kept, tried, most = np.zeros((0, size)), 0, tuning.most_draws(count, size)
    # The draws end once they are plainly too few to reach the count.
    while not region.blends and tried < most and (len(kept) + tuning.LUCKY_HITS) * most >= count * tried:
        drawn = _in_box(region, tried, max(min(count, tuning.FIRST_DRAWS), min(tried, 100_000)))
        kept, tried = np.vstack([kept, drawn[region.contains(drawn)]]), tried + len(drawn)
        if len(kept) >= count:
            return kept[:count]
        call.report()
    # Too little of the box is left to hit by chance. So the points walk, and multiply as they spread.
    moves = tuning.mixing_moves(size)
    if known is not None:
        kept = np.vstack([kept, known])
    elif not len(kept := kept if len(kept) else _any_points(region, call)):
        return kept
    else:
        for stage, chains in enumerate(tuning.CHAINS):
            # A function's checks make a walk slow, so there all the points that were found take part.
            chains = min(max(chains, len(kept) * bool(region.functions)), count)
            longer = tuning.FIRST_CHAINS_LONGER if chains < count else 1
            kept = _walked(region, np.resize(kept, (chains, size)), moves * longer, 1, stage, call)
    # Where a whole walk for each point is too dear, fewer and longer walks give many points each.
    thinning = tuning.thinning(region, count)
    records = min(thinning**2, tuning.MOST_RECORDS)
    kept, stages = np.resize(kept, (math.ceil(count / records), size)), []
    for stage in range(records):
        stages.append(kept := _walked(region, kept, moves, thinning, len(tuning.CHAINS) + stage, call))
    return np.vstack(stages[::-1])[:count]


def _walked(region: Region, points: Floats, moves: int, parts: int, stage: int, call: Call) -> Floats:
    """After one of so many parts of a walk. Under a function it goes in short steps, each checked."""
    call.report()
    if not region.functions:
        return wandered(region, points, math.ceil(moves / parts), 0, stage)
    for step in range(math.ceil(tuning.CHECKED_STEPS / parts)):
        seed = stage * tuning.CHECKED_STEPS + step
        points = wandered(region, points, 1 + step % 2, 0, seed)
        if step % tuning.STEPS_TO_AN_EXCHANGE == 0:
            moved = exchanged(region, points, seed)
            points = np.where(region.contains(moved)[:, None], moved, points)
        call.report()
    return points


def support_points(region: Region, inside: Floats, grid_levels: Integers, count: int) -> Floats:
    """Different points where good designs tend to be: corners, the middles of edges and faces, and some
    `inside`.

    Up to `count` are drawn at random, besides a whole lattice of the `grid_levels` if that is small.
    """
    size = len(region.axes)
    extremes = np.resize(inside, (count, size))
    steps = tuning.CHECKED_STEPS // 4 if region.functions else 1
    for step in range(steps):
        extremes = wandered(region, extremes, 1 + tuning.settling_moves(size) // steps, 1, step)
    parts = [extremes, inside[: count // 2]]
    if region.blends or region.conditions:
        # Corners, and the middles of the edges and faces next to them.
        near = native.core.wander(region, extremes[: count // 2], tuning.cornering_moves(size), 1, 2, 0)
        for step in range(3):
            parts.append(near[region.allows(near)])
            near = native.core.wander(region, near, 1 + size // 4, 1, 1, step)
    if region.functions and region.continuous.any():
        parts.append(neighbours(region, inside[: count // 4], 8, 1, 0))
    levels = [
        np.unique(axis.nearest(np.linspace(axis.low, axis.high, levels)))
        if axis.continuous or (axis.ordered and axis.count > tuning.FEW_LEVELS)
        else axis.levels(np.arange(axis.count))
        for axis, levels in zip(region.axes, grid_levels.tolist(), strict=True)
    ]
    if not region.blends and math.prod(map(len, levels)) <= tuning.LARGEST_LATTICE:
        marked = np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1).reshape(-1, size)
        parts = [marked[region.contains(marked)], *(parts[1:] if region.is_box else parts)]
    return distinct(np.vstack([*simplex_lattices(region, tuning.LARGEST_LATTICE), *parts]), region)


def sparse_corners(region: Region) -> Floats:
    """Allowed points that have a few factors at an end and the rest at a landmark, if the functions allow
    next to no other corner. A walk reaches few of them, since most of its moves are refused."""
    size = len(region.axes)
    if not region.functions or 3**size <= tuning.LARGEST_LATTICE:
        return np.zeros((0, size))
    ends = np.random.default_rng(0).random((tuning.sought_among(size), size)) < 0.5
    corners = np.where(ends, region.highs, region.lows)
    linear = corners[region.meets(corners)]
    if len(linear) and region.allows(linear).mean() > tuning.RARE_CORNERS:
        return corners[:0]
    found = near_landmarks(region, corners, shrinking=False)
    found = distinct(found[region.contains(found)], region)
    for seed in range(tuning.EXCHANGES):
        if not 0 < len(found) < tuning.SPARSE_CORNERS:
            break
        moved = exchanged(region, np.resize(found, (tuning.SPARSE_CORNERS // 2, size)), seed)
        found = distinct(np.vstack([found, moved[region.contains(moved)]]), region)
    return found


def along_edges(region: Region, points: Floats, inside: Floats, count: int) -> Floats:
    """Up to 2 × `count` points for a model whose best runs may be anywhere: some of these `points` with one
    setting taken from one that is `inside`, or moved very near an end, where kinetics are fastest."""
    rng, ordered = np.random.default_rng(0), np.flatnonzero([axis.ordered for axis in region.axes])
    if region.blends or not len(ordered):
        return neighbours(region, points[rng.integers(len(points), size=count // 4)], 8, 1, 0)
    ends = ((points == region.lows) | (points == region.highs))[:, ordered].sum(axis=1)
    corners = points[ends >= np.quantile(ends, tuning.CORNER_QUANTILE)]
    moved, factors = corners[rng.integers(len(corners), size=2 * count)], rng.choice(ordered, 2 * count)
    near = np.geomspace(tuning.NEAREST_TO_AN_END, 0.1, count // 3)
    shares = np.r_[near, 1 - near[::4]]
    for run, place in enumerate(factors.tolist()):
        axis = region.axes[place]
        setting = (
            axis.low + axis.width * shares[run] if run < len(shares) else inside[run % len(inside), place]
        )
        moved[run, place] = axis.nearest(np.array([setting]))[0]
    return np.asarray(moved[region.contains(moved)])


def simplex_lattices(region: Region, most: int) -> list[Floats]:
    """Scheffé's designs for a mixture by itself: what the lows leave goes to one component, or equally to
    two. Where highs or conditions cut the simplex, the best designs are elsewhere, and there are none."""
    if not region.blends or len(members := region.blends[0].members) < np.count_nonzero(region.widths):
        return []
    spare = region.blends[0].total - region.lows[members].sum()
    edges, free = spare * np.eye(len(region.axes))[members], dict.fromkeys(members.tolist(), (0, 1))
    few = [steps for steps in (2, 1) if math.comb(len(members) + steps - 1, steps) <= most]
    on_steps = [snapped(region, region.lows + lattice(free, steps)[::-1] @ edges) for steps in few]
    return [points for points in on_steps if region.contains(points).all()]


def distinct(points: Floats, region: Region, kept: int = 0, digits: int = 11) -> Floats:
    """Without those, after the first `kept`, that repeat an earlier one to so many digits of each range."""
    coded = (points - region.lows) / np.where(region.widths > 0, region.widths, 1)
    coded = np.where(region.continuous, np.round(coded, digits), np.round(coded, 11)) + 0.0
    keys = np.ascontiguousarray(coded).view(f"V{8 * len(region.axes)}").ravel()
    return points[np.union1d(np.arange(kept), np.unique(keys, return_index=True)[1])]


def grafted(region: Region, hard: Mask, stock: Floats, points: Floats, easy: Mask) -> Floats:
    """These points, with the `hard` settings of the `stock`. A mixture's `easy` components make up its
    sum."""
    found = np.where(hard, stock, points)
    for members, total, _ in region.blends:
        if not hard[members].any() or not len(free := members[easy[members]]):
            continue
        given = found[:, free].sum(axis=1, keepdims=True)
        wanted = total - found[:, members].sum(axis=1, keepdims=True) + given
        found[:, free] = (
            np.where(given > 0, found[:, free] / np.where(given > 0, given, 1), 1 / len(free)) * wanted
        )
    return found


def in_plots(region: Region, points: Floats, factor_strata: Integers, depth: int, most: int) -> Floats:
    """About so many points at most, of which many share each hard setting. The first points' settings come
    first."""
    rng, levels, found = np.random.default_rng(0), np.unique(factor_strata), None
    count = max(round(most ** (1 / len(levels))), 2)
    for level in levels[::-1]:
        owned = factor_strata == level
        kinds = points[np.sort(np.unique(points[:, owned], axis=0, return_index=True)[1])]
        stock = np.vstack([kinds[: count // 2], rng.permutation(kinds[count // 2 :])[: count // 2]])
        if found is not None:
            stock, inner = stock.repeat(len(found), axis=0), np.tile(found, (len(stock), 1))
            stock = grafted(region, owned, stock, inner, factor_strata == depth)
        found = stock
    assert found is not None
    allowed: Mask = region.contains(found) & (region.on_axes(found) == found).all(axis=1)
    return found[allowed]


def neighbours(region: Region, points: Floats, size: int, radius: float, seed: int) -> Floats:
    """For each point in turn: itself, and others within about this share of the ranges, `size` in all."""
    around = np.repeat(points, size, axis=0).reshape(len(points), size, -1)
    # Some are one move away, and so stay on the faces that the point is on. Others are two, or else are
    # shaken. A shake finds its way back into a narrow region too slowly.
    for first in (1, size // 2, 2 * size // 3):
        shaken = first > size // 2 and region.continuous.any() and region.lines is None
        starts = around[:, first:].reshape(-1, points.shape[1])
        moved = (
            native.core.shake(region, np.repeat(points, size - first, axis=0), radius, seed)
            if shaken
            else native.core.wander(region, starts, 1, radius, 0.7 * (radius >= 1), 3 * seed + first)
        )
        around[:, first:] = moved.reshape(len(points), size - first, -1)
    found = around.reshape(-1, points.shape[1])
    return _pulled_in(region, found, size, seed) if region.functions else found


def _pulled_in(region: Region, found: Floats, size: int, seed: int) -> Floats:
    """A point that a function forbids goes back to the boundary, on the line to an allowed neighbour."""
    allowed = region.allows(found)
    lost = np.flatnonzero(~allowed)
    first = lost // size * size
    other = first + np.random.default_rng(seed).integers(size, size=len(lost))
    inside = found[np.where(allowed[other], other, first)]
    alike = (found[lost] == inside)[:, ~region.continuous].all(axis=1)
    for members, _, at_most in region.blends:
        alike &= np.count_nonzero(found[lost][:, members] + inside[:, members], axis=1) <= at_most
    outside = np.where(alike[:, None], found[lost], inside)
    for _ in range(tuning.BISECTIONS if alike.any() else 0):
        middle = inside / 2 + outside / 2
        kept = region.allows(middle)[:, None]
        inside, outside = np.where(kept, middle, inside), np.where(kept, outside, middle)
    found[lost] = inside
    return found


def refuse_empty(region: Region, call: Call) -> NoReturn:
    """Names conditions that conflict, none of which could be left out."""
    linear = not len(_any_points(region.linear, call))
    rules = region.linear.rules if linear else region.rules
    for rule in list(rules):
        rest = [other for other in rules if other != rule]
        if not len(_any_points(region.under(rest), call) if linear else spread(region.under(rest), 16, call)):
            rules = rest
    found = "No run" if linear else "No run was found that"
    within = "the factors' settings" + " and the mixture's bounds" * bool(region.blends)
    together = " together" * (len(rules) > 1)
    raise InputError(
        f"The space is empty. {found} meets {' and '.join(map(rule_name, rules)) or 'at_most'}{together}, "
        f"within {within}. Loosen {'one' if together else 'that'}, or widen the factors."
        + " If the allowed runs are just rare, narrow the factors to where they are, or pass a table of them."
        * (not linear)
    )


def _in_box(region: Region, first: int, count: int) -> Floats:
    """Part of a Kronecker sequence, which fills a box more evenly than chance. In many dimensions it does
    not."""
    size = len(region.axes)
    if size > len(tuning.PRIMES):
        shares = np.random.default_rng(first).random((size, count))
    else:
        steps = np.outer(np.sqrt(tuning.PRIMES[:size]), np.arange(first, first + count))
        shares = np.asarray((0.5 + steps) % 1)
    return np.column_stack([axis.at(share) for axis, share in zip(region.axes, shares, strict=True)])


def _any_points(region: Region, call: Call) -> Floats:
    if region.functions:
        if not len(wider := spread(region.linear, tuning.sought_among(len(region.axes)), call)):
            return wider
        moves = tuning.settling_moves(len(region.axes))
        wider = np.vstack([wider, wandered(region.linear, wider, moves, 1, 0)])
        wider = np.vstack([wider, near_landmarks(region, wider, shrinking=True)])
        return distinct(wider[region.contains(wider)], region)
    if region.centre is not None:
        return region.centre[None]
    # The point at which every component has the same share of its range is often allowed.
    shares = np.full(len(region.axes), 0.5)
    for members, total, _ in region.blends:
        shares[members] = (total - region.lows[members].sum()) / region.widths[members].sum()
    middle = np.column_stack(
        [axis.at(share) for axis, share in zip(region.axes, shares[:, None], strict=True)]
    )
    if region.meets(middle).all():
        return middle
    found = inner_point(region, call)
    found = middle[:0] if found is None else settled(region, found)
    return found[region.meets(found)]
