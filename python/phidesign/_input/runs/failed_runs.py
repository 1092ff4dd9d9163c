"""Finds the earlier runs that gave no result, and so no information."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import warn
from ..._base.kinds import is_frame
from ..._base.types import Mask
from ..._factors.space import Space
from ..._factors.tables.bookkeeping import is_occasion, is_point_kind
from ..._factors.tables.factors import is_blank, is_empty, is_number
from ..._factors.tables.row_names import names_rows
from ..._factors.tables.spelling import word
from ..._factors.tables.table import Table, as_table, take_rows
from ..._models.kinds import predictor_of
from ..._models.linear.parsing import responses_in
from .sheet_columns import column_names, run_column

REMARKS = re.compile(r".*(notes?|comments?|remarks?)|std")
# A result may be censored or have its unit, as in <0.1, <LOD, ND or 12 g. A date is none.
READING = re.compile(
    r"[<>≤≥~]?=?\s*[-+−]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?\D{0,8}|[<>≤≥].+|n\.?d\.?|b[dq]l|blq|trace|tntc",
    re.IGNORECASE,
)
# What people and programs write for a blank: Minitab has *, and JMP a dot. Among numbers, words do too.
NO_VALUE = re.compile(r"[-–—.•*?]+|n/?a|nan|null|#[a-z/0]+[!?]?|err:\d+", re.IGNORECASE)


def without_failed(existing: Any, candidates: Any, bundle: Any, model: Any) -> Any:
    """The runs that have their results, with a note on any others."""
    failed = failed_among(existing, candidates, bundle, model)
    return take_rows(existing, np.flatnonzero(~failed)) if failed.any() else existing


def failed_among(
    existing: Any, candidates: Any, bundle: Any, model: Any, of_units: Collection[str] = ()
) -> Mask:
    """The responses are the columns that the candidates and the units lack or leave empty."""
    if not is_frame(existing):
        return np.zeros(0, dtype=bool)
    table = Table(checks.in_memory(existing, "existing"), "existing")
    taken = set(column_names(candidates))
    if not taken:
        # An array's columns have these names on a run sheet, and any names elsewhere.
        taken = {name for name in table.names if re.fullmatch(r"x\d+", name)} or set(table.names)
    elif not isinstance(candidates, Space):
        listed = Table(as_table(candidates, "candidates"), "candidates")
        taken -= {name for name in listed.names if name in table.names and is_empty(listed, name)}
    failed, note = failures(table, {*taken, *of_units}, bundle, model)
    if note:
        warn(note)
    return failed


def failures(table: Table, taken: Collection[str], bundle: Any, model: Any) -> tuple[Mask, str | None]:
    """The rows that lack a response, and a note on them. A column with nothing typed in it says nothing.

    A row must have every response that most rows have, so that the design is right for each. Columns that
    are mostly blank count only where there are no others, and then one value is enough. If the formula names
    its response, no other column counts.
    """
    formula = predictor_of(model)
    named = responses_in(formula).intersection(table.names) if isinstance(formula, str) else set()
    responses = _responses(table, {*table.names} - named if named else taken)
    blanks = {name: _by_run(table, taken, bundle, blank) for name, blank in responses.items()}
    usual = {name: blank for name, blank in blanks.items() if blank.mean() < 0.5}
    if not blanks:
        return np.zeros(table.size, dtype=bool), None
    failed = np.any(list(usual.values()), axis=0) if usual else np.all(list(blanks.values()), axis=0)
    if not (rows := np.flatnonzero(failed).tolist()):
        return failed, None
    names = [name for name, blank in (usual or blanks).items() if blank.any()]
    more = f" and {len(rows) - 4:,} more" * (len(rows) > 4)
    return failed, (
        f"{table.name} has no result for {checks.some_of(names, 4)} at "
        f"{', '.join(map(table.row, rows[:4]))}{more}, so {'that row is' if len(rows) == 1 else 'those are'} "
        f"left out. To count every run, drop {'that column' if len(names) == 1 else 'those columns'}."
    )


def _responses(table: Table, taken: Collection[str]) -> dict[str, Mask]:
    """The blank rows of each that has some results. Text is one only if no other column can be."""
    numeric: dict[str, Mask] = {}
    worded: dict[str, Mask] = {}
    untyped = False
    for name in table.names:
        kept = name in taken or names_rows(name) or is_occasion(name) or is_point_kind(name)
        if kept or REMARKS.fullmatch(word(name)):
            continue
        cells = table.values(name).tolist()
        blank = np.array([is_blank(cell) or bool(NO_VALUE.fullmatch(str(cell).strip())) for cell in cells])
        number = np.array([is_number(cell) or bool(READING.fullmatch(str(cell).strip())) for cell in cells])
        if blank.all():
            untyped = True
        elif number[~blank].mean() >= 0.5:
            numeric[name] = blank | ~number
        elif blank.mean() < 0.5:
            worded[name] = blank
    return numeric if numeric or untyped else worded


def _by_run(table: Table, taken: Collection[str], bundle: Any, blank: Mask) -> Mask:
    """Where no bundle has more than one value, as when the chosen product is marked, it is the bundle's."""
    for column in (run_column(taken), bundle):
        if isinstance(column, str) and column in table.names:
            owners = table.distinct(column)[1]
            filled = np.bincount(owners, ~blank)
            return np.asarray(filled[owners] == 0) if filled.max() <= 1 else blank
    return blank
