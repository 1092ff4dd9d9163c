"""One search by steps, in the form that the core reads."""

from typing import NamedTuple

from ..._base.types import Floats, Integers
from ..._limits.listed import ListedBudget, ListedQuota


class Stepping(NamedTuple):
    """As `Stepping` in the core describes it. It also ends after so many `seconds`."""

    start: Integers
    caps: Floats
    k: int
    budgets: list[ListedBudget]
    quotas: list[ListedQuota]
    prices: Floats
    heat: float
    work: float
    rest: int
    seed: int
    seconds: float
