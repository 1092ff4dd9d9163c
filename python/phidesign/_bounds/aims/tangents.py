"""Bounds for aims, from those for criterion A of one tangent after another.

Any bound for Φ_p comes with an N for which <N, Y> ≤ 1 / bound in every design, however that was priced. Split
N into a part for each aim, under which that has the strength c. By the inequality of the means, the criterion
is then at least bound · Π (c / w)^w, over the aims' weights w. That is tight if N is the criterion's own
gradient at the best weights, and so it is once the tangent is taken there.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..._base.call import Call
from ..._base.spectrum import Spectrum, triangular_factor
from ..._base.status import OPTIMAL_GAP
from ..._base.types import EPSILON, Floats, Integers
from ..._problem.aims.aim import Largest, log_aims
from ..._problem.problem import Problem
from .. import tuning
from ..bounds import Bounds, RowBounds, Weights
from .duals import Dual, dual_of, log_mean_of


class Round(NamedTuple):
    """The `bounds` for Φ_p of the target times each scenario's triangular `tangents`, and the `bound` that
    they give the aims. The aims have about the `value` at their weights."""

    bounds: RowBounds
    tangents: list[Floats]
    bound: float
    value: float


class TangentBounds(RowBounds):
    """The first round is for the objective's own p. Each has bounds of this `kind`."""

    def __init__(
        self,
        problem: Problem,
        call: Call,
        kind: type[RowBounds],
        *,
        entering: int = 0,
        tol: float | None = None,
    ) -> None:
        super().__init__(problem, call)
        # At a kink the value moves as the weights do, and they are off by the root of a tangent's gap.
        tol = tol and min(tol, max(tol**2, OPTIMAL_GAP))
        objective, self._kind, self._entering, self._tol = problem.objective, kind, entering, tol
        self._duals = [[dual_of(aim) for aim in aims] for aims in objective.aims]
        self._spent = self._seconds = 0.0
        self._rounds: list[Round] = []
        self._roots: list[Floats] = []
        identity = np.eye(objective.width - objective.nuisance)
        self._round(problem.guide, [identity] * len(self._duals), tol / 4 if tol else tuning.TANGENT_GAP)
        first = math.inf if tol else tuning.first_tangent_work(problem)
        self._improve(
            lambda: tol / 4 if tol else tuning.TANGENT_GAP, first, tuning.FIRST_SHARE * call.time_limit
        )
        self._guide = self._rounds[-1].bounds

    @property
    def guiding(self) -> Bounds:
        return self._guide

    @property
    def estimate(self) -> float:
        """The bound, if the candidates were all that there is."""
        return max(self._best.bound, self._by_equivalence)

    @property
    def proven(self) -> float:
        return self.estimate * bool(self._best.bounds.proven)

    @property
    def entering(self) -> Integers:
        return self._guide.entering

    @property
    def scope(self) -> str | None:
        return self._best.bounds.scope

    def tighten(self, value: float, work: float) -> None:
        self._for_a_design(value, tuning.LATER_SHARE * work)

    def close(self, value: float, budget: float) -> None:
        self._for_a_design(value, self._spent + tuning.closing_work(self._problem, budget) + budget / 2)

    def offer(self, design: NDArray[Any], value: float) -> None:
        """Whole runs are judged by the aims, and each round's weights by its tangent."""

    def solve(self) -> None:
        self._improve(lambda: OPTIMAL_GAP / 4, self._spent + tuning.GRADED_TANGENT_WORK, math.inf)

    def proofs(self, value: float) -> list[tuple[float, str]]:
        return [(self.proven, "relaxation"), *super().proofs(value)]

    def weights(self, tol: float) -> Callable[[], Weights]:
        best, objective, bound = (
            min(self._rounds, key=lambda one: one.value),
            self._problem.objective,
            self.proven,
        )
        of_best, of_proof = best.bounds.weights(tol / 4), self._best.bounds.weights(tol / 4)

        def make() -> Weights:
            found = of_best()
            proof = found if best is self._best else of_proof()
            each = zip(best.tangents, found.spectrum.roots, strict=True)
            roots = [scipy.linalg.solve_triangular(tangent.T, root.T).T for tangent, root in each]
            logs = [log_aims(aims, root) for aims, root in zip(objective.aims, roots, strict=True)]
            deviations = np.array([np.linalg.svdvals(root) for root in roots]).reshape(
                found.spectrum.deviations.shape
            )
            aimed = float(found.spectrum.probabilities @ logs)
            spectrum = replace(found.spectrum, deviations=deviations, aimed=aimed)
            scale = math.sqrt(proof.bound / bound) if bound else 1
            centres = None if proof.centres is None else proof.centres * scale
            return found._replace(
                spectrum=spectrum, factor=proof.factor * scale, bound=bound, centres=centres
            )

        return make

    @property
    def _best(self) -> Round:
        return max(self._rounds, key=lambda one: one.bound)

    @property
    def _by_equivalence(self) -> float:
        """For G alone: the variances at a design's own runs sum to d (Kiefer and Wolfowitz)."""
        problem, (first, *others) = self._problem, self._problem.objective.aims[0]
        spec = problem.spec
        if (
            others
            or not isinstance(first, Largest)
            or spec.over
            or spec.strata
            or problem.objective.base.size
        ):
            return 0
        return problem.width / (problem.rules.most * problem.pool.depth) * (1 - 1e-12)

    def _for_a_design(self, value: float, most_work: float) -> None:
        def gap() -> float:
            return max(tuning.USEFUL_GAP * (value / self.estimate - 1), OPTIMAL_GAP / 4)

        if self.proven and value < math.inf:
            self._improve(gap, most_work, self._call.time_limit - self._call.reserve)

    def _improve(self, gap: Callable[[], float], most_work: float, deadline: float) -> None:
        objective, call = self._problem.objective, self._call
        while self._roots and self._spent < most_work and len(self._rounds) < tuning.MOST_TANGENTS:
            left = min(one.value for one in self._rounds) / self.estimate - 1
            earlier = max((one.bound for one in self._rounds[: -tuning.TANGENT_STALLS]), default=0)
            stalled = self._best.bound < earlier * (1 + gap() / 10)
            if left <= gap() or stalled or call.elapsed + self._seconds > deadline:
                return
            tangents = [
                triangular_factor(np.hstack(self._tangents(duals, root)).T).T
                for duals, root in zip(self._duals, self._roots, strict=True)
            ]
            stack = tangents[0] if len(tangents) == 1 else np.array(tangents)
            target = stack if objective.target is None else objective.target @ stack
            linear = replace(self._problem, objective=replace(objective, p=1.0, target=target, aims=()))
            self._round(linear, tangents, max(gap(), left / tuning.TANGENT_FALL) / 2)

    def _round(self, problem: Problem, tangents: list[Floats], tol: float) -> None:
        call, before, self._roots = self._call, self._call.elapsed, []
        bounds = self._kind(problem, call, entering=self._entering, tol=self._tol and tol)
        if self._rounds:
            bounds.resume(self._rounds[-1].bounds)
        factors, bound, work = bounds.certify(tol)
        self._spent, self._seconds = self._spent + work + tuning.tangent_cost(problem), call.elapsed - before
        log_bound = log_value = 0.0
        if not bound:
            self._rounds.append(Round(bounds, tangents, 0, math.inf))
            return
        factors, probabilities = factors.reshape(-1, *factors.shape[-2:]), problem.uniform.probabilities
        for duals, tangent, factor, probability in zip(
            self._duals, tangents, factors, probabilities, strict=True
        ):
            # A gradient's Kᵀ N K is in proportion to C^(p + 1).
            axes, roots, _ = np.linalg.svd(triangular_factor(factor.T).T)
            root = (axes * np.maximum(roots / roots[0], tuning.LOST_ROOT) ** (1 / (problem.p + 1))).T
            root *= math.sqrt(bound / math.exp(log_mean_of(root, problem.p)))
            root, factor = (scipy.linalg.solve_triangular(tangent.T, some) for some in (root.T, factor))
            self._roots.append(root := root.T if problem.p else _graded_root(factor, bound))
            scaled = tangent / np.linalg.norm(tangent, axis=1, keepdims=True)
            strength = _log_strength(duals, self._tangents(duals, root), factor)
            strength -= 4 * len(root) * EPSILON * float(np.linalg.cond(scaled))
            log_bound += probability * (strength - math.log(probability))
            log_value += probability * math.fsum(dual.aim.weight * dual.log_estimate(root) for dual in duals)
        self._rounds.append(Round(bounds, tangents, bound * math.exp(log_bound), math.exp(log_value)))

    @staticmethod
    def _tangents(duals: list[Dual], root: Floats) -> list[Floats]:
        """Each has its aim's weight as its value there. The last keeps every direction in their sum."""
        factors = [*(dual.tangent(root) for dual in duals), np.linalg.inv(root)]
        weights = [*(dual.aim.weight for dual in duals), tuning.STEADYING_TANGENT]
        return [
            factor * math.sqrt(weight) / np.linalg.norm(root @ factor)
            for factor, weight in zip(factors, weights, strict=True)
        ]


def _graded_root(factor: Floats, value: float) -> Floats:
    """Of the covariance that is in proportion to L Lᵀ and has this Φ_0, whatever the sizes of its rows."""
    root = triangular_factor(factor.T)
    lengths = np.linalg.norm(root, axis=0)
    root = triangular_factor(np.vstack([root, np.diag(tuning.LOST_ROOT * lengths)]))
    return np.asarray(root * math.sqrt(value / Spectrum.for_determinant(root).value(0) ** -1))


def _log_strength(duals: list[Dual], tangents: list[Floats], factor: Floats) -> float:
    """Of their geometric mean under L. With LᵀF = P S Qᵀ for all the tangents F, the columns of L P Qᵀ come
    apart as theirs do, and give L Lᵀ at most."""
    left, _, right = np.linalg.svd(factor.T @ np.hstack(tangents), full_matrices=False)
    ends, total = np.cumsum([tangent.shape[1] for tangent in tangents]), 0.0
    for dual, columns in zip(duals, np.split(right, ends, axis=1), strict=False):
        part = factor @ (left @ triangular_factor(columns.T).T)
        total += dual.aim.weight * (dual.log_strength(part) - math.log(dual.aim.weight))
    return total - 1e-12 * len(factor)
