"""The relaxation by projected gradient steps on the whole pool, each of which also proves a bound."""

import math

import numpy as np

from ..._base.call import Call
from ..._base.types import Floats
from ..._limits.ranking import rank_candidates
from ..._problem.structured.problem import StructuredProblem
from ..relaxation.column_generation import ColumnGeneration
from . import tuning
from .tangents import Tangent, Tangents


class Descent(ColumnGeneration):
    """Each of its `stages` has some steps, and the last has all the rest. A round is one step.

    It holds the `weights`, their `value` or an estimate of it, and the `best` tangent so far with its
    `bound`. `charges` are what a run of each candidate pays for the limits, in units of log Φ_p.
    """

    most_stalls, most_rounds = tuning.MOST_STALLS, tuning.MOST_STEPS

    def __init__(
        self, problem: StructuredProblem, stages: list[Tangents], call: Call, start: Floats | None = None
    ) -> None:
        super().__init__(call)
        self._problem, self._stages, rules = problem, stages, problem.rules
        self._usable = np.flatnonzero(rules.ceiling > 0)
        self._domain = rules.domain(self._usable)
        self._point: Floats
        self._point, free = self._domain.interior() if len(self._usable) else (np.zeros(0), np.zeros(0, bool))
        self._rigid = not free.any()
        if start is not None and not self._rigid:
            self._point += tuning.RESUMING * (self._domain.extend(start[self._usable]) - self._point)
        self._tangent: Tangent | None = None
        self.best: Tangent | None = None
        self.bound, self.value, self.charges, self._length = 0.0, math.inf, np.zeros(0), tuning.FIRST_LENGTH
        self._recent: list[float] = []
        self._overhead = tuning.step_overhead(rules)

    @property
    def weights(self) -> Floats:
        return self._spread(self._point)

    def sparse_weights(self) -> Floats:
        """Those that have all but vanished are 0, and the others take their place within the limits."""
        idle = self._point < tuning.VANISHED * self._point.max(initial=0)
        idle[len(self._usable) :] = False
        if self._rigid or not idle.any():
            return self.weights
        kept = self._domain.fixing(np.where(idle, 0, self._point), ~idle).project(
            self._point[~idle], self._point[~idle] + 1e-9
        )
        point = np.zeros(len(idle))
        point[~idle] = self._point[~idle] if kept is None else kept
        return self.weights if kept is None else self._spread(point)

    @property
    def gap(self) -> float:
        return self.value / self.bound - 1 if self.bound and len(self._stages) == 1 else math.inf

    def next_cost(self) -> float:
        return self._stages[0].cost + self._overhead

    def refine(self, tol: float, most_work: float) -> None:
        self.work += self.next_cost()
        last, before = self._tangent, (self.bound, self.value)
        point, softness = (self._point, None) if last is None or self._rigid else self._proposed(last)
        tangent = self._stages[0].at(self._spread(point))
        if tangent is not None:
            self._price(tangent, point)
        if tangent is None or (
            self._stages[0].exact and tangent.log_value > max(self._recent, default=math.inf)
        ):
            self._length /= 4
        else:
            if last is not None and softness is not None:
                self._adapt(point - self._point, self._padded(last.scores - tangent.scores), softness)
            self._point, self._tangent, self.value = point, tangent, math.exp(tangent.log_value)
            self._recent = [*self._recent[-tuning.MEMORY :], tangent.log_value]
        gained = self.bound > before[0] * (1 + 1e-10) or (
            self._stages[0].exact and self.value < before[1] * (1 - 1e-13)
        )
        self._stalls = 0 if gained else self._stalls + 1 + self._rigid * self.most_stalls // 4
        self._call.note = f"relaxing, gap {self.gap:.1e}"
        self._call.report()
        if len(self._stages) > 1 and (self._rounds >= tuning.STAND_IN_STEPS or self._rigid):
            self._stages, self._tangent, self._recent, self._stalls = self._stages[1:], None, [], 0
            self.value = math.inf

    def _proposed(self, tangent: Tangent) -> tuple[Floats, Floats]:
        """Scaled by the Hessian's diagonal, or else so that weights change in proportion. It never goes all
        the way, and so no weight reaches 0 and the information stays regular."""
        size, scores = len(self._usable), self._padded(tangent.scores)
        weights = self._point[:size]
        share, reach = max(float(weights @ scores[:size]), 1e-300), float(weights.sum())
        if tangent.leverages is None:
            steps = weights + tuning.IDLE_WEIGHT * reach / size
        else:
            leverages = tangent.leverages[self._usable]
            steps = 1 / (leverages + tuning.IDLE_SCORE * max(float(weights @ leverages), 1e-300) / reach)
        softness = steps / (scores[:size] + tuning.IDLE_SCORE * share / reach)
        # A limit's slack costs nothing.
        softness = np.append(softness, np.full(len(scores) - size, tuning.SLACK_SOFTNESS / share))
        goal = self._domain.project(self._point + self._length * softness * scores, softness)
        return self._point if goal is None else self._point + tuning.DAMPING * (goal - self._point), softness

    def _adapt(self, move: Floats, fall: Floats, softness: Floats) -> None:
        """Barzilai and Borwein's length, from how the scores have fallen along the move."""
        curvature, (least, most) = (
            float(move @ fall),
            tuning.length_range(self._length, exact=self._stages[0].exact),
        )
        length = float(move @ (move / softness)) / curvature if curvature > 0 else most
        self._length = min(max(length * tuning.length_share(exact=self._stages[0].exact), least), most)

    def _price(self, tangent: Tangent, point: Floats) -> None:
        """Any prices of the limits prove a total, and those that fit the scores are quick to find."""
        total = self._domain.appraise(self._padded(tangent.proving), point)[1] if len(self._usable) else 0
        if (bound := tangent.bound(total * (1 + 1e-11))) > self.bound or self.best is None:
            self.bound, self.best = bound, tangent

    def price_limits(self) -> None:
        """Finds their best prices, by a linear program."""
        rules, best = self._problem.rules, self.best
        if rules.limits and best is not None and len(self._usable):
            ranking = rank_candidates(rules, best.proving, 0, np.unique(self._problem.feasible_runs), None)
            self.bound = max(self.bound, best.bound(ranking.total * (1 + 1e-11)))
            scale = 1.0 if self._tangent is None else float(self.weights @ self._tangent.scores)
            self.charges = (
                rules.charges(ranking.prices) * scale / max(float(self.weights @ best.proving), 1e-300)
            )

    def _spread(self, point: Floats) -> Floats:
        weights = np.zeros(len(self._problem.rules.caps))
        weights[self._usable] = point[: len(self._usable)]
        return weights

    def _padded(self, scores: Floats) -> Floats:
        """For the usable candidates, and then the limits' slacks."""
        return np.append(scores[self._usable], np.zeros(len(self._point) - len(self._usable)))
