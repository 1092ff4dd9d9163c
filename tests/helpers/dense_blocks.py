"""Weighted readings in blocks, by dense algebra."""

import math

import numpy as np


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
