"""Answers worked out the slow and obvious way, with no code from the package."""

import math
from itertools import combinations, combinations_with_replacement

import numpy as np
import scipy.stats

POWERS = [0, 0.5, 1, 2.5, 4, math.inf]


def phi_of_eigenvalues(eigenvalues, p):
    """Along the last axis."""
    smallest = eigenvalues.min(axis=-1, keepdims=True)
    regular = smallest > 1e-22 * eigenvalues.max(axis=-1, keepdims=True)
    smallest = np.where(regular, smallest, 1)
    ratios = smallest / np.where(regular, eigenvalues, 1)
    if p == 0:
        mean = np.exp(np.log(ratios).mean(axis=-1))
    else:
        mean = 1.0 if p == math.inf else (ratios**p).mean(axis=-1) ** (1 / p)
    return np.where(regular[..., 0], mean / smallest[..., 0], np.inf)


def value(rows, p, weights=None):
    if weights is not None:
        rows = rows * np.sqrt(weights)[:, None]
    if len(rows) < rows.shape[1]:
        return math.inf
    return float(phi_of_eigenvalues(np.linalg.svd(rows, compute_uv=False) ** 2, p))


def designs(candidates, k, replicates):
    """Every design, as a row of indices."""
    choose = combinations_with_replacement if replicates else combinations
    return np.array(list(choose(range(candidates), k)))


def best_value(rows, k, p, replicates):
    """The least value among all designs."""
    chosen = rows[designs(len(rows), k, replicates)]
    return float(phi_of_eigenvalues(np.linalg.svd(chosen, compute_uv=False) ** 2, p).min())


def proven_bound(rows, k, p, replicates, factor):
    """What Hölder's inequality proves from any factor, whatever its scale."""
    scores = np.sort(((rows @ factor) ** 2).sum(axis=1))
    eigenvalues = np.linalg.svd(factor, compute_uv=False) ** 2
    q = 1 if p == math.inf else p / (p + 1)
    mean = np.exp(np.log(eigenvalues).mean()) if p == 0 else np.mean(eigenvalues**q) ** (1 / q)
    return len(eigenvalues) * mean / (k * scores[-1] if replicates else scores[-k:].sum())


def f_power(shift, df, error_df, alpha=0.05):
    """The power of an F test, in closed form. SciPy 1.13 divides by zero on its way to the right answer."""
    with np.errstate(divide="ignore"):
        return scipy.stats.ncf.sf(scipy.stats.f.isf(alpha, df, error_df), df, error_df, shift)
