"""The pool, wherever its rows are."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..._base import checks, magnitudes
from ..._base.cached import cached_property
from ..._base.call import Call
from ..._base.kinds import is_dask_array
from ..._base.machine import require_memory
from ..._base.types import Floats, Integers
from . import tuning
from .array_store import ArrayStore, Entering
from .dask_store import DaskStore
from .entering_cache import EnteringCache


def sample(size: int, count: int) -> Integers:
    """Up to `count` sorted indices. They are the same in every call, and a larger sample holds a smaller."""
    if size <= count:
        return np.arange(size)
    return np.unique(np.random.default_rng(0).integers(size, size=min(count, tuning.LARGEST_SAMPLE)))


class Pool:
    """The model's rows: n candidates of d finite numbers each.

    `passes` counts the times that all were read. In a `BundlePool` a candidate has up to `depth` rows under
    each of so many `scenarios`.
    """

    depth = scenarios = 1

    def __init__(
        self, candidates: Any, call: Call, name: str = "candidates", names: tuple[str, ...] | None = None
    ) -> None:
        self.store: ArrayStore | DaskStore
        if is_dask_array(candidates):
            self.store = DaskStore(candidates, name, lambda size: sample(size, tuning.LARGEST_SAMPLE))
            checks.require_entries(self.store.shape, name)
        else:
            self.store = ArrayStore(checks.table(candidates, name))
        self.size, self.width = self.store.shape
        self.names, self.passes, self.threads = names, 1, call.threads
        self._cache: EnteringCache | None = None
        self._caches = 0
        cure = "Use fewer columns; or, if candidates are the columns, pass the transpose"
        require_memory(320 * self.width**2, f"A model of {self.width:,} terms", cure)
        self.peaks, self._gram = self.store.survey(call)
        if not np.isfinite(self._gram).all():
            checks.refuse_not_finite(self.store.first_not_finite(), name, names)
        magnitudes.require_columns(self.peaks, name, self.label)

    @property
    def bundled(self) -> bool:
        """Whether a run is more than one row of numbers."""
        return self.depth * self.scenarios > 1

    @property
    def height(self) -> int:
        """The rows that `rows` gives a run in each scenario. More than the columns would add nothing."""
        return min(self.depth, self.width)

    @property
    def readings(self) -> "Pool":
        """Every row by itself."""
        return self

    def under(self, scenario: int) -> "Pool":
        return self

    def label(self, column: int) -> str:
        return repr(self.names[column]) if self.names else str(column)

    def rows(self, indices: Integers) -> Floats:
        return np.ascontiguousarray(self.store.rows(indices), dtype=np.float64)

    def best(
        self, factor: Floats, count: int, call: Call, seed: int = 0, least: int | None = None
    ) -> Entering:
        """The `count` candidates u with the largest |factorᵀu|², or any number from `least` up to that.

        `seed` breaks ties.
        """
        self.passes += 1
        return self.store.best(factor, min(count, self.size), call, seed, least)

    def promising(self, factor: Floats, count: int, certain: int, call: Call) -> Entering:
        """The `certain` best candidates, and then others that score well, up to `count`."""
        if self._cache is not None and (found := self._cache.best(factor, count, certain, call)):
            return found
        kept = int(min(tuning.CACHE_ENTRIES / self.width, tuning.CACHE_SHARE * self.size))
        worthwhile = kept >= tuning.CACHE_SPARE * count and self._caches < tuning.MOST_CACHES
        if not worthwhile or factor.shape[1] != self.width:
            return self.best(factor, count, call)
        indices, scores = entering = self.best(factor, kept, call, least=count)
        rows = checks.table(self.store.rows(indices), "rows")
        self._cache = EnteringCache(factor, entering, rows, self.peaks)
        self._caches += 1
        return Entering(indices[:count], scores[:count])

    def scores(self, factor: Floats, call: Call) -> Floats:
        """|factorᵀu|² for every candidate u."""
        self.passes += 1
        return self.store.scores(factor, call)

    def unchanged(self, call: Call) -> bool:
        """Whether the caller's array still holds what it did. A Dask array is checked on every pass."""
        if isinstance(self.store, DaskStore):
            return True
        return np.array_equal(self.store.survey(call)[1], self._gram, equal_nan=True)

    @property
    def pass_cost(self) -> float:
        """Nominal seconds for one pass."""
        return tuning.pass_cost(self.size, self.width)

    @cached_property
    def factor(self) -> Floats:
        """The triangular R with RᵀR = UᵀU."""
        # UᵀU squares the condition number, so it serves only where the columns are far from dependent.
        used = np.flatnonzero(self.peaks)
        gram = self._gram if len(used) == self.width else self._gram[np.ix_(used, used)]
        lengths = np.sqrt(gram.diagonal())
        if np.isfinite(self._gram).all() and 0 < len(used) <= self.size and lengths.all():
            correlations = gram / lengths / lengths[:, None]
            # Its least eigenvalue is above 1e-6 if it can be factorised with that taken off the diagonal.
            if not lapack.dpotrf(correlations - 1e-6 * np.eye(len(used)))[1]:
                root: Floats = lapack.dpotrf(correlations)[0] * lengths
                if len(used) == self.width:
                    return root
                factor = np.zeros_like(self._gram)
                factor[np.ix_(used, used)] = root
                return factor
        self.passes += 1
        return self.store.factor(Call(self.threads))
