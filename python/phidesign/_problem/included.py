"""Reads `include`: places among the candidates, or a table of runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.kinds import is_frame, is_pandas
from .._base.types import Floats, Integers
from .._factors.settling import SAVED
from .._factors.table import Table, as_table, take_rows
from .bundle_matching import match_bundles
from .bundling import Bundles
from .candidates import Candidates, is_empty_list
from .matching import match
from .outside import between_levels, outside
from .space_candidates import SpaceCandidates


@dataclass(frozen=True)
class Extra:
    """Runs that must be made and are no candidates: their `settings`, the model's `rows`, and their `table`.

    The solvers take them as known already, and choose that many fewer.
    """

    settings: Floats
    rows: Floats
    table: Table

    def others_among(self, settings: Floats) -> Integers | None:
        """The places of all the runs but these. None if one of these is missing."""
        slack = SAVED * np.ptp(np.vstack([settings, self.settings]), axis=0)
        left = np.ones(len(settings), dtype=bool)
        for wanted in self.settings:
            if not len(found := np.flatnonzero(left & ~(np.abs(settings - wanted) > slack).any(axis=1))):
                return None
            left[found[0]] = False
        return np.flatnonzero(left)

    def before(self, runs: Any) -> Any:
        """These, and then some rows of the candidates, in the type that those have. A label is -1, and a
        column that was not given is empty."""
        table = self.table
        if not is_frame(runs):
            rows = np.column_stack([table.values(name) for name in table.names])
            return [*rows.tolist(), *runs] if isinstance(runs, list) else np.vstack([rows, runs])
        if is_pandas(runs, "DataFrame"):
            import pandas as pd

            given = {name: table.values(str(name)) for name in runs.columns if str(name) in table.names}
            joined = pd.concat([pd.DataFrame(given, np.full(table.size, -1)), runs])[runs.columns]
            kinds = {
                name: kind for name, kind in runs.dtypes.items() if isinstance(kind, pd.CategoricalDtype)
            }
            return joined.astype(kinds).rename_axis(runs.index.name)
        import narwhals.stable.v2 as nw

        frame, columns = nw.from_native(runs, eager_only=True), {}
        for name in frame.columns:
            first = table.values(name) if name in table.names else np.full(table.size, None)
            columns[name] = np.concatenate([first, frame[name].to_numpy()]).tolist()
        return nw.from_dict(columns, backend=frame.implementation).to_native()


def is_table(include: Any) -> bool:
    """A list of tuples is one of labels."""
    include = as_table(include, "include")
    first = include[0] if isinstance(include, list) and include else None
    return is_frame(include) or getattr(include, "ndim", 1) == 2 or isinstance(first, list | np.ndarray)


def read_include(
    include: Any, candidates: Candidates, bundles: Bundles | None
) -> tuple[Integers, Extra | None]:
    """The sorted places of those that are candidates, and any others."""
    space = candidates if isinstance(candidates, SpaceCandidates) else None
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
    settings = candidates.settings_of(include, "include")
    if bundles:
        places = np.array([run.bundle for run in match_bundles(candidates, bundles, include, settings, None)])
        if (places < 0).any():
            raise InputError(
                "Some rows of include are not those of a whole bundle. Give bundles by their labels."
            )
        return np.sort(places), None
    places = (
        np.full(len(settings), -1) if space and not space.listed else match(candidates, include, settings)
    )
    if not len(strays := np.flatnonzero(places < 0)):
        return np.sort(places), None
    if fault := outside(candidates, settings[strays], lambda row: f"row {strays[row]}"):
        raise InputError(
            f"In include, {fault}. Correct it; or, if it has been made already, pass it as existing."
        )
    table = _table_of(candidates, take_rows(include, strays), settings[strays])
    return np.sort(places[places >= 0]), Extra(
        settings[strays], candidates.code(settings[strays], "include"), table
    )


def _table_of(candidates: Candidates, given: Any, settings: Floats) -> Table:
    """With the candidates' own spelling of each level, and whole numbers as such."""
    if isinstance(candidates, SpaceCandidates):
        frame = between_levels(candidates.region).frame(candidates.points_of(settings))
        whole = [
            axis.name for axis in candidates.region.axes if axis.ordered and not (frame[axis.name] % 1).any()
        ]
        return Table(frame.astype(dict.fromkeys(whole, np.int64)), "include")
    return Table(settings, "include") if candidates.factors is None else candidates.table_of(given, "include")
