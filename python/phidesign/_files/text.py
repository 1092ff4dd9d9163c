"""From the bytes of a delimited file to UTF-8 in the one form that Arrow reads, and its delimiter."""

import re
from typing import Any

from .._base.errors import InputError, arg
from .numerals import is_number
from .source import explained

# Left to choose among all code pages, a detector misreads most short Western files.
ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
QUOTED = '"[^"]*(?:""[^"]*)*"'
SAMPLE_BYTES, SAMPLE_LINES = 100_000, 300


def as_utf8(data: bytes, encoding: str | None, name: str, notes: list[str]) -> tuple[bytes, bool]:
    """The text, and whether it was plain UTF-8 already. No file says its code page, so that is noted."""
    import chardet

    # DOS ends a file with this.
    data = data.removesuffix(b"\x1a")
    # The first accent may come anywhere.
    reach = SAMPLE_BYTES if data.isascii() else len(data) + 1
    found = encoding or chardet.detect(data, max_bytes=reach, include_encodings=ENCODINGS)["encoding"]
    # It names none for a short text with a control character, or one that starts as a picture does.
    found = found or "utf-8"
    cure = f"If it is text, pass the right {arg('encoding')}; otherwise save it as CSV or xlsx"
    with explained(f"{name} cannot be read as {found}", cure):
        text = data.decode(found)
    if not (encoding or text.isascii() or found.lower().startswith("utf")):
        notes.append(
            f"{name} is not UTF-8, and was read as cp1252. If its letters look wrong, pass {arg('encoding')}."
        )
    plain = found.lower() in ("ascii", "utf-8")
    return (data if plain else text.encode()).removeprefix("\ufeff".encode()).replace(b"\0", b""), plain


def standard_form(data: bytes, name: str, notes: list[str]) -> tuple[bytes, str, int]:
    """The text with one delimiter between cells and standard quotes; the delimiter; a row's usual width."""
    data += b"\n" * (not data.endswith(b"\n"))
    # A fence comes along when a table is copied from a page. Blanking a line keeps the rows' numbers.
    data = re.sub(rb"```(?<![^\r\n]```)\w*[ \t]*(?=[\r\n])", b"", data)
    stated = re.match(rb'"?sep=([\t -~])"?(?=[\r\n])', data)
    data = data[stated.end() if stated else 0 :]
    sample = data[: max(SAMPLE_BYTES, 3 * data.find(b"\n"))].decode(errors="ignore")
    # What is in quotes says nothing about the delimiter.
    sample = re.sub(rf"(?<![^\s,;|]){QUOTED}", '"q"', sample.replace('\\"', '""'))
    lines = [line for line in re.split("[\r\n]", sample)[:-1] if line.strip()][:SAMPLE_LINES] or [""]
    delimiter = stated[1].decode() if stated else _delimiter(lines, name, notes)
    data = _standard_quotes(data, delimiter, name)
    if delimiter == " ":
        data = _replaced(data, rf"(?m)({QUOTED})|\A# *|^(?:#? )+| +(\r|$)|( ) +", r"\1\2\3")
    widths = sorted(len(line.split(None if delimiter == " " else delimiter)) for line in lines)
    return data, delimiter, widths[len(widths) // 2]


def _delimiter(lines: list[str], name: str, notes: list[str]) -> str:
    import clevercsv

    # A comma may also be a decimal mark, or part a name from its unit.
    offered = [mark for mark in "\t;" if all(mark in line for line in lines)]
    offered = offered or [mark for mark in ",;\t|" if sum(mark in line for line in lines) > 1] or [","]
    # Numbers that look alike are judged only once.
    dialect = clevercsv.Detector().detect(re.sub(r"\d+", "1", "\n".join(lines)), offered)
    delimiter = (dialect and dialect.delimiter) or offered[0]
    header, *body = (re.split(" +", line.strip()) for line in lines)
    if len(header) > 1 and set(header) == {'"q"'} and delimiter not in lines[0]:
        return " "
    if delimiter in lines[0] or not body:
        return delimiter
    if all(re.fullmatch(r"[-+]?\d+(,\d+)?", line.strip()) for line in lines[1:]):
        return ";"
    if all(re.fullmatch(r" *[-+.\deE]+( +[-+.\deE]+)+ *", line) for line in lines[len(lines) // 2 :]):
        return " "
    # Every line has as many words, and a column other than a unit's is all numbers.
    if len(header) > 1 and {len(words) - len(header) for words in body} in ({0}, {1}):
        columns = list(zip(*body, strict=True))[-len(header) :]
        if any(all(map(is_number, column)) for column in columns) and len(set(columns[-1])) > 1:
            notes.append(
                f"{name}: spaces were taken to separate the columns. If they do not, put the cells in quotes."
            )
            return " "
    return delimiter


def _standard_quotes(data: bytes, delimiter: str, name: str) -> bytes:
    """Without spaces around a quoted cell, or R's \\" within one.

    Arrow would let a quote that never ends swallow the rows after it, so that is refused here.
    """
    from pyarrow import compute

    if b'"' not in data:
        return data
    ends = rf"\x{ord(delimiter):02x}\r\n"
    cells = f'^(?:(?:{QUOTED}| *(?:[^" {ends}][^{ends}]*)?)[{ends}])*'
    padded = f"(^|[{ends}]) *({QUOTED})" + " *" * (delimiter != " ")
    for quote in (b'\\"', b'""')[:: -1 if delimiter == " " else 1]:
        text = data.replace(b'\\"', quote)
        if compute.match_substring_regex(text, f"{cells}$").as_py():
            return text
        if compute.match_substring_regex(text := _replaced(text, padded, r"\1\2"), f"{cells}$").as_py():
            return text
    before = text[: len(text) - len(_replaced(text, cells, "", max_replacements=1))]
    raise InputError(
        f"{name}, row {len((before + b'.').splitlines())} has a quotation mark that lacks its pair, or text "
        "after the closing one. Correct it."
    )


def _replaced(data: bytes, pattern: str, replacement: str, **options: Any) -> bytes:
    """Arrow's regular expressions take linear time, and no memory for each match."""
    from pyarrow import compute

    return bytes(compute.replace_substring_regex(data, pattern, replacement, **options).as_py())
