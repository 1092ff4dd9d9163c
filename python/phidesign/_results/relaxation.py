"""The result of `relax`."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.call import Call
from .._base.checks import Seeds
from .._base.errors import InputError, arg
from .._base.machine import require_memory
from .._base.span import above_rounding
from .._base.status import Status
from .._base.types import Floats, Seed
from .._bounds.certificate import log_strength
from .._limits.support import Support
from .._models.scenarios import Scenarios
from .._problem.structured.sparse import SparseRows
from .._rounding.volume import VolumeSampler
from .common import ReadOnly, deferred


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
        k, criterion, p, replicates: The problem that was solved. p is None for G, `ESP` or several criteria.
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

    For sparse rows and large graphs, many weights may be fractional, and `certificate` and `eigenvalues` are
    made when first read. For a `Kernel` those two are empty, and `value` is that of the rank bound.
    """

    weights: Floats
    value: float
    bound: float
    certificate: Floats
    eigenvalues: Floats
    status: Status
    k: int | None
    criterion: str
    p: float | None
    replicates: bool | int | Floats
    terms: tuple[str, ...] | None
    coding: str
    points: Any = None
    shares: Floats | None = None
    centres: Floats | None = None
    scenarios: Scenarios | None = None
    # For rows as they are, with no target or prior: it turns their information into I, along `eigenvalues`.
    _whitener: Floats | None = None
    # For `sample`: the fields of a `Support`; and its rows, with those that every design has.
    _support: dict[str, Any] | None = None
    _rows: tuple[Floats, Floats] | None = field(default_factory=lambda: None)
    # For sparse rows: the arguments of `sparse_parts`, as plain data.
    _sparse: dict[str, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Without the whitener, which only saves time, or anything that is made on demand."""
        left_out = {"_whitener", "_sampler", "_deferred", *vars(self).get("_deferred", ())}
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(
            {"_rows": None} | state | (sparse_parts(**state["_sparse"]) if state.get("_sparse") else {})
        )

    def sample(self, rng: Seed | None = None) -> Any:
        """Draws k runs by proportional volume sampling: each design with a probability in proportion to the
        determinant of its information, times the product of its runs' weights.

        They are sorted indices, with those in `include`; or for a `Space`, a pandas frame of `points`. Draws
        that break a constraint are passed over. A candidate that may have c runs counts as c candidates,
        which share its weight.

        Args:
            rng: A seed or a `numpy.random.Generator`.
        """
        generator = (
            rng if isinstance(rng, np.random.Generator) else np.random.default_rng(Seeds.of(rng).drawn)
        )
        with Call(threads=1).running():
            runs = self._sampler.draw(generator)
        return runs if self.points is None else self.points.iloc[runs].reset_index(drop=True)

    @cached_property
    def _sampler(self) -> VolumeSampler:
        if self.k is None:
            raise InputError(f"Volume sampling draws k runs, so give relax a {arg('k')} beside its budget.")
        if "_support" not in vars(self) or (self._support and self._rows is None):
            raise InputError(
                "This relaxation was stored without its rows, by an earlier release or from a Kernel. Call "
                "relax again, with the same candidates and keywords."
            )
        if self._support is None or self._rows is None:
            raise InputError(
                "Volume sampling needs independent runs of one row each, all from the candidates. So it "
                "cannot be used with blocks, bundles, several scenarios, or a Space that limits replicates. "
                "Use select."
            )
        return VolumeSampler(Support(**self._support), *self._rows)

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


def sparse_parts(
    rows: dict[str, Any], weights: Floats, p: float, certified: tuple[Any, ...]
) -> dict[str, Any]:
    """The fields that follow from the `weights` of some sparse `rows`, and what was `certified` of them."""
    sparse, (at, power, factor) = SparseRows(**rows), certified

    def spectrum(whole: Floats) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(sparse.dense(whole, "The relaxation's information"))
        return values[sparse.centred :], vectors[:, sparse.centred :]

    def certificate() -> Floats:
        if factor is not None:
            return np.asarray(factor[np.argsort(sparse.pattern.order())])
        values, vectors = spectrum(at)
        roots = (values[0] / values) ** ((power + 1) / 2)
        return np.asarray(vectors * roots * math.exp(-log_strength(np.maximum(roots, 1e-150), p) / 2))

    def dense_rows() -> tuple[Floats, Floats]:
        support = np.flatnonzero(weights)
        require_memory(40 * len(support) * sparse.width, "Volume sampling", "Use select")
        values, vectors = np.linalg.eigh(sparse.dense(sparse.known, "For volume sampling, the information"))
        kept = above_rounding(values)
        return sparse.matrix[support].toarray(), (vectors[:, kept] * np.sqrt(values[kept])).T

    return {
        "certificate": deferred(certificate),
        "eigenvalues": deferred(lambda: spectrum(sparse.weights(weights))[0]),
        "_rows": deferred(dense_rows),
        "_sparse": {"rows": rows, "weights": weights, "p": p, "certified": certified},
    }
