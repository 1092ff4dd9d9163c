"""The bound for a definitive screening design of a linear model.

Its runs leave each diagonal entry of the information no higher than a known figure. The criterion is convex,
and the same if a factor's sign changes, so no information is better than its own diagonal.
"""

from collections.abc import Callable

import numpy as np

from .._base.call import Call
from .._problem.problem import Problem
from .bounds import RowBounds, Weights

# Covers rounding, and the gap to which a largest variance is proven.
MARGIN = 1e-7


class DefinitiveBounds(RowBounds):
    """Weights know nothing of mirror pairs, and come from the `usual` bounds, which are made only for
    them."""

    def __init__(self, problem: Problem, call: Call, usual: Callable[[Call], RowBounds]) -> None:
        super().__init__(problem, call)
        spec, pattern, k = problem.spec, problem.spec.pattern, problem.rules.typical
        assert pattern is not None
        diagonal = np.append(k, k - pattern.numeric * (2.0 + pattern.centre_runs(k)))
        if spec.strata:
            diagonal /= spec.strata.units.effects.noise.min()
            diagonal[0] = np.sum(spec.independent(np.ones((k, 1))) ** 2)
        value = problem.objective.value(np.diag(np.sqrt(diagonal)))
        self._bound, self._usual = value * (1 - MARGIN) if value < np.inf else 0.0, usual

    @staticmethod
    def applies(problem: Problem) -> bool:
        spec, space = problem.spec, problem.spec.space
        if not (spec.pattern and spec.pattern.definitive and spec.candidates.model == "linear"):
            return False
        plain = spec.target is None and not (
            spec.over or spec.objective.base.size or spec.shared or len(spec.included)
        )
        predicts = spec.criterion == "I" or spec.objective.aims
        return (
            plain
            and problem.width == 1 + len(spec.pattern.names)
            and (bool(space and space.region.is_box) or not predicts)
        )

    @property
    def proven(self) -> float:
        return self._bound

    @property
    def scope(self) -> str:
        return "the bound is for definitive screening designs"

    def proofs(self, value: float) -> list[tuple[float, str]]:
        return [(self._bound, "mirror pairs")]

    def weights(self, tol: float) -> Callable[[], Weights]:
        def make() -> Weights:
            with (call := Call(self._call.threads)).running():
                return self._usual(call).weights(tol)()

        return make
