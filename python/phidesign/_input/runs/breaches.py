"""Why runs that were given are not a design of the problem as stated."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._base.errors import arg
from ..._base.kinds import is_frame
from ..._base.types import Integers
from ..._factors.regions.settling import fault, snapped
from ..._factors.tables.table import Table
from ..._problem.extra import others_among
from ..._problem.patterned import Patterned
from ..._problem.runs import Runs
from ..._problem.specification import Specification
from ..._problem.strata import Strata
from .outside import Where, outside


def breach_by(spec: Specification, k: int | None, runs: Runs, where: Where) -> str | None:
    """`k` does not count the runs in `include` that are no candidates."""
    if k not in (None, len(runs.indices) - spec.extra_runs):
        return f"the runs number {len(runs.indices)}, but k is {(k or 0) + spec.extra_runs}"
    if spec.strata and (found := _change_in_a_block(spec.strata, runs, where)):
        return found
    if spec.unlisted and spec.rules.limits:
        rules = spec.rules.at(spec.unlisted.points_of(runs.settings))
        if breach := rules.breach(np.arange(len(runs.indices))):
            return f"the runs {breach}"
    if (patterned := Patterned.of(spec)) and (breach := patterned.breach(runs.settings)):
        return f"the runs {breach}"
    centres = spec.pattern.centres if spec.pattern and not spec.pattern.definitive else runs.settings[:0]
    if len(centres) and others_among(centres, runs.settings) is None:
        return f"too few runs are at the centre for {arg('center_points')} = {len(centres)}"
    if not spec.extra:
        return _breach_by(spec, runs, where)
    if (rest := others_among(spec.extra.settings, runs.settings)) is None:
        return f"the runs lack one of those in {arg('include')}"
    others = Runs(runs.indices[rest], runs.settings[rest], runs.rows[rest], None)
    return _breach_by(spec, others, lambda row: where(rest[row]))


def _breach_by(spec: Specification, runs: Runs, where: Where) -> str | None:
    indices, strays = runs.indices, runs.stray_rows
    known = indices[indices >= 0]
    if spec.space:
        points = spec.space.points_of(runs.settings)
        most = np.unique(snapped(spec.space.region, points), axis=0, return_counts=True)[1].max()
        if found := fault(spec.space.region, points, where):
            between = not outside(spec.space, runs.settings, where)
            return found + f" unless it is in {arg('include')}" * between
        if most > (cap := spec.rules.caps.max()):
            return f"the runs have one point {most} times, but {arg('replicates')} allows {cap:.0f}"
    elif len(strays) and (
        found := outside(spec.candidates, runs.settings[strays], lambda row: where(strays[row]))
    ):
        return found
    if spec.unlisted:
        return None
    for index in Counter(spec.included.tolist()) - Counter(known.tolist()):
        return f"the runs lack candidate {index}, which is in {arg('include')}"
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
    if len(rows) == 1:
        return f"the run at {listed} has no candidate"
    return f"the runs at {listed} have no candidate"


def _change_in_a_block(strata: Strata, runs: Runs, where: Where) -> str | None:
    """A hard column that the model does not read is known for candidates, and where the runs have it."""
    firsts = np.cumsum([0, *map(len, runs.members[:-1])]) if runs.members else np.arange(len(runs.indices))
    table = Table(runs.original, "runs") if is_frame(runs.original) else None
    for level, names in enumerate(strata.hard):
        settings = [*runs.settings[firsts].T[strata.factor_strata == level]]
        if (runs.indices >= 0).all():
            settings = [strata.classes[level, runs.indices]]
        elif table and len(settings) < len(names):
            settings += [table.values(name)[firsts] for name in names if name in table.names]
        for column in settings if names else ():
            if (run := strata.units.first_change(level, column)) is not None:
                return (
                    f"the run at {where(firsts[run])} differs from the first of its block in "
                    f"{' or '.join(map(repr, names))}, which must be constant there"
                )
    return None
