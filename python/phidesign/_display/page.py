"""A report as one HTML page. Every text is escaped here, and the page allows no script and no request."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 62em;
  margin: 0 auto; padding: 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin-bottom: .2em }
h2 { font-size: 1.2em; margin: 1.6em 0 .4em; border-bottom: 1px solid #bbb; break-after: avoid }
p { margin: .5em 0 }
.verdict { border-left: .35em solid #1f5fa8; background: #eef3f9; padding: .3em 1em }
.verdict.warning { border-color: #d9730d; background: #fdf3e7 }
.verdict p:first-child { font-size: 1.15em; font-weight: 600 }
.scrolls { overflow-x: auto }
table { border-collapse: collapse; margin: .6em 0; font-variant-numeric: tabular-nums }
th, td { border: 1px solid #bbb; padding: .2em .55em; text-align: left; overflow-wrap: normal }
.long { overflow-wrap: anywhere; min-width: 9em }
th { background: #eef1f5 }
tr { break-inside: avoid }
.number { text-align: right }
.empty { min-width: 6em }
@media screen and (min-width: 40em) { .sheet td:not(.long) { white-space: nowrap } }
.begins { border-top: 2px solid #444 }
figure { margin: 1.2em 0; break-inside: avoid }
figcaption { color: #444; font-size: .9em }
img { max-width: 100%; height: auto }
@media screen and (max-width: 40em) { table { font-size: .8em } th, td { padding: .2em .3em } }
@page { margin: 15mm }
@media print {
  body { font-size: 10pt; max-width: none; padding: 0 }
  .scrolls { overflow: visible }
  .sheet td { height: 1.7em }
  .wide { font-size: 7pt }
  .wide th, .wide td { padding: .15em .25em; min-width: 0; overflow-wrap: anywhere }
  .wide .empty { min-width: 4em }
  img { max-height: 150mm }
}
"""
# A table with more columns or a longer line than these prints in small type, and a longer word may be broken.
MOST_COLUMNS, LONGEST_LINE, LONGEST_WORD = 10, 90, 24


class Markup(NamedTuple):
    """What is safe to put in the page as it is. Only this file makes any."""

    html: str


def _text(text: str) -> str:
    """A page cannot hold control characters or half a surrogate pair, so they are spelt out."""
    shown = (own if own.isprintable() or own.isspace() else ascii(own)[1:-1] for own in text)
    return escape(text if text.isprintable() else "".join(shown))


def paragraphs(sentences: Iterable[str]) -> Markup:
    return Markup("".join(f"<p>{_text(own)}</p>" for own in sentences))


def verdict(sentences: Iterable[str], *, warning: bool) -> Markup:
    return Markup(f'<div class="verdict{" warning" * warning}">{paragraphs(sentences).html}</div>')


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], *, sheet: bool = False, begins: Iterable[int] = ()
) -> Markup:
    """With no `header`, each row has its own. A `sheet` has room to write, and a rule where a block
    `begins`."""
    columns, starts = list(zip(*rows, strict=True)) or [()] * len(header), set(begins)
    kinds = [
        "empty" if not any(own) else "number" * all(cell[:1] in "+-.0123456789" for cell in own)
        for own in columns
    ]

    def cell(text: str, place: int, tag: str) -> str:
        long = (len(text) if tag == "td" else _longest_word(text)) > LONGEST_WORD
        kind = "long" if long else kinds[place] * bool(header)
        return f'<{tag} class="{kind}">{_text(text)}</{tag}>' if kind else f"<{tag}>{_text(text)}</{tag}>"

    head = "".join(cell(own, place, "th") for place, own in enumerate(header))
    body = "".join(
        ('<tr class="begins">' if number in starts else "<tr>")
        + "".join(cell(own, place, "td" if header or place else "th") for place, own in enumerate(row))
        + "</tr>\n"
        for number, row in enumerate(rows)
    )
    line = sum(max(map(_longest_word, [name, *own])) + 2 for name, own in zip(header, columns, strict=False))
    classes = "sheet " * sheet + "wide" * (len(header) > MOST_COLUMNS or line > LONGEST_LINE)
    return Markup(
        f'<div class="scrolls"><table class="{classes.strip()}">'
        f"{f'<thead><tr>{head}</tr></thead>' * bool(header)}<tbody>{body}</tbody></table></div>"
    )


def picture(svg: bytes, caption: str) -> Markup:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return Markup(
        f'<figure><img src="{source}" alt="{_text(caption.partition(".")[0])}">'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def section(title: str, *parts: Markup) -> Markup:
    return Markup(f"<section><h2>{_text(title)}</h2>\n{''.join(own.html for own in parts)}</section>")


def whole(title: str, parts: Iterable[Markup]) -> bytes:
    body = "\n".join(own.html for own in parts)
    style = STYLE + "@page { size: landscape }\n" * ('<table class="sheet wide">' in body)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><title>{_text(title)}</title><style>{style}</style></head>\n'
        f"<body><h1>{_text(title)}</h1>\n{body}\n</body></html>\n"
    ).encode()
