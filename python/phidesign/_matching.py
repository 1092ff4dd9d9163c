"""Finds runs that were given as rows among the candidates."""

from typing import Any

import numpy as np

from ._candidates import Candidates
from ._pool.array_store import nearly_equal
from ._pool.pool import LARGEST_SAMPLE, sample
from ._tables.factors import as_saved
from ._tables.table import index_of
from ._types import Floats, Integers

# A file may keep only nine digits of a number, and single precision keeps seven.
SAVED, SINGLE = 1e-8, float(np.finfo(np.float32).eps)


def match(candidates: Candidates, runs: Any, settings: Floats) -> Integers:
    """Each run's place among the candidates, or -1.

    A run takes the nearest candidate that it could be a saved copy of. Among equal ones it takes one that
    agrees with it on the most other columns, such as a name or a site; and equal runs take them in turn.
    """
    distinct, kinds = np.unique(settings, axis=0, return_inverse=True)
    slack = _slack(candidates, distinct)
    places = candidates.store.find(distinct, slack)
    rows = candidates.settings(places)
    equal = [places[_nearest(rows, row, own)] for row, own in zip(distinct, slack, strict=True)]
    options = [equal[kind] for kind in kinds.ravel()]
    tied = any(len(own) > 1 for own in equal)
    others = _other_columns(candidates, runs, places) if tied else []
    labelled = _by_label(candidates, runs, options) if tied else None
    indices, uses = np.full(len(settings), -1, dtype=np.int64), np.zeros(len(places))
    for run, own in enumerate(options):
        if len(own):
            local = np.searchsorted(places, own)
            agreement = sum(2.0 * (ours[local] == theirs[run]) for ours, theirs in others)
            preference = -uses[local] / len(settings) if labelled is None else own == labelled[run]
            best = local[np.argmax(agreement + preference)]
            indices[run] = places[best]
            uses[best] += 1
    return indices


def _slack(candidates: Candidates, rows: Floats) -> Floats:
    """How far each entry may be from the number that it was saved from."""
    some = candidates.settings(sample(candidates.pool.size, LARGEST_SAMPLE))
    with np.errstate(over="ignore"):
        single = (some == some.astype(np.float32)).all(axis=0) & (some % 2.0**-10 > 0).any(axis=0)
    # In a column of times since 1970, the ninth digit is a large part of the range.
    saved = np.minimum(SAVED * np.abs(rows), 1e-6 * np.ptp(some, axis=0))
    # The last part covers the sixteenth digit, and a level such as 1e-17 that was meant to be 0.
    return np.asarray(saved + single * SINGLE * np.abs(rows) + 1e-14 * np.abs(some).max(axis=0))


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
    return places if all(place in own for place, own in zip(places, options, strict=True)) else None


def _other_columns(candidates: Candidates, runs: Any, places: Integers) -> list[tuple[Any, Any]]:
    if candidates.table is None:
        return []
    ours, theirs = candidates.table, candidates.table_of(runs, "runs")
    shared = set(ours.names).intersection(theirs.names) - {factor.name for factor in candidates.factors or ()}
    return [(_comparable(ours.values(name)[places]), _comparable(theirs.values(name))) for name in shared]


def _comparable(values: Any) -> Any:
    """Fractions to twelve digits, which survive a spreadsheet. Whole numbers may be names, and stay whole."""
    saved = map(as_saved, values.tolist())
    return np.array([f"{v:.12g}" if isinstance(v, float) and v % 1 else str(v) for v in saved], dtype=object)
