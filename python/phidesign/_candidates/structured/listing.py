"""The caller's candidates, where the model's rows do not come from their columns."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._base.cached import cached_property
from ..._base.errors import InputError
from ..._base.kinds import is_frame, is_sparse
from ..._base.types import Integers
from ..._factors.tables.table import Table, as_table, index_of, take_rows
from ..candidates import Candidates, is_empty_list
from ..labels import RowLabels

# The column of a run sheet that stands for rows too wide to be shown.
CANDIDATE = "candidate"


class Listing:
    """So many candidates as they were `given`: for limits to name their columns, and for results to show."""

    def __init__(self, given: Any, size: int) -> None:
        self.given, self.size = given, size

    @cached_property
    def table(self) -> Table | None:
        return Table(self.given, "candidates") if is_frame(self.given) else None

    @cached_property
    def row_labels(self) -> RowLabels:
        table = partial(Table, self.given, "candidates") if is_frame(self.given) else None
        return RowLabels(index_of(self.given), self.size, table)

    def column(self, name: Any, user: str) -> Any:
        return Candidates.column_of(self.table, self.given, name, user)

    def take(self, indices: Integers) -> Any:
        return take_rows(self.given, indices)

    def places(self, runs: Any, name: str) -> Integers | None:
        """Sorted, from indices, a mask, labels or rows. None if some row is no candidate."""
        runs = as_table([] if runs is None else runs, name)
        if self._are_rows(runs):
            found = self._matched(runs, name)
            return None if found is None else np.sort(found)
        return np.zeros(0, np.int64) if is_empty_list(runs) else np.sort(self.row_labels.places(runs, name))

    def _are_rows(self, runs: Any) -> bool:
        return len(runs.shape if hasattr(runs, "shape") else np.asarray(runs, dtype=object).shape) == 2

    def _matched(self, runs: Any, name: str) -> Integers | None:
        if (
            is_frame(runs)
            and CANDIDATE in (sheet := Table(runs, name)).names
            and len(sheet.names) < self.given.shape[1]
        ):
            return self.row_labels.places(sheet.values(CANDIDATE), name)
        if not is_sparse(runs):
            return None
        found = matched([_keys(self.given)], [_keys(runs)])
        return found if runs.shape[1] == self.given.shape[1] and (found >= 0).all() else None


def _keys(matrix: Any) -> list[Hashable]:
    rows = matrix.tocsr().astype(np.float64)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    parts = (np.split(part, rows.indptr[1:-1]) for part in (rows.indices.astype(np.int64), rows.data))
    return [(columns.tobytes(), values.tobytes()) for columns, values in zip(*parts, strict=True)]


def matched(known: Sequence[Iterable[Hashable]], wanted: Sequence[Sequence[Hashable]]) -> Integers:
    """Each wanted run's candidate, or -1, by the first of several kinds of key that has one.

    Among candidates with one key, none is taken twice while another is left.
    """
    found, taken = np.full(len(wanted[0]), -1), set[int]()
    for theirs, ours in zip(known, wanted, strict=True):
        places = defaultdict(list)
        for place, key in enumerate(theirs):
            places[key].append(place)
        for run in np.flatnonzero(found < 0).tolist():
            if alike := places.get(ours[run]):
                found[run] = choice = next((place for place in alike if place not in taken), alike[0])
                taken.add(choice)
    return found


def require_found(places: Integers, name: str, describe: Callable[[int], str], cure: str) -> Integers:
    for run in np.flatnonzero(places < 0)[:1].tolist():
        raise InputError(f"{name} has {describe(run)}, which is no candidate. {cure}")
    return places
