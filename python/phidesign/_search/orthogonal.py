"""Starts made of orthogonal arrays, for a pool that lists a full factorial in lexicographic order.

Swaps rarely find an orthogonal design with many factors: the last few imbalances each need several runs to
change at once. Nothing here is trusted, though. A pool of q^m rows is read as m factors of q levels, and the
result is only a start, judged by its value like any other.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._base.types import Integers
from .._problem.problem import Problem
from . import tuning

PALEY_PRIMES = (11, 19, 23, 43, 47)


class GaloisField:
    """The field of prime^degree elements. An element's digits are a polynomial's coefficients."""

    def __init__(self, prime: int, degree: int) -> None:
        self.prime, self.size = prime, prime**degree
        places = prime ** np.arange(degree)
        digits = np.arange(self.size)[:, None] // places % prime
        self.add = (digits[:, None] + digits) % prime @ places
        # Try each rule for x^degree until no product of non-zero elements vanishes.
        for rule in digits:
            times_x = np.vstack([np.eye(degree, dtype=np.int64)[1:], rule])
            shifted = np.array([digits @ np.linalg.matrix_power(times_x, j) for j in range(degree)])
            self.times = np.einsum("aj,jbc->abc", digits, shifted) % prime @ places
            if self.times[1:, 1:].all():
                break

    def over(self, top: int, bottom: int) -> int:
        return int(np.argmax(self.times[bottom] == top))

    def minus(self, first: int, second: int) -> int:
        return int(np.argmax(self.add[second] == first))


def linear_array(field: GaloisField, rank: int, factors: int, rng: np.random.Generator) -> Integers:
    """q^rank runs. Each factor is a linear form, and no two are proportional (Rao and Hamming)."""
    points = np.indices((field.size,) * rank).reshape(rank, -1).T
    leading = points[np.arange(len(points)), np.argmax(points > 0, axis=1)]
    forms = rng.choice(points[leading == 1], factors, replace=False)
    array = np.zeros((len(points), factors), dtype=np.int64)
    for axis in range(rank):
        array = field.add[array, field.times[points[:, axis, None], forms[:, axis]]]
    return array


def quadratic_array(field: GaloisField, factors: int, rng: np.random.Generator) -> Integers:
    """2q² runs of up to 2q + 1 factors, for odd q (Addelman and Kempthorne).

    Two factors differ by a linear form, or else by a shifted square in one half of the runs and by the same
    shift of a non-square n times a square in the other, which together take every value twice.
    """
    add, times = field.add, field.times
    x, y = np.indices((field.size,) * 2).reshape(2, -1)
    n = int(np.setdiff1d(np.arange(field.size), times.diagonal())[0])
    shift = field.over(field.minus(n, 1), 4 % field.prime)
    columns = [np.concatenate([x, x])]
    for a in range(field.size):
        line, offset = times[a, x], times[shift, times[a, a]]
        curve = add[times[x, x], line]
        columns.append(add[np.concatenate([line, add[line, field.over(offset, n)]]), np.tile(y, 2)])
        columns.append(add[np.concatenate([curve, add[times[n, curve], offset]]), np.tile(y, 2)])
    return rng.choice(np.array(columns), factors, replace=False).T


def paley_array(prime: int, factors: int, rng: np.random.Generator) -> Integers:
    """prime + 1 runs of two-level factors, for a prime that is 3 modulo 4 (Paley; Plackett and Burman)."""
    residues = np.isin(np.arange(prime), np.arange(prime) ** 2 % prime)
    cyclic = residues[(np.arange(prime)[:, None] - rng.choice(prime, factors, replace=False)) % prime]
    return np.vstack([cyclic, np.zeros(factors)]).astype(np.int64)


Maker = Callable[[int, np.random.Generator], Integers]


def _makers(field: GaloisField, factors: int, k: int) -> dict[int, Maker]:
    """The arrays that have enough columns, by their number of runs."""
    q = field.size
    makers: dict[int, Maker] = {}
    if q == 2:
        makers |= {prime + 1: partial(paley_array, prime) for prime in PALEY_PRIMES if prime >= factors}
    if q % 2 and factors <= 2 * q + 1:
        makers[2 * q * q] = partial(quadratic_array, field)
    for rank in range(2, factors + 1):
        if q**rank <= k and factors * (q - 1) < q**rank:
            makers[q**rank] = partial(linear_array, field, rank)
    return {size: maker for size, maker in makers.items() if size <= k}


def _readings(count: int) -> Iterator[tuple[GaloisField, int]]:
    """Each way to write `count` as q^factors, for a prime power q and three factors or more."""
    prime = next((divisor for divisor in range(2, tuning.MOST_LEVELS) if count % divisor == 0), count + 1)
    exponent = round(np.log(count) / np.log(prime))
    for degree in range(1, exponent // 3 + 1):
        if prime**exponent == count and exponent % degree == 0 and prime**degree <= tuning.MOST_LEVELS:
            yield GaloisField(prime, degree), exponent // degree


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


def orthogonal_starts(problem: Problem, rng: np.random.Generator) -> list[Integers]:
    """For each reading of the pool, the best of a few stacks of arrays. A stack has k runs or fewer."""
    starts, k = [], problem.rules.typical
    for field, factors in _readings(problem.pool.size):
        if makers := _makers(field, factors, min(k, tuning.MOST_ARRAY_RUNS)):
            parts = [makers[size] for size in _split(k, list(makers))]
            stacks = [_stack(problem, field.size, factors, parts, rng) for _ in range(tuning.STACKS)]
            starts.append(min(stacks, key=problem.value))
    return starts


def _stack(
    problem: Problem, levels: int, factors: int, parts: list[Maker], rng: np.random.Generator
) -> Integers:
    runs = np.zeros(0, dtype=np.int64)
    repeats = problem.rules.caps[0] == np.inf
    for make in parts:
        # Relabelling each factor's levels keeps an array orthogonal, and moves it off the runs already taken.
        for _ in range(tuning.RELABELLINGS):
            labels = rng.permuted(np.tile(np.arange(levels), (factors, 1)), axis=1)
            block = labels[np.arange(factors), make(factors, rng)] @ levels ** np.arange(factors)
            grown = np.concatenate([runs, block])
            if repeats or len(np.unique(grown)) == len(grown):
                break
        runs = grown if repeats else np.unique(grown)
    return runs
