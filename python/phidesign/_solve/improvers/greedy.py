"""A greedy choice from a wide pool, where it takes far less than a relaxation and is about as good a start.

Adding the run u takes w wᵀ from Y⁻¹, for w = Y⁻¹u / √(1 + uᵀY⁻¹u). That lowers every leverage, so the best of
a short list is the best of all for as long as it beats what the rest had. The whole pool is then brought up
to date by one product of matrices, and not by a pass for each run.
"""

from collections.abc import Iterable

import numpy as np
import scipy.linalg

from ..._base.call import Call
from ..._base.types import Floats, Integers
from ..._candidates.pool.array_store import ArrayStore
from ..._candidates.pool.pool import Pool
from ..._problem.problem import Problem
from .. import tuning
from ..best import Design
from .improver import Improver, Turn


class Greedy(Improver[Problem]):
    """It has one design, before the bounds have had any time."""

    _begun = False

    @staticmethod
    def applies(problem: Problem) -> bool:
        spec, pool, rules = problem.spec, problem.pool, problem.rules
        listed = (
            type(pool) is Pool and isinstance(pool.store, ArrayStore) and not (spec.strata or spec.unlisted)
        )
        wide = tuning.GREEDY_WIDTH < problem.width == pool.width
        return listed and wide and not rules.limits and 0 < (rules.k or 0) <= tuning.GREEDY_RUNS * pool.width

    def prepare(self, work: float) -> Iterable[Design]:
        begun, self._begun = self._begun, True
        # With few runs, no other first design would come sooner.
        hurried = tuning.greedy_cost(self._problem) > self._call.remaining and not self._problem.wide_and_few
        return () if begun or hurried else [greedy_runs(self._problem, self._call)]

    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        return ()


class Gains:
    """What a run of each of some `rows` would gain: for D by its leverage, and for any other p as for A, by
    its `squares` |Kᵀ Y⁻¹ u|² too."""

    def __init__(self, rows: Floats, leverages: Floats, squares: Floats | None, room: Floats) -> None:
        self.rows, self.leverages, self.squares, self.room = rows, leverages, squares, room

    def now(self) -> Floats:
        gains = self.leverages if self.squares is None else self.squares / (1 + np.abs(self.leverages))
        return np.where(self.room >= 1, gains, -np.inf)

    def among(self, places: Integers) -> "Gains":
        squares = None if self.squares is None else self.squares[places]
        return Gains(self.rows[places], self.leverages[places], squares, self.room[places])

    def follow(self, steps: Floats, pulls: Floats) -> None:
        """Each step w takes (u·w)² from a leverage, and 2 (u·w)(u·pull) from a square."""
        for first in range(0, len(self.rows), tuning.GREEDY_ROWS):
            some = slice(first, first + tuning.GREEDY_ROWS)
            along = self.rows[some] @ steps.T
            self.leverages[some] -= np.einsum("ij,ij->i", along, along)
            if self.squares is not None:
                self.squares[some] -= 2 * np.einsum("ij,ij->i", along, self.rows[some] @ pulls.T)


def greedy_runs(problem: Problem, call: Call) -> Integers:
    k, target, runs = problem.rules.typical, problem.objective.target, list[int]()
    pool, inverse = _at_the_base(problem, call)
    squared = bool(problem.p or problem.objective.nuisance)
    while len(runs) < k:
        # While some direction is all but unknown, the squares would lose their digits, so leverages decide.
        spanning = squared and pool.squares is None and pool.leverages.max() > tuning.GREEDY_LEVERAGE
        if squared and pool.squares is None and not spanning:
            pool.squares = _scores(problem, inverse if target is None else inverse @ target, call)
        gains, count = pool.now(), min(tuning.greedy_list(problem), len(pool.rows) - 1)
        order = np.argpartition(-gains, count)
        places = np.sort(order[: count + 1])
        listed = pool.among(places)
        steps, pulls = np.zeros((2, min(k - len(runs), tuning.GREEDY_STEPS), problem.width))
        rest, done = gains[order[count + 1 :]].max(initial=tuning.GREEDY_LEVERAGE if spanning else -np.inf), 0
        while done < len(steps) and ((now := listed.now()).max() >= rest or not done):
            row = listed.rows[best := int(now.argmax())]
            solved = inverse @ row - steps[:done].T @ (steps[:done] @ row)
            steps[done] = step = solved / np.sqrt(1 + abs(row @ solved))
            if listed.squares is not None:
                weighed = step if target is None else target @ (step @ target)
                pulled = inverse @ weighed - steps[:done].T @ (steps[:done] @ weighed)
                pulls[done] = pulled - step @ weighed / 2 * step
            listed.follow(steps[done : done + 1], pulls[done : done + 1])
            listed.room[best] -= 1
            runs.append(int(places[best]))
            done += 1
        pool.room[places] = listed.room
        if len(runs) < k:
            pool.follow(steps[:done], pulls[:done])
            inverse -= steps[:done].T @ steps[:done]
        call.report()
    return np.array(runs)


def _at_the_base(problem: Problem, call: Call) -> tuple[Gains, Floats]:
    """And the inverse information. A base that lacks some direction is given a little of each column."""
    objective = problem.objective
    base = objective.base.T @ objective.base
    base += np.diag(tuning.GREEDY_FILLER * (np.sum(objective.average**2, axis=0) + base.diagonal()))
    root = scipy.linalg.solve_triangular(scipy.linalg.cholesky(base), np.eye(problem.width))
    gains = Gains(_rows(problem), _scores(problem, root, call), None, np.array(problem.rules.ceiling))
    return gains, root @ root.T


def _rows(problem: Problem) -> Floats:
    assert isinstance(problem.pool.store, ArrayStore)
    return problem.pool.store.array


def _scores(problem: Problem, factor: Floats, call: Call) -> Floats:
    """|Fᵀu|² of every row, which for a diagonal F needs no product of matrices."""
    if factor.shape != (problem.width,) * 2 or np.count_nonzero(factor) > np.count_nonzero(factor.diagonal()):
        return problem.pool.scores(factor, call)
    rows, weights = _rows(problem), factor.diagonal() ** 2
    parts = np.array_split(rows, max(len(rows) // tuning.GREEDY_ROWS, 1))
    return np.concatenate([np.square(part, dtype=float) @ weights for part in parts])
