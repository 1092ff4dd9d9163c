"""A two-way layout as it lies on the bench, with each run in its row and column."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._analysis import tuning
from .._base.types import Integers
from .._factors.tables.spelling import word
from .._files.numerals import parse
from .design_data import DesignData


class Map(NamedTuple):
    """Its two `axes` by name, the `labels` along each, and each of a sheet's rows' `places` along each."""

    axes: tuple[str, str]
    labels: tuple[list[str], list[str]]
    places: Integers

    @classmethod
    def of(cls, design: DesignData, sheet: list[list[str]]) -> "Map | None":
        """From a sheet that begins with its header. None unless the units fill enough of a grid."""
        header, *rows = sheet
        if (axes := _axes(design)) is None or not {*axes[0], *axes[1]} <= {*header}:
            return None
        keys = [[tuple(row[header.index(name)] for name in names) for row in rows] for names in axes]
        orders = [{key: place for place, key in enumerate(_in_order(each))} for each in keys]
        places = np.array([[order[key] for key in each] for order, each in zip(orders, keys, strict=True)])
        cells = len(orders[0]) * len(orders[1])
        if (
            len(orders[1]) > tuning.WIDEST_MAP
            or np.unique(places, axis=1).shape[1] < tuning.FULLEST_MAP * cells
        ):
            return None
        down, across = ([" ".join(key) for key in order] for order in orders)
        return cls((" and ".join(axes[0]), " and ".join(axes[1])), (down, across), places)

    def table(self, design: DesignData, sheet: list[list[str]]) -> tuple[str, list[list[str]]]:
        """What it shows in words; and a header and its rows, with a line for each setting or for each run."""
        header, *rows = sheet
        factors = {factor.name for factor in design._plot_data.factors}
        # The sheet's own numbers come before the units' columns, and a sheet that came back has results.
        after = max(header.index(name) for name in design._unit_columns if name in header)
        wanted = [
            at > after and not design._sheet and any(row[at] for row in rows) for at in range(len(header))
        ]
        shown = [
            at
            for at, name in enumerate(header)
            if (wanted[at] or name in factors) and name not in design._unit_columns
        ]
        shown = shown[: tuning.MOST_MAPPED]
        cells: list[list[list[str]]] = [[[] for _ in self.labels[1]] for _ in self.labels[0]]
        alone = np.unique(self.places, axis=1).shape[1] == len(rows)
        for row, (down, across) in zip(rows, self.places.T.tolist(), strict=True):
            cells[down][across].append(("\n" if alone else " | ").join(row[at] for at in shown))
        names = ", ".join(header[at] for at in shown)
        words = f"Down the side is {self.axes[0]}, and along the top {self.axes[1]}. Each cell has {names}"
        words += "." if alone else ", with a line for each run."
        body = [[label, *map("\n".join, line)] for label, line in zip(self.labels[0], cells, strict=True)]
        return words, [["", *self.labels[1]], *body]


def mapped(design: DesignData, sheet: list[list[str]]) -> tuple[str, list[list[str]]] | None:
    return None if (found := Map.of(design, sheet)) is None else found.table(design, sheet)


def _axes(design: DesignData) -> tuple[Sequence[str], Sequence[str]] | None:
    """The columns of the first two levels that cross; or else any that are called row and column."""
    if (units := design._units) is None:
        return None
    called = {word(name): name for name in design._unit_columns}
    plate = [*filter(None, [called.get("plate")])]
    for first, second in combinations([at for at in units.stated if units.levels[at].names], 2):
        down = units.levels[first].names
        across = [name for name in units.levels[second].names if name not in down]
        if across and not units.inside[second, first]:
            return [*(name for name in plate if name not in (*down, *across)), *down], across
    row, column = called.get("row"), called.get("column", called.get("col"))
    return ([*plate, row], [column]) if row and column else None


def _in_order(keys: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Numbers and single letters are sorted. Any other labels stay in the order in which they appear."""
    ranks = []
    for labels in zip(*(different := list(dict.fromkeys(keys))), strict=True):
        numbers = [
            ord(label) if len(label) == 1 and label.isalpha() else parse(label, ".") for label in labels
        ]
        met = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        ranks.append([met[label] for label in labels] if None in numbers else numbers)
    return [different[place] for place in np.lexsort(np.array(ranks)[::-1])]
