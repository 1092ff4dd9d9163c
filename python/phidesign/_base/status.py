"""Why a call stopped."""

import math
from enum import StrEnum

OPTIMAL_GAP = 1e-6


class Status(StrEnum):
    """Why a call stopped where it did."""

    OPTIMAL = "optimal"
    """A design is within 1e-6 of the bound; a relaxation is within `tol` of it."""
    WITHIN_EPS = "within_eps"
    """The value is at most 1 + eps times the bound."""
    EFFORT_SPENT = "effort_spent"
    """The work allowed was done. The result may still be the best there is."""
    TIME_LIMIT = "time_limit"
    """The time was up. The result may still be the best there is."""
    EVALUATED = "evaluated"
    """The design was graded, and it is not proven optimal."""
    SINGULAR = "singular"
    """The design was graded, and it cannot estimate the model."""
    INFEASIBLE = "infeasible"
    """The design was graded, and it breaks a rule that the designs under the bound obey."""


def as_proven(efficiency: float) -> str:
    """A percentage, rounded down since it is a proof."""
    return f"{math.floor(efficiency * (1 + OPTIMAL_GAP) * 1e4) / 1e4:.2%}"
