"""Rows that are chosen together, as one run: `bundle`, or an array of bundles."""

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.cached import cached_property
from .._base.errors import InputError, arg, either
from .._base.kinds import is_dask_array, is_pandas
from .._base.types import Floats, Integers
from .candidates import Candidates
from .labels import RowLabels
from .pool.bundle_pool import grouped


def unbundled(source: Any, name: str) -> tuple[Any, Integers | None]:
    """An n x r x d array, or a list of n tables, as one table and the bundles' sizes. Anything else has
    none."""
    if getattr(source, "ndim", None) == 3:
        array: Any = source if is_dask_array(source) else checks.real_array(source, name)
        size, depth, width = array.shape
        if np.isnan(size) or not (size or name == "existing") * depth * width:
            raise InputError(f"{name} must have some bundles, rows and columns; got shape {array.shape}.")
        table = array.rechunk({1: -1, 2: -1}) if is_dask_array(array) else array
        return _finite(table.reshape(size * depth, width), np.full(size, depth), name)
    if not (isinstance(source, list | tuple) and source and _is_bare_table(source[0])):
        return source, None
    tables = [checks.table(table, f"{name}[{place}]") for place, table in enumerate(source)]
    for place in (place for place, table in enumerate(tables) if table.shape[1] != tables[0].shape[1]):
        raise InputError(f"Bundle {place} of {name} has other columns than the first. Give each the same.")
    return _finite(np.vstack(tables), np.array(list(map(len, tables))), name)


def _finite(table: Any, sizes: Integers, name: str) -> tuple[Any, Integers]:
    """Later checks would name a row of the joined table, which the caller has never seen."""
    if len(sizes) and not is_dask_array(table) and (found := checks.first_not_finite(table)):
        row, column, value = found
        bundle = int(np.searchsorted(np.cumsum(sizes), row, side="right"))
        raise InputError(
            f"{name} has {value} in bundle {bundle}, row {row - sizes[:bundle].sum()}, column {column} "
            "(counting from 0). Fill it in; or for bundles of different sizes, pass a list of arrays."
        )
    return table, sizes


def _is_bare_table(entry: Any) -> bool:
    if isinstance(entry, list | tuple):
        return bool(entry) and isinstance(entry[0], list | tuple | np.ndarray)
    return isinstance(entry, np.ndarray) and entry.ndim == 2


def in_order_met(values: Any, size: int, name: str) -> tuple[tuple[Hashable, ...], Integers]:
    """The different labels in the order in which they first appear, and each row's place among them."""
    labels, groups = checks.grouped(values, size, name)
    order = np.argsort(np.unique(groups, return_index=True)[1])
    return tuple(labels[group] for group in order.tolist()), np.argsort(order)[groups]


class Bundles:
    """The candidates' rows in bundles, with their `labels`. Each row is in the one that `owners` gives.

    The rules read it in place of the candidates. `name` is the column of the labels, if they have one, and
    `source` the caller's array of bundles, if they came as one.
    """

    def __init__(self, candidates: Candidates, bundle: Any, source: Any, sizes: Integers | None) -> None:
        self._candidates, self.name = candidates, bundle if isinstance(bundle, str) else None
        self.source = None if sizes is None else source
        self.labels: tuple[Hashable, ...]
        if sizes is not None:
            self.labels, self.owners = tuple(range(len(sizes))), np.repeat(np.arange(len(sizes)), sizes)
        else:
            names = candidates.table.names if candidates.table else ()
            short = isinstance(bundle, list | tuple) and 0 < len(bundle) < candidates.pool.size
            if short and str(bundle[0]) in names:
                raise InputError("bundle is one column's name, and not a list. Join several into one column.")
            values = candidates.column(bundle, "bundle") if self.name or callable(bundle) else bundle
            values = candidates.row_labels.align(values, "bundle")
            self.labels, self.owners = in_order_met(values, candidates.pool.size, "The rows of bundle")
        self.pool = grouped(candidates.pool, self.owners)
        self.row_labels = BundleLabels(self, candidates.row_labels)

    @classmethod
    def of(cls, candidates: Candidates, bundle: Any, source: Any, sizes: Integers | None) -> "Bundles | None":
        if bundle is not None and sizes is not None:
            raise InputError("The candidates are an array of bundles already. Leave bundle out.")
        return None if bundle is None and sizes is None else cls(candidates, bundle, source, sizes)

    def among(self, candidates: Candidates) -> "Bundles":
        """Of the same candidates with other rows."""
        other = copy.copy(self)
        other.pool = grouped(candidates.pool, self.owners)
        return other

    @cached_property
    def _sorted(self) -> tuple[Integers, Integers]:
        return np.argsort(self.owners, kind="stable"), np.cumsum(np.r_[0, np.bincount(self.owners)])

    def members(self, bundle: int) -> Integers:
        """The places of its rows."""
        order, starts = self._sorted
        return order[starts[bundle] : starts[bundle + 1]].copy()

    def shaped(self, table: Any, members: tuple[Integers, ...]) -> Any:
        """Rows of some bundles in turn, as the candidates were given."""
        if self.source is None:
            return table
        if hasattr(self.source, "ndim"):
            return np.reshape(table, (len(members), *self.source.shape[1:]))
        return np.split(np.asarray(table), np.cumsum(list(map(len, members))))[:-1]

    def column(self, name: Any, user: str) -> Any:
        if callable(name) and self.source is not None:
            return Candidates.computed(name, self.source, user)
        return self._candidates.column(name, user)

    def costs(self, by_row: Floats, per: str | None, name: str) -> tuple[Floats, str]:
        """Each bundle's, and how they were counted."""
        firsts = by_row[np.unique(self.owners, return_index=True)[1]]
        differ = np.flatnonzero(by_row != firsts[self.owners])
        if per is None and firsts[0] and not np.ptp(by_row):
            raise InputError(
                f"Every row has the cost {firsts[0]:.10g} in {name}, which could be a row's or a whole "
                f"bundle's. To add up a bundle's rows, pass {_per('row')}; to count each bundle once, pass "
                f"{_per('bundle')}."
            )
        for row in differ[:1] if per == "bundle" else ():
            raise InputError(
                f"The rows of bundle {self.labels[self.owners[row]]!r} differ in their cost in {name}. Give "
                f"each the whole bundle's; or to add them up, pass {_per('row')}."
            )
        if per == "row" or len(differ):
            return np.bincount(self.owners, by_row).astype(float), "a bundle costs the sum over its rows"
        return firsts, "a bundle's cost counts once, and not for each row"


def _per(unit: str) -> str:
    return either(f"per={unit!r} to the Budget", arg("budget", f"COLUMN/{unit}=LIMIT"))


class BundleLabels(RowLabels):
    """What is said of each candidate is said of a bundle: once, or alike in each of its rows."""

    def __init__(self, bundles: Bundles, rows: RowLabels) -> None:
        index = None
        if bundles.source is None:
            import pandas as pd

            index = pd.Index(list(bundles.labels), name=bundles.name, tupleize_cols=False)
        super().__init__(index, len(bundles.labels))
        self._bundles, self._rows = bundles, rows

    def align(self, given: Any, name: str) -> Any:
        values, by_row = self.as_given(given, name)
        return self.per_bundle(values, name) if by_row else values

    def as_given(self, given: Any, name: str) -> tuple[Any, bool]:
        """In the order of the bundles or of the rows, and whether it is the rows'."""
        given, rows = checks.in_memory(given, name), self._rows.size
        if isinstance(given, Mapping) or (is_pandas(given, "Series") and self._is_by_bundle(given)):
            return super().align(given, name), False
        given = self._rows.align(given, name)
        if isinstance(given, str) or not getattr(given, "ndim", hasattr(given, "__len__")):
            return given, False
        if len(given) not in (self.size, rows):
            raise InputError(
                f"There are {len(given):,} entries in {name}. Give one for each of the {self.size:,} "
                f"bundles, or for each of the {rows:,} rows."
            )
        return given, len(given) != self.size

    def places(self, given: Any, name: str) -> Integers:
        """Plain numbers count the bundles. An array of them may be a design's `indices`, and is not
        doubted."""
        numbered = self._index is not None and self._index.dtype.kind in "iu"
        numbers = np.atleast_1d(given if numbered and isinstance(given, list | tuple | range | int) else [])
        if numbers.dtype.kind not in "iu" or not np.isin(numbers, self._index).all():
            return super().places(given, name)
        cure = "To go by the labels, pass pandas.Index([...])."
        if not 0 <= numbers.min() <= numbers.max() < self.size:
            raise InputError(f"The numbers in {name} count the bundles, from 0 to {self.size - 1}. {cure}")
        if (meant := self._index[numbers].tolist()) != numbers.tolist():
            raise InputError(
                f"The numbers in {name} could be the bundles' labels, or count from 0 to those labelled "
                f"{checks.some_of(meant, 6)}. {cure} To count, pass numpy.array([...])."
            )
        return super().places(given, name)

    def _is_by_bundle(self, series: Any) -> bool:
        named = self._bundles.name is not None and series.index.name == self._bundles.name
        return bool(series.index.is_unique and (named or len(series) < self._rows.size))

    def per_bundle(self, given: Any, name: str) -> Any:
        values = (
            np.fromiter(given, object, len(given)) if isinstance(given, list | tuple) else np.asarray(given)
        )
        owners, kinds = self._bundles.owners, checks.distinct(values.ravel(), name)[1]
        firsts = np.unique(owners, return_index=True)[1]
        for row in np.flatnonzero(kinds != kinds[firsts][owners])[:1] if values.ndim == 1 else ():
            first, other = values[[firsts[owners[row]], row]].tolist()
            raise InputError(
                f"The rows of bundle {self._bundles.labels[owners[row]]!r} have both {first!r:.40} and "
                f"{other!r:.40} for {name}. A bundle is one run, so give all its rows the same."
            )
        return values[firsts].tolist() if values.dtype == object else values[firsts]
