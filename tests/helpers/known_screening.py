"""Published designs for screening and for the other criteria. Each figure is worked out here from the
runs."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import phidesign
import scipy.optimize

from tests.helpers import oracles, pools, spaces


class Row(NamedTuple):
    """A design is as good as the `known` figure if its own is as high, to the digits given; or as low."""

    name: str
    known: float
    select: Callable
    figure: Callable
    higher: bool = True

    def solve(self, seed, **keywords):
        return self.select(rng=seed, **keywords)

    def is_met(self, figure):
        return figure >= self.known * (1 - 1e-6) if self.higher else figure <= self.known * 1.02


def points_of(design):
    return design.runs.to_numpy(float)


def alias_size(points, model=None):
    """Of the main effects, with the products of two factors; or with all the terms of a quadratic."""
    rows = pools.linear(points)
    omitted = pools.quadratic(points) if model else pools.interactions(points, 2)
    return float(np.sum(np.linalg.lstsq(rows, omitted[:, rows.shape[1] :])[0][1:] ** 2))


def clear_d(design, model=None):
    """det(X'X)^(1/d) / k, or 0 if a main effect is aliased."""
    points = points_of(design)
    return (alias_size(points, model) < 1e-18) / oracles.value(pools.linear(points), 0) / len(points)


def bayesian_d(design):
    rows = pools.interactions(points := points_of(design), 2)
    prior = np.diag(16.0 * (np.arange(rows.shape[1]) > points.shape[1]))
    return float(np.exp(np.linalg.slogdet(rows.T @ rows + prior)[1] / rows.shape[1]))


def e_s2(design):
    points = points_of(design)
    return float(np.mean((points.T @ points)[np.triu_indices(points.shape[1], 1)] ** 2))


def largest_variance(points, model=pools.quadratic):
    """On the cube: by a local search from the highest points of a grid of seven levels."""
    covariance, factors = np.linalg.inv(model(points).T @ model(points)), points.shape[1]

    def variances(at):
        rows = model(np.atleast_2d(at))
        return np.sum(rows @ covariance * rows, axis=1)

    grid = pools.cube(7, factors)
    starts = grid[np.argsort(-variances(grid))[: 30 * factors]]
    peaks = (
        scipy.optimize.minimize(lambda x: -variances(x)[0], x, bounds=[(-1, 1)] * factors, tol=1e-13)
        for x in starts
    )
    return max(-peak.fun for peak in peaks)


def g_efficiency(design):
    return 100 * len(design.terms) / len(design.runs) / largest_variance(points_of(design))


def on_the_sphere():
    points = np.array(list(itertools.product([-1.0, 0, 1], repeat=3)))
    return pools.quadratic(points * np.sqrt(3 / np.maximum(np.sum(points**2, axis=1, keepdims=True), 1)))


def with_pure_error(design):
    """D for the terms but the intercept, or 0 with fewer than 8 repeats."""
    rows = on_the_sphere()[design.indices, 1:]
    return (len(rows) - len(set(design.indices)) >= 8) / oracles.value(rows - rows.mean(axis=0), 0)


def _select(factors, levels, k, criterion="D", model="linear", **keywords):
    return partial(phidesign.select, spaces.cube(factors, levels), k, criterion, model=model, **keywords)


FOLD_OVERS = [(4, 8), (5, 16), (6, 16), (7, 16), (8, 16), (11, 24), (12, 24), (16, 32)]
DEFINITIVE = {6: 0.798609, 8: 0.841488, 10: 0.869239}
# Walsh and Borkowski's designs, as Hansen graded them on the cube.
G_EFFICIENCIES = {
    (2, 6): 74.3909,
    (2, 9): 84.0311,
    (2, 12): 88.1135,
    (3, 10): 70.3796,
    (3, 14): 89.0927,
    (4, 15): 70.6416,
    (4, 20): 79.3124,
    (5, 21): 67.8414,
    (5, 30): 75.7131,
}
# The lower bound k²(m − k + 1) / ((m − 1)(k − 1)) for m balanced columns of k = 12 runs.
LEAST_E_S2 = {18: 5.39, 22: 6.86}

ROWS = [
    *(Row(f"D/k with no aliases: {q} in {k}", 1, _select(q, 2, k), clear_d) for q, k in FOLD_OVERS),
    Row("D/k with no aliases, alias criterion: 6 in 12", 0.917829, _select(6, 2, 12, "alias"), clear_d),
    *(
        Row(
            f"D/k, definitive: {q} in {2 * q + 1}",
            known,
            _select(q, None, 2 * q + 1, definitive=True),
            partial(clear_d, model="quadratic"),
        )
        for q, known in DEFINITIVE.items()
    ),
    Row(
        "Bayesian D, potential interactions: 7 in 20",
        26.075207,
        _select(7, 2, 20, potential="interactions"),
        bayesian_d,
    ),
    *(
        Row(
            f"G-efficiency on the cube: {q} in {k}",
            known,
            _select(q, None, k, "G", "quadratic"),
            g_efficiency,
        )
        for (q, k), known in G_EFFICIENCIES.items()
    ),
    Row(
        "D with 8 degrees of freedom for pure error: 3 in 18",
        10.635280,
        partial(phidesign.select, on_the_sphere(), 18, target=np.eye(10)[:, 1:], pure_error=8),
        with_pure_error,
    ),
    *(
        Row(
            f"E(s²), potential size {size}: {q} in 12",
            known,
            _select(q, 2, 12, model="1", potential="linear", potential_size=size),
            e_s2,
            False,
        )
        for size in (1, 0.25)
        for q, known in LEAST_E_S2.items()
    ),
]
