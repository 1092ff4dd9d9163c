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
    while len(runs) < k:
        gains, count = pool.now(), min(tuning.greedy_list(problem), len(pool.rows) - 1)
        order = np.argpartition(-gains, count)
        places = np.sort(order[: count + 1])
        listed, steps, pulls = (
            pool.among(places),
            *np.zeros((2, min(k - len(runs), tuning.GREEDY_STEPS), problem.width)),
        )
        rest, done = gains[order[count + 1 :]].max(initial=-np.inf), 0
        while done < len(steps) and ((now := listed.now()).max() >= rest or not done):
            row = listed.rows[best := int(now.argmax())]
            solved = inverse @ row - steps[:done].T @ (steps[:done] @ row)
            steps[done] = step = solved / np.sqrt(1 + abs(row @ solved))
            if listed.squares is not None:
                weighed = step if target is None else target @ (step @ target)
                pulls[done] = (
                    inverse @ weighed - steps[:done].T @ (steps[:done] @ weighed) - step @ weighed / 2 * step
                )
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
    objective, pool = problem.objective, problem.pool
    assert isinstance(pool.store, ArrayStore)
    rows, base = pool.store.array, objective.base.T @ objective.base
    base += np.diag(tuning.GREEDY_FILLER * (np.sum(objective.average**2, axis=0) + base.diagonal()))
    if np.count_nonzero(base) == problem.width and objective.target is None:
        variances = 1 / base.diagonal()
        inverse, parts = np.diag(variances), range(0, len(rows), tuning.GREEDY_ROWS)
        powers = np.column_stack([variances, variances**2])
        both = np.vstack(
            [np.square(rows[first : first + tuning.GREEDY_ROWS], dtype=float) @ powers for first in parts]
        )
        leverages, squares = both[:, 0].copy(), both[:, 1].copy() if problem.p else None
    else:
        root = scipy.linalg.solve_triangular(scipy.linalg.cholesky(base), np.eye(problem.width))
        inverse, leverages, squares = root @ root.T, pool.scores(root, call), None
        if problem.p or objective.nuisance:
            squares = pool.scores(inverse if objective.target is None else inverse @ objective.target, call)
    return Gains(rows, leverages, squares, np.array(problem.rules.ceiling)), inverse
