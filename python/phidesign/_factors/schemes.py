"""Finite fields, Hadamard and conference matrices, and difference schemes, from which orthogonal arrays are
made."""

import math
from functools import cache
from itertools import product

import numpy as np

from .._base.types import Integers

# A field's tables have this many rows at most.
LARGEST_FIELD = 400


class GaloisField:
    """The field of prime^degree elements. An element's digits are a polynomial's coefficients."""

    def __init__(self, prime: int, degree: int) -> None:
        self.prime, self.size = prime, prime**degree
        places = prime ** np.arange(degree)
        digits = np.arange(self.size)[:, None] // places % prime
        self.add = (digits[:, None] + digits) % prime @ places
        # Try each rule for x^degree until no product of non-zero elements vanishes.
        for rule in digits[1:]:
            times_x = np.vstack([np.eye(degree, dtype=np.int64)[1:], rule])
            shifted = np.array([digits @ np.linalg.matrix_power(times_x, j) for j in range(degree)])
            self.times = np.tensordot(digits, shifted, 1) % prime @ places
            if self.times[1:, 1:].all():
                break

    def over(self, top: int, bottom: int) -> int:
        return int(np.argmax(self.times[bottom] == top))


@cache
def field(size: int) -> GaloisField | None:
    """None unless the size is a power of a prime."""
    if not 2 <= size <= LARGEST_FIELD:
        return None
    prime = next(divisor for divisor in range(2, size + 1) if size % divisor == 0)
    degree = round(math.log(size, prime))
    return GaloisField(prime, degree) if prime**degree == size else None


@cache
def hadamard(order: int) -> Integers | None:
    """By Sylvester's doubling and Paley's two constructions, which give every multiple of four up to 88."""
    double = np.array([[1, 1], [1, -1]])
    if order <= 2:
        return double[:order, :order]
    if order % 4:
        return None
    if (half := hadamard(order // 2)) is not None:
        return np.kron(double, half)
    if (signs := paley(order)) is not None:
        return signs
    if (gf := field(order // 2 - 1)) is not None and gf.size % 4 == 1:
        diagonal = np.kron(np.eye(order // 2, dtype=np.int64), [[1, -1], [-1, -1]])
        return np.asarray(np.kron(_conference(gf, 1), double) + diagonal)
    return None


@cache
def conference(order: int) -> Integers | None:
    """Orthogonal columns of ±1, with 0 on the diagonal. Paley's construction and the doubling of a skew one
    give every even order up to 32 for which there is one, which is all but 22."""
    if order % 2:
        return None
    if (gf := field(order - 1)) is not None:
        return _conference(gf, 1 if order % 4 else -1)
    if order % 8 or (half := conference(order // 2)) is None:
        return None
    ones = np.eye(order // 2, dtype=np.int64)
    return np.block([[half, half + ones], [half - ones, -half]])


def paley(order: int) -> Integers | None:
    """A Hadamard matrix by Paley's first construction, if the order is a multiple of four that has one."""
    gf = None if order % 4 else field(order - 1)
    return None if gf is None else np.asarray(_conference(gf, -1) + np.eye(order, dtype=np.int64))


def _conference(gf: GaloisField, sign: int) -> Integers:
    """Whether each difference is a square, with a border."""
    character = np.where(np.isin(np.arange(gf.size), gf.times.diagonal()), 1, -1) * (np.arange(gf.size) > 0)
    core = character[gf.add[:, np.argmin(gf.add, axis=1)]]
    return np.block([[0, np.ones(gf.size, dtype=np.int64)], [np.full((gf.size, 1), sign), core]])


@cache
def difference_scheme(rows: int, levels: int) -> Integers:
    """The widest known here. Any two columns differ by every element of the field equally often."""
    gf, found = field(levels), [np.zeros((rows, 1), dtype=np.int64)]
    if gf is None or rows % levels:
        return found[0]
    if levels == 2 and (signs := hadamard(rows)) is not None:
        return np.asarray(signs < 0, dtype=np.int64)
    if (larger := field(rows)) is not None:
        return np.asarray(larger.times % levels)
    if rows == 2 * levels and levels % 2:
        return _quadratic_scheme(gf)
    if (rows, levels) == (12, 3):
        return _twelve_by_three()
    for part in range(2, math.isqrt(rows) + 1):
        if rows % part == 0:
            left, right = difference_scheme(part, levels), difference_scheme(rows // part, levels)
            found.append(gf.add[left[:, None, :, None], right[None, :, None, :]].reshape(rows, -1))
    return max(found, key=lambda scheme: scheme.shape[1])


def _quadratic_scheme(gf: GaloisField) -> Integers:
    """2q rows and columns, for odd q (Addelman and Kempthorne).

    Two columns differ by a linear form, or else by a shifted square in one half of the rows and by the same
    shift of a non-square n times a square in the other, which together take every value twice.
    """
    add, times, x = gf.add, gf.times, np.arange(gf.size)
    n = int(np.setdiff1d(x, times.diagonal())[0])
    # The shift is (n − 1) / 4.
    shift, columns = gf.over(int(np.argmax(add[1] == n)), 4 % gf.prime), []
    for a in range(gf.size):
        line, offset = times[a, x], times[shift, times[a, a]]
        curve = add[times[x, x], line]
        columns.append(np.concatenate([line, add[line, gf.over(offset, n)]]))
        columns.append(np.concatenate([curve, add[times[n, curve], offset]]))
    return np.array(columns).T


def _twelve_by_three() -> Integers:
    """By backtracking among the balanced columns that start with 0. It gives the array L36."""
    powers = np.exp(2j * np.pi / 3 * np.arange(3))
    halves = np.array(list(product(range(3), repeat=6)))
    sums = powers[halves].sum(axis=1)
    tops, bottoms = np.nonzero(np.abs(sums[: 3**5, None] + sums) < 0.5)
    columns = np.hstack([halves[tops], halves[bottoms]])
    roots = powers[columns]

    def extended(chosen: list[int], options: Integers) -> list[int]:
        for place, option in enumerate(options[: max(len(options) + len(chosen) - 10, 0)].tolist()):
            rest = options[place + 1 :]
            rest = rest[np.abs(roots[rest] @ roots[option].conj()) < 0.5]
            found = extended([*chosen, option], rest) if len(chosen) < 10 else [*chosen, option]
            if len(found) == 11:
                return found
        return []

    return np.column_stack([np.zeros(12, dtype=np.int64), *columns[extended([], np.arange(len(columns)))]])
