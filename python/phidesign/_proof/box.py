"""The bound on the box of the factors' ranges, at any size, for a model that is like a named one."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._models.expansion import Expansion
from .._problem.problem import Problem
from .._relaxation.certificate import normalised
from .._relaxation.symmetric import SymmetricRelaxation, Symmetry
from .provers import RegionCertificate

# The coefficients of a formula's expansion are known to about this many units of rounding.
FITTED = 200


@dataclass(frozen=True)
class BoxProof:
    """A symmetric `certificate`, and the `value` that the best symmetric weights have on the box.

    `rows` have those weights' information, and no term is larger than its entry of `sizes`.
    """

    certificate: RegionCertificate
    value: float
    symmetry: Symmetry
    relaxation: SymmetricRelaxation
    rows: Floats
    sizes: Floats


def prove_on_box(problem: Problem, expansion: Expansion) -> BoxProof | None:
    """The work is done on the elements m. The row is C m, so a factor L for them is C⁺ᵀ L for the row."""
    symmetry, objective, k = Symmetry.of(expansion), problem.objective, problem.rules.most
    size = len(expansion.products)
    mapping = (
        None
        if expansion.map is None and problem.width == size
        else (np.eye(size) if expansion.map is None else expansion.map)[problem.columns]
    )
    if symmetry is None or not expansion.unique or size > problem.width:
        return None
    back, rest = (np.eye(size), np.zeros((size, 0))) if mapping is None else _inverse(mapping)
    if back is None:
        return None
    functions = back if objective.target is None else back @ objective.target
    # D is the same in any coordinates.
    invariant = problem.p == 0 and not objective.nuisance
    base = objective.base @ back.T
    relaxation = SymmetricRelaxation(
        symmetry,
        problem.p,
        k,
        base.T @ base,
        np.eye(size) if invariant or not functions.any() else functions @ functions.T,
    )
    roots, block = relaxation.gradient_factor()
    factor, ceiling = back.T @ symmetry.assembled(roots, block), symmetry.ceiling(roots, block)
    values, vectors = np.linalg.eigh(relaxation.information()[1])
    rows = math.sqrt(k) * symmetry.assembled(
        np.sqrt(relaxation.information()[0]), (vectors * np.sqrt(np.abs(values))).T
    )
    rows = rows if mapping is None else rows @ mapping.T
    spectrum = objective.exact_spectrum(triangular_factor(rows))
    options = [(factor, ceiling)]
    if rest.size:
        # Only what is already known informs these directions. No run scores in them, so any weight on them is
        # valid.
        rest = rest / (np.linalg.norm(objective.base @ rest) or 1) * math.sqrt(k * ceiling)
        options = [(np.hstack([factor, rest * 2.0**-own]), ceiling) for own in range(-1, 6)]
    # No element is larger than the root of the number of terms.
    sizes = np.full(len(factor), 1.0) if mapping is None else FITTED * np.abs(mapping).sum(axis=1)
    sizes = sizes * math.sqrt(len(factor))
    proofs = [_certificate(problem, own, ceiling, sizes) for own, ceiling in options]
    value = math.inf if spectrum is None else spectrum.value(problem.p)
    return BoxProof(max(proofs, key=lambda own: own.bound), value, symmetry, relaxation, rows, sizes)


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
