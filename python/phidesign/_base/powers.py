"""A power of a matrix as a sum of shifted inverses, which a sparse factorisation can give."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from .types import Floats

# Below this p, what is fitted is (t^-p − 1) / p, so that a p near 0 loses no digits.
SMALL_POWER = 0.1
# The fit has so many points for each pole, and is checked at so many.
FITTED, CHECKED = 20, 100


class Fractions(NamedTuple):
    """For 1 ≤ t ≤ some spread, t^-p = offset + scale · f(t), and to within `error`

        f(t) = Re Σ residues / (t − poles) + reciprocal / t + constant.

    No sum of those terms' sizes is above `magnitude`.
    """

    poles: NDArray[Any]
    residues: NDArray[Any]
    reciprocal: float
    constant: float
    offset: float
    scale: float
    error: float
    magnitude: float

    @classmethod
    def of(cls, p: float, spread: float) -> "Fractions":
        """The poles lie on a ray that leaves the axis just below 1, spaced evenly in their logarithm, as far
        as t^-p counts. Their residues are fitted by least squares."""
        step, angle, gap = (0.6, 2.3, min(1, 2 / p)) if p < 8 else (0.35, 1.6, 3 / p)
        offset, scale = (1.0, p) if p < SMALL_POWER else (0.0, 1.0)
        reach = min(spread, math.expm1(min(30 / p, 600))) / gap
        radii = gap * np.exp(np.arange(-1.5, math.log(reach) + 2.5, step))
        poles = 1 - gap + radii * np.exp(1j * angle)

        def system(count: int) -> tuple[Floats, Floats]:
            t = 1 + gap * np.expm1(np.linspace(0, math.log1p((spread - 1) / gap), count * (len(poles) + 20)))
            parts = (radii + gap) / (t[:, None] - poles)
            goal = np.expm1(-p * np.log(t)) / p if offset else t**-p
            return np.column_stack([parts.real, -parts.imag, 1 / t, np.ones(len(t))]), goal

        found = scipy.linalg.lstsq(*system(FITTED), cond=1e-14)[0]
        terms, goal = system(CHECKED)
        # The error turns about once for each pole, so between those points it is far below twice as large.
        error, magnitude = 2 * np.abs(terms @ found - goal).max(), (np.abs(terms) @ np.abs(found)).max()
        residues = (found[: len(poles)] + 1j * found[len(poles) : -2]) * (radii + gap)
        return cls(poles, residues, found[-2], found[-1], offset, scale, float(error), float(magnitude))
