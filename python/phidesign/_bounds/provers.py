"""The interface of a proof, and the choice among several."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from .._base.call import Call
from .._base.status import OPTIMAL_GAP
from .._base.types import Floats
from .._problem.problem import Problem
from .certificate import proven


class Prover(Protocol):
    """One way of proving that no feasible design has a value below some bound."""

    @property
    def argument(self) -> str:
        """Its name in a `Proof`."""

    def bound(self, value: float, call: Call) -> float:
        """For the problem as stated, or 0 if it proves nothing. The design in hand has this `value`."""


@dataclass(frozen=True)
class ByRelaxation:
    """The proof by a relaxation's certificate, which is already made and so costs nothing."""

    proven: float
    argument: str = "relaxation"

    def bound(self, value: float, call: Call) -> float:
        return self.proven


class RegionCertificate(NamedTuple):
    """A matrix L as `factor`, and the `bound` that it proves over a whole region. Blocks add `centres`."""

    factor: Floats
    bound: float
    centres: Floats | None = None

    @classmethod
    def of(cls, problem: Problem, factor: Floats, ceiling: float, peaks: Floats) -> "RegionCertificate":
        """From a normalised L, under which no point scores above the ceiling."""
        return cls(*proven(problem, factor, problem.rules.most * ceiling, peaks))


def best_proof(provers: Iterable[Prover], value: float, call: Call) -> tuple[float, str]:
    """The highest bound, and its argument.

    The provers come cheapest first, and none is asked once a design of this value is proven optimal.
    """
    best, argument = 0.0, "none"
    for prover in provers:
        if (bound := prover.bound(value, call)) > best:
            best, argument = float(bound), prover.argument
        if value <= best * (1 + OPTIMAL_GAP):
            break
    return best, argument


def best_bound(provers: Iterable[Prover], value: float, call: Call) -> float:
    return best_proof(provers, value, call)[0]
