"""The bounds for sparse rows and for kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.call import Call
from ..._base.types import Floats
from ..._limits.capped_simplex import best_fill
from ..._problem.structured.kernel import KernelStructure
from ..._problem.structured.problem import StructuredProblem
from ..._problem.structured.sparse import SparseStructure
from ..bounds import Bounds
from . import tuning
from .descent import Descent
from .kernel import Entropies, variance_bound
from .sparse import Lowest, Powers, Ranked
from .tangents import Tangents


class StructuredBounds(Bounds):
    """Solves the `relaxation`, and for D with few runs the `ranked` one too. A kernel has only the second
    kind, or for its mean variance neither. `closed` is what needs no weights."""

    def __init__(self, problem: StructuredProblem, call: Call) -> None:
        super().__init__(call)
        self._problem, self._closed, self._by_trace, self._begun = problem, 0.0, 0.0, False
        self.relaxation: Descent | None = None
        self.ranked: Descent | None = None
        if isinstance(structure := problem.structure, SparseStructure):
            self.relaxation = Descent(problem, _stages(structure, call), call)
            self._closed, self._by_trace = _by_ridge(problem, structure), _by_trace(problem, structure)
        elif not structure.interest.size:
            self._closed = _by_variances(problem, structure)

    @property
    def proven(self) -> float:
        return max(bound for bound, _ in self.proofs(math.inf))

    @property
    def guide(self) -> Descent | None:
        """The one whose weights are nearest to whole runs."""
        return self.ranked if self.ranked and self.ranked.best else self.relaxation

    def begin(self, eps: float) -> None:
        call, work = self._call, self._problem.usual_work
        deadline = call.elapsed + tuning.FIRST_SHARE * call.remaining
        if relaxation := self.relaxation:
            relaxation.deadline = deadline
            relaxation.refine(eps, math.inf)
            for _ in range(tuning.first_steps(self._problem.spec.p)):
                relaxation.tighten(tuning.FIRST_GAP, tuning.first_work(work))
        self._relax_by_rank(deadline, tuning.FIRST_RANK_STEPS)
        for descent in self._descents:
            descent.price_limits()

    def tighten(self, value: float, work: float) -> None:
        self._tighten(value, tuning.LATER_SHARE * work)

    def close(self, value: float, budget: float) -> None:
        self._tighten(value, tuning.closing_work(budget, self._step_cost))

    def solve(self, value: float = 0) -> None:
        self.begin(0)
        self._tighten(value, tuning.closing_work(self._problem.usual_work, self._step_cost))

    def finish(self, tol: float) -> None:
        """With any work that it takes, within reason."""
        if self.relaxation is None:
            self._relax_by_rank(math.inf, 1)
        if descent := self.relaxation or self.ranked:
            descent.solve(tol, tuning.finishing_work(descent.next_cost()))
            descent.price_limits()

    def offer(self, design: NDArray[Any], value: float) -> None:
        if self._problem.forced is not None:
            self._added = [(value * (1 - 1e-9), "relaxation")]

    def proofs(self, value: float) -> list[tuple[float, str]]:
        plain, ranked = (descent.bound if descent else 0 for descent in (self.relaxation, self.ranked))
        return [(max(plain, self._by_trace), "relaxation"), (max(ranked, self._closed), "rank"), *self._added]

    @property
    def _descents(self) -> list[Descent]:
        return [descent for descent in (self.relaxation, self.ranked) if descent]

    @property
    def _step_cost(self) -> float:
        return max((descent.next_cost() for descent in self._descents), default=0)

    def _tighten(self, value: float, most_work: float) -> None:
        """Only the stronger one, until its gap is a small part of the design's."""
        deadline = self._call.elapsed + self._call.remaining
        self._relax_by_rank(deadline, 1)
        if self._descents:
            descent = max(self._descents, key=lambda each: each.value if each.best else 0)
            before, descent.deadline = descent.bound, deadline
            while descent.tighten(tuning.useful_gap(value, descent.bound), most_work):
                pass
            if descent.bound > before:
                descent.price_limits()

    def _relax_by_rank(self, deadline: float, steps: int) -> None:
        """It is begun once there is time for some steps."""
        problem, structure, call = self._problem, self._problem.structure, self._call
        if self._begun or call.elapsed + tuning.rank_cost(problem) > deadline:
            return
        self._begun, rules, tangents = True, problem.rules, _ranked(problem, call)
        if tangents:
            self.ranked = Descent(
                problem, [tangents], call, self.relaxation.weights if self.relaxation else None
            )
            self.ranked.deadline = deadline
            self.ranked.solve(tuning.FIRST_GAP, (steps + 0.5) * self.ranked.next_cost())
        elif isinstance(structure, KernelStructure) and structure.interest.size:
            reach = _most(structure.parts[0].variances(structure.held), problem)
            self._closed = variance_bound(structure, rules.most_whole, reach, call)


def _stages(structure: SparseStructure, call: Call) -> list[Tangents]:
    """An exact tangent for any p but 0 and 1 is dear, so a stand-in comes first."""
    rows, p = structure.rows, structure.p
    if p in (0, 1):
        return [Powers(rows, p, call)]
    rough: Tangents = Powers(rows, float(p > 1), call) if p < tuning.LOW_RANK_POWER else Lowest(rows, p, call)
    return [rough] if p > tuning.HIGHEST_EXACT_POWER else [rough, Powers(rows, p, call)]


def _ranked(problem: StructuredProblem, call: Call) -> Tangents | None:
    structure, rules = problem.structure, problem.rules
    if rules.most < 1:
        return None
    if isinstance(structure, KernelStructure):
        sites, replicates = np.flatnonzero(rules.ceiling > 0), bool(rules.ceiling.max() > 1)
        return (
            None
            if structure.interest.size
            else Entropies(structure, sites, rules.most_whole, call, replicates=replicates)
        )
    rows, base = structure.rows, structure.rows.known
    if structure.p or rules.most_whole >= rows.rank:
        return None
    if not rows.regular:
        # More information only lowers a bound.
        base = rows.weights(np.where(rules.ceiling > 0, tuning.FILLER, 0))
    return Ranked(rows, base, rules.most_whole, call)


def _most(scores: Floats, problem: StructuredProblem, *, exact: bool = False) -> float:
    """The largest sum within the caps and the size."""
    order = np.argsort(-scores)
    return float(
        scores[order] @ best_fill(scores[order], problem.rules.ceiling[order], problem.rules.most, exact)
    )


def _by_variances(problem: StructuredProblem, structure: KernelStructure) -> float:
    """By Hadamard's inequality, a determinant is no more than the product of its diagonal."""
    each = [
        np.log(part.variances(structure.held) + part.noise + 1e-12 * part.covariance.diagonal() + 1e-300)
        for part in structure.parts
    ]
    total = _most(np.sum(each, axis=0), problem, exact=True)
    total += sum(structure.log_determinant(part, structure.held[:0]) for part in structure.parts)
    return math.exp(min(-total / len(each) / structure.k, 700) - 1e-10)


def _by_trace(problem: StructuredProblem, structure: SparseStructure) -> float:
    """No mean of the eigenvalues is above the plain one. That is the best bound where they can all be
    equal."""
    rows = structure.rows
    squares = rows.by_row(rows.values**2)
    return rows.rank / (float(rows.known @ squares) + _most(squares[: rows.size], problem)) * (1 - 1e-10)


def _by_ridge(problem: StructuredProblem, structure: SparseStructure) -> float:
    """Under a prior of λI, the variance is 1 / λ in each direction that the runs are too few to reach."""
    rows = structure.rows
    left = rows.rank - problem.rules.most_whole - np.count_nonzero(rows.known[: rows.measured])
    if not (structure.ridge and structure.p and left > 0):
        return 0
    return float((left / rows.rank) ** (1 / structure.p)) / structure.ridge * (1 - 1e-9)
