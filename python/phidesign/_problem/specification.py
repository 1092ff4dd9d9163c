"""Everything that a call says about its problem, apart from the number of runs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base import checks
from .._base.bundles import flat, stacked
from .._base.call import Call
from .._base.errors import InputError
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats, Integers, Mask
from .._constraints.budget_and_quota import Budget, Quota
from .._constraints.rules import Rules
from .._factors.space import Space
from .._factors.table import as_table, is_result
from .._pool.pool import Pool
from . import tuning
from .block_keywords import (
    contrasts,
    lost_constant,
    refuse_beside_blocks,
    refuse_mixed_plots,
    require_searchable,
)
from .blocks import Blocks
from .bundle_keywords import refuse_beside_bundles, refuse_beside_scenarios, refuse_blocks_with
from .bundling import Bundles, unbundled
from .candidates import Candidates
from .constraints import listed, read_caps, read_limits
from .dependence import checked_span, hinting_at_grid
from .earlier_blocks import is_one_block, read_earlier, refuse_several
from .failed_runs import without_failed
from .included import Extra, is_table, read_include
from .layout import Layout
from .matrices import prior_rows, ridge_of, target_matrix
from .named_blocks import BlockReader
from .numbering import last_numbers
from .objective import Objective, ScenarioObjective
from .prediction import mean_prediction, read_over, refuse_beside_prediction
from .space_candidates import SpaceCandidates
from .space_keywords import refuse_row_keywords, what_needs_a_list
from .space_review import refuse_bare_factors
from .strata import Strata

Constraints: TypeAlias = Iterable[Budget | Quota] | Budget | Quota
Nesting: TypeAlias = Blocks | Sequence[Blocks] | None
OnSingular: TypeAlias = Literal["raise", "project"]
EVERY_TERM = "every term"


@dataclass(frozen=True)
class Keywords:
    """The keywords that describe a problem, as the caller gave them. `k` serves only to word a cure."""

    replicates: Any = False
    include: Any = None
    existing: Any = None
    prior: Any = None
    target: Any = None
    constraints: Any = ()
    model: Any = None
    keep: Any = ()
    on_singular: Any = "raise"
    blocks: Any = None
    prove: bool = False
    bundle: Any = None
    over: Any = None
    k: Any = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Keywords":
        """Of a public function, so that none of them can be forgotten."""
        return cls(**{own.name: arguments[own.name] for own in fields(cls) if own.name in arguments})

    def block_reader(self, candidates: Any) -> BlockReader:
        return BlockReader(candidates, self.model, self.keep, self.bundle)


@dataclass(frozen=True)
class Specification:
    """The checked problem as the caller stated it, apart from the number of runs.

    `objective` is in the pool's own columns, with the prior and the existing runs as its base. `earlier` are
    those runs' settings, and `known` their rows. `prior` are rows with the prior's information. `span` is
    what the pool and that base can estimate. Where the problem is projected onto it, `lift` takes any row to
    the coordinates `span.columns` of its projection.

    With blocks, `known` are rows with the existing runs' information in their `earlier_layout`, and there are
    `strata`. Fixed blocks leave nothing known of the `constant` combination of the columns, so the
    objective's target is the rest.

    With `bundles`, the rules and the pool are for those, and the candidates are still the rows. Criterion I
    is `over` so many rows, if it is not over the candidates. Under several scenarios `known` is a stack.

    Any `extra` runs are the last that are `known`. A new sheet goes on from the `used_numbers` of the
    runs, and of the blocks at each level.
    """

    candidates: Candidates
    criterion: str
    p: float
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
    earlier_layout: Layout | None = None
    extra: Extra | None = None
    used_numbers: tuple[int, ...] = (0,)

    @property
    def pool(self) -> Pool:
        return (self.bundles or self.candidates).pool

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
        candidates, objective = self.candidates.under(scenario), self.objective.under(scenario)
        bundles = self.bundles and self.bundles.among(candidates)
        return replace(
            self, candidates=candidates, bundles=bundles, known=self.known[scenario], objective=objective
        )

    def without_extra(self) -> "Specification":
        """For a design that has those among its own runs."""
        if self.extra is None:
            return self
        known = self.known[..., : -flat(self.extra.rows).shape[-2], :]
        base = compressed(stacked(_in_each(self.prior, self.pool), known))
        return replace(self, known=known, objective=replace(self.objective, base=base), extra=None)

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
        """The caps, in the plainest form that the keyword takes."""
        caps = self.rules.caps
        if caps.strides != (0,):
            return caps
        return bool(caps[0] > 1) if caps[0] in (1, math.inf) else int(caps[0])

    def with_room_for(self, k: int) -> "Specification":
        """Under a cap, the points that stand in for a space must be enough to hold k runs, and to leave a
        choice."""
        space, cap = self.unlisted, float(self.rules.caps[0])
        if space is None or space.pool.size * cap >= 2 * k:
            return self
        space = space.holding(math.ceil(2 * k / cap))
        return replace(
            self, candidates=space, rules=replace(self.rules, caps=np.broadcast_to(cap, space.pool.size))
        )

    def reduced(self, objective: Objective) -> Objective:
        """The same objective, for rows that have only the independent columns.

        The eigenvalues of Y within the span are those of a target: the lift's own factor.
        """
        objective = objective.on_columns(self.span.columns)
        if self.lift is None or objective.target is not None:
            return objective
        return replace(objective, target=triangular_factor(self.lift).T)

    def projected(self, rows: Floats, strays: Mask | bool = False) -> tuple[Objective, Floats]:
        """The objective and the rows by which a whole design is graded. `strays` are runs off the
        candidates."""
        if self.lift is None:
            return self.objective, self.independent(rows)
        own = np.where(strays, (rows @ self.lift).T, rows[..., self.span.columns].T).T
        return self.reduced(self.objective), self.independent(own)

    def independent(self, rows: Floats) -> Floats:
        """Rows whose u uᵀ sum to the information of a whole design of these runs."""
        return self.strata.layout.independent(rows) if self.strata else flat(rows)

    def is_estimated_by(self, indices: Integers) -> bool:
        """Whether the whole design of these sorted candidates will be graded as estimating the model."""
        return self.estimates(self.pool.rows(indices))

    def estimates(self, rows: Floats) -> bool:
        objective, rows = self.projected(rows)
        return objective.estimates(rows)


def read_specification(
    source: Any, criterion: Any, keywords: Keywords, call: Call, *, fractions: bool = False
) -> Specification:
    """`fractions` is True if weights are wanted, and not runs."""
    name, p = checks.criterion(criterion)
    project = checks.choice(keywords.on_singular, "on_singular", ("raise", "project")) == "project"
    constraints, replicates = listed(keywords.constraints), keywords.replicates
    if replicates is checks.BY_CANDIDATES:
        replicates = isinstance(source, Space)
    refuse_bare_factors(source)
    refuse_beside_prediction(name, keywords.target, keywords.over)
    table, sizes = unbundled(source, "candidates")
    existing, earlier_layout, reader = keywords.existing, None, keywords.block_reader(table)
    if layout := Layout.of(keywords.blocks):
        refuse_beside_blocks(keywords.include, constraints, prove=keywords.prove)
        refuse_blocks_with(keywords.model, bundled=keywords.bundle is not None or sizes is not None)
        existing, earlier_layout = read_earlier(existing, layout, reader)
    elif existing is not None and not is_result(existing):
        existing = as_table(checks.in_memory(existing, "existing"), "existing")
        reader.refuse_unblocked_earlier(existing, keywords.k)
        existing = without_failed(existing, table, keywords.bundle, keywords.model)
    refuse_several(existing)
    refuse_beside_scenarios(keywords.model, prove=keywords.prove, project=project)
    existing = existing if sizes is None else unbundled(existing, "existing")[0]
    with hinting_at_grid(source):
        candidates: Candidates
        if isinstance(source, Space):
            refuse_row_keywords(keywords.keep, keywords.bundle)
            exact = fractions or bool(layout) or is_table(keywords.include)
            needs_list = (
                "prove=True"
                if keywords.prove
                else what_needs_a_list(source, replicates, constraints, fractions=exact)
            )
            candidates = SpaceCandidates(source, call, keywords.model, existing, needs_list)
        else:
            candidates = Candidates(
                table,
                call,
                keywords.model,
                keywords.keep,
                constraints,
                existing,
                project=project,
                bundle=keywords.bundle if sizes is None else sizes,
            )
        over, candidates = read_over(keywords.over, candidates, call)
        bundles = Bundles.of(candidates, keywords.bundle, source, sizes)
        units, earlier = bundles or candidates, candidates.earlier
        pool = units.pool
        refuse_beside_bundles(pool, prove=keywords.prove)
        prior, known = prior_rows(keywords.prior, candidates), flat(candidates.code(earlier, "existing"))
        known = earlier_layout.independent(known) if earlier_layout else known
        included, extra = read_include(keywords.include, candidates, bundles)
        known = stacked(known, flat(extra.rows)) if extra else known
        target = target_matrix(keywords.target, candidates)
        base = compressed(stacked(_in_each(prior, pool), known))
        predicted = None if over is None else mean_prediction(candidates, over, None)
        span = checked_span(candidates, base, target if over is None else predicted, call, project=project)
    rules = Rules(None, read_caps(replicates, units.row_labels), read_limits(constraints, units))
    if extra and rules.limits:
        raise InputError(
            f"Some runs in include are no candidates, so {rules.limits[0].name} has no cost or group for "
            "them. Add them to the candidates, or give their settings as levels."
        )
    rows = slice(None) if bundles is None else bundles.owners
    candidates.review_constraints(
        [limit.groups[rows] for limit in rules.limits if not limit.is_budget],
        [limit.amounts[rows] for limit in rules.limits if limit.is_budget],
    )
    lift: Any = np.linalg.pinv(span.expansion(), rcond=0) if project and span.rank < pool.width else None
    average, strata, constant = pool.factor / math.sqrt(pool.size), None, None
    if layout:
        require_searchable(candidates)
        strata = Strata.of(layout, candidates, call)
        if earlier_layout and is_one_block(keywords.existing, reader):
            refuse_mixed_plots(earlier_layout, strata, candidates)
        constant = lost_constant(strata, known, average)
    functions = target if constant is None else contrasts(constant, span, target)
    if name == "I":
        functions = predicted if over and constant is None else mean_prediction(candidates, over, constant)
    used = last_numbers(keywords.existing, table, layout.depth if layout else 0)
    used[0] = used[0] or len(earlier)
    if earlier_layout:
        used[1:] = np.maximum(used[1:], earlier_layout.blocks[:, -1] + 1)
    return Specification(
        candidates,
        name,
        p,
        rules,
        included,
        earlier,
        known,
        prior,
        _objective(p, functions, base, average, candidates),
        target,
        span,
        lift,
        strata,
        constant,
        bundles,
        over.size if over else 0,
        earlier_layout,
        extra,
        tuple(used.tolist()),
    )


def _objective(
    p: float, functions: Floats | None, base: Floats, average: Floats, candidates: Candidates
) -> Objective:
    # For one function, every Φ_p is its variance.
    power = 1.0 if functions is not None and functions.shape[-1] == 1 else p
    if (local := candidates.local) is None:
        return Objective(power, functions, base, average, dependence=candidates.dependence)
    dependence = min(local.dependence, tuning.LOOSEST_DEPENDENCE)
    if candidates.pool.scenarios == 1:
        return Objective(power, functions, base, average, dependence=dependence)
    functions = None if functions is None else _in_each(functions, candidates.pool)
    return ScenarioObjective(
        power, functions, base, average, local.scenarios.probabilities, dependence=dependence
    )


def _in_each(matrix: Floats, pool: Pool) -> Floats:
    """As a stack, if the pool has several scenarios."""
    return np.broadcast_to(matrix, (pool.scenarios, *matrix.shape[-2:])) if pool.scenarios > 1 else matrix


def compressed(rows: Floats) -> Floats:
    """At most as many rows as columns, with the same information."""
    return triangular_factor(rows) if rows.shape[-2] > rows.shape[-1] else rows
