"""The bound on the box of the factors' ranges, at any size, for a model that is like a named one."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.bundles import flat
from ..._base.call import Call
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats
from ..._models.linear.product_basis import ProductBasis
from ..._problem.problem import Problem
from .. import tuning
from ..certificate import Certificate, normalised, proven, strongest
from ..pricing.assignment import blocked_certificate
from ..relaxation.blocks import Stratified
from .symmetric import SymmetricRelaxation, Symmetry, root_of
from .symmetric_strata import SymmetricStrata

# The coefficients of a formula's product basis are known to about this many units of rounding.
FITTED = 200


@dataclass(frozen=True)
class Elements:
    """A problem in the elements m of its product basis.

    The row is `mapping` @ m, or m itself if that is None. So a factor L for them is `back`ᵀ L for the row.
    `rest` are the directions that no row has.
    """

    problem: Problem
    mapping: Floats | None
    back: Floats
    rest: Floats

    @classmethod
    def of(cls, problem: Problem, basis: ProductBasis) -> "Elements | None":
        """None unless the rows determine the elements."""
        size = len(basis.products)
        if not basis.unique or size > problem.width:
            return None
        if basis.map is None and problem.width == size:
            return cls(problem, None, np.eye(size), np.zeros((size, 0)))
        mapping = (np.eye(size) if basis.map is None else basis.map)[problem.columns]
        back, rest = _inverse(mapping)
        return None if back is None else cls(problem, mapping, back, rest)

    @property
    def base(self) -> Floats:
        rows = self.problem.objective.base @ self.back.T
        return rows.T @ rows

    @property
    def target(self) -> Floats:
        """K Kᵀ. D is the same in any coordinates."""
        objective = self.problem.objective
        functions = self.back if objective.target is None else self.back @ objective.target
        invariant = objective.p == 0 and not objective.nuisance
        return np.eye(len(self.back)) if invariant or not functions.any() else functions @ functions.T

    @property
    def sizes(self) -> Floats:
        """Of the terms. No element is larger than the root of their number."""
        width = self.problem.width
        sums = np.full(width, 1.0) if self.mapping is None else FITTED * np.abs(self.mapping).sum(axis=1)
        return np.asarray(sums * math.sqrt(width))

    def rows(self, elements: Floats) -> Floats:
        return elements if self.mapping is None else elements @ self.mapping.T

    def extras(self, total: float) -> list[Floats]:
        """Choices of further columns for a factor under which the runs score so much.

        Only what is already known informs them. No run scores in them, so any weight on them is valid.
        """
        if not self.rest.size:
            return [self.rest]
        rest = self.rest / (np.linalg.norm(self.problem.objective.base @ self.rest) or 1) * math.sqrt(total)
        return [rest * 2.0**-power for power in range(-1, 6)]


@dataclass(frozen=True)
class BoxProof:
    """A symmetric `certificate`, and the `value` that the best symmetric weights have on the box.

    `relaxation` has those weights, if two moments describe them.
    """

    certificate: Certificate
    value: float
    symmetry: Symmetry
    relaxation: SymmetricRelaxation | None


def prove_on_box(problem: Problem, basis: ProductBasis) -> BoxProof | None:
    symmetry, k = Symmetry.of(basis), problem.rules.most
    if symmetry is None or (elements := Elements.of(problem, basis)) is None:
        return None
    relaxation = SymmetricRelaxation(symmetry, problem.p, k, elements.base, elements.target)
    roots, block = relaxation.gradient_factor()
    factor, highest = elements.back.T @ symmetry.assembled(roots, block), symmetry.score_bound(roots, block)
    values, moments = relaxation.information()
    rows = math.sqrt(k) * symmetry.assembled(np.sqrt(values), root_of(moments).T)
    spectrum = problem.objective.exact_spectrum(triangular_factor(elements.rows(rows)))
    factors = [np.hstack([factor, extra]) for extra in elements.extras(k * highest)]
    proofs = [_certificate(problem, whole, highest, elements.sizes) for whole in factors]
    value = math.inf if spectrum is None else spectrum.value(problem.p)
    return BoxProof(strongest(*proofs), value, symmetry, relaxation)


def prove_in_blocks(relaxed: Stratified, basis: ProductBasis, tol: float, call: Call) -> BoxProof | None:
    plain, strata, (shares, counts) = relaxed.blocked, relaxed.strata, relaxed.strata.kinds
    symmetry, k = Symmetry.of(basis), plain.rules.most
    if symmetry is None or (elements := Elements.of(plain, basis)) is None:
        return None
    base, target = elements.base, elements.target
    if plain.p == 0 and plain.spec.target is None and plain.spec.constant is not None:
        target = np.diag(basis.touches.any(axis=1).astype(float))
    exact = plain.p == 0 and call.remaining > tuning.least_strata_seconds(relaxed.width, region=False)
    unblocked = SymmetricRelaxation(symmetry, 0, k, base, target) if exact else None
    weights = SymmetricStrata(symmetry, basis, strata, plain.p, k, base, target)
    first = (unblocked.a, unblocked.b) if unblocked else tuning.USUAL_MOMENTS
    gradient = weights.solve(first, tol / 2, call.elapsed + tuning.ORBITS_SHARE * call.remaining, call)
    highest = np.array([weights.score_bound(gradient, kind) for kind in shares])
    factors, proofs = elements.back.T @ weights.factors(gradient), []
    for extra in elements.extras(float(counts @ highest)):
        whole = np.pad(np.concatenate([factors, [extra] * len(factors)], axis=2), ((0, 0), (0, 1), (0, 0)))
        proofs.append(blocked_certificate(relaxed, whole, highest, 0, elements.sizes))
    rows = plain.embed(elements.rows(weights.rows(gradient)).T).T
    # Those rows do not have the weights' mean, which a model with no constant loses too.
    known = not relaxed.widened and not len(plain.spec.required)
    value = relaxed.objective.value(flat(relaxed.reduced(rows))) if known else math.inf
    return BoxProof(strongest(*proofs), value, symmetry, unblocked)


def _inverse(mapping: Floats) -> tuple[Floats | None, Floats]:
    """A left inverse, and a basis of the directions that no row has. The terms may be of any scale."""
    scales = np.abs(mapping).max(axis=1)
    scales[scales == 0] = 1
    left, values, right = np.linalg.svd(mapping / scales[:, None])
    if values[-1] < 1e-10 * values[0]:
        return None, left
    return (right.T / values) @ left[:, : len(values)].T / scales, left[:, len(values) :] / scales[:, None]


def _certificate(problem: Problem, factor: Floats, highest: float, sizes: Floats) -> Certificate:
    if not factor.any():
        return Certificate(factor, 0.0)
    scaled = normalised(problem, factor)
    highest *= (np.abs(scaled).max() / np.abs(factor).max()) ** 2
    return Certificate(*proven(problem, scaled, problem.rules.most * highest, sizes))
