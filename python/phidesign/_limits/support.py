"""The candidates that a relaxation gives weight, with the rules for whole runs of them."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from .rules import Rules


class Support(NamedTuple):
    """The candidates that have weight beside the `included` runs, and the so many `runs` to draw from them.

    Each of the `limits` is those candidates' groups and amounts, and the groups' least and most totals.
    """

    indices: Integers
    weights: Floats
    caps: Floats
    included: Integers
    runs: int
    limits: tuple[tuple[Integers, Floats, Floats, Floats], ...]

    @classmethod
    def of(cls, rules: Rules, indices: Integers, weights: Floats, included: Integers) -> "Support":
        limits = tuple(
            (one.groups[indices], one.amounts[indices], one.lower, one.upper) for one in rules.limits
        )
        return cls(indices, weights, np.array(rules.caps[indices]), included, rules.k or 0, limits)

    def allows(self, counts: Integers) -> bool:
        for groups, amounts, lower, upper in self.limits:
            totals = np.bincount(groups, amounts * counts, len(lower))
            if ((totals < lower) | (totals > upper)).any():
                return False
        return True
