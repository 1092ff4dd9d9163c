"""A spectrum for each of several scenarios, and the geometric mean of their Φ_p."""

from dataclasses import dataclass

import numpy as np

from . import magnitudes
from .spectrum import Spectrum, left_singular, log_power_means
from .types import Floats


@dataclass(frozen=True)
class Spectra(Spectrum):
    """The whiteners and the deviations are stacks. Each scenario's shares sum to its probability."""

    weights: Floats

    @classmethod
    def each(cls, factors: Floats, target: Floats | None, weights: Floats, p: float) -> "Spectra":
        """As `Spectrum.of`, but only as true as Φ_p needs, which spares a call into LAPACK for each scenario.

        D needs only the product of the deviations, so there they are all made equal. From p = 1 up, those
        that are lost beside the largest do not count.
        """
        inverses = np.asarray(np.linalg.inv(factors), np.float64)
        roots = inverses.mT if target is None else inverses.mT @ target
        if p == 0:
            square = roots.shape[1] == roots.shape[2]
            vectors, triangles = (None, roots) if square else np.linalg.qr(roots, mode="complete")
            count = roots.shape[2]
            means = np.exp(np.linalg.slogdet(triangles[:, :count])[1] / count)
            whiteners = inverses if vectors is None else inverses @ vectors
            return cls(whiteners, np.repeat(means[:, None], count, axis=1), weights, root=roots)
        vectors, values, _ = np.linalg.svd(roots)
        for place in np.flatnonzero(values[:, -1] < 1e-4 * values[:, 0]) if p < 1 else ():
            values[place], vectors[place] = left_singular(roots[place])
        return cls(
            inverses @ vectors,
            np.maximum(values, (1e-100 if p < 1 else 1e-16) * values[:, :1]),
            weights,
            root=roots,
        )

    @property
    def probabilities(self) -> Floats:
        return self.weights

    def require_range(self) -> None:
        magnitudes.require_deviations(self.deviations.min(), self.deviations.max())

    def log_value(self, p: float) -> float:
        return float(self.weights @ log_power_means(2 * np.log(self.deviations), p))

    def shares(self, p: float) -> Floats:
        powers = self.scales ** (2 * p)
        return np.asarray(powers * (self.weights / powers.sum(axis=1))[:, None])

    def scores(self, squares: Floats, p: float) -> Floats:
        return np.asarray(np.einsum("nsa,sa->n", squares[..., : self.deviations.shape[1]], self.shares(p)))

    def leverages(self, squares: Floats) -> Floats:
        return np.asarray(np.einsum("nsa,s->n", squares, self.weights))
