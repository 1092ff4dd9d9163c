"""Reads `units`, `blocks` by name, `nuisance` and `covariance` into the units of a problem."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputTypeError, Message, arg, either
from .._base.groups import connected, numbered
from .._base.kinds import is_frame
from .._base.types import Floats, Integers
from .._factors.tables.factors import Factor, is_blank, is_empty, settings_of
from .._factors.tables.joining import in_pandas
from .._factors.tables.spelling import as_saved
from .._factors.tables.table import Table, as_table
from .._models.kinds import checked_model, predictor_of
from .._models.linear.formula import Formula
from .._models.linear.parsing import ParsedFormula, names_in, responses_in
from .._models.linear.polynomial import NAMES
from .._models.local import ParametricModel
from .._problem.blocks import Blocks, levels_of
from .._problem.units import Units
from .covariance import COVARIANCE, decomposed, lined_up

UNITS, NUISANCE = arg("units"), arg("nuisance")


@dataclass(frozen=True)
class Layout:
    """Units whose order is given. `frame` has a row for each, and the model reads its `modelled` columns."""

    frame: Any
    levels: tuple[Blocks, ...]
    nuisance: str | None
    covariance: Floats | None
    modelled: tuple[str, ...]

    @classmethod
    def of(
        cls,
        taken: Collection[str],
        model: Any,
        units: Any,
        blocks: Any,
        nuisance: Any,
        covariance: Any,
        potential: Any = None,
    ) -> "Layout":
        """The candidates have the `taken` columns."""
        import pandas as pd

        levels, nuisance = levels_of(blocks), _checked_nuisance(nuisance)
        for level in (level for level in levels if level.names and units is None):
            raise InputError(
                f"The blocks {level.names[0]!r} are named by a column of {UNITS}. Pass that table, with a "
                "row for each run; or give the blocks' sizes, as in "
                f"{either('Blocks([4] * 7)', '--blocks 7x4')}."
            )
        if units is None and nuisance:
            raise InputError(
                f"{NUISANCE} is a formula in the columns of {UNITS}. Pass that table, with a row for each "
                "run."
            )
        matrix = None if covariance is None else np.asarray(checks.real_array(covariance, "covariance"))
        frame = (
            pd.DataFrame(index=range(len(np.atleast_1d(np.asarray(matrix)))))
            if units is None
            else _frame_of(units)
        )
        if matrix is not None and (matrix.shape != (len(frame),) * 2 or not matrix.size):
            raise InputError(
                f"{COVARIANCE} must have a row and a column for each of the {len(frame):,} units; got shape "
                f"{matrix.shape}.{either(' For variances alone, pass numpy.diag(variances).')}"
            )
        own = (set(map(str, frame.columns)) - set(taken)) & formula_columns(model, potential)
        modelled = tuple(name for name in map(str, frame.columns) if name in own)
        if matrix is not None and is_frame(covariance):
            matrix = matrix[np.ix_(*lined_up(covariance, None if units is None else frame))]
        return cls(frame, levels, nuisance, matrix, modelled)

    @property
    def named(self) -> tuple[str, ...]:
        """The columns that it reads, those of its blocks first."""
        read = {*names_in(self.nuisance or ""), *self.modelled}
        others = [name for name in map(str, self.frame.columns) if name in read]
        return tuple(dict.fromkeys([*(name for level in self.levels for name in level.names), *others]))

    @property
    def filled(self) -> tuple[str, ...]:
        """Its columns, but for any that are left empty for results."""
        table = Table(self.frame, "units")
        return tuple(name for name in table.names if not is_empty(table, name))

    def first(self, k: int) -> "Layout":
        """So many of the units."""
        if k > len(self.frame):
            raise InputError(
                f"Each size in {arg('ks')} takes the first so many units, and there are only "
                f"{len(self.frame):,}. Use smaller sizes, or give more units."
            )
        by_size = Units.of([level for level in self.levels if not level.names] or None)
        sizes = iter(by_size.repeated(k).levels if by_size else ())
        levels = tuple(level if level.names else next(sizes) for level in self.levels)
        covariance = None if self.covariance is None else self.covariance[:k, :k]
        return replace(self, frame=self.frame.iloc[:k], levels=levels, covariance=covariance)

    def units(self, earlier: Table | None = None, sized: Integers | None = None) -> Units:
        """After a unit for each row of any `earlier` runs, whose blocks by size are `sized`."""
        table, count = Table(self.frame, "units"), earlier.size if earlier else 0
        by_size = Units.of([level for level in self.levels if not level.names] or None)
        if by_size and by_size.k != table.size:
            raise InputError(
                f"The blocks hold {by_size.k} runs, but there are {table.size} units. Give sizes that sum to "
                f"{table.size}, or name the blocks by a column of {UNITS}."
            )
        before = np.zeros((len(self.levels), 0), np.int64) if sized is None else sized
        in_turn = zip(before, by_size.blocks if by_size else (), strict=False)
        parts = [
            (
                level,
                _labels(level.names, table, earlier)
                if level.names
                else np.concatenate([(pair := next(in_turn))[0], pair[1] + count]),
            )
            for level in self.levels
        ]
        stated, whole = len(parts), np.zeros(count + table.size, dtype=np.int64)
        if self.nuisance or not parts:
            parts.append((Blocks([1], math.inf if self.nuisance else 0), whole))
        kinds = (
            [(Blocks([1], 0, self.modelled), np.r_[whole[:count] - 1, self.kinds])] if self.modelled else []
        )
        parts += [*_where_constant(parts, count), *kinds]
        order = _outermost_first([labels[count:] for _, labels in parts])
        units = Units(tuple(parts[at][0] for at in order)).labelled(
            [parts[at][1] for at in order],
            implied=tuple(place for place, at in enumerate(order) if at >= stated),
            pinned=order.index(len(parts) - 1) if kinds else None,
            covariates=_covariates(self.nuisance, table, earlier) if self.nuisance else None,
        )
        if self.covariance is None:
            return units
        noise, spread = decomposed(self.covariance)
        if spread.size:
            return replace(
                units, noise=np.r_[np.ones(count), noise], spread=np.pad(spread, ((count, 0), (0, 0)))
            )
        return replace(units, noise=np.r_[np.ones(count), noise]) if (noise != 1).any() else units

    @property
    def kinds(self) -> Integers:
        """Units of one kind are alike to the model."""
        table = Table(self.frame, "units")
        return numbered(*settings_of([Factor.of(table, name) for name in self.modelled], table).T)


def formula_columns(model: Any, potential: Any = None) -> set[str]:
    """All that could be a column that a formula reads, or that a model's function names."""
    if isinstance(model := checked_model(model), ParametricModel) and model._runs_code:
        return model._mentioned
    texts = [text for text in (predictor_of(model), potential) if isinstance(text, str) and text not in NAMES]
    return {name for formula in texts for name in names_in(formula) - responses_in(formula)}


def _checked_nuisance(given: Any) -> str | None:
    if given is not None and not (isinstance(given, str) and given.strip()):
        raise (InputError if isinstance(given, str) else InputTypeError)(
            f"{NUISANCE} must be a formula in the columns of {UNITS}, as in {arg('nuisance', 'age + sex')}; "
            f"got {given!r:.60}."
        )
    return given


def _frame_of(units: Any) -> Any:
    if not is_frame(frame := as_table(checks.in_memory(units, "units"), "units")):
        raise InputTypeError(
            f"{UNITS} must be a table with named columns and a row for each run, such as "
            f"phidesign.grid(row=list('ABCD'), column=range(1, 7)); got {units!r:.60}."
        )
    if not Table(frame, "units").size:
        raise InputError(f"{UNITS} has no rows. Give one for each run that is to be made.")
    return in_pandas(frame, "units")


def labels_among(known: Table, name: str, table: Table, user: str) -> Integers:
    """Each row's label, numbered as those that are `known`. It may have changed its type in a file."""
    for each in (known, table):
        each.require(name, user)
        labels, places = each.distinct(name)
        for blank in (place for place, label in enumerate(labels) if is_blank(label)):
            raise InputError(
                f"{each.name} has no label at {each.row(int(np.argmax(places == blank)))}, column {name!r}, "
                f"which {user} needs. Fill it in, or leave that row out."
            )
    exact = {label: place for place, label in enumerate(known.distinct(name)[0])}
    saved = {as_saved(label): place for label, place in exact.items()}
    if (values := known.values(name)).dtype == np.float32:
        saved |= {as_saved(str(value)): exact[float(value)] for value in np.unique(values)}
    found = [exact.get(label, saved.get(as_saved(label), len(exact) + at)) for at, label in enumerate(labels)]
    return np.asarray(np.array(found, dtype=np.int64)[places])


def _labels(names: Sequence[str], table: Table, earlier: Table | None) -> Integers:
    """A label that existing runs have too is the same block."""
    tables = [earlier, table] if earlier else [table]
    columns = [
        np.concatenate([labels_among(table, name, each, arg("blocks")) for each in tables]) for name in names
    ]
    return numbered(*columns)


def _holds(outer: Integers, inner: Integers) -> bool:
    return bool(numbered(outer, inner).max() == numbered(inner).max())


def _outermost_first(labels: list[Integers]) -> list[int]:
    """Their own order, but that none comes before one that holds it."""
    left, order = list(range(len(labels))), []
    while left:
        held = {
            a for a in left for b in left if _holds(labels[b], labels[a]) and not _holds(labels[a], labels[b])
        }
        order.append(next(place for place in left if place not in held))
        left.remove(order[-1])
    return order


def _where_constant(parts: list[tuple[Blocks, Integers]], count: int) -> list[tuple[Blocks, Integers]]:
    """A factor that is hard in crossed levels has one setting in all the blocks that overlap."""
    found = []
    for name in dict.fromkeys(name for level, _ in parts for name in level.hard):
        every = [labels[count:] for level, labels in parts if name in level.hard]
        if all(_holds(a, b) or _holds(b, a) for a, b in combinations(every, 2)):
            continue
        found.append((Blocks([1], 0, [name]), np.r_[np.full(count, -1), connected(every)]))
    return found


def _covariates(text: str, table: Table, earlier: Table | None) -> Floats:
    tables = [earlier, table] if earlier else [table]
    try:
        parsed = ParsedFormula.of(text, table.names)
        for name in parsed.columns if earlier else ():
            tables[0].require(name, NUISANCE)
        factors = [Factor.of(table, name) for name in parsed.columns]
        factors = [factor.widened(earlier) for factor in factors] if earlier else factors
        settings = np.vstack([settings_of(factors, each) for each in tables])
        columns = Formula(parsed, factors, settings, settings[:0]).rows(settings, "units", lambda: None)
    except InputError as error:
        # The formula's own messages speak of a model, and of candidates.
        words = re.sub("A model is .* or a formula in", "It may use", str(error)).replace("candidate", "unit")
        raise InputError(
            f"{NUISANCE} cannot be used. {Message(words.replace('The model', 'The formula'), error)}"
        ) from None
    for row in np.flatnonzero(~np.isfinite(columns).all(axis=1))[:1] - (len(settings) - table.size):
        where = (
            f"{table.row(row)} of {UNITS}"
            if row >= 0
            else f"{tables[0].row(row + tables[0].size)} of existing"
        )
        raise InputError(f"{NUISANCE} is not finite at {where}. Correct that row, or change the formula.")
    return columns
