"""A few weighted points that stand for independent distributions.

The weights are positive, as the bound needs. With few distributions the points are a product of Gauss rules,
and otherwise a scrambled Sobol sequence with its mirror image, which makes every odd effect exact.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtr, ndtri

from .._base.types import Floats
from . import tuning

Quantile = Callable[[Floats], Floats]


def quadrature(quantiles: Sequence[Quantile], most: int | None) -> tuple[Floats, Floats]:
    """Different points with a column for each distribution, and their weights. There are `most` at most."""
    count = len(quantiles)
    each = tuning.gauss_points(count) if most is None else int(most ** (1 / count) + 1e-9)
    if each > 1 or most == 1:
        rules = [_gauss_rule(quantile, each, asked=most is not None) for quantile in quantiles]
        grids = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
        points = np.column_stack([grid.ravel() for grid in grids])
        weights = np.ravel(reduce(np.multiply.outer, (masses for _, masses in rules)))
    else:
        shares = _mirrored_sobol(count, most or tuning.SOBOL_POINTS)
        points = np.column_stack([quantile(shares[:, j]) for j, quantile in enumerate(quantiles)])
        weights = np.ones(len(points))
    points, places = np.unique(points, axis=0, return_inverse=True)
    weights = np.bincount(places.ravel(), weights).astype(np.float64)
    return points, weights / weights.sum()


def normal_quadrature(mean: Floats, covariance: Floats, most: int | None) -> tuple[Floats, Floats]:
    """For a multivariate normal, along the principal axes of its correlations, which have no units."""
    deviations = np.sqrt(covariance.diagonal())
    units = np.where(deviations > 0, deviations, 1)
    values, axes = np.linalg.eigh(covariance / units / units[:, None])
    if not (varying := values > tuning.LEAST_AXIS).any():
        return mean[None], np.ones(1)
    scores, weights = quadrature([ndtri] * int(varying.sum()), most)
    return mean + scores @ (axes[:, varying] * np.sqrt(values[varying])).T * deviations, weights


def _gauss_rule(quantile: Quantile, count: int, *, asked: bool) -> tuple[Floats, Floats]:
    """Legendre's rule in the probability, which is exact for a uniform distribution, or Hermite's in the
    normal score, which is exact for a normal one: whichever comes nearer this one's mean and variance.

    A distribution with no more values than that has just those.
    """
    fine = quantile((np.arange(tuning.FINE_SHARES) + 0.5) / tuning.FINE_SHARES)
    values, counts = np.unique(fine, return_counts=True)
    if len(values) <= count:
        return values, counts / len(fine)
    shares, weights = np.polynomial.legendre.leggauss(min(count, tuning.MOST_LEGENDRE))
    legendre = quantile((shares + 1) / 2), weights / 2
    scores, weights = np.polynomial.hermite_e.hermegauss(min(count, tuning.most_hermite(asked=asked)))
    hermite = quantile(ndtr(scores)), weights / weights.sum()

    def miss(rule: tuple[Floats, Floats]) -> float:
        standard = (rule[0] - fine.mean()) / fine.std()
        return float(abs(rule[1] @ standard) + abs(rule[1] @ standard**2 - 1))

    bounded = np.isfinite(quantile(np.array([0.0, 1.0]))).all()
    return min(legendre, hermite, key=miss) if bounded else hermite


def _mirrored_sobol(dimensions: int, count: int) -> Floats:
    """Each coordinate takes the middle of each of `count` equal intervals once."""
    from scipy.stats import qmc

    half = count // 2
    drawn = qmc.Sobol(dimensions, seed=0).random_base2(int(np.ceil(np.log2(half))))[:half]
    ranks = np.vstack([drawn, 1 - drawn]).argsort(axis=0, kind="stable").argsort(axis=0)
    return np.asarray((ranks + 0.5) / (2 * half))
