"""What blocks mean for some candidates: which of them may share a block, and what varies within one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.cached import cached_property
from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.kinds import is_frame
from .._base.span import Span, column_lengths
from .._base.spectrum import triangular_factor
from .._base.types import Floats, Integers
from .._candidates.candidates import Candidates
from .._candidates.pool.array_store import ArrayStore
from .._candidates.space import SpaceCandidates
from .._factors.tables.table import default_names
from . import tuning
from .units import Units


@dataclass(frozen=True)
class Strata:
    """The `units`, beside the candidates that are to fill it.

    `hard` has each level's hard factors by name. `factor_strata` has, for each column of the candidates'
    settings, the outermost level in whose blocks it is constant, or else the layout's depth. Candidates may
    share a block of some level if they are in one of its `classes`.

    `within` has a triangular R for all the candidates together, and then for each level. RᵀR is the mean of
    d dᵀ over `pairs` differences d between rows that may share a block, and every such difference lies in
    its span. `lengths` are those of the rows' own columns, on that scale.
    """

    units: Units
    hard: tuple[tuple[str, ...], ...]
    factor_strata: Integers
    classes: Integers
    within: tuple[Floats, ...]
    pairs: int
    lengths: Floats

    @classmethod
    def of(cls, layout: Units, candidates: Candidates, call: Call) -> "Strata":
        store, pool = candidates.store, candidates.pool
        if not isinstance(store, ArrayStore):
            raise InputError("Blocks need candidates that are in memory. Pass the Dask array's .compute().")
        factors = [own.name for own in candidates.factors or ()] or list(default_names(pool.width))
        factors = factors[: store.array.shape[1]]
        hard = _named(layout, candidates, factors)
        factor_strata = np.full(len(factors), layout.depth)
        classes = np.zeros((layout.depth + 1, pool.size), dtype=np.int64)
        for level, names in enumerate(hard):
            classes[level + 1] = classes[level]
            for name in names:
                if name in factors:
                    factor_strata[factors.index(name)] = level
                values = (
                    store.array[:, factors.index(name)]
                    if name in factors
                    else candidates.column(name, "hard")
                )
                labels, places = checks.grouped(values, pool.size, f"The entries of column {name!r}")
                classes[level + 1] = np.unique(
                    classes[level + 1] * len(labels) + places, return_inverse=True
                )[1]
        within = [_in_classes(candidates, classes[0], call)]
        for level, names in enumerate(hard):
            if not names:
                within.append(within[-1])
            elif isinstance(candidates, SpaceCandidates) and not candidates.listed:
                within.append(_in_region(candidates, factor_strata <= level, call))
            else:
                within.append(_in_classes(candidates, classes[level + 1], call))
        lengths = column_lengths(pool.factor) / math.sqrt(pool.size)
        return cls(layout, hard, factor_strata, classes[1:], tuple(within), pool.size, lengths)

    @property
    def split(self) -> bool:
        """Whether any factor is hard."""
        return any(self.hard)

    @cached_property
    def mean_shares(self) -> Floats:
        return np.asarray(self.units.shares.mean(axis=0))

    def average(self, plain: Floats) -> Floats:
        """About the information of one run that is spread evenly, from its factor without blocks."""
        factors = zip(self.mean_shares, [plain, *self.within[1:]], strict=True)
        return triangular_factor(np.vstack([math.sqrt(share) * own for share, own in factors]))

    def constants(self, place: int, columns: Integers) -> Floats:
        """A basis of the combinations of these columns that cannot vary, where `within[place]` applies."""
        # The rows' own size is the yardstick, even if nothing varies.
        factor = np.zeros((len(columns) + 1,) * 2)
        factor[:-1, :-1], factor[-1, -1] = triangular_factor(self.within[place][:, columns]), 1
        span = Span.of(factor, np.append(self.lengths[columns], 1))
        return np.asarray((span.outside[:, :-1] / span.lengths[:-1]).T)


def _named(layout: Units, candidates: Candidates, factors: list[str]) -> tuple[tuple[str, ...], ...]:
    columns = list(candidates.table.names) if candidates.table else factors
    numbered = not isinstance(candidates, SpaceCandidates) and not is_frame(
        candidates.take(np.zeros(1, np.int64))
    )

    def name_of(given: Any) -> str:
        if str(given) in columns:
            return str(given)
        if numbered and isinstance(given, int) and 0 <= given < len(columns):
            return columns[given]
        choices = (
            f"the array's column numbers, 0 to {len(columns) - 1}" if numbered else checks.some_of(columns)
        )
        raise InputError(f"There is no factor {given!r}, which {arg('hard')} names. Choose among {choices}.")

    hard: list[tuple[str, ...]] = []
    for level in layout.levels:
        names = dict.fromkeys(map(name_of, level.hard))
        hard.append(tuple(name for name in names if not any(name in own for own in hard)))
    return tuple(hard)


def _in_classes(candidates: Candidates, classes: Integers, call: Call) -> Floats:
    """From each row's difference from the first of its class."""
    pool, firsts = candidates.pool, np.unique(classes, return_index=True)[1]
    parts = []
    for own in np.array_split(np.arange(pool.size), 1 + pool.size * pool.width // tuning.DIFFERENCES_AT_ONCE):
        parts.append(triangular_factor(pool.rows(own) - pool.rows(firsts[classes[own]])))
        call.report()
    return triangular_factor(np.vstack(parts)) / math.sqrt(pool.size)


def _in_region(space: SpaceCandidates, hard: Any, call: Call) -> Floats:
    """Each point of the outline, which has full rank, is given the easy settings of several others.

    The conditions may not allow those points. More differences only make fewer things count as constant.
    """
    basis, points, rng = space.basis, space.points, np.random.default_rng(0)
    assert basis is not None
    elements, parts = basis.values(points), []
    for _ in range(tuning.PAIRINGS):
        others = np.where(hard, points, rng.permutation(points))
        for blend in space.region.blends:
            easy = blend.members[~hard[blend.members]]
            wanted, given = (own[:, easy].sum(axis=1, keepdims=True) for own in (points, others))
            others[:, easy] = np.where(
                given > 0, others[:, easy] / np.where(given > 0, given, 1) * wanted, points[:, easy]
            )
        changes = basis.values(others) - elements
        parts.append(triangular_factor(changes if basis.map is None else changes @ basis.map.T))
        call.report()
    return triangular_factor(np.vstack(parts)) / math.sqrt(tuning.PAIRINGS * len(points))
