"""The public `Kernel`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from ..._base import checks
from ..._base.blas import SERIAL_BLAS
from ..._base.errors import InputError, InputTypeError, abridged, arg
from ..._base.kinds import is_frame
from ..._base.machine import require_memory
from ..._base.types import EPSILON, Floats, Integers, TableLike
from ..._factors.tables.table import Table, as_table, index_of
from ..labels import RowLabels
from .listing import Listing, matched, require_found

# The matrix is made and checked in tiles of so many sites.
TILE = 250
# Up to so many sites it is factorised, to show that it is a covariance. Beyond that, so many of them are.
MOST_CHECKED = 2000
# Entries may have been rounded by so much of their sites' deviations, as in a file or in single precision.
ROUNDING = 1e-6
# Squares and inverses of variances this far from 1 still fit in a double.
VARIANCE_RANGE = 1e60


class SiteList(Listing):
    """The sites as they were given, or else their labels or numbers. `points` are their coordinates."""

    points: Floats | None = None
    coordinates: tuple[str, ...] = ()

    def take(self, indices: Integers) -> Any:
        return self.given[indices] if getattr(self.given, "ndim", None) == 1 else super().take(indices)

    def _matched(self, runs: Any, name: str) -> Integers:
        """By any index and the columns that both have, or else by those alone."""
        if not self._are_rows(self.given):
            if not is_frame(runs) or site_column(self.given) not in (table := Table(runs, name)).names:
                raise InputTypeError(
                    f"The Kernel has no table of sites, so give {arg(name)} as their indices."
                )
            return self.row_labels.places(table.values(site_column(self.given)).tolist(), name)
        ours = Table(self.given, "sites")
        theirs = Table(runs, name, ours.names)
        if not (shared := [column for column in ours.names if column in theirs.names]):
            raise InputError(f"{arg(name)} needs the sites' columns, {checks.some_of(ours.names)}.")
        keys = []
        for table in (ours, theirs):
            cells = (map(_comparable, table.values(column).tolist()) for column in shared)
            rows = list(zip(*cells, strict=True))
            labels = range(table.size) if table.index is None else table.index
            keys.append([list(zip(rows, labels, strict=True)), rows])
        return require_found(matched(*keys), arg(name), theirs.row, "Add it to the sites.")


def site_column(sites: Any) -> str:
    """What a run sheet calls the sites' labels or numbers."""
    return str(getattr(sites, "name", None) or "site")


def _comparable(cell: Any) -> Any:
    """A file keeps a number to fewer digits."""
    return f"{cell:.13g}" if isinstance(cell, float | int) and abs(cell) < 1e13 else str(cell)


class Kernel:
    """Sites whose readings have a known covariance C, as in kriging or a Gaussian process.

    For the chosen sites S, criterion "D" has the value det(C_SS + noise I)^(−1/k), and so finds the readings
    of most entropy. "I" is the mean variance that they leave at the sites. "MI" has the value exp(−m / k),
    for the mutual information m between their readings and those of all the other sites.

    Args:
        covariance: An n x n matrix; or a function that gives the covariances between two arrays of sites, as
            scikit-learn's kernels do. A matrix of doubles is read in place, and must not be changed.
        noise: The variance of each reading's own error.
        sites: A table or an array with a row for each site, which `design.runs` then has. A function needs
            it, and is given its numeric columns.
        keep: Numeric columns of `sites` that are no coordinates, such as an id or a cost.
    """

    def __init__(
        self,
        covariance: ArrayLike | Callable[..., ArrayLike],
        noise: float = 0,
        sites: TableLike | None = None,
        *,
        keep: str | list[str] | tuple[str, ...] = (),
    ) -> None:
        self.noise = checks.not_negative(noise, "noise")
        if callable(covariance) and sites is None:
            raise InputError(f"A covariance that is a function needs {arg('sites')}, with a row for each.")
        listing = None if sites is None else _read_sites(sites, checks.column_names(keep, "keep"))
        if listing is None and checks.column_names(keep, "keep"):
            raise InputError(f"keep names columns of {arg('sites')}, and there are none. Leave it out.")
        with SERIAL_BLAS.held():
            if callable(covariance):
                assert listing is not None
                matrix = _computed(covariance, listing)
            else:
                matrix = _lined_up(covariance, listing)
            self._covariance = _checked(matrix, self.noise)
        labels = index_of(covariance)
        numbered = labels is None or labels.dtype.kind in "iu"
        self._sites = listing or SiteList(np.arange(len(matrix)) if numbered else labels, len(matrix))
        if listing is None and labels is not None:
            self._sites.row_labels = RowLabels(labels, len(matrix))

    def __repr__(self) -> str:
        return f"Kernel({self._sites.size:,} sites, noise {self.noise:g})"


def _read_sites(given: Any, keep: list[str]) -> SiteList:
    sites = checks.in_memory(as_table(given, "sites"), "sites")
    sites = sites.to_frame() if hasattr(type(sites), "to_frame") else sites
    sites = sites if is_frame(sites) else checks.real_array(sites, "sites")
    sites = sites.reshape(-1, 1) if not is_frame(sites) and sites.ndim == 1 else sites
    table = Table(sites, "sites")
    for name in keep:
        table.require(name, "keep")
    listing = SiteList(sites, table.size)
    listing.coordinates = tuple(n for n in table.names if n not in keep and table.typed_as_numbers(n))
    if listing.coordinates:
        listing.points = np.column_stack([table.values(name).astype(float) for name in listing.coordinates])
    return listing


def _computed(function: Callable[..., Any], sites: SiteList) -> Floats:
    """Each tile once. One on the diagonal is asked for as two arrays too, so scikit-learn's white noise,
    which only a single array shows, is added from its `diag`."""
    if (points := sites.points) is None or not sites.size:
        raise InputError(f"{arg('sites')} has no rows, or no numeric column to give to the covariance.")
    checks.refuse_not_finite(checks.first_not_finite(points), "sites", sites.coordinates)
    require_memory(8 * sites.size**2, f"The covariance of {sites.size:,} sites", "Use fewer sites")
    matrix = np.empty((sites.size, sites.size))
    for first in range(0, sites.size, TILE):
        some, rest = points[first : first + TILE], points[first:]
        try:
            tile = np.asarray(function(some, rest), dtype=np.float64)
        except (TypeError, ValueError, IndexError) as error:
            tile, fault = (
                np.zeros(0),
                f"raised {type(error).__name__}: {abridged(str(error), 200).rstrip('.')}",
            )
        else:
            fault = f"gave the shape {tile.shape} for {len(some)} and {len(rest)} sites"
        if tile.shape != (len(some), len(rest)):
            raise InputError(
                f"The function in {arg('covariance')} {fault}. It must take two arrays with a row for each "
                f"site and the columns {checks.some_of(sites.coordinates)}, and give a matrix."
            )
        matrix[first:, first : first + TILE] = tile.T
        matrix[first : first + TILE, first:] = tile
    if callable(diagonal := getattr(function, "diag", None)):
        np.fill_diagonal(matrix, diagonal(points))
    return matrix


def _lined_up(covariance: Any, sites: SiteList | None) -> Any:
    """A pandas frame's labels decide its order, if they are more than its rows' numbers."""
    labels = index_of(covariance)
    if labels is not None and len(labels) == len(covariance.columns):
        across = covariance.columns
        if labels.is_unique and {*map(str, labels)} == {*map(str, across)}:
            covariance = covariance.iloc[:, across.map(str).get_indexer(labels.map(str))]
        numbers = list(range(len(labels)))
        labels = across if labels.tolist() == numbers else labels
        if sites and sites.size == len(labels) and labels.tolist() != numbers:
            order = _order_of(list(map(str, labels)), sites)
            covariance = covariance.iloc[order, order]
    matrix = checks.real_array(covariance, "covariance")
    size = sites.size if sites else len(np.atleast_1d(matrix))
    if matrix.shape != (size, size) or not size:
        wanted = f"{size:,} x {size:,}, as there are so many sites" if sites else "a square matrix"
        raise InputError(
            f"{arg('covariance')} must be {wanted}; got shape {matrix.shape}. For a table of past readings "
            "with a column for each site, pass numpy.cov(readings, rowvar=False)."
        )
    return matrix


def _order_of(labels: list[str], sites: SiteList) -> Integers:
    """Each site's place among labels that its index, or one of its columns, has too. Sites that have no names
    go by position."""
    table = Table(sites.given, "sites")
    options: list[Any] = [[] if table.index is None else table.index, *map(table.values, table.names)]
    named = max(([str(key) for key in keys] for keys in options), key=lambda keys: len({*keys} & {*labels}))
    if sorted(named) == sorted(labels):
        return matched([labels], [named])
    if {*named} & {*labels} and not all(label.isdigit() for label in labels):
        raise InputError(
            f"{arg('covariance')} has the labels {checks.some_of(sorted({*labels} - {*named}), 4)}, which no "
            "site has. Spell them as the sites do."
        )
    return np.arange(len(labels))


def _checked(given: Any, noise: float) -> Floats:
    """As symmetric doubles in C's order."""
    if given.dtype != np.float64:
        require_memory(8 * given.size, "The covariance in double precision", "Use fewer sites")
    matrix = np.ascontiguousarray(given.T if given.flags.f_contiguous else given, dtype=np.float64)
    variances, size = matrix.diagonal(), len(matrix)
    for site in np.flatnonzero(~((variances >= 0) & (variances < np.inf)))[:1]:
        raise InputError(f"{arg('covariance')} gives site {site} the variance {variances[site]}. Correct it.")
    if not 1 / VARIANCE_RANGE < variances.max() <= variances.max() + noise < VARIANCE_RANGE:
        raise InputError(
            f"The largest variance in {arg('covariance')} is {variances.max():.3g}, and the noise is "
            f"{noise:.3g}. Rescale the readings, so that the variances lie near 1."
        )
    deviations, rounded = np.sqrt(variances), False
    for top in range(0, size, TILE):
        for left in range(top, size, TILE):
            down, across = slice(top, top + TILE), slice(left, left + TILE)
            tile, mirror = matrix[down, across], matrix[across, down].T
            most = np.outer(deviations[down] * (1 + ROUNDING), deviations[across])
            if (np.abs(tile) <= most).all() and (tile == mirror).all():
                continue
            rounded = True
            with np.errstate(invalid="ignore"):
                sound = (np.abs(tile) <= most) & (np.abs(tile - mirror) <= ROUNDING * most)
            for row, column in np.argwhere(~sound)[:1].tolist():
                raise InputError(
                    f"{arg('covariance')} has {tile[row, column]:.6g} and {mirror[row, column]:.6g} between "
                    f"sites {top + row} and {left + column}. It must be finite and symmetric, with no "
                    "correlation beyond 1."
                )
    if rounded:
        matrix = (matrix + matrix.T) / 2
    some = np.unique(np.linspace(0, size - 1, MOST_CHECKED).astype(np.int64))
    part = matrix.copy() if len(some) == size else matrix[np.ix_(some, some)]
    part.flat[:: len(part) + 1] += noise + (ROUNDING + size * EPSILON) * (
        variances[some] + EPSILON * variances.max()
    )
    if lapack.dpotrf(part.T, overwrite_a=True, clean=False, lower=True)[1]:
        raise InputError(
            f"{arg('covariance')} is not positive semidefinite, so no readings can have it. If its entries "
            f"were rounded, give a little more {arg('noise')}."
        )
    return matrix
