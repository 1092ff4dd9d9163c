"""The columns that a run sheet has before the candidates' own: the run's number, and its blocks."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn
from .._base.kinds import is_frame
from .._base.types import Integers
from .._factors.factors import is_blank
from .._factors.space import Space
from .._factors.spelling import folded
from .._factors.table import Table, as_table, column_labels, index_of, take_rows
from .layout import Layout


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


def column_names(candidates: Any) -> list[str]:
    """Those that a sheet's own must differ from. An index that has a name is a column there."""
    if isinstance(candidates, Space):
        return list(candidates.factors)
    table = as_table(candidates, "candidates")
    labels = [own for own in getattr(index_of(table), "names", ()) if own is not None]
    return list(map(str, [*labels, *column_labels(table)])) if is_frame(table) else []


def own_columns(runs: Any, candidates: Any) -> tuple[str, ...]:
    """The run numbers' column and any blocks', if the runs are a run sheet of these candidates."""
    present = set(map(str, column_labels(runs))) if is_frame(runs) else set()
    if not any(own.endswith(("run", "run order")) for own in present):
        return ()
    taken = column_names(candidates)
    if (numbers := run_column(taken)) not in present:
        return ()
    depth = sum(own.endswith("block") for own in present)
    layouts = (block_columns(own, taken) for own in range(depth, -1, -1))
    return numbers, *next(own for own in layouts if present.issuperset(own))


def blocks_in(runs: Any, candidates: Any, depth: int, name: str) -> Integers | None:
    """Those numbers, if the runs are a run sheet in blocks. A level that it lacks is the one above it."""
    if not (names := own_columns(runs, candidates)[1 : depth + 1]) or not len(runs):
        return None
    table = Table(runs, name)
    columns = [table.values(own).tolist() for own in names]
    for column, labels in zip(names, columns, strict=True):
        for row in (row for row, label in enumerate(labels) if is_blank(label)):
            raise InputError(f"{name} has no block at {table.row(row)}, column {column!r}. Fill it in.")
    return nested_numbers(columns + [[0] * table.size] * (depth - len(names)))


def sizes_of(blocks: Integers) -> list[list[int]]:
    """At each level, in order of appearance."""
    return [list(Counter(own.tolist()).values()) for own in blocks]


def in_their_blocks(runs: Any, candidates: Any, blocks: Any) -> tuple[Any, Any]:
    """A run sheet sorted by its blocks, and the keyword `blocks` with their sizes in that order. Other
    blocks than the sheet's are the caller's own choice."""
    layout = Layout.of(blocks)
    if layout is None or (found := blocks_in(runs, candidates, layout.depth, "runs")) is None:
        return runs, blocks
    order = np.lexsort(found[::-1])
    seen = layout.resized(sizes_of(found[:, order]))
    if seen.k != layout.k:
        raise InputError(
            f"The run sheet has {seen.k} runs, but the blocks hold {layout.k}. For the sheet's own blocks, "
            f"pass {seen.as_code()}."
        )
    levels = zip(seen.levels, layout.levels, strict=True)
    alike = all(sorted(own.sizes) == sorted(other.sizes) for own, other in levels)
    return (take_rows(runs, order), seen.levels) if alike else (runs, blocks)


def review_unblocked(runs: Any, candidates: Any, name: str) -> None:
    """For a call with no blocks. Hard factors would then seem far better known than they are."""
    names = own_columns(runs, candidates)[1:]
    if names and len(Table(checks.in_memory(runs, name), name).distinct(names[0])[0]) > 1:
        warn(
            f"{name} is a run sheet in blocks, but its runs are taken as independent. To allow for its "
            f"blocks, pass blocks too; to ignore them, drop the column {names[0]!r}."
        )
