"""Finds runs that were given as rows among the candidates."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Integers, Mask
from ..._candidates.candidates import Candidates
from ..._candidates.pool.array_store import nearly_equal
from ..._candidates.pool.pool import sample
from ..._candidates.pool.tuning import LARGEST_SAMPLE
from ..._factors.tables.spelling import as_saved
from ..._factors.tables.table import index_of

# A file may keep only nine digits of a number, and single precision keeps seven.
SAVED, SINGLE = 1e-8, float(np.finfo(np.float32).eps)


def match(candidates: Candidates, runs: Any, settings: Floats) -> Integers:
    """Each run's place among the candidates, or -1.

    A run takes the nearest candidate that it could be a saved copy of. Among equal ones it takes one that
    agrees with it on the most other columns, such as a name or a site; and equal runs take them in turn.
    """
    places, options = equal_rows(candidates, settings)
    tied = any(len(equal) > 1 for equal in options)
    others = _other_columns(candidates, runs, places) if tied else []
    labelled = _by_label(candidates, runs, options) if tied else None
    indices, uses = np.full(len(settings), -1, dtype=np.int64), np.zeros(len(places))
    for run, equal in enumerate(options):
        if len(equal):
            local = np.searchsorted(places, equal)
            agreement = sum(2.0 * ours.agrees(local, theirs, run) for ours, theirs in others)
            preference = -uses[local] / len(settings) if labelled is None else equal == labelled[run]
            best = local[np.argmax(agreement + preference)]
            indices[run] = places[best]
            uses[best] += 1
    return indices


def equal_rows(candidates: Candidates, settings: Floats) -> tuple[Integers, list[Integers]]:
    """All the candidates that these runs could be saved copies of, and the nearest of them for each run.

    A column that the runs lack fits any.
    """
    distinct, kinds = np.unique(np.nan_to_num(settings), axis=0, return_inverse=True)
    slack = np.where(np.isnan(settings[0]), np.inf, _slack(candidates, distinct))
    places = candidates.store.find(distinct, slack)
    rows = candidates.settings(places)
    equal = [places[_nearest(rows, row, room)] for row, room in zip(distinct, slack, strict=True)]
    return places, [equal[kind] for kind in kinds.ravel()]


def _slack(candidates: Candidates, rows: Floats) -> Floats:
    """How far each entry may be from the number that it was saved from."""
    some = candidates.settings(sample(candidates.pool.size, LARGEST_SAMPLE))
    single = _is_single(some) | _is_single(rows)
    # In a column of times since 1970, the ninth digit is a large part of the range.
    saved = np.minimum(SAVED * np.abs(rows), 1e-6 * np.ptp(some, axis=0))
    # The last part covers the sixteenth digit, and a level such as 1e-17 that was meant to be 0.
    return np.asarray(saved + single * SINGLE * np.abs(rows) + 1e-14 * np.abs(some).max(axis=0))


def _is_single(rows: Floats) -> Mask:
    """The columns that single precision holds exactly, and needs nearly all its 24 bits for."""
    fractions = np.frexp(rows)[0]
    return np.asarray(~(fractions % 2.0**-24).any(axis=0) & (fractions % 2.0**-18).any(axis=0))


def _nearest(rows: Floats, row: Floats, slack: Floats) -> Integers:
    near = nearly_equal(rows, row, slack)
    distances = (np.abs(rows[near] - row) / np.where(slack > 0, slack, 1)).sum(axis=1)
    return np.asarray(near[distances == distances.min(initial=np.inf)])


def _by_label(candidates: Candidates, runs: Any, options: list[Integers]) -> Integers | None:
    """The places that the runs' own index gives, if it is the candidates' index for every run."""
    ours, theirs = candidates.table.index if candidates.table else None, index_of(runs)
    if ours is None or theirs is None or not ours.is_unique or ours.nlevels != theirs.nlevels:
        return None
    places: Integers = ours.get_indexer(theirs)
    return places if all(place in equal for place, equal in zip(places, options, strict=True)) else None


class _Cells(NamedTuple):
    """A column as a file would hold it. `fractions` has NaN for all else, as a whole number may be a name."""

    texts: NDArray[Any]
    fractions: Floats

    @classmethod
    def of(cls, values: NDArray[Any]) -> "_Cells":
        saved = [as_saved(value) for value in values.tolist()]
        fractions = [value if isinstance(value, float) and value % 1 else np.nan for value in saved]
        return cls(np.array(list(map(str, saved)), dtype=object), np.array(fractions))

    def agrees(self, places: Integers, other: "_Cells", place: int) -> Mask:
        near = np.isclose(self.fractions[places], other.fractions[place], rtol=SINGLE, atol=0)
        return np.asarray(near | (self.texts[places] == other.texts[place]))


def _other_columns(candidates: Candidates, runs: Any, places: Integers) -> list[tuple[_Cells, _Cells]]:
    if candidates.table is None:
        return []
    ours, theirs = candidates.table, candidates.table_of(runs, "runs")
    shared = set(ours.names).intersection(theirs.names) - {factor.name for factor in candidates.factors or ()}
    return [(_Cells.of(ours.values(name)[places]), _Cells.of(theirs.values(name))) for name in shared]
