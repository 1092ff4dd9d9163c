"""The criterion itself."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError, arg
from .._base.span import above_rounding
from .._base.spectrum import Spectrum, correlation_spectrum, triangular_factor


def phi(matrix: ArrayLike, p: float | str) -> float:
    """Φ_p of an information matrix: (mean λ^-p)^(1/p) over its eigenvalues λ. Lower is better.

    Φ_0 is det^(-1/d), Φ_1 is the mean variance tr(matrix⁻¹) / d, and Φ_∞ is 1 / λ_min. A matrix that is
    singular, to within rounding, has the value inf.

    Args:
        matrix: Symmetric and positive semidefinite, such as `rows.T @ rows`.
        p: A number from 0 to inf, or "D", "A" or "E".
    """
    power = checks.power(p, "p")
    given = checks.table(matrix, "matrix")
    cure = "For the value of a design, pass rows.T @ rows."
    if given.shape[0] != given.shape[1]:
        raise InputError(f"{arg('matrix')} must be square; got shape {given.shape}. {cure}")
    checks.refuse_not_finite(checks.first_not_finite(given), "matrix")
    lengths, values, vectors = correlation_spectrum(given, "matrix", cure)
    if not above_rounding(values).all():
        return math.inf
    return Spectrum.of(triangular_factor((vectors * np.sqrt(values)).T) * lengths).value(power)
