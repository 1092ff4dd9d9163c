"""Every factor that was declared, whether the model reads it or not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._base.cached import cached_property
from ..._base.types import Floats, Integers, Mask
from ..._candidates.pool.array_store import ArrayStore
from ..._candidates.pool.pool import sample
from ..._candidates.space import SpaceCandidates
from ..._factors.tables.factors import Factor
from ..._problem.runs import Runs
from ..._problem.specification import Specification
from ..._problem.strata import Strata
from . import tuning


@dataclass(frozen=True)
class Declared:
    """The `factors`, of which the model reads the `modelled` ones.

    Settings have a column for each factor. They are `listed` for every row of a list, and the `earlier` runs'
    are NaN where they are not known. A design that may move anywhere in a `space` has no list.
    """

    factors: tuple[Factor, ...]
    modelled: Mask
    earlier: Floats
    listed: Floats
    space: SpaceCandidates | None

    @classmethod
    def of(cls, spec: Specification, runs: Runs) -> "Declared":
        candidates, space = spec.candidates, spec.space
        assert candidates.linear is not None
        factors = candidates.factors or ()
        read = {place for term in candidates.linear.structure() for place in term.powers}
        modelled = np.array([place in read for place in range(len(factors))], dtype=bool)
        if space and (runs.indices < 0).any():
            return cls(factors, modelled, spec.earlier, runs.settings[:0], space)
        store = candidates.store
        assert isinstance(store, ArrayStore)
        listed = store.array
        if others := dict(_crossed_columns(spec, listed, len(runs.settings))):
            factors, listed = (*factors, *others), np.column_stack([listed, *others.values()])
            modelled = np.append(modelled, [False] * len(others))
        return cls(factors, modelled, with_unknown(spec.earlier, len(factors)), listed, None)

    @cached_property
    def ends(self) -> Floats:
        """Each factor's lowest setting, and its highest."""
        if space := self.space:
            return space.settings_at(np.array([space.region.lows, space.region.highs]))
        return np.array([self.listed.min(axis=0), self.listed.max(axis=0)])

    def places_of(self, settings: Floats) -> Integers:
        """The places in the list that have any of these settings. Only rows that have about the same
        projection on some line are compared."""
        line = np.random.default_rng(0).random(len(self.factors))
        wanted, slack = np.sort(settings @ line), 1e-12 * (np.abs(settings) @ line).max()
        projected = self.listed @ line
        above = np.append(wanted, np.inf)[np.searchsorted(wanted, projected - slack)]
        near = np.flatnonzero(above <= projected + slack)
        return near[np.isin(keys_of(self.listed[near]), keys_of(settings))]

    def factor_strata(self, strata: Strata) -> Integers:
        """Each factor's outermost stratum in whose blocks it is constant, or else the units' depth."""
        places = {name: stratum for stratum, names in enumerate(strata.hard) for name in names}
        return np.array([places.get(factor.name, strata.units.depth) for factor in self.factors])

    def levels(self, settings: Floats) -> list[Floats]:
        """Each factor's levels in these runs. One that the model omits has all its categories, or ends."""
        levels = [np.unique(column) for column in settings.T]
        for place in np.flatnonzero(~self.modelled):
            count = len(self.factors[place].levels or ())
            levels[place] = np.arange(count, dtype=float) if count else np.unique(self.ends[:, place])
        return levels


def with_unknown(settings: Floats, width: int) -> Floats:
    """The settings of the modelled factors, and NaN for a table's others."""
    return np.hstack([settings, np.full((len(settings), width - settings.shape[1]), np.nan)])


def keys_of(settings: Floats) -> Integers:
    """A hash of each row, which is the same wherever the row stands."""
    bits = np.ascontiguousarray(settings + 0.0).view(np.uint64)
    # Simple numbers differ only in their highest bits, which a product alone would push out.
    mixed = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    weights = np.random.default_rng(0).integers(1 << 62, size=settings.shape[1], dtype=np.uint64)
    return np.asarray(((mixed ^ (mixed >> np.uint64(29))) @ (2 * weights + 1)).view(np.int64))


def _crossed_columns(spec: Specification, settings: Floats, k: int) -> Iterator[tuple[Factor, Floats]]:
    """A table's other columns are factors if they vary freely beside the modelled ones, as no price does."""
    candidates, table = spec.candidates, spec.candidates.table
    aside = {*candidates.keep, *(factor.name for factor in candidates.factors or ())}
    aside.add(spec.bundles.name or "" if spec.bundles else "")
    if table is None:
        return
    some = sample(table.size, tuning.SAMPLED_ROWS)
    names = [
        name
        for name in table.names
        if name not in aside and 1 < len(set(map(str, table.values(name)[some].tolist()))) <= len(some) / 2
    ]
    if not names:
        return
    keys = keys_of(settings)
    if 2 * (cells := len(np.unique(keys))) > table.size:
        return
    for name in names:
        values = table.values(name)
        numeric = values.dtype.kind in "biuf" and np.isfinite(values).all()
        # The model does not read it, so it may hold anything.
        labels, places = np.unique(values if numeric else list(map(str, values)), return_inverse=True)
        if len(np.unique(keys + places)) < 1.5 * cells:
            continue
        if numeric:
            yield Factor(name), values.astype(float)
        elif len(labels) <= k:
            yield Factor(name, tuple(labels)), places.astype(float)
