"""Why runs that were given are not a design of the problem as stated."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._base.kinds import is_frame
from .._base.types import Floats, Integers
from .._factors.factors import Factor
from .._factors.settling import SAVED, fault, snapped
from .._factors.table import Table
from .._pool.array_store import ArrayStore
from .candidates import Candidates
from .runs import Runs
from .specification import Specification
from .strata import Strata

# A mixture's shares may have been rounded to whole percentages.
ROUNDED_SHARES = 0.02
# Says where a row of the runs' settings is in the caller's table.
Where = Callable[[int], str]


def breach_by(spec: Specification, k: int | None, runs: Runs, where: Where) -> str | None:
    indices = runs.indices
    known = indices[indices >= 0]
    if k not in (None, len(indices)):
        return f"the runs number {len(indices)}, but k is {k}"
    if not spec.space and (found := _outside(spec.candidates, runs, where)):
        return found
    if spec.strata and (found := _change_in_a_block(spec.strata, runs, where)):
        return found
    if spec.space:
        points = spec.space.points_of(runs.settings)
        most = np.unique(snapped(spec.space.region, points), axis=0, return_counts=True)[1].max()
        if found := fault(spec.space.region, points, where):
            return found
        if most > (cap := spec.rules.caps.max()):
            return f"the runs have one point {most} times, but replicates allows {cap:.0f}"
    for index in Counter(spec.included.tolist()) - Counter(known.tolist()):
        return f"the runs lack candidate {index}, which is in include"
    if breach := spec.rules.breach(known, complete=len(known) == len(indices)):
        return f"the runs {breach}"
    if spec.rules.limits and len(known) < len(indices):
        return (
            f"{strays_in_words(runs, where)}, and so no cost and no group by which to check "
            f"{spec.rules.limits[0].name}"
        )
    return None


def row_as_given(runs: Any, orders: Iterable[Integers | None], row: int) -> str:
    """In the caller's table, from which these orders led to the row, the last of them first."""
    for order in orders:
        row = row if order is None else int(order[row])
    return Table(runs, "runs").row(row) if is_frame(runs) else f"row {row}"


def strays_in_words(runs: Runs, where: Where) -> str:
    rows = runs.stray_rows.tolist()
    listed = ", ".join(map(where, rows[:4])) + f" and {len(rows) - 4:,} more" * (len(rows) > 4)
    return (
        f"the run at {listed} has no candidate"
        if len(rows) == 1
        else f"the runs at {listed} have no candidate"
    )


def _outside(candidates: Candidates, runs: Runs, where: Where) -> str | None:
    """A run may lie between the candidates, but not beyond them."""
    if not len(rows := runs.stray_rows):
        return None
    settings, store = runs.settings[rows], candidates.store
    factors = candidates.factors or [Factor(f"column {place}") for place in range(settings.shape[1])]
    # Rows that stay on disk are not read again for this.
    listed: Floats = (
        store.array if isinstance(store, ArrayStore) else np.outer([-1, 1], candidates.pool.peaks)
    )
    lows, highs = listed.min(axis=0).astype(float), listed.max(axis=0).astype(float)
    slack = SAVED * (highs - lows) + 1e-7 * np.maximum(-lows, highs) * (lows == highs)
    beyond = (settings < lows - slack) | (settings > highs + slack)
    for place in (place for place, factor in enumerate(factors) if factor.levels is not None):
        beyond[:, place] = ~np.isin(settings[:, place], listed[:, place]) & ~np.isnan(settings[:, place])
    for run, place in np.argwhere(beyond)[:1]:
        factor, setting, start = factors[place], settings[run, place], f"the run at {where(rows[run])} has"
        if factor.levels is not None:
            return f"{start} {factor.name} = {factor.levels[int(setting)]!r:.60}, which no candidate has"
        ends = f"{lows[place]:.10g} to {highs[place]:.10g}"
        return f"{start} {factor.name} = {setting:.10g}, outside the candidates' range of {ends}"
    for members in candidates.mixtures:
        sums, total = settings[:, members].sum(axis=1), np.median(listed[:, members].sum(axis=1))
        for run in np.flatnonzero(np.abs(sums - total) > ROUNDED_SHARES * total * (1 + SAVED))[:1]:
            names = ", ".join(factors[member].name for member in members)
            return f"in the run at {where(rows[run])}, {names} sum to {sums[run]:.10g} and not {total:g}"
    return None


def _change_in_a_block(strata: Strata, runs: Runs, where: Where) -> str | None:
    """A hard column that the model does not read is known only for candidates."""
    listed = (runs.indices >= 0).all()
    for level, names in enumerate(strata.hard):
        settings = (
            [strata.classes[level, runs.indices]] if listed else runs.settings.T[strata.hardness == level]
        )
        for column in settings if names else ():
            if (run := strata.layout.first_change(level, column)) is not None:
                return (
                    f"the run at {where(run)} differs from the first of its block in "
                    f"{' or '.join(map(repr, names))}, which must be constant there"
                )
    return None
