"""A design as HTML. Everything that came from the caller is escaped."""

from collections.abc import Iterable, Mapping
from html import escape

from .._base.types import Integers
from .._factors.table import Excerpt

MOST_ROWS, MOST_COLUMNS = 40, 12


def _line(cells: Iterable[object], tag: str = "td") -> str:
    texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"


def paragraphs(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{escape(own)}</p>" for own in sentences)


def for_notebook(markup: str) -> str:
    """These classes keep a notebook from reading dollar signs as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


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
    """Columns with no names of their own are numbered, unless the model has `named` them. Runs in a space
    have no `indices`."""
    lines = []
    if runs.rows:
        header: Iterable[object] = runs.names if runs.named or named else range(len(runs.names))
        labels = range(1, len(runs.rows) + 1) if indices is None else indices[: len(runs.rows)].tolist()
        numbers = [] if blocks is None else (blocks + 1).tolist()
        header = [*("sub" * level + "block" for level in range(len(numbers))), *header]
        rows = ([label, *own, *row] for label, row, *own in zip(labels, runs.rows, *numbers, strict=False))
        lines = [_line(["" if indices is None else "candidate", *header], "th"), *map(_line, rows)]
        if not runs.whole:
            lines.insert(
                0, f"<caption>The first {len(runs.rows)} runs and {len(runs.names)} columns</caption>"
            )
    return for_notebook(
        f"<strong>{escape(headline)}</strong>{paragraphs(verdict)}"
        f"<table>{''.join(map(_line, facts.items()))}</table><table>{''.join(lines)}</table>"
    )
