"""A design as HTML. Everything that came from the caller is escaped."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from .._factors.table import Table, is_frame, take_rows

if TYPE_CHECKING:
    from .._results.design import Design

MOST_ROWS, MOST_COLUMNS = 40, 12


def _line(cells: Iterable[object], tag: str = "td") -> str:
    texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"


def design_html(design: Design) -> str:
    facts = {
        "value": design.value,
        "bound: no design is below it": design.bound,
        "status": design.reason or design.status,
        "rule": design.rule,
        "coding": design.coding,
        **({"terms": ", ".join(design.terms)} if design.terms else {}),
        **{f"budget {place} used": use for place, use in enumerate(design.budget_use)},
    }
    shown = np.arange(min(len(design.indices), MOST_ROWS))
    lines = []
    if len(shown):
        table = Table(take_rows(design.runs, shown), "runs")
        names = table.names[:MOST_COLUMNS]
        columns = [design.indices[shown].tolist(), *(table.values(name).tolist() for name in names)]
        header = names if is_frame(design.runs) or design.terms else range(len(names))
        lines = [_line(["candidate", *header], "th"), *map(_line, zip(*columns, strict=True))]
        if len(shown) < len(design.indices) or len(names) < len(table.names):
            lines.insert(0, f"<caption>The first {len(shown)} runs and {len(names)} columns</caption>")
    # These classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(design.headline)}</strong>'
        f"<table>{''.join(map(_line, facts.items()))}</table><table>{''.join(lines)}</table></div>"
    )
