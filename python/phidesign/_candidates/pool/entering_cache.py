"""Spares a pass over the pool when the rows that it would skip provably cannot matter."""

import numpy as np
from numpy.typing import NDArray

from ..._base.call import Call
from ..._base.spectrum import least_squares
from ..._base.types import EPSILON, Floats
from .array_store import ArrayStore, Entering


class EnteringCache:
    """The entering candidates of one pass, under a square factor F. Every other row has |Fᵀu|² ≤ `cutoff`.

    Another factor is L = F M + E for some small E, so those rows have |Lᵀu| ≤ ‖M‖ √cutoff + |Eᵀu|.
    """

    def __init__(self, factor: Floats, entering: Entering, rows: NDArray[np.floating], peaks: Floats) -> None:
        self._factor, self._indices, self._peaks = factor, entering.indices, peaks
        self._cutoff = float(entering.scores[-1])
        self._store = ArrayStore(rows)

    def best(self, factor: Floats, count: int, certain: int, call: Call) -> Entering | None:
        """The best `count` of these rows, if the first `certain` of them are the best of the whole pool."""
        if 2 * count > len(self._indices):
            return None
        scales = np.abs(self._factor).max(axis=1, keepdims=True) + 1e-300
        mixing = least_squares(self._factor / scales, factor / scales)
        stretch = float(np.linalg.norm(mixing, 2))
        # E, and the rounding in it and in the cutoff.
        noise = 4 * len(mixing) * EPSILON * np.abs(self._factor)
        error = self._peaks @ (np.abs(factor - self._factor @ mixing) + noise @ np.abs(mixing))
        old_reach = np.sqrt(self._cutoff) + np.linalg.norm(self._peaks @ noise)
        reach = stretch * old_reach + np.linalg.norm(error)
        places, scores = self._store.best(factor, count, call, 0)
        proven = reach**2 * (1 + 1e-9) < scores[certain - 1]
        return Entering(self._indices[places], scores) if proven else None
