"""A model on a region, as sums of products of functions of one factor each.

In that form the core can work out a row without Python, and a proof can see that the model is a polynomial.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg

from ..._base.types import Floats, Integers, Mask
from ..._factors.regions.axis import Axis
from ..._factors.regions.region import Region
from .. import tuning

# A product of univariate functions, by their sorted places; and the products of which a function is a linear
# combination.
Product: TypeAlias = tuple[int, ...]
Support: TypeAlias = frozenset[Product]
CONSTANT: Support = frozenset([()])

# A fit that misses by more than this share of a column is not the model. Its basis has lost a direction if a
# pivot is below the same share.
MISFIT = 1e-9


class Univariate(NamedTuple):
    """A function of one factor, as in the core's `Univariate`. An empty table is the coded setting."""

    factor: int
    table: Floats
    by_level: bool

    def values(self, axis: Axis, settings: Floats) -> Floats:
        if self.by_level:
            return self.table[axis.places(settings)]
        shares = (settings - axis.low) / axis.width
        if not len(self.table):
            return 2 * shares - 1
        return np.interp(shares, np.linspace(0, 1, len(self.table)), self.table)


@dataclass(frozen=True)
class ProductBasis:
    """The model's row is `map` @ the basis functions, each of which is a product of univariate functions.

    `products` has a row of their places for each, in which the place after the last stands for 1. `map` is
    None for the identity, and is `unique` if the basis is independent on the box of the factors' ranges.
    """

    axes: tuple[Axis, ...]
    univariates: tuple[Univariate, ...]
    products: Integers
    map: Floats | None = None
    unique: bool = True

    def values(self, points: Floats, factors: Integers | None = None) -> Floats:
        """A column for each basis function, with only its parts in these `factors` if any are given."""
        values = np.ones((len(self.univariates) + 1, len(points)))
        for place, univariate in enumerate(self.univariates):
            if factors is None or univariate.factor in factors:
                values[place] = univariate.values(self.axes[univariate.factor], points[:, univariate.factor])
        functions = values[self.products[:, 0]]
        for places in self.products.T[1:]:
            functions *= values[places]
        return np.asarray(functions.T)

    def counts(self, wanted: Callable[[Univariate], bool]) -> Integers:
        """For each basis function and factor, how many such univariate functions of that factor it has."""
        owners = np.zeros((len(self.univariates) + 1, len(self.axes)), dtype=np.int64)
        for place, univariate in enumerate(self.univariates):
            owners[place, univariate.factor] = wanted(univariate)
        return np.asarray(owners[self.products].sum(axis=1))

    @property
    def touches(self) -> Mask:
        """The factors that each basis function depends on."""
        return self.counts(lambda univariate: True) > 0

    @property
    def powers(self) -> Integers:
        """The power of each factor's coded setting in each basis function."""
        return self.counts(lambda univariate: not len(univariate.table))

    @property
    def tabled(self) -> Integers:
        """The factors in which the model is no polynomial."""
        factors = [function.factor for function in self.univariates if len(function.table)]
        return np.unique(np.array(factors, dtype=np.int64))

    @property
    def steep(self) -> bool:
        """Whether some function bends too sharply for its table, as a logarithm over many decades does."""
        tables = [one.table for one in self.univariates if len(one.table) and not one.by_level]
        return any(np.abs(np.diff(table, 2)).max() > tuning.STEEP_BEND for table in tables)

    @property
    def contrasts_only(self) -> bool:
        """Whether the only tables are categories' contrasts."""
        tables = [(self.axes[factor], table) for factor, table, _ in self.univariates if len(table)]
        return all(
            not axis.ordered and (helmert(axis.count) == table).all(axis=1).any() for axis, table in tables
        )

    @property
    def grid_levels(self) -> Integers:
        """How many evenly spaced settings of each factor a search should try at least."""
        counts = np.maximum(self.powers.max(axis=0), 1) + 1
        counts[self.tabled] = np.maximum(counts[self.tabled], tuning.LEAST_TABLED_LEVELS)
        return np.asarray(counts)


class Univariates:
    """The univariate functions that a model's terms have asked for so far."""

    def __init__(self, region: Region) -> None:
        self.region, self.axes = region, region.axes
        self._functions: list[Univariate] = []
        self._known: dict[object, list[int]] = {}

    def coded(self, factor: int) -> list[int]:
        """The setting scaled to [-1, 1], or a category's contrasts. A constant has none."""
        axis = self.axes[factor]
        if not axis.ordered:
            return self.contrasts(factor)
        return self._added(factor, [Univariate(factor, np.zeros(0), by_level=False)] * bool(axis.width))

    def contrasts(self, factor: int) -> list[int]:
        rows = helmert(self.axes[factor].count)
        return self._added((factor, "contrasts"), [Univariate(factor, row, by_level=True) for row in rows])

    def setting(self, factor: int) -> Support:
        """The support of the setting in the user's own units."""
        centred = self.axes[factor].low == -self.axes[factor].high
        return frozenset((place,) for place in self.coded(factor)) | (frozenset() if centred else CONSTANT)

    def nodes(self, factor: int) -> Floats:
        """The settings at which a function of this factor is tabulated."""
        axis = self.axes[factor]
        if self._by_level(axis):
            return axis.levels(np.arange(axis.count))
        return np.linspace(axis.low, axis.high, tuning.TABLE_NODES)

    def tabulated(self, factor: int, key: str, columns: Floats) -> list[int]:
        """The places of functions with these values at the nodes. Each is centred and scaled."""
        varying = columns[:, np.ptp(columns, axis=0) > 0]
        tables = (varying - varying.mean(axis=0)) / np.ptp(varying, axis=0) * 2
        by_level = self._by_level(self.axes[factor])
        return self._added(key, [Univariate(factor, np.ascontiguousarray(row), by_level) for row in tables.T])

    def product_basis(self, products: Sequence[Product]) -> ProductBasis:
        """The basis of these products, each of which is one of the model's terms."""
        depth = max(2, *map(len, products))
        padded = [(*places, *[len(self._functions)] * (depth - len(places))) for places in products]
        return ProductBasis(self.axes, tuple(self._functions), np.array(padded, dtype=np.int64))

    def fitted(self, supports: Iterable[Support], rows: Callable[[Floats], Floats]) -> ProductBasis | None:
        """The basis for terms with these supports. Its map is fitted to the model's `rows` at some points."""
        products = sorted(CONSTANT.union(*supports), key=lambda places: (len(places), places))
        if len(products) > tuning.MOST_BASIS_FUNCTIONS:
            return None
        bare, rng = self.product_basis(products), np.random.default_rng(0)
        count = tuning.fitting_points(len(products))
        if all(axis.continuous for axis in self.axes):
            count = min(count, len(products) + tuning.SPARE_FITTING_POINTS)
        nodes = map(self.nodes, range(len(self.axes)))
        points = np.column_stack([rng.permutation(np.resize(rng.permutation(some), count)) for some in nodes])
        basis, wanted = bare.values(points), rows(points)
        if not np.isfinite(wanted).all():
            return None
        found, _, rank, _ = scipy.linalg.lstsq(
            basis, wanted, MISFIT, check_finite=False, lapack_driver="gelsy"
        )
        sizes = np.abs(wanted).max(axis=0)
        if (np.abs(basis @ found - wanted) > MISFIT * sizes).any():
            return None
        # Only the constant, which comes first, may be left out.
        used = np.full(len(products), True)
        used[0] = len(products) == 1 or (np.abs(found[0]) > 1e-14 * sizes).any()
        return ProductBasis(
            self.axes, bare.univariates, bare.products[used], found[used].T, rank == len(products)
        )

    @staticmethod
    def _by_level(axis: Axis) -> bool:
        return bool(len(axis.uneven)) or 0 < axis.count <= tuning.TABLE_NODES

    def _added(self, key: object, univariates: list[Univariate]) -> list[int]:
        if key not in self._known:
            self._known[key] = list(range(len(self._functions), len(self._functions) + len(univariates)))
            self._functions += univariates
        return self._known[key]


def helmert(levels: int) -> Floats:
    """Helmert's contrasts, each of mean square 1. Row j sets level j + 1 against those before it."""
    return np.asarray(-np.sqrt(levels) * scipy.linalg.helmert(levels))


def either(univariates: Iterable[int]) -> Support:
    """The support of any combination of these univariate functions and a constant."""
    return CONSTANT | {(place,) for place in univariates}


def times(*supports: Support) -> Support:
    """The support of a product of functions."""
    result = CONSTANT
    for support in supports:
        if len(result) * len(support) > 100 * tuning.MOST_BASIS_FUNCTIONS:
            raise OverflowError
        result = frozenset(tuple(sorted(left + right)) for left in result for right in support)
    return result
