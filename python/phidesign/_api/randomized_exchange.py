"""The public `randomized_exchange`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, InputTypeError
from .._base.status import OPTIMAL_GAP
from .._base.types import Seed
from .._factors.space import Space
from .._problem.pose import pose
from .._problem.problem import Problem
from .._problem.specification import Constraints, Keywords, read_specification
from .._relaxation.approximate_design import ApproximateDesign, weighted_value
from .._relaxation.working_set import WorkingSet
from .._results.exchange import ExchangeResult, ExchangeTrace
from .._results.relaxation import Relaxation
from .._rounding.loop import run_loop
from .._rounding.parameters import exchange_parameters
from .grading import Evidence


def randomized_exchange(
    candidates: ArrayLike,
    k: int | None,
    p: float | str,
    eps: float,
    *,
    constraints: Constraints = (),
    relaxation: Relaxation | None = None,
    rng: Seed | None = None,
    trace: bool = False,
    threads: int | None = None,
) -> ExchangeResult:
    """The algorithm of Lau, Wang and Zhou, as their paper states it.

    It solves the relaxation, takes each candidate with the probability of its weight, and then exchanges
    runs at random until Φ_p is at most 1 + eps times the relaxation's. It often ends on more than k runs.
    For exactly k, and a better design, use `select`.

    Args:
        candidates: n rows of d numbers, with independent columns.
        k: The number of runs, d or more; or None if budgets alone limit the design.
        p: A number from 0 to inf, or "D", "A" or "E". The theorem covers p ≥ 1; a smaller p borrows the
            parameters of p = 1.
        eps: The accuracy, between 0 and 1.
        constraints: Any number of `Budget`, which is the paper's weighted setting. Each cost stays near the
            relaxation's, and like the number of runs it may end above its limit.
        relaxation: The result of `relax` for these candidates, k, p and budgets, to save solving it again. If
            it allows replicates, so does the loop.
        rng: A seed or a `numpy.random.Generator`.
        trace: Whether to record every step.
        threads: How many to use for passes over the pool. The default is all that this process may.
    """
    power = checks.power(p, "p")
    eps = checks.positive(eps, "eps", below=1)
    trace = checks.flag(trace, "trace")
    if relaxation is not None and not isinstance(relaxation, Relaxation):
        raise InputTypeError(
            f"relaxation must be a result of relax, or None; got {type(relaxation).__name__}."
        )
    if isinstance(candidates, Space):
        raise InputTypeError(
            "The paper's loop takes rows, and not a Space. Use select; or pass model_matrix(space, model, "
            "runs=points).rows, for a table of points."
        )
    seed = checks.seed(rng)
    call = Call.checked(threads)
    with call.running():
        # The loop reads only the weights, and no weight is rounded past its cap.
        replicates = relaxation is not None and relaxation.replicates is not False
        spec = read_specification(candidates, power, Keywords(replicates, constraints=constraints), call)
        if spec.pool.bundled:
            raise InputError("The paper's loop takes runs of one row each, and not bundles. Use select.")
        if not all(limit.is_budget for limit in spec.rules.limits):
            raise InputError(
                "The paper's loop does not keep to a Quota. Give it budgets only, or use select."
            )
        problem = pose(spec, k, call, whole_runs=True)
        if relaxation is None:
            working_set = WorkingSet(problem, call)
            working_set.solve(OPTIMAL_GAP)
            relaxation = Evidence.in_pool(problem, working_set.outcome(), OPTIMAL_GAP, call).relaxation()
        approximate = _approximate(problem, relaxation)
        parameters = exchange_parameters(problem.width, power, eps, approximate.weights)
        indices, converged, iterations, steps = run_loop(approximate, parameters, seed, call, trace=trace)
        value = problem.value(indices)
    return ExchangeResult(
        indices,
        value,
        converged,
        iterations,
        parameters,
        _trace(steps, approximate) if trace else None,
        relaxation,
        spec.rules.budget_use(indices),
    )


def _approximate(problem: Problem, relaxation: Relaxation) -> ApproximateDesign:
    cure = "Pass the result of relax for the same candidates, k, p and budgets, or leave relaxation out."
    made_for = (len(relaxation.weights), relaxation.k, relaxation.p)
    wanted = (problem.pool.size, problem.k, problem.p)
    if made_for != wanted:
        raise InputError(
            f"relaxation has (candidates, k, p) = {made_for}, but this call has {wanted}. {cure}"
        )
    support = np.flatnonzero(relaxation.weights)
    weights = relaxation.weights[support]
    value = weighted_value(problem.objective, problem.rows(support), weights)
    if not math.isclose(value, relaxation.value, rel_tol=1e-6):
        raise InputError(
            "relaxation was made for other candidates, or with a prior, existing runs, a target or blocks: "
            f"its value is not the same here. {cure}"
        )
    for limit in problem.spec.rules.limits:
        if limit.amounts[support] @ weights > limit.upper[0] * (1 + 1e-6):
            raise InputError(f"relaxation was made without {limit.name}, and its weights break it. {cure}")
    return ApproximateDesign.of(problem, support, weights)


def _trace(steps: Any, approximate: ApproximateDesign) -> ExchangeTrace:
    added, removed, size, log_ratio, lambda_min, c = (steps[name].copy() for name in steps.dtype.names)
    places = np.append(approximate.indices, -1)
    return ExchangeTrace(
        places[added], places[removed], size, approximate.value * np.exp(log_ratio), lambda_min, c
    )
