"""From the bytes of a delimited file to its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from typing import NamedTuple

from .._errors import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_PAGES = ["cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1252"]
# Bytes that Western text seldom has: three high ones in a row, or one that cp1252 has little or no use for.
NOT_WESTERN = re.compile(
    "[\udc80-\udcff]{3}|[\udc81-\udc83\udc86-\udc89\udc8b\udc8d\udc8f\udc90\udc98\udc9b\udc9d]"
)
DELIMITERS = "\t;,|"


class Row(NamedTuple):
    """`number` counts from 1, as an editor or a spreadsheet does."""

    number: int
    cells: list[str]


def decode(data: bytes, encoding: str | None, name: str, notes: list[str]) -> tuple[str, str]:
    """The text and its encoding. A guess is noted, since no file says which code page it is in."""
    encoding = encoding or next((page for mark, page in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    if encoding is not None:
        try:
            return data.decode(encoding).lstrip("\ufeff"), encoding
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"{name} cannot be read as {encoding}: {error}. Pass the right --encoding."
            ) from error
    text = data.decode("utf-8", "surrogateescape")
    if not re.search("[\udc80-\udcff]", text):
        return text, "utf-8"
    if NOT_WESTERN.search(text):
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
        guess = from_bytes(lines, cp_isolation=OTHER_PAGES, threshold=1.0).best()
        if guess is None:
            raise InputError(
                f"{name} is not text in any usual encoding. Pass --encoding, or save it as CSV or xlsx."
            )
        text, encoding = data.decode(guess.encoding, "replace"), guess.encoding
    else:
        text, encoding = (
            re.sub("[\udc80-\udcff]", lambda bad: bytes([ord(bad[0]) & 255]).decode("cp1252"), text),
            "cp1252",
        )
    notes.append(
        f"{name} is not UTF-8, and was read as {encoding}. If its letters look wrong, pass --encoding."
    )
    return text, encoding


def split(text: str, name: str) -> tuple[list[Row], str]:
    """The rows, and the delimiter."""
    # A fence comes along when a table is copied from a page. Blanking it keeps the rows' numbers.
    text = re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", text.replace("\0", "").rstrip("\x1a"))
    if stated := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        return _rows(text[stated.end() :], stated[1], name), stated[1]
    sample = text[:100_000]
    delimiter = max(DELIMITERS, key=lambda option: _regularity(sample, option))
    lines = [line.strip() for line in sample.splitlines() if line.strip()]
    if lines and "," not in lines[0] and all(re.fullmatch(r"[-+]?\d+(,\d+)?", line) for line in lines[1:]):
        delimiter = ";"
    elif (
        not _regularity(sample, delimiter)[0]
        and all(re.fullmatch(r"[-+.\deE]+( +[-+.\deE]+)+", line) for line in lines[1:])
        and len(lines) > 1
    ):
        delimiter, text = " ", re.sub(r"(?m)^#", "", text)
    return _rows(text, delimiter, name), delimiter


def _regularity(sample: str, delimiter: str) -> tuple[int, bool]:
    """How many lines have the usual number of cells, if that is above one. Then the comma is the default."""
    try:
        widths = Counter(
            map(len, csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error:
        return 0, False
    usual = max((times for width, times in widths.items() if width > 1), default=0)
    usual = usual if 3 * usual >= widths[1] else 0
    return usual, delimiter == "," and not usual


def _rows(text: str, delimiter: str, name: str) -> list[Row]:
    # Strict reading is what notices a quote that never ends. It would also object to spaces after one that
    # does.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\\r\\n]|$)', '"', text) if delimiter != " " else text
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows: list[Row] = []
    try:
        rows.extend(Row(number, [cell.strip() for cell in cells]) for number, cells in enumerate(reader, 1))
    except csv.Error as error:
        raise InputError(
            f"{name}, row {len(rows) + 1}: {error}. Look for a quotation mark that lacks its pair."
        ) from error
    return rows
