"""Makes weights sparse without changing what they achieve."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import blas

from ..._base.bundles import per_run, squared_lengths
from ..._base.types import Floats
from ..._limits.polytope import Domain, dense


def snap(rows: Floats, weights: Floats, domain: Domain, acceptable: Callable[[Floats], bool]) -> Floats:
    """Puts weights that are all but 0 or full on their limit, as far as the result is acceptable.

    The rows are whitened for these weights, so weight times squared length is the share of the information
    that a row brings.
    """
    lengths = np.maximum(squared_lengths(rows), rows.shape[-1] / domain.reach)
    for threshold in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9):
        full = (domain.upper - weights) * lengths < threshold
        free = ~full & (weights * lengths >= threshold)
        snapped = np.where(full, domain.upper, 0)
        rest = domain.fixing(snapped, free).project(weights[free], weights[free])
        if rest is not None:
            snapped[free] = rest
            if np.abs(domain.matrix @ snapped - domain.levels).max(initial=0) < 1e-10 and acceptable(snapped):
                return snapped
    return weights


def reduce_support(rows: Floats, weights: Floats, domain: Domain) -> Floats:
    """Weights with the same information, of which at most d² + 1, or d(d + 1)/2 and one for each constraint,
    are off their limits. Each scenario has a d² of its own.

    It moves along null vectors of the columns (u uᵀ, constraints) until weights reach a limit. `rows` are
    whitened.
    """
    width, upper, matrix = rows.shape[-1], domain.upper, domain.matrix
    weights = weights.copy()
    first, second = np.triu_indices(width)
    scenarios = rows.shape[1] if rows.ndim == 4 else 1
    least = scenarios * len(first) + len(domain.levels)
    limit, count = max(scenarios * width**2 + 1, least), max(4 * scenarios * len(first), 200)
    before = len(weights) + 1
    while len(free := np.flatnonzero((weights > 0) & (weights < upper))) > limit:
        # Once begun, go on to the least support that can be had.
        limit = least
        if isinstance(matrix, np.ndarray):
            free = free[np.argsort(weights[free], kind="stable")[: max(2 * least, 200)]]
            limits = matrix[:, free]
        else:
            # Of many groups a few at a time will do, those with most free weights first; or else more.
            count, before = count * (1 + (len(free) == before)), len(free)
            groups = matrix[:, free].astype(bool).argmax(axis=0)
            free = free[np.lexsort([groups, -np.bincount(groups)[groups]])[:count]]
            limits = dense(matrix[:, free][np.unique(matrix[:, free].nonzero()[0])])
        products = per_run(rows[free][..., first] * rows[free][..., second], rows)
        columns = np.vstack([products.reshape(len(free), -1).T, width * limits])
        lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-100)
        scaled = _eliminate(columns / lengths, weights[free] * lengths, upper[free] * lengths)
        weights[free] = np.where(scaled >= upper[free] * lengths, upper[free], scaled / lengths)
    return weights


def _eliminate(columns: Floats, weights: Floats, upper: Floats) -> Floats:
    """Keeps columns @ weights, and leaves only independent columns off their limits, by simplex pivots."""
    triangle, order = scipy.linalg.qr(columns, mode="r", pivoting=True, check_finite=False)
    rank = int(np.sum(np.abs(triangle.diagonal()) > 1e-11))
    basis = order[:rank]
    # Column j of the tableau writes the j-th other column in terms of the basis.
    tableau = np.asfortranarray(scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]))
    for j, entering in enumerate(order[rank:]):
        column = tableau[:, j]
        # Taking weight t from the entering column adds t·column to the basis.
        room = np.where(column > 0, upper[basis] - weights[basis], weights[basis])
        # A little give lets a large pivot win a near tie, which keeps the tableau accurate.
        sizes = np.maximum(np.abs(column), 1e-200)
        most = min(weights[entering], np.min((room + 1e-13) / sizes))
        blocked = most < weights[entering]
        leaving = int(np.argmax(np.where(room / sizes <= most, sizes, 0)))
        step = room[leaving] / sizes[leaving] if blocked else most
        weights[basis] = np.clip(weights[basis] + step * column, 0, upper[basis])
        weights[entering] -= step
        if blocked:
            weights[basis[leaving]] = upper[basis[leaving]] if column[leaving] > 0 else 0
            basis[leaving] = entering
            if (rest := tableau[:, j + 1 :]).size:
                pivot_row = rest[leaving] / column[leaving]
                blas.dger(-1.0, column, pivot_row, a=rest, overwrite_a=True)
                rest[leaving] = pivot_row
    return weights
