"""What blocks mean for some candidates: which of them may share a block, and what varies within one."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.bundles import flat, joined, stacked
from .._base.cached import cached_property
from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.kinds import is_frame
from .._base.span import Span, column_lengths
from .._base.spectrum import triangular_factor
from .._base.types import Floats, Integers, Mask
from .._candidates.bundling import Bundles
from .._candidates.candidates import Candidates
from .._candidates.pool.array_store import ArrayStore
from .._candidates.pool.bundle_pool import grouped
from .._candidates.pool.pool import Pool
from .._candidates.sampling import grafted
from .._candidates.space import SpaceCandidates
from .._factors.tables.table import default_names
from . import tuning
from .effects import centred
from .extra import Extra
from .shares import Shares
from .units import Units


@dataclass(frozen=True)
class Strata:
    """The `units`, beside the candidates that are to fill it.

    `hard` has each level's hard factors by name. `factor_strata` has, for each column of the candidates'
    settings, the outermost level in whose blocks it is constant, or else the units' depth. Candidates are in
    one of a level's `classes` if they agree in its own hard factors.  `pins` has each unit's settings of
    the factors of any pinned level, and `pinned_classes` its class there.

    `within` has a triangular R for all the candidates together, and then for each level. RᵀR is the mean of
    d dᵀ over `pairs` differences d between rows that may share a block, and every such difference lies in
    its span. `lengths` are those of the rows' own columns, on that scale.

    Included runs that are no candidates come after the candidates. Unless runs are single rows that a block's
    effect moves alike, the `loaded` candidates have each row's loading as a last column, and `pool` their
    runs.
    """

    units: Units
    hard: tuple[tuple[str, ...], ...]
    factor_strata: Integers
    classes: Integers
    within: tuple[Floats, ...]
    pairs: int
    lengths: Floats
    loaded: Candidates | None
    pool: Pool
    pins: Floats | None = None
    pinned_classes: Integers | None = None

    @classmethod
    def of(
        cls, units: Units, candidates: Candidates, bundles: Bundles | None, extra: Extra | None, call: Call
    ) -> "Strata":
        store, pool = candidates.store, (bundles or candidates).pool
        if not isinstance(store, ArrayStore):
            raise InputError("Blocks need candidates that are in memory. Pass the Dask array's .compute().")
        factors = [factor.name for factor in candidates.factors or ()] or list(default_names(pool.width))
        factors = factors[: store.array.shape[1]]
        hard, factor_strata = _named(units, candidates, factors), np.full(len(factors), units.depth)
        settings = np.vstack([store.array, extra.settings]) if extra else store.array
        classes = np.zeros((units.depth + 1, pool.size + len(settings) - len(store.array)), dtype=np.int64)
        for level, names in enumerate(hard):
            for name in names:
                if name in factors:
                    factor_strata[factors.index(name)], values = level, settings[:, factors.index(name)]
                else:
                    values = _column(candidates, extra, name)
                if bundles:
                    values = bundles.row_labels.per_bundle(values, f"the hard factor {name!r}")
                labels, places = checks.grouped(values, len(classes[0]), f"The entries of column {name!r}")
                finer = classes[level + 1] * len(labels) + places
                classes[level + 1] = np.unique(finer, return_inverse=True)[1]
        loaded = candidates.loaded(call) if pool.bundled or candidates.local else None
        if loaded:
            pool = grouped(loaded.pool, bundles.owners) if bundles else loaded.pool
        rows = (loaded or candidates).code(extra.settings, "include") if extra else pool.rows(np.arange(0))
        within = [_in_classes(pool, rows, classes[0], call, loaded=bool(loaded))]
        known: dict[tuple[int, ...], Floats] = {(): within[0]}
        for level, inside in enumerate(units.inside[:-1]):
            # What the units' own columns hold constant is wanted apart from any plots.
            held = np.arange(units.depth + 1) == level if level == units.pinned else inside
            if (plots := tuple(at for at, names in enumerate(hard) if names and held[at])) not in known:
                known[plots] = (
                    _in_region(candidates, extra, held[factor_strata], call)
                    if isinstance(candidates, SpaceCandidates) and not candidates.listed and candidates.basis
                    else _in_classes(pool, rows, _together(classes[1:][[*plots]]), call, loaded=bool(loaded))
                )
            within.append(known[plots])
        lengths = column_lengths(candidates.under(0).pool.factor) / math.sqrt(pool.size)
        return cls(units, hard, factor_strata, classes[1:], tuple(within), pool.size, lengths, loaded, pool)

    def sharing(self, level: int) -> Integers:
        """Candidates may share a block of this level if they have one number here."""
        return _together(self.classes[self.units.inside[level, :-1]])

    def under(self, scenario: int) -> "Strata":
        """The same, if one of several scenarios were certain."""
        if self.loaded is None or self.pool.scenarios == 1:
            return self
        within, pool = tuple(factors[scenario] for factors in self.within), self.pool.under(scenario)
        return replace(self, within=within, loaded=self.loaded.under(scenario), pool=pool)

    @property
    def pinned(self) -> Mask:
        """Which factors are columns of the units."""
        return np.asarray(self.factor_strata == self.units.pinned)

    def keeps(self, runs: Integers) -> bool:
        """Whether these candidates, one for each unit, agree in the hard factors of each block."""
        levels, pinned = enumerate(self.classes[:, runs]), self.units.pinned
        if pinned is not None and (self.classes[pinned, runs] != self.pinned_classes).any():
            return False
        return all(self.units.first_change(level, classes) is None for level, classes in levels)

    def keeps_settings(self, settings: Floats) -> bool:
        units, factors = self.units, zip(self.factor_strata, settings.T, strict=True)
        if self.pins is not None and (settings[:, self.pinned] != self.pins).any():
            return False
        return all(level == units.depth or units.first_change(level, at) is None for level, at in factors)

    @cached_property
    def shares(self) -> Shares:
        return Shares.of(self.units)

    @cached_property
    def kinds(self) -> tuple[Floats, Integers]:
        """The different rows of the units' shares, and how many units have each. Under a covariance each may
        differ, and then neighbours take the largest of their shares."""
        shares, counts = np.unique(self.shares.shares, axis=0, return_counts=True)
        if self.units.nested:
            return shares, counts
        firsts = np.flatnonzero(
            np.r_[True, ~np.isclose(shares[1:], shares[:-1], 0, 1e-10 * shares.max()).all(axis=1)]
        )
        firsts = firsts[:: math.ceil(len(firsts) / tuning.MOST_KINDS)]
        return np.maximum.reduceat(shares, firsts), np.add.reduceat(counts, firsts)

    @property
    def split(self) -> bool:
        """Whether any factor is hard."""
        return any(self.hard)

    @cached_property
    def mean_shares(self) -> Floats:
        return np.asarray(self.shares.shares.mean(axis=0))

    def average(self, plain: Floats) -> Floats:
        """About the information of one run that is spread evenly, from its factor without blocks."""
        units, shares, parts = self.units, self.mean_shares, [plain, *self.within[1:]]
        if not units.nested:
            level = 1 / (1 + sum(blocks.ratio * units.k / len(blocks.sizes) for blocks in units.levels))
            shares, parts = (
                np.array([level, 1 - level]) * np.mean(1 / units.effects.noise),
                [plain, self.within[0]],
            )
        factors = zip(shares, parts, strict=True)
        return triangular_factor(stacked(*(math.sqrt(share) * factor for share, factor in factors)))

    def constants(self, place: int, columns: Integers) -> Floats:
        """A basis of the combinations of these columns that cannot vary, where `within[place]` applies."""
        # The rows' own size is the yardstick, even if nothing varies.
        factor = np.zeros((len(columns) + 1,) * 2)
        factor[:-1, :-1], factor[-1, -1] = triangular_factor(self.within[place][:, columns]), 1
        span = Span.of(factor, np.append(self.lengths[columns], 1))
        return np.asarray((span.outside[:, :-1] / span.lengths[:-1]).T)


def _named(units: Units, candidates: Candidates, factors: list[str]) -> tuple[tuple[str, ...], ...]:
    columns = list(candidates.table.names) if candidates.table else factors
    numbered = not (isinstance(candidates, SpaceCandidates) or is_frame(candidates.take(np.arange(1))))

    def name_of(given: Any) -> str:
        if str(given) in columns:
            return str(given)
        if numbered and isinstance(given, int) and 0 <= given < len(columns):
            return columns[given]
        numbers = f"the array's column numbers, 0 to {len(columns) - 1}"
        choices = numbers if numbered else checks.some_of(columns)
        raise InputError(f"There is no factor {given!r}, which {arg('hard')} names. Choose among {choices}.")

    hard: list[tuple[str, ...]] = []
    for level, inside in zip(units.levels, units.inside, strict=False):
        names = dict.fromkeys(map(name_of, level.hard))
        for name in (
            name for at, taken in enumerate(hard) for name in taken if name in names and not inside[at]
        ):
            raise InputError(f"{arg('hard')} has {name!r} both by name and by number. Write it in one way.")
        hard.append(tuple(name for name in names if not any(name in outer for outer in hard)))
    return tuple(hard)


def _together(classes: Integers) -> Integers:
    """A number for each combination of these, in their order and with no gaps."""
    joint = np.zeros(classes.shape[1], dtype=np.int64)
    for places in classes[classes.any(axis=1)]:
        joint = np.unique(joint * (places.max() + 1) + places, return_inverse=True)[1]
    return joint


def _column(candidates: Candidates, extra: Extra | None, name: str) -> Any:
    """A hard column that the model does not read."""
    values = candidates.column(name, "hard")
    if extra is None:
        return values
    extra.table.require(name, "hard")
    return [*values.tolist(), *extra.table.values(name).tolist()]


def _in_classes(pool: Pool, extra: Floats, classes: Integers, call: Call, *, loaded: bool) -> Floats:
    """From each row's difference from the first of its class, or if loaded from its share of their mean."""
    if loaded:
        rows = joined(pool.rows(np.arange(pool.size)), extra)[np.argsort(classes, kind="stable")]
        firsts = np.flatnonzero(np.diff(np.sort(classes), prepend=-1)) * rows.shape[-2]
        return triangular_factor(centred(flat(rows), firsts)[0][..., :-1]) / math.sqrt(pool.size)
    firsts, parts = np.unique(classes, return_index=True)[1], []
    batches = 1 + pool.size * pool.width // tuning.DIFFERENCES_AT_ONCE
    for some in np.array_split(np.arange(len(classes)), batches):
        differences = rows_among(pool, extra, some) - rows_among(pool, extra, firsts[classes[some]])
        parts.append(triangular_factor(differences))
        call.report()
    return triangular_factor(np.vstack(parts)) / math.sqrt(pool.size)


def rows_among(pool: Pool, extra: Floats, indices: Integers) -> Floats:
    """Of the pool, and then of the extra runs."""
    rows, beyond = pool.rows(np.minimum(indices, pool.size - 1)), indices >= pool.size
    if beyond.any():
        rows[beyond] = extra[indices[beyond] - pool.size]
    return rows


def _in_region(space: SpaceCandidates, extra: Extra | None, hard: Mask, call: Call) -> Floats:
    """Each of the space's points, which have full rank, is given the easy settings of several others.

    The conditions may not allow those points. More differences only make fewer things count as constant.
    """
    basis, points, rng = space.basis, space.points, np.random.default_rng(0)
    assert basis is not None

    def rows(values: Floats) -> Floats:
        return values if basis.map is None else values @ basis.map.T

    values, parts = basis.values(points), []
    for _ in range(tuning.PAIRINGS):
        others = grafted(space.region, hard, points, rng.permutation(points), ~hard)
        parts.append(triangular_factor(rows(basis.values(others) - values)))
        call.report()
    if extra:
        included = space.points_of(extra.settings)
        others = grafted(space.region, hard, included, np.resize(points, included.shape), ~hard)
        parts.append(rows(basis.values(others)) - extra.rows)
    return triangular_factor(np.vstack(parts)) / math.sqrt(tuning.PAIRINGS * len(points))
