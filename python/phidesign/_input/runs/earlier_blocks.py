"""Reads `existing` beside blocks, where it may be several tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg
from ..._base.kinds import is_frame
from ..._base.types import Mask
from ..._candidates.bundling import unbundled
from ..._factors.tables.table import as_table, is_result, take_rows
from ..._problem.units import Units
from .failed_runs import failed_among
from .named_blocks import BlockReader

EXISTING = arg("existing")


def read_earlier(
    existing: Any, units: Units, reader: BlockReader, *, named: bool = True
) -> tuple[Any, Units | None]:
    """All the runs as one table, and their blocks, which have the ratios of these units.

    A table is one block at every level. A list of tables is several, and a list of such lists is nested. A
    design has its own blocks, and so has a table that names them in a column. Failed runs are left out.
    The sizes count rows, and not bundles. Unless they may be `named` so, the tables' blocks are not read.
    """
    if _nesting(existing) < 0:
        return existing, None
    tables, begins = _parts(existing, 0, units, reader, named)
    if not begins.size:
        return None, None
    begins[:, 0] = True
    sizes = [np.diff(np.flatnonzero(level), append=len(level)).tolist() for level in begins]
    return _joined(tables), units.resized(sizes)


def is_one_block(existing: Any, reader: BlockReader) -> bool:
    """Whether it is taken as one for want of any word on its blocks."""
    if _nesting(existing) or is_result(existing):
        return False
    return reader.read(as_table(existing, "existing"), "existing") is None


def refuse_several(existing: Any) -> None:
    if is_result(existing) and existing.layout:
        raise InputError(f"{EXISTING} is a design in blocks. Pass blocks too; or its runs, to ignore them.")
    if isinstance(existing, list | tuple) and existing and is_frame(existing[0]):
        raise InputError(
            f"{EXISTING} is a list of tables, which is for blocks. Without blocks, join them into one."
        )


def _nesting(given: Any) -> int:
    """How many lists are around the tables: 0 for a table, -1 for a row, and -2 for a value."""
    if is_frame(given) or is_result(given):
        return 0
    if isinstance(given, Mapping):
        return 0 if any(np.ndim(column) or isinstance(column, range) for column in given.values()) else -1
    if isinstance(given, list | tuple) and given:
        return _nesting(given[0]) + 1
    return getattr(given, "ndim", 0) - 2 + bool(getattr(getattr(given, "dtype", None), "names", None))


def _parts(given: Any, level: int, units: Units, reader: BlockReader, named: bool) -> tuple[list[Any], Mask]:
    """The tables; and for each level and run, whether a block begins there."""
    depth = units.depth
    if (nesting := _nesting(given)) > depth - level or nesting < 0:
        raise InputError(
            f"{EXISTING} must be a table of rows, or a list of tables with one for each block. It may have "
            f"one list within another for each level of blocks, of which there are {depth}."
        )
    if nesting:
        parts = [_parts(part, level + 1, units, reader, named) for part in given]
        for _, begins in parts:
            begins[level:, :1] = True
        return [table for tables, _ in parts for table in tables], np.hstack([begins for _, begins in parts])
    runs = unbundled(given.runs, "existing")[0] if is_result(given) else given
    table = as_table(checks.in_memory(runs, "existing"), "existing")
    blocks = np.zeros((depth, len(table)), dtype=np.int64)
    if named and is_result(given) and given.blocks is not None:
        blocks = np.reshape(given.blocks, (len(given.indices), -1)).T
        blocks = blocks.repeat([len(rows) for rows in given.members] if given.members else 1, axis=1)
        if len(blocks) != depth:
            raise InputError(
                f"The blocks of the design in {EXISTING} are nested {len(blocks)} deep, and these {depth}. "
                "Pass its runs as a list of tables, with one for each block."
            )
    elif named and (found := reader.earlier(table, units)) is not None:
        blocks = found
    failed = np.flatnonzero(
        failed_among(table, reader.candidates, reader.bundle, reader.model, reader.of_units)
    )
    order = np.lexsort(blocks[::-1])
    order = order[~np.isin(order, failed)]
    begins = np.zeros((depth, len(order)), dtype=bool)
    begins[:, 1:] = np.diff(blocks[:, order]) != 0
    table = take_rows(table, order) if is_frame(table) else table
    return [table] if len(order) else [], begins


def _joined(tables: list[Any]) -> Any:
    if len(tables) == 1:
        return tables[0]
    if not any(map(is_frame, tables)):
        return [list(row) for table in tables for row in table]
    import narwhals.stable.v2 as nw
    import pandas as pd

    if not all(map(is_frame, tables)):
        raise InputError(f"{EXISTING} has both data frames and bare rows. Give every block in one form.")
    frames = [nw.from_native(table, eager_only=True) for table in tables]
    return pd.concat([pd.DataFrame(frame.to_dict(as_series=False)) for frame in frames], ignore_index=True)
