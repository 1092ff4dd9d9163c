"""Reads the runs that `evaluate` is given."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.bundles import joined
from ..._base.call import Call
from ..._base.errors import InputError
from ..._base.types import Floats, Integers
from ..._candidates.bundling import Bundles, unbundled
from ..._candidates.pool.bundle_pool import grouped
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.settling import snapped
from ..._factors.tables.table import as_table, take_rows
from ..._problem.runs import Runs
from ..._problem.specification import Specification
from .bundle_matching import match_bundles
from .matching import match


def read_runs(spec: Specification, runs: Any) -> Runs:
    """From indices, a mask, labels or rows. In blocks they keep their order."""
    candidates = spec.candidates
    runs, sizes = unbundled(runs, "runs") if spec.bundles else (runs, None)
    runs = as_table(runs, "runs")
    shape = runs.shape if hasattr(runs, "shape") else np.asarray(runs, dtype=object).shape
    if not shape or not shape[0]:
        raise InputError(
            f"runs must be a list of indices or a table of rows, with at least one; got {runs!r:.60}."
        )
    if spec.space:
        return _read_in_space(spec, spec.space, runs, shape)
    if len(shape) == 1:
        pairs = spec.places and spec.places.pairs
        if not len(indices := (pairs or spec.bundles or candidates).row_labels.places(runs, "runs")):
            raise InputError("runs is a mask that is False for every candidate. Choose at least one.")
        indices = pairs.at_units(indices) if pairs and len(indices) == len(pairs.kinds) else indices
        return Runs.at(spec, indices if spec.strata else np.sort(indices))
    settings = candidates.settings_of(runs, "runs").copy()
    # What is not finite is refused here, by its row as given. A slow model is asked only once.
    given = None if candidates.local and candidates.local.slow else spec.code(settings, "runs")
    if spec.bundles:
        return _read_bundles(spec, spec.bundles, runs, settings, sizes)
    return _read_rows(spec, runs, settings, match(candidates, runs, settings), given)


def _read_rows(
    spec: Specification, runs: Any, settings: Floats, indices: Integers, given: Floats | None
) -> Runs:
    """A run that is a candidate takes that one's settings and rows, and any other its `given` rows."""
    candidates, strays = spec.candidates, indices < 0
    rows = spec.rows(np.maximum(indices, 0))
    if strays.any():
        rows[strays] = (spec.code(settings, "runs") if given is None else given)[strays]
    settings[~strays] = candidates.settings(indices[~strays])
    order = np.arange(len(indices)) if spec.strata else np.argsort(indices, kind="stable")
    return Runs(indices[order], settings[order], rows[order], take_rows(runs, order), given=order)


def _read_bundles(
    spec: Specification, bundles: Bundles, runs: Any, settings: Floats, sizes: Integers | None
) -> Runs:
    found = match_bundles(spec.candidates, bundles, runs, settings, sizes)
    found.sort(key=lambda run: run.rows.min() if spec.strata else run.bundle)
    indices, order = np.array([run.bundle for run in found]), np.concatenate([run.rows for run in found])
    members = tuple(
        bundles.members(run.bundle) if run.bundle >= 0 else np.full(len(run.rows), -1) for run in found
    )
    lengths, original = list(map(len, members)), take_rows(runs, order)
    rows = spec.rows(np.maximum(indices, 0))
    if strays := [run.rows for run in found if run.bundle < 0]:
        candidates = (spec.strata and spec.strata.loaded) or spec.candidates
        pool = candidates.pool_at(settings[np.concatenate(strays)], "runs", Call(threads=1))
        owners = np.repeat(np.arange(len(strays)), list(map(len, strays)))
        both = joined(grouped(pool, owners).rows(np.arange(len(strays))), rows[indices >= 0])
        rows = both[np.argsort(np.argsort(indices >= 0, kind="stable"))]
    if sizes is not None:
        original = np.split(original, np.cumsum(lengths)[:-1])
        original = np.array(original) if len(set(lengths)) == 1 else original
    labels = tuple(run.label for run in found)
    return Runs(indices, settings[order], rows, original, labels, members, given=order)


def _read_in_space(spec: Specification, space: SpaceCandidates, runs: Any, shape: tuple[int, ...]) -> Runs:
    """They keep their order, and the settings that they were given."""
    if len(shape) == 1:
        raise InputError(
            "A Space has no rows for indices to point to. Pass the runs as a table with a column for each "
            "factor, such as design.runs."
        )
    settings = space.settings_of(runs, "runs")
    indices = np.full(len(settings), -1)
    if space.listed:
        allowed = space.settings_at(snapped(space.region, space.points_of(settings)))
        indices = match(space, None, allowed)
    return Runs(indices, settings, spec.code(settings, "runs"), take_rows(runs, np.arange(len(settings))))


def compared_with(spec: Specification, k: int | None, size: int) -> tuple[Specification, int | None]:
    """The problem, and the k, whose designs a given one of this size is compared with."""
    rules = spec.rules
    if spec.places and size != len(spec.places.table):
        raise InputError(
            f"There are {size} runs, but {len(spec.places.table)} units. Give one run for each unit."
        )
    if spec.strata and size != spec.strata.units.k:
        raise InputError(
            f"There are {size} runs, but the blocks hold {spec.strata.units.k}. Give sizes that sum to "
            f"{size}, and the runs in order of block."
        )
    budgeted = any(limit.is_budget for limit in rules.limits) and np.isfinite(rules.ceiling).all()
    if (k is not None and not spec.strata) or (budgeted and not (spec.pattern and spec.pattern.definitive)):
        return spec, k
    # There would be no design of this size to compare with, unless candidates repeat.
    if spec.replicates is False and size > spec.pool.size and not spec.unlisted:
        spec = replace(spec, rules=replace(rules, caps=np.broadcast_to(math.inf, spec.pool.size)))
    return spec, size if k is None else k
