"""Reads the covariance of the units' errors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, arg, either
from .._base.machine import require_memory
from .._base.spectrum import correlation_spectrum
from .._base.types import EPSILON, Floats, Integers
from .._factors.tables.joining import names_its_rows
from .._factors.tables.spelling import as_saved
from .._factors.tables.table import Table, column_labels, index_of
from .._problem.blocks import LARGEST_RATIO

COVARIANCE = arg("covariance")


def lined_up(covariance: Any, units: Any) -> tuple[Integers, Integers]:
    """Each unit's row and column in a square frame. Its labels are the units' index, or one of their columns.
    Those that only count need not be."""
    across, index = list(column_labels(covariance)), index_of(covariance)
    plain = np.arange(len(across))
    across = [] if across in (plain.tolist(), [f"column_{at}" for at in plain]) else across
    down = [] if index is None or (not across and list(index) == plain.tolist()) else list(index)
    if not (labels := across or down):
        return plain, plain
    rows = _places(labels, down)
    if rows is None and down not in ([], plain.tolist()):
        raise InputError(f"The rows and the columns of {COVARIANCE} must have the same labels, each once.")
    rows, known = plain if rows is None else rows, {}
    if units is not None:
        table = Table(units, "units")
        known = {name: table.values(name).tolist() for name in table.names}
        known |= {units.index.name or "the index": list(units.index)} if names_its_rows(units) else {}
    found = {name: places for name, own in known.items() if (places := _places(own, labels)) is not None}
    if (stated := getattr(index, "name", None)) in found:
        found = {stated: found[stated]}
    if len({places.tobytes() for places in found.values()}) > 1:
        raise InputError(
            f"The labels of {COVARIANCE} could be those of {checks.some_of(list(found))} in {arg('units')}. "
            "Give the units ids that no other column has."
        )
    if not found and units is not None and [*map(as_saved, labels)] != (plain + 1).tolist():
        raise InputError(
            f"{COVARIANCE} has the labels {checks.some_of(labels, 3)}, and no column of {arg('units')} has "
            "just those. Add one; or to take it in the units' order, "
            f"{either('pass its .to_numpy()', 'delete its labels')}."
        )
    columns = next(iter(found.values()), plain)
    return rows[columns], columns


def _places(wanted: Sequence[Any], labels: Sequence[Any]) -> Integers | None:
    """None unless they are the same labels, each once. They may have changed their type in a file."""
    for key in (str, as_saved):
        places = {key(label): place for place, label in enumerate(labels)}
        if len(places) == len(wanted) and places.keys() == set(map(key, wanted)):
            return np.array([places[key(label)] for label in wanted])
    return None


def decomposed(covariance: Floats) -> tuple[Floats, Floats]:
    """As diag(noise) + spread spreadᵀ. The noise is the same for all, or the same share of each variance:
    whichever leaves the units less weight, and so makes the bound closer."""
    if found := checks.first_not_finite(covariance):
        raise InputError(
            f"{COVARIANCE} has {found[2]} at row {found[0]}, column {found[1]}. Give finite numbers."
        )
    require_memory(200 * covariance.size, f"A covariance of {len(covariance):,} units", "Use fewer units")
    cure = "Every sum or difference of units needs a variance above 0: check it, or add some to the diagonal."
    for unit in np.flatnonzero(covariance.diagonal() <= 0)[:1]:
        raise InputError(
            f"{COVARIANCE} must be positive definite, but unit {unit} (from 0) has the variance "
            f"{covariance[unit, unit]:g}. {cure}"
        )
    covariance = covariance if covariance.dtype.kind == "f" else covariance.astype(np.float64)
    lengths, values, vectors = correlation_spectrum(covariance, "covariance", cure, "definite")
    if values[0] * LARGEST_RATIO <= values[-1]:
        raise InputError(f"{COVARIANCE} must be positive definite, but it is singular or all but so. {cure}")
    if lengths.min() < 1 / LARGEST_RATIO**3 or lengths.max() > min(
        LARGEST_RATIO**3, lengths.min() * LARGEST_RATIO**0.5
    ):
        raise InputError(
            f"The variances in {COVARIANCE} run from {lengths.min() ** 2:.3g} to {lengths.max() ** 2:.3g}, "
            "which double precision cannot follow. State them in units of a typical run's."
        )
    if np.ptp(lengths):
        plain = np.linalg.eigh((covariance + covariance.T).astype(np.float64) / 2)
        if (
            plain[0][0] > plain[0][-1] / LARGEST_RATIO
            and 1 / plain[0][0] < np.mean(lengths**-2.0) / values[0]
        ):
            lengths, (values, vectors) = np.ones(len(lengths)), plain
    kept = values - values[0] > 4 * math.sqrt(len(values)) * EPSILON * values[-1]
    return lengths**2 * values[0], lengths[:, None] * vectors[:, kept] * np.sqrt(values[kept] - values[0])
