"""Orthogonal arrays and regular fractions. An array has a row for each run, and the place of each level."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from .._base.types import Integers
from .schemes import difference_scheme, field, hadamard


def orthogonal_columns(runs: int, levels: Sequence[int]) -> dict[int, Integers]:
    """For as many of the factors as it can, columns in which every two have each pair of levels equally
    often."""
    order = sorted(range(len(levels)), key=lambda place: -levels[place])
    found = _packed(runs, tuple(levels[place] for place in order))
    return {order[place]: column for place, column in found.items()}


@lru_cache(maxsize=2000)
def _packed(runs: int, levels: tuple[int, ...]) -> dict[int, Integers]:
    """A difference scheme of r rows for q levels gives an array of r q runs: a column of q levels for each of
    its own, and one of r levels. Each of those is then replaced by a smaller array (Wang and Wu)."""
    fitting = [place for place, count in enumerate(levels) if runs % count == 0]
    if not fitting:
        return {}
    options = [{fitting[0]: np.arange(runs) % levels[fitting[0]]}]
    if 2 in levels and (signs := hadamard(runs)) is not None:
        columns = (signs[:, 1:] != signs[:, :1]).astype(np.int64).T
        options.append(dict(zip((place for place in fitting if levels[place] == 2), columns, strict=False)))
    for size in sorted({levels[place] for place in fitting} - {runs}, reverse=True):
        if max(map(len, options)) == len(fitting):
            break
        scheme, gf = difference_scheme(runs // size, size), field(size)
        shifts = np.arange(size)
        if gf is None:
            wide = np.tile(shifts, len(scheme))[None]
        else:
            wide = gf.add[scheme.T[:, :, None], shifts].reshape(-1, runs)
        found: dict[int, Integers] = {}
        for count, column in [*((size, column) for column in wide), (len(scheme), np.arange(runs) // size)]:
            left = [place for place in fitting if place not in found and count % levels[place] == 0]
            inner = _packed(count, tuple(levels[place] for place in left))
            found |= {left[place]: values[column] for place, values in inner.items()}
        options.append(found)
    return max(options, key=lambda option: sum(levels[place] - 1 for place in option))


def regular_fraction(
    prime: int, rank: int, factors: int, effects: Collection[tuple[int, ...]], rng: np.random.Generator | None
) -> tuple[Integers, int]:
    """prime^rank runs, and how often two of the effects are aliased in them. A greedy choice keeps that low.

    Each factor is a linear form, and an effect stands for the combinations of its factors' forms. Without
    `rng`, each factor takes the first of the best forms.
    """
    places = prime ** np.arange(rank)
    vectors = np.arange(prime**rank)[:, None] // places % prime
    forms, used = np.zeros((factors, rank), dtype=np.int64), vectors[:1]
    aliased = 0
    for factor in range(factors):
        others = {effect[:-1] for effect in effects if effect[-1] == factor} | {()}
        partners = np.vstack(
            [
                np.array(list(product(range(1, prime), repeat=len(rest))), np.int64) @ forms[list(rest)]
                for rest in others
            ]
        )
        taken = np.vstack([used, partners]) if prime > 2 else used
        clashes = np.bincount(((taken[:, None] - partners) % prime @ places).ravel(), minlength=len(vectors))
        best = np.flatnonzero(clashes == clashes.min())
        forms[factor] = vectors[best[0] if rng is None else rng.choice(best)]
        aliased += int(clashes.min())
        used = np.vstack([used, *((times * forms[factor] + partners) % prime for times in range(1, prime))])
    return np.asarray(vectors @ forms.T % prime), aliased


def nordstrom_robinson() -> Integers:
    """256 runs of 16 two-level factors, of strength 5: the octacode over Z4, with two bits for each digit.

    The half in which one factor is fixed has 15 factors at strength 4, where a regular fraction has only 11.
    """
    cyclic = np.array([np.roll([3, 1, 2, 1, 0, 0, 0], shift) for shift in range(4)])
    words = np.indices((4,) * 4).reshape(4, -1).T @ np.column_stack([cyclic, np.ones(4, dtype=np.int64)]) % 4
    return np.hstack([words // 2, (words + 1) // 2 % 2])
