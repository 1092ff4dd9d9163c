"""What the results share."""

from enum import StrEnum
from typing import Any

import numpy as np

from .._base.types import Floats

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


def replication_rule(replicates: bool | int | Floats) -> str:
    if isinstance(replicates, bool):
        return "replicates allowed" if replicates else "no replicates"
    return f"at most {replicates} of each" if isinstance(replicates, int) else "each within its cap"


class ReadOnly:
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and name != "runs":
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
