"""Finds runs that were given as rows among the candidates' bundles."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Integers
from ..._candidates.bundling import Bundles, in_order_met
from ..._candidates.candidates import Candidates
from .matching import equal_rows, match


class Found(NamedTuple):
    """One run: its bundle or -1, its label, and the places of its rows among those given."""

    bundle: int
    label: Hashable
    rows: Integers


def match_bundles(
    candidates: Candidates, bundles: Bundles, runs: Any, settings: Floats, sizes: Integers | None
) -> list[Found]:
    """The rows are grouped by their `sizes` or by the bundles' column, or else must be whole bundles in
    turn."""
    finder = _Finder(bundles, equal_rows(candidates, settings)[1], match(candidates, runs, settings))
    if sizes is not None:
        groups = np.split(np.arange(len(settings)), np.cumsum(sizes)[:-1])
        return [run for rows in groups for run in finder.in_group(rows, None)]
    if bundles.name and bundles.name in (table := candidates.table_of(runs, "runs")).names:
        labels, owners = in_order_met(table.values(bundles.name), table.size, "The given rows")
        groups = [np.flatnonzero(owners == place) for place in range(len(labels))]
        return [
            run for rows, label in zip(groups, labels, strict=True) for run in finder.in_group(rows, label)
        ]
    return finder.in_turn()


class _Finder:
    """Each given row could be any of its `options` among the candidates' rows, and is most likely
    `nearest`."""

    def __init__(self, bundles: Bundles, options: list[Integers], nearest: Integers) -> None:
        self._bundles, self._options, self._nearest = bundles, options, nearest

    def in_group(self, rows: Integers, label: Hashable) -> list[Found]:
        """Some copies of one bundle, or else one run that is no candidate."""
        labels = self._bundles.labels
        for bundle in sorted(self._likely(rows[0]), key=lambda other: labels[other] != label):
            copies = self._copies(bundle, rows)
            if len(copies) == 1 or (copies and labels[bundle] == label):
                return [Found(bundle, labels[bundle], copy) for copy in copies]
        return [Found(-1, label, rows)]

    def in_turn(self) -> list[Found]:
        """One bundle may begin as another does, so a dead end goes back to the last choice."""
        path: list[Found] = []
        count, ends, tried = len(self._options), [0], {0}
        choices = [self._beginning_at(0)]
        while choices and ends[-1] < count:
            if (found := next(choices[-1], None)) is None:
                del choices[-1], ends[-1], path[-1:]
            elif (end := ends[-1] + len(found.rows)) not in tried:
                tried.add(end)
                path.append(found)
                ends.append(end)
                choices.append(self._beginning_at(end))
        if not choices:
            raise InputError(
                f"From row {max(tried)} on, the given rows are no whole bundle. Keep each bundle's rows "
                "together; or name the bundles in a column; or pass their indices, as in design.indices."
            )
        return path

    def _beginning_at(self, first: int) -> Iterator[Found]:
        for bundle in self._likely(first):
            rows = np.arange(first, min(first + len(self._bundles.members(bundle)), len(self._options)))
            if self._copies(bundle, rows):
                yield Found(bundle, self._bundles.labels[bundle], rows)

    def _likely(self, row: int) -> list[int]:
        places = np.r_[self._nearest[row], self._options[row]] if len(self._options[row]) else []
        return list(dict.fromkeys(self._bundles.owners[places].tolist()))

    def _copies(self, bundle: int, rows: Integers) -> list[Integers]:
        """The rows, dealt out to whole copies of the bundle; or none if they cannot be."""
        members = self._bundles.members(bundle)
        kinds = [tuple(np.intersect1d(self._options[row], members).tolist()) for row in rows]
        count, spare = divmod(len(rows), len(members))
        if spare or any(times != count * len(kind) for kind, times in Counter(kinds).items()):
            return []
        # Each copy takes the earliest rows that are left, so that it lies within one block.
        alike = [rows[[other == kind for other in kinds]] for kind in sorted(set(kinds))]
        return list(np.hstack([part.reshape(count, -1) for part in alike]))
