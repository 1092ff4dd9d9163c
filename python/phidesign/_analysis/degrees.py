"""How the degrees of freedom that a fit leaves are shared between pure error and lack of fit."""

from typing import NamedTuple

import numpy as np

from .._problem.units import Units
from .experiment import Experiment


class Degrees(NamedTuple):
    """`pure_error` comes from runs at the same settings, and `lack_of_fit` from the different settings that
    the model does not need. In blocks, both are those within the smallest."""

    pure_error: int
    lack_of_fit: int

    @classmethod
    def of(cls, experiment: Experiment) -> "Degrees":
        """With N runs, a column for each setting in T, for each block in Z and for each term in X, they are
        N − rank [T Z] and rank [T Z] − rank [X Z] (Gilmour and Trinca, 2012)."""
        from scipy.sparse import coo_array, csgraph

        settings = np.nan_to_num(experiment.settings, nan=np.inf)
        treatments = np.unique(settings, axis=0, return_inverse=True)[1].ravel()
        count, within = int(treatments.max()) + 1, experiment.within_blocks()
        # A nonlinear model may have several responses at each setting, and T has a column for each.
        full, blocks = count * max(len(within) // len(settings), 1), 0
        for level in [level for level in experiment.blocks if level.ratio][-1:]:
            blocks, owners = len(level.sizes), count + Units((level,)).blocks[0]
            # Each connected set of settings and blocks has one dependence among its columns.
            links = coo_array((np.ones(len(settings)), (treatments, owners)), (count + blocks,) * 2)
            full += blocks - int(csgraph.connected_components(links, directed=False)[0])
        return cls(max(len(within) - full, 0), max(full - blocks - experiment.span_of(within).rank, 0))
