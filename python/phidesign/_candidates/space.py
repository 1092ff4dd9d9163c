"""The candidates of a space: all its points if they are few, and otherwise some that stand in for the
rest."""

import copy
import math
from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import Any

import numpy as np

from .._base import checks
from .._base.cached import cached_property
from .._base.call import Call
from .._base.errors import InputError, arg, either
from .._base.machine import figure, require_memory
from .._base.span import DEPENDENCE, Span, column_lengths
from .._base.types import Floats, Integers
from .._factors.regions.listing import listing
from .._factors.regions.region import ROUNDING, Region
from .._factors.regions.settling import snapped
from .._factors.space import Space
from .._factors.tables.earlier import review_earlier
from .._factors.tables.table import Table
from .._models.kinds import checked_model, predictor_of, runs_code
from .._models.linear.formula import Formula
from .._models.linear.polynomial import NAMES, Polynomial
from .._models.linear.potential import Linear, Potential, is_named
from .._models.linear.product_basis import ProductBasis, Univariates
from .._models.local import THE_SPACE, LocalModel, ParametricModel, Remembered
from . import tuning
from .candidates import Candidates
from .columns import modelled_columns, potential_columns
from .labels import RowLabels
from .moments import mean_factor
from .pool.bundle_pool import pool_of
from .pool.pool import sample
from .sampling import (
    along_edges,
    distinct,
    in_plots,
    passable,
    refuse_empty,
    sparse_corners,
    spread,
    support_points,
)
from .space_review import review_space


class SpaceCandidates(Candidates):
    """A space, as a pool of the model's rows at its `points`.

    If it is `listed`, they are all of the `region`, and it is solved as a table is. Otherwise they stand in
    for it, and stages that need others ask for them with `at`. `needs_list` names what cannot do without the
    list. `predicted` are those of its points at which a few predictions are wanted. It is `sparse` if
    functions leave it little but runs that change a few factors. If its last factors are the units'
    columns, `kinds` are those of their combinations that some unit has, unless all are.
    """

    region: Region
    predicted: Floats = np.zeros((0, 0))
    kinds: Floats | None = None
    sparse = False

    def __init__(
        self,
        space: Space,
        call: Call,
        model: Any,
        existing: Any = None,
        needs_list: str | None = None,
        *,
        prefers_list: bool = False,
        potential: Potential | None = None,
    ) -> None:
        self.model = model = checked_model(model)
        predictor = predictor_of(model)
        if predictor is None and not runs_code(model):
            raise InputError(
                f"{either('A Space needs', 'These factors need')} a {arg('model')}: "
                f"{', '.join(map(repr, NAMES))} or a formula, as in {arg('model', 'linear')}."
            )
        self.region = region = Region.of(space)
        self.keep = []
        self.factors = tuple(axis.factor for axis in region.axes)
        existing = checks.in_memory([] if existing is None else existing, "existing")
        names = [axis.name for axis in region.axes]
        larger = potential.model if potential else None
        own = modelled_columns(names, predictor, potential.alone if potential else ())
        further, parsed = potential_columns(names, predictor, larger, ()), own.parsed
        curved = not isinstance(model, str) or "quadratic" in (model, larger)
        review_space(space, region, [own, further], curved=curved)
        self._read = {*own.columns, *further.columns}
        self._widen(existing)
        self.earlier = self.settings_of(existing, "existing")
        self._call = Call(call.threads)
        self.linear = self._named(predictor, own.unread(self.factors)) if predictor in NAMES else None
        widest = self.linear if larger is None else self._named(larger) if larger in NAMES else None
        points = (
            required_listing(region, needs_list)
            if needs_list
            else self._listing(widest, preferred=prefers_list)
        )
        self.listed = points is not None
        self.region = region = region if self.listed else passable(region, call)
        self._inside = inside = spread(region, tuning.SHOWN_POINTS // 8, call) if points is None else points
        if not len(inside):
            refuse_empty(region, call)
        reference = self.earlier[:0]
        if parsed or further.parsed:
            reference = self.settings_at(_even_settings(region) if points is None else points)
        if parsed is not None:

            def possible() -> Floats:
                runs = inside if self.listed else spread(region, tuning.AVERAGED_POINTS, call)
                return self.settings_at(runs)

            self.linear = Formula(
                parsed, self.factors, reference, self.earlier, None if region.is_box else possible
            )
        if potential:
            self._add_potential(potential, further, self.settings_at(inside), reference)
        self._fit_local(Table(region.frame(inside[:1]), THE_SPACE) if runs_code(model) else None)
        self._memory = Remembered(self.local) if self.local and self.local.slow and not self.listed else None
        call.note = "building the model"
        if points is None:
            self._take_support(call)
        else:
            self._take(points, call)
        if self.local:
            self.local.review(region, self.points, self.settings_at)
        if len(self.earlier):
            reach = np.vstack([self._settings, self.settings_at(np.array([region.lows, region.highs]))])
            review_earlier(self.factors, reach, self.earlier, self.mixtures)

    @property
    def _region(self) -> Region:
        return self.region

    @property
    def coder(self) -> Linear | LocalModel:
        coder = self.local or self.linear
        assert coder is not None
        return coder

    @property
    def why_unbounded(self) -> str:
        """For a space that is not listed, and has no product basis."""
        if self.local:
            return (
                "no bound is proven, as this model gets one only in a space that can be listed: give each "
                "range a step, or use fewer levels"
            )
        return "no bound is proven, as the model is not a polynomial in the factors"

    def with_plots(self, hard: Sequence[Collection[Any]]) -> "SpaceCandidates":
        """With points that share these factors' settings, at each level of blocks."""
        levels = {str(name): level for level, names in reversed(list(enumerate(hard))) for name in names}
        strata = np.array([levels.get(axis.name, len(hard)) for axis in self.region.axes])
        shared = in_plots(self.region, self.points, strata, len(hard), tuning.POINTS_IN_PLOTS)
        return self.at(distinct(np.vstack([self.points, shared]), self.region))

    @property
    def slow(self) -> bool:
        """Whether each request for rows runs the caller's function many times."""
        return bool(self.local and self.local.slow)

    def rows_cost(self, points: int) -> float:
        """The nominal seconds that a local model adds to one such request."""
        return tuning.local_rows_cost(points, self.pool, slow=self.slow) if self.local else 0

    @property
    def named(self) -> bool:
        return is_named(self.linear)

    @cached_property
    def basis(self) -> ProductBasis | None:
        """None if the model has a function of several factors that is no polynomial."""
        if self.local or self.linear is None:
            return None
        try:
            return self.linear.product_basis(Univariates(self.region), self.settings_at)
        except (InputError, OverflowError):
            return None

    @property
    def dependence(self) -> float:
        """As `Span` takes it. A run meets an equality only to within the rounding of its settings, which far
        from 0 is no small share of a range, and must not pass for a direction of the model."""
        region = self.region
        known = np.array([axis.continuous or (self.named and axis.ordered) for axis in region.axes])
        if self.local or not (rounded := region.normals.any(axis=0) & known).any():
            return DEPENDENCE
        points = self.points[sample(len(self.points), tuning.ROUNDED_POINTS)]
        inward = np.where(points < region.lows / 2 + region.highs / 2, 1, -1) * (region.widths > 0)
        change = self.rows_at(points + ROUNDING / 4 * region.sizes * rounded * inward) - self.rows_at(points)
        sizes = column_lengths(self.pool.factor) / math.sqrt(self.pool.size)
        # The median passes over the points at which a term has a jump.
        return float(np.clip(np.median(np.abs(change / sizes).max(axis=1)), DEPENDENCE, tuning.ROUGHEST))

    @property
    def rank(self) -> int:
        return Span.of(self.pool.factor, dependence=self.dependence).rank

    @property
    def grid_levels(self) -> Integers:
        factors = len(self.region.axes)
        if self.local and tuning.FEW_LEVELS**factors > tuning.LARGEST_LATTICE:
            return np.full(factors, 3)
        return self.basis.grid_levels if self.basis else np.full(factors, tuning.FEW_LEVELS)

    @property
    def mixtures(self) -> list[list[int]]:
        return [blend.members.tolist() for blend in self.region.blends]

    @property
    def components(self) -> Sequence[int]:
        return self.mixtures[0] if self.mixtures else ()

    @property
    def advice(self) -> str:
        return ""

    def at(self, points: Floats, region: Region | None = None) -> "SpaceCandidates":
        """The same model at other points, which may stand in for another region on the same axes."""
        other = copy.copy(self)
        other.region = region or self.region
        other._take(points, self._call)
        return other

    def predicting(self, settings: Floats) -> "SpaceCandidates":
        """With the allowed points that are nearest to these among its own."""
        region = self.region
        points = snapped(region, np.clip(self.points_of(settings), region.lows, region.highs))
        points = points[region.contains(points)]
        other = self.at(distinct(np.vstack([self.points, points]), region))
        other.predicted = points
        return other

    def within(self, region: Region, call: Call) -> "SpaceCandidates":
        """The same model on a region that has fewer conditions."""
        other = copy.copy(self)
        other.region = region = passable(region, call)
        other._inside = spread(region, tuning.SHOWN_POINTS // 8, call)
        other._take_support(call)
        return other

    def settings_at(self, points: Floats) -> Floats:
        """They differ only where earlier runs have given a category more levels."""
        settings = points
        for place, (axis, factor) in enumerate(zip(self.region.axes, self.factors or (), strict=True)):
            if factor.levels != axis.factor.levels:
                settings = settings.copy() if settings is points else settings
                places = [(factor.levels or ()).index(level) for level in axis.factor.levels or ()]
                settings[:, place] = np.array(places)[points[:, place].astype(np.int64)]
        return settings

    def points_of(self, settings: Floats) -> Floats:
        """The reverse. A level that only earlier runs have becomes -1."""
        points = settings.copy()
        for place, (axis, factor) in enumerate(zip(self.region.axes, self.factors or (), strict=True)):
            if (levels := factor.levels or ()) != (allowed := axis.factor.levels or ()):
                places = [allowed.index(level) if level in allowed else -1 for level in levels]
                points[:, place] = np.array(places)[settings[:, place].astype(np.int64)]
        return points

    def rows_at(self, points: Floats, report: Callable[[], None] = lambda: None) -> Floats:
        # A copy under one scenario, or with loadings, has another model.
        if self._memory and self._memory.model is self.local:
            return self._memory.rows(self.settings_at(points), report)
        rows = self.coder.rows(self.settings_at(points), THE_SPACE, report)
        for run, term in np.argwhere(~np.isfinite(rows))[:1] if not np.isfinite(rows).all() else ():
            where = self.in_words(points[run], self._read)
            raise InputError(
                f"The term {self.coder.terms[term]!r} is {rows[run, term]} at {where}. Narrow the factors to "
                "where the model is finite."
            )
        return rows

    def in_words(self, point: Floats, names: Collection[str] | None = None) -> str:
        settings = self.region.frame(point[None]).to_dict("records")[0].items()
        return ", ".join(f"{name} = {value}" for name, value in settings if names is None or name in names)

    def sum_factor(self) -> tuple[Floats, int]:
        if self.listed:
            return super().sum_factor()
        if self.local or self.kinds is not None:
            count = tuning.local_average(self.pool, slow=self.slow) if self.local else tuning.AVERAGED_POINTS
            even_pool = self.at(self._spread(count)).pool
            return even_pool.factor, even_pool.readings.size
        even = cache(lambda: self._spread(tuning.AVERAGED_POINTS))
        factor = mean_factor(self.region, self.basis, self.rows_at, even, self.rank)
        if factor is None:
            raise InputError(
                "Criterion 'I' is a mean over the volume of the space, and some terms differ only where it "
                "has next to none, as at a level that the conditions allow for just one setting of a range. "
                "Those terms would not be estimated. Give the ranges a step, so that every point counts; or "
                "use criterion 'D' or 'A'."
            )
        return factor, 1

    def evenly(self) -> "SpaceCandidates":
        """At points that are spread evenly over the region."""
        return self.at(self._spread(tuning.SHOWN_POINTS))

    def holding(self, count: int) -> "SpaceCandidates":
        """With about so many different points at least, or else with all that the region has."""
        points = listing(self.region, 2 * count)
        more = np.vstack([self.points, self._spread(2 * count)]) if points is None else points
        other = self.at(distinct(more, self.region))
        other.listed = points is not None
        return other

    def column(self, name: Any, user: str) -> Any:
        table = self.region.frame(self.points)
        if callable(name):
            return self.computed(name, table, user)
        Table(table, "the Space").require(name, user)
        return table[name].to_numpy()

    def take(self, indices: Integers) -> Any:
        return self.region.frame(self.points[indices])

    def _take(self, points: Floats, call: Call) -> None:
        width = len(self.coder.terms)
        what = f"The model has {figure(width)} terms. For {len(points):,} points of the Space it"
        require_memory(8 * width * len(points), what, "Use a smaller model, or fewer factors or levels")
        self.points, self._settings = points, self.settings_at(points)
        terms = None if self._loaded else self.coder.terms
        self.pool = pool_of(self.rows_at(points, call.report), call, "the model matrix", terms)
        self.row_labels = RowLabels(None, len(points), lambda: Table(self.region.frame(points), THE_SPACE))

    def _named(self, kind: str, unread: Sequence[int] = ()) -> Polynomial:
        """It takes each factor's scale from its ends, and gives it a square if it has a setting between
        them."""
        region = self.region
        middles = [axis.at(np.array([0.5]))[0] for axis in region.axes]
        settings = np.array([region.lows, middles, region.highs], dtype=np.float64)
        for members, total, _ in region.blends:
            settings[:, members] = total / len(members)
        steady = (region.widths == 0) & (self.earlier == self.settings_at(region.lows[None])).all(axis=0)
        idle = [place for place in np.flatnonzero(steady).tolist() if region.axes[place].ordered]
        return Polynomial(
            kind,
            self.factors or (),
            self.settings_at(settings),
            self.mixtures,
            idle,
            unread,
            report_constants=True,
        )

    def _listing(self, widest: Linear | None, *, preferred: bool) -> Floats | None:
        """`widest` is a named model with about as many terms as the pool will have, if there is one."""
        region, model, width = self.region, self.model, len(widest.terms) if widest else None
        most: float = tuning.LARGEST_LATTICE if width and region.is_box else tuning.LISTED_POINTS
        most = min(most, tuning.LISTED_ENTRIES / (width or 1 + len(region.axes) ** 2 / 2))
        if isinstance(model, ParametricModel):
            most = tuning.local_listing(model._guesses.parameters.size, slow=model._runs_code)
        return listing(region, tuning.NEEDED_POINTS if preferred else most)

    def _spread(self, count: int) -> Floats:
        kinds = np.zeros((1, 0)) if self.kinds is None else self.kinds
        points = spread(
            self.region, -(-count // len(kinds)), self._call, None if self.listed else self._inside
        )
        own = np.tile(points[:, : points.shape[1] - kinds.shape[1]], (len(kinds), 1))
        return np.hstack([own, kinds.repeat(len(points), axis=0)])

    def _take_support(self, call: Call) -> None:
        """Takes the points. A larger set is drawn if they miss a direction, such as a rare mix of levels."""
        width = len(self.coder.terms)
        count = tuning.support_count(width, len(self.region.axes))
        count = max(count, tuning.LEAST_LOCAL_SUPPORT) if self.local else count
        require_memory(50 * width * count, f"A model of {figure(width)} terms", "Use a smaller model")
        inside = self._inside if len(self._inside) >= count // 2 else self._spread(count // 2)
        region, corners = self.region, sparse_corners(self.region)
        self.sparse = len(corners) >= width
        points = support_points(region, inside, self.grid_levels, count)
        edges = along_edges(region, points, inside, count) if self.local else points[:0]
        self._take(distinct(np.vstack([points, edges, corners]), region), call)
        if not self.local and self.rank < width:
            count = min(8 * count, max(count, tuning.LISTED_ENTRIES // width))
            points = support_points(region, self._spread(count), self.grid_levels, count)
            self._take(distinct(np.vstack([points, corners]), region), call)


def required_listing(region: Region, needs_list: str) -> Floats:
    """All its points. `needs_list` names what cannot do without them."""
    if (points := listing(region, tuning.NEEDED_POINTS)) is not None:
        return points
    cause, cure = f"has more than {tuning.NEEDED_POINTS:,} points", "Use fewer factors or levels"
    if free := [axis.name for axis in region.axes if axis.continuous]:
        cause, cure = f"is continuous in {checks.some_of(free, 4)}", "Give each a step or a list of levels"
    raise InputError(
        f"{needs_list} needs a space whose points can be listed, and this one {cause}. {cure}, or do "
        "without it."
    )


def _even_settings(region: Region) -> Floats:
    """Each factor's own settings, evenly and from end to end, paired at random with the others'."""
    most = max(0 if axis.ordered else axis.count for axis in region.axes)
    count = tuning.REFERENCE_POINTS * math.ceil(max(most, 1) / tuning.REFERENCE_POINTS)
    shares, rng = np.linspace(0, 1, count), np.random.default_rng(0)
    return np.column_stack([rng.permutation(axis.at(shares)) for axis in region.axes])
