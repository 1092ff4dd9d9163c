"""Reads `include`: places among the candidates, or a table of runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.kinds import is_frame
from ..._base.types import Floats, Integers
from ..._candidates.bundling import Bundles
from ..._candidates.candidates import Candidates, is_empty_list
from ..._candidates.space import SpaceCandidates
from ..._factors.tables.factors import is_blank
from ..._factors.tables.row_names import names_rows
from ..._factors.tables.spelling import as_saved
from ..._factors.tables.table import Table, as_table, take_rows
from ..._problem.extra import Extra
from .bundle_matching import match_bundles
from .matching import match
from .outside import between_levels, outside


def is_table(include: Any) -> bool:
    """A list of tuples is one of labels."""
    first = include[0] if isinstance(include, list) and include else None
    columns = is_frame(include) or isinstance(include, Mapping)
    return columns or getattr(include, "ndim", 1) == 2 or isinstance(first, list | np.ndarray | Mapping)


def rows_of(include: Any) -> Any:
    single = isinstance(include, dict) and not any(map(np.ndim, include.values()))
    return as_table([include] if single else include, "include")


def read_include(
    include: Any, candidates: Candidates, bundles: Bundles | None
) -> tuple[Integers, Extra | None]:
    """The sorted places of those that are candidates, and any others."""
    space = candidates if isinstance(candidates, SpaceCandidates) else None
    if isinstance(include, Mapping) and not any(map(np.ndim, include.values())):
        include = [include]
    include = [] if include is None else as_table(checks.in_memory(include, "include"), "include")
    if is_empty_list(include):
        return np.zeros(0, dtype=np.int64), None
    if not is_table(include):
        if space:
            raise InputError(
                "A Space has no rows for include to point to. Give the runs that must be made as a table, "
                "with a column for each factor."
            )
        return np.sort((bundles or candidates).row_labels.places(include, "include")), None
    named = None if bundles else by_id(include, candidates)
    if named is not None and (named >= 0).all() and not _has_settings(include, candidates):
        return np.sort(named), None
    settings = candidates.settings_of(include, "include")
    if bundles:
        places = np.array([run.bundle for run in match_bundles(candidates, bundles, include, settings, None)])
        if (places < 0).any():
            raise InputError(
                "Some rows of include are not those of a whole bundle. Give bundles by their labels."
            )
        return np.sort(places), None
    unlisted = space and not space.listed
    places = np.full(len(settings), -1) if unlisted else match(candidates, include, settings)
    for row in np.flatnonzero(named != places)[:1] if named is not None else ():
        raise InputError(
            f"Row {row} of include has one candidate's id or settings, but not both. Correct it, or give "
            "only the ids."
        )
    if not len(strays := np.flatnonzero(places < 0)):
        return np.sort(places), None
    if fault := outside(candidates, settings[strays], lambda row: f"row {strays[row]}"):
        raise InputError(
            f"In include, {fault}. Correct it; or, if it has been made already, pass it as existing."
        )
    table = _table_of(candidates, take_rows(include, strays), settings[strays])
    columns = candidates.table.names if candidates.table else table.names
    rows = candidates.code(settings[strays], "include")
    return np.sort(places[places >= 0]), Extra(settings[strays], rows, table, columns)


def by_id(include: Any, candidates: Candidates) -> Integers | None:
    """Each row's candidate or -1, if the table has a column that names the candidates one by one."""
    listed = candidates.table
    if listed is None or not is_frame(include):
        return None
    given, factors = Table(include, "include"), {factor.name for factor in candidates.factors or ()}
    for name in given.names:
        if name in listed.names and name not in factors and names_rows(name):
            known = {as_saved(label): row for row, label in enumerate(listed.values(name).tolist())}
            labels = given.values(name).tolist()
            if len(known) == listed.size and not any(map(is_blank, labels)):
                return np.array([known.get(as_saved(label), -1) for label in labels])
    return None


def _has_settings(include: Any, candidates: Candidates) -> bool:
    names = Table(include, "include").names
    return any(factor.name in names for factor in candidates.factors or ())


def _table_of(candidates: Candidates, given: Any, settings: Floats) -> Table:
    """With the candidates' own spelling of each level, and whole numbers as such."""
    if isinstance(candidates, SpaceCandidates):
        frame = between_levels(candidates.region).frame(candidates.points_of(settings))
        whole = [
            axis.name for axis in candidates.region.axes if axis.ordered and not (frame[axis.name] % 1).any()
        ]
        return Table(frame.astype(dict.fromkeys(whole, np.int64)), "include")
    return Table(settings, "include") if candidates.factors is None else candidates.table_of(given, "include")
