"""Reads a call's arguments, once, into a specification."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base import checks
from .._base.bundles import as_bundles, flat, stacked
from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.span import DEPENDENCE
from .._base.types import Floats
from .._candidates.bundling import Bundles, unbundled
from .._candidates.candidates import Candidates
from .._candidates.space import SpaceCandidates
from .._candidates.space_review import refuse_bare_factors
from .._factors.space import Space
from .._factors.tables.table import as_table, is_result
from .._limits.budget_and_quota import Budget, Quota
from .._limits.linear_limit import LinearLimit
from .._limits.rules import Rules
from .._problem.blocks import Blocks
from .._problem.specification import Specification, compressed, in_each
from .._problem.strata import Strata
from .._problem.units import Units
from .blocks import contrasts, lost_constant, refuse_mixed_plots
from .criterion import needed, objective_of, read_criterion, read_over
from .dependence import checked_span, hinting_at_grid, lift_onto
from .limits import listed, read_caps, read_limits, read_region_limits
from .matrices import prior_rows, target_matrix
from .runs.earlier_blocks import is_one_block, read_earlier, refuse_several
from .runs.failed_runs import without_failed
from .runs.included import is_table, read_include
from .runs.named_blocks import BlockReader
from .runs.numbering import last_numbers
from .spaces import listed_table, refuse_keep, what_needs_a_list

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
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    def block_reader(self, candidates: Any) -> BlockReader:
        table, sizes = unbundled(candidates, "candidates")
        return BlockReader(table, self.model, self.keep, self.bundle if sizes is None else sizes)


def read_specification(
    source: Any, criterion: Any, keywords: Keywords, call: Call, *, fractions: bool = False
) -> Specification:
    """`fractions` is True if weights are wanted, and not runs."""
    name, p = read_criterion(criterion, keywords.target, keywords.over)
    project = checks.choice(keywords.on_singular, "on_singular", ("raise", "project")) == "project"
    constraints, units = listed(keywords.constraints), Units.of(keywords.blocks)
    replicates = keywords.replicates
    if replicates is checks.BY_CANDIDATES:
        replicates = isinstance(source, Space)
    refuse_bare_factors(source)
    if isinstance(source, Space) and keywords.bundle is not None:
        source = listed_table(source, arg("bundle"))
    table, sizes = unbundled(source, "candidates")
    reader = BlockReader(table, keywords.model, keywords.keep, keywords.bundle if sizes is None else sizes)
    existing, earlier_units = _read_existing(keywords, units, reader, bundled=sizes is not None)
    with hinting_at_grid(source):
        candidates: Candidates
        if isinstance(source, Space):
            refuse_keep(keywords.keep)
            exact = fractions or bool(units or constraints) or is_table(keywords.include)
            needs_list = what_needs_a_list(source, replicates, prove=keywords.prove, fractions=exact)
            candidates = SpaceCandidates(
                source, call, keywords.model, existing, needs_list, prefers_list=bool(constraints)
            )
        else:
            given = keywords.model, keywords.keep, constraints, existing
            candidates = Candidates(table, call, *given, project=project, bundle=reader.bundle)
        over, candidates = read_over(keywords.over, candidates, call)
        limits, candidates = _in_region(candidates, constraints, units, call)
        bundles = Bundles.of(candidates, keywords.bundle, source, sizes)
        runs, earlier = bundles or candidates, candidates.earlier
        prior = prior_rows(keywords.prior, candidates)
        included, extra = read_include(keywords.include, candidates, bundles)
        strata = Strata.of(units, candidates, bundles, extra, call) if units else None
        before = _known(candidates, strata, earlier_units)
        known = stacked(before, flat(extra.rows)) if extra else before
        target = target_matrix(keywords.target, candidates)
        base = compressed(stacked(in_each(prior, runs.pool), known))
        span = checked_span(candidates, base, needed(target, candidates, over), call, project=project)
    rules = Rules(None, read_caps(replicates, runs.row_labels), limits or read_limits(constraints, runs))
    if extra and rules.limits and not limits:
        raise InputError(
            f"Some runs in {arg('include')} are no candidates, so {rules.limits[0].name} has no cost or "
            "group for them. Add them to the candidates, or give their settings as levels."
        )
    rows = slice(None) if bundles is None else bundles.owners
    candidates.review_constraints(
        [limit.groups[rows] for limit in rules.limits if not limit.is_budget],
        [limit.amounts[rows] for limit in rules.limits if limit.is_budget],
    )
    lift = lift_onto(span, candidates, base, target) if project and span.rank < runs.pool.width else None
    average, constant = runs.pool.factor / math.sqrt(runs.pool.size), None
    used = last_numbers(keywords.existing, table, units.depth if units else 0)
    used[0] = used[0] or len(earlier)
    if strata:
        if earlier_units and is_one_block(keywords.existing, reader):
            refuse_mixed_plots(earlier_units, strata, candidates)
        if earlier_units:
            used[1:] = np.maximum(used[1:], earlier_units.blocks[:, -1] + 1)
        dependence = candidates.local.dependence if candidates.local else DEPENDENCE
        constant = lost_constant(strata, before, average, dependence)
    functions = target if constant is None else contrasts(constant, span, target)
    objective = objective_of(name, p, functions, base, average, candidates, over, constant)
    return Specification(
        *(candidates, name, p, rules, included, earlier, known, prior, objective, target, span, lift),
        strata=strata,
        constant=constant,
        bundles=bundles,
        over=over.size if over else 0,
        earlier_units=earlier_units,
        extra=extra,
        used_numbers=tuple(used.tolist()),
    )


def _read_existing(
    keywords: Keywords, units: Units | None, reader: BlockReader, *, bundled: bool
) -> tuple[Any, Units | None]:
    """As one table, with any blocks that it is in. Beside an array of bundles, such an array is one table."""
    existing, earlier_units = keywords.existing, None
    if bundled and (not units or getattr(existing, "ndim", None) == 3):
        existing = unbundled(existing, "existing")[0]
    if units:
        existing, earlier_units = read_earlier(existing, units, reader)
    elif existing is not None and not is_result(existing):
        existing = as_table(checks.in_memory(existing, "existing"), "existing")
        reader.refuse_unblocked_earlier(existing, keywords.k)
        existing = without_failed(existing, reader.candidates, keywords.bundle, keywords.model)
    refuse_several(existing)
    return existing, earlier_units


def _in_region(
    candidates: Candidates, constraints: tuple[Budget | Quota, ...], units: Units | None, call: Call
) -> tuple[tuple[LinearLimit, ...], Candidates]:
    """If the candidates only stand in for a space: its limits, and the further points that those and plots
    need."""
    if not isinstance(candidates, SpaceCandidates) or candidates.listed:
        return (), candidates
    if units and not candidates.basis and any(level.hard for level in units.levels):
        candidates = candidates.with_plots([level.hard for level in units.levels])
    return read_region_limits(constraints, candidates, call) if constraints else ((), candidates)


def _known(candidates: Candidates, strata: Strata | None, earlier_units: Units | None) -> Floats:
    """Independent rows with the existing runs' information."""
    if not (strata and earlier_units):
        return flat(candidates.code(candidates.earlier, "existing"))
    rows = (strata.loaded or candidates).code(candidates.earlier, "existing")
    return earlier_units.independent(as_bundles(rows) if strata.loaded else rows)
