"""Candidate pools for the tests and the benchmarks."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import scipy.linalg


def gaussian(n, d, seed=0):
    # RandomState's stream is frozen, so published figures for these pools stay valid.
    return np.random.RandomState(seed).standard_normal((n, d))


def factorial(*levels):
    return np.array(list(product(*levels)), dtype=float)


def cube(levels, factors):
    return factorial(*[np.linspace(-1, 1, levels)] * factors)


def _terms(points, groups):
    return np.column_stack([points[:, list(group)].prod(axis=1) for group in groups])


def interactions(points, order):
    """An intercept, and all products of up to `order` different factors."""
    factors = range(points.shape[1])
    return _terms(points, [group for size in range(order + 1) for group in combinations(factors, size)])


def linear(points):
    return interactions(points, 1)


def quadratic(points):
    factors = range(points.shape[1])
    return _terms(
        points, [group for size in range(3) for group in combinations_with_replacement(factors, size)]
    )


def main_effects(*levels):
    """A full factorial of categories, coded so that an orthogonal array of k runs has information k I."""
    cells = np.unravel_index(np.arange(np.prod(levels)), levels)
    blocks = [np.sqrt(q) * scipy.linalg.helmert(q).T[cell] for q, cell in zip(levels, cells, strict=True)]
    return np.column_stack([np.ones(len(cells[0])), *blocks])


def complete_graph(nodes):
    """A row for each edge. The eigenvalues of a design are those of its Laplacian, less the zero."""
    corners = scipy.linalg.helmert(nodes).T
    tails, heads = np.triu_indices(nodes, 1)
    return corners[tails] - corners[heads]


def measurements(name, standardise=True):
    """One of the tables that come with scikit-learn."""
    import sklearn.datasets

    table = getattr(sklearn.datasets, "load_" + name)(return_X_y=True)[0]
    if not standardise:
        return table
    varying = table[:, np.ptp(table, axis=0) > 0]
    return (varying - varying.mean(axis=0)) / varying.std(axis=0)


def diabetes():
    return linear(measurements("diabetes"))
