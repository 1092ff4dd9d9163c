"""Small graphs, sparse pools and kernels under random limits, with every design of each valued by NumPy."""

import math
from contextlib import contextmanager
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np
import phidesign
import pytest
import scipy.sparse
from phidesign._problem.structured import tuning
from scipy.linalg import helmert
from scipy.spatial.distance import cdist

from tests.helpers import oracles

POWERS = [0, 0, 1, 1, math.inf, math.inf, 0.01, 0.5, 2, 4.5, 60]


@contextmanager
def sparse_way():
    """Even the smallest problem takes it."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("MOST_DENSE_WIDTH", "MOST_DENSE_NODES", "MOST_RELAXED_NODES", "MOST_FILLED_WIDTH"):
            patch.setattr(tuning, name, 0)
        yield


def incidence(edges, nodes):
    """Of rows that have two nodes and a weight."""
    edges = np.reshape(edges, (-1, 3))
    ends = edges[:, :2].astype(int)
    return (np.eye(nodes)[ends[:, 0]] - np.eye(nodes)[ends[:, 1]]) * np.sqrt(edges[:, 2:])


def graph_value(edges, nodes, p):
    return oracles.value(incidence(edges, nodes) @ helmert(nodes).T, p)


def pose_graph(nodes, closures, seed=0):
    """The loop closures and the odometry of a random walk on a plane, and its positions."""
    rng = np.random.default_rng(seed)
    points = np.cumsum(rng.standard_normal((nodes, 2)), axis=0)
    first, second = np.triu_indices(nodes, 3)
    near = np.argsort(cdist(points, points)[first, second])[: 3 * closures]
    near = np.sort(rng.choice(near, closures, replace=False))
    offered = np.column_stack([first[near], second[near], rng.uniform(0.5, 2, closures)])
    return offered, np.column_stack([np.arange(nodes - 1), np.arange(1, nodes), np.ones(nodes - 1)]), points


def field(sites, scale=0.3, seed=0, power=1):
    """Sites in a square, and an exponential covariance; or with a `power` of 2, a Gaussian one."""
    points = np.random.default_rng(seed).random((sites, 2))
    return points, np.exp(-((cdist(points, points) / scale) ** power))


def kernel_value(covariance, noise, runs, criterion, existing=(), over=slice(None)):
    """From the definitions. The mutual information is H(S) + H(rest) − H(all)."""

    def among(sites):
        return covariance[np.ix_(sites, sites)] + noise * np.eye(len(sites))

    def entropy(sites):
        return np.linalg.slogdet(among(list(sites)))[1] if len(sites) else 0

    def information(sites):
        rest = sorted({*range(len(covariance))} - {*sites})
        return (entropy(sites) + entropy(rest) - entropy(range(len(covariance)))) / 2

    read = [*existing, *runs]
    if criterion == "I":
        explained = (
            np.linalg.solve(among(read), covariance[read]) * covariance[read] if read else np.zeros((1, 1))
        )
        left = (covariance.diagonal() - explained.sum(axis=0))[over].mean()
        return float(max(left, 1e-13 * covariance.diagonal().max()))
    measure = entropy if criterion == "D" else information
    return math.exp((measure(existing) - measure(read)) / len(runs))


class Case(NamedTuple):
    """`value` gives that of any runs, and `allowed` lists the feasible designs."""

    candidates: object
    k: int | None
    criterion: object
    keywords: dict
    value: object
    allowed: list

    def select(self, **options):
        return phidesign.select(self.candidates, self.k, self.criterion, **self.keywords, **options)

    def check(self, **options):
        """Whether the optimum was found; or None if the problem was rightly refused."""
        best = min(map(self.value, self.allowed), default=math.inf)
        if best == math.inf:
            with pytest.raises(phidesign.InputError):
                self.select(**options)
            return None
        design = self.select(**options)
        assert tuple(design.indices) in self.allowed
        assert design.value == pytest.approx(self.value(tuple(design.indices)), rel=1e-6, abs=1e-12)
        assert 0 < design.bound <= best * (1 + 1e-9) + 1e-12
        assert np.isfinite(design.information).all()
        assert np.isfinite(design.eigenvalues).all()
        graded = (
            phidesign.evaluate(self.candidates, design.indices, self.criterion, k=self.k, **self.keywords)
            if len(design.indices)
            else design
        )
        assert graded.value == pytest.approx(design.value, rel=1e-9)
        assert graded.bound <= best * (1 + 1e-9) + 1e-12
        assert graded.reason is None
        return bool(design.value <= best * (1 + 1e-6) + 1e-12)


def _limited(rng, size, k, *, replicates, free, barred=()):
    """The keywords, k, and every feasible design."""
    keywords, constraints, caps = {}, [], np.ones(size)
    if replicates and rng.random() < 0.25:
        caps = np.full(size, 2) if rng.random() < 0.5 else rng.integers(0, 3, size)
        keywords["replicates"] = caps
    caps = np.where(np.isin(np.arange(size), barred), 0, caps)
    included = [int(rng.choice(np.flatnonzero(caps)))] if rng.random() < 0.25 and caps.any() else []
    costs, budget, groups, least, most = rng.integers(2, 9, size), math.inf, np.arange(size) % 3, 0, math.inf
    if rng.random() < 0.3:
        budget = int(k * rng.uniform(3, 6))
        constraints.append(phidesign.Budget(costs, budget))
    if rng.random() < 0.25:
        least, most = (k // 3, math.inf) if rng.random() < 0.5 else (0, k // 3 + 1)
        constraints.append(phidesign.Quota(groups, least, most))
    free = free and budget < math.inf and rng.random() < 0.5 and caps.max() == 1
    choose = combinations_with_replacement if caps.max() > 1 else combinations
    allowed = []
    for count in range(size + 1) if free else [k]:
        runs = np.array(every := list(choose(range(size), count)), dtype=int).reshape(len(every), count)
        counts = (runs[..., None] == np.arange(size)).sum(axis=1)
        totals = counts @ np.eye(3)[groups]
        fits = (counts <= caps).all(axis=1) & (counts @ costs <= budget) & counts[:, included].all(axis=1)
        allowed += map(tuple, runs[fits & ((totals >= least) & (totals <= most)).all(axis=1)].tolist())
    return keywords | {"include": included, "constraints": constraints}, None if free else k, allowed


def graph(seed):
    """It may have parallel edges, weights that are far apart, and no design that connects it."""
    rng = np.random.default_rng([seed, 30])
    nodes, size, spread = int(rng.integers(2, 11)), int(rng.integers(3, 11)), rng.choice([0, 0.5, 3])

    def weighted(ends):
        return np.column_stack([ends, np.exp(spread * rng.standard_normal(len(ends)))]).reshape(-1, 3)

    offered = weighted([rng.choice(nodes, 2, replace=False) for _ in range(size)])
    chain = np.column_stack([np.arange(nodes - 1), np.arange(1, nodes)])
    fixed = weighted(chain[rng.random(nodes - 1) < rng.choice([0, 0.7, 1, 1])])
    labels, places = np.unique(np.vstack([offered, fixed])[:, :2], return_inverse=True)
    every = np.column_stack([places.reshape(-1, 2), np.append(offered[:, 2], fixed[:, 2])])
    p = POWERS[rng.integers(len(POWERS))]
    keywords, k, allowed = _limited(
        rng, size, int(rng.integers(1, min(size, 6) + 1)), replicates=True, free=True
    )

    def value(runs):
        return graph_value(np.vstack([every[list(runs)], every[size:]]), len(labels), p)

    return Case(phidesign.Edges(offered, fixed), k, p, keywords, value, allowed)


def pool(seed):
    """Sparse rows, with earlier runs or a prior of any sparse kind."""
    rng = np.random.default_rng([seed, 31])
    width, size = int(rng.integers(2, 9)), int(rng.integers(4, 11))

    def drawn(count):
        return rng.standard_normal((count, width)) * (rng.random((count, width)) < 0.4)

    rows, existing, root = (
        drawn(size),
        drawn(rng.integers(0, 5)),
        np.vstack([drawn(width), 0.1 * np.eye(width)]),
    )
    diagonal = rng.uniform(0.1, 2, width) * (rng.random(width) < 0.8)
    prior, root = [
        (0.3, math.sqrt(0.3) * np.eye(width)),
        (diagonal, np.diag(np.sqrt(diagonal))),
        (scipy.sparse.csr_array(root.T @ root), root),
        (None, root[:0]),
    ][rng.integers(4)]
    p = POWERS[rng.integers(len(POWERS))]
    keywords, k, allowed = _limited(
        rng, size, int(rng.integers(1, min(size, 6) + 1)), replicates=True, free=True
    )
    keywords |= {"prior": prior, "existing": scipy.sparse.csr_array(existing)}

    def value(runs):
        return oracles.value(np.vstack([rows[list(runs)], existing, root]), p)

    return Case(scipy.sparse.csr_array(rows), k, p, keywords, value, allowed)


def kernel(seed):
    rng = np.random.default_rng([seed, 32])
    size, criterion = int(rng.integers(4, 13)), ["D", "I", "MI"][seed % 3]
    covariance = field(size, rng.choice([0.1, 0.4, 1]), seed, power := rng.choice([1, 2]))[1]
    deviations = np.exp(rng.choice([0, 0.7]) * rng.standard_normal(size)) * rng.choice([1, 30])
    covariance, noise = (
        covariance * np.outer(deviations, deviations),
        rng.choice([0.01, 1] + [0] * int(power == 1)),
    )
    existing, once = [0, 1][: rng.choice([0, 0, 1, 2])], criterion == "MI" or not noise
    k = int(rng.integers(1, min(size - 2, 5) + 1))
    keywords, k, allowed = _limited(
        rng, size, k, replicates=not once, free=criterion == "I", barred=existing * once
    )
    over = rng.permutation(size)[: size // 2] if criterion == "I" and rng.random() < 0.3 else None
    keywords |= {"existing": existing, "over": over}

    def value(runs):
        return kernel_value(
            covariance, noise, runs, criterion, existing, slice(None) if over is None else over
        )

    return Case(phidesign.Kernel(covariance, noise), k, criterion, keywords, value, allowed)
