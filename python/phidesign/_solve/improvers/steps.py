"""Annealing by single steps, for sparse rows and kernels: a run comes or goes, and every price is updated."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..._base.types import Floats, Integers
from ..._bounds.structured.bounds import StructuredBounds
from ..._limits.conflicts import NO_RUNS
from ..._limits.listed import CoreLimits
from ..._problem.structured.kernel import KernelStructure
from ..._problem.structured.problem import StructuredProblem
from ..._problem.structured.sparse import SparseStructure
from ..._problem.structured.stepping import Stepping
from .. import tuning
from ..best import Design
from .improver import Context, Improver, Turn


class Steps(Improver[StructuredProblem]):
    """Starts from a greedy choice or a rounding of the relaxation, and then anneals the best design."""

    _greedy = False

    def __init__(self, context: Context[StructuredProblem]) -> None:
        super().__init__(context)
        assert isinstance(context.bounds, StructuredBounds)
        self._bounds, self._limits = context.bounds, CoreLimits.of(context.problem.rules)
        self.usual_work, self._work, self._begun = context.problem.usual_work, 0.0, False

    @staticmethod
    def applies(problem: StructuredProblem) -> bool:
        return True

    @property
    def work(self) -> float:
        return self._work

    def prepare(self, work: float) -> Iterable[Design]:
        """Where a greedy choice needs nothing of the bounds, it comes before them."""
        problem, structure = self._problem, self._problem.structure
        if self._work:
            return ()
        self._greedy = isinstance(structure, KernelStructure) or (
            structure.rows.regular
            and not problem.rules.limits
            and structure.p <= 1
            and problem.rules.typical * structure.step_cost
            < min(tuning.START_SHARE * self.usual_work, self._call.remaining)
        )
        return self._repaired(NO_RUNS) if self._greedy else ()

    def propose(self, starts: list[Design], turn: Turn) -> Iterator[Design]:
        best, first, structure = self._best, self._work, self._problem.structure
        if not self._begun or best.value == math.inf:
            for start in self._starts():
                # In a hurry, a start is not worth valuing before it is improved.
                if (
                    best.value == math.inf
                    and self._call.remaining < tuning.ROUNDING_VALUES * structure.value_cost
                ):
                    yield from self._annealed(start, turn.left)
                    if best.value < math.inf:
                        break
                yield from self._repaired(start)
        self._begun = True
        if best.value < math.inf:
            yield from self._annealed(best.design, turn.left + first - self._work)

    def _annealed(self, start: Integers, most_work: float) -> Iterator[Design]:
        """An epoch is taken whole or not at all, so more effort only adds epochs."""
        structure, seconds = self._problem.structure, self._call.remaining
        work = tuning.cooling_work(self._problem, self._work)
        if work > most_work * 1.001:
            self._work += max(most_work, 0) * 1.001
        elif seconds > structure.setup_cost:
            yield from self._stepped(start, min(work, seconds), seconds)

    def _starts(self) -> Iterator[Integers]:
        """The second and later ones are for as long as they can be afforded."""
        problem, guide, rng, call = self._problem, self._bounds.guide, self._context.rng, self._call
        rules, structure, usable = problem.rules, problem.structure, problem.rules.ceiling >= 1
        weights = guide.weights if guide else np.zeros(len(usable))
        preference = (weights + 1e-9 * (1 + rng.random(len(weights)))) * usable
        if (smaller := self._context.smaller) is not None:
            yield structure.spanning(smaller[usable[smaller]], preference, call)
        if isinstance(structure, SparseStructure):
            certified = guide and guide.best and guide.best.certificate
            for place, order in enumerate(structure.orders(certified.factor if certified else None)):
                if not place or self._affords(tuning.ROUNDING_VALUES * structure.value_cost):
                    start = rounded(weights * usable, order, rng)
                    yield structure.spanning(start, preference, call)
            if (
                not self._greedy
                and tuning.suits_greedy(problem)
                and self._affords(rules.typical * structure.step_cost)
            ):
                yield structure.spanning(NO_RUNS, preference, call)
        if self._best.value == math.inf:
            shares = (one.amounts / (one.upper[0] or 1) for one in rules.limits if one.is_budget)
            costs = sum((share * rng.random() for share in shares), 1e-9 * rng.random(len(weights)))
            cheapest = usable / (1 + np.argsort(np.argsort(costs)))
            yield structure.spanning(NO_RUNS, cheapest, call)
            yield structure.spanning(problem.feasible_runs, cheapest, call)

    def _affords(self, work: float) -> bool:
        return work < tuning.START_SHARE * min(self.usual_work, self._call.remaining)

    def _repaired(self, start: Integers) -> Iterator[Design]:
        """Within the limits, and with no room left in them. The first design is worth any time."""
        rules = self._problem.rules
        if rules.k is not None and not rules.breach(start):
            self._work += self._problem.structure.value_cost
            yield start
        else:
            yield from self._stepped(
                start, 0, math.inf if self._best.value == math.inf else self._call.remaining
            )

    def _stepped(self, start: Integers, work: float, seconds: float) -> Iterator[Design]:
        problem, limits, guide = self._problem, self._limits, self._bounds.guide
        rules, structure = problem.rules, problem.structure
        task = Stepping(
            start=start,
            caps=np.floor(rules.ceiling + 1e-9),
            k=-1 if rules.k is None else rules.k,
            budgets=limits.budgets,
            quotas=limits.quotas,
            prices=guide.charges if guide else np.zeros(0),
            heat=tuning.heat(work / structure.step_cost / rules.typical),
            work=work,
            rest=tuning.longest_rest(problem),
            seed=int(self._context.rng.integers(2**63)),
            seconds=seconds,
        )
        found, done = structure.step(task, self._call)
        self._work += done + structure.value_cost
        if found is not None:
            yield found


def rounded(weights: Floats, order: Integers, rng: np.random.Generator) -> Integers:
    """Systematic sampling: every stretch of this order gets its weight, to within one run."""
    ends = np.floor(np.cumsum(weights[order]) + rng.uniform(1e-6, 1 - 1e-6))
    return np.repeat(order, np.diff(ends, prepend=0).astype(np.int64))
