"""The public `Kernel`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.blas import SERIAL_BLAS
from ..._base.errors import InputError, arg
from ..._base.kinds import is_frame
from ..._base.types import TableLike
from ..._factors.tables.table import column_labels, index_of
from . import covariances
from .sites import SiteList


class Kernel:
    """Sites whose readings have a known covariance C, as in kriging or a Gaussian process.

    For the chosen sites S, criterion "D" has the value det(C_SS + noise I)^(−1/k), and so finds the readings
    of most entropy. "I" is the mean variance that they leave at the sites. "MI" has the value exp(−m / k),
    for the mutual information m between their readings and those of all the other sites.

    Args:
        covariance: An n x n matrix; or a function that gives the covariances between two arrays of sites, as
            scikit-learn's kernels do. A matrix of doubles is read in place, and must not be changed.
        noise: The variance of each reading's own error. White noise within `covariance` counts as part of
            what is to be predicted.
        sites: A table or an array with a row for each site, which `design.runs` then has. A function needs
            it, and is given its numeric columns, but for an id.
        keep: Further columns of `sites` that are no coordinates, such as a cost.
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
        kept, self._computed = checks.column_names(keep, "keep"), callable(covariance)
        if sites is None and kept:
            raise InputError(f"keep names columns of {arg('sites')}, and there are none. Leave it out.")
        with SERIAL_BLAS.held():
            if callable(covariance):
                self._sites = SiteList.of_table(sites, kept)
                matrix = covariances.computed(covariance, self._sites)
            else:
                matrix, self._sites = _lined_up(
                    covariance, None if sites is None else SiteList.of_table(sites, kept)
                )
            self._covariance = covariances.checked(matrix, self.noise)

    def __repr__(self) -> str:
        return f"Kernel({self._sites.size:,} sites, noise {self.noise:g})"


def _lined_up(covariance: Any, sites: SiteList | None) -> tuple[Any, SiteList]:
    """A frame's labels decide its order, if they are more than its rows' numbers."""
    matrix, labels = checks.real_array(covariance, "covariance"), None
    size = sites.size if sites else len(np.atleast_1d(matrix))
    if matrix.shape != (size, size) or not size:
        wanted = f"{size:,} x {size:,}, as there are so many sites" if sites else "a square matrix"
        raise InputError(
            f"The covariance must be {wanted}; got shape {matrix.shape}. For a table of past readings with a "
            "column for each site, pass numpy.cov(readings, rowvar=False)."
        )
    if is_frame(covariance):
        import pandas as pd

        across, labels = pd.Index(column_labels(covariance)), index_of(covariance)
        if labels is not None and labels.is_unique and {*map(str, labels)} == {*map(str, across)}:
            matrix = matrix[:, across.map(str).get_indexer(labels.map(str))]
        labels = across if labels is None or labels.tolist() == list(range(size)) else labels
        labels = None if labels.tolist() == list(range(size)) else labels
    if sites is None or labels is None:
        return matrix, sites or SiteList.of_labels(labels, size)
    order = sites.order_among(labels.tolist())
    return matrix[np.ix_(order, order)], sites
