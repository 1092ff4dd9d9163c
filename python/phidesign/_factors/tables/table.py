"""A data frame of any kind, or an array, seen as named columns."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError, InputTypeError, arg, either
from ..._base.kinds import is_edge_view, is_frame, is_pandas, is_sparse
from ..._base.types import Integers

# The name of an index that holds the rows' numbers in their file.
FILE_ROW = "row of the file"
# The entry of a pandas frame's attrs that lists its declared factors. Filters and new columns leave it there.
DECLARED = "phidesign factors"


def is_result(source: Any) -> bool:
    """Whether it is a `Design`, which this folder cannot import."""
    return hasattr(type(source), "headline") and hasattr(source, "runs")


def categorical_cure(name: str) -> str:
    return either(f"give column {name!r} a categorical type", f"pass {arg('categorical', name)}")


def as_table(source: Any, name: str) -> Any:
    """Columns by name, in a mapping, a list of them or a structured array, become a pandas frame. A graph's
    view of its edges is a mapping too, and becomes a list of them."""
    if is_edge_view(source):
        return list(source.data())
    if is_result(source):
        raise InputError(f"{arg(name)} is a whole result. Pass its runs, as in design.runs.")
    records = isinstance(source, list) and source and all(isinstance(row, Mapping) for row in source)
    if not (
        records or isinstance(source, Mapping) or (isinstance(source, np.ndarray) and source.dtype.names)
    ):
        return source
    import pandas as pd

    try:
        return pd.DataFrame(dict(source) if isinstance(source, Mapping) else source)
    except ValueError as error:
        raise InputError(
            f"The columns of {arg(name)} must be lists of one length. If they are each factor's levels, pass "
            "phidesign.grid(name=levels, ...) for every combination."
        ) from error


def default_names(width: int) -> tuple[str, ...]:
    """x1, x2 and so on, for columns that have no names."""
    return tuple(f"x{place + 1}" for place in range(width))


def is_numbering(labels: Sequence[object]) -> bool:
    """Whether they only count, from 0 or 1, as x1, V1 or column_0 do where there were no names."""
    prefix = str(labels[0])[:-1] if len(labels) else ""
    counted = ([f"{prefix}{first + place}" for place in range(len(labels))] for first in (0, 1))
    return prefix in ("", "x", "X", "V", "column_", "f") and list(map(str, labels)) in counted


def index_of(source: Any) -> Any:
    """The labels of a pandas frame's rows, or None."""
    return source.index if is_frame(source) and hasattr(type(source), "index") else None


def declared_factors(source: Any) -> list[str]:
    """The columns that `grid` or `simplex` made."""
    return list(source.attrs.get(DECLARED, ())) if is_pandas(source, "DataFrame") else []


def take_rows(source: Any, indices: Integers) -> Any:
    """Rows of a table, in its own type."""
    if is_frame(source):
        import narwhals.stable.v2 as nw

        return nw.from_native(source, eager_only=True)[indices, :].to_native()
    if is_sparse(source):
        return source.tocsr()[indices].asformat(source.format)
    if isinstance(source, list | tuple):
        return [list(source[i]) for i in indices]
    return np.asarray(checks.in_memory(source, "runs"))[indices]


class Table:
    """A data frame of any kind, or an array, seen as named columns.

    `name` is what messages call it. The columns of an array are `unnamed`, or else x1, x2 and so on.
    """

    def __init__(self, source: Any, name: str, unnamed: tuple[str, ...] | None = None) -> None:
        self.name, self.index = name, index_of(source)
        self._frame: Any = None
        self._distinct: dict[str, tuple[tuple[Hashable, ...], Integers]] = {}
        if is_frame(source):
            self._frame = _eager_frame(source, name)
            self._labels = {str(label): label for label in self._frame.columns}
            self.names, self.size = tuple(self._labels), len(self._frame)
            return
        source = checks.in_memory(source, name)
        plain = isinstance(source, np.ndarray) and not np.ma.is_masked(source)
        self._array: Any = np.asarray(source) if plain else np.ma.asarray(source, dtype=object).filled(np.nan)
        if self._array.ndim != 2 or (unnamed and self._array.shape[1] != len(unnamed)):
            columns = f" with the columns {checks.some_of(unnamed)}" if unnamed else ""
            raise InputError(
                f"{name} must be a data frame, such as pandas.DataFrame({name}), or a table of "
                f"rows{columns}; got shape {self._array.shape}."
            )
        self.names = unnamed or default_names(self._array.shape[1])
        self._labels = {label: place for place, label in enumerate(self.names)}
        self.size = len(self._array)

    def require(self, column: str, user: str) -> None:
        if column not in self._labels:
            raise InputError(
                f"There is no column {column!r} in {self.name}, and {user} needs it. "
                f"The columns are {checks.some_of(self.names)}."
            )

    def values(self, column: str) -> NDArray[Any]:
        if self._frame is None:
            return np.asarray(self._array[:, self._labels[column]])
        series = self._series(column)
        if self.typed_as_numbers(column):
            numbers = np.asarray(series.to_numpy())
            # Whole numbers beside a gap have become floats, in which long ids run together.
            if not (
                numbers.dtype.kind == "f" and series.dtype.is_integer() and (np.abs(numbers) > 2**53).any()
            ):
                return numbers
        return np.fromiter(series.to_list(), dtype=object, count=self.size)

    def typed_as_numbers(self, column: str) -> bool:
        if self._frame is None:
            return bool(self._array.dtype.kind in "biuf")
        kind = self._series(column).dtype
        return bool(kind.is_numeric() or str(kind) == "Boolean")

    def distinct(self, column: str) -> tuple[tuple[Hashable, ...], Integers]:
        """A column's different values, missing ones included, and each row's place among them."""
        if column not in self._distinct and self.index is not None:
            with suppress(TypeError, NotImplementedError):
                places, labels = self._series(column).to_native().factorize(use_na_sentinel=False)
                self._distinct[column] = tuple(labels.tolist()), places
        if column not in self._distinct:
            self._distinct[column] = checks.distinct(self.values(column), f"The entries of column {column!r}")
        return self._distinct[column]

    def declared_levels(self, column: str) -> list[Any] | None:
        """None unless the column's type says that it holds categories. Empty if it gives them no order."""
        if self._frame is None:
            return None
        series = self._series(column)
        if not str(series.dtype).startswith(("Categorical", "Enum")):
            return None
        native = getattr(series.to_native(), "dtype", None)
        return list(getattr(native, "categories", ())) if str(native).startswith(("category", "Enum")) else []

    def row(self, place: int) -> str:
        """Where a row is, in words."""
        label = int(place) if self.index is None else self.index[place : place + 1].tolist()[0]
        if self.index is not None and self.index.name == FILE_ROW:
            return f"row {label} of the file"
        return f"row {place}" + ("" if isinstance(label, int) and label == place else f" (index {label!r})")

    def _series(self, column: str) -> Any:
        return self._frame.get_column(self._labels[column])


class Excerpt(NamedTuple):
    """A table's first rows and columns, as plain values. It is `named` if the `names` are the table's own."""

    names: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    named: bool
    whole: bool


def excerpt(source: Any, size: int, most_rows: int, most_columns: int) -> Excerpt:
    """Of a table with `size` rows."""
    if not size:
        return Excerpt((), [], named=False, whole=True)
    table = Table(take_rows(source, np.arange(min(size, most_rows))), "runs")
    names = table.names[:most_columns]
    rows = list(zip(*(table.values(name).tolist() for name in names), strict=True))
    return Excerpt(names, rows, is_frame(source), table.size == size and names == table.names)


def column_labels(frame: Any) -> list[Any]:
    """An Arrow table's `columns` are its data."""
    return list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns)


def _eager_frame(source: Any, name: str) -> Any:
    import narwhals.stable.v2 as nw

    if not hasattr(type(source), "shape") or hasattr(type(source), "compute"):
        raise InputTypeError(
            f"{name} is a lazy table. Collect it first, or pass a Dask frame's to_dask_array()."
        )
    for label, times in Counter(map(str, column_labels(source))).most_common(1):
        if times > 1:
            raise InputError(f"{name} has {times} columns named {label!r}. Rename all but one.")
    try:
        return nw.from_native(source, eager_only=True)
    except TypeError as error:
        raise InputTypeError(f"{name} must be an array, or a pandas, polars or Arrow table.") from error
