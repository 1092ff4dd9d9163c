"""What the relaxation hands on."""

from dataclasses import dataclass

import numpy as np

from ..._base.bundles import padded_runs, times, weighted
from ..._base.call import Call
from ..._base.spectrum import Spectrum
from ..._base.types import Floats, Integers
from ..._limits.polytope import Domain
from ..._problem.problem import Problem
from ..._problem.subspace import Subspace
from ..certificate import Certificate
from .approximate_design import ApproximateDesign
from .sparsify import reduce_support, snap


@dataclass(frozen=True)
class RelaxationOutcome:
    """The relaxation as it ended, with its certificate `factor` and `bound` for the problem as stated.

    Where there is a `subspace`, `approximate` and `inner_bound` are those within it.
    """

    factor: Floats
    bound: float
    approximate: ApproximateDesign
    inner_bound: float
    domain: Domain
    candidates: int
    included: Integers
    subspace: Subspace | None

    @classmethod
    def of(
        cls, problem: Problem, approximate: ApproximateDesign, certificate: Certificate
    ) -> "RelaxationOutcome":
        spec, subspace = problem.spec, problem.subspace
        factor, bound = problem.embed(certificate.factor), certificate.bound
        if subspace:
            factor, bound = subspace.certificate(factor, bound)
        factor = factor[..., : spec.pool.width, :] if spec.strata else factor
        if spec.lift is not None:
            factor = spec.lift @ factor[..., spec.span.columns, :]
        domain, size = problem.rules.domain(approximate.indices), problem.pool.size
        return cls(factor, bound, approximate, certificate.bound, domain, size, spec.included, subspace)

    def sparse(self, tol: float) -> tuple[Floats, Spectrum, Floats]:
        """A weight for every candidate, with the included runs counted; the spectrum that they give; and the
        weights of the approximate design's own candidates."""
        approximate = self.approximate
        with Call(threads=1).running():
            sparse = self._sparse_weights(tol) if len(approximate.indices) else approximate.weights
            exact = approximate.objective.exact_spectrum(weighted(approximate.rows, sparse))
        spectrum = exact or approximate.spectrum
        weights = np.zeros(self.candidates)
        weights[approximate.indices] = sparse
        np.add.at(weights, self.included, 1)
        return weights, self.subspace.spectrum(spectrum) if self.subspace else spectrum, sparse

    def _sparse_weights(self, tol: float) -> Floats:
        """Few of them fractional, with a value that is no higher than now or else within the tolerance."""
        approximate, size = self.approximate, len(self.approximate.indices)
        ceiling = max(approximate.value, self.inner_bound * (1 + 0.99 * tol))

        def acceptable(weights: Floats, ceiling: float = ceiling) -> bool:
            return approximate.objective.value(weighted(approximate.rows, weights[:size])) <= ceiling

        weights = self.domain.extend(approximate.weights)
        rows = padded_runs(times(approximate.rows, approximate.spectrum.whitener), len(weights))
        weights = snap(rows, weights, self.domain, acceptable)
        reduced = reduce_support(rows, weights, self.domain)
        # Rounding there can matter where X is all but singular.
        return (reduced if acceptable(reduced, ceiling * (1 + 1e-8)) else weights)[:size]
