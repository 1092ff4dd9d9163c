"""The blocks that a table of runs names in its own columns, whichever program wrote it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg
from ..._base.kinds import is_frame
from ..._base.types import Integers, Mask
from ..._candidates.columns import modelled_columns, potential_columns
from ..._factors.space import Space
from ..._factors.tables.bookkeeping import block_level
from ..._factors.tables.factors import is_blank, is_empty
from ..._factors.tables.spelling import word
from ..._factors.tables.table import Table, as_table, column_labels
from ..._models.kinds import checked_model, checked_text, predictor_of
from ..._problem.blocks import Blocks, as_argument
from ..._problem.units import Units
from .sheet_columns import column_names, run_column


@dataclass(frozen=True)
class NamedBlocks:
    """For each of the `columns`, from the outside in, the `numbers` of the rows' blocks in order of
    appearance. `counted` has one row of each run, since a bundle has several."""

    table: Table
    columns: list[str]
    numbers: Integers
    counted: Mask

    def sizes(self, numbers: Integers) -> list[list[int]]:
        """The runs in each block of these levels, with the blocks sorted."""
        runs = numbers[:, self.counted]
        return [list(Counter(level.tolist()).values()) for level in runs[:, np.lexsort(runs[::-1])]]

    @property
    def telling(self) -> list[int]:
        """The levels that split those above them, into more than single runs."""
        counts = [1, *(self.numbers.max(axis=1) + 1)]
        return [level for level, count in enumerate(counts[1:]) if counts[level] < count < self.table.size]

    def at_depth(self, depth: int) -> Integers:
        """With so many levels, unless more are telling. One that is lacking is the one above it."""
        if len(self.numbers) <= depth:
            return self.numbers[np.minimum(np.arange(depth), len(self.numbers) - 1)]
        idle = [level for level in range(len(self.numbers)) if level not in self.telling]
        return self.numbers[sorted(self.telling + idle[: max(depth - len(self.telling), 0)])]

    def in_words(self) -> str:
        names = [self.columns[level] for level in self.telling] or self.columns
        return f"column{'s' * (len(names) > 1)} {checks.some_of(names)}"


@dataclass(frozen=True)
class BlockReader:
    """Reads blocks from tables of runs. The keywords say which columns the problem has another use for, and
    it has some `of_units`."""

    candidates: Any
    model: Any
    keep: Any
    bundle: Any
    of_units: tuple[str, ...] = ()
    potential: Any = None

    def read(self, runs: Any, name: str, *, expected: bool = False) -> NamedBlocks | None:
        """A column that the candidates have too describes them, unless blocks are `expected` or the
        candidates are the sheet itself."""
        if not is_frame(runs) or not (names := block_names(list(map(str, column_labels(runs))))):
            return None
        table, taken = Table(checks.in_memory(runs, name), name), column_names(self.candidates)
        names = [column for column in names if column not in self.of_units]
        columns = [column for column in names if column not in taken]
        if not columns and not isinstance(self.candidates, Space):
            counted = expected or table.size == len(as_table(self.candidates, "candidates"))
            free = set(names) - {self.bundle if isinstance(self.bundle, str) else "", *self._factors()}
            columns = [column for column in names if counted and column in free]
            columns = [column for column in columns if len(table.distinct(column)[0]) > 1]
        if not table.size or not (columns := [column for column in columns if not is_empty(table, column)]):
            return None
        labels = [table.values(column).tolist() for column in columns]
        for column, cells in zip(columns, labels, strict=True):
            for row in (row for row, label in enumerate(cells) if is_blank(label)):
                raise InputError(f"{name} has no block at {table.row(row)}, column {column!r}. Fill it in.")
        numbers = _nested_numbers(labels)
        return NamedBlocks(table, columns, numbers, self.owners(table, numbers[-1]) == np.arange(table.size))

    def owners(self, table: Table, blocks: Integers) -> Integers:
        """The first row of each row's run, by the bundles' column or else by a sheet's run numbers. A block
        may have several copies of a bundle."""
        heights: Counter[Any] = Counter()
        if isinstance(column := self.bundle, str) and column in column_names(self.candidates):
            listed = Table(as_table(self.candidates, "candidates"), "candidates")
            heights.update(listed.values(column).tolist() if column in listed.names else ())
        elif column is not None:
            column = run_column(column_names(self.candidates))
        owners, seen = np.arange(table.size), defaultdict[Any, list[int]](list)
        if column in table.names:
            for row, run in enumerate(zip(blocks.tolist(), table.values(column).tolist(), strict=True)):
                seen[run].append(row)
                owners[row] = seen[run][-1 - (len(seen[run]) - 1) % heights.get(run[1], table.size)]
        return owners

    def refuse_unblocked(self, runs: Any) -> None:
        """For `evaluate` without blocks. Hard factors would seem far better known than they are."""
        if (found := self.read(runs, "runs")) and found.telling:
            raise InputError(
                f"The runs are in blocks, by {found.in_words()}. Pass "
                f"{_as_keyword(self._units(found))}, with {_RATIO}. {_IGNORING}"
            )

    def refuse_unblocked_earlier(self, existing: Any, k: Any) -> None:
        if (found := self.read(existing, "existing")) and found.telling:
            size = int(k) if checks.is_number(k) and 1 <= k < 10**6 else int(found.counted.sum())
            raise InputError(
                f"The existing runs are in blocks, by {found.in_words()}, so the new runs need blocks too. "
                f"Pass {_as_keyword(_like(self._units(found), size))} or other sizes, with "
                f"{_RATIO}. {_IGNORING}"
            )

    def earlier(self, existing: Any, units: Units) -> Integers | None:
        """Each level's block of each row, if the table says."""
        if (found := self.read(existing, "existing")) is None:
            return None
        if len(numbers := found.at_depth(units.depth)) > units.depth:
            raise InputError(
                f"The existing runs are in nested blocks, by {found.in_words()}, so the new runs need as "
                f"many levels. Pass {_as_keyword(_like(self._units(found), units.k))} or other sizes; "
                "or drop the column of a level that is to be ignored."
            )
        return numbers

    def arrange(self, runs: Any, units: Units, *, any_sizes: bool = False) -> tuple[Integers, Units] | None:
        """If the runs name their blocks, the order that sorts them by those, and the blocks in that order."""
        if (found := self.read(runs, "runs", expected=True)) is None:
            return None
        numbers = found.at_depth(units.depth)
        if len(numbers) > units.depth:
            cure = _as_keyword(self._units(found))
        else:
            order = np.lexsort(numbers[::-1])
            seen = units.resized(found.sizes(numbers))
            levels = zip(seen.levels, units.levels, strict=True)
            if any_sizes or all(sorted(ours.sizes) == sorted(theirs.sizes) for ours, theirs in levels):
                return order, seen
            cure = as_argument(seen.levels)
        raise InputError(
            f"The blocks of the runs, by {found.in_words()}, are not those that were given. Correct the "
            f"sheet, or pass {cure}. To take the runs in their order, drop what names their blocks."
        )

    def _factors(self) -> list[str]:
        names = column_names(self.candidates)
        if isinstance(self.candidates, Space):
            return names
        predictor = predictor_of(checked_model(self.model))
        keep, larger = checks.column_names(self.keep, "keep"), checked_text(self.potential, "potential")
        own, further = (
            modelled_columns(names, predictor, keep),
            potential_columns(names, predictor, larger, keep),
        )
        return [name for name in names if name in own.columns or name in further.columns]

    def _units(self, found: NamedBlocks) -> Units:
        """The factors that never change within a block are hard."""
        table, numbers = found.table, found.numbers[found.telling]
        settings = {name: table.distinct(name)[1] for name in self._factors() if name in table.names}
        levels: list[Blocks] = []
        for blocks, sizes in zip(numbers, found.sizes(numbers), strict=True):
            firsts = np.unique(blocks, return_index=True)[1][blocks]
            hard = [
                name for name, places in settings.items() if places.any() and all(places == places[firsts])
            ]
            levels.append(Blocks(sizes, hard=hard))
            settings = {name: places for name, places in settings.items() if name not in hard}
        return Units(tuple(levels))


_RATIO = f"{arg('ratio', text='the variance ratio')} if you know it (inf for fixed blocks)"
_IGNORING = "To take the runs as independent, drop what names their blocks."


def _as_keyword(units: Units) -> str:
    return as_argument(units.levels, whole=True)


def block_names(columns: Sequence[str]) -> list[str]:
    """From the outside in. Design-Expert, which numbers its runs in Std, calls a whole plot a Group."""
    grouped = "std" in map(word, columns)
    levels = {name: block_level("wp" if grouped and word(name) == "group" else name) for name in columns}
    return [name for _, name in sorted((level, name) for name, level in levels.items() if level)]


def _nested_numbers(columns: Sequence[Sequence[Any]]) -> Integers:
    """From each level's labels, each row's block in order of appearance. An inner label may be used again."""
    found = []
    for level in range(len(columns)):
        places: dict[tuple[Any, ...], int] = {}
        found.append([places.setdefault(row, len(places)) for row in zip(*columns[: level + 1], strict=True)])
    return np.array(found, dtype=np.int64)


def _like(units: Units, k: int) -> Units:
    """Blocks of its largest sizes, for k runs."""
    sizes = [[k]]
    for most in (max(level.sizes) for level in units.levels):
        sizes.append([min(most, outer - start) for outer in sizes[-1] for start in range(0, outer, most)])
    return units.resized(sizes[1:])
