"""The parts of a report, which is one HTML page that allows no script and no request."""

import base64
from collections.abc import Iterable, Sequence
from typing import NewType

from .html import macros

# What a template has made, and so takes as it is.
Markup = NewType("Markup", str)

# A table with more columns or a longer line than these prints in small type, and a longer word may be broken.
MOST_COLUMNS, LONGEST_LINE, LONGEST_WORD = 10, 90, 24


def _made(part: str, *arguments: object) -> Markup:
    return Markup(getattr(macros("report.html"), part)(*arguments))


def paragraphs(sentences: Iterable[str]) -> Markup:
    return _made("paragraphs", sentences)


def verdict(sentences: Iterable[str], *, warning: bool) -> Markup:
    return _made("verdict", sentences, warning)


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], *, sheet: bool = False, begins: Iterable[int] = ()
) -> Markup:
    """A table in which, with no `header`, each row has its own. A `sheet` has room to write, and a rule
    where a block `begins`."""
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    kinds = [
        ""
        if not header
        else "number" * all(cell[:1] in "+-.0123456789" for cell in cells)
        if any(cells)
        else "empty"
        for cells in columns
    ]
    head = [
        (name, "long" if _longest_word(name) > LONGEST_WORD else kind)
        for name, kind in zip(header, kinds, strict=False)
    ]
    body = [
        [(text, "long" if len(text) > LONGEST_WORD else kind) for text, kind in zip(row, kinds, strict=True)]
        for row in rows
    ]
    line = sum(
        max(map(_longest_word, [name, *cells])) + 2 for name, cells in zip(header, columns, strict=False)
    )
    classes = "sheet " * sheet + "wide" * (len(header) > MOST_COLUMNS or line > LONGEST_LINE)
    return _made("table", head, body, classes.strip(), set(begins))


def grid(rows: Sequence[Sequence[str]]) -> Markup:
    """A map, whose first row and first column are labels. Its cells keep their lines."""
    return _made("grid", rows, len(rows[0]) > MOST_COLUMNS)


def picture(svg: bytes, caption: str) -> Markup:
    return _made("picture", base64.b64encode(svg).decode(), caption)


def section(title: str, *parts: Markup) -> Markup:
    return _made("section", title, parts)


def whole(title: str, parts: Sequence[Markup]) -> bytes:
    return _made(
        "whole",
        title,
        parts,
        any(f'<table class="{kind} wide">' in part for part in parts for kind in ("sheet", "map")),
    ).encode()
