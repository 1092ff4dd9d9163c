"""The C++ swap search, from one epoch to the next."""

from collections.abc import Callable

import numpy as np

from ..._base.call import Call
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.working_set import WorkingSet
from ..._problem.problem import Problem
from .. import tuning
from .epoch import START_KINDS, Elite, Epoch, run_epoch


class SwapSearch:
    """Proposes designs by swapping runs for the candidates of a short list, which the relaxation ranks.

    `work` is the nominal seconds so far, and `widening` the candidates that passes over the pool have added.
    Any `favoured` candidates take the place of the relaxation's entering candidates.
    """

    def __init__(
        self,
        problem: Problem,
        relaxation: WorkingSet,
        call: Call,
        seed: int,
        rng: np.random.Generator,
        start_kind: str,
    ) -> None:
        self._problem, self._relaxation, self._call = problem, relaxation, call
        self._seed, self._rng, self._start_kind = seed, rng, START_KINDS.index(start_kind)
        self._length = tuning.shortlist_length(problem)
        self._elites: list[Elite] = []
        self._tasks = 0
        self.work = 0.0
        self.widening: Integers = np.zeros(0, dtype=np.int64)
        self.favoured: Integers | None = None

    @property
    def promising(self) -> Integers:
        """The candidates of the short list besides the relaxation's support, best first."""
        entering = self._relaxation.latest.ranking.entering if self.favoured is None else self.favoured
        return np.concatenate([entering[: self._length], self.widening])

    def propose(
        self,
        starts: list[Integers],
        goal: float,
        pause: float,
        left: float,
        seconds: float,
        meanwhile: Callable[[], object] = lambda: None,
    ) -> list[Integers]:
        """The best designs after one more epoch. It ends after about `pause` of work, after `left` at most,
        or at a value of `goal`."""
        call, relaxation = self._call, self._relaxation
        epoch = Epoch(
            self._start_kind, self._seed, self._tasks, tuning.LEAST_TASKS, pause, left, call.threads
        )
        # Each epoch rounds another of the optimal weightings, where there are many.
        approximate = relaxation.variant(self._rng) if self._tasks else relaxation.approximate
        self._elites, tasks, work = run_epoch(
            self._problem,
            approximate,
            self._prices(),
            self.promising,
            self._elites,
            starts,
            goal,
            epoch,
            seconds,
            call,
            meanwhile,
        )
        self._tasks += tasks
        self.work += work
        return [elite.runs for elite in self._elites[: 1 if self._problem.plain else tuning.CHECKED_ELITES]]

    def widen(self, runs: Integers) -> None:
        """Adds the candidates of the whole pool that would help this design most, if a pass can be
        afforded."""
        problem, call, length = self._problem, self._call, self._length
        allowed = min(tuning.WIDENING_WORK * self.work, tuning.WIDENING_TIME * call.remaining)
        if problem.pool.size <= length or problem.pool.pass_cost >= allowed:
            return
        spectrum = problem.objective.spectrum(problem.rows(runs), len(runs))
        factor = spectrum.gradient_factor(min(problem.p, tuning.WIDENING_POWER))
        found = problem.entering(
            factor, self._prices(), int(tuning.WIDENING_FOUND * length), call, self._tasks
        )
        self.widening = np.concatenate([found, self.widening])[: int(tuning.WIDENING_KEPT * length)]

    def _prices(self) -> Floats:
        """In units of log Φ_p."""
        certificate = self._relaxation.certificate
        return certificate.ranking.prices * certificate.bound
