"""Runs that must be made, and are no candidates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.kinds import is_frame, is_pandas
from .._base.types import Floats, Integers
from .._factors.regions.settling import SAVED
from .._factors.tables.table import Table


@dataclass(frozen=True)
class Extra:
    """Runs that must be made and are no candidates: their `settings`, the model's `rows`, and their `table`,
    which may lack some of the candidates' `columns`.

    The solvers take them as known already, and choose that many fewer.
    """

    settings: Floats
    rows: Floats
    table: Table
    columns: tuple[str, ...]

    def before(self, runs: Any) -> Any:
        """These, and then some of the candidates' rows, in their type. What was not given is missing."""
        table = self.table

        def given(name: str) -> Any:
            return table.values(name) if name in table.names else np.full(table.size, None)

        if not is_frame(runs):
            rows = np.column_stack(list(map(given, self.columns)))
            return [*rows.tolist(), *runs] if isinstance(runs, list) else np.vstack([rows, runs])
        if is_pandas(runs, "DataFrame"):
            import pandas as pd

            # Whole numbers beside a gap would become floats, and long ids would run together.
            lacking = [name for name in runs.columns if str(name) not in table.names]
            runs = runs.astype({name: object for name in lacking if runs[name].dtype.kind in "iub"})
            first = {name: given(str(name)) for name in runs.columns if name not in lacking}
            named = runs.index.name is not None or runs.index.dtype.kind not in "iu"
            labels = pd.Index([None if named else -1] * table.size, name=runs.index.name)
            joined = pd.concat([pd.DataFrame(first, labels), runs])[runs.columns]
            return joined.astype(runs.select_dtypes("category").dtypes.to_dict())
        import narwhals.stable.v2 as nw

        frame, columns = nw.from_native(runs, eager_only=True), {}
        for name in frame.columns:
            columns[name] = np.concatenate([given(name), frame[name].to_numpy()]).tolist()
        return nw.from_dict(columns, backend=frame.implementation).to_native()


def others_among(wanted: Floats, settings: Floats) -> Integers | None:
    """The places of all the runs but the wanted ones. None if one of those is missing."""
    slack = SAVED * np.ptp(np.vstack([settings, wanted]), axis=0)
    left = np.ones(len(settings), dtype=bool)
    for run in wanted:
        if not len(found := np.flatnonzero(left & ~(np.abs(settings - run) > slack).any(axis=1))):
            return None
        left[found[0]] = False
    return np.flatnonzero(left)
