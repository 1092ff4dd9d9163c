"""What the keywords mean beside a space, and why a space may be too thin for its model."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, arg, either
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._candidates import tuning
from .._candidates.space import SpaceCandidates, required_listing
from .._factors.regions.listing import listing
from .._factors.regions.region import Region, rule_name
from .._factors.space import Space
from .._factors.tables.table import DECLARED


def listed_table(space: Space, needs_list: str) -> Any:
    """All its points, as `grid` would give them."""
    region = Region.of(space)
    table = region.frame(required_listing(region, needs_list))
    table.attrs[DECLARED] = list(table.columns)
    return table


def refuse_keep(keep: Any) -> None:
    if checks.column_names(keep, "keep"):
        raise InputError("A Space has no columns but its factors, so it takes no keep. Leave keep out.")


def what_needs_a_list(space: Space, replicates: Any, *, prove: bool, fractions: bool) -> str | None:
    """One cap for every point is kept without a list, if the points are apart and the runs are whole."""
    if prove:
        return arg("prove", True)
    if not isinstance(replicates, str) and getattr(replicates, "ndim", hasattr(replicates, "__len__")):
        return "A cap for each point in replicates"
    capped = checks.is_number(replicates) and replicates < np.inf
    continuous = any(getattr(factor, "step", 0) is None for factor in space.factors.values())
    if (capped or replicates is False or replicates is np.False_) and (continuous or fractions):
        return arg("replicates", cap := f"{replicates:g}" if capped else "False", f"replicates={cap}")
    return None


def refuse_thin(candidates: SpaceCandidates, base: Floats, target: Floats | None, call: Call) -> None:
    """If the conditions are why the model cannot be estimated, names those that cannot be left out."""
    region, width = candidates.region, candidates.pool.width

    def lacking(rules: list[Any]) -> int:
        wider = region.under(rules)
        points = listing(wider, tuning.LISTED_ENTRIES / width / 10)
        pool = (candidates.within(wider, call) if points is None else candidates.at(points, wider)).pool
        span = Span.of(triangular_factor(np.vstack([base, pool.factor])), None, candidates.dependence)
        return span.lacks(np.eye(width) if target is None else target)

    rules = region.rules
    if not rules or lacking([]):
        return
    for rule in list(rules):
        if lacking(rest := [other for other in rules if other != rule]):
            rules = rest
    span = Span.of(triangular_factor(np.vstack([base, candidates.pool.factor])), None, candidates.dependence)
    # A function can only be tried at points, and those miss a part with no volume.
    tried = not candidates.listed and any(map(callable, rules))
    runs = "the runs that were found" if tried else "its runs"
    step = " If it allows only exact settings, give the ranges a step." * tried
    raise InputError(
        f"The space is too thin to estimate {'every term' if target is None else 'the target'}: under "
        f"{' and '.join(map(rule_name, rules))}, {runs} have rank {span.rank} of {width}. Loosen that, add "
        f"levels, or use a smaller model.{step} Factors with a fixed sum are a "
        f"{either('Mixture', arg('mixture'))}."
    ) from None
