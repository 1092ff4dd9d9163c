"""How a labelled argument lines up with the candidates' rows, or with the model's terms.

Labels decide wherever they fit, as in pandas. Where they do not, but the length does, position decides and a
warning says so. An argument with no labels is always read by position.
"""

import datetime
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn
from .._base.kinds import is_frame, is_pandas
from .._base.types import Floats, Integers
from .._factors.table import column_labels


def _as_labelled(value: Any, name: str) -> Any:
    """A mapping is a series by another name."""
    if not isinstance(value, Mapping):
        return checks.in_memory(value, name)
    import pandas as pd

    return pd.Series(list(value.values()), index=pd.Index(list(value)))


def _by_position(name: str, labels: Sequence[Any], expected: str) -> None:
    warn(
        f"The labels of {name} ({checks.some_of(labels, 4)}) are not {expected}, so it is read by position. "
        "If that is meant, pass its .to_numpy(); if not, correct the labels."
    )


class RowLabels:
    """The candidates' rows, known by a pandas `index`, or only by position if that is None."""

    def __init__(self, index: Any, size: int) -> None:
        self._index, self.size = index, size

    def align(self, given: Any, name: str) -> Any:
        """One value for each candidate, in their order. Labels that no candidate has are passed over."""
        value = _as_labelled(given, name)
        if not is_pandas(value, "Series"):
            return value
        own, index = value.index, self._index
        if index is None and not isinstance(given, Mapping):
            # Such labels could be the rows' numbers, or be left from a sort that the rows shared.
            if not own.equals(numbers := self._numbers()) and own.is_unique and own.isin(numbers).all():
                warn(
                    f"The candidates have no labels, so {name} is read by position, though its own labels "
                    "are their numbers in another order. Pass its .to_numpy() if that is meant, or its "
                    ".sort_index()."
                )
            return value
        index = self._numbers() if index is None else index
        if own.equals(index):
            return value
        # A label that is repeated may be so among rows that are no longer candidates.
        wanted = value if own.is_unique else value[own.isin(index)]
        places = _places(wanted.index, index)
        if (places >= 0).all():
            return wanted.iloc[places]
        if len(value) != self.size or isinstance(given, Mapping):
            label = index[np.argmin(places >= 0) :][:1].tolist()[0]
            fault = (
                f"no entry for the candidate labelled {label!r}"
                if wanted.index.is_unique
                else "a label twice"
            )
            raise InputError(
                f"There is {fault} in {name}. Give it one entry for each of the {self.size:,} candidates."
            )
        _by_position(name, own[:5].tolist(), "one for each label of the candidates")
        return value

    def places(self, given: Any, name: str) -> Integers:
        """The places of some candidates, in the order given: from a mask, labels, or whole numbers."""
        value: Any = list(given) if isinstance(given, set | frozenset) else checks.in_memory(given, name)
        if is_pandas(value, "Index") and self._index is not None and value.dtype != bool:
            return self._of_labels(value, name)
        if (
            getattr(self._index, "nlevels", 1) > 1
            and isinstance(value, list)
            and set(map(type, value)) == {tuple}
        ):
            return self._of_labels(sys.modules["pandas"].Index(value), name)
        entries = np.asarray(value) if hasattr(value, "shape") else np.array(value, dtype=object)
        kinds = set(map(type, entries.flat)) if entries.dtype.kind == "O" else {entries.dtype.type}
        if entries.ndim == 1 and entries.size and all(issubclass(kind, bool | np.bool_) for kind in kinds):
            mask = checks.real_array(self.align(value, name), name)
            checks.require_length(mask, self.size, f"As a mask, {name}")
            return np.flatnonzero(mask)
        labelled = any(issubclass(kind, str | datetime.date | np.datetime64) for kind in kinds)
        if self._index is not None and entries.ndim <= 1 and labelled:
            return self._of_labels(sys.modules["pandas"].Index(list(entries.ravel())), name)
        return checks.indices(value, self.size, name)

    def _of_labels(self, labels: Any, name: str) -> Integers:
        present: Any = (
            np.flatnonzero(self._index.isin(labels)) if labels.nlevels == self._index.nlevels else []
        )
        if not (own := self._index[present]).is_unique:
            raise InputError(
                f"{name} has the label {own[own.duplicated()].tolist()[0]!r}, which several candidates "
                "share. Pass a mask of True and False, or give the candidates .reset_index(drop=True)."
            )
        places = _places(own, labels)
        if (places >= 0).all():
            return np.asarray(present, dtype=np.int64)[places]
        unknown = labels[places < 0].tolist()
        if labels.dtype.kind not in "iu" or not 0 <= labels.min() <= labels.max() < self.size:
            raise InputError(
                f"{name} has labels that no candidate has: {checks.some_of(unknown, 4)}. Take them from the "
                "candidates' own index."
            )
        _by_position(name, unknown, "among the candidates'")
        return checks.indices(labels, self.size, name)

    def _numbers(self) -> Any:
        return sys.modules["pandas"].RangeIndex(self.size)


def _places(own: Any, wanted: Any) -> Integers:
    """Of each wanted label among `own`, or -1."""
    if not own.is_unique or own.nlevels != wanted.nlevels:
        return np.full(len(wanted), -1)
    if own.nlevels > 1 and None not in own.names and set(own.names) == set(wanted.names):
        own = own.reorder_levels(wanted.names)
    return np.asarray(own.get_indexer(wanted), dtype=np.int64)


class TermLabels:
    """The model's columns, by their `names` if they have any, and by `aliases` for one or several."""

    def __init__(self, names: tuple[str, ...] | None, aliases: Mapping[str, list[int]], width: int) -> None:
        self._names, self._aliases, self._width = names or (), aliases, width

    def columns(self, name: str) -> list[int]:
        """Those that a name in `target` stands for. A category's name stands for all of its own."""
        if not self._names:
            raise InputError(
                f"target names the term {name!r}, but the candidates have no column names. Pass a table that "
                "has them, or give the target as a vector or a matrix."
            )
        if found := self._find([name])[0]:
            return found
        raise InputError(
            f"target names {name!r}, which is not a term. The terms are "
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
        labels = columns if columns and (down or _are_numbers(rows)) and square else rows
        unknown = [label for label, found in zip(labels, self._find(labels), strict=True) if len(found) != 1]
        terms = f"the model's terms ({checks.some_of(self._names, 8, 120) or 'which have no names'})"
        if len(entries) != self._width or isinstance(given, Mapping):
            raise InputError(
                f"The labels of {name} must be different ones of {terms}; got "
                f"{checks.some_of(unknown or labels, 4)}. model_matrix lists the terms."
            )
        _by_position(name, unknown or labels, terms)
        return entries

    def order(self, labels: Sequence[str], name: str, *, strict: bool) -> list[int]:
        """For each term, its place among labels that must name them all. Unless it is `strict`, as many
        others are read by position."""
        if len(places := self._places(labels)) == self._width:
            return sorted(range(self._width), key=places.__getitem__)
        unknown = [label for label, found in zip(labels, self._find(labels), strict=True) if len(found) != 1]
        terms = f"the model's terms ({checks.some_of(self._names, 30, 350)})"
        if strict or len(labels) != self._width:
            lacking = [own for place, own in enumerate(self._names) if place not in places]
            fault = (
                f"has {checks.some_of(unknown or labels, 4)}"
                if not places
                else f"lacks {checks.some_of(lacking, 4)}"
            )
            raise InputError(f"{name} must name each of {terms} once, but it {fault}. Give 0 for no effect.")
        _by_position(name, unknown or labels, terms)
        return list(range(self._width))

    def _spread(self, entries: Floats, places: list[int]) -> Floats:
        whole = np.zeros((self._width, *entries.shape[1:]), dtype=entries.dtype)
        whole[places] = entries
        return whole

    def _places(self, labels: Sequence[Any]) -> list[int]:
        """A different column for each label, or else nothing."""
        found = self._find(labels)
        places = [own[0] for own in found if len(own) == 1]
        return places if len(set(places)) == len(labels) else []

    def _find(self, labels: Sequence[Any]) -> list[list[int]]:
        exact = {term: [place] for place, term in enumerate(self._names)}
        loose = {_spelling(term): places for term, places in (*self._aliases.items(), *exact.items())}
        return [exact.get(str(label)) or loose.get(_spelling(str(label)), []) for label in labels]


def _are_numbers(labels: Sequence[Any]) -> bool:
    return list(labels) == list(range(len(labels)))


def _spelling(term: str) -> tuple[str, ...]:
    """The same for a:b and b:a, whatever the spaces; and for the levels 1, 1.0 and True."""
    term = re.sub(r"(?<=\d)\.0]", "]", term.replace(" ", "")).replace("True]", "1]").replace("False]", "0]")
    return tuple(sorted(term.split(":")))
