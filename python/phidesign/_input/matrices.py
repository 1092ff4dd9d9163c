"""Checks `prior` and `target`."""

from typing import Any

import numpy as np

from .._base import checks, magnitudes
from .._base.errors import InputError, arg
from .._base.span import Span, above_rounding
from .._base.spectrum import correlation_spectrum, triangular_factor
from .._base.types import Floats
from .._candidates.candidates import Candidates

# A potential term's prior standard deviation when coded, in units of one run's.
POTENTIAL_SIZE = 0.25


def _finite(given: Any, name: str) -> Any:
    array = checks.real_array(given, name)
    for place in np.argwhere(~np.isfinite(np.atleast_1d(array)))[:1]:
        where = f" at {tuple(place.tolist())}" if array.ndim else ""
        raise InputError(f"{arg(name)} has {np.atleast_1d(array)[tuple(place)]}{where}. Give finite numbers.")
    return array


def prior_rows(prior: Any, candidates: Candidates) -> Floats:
    """Rows whose information is the prior: the caller's on the model's own terms, and then 1 / size² on each
    potential term."""
    rows, count = _own_rows(prior, candidates), candidates.potential
    if candidates.with_potential is None:
        return rows
    further = np.eye(count, candidates.pool.width, rows.shape[1]) / candidates.with_potential.potential.size
    return np.vstack([np.pad(rows, ((0, 0), (0, count))), further])


def _own_rows(prior: Any, candidates: Candidates) -> Floats:
    width = candidates.pool.width - candidates.potential
    if prior is None:
        return np.zeros((0, width))
    if isinstance(prior, bool | np.bool_):
        checks.not_negative(prior, "prior")
    given = _finite(candidates.own_labels.align(prior, "prior", square=True), "prior")
    if given.shape not in ((), (width,), (width, width)):
        raise InputError(
            f"{arg('prior')} must be a number, a diagonal of {width} numbers or a {width} x {width} matrix, "
            f"since the model has {width} terms{' of its own' * bool(candidates.potential)}; got "
            f"shape {given.shape}."
        )
    cure = (
        "It is a precision: the inverse of the coefficients' prior covariance, times the variance of one run."
    )
    if given.ndim == 2 and np.count_nonzero(given) == np.count_nonzero(given.diagonal() > 0):
        given = given.diagonal()
    if given.ndim < 2:
        if (given < 0).any():
            raise InputError(
                f"{arg('prior')} must be positive semidefinite, but it has the entry {given.min()}. {cure}"
            )
        rows = np.diag(np.sqrt(np.broadcast_to(given, width), dtype=np.float64))
        return rows[rows.diagonal() > 0]
    lengths, values, vectors = correlation_spectrum(given, "prior", cure)
    kept = above_rounding(values, float(np.finfo(given.dtype).eps))
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T * (lengths * (given.diagonal() > 0)))


def target_matrix(target: Any, candidates: Candidates) -> Floats | None:
    """K, with a column for each function of the coefficients. It need have no rows for potential terms."""
    if target is None:
        return None
    pool = candidates.pool
    names = np.atleast_1d(
        np.asarray(sorted(target, key=str) if isinstance(target, set) else target, dtype=object)
    )
    if len(names) and all(isinstance(name, str) for name in names):
        places = [place for name in names for place in candidates.term_labels.columns(name)]
        matrix = np.eye(pool.width)[:, places]
    else:
        aligned = candidates.term_labels.align(target, "target", square=False)
        matrix = np.array(_finite(aligned, "target"), dtype=np.float64)
        if candidates.potential and matrix.shape[:1] == (pool.width - candidates.potential,):
            matrix = np.concatenate([matrix, np.zeros((candidates.potential, *matrix.shape[1:]))])
        if matrix.ndim not in (1, 2) or len(matrix) != pool.width or not matrix.size:
            raise InputError(
                f"{arg('target')} must be a vector of {pool.width} numbers, a matrix with {pool.width} rows "
                f"or a list of term names; got shape {matrix.shape}. For terms by number, pass "
                f"numpy.eye({pool.width})[:, numbers]."
            )
        matrix = matrix.reshape(pool.width, -1)
    magnitudes.require_target(np.abs(matrix).max(axis=0))
    # A row of K has the units of its column of the pool.
    peaks = np.atleast_2d(pool.peaks).max(axis=0)
    units = np.where(peaks > 0, peaks, 1)
    if missing := len(Span.of(triangular_factor(matrix / units[:, None])).outside):
        count = matrix.shape[1]
        raise InputError(
            f"{arg('target')} has {count} functions of which only {count - missing} are independent, so "
            "their covariance is singular. Leave out any that is zero, repeated or a combination of the rest."
        )
    return matrix
