"""Tabu search by swaps of runs for the candidates of a short list, which the relaxation ranks."""

import math
from collections.abc import Iterable
from functools import partial
from typing import cast

import numpy as np

from ..._base.cached import cached_property
from ..._base.types import Floats, Integers
from ..._bounds.lists import ListBounds
from ..._bounds.relaxation.working_set import WorkingSet
from ..._bounds.tuning import first_gap
from ..._problem.problem import Problem
from ..._rounding.shrinking import shrunken_start
from .. import tuning
from ..best import BestOfRows, Design
from ..core.epochs import CoreSearch
from ..starts.constructions import lexicographic_starts
from .improver import Context, Improver, Turn


class Swaps(Improver[Problem]):
    """A region's list is its support points. `widening` are the candidates that later passes have added."""

    def __init__(self, context: Context[Problem]) -> None:
        super().__init__(context)
        self.core = CoreSearch(context.call, context.seed)
        self._length = tuning.shortlist_length(context.problem)
        self._bounds = context.bounds if isinstance(context.bounds, ListBounds) else None
        self.usual_work = context.problem.usual_work * bool(self._bounds)
        self.widening: Integers = np.zeros(0, dtype=np.int64)

    @staticmethod
    def applies(problem: Problem) -> bool:
        return not problem.spec.strata

    @property
    def work(self) -> float:
        return self.core.work

    @cached_property
    def relaxation(self) -> WorkingSet:
        if self._bounds:
            return self._bounds.relaxation
        relaxation, call = WorkingSet(self._problem.guide, self._call, self._length), self._call
        relaxation.deadline = call.elapsed + tuning.GUIDE_SHARE * call.remaining
        relaxation.solve(first_gap(self._problem), tuning.GUIDE_WORK)
        return relaxation

    @property
    def promising(self) -> Integers:
        """The candidates of the short list besides the relaxation's support, best first."""
        entering = self._bounds.entering if self._bounds else self.relaxation.latest.ranking.entering
        return np.concatenate([entering[: self._length], self.widening])

    def prepare(self, work: float) -> Iterable[Design]:
        problem, smaller = self._problem, self._context.smaller
        if self._bounds and work and self._best.value < math.inf:
            self._widen()
        if not self._bounds or work:
            return []
        starts = [smaller] if smaller is not None and (problem.rules.ceiling[smaller] > 0).all() else []
        symmetric = self.relaxation.symmetric
        return starts + (lexicographic_starts(problem, self._context.rng) if symmetric else [])

    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        problem, context, space = self._problem, self._context, self._problem.spec.unlisted
        shares, leads = zip(*(improver.claim(turn.work) for improver in context.improvers), strict=True)
        share = 1 if turn.insisting else 1 - max(shares)
        if not share or (self._best.value < math.inf and turn.seconds < tuning.least_swap_seconds(problem)):
            return []
        relaxation, left = self.relaxation, min(turn.left, *leads)
        turn = turn._replace(pause=turn.pause * share, left=left, seconds=turn.seconds * share)
        if space:
            # The first turn is taken whole, since what follows starts from its end.
            starts = []
            turn = turn if turn.work else turn._replace(left=math.inf, seconds=self._call.remaining / 2)
        elif not turn.work:
            shrunken = shrunken_start(relaxation.approximate, context.seed, self._call)
            # An empty start is a fresh rounding. That goes first, as it is closer to k than the shrunken one.
            starts = starts if shrunken is None else [*starts, shrunken[:0], shrunken]
        # Each epoch rounds another of the optimal weightings, where there are many.
        approximate = relaxation.variant(context.rng) if self.core.tasks else relaxation.approximate
        meanwhile = partial(context.bounds.tighten_ahead, self._best.value, turn.work + turn.pause)
        found = self.core.swap(problem, approximate, self._prices, self.promising, starts, turn, meanwhile)
        return [space.points[runs] if space else runs for runs in found[: tuning.checked_elites(problem)]]

    @property
    def _prices(self) -> Floats:
        """In units of log Φ_p."""
        certificate = self.relaxation.certificate
        return certificate.ranking.prices * certificate.bound

    def _widen(self) -> None:
        """Adds the candidates that would help the best design most, if a pass can be afforded."""
        problem, call, length = self._problem, self._call, self._length
        allowed = min(tuning.WIDENING_WORK * self.work, tuning.WIDENING_TIME * call.remaining)
        if problem.pool.size <= length or problem.pool.pass_cost >= allowed:
            return
        factor = cast(BestOfRows, self._best).near.gradient_factor(min(problem.p, tuning.WIDENING_POWER))
        wanted = int(tuning.WIDENING_FOUND * length)
        found = problem.entering(factor, self._prices, wanted, call, self.core.tasks)
        self.widening = np.concatenate([found, self.widening])[: int(tuning.WIDENING_KEPT * length)]
