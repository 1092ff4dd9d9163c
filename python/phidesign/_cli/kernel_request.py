"""A request whose candidates are sites with a covariance."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.types import Floats
from .._candidates.structured.kernel import Kernel
from .._factors.tables.row_names import names_rows
from .._files.reading import Reader
from .._files.sheet import Sheet
from .flags import Flags
from .matrices import as_number, read_matrix
from .request import Request

# Correlations, by the distance in units of the range.
SHAPES: dict[str, Callable[[Floats], Any]] = {
    "exponential": lambda distance: np.exp(-distance),
    "gaussian": lambda distance: np.exp(-(distance**2) / 2),
}


class KernelRequest(Request):
    """The coordinates are the numeric columns that have no other use."""

    def __init__(self, reader: Reader, sheet: Sheet, flags: Flags) -> None:
        super().__init__(reader, sheet, flags, matching=True)
        shape, named, length = (flags.kernel or "").partition("=")
        keep, self.keywords["keep"] = self.keywords["keep"], ()
        if shape.strip().lower() in SHAPES:
            if not named or (scale := as_number(length)) is None:
                raise InputError(f"--kernel {flags.kernel} needs a range, as in --kernel {shape}=25.")
            covariance = _by_distance(
                SHAPES[shape.strip().lower()], checks.positive(scale, "The range in --kernel")
            )
            reader.notes.append(f"Distances are in {checks.some_of(list(self._kinds))}.")
        elif named and not Path(flags.kernel or "").exists():
            raise InputError(
                f"--kernel has no shape {shape!r}. Use {' or '.join(SHAPES)}, or give a file with the matrix."
            )
        else:
            covariance = read_matrix(reader, flags.kernel or "", square=True)
        self.candidates = Kernel(covariance, flags.noise or 0, self.frame(sheet), keep=keep)

    def _modelled_kinds(self) -> dict[str, bool]:
        sheet, aside = self.sheet, self._keep | self._aside | self._categorical
        idle = (name for name in sheet.columns if not name or name in sheet.index or sheet.blank(name))
        aside |= {*idle, *filter(names_rows, sheet.columns)}
        return {name: True for name in sheet.columns if name not in aside and sheet.is_numeric(name)}


def _by_distance(shape: Callable[[Floats], Any], scale: float) -> Callable[..., Any]:
    from scipy.spatial.distance import cdist

    return lambda some, others: shape(cdist(some, others) / scale)
