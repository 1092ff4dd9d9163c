"""Greedy choices in NumPy, as a user would write them. Each gives the places of the k that it chose."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import splu


def of_edges(offered: Any, fixed: Any, k: int, criterion: str) -> list[int]:
    """From sparse incidence rows. It factorises once, and keeps each step's correction to the inverse."""
    factor, (size, nodes) = splu((fixed.T @ fixed)[1:, 1:].tocsc()), offered.shape
    steps, runs = np.zeros((k, nodes)), []

    def solve(right: np.ndarray) -> np.ndarray:
        solved, done = np.zeros_like(right), steps[: len(runs)]
        solved[1:] = factor.solve(right[1:])
        return solved - solved.mean(axis=0) - done.T @ (done @ right)

    resistances, squares = np.zeros((2, size))
    for first in range(0, size, 500):
        right = offered[first : first + 500].T.toarray()
        solved = solve(right)
        resistances[first : first + 500] = np.einsum("ij,ij->j", solved, right)
        squares[first : first + 500] = np.einsum("ij,ij->j", solved, solved)
    for _ in range(k):
        gains = resistances.copy() if criterion == "D" else squares / (1 + resistances)
        gains[runs] = -np.inf
        best = int(gains.argmax())
        step = solve(offered[[best]].toarray().ravel()) / np.sqrt(1 + resistances[best])
        along = offered @ step
        if criterion == "A":
            squares += along * (along * (step @ step) - 2 * (offered @ solve(step)))
        resistances -= along**2
        steps[len(runs)] = step
        runs.append(best)
    return runs


def of_rows(rows: np.ndarray, k: int, prior: float) -> list[int]:
    """For D, with one pass over the rows for each run."""
    leverages, steps, runs = np.einsum("ij,ij->i", rows, rows) / prior, np.zeros((k, rows.shape[1])), []
    for done in range(k):
        runs.append(best := int(leverages.argmax()))
        solved = rows[best] / prior - steps[:done].T @ (steps[:done] @ rows[best])
        steps[done] = solved / np.sqrt(1 + leverages[best])
        leverages -= (rows @ steps[done]) ** 2
        leverages[best] = -np.inf
    return runs


def of_sites(covariance: np.ndarray, k: int, noise: float, criterion: str) -> list[int]:
    """It conditions the whole covariance on each reading, and for MI its inverse too."""
    whole, runs = covariance + noise * np.eye(len(covariance)), []
    matrices = {"I": [covariance.copy()], "D": [whole]}.get(criterion) or [whole, np.linalg.inv(whole)]
    added = noise * (criterion == "I")
    for _ in range(k):
        gains = np.prod([matrix.diagonal() + added for matrix in matrices], axis=0)
        gains = np.einsum("ij,ij->i", matrices[0], matrices[0]) / gains if criterion == "I" else gains
        gains[runs] = -np.inf
        runs.append(best := int(gains.argmax()))
        for matrix in matrices:
            matrix -= np.outer(matrix[best], matrix[best] / (matrix[best, best] + added))
    return runs


def by_pivots(covariance: np.ndarray, k: int, noise: float) -> list[int]:
    """The same choice for D, by a pivoted Cholesky factorisation, which reads only k columns."""
    variances, columns, runs = covariance.diagonal() + noise, np.zeros((k, len(covariance))), []
    for done in range(k):
        runs.append(best := int(variances.argmax()))
        columns[done] = (covariance[best] - columns[:done, best] @ columns[:done]) / np.sqrt(variances[best])
        variances -= columns[done] ** 2
        variances[best] = -np.inf
    return runs
