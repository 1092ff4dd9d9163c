"""How a labelled argument lines up with the candidates' rows, or with the model's terms.

Labels decide, as in pandas, and those that do not fit are refused. An argument with no labels is read by
position.
"""

import datetime
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, arg, either
from .._base.kinds import is_frame, is_pandas
from .._base.types import Floats, Integers
from .._factors.tables.row_names import names_rows
from .._factors.tables.table import Table, column_labels

UNLABELLED = either("pass its .to_numpy()", "take the names out of its file")
POSITION_CURE = f"Correct the labels; or, to go by position, {UNLABELLED}."


def _as_labelled(value: Any, name: str) -> Any:
    """A mapping is a series by another name."""
    if not isinstance(value, Mapping):
        return checks.in_memory(value, name)
    import pandas as pd

    return pd.Series(list(value.values()), index=pd.Index(list(value)))


class RowLabels:
    """The candidates' rows, known by a pandas `index` if they have one, or by a column of their `table`."""

    def __init__(self, index: Any, size: int, table: Callable[[], Table] | None = None) -> None:
        self._index, self.size, self._table = index, size, table

    def align(self, given: Any, name: str) -> Any:
        """One value for each candidate, in their order. Labels that no candidate has are passed over."""
        value = _as_labelled(given, name)
        if not is_pandas(value, "Series"):
            return value
        labels, keys = value.index, self._column_named(value.index.name)
        if keys is None and self._index is None and not isinstance(given, Mapping):
            return self._without_index(value, name)
        index = self._index_or_numbers()
        found = _looked_up(value, index if keys is None else keys)
        if keys is None and not labels.equals(index):
            found = self._by_a_column(value, name, found)
        if found is None:
            raise _misfit(labels, self._nearest(labels, index) if keys is None else keys, name)
        return found

    def _without_index(self, series: Any, name: str) -> Any:
        """An array has lost the index that it shared with the series. A table may have it as a column."""
        labels, numbers = series.index, self._index_or_numbers()
        if labels.equals(numbers):
            return series
        if (found := self._by_a_column(series, name)) is not None:
            return found
        if labels.is_unique and labels.isin(numbers).all() and len(labels) == self.size:
            raise InputError(
                f"The candidates have no labels, and those of {name} are their numbers in another order. To "
                f"go by position, {UNLABELLED}; to go by those numbers, its .sort_index()."
            )
        filtered = labels.name is None and labels.dtype.kind in "iu" and labels.is_monotonic_increasing
        if self._table is None or filtered:
            return series
        raise _misfit(labels, self._nearest(labels, numbers), name)

    def _nearest(self, labels: Any, index: Any) -> Any:
        """The keys that the labels were most likely meant for, so that a refusal names only the strays."""
        if labels.nlevels > 1 or index.nlevels > 1 or _are_numbers(labels):
            return index
        return max([index, *self._columns().values()], key=lambda keys: labels.isin(keys).sum())

    def _by_a_column(self, series: Any, name: str, by_index: Any = None) -> Any:
        """Where a column holds just its labels. Text cannot be there by chance, so it may have more.

        Beside an index that fits too, only a column that is named as an identifier is a rival.
        """
        labels, readings = series.index, {} if by_index is None else {"the index": by_index}
        if labels.nlevels > 1 or _are_numbers(labels):
            return by_index
        for column, keys in self._columns(names_only=by_index is not None).items():
            found = _looked_up(series, keys)
            if found is not None and (labels.inferred_type == "string" or labels.isin(keys).all()):
                readings[f"column {column!r}"] = found
        first = next(iter(readings.values()), None)
        if any(one.tolist() != other.tolist() for one, other in pairwise(readings.values())):
            raise InputError(
                f"The labels of {arg(name)} fit both {' and '.join(list(readings)[:3])} of the "
                "candidates. Pass a Series whose index has the name of the column that is meant, or an array "
                "in the candidates' order."
            )
        return first

    def places(self, given: Any, name: str) -> Integers:
        """The places of some candidates, in the order given: from a mask, labels, or whole numbers."""
        value: Any = list(given) if isinstance(given, set | frozenset) else checks.in_memory(given, name)
        entries = np.asarray(value) if hasattr(value, "shape") else np.array(value, dtype=object)
        kinds = set(map(type, entries.flat)) if entries.dtype.kind == "O" else {entries.dtype.type}
        if entries.ndim == 1 and entries.size and all(issubclass(kind, bool | np.bool_) for kind in kinds):
            mask = checks.real_array(self.align(value, name), name)
            checks.require_length(mask, self.size, f"As a mask, {name}")
            return np.flatnonzero(mask)
        if (keys := self._column_named(getattr(value, "name", None))) is not None:
            return _among(keys, sys.modules["pandas"].Index(entries.tolist()), name)
        if is_pandas(value, "Index") and self._index is not None:
            return self._of_labels(value, name)
        tuples = isinstance(value, list) and set(map(type, value)) == {tuple}
        if tuples and getattr(self._index, "nlevels", 1) > 1:
            return self._of_labels(sys.modules["pandas"].Index(value), name)
        labelled = any(issubclass(kind, str | datetime.date | np.datetime64) for kind in kinds)
        if (self._index is not None or self._table) and entries.ndim <= 1 and labelled:
            import pandas as pd

            return self._of_labels(pd.Index(list(entries.ravel())), name)
        return checks.indices(value, self.size, name)

    def _of_labels(self, labels: Any, name: str) -> Integers:
        """In the index; or else in the column that has most of them, if they are no numbers."""
        index = self._index_or_numbers()
        if labels.nlevels > 1 or labels.dtype.kind in "iuf" or labels.isin(index).all():
            return _among(index, labels, name)
        options = [index, *self._columns().values()]
        counts = [labels.isin(keys).sum() for keys in options]
        best = [keys for keys, count in zip(options, counts, strict=True) if count == max(counts)]
        first, *others = (_among(keys, labels, name) for keys in best)
        if any((places != first).any() for places in others):
            raise InputError(
                f"The labels in {name} are in the columns {checks.some_of([keys.name for keys in best])}. "
                f"Name the one that is meant, as in pandas.Index([...], name={best[0].name!r})."
            )
        return first

    def _column_named(self, name: Any) -> Any:
        if self._table is None or not isinstance(name, str) or name == getattr(self._index, "name", None):
            return None
        return _keys(table, name) if name in (table := self._table()).names else None

    def _columns(self, *, names_only: bool = False) -> dict[str, Any]:
        if self._table is None:
            return {}
        table = self._table()
        return {name: _keys(table, name) for name in table.names if names_rows(name) or not names_only}

    def _index_or_numbers(self) -> Any:
        return sys.modules["pandas"].RangeIndex(self.size) if self._index is None else self._index


def _keys(table: Table, column: str) -> Any:
    import pandas as pd

    return pd.Index(table.values(column), name=column, tupleize_cols=False)


def _looked_up(series: Any, keys: Any) -> Any:
    """The series' entry for each key, or None if some key has not just one."""
    if series.index.equals(keys):
        return series
    # A label that is repeated may be so among rows that are not candidates.
    wanted = series if series.index.is_unique else series[series.index.isin(keys)]
    places = _places(wanted.index, keys)
    return wanted.iloc[places] if (places >= 0).all() else None


def _misfit(labels: Any, keys: Any, name: str) -> InputError:
    known, given = set(keys.tolist()), set(labels.tolist())
    lacking = [key for key in keys.tolist() if key not in given]
    strays = [label for label in labels.tolist() if label not in known]
    fault = f"no entry for the candidate labelled {lacking[0]!r:.60}" if lacking else "a label twice"
    fault += f" in {name}" + f", and no candidate has its labels {checks.some_of(strays, 4)}" * bool(strays)
    cure = (
        POSITION_CURE if len(labels) == len(keys) else f"Give one for each of the {len(keys):,} candidates."
    )
    return InputError(f"There is {fault}. {cure}")


def _among(keys: Any, labels: Any, name: str) -> Integers:
    """The one place of each label among the candidates' keys."""
    present: Any = np.flatnonzero(keys.isin(labels)) if labels.nlevels == keys.nlevels else []
    if not (found := keys[present]).is_unique:
        raise InputError(
            f"{arg(name)} has the label {found[found.duplicated()].tolist()[0]!r}, which several candidates "
            "share. Pass a mask of True and False, or give each candidate a label of its own."
        )
    if ((places := _places(found, labels)) < 0).any():
        raise InputError(
            f"{arg(name)} has labels that no candidate has: "
            f"{checks.some_of(labels[places < 0].tolist(), 4)}. "
            + (POSITION_CURE if labels.dtype.kind in "iu" else "Take them from the candidates.")
        )
    return np.asarray(present, dtype=np.int64)[places]


def _places(known: Any, wanted: Any) -> Integers:
    """The place of each wanted label among `known`, or -1."""
    if not known.is_unique or known.nlevels != wanted.nlevels:
        return np.full(len(wanted), -1)
    if known.nlevels > 1 and None not in known.names and set(known.names) == set(wanted.names):
        known = known.reorder_levels(wanted.names)
    return np.asarray(known.get_indexer(wanted), dtype=np.int64)


class TermLabels:
    """The model's columns, by their `names` if they have any, and by `aliases` for one or several."""

    def __init__(self, names: tuple[str, ...] | None, aliases: Mapping[str, list[int]], width: int) -> None:
        self._names, self._aliases, self._width = names or (), aliases, width

    def columns(self, name: str) -> list[int]:
        """The columns that a name in `target` stands for. A category's name stands for all of its own."""
        if not self._names:
            raise InputError(
                f"{arg('target')} names the term {name!r}, but the candidates have no column names. Pass a "
                "table that has them, or give the target as a vector or a matrix."
            )
        if found := self._find([name])[0]:
            return found
        raise InputError(
            f"{arg('target')} names {name!r}, which is not a term. The terms are "
            f"{checks.some_of(self._names, 30, 400)}."
        )

    def align(self, given: Any, name: str, *, square: bool) -> Any:
        """With a row for each term, and a column too if it is `square`. A term left out gets zeros."""
        value = _as_labelled(given, name)
        if is_pandas(value, "Series"):
            rows, columns = value.index.tolist(), None
        elif is_frame(value):
            rows = value.index.tolist() if is_pandas(value, "DataFrame") else list(range(len(value)))
            columns = column_labels(value)
        else:
            return value
        if not self._names and not isinstance(given, Mapping):
            return value
        entries = checks.real_array(value, name)
        down, across = self._places(rows), [] if columns is None else self._places(columns)
        if square and columns is not None:
            # A matrix that is read from a file often has its labels on one side only.
            if len(rows) == len(columns) and (_are_numbers(rows) or _are_numbers(columns)):
                down, across = down or across, across or down
            if down and across:
                return self._spread(self._spread(entries, down).T, across).T
        elif down:
            return self._spread(entries, down)
        elif across:
            return self._spread(entries.T, across)
        labels = columns if columns and (down or _are_numbers(rows)) else rows
        # A frame's columns may name the functions of a target.
        unnamed = _are_numbers(labels) or not (square or any(self._find(labels)))
        if unnamed and _are_numbers(rows) and len(rows) == self._width and not isinstance(given, Mapping):
            return entries
        terms = checks.some_of(self._names, 8, 120) or "which have no names"
        raise InputError(
            f"The labels of {arg(name)} must be different ones of the model's terms ({terms}); got "
            f"{checks.some_of(self._strays(labels), 4)}. "
            # Where some labels are terms, their places may not be the terms' own.
            + ("Use those names." if isinstance(given, Mapping) or any(self._find(labels)) else POSITION_CURE)
        )

    def order(self, labels: Sequence[str], name: str) -> list[int]:
        """For each term, its place among labels that must name them all."""
        if len(places := self._places(labels)) == self._width:
            return sorted(range(self._width), key=places.__getitem__)
        lacking = [term for place, term in enumerate(self._names) if place not in places]
        verb, faulty = ("lacks", lacking) if places else ("has", self._strays(labels))
        fault = f"{verb} {checks.some_of(faulty, 4)}"
        raise InputError(
            f"{arg(name)} must name each of the model's terms ({checks.some_of(self._names, 30, 350)}) "
            f"once, but it {fault}. {'Give 0 for no effect' if places else 'Use those names'}."
        )

    def _strays(self, labels: Sequence[Any]) -> Sequence[Any]:
        """The labels that are not one term; or all, if the fault is that two are the same."""
        found = zip(labels, self._find(labels), strict=True)
        return [label for label, places in found if len(places) != 1] or labels

    def _spread(self, entries: Floats, places: list[int]) -> Floats:
        whole = np.zeros((self._width, *entries.shape[1:]), dtype=entries.dtype)
        whole[places] = entries
        return whole

    def _places(self, labels: Sequence[Any]) -> list[int]:
        """A different column for each label, or else nothing."""
        found = self._find(labels)
        places = [columns[0] for columns in found if len(columns) == 1]
        return places if len(set(places)) == len(labels) else []

    def _find(self, labels: Sequence[Any]) -> list[list[int]]:
        exact = {term: [place] for place, term in enumerate(self._names)}
        loose = {_spelling(term): places for term, places in (*self._aliases.items(), *exact.items())}
        return [exact.get(str(label)) or loose.get(_spelling(str(label)), []) for label in labels]


def _are_numbers(labels: Sequence[Any]) -> bool:
    """Whether they are the 0, 1, 2 that pandas gives to what has no labels."""
    return all(isinstance(label, int) and label == place for place, label in enumerate(labels))


def _spelling(term: str) -> tuple[str, ...]:
    """A key that a:b shares with b:a, whatever the spaces; and so do the levels 1, 1.0 and True."""
    term = re.sub(r"(?<=\d)\.0]", "]", term.replace(" ", "")).replace("True]", "1]").replace("False]", "0]")
    return tuple(sorted(term.split(":")))
