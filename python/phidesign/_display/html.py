"""Results as a notebook shows them."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._base.types import Integers
from .._factors.tables.table import Excerpt
from .markup import macros

MOST_ROWS, MOST_COLUMNS = 40, 12


def frame_html(table: Any, sentences: Iterable[str] = ()) -> str:
    """The sentences above a `table`, which is pandas' HTML, whose cells it has escaped."""
    return str(macros("notebook.html").frame(table, sentences))


def design_html(
    headline: str,
    verdict: Iterable[str],
    facts: Mapping[str, object],
    indices: Integers | None,
    runs: Excerpt,
    blocks: Integers | None,
    *,
    named: bool,
) -> str:
    """A design's verdict, facts and runs. Columns with no names of their own are numbered, unless the model
    has `named` them. Runs in a space have no `indices`."""
    names: Iterable[object] = runs.names if runs.named or named else range(len(runs.names))
    labels = range(1, len(runs.rows) + 1) if indices is None else indices[: len(runs.rows)].tolist()
    numbers = [] if blocks is None else (blocks + 1).tolist()
    header = [
        "" if indices is None else "candidate",
        *("sub" * level + "block" for level in range(len(numbers))),
    ]
    rows = [[label, *block, *row] for label, row, *block in zip(labels, runs.rows, *numbers, strict=False)]
    caption = f"The first {len(rows)} runs and {len(runs.names)} columns" * bool(rows and not runs.whole)
    return str(
        macros("notebook.html").design(headline, verdict, facts.items(), caption, [*header, *names], rows)
    )
