"""The columns that a run sheet has before the candidates' own: the run's number, and its blocks."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Integers
from .._factors.factors import is_blank
from .._factors.spelling import folded
from .._factors.table import Table


def run_column(taken: Collection[str]) -> str:
    """It is "run", unless the candidates have that name."""
    known, name = set(map(folded, taken)), "run"
    while name in known:
        name = "run order" if name == "run" else f"new {name}"
    return name


def block_columns(depth: int, taken: Collection[str]) -> list[str]:
    """Block, subblock and so on. A name that the candidates have gets a prefix."""
    names, known = ["sub" * level + "block" for level in range(depth)], set(map(folded, taken))
    while known.intersection(map(folded, names)):
        names = [f"run {name}" for name in names]
    return names


def nested_numbers(columns: Sequence[Sequence[Any]]) -> Integers:
    """From each level's labels, each row's block in order of appearance. An inner label may be used again."""
    found = []
    for level in range(len(columns)):
        places: dict[tuple[Any, ...], int] = {}
        found.append([places.setdefault(own, len(places)) for own in zip(*columns[: level + 1], strict=True)])
    return np.array(found, dtype=np.int64)


def blocks_in(frame: Any, depth: int, taken: Collection[str]) -> Integers | None:
    """Those numbers, if the frame is a run sheet in blocks for candidates with these columns."""
    table, names = Table(frame, "existing"), block_columns(depth, taken)
    if not {run_column(taken), names[0]} <= set(table.names):
        return None
    columns = [table.values(name).tolist() if name in table.names else [0] * table.size for name in names]
    for name, labels in zip(names, columns, strict=True):
        for row in (row for row, label in enumerate(labels) if is_blank(label)):
            raise InputError(f"existing has no block at {table.row(row)}, column {name!r}. Fill it in.")
    return nested_numbers(columns)
