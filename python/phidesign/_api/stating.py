"""From a public function's arguments to its specification, if they go together."""

from dataclasses import replace
from typing import Any

from .._base.call import Call
from .._base.errors import InputError, arg
from .._bounds.pricing.largest import with_ceilings
from .._factors.tables.spelling import folded
from .._input.aliasing import read_omitted, without_potential
from .._input.criterion_names import read_criterion
from .._input.reading import Keywords, read_specification
from .._input.runs.sheet_columns import column_names
from .._input.units import Layout
from .._models.glm import GLM
from .._models.kinds import runs_code
from .._problem.specification import Specification
from .._solve.plan import Feature, require_compatible


def specified(
    candidates: Any,
    criterion: Any,
    keywords: Keywords,
    layout: Layout | None,
    call: Call,
    *,
    fractions: bool = False,
) -> Specification:
    """What the keywords alone show is refused before any candidate is read."""
    asked, model = keywords.asked, keywords.model
    alias = read_criterion(criterion, keywords.target, keywords.over).alias is not None
    stated = {
        Feature.PROVE: keywords.prove,
        Feature.BLOCKS: keywords.blocks is not None,
        Feature.UNITS: bool(layout and (layout.nuisance or layout.covariance is not None)),
        Feature.MODELLED_UNITS: bool(layout and layout.modelled),
        Feature.GLM: isinstance(model, GLM),
        Feature.NONLINEAR: runs_code(model),
        Feature.PROJECT: isinstance(keywords.on_singular, str) and keywords.on_singular == "project",
        Feature.ALIAS: alias,
        Feature.CENTRE: asked.center_points > 0,
        Feature.PURE_ERROR: asked.pure_error > 0,
        Feature.DEFINITIVE: asked.definitive,
    }
    require_compatible({feature for feature, given in stated.items() if given})
    spec = read_specification(
        candidates,
        criterion,
        without_potential(keywords) if alias else keywords,
        call,
        layout,
        fractions=fractions,
    )
    stated |= {Feature.BUNDLES: spec.pool.depth > 1, Feature.SCENARIOS: spec.pool.scenarios > 1}
    stated[Feature.AIMS] = bool(spec.objective.aims)
    require_compatible({feature for feature, given in stated.items() if given})
    return (
        replace(spec, wide=read_omitted(candidates, keywords, layout, spec, call))
        if alias
        else with_ceilings(spec)
    )


def own_layout(candidates: Any, keywords: Keywords) -> Layout | None:
    """For runs that are yet to be chosen, which have the columns of both."""
    layout, taken = keywords.layout(candidates), {folded(name) for name in column_names(candidates)}
    for name in (name for name in map(str, layout.frame.columns) if folded(name) in taken) if layout else ():
        raise InputError(
            f"Both the candidates and {arg('units')} have a column {name!r}. Rename one, or drop it."
        )
    return layout
