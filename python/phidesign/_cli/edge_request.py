"""A request whose files are lists of a graph's edges."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._candidates.structured.edge_lists import END_NAMES, USUAL_WEIGHT, edge_columns
from .._candidates.structured.edges import Edges
from .._factors.tables.spelling import folded
from .._factors.tables.table import FILE_ROW, is_numbering
from .._files.numerals import is_number
from .._files.reading import Reader
from .._files.sheet import Sheet
from .flags import Flags
from .request import Request


class EdgeRequest(Request):
    """Nodes are labels, just as they were typed. Each file may have its own names for the columns, or
    none."""

    def __init__(self, reader: Reader, path: str, flags: Flags, *, matching: bool = False) -> None:
        import pandas as pd

        self._flags, self.reader, self._nodes = flags, reader, set[str]()
        if flags.ends is not None and len({*flags.ends.split(",")}) != 2:
            raise InputError(f"--ends {flags.ends} must name two columns, as in --ends from,to.")
        sheet = self._read(path)
        if flags.weight:
            sheet.find(flags.weight, "--weight")
        self._own = self._columns_of(sheet, ())
        self._nodes = {*self._ends(sheet, self._own).flat}
        super().__init__(reader, sheet, flags, matching=matching)
        fixed = pd.concat([self._weighted(self._read(path)) for path in flags.fixed]) if flags.fixed else None
        positions = self._positions(flags.positions) if flags.positions else None
        self.candidates = Edges(self.frame(sheet), fixed, positions=positions)
        self.keywords["keep"] = ()
        weights = f"weights from {self._own[2]!r}" if self._own[2:] else "weights of 1"
        reader.notes.append(f"The edges go from {self._own[0]!r} to {self._own[1]!r}, with {weights}.")

    @property
    def categories(self) -> list[str]:
        return []

    def _modelled_kinds(self) -> dict[str, bool]:
        return {}

    def _sheet_at(self, path: str) -> Sheet:
        return replace(self._read(path), source=self.sheet)

    def _read(self, path: str) -> Sheet:
        """An edge list often has no header, and its first edge must not be taken for one."""
        reader, wanted = replace(self.reader, notes=[]), self._flags.named_columns()
        if self._flags.header_row is not None:
            return self.reader.read(path, self._flags.header_row, wanted)
        try:
            sheet = reader.read(path, None, wanted)
        except InputError as error:
            if error.argument != "header_row" or path == "-":
                raise
            return self.reader.read(path, 0, wanted)
        names = self._columns_of(sheet, getattr(self, "_own", ()))
        nodes = self._nodes | {*self._ends(sheet, names).flat}
        if list(sheet.columns) == ["0", "1", "2"]:
            raise InputError(
                f"{sheet.name} begins with 0, 1, 2, which may be an edge or the columns' names. Pass "
                "--header-row 0 or --header-row 1."
            )
        named = self._flags.ends or any({*pair} <= {*map(folded, sheet.columns)} for pair in END_NAMES)
        met = [name in nodes for name in names[:2]]
        if all(met) or (not named and (any(met) or any(map(is_number, sheet.columns)))):
            if path == "-":
                raise InputError("The first row of standard input seems to be an edge. Pass --header-row 0.")
            return self.reader.read(path, 0, wanted)
        self.reader.notes += reader.notes
        return sheet

    def _columns_of(self, sheet: Sheet, known: tuple[str, ...]) -> tuple[str, ...]:
        """Those of the nodes, and any weights'. With no header, they are the first three."""
        names, flags = tuple(filter(None, sheet.columns)), self._flags
        if any(sheet.columns[name].typed(0).startswith("{'") for name in names):
            raise InputError(
                f"{sheet.name} has attributes in braces. Save it with networkx.write_weighted_edgelist."
            )
        if (
            is_numbering(names)
            and len(names) < 4
            and sheet.columns.keys().isdisjoint([flags.weight, *(flags.ends or "").split(",")])
        ):
            return edge_columns(names, USUAL_WEIGHT, None, sheet.name)
        ends = [sheet.find(name.strip(), "--ends") for name in flags.ends.split(",")] if flags.ends else []
        ends = ends or [name for name in known[:2] if name in names]
        weight = flags.weight or (known[2] if known[2:] and known[2] in names else USUAL_WEIGHT)
        return edge_columns(names, weight, (ends[0], ends[1]) if len(ends) == 2 else None, sheet.name)

    @staticmethod
    def _ends(sheet: Sheet, names: tuple[str, ...]) -> Any:
        return np.column_stack([_nodes_in(sheet, name) for name in names[:2]])

    def frame(self, sheet: Sheet) -> Any:
        import pandas as pd

        names = self._columns_of(sheet, self._own)
        frame = pd.DataFrame(
            self._ends(sheet, names), pd.Index(sheet.numbers, name=FILE_ROW), ["source", "target"]
        )
        return frame.assign(weight=sheet.quantities(names[2])) if names[2:] else frame

    def _weighted(self, sheet: Sheet) -> Any:
        if self._own[2:] and len(self._columns_of(sheet, self._own)) < 3 <= len(sheet.columns):
            sheet.find(self._own[2], "each edge's weight")
        frame = self.frame(sheet)
        return frame.assign(weight=frame.get("weight", 1.0))

    def _positions(self, path: str) -> dict[str, Any]:
        sheet = self.reader.read(path)
        if len(names := list(sheet.columns)) < 3:
            raise InputError(f"{sheet.name} needs three columns: a node, and its two coordinates.")
        points = np.column_stack([sheet.quantities(name) for name in names[1:3]])
        return dict(zip(_nodes_in(sheet, names[0]), points, strict=True))


def _nodes_in(sheet: Sheet, name: str) -> Any:
    labels = sheet.labels(name, as_typed=True)
    return np.array([_whole(str(label)) for label in labels], dtype=object)


def _whole(label: str) -> str:
    """A program may have written node 7 as 7.0, or as 7.000e+00."""
    rounded = re.fullmatch(r"-?\d+\.\d+(e[-+]\d\d)?", label) and float(label) % 1 == 0
    return str(int(float(label))) if rounded and abs(float(label)) < 2**53 else label
