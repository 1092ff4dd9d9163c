"""Makes a kernel's matrix, and checks that it is a covariance."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh, lapack

from ..._base import checks
from ..._base.errors import InputError, abridged, arg, either
from ..._base.machine import require_memory
from ..._base.types import EPSILON, Floats
from .sites import SiteList

# The matrix is made and checked in tiles of so many sites.
TILE = 250
# Up to so many sites it is factorised, to show that it is a covariance. Beyond that, so many of them are.
MOST_CHECKED = 2000
# Entries may have been rounded by so much of their sites' deviations, as in a file or in single precision.
ROUNDING = 1e-6
# Squares and inverses of variances this far from 1 still fit in a double.
VARIANCE_RANGE = 1e60


def computed(function: Callable[..., Any], sites: SiteList) -> Floats:
    """Each tile once, between two arrays. scikit-learn's white noise shows only in its `diag`."""
    for name in sites.doubtful:
        raise InputError(
            f"Column {name!r} of the sites holds numbers as text. Make it numeric if it is a coordinate, or "
            f"else name it in {arg('keep')}."
        )
    if (points := sites.points) is None or not sites.size:
        raise InputError(f"{arg('sites')} has no rows, or no numeric column to give to the covariance.")
    checks.refuse_not_finite(checks.first_not_finite(points), "sites", sites.coordinates)
    require_memory(8 * sites.size**2, f"The covariance of {sites.size:,} sites", "Use fewer sites")
    matrix = np.empty((sites.size, sites.size))
    cure = (
        "It must take two arrays with a row for each site and the columns "
        f"{checks.some_of(sites.coordinates)}, and give a matrix."
    )
    for first in range(0, sites.size, TILE):
        some, rest = points[first : first + TILE], points[first:]
        try:
            tile = np.asarray(function(some, rest), dtype=np.float64)
        except (TypeError, ValueError, IndexError) as error:
            fault = f"{type(error).__name__}: {abridged(str(error), 200).rstrip('.')}"
            raise InputError(f"The function in {arg('covariance')} raised {fault}. {cure}") from error
        if tile.shape != (len(some), len(rest)):
            raise InputError(f"The function in {arg('covariance')} gave the shape {tile.shape}. {cure}")
        matrix[first:, first : first + TILE] = tile.T
        matrix[first : first + TILE, first:] = tile
    if callable(diagonal := getattr(function, "diag", None)):
        np.fill_diagonal(matrix, diagonal(points))
    return matrix


def checked(given: Any, noise: float) -> Floats:
    """As symmetric doubles in C's order. If rounding has left it just short of semidefinite, its diagonal is
    raised by as much, since every bound rests on that."""
    if given.dtype != np.float64:
        require_memory(8 * given.size, "The covariance in double precision", "Use fewer sites")
    matrix = np.ascontiguousarray(given.T if given.flags.f_contiguous else given, dtype=np.float64)
    variances, size = matrix.diagonal(), len(matrix)
    for site in np.flatnonzero(~((variances >= 0) & (variances < np.inf)))[:1]:
        raise InputError(f"The covariance gives site {site} the variance {variances[site]}. Correct it.")
    if not variances.any():
        raise InputError(
            "The covariance has only zeros on its diagonal. If it holds distances r, use exp(−r / range)."
        )
    if not 1 / VARIANCE_RANGE < variances.max() <= variances.max() + noise < VARIANCE_RANGE:
        raise InputError(
            f"The covariance's largest variance is {variances.max():.3g}, and the noise is {noise:.3g}. "
            "Rescale the readings, so that the variances lie near 1."
        )
    matrix = matrix if _is_symmetric(matrix) else (matrix + matrix.T) / 2
    some = np.unique(np.linspace(0, size - 1, MOST_CHECKED).astype(np.int64))
    scales = variances + EPSILON * variances.max()

    def part(share: float) -> Floats:
        rows = matrix.copy() if len(some) == size else matrix[np.ix_(some, some)]
        rows.flat[:: len(rows) + 1] += share * scales[some]
        return rows

    def passes(share: float) -> bool:
        return not lapack.dpotrf(part(share).T, overwrite_a=True, clean=False, lower=True)[1]

    if passes(4 * size * EPSILON):
        return matrix
    if passes(share := ROUNDING * max(1, math.sqrt(size) / 10)):
        matrix = matrix.copy()
        matrix.flat[:: size + 1] += share * scales
        return matrix
    lacking = -1.1 * eigvalsh(part(0), subset_by_index=[0, 0])[0] * math.sqrt(size / len(some))
    raise InputError(
        "The covariance is not positive semidefinite, so no readings can have it. If it was rounded, or "
        f"worked out pair by pair, add {lacking:.2g} to its diagonal"
        + either(", as in C + that * numpy.eye(len(C))")
        + "."
    )


def _is_symmetric(matrix: Floats) -> bool:
    """Exactly. It is refused unless it is so but for rounding, with no correlation beyond 1."""
    deviations, exact = np.sqrt(matrix.diagonal()), True
    for top in range(0, len(matrix), TILE):
        for left in range(top, len(matrix), TILE):
            down, across = slice(top, top + TILE), slice(left, left + TILE)
            tile, mirror = matrix[down, across], matrix[across, down].T
            most = np.outer(deviations[down] * (1 + ROUNDING), deviations[across])
            if (np.abs(tile) <= most).all() and (tile == mirror).all():
                continue
            exact = False
            with np.errstate(invalid="ignore"):
                alike = np.abs(tile - mirror) <= ROUNDING * most
            for place in map(tuple, np.argwhere(~alike | (np.abs(tile) > most))[:1]):
                fault = f"{tile[place]:.6g} and {mirror[place]:.6g}", "It must be finite and symmetric"
                if alike[place]:
                    fault = (
                        f"{tile[place]:.6g}",
                        (
                            f"Their variances allow at most {most[place]:.6g}. If it was worked out pair by "
                            "pair, use only the times at which every site has a reading"
                        ),
                    )
                raise InputError(
                    f"The covariance has {fault[0]} between sites {top + place[0]} and {left + place[1]}. "
                    f"{fault[1]}."
                )
    return exact
