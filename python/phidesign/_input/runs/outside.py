"""Whether runs that are no candidates at least lie among them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.types import Floats
from ..._candidates.candidates import Candidates
from ..._candidates.pool.array_store import ArrayStore
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.axis import Axis
from ..._factors.regions.region import Region
from ..._factors.regions.settling import SAVED, fault
from ..._factors.tables.factors import Factor

# A mixture's shares may have been rounded to whole percentages.
ROUNDED_SHARES = 0.02
# Says where a row of the runs' settings is in the caller's table.
Where = Callable[[int], str]


def between_levels(region: Region) -> Region:
    """The region with every numeric factor continuous."""
    axes = (
        Axis(axis.factor, axis.low, axis.high) if axis.ordered and axis.width else axis
        for axis in region.axes
    )
    return replace(region, axes=tuple(axes))


def outside(candidates: Candidates, settings: Floats, where: Where) -> str | None:
    """A run may lie between the candidates, but not beyond them."""
    if isinstance(candidates, SpaceCandidates):
        return fault(between_levels(candidates.region), candidates.points_of(settings), where)
    store = candidates.store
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
        factor, setting, start = factors[place], settings[run, place], f"the run at {where(run)} has"
        if factor.levels is not None:
            return f"{start} {factor.name} = {factor.levels[int(setting)]!r:.60}, which no candidate has"
        ends = f"{lows[place]:.10g} to {highs[place]:.10g}"
        return f"{start} {factor.name} = {setting:.10g}, outside the candidates' range of {ends}"
    for members in candidates.mixtures:
        sums, total = settings[:, members].sum(axis=1), np.median(listed[:, members].sum(axis=1))
        for run in np.flatnonzero(np.abs(sums - total) > ROUNDED_SHARES * total * (1 + SAVED))[:1]:
            names = ", ".join(factors[member].name for member in members)
            return f"in the run at {where(run)}, {names} sum to {sums[run]:.10g} and not {total:g}"
    return None
