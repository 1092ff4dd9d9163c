"""A kernel's sites, as the caller gave them."""

import re
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, InputTypeError, arg
from ..._base.kinds import is_frame
from ..._base.types import Floats, Integers
from ..._factors.tables.row_names import names_rows
from ..._factors.tables.table import Table, as_table, is_numbering
from ..labels import RowLabels
from .listing import Listing, matched, require_found


class SiteList(Listing):
    """A table of sites, or else their labels or numbers. `points` has the columns that are `coordinates`.
    Those that hold numbers as text are `doubtful`."""

    points: Floats | None = None
    coordinates: tuple[str, ...] = ()
    doubtful: tuple[str, ...] = ()

    @classmethod
    def of_labels(cls, labels: Any, size: int) -> "SiteList":
        """Those of a matrix, if it has any."""
        sites = cls(np.arange(size) if labels is None else labels, size)
        sites.row_labels = RowLabels(labels, size)
        return sites

    @classmethod
    def of_table(cls, given: Any, keep: list[str]) -> "SiteList":
        table = checks.in_memory(as_table(given, "sites"), "sites")
        table = table.to_frame() if hasattr(type(table), "to_frame") else table
        if not is_frame(table):
            table = checks.real_array(table, "sites")
            table = table.reshape(-1, 1) if table.ndim == 1 else table
        columns = Table(table, "sites")
        for name in keep:
            columns.require(name, "keep")
        sites, free = (
            cls(table, columns.size),
            [n for n in columns.names if n not in keep and not names_rows(n)],
        )
        sites.coordinates = tuple(filter(columns.typed_as_numbers, free))
        sites.doubtful = tuple(
            n for n in free if n not in sites.coordinates and _are_numerals(columns.values(n))
        )
        if sites.coordinates:
            sites.points = np.column_stack([columns.values(name).astype(float) for name in sites.coordinates])
        return sites

    def take(self, indices: Integers) -> Any:
        return self.given[indices] if getattr(self.given, "ndim", None) == 1 else super().take(indices)

    def order_among(self, labels: list[Any]) -> Integers:
        """Each site's place among a matrix's labels, which its index or one of its columns has too. Where
        either side has no names, they go by position."""
        table, theirs = Table(self.given, "sites"), list(map(_comparable, labels))
        options: list[Any] = [
            index.tolist() for index in (table.index, *map(table.values, table.names)) if index is not None
        ]
        ours = max(
            (list(map(_comparable, keys)) for keys in options), key=lambda keys: len({*keys} & {*theirs})
        )
        if sorted(ours) == sorted(theirs):
            return matched([theirs], [ours])
        worded = any(isinstance(label, str) for keys in options for label in keys[:1])
        if not is_numbering(theirs) and (worded or {*ours} & {*theirs}):
            raise InputError(
                f"{arg('covariance')} has the labels {checks.some_of(sorted({*theirs} - {*ours}), 4)}, which "
                "no site has. Spell them as the sites do; or, to go by position, take them off."
            )
        return np.arange(len(labels))

    def _matched(self, runs: Any, name: str) -> Integers:
        """By any index and the columns that both have, or else by those alone."""
        if not self._are_rows(self.given):
            if not is_frame(runs) or site_column(self.given) not in (table := Table(runs, name)).names:
                raise InputTypeError(
                    f"The Kernel has no table of sites, so give {arg(name)} as their indices."
                )
            known, wanted = (
                list(map(_comparable, keys.tolist()))
                for keys in (self.given, table.values(site_column(self.given)))
            )
            return require_found(matched([known], [wanted]), arg(name), table.row, "Add it to the sites.")
        ours = Table(self.given, "sites")
        theirs = Table(runs, name, ours.names)
        if not (shared := [column for column in ours.names if column in theirs.names]):
            raise InputError(f"{arg(name)} needs the sites' columns, {checks.some_of(ours.names)}.")
        found = matched(_keys(ours, shared), _keys(theirs, shared))
        return require_found(found, arg(name), theirs.row, "Add it to the sites.")


def site_column(sites: Any) -> str:
    """What a run sheet calls the sites' labels or numbers."""
    return str(getattr(sites, "name", None) or "site")


def _keys(table: Table, columns: list[str]) -> list[list[Any]]:
    rows = list(zip(*(map(_comparable, table.values(name).tolist()) for name in columns), strict=True))
    return [list(zip(rows, range(table.size) if table.index is None else table.index, strict=True)), rows]


def _comparable(cell: Any) -> str:
    """A file keeps a number to fewer digits, and a header keeps it as text."""
    return f"{cell:.13g}" if isinstance(cell, float | int) and abs(cell) < 1e13 else str(cell)


def _are_numerals(cells: Any) -> bool:
    return all(re.fullmatch(r"\s*[-+]?(0|[1-9]\d*)?([.,]\d+)?\s*", str(cell)) for cell in cells)
