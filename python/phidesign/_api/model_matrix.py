"""The public `model_matrix`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.call import Call
from .._base.errors import arg
from .._base.types import TableLike
from .._candidates.bundling import Bundles, unbundled
from .._candidates.candidates import Candidates
from .._candidates.space import SpaceCandidates
from .._factors.space import Space
from .._factors.tables.table import as_table
from .._input.matrices import POTENTIAL_SIZE
from .._input.potential import read_potential
from .._input.runs.failed_runs import without_failed
from .._input.spaces import listed_table, refuse_keep
from .._models.kinds import Model
from .._results.model import ModelMatrix


def model_matrix(
    candidates: TableLike | Space,
    model: Model,
    *,
    keep: str | Iterable[str] = (),
    runs: Any = None,
    existing: TableLike | None = None,
    bundle: str | ArrayLike | None = None,
    potential: str | None = None,
) -> ModelMatrix:
    """The rows u that `select` works with, for checking a certificate or fitting the model.

    Args:
        candidates, model, keep: As for `select`.
        runs: A table to code as the candidates are coded. The default is the candidates themselves,
            which a `Space` has only if it is small enough to list.
        existing: As for `select`. It matters only if it has a level that no candidate has.
        bundle: As for `select`. The rows are not grouped, but its column is not modelled. The rows of an
            array of bundles come one bundle after another.
        potential: As for `select`. Its further terms are the last columns.
    """
    read: Candidates
    larger = read_potential(potential, POTENTIAL_SIZE, model)
    existing = without_failed(as_table(existing, "existing"), candidates, bundle, model)
    if isinstance(candidates, Space) and bundle is not None:
        candidates = listed_table(candidates, arg("bundle"))
    if isinstance(candidates, Space):
        refuse_keep(keep)
        needs_list = "model_matrix with no runs" if runs is None else None
        read = SpaceCandidates(candidates, Call(threads=1), model, existing, needs_list, potential=larger)
    else:
        table, sizes = unbundled(candidates, "candidates")
        if sizes is not None:
            existing, runs = unbundled(existing, "existing")[0], unbundled(runs, "runs")[0]
        labels = bundle if sizes is None else sizes
        read = Candidates(
            table, Call(threads=1), model, keep, existing=existing, bundle=labels, potential=larger
        )
        Bundles.of(read, bundle, candidates, sizes)
    read.review_constraints((), ())
    scenarios = read.local.scenarios if read.local else None
    pool = read.pool
    if runs is not None:
        if not len(settings := read.settings_of(runs, "runs")):
            return ModelMatrix(np.zeros((0, pool.width)), pool.names, read.coding, scenarios)
        pool = read.pool_at(settings, "runs", Call(threads=1))
    rows = pool.readings.rows(np.arange(pool.readings.size))
    shape = (pool.scenarios,) * (pool.scenarios > 1) + (pool.size,) + (pool.depth,) * (pool.depth > 1)
    return ModelMatrix(np.moveaxis(rows, 0, -2).reshape(*shape, -1), pool.names, read.coding, scenarios)
