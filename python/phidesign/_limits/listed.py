"""The limits on a short list of candidates, in the form that the core reads."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from .linear_limit import LinearLimit


class ListedBudget(NamedTuple):
    """A budget, for the candidates of a short list."""

    costs: Floats
    limit: float


class ListedQuota(NamedTuple):
    """A quota, for the candidates of a short list and the groups that they are in."""

    groups: Integers
    least: Integers
    most: Integers

    @classmethod
    def of(cls, limit: LinearLimit, members: Integers, most_runs: float) -> "ListedQuota":
        """The list holds feasible weights, so a group that is not in it needs no runs."""
        present, groups = np.unique(limit.groups[members], return_inverse=True)
        most = np.minimum(limit.upper[present], most_runs + 1)
        return cls(groups, limit.lower[present].astype(np.int64), most.astype(np.int64))
