"""The constraints that users state. They are checked when a call reads them, beside its candidates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Budget:
    """The runs may cost `limit` at most, in all.

    Attributes:
        costs: The cost of one run of each candidate, 0 or more; the name of the column that holds them;
            or a function that works them out from the table of candidates. In a `Space`, also a sum of
            multiples of the factors, as in "1 + 2 * temp".
        limit: Runs in `include` count toward it, and those in `existing` do not.
        per: With bundles and a cost on each row, "row" adds up a bundle's rows, and "bundle" counts their
            cost once. By default costs add up if they differ within a bundle, and otherwise count once;
            one cost on every row could mean either, and is refused.
    """

    costs: ArrayLike | str | Callable[[Any], ArrayLike]
    limit: float
    per: Literal["row", "bundle"] | None = None


@dataclass(frozen=True, eq=False)
class Quota:
    """Each group of candidates gets at least, or at most, so many runs.

    Attributes:
        groups: A label for each candidate; the name of the column that holds them; or a function that
            works them out from the table of candidates.
        at_least, at_most: One whole number for every group, or a mapping from labels to whole numbers that
            leaves the other groups free. Runs in `include` count, and those in `existing` do not.
    """

    groups: ArrayLike | str | Callable[[Any], ArrayLike]
    at_least: int | Mapping[Any, int] | None = None
    at_most: int | Mapping[Any, int] | None = None
