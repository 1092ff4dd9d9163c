"""The constraints that users state. They are checked when a call reads them, beside its candidates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Budget:
    """The runs may cost `limit` at most, in all.

    Attributes:
        costs: The cost of one run of each candidate, 0 or more; or the name of the column that holds them.
        limit: Runs in `include` count toward it, and those in `existing` do not.
    """

    costs: ArrayLike | str
    limit: float


@dataclass(frozen=True, eq=False)
class Quota:
    """Each group of candidates gets at least, or at most, so many runs.

    Attributes:
        groups: A label for each candidate; or the name of the column that holds them.
        at_least, at_most: One whole number for every group, or a mapping from labels to whole numbers that
            leaves the other groups free. Runs in `include` count, and those in `existing` do not.
    """

    groups: ArrayLike | str
    at_least: int | Mapping[Any, int] | None = None
    at_most: int | Mapping[Any, int] | None = None
