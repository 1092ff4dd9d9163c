"""A whole design, whether the search found it or the caller gave it."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.bundles import joined
from .._base.call import Call
from .._base.errors import InputError, warn
from .._base.types import Floats, Integers
from .._factors.settling import fault, snapped
from .._factors.table import as_table, take_rows
from .._pool.bundle_pool import grouped
from .block_keywords import review_block_column
from .bundle_matching import match_bundles
from .bundling import Bundles, unbundled
from .matching import match
from .space_candidates import SpaceCandidates
from .specification import Specification
from .strata import Strata


class Runs(NamedTuple):
    """A whole design: places among the candidates or -1, settings, model rows, and the caller's rows.

    Bundles have settings for each of their rows, `labels`, and those rows' places as `members`. Runs that
    were given as a run `sheet` have the names of its own columns.
    """

    indices: Integers
    settings: Floats
    rows: Floats
    original: Any
    labels: tuple[Hashable, ...] | None = None
    members: tuple[Integers, ...] | None = None
    sheet: tuple[str, ...] = ()

    @classmethod
    def at(cls, spec: Specification, indices: Integers) -> "Runs":
        candidates, bundles, rows = spec.candidates, spec.bundles, spec.pool.rows(indices)
        if bundles is None:
            return cls(indices, candidates.settings(indices), rows, candidates.take(indices))
        members = tuple(map(bundles.members, indices.tolist()))
        places, labels = (
            np.concatenate([indices[:0], *members]),
            tuple(bundles.labels[own] for own in indices),
        )
        original = bundles.shaped(candidates.take(places), members)
        return cls(indices, candidates.settings(places), rows, original, labels, members)

    @classmethod
    def in_space(cls, space: SpaceCandidates, points: Floats) -> "Runs":
        return cls(
            np.full(len(points), -1),
            space.settings_at(points),
            space.rows_at(points),
            space.region.frame(points),
        )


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
    if spec.strata and shape[0] == spec.strata.layout.k:
        review_block_column(runs, "runs", spec.strata.layout, candidates)
    if spec.space:
        return _read_in_space(spec.space, runs, shape)
    if len(shape) == 1:
        if not len(indices := (spec.bundles or candidates).row_labels.places(runs, "runs")):
            raise InputError("runs is a mask that is False for every candidate. Choose at least one.")
        return Runs.at(spec, indices if spec.strata else np.sort(indices))
    settings = candidates.settings_of(runs, "runs").copy()
    # What is not finite is refused here, by its row as given. A slow model is asked only once.
    given = None if candidates.local and candidates.local.slow else candidates.code(settings, "runs")
    if spec.bundles:
        found = _read_bundles(spec, spec.bundles, runs, settings, sizes)
        indices = found.indices
    else:
        indices = match(candidates, runs, settings)
        found = _read_rows(spec, runs, settings, indices, given)
    if spec.rules.limits and (strays := np.flatnonzero(indices < 0).tolist()):
        which = f"at rows {checks.some_of(strays, 6)} (counting from 0)"
        which = "that design.indices marks with -1" if spec.bundles else which
        warn(
            f"The runs {which} are not among the candidates, "
            "so they have no cost and no group, and the constraints are checked without them. Add them to "
            "the candidates, or correct their settings."
        )
    return found


def _read_rows(
    spec: Specification, runs: Any, settings: Floats, indices: Integers, given: Floats | None
) -> Runs:
    """A run that is a candidate takes that one's settings and rows, and any other its `given` rows."""
    candidates, strays = spec.candidates, indices < 0
    rows = spec.pool.rows(np.maximum(indices, 0))
    if strays.any():
        rows[strays] = (candidates.code(settings, "runs") if given is None else given)[strays]
    settings[~strays] = candidates.settings(indices[~strays])
    order = np.arange(len(indices)) if spec.strata else np.argsort(indices, kind="stable")
    return Runs(indices[order], settings[order], rows[order], take_rows(runs, order))


def _read_bundles(
    spec: Specification, bundles: Bundles, runs: Any, settings: Floats, sizes: Integers | None
) -> Runs:
    found = sorted(match_bundles(spec.candidates, bundles, runs, settings, sizes), key=lambda own: own.bundle)
    indices, order = np.array([own.bundle for own in found]), np.concatenate([own.rows for own in found])
    members = tuple(
        bundles.members(own.bundle) if own.bundle >= 0 else np.full(len(own.rows), -1) for own in found
    )
    lengths, original = [len(own) for own in members], take_rows(runs, order)
    rows = spec.pool.rows(np.maximum(indices, 0))
    if strays := int(np.sum(indices < 0)):
        owners = np.repeat(np.arange(strays), lengths[:strays])
        pool = spec.candidates.pool_at(settings[order[: len(owners)]], "runs", Call(threads=1))
        rows = joined(grouped(pool, owners).rows(np.arange(strays)), rows[strays:])
    if sizes is not None:
        original = np.split(original, np.cumsum(lengths)[:-1])
        original = np.array(original) if len(set(lengths)) == 1 else original
    return Runs(indices, settings[order], rows, original, tuple(own.label for own in found), members)


def _read_in_space(space: SpaceCandidates, runs: Any, shape: tuple[int, ...]) -> Runs:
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
    return Runs(indices, settings, space.code(settings, "runs"), take_rows(runs, np.arange(len(settings))))


def breach_by(spec: Specification, k: int | None, runs: Runs) -> str | None:
    """Runs off the grid have no cost and no group, so with any of those only upper limits can be checked."""
    indices = runs.indices
    known = indices[indices >= 0]
    if k not in (None, len(indices)):
        return f"the runs number {len(indices)}, but k is {k}"
    if spec.strata and (found := _change_in_a_block(spec.strata, runs)):
        return found
    if spec.space:
        points = spec.space.points_of(runs.settings)
        most = np.unique(snapped(spec.space.region, points), axis=0, return_counts=True)[1].max()
        if found := fault(spec.space.region, points):
            return found
        if most > (cap := spec.rules.caps.max()):
            return f"the runs have one point {most} times, but replicates allows {cap:.0f}"
    for index in Counter(spec.included.tolist()) - Counter(known.tolist()):
        return f"the runs lack candidate {index}, which is in include"
    breach = spec.rules.breach(known, complete=len(known) == len(indices))
    return breach and f"the runs {breach}"


def _change_in_a_block(strata: Strata, runs: Runs) -> str | None:
    """A hard column that the model does not read is known only for candidates."""
    listed = (runs.indices >= 0).all()
    for level, names in enumerate(strata.hard):
        settings = (
            [strata.classes[level, runs.indices]] if listed else runs.settings.T[strata.hardness == level]
        )
        for own in settings if names else ():
            if (run := strata.layout.first_change(level, own)) is not None:
                return (
                    f"the run at row {run} differs from the first of its block in "
                    f"{' or '.join(map(repr, names))}, which must be constant there"
                )
    return None


def compared_with(spec: Specification, k: int | None, size: int) -> tuple[Specification, int | None]:
    """The problem, and the k, whose designs a given one of this size is compared with."""
    rules = spec.rules
    if spec.strata and size != spec.strata.layout.k:
        raise InputError(
            f"There are {size} runs, but the blocks hold {spec.strata.layout.k}. Give sizes that sum to "
            f"{size}, and the runs in order of block."
        )
    budgeted = any(limit.is_budget for limit in rules.limits) and np.isfinite(rules.ceiling).all()
    if (k is not None and not spec.strata) or budgeted:
        return spec, k
    # There would be no design of this size to compare with, unless candidates repeat.
    if spec.replicates is False and size > spec.pool.size and not spec.unlisted:
        spec = replace(spec, rules=replace(rules, caps=np.broadcast_to(math.inf, spec.pool.size)))
    return spec, size if k is None else k
