"""Pools whose candidates are more than one row: bundles, and rows under each of several scenarios."""

from typing import Any

import numpy as np

from ..._base import magnitudes
from ..._base.bundles import flat
from ..._base.cached import cached_property
from ..._base.call import Call
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from . import tuning
from .array_store import Entering
from .pool import Pool


def pool_of(rows: Any, call: Call, name: str, names: tuple[str, ...] | None) -> Pool:
    """The pool of a model's runs, in any of the layouts of `_base/bundles.py`."""
    if np.ndim(rows) == 2:
        return Pool(rows, call, name, names)
    readings = (Pool if rows.ndim == 3 else ScenarioRows)(flat(rows), call, name, names)
    return grouped(readings, np.repeat(np.arange(len(rows)), rows.shape[-2]))


def grouped(pool: Pool, groups: Integers) -> Pool:
    """The candidates of each group as one. Groups are numbered in the order in which they first appear."""
    if isinstance(pool, BundlePool):
        return BundlePool(pool.readings, groups[pool.owners])
    return BundlePool(pool, groups) if pool.bundled or groups[-1] < len(groups) - 1 else pool


class ScenarioRows(Pool):
    """A stack of finite tables, one for each scenario. It serves only as the `readings` of a `BundlePool`."""

    def __init__(self, tables: Floats, call: Call, name: str, names: tuple[str, ...] | None) -> None:
        self._tables, self._name, self.names, self.threads = tables, name, names, call.threads
        self.scenarios, self.size, self.width = tables.shape
        self.peaks = np.vstack([np.abs(tables[some].mT, order="C").max(axis=2) for some in self._batches()])
        magnitudes.require_columns(self.peaks, name, self.label)

    def under(self, scenario: int) -> Pool:
        return Pool(self._tables[scenario], Call(self.threads), self._name, self.names)

    def rows(self, indices: Integers) -> Floats:
        return self._tables[:, indices].swapaxes(0, 1)

    def scores(self, factor: Floats, call: Call) -> Floats:
        total = np.zeros(self.size)
        for some in self._batches():
            projected = self._tables[some] @ factor[some]
            total += np.einsum("sna,sna->n", projected, projected)
            call.report()
        return total

    @property
    def pass_cost(self) -> float:
        return tuning.scenario_pass_cost(self.scenarios * self.size, self.width)

    @cached_property
    def factor(self) -> Floats:
        return np.concatenate([triangular_factor(self._tables[some]) for some in self._batches()])

    def _batches(self) -> list[slice]:
        step = 1 + tuning.SCENARIO_ENTRIES // (self.size * self.width)
        return [slice(first, first + step) for first in range(0, self.scenarios, step)]


class BundlePool(Pool):
    """Each of the `readings` belongs to the candidate that `owners` gives, which scores their sum."""

    def __init__(self, readings: Pool, owners: Integers) -> None:
        self._readings, self.owners = readings, owners
        self._order, self._sizes = np.argsort(owners, kind="stable"), np.bincount(owners)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self.size, self.depth, self.passes = len(self._sizes), int(self._sizes.max()), 1
        self.width, self.scenarios, self.peaks = readings.width, readings.scenarios, readings.peaks
        self.names, self.threads = readings.names, readings.threads

    @property
    def readings(self) -> Pool:
        return self._readings

    def under(self, scenario: int) -> Pool:
        return grouped(self._readings.under(scenario), self.owners) if self.scenarios > 1 else self

    def rows(self, indices: Integers) -> Floats:
        """A small bundle is padded with zeros, and one with more rows than columns becomes its factor."""
        each = (self.scenarios,) * (self.scenarios > 1)
        rows, sizes = np.zeros((len(indices), *each, self.height, self.width)), self._sizes[indices]
        for size in np.unique(sizes).tolist():
            chosen = np.flatnonzero(sizes == size)
            places = self._order[self._starts[indices[chosen], None] + np.arange(size)]
            bundles = self._readings.rows(places.ravel()).reshape(len(chosen), size, *each, self.width)
            bundles = np.moveaxis(bundles, 1, -2)
            rows[chosen, ..., :size, :] = bundles if size <= self.width else np.linalg.qr(bundles, mode="r")
        return rows

    def scores(self, factor: Floats, call: Call) -> Floats:
        self.passes += 1
        return np.bincount(self.owners, self._readings.scores(factor, call)).astype(np.float64, copy=False)

    def best(
        self, factor: Floats, count: int, call: Call, seed: int = 0, least: int | None = None
    ) -> Entering:
        scores, count = self.scores(factor, call), min(count, self.size)
        keys = -scores * (1 + tuning.SCORE_TIE * np.random.default_rng(seed).random(self.size))
        top = np.argpartition(keys, count - 1)[:count]
        top = top[np.argsort(keys[top], kind="stable")]
        return Entering(top, scores[top])

    def promising(self, factor: Floats, count: int, certain: int, call: Call) -> Entering:
        return self.best(factor, count, call)

    @property
    def pass_cost(self) -> float:
        return self._readings.pass_cost + tuning.BUNDLE_COST * self.size

    @property
    def factor(self) -> Floats:
        return self._readings.factor
