"""Everything that a call says about its problem, apart from the number of runs."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.bundles import as_bundles, flat, joined, stacked
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats, Integers, Mask
from .._candidates.bundling import Bundles
from .._candidates.candidates import Candidates
from .._candidates.pool.pool import Pool
from .._candidates.space import SpaceCandidates
from .._limits.rules import Rules
from .aims.named import Alias
from .extra import Extra
from .objective import Objective
from .pattern import Pattern
from .places import Places
from .strata import Strata, rows_among
from .units import Units

EVERY_TERM = "every term"


class Shared(NamedTuple):
    """The existing runs' `rows`, and their `units` followed by the new ones."""

    units: Units
    rows: Floats


@dataclass(frozen=True)
class Specification:
    """The checked problem as the caller stated it, apart from the number of runs.

    `objective` is in the pool's own columns, with the prior and the existing runs as its base. `earlier` are
    those runs' settings, and `known` their rows. `prior` are rows with the prior's information. `span` is
    what the pool and that base can estimate. Where the problem is projected onto it, `lift` takes any row to
    the coordinates `span.columns` of its projection.

    With blocks, `known` are rows with the existing runs' information in their `earlier_units`, and there are
    `strata`. Fixed blocks leave nothing known of the `constant` combination of the columns, so the
    objective's target is the rest. If the existing runs share effects with the new ones, their information
    does not add. `known` then has it without those effects, which is all that a bound needs, and a design is
    valued `jointly`.

    With `bundles`, the rules and the pool are for those, and the candidates are still the rows. Criterion I
    is `over` so many rows, if it is not over the candidates. Under several scenarios `known`, `lift` and
    `constant` are stacks.

    Any `extra` runs are the last that are `known`. A new sheet goes on from the `used_numbers` of the
    runs, and of the blocks at each level. `places` are the caller's units, if their order is given. Any
    centre runs of a `pattern` are among the included ones, unless it is definitive. Under the `alias`
    criterion, the objective is D's, and the `wide` specification has the omitted terms too.
    """

    candidates: Candidates
    criterion: str
    p: float | None
    rules: Rules
    included: Integers
    earlier: Floats
    known: Floats
    prior: Floats
    objective: Objective
    target: Floats | None
    span: Span
    lift: Floats | None
    strata: Strata | None = None
    constant: Floats | None = None
    bundles: Bundles | None = None
    over: int = 0
    earlier_units: Units | None = None
    extra: Extra | None = None
    used_numbers: tuple[int, ...] = (0,)
    shared: Shared | None = None
    places: Places | None = None
    alias: Alias | None = None
    wide: "Specification | None" = None
    pattern: Pattern | None = None

    @property
    def pool(self) -> Pool:
        return (self.bundles or self.candidates).pool

    @property
    def size(self) -> int:
        """How many candidates the caller gave."""
        return self.places.pairs.row_labels.size if self.places and self.places.pairs else self.pool.size

    @property
    def extra_runs(self) -> int:
        return len(self.extra.settings) if self.extra else 0

    @property
    def goal(self) -> str:
        """What a design must estimate, in words."""
        if self.target is not None:
            return "the target"
        return "the predictions in over" if self.over and self.objective.nuisance else EVERY_TERM

    def under(self, scenario: int) -> "Specification":
        """The same, if one of several scenarios were certain."""
        if self.pool.scenarios == 1:
            return self
        candidates, objective = self.candidates.under(scenario), self.objective.under(scenario)
        return replace(
            self,
            candidates=candidates,
            bundles=self.bundles and self.bundles.among(candidates),
            known=self.known[scenario],
            objective=objective,
            lift=None if self.lift is None else self.lift[scenario],
            strata=self.strata and self.strata.under(scenario),
            constant=None if self.constant is None else self.constant[scenario],
            extra=self.extra and replace(self.extra, rows=self.extra.rows[:, scenario]),
            shared=self.shared and self.shared._replace(rows=self.shared.rows[:, scenario]),
        )

    @property
    def all_units(self) -> Units | None:
        """The existing runs' and then the new ones."""
        if self.strata is None:
            return None
        if self.shared:
            return replace(self.shared.units, shared=())
        return self.strata.units.after(self.earlier_units) if self.earlier_units else self.strata.units

    def in_units(self, units: Units | None) -> "Specification":
        """With other sizes for its blocks."""
        if not (self.strata and units):
            return self
        return replace(
            self, strata=replace(self.strata, units=units), wide=self.wide and self.wide.in_units(units)
        )

    @property
    def required(self) -> Integers:
        """In blocks, the included runs. Those that are no candidates are numbered after the candidates."""
        return np.concatenate([self.included, self.pool.size + np.arange(self.extra_runs)])

    @property
    def required_points(self) -> Floats:
        """Those runs, where a design is points of a space."""
        space = self.space
        assert space is not None
        return space.points_of(self.extra.settings) if self.extra and self.strata else space.points[:0]

    def rows(self, indices: Integers) -> Floats:
        """Of runs, as `independent` takes them."""
        if self.strata is None:
            return self.pool.rows(indices)
        wanted = self.extra if (indices >= self.pool.size).any() else None
        extra = self.code(wanted.settings) if wanted else np.zeros(0)
        extra = extra[:, 0] if extra.ndim > 2 and not self.pool.bundled else extra
        rows = rows_among(self.strata.pool, extra, indices)
        return as_bundles(rows) if self.strata.loaded else rows

    def code(self, settings: Floats, name: str = "include") -> Floats:
        """The rows of runs that have these settings, as `independent` takes them."""
        loaded = self.strata and self.strata.loaded
        return as_bundles(loaded.code(settings, name)) if loaded else self.candidates.code(settings, name)

    def rows_at(self, points: Floats) -> Floats:
        """The rows of runs at these points of its space, as `independent` takes them."""
        loaded = self.strata and self.strata.loaded
        assert self.space is not None
        if isinstance(loaded, SpaceCandidates):
            return as_bundles(loaded.rows_at(points))
        return self.space.rows_at(points)

    def without_extra(self) -> "Specification":
        """For a design that has those among its own runs."""
        if self.extra is None:
            return self
        known = self.known[..., : -flat(self.extra.rows).shape[-2], :]
        base = compressed(stacked(in_each(self.prior, self.pool), known))
        return replace(self, known=known, objective=replace(self.objective, base=base), extra=None)

    def jointly(self) -> "Specification":
        """For a whole design, whose `independent` rows have those of any existing runs that share effects."""
        bare = self.without_extra()
        if self.shared is None:
            return bare
        objective = replace(self.objective, base=compressed(in_each(self.prior, self.pool)))
        return replace(bare, known=self.known[..., :0, :], objective=objective)

    @property
    def ridge(self) -> float:
        """The prior if that is a multiple of I, and otherwise 0."""
        return ridge_of(self.prior)

    @property
    def space(self) -> SpaceCandidates | None:
        return self.candidates if isinstance(self.candidates, SpaceCandidates) else None

    @property
    def unlisted(self) -> SpaceCandidates | None:
        """The candidates, if they only stand in for a region."""
        return self.space if self.space and not self.space.listed else None

    @property
    def replicates(self) -> bool | int | Floats:
        return self.rules.replicates(self.size)

    def with_room_for(self, k: int) -> "Specification":
        """Under a cap, the points that stand in for a space must hold k runs, and leave a choice."""
        space, cap = self.unlisted, float(self.rules.caps[0])
        if space is None or space.pool.size * cap >= 2 * k:
            return self
        space = space.holding(math.ceil(2 * k / cap))
        rules = replace(self.rules, caps=np.broadcast_to(cap, space.pool.size))
        return replace(self, candidates=space, rules=rules)

    def reduced(self, objective: Objective) -> Objective:
        """The same objective, for rows that have only the independent columns.

        The eigenvalues of Y within the span are those of a target: the lift's own factor.
        """
        objective = objective.on_columns(self.span.columns)
        if self.lift is None or objective.target is not None:
            return objective
        return replace(objective, target=triangular_factor(self.lift).mT)

    def projected(self, rows: Floats, strays: Mask | bool = False) -> tuple[Objective, Floats]:
        """The objective and the rows by which a whole design is graded. `strays` are no candidates."""
        if (lift := self.lift) is None:
            return self.objective, self.independent(rows)

        def within(runs: Floats, others: Mask | bool) -> Floats:
            terms, loadings = runs[..., : self.pool.width], runs[..., self.pool.width :]
            terms = np.where(others, (terms @ lift).T, terms[..., self.span.columns].T).T
            return np.concatenate([terms, loadings], axis=-1)

        shared = self.shared and self.shared._replace(rows=within(self.shared.rows, False))
        return self.reduced(self.objective), replace(self, shared=shared).independent(within(rows, strays))

    def independent(self, rows: Floats) -> Floats:
        """Rows whose u uᵀ sum to the information of a whole design of these runs."""
        if self.shared:
            units, earlier = self.shared
            return units.independent(np.vstack([earlier, rows]) if rows.ndim == 2 else joined(earlier, rows))
        return self.strata.units.independent(rows) if self.strata else flat(rows)

    def estimates(self, rows: Floats) -> bool:
        """Whether a whole design of these runs will be graded as estimating the model."""
        objective, rows = self.projected(rows)
        return objective.estimates(rows)


def in_each(matrix: Floats, pool: Pool) -> Floats:
    """As a stack, if the pool has several scenarios."""
    return np.broadcast_to(matrix, (pool.scenarios, *matrix.shape[-2:])) if pool.scenarios > 1 else matrix


def compressed(rows: Floats) -> Floats:
    """At most as many rows as columns, with the same information."""
    return triangular_factor(rows) if rows.shape[-2] > rows.shape[-1] else rows


def ridge_of(prior: Floats) -> float:
    """The λ for which these rows of a prior are √λ I, or else 0."""
    diagonal = prior.diagonal()
    plain = np.count_nonzero(prior) == len(prior) == prior.shape[1] and (diagonal == diagonal[0]).all()
    return float(diagonal[0] ** 2) if plain else 0.0
