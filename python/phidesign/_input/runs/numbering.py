"""The numbers that the existing runs and their blocks have used, from which a new sheet's go on."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ..._base.kinds import is_frame
from ..._base.types import Integers
from ..._factors.tables.spelling import folded
from ..._factors.tables.table import Table, as_table, is_result
from .named_blocks import block_names
from .sheet_columns import column_names, run_column


def last_numbers(existing: Any, candidates: Any, depth: int) -> Integers:
    """Of the runs, and of the blocks at each of so many levels. A run that failed has used its number too,
    and runs that have none are counted."""
    highest, count = np.zeros(1 + depth, dtype=np.int64), 0
    for part in _parts(existing):
        if is_result(part):
            found = part._last_numbers
        else:
            table, taken = Table(part, "existing"), column_names(candidates)
            names = [run_column_in(table.names, taken), *block_names([*{*table.names} - {*taken}])]
            found, count = [highest_number(table, name) if name else 0 for name in names], count + table.size
        highest = np.maximum(highest, [*found, *[0] * depth][: 1 + depth])
    highest[0] = highest[0] or count
    return highest


def _parts(existing: Any) -> Iterator[Any]:
    if is_result(existing) or is_frame(existing := as_table(existing, "existing")):
        yield existing
    elif isinstance(existing, list | tuple):
        for part in existing:
            yield from _parts(part) if is_result(part) or is_frame(part) or isinstance(part, list) else ()


def run_column_in(names: Collection[str], taken: Collection[str]) -> str | None:
    """Ours in any case, or Minitab's."""
    known = {folded(name): name for name in names if name not in taken}
    return known.get(run_column(taken), known.get("runorder"))


def highest_number(table: Table, name: str) -> int:
    import pandas as pd

    numbers = pd.to_numeric(pd.Series(table.values(name)), errors="coerce").to_numpy(float)
    return int(numbers[numbers < 1e15].max(initial=0))
