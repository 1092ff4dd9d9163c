"""The interface of a proof, and the choice among several."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from .._base.call import Call
from .._base.status import OPTIMAL_GAP
from .._relaxation.outcome import RelaxationOutcome


class Prover(Protocol):
    """One way of proving that no feasible design has a value below some bound."""

    def bound(self, value: float, call: Call) -> float:
        """For the problem as stated, or 0 if it proves nothing. The design in hand has this `value`."""


@dataclass(frozen=True)
class ByRelaxation:
    """The proof by the relaxation's certificate, which is already made and so costs nothing."""

    relaxed: RelaxationOutcome

    def bound(self, value: float, call: Call) -> float:
        return self.relaxed.bound


def best_bound(provers: Iterable[Prover], value: float, call: Call) -> float:
    """The provers come cheapest first, and none is asked once a design of this value is proven optimal."""
    best = 0.0
    for prover in provers:
        best = max(best, prover.bound(value, call))
        if value <= best * (1 + OPTIMAL_GAP):
            break
    return best
