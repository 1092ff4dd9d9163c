"""The criteria that the caller names by an object."""

from dataclasses import dataclass

from ..._base import checks
from ..._base.errors import InputError, arg


@dataclass(frozen=True)
class ESP:
    """The elementary-symmetric criterion, which goes from A at order 1 to D at order d.

    Its value is (e_l / C(d, l))^(1/l), where e_l is the sum of the products of every l of the d eigenvalues
    of the covariance. So it is a mean volume of the confidence regions of every l coefficients.

    Args:
        order: l, from 1 to the number of terms, or of a target's functions.
    """

    order: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checks.count(self.order, "order"))


@dataclass(frozen=True)
class Alias:
    """The least aliasing with the potential terms, among the designs that are nearly D-optimal.

    The design's `value` and `bound` are D's. The text "alias" stands for `Alias()`.

    Args:
        keep: The least D-efficiency, beside the best design that is found. It is above 0, and 1 at most.
    """

    keep: float = 0.9

    def __post_init__(self) -> None:
        object.__setattr__(self, "keep", checks.positive(self.keep, "Alias's keep"))
        if self.keep > 1:
            raise InputError(
                f"The share of D that {arg('criterion', 'alias')} keeps must be 1 at most, as in 0.9 for "
                f"90%; got {self.keep:g}."
            )
