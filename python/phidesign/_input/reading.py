"""Reads a call's arguments, once, into a specification."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base import checks
from .._base.bundles import flat, stacked
from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.types import Floats
from .._candidates.bundling import Bundles, unbundled
from .._candidates.candidates import Candidates
from .._candidates.space import SpaceCandidates
from .._candidates.space_review import refuse_bare_factors
from .._factors.space import Space
from .._factors.tables.table import as_table, is_result
from .._limits.budget_and_quota import Budget, Quota
from .._limits.rules import Rules
from .._problem import tuning
from .._problem.blocks import Blocks
from .._problem.objective import Objective, ScenarioObjective
from .._problem.specification import Specification, compressed, in_each
from .._problem.strata import Strata
from .._problem.units import Units
from .blocks import contrasts, lost_constant, refuse_beside_blocks, refuse_mixed_plots, require_searchable
from .bundle_keywords import refuse_beside_bundles, refuse_beside_scenarios, refuse_blocks_with
from .dependence import checked_span, hinting_at_grid
from .limits import listed, read_caps, read_limits
from .matrices import prior_rows, target_matrix
from .prediction import mean_prediction, read_over, refuse_beside_prediction
from .runs.earlier_blocks import is_one_block, read_earlier, refuse_several
from .runs.failed_runs import without_failed
from .runs.included import is_table, read_include
from .runs.named_blocks import BlockReader
from .runs.numbering import last_numbers
from .spaces import refuse_row_keywords, what_needs_a_list

Constraints: TypeAlias = Iterable[Budget | Quota] | Budget | Quota
Nesting: TypeAlias = Blocks | Sequence[Blocks] | None
OnSingular: TypeAlias = Literal["raise", "project"]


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
    existing, earlier_units, reader = keywords.existing, None, keywords.block_reader(table)
    if layout := Units.of(keywords.blocks):
        refuse_beside_blocks(keywords.include, constraints, prove=keywords.prove)
        refuse_blocks_with(keywords.model, bundled=keywords.bundle is not None or sizes is not None)
        existing, earlier_units = read_earlier(existing, layout, reader)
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
                arg("prove", True)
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
        known = earlier_units.independent(known) if earlier_units else known
        included, extra = read_include(keywords.include, candidates, bundles)
        known = stacked(known, flat(extra.rows)) if extra else known
        target = target_matrix(keywords.target, candidates)
        base = compressed(stacked(in_each(prior, pool), known))
        predicted = None if over is None else mean_prediction(candidates, over, None)
        span = checked_span(candidates, base, target if over is None else predicted, call, project=project)
    rules = Rules(None, read_caps(replicates, units.row_labels), read_limits(constraints, units))
    if extra and rules.limits:
        raise InputError(
            f"Some runs in {arg('include')} are no candidates, so {rules.limits[0].name} has no cost or "
            "group for them. Add them to the candidates, or give their settings as levels."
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
        if earlier_units and is_one_block(keywords.existing, reader):
            refuse_mixed_plots(earlier_units, strata, candidates)
        constant = lost_constant(strata, known, average)
    functions = target if constant is None else contrasts(constant, span, target)
    if name == "I":
        functions = predicted if over and constant is None else mean_prediction(candidates, over, constant)
    used = last_numbers(keywords.existing, table, layout.depth if layout else 0)
    used[0] = used[0] or len(earlier)
    if earlier_units:
        used[1:] = np.maximum(used[1:], earlier_units.blocks[:, -1] + 1)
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
        earlier_units,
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
    functions = None if functions is None else in_each(functions, candidates.pool)
    return ScenarioObjective(
        power, functions, base, average, local.scenarios.probabilities, dependence=dependence
    )
