"""A model that reads the units' columns, as one of the candidates alone.

Each candidate is paired with each kind of unit, and a limit says how many runs each kind has. In a space that
is too large to list, the columns become further factors.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.kinds import is_dask_array
from .._base.machine import require_memory
from .._base.types import Floats, Integers
from .._candidates.bundling import Bundles, unbundled
from .._candidates.candidates import Candidates
from .._candidates.sampling import distinct
from .._candidates.space import SpaceCandidates, required_listing
from .._factors.regions.listing import listing
from .._factors.regions.region import Region
from .._factors.space import Space
from .._factors.tables.factors import settings_of
from .._factors.tables.joining import in_pandas, side_by_side
from .._factors.tables.table import DECLARED, Table, as_table, declared_factors
from .._limits.budget_and_quota import Budget, Quota
from .._limits.in_region import RegionForm
from .._limits.linear_limit import LinearLimit
from .._limits.rules import Rules
from .._limits.tuning import MOST_CELLS
from .._problem import tuning
from .._problem.extra import Extra
from .._problem.places import Pairs
from .._problem.strata import Strata
from .limits import read_caps, read_limits
from .region_limits import cells_of, linear_costs
from .runs.included import by_id, is_table, read_include, rows_of
from .runs.sheet_columns import column_names
from .spaces import listed_table, what_needs_a_list
from .units import UNITS, Layout


class PairedList(NamedTuple):
    """The `table` of pairs and any `bundle` of each row; and the `plain` candidates, with their limits."""

    table: Any
    bundle: Integers | None
    pairs: Pairs
    plain: Candidates
    rules: Rules
    layout: Layout

    @classmethod
    def of(
        cls,
        source: Any,
        layout: Layout,
        bundle: Any,
        replicates: Any,
        constraints: tuple[Budget | Quota, ...],
        call: Call,
    ) -> "PairedList":
        if isinstance(source, Space):
            region, source = Region.of(source), listed_table(source, arg("replicates"))
            points = required_listing(region, arg("replicates"))
            constraints = tuple(
                replace(item, costs=linear_costs(item.costs, region).at(points)[1])
                if isinstance(item, Budget) and isinstance(item.costs, str)
                else item
                for item in constraints
            )
        table, sizes = unbundled(source, "candidates")
        if is_dask_array(table):
            raise InputError("Units need candidates that are in memory. Pass the Dask array's .compute().")
        plain, kinds = Candidates(table, call, "1"), layout.kinds
        bundles, rows, count = Bundles.of(plain, bundle, source, sizes), plain.pool.size, int(kinds.max()) + 1
        runs, frame = bundles or plain, in_pandas(as_table(table, "candidates"), "candidates")
        what = f"A model of {rows:,} candidates at each of {count:,} kinds of unit"
        require_memory(
            40 * rows * count * (frame.shape[1] + 20),
            what,
            "Round the units' columns, or use fewer candidates",
        )
        firsts = layout.frame.iloc[np.unique(kinds, return_index=True)[1].repeat(rows)]
        own = firsts.loc[:, firsts.columns.map(str).isin(layout.modelled)].reset_index(drop=True)
        paired = side_by_side(own, frame.iloc[np.tile(np.arange(rows), count)])
        paired.attrs[DECLARED] = [*declared_factors(table), *layout.modelled]
        owners = (bundles.owners + runs.pool.size * np.arange(count)[:, None]).ravel() if bundles else None
        rules = Rules(None, read_caps(replicates, runs.row_labels), read_limits(constraints, runs))
        return cls(
            paired,
            owners,
            Pairs(runs.row_labels, rows, bundles.labels if bundles else None, kinds),
            plain,
            rules,
            layout,
        )

    def limited(
        self, include: Any, candidates: Candidates, bundles: Bundles | None
    ) -> tuple[Rules, Integers, Extra | None]:
        """The rules for the pairs, and the runs that are included at a stated kind of unit. Any others, like
        the caps, limit a candidate's runs at all the kinds together."""
        size, counts = self.pairs.row_labels.size, np.bincount(self.pairs.kinds).astype(float)
        kinds, origins = np.divmod(np.arange(len(counts) * size), size)
        caps, limits = (
            self.rules.caps,
            [*self.rules.among(origins).limits, _counted(UNITS, kinds, counts, counts)],
        )
        if caps.min() < counts.sum():
            limits.append(_counted(arg("replicates"), origins, np.zeros(size), np.array(caps)))
        placed, anywhere = read_include(None, candidates, bundles), np.zeros(0, dtype=np.int64)
        if include is None or (
            is_table(include) and {*self.layout.modelled} <= {*column_names(rows_of(include))}
        ):
            placed = read_include(include, candidates, bundles)
        elif np.size(include):
            anywhere = self._anywhere(include, candidates, bundles)
        if placed[1]:
            raise InputError(
                f"Some runs in {arg('include')} are no candidates at any unit. Add them to the candidates, "
                "and give them the settings of a unit."
            )
        if len(anywhere):
            wanted, times = np.unique(anywhere, return_counts=True)
            groups = np.where(np.isin(origins, wanted), np.searchsorted(wanted, origins), len(wanted))
            least = np.append(times, 0.0)
            limit = _counted(arg("include"), groups, least, np.full(len(least), math.inf))
            limits.append(replace(limit, labels=(*wanted.tolist(), None)))
        caps = np.broadcast_to(caps[0], len(origins)) if caps.strides == (0,) else caps[origins]
        return Rules(None, caps, tuple(limits)), *placed

    def _anywhere(self, include: Any, candidates: Candidates, bundles: Bundles | None) -> Integers:
        if not is_table(include):
            return self.pairs.row_labels.places(include, "include")
        rows = rows_of(include)
        if not bundles and (named := by_id(rows, self.plain)) is not None and (named >= 0).all():
            return named
        first = self.table.loc[
            np.zeros(len(rows), dtype=np.int64), self.table.columns.map(str).isin(self.layout.modelled)
        ]
        found, extra = read_include(side_by_side(first.reset_index(drop=True), rows), candidates, bundles)
        if extra:
            raise InputError(
                f"Some runs in {arg('include')} are no candidates, so the model has no rows for them at the "
                "units. Add them to the candidates."
            )
        return self.pairs.candidates(found)


def _counted(name: str, groups: Integers, least: Floats, most: Floats) -> LinearLimit:
    return LinearLimit(name, groups, np.broadcast_to(1.0, len(groups)), least, most, tuple(range(len(least))))


def needs_pairs(space: Space, layout: Layout, replicates: Any) -> bool:
    """Whether its pairs are few enough to list, or a cap on each point needs that."""
    capped = what_needs_a_list(space, replicates, prove=False, fractions=True)
    return bool(capped) or listing(Region.of(space), tuning.MOST_PAIRS / (layout.kinds.max() + 1)) is not None


def paired_space(space: Space, layout: Layout, include: Any) -> Space:
    """With the units' columns as its last factors."""
    if (
        include is not None
        and np.size(include)
        and not {*layout.modelled} <= {*column_names(rows_of(include))}
    ):
        raise InputError(
            f"In a space that is not listed, each run in {arg('include')} must say which kind of unit it is "
            f"for. Give it the column{'s' * (len(layout.modelled) > 1)} {checks.some_of(layout.modelled)}."
        )
    frame = layout.frame.rename(columns=str)
    levels = {name: frame[name].drop_duplicates() for name in layout.modelled}
    names = list(space.factors)

    def of_factors(condition: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda runs: condition(runs[names])

    paired = Space(levels)
    where = tuple(of_factors(rule) if callable(rule) else rule for rule in space.where)
    vars(paired).update(factors={**space.factors, **paired.factors}, where=where, _pairs=space._pairs)
    return paired


def at_each_kind(space: SpaceCandidates, layout: Layout) -> tuple[tuple[LinearLimit, ...], SpaceCandidates]:
    """The limits that count the runs of each kind, or if the cells are too many those of each column's
    settings; and the space with points at every kind."""
    region, pins = space.region, _pins(space, layout)
    columns = list(range(len(region.axes) - pins.shape[1], len(region.axes)))
    kinds, own = np.unique(pins, axis=0), np.unique(space.points[:, : columns[0]], axis=0)
    own = own[: 0 if space.listed else None]
    own = np.random.default_rng(0).permutation(own)[
        : max(tuning.MOST_PAIRED_POINTS // len(kinds), 2 * space.pool.width)
    ]
    points = np.hstack([np.tile(own, (len(kinds), 1)), kinds.repeat(len(own), axis=0)])
    space, limits = space.at(distinct(np.vstack([space.points, points]), region)), []
    units = np.hstack([np.tile(region.lows[: columns[0]], (len(pins), 1)), pins])
    combinations = math.prod(region.axes[column].count for column in columns)
    space.kinds = kinds if len(kinds) < combinations else None
    for some in [columns] if combinations <= MOST_CELLS else [[column] for column in columns]:
        strides, cells = cells_of(region, some)
        form = RegionForm(region, strides, np.arange(len(cells)), np.ones(len(cells)), np.zeros(len(strides)))
        taken, times = np.unique(form.at(units)[0], return_counts=True)
        groups = np.where(np.isin(form.groups, taken), np.searchsorted(taken, form.groups), len(taken))
        counts = np.pad(times.astype(float), (0, int(len(taken) < len(cells))))
        labels: tuple[Hashable, ...] = tuple(range(len(counts)))
        form = form._replace(groups=groups, labels=labels)
        limits.append(replace(_counted(UNITS, form.at(space.points)[0], counts, counts), form=form))
    return tuple(limits), space


def _pins(candidates: Candidates, layout: Layout) -> Floats:
    """Each unit's settings of the factors that are its columns; in a space, as its points have them."""
    factors = candidates.factors or ()
    if isinstance(candidates, SpaceCandidates):
        factors = tuple(axis.factor for axis in candidates.region.axes)
    return settings_of([one for one in factors if one.name in layout.modelled], Table(layout.frame, "units"))


def with_pins(
    strata: Strata, candidates: Candidates, layout: Layout, pairs: Pairs | None, extra: Extra | None
) -> Strata:
    pins, level = _pins(candidates, layout), strata.units.pinned
    if pairs:
        return replace(
            strata, pins=pins, pinned_classes=strata.classes[level, pairs.at_units(0 * pairs.kinds)]
        )
    assert isinstance(candidates, SpaceCandidates)
    points = (
        np.vstack([candidates.points, candidates.points_of(extra.settings)]) if extra else candidates.points
    )
    classes = dict(
        zip(map(tuple, points[:, strata.pinned].tolist()), strata.classes[level].tolist(), strict=True)
    )
    return replace(strata, pins=pins, pinned_classes=np.array([classes[(*pin,)] for pin in pins.tolist()]))
