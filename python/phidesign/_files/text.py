"""From the bytes of a delimited file to its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from typing import NamedTuple

from .._base.errors import InputError
from .numerals import is_number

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
    """One row of a file, as text.

    `number` counts from 1, as an editor or a spreadsheet does. `spanned` has the text of each cell that is
    merged with one to its left.
    """

    number: int
    cells: list[str]
    spanned: dict[int, str] | None = None

    def cell(self, column: int) -> str:
        own = self.cells[column] if column < len(self.cells) else ""
        return own or (self.spanned.get(column, "") if self.spanned else "")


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


def split(text: str, name: str, notes: list[str]) -> tuple[list[Row], str]:
    """The rows, and the delimiter."""
    # A fence comes along when a table is copied from a page. Blanking it keeps the rows' numbers.
    text = re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", text.replace("\0", "").rstrip("\x1a"))
    if stated := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        return split_by(text[stated.end() :], stated[1], name), stated[1]
    sample = text[:100_000]
    delimiter = max(DELIMITERS, key=lambda option: _regularity(sample, option))
    lines = [line.strip() for line in sample.splitlines() if line.strip()][
        : -1 if len(text) > len(sample) else None
    ]
    irregular = len(lines) > 1 and not _regularity(sample, delimiter)[0]
    if lines and "," not in lines[0] and all(re.fullmatch(r"[-+]?\d+(,\d+)?", line) for line in lines[1:]):
        delimiter = ";"
    elif irregular and all(re.fullmatch(r"[-+.\deE]+( +[-+.\deE]+)+", line) for line in lines[1:]):
        delimiter, text = " ", re.sub(r"(?m)^#", "", text)
    elif lines and re.fullmatch(r'"[^"]*"( +"[^"]*")+', lines[0]):
        delimiter = " "
    elif (irregular or (delimiter == "," and len(lines) > 1 and "," not in lines[0])) and _has_spaced_columns(
        lines
    ):
        delimiter = " "
        notes.append(
            f"{name}: spaces were taken to separate the columns. If they do not, put the cells in quotes."
        )
    if delimiter == " ":
        text = re.sub(r"(?m) +(?=\r?$)", "", text)
    rows = split_by(text, delimiter, name)
    if _has_row_names(rows, delimiter, quoted=len(lines) > 1 and lines[1].startswith('"')):
        rows[0].cells.insert(0, "")
        if not lines[0].startswith('"'):
            notes.append(
                f"{name}: the header is one name short, so the first column was taken as the rows' names."
            )
    return rows, delimiter


def _has_spaced_columns(lines: list[str]) -> bool:
    """Every line has the same number of words, and a column other than a unit's is all numbers."""
    header, *body = (line.split() for line in lines)
    if {len(words) for words in body} not in ({len(header)}, {len(header) + 1}) or len(header) < 2:
        return False
    columns = list(zip(*body, strict=True))[-len(header) :]
    return any(all(map(is_number, column)) for column in columns) and len(set(columns[-1])) > 1


def _has_row_names(rows: list[Row], delimiter: str, *, quoted: bool) -> bool:
    """R writes each row's name first, and no heading over those.

    An unquoted decimal comma also makes rows longer than their header, so between commas only quotes tell.
    """
    body = [row.cells for row in rows[1:] if any(row.cells)]
    if len(body) < 2 or not all(rows[0].cells) or not rows[0].cells or (delimiter == "," and not quoted):
        return False
    longer = all(len(cells) == len(rows[0].cells) + 1 for cells in body) and any(cells[-1] for cells in body)
    # A title over a header of two names is not a header itself.
    titled = not any(map(is_number, body[0])) and not quoted
    return (
        longer
        and not titled
        and len({cells[0] for cells in body}) == len(body)
        and not all(map(is_number, rows[0].cells))
    )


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


def split_by(text: str, delimiter: str, name: str) -> list[Row]:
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
