"""The public `grid`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .._base.errors import InputError, InputTypeError
from .._factors.grids import combinations_of, read_levels
from .._factors.space import Mixture, Range
from .._factors.tables.table import DECLARED

if TYPE_CHECKING:
    import pandas as pd


def grid(**levels: Iterable[Any]) -> "pd.DataFrame":
    """Every combination of the factors' levels, as a table of candidates. The last factor changes fastest.

        grid(temp=[150, 175, 200], time=range(10, 41, 10), catalyst=["A", "B", "C"])

    Filter the result to leave out combinations that cannot be run. For many factors or continuous ones, use
    `Space`. Each column stays a factor even if it is a `Budget`'s costs too.
    """
    import pandas as pd

    if not levels:
        raise InputError("grid needs at least one factor, as in grid(temp=[150, 200], catalyst=['A', 'B']).")
    for name in (name for name, given in levels.items() if isinstance(given, Range | Mixture)):
        raise InputTypeError(f"grid takes lists of levels. For {name}, pass the factors to phidesign.Space.")
    listed = {name: read_levels(name, given) for name, given in levels.items()}
    cure = "Pass the same factors to phidesign.Space, which is never listed"
    places = combinations_of([len(values) for values in listed.values()], cure)
    columns = zip(listed.items(), places, strict=True)
    table = pd.DataFrame({name: pd.Series(values).array.take(at) for (name, values), at in columns})
    table.attrs[DECLARED] = list(listed)
    return table
