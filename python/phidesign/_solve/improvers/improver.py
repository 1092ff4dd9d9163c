"""What every way of proposing designs has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._base.call import Call
from ..._bounds.bounds import Bounds
from ..best import Best, Design
from ..core.epochs import Turn

__all__ = ["Context", "Improver", "Turn", "When"]

AnyProblem = TypeVar("AnyProblem")


class When(Enum):
    """Which epochs an improver has a turn in. One that `ALWAYS` does has a last one too."""

    WHILE_AFFORDED = auto()
    AT_LEAST_ONCE = auto()
    ALWAYS = auto()


class Context(NamedTuple, Generic[AnyProblem]):
    """What the `improvers` of one search share. `smaller` is a design of the same problem with fewer runs."""

    problem: AnyProblem
    best: Best
    bounds: Bounds
    call: Call
    seed: int
    rng: np.random.Generator
    eps: float
    smaller: Design | None
    improvers: list["Improver[Any]"]


class Improver(ABC, Generic[AnyProblem]):
    """Proposes designs. At an effort of 1, it wants the whole search to have its `usual_work`. Under a
    pattern, only one that `heeds_patterns` takes part."""

    when = When.WHILE_AFFORDED
    usual_work = 0.0
    heeds_patterns = False

    def __init__(self, context: Context[AnyProblem]) -> None:
        self._context, self._problem, self._best = context, context.problem, context.best
        self._call = context.call

    @staticmethod
    @abstractmethod
    def applies(problem: AnyProblem) -> bool: ...

    @property
    def work(self) -> float:
        """The nominal seconds so far that count toward the search's."""
        return 0

    def claim(self, work: float) -> tuple[float, float]:
        """After so much: the share of an epoch that it takes from the swaps, and their most work in it."""
        return 0, np.inf

    def prepare(self, work: float) -> Iterable[Design]:
        """Before each epoch. It gives any designs that it knows without a search, as starts."""
        return ()

    @abstractmethod
    def propose(self, starts: list[Design], turn: Turn) -> Iterable[Design]:
        """Its best designs after one more turn, best first."""
