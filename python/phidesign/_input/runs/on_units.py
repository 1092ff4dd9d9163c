"""Runs that were given, or made already, on units whose order matters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg
from ..._base.groups import numbered
from ..._base.kinds import is_frame
from ..._base.types import Floats, Integers
from ..._factors.tables.factors import is_blank, is_empty
from ..._factors.tables.joining import in_pandas, side_by_side
from ..._factors.tables.table import Table, is_result, take_rows
from ..._models.linear.parsing import names_in
from ..._problem.blocks import levels_of
from ..._problem.units import Units
from ..units import UNITS, Layout, formula_columns, labels_among
from .earlier_blocks import read_earlier
from .included import is_table, rows_of
from .named_blocks import BlockReader
from .numbering import run_column_in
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


def refuse_placed(include: Any, layout: Layout) -> None:
    """The search gives an included run any unit that the model cannot tell from the one that it names."""
    names = column_names(rows_of(include)) if is_table(include) and np.size(include) else []
    if placing := [name for name in layout.filled if name in names and name not in layout.modelled]:
        raise InputError(
            f"A run in {arg('include')} cannot be tied to a unit by {checks.some_of(placing)}. Drop that, "
            f"and the search places it. Or pass the run as {arg('existing')}, and leave its row out of "
            f"{UNITS}."
        )


def units_among(runs: Any, reader: BlockReader, blocks: Any, nuisance: Any) -> Any:
    """For `evaluate` without units: the runs' own columns, if any is named. Otherwise None."""
    names = [name for level in levels_of(blocks) for name in level.names]
    if not is_frame(runs) or not (names or isinstance(nuisance, str)):
        return None
    table, frame = Table(runs, "runs"), in_pandas(runs, "runs")
    blocks = [labels_among(table, name, table, arg("blocks")) for name in names]
    others = (names_in(nuisance) if isinstance(nuisance, str) else set()) | (
        formula_columns(reader.model, reader.potential) - {*column_names(reader.candidates)}
    )
    owners = reader.owners(table, numbered(np.zeros(table.size), *blocks))
    firsts = np.unique(owners)
    firsts = firsts[np.argsort(_run_numbers(table, firsts, [*names, *others], reader), kind="stable")]
    return frame.loc[:, frame.columns.map(str).isin({*names, *others})].iloc[firsts]


def in_order_of_units(runs: Any, layout: Layout, reader: BlockReader) -> tuple[Any, Integers | None]:
    """The runs with the units' columns that the model reads, and the order that their rows are put in. Those
    that have neither the units' columns nor a sheet's numbers are in order already."""
    if len(np.shape(runs)) != 2:
        return runs, None
    table, units = Table(runs, "runs"), Table(layout.frame, "units")
    names = [name for name in units.names if is_frame(runs) and name in table.names]
    names = [
        name
        for name in names
        if name in layout.named or (not _has_gaps(units, name) and not is_empty(table, name))
    ]
    labels = {name: [labels_among(units, name, each, UNITS) for each in (units, table)] for name in names}
    altered = [name for name in names if labels[name][1].max() > labels[name][0].max()]
    intact = [labels[name][0] for name in names if name not in altered]
    # A date or a note may come back in another form, which is no matter if the rest tell the units apart.
    told_apart = numbered(np.zeros(units.size), *intact).max() + 1 == units.size
    for name in (name for name in altered if name in layout.named or not told_apart):
        row = int(np.argmax(labels[name][1] > labels[name][0].max()))
        raise InputError(
            f"The run at {table.row(row)} is on none of the {UNITS}: its {name!r} is "
            f"{table.values(name).tolist()[row]!r:.60}, and they have "
            f"{checks.some_of(units.distinct(name)[0], 4)}. Correct it."
        )
    names = [name for name in names if name not in altered]
    keys = numbered(np.zeros(units.size + table.size), *(np.concatenate(labels[name]) for name in names))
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
    places[np.lexsort([_run_numbers(table, firsts, units.names, reader), theirs[firsts]])] = np.argsort(
        ours, kind="stable"
    )
    order = np.argsort(places[owners], kind="stable")
    runs = take_rows(runs, order)
    if layout.modelled:
        own = layout.frame.loc[:, layout.frame.columns.map(str).isin(layout.modelled)]
        runs = side_by_side(own.iloc[places[owners][order]].reset_index(drop=True), runs)
    return runs, order


def _run_numbers(table: Table, firsts: Integers, of_units: Sequence[str], reader: BlockReader) -> Floats:
    """A sheet's own, which follow the units. They order the runs that its other columns do not tell apart."""
    import pandas as pd

    name = run_column_in(table.names, [*column_names(reader.candidates), *of_units])
    if name is None:
        return np.zeros(len(firsts))
    numbers = np.asarray(pd.to_numeric(pd.Series(table.values(name)), errors="coerce"), dtype=float)[firsts]
    return numbers if len(np.unique(numbers[np.isfinite(numbers)])) == len(firsts) else np.zeros(len(firsts))


def _has_gaps(table: Table, name: str) -> bool:
    return any(map(is_blank, table.distinct(name)[0]))
