"""The columns that a run sheet has before the candidates' own: the run's number, and its blocks."""

from collections.abc import Collection
from typing import Any

from ..._base.kinds import is_frame
from ..._factors.space import Space
from ..._factors.tables.spelling import folded
from ..._factors.tables.table import as_table, column_labels, index_of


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


def column_names(candidates: Any) -> list[str]:
    """The names that a sheet's added columns must differ from. An index with a name is a column there."""
    if isinstance(candidates, Space):
        return list(candidates.factors)
    table = as_table(candidates, "candidates")
    labels = [name for name in getattr(index_of(table), "names", ()) if name is not None]
    return list(map(str, [*labels, *column_labels(table)])) if is_frame(table) else []


def own_columns(runs: Any, candidates: Any, of_units: Collection[str] = ()) -> tuple[str, ...]:
    """The run numbers' column and any blocks', if the runs are a run sheet of these candidates."""
    present = set(map(str, column_labels(runs))) if is_frame(runs) else set()
    if not any(name.endswith(("run", "run order")) for name in present):
        return ()
    taken = [*column_names(candidates), *of_units]
    if (numbers := run_column(taken)) not in present:
        return ()
    depth = sum(name.endswith("block") for name in present)
    choices = (block_columns(levels, taken) for levels in range(depth, -1, -1))
    return numbers, *next(names for names in choices if present.issuperset(names))
