"""The main search, with the omitted terms as a nuisance that has a strong prior.

A prior variance τ² raises the covariance of the model's estimates by τ² A Aᵀ, to first order. So among
designs of one value the search then prefers the one with the smallest alias matrix A.
"""

import math
from dataclasses import replace

import numpy as np

from ..._base.bundles import flat
from ..._base.call import Call
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._candidates.candidates import Candidates
from ..._candidates.pool.bundle_pool import pool_of
from ..._limits.conflicts import NO_RUNS
from ..._problem.objective import Objective
from ..._problem.problem import Problem
from ..._problem.runs import Runs
from ..._problem.specification import compressed
from ..._problem.strata import Strata
from ..improvers.block_ground import InList
from ..improvers.coordinates import CoordinateSearch
from ..improvers.epoch import START_KINDS, Elite, Epoch, run_epoch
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
            # Only a factor's own imbalance should count against the intercept.
            omitted = [
                math.sqrt(weight)
                * (readings.omitted(order) - mean * (order.shape[1] > 1) * (readings.weights > 0))
                for (order, weight), mean in zip(orders, means, strict=True)
            ]
            return np.concatenate([readings.rows[..., columns], *omitted], axis=-1)

        candidates = Widened(widened(sizes.listed), declared, rivals.settings, call)
        width, earlier = candidates.pool.width, widened(sizes.earlier)
        identity = np.eye(width)
        known = [
            spec.prior[:, columns] @ identity[: len(columns)],
            spec.earlier_units.independent(earlier) if spec.earlier_units else earlier,
            widened(sizes.included),
        ]
        if spec.constant is not None:
            # Fixed blocks leave the overall level unknown, and any prior on it changes no contrast.
            level = spec.constant.reshape(-1)[columns] @ identity[: len(columns)]
            known.append(level[None] * math.sqrt(len(rivals.design)) / (level @ level))
        self._known, self._omitted = np.vstack(known), identity[len(columns) :]
        target = identity[:, : len(columns)] @ (
            np.eye(len(columns)) if stated.target is None else stated.target
        )
        # With a target, the rivals alone may lack directions that the whole pool has.
        spread = [
            candidates.pool.factor / math.sqrt(len(rivals.rows)),
            stated.average @ identity[: len(columns)],
        ]
        objective = Objective(
            stated.p, target, self._known, triangular_factor(np.vstack(spread)) / math.sqrt(2)
        )
        spec = replace(spec, candidates=candidates, bundles=None)
        self._problem = Problem(
            spec, narrow.k, narrow.rules, objective, np.arange(width), NO_RUNS, NO_RUNS, None
        )
        self._elites: list[Elite] = []
        self._tasks = 0

    def propose(self, starts: list[Integers], variance: float, work: float) -> tuple[list[Integers], float]:
        """The best designs after about so much more work, and the work that it took. The first start is a
        whole design."""
        base = compressed(np.vstack([self._known, self._omitted / math.sqrt(variance)]))
        problem = replace(self._problem, objective=replace(self._problem.objective, base=base))
        seed = int(self._rng.integers(1 << 62))
        if strata := problem.spec.strata:
            return self._in_blocks(problem, strata, starts, seed, work)
        every, rules = np.arange(problem.pool.size), problem.rules
        evenly = ApproximateDesign.of(problem, every, np.full(len(every), len(starts[0]) / len(every)))
        epoch = Epoch(START_KINDS.index("uniform"), seed, self._tasks, 1, work, work, self._call.threads)
        prices, call = np.zeros(rules.offsets[-1]), self._call
        self._elites, tasks, spent = run_epoch(
            problem,
            evenly,
            prices,
            NO_RUNS,
            self._elites,
            starts,
            0,
            epoch,
            call.remaining,
            call,
            lambda: None,
        )
        self._tasks += tasks
        return [elite.runs for elite in self._elites], spent

    def _in_blocks(
        self, problem: Problem, strata: Strata, starts: list[Integers], seed: int, work: float
    ) -> tuple[list[Integers], float]:
        ground = InList(
            problem, strata, Runs.at(problem.spec, starts[0]), np.arange(problem.pool.size), self._rng
        )
        search = CoordinateSearch(problem, ground.terrain, self._call, seed)
        search.usual_work = work
        near = problem.objective.spectrum(strata.units.independent(problem.rows(starts[0])), strata.units.k)
        found = search.propose(
            [ground.points(start) for start in starts], near, 0, work, work, self._call.remaining
        )
        return [runs.indices for points in found for runs in ground.readings(points)], search.work
