"""Spaces of so few points that every design can be listed, with `prove=True` held to that list."""

import math
from itertools import product

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Budget, Mixture, Quota, Range, Space

from tests.helpers import by_hand, figures, mixed


def _factor(rng):
    """What the space is given, and the levels that it means."""
    low, step = float(rng.choice([-1, 0, 0.5, 2])), float(rng.choice([0.1, 0.25, 0.5, 1]))
    count = int(rng.integers(2, 6))
    if (kind := rng.integers(4)) < 2:
        levels = [round(low + step * place, 9) for place in range(count)]
        return Range(low, levels[-1], step), levels
    if kind == 2:
        return (levels := (low + np.sort(rng.choice(9, count, replace=False)) / 4).tolist()), levels
    return (levels := ["p", "q", "r"][: rng.integers(2, 4)]), levels


def _box(rng, model):
    """The space's arguments by position, its points, its model, and a function for the effects at a table."""
    drawn = {f"x{place}": _factor(rng) for place in range(rng.integers(1, 4))}
    levels = {name: own for name, (_, own) in drawn.items()}
    points = pd.DataFrame(product(*levels.values()), columns=list(levels))
    given = {name: own for name, (own, _) in drawn.items()}
    if rng.random() < 0.3:
        terms = by_hand.drawn_terms(rng, levels)
        return given, points, " + ".join(terms), lambda table: by_hand.formula(table, terms, levels)
    return given, points, model, lambda table: by_hand.named(table, model, levels)


def _blend(rng, model):
    names, steps = list("abcd"[: rng.integers(3, 5)]), int(rng.integers(2, 6))
    total, at_most = float(rng.choice([1, 100])), [None, None, 2][rng.integers(3)]
    lows, highs = rng.random(len(names)) < 0.15, steps - (rng.random(len(names)) < 0.2)
    parts = np.array(list(product(*map(range, lows.astype(int), highs + 1))))
    parts = parts[(parts.sum(axis=1) == steps) & ((parts > 0).sum(axis=1) <= (at_most or len(names)))]
    if len(parts) < 4:
        return _blend(rng, model)
    bounds = dict(zip(names, zip(lows * total / steps, highs * total / steps, strict=True), strict=True))
    return (
        Mixture(bounds, total, total / steps, at_most),
        pd.DataFrame(parts * total / steps, columns=names),
        model,
        lambda table: by_hand.scheffe(table, model, names, total),
    )


def _conditions(rng, points):
    """`where`, and the points that it leaves. A limit in text is met exactly by some point."""
    numeric = [name for name in points if points[name].dtype.kind == "f"]
    if not numeric or rng.random() < 0.5:
        return [], points
    slopes = {name: int(rng.choice([-2, -1, 1, 2])) for name in numeric[:2]}

    def height(table):
        return sum(slope * table[name] for name, slope in slopes.items())

    limit = round(float(np.quantile(height(points), rng.uniform(0.6, 0.95), method="lower")), 13)
    text = " + ".join(f"{slope} * {name}" for name, slope in slopes.items()) + f" <= {limit!r}"
    where = text if rng.random() < 0.7 else lambda table: height(table) <= limit + 1e-9
    return [where], points[height(points) <= limit + 1e-9].reset_index(drop=True)


def _draw(rng):
    model = str(rng.choice(["linear", "interactions", "quadratic"]))
    given, points, model, effects_at = (_blend if rng.random() < 0.25 else _box)(rng, model)
    where, points = _conditions(rng, points)
    effects = effects_at(points)
    n, d = (rows := by_hand.rows(effects)).shape
    if not 3 <= n <= 16 or d > 7 or np.linalg.svd(rows, compute_uv=False)[d - 1 :].sum() < 0.02:
        return None
    k, criterion = d + int(rng.integers(4)), mixed.CRITERIA[rng.integers(len(mixed.CRITERIA))]
    keywords, plain = {"model": model}, {"replicates": True}
    if rng.random() < 0.4:
        keywords["replicates"] = plain["replicates"] = [False, 2][rng.integers(2)]
    if rng.random() < 0.2:
        keywords["existing"] = points.iloc[rng.integers(n, size=2), ::-1]
        plain["existing"], k = by_hand.rows(effects_at(keywords["existing"])), max(k - 2, 1)
    if rng.random() < 0.2:
        keywords["prior"] = plain["prior"] = 0.3
    if rng.random() < 0.2 and criterion != "I":
        keywords["target"] = [points.columns[0]]
        plain["target"] = by_hand.picking(effects, keywords["target"])
    keywords["constraints"], plain["constraints"] = [], []
    if rng.random() < 0.3:
        first, least = points.columns[0], points.iloc[:, 0].min()

        def cost(table):
            return 1.0 + 2 * (table[first] != least)

        limit = float(np.ceil(k * rng.uniform(1.6, 2.6)))
        keywords["constraints"].append(Budget(cost, limit))
        plain["constraints"].append(Budget(cost(points).to_numpy(), limit))
    if rng.random() < 0.25:
        last = points.columns[-1]
        most = k // points[last].nunique() + 1
        keywords["constraints"].append(Quota(last, at_most=most))
        plain["constraints"].append(Quota(pd.factorize(points[last])[0], at_most=most))
    return Space(given, where=where), points, keywords, mixed.Case(rows, k, criterion, plain)


def generated(seed):
    """A space, its points, the keywords for it, and the same problem on those points' rows."""
    rng = np.random.default_rng([seed, 4])
    while (drawn := _draw(rng)) is None or drawn[-1].designs(5_000) is None:
        pass
    return drawn


def _counts(runs, points):
    same = np.ones((len(runs), len(points)), dtype=bool)
    for name in points:
        ours, theirs = runs[name].to_numpy()[:, None], points[name].to_numpy()
        same &= np.isclose(ours, theirs, 1e-12, 1e-12) if theirs.dtype.kind == "f" else ours == theirs
    assert (same.sum(axis=1) == 1).all()
    return same.sum(axis=0)


def check(seed, effort=0.05):
    """True if the optimum is found and proven, or None if there is none and that is said."""
    space, points, keywords, plain = generated(seed)
    options = {"prove": True, "effort": effort, "rng": seed, "threads": 1, **keywords}
    if plain.optimum == math.inf:
        with pytest.raises(phidesign.InputError):
            phidesign.select(space, plain.k, plain.criterion, **options)
        return None
    design = phidesign.select(space, plain.k, plain.criterion, **options)
    figures.check(design)
    assert plain.allows(counts := _counts(design.runs, points))
    assert design.value == pytest.approx(plain.values(counts[None])[0], rel=1e-7)
    assert design.bound <= plain.optimum * (1 + 1e-8)
    assert design.status == "optimal"
    assert design.value <= plain.optimum * (1 + 2e-6)
    return True
