"""Starts made of orthogonal arrays, regular fractions and simplex lattices.

Moves rarely find an orthogonal design with many factors: the last few imbalances each need several runs to
change at once. Nothing here is trusted, though. The result is only a start, judged by its value like any
other.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ..._base.types import Floats, Integers, Mask
from ..._candidates.sampling import simplex_lattices
from ..._factors.orthogonal import nordstrom_robinson, orthogonal_columns, regular_fraction
from ..._factors.schemes import field
from ..._problem.problem import Problem
from .. import tuning
from ..core.encoding import Encoding

Maker = Callable[[], Integers]


def constructed_starts(
    encoding: Encoding, k: int, rng: np.random.Generator, *, repeats: bool
) -> Iterator[Floats]:
    """Points on the encoding's axes, which its conditions may forbid. Each start has about k of them."""
    assert encoding.region is not None
    assert encoding.touches is not None
    axes, touches = encoding.region.axes, encoding.touches
    if encoding.region.blends:
        for points in simplex_lattices(encoding.region, k):
            yield np.resize(rng.permutation(points), (k if repeats else len(points), len(axes)))
        return
    alone = touches[touches.sum(axis=1) == 1].sum(axis=0)
    # A factor needs one level more than it has terms of its own, so only the ends for a straight line. Beside
    # interactions, the best designs have few runs off the corners, even for squares.
    wanted = np.maximum(alone + 1, 2) if touches.sum(axis=1).max() < 2 else np.full(len(axes), 2)
    levels = [
        min(axis.count or count, count) if axis.ordered else axis.count
        for axis, count in zip(axes, wanted.tolist(), strict=True)
    ]
    used = np.flatnonzero(touches.any(axis=0))
    for array in _arrays([int(levels[place]) for place in used], touches[:, used], k, rng, repeats=repeats):
        points = encoding.sample[rng.integers(len(encoding.sample), size=len(array))]
        for place, column in zip(used, array.T, strict=True):
            points[:, place] = axes[place].at(column / (levels[place] - 1))
        yield points


def target_starts(problem: Problem, encoding: Encoding, rng: np.random.Generator) -> Iterator[Floats]:
    """The factors that a target does not concern stay at their middles. Then few runs can estimate it."""
    assert encoding.region and encoding.touches is not None and encoding.map is not None  # noqa: PT018
    region, k, target = encoding.region, problem.rules.typical, problem.objective.target
    terms = np.abs(encoding.map[np.any(target, axis=1)]) if target is not None else encoding.map
    idle = ~encoding.touches[(terms > 1e-9 * terms.max(axis=1, keepdims=True)).any(axis=0)].any(axis=0)
    points = np.where(idle, [axis.at(np.array([0.5]))[0] for axis in region.axes], encoding.sample)
    points = points[region.contains(points)]
    for _ in range(tuning.STACKS // 2 if idle.any() and len(points) else 0):
        yield points[rng.integers(len(points), size=k)]


def lexicographic_starts(problem: Problem, rng: np.random.Generator) -> list[Integers]:
    """A pool of q^m rows is read as m factors of q levels in order, which takes no look at its columns."""
    starts, size, repeats = [], problem.pool.size, problem.rules.caps[0] == np.inf
    for levels in range(2, tuning.MOST_LEVELS + 1):
        factors = round(math.log(size, levels))
        if factors >= 3 and levels**factors == size and field(levels):
            mains = np.eye(factors, dtype=bool)
            arrays = _arrays([levels] * factors, mains, problem.rules.typical, rng, repeats=repeats)
            places = levels ** np.arange(factors)
            stacks = [array @ places for array in arrays if len(array) <= problem.rules.typical]
            if stacks:
                starts.append(min(stacks if repeats else map(np.unique, stacks), key=problem.value))
    return starts


def _arrays(
    levels: list[int], touches: Mask, k: int, rng: np.random.Generator, *, repeats: bool
) -> Iterator[Integers]:
    effects = {tuple(np.flatnonzero(row).tolist()) for row in np.unique(touches, axis=0) if row.any()}
    if len(levels) < 2 or min(levels) < 2:
        return
    if max(map(len, effects)) > 1:
        yield from _fractions(levels, effects, k, rng, repeats=repeats)
        return
    makers = _main_effect_arrays(levels, min(k, tuning.MOST_ARRAY_RUNS), rng)
    for _ in range(tuning.STACKS if makers else 0):
        yield _stack([makers[size] for size in _split(k, list(makers))], levels, rng, repeats=repeats)
    if k in makers or k > tuning.MOST_ARRAY_RUNS:
        return
    # Good designs of other sizes are often an array with a few runs or a few factors more or less.
    period = min(_period(levels), 4 * max(levels) ** 2)
    for size in sorted({k // period * period, -(-k // period) * period, k} - {0, *makers}):
        near = abs(size - k) <= tuning.most_runs_off(k)
        if near and 2 * len(orthogonal_columns(size, levels)) > len(levels):
            yield from (_array(size, levels, rng) for _ in range(tuning.STACKS // 2))


def _period(levels: Sequence[int]) -> int:
    """The size of an orthogonal array is a multiple of this."""
    kinds = [kind for level in set(levels) for kind in [level] * min(levels.count(level), 2)]
    return math.lcm(*(a * b for a, b in combinations(kinds, 2)))


def _array(size: int, levels: list[int], rng: np.random.Generator) -> Integers:
    """Two-level factors take any of the spare columns. A factor for which there is none gets a random one."""
    padded = levels + [2] * (size - 1 - len(levels)) * (max(levels) == 2)
    columns = orthogonal_columns(size, padded)
    if max(levels) == 2:
        columns = dict(enumerate(rng.permutation(list(columns.values()))))
    return np.column_stack(
        [columns.get(place, rng.permutation(np.arange(size) % count)) for place, count in enumerate(levels)]
    )


def _main_effect_arrays(levels: list[int], most: int, rng: np.random.Generator) -> dict[int, Maker]:
    """Arrays by their number of runs: one of just that many, or else small ones that can be stacked."""
    period, needed = _period(levels), 1 + sum(levels) - len(levels)
    sizes: list[int] = []
    exact = [most] * (most % period == 0 and needed <= most <= tuning.LARGEST_EXACT_ARRAY)
    for size in (*exact, *range(-(-needed // period) * period, most + 1, period)[: tuning.MOST_SIZES]):
        if most in sizes or (sizes and size >= 2 * sizes[0] + period):
            break
        sizes += [size] * (len(orthogonal_columns(size, levels)) == len(levels))
    return {size: partial(_array, size, levels, rng) for size in sizes}


def _fractions(
    levels: list[int], effects: set[tuple[int, ...]], k: int, rng: np.random.Generator, *, repeats: bool
) -> Iterator[Integers]:
    """Stacks of the smallest fraction with no aliasing; or else fractions of about k runs, with a little."""
    prime, factors = levels[0], len(levels)
    if set(levels) != {prime} or prime not in (2, 3, 5):
        return
    needed = 1 + sum((prime - 1) ** len(effect) for effect in effects)
    for rank in range(1, factors + 1):
        size = prime**rank
        if size > min(tuning.LARGEST_FRACTION * k, tuning.MOST_ARRAY_RUNS):
            return
        if size < tuning.SMALLEST_FRACTION * needed:
            continue
        attempts = (
            regular_fraction(prime, rank, factors, effects, rng if attempt else None)
            for attempt in range(tuning.FRACTION_ATTEMPTS)
        )
        array, aliased = min(attempts, key=lambda attempt: attempt[1])
        if aliased and size == 128 and factors <= 15 and max(map(len, effects)) == 2:
            whole = nordstrom_robinson()
            array, aliased = whole[whole[:, -1] == 0][:, rng.permutation(15)[:factors]], 0
        if not aliased or size * prime > k:
            for _ in range(tuning.STACKS // 2):
                yield _stack([array.copy] * max(1, k // size), levels, rng, repeats=repeats)
        if not aliased:
            return


def _split(k: int, sizes: list[int]) -> list[int]:
    """Sizes whose sum comes closest to k from below, with large ones preferred."""
    parts: list[int] = []
    while k > 4 * max(sizes):
        parts.append(max(sizes))
        k -= parts[-1]
    last = {0: 0}
    for size in sorted(sizes, reverse=True):
        for total in range(size, k + 1):
            if total - size in last:
                last.setdefault(total, size)
    total = max(last)
    while total:
        parts.append(last[total])
        total -= parts[-1]
    return parts


def _stack(parts: list[Maker], levels: list[int], rng: np.random.Generator, *, repeats: bool) -> Integers:
    blocks: list[Integers] = []
    taken: set[bytes] = set()
    for make in parts:
        # Relabelling each factor's levels keeps an array orthogonal, and moves it off the runs already taken.
        for _ in range(1 if repeats else tuning.RELABELLINGS):
            columns = zip(levels, make().T, strict=True)
            block = np.column_stack([rng.permutation(count)[column] for count, column in columns])
            if len(fresh := {row.tobytes() for row in block} - taken) == len(block):
                break
        blocks.append(block)
        taken |= fresh
    return np.vstack(blocks)
