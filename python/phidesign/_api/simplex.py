"""The public `simplex`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from .._base import checks
from .._factors.simplex import lattice, read_bounds
from .._factors.tables.table import DECLARED

if TYPE_CHECKING:
    import pandas as pd


def simplex(names: Iterable[str] | Mapping[str, tuple[float, float] | None], steps: int) -> "pd.DataFrame":
    """Every mixture of the named components whose shares are multiples of 1 / steps, as a table of
    candidates.

        simplex(["water", "oil", "wax"], 10)
        simplex({"water": (0.5, 0.9), "oil": (0.1, 0.4), "wax": None}, 20)

    A mapping gives each share's (low, high), and only the mixtures within those are made.
    """
    import pandas as pd

    bounds, steps = read_bounds(names), checks.count(steps, "steps")
    table = pd.DataFrame(lattice(bounds, steps), columns=pd.Index(list(bounds)))
    table.attrs[DECLARED] = list(map(str, bounds))
    return table
