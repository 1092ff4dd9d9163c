"""The main search, with the omitted terms as a nuisance that has a strong prior.

A prior variance τ² raises the covariance of the model's estimates by τ² A Aᵀ, to first order. So among
designs of one value the search then prefers the one with the smallest alias matrix A.
"""

import math
from dataclasses import replace

import numpy as np

from ..._base.bundles import flat
from ..._base.cached import cached_property
from ..._base.call import Call
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._candidates.candidates import Candidates
from ..._candidates.pool.bundle_pool import pool_of
from ..._limits.conflicts import NO_RUNS
from ..._problem.objective import Objective
from ..._problem.problem import Problem
from ..._problem.specification import compressed
from ..core.epochs import CoreSearch, Turn
from ..improvers.annealing import in_list
from .alias_sizes import AliasSizes, Readings
from .declared import Declared
from .rivals import Rivals


class Widened(Candidates):
    """Rows that have the omitted columns after the model's."""

    def __init__(self, rows: Floats, declared: Declared, settings: Floats, call: Call) -> None:
        self.pool = pool_of(rows if rows.shape[1] > 1 else rows[:, 0], call, "the model matrix", None)
        self.factors, self._settings = declared.factors, settings[:, 0]

    @property
    def coded(self) -> bool:
        return True

    def take(self, indices: Integers) -> Floats:
        return self._settings[indices]


class _AsSearched(Problem):
    """Its objective is made for the search, in blocks or not."""

    @cached_property
    def in_blocks(self) -> Problem:
        return self


class NuisanceSearch:
    """Proposes designs among the rivals, with these `orders` omitted and each weighed by a number.

    `narrow` is the problem on the rivals, apart from its rows.
    """

    def __init__(
        self,
        narrow: Problem,
        declared: Declared,
        rivals: Rivals,
        sizes: AliasSizes,
        orders: list[tuple[Integers, float]],
        call: Call,
        rng: np.random.Generator,
    ) -> None:
        spec, self._call, self._rng = narrow.spec, call, rng
        columns, stated = spec.span.columns, spec.reduced(spec.objective)
        means = [flat(sizes.listed.omitted(order)[rivals.design]).mean(axis=0) for order, _ in orders]

        def widened(readings: Readings) -> Floats:
            parts = [readings.rows[..., columns]]
            for (order, weight), mean in zip(orders, means, strict=True):
                # Only a factor's own imbalance should count against the intercept.
                centre = mean * (order.shape[1] > 1) * (readings.weights > 0)
                parts.append(math.sqrt(weight) * (readings.omitted(order) - centre))
            return np.concatenate(parts, axis=-1)

        candidates = Widened(widened(sizes.listed), declared, rivals.settings, call)
        width, earlier = candidates.pool.width, widened(sizes.earlier)
        modelled, self._omitted = np.vsplit(np.eye(width), [len(columns)])
        earlier = spec.earlier_units.independent(earlier) if spec.earlier_units else earlier
        known = [spec.prior[:, columns] @ modelled, earlier, widened(sizes.included)]
        if spec.constant is not None:
            # Fixed blocks leave the overall level unknown, and any prior on it changes no contrast.
            level = spec.constant.reshape(-1)[columns] @ modelled
            known.append(level[None] * math.sqrt(len(rivals.design)) / (level @ level))
        self._known = np.vstack(known)
        target = modelled.T @ (np.eye(len(columns)) if stated.target is None else stated.target)
        # With a target, the rivals alone may lack directions that the whole pool has.
        spread = np.vstack([candidates.pool.factor / math.sqrt(len(rivals.rows)), stated.average @ modelled])
        objective = Objective(stated.p, target, self._known, triangular_factor(spread) / math.sqrt(2))
        strata = spec.strata and replace(spec.strata, pool=candidates.pool)
        spec = replace(spec, candidates=candidates, bundles=None, strata=strata)
        self._problem = _AsSearched(
            spec, narrow.k, narrow.rules, objective, np.arange(width), NO_RUNS, NO_RUNS, None
        )
        self._swaps = CoreSearch(call, 0)
        self._swaps.start_kind = "uniform"

    def propose(self, starts: list[Integers], variance: float, work: float) -> tuple[list[Integers], float]:
        """The best designs after about so much more work, and the work that it took. The first start is a
        whole design."""
        base = compressed(np.vstack([self._known, self._omitted / math.sqrt(variance)]))
        problem = replace(self._problem, objective=replace(self._problem.objective, base=base))
        seed = int(self._rng.integers(1 << 62))
        every, turn = np.arange(problem.pool.size), Turn(0, work, work, self._call.remaining)
        if problem.spec.strata:
            near = problem.objective.spectrum(problem.table(problem.rows(starts[0])), len(starts[0]))
            core = CoreSearch(self._call, seed)
            found = core.move(problem, in_list(problem, starts, every), near, starts, turn, work, starts[:1])
            return found[:4], core.work
        evenly = ApproximateDesign.of(problem, every, np.full(len(every), len(starts[0]) / len(every)))
        prices, before, self._swaps.seed = np.zeros(problem.rules.offsets[-1]), self._swaps.work, seed
        found = self._swaps.swap(problem, evenly, prices, NO_RUNS, starts, turn, least_tasks=1)
        return found, self._swaps.work - before
