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
from .._base.types import Floats, TableLike
from .._candidates.bundling import Bundles, unbundled
from .._candidates.candidates import Candidates
from .._candidates.space import SpaceCandidates
from .._candidates.space_review import refuse_bare_factors
from .._candidates.structured.edges import Edges
from .._candidates.structured.kernel import Kernel
from .._factors.space import Space
from .._factors.tables.table import as_table, is_result
from .._limits.budget_and_quota import Budget, Quota
from .._limits.linear_limit import LinearLimit
from .._limits.rules import Rules
from .._problem.blocks import Blocks, levels_of
from .._problem.places import Places
from .._problem.specification import Shared, Specification, compressed, in_each
from .._problem.strata import Strata
from .._problem.units import Units
from .blocks import contrasts, lost_constant, refuse_mixed_plots
from .criterion import needed, objective_of, read_over
from .criterion_names import read_criterion
from .dependence import checked_span, hinting_at_grid, lift_onto
from .limits import listed, read_caps, read_limits, read_region_limits
from .matrices import POTENTIAL_SIZE, prior_rows, target_matrix
from .pairs import PairedList, at_each_kind, needs_pairs, paired_space, with_pins
from .pattern import Asked, read_pattern
from .potential import read_potential
from .runs.centre import with_pattern
from .runs.earlier_blocks import is_one_block, read_earlier, refuse_several
from .runs.failed_runs import without_failed
from .runs.included import is_table, read_include
from .runs.named_blocks import BlockReader
from .runs.numbering import last_numbers
from .runs.on_units import refuse_placed, with_earlier
from .runs.sheet_columns import column_names
from .spaces import listed_table, refuse_keep, what_needs_a_list
from .units import Layout

Source: TypeAlias = TableLike | Space | Edges | Kernel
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
    units: Any = None
    nuisance: Any = None
    covariance: Any = None
    potential: Any = None
    potential_size: Any = POTENTIAL_SIZE
    center_points: Any = 0
    pure_error: Any = 0
    definitive: Any = False
    k: Any = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Keywords":
        """Of a public function, so that none of them can be forgotten."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    @property
    def asked(self) -> Asked:
        return Asked.of(self.center_points, self.pure_error, self.definitive)

    def block_reader(self, candidates: Any, layout: Layout | None = None) -> BlockReader:
        table, sizes = unbundled(candidates, "candidates")
        columns = layout.filled if layout else ()
        bundle = self.bundle if sizes is None else sizes
        return BlockReader(table, self.model, self.keep, bundle, columns, self.potential)

    def layout(self, candidates: Any) -> Layout | None:
        """None if there are at most blocks by size."""
        given = self.units, self.nuisance, self.covariance
        if all(keyword is None for keyword in given) and not any(
            level.names for level in levels_of(self.blocks)
        ):
            return None
        stated = self.units, self.blocks, self.nuisance, self.covariance, self.potential
        return Layout.of(column_names(candidates), self.model, *stated)


def read_specification(
    source: Any,
    criterion: Any,
    keywords: Keywords,
    call: Call,
    layout: Layout | None = None,
    *,
    fractions: bool = False,
) -> Specification:
    """`layout` is that of the keywords. `fractions` is True if weights are wanted, and not runs."""
    stated = read_criterion(criterion, keywords.target, keywords.over)
    project = checks.choice(keywords.on_singular, "on_singular", ("raise", "project")) == "project"
    constraints, units = listed(keywords.constraints), None if layout else Units.of(keywords.blocks)
    replicates, like, bundle = keywords.replicates, source, keywords.bundle
    asked = keywords.asked
    if replicates is checks.BY_CANDIDATES:
        replicates = isinstance(source, Space) or keywords.units is not None or asked.repeats
    refuse_bare_factors(source)
    potential = read_potential(keywords.potential, keywords.potential_size, keywords.model, layout)
    if isinstance(source, Space) and bundle is not None:
        source = listed_table(source, arg("bundle"))
    reader, (table, sizes) = keywords.block_reader(source, layout), unbundled(source, "candidates")
    if layout:
        existing = keywords.existing
        existing = unbundled(existing, "existing")[0] if getattr(existing, "ndim", None) == 3 else existing
        units, (existing, earlier_units, joint) = with_earlier(layout, existing, reader)
    else:
        existing, earlier_units, joint = (
            *_read_existing(keywords, units, reader, bundled=sizes is not None),
            None,
        )
    paired = None
    if layout:
        refuse_placed(keywords.include, layout)
    if layout and layout.modelled:
        if isinstance(source, Space) and not needs_pairs(source, layout, replicates):
            source = paired_space(source, layout, keywords.include)
        else:
            paired = PairedList.of(source, layout, bundle, replicates, constraints, call)
            source, table, bundle, sizes = paired.table, paired.table, paired.bundle, None
    with hinting_at_grid(source):
        candidates: Candidates
        if isinstance(source, Space):
            refuse_keep(keywords.keep)
            exact = fractions or bool(units or constraints) or is_table(keywords.include)
            needs_list = what_needs_a_list(source, replicates, prove=keywords.prove, fractions=exact)
            prefers_list = bool(constraints) or "G" in stated.predicts
            candidates = SpaceCandidates(
                source,
                call,
                keywords.model,
                existing,
                needs_list,
                prefers_list=prefers_list,
                potential=potential,
            )
            candidates.listed &= bool(needs_list) or not asked.definitive
        else:
            given = keywords.model, keywords.keep, constraints, existing
            candidates = Candidates(
                table, call, *given, project=project, bundle=reader.bundle, potential=potential
            )
        over, candidates = read_over(keywords.over, candidates, call)
        limits, candidates = _in_region(candidates, constraints, units, layout, call)
        bundles = Bundles.of(candidates, bundle, source, sizes)
        runs, earlier = bundles or candidates, candidates.earlier
        prior = prior_rows(keywords.prior, candidates)
        if paired:
            rules, included, extra = paired.limited(keywords.include, candidates, bundles)
        else:
            included, extra = read_include(keywords.include, candidates, bundles)
        pattern, own = None if runs.pool.depth > 1 else read_pattern(asked, candidates, units), included
        if pattern:
            included, extra = with_pattern(candidates, pattern, included, extra)
        strata = Strata.of(units, candidates, bundles, extra, call) if units else None
        if strata and layout and layout.modelled:
            strata = with_pins(strata, candidates, layout, paired and paired.pairs, extra)
        made = _earlier_rows(candidates, strata if earlier_units else None)
        before = alone = earlier_units.independent(made) if earlier_units else flat(made)
        if joint and earlier_units:
            ratios = [0 if at in joint.shared else level.ratio for at, level in enumerate(joint.levels)]
            before = earlier_units.with_ratios(ratios, covariates=None).independent(made)
        known = stacked(before, flat(extra.rows)) if extra else before
        target = target_matrix(keywords.target, candidates)
        base = compressed(stacked(in_each(prior, runs.pool), known))
        span = checked_span(candidates, base, needed(stated, target, candidates, over), call, project=project)
    if not paired:
        others = (
            ()
            if isinstance(candidates, SpaceCandidates) and not candidates.listed
            else read_limits(constraints, runs)
        )
        caps = read_caps(replicates, runs.row_labels)
        if len(included) > len(own) and caps.min() < math.inf:
            caps = np.maximum(
                caps, np.bincount(included, minlength=len(caps)) * ~np.isin(np.arange(len(caps)), own)
            )
        rules = Rules(None, caps, (*others, *limits))
        rows = slice(None) if bundles is None else bundles.owners
        if extra and others:
            raise InputError(
                f"Some runs in {arg('center_points' if keywords.include is None else 'include')} are no "
                f"candidates, so {others[0].name} has no cost or group for them. Add them to the candidates, "
                "or give their settings as levels."
            )
        candidates.review_constraints(
            [limit.groups[rows] for limit in rules.limits if not limit.is_budget],
            [limit.amounts[rows] for limit in rules.limits if limit.is_budget],
        )
    lift = lift_onto(span, candidates, base, target) if project and span.rank < runs.pool.width else None
    average, constant = runs.pool.factor / math.sqrt(runs.pool.size), None
    by_size = [at for at in units.stated if not units.levels[at].names] if units else []
    used = last_numbers(keywords.existing, table, len(by_size))
    used[0] = used[0] or len(earlier)
    if strata:
        if earlier_units and by_size and is_one_block(keywords.existing, reader):
            refuse_mixed_plots(earlier_units, strata, candidates)
        if earlier_units:
            used[1:] = np.maximum(used[1:], earlier_units.blocks[by_size, -1] + 1)
        dependence = candidates.local.dependence if candidates.local else DEPENDENCE
        constant = lost_constant(strata, alone, average, dependence)
    functions = target if constant is None else contrasts(constant, span, target)
    if functions is None and lift is not None and stated.p is None:
        functions = np.linalg.qr(lift)[0]
    objective, p = objective_of(stated, functions, base, average, candidates, over, constant)
    return Specification(
        *(candidates, stated.name, p, rules, included, earlier, known, prior, objective, target, span, lift),
        strata=strata,
        constant=constant,
        bundles=bundles,
        over=over.size if over else 0,
        earlier_units=earlier_units,
        extra=extra,
        alias=stated.alias,
        pattern=pattern,
        used_numbers=tuple(used.tolist()),
        shared=Shared(joint, made) if joint else None,
        places=Places(layout.frame, like, layout.nuisance, paired and paired.pairs) if layout else None,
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
    candidates: Candidates,
    constraints: tuple[Budget | Quota, ...],
    units: Units | None,
    layout: Layout | None,
    call: Call,
) -> tuple[tuple[LinearLimit, ...], Candidates]:
    """If the candidates only stand in for a space: its limits, and the further points that those and plots
    need. Last come the limits for any kinds of unit."""
    if not isinstance(candidates, SpaceCandidates):
        return (), candidates
    space, limits = candidates, tuple[LinearLimit, ...]()
    if units and not (space.listed or space.basis) and any(level.hard for level in units.levels):
        space = space.with_plots([level.hard for level in units.levels])
    if constraints and not space.listed:
        limits, space = read_region_limits(constraints, space, call)
    if not (layout and layout.modelled):
        return limits, space
    counts, space = at_each_kind(space, layout)
    return (*(limit.at(space.points) for limit in limits), *counts), space


def _earlier_rows(candidates: Candidates, strata: Strata | None) -> Floats:
    """The existing runs, as their units take them."""
    if strata and strata.loaded:
        return as_bundles(strata.loaded.code(candidates.earlier, "existing"))
    return candidates.code(candidates.earlier, "existing")
