"""The caller's candidates: the pool of model rows, and the table that it came from."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, Self, cast

import numpy as np

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, abridged, arg
from .._base.kinds import is_dask_array, is_frame
from .._base.span import DEPENDENCE
from .._base.types import Floats, Integers
from .._factors.extent import Extent
from .._factors.regions.region import Region
from .._factors.tables.bookkeeping import is_point_kind
from .._factors.tables.earlier import review_earlier
from .._factors.tables.factors import Factor, is_empty, level_constants, settings_of, snapped
from .._factors.tables.quantities import quantity_among
from .._factors.tables.roles import Roles, Usage, crossed_costs, keep_cure
from .._factors.tables.table import (
    Table,
    as_table,
    column_labels,
    declared_factors,
    default_names,
    index_of,
    take_rows,
)
from .._limits.budget_and_quota import Budget, Quota
from .._models.kinds import checked_model, predictor_of, runs_code
from .._models.linear.formula import Formula
from .._models.linear.larger import larger_model
from .._models.linear.polynomial import NAMES, Polynomial
from .._models.linear.potential import (
    FurtherTerms,
    Linear,
    Potential,
    WithPotential,
    default_larger,
    own_part,
)
from .._models.local import Inputs, LocalModel, ParametricModel
from . import tuning
from .columns import Reading, modelled_columns, potential_columns
from .labels import RowLabels, TermLabels
from .levels import blends_among, levels_among
from .pool.array_store import ArrayStore
from .pool.bundle_pool import pool_of
from .pool.dask_store import DaskStore
from .pool.pool import Pool, sample
from .pool.tuning import LARGEST_SAMPLE


class Candidates:
    """The caller's candidates, as a pool of model rows and the table that it came from.

    `factors` are the columns that the model reads, and are None for a bare array with no model. `earlier` has
    the settings of the existing runs, whose levels the model has terms for too. `linear` is a linear model,
    or a GLM's predictor. Under a `GLM` or a `Nonlinear` the rows come from a `local` model. A `bundle` column
    is no factor, unless a formula names it. With a `potential`, its columns are factors too, and its further
    terms are the pool's last.
    """

    table: Table | None = None
    factors: tuple[Factor, ...] | None = None
    roles: Roles | None = None
    linear: Linear | None = None
    local: LocalModel | None = None
    _loaded = _snaps = False

    def __init__(
        self,
        source: Any,
        call: Call,
        model: Any = None,
        keep: Any = (),
        constraints: Iterable[Budget | Quota] = (),
        existing: Any = None,
        *,
        project: bool = False,
        bundle: Any = None,
        potential: Potential | None = None,
    ) -> None:
        self._source = source = as_table(source, "candidates")
        self.model = model = checked_model(model)
        self.keep = checks.column_names(keep, "keep")
        existing = checks.in_memory([] if existing is None else existing, "existing")
        if model is None and not self.keep and not is_frame(source):
            self.pool = Pool(source, call)
            self.earlier = self.settings_of(existing, "existing")
        else:
            if runs_code(model):
                self._read_every_column(existing)
            else:
                own, larger = self._read_table(predictor_of(model), constraints, existing, bundle, potential)
                self._fit_linear(own, project=project)
                if potential:
                    self._add_potential(potential, larger, self._settings, self._settings)
            self._fit_local(self.table if is_frame(source) else None, bundled=bundle is not None)
            self.pool = self.pool_at(self._settings, "candidates", call)
        if self.factors and len(self.earlier):
            review_earlier(self.factors, self._settings, self.earlier, self.mixtures)
        self.row_labels = RowLabels(
            index_of(source), self.pool.size, self._open_table if is_frame(source) else None
        )

    def _open_table(self) -> Table:
        if is_dask_array(self._source):
            raise InputError(
                "A Dask array is taken as it is. Build the model's columns in Dask, and leave out model and "
                "keep."
            )
        self.table = self.table or Table(self._source, "candidates")
        for name in self.keep:
            self.table.require(name, "keep")
        return self.table

    def _read_table(
        self,
        model: str | None,
        constraints: Iterable[Budget | Quota],
        existing: Any,
        bundle: Any,
        potential: Potential | None,
    ) -> tuple[Reading, Reading]:
        """Finds the factors, their settings and their roles; and what the model and the potential read."""
        table = self._open_table()
        # Costs are a factor only if declared one, and so are a quota's groups where there is no model.
        given = (c.costs if isinstance(c, Budget) else None if model else c.groups for c in constraints)
        declared = declared_factors(self._source)
        limited = {column for column in given if isinstance(column, str)}.difference(declared)
        aside = {*self.keep, *limited, *([bundle] if isinstance(bundle, str) else [])}
        larger, alone = (potential.model, potential.alone) if potential else (None, frozenset[str]())
        if model in NAMES or larger in NAMES:
            aside -= {*crossed_costs(table, limited, aside, self.keep)}
        kinds = [name for name in table.names if is_point_kind(name) and name not in {*aside, *declared}]
        own = modelled_columns(table.names, model, {*aside, *kinds, *alone})
        further = potential_columns(table.names, model, larger, {*aside, *kinds})
        read, implied = {*own.columns, *further.columns}, own.implied | (further.implied - {*own.columns})
        names = [name for name in table.names if name in read]
        open_ended = own.parsed is None or implied
        kinds = [name for name in kinds if name not in names and open_ended]
        for name in set(names).intersection(self.keep):
            raise InputError(
                f"Column {name!r} is both in {arg('keep')} and in the formula. Take it out of one."
            )
        _require_entries(table, len(names), formula=own.parsed is not None and larger not in NAMES)
        empty = [name for name in names if model and name in implied and is_empty(table, name)]
        names = [name for name in names if name not in empty]
        self.factors = tuple(Factor.of(table, name) if model else _as_written(table, name) for name in names)
        self._widen(existing)
        self._settings = settings_of(self.factors, table)
        self._snaps = bool(own.parsed or further.parsed)
        if model:
            level_constants(self.factors, self._settings, table)
        self.earlier = self.settings_of(existing, "existing")
        usage = Usage(implied, own.plain | further.plain, self.keep, empty, kinds, declared)
        self.roles = Roles(table, self.factors, self._settings, self.earlier, usage)
        return own, further

    def _widen(self, existing: Any) -> None:
        """Gives the categories the levels of the existing runs too."""
        if not is_empty_list(existing):
            earlier = self.table_of(existing, "existing")
            with self._reading_columns():
                self.factors = tuple(
                    factor if self._may_lack(earlier, factor) else factor.widened(earlier)
                    for factor in self.factors or ()
                )

    @contextmanager
    def _reading_columns(self) -> Iterator[None]:
        """A function is given every column, and the one at fault may be only names or notes."""
        try:
            yield
        except InputError as error:
            if not runs_code(self.model):
                raise
            cure = f"If the function does not read that column, name it in {arg('keep')}."
            raise InputError(f"{error} {cure}") from None

    def _may_lack(self, table: Table, factor: Factor) -> bool:
        """There is no knowing which columns a function reads, so it is given those that there are."""
        return runs_code(self.model) and factor.name not in table.names

    def _read_every_column(self, existing: Any) -> None:
        table = self._open_table()
        names = [name for name in table.names if name not in self.keep and not is_empty(table, name)]
        _require_entries(table, len(names))
        with self._reading_columns():
            self.factors = tuple(Factor.of(table, name) for name in names)
        self._widen(existing)
        with self._reading_columns():
            self._settings = settings_of(self.factors, table)
        self.earlier = self.settings_of(existing, "existing")

    def _fit_linear(self, own: Reading, *, project: bool) -> None:
        parsed, unread = own.parsed, own.unread(self.factors or ())
        factors, settings, roles = self.factors or (), self._settings, cast(Roles, self.roles)
        if (predictor := predictor_of(self.model)) is None:
            roles.review_rows()
        else:
            roles.review_factors(named_model=parsed is None)
        if parsed is not None:
            self.linear = Formula(parsed, factors, settings, self.earlier, lambda: settings)
            roles.review_intercept(self.linear.terms)
        elif predictor is not None:
            self.linear = Polynomial(
                predictor, factors, settings, roles.mixtures, roles.idle, unread, report_constants=not project
            )

    def _add_potential(self, potential: Potential, larger: Reading, runs: Floats, reference: Floats) -> None:
        """`runs` are some that can be made. A formula learns its centres and knots from the `reference`."""
        assert self.linear is not None
        own, factors, extent = own_part(self.linear), self.factors or (), self._extent(runs)
        coder = (
            Formula(larger.parsed, factors, reference, self.earlier)
            if larger.parsed
            else larger_model(potential.model, extent, self.earlier, larger.unread(factors))
        )
        known = np.vstack([reference, self.earlier]) if larger.parsed else self.earlier
        self.linear = WithPotential(own, FurtherTerms(own, coder, extent, known), potential)

    def _extent(self, runs: Floats) -> Extent:
        """How far the factors go, in any region or else in these runs."""
        assert self.linear is not None
        factors, most = self.factors or (), max(tuning.EXTENT_LEVELS, len(own_part(self.linear).terms) + 1)
        mixtures = tuple(tuple(members) for members in self.mixtures if len(members) > 1)
        some = runs[sample(len(runs), LARGEST_SAMPLE)]
        blends = tuple(blends_among(some[:, members], runs[:, members]) for members in mixtures)
        return Extent(
            factors, levels_among(factors, self._region, runs, self.earlier, most), mixtures, blends
        )

    @property
    def _region(self) -> Region | None:
        return None

    def default_potential(self) -> str | None:
        """The larger model that `Design.aliases` shows by default: "interactions" if that adds terms, or else
        "quadratic" if that does. None if neither does, or if there is no linear model in any factor."""
        if self.linear is None or not any(term.powers for term in own_part(self.linear).structure()):
            return None
        return default_larger(own_part(self.linear), self._extent(self._settings))

    @property
    def with_potential(self) -> WithPotential | None:
        """The linear model, if it has potential terms."""
        return self.linear if isinstance(self.linear, WithPotential) else None

    @property
    def potential(self) -> int:
        """How many of the last terms are potential ones."""
        return len(self.with_potential.further.names) if self.with_potential else 0

    def _fit_local(self, like: Table | None, *, bundled: bool = False) -> None:
        if isinstance(self.model, ParametricModel):
            factors, linear = self.factors or (), self.linear
            own = linear and own_part(linear)
            terms = own.terms if own else tuple(factor.name for factor in factors)
            order = TermLabels(terms, own.aliases if own else {}, len(terms)).order
            self.local = self.model._coder(Inputs(factors, linear, terms, order, like, bundled))

    def pool_at(self, settings: Floats, name: str, call: Call) -> Pool:
        """The model's rows at these settings, which messages call by this name."""
        if self._loaded and not self.local:
            rows = self.linear.rows(settings, name, call.report) if self.linear else settings
            return Pool(np.column_stack([rows, np.ones(len(rows))]), call, name)
        if (coder := self.local or self.linear) is None:
            return Pool(settings, call, name, tuple(factor.name for factor in self.factors or ()) or None)
        call.note = "building the model"
        rows = coder.rows(settings, name, call.report)
        terms = None if self._loaded else coder.terms
        return pool_of(rows, call, "the model matrix" if name == "candidates" else name, terms)

    def under(self, scenario: int) -> Self:
        """The same candidates, if that scenario were certain."""
        if self.local is None or self.pool.scenarios == 1:
            return self
        other = copy.copy(self)
        other.pool, other.local = self.pool.under(scenario), self.local.under(scenario)
        return other

    def loaded(self, call: Call) -> Self:
        """With a last column in each row: how much it changes with an effect on the mean, or on a GLM's
        predictor."""
        other = copy.copy(self)
        other._loaded, other.local = True, self.local and self.local.loaded()
        other.pool = other.pool_at(self.settings(np.arange(self.pool.size)), "candidates", call)
        return other

    def review_constraints(self, quotas: Iterable[Integers], budgets: Iterable[Floats]) -> None:
        """By each candidate's group under each quota, and its cost under each budget."""
        if self.roles and self.linear:
            self.roles.review_blocks(quotas)
        if self.roles:
            self.roles.review_costs(budgets)

    @property
    def term_labels(self) -> TermLabels:
        return TermLabels(self.pool.names, self.linear.aliases if self.linear else {}, self.pool.width)

    @property
    def own_labels(self) -> TermLabels:
        """The same, without any potential terms."""
        if self.with_potential is None:
            return self.term_labels
        own = self.with_potential.own
        return TermLabels(own.terms, own.aliases, len(own.terms))

    @property
    def dependence(self) -> float:
        """As `Span` takes it."""
        return DEPENDENCE

    @property
    def coded(self) -> bool:
        """Whether a model makes the rows."""
        return self.linear is not None

    @property
    def coding(self) -> str:
        coder = self.local or self.linear
        return "the columns as they are" if coder is None else coder.coding

    @property
    def components(self) -> Sequence[int]:
        """The places of a mixture's components among the factors."""
        return () if self.linear is None else self.linear.components

    @property
    def mixtures(self) -> list[list[int]]:
        """The same, for every mixture, whatever the model."""
        return self.roles.mixtures if self.roles else []

    @property
    def advice(self) -> str:
        """For a model with too many terms: a sentence on the largest category, if it is large."""
        largest = max(self.factors or (), key=lambda factor: len(factor.levels or ()), default=Factor(""))
        if len(largest.levels or ()) < 8 or runs_code(self.model):
            return ""
        return (
            f" Column {largest.name!r} alone has {len(largest.levels or ())} levels. "
            f"If it only names the rows, {keep_cure([largest.name], self.keep)}."
        )

    def sum_factor(self) -> tuple[Floats, int]:
        """A triangular R and a count, for which RᵀR / count is the mean of u uᵀ over the candidates."""
        return self.pool.factor, self.pool.readings.size

    def column(self, name: Any, user: str) -> Any:
        return self.column_of(self.table, self._source, name, user)

    @classmethod
    def column_of(cls, table: Table | None, source: Any, name: Any, user: str) -> Any:
        """By its name, or as a function of the table gives it."""
        if callable(name):
            return cls.computed(name, source, user)
        if table is None:
            raise InputError(
                f"The candidates have no column {name!r}, which {user} names. Pass a data frame, or an array "
                "of values."
            )
        table.require(name, user)
        return table.values(name)

    @staticmethod
    def computed(function: Any, table: Any, user: str) -> Any:
        try:
            return function(table)
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"The function of {user} raised {type(error).__name__}: "
                f"{abridged(str(error), 200).rstrip('.')}. It must take the whole table of candidates, and "
                "give a value for each row."
            ) from error

    def settings(self, indices: Integers) -> Floats:
        """A column for each factor."""
        return self.pool.rows(indices) if self.factors is None else self._settings[indices]

    def table_of(self, runs: Any, name: str) -> Table:
        """Rows without names have the candidates' columns, or just the factors."""
        names, runs = self.table.names if self.table else (), as_table(checks.in_memory(runs, name), name)
        if not is_frame(runs) and np.shape(np.asarray(runs, dtype=object))[1:] != (len(names),):
            names = tuple(factor.name for factor in self.factors or ())
        return Table(runs, name, names)

    def settings_of(self, runs: Any, name: str) -> Floats:
        """Of runs that are laid out like the candidates. A column that they may lack is NaN."""
        width = self.pool.width if self.factors is None else len(self.factors)
        if is_empty_list(runs := checks.in_memory(runs, name)):
            return np.zeros((0, width))
        if self.factors is not None:
            table = self.table_of(runs, name)
            present = [not self._may_lack(table, factor) for factor in self.factors]
            settings = np.full((table.size, width), np.nan)
            needed = present if any(present) else [True] * width
            with self._reading_columns():
                settings[:, needed] = settings_of(list(compress(self.factors, needed)), table)
            # A formula may make a level of each number.
            return snapped(settings, self._settings) if self._snaps else settings
        names = default_names(width)
        # A run sheet has those names for an array's columns, among its own.
        if is_frame(runs) and runs.shape[1] > width and {*names} <= {*map(str, column_labels(runs))}:
            return settings_of(list(map(Factor, names)), Table(runs, name))
        rows = checks.real_array(runs, name)
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(
                f"{name} must be a table of rows with the candidates' {width} columns; got shape "
                f"{rows.shape}. For one run pass [row], and for candidates by index pass candidates[indices]."
            )
        return np.asarray(rows, dtype=np.float64)

    def code(self, settings: Floats, name: str) -> Floats:
        """Their model rows, in the candidates' coding."""
        if not len(settings):
            return self.pool.rows(np.arange(0)) if self.pool.bundled else np.zeros((0, self.pool.width))
        return self.pool_at(settings, name, Call(threads=1)).rows(np.arange(len(settings)))

    def take(self, indices: Integers) -> Any:
        if is_dask_array(self._source):
            return self.pool.store.rows(indices)
        return take_rows(self._source, indices)

    @property
    def store(self) -> ArrayStore | DaskStore:
        """Of the candidates' settings."""
        return self.pool.store if self.factors is None else ArrayStore(self._settings)


def is_empty_list(runs: Any) -> bool:
    return hasattr(runs, "__len__") and getattr(runs, "ndim", None) != 0 and not len(runs)


def _require_entries(table: Table, columns: int, *, formula: bool = False) -> None:
    if not table.size or not (columns or formula):
        raise InputError(
            f"candidates must have at least one row and one column to model; got {table.size} and {columns}."
        )


def _as_written(table: Table, name: str) -> Factor:
    factor = Factor.of(table, name)
    if factor.levels is not None:
        cure = f"Pass a model, such as {arg('model', 'linear')}, to code it"
        if quantity_among(factor.levels) is not None:
            cure = (
                "If they are quantities, make it numeric: plain numbers, with the unit in the column's name"
            )
        raise InputError(
            f"Column {name!r} of candidates holds labels such as {factor.levels[0]!r:.60}, so its rows "
            f"cannot be taken as they are. {cure}. If it only names the rows, {keep_cure([name])}."
        )
    return factor
