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
    """A function of one factor, as `Univariate` in the core describes it. An empty table is the coded
    setting."""

    factor: int
    table: Floats
    by_level: bool

    def values(self, axis: Axis, settings: Floats) -> Floats:
        if self.by_level:
            return self.table[axis.places(settings)]
        shares = (settings - axis.low) / axis.width
        return (
            np.interp(shares, np.linspace(0, 1, len(self.table)), self.table)
            if len(self.table)
            else 2 * shares - 1
        )


@dataclass(frozen=True)
class ProductBasis:
    """The model's row is `map` @ elements, where each element is a product of univariate functions.

    A row of `products` has an element's univariate functions, in which the place after the last stands for 1.
    `map` is None for the identity, and is `unique` if the elements are independent on the box of the factors'
    ranges.
    """

    axes: tuple[Axis, ...]
    univariates: tuple[Univariate, ...]
    products: Integers
    map: Floats | None = None
    unique: bool = True

    def elements(self, points: Floats, factors: Integers | None = None) -> Floats:
        """With only the univariate functions of these `factors`, if any are given."""
        values = np.ones((len(self.univariates) + 1, len(points)))
        for place, univariate in enumerate(self.univariates):
            if factors is None or univariate.factor in factors:
                values[place] = univariate.values(self.axes[univariate.factor], points[:, univariate.factor])
        elements = values[self.products[:, 0]]
        for places in self.products.T[1:]:
            elements *= values[places]
        return np.asarray(elements.T)

    def counts(self, wanted: Callable[[Univariate], bool]) -> Integers:
        """For each element and factor, how many such univariate functions of that factor it has."""
        owners = np.zeros((len(self.univariates) + 1, len(self.axes)), dtype=np.int64)
        for place, univariate in enumerate(self.univariates):
            owners[place, univariate.factor] = wanted(univariate)
        return np.asarray(owners[self.products].sum(axis=1))

    @property
    def touches(self) -> Mask:
        """The factors that each element depends on."""
        return self.counts(lambda univariate: True) > 0

    @property
    def powers(self) -> Integers:
        """Of each factor's coded setting, in each element."""
        return self.counts(lambda univariate: not len(univariate.table))

    @property
    def tabled(self) -> Integers:
        """The factors in which the model is no polynomial."""
        return np.unique(
            np.array(
                [univariate.factor for univariate in self.univariates if len(univariate.table)],
                dtype=np.int64,
            )
        )

    @property
    def steep(self) -> bool:
        """Whether some function bends too sharply for its table, as a logarithm over many decades does."""
        tables = [
            function.table for function in self.univariates if len(function.table) and not function.by_level
        ]
        return any(np.abs(np.diff(table, 2)).max() > tuning.STEEP_BEND for table in tables)

    @property
    def contrasts_only(self) -> bool:
        """Whether the only tables are categories' contrasts."""
        tables = [
            (self.axes[function.factor], function.table)
            for function in self.univariates
            if len(function.table)
        ]
        return all(
            not axis.ordered and (helmert(axis.count) == table).all(axis=1).any() for axis, table in tables
        )

    @property
    def grid_levels(self) -> Integers:
        """How many evenly spaced settings of each factor a search should try at least."""
        grid_levels = np.maximum(self.powers.max(axis=0), 1) + 1
        grid_levels[self.tabled] = np.maximum(grid_levels[self.tabled], tuning.TABLED_MARKS)
        return np.asarray(grid_levels)


class Univariates:
    """The univariate functions that a model's terms have asked for so far."""

    def __init__(self, region: Region) -> None:
        self.axes = region.axes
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
        """Of the setting in the user's own units."""
        centred = self.axes[factor].low == -self.axes[factor].high
        return frozenset((place,) for place in self.coded(factor)) | (frozenset() if centred else CONSTANT)

    def nodes(self, factor: int) -> Floats:
        """The settings at which a function of this factor is tabulated."""
        axis = self.axes[factor]
        if self._by_level(axis):
            return axis.levels(np.arange(axis.count))
        return np.linspace(axis.low, axis.high, tuning.TABLE_NODES)

    def tabulated(self, factor: int, key: str, columns: Floats) -> list[int]:
        """For functions with these values at the nodes. Each is centred and scaled."""
        varying = columns[:, np.ptp(columns, axis=0) > 0]
        tables = (varying - varying.mean(axis=0)) / np.ptp(varying, axis=0) * 2
        by_level = self._by_level(self.axes[factor])
        return self._added(
            key, [Univariate(factor, np.ascontiguousarray(table), by_level) for table in tables.T]
        )

    def product_basis(self, products: Sequence[Product]) -> ProductBasis:
        """In which the elements are the model's own terms."""
        depth = max(2, *map(len, products))
        padded = [(*places, *[len(self._functions)] * (depth - len(places))) for places in products]
        return ProductBasis(self.axes, tuple(self._functions), np.array(padded, dtype=np.int64))

    def fitted(self, supports: Iterable[Support], rows: Callable[[Floats], Floats]) -> ProductBasis | None:
        """For a model whose terms have these supports. Its coefficients are found from its `rows` at some
        points."""
        products = sorted(CONSTANT.union(*supports), key=lambda places: (len(places), places))
        if len(products) > tuning.MOST_ELEMENTS:
            return None
        bare, rng = self.product_basis(products), np.random.default_rng(0)
        count = tuning.fitting_points(len(products))
        if all(axis.continuous for axis in self.axes):
            count = min(count, len(products) + tuning.SPARE_FITTING_POINTS)
        points = np.column_stack(
            [
                rng.permutation(np.resize(rng.permutation(self.nodes(factor)), count))
                for factor in range(len(self.axes))
            ]
        )
        elements, wanted = bare.elements(points), rows(points)
        if not np.isfinite(wanted).all():
            return None
        found, _, rank, _ = scipy.linalg.lstsq(
            elements, wanted, MISFIT, check_finite=False, lapack_driver="gelsy"
        )
        sizes = np.abs(wanted).max(axis=0)
        if (np.abs(elements @ found - wanted) > MISFIT * sizes).any():
            return None
        used = (
            (np.abs(found) > 1e-14 * sizes).any(axis=1)
            | (np.arange(len(products)) > 0)
            | (len(products) == 1)
        )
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
    """Of any combination of these univariate functions and a constant."""
    return CONSTANT | {(place,) for place in univariates}


def times(*supports: Support) -> Support:
    """Of a product of functions."""
    result = CONSTANT
    for support in supports:
        if len(result) * len(support) > 100 * tuning.MOST_ELEMENTS:
            raise OverflowError
        result = frozenset(tuple(sorted(left + right)) for left in result for right in support)
    return result
