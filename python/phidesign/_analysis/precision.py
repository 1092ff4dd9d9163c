"""What a design's information says about single coefficients and predictions."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.call import Call
from .._base.errors import InputError
from .._base.span import Span
from .._base.spectrum import left_singular, log_power_mean
from .._base.types import Floats
from .._candidates.pool.pool import Pool


@dataclass(eq=False)
class Precision:
    """How precisely a design estimates coefficients and predictions.

    `span` is the design's own, in the coordinates that `lift` takes a row to. There are `runs` runs. For a
    space, `pool` is an even sample, and `outline` has the corners that it misses. If fixed blocks take away
    the `constant` combination of the columns, a prediction is of the difference from the pool's mean.

    Variances are in units of one run's, and are infinite for what the design cannot estimate.
    """

    span: Span
    lift: Floats
    runs: int
    pool: Pool | None
    outline: Pool | None = None
    constant: Floats | None = None

    def predicting(self, other: "Precision") -> "Precision":
        """This design's precision, with its predictions at the other one's candidates."""
        if other.pool is None:
            raise InputError(
                "The designs have other candidates, and the first was stored without its own. Pass each "
                "one's runs to evaluate with the same candidates, and compare those results."
            )
        return replace(self, pool=other.pool, outline=other.outline)

    @cached_property
    def _root(self) -> Floats:
        """The R for which R Rᵀ is a generalised inverse of Y."""
        return self.lift @ self.span.inverse_root

    def _variances(self, squares: Any, centred: Any = np.asarray) -> Floats:
        """The variances of some functions, whose scores under a factor `squares` gives, once that is
        `centred`."""
        span = self.span
        variances: Floats = squares(centred(self._root))
        if len(span.outside):
            scaled = self.lift / span.lengths
            outside = squares(centred(scaled @ span.outside.T))
            variances[outside > max(span.noise, 1e-10) ** 2 * squares(scaled)] = math.inf
        variances.flags.writeable = False
        return variances

    def _centred(self, factor: Floats) -> Floats:
        """The factor under which u scores what u − t m does, for the pool's mean m = Σ t u / Σ t².

        t = uᵀc is how much the row changes with a block's effect: 1, or √w in a GLM.
        """
        if self.constant is None or self.pool is None:
            return factor
        loadings = self.pool.factor @ self.constant
        mean = loadings @ self.pool.factor / (loadings @ loadings)
        return np.asarray(factor - np.outer(self.constant, mean @ factor))

    def errors(self, functions: Floats | None = None) -> Floats:
        """The standard errors of the columns of `functions`, or else of the coefficients."""
        rows = np.eye(len(self.lift)) if functions is None else functions.T
        errors = np.sqrt(self._variances(lambda factor: np.sum((rows @ factor) ** 2, axis=1)))
        if self.lift.shape[1] < len(self.lift):
            # No design estimates what leaves the candidates' span, whatever a pseudo-inverse gives for it.
            basis = np.linalg.qr(self.lift)[0]
            outside = np.linalg.norm(rows - rows @ basis @ basis.T, axis=1)
            errors[outside > 1e-6 * np.linalg.norm(rows, axis=1)] = math.inf
        return errors

    def correlations(self) -> Floats:
        errors = self.errors()
        known = (errors > 0) & (errors < math.inf)
        units = self._root / np.where(known, errors, 1)[:, None]
        return np.where(known & known[:, None], units @ units.T, math.nan)

    @cached_property
    def at_candidates(self) -> Floats:
        call, pool = Call(self.pool.threads if self.pool else 1), self.pool
        if pool is None or not pool.unchanged(call):
            raise InputError(
                "The candidates were changed after this design was made. Pass the ones that you mean to "
                "evaluate."
            )
        return self._predicted(pool, call)

    def _predicted(self, pool: Pool, call: Call) -> Floats:
        return self._variances(lambda factor: pool.scores(factor, call), self._centred)

    @cached_property
    def at_outline(self) -> float:
        """The largest prediction variance on the outline."""
        return float(self._predicted(self.outline, Call(1)).max()) if self.outline else 0.0

    def criterion(self, p: float, functions: Floats | None = None) -> float:
        """Φ_p of the columns of `functions`, or else of all that the blocks leave."""
        constant, root = self.constant, self._root
        count = self.span.rank + len(self.span.outside) - (constant is not None)
        if functions is not None:
            root, count = functions.T @ root, functions.shape[1]
            if math.inf in self.errors(functions):
                return math.inf
        elif len(self.span.outside) > (constant is not None):
            return math.inf
        elif constant is not None:
            root = root - np.outer(constant, constant @ root) / (constant @ constant)
        return math.exp(log_power_mean(2 * np.log(left_singular(root.T)[0][:count]), p))

    def per_run_efficiency(self, p: float) -> float:
        return 1 / self.criterion(p) / self.runs if self.runs else 0.0

    @property
    def largest_variance(self) -> float:
        return max(float(self.at_candidates.max()), self.at_outline)
