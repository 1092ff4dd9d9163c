"""The runs in the order in which to make them, with their numbers and room for the results."""

import datetime
import importlib
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.run_order import run_order
from .._base import checks
from .._base.errors import InputError, InputTypeError, arg
from .._base.types import Integers
from .._factors.tables.factors import is_empty, is_number
from .._factors.tables.spelling import folded
from .._factors.tables.table import Table, column_labels, index_of, take_rows
from .._files.destination import SHEET_KINDS
from .._files.numerals import Stored
from .._files.workbooks.run_workbook import MADE_BY
from .._input.runs.sheet_columns import block_columns, run_column
from .._problem.shuffles import reassigned
from .design_data import DesignData

if TYPE_CHECKING:
    import pandas as pd


def order_seed(design: DesignData, rng: Any) -> int | None:
    """The seed of the sheet's order. There is none for a sheet that came back, which keeps its order."""
    if rng is None:
        return None if design._sheet else design._order_seed
    seeds = checks.Seeds.of(rng)
    return seeds.drawn % 10**9 if seeds.stated is None else seeds.stated


def shuffled(design: DesignData, seed: int) -> Integers:
    """The runs' places. For the design's own seed, the search has drawn the order of the blocks.

    Units keep their order, and these are the runs that they take. A design's own are those that it has.
    """
    if design._units:
        own = seed == design._order_seed
        return (
            np.arange(design._units.k) if own else reassigned(design._units, np.random.default_rng([seed, 1]))
        )
    drawn = design._plot_data.as_run and seed == design._order_seed
    return run_order(design.layout, len(design.indices), seed, blocks_too=not drawn)


def heights(design: DesignData) -> Integers:
    """How many rows each run has."""
    return np.array(list(map(len, design.members))) if design.members else np.ones_like(design.indices)


def arranged(design: DesignData, order: Integers, last_run: int) -> tuple[Integers, list[Integers]]:
    """With the runs in this order: the places of their rows; and each row's number, and its blocks'.

    The numbers go on from those of the existing runs, and a bundle's rows share them.
    """
    sizes, blocks = heights(design), design._numbered_blocks + 1
    numbers = [last_run + 1 + np.arange(len(order)), *(blocks if design._units else blocks[:, order])]
    rows = np.argsort(np.argsort(order).repeat(sizes), kind="stable")
    return rows, [column.repeat(sizes[order]) for column in numbers]


def as_one_table(design: DesignData) -> Any:
    """The runs, with an array or a list of bundles joined."""
    runs = design._drawn.as_table(design.runs) if design._drawn else design.runs
    separate = design.members and isinstance(runs, list | np.ndarray) and np.ndim(runs[0]) == 2
    return np.vstack(runs) if separate else runs


def as_frame(design: DesignData, responses: Any, seed: int | None) -> "pd.DataFrame":
    frame: pd.DataFrame = _as_given(design) if seed is None else _numbered(design, seed)
    table, names = Table(frame, "runs"), list(map(str, frame.columns))
    filled = {*design._sheet, *(factor.name for factor in design._plot_data.factors)}

    def fits(name: str) -> bool:
        return name in table.names and (is_empty(table, name) or (bool(design._sheet) and name not in filled))

    for name in new_responses(responses, names, fits, "responses"):
        frame[name] = np.nan
    return frame


def _as_given(design: DesignData) -> "pd.DataFrame":
    import pandas as pd

    frame: pd.DataFrame = _in_pandas(design, design.runs)
    numbers = pd.to_numeric(frame[design._sheet[0]], errors="coerce")
    return frame.iloc[np.argsort(numbers.to_numpy(), kind="stable")].reset_index(drop=True)


def _numbered(design: DesignData, seed: int) -> Any:
    import pandas as pd

    rows, numbers = arranged(design, order := shuffled(design, seed), design._last_run)
    runs = _in_pandas(design, take_rows(as_one_table(design), rows))
    if design._unit_columns:
        sizes = heights(design)
        units = _in_pandas(design, take_rows(design.runs, (np.cumsum(sizes) - sizes).repeat(sizes[order])))
        # An index that names the units has become the first columns.
        added = len(runs.columns) - len(column_labels(design.runs))
        for name in [*runs.columns[:added], *runs.columns[runs.columns.map(str).isin(design._unit_columns)]]:
            runs[name] = units[name]
    runs = runs.drop(columns=list(design._sheet[: 1 + len(design.layout)]))
    taken = list(map(str, runs.columns))
    first = dict(zip([run_column(taken), *block_columns(len(numbers) - 1, taken)], numbers, strict=True))
    if index_of(as_one_table(design)) is None and design.terms is None and (design.indices >= 0).any():
        first |= {} if "candidate" in taken else {"candidate": design.indices.repeat(heights(design))[rows]}
    return pd.concat([pd.DataFrame(first), runs], axis=1)


def _in_pandas(design: DesignData, runs: Any) -> Any:
    """An index that names the rows becomes a column. An array's columns are x1, x2 and so on."""
    import pandas as pd

    if (index := index_of(runs)) is not None:
        naming = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
        return runs.reset_index(
            drop=not naming or runs.columns.isin(index.names).any(), allow_duplicates=True
        )
    table = Table(runs, "runs")
    names, factors = table.names, [factor.name for factor in design._plot_data.factors]
    if design.terms and len(factors) == len(names) and not set(factors) <= set(names):
        names = tuple(factors)
    columns = {name: table.values(source) for name, source in zip(names, table.names, strict=True)}
    return pd.DataFrame(columns).apply(lambda column: column if column.hasnans else column.infer_objects())


def new_responses(
    given: Any, taken: Collection[str], fits: Callable[[str], bool], argument: str
) -> list[str]:
    """The responses that need a column. One that is there may be used if it `fits`, as an empty one does."""
    if isinstance(given, bytes | set | frozenset):
        raise InputTypeError(f"{argument} must be a name, or a list of them in order; got {given!r:.60}.")
    known, added = {folded(name): name for name in taken}, []
    for name in checks.column_names(given, argument):
        if (other := known.get(folded(name))) in taken and fits(other or ""):
            continue
        if name.lower().endswith(SHEET_KINDS):
            raise InputError(
                f"{argument} has {name!r}, which is a file's name. To write the sheet, pass "
                f"{arg('path', name)}."
            )
        if other is not None or not name.strip():
            fault = f"{name!r}, which the sheet has already" if name.strip() else "an empty name"
            raise InputError(f"{argument} has {fault}. Give each response a name of its own.")
        known[folded(name)] = name
        added.append(name)
    return added


def as_typed(frame: Any) -> list[list[str]]:
    """The header and the rows, as text that says which cells are numbers."""
    columns = [map(_typed, frame.iloc[:, place].array) for place in range(frame.shape[1])]
    return [list(map(str, frame.columns)), *map(list, zip(*columns, strict=True))]


def _typed(value: Any) -> str:
    if checks.is_missing(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return Stored.of(value) if is_number(value) and np.isfinite(float(value)) else str(value)


def _first_of(terms: tuple[str, ...]) -> str:
    return ", ".join(terms[:200]) + (f" and {len(terms) - 200:,} more" if len(terms) > 200 else "")


def about(design: DesignData, seed: int | None, command: str | None = None) -> dict[str, str]:
    """What it takes to understand the sheet, or to make it again. `seed` is that of the order."""
    terms = (design.terms or ())[: -len(design.potential) or None]
    potential = (
        design._potential and f"{design._potential[0]}, of prior standard deviation {design._potential[2]:g}"
    )
    facts = {
        MADE_BY: f"phidesign {importlib.import_module('phidesign').__version__}",
        "Design": design.headline,
        "Model": design._model or (None if design.terms else "none"),
        "Terms": _first_of(terms),
        "Potential model": potential,
        "Potential terms": _first_of(design.potential),
        "Coding": design.coding,
        "Clear of": design._omitted,
        "Asked for": design._asked,
        "Blocks": design.blocking,
        "Seed": design.seed,
        "Seed of the order": None if seed == design.seed else seed,
        "Command": command,
    }
    return {name: str(fact) for name, fact in facts.items() if fact not in (None, "")}
