"""The columns that a run sheet has before the candidates' own: the run's number, and its blocks."""

from collections.abc import Collection
from typing import Any

from .._base.kinds import is_frame
from .._factors.space import Space
from .._factors.spelling import folded
from .._factors.table import Table, as_table, column_labels, index_of, is_result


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


def last_run(existing: Any, candidates: Any) -> int:
    """The highest number on the sheets of the existing runs, or 0 if they have none. A run that failed has
    used its number too."""
    if is_result(existing):
        return int(existing._last_run + len(existing.indices))
    if isinstance(existing, list | tuple):
        nested = [part for part in existing if is_frame(part) or is_result(part) or isinstance(part, list)]
        return max((last_run(part, candidates) for part in nested), default=0)
    if not is_frame(runs := as_table(existing, "existing")):
        return 0
    table = Table(runs, "existing")
    name = run_column_in(table.names, column_names(candidates))
    return highest_number(table, name) if name else 0


def run_column_in(names: Collection[str], taken: Collection[str]) -> str | None:
    """Ours in any case, or Minitab's."""
    known = {folded(name): name for name in names if name not in taken}
    return known.get(run_column(taken), known.get("runorder"))


def highest_number(table: Table, name: str) -> int:
    import pandas as pd

    numbers = pd.to_numeric(pd.Series(table.values(name)), errors="coerce").to_numpy(float)
    return int(numbers[numbers < 1e15].max(initial=0))
