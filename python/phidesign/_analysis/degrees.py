"""How the degrees of freedom that a fit leaves are shared between pure error and lack of fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.types import Integers
from .._problem.blocks import Blocks
from .._problem.pattern import treatments_of
from .._problem.units import Units
from .experiment import Experiment


class Degrees(NamedTuple):
    """`pure_error` comes from runs at the same settings, and `lack_of_fit` from the different settings that
    the model does not need. In blocks, both are those that all the blocks and covariates leave."""

    pure_error: int
    lack_of_fit: int

    @classmethod
    def of(cls, experiment: Experiment) -> "Degrees":
        """With N runs, a column for each setting in T, for each block in Z and for each term in X, they are
        N − rank [T Z] and rank [T Z] − rank [X Z] (Gilmour and Trinca, 2012)."""
        treatments = treatments_of(experiment.settings)[1]
        count, within = int(treatments.max()) + 1, experiment.within_blocks()
        # A nonlinear model may have several responses at each setting, and T has a column for each.
        full, blocks = count * max(len(within) // len(treatments), 1), 0
        if (units := experiment.units) and units.fitted:
            fixed = units.as_fixed(units.fitted)
            full, blocks = full + _rank_beside(fixed, treatments) - count, fixed.spent
        return cls(max(len(within) - full, 0), max(full - blocks - experiment.span_of(within).rank, 0))


def _rank_beside(fixed: Units, treatments: Integers) -> int:
    """rank [T Z], for units whose effects are all fixed."""
    from scipy.sparse import coo_array, csgraph

    count, (level, *others) = int(treatments.max()) + 1, fixed.fitted
    if not others and fixed.covariates is None:
        # Each connected set of settings and blocks has one dependence among its columns.
        size = count + len(fixed.levels[level].sizes)
        links = coo_array((np.ones(fixed.k), (treatments, count + fixed.blocks[level])), (size, size))
        return size - int(csgraph.connected_components(links, directed=False)[0])
    # A setting that is run once takes up its run, whatever the blocks.
    if not len(repeated := np.flatnonzero(np.bincount(treatments)[treatments] > 1)):
        return count
    some = fixed.take(repeated)
    both = replace(some, levels=(*some.levels, Blocks([1], np.inf))).labelled(
        [*some.blocks, treatments[repeated]]
    )
    return fixed.k - len(repeated) + both.spent
