"""What each of a linear model's terms is made of."""

from collections.abc import Mapping
from typing import NamedTuple


class Part(NamedTuple):
    """One of the things that a term multiplies.

    `powers` has the highest power of each factor that it reads, by place. That is 1 for a category, and inf
    for a function that is no polynomial. It is `plain` if it is just the factor. It is a `monomial` if it is
    that, or one column that is a product of those powers but for lower ones.
    """

    name: str
    powers: Mapping[int, float]
    plain: bool = True
    monomial: bool = True


class Term(NamedTuple):
    """A product of `parts`, and the model's `columns` that code it. The intercept has no parts."""

    parts: tuple[Part, ...]
    columns: tuple[int, ...]

    @property
    def name(self) -> str:
        return ":".join(part.name for part in self.parts)

    @property
    def powers(self) -> dict[int, float]:
        powers: dict[int, float] = {}
        for part in self.parts:
            for place, power in part.powers.items():
                powers[place] = powers.get(place, 0) + power
        return powers
