"""Runs that were given, or made already, on units whose order matters."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg
from ..._base.kinds import is_frame
from ..._base.types import Integers
from ..._factors.tables.factors import is_blank, is_empty
from ..._factors.tables.joining import in_pandas, side_by_side
from ..._factors.tables.table import Table, is_result, take_rows
from ..._models.linear.parsing import names_in
from ..._problem.blocks import levels_of
from ..._problem.units import Units, numbered
from ..units import UNITS, Layout, formula_columns, labels_among
from .earlier_blocks import read_earlier
from .named_blocks import BlockReader
from .sheet_columns import column_names


class Earlier(NamedTuple):
    """The existing runs as one `table`, in `units` of their own; and if they share effects with the new ones,
    the `joint` units."""

    table: Any
    units: Units | None
    joint: Units | None = None


def with_earlier(layout: Layout, existing: Any, reader: BlockReader) -> tuple[Units, Earlier]:
    """The new units, and the existing runs beside them. Blocks by size are read as they are without units."""
    by_size = Units.of([level for level in layout.levels if not level.names] or None)
    if is_result(existing) and not by_size:
        existing = existing.runs
    if existing is not None and not layout.levels and not layout.nuisance:
        reader.refuse_unblocked_earlier(existing, None)
    existing, sized = read_earlier(existing, by_size or Units.alike(1), reader, named=bool(by_size))
    if sized is None:
        return layout.units(), Earlier(existing, None)
    if layout.named and not is_frame(existing):
        raise InputError(
            f"{arg('existing')} must be a table with the column{'s' * (len(layout.named) > 1)} "
            f"{checks.some_of(layout.named)}, as {UNITS} is. Add what each run had."
        )
    joint = layout.units(Table(existing, "existing"), sized.blocks)
    ours, theirs = joint.blocks[:, sized.k :], joint.blocks[:, : sized.k]
    shared = tuple(at for at in range(joint.depth) if np.isin(ours[at], theirs[at]).any())
    for level in (joint.levels[at] for at in shared if joint.levels[at].hard):
        raise InputError(
            f"The existing runs are in some of the same blocks by {' and '.join(level.names)} as the units, "
            f"but {level.hard[0]!r} was set there once and for all. If the blocks are new, give them new "
            "labels."
        )
    joint = replace(joint, shared=tuple(at for at in shared if joint.levels[at].ratio))
    before = replace(joint.take(np.arange(sized.k)), noise=None, spread=None, shared=(), pinned=None)
    units = joint.take(np.arange(sized.k, joint.k))
    return units, Earlier(existing, before, joint if joint.shared else None)


def units_among(runs: Any, reader: BlockReader, blocks: Any, nuisance: Any) -> Any:
    """For `evaluate` without units: the runs' own columns, if any is named. Otherwise None."""
    names = [name for level in levels_of(blocks) for name in level.names]
    if not is_frame(runs) or not (names or isinstance(nuisance, str)):
        return None
    table, frame = Table(runs, "runs"), in_pandas(runs, "runs")
    blocks = [labels_among(table, name, table, arg("blocks")) for name in names]
    others = (names_in(nuisance) if isinstance(nuisance, str) else set()) | (
        formula_columns(reader.model) - {*column_names(reader.candidates)}
    )
    owners = reader.owners(table, numbered(np.zeros(table.size), *blocks))
    return frame.loc[:, frame.columns.map(str).isin({*names, *others})].iloc[np.unique(owners)]


def in_order_of_units(runs: Any, layout: Layout, reader: BlockReader) -> tuple[Any, Integers | None]:
    """The runs with the units' columns that the model reads, and the order that their rows are put in. Those
    that have none of the units' columns are in order already."""
    if len(np.shape(runs)) != 2:
        return runs, None
    table, units = Table(runs, "runs"), Table(layout.frame, "units")
    names = [name for name in units.names if is_frame(runs) and name in table.names]
    names = [
        name
        for name in names
        if name in layout.named or (not _has_gaps(units, name) and not is_empty(table, name))
    ]
    labels = [[labels_among(units, name, each, UNITS) for each in (units, table)] for name in names]
    keys = numbered(np.zeros(units.size + table.size), *map(np.concatenate, labels))
    ours, theirs = keys[: units.size], keys[units.size :]
    firsts, owners = np.unique(reader.owners(table, theirs), return_inverse=True)
    if len(firsts) != units.size:
        if not names and not layout.modelled:
            return runs, None
        raise InputError(f"There are {len(firsts)} runs, but {units.size} units. Give one run for each unit.")
    wanted, found = (np.bincount(each, minlength=keys.max() + 1) for each in (ours, theirs[firsts]))
    for row in firsts[(found > wanted)[theirs[firsts]]][-1:]:
        fault = (
            "is on a unit that another run has too" if wanted[theirs[row]] else f"is on none of the {UNITS}"
        )
        raise InputError(
            f"By {checks.some_of(names)}, the run at {table.row(row)} {fault}. Correct it; or to take the "
            "runs in their order, drop those columns."
        )
    places = np.empty(units.size, dtype=np.int64)
    places[np.argsort(theirs[firsts], kind="stable")] = np.argsort(ours, kind="stable")
    order = np.argsort(places[owners], kind="stable")
    runs = take_rows(runs, order)
    if layout.modelled:
        own = layout.frame.loc[:, layout.frame.columns.map(str).isin(layout.modelled)]
        runs = side_by_side(own.iloc[places[owners][order]].reset_index(drop=True), runs)
    return runs, order


def _has_gaps(table: Table, name: str) -> bool:
    return any(map(is_blank, table.distinct(name)[0]))
