"""Calls the caller's function on a table, and names the cause when it fails."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, InputTypeError, abridged
from ..._base.filters import filtered
from ..._base.kinds import is_frame, is_pandas
from ..._base.types import Floats
from ..._factors.tables.factors import Factor
from ..._factors.tables.table import Table
from ..scenarios import in_words
from .arrangement import RECIPE

FUNCTION, JACOBIAN = "The model's function", "The jacobian"


class RowsError(InputError):
    """The function fails on a table, though on none of its rows alone."""


class Responses:
    """What functions give for one `table`. `place` says where one of its rows is, in words, and
    `labels` are the names of the last responses, if they had any."""

    labels: tuple[str, ...] = ()

    def __init__(self, table: Any, place: Callable[[int], str], report: Callable[[], None]) -> None:
        self._table, self.place, self._report = table, place, report
        self._ahead: dict[tuple[str | float, ...], Floats] = {}

    def of(
        self, function: Callable[..., Any], parameters: Mapping[str, float], name: str, *, trace: bool = True
    ) -> Floats:
        """Finite numbers, with a first axis for the rows. To `trace` an error to its row takes more calls."""
        if (known := self._ahead.get((name, *parameters.values()))) is not None:
            return known
        self._report()
        try:
            given = self._call(function, parameters, slice(None))
        except MemoryError:
            raise
        except Exception as error:
            if not trace:
                raise InputError(f"{name} raised {type(error).__name__}.") from error
            self._blame(function, parameters, name, error)
        values, size = self._numbers(given, parameters, name), len(self._table)
        if not values.ndim or len(values) != size or not values.size:
            cure = "Return its transpose" if values.shape[-1:] == (size,) else "It gets all the rows at once"
            raise InputError(
                f"{name} returned shape {values.shape} for a table of {size:,} rows, with "
                f"{in_words(parameters)}. It must give a number for each row, or a row of them. {cure}."
            )
        for row, *rest in np.argwhere(~np.isfinite(values))[:1] if not np.isfinite(values).all() else ():
            raise InputError(
                f"{name} returned {values[(row, *rest)]} at {self.place(row)}, with {in_words(parameters)}. "
                "Mend it there, or keep to settings and parameters where it is finite."
            )
        return values

    def first_rows(self, count: int) -> "Responses":
        return Responses(self._table[:count], self.place, self._report)

    def ask_ahead(
        self, function: Callable[..., Any], wanted: Sequence[Mapping[str, float]], name: str
    ) -> bool:
        """Gets what `of` will be asked for in one call, on copies of the table with a column of values for
        each parameter. It says whether the function can do that, which three plain calls must confirm."""
        self._ahead = {key: known for key, known in self._ahead.items() if key[0] != name}
        size = len(self._table)
        table = self._table.take(np.tile(np.arange(size), len(wanted)), axis=0)
        table = table.reset_index(drop=True) if is_frame(table) else table
        columns = {key: np.repeat([one[key] for one in wanted], size) for key in wanted[0]}
        try:
            with np.errstate(all="ignore"):
                given = function(table, **columns)
            stacked = Responses(table, self.place, self._report)._numbers(given, wanted[0], name)
            answers = stacked.reshape(len(wanted), size, *stacked.shape[1:])
            for place in sorted({0, len(wanted) // 2, len(wanted) - 1}):
                plain = self.of(function, wanted[place], name, trace=False)
                rounding = 1e-14 * np.abs(plain).max(axis=0)
                if plain.shape != answers[0].shape or not (np.abs(answers[place] - plain) <= rounding).all():
                    return False
        except Exception:
            return False
        for place in np.flatnonzero(np.isfinite(answers).reshape(len(wanted), -1).all(axis=1)).tolist():
            self._ahead[(name, *wanted[place].values())] = answers[place]
        return True

    def imaginary(self, function: Callable[..., Any], parameters: Mapping[str, complex]) -> Floats | None:
        """The imaginary part of the responses, or None if the function cannot take complex parameters."""
        self._report()
        with suppress(Exception), filtered("ignore", category=np.exceptions.ComplexWarning):
            part = self._numbers(self._call(function, parameters, slice(None)), parameters, FUNCTION)
            return part if len(part) == len(self._table) and np.isfinite(part).all() else None
        return None

    def _call(self, function: Callable[..., Any], parameters: Mapping[str, complex], rows: slice) -> Any:
        """The function gets a copy of the table, which it may change."""
        with np.errstate(all="ignore"):
            return function((self._table if rows == slice(None) else self._table[rows]).copy(), **parameters)

    def _numbers(self, given: Any, parameters: Mapping[str, complex], name: str) -> Floats:
        """A tuple, a mapping or a list of columns has one for each response. Under a complex parameter they
        are the imaginary parts."""
        if isinstance(given, Mapping):
            named = given.keys() == parameters.keys()
            keys = list(parameters if named and name == JACOBIAN else given)
            given, self.labels = tuple(given[key] for key in keys), tuple(map(str, keys))
        if is_pandas(given, "Series") or is_pandas(given, "DataFrame"):
            given = self._in_order(given)
        if is_frame(given):
            table = Table(given, f"What {name[0].lower()}{name[1:]} returned")
            given = {label: table.values(label) for label in table.names}
            return self._numbers(given, parameters, name)
        if self._is_columns(given):
            columns = [self._numbers(column, parameters, name) for column in given]
            if all(column.shape in ((), max(columns, key=np.ndim).shape) for column in columns):
                return np.stack(np.broadcast_arrays(*columns), axis=-1)
        if any(isinstance(value, complex) for value in parameters.values()):
            given = np.imag(given)
        try:
            return np.array(checks.real_array(given, "it"), dtype=np.float64)
        except (InputError, InputTypeError) as error:
            kind = f"{given.dtype} values" if hasattr(given, "dtype") else repr(given)
            raise InputError(
                f"{name} returned {abridged(kind, 80)}, with {in_words(parameters)}. It must give a real "
                "number for each row, or equally many for each."
            ) from error

    def _is_columns(self, given: Any) -> bool:
        """A list that has as many entries as the table has rows is taken as rows, unless they are series."""
        size = len(self._table)
        if not isinstance(given, tuple | list) or not any(
            hasattr(column, "__len__") and np.size(column) >= size for column in given
        ):
            return False
        return isinstance(given, tuple) or len(given) != size or hasattr(given[0], "to_numpy")

    def _in_order(self, given: Any) -> Any:
        """A function that sorts the table keeps its labels."""
        index = getattr(self._table, "index", None)
        if index is None or given.index.equals(index) or not given.index.sort_values().equals(index):
            return given
        return given.loc[index]

    def _blame(
        self, function: Callable[..., Any], parameters: Mapping[str, float], name: str, error: Exception
    ) -> NoReturn:
        """Halving finds a row that fails alone, if there is one."""

        def fails(first: int, end: int) -> bool:
            try:
                self._call(function, parameters, slice(first, end))
            except Exception as other:
                return type(other) is type(error)
            return False

        first, end = 0, len(self._table)
        while end - first > 1:
            middle = (first + end) // 2
            first, end = (first, middle) if fails(first, middle) else (middle, end)
        alone = fails(first, end)
        where = f"at {self.place(first)}" if alone else f"for a table of {len(self._table):,} rows"
        columns = getattr(self._table, "columns", None)
        cure = "Mend it, or keep to settings and parameters where it works"
        if re.search("not Series|convert the series|truth value of|to Python scalars", str(error)):
            cure = "It gets whole columns, so write np.exp for math.exp, and np.where for if"
        elif not alone:
            cure = f"It must take all the rows at once, in any order. {RECIPE}"
        elif re.search("'float' object is not (subscriptable|iterable)|non-iterable float", str(error)):
            cure = "Each parameter is one number, and a list is its draws. Give each number a name of its own"
        elif columns is not None and isinstance(error, KeyError | AttributeError | TypeError):
            cure = f"The table is a pandas frame with the columns {checks.some_of(list(columns), 8, 90)}"
        raise (InputError if alone else RowsError)(
            f"{name} raised {type(error).__name__} {where}, with {in_words(parameters)}: "
            f"{abridged(str(error), 150).rstrip('.')}. {cure}."
        ) from error


def checked_sd(given: Any) -> Floats:
    sd = np.array(checks.real_array(given, "sd"), dtype=np.float64)
    for value in sd[~((sd > 0) & (sd < np.inf))][:1]:
        raise InputError(
            f"sd must be finite and above 0; got {value:g}. Add a floor, as in 0.01 + 0.1 * abs(y)."
        )
    return sd


def deviations(sd: Any, means: Floats, each: tuple[int, ...], labels: tuple[str, ...]) -> Floats:
    """The sd of readings with these `means`. A row's responses have the shape `each`, and any `labels`."""
    if not callable(sd):
        sd = checked_sd(_by_response(sd, labels) if hasattr(sd, "keys") else sd)
        if sd.size > 1 and sd.shape != each:
            raise InputError(
                f"sd has shape {sd.shape}, but the function gives {int(np.prod(each))} for each row. "
                "Give one number, one for each response, or a function of the responses."
            )
        return np.ravel(sd)
    try:
        found = np.broadcast_to(sd(means.reshape(-1, *each).copy()), (len(means), *each))
    except Exception as error:
        raise InputError(
            f"sd must take the mean responses, an array of shape {(len(means), *each)}, and give a "
            f"number for each. It led to {type(error).__name__}: {error}"
        ) from error
    return checked_sd(found).reshape(means.shape)


def _by_response(sd: Any, labels: tuple[str, ...]) -> list[Any]:
    named = {str(label): value for label, value in sd.items()}
    if named.keys() != set(labels):
        raise InputError(
            f"sd names {checks.some_of(list(named), 6)}, but the function's responses are "
            f"{checks.some_of(labels, 6) or 'not named'}. Return a dict with those names, or give sd as a "
            "list."
        )
    return [named[label] for label in labels]


def function_table(factors: Sequence[Factor], like: Table) -> Callable[[Floats], Any]:
    """Makes pandas frames from settings. A column of whole numbers or booleans in `like` stays one if it
    can."""
    import pandas as pd

    kinds = [like.values(factor.name).dtype if factor.levels is None else None for factor in factors]

    def column(factor: Factor, kind: Any, settings: Floats) -> Any:
        if factor.levels is not None:
            return pd.Series(list(factor.levels)).to_numpy()[settings.astype(np.int64)]
        whole = {"b": bool, "i": np.int64, "u": np.int64}.get(kind.kind)
        return settings.astype(whole) if whole and (settings.astype(whole) == settings).all() else settings

    def frame(settings: Floats) -> Any:
        given = zip(factors, kinds, settings.T, strict=True)
        return pd.DataFrame(
            {factor.name: column(factor, kind, at) for factor, kind, at in given if not np.isnan(at[0])}
        )

    return frame
