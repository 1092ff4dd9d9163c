"""The one loop of every relaxation: solve on some candidates, price the others, and let the best enter."""

import math
from abc import ABC, abstractmethod

from ..._base.call import Call
from . import tuning


class ColumnGeneration(ABC):
    """Closes its `gap` in rounds, until they stall, or the work or the time to its `deadline` is spent.

    `work` counts nominal seconds from the sizes involved, so that decisions on it are the same in every run.
    """

    most_stalls, most_rounds = tuning.MOST_STALLS, tuning.MOST_ROUNDS

    def __init__(self, call: Call) -> None:
        self._call, self.work, self.deadline = call, 0.0, call.time_limit
        self._rounds = self._stalls = 0

    @property
    @abstractmethod
    def gap(self) -> float: ...

    @abstractmethod
    def refine(self, tol: float, most_work: float) -> None:
        """One round, solved no more tightly than a final gap of `tol` needs. It counts any stall."""

    def next_cost(self) -> float:
        """About the least work for which the next round is of use."""
        return 0

    def tighten(self, tol: float, most_work: float) -> bool:
        """One round, if it can help and be afforded."""
        if self._stalls >= self.most_stalls or self._rounds >= self.most_rounds or self.gap <= tol:
            return False
        cost = self.next_cost()
        if self.work + cost > most_work or self._call.elapsed + cost > self.deadline:
            return False
        self.refine(tol, most_work)
        self._rounds += 1
        return True

    def solve(self, tol: float, most_work: float = math.inf) -> None:
        while self.tighten(tol, most_work):
            pass

    def _permit(self, cost: float) -> bool:
        """Whether a solver may take a step of this cost."""
        self._call.report()
        if self._call.elapsed + cost > self.deadline:
            return False
        self.work += cost
        return True
