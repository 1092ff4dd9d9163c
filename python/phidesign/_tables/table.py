"""A data frame of any kind, or an array, seen as named columns."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._errors import InputError, InputTypeError
from .._types import Integers


def is_frame(source: Any) -> bool:
    return hasattr(type(source), "columns")


def take_rows(source: Any, indices: Integers) -> Any:
    """Rows of a table, in its own type."""
    if is_frame(source):
        import narwhals.stable.v2 as nw

        return nw.from_native(source, eager_only=True)[indices, :].to_native()
    if _checks.is_sparse(source):
        return source.tocsr()[indices].asformat(source.format)
    if isinstance(source, list | tuple):
        return [list(source[i]) for i in indices]
    return np.asarray(_checks.in_memory(source, "runs"))[indices]


class Table:
    """`name` is what messages call it. The columns of an array are `unnamed`, or else x1, x2 and so on."""

    def __init__(self, source: Any, name: str, unnamed: tuple[str, ...] | None = None) -> None:
        self.name = name
        self._index = getattr(source, "index", None) if is_frame(source) else None
        self._frame: Any = None
        if is_frame(source):
            self._frame = _eager_frame(source, name)
            self._labels = {str(label): label for label in self._frame.columns}
            self.names, self.size = tuple(self._labels), len(self._frame)
            return
        source = _checks.in_memory(source, name)
        plain = isinstance(source, np.ndarray) and not np.ma.is_masked(source)
        self._array: Any = source if plain else np.ma.asarray(source, dtype=object).filled(np.nan)
        if self._array.ndim != 2 or (unnamed and self._array.shape[1] != len(unnamed)):
            columns = f" with the columns {_checks.some_of(unnamed)}" if unnamed else ""
            raise InputError(
                f"{name} must be a data frame, such as pandas.DataFrame({name}), or a table of "
                f"rows{columns}; got shape {self._array.shape}."
            )
        self.names = unnamed or tuple(f"x{place + 1}" for place in range(self._array.shape[1]))
        self.size = len(self._array)

    def require(self, column: str, user: str) -> None:
        if column not in self.names:
            raise InputError(
                f"There is no column {column!r} in {self.name}, and {user} needs it. "
                f"The columns are {_checks.some_of(self.names)}."
            )

    def values(self, column: str) -> NDArray[Any]:
        if self._frame is None:
            return np.asarray(self._array[:, self.names.index(column)])
        series = self._series(column)
        if series.dtype.is_numeric() or str(series.dtype) == "Boolean":
            return np.asarray(series.to_numpy())
        return np.fromiter(series.to_list(), dtype=object, count=self.size)

    def declared_levels(self, column: str) -> list[Any] | None:
        """None unless the column's type says that it holds categories."""
        if self._frame is None or not str((series := self._series(column)).dtype).startswith(
            ("Categorical", "Enum")
        ):
            return None
        native = series.to_native().dtype
        return list(native.categories) if str(native).startswith(("category", "Enum")) else []

    def row(self, place: int) -> str:
        """Where a row is, in words."""
        label = int(place) if self._index is None else self._index[place : place + 1].tolist()[0]
        return f"row {place}" + ("" if isinstance(label, int) and label == place else f" (index {label!r})")

    def _series(self, column: str) -> Any:
        return self._frame.get_column(self._labels[column])


def _eager_frame(source: Any, name: str) -> Any:
    import narwhals.stable.v2 as nw

    if not hasattr(source, "shape") or hasattr(source, "compute"):
        raise InputTypeError(
            f"{name} is a lazy table. Collect it first, or pass a Dask frame's to_dask_array()."
        )
    for label, times in Counter(map(str, source.columns)).most_common(1):
        if times > 1:
            raise InputError(f"{name} has {times} columns named {label!r}. Rename all but one.")
    try:
        return nw.from_native(source, eager_only=True)
    except TypeError as error:
        raise InputTypeError(f"{name} must be an array, or a pandas or polars data frame.") from error
