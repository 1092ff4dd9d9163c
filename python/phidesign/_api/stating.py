"""From a public function's arguments to its specification, if they go together."""

from typing import Any

from .._base.call import Call
from .._input.reading import Keywords, read_specification
from .._problem.specification import Specification
from .._solve.plan import Feature, require_compatible


def specified(
    candidates: Any, criterion: Any, keywords: Keywords, call: Call, *, fractions: bool = False
) -> Specification:
    """What the keywords alone show is refused before any candidate is read."""
    stated = {Feature.PROVE: keywords.prove, Feature.BLOCKS: keywords.blocks is not None}
    require_compatible({feature for feature, given in stated.items() if given})
    spec = read_specification(candidates, criterion, keywords, call, fractions=fractions)
    stated |= {Feature.BUNDLES: spec.pool.depth > 1, Feature.SCENARIOS: spec.pool.scenarios > 1}
    require_compatible({feature for feature, given in stated.items() if given})
    return spec
