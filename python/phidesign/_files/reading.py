"""Makes a sheet from a file, or from the factors on the command line."""

import io
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._tables.grids import combinations_of
from .layout import find_table
from .numerals import Stored, parse
from .sheet import GUARD, Column, Sheet
from .text import decode, split
from .workbook import read_workbook

MOST_LEVELS = 1_000_000


@dataclass
class Reader:
    """Collects `notes` on what it had to guess, and the `paths` that no output may replace."""

    encoding: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)

    def read(self, given: str, header_row: int | None = None) -> Sheet:
        """`given` is a path, with #NAME after it for a workbook's sheet; or - for standard input."""
        name, page = given, None
        if "#" in given and not Path(given).exists():
            name, _, page = given.rpartition("#")
        if name == "-":
            data, name = sys.stdin.buffer.read(), "standard input"
        else:
            self.paths.append(Path(name))
            with open(name, "rb") as file:
                data = file.read(6)
                if data == b"\x93NUMPY" and Path(name).is_file():
                    return _array_sheet(name, name)
                data += file.read()
        if data.startswith(b"\x93NUMPY"):
            return _array_sheet(io.BytesIO(data), name)
        if data.startswith((b"\xd0\xcf\x11\xe0", b"PAR1", b"%PDF", b"\x1f\x8b")):
            raise InputError(
                f"{name} is not CSV, TSV, xlsx or npy, or it has a password. Save it as one of those."
            )
        delimiter, encoding = ",", None
        if data.startswith(b"PK\x03\x04"):
            rows = read_workbook(data, page, name, self.notes)
        elif page is not None:
            raise InputError(f"{name} is not a workbook, so it has no sheet {page!r}.")
        else:
            text, encoding = decode(data, self.encoding, name, self.notes)
            rows, delimiter = split(text, name)
        names, body = find_table(rows, header_row, name, self.notes)
        names = [label[1:] if GUARD.match(label) else label for label in names]
        columns = {label: Column.of([row.cells[place] for row in body]) for place, label in enumerate(names)}
        return Sheet(
            name, columns, [row.number for row in body], self.decimal, delimiter, encoding == "utf-8"
        )


def _array_sheet(source: str | io.BytesIO, name: str) -> Sheet:
    try:
        array = np.load(source, mmap_mode="r" if isinstance(source, str) else None, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{name} is damaged, or holds Python objects ({error}). Save an array of numbers."
        ) from error
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf" or not array.size:
        raise InputError(
            f"{name} must hold a table of real numbers; it has {array.dtype} of shape {array.shape}."
        )
    array = array.reshape(len(array), -1)
    unread = Column((), np.zeros(0, dtype=np.int64))
    columns = {f"x{place + 1}": unread for place in range(array.shape[1])}
    return Sheet(
        name, columns, range(len(array)), array=array.view(np.uint8) if array.dtype == bool else array
    )


def factor_sheet(specifications: tuple[str, ...]) -> Sheet:
    """Every combination of factors that are given as NAME=LOW:HIGH:COUNT or NAME=A,B,C."""
    levels: dict[str, list[str]] = {}
    for specification in specifications:
        name, _, given = (part.strip() for part in specification.partition("="))
        if not name or not given or name in levels:
            raise InputError(
                f"--factor {specification} must read NAME=LOW:HIGH:COUNT or NAME=A,B,C, with a name of its "
                "own."
            )
        levels[name] = (
            _range(given, specification)
            if ":" in given and "," not in given
            else [level.strip() for level in given.split(",")]
        )
        if not all(levels[name]) or len(set(levels[name])) < len(levels[name]):
            raise InputError(
                f"--factor {specification} has an empty or a repeated level. To repeat runs, pass "
                "--replicates."
            )
    places = combinations_of([len(own) for own in levels.values()])
    columns = {name: Column(own, place) for (name, own), place in zip(levels.items(), places, strict=True)}
    return Sheet("the grid of --factor", columns, range(1, len(places[0]) + 1), ".")


def _range(given: str, specification: str) -> list[str]:
    low, high, count, *rest = [parse(part.strip(), ".") for part in given.split(":")] + [None]
    if (
        low is None
        or high is None
        or count is None
        or len(rest) != 1
        or count % 1
        or not 2 <= count <= MOST_LEVELS
        or low == high
    ):
        raise InputError(
            f"--factor {specification} must read NAME=LOW:HIGH:COUNT, with two different ends and a count of "
            f"levels from 2 to {MOST_LEVELS:,}, as in temp=150:200:3."
        )
    # Rounding beside the ends turns 0.30000000000000004 into 0.3, and 1e-17 into 0.
    digits = 11 - int(np.floor(np.log10(max(abs(low), abs(high)))))
    return [Stored.of(round(level, digits) + 0.0) for level in np.linspace(low, high, int(count)).tolist()]
