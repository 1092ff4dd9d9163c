"""The relaxation of a problem in blocks, as a problem without them.

A block's scatter about its mean is no more than its scatter about any other point. So the information is at
most the sum over the strata of (u − centre)(u − centre)ᵀ, for any centres that are constant in a block. They
are taken as linear in the combinations h of a row that cannot vary there. The best such centres are what
least squares would give, so their coefficients are nuisance terms, and a run is a bundle of a row (u, h) for
each stratum.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..._base.bundles import flat
from ..._base.cached import cached_property
from ..._base.call import Call
from ..._base.span import Span, column_lengths
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from ..._candidates.pool.pool import Pool
from ..._problem.objective import Objective
from ..._problem.presolve import with_spanning_set
from ..._problem.problem import Problem
from ..._problem.strata import Strata


def _with_constant(rows: Floats, constant: float) -> Floats:
    return np.column_stack([rows, np.full(len(rows), constant)])


@dataclass(frozen=True)
class Affine(Problem):
    """The same problem's rows with a 1 appended, for a proof that only scores them."""

    @property
    def width(self) -> int:
        return len(self.columns) + 1

    def reduced(self, rows: Floats) -> Floats:
        return _with_constant(rows[:, self.columns], 1)


@dataclass(frozen=True)
class Stratified(Problem):
    """In it every run has the mean `shares` of the strata.

    For each stratum, `maps` takes a row of the `unblocked` problem, with a 1 appended, to its row here before
    it is weighted. `columns` are among theirs. If the rows have no constant, the pool is `widened` by that 1.
    """

    unblocked: Problem
    shares: Floats
    maps: Floats
    widened: bool

    @classmethod
    def of(cls, plain: Problem, strata: Strata, call: Call) -> "Stratified":
        shares, width = strata.mean_shares, plain.width
        constants = [strata.constants(place, plain.columns) for place in range(len(shares))]
        widened = not (np.linalg.norm(plain.objective.average @ constants[0], axis=0) > 1e-9).any()
        ones = np.eye(width + 1)[:, width : width + widened]
        # A level with no share of the runs needs no centre.
        parts = [np.pad(np.hstack([own, constants[0]]), ((0, 1), (0, 0))) for own in constants[1:]]
        parts = [
            np.hstack([own, ones]) if share else own[:, :0]
            for own, share in zip(parts, shares[1:], strict=True)
        ]
        ends = np.cumsum([width, *(own.shape[1] for own in parts)])
        maps = np.zeros((len(shares), width + 1, ends[-1]))
        maps[:, :width, :width] = np.eye(width)
        for level, own in enumerate(parts):
            maps[level + 1, :, ends[level] : ends[level + 1]] = own
        same: dict[str, Any] = {own.name: getattr(plain, own.name) for own in fields(Problem)} | {
            "columns": np.arange(ends[-1])
        }
        whole = cls(**same, unblocked=plain, shares=shares, maps=maps, widened=widened)
        return with_spanning_set(whole._with_nuisance(), call)

    @property
    def pool(self) -> Pool:
        return self._wide_pool if self.widened else self.spec.pool

    @cached_property
    def _wide_pool(self) -> Pool:
        own = self.spec.pool
        return Pool(_with_constant(own.rows(np.arange(own.size)), self._unit), Call(own.threads))

    @property
    def _unit(self) -> float:
        """It stands for the 1 in the wide pool, whose columns may not differ too much in size."""
        return float(self.unblocked.pool.peaks.max()) or 1

    @property
    def peaks(self) -> Floats:
        return np.asarray(np.linalg.norm(self.pool.peaks @ np.abs(self._weighted), axis=0))

    def reduced(self, rows: Floats) -> Floats:
        rows = self._whole(rows)
        return np.ascontiguousarray((rows @ self._weighted).swapaxes(0, 1))

    def embed(self, factor: Floats) -> Floats:
        """The factor under which a row of the pool scores what its bundle does."""
        whole = np.hstack(list(self._weighted @ factor))
        return whole if whole.shape[1] <= len(whole) else triangular_factor(whole.T).T

    def scores(self, rows: Floats, factor: Floats) -> Floats:
        return super().scores(self._whole(rows), factor)

    def _whole(self, rows: Floats) -> Floats:
        return _with_constant(rows, self._unit) if rows.shape[1] < self.pool.width else rows

    def strata_of(self, factor: Floats) -> Floats:
        """For each stratum, the factor that scores a row of the unblocked problem with a 1 appended."""
        return np.asarray(self.maps[:, :, self.columns] @ factor)

    def on_pool(self, factors: Floats) -> Floats:
        """The same factors, for the rows of the pool."""
        whole = np.zeros((len(factors), self.pool.width, factors.shape[2]))
        whole[:, self.unblocked.columns] = factors[:, :-1]
        if self.widened:
            whole[:, -1] = factors[:, -1] / self._unit
        return whole

    @cached_property
    def _weighted(self) -> Floats:
        """From a row of the pool to each row of its bundle."""
        return self.on_pool(
            (self.maps[:, :, self.columns] * np.sqrt(self.shares)[:, None, None])[self.shares > 0]
        )

    def _with_nuisance(self) -> "Stratified":
        """With the objective in these coordinates, and without those that depend on others."""
        plain, extra = self.unblocked.objective, self.width - self.unblocked.width
        target = np.eye(plain.width) if plain.target is None else plain.target
        base = np.pad(plain.base, ((0, 0), (0, extra)))
        average = triangular_factor(flat(self.reduced(self.pool.factor))) / math.sqrt(self.pool.size)
        objective = Objective(plain.p, np.pad(target, ((0, extra), (0, 0))), base, average)
        known = np.vstack([base, average])
        # A combination that is 0 for every row leaves only rounding, which its own length would blow up.
        lengths = np.maximum(
            column_lengths(known),
            1e-3 * math.sqrt(self.shares.max()) * (np.arange(self.width) >= plain.width),
        )
        columns: Integers = Span.of(triangular_factor(known), lengths).columns
        return replace(self, objective=objective.on_columns(columns), columns=columns)
