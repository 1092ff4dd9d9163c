"""From a problem of sparse rows or of a kernel to its best design and its bounds."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Integers
from .._bounds.bounds import RowBounds
from .._bounds.structured.bounds import StructuredBounds
from .._input.structured.twins import Twin
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._problem.structured import tuning
from .._problem.structured.problem import StructuredProblem
from .search import Search
from .solving import Solution, solve


class Dense(NamedTuple):
    """A problem's `twin`, as the solvers of dense rows see it."""

    twin: Twin
    problem: Problem

    @classmethod
    def needed(cls, problem: StructuredProblem, call: Call, *, whole_runs: bool) -> "Dense":
        twin = Twin.of(problem.spec, problem.k, call)
        return cls(twin, presolve(twin.spec, problem.k, call, whole_runs=whole_runs))

    @classmethod
    def if_small(cls, problem: StructuredProblem, call: Call, *, whole_runs: bool) -> "Dense | None":
        """Only for a graph, and only if its weights are not too far apart."""
        most = tuning.MOST_DENSE_NODES if whole_runs else tuning.MOST_RELAXED_NODES
        with suppress(InputError):
            if problem.spec.edges and len(problem.spec.edges.nodes) <= most:
                return cls.needed(problem, call, whole_runs=whole_runs)
        return None

    def hand_over(self, found: RowBounds, value: float, bounds: StructuredBounds) -> None:
        """Gives `bounds` the proofs that were `found`, beside a design of this value in the twin."""
        stated, best = self.twin.stated, found.best_known
        proofs = [(stated(bound), name) for bound, name in found.proofs(best or value)]
        bounds.add_proofs(proofs, found.nodes, best and stated(best))


class StructuredSolution(NamedTuple):
    """`runs` are those that were left to choose. If the `dense` way was taken, that has its own
    `solution`."""

    runs: Integers
    value: float
    bounds: StructuredBounds
    status: Status
    dense: Dense | None = None
    solution: Solution | None = None


def solve_structured(
    problem: StructuredProblem,
    call: Call,
    seed: int,
    eps: float | None,
    effort: float,
    smaller: StructuredSolution | None = None,
    *,
    prove: bool = False,
) -> StructuredSolution:
    """`smaller` is that of the same problem with fewer runs."""
    bounds = StructuredBounds(problem, call)
    if (dense := (Dense.needed if prove else Dense.if_small)(problem, call, whole_runs=True)) is None:
        call.reserve = problem.structure.value_cost
        search = Search(
            problem, bounds, call, seed, eps or OPTIMAL_GAP, effort, smaller=smaller and smaller.runs
        )
        status = search.run()
        return StructuredSolution(search.best.design, search.best.value, bounds, status)
    steepness = dense.twin.steepness
    eps = eps if steepness == 1 else (eps or OPTIMAL_GAP) / steepness / 2
    solution = solve(dense.problem, call, seed, eps, effort, smaller and smaller.solution, prove=prove)
    runs = np.sort(solution.best.design)
    dense.hand_over(solution.bounds, solution.best.value, bounds)
    return StructuredSolution(
        runs, problem.structure.value(runs, call), bounds, solution.status, dense, solution
    )
