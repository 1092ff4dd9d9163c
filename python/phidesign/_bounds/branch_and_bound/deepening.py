"""Iterative deepening: chooses the cutoffs to which the tree is searched, one after another."""

import math

from .. import tuning


class Deepening:
    """A pass for designs below some cutoff sees only the nodes whose bounds are lower, and if it ends, that
    cutoff is a bound. So rising cutoffs take the nodes best first, and need no memory for those in between.

    The work grows about exponentially with the cutoff. Each pass is chosen to take a few times as much as the
    last, and the goal is taken at once when it is near. Cutoffs are logs, and work is in nominal seconds.
    """

    def __init__(self, cutoff: float) -> None:
        self.cutoff = self._first = cutoff
        self._step, self._work, self._growth = math.inf, 0.0, 0.0
        self._least_step, self._patience = 0.0, tuning.FIRST_PASS

    def next(self, goal: float, left: float) -> tuple[float, float] | None:
        """The next cutoff, and the work after which to give it up. None if the work `left` gains nothing."""
        work, growth, rest = self._work, self._growth, goal - self.cutoff
        if left <= tuning.LEAST_RISE * work:
            return None
        self._least_step = self._least_step or rest * tuning.LEAST_STEP
        step, expected = self._step, work
        if growth:
            whole = work * math.exp(min(growth * rest, 100))
            if tuning.goal_is_near(whole, work, left, rest / (goal - self._first)):
                step, expected = rest, whole
            else:
                expected = tuning.next_work(work, left)
                step = min(math.log(expected / work) / growth, tuning.LONGEST_STEP * step)
        step = min(max(step, self._least_step), rest)
        allowed = min(max(tuning.OVERRUN * expected, self._patience), left)
        return goal if step == rest else self.cutoff + step, allowed

    def reached(self, cutoff: float, work: float) -> None:
        self._step = max(cutoff - self.cutoff, self._least_step)
        if self._work:
            self._growth = math.log(max(work / self._work, 1.02)) / self._step
        self.cutoff, self._work = cutoff, work

    def missed(self, cutoff: float, work: float) -> None:
        tried = cutoff - self.cutoff
        self._step = tried / (tuning.LONGEST_STEP if self._work else tuning.FIRST_STEPS)
        self._growth = 1.5 * math.log(max(work / self._work, 2)) / tried if self._work else 0
        self._patience = max(self._patience, work) * (3 if tried <= 1.01 * self._least_step else 1)
