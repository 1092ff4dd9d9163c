"""From the solver's state to the public result."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.call import Call
from .._base.status import Status
from .._base.types import Floats, Integers
from .._constraints.capped_simplex import CappedSimplex
from .._constraints.polytope import Polytope
from .._problem.problem import Problem
from .._problem.subspace import Subspace
from .._results.relaxation import Relaxation
from .approximate_design import ApproximateDesign, weighted_value
from .certificate import Certificate
from .sparsify import reduce_support, snap


@dataclass(frozen=True)
class RelaxationOutcome:
    """Makes the `Relaxation` when called. Making weights sparse can take longer than a whole search, so a
    design keeps one of these and calls it only on demand. `draft` is the result without its weights and
    eigenvalues. Where there is a `subspace`, the approximate design and `own_bound` are those within it."""

    draft: Relaxation
    approximate: ApproximateDesign
    domain: CappedSimplex | Polytope
    candidates: int
    included: Integers
    tol: float
    own_bound: float
    subspace: Subspace | None

    @classmethod
    def of(
        cls,
        problem: Problem,
        approximate: ApproximateDesign,
        certificate: Certificate,
        tol: float,
        otherwise: Status,
    ) -> "RelaxationOutcome":
        spec = problem.spec
        factor, bound = problem.embed(certificate.factor), certificate.bound
        if problem.subspace:
            factor, bound = problem.subspace.certificate(factor, bound)
        if spec.lift is not None:
            factor = spec.lift @ factor[spec.span.columns]
        draft = Relaxation(
            np.zeros(0),
            approximate.value,
            bound,
            factor,
            np.zeros(0),
            otherwise,
            problem.k,
            spec.criterion,
            spec.p,
            spec.replicates,
            spec.pool.names,
            spec.candidates.coding,
        )
        domain = problem.rules.domain(approximate.indices)
        return cls(
            draft,
            approximate,
            domain,
            problem.pool.size,
            spec.included,
            tol,
            certificate.bound,
            problem.subspace,
        )

    @property
    def bound(self) -> float:
        return self.draft.bound

    def __call__(self) -> Relaxation:
        approximate = self.approximate
        with Call(threads=1).running():
            sparse = self._sparse_weights() if len(approximate.indices) else approximate.weights
            spectrum = (
                approximate.objective.exact_spectrum(approximate.rows * np.sqrt(sparse)[:, None])
                or approximate.spectrum
            )
        spectrum = self.subspace.spectrum(spectrum) if self.subspace else spectrum
        value = spectrum.value(approximate.objective.p)
        weights = np.zeros(self.candidates)
        weights[approximate.indices] = sparse
        np.add.at(weights, self.included, 1)
        status = Status.OPTIMAL if value <= self.bound * (1 + self.tol) else self.draft.status
        return replace(
            self.draft, weights=weights, value=value, eigenvalues=spectrum.deviations**-2, status=status
        )

    def _sparse_weights(self) -> Floats:
        """Few of them fractional, with a value that is no higher than now or else within the tolerance."""
        approximate, size = self.approximate, len(self.approximate.indices)
        ceiling = max(approximate.value, self.own_bound * (1 + 0.99 * self.tol))

        def acceptable(weights: Floats, ceiling: float = ceiling) -> bool:
            return weighted_value(approximate.objective, approximate.rows, weights[:size]) <= ceiling

        weights = self.domain.extend(approximate.weights)
        rows = np.pad(approximate.rows @ approximate.spectrum.whitener, ((0, len(weights) - size), (0, 0)))
        weights = snap(rows, weights, self.domain, acceptable)
        reduced = reduce_support(rows, weights, self.domain)
        # Rounding there can matter where X is all but singular.
        return (reduced if acceptable(reduced, ceiling * (1 + 1e-8)) else weights)[:size]
