"""What a design's information says about single coefficients and predictions."""

import math
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.call import Call
from .._base.errors import InputError
from .._base.span import Span
from .._base.spectrum import left_singular, log_power_mean
from .._base.types import Floats
from .._candidates.pool.pool import Pool


class Precision:
    """How precisely a design estimates coefficients and predictions.

    `span` is the design's own, in the coordinates that `lift` takes a row to. There are `runs` runs. For a
    space, `pool` is an even sample, and `outline` has the corners that it misses. If fixed blocks take away
    the `constant` combination of the columns, a prediction is of the difference from the pool's mean.

    Variances are in units of one run's, and are infinite for what the design cannot estimate.
    """

    def __init__(
        self,
        span: Span,
        lift: Floats,
        runs: int,
        pool: Pool | None,
        outline: Pool | None = None,
        constant: Floats | None = None,
    ) -> None:
        self._span, self._lift, self._runs, self._pool = span, lift, runs, pool
        self._outline, self._constant = outline, constant

    def stored(self) -> dict[str, Any]:
        """The pool may be huge, so the variances stand in for it. They are lost if it has been changed."""
        variances = None
        with suppress(InputError):
            variances = self.at_candidates
        return {
            "span": asdict(self._span),
            "lift": self._lift,
            "runs": self._runs,
            "variances": variances,
            "at_outline": self._at_outline,
            "constant": self._constant,
        }

    @classmethod
    def restored(
        cls,
        span: dict[str, Any],
        lift: Floats,
        runs: int,
        variances: Floats | None,
        at_outline: float = 0,
        constant: Floats | None = None,
    ) -> "Precision":
        precision = cls(Span(**span), lift, runs, None, constant=constant)
        precision._at_outline = at_outline
        if variances is not None:
            variances.flags.writeable = False
            precision.at_candidates = variances
        return precision

    def predicting(self, other: "Precision") -> "Precision":
        """The same design, at the other one's candidates."""
        if other._pool is None:
            raise InputError(
                "The designs have other candidates, and the first was stored without its own. Pass each "
                "one's runs to evaluate with the same candidates, and compare those results."
            )
        return Precision(self._span, self._lift, self._runs, other._pool, other._outline, self._constant)

    @property
    def judged(self) -> tuple[int, ...]:
        """The number of terms, and of the combinations of them on which the design is judged."""
        return self._lift.shape

    @cached_property
    def _root(self) -> Floats:
        """The R for which R Rᵀ is a generalised inverse of Y."""
        return self._lift @ self._span.inverse_root

    def _variances(self, squares: Any, centred: Any = np.asarray) -> Floats:
        """`squares` gives some functions' scores under a factor, which is first `centred`."""
        span = self._span
        variances: Floats = squares(centred(self._root))
        if len(span.outside):
            scaled = self._lift / span.lengths
            outside = squares(centred(scaled @ span.outside.T))
            variances[outside > max(span.noise, 1e-10) ** 2 * squares(scaled)] = math.inf
        variances.flags.writeable = False
        return variances

    def _centred(self, factor: Floats) -> Floats:
        """The factor under which u scores what u less the pool's mean does. It has uᵀc = 1."""
        if self._constant is None or self._pool is None:
            return factor
        rows = self._pool.factor
        mean = rows @ self._constant @ rows / self._pool.size
        return np.asarray(factor - np.outer(self._constant, mean @ factor))

    def errors(self, functions: Floats | None = None) -> Floats:
        """The standard errors of the columns of `functions`, or else of the coefficients."""
        rows = np.eye(len(self._lift)) if functions is None else functions.T
        errors = np.sqrt(self._variances(lambda factor: np.sum((rows @ factor) ** 2, axis=1)))
        if self._lift.shape[1] < len(self._lift):
            # No design estimates what leaves the candidates' span, whatever a pseudo-inverse gives for it.
            basis = np.linalg.qr(self._lift)[0]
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
        call, pool = Call(self._pool.threads if self._pool else 1), self._pool
        if pool is None or not pool.unchanged(call):
            raise InputError(
                "The candidates were changed after this design was made. Pass the ones that you mean to "
                "evaluate."
            )
        return self._variances(lambda factor: pool.scores(factor, call), self._centred)

    @cached_property
    def _at_outline(self) -> float:
        """The largest variance there."""
        outline = self._outline
        return (
            float(self._variances(lambda factor: outline.scores(factor, Call(1)), self._centred).max())
            if outline
            else 0.0
        )

    def criterion(self, p: float, functions: Floats | None = None) -> float:
        """Φ_p of the columns of `functions`, or else of all that the blocks leave."""
        constant, root = self._constant, self._root
        count = self._span.rank + len(self._span.outside) - (constant is not None)
        if functions is not None:
            root, count = functions.T @ root, functions.shape[1]
            if math.inf in self.errors(functions):
                return math.inf
        elif len(self._span.outside) > (constant is not None):
            return math.inf
        elif constant is not None:
            root = root - np.outer(constant, constant @ root) / (constant @ constant)
        return math.exp(log_power_mean(2 * np.log(left_singular(root.T)[0][:count]), p))

    def per_run_efficiency(self, p: float) -> float:
        return 1 / self.criterion(p) / self._runs if self._runs else 0.0

    @property
    def largest_variance(self) -> float:
        """Of a prediction."""
        return max(float(self.at_candidates.max()), self._at_outline)

    def g_efficiency(self) -> float:
        return (
            math.sqrt(self._span.rank / self._runs / (self.largest_variance or math.inf))
            if self._runs
            else 0.0
        )
