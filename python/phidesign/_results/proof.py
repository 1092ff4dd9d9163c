"""Where a design's bound comes from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Proof:
    """The argument that gave a design's bound.

    Attributes:
        argument: "relaxation", "rank", "whole blocks", "mirror pairs" or "branch and bound"; or "none" if
            there is no bound.
        nodes: How many nodes the branch and bound visited. It is 0 if none was asked for or needed.
        tight: Whether some design is known to reach the bound, which is then the true optimum.
        best_known: With `prove`, the value of the best design that was found. Otherwise None.
    """

    argument: str
    nodes: int
    tight: bool
    best_known: float | None = None

    def __str__(self) -> str:
        return self.argument + f", {self.nodes:,} node{'s' * (self.nodes > 1)}" * bool(self.nodes)
