"""The bound on the box of the factors' ranges, at any size, for a model that is like a named one."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.spectrum import triangular_factor
from ..._base.types import Floats
from ..._models.linear.product_basis import ProductBasis
from ..._problem.problem import Problem
from ..certificate import normalised
from ..provers import RegionCertificate
from .symmetric import SymmetricRelaxation, Symmetry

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
        return [rest * 2.0**-own for own in range(-1, 6)]


@dataclass(frozen=True)
class BoxProof:
    """A symmetric `certificate`, and the `value` that the best symmetric weights have on the box.

    `relaxation` has those weights, if two moments describe them.
    """

    certificate: RegionCertificate
    value: float
    symmetry: Symmetry
    relaxation: SymmetricRelaxation | None


def prove_on_box(problem: Problem, basis: ProductBasis) -> BoxProof | None:
    symmetry, k = Symmetry.of(basis), problem.rules.most
    if symmetry is None or (elements := Elements.of(problem, basis)) is None:
        return None
    relaxation = SymmetricRelaxation(symmetry, problem.p, k, elements.base, elements.target)
    roots, block = relaxation.gradient_factor()
    factor, ceiling = elements.back.T @ symmetry.assembled(roots, block), symmetry.score_bound(roots, block)
    values, vectors = np.linalg.eigh(relaxation.information()[1])
    rows = math.sqrt(k) * symmetry.assembled(
        np.sqrt(relaxation.information()[0]), (vectors * np.sqrt(np.abs(values))).T
    )
    spectrum = problem.objective.exact_spectrum(triangular_factor(elements.rows(rows)))
    proofs = [
        _certificate(problem, np.hstack([factor, own]), ceiling, elements.sizes)
        for own in elements.extras(k * ceiling)
    ]
    value = math.inf if spectrum is None else spectrum.value(problem.p)
    return BoxProof(max(proofs, key=lambda own: own.bound), value, symmetry, relaxation)


def _inverse(mapping: Floats) -> tuple[Floats | None, Floats]:
    """A left inverse, and a basis of the directions that no row has. The terms may be of any scale."""
    scales = np.abs(mapping).max(axis=1)
    scales[scales == 0] = 1
    left, values, right = np.linalg.svd(mapping / scales[:, None])
    if values[-1] < 1e-10 * values[0]:
        return None, left
    return (right.T / values) @ left[:, : len(values)].T / scales, left[:, len(values) :] / scales[:, None]


def _certificate(problem: Problem, factor: Floats, ceiling: float, sizes: Floats) -> RegionCertificate:
    if not factor.any():
        return RegionCertificate(factor, 0.0)
    scaled = normalised(problem, factor)
    ceiling *= (np.abs(scaled).max() / np.abs(factor).max()) ** 2
    return RegionCertificate.of(problem, scaled, ceiling, sizes)
