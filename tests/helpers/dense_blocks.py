"""Weighted readings in blocks, by dense algebra."""

import math

import numpy as np
from scipy.special import chdtri, expit


def indicators(level):
    return np.eye(len(level.sizes)).repeat(level.sizes, axis=0)


def inverse_covariance(levels, weights):
    """V⁻¹ for V = W⁻¹ + Σ ratio · Z Zᵀ, with a fixed level's effects eliminated from it."""
    random = [level for level in levels if level.ratio < math.inf]
    shared = sum(level.ratio * indicators(level) @ indicators(level).T for level in random)
    inverse = np.linalg.inv(np.diag(1 / weights) + shared)
    for blocks in (indicators(level) for level in levels if level not in random):
        inverse = (
            inverse - inverse @ blocks @ np.linalg.pinv(blocks.T @ inverse @ blocks) @ blocks.T @ inverse
        )
    return inverse


def logistic_power(rows, levels, coefficients, term, trials=3000):
    """The share of simulated experiments in which Wald's test finds the term, from one fit of the
    coefficients and the blocks' effects together. A slight ridge stands for no penalty."""
    rng, columns = np.random.default_rng(1), np.hstack([rows, *map(indicators, levels)])
    variances = np.concatenate(
        [[math.inf] * rows.shape[1], *([one.ratio] * len(one.sizes) for one in levels)]
    )
    truths = rng.standard_normal((trials, len(variances))) * np.sqrt(np.nan_to_num(variances, posinf=0))
    truths[:, : rows.shape[1]] = coefficients
    outcomes, penalty = rng.binomial(1, expit(truths @ columns.T)), 1 / variances + 1e-7
    estimates = np.zeros_like(truths)
    for _ in range(20):
        means = expit(estimates @ columns.T)
        covariances = np.linalg.inv(columns.T * (means * (1 - means))[:, None] @ columns + np.diag(penalty))
        estimates += np.einsum("nij,nj->ni", covariances, (outcomes - means) @ columns - penalty * estimates)
    return np.mean(estimates[:, term] ** 2 / covariances[:, term, term] > chdtri(1, 0.05))
