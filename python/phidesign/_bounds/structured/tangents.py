"""What some weights prove, where no dense certificate can be held.

Each certificate N is a function of the information at those weights, or has low rank. The inequalities are
those of `certificate.py` and `relaxation/rank.py`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ..._base.types import Floats


class Tangent(NamedTuple):
    """At some weights: about their log value, and minus its slope along each candidate's, as `scores`.

    The Hessian's diagonal is about those times the `leverages`, if they are known. If no design's runs have
    more than a total of `proving` scores, `bound` gives a bound from it. `certificate` says what N was.
    """

    log_value: float
    scores: Floats
    leverages: Floats | None
    proving: Floats
    bound: Callable[[float], float]
    certificate: Any = None


class Tangents(Protocol):
    """One way of making them, at so many nominal seconds each. It is `exact` if it has the value itself, and
    not an estimate or a stand-in that moves."""

    exact: bool

    @property
    def cost(self) -> float: ...

    def at(self, weights: Floats) -> Tangent | None:
        """None if their information is singular."""
