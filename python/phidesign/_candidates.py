"""The caller's candidates: the pool of model rows, and the table that it came from."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from . import _checks
from ._call import Call
from ._constraints import Budget, Quota
from ._errors import InputError, InputTypeError
from ._pool.array_store import ArrayStore
from ._pool.pool import Pool
from ._tables import formula
from ._tables.factors import Factor, label_cure, refuse_identifiers, settings_of
from ._tables.polynomial import NAMES, Polynomial
from ._tables.table import Table, is_frame, take_rows
from ._types import Floats, Integers


def modelled_columns(
    names: Sequence[str], model: str | None, keep: Collection[str], constraints: Iterable[Budget | Quota]
) -> list[str]:
    """A formula has the columns that it names. Other models have all but those that are kept or are costs.

    A quota's groups are a factor too, unless the rows are taken as they are.
    """
    aside = set(keep)
    for item in constraints:
        column = item.costs if isinstance(item, Budget) else item.groups if model is None else None
        aside |= {column} if isinstance(column, str) else set()
    if model is None or model in NAMES or formula.has_wildcard(model):
        return [name for name in names if name not in aside]
    used = [name for name in names if formula.mentions(model, name)]
    for name in set(used).intersection(keep):
        raise InputError(f"Column {name!r} is both in keep and in the formula. Take it out of one.")
    return used


class Candidates:
    """`factors` are the columns that the model reads, and are None for a bare array with no model."""

    def __init__(
        self,
        source: Any,
        call: Call,
        model: Any = None,
        keep: Any = (),
        constraints: Iterable[Budget | Quota] = (),
        *,
        project: bool = False,
    ) -> None:
        self._source = source
        self._coder: Polynomial | formula.Formula | None = None
        self.table: Table | None = None
        self.factors: tuple[Factor, ...] | None = None
        model, keep = _checked_model(model), _checked_keep(keep)
        if model is None and not keep and not is_frame(source):
            self.pool = Pool(source, call)
            return
        if _checks.is_dask_array(source):
            raise InputError(
                "A Dask array is taken as it is. Build the model's columns in Dask, and leave out model and "
                "keep."
            )
        self.table = table = Table(source, "candidates")
        for name in keep:
            table.require(name, "keep")
        names = modelled_columns(table.names, model, keep, constraints)
        if not table.size or not (names or (model and model not in NAMES)):
            raise InputError(
                f"candidates must have at least one row and one column to model; got {table.size} and "
                f"{len(names)}."
            )
        self.factors = factors = tuple(
            Factor.of(table, name) if model else _as_written(table, name) for name in names
        )
        self._settings = settings = settings_of(factors, table)
        if model is None:
            self.pool = Pool(settings, call, names=tuple(names))
            return
        refuse_identifiers(factors, settings, chosen=model not in NAMES)
        if model in NAMES:
            self._coder = Polynomial(model, factors, settings, report_constants=not project)
        else:
            self._coder = formula.Formula(model, factors, settings, table.names)
        self.pool = Pool(
            self._coder.rows(settings, "candidates"), call, "the model matrix", self._coder.terms
        )

    @property
    def coding(self) -> str:
        return "the columns as they are" if self._coder is None else self._coder.coding

    @property
    def components(self) -> Sequence[int]:
        """The places of a mixture's components among the factors."""
        return () if self._coder is None else self._coder.components

    @property
    def advice(self) -> str:
        """For a model with too many terms: a sentence on the largest category, if it is large."""
        largest = max(self.factors or (), key=lambda factor: len(factor.levels or ()), default=Factor(""))
        if len(largest.levels or ()) < 8:
            return ""
        return (
            f" Column {largest.name!r} alone has {len(largest.levels or ())} levels. "
            f"{label_cure(largest.name)}."
        )

    def term(self, name: str) -> list[int]:
        """The pool's columns that a term's name stands for. A category's name stands for all of its own."""
        terms = self.pool.names
        if not terms:
            raise InputError(
                f"target names the term {name!r}, but the candidates have no column names. Pass a table that "
                "has them, or give the target as a vector or a matrix."
            )
        if name in terms:
            return [terms.index(name)]
        aliases = {term: [place] for place, term in enumerate(terms)} | (
            self._coder.aliases if self._coder else {}
        )
        for alias, places in aliases.items():
            if alias.replace(" ", "") == name.replace(" ", "") and places:
                return places
        raise InputError(
            f"target names {name!r}, which is not a term. The terms are {_checks.some_of(terms, 30)}."
        )

    def column(self, name: str, user: str) -> Any:
        if self.table is None:
            raise InputError(
                f"The candidates have no column {name!r}, which {user} names. Pass a data frame, or an array "
                "of values."
            )
        self.table.require(name, user)
        return self.table.values(name)

    def settings(self, indices: Integers) -> Floats:
        """A column for each factor."""
        return self.pool.rows(indices) if self.factors is None else self._settings[indices]

    def table_of(self, runs: Any, name: str) -> Table:
        """Rows without names have the candidates' columns, or just the factors."""
        names, runs = self.table.names if self.table else (), _checks.in_memory(runs, name)
        if not is_frame(runs) and np.shape(np.asarray(runs, dtype=object))[1:] != (len(names),):
            names = tuple(factor.name for factor in self.factors or ())
        return Table(runs, name, names)

    def settings_of(self, runs: Any, name: str) -> Floats:
        """Of runs that are laid out like the candidates."""
        width = self.pool.width if self.factors is None else len(self.factors)
        runs = _checks.in_memory(runs, name)
        if hasattr(runs, "__len__") and getattr(runs, "ndim", None) != 0 and not len(runs):
            return np.zeros((0, width))
        if self.factors is not None:
            return settings_of(self.factors, self.table_of(runs, name))
        rows = _checks.real_array(runs, name)
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(
                f"{name} must be a table of rows with the candidates' {width} columns; got shape "
                f"{rows.shape}. For one run pass [row], and for candidates by index pass candidates[indices]."
            )
        return np.asarray(rows, dtype=np.float64)

    def code(self, settings: Floats, name: str) -> Floats:
        """Their model rows, in the candidates' coding."""
        if not len(settings):
            return np.zeros((0, self.pool.width))
        rows = settings if self._coder is None else self._coder.rows(settings, name)
        return Pool(rows, Call(threads=1), name, self.pool.names).rows(np.arange(len(rows)))

    def take(self, indices: Integers) -> Any:
        return (
            self.pool.store.rows(indices)
            if _checks.is_dask_array(self._source)
            else take_rows(self._source, indices)
        )

    def find(self, settings: Floats) -> Integers:
        """The candidates that have any of these settings."""
        return (self.pool.store if self.factors is None else ArrayStore(self._settings)).find(settings)


def _checked_model(model: Any) -> str | None:
    if model is not None and not (isinstance(model, str) and model.strip()):
        kind = InputError if isinstance(model, str) else InputTypeError
        raise kind(f"model must be None, {', '.join(map(repr, NAMES))} or a formula; got {model!r:.60}.")
    return model.strip().lower() if model and model.strip().lower() in NAMES else model


def _checked_keep(keep: Any) -> list[str]:
    if keep is None or isinstance(keep, str):
        return [] if keep is None else [keep]
    if not isinstance(keep, Iterable):
        raise InputTypeError(f"keep must be a column's name, or a list of them; got {keep!r:.60}.")
    return [str(name) for name in keep]


def _as_written(table: Table, name: str) -> Factor:
    factor = Factor.of(table, name)
    if factor.levels is not None:
        raise InputError(
            f"Column {name!r} of candidates holds labels such as {factor.levels[0]!r}, so its rows cannot be "
            f"taken as they are. Pass a model, such as model='linear', to code it. {label_cure(name)}."
        )
    return factor
