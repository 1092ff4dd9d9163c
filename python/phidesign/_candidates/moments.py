"""The mean of u uᵀ over a region, for criterion I."""

import math
from collections.abc import Callable

import numpy as np

from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats, Integers
from .._factors.regions.cubature import cubature
from .._factors.regions.faces import faces
from .._factors.regions.listing import combinations_in
from .._factors.regions.region import Region
from .._models.linear.product_basis import ProductBasis
from .._models.tuning import TABLE_NODES
from . import tuning


def mean_factor(
    region: Region,
    basis: ProductBasis | None,
    rows: Callable[[Floats], Floats],
    sample: Callable[[], Floats],
    rank: int,
) -> Floats | None:
    """The triangular R for which RᵀR is that mean, or None if it falls short of this rank.

    It is taken over an even `sample` where nothing is exact. So it is in a very thin region, whose smallest
    directions the moments lose by squaring.
    """
    if basis is not None and not region.functions:
        factor = _from_moments(region, basis, sample)
        if Span.of(factor).rank >= rank:
            return factor
    points = sample()
    parts = [triangular_factor(rows(part)) for part in np.array_split(points, 1 + len(points) // 8192)]
    factor = triangular_factor(np.vstack(parts)) / math.sqrt(len(points))
    return factor if Span.of(factor).rank >= rank else None


def _from_moments(region: Region, basis: ProductBasis, sample: Callable[[], Floats]) -> Floats:
    # Groups of factors are independent, so the mean of a product of elements is a product over the groups.
    moments = np.ones((len(basis.products),) * 2)
    powers, tabled = basis.powers, basis.tabled
    for group in region.groups():
        rule = _exact_rule(
            region, group, int(powers[:, group].sum(axis=1).max()), np.intersect1d(group, tabled)
        )
        points, weights = rule or (sample(), np.full(len(sample()), 1 / len(sample())))
        in_group = np.zeros_like(moments)
        for first in range(0, len(points), 8192):
            elements = basis.values(points[first : first + 8192], group)
            in_group += elements.T * weights[first : first + 8192] @ elements
        moments *= in_group
    values, vectors = np.linalg.eigh(moments)
    root = (vectors * np.sqrt(values * (values > tuning.FAINTEST_MOMENT * values[-1]))).T
    return triangular_factor(root if basis.map is None else root @ basis.map.T)


def _exact_rule(
    region: Region, group: Integers, degree: int, tabled: Integers
) -> tuple[Floats, Floats] | None:
    """Points and weights for the group's factors, for products of two elements of this degree in them."""
    free, listed = group[region.continuous[group]], group[~region.continuous[group]]
    alone = len(group) == 1 and not region.normals[:, group].any()
    if alone and len(free):
        shares, weights = _on_an_interval(degree, tabled=bool(len(tabled)))
        return region.placed(group, region.axes[group[0]].at(shares)[:, None]), weights
    if not len(free) and (settings := combinations_in(region, group, tuning.MOST_AVERAGED)) is not None:
        return region.placed(group, settings), np.full(len(settings), 1 / len(settings))
    if not len(free) or np.isin(free, tabled).any() or degree > tuning.HIGHEST_CUBATURE:
        return None
    pieces = faces(region, listed, free, tuning.MOST_POLYTOPES)
    return None if pieces is None else cubature(pieces, 2 * degree)


def _on_an_interval(degree: int, *, tabled: bool) -> tuple[Floats, Floats]:
    """Gauss's rule; or Simpson's on the nodes of a table."""
    if tabled:
        weights = np.r_[1, np.resize([4, 2], TABLE_NODES - 2), 1]
        return np.linspace(0, 1, len(weights)), weights / weights.sum()
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    return (nodes + 1) / 2, weights / 2
