"""The result of `relax`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.status import Status
from .._base.types import Floats
from .._models.scenarios import Scenarios
from .common import ReadOnly


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation(ReadOnly):
    """The best design when fractions of a run are allowed.

    Attributes:
        weights: One for each candidate, those in `include` counted. Most are 0, and at most d² + 1 are
            fractional; or, if that is more, d(d + 1)/2 and one for each limit.
        value: Φ_p of the information that the weights give.
        bound: No weights, and so no design, have a lower value.
        certificate: The matrix L, of d rows, behind the bound. A row u has the score |Lᵀu|², and 1 / bound is
            the largest sum of scores that feasible weights have: for k of n, the sum of the k largest. A
            prior or existing runs add theirs.
        eigenvalues: Those of the information, or of the target's, ascending. `value` is their Φ_p.
        status: `optimal` if the gap asked for was reached.
        k, criterion, p, replicates: The problem that was solved.
        terms, coding: As in `Design`.
        points: For a `Space`, a pandas frame of the points that have weight, with a row for each of
            `weights`. Otherwise None.
        shares, centres: With blocks, the rest of the certificate; and otherwise None. Run j has the share
            `shares[j, s]` of stratum s. A row scores |Lᵀu|² in the first, and |Lᵀu − Cᵀ(u, 1)|² in the one
            for each level, where C is that level's matrix in `centres`. The weights are then for all the
            blocks together, and `value` gives each the mean shares.
        scenarios: Those of a `GLM` or a `Nonlinear`, and otherwise None. With several, `certificate` and
            `eigenvalues` have a first axis for them, `value` is the geometric mean, and a run's scores are
            summed over them, as they are over a bundle's rows.
    """

    weights: Floats
    value: float
    bound: float
    certificate: Floats
    eigenvalues: Floats
    status: Status
    k: int | None
    criterion: str
    p: float
    replicates: bool | int | Floats
    terms: tuple[str, ...] | None
    coding: str
    points: Any = None
    shares: Floats | None = None
    centres: Floats | None = None
    scenarios: Scenarios | None = None
    # For rows as they are, with no target or prior: it turns their information into I, along `eigenvalues`.
    _whitener: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Every field but the whitener, which only saves time."""
        return {name: value for name, value in vars(self).items() if name != "_whitener"}

    @property
    def gap(self) -> float:
        """value / bound − 1, or inf if no bound is proven."""
        return self.value / self.bound - 1 if self.bound else math.inf

    def __repr__(self) -> str:
        among = f"of {len(self.weights):,} candidates" if self.points is None else "points"
        proof = f"bound {self.bound:.7g}, gap {self.gap:.1e}" if self.bound else "no bound is proven"
        count = len(self.scenarios or ())
        proof += f" for these {count:,} scenarios" * (count > 1)
        return (
            f"Relaxation(weight {self.weights.sum():.6g} on {np.count_nonzero(self.weights)} {among}, "
            f"{self.criterion}: value {self.value:.7g}, {proof}, {self.status})"
        )
