"""Spaces for the tests and the benchmarks, and fine grids in them that are made without the package's
help."""

from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
from phidesign import Mixture, Range, Space

SNEE = {"a": (0.07, 0.18), "b": (0, 0.3), "c": (0.37, 0.7), "d": (0, 0.15)}
# Factors, levels, runs, criterion, and det(Y)^(1/d) or the mean variance. Up to three factors they are from
# Borkowski (2003), or improve on his by gradient descent; five are pyoptex's; the rest are a tabu search's.
KNOWN_QUADRATICS = [
    (2, None, 6, "D", 2.53873),
    (2, None, 9, "D", 4.16016),
    (2, None, 6, "I", 0.765654),
    (2, None, 9, "I", 0.426455),
    (3, None, 10, "D", 4.23472),
    (3, None, 14, "D", 6.48566),
    (3, None, 10, "I", 0.685569),
    (3, None, 14, "I", 0.406495),
    (5, None, 30, "D", 14.6254),
    (5, None, 30, "I", 0.330585),
    (8, 3, 60, "D", 31.71),
    (10, 3, 80, "D", 44.64),
    (12, 3, 110, "D", 60.92),
]
# Factors of two levels, runs and det(Y)^(1/d): Hadamard matrices, and OEIS A003433.
KNOWN_SCREENS = [(20, 24, 24), (30, 32, 32), (40, 48, 48), (16, 17, 16.4255), (17, 18, 17.3977)]
# The levels and runs of L18, L32 and L36.
KNOWN_ARRAYS = [((2, *[3] * 7), 18), ((2, *[4] * 6), 32), ((*[2] * 4, *[3] * 8), 36)]


def cube(factors, levels=None, **others):
    """Continuous on [-1, 1], unless a number of levels is given."""
    own = Range(-1, 1) if levels is None else np.linspace(-1, 1, levels).tolist()
    return Space({f"x{place}": own for place in range(factors)}, **others)


def mean_variance(rows, factors):
    """Over the cube, for rows of `pools.quadratic`. The mean of x^n is 1 / (n + 1) if n is even."""
    groups = [own for size in range(3) for own in combinations_with_replacement(range(factors), size)]
    powers = np.array([np.bincount(np.array(own, dtype=int), minlength=factors) for own in groups])
    sums = powers[:, None] + powers
    return np.trace(np.linalg.solve(rows.T @ rows, ((sums % 2 == 0) / (sums + 1)).prod(axis=2)))


def categories(*counts):
    return {f"x{place}": [f"level {level}" for level in range(count)] for place, count in enumerate(counts)}


@dataclass
class Case:
    """`fine` has points of the space, and `keeps` says which rows of a frame are in it."""

    space: Space
    fine: pd.DataFrame
    keeps: object
    model: str
    keywords: dict


def _factor(rng, points):
    low = float(rng.choice([-1, 0, 0.5, 20, 150, -300]))
    high = low + float(rng.choice([1, 2, 30, 50]))
    kind = rng.choice(["range", "range", "range", "steps", "levels", "labels"])
    if kind == "range":
        return Range(low, high), np.linspace(low, high, points)
    if kind == "steps":
        count = int(rng.choice([2, 4, 10, 20]))
        return Range(low, high, (high - low) / count), np.linspace(low, high, count + 1)
    if kind == "levels":
        levels = low + (high - low) * np.sort(rng.choice(11, rng.integers(3, 6), replace=False)) / 10
        return levels.tolist(), levels
    return (labels := ["p", "q", "r"][: rng.integers(2, 4)]), labels


def _mixture(rng, steps):
    size, total = int(rng.integers(3, 5)), float(rng.choice([1, 100]))
    lows = rng.choice([0, 0, 0.1], size)
    highs = rng.choice([1, 1, 0.6, 0.5], size)
    at_most = 3 if size == 4 and rng.random() < 0.4 and (lows > 0).sum() < 3 else None
    shares = np.array([own for own in product(range(steps + 1), repeat=size - 1) if sum(own) <= steps])
    shares = np.column_stack([shares, steps - shares.sum(axis=1)]) / steps
    names = [f"m{place}" for place in range(size)]

    def keeps(table):
        own = table[names].to_numpy() / total
        within = ((own >= lows - 1e-12) & (own <= highs + 1e-12)).all(axis=1)
        return within & (np.abs(own.sum(axis=1) - 1) < 1e-12) & ((own > 0).sum(axis=1) <= (at_most or size))

    bounds = dict(zip(names, zip(lows * total, highs * total, strict=True), strict=True))
    step = total / steps if rng.random() < 0.25 else None
    return Mixture(bounds, total, step, at_most), pd.DataFrame(shares * total, columns=names), keeps


def _formula(rng, numeric, labels, fine):
    coded = {
        name: f"(({name} - {fine[name].mean():.3g}) / {np.ptp(fine[name]) or 1:.3g})" for name in numeric
    }
    first, last = numeric[0], numeric[-1]
    options = [f"I({coded[first]}**2)", f"I({coded[last]}**3)", f"{first}:{last}" if first != last else first]
    options += [f"{name}:{first}" for name in labels] + [
        f"I({coded[first]} * {coded[last]}**2 + {first})"
    ] * (first != last)
    return " + ".join([*numeric, *labels, *(own for own in options if rng.random() < 0.5)])


def generated(seed):
    """A space of up to four factors, with any of mixtures, conditions, formulas, priors and targets."""
    rng = np.random.default_rng(seed)
    mixed = rng.random() < 0.3
    size = int(rng.integers(0, 2) if mixed else rng.integers(1, 5))
    drawn = {f"x{place}": _factor(rng, 5 if mixed else [201, 41, 13, 7][size - 1]) for place in range(size)}
    fine = pd.DataFrame(list(product(*(levels for _, levels in drawn.values()))), columns=list(drawn))
    parts, checks, where = [], [], []
    if mixed:
        mixture, lattice, keeps = _mixture(rng, 20)
        parts, checks, fine = [mixture], [keeps], lattice.merge(fine, how="cross") if size else lattice
    numeric = [name for name in fine if fine[name].dtype.kind == "f"]
    for _ in range(rng.choice([0, 1, 1, 2]) if numeric else 0):
        names = list(rng.choice(numeric, min(len(numeric), rng.integers(2, 4)), replace=False))
        slopes = [float(f"{rng.choice([-2, -1, 1, 1]) / np.ptp(fine[name]):.3g}") for name in names]
        limit = float(np.quantile(fine[names] @ slopes, rng.uniform(0.6, 0.95))) + 1e-7
        where.append(
            " + ".join(f"{a!r} * {name}" for a, name in zip(slopes, names, strict=True)) + f" <= {limit!r}"
        )
        checks.append(lambda t, names=names, slopes=slopes, limit=limit: t[names] @ slopes <= limit + 1e-10)
    if len(numeric) > 1 and rng.random() < 0.1:
        a, b = (fine[name].quantile(0.8) for name in numeric[:2])
        where.append(lambda t: (t[numeric[0]] <= a) | (t[numeric[1]] <= b))
        checks.append(where[-1])

    def keeps(table):
        kept = np.ones(len(table), dtype=bool)
        for name, (given, levels) in drawn.items():
            if isinstance(given, Range):
                kept &= table[name].between(given.low, given.high).to_numpy()
            if not isinstance(given, Range) or given.step:
                own = table[name].to_numpy()[:, None]
                kept &= (own == levels if name not in numeric else np.isclose(own, levels, 1e-12, 1e-12)).any(
                    axis=1
                )
        return np.logical_and.reduce([kept, *(np.asarray(check(table)) for check in checks)])

    fine = fine[keeps(fine)].reset_index(drop=True)
    model = str(rng.choice(["linear", "interactions", "quadratic", "quadratic"]))
    if numeric and not mixed and rng.random() < 0.3:
        model = _formula(rng, numeric, [name for name in fine if name not in numeric], fine)
    keywords = {"criterion": [0, 0, "A", "I", "E", 0.5, 4][rng.integers(7)]}
    if rng.random() < 0.2:
        keywords["existing"] = fine.sample(4, replace=True, random_state=seed)
    if rng.random() < 0.15:
        keywords["prior"] = float(rng.choice([0.01, 1]))
    if rng.random() < 0.15 and keywords["criterion"] != "I":
        keywords["target"] = [str(name) for name in fine.columns[: rng.integers(1, 3)]]
    return Case(
        Space(*parts, {name: given for name, (given, _) in drawn.items()}, where=where),
        fine,
        keeps,
        model,
        keywords,
    )
