"""Arrays with little aliasing: full factorials, fold-overs, and fractions of low aberration.

Each has a row for each run and the place of each level. They are only candidates, judged like any other.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.types import Integers
from ..._factors.schemes import hadamard, paley
from . import tuning


def clear_arrays(levels: list[int], k: int, strata: Integers | None) -> Iterator[Integers]:
    """Arrays of about k runs: as many full factorials as fit, and then a fraction.

    In blocks, `strata` has two rows. Each factor must be balanced within each of as many equal blocks as the
    first says, and constant within each of as many as the second says.
    """
    cells = math.prod(levels)
    if cells == 1 or k > tuning.MOST_ARRAY_RUNS:
        return
    if strata is not None:
        yield from _regular_fractions(levels, k, strata)
    if set(levels) == {2} and k <= len(levels) and 2 * k <= tuning.LARGEST_PROJECTED:
        yield from _supersaturated(len(levels), k)
    copies, rest = divmod(k, cells)
    if cells - rest <= tuning.MOST_RUNS_OFF and rest > cells / 2:
        copies, rest = copies + 1, 0
    whole = np.zeros((0, len(levels)), dtype=np.int64)
    if copies:
        whole = np.tile(_in_pairs(full_factorial(levels), levels), (copies, 1))
    if copies and rest <= tuning.MOST_RUNS_OFF:
        yield whole
    if rest >= len(levels):
        unblocked = np.tile([[1], [2 * rest]], len(levels))
        for fraction in (*_regular_fractions(levels, rest, unblocked), *_hadamard_fractions(levels, rest)):
            yield np.vstack([whole, _in_pairs(fraction, levels)])


def full_factorial(levels: list[int]) -> Integers:
    """Every combination of levels. `np.indices` takes only 64 factors, even if most have one level."""
    periods = np.cumprod([1, *levels])
    return np.asarray(np.arange(periods[-1])[:, None] // periods[:-1] % levels)


def _regular_fractions(levels: list[int], k: int, strata: Integers) -> Iterator[Integers]:
    """Each factor is a linear form in the digits of a run's number. In turn, each takes the form that makes
    the fewest short words. Forms of odd weight alone make a fold-over, which has no word of three letters."""
    prime = levels[0]
    rank = round(math.log(k, prime))
    if set(levels) != {prime} or prime not in (2, 3, 5) or abs(prime**rank - k) > tuning.MOST_RUNS_OFF:
        return
    places, numbers = prime ** np.arange(rank), np.arange(prime**rank)
    vectors = numbers[:, None] // places % prime
    for folded in (False, True)[: 1 + (prime == 2)]:
        # ways[r, v] counts the combinations of r of the forms so far that equal v.
        ways, forms = np.zeros((tuning.LONGEST_WORD, len(vectors))), np.zeros(len(levels), dtype=np.int64)
        ways[0, 0], even = 1, folded & (vectors.sum(axis=1) % 2 == 0)
        for factor in np.argsort(strata[1], kind="stable"):
            misplaced = (numbers < strata[0, factor]) | (numbers >= strata[1, factor])
            forms[factor] = np.lexsort([*ways[:1:-1], even, ways[0] + ways[1], misplaced])[0]
            multiples = (vectors + np.arange(1, prime)[:, None, None] * vectors[forms[factor]]) % prime
            ways[1:] += ways[:-1, multiples @ places].sum(axis=1)
        # A form below primeʳ reads only the r digits that change most slowly.
        yield np.asarray(vectors[:, ::-1] @ vectors[forms].T % prime)


def _hadamard_fractions(levels: list[int], k: int) -> Iterator[Integers]:
    """The fold-over of a Hadamard matrix if it has room, and else some columns of a whole one."""
    half, size = 4 * round(k / 8), 4 * round(k / 4)
    if set(levels) != {2}:
        return
    if len(levels) <= half and abs(2 * half - k) <= tuning.MOST_RUNS_OFF:
        if (signs := hadamard(half)) is not None:
            yield (np.vstack([signs, -signs])[:, : len(levels)] > 0).astype(np.int64)
        if 2 * half == size:
            return
    if len(levels) < size <= tuning.LARGEST_PROJECTED and (signs := hadamard(size)) is not None:
        signs = signs[:, 1:] * signs[:, :1]
        yield (signs[:, _least_aliased_columns(signs, len(levels))] > 0).astype(np.int64)


def _supersaturated(factors: int, k: int) -> Iterator[Integers]:
    """The rows of a Hadamard matrix of order 2k in which one column is positive (Lin, 1993); one that was
    made by doubling would give each column twice. Or else matrices of order k side by side, each with its
    rows in the order that is least correlated with those before it (Tang and Wu, 1997)."""
    if factors <= 2 * k - 2 and (signs := paley(2 * k)) is not None:
        signs = signs[:, 1:] * signs[:, :1]
        yield (signs[signs[:, -1] > 0, :factors] > 0).astype(np.int64)
    elif k > 2 and (signs := hadamard(k)) is not None:
        columns = block = (signs[:, 1:] * signs[:, :1]).astype(float)
        rng = np.random.default_rng(0)
        while columns.shape[1] < factors:
            shuffled = block[rng.permuted(np.tile(np.arange(k), (tuning.ROW_ORDERS, 1)), axis=1)]
            best = min(shuffled, key=lambda other: np.abs(columns.T @ other).max())
            columns = np.hstack([columns, best])
        yield (columns[:, :factors] > 0).astype(np.int64)


def _least_aliased_columns(signs: Integers, count: int) -> list[int]:
    """Greedily, and then each again given the others, by the squared sums of the products of three."""
    pairs = (signs[:, :, None] * signs[:, None]).reshape(len(signs), -1).astype(float)
    squares = ((signs.T @ pairs) ** 2).reshape((signs.shape[1],) * 3)
    chosen: list[int] = []
    sizes = np.zeros(signs.shape[1])
    for _ in range(tuning.COLUMN_ROUNDS * count):
        if len(chosen) == count:
            sizes -= squares[chosen.pop(0), chosen].sum(axis=0)
        free = sizes.copy()
        free[chosen] = math.inf
        column = int(np.argmin(free))
        sizes += squares[column, chosen].sum(axis=0)
        chosen.append(column)
    return chosen


def _in_pairs(array: Integers, levels: list[int]) -> Integers:
    """A run's mirror image follows it, so that blocks of even size are orthogonal to main effects."""
    mirrored = np.array(levels) - 1 - array
    first = np.argmax(array != mirrored, axis=1)[:, None]
    lower = np.where(np.take_along_axis(array < mirrored, first, axis=1), array, mirrored)
    return array[np.lexsort(lower.T)]
