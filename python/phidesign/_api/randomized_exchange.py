"""The public `randomized_exchange`."""

import math
import re
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.bundles import outer_sum, weighted
from .._base.call import Call
from .._base.errors import InputError, InputTypeError
from .._base.spectrum import Spectrum
from .._base.status import OPTIMAL_GAP
from .._base.types import Seed
from .._bounds.certificate import PoolPricing
from .._bounds.lists import ListBounds
from .._bounds.relaxation.approximate_design import ApproximateDesign
from .._candidates.pool.pool import Pool
from .._candidates.structured.edges import Edges
from .._candidates.structured.kernel import Kernel
from .._factors.space import Space
from .._input.limits import listed
from .._input.reading import Constraints, Keywords, read_specification
from .._problem.objective import Objective
from .._problem.presolve import presolve
from .._problem.problem import Problem
from .._results.exchange import ExchangeResult, ExchangeTrace
from .._results.relaxation import Relaxation
from .._rounding.loop import Rounding, run_loop
from .._rounding.shrinking import Fitted, round_within_limits
from .grading import relaxation_of


def randomized_exchange(
    candidates: ArrayLike,
    k: int | None,
    p: float | str,
    eps: float,
    *,
    at_most_k: bool = False,
    constraints: Constraints = (),
    relaxation: Relaxation | None = None,
    rng: Seed | None = None,
    trace: bool = False,
    threads: int | None = None,
) -> ExchangeResult:
    """The algorithm of Lau, Wang and Zhou, as their paper states it.

    It solves the relaxation, takes each candidate with the probability of its weight, and then exchanges
    runs at random until Φ_p is at most 1 + eps times the relaxation's. It often ends on more than k runs,
    unless `at_most_k` is set. For exactly k, and a better design, use `select`.

    Args:
        candidates: n rows of d numbers, with independent columns.
        k: The number of runs, d or more, which any budgets must be able to pay for; or None if budgets
            alone limit the design.
        p: A number from 0 to inf, or "D", "A" or "E". The theorem covers p ≥ 1; a smaller p borrows the
            parameters of p = 1.
        eps: The accuracy, between 0 and 1.
        at_most_k: Never pass k or a budget, as in the paper's Theorem 1.1. The weights are shrunk before they
            are rounded: by the theorem's share if k is large enough for eps, and otherwise as far as
            repeated roundings show is needed. `converged` says whether 1 + eps was still met.
        constraints: Any number of `Budget`, which is the paper's weighted setting. Each cost stays near the
            relaxation's, and without `at_most_k` it may end above its limit.
        relaxation: The result of `relax` for these candidates, k, p and budgets, to save solving it again. If
            it allows replicates, so does the loop.
        rng: A seed or a `numpy.random.Generator`.
        trace: Whether to record every step.
        threads: How many to use for passes over the pool. The default is all that this process may.
    """
    power = checks.power(p, "p")
    eps = checks.positive(eps, "eps", below=1)
    at_most_k, trace = checks.flag(at_most_k, "at_most_k"), checks.flag(trace, "trace")
    if relaxation is not None and not isinstance(relaxation, Relaxation):
        raise InputTypeError(
            f"relaxation must be a result of relax, or None; got {type(relaxation).__name__}."
        )
    if isinstance(candidates, Space):
        raise InputTypeError(
            "The paper's loop takes rows, and not a Space. Use select; or pass model_matrix(space, model, "
            "runs=points).rows, for a table of points."
        )
    if isinstance(candidates, Edges | Kernel):
        raise InputTypeError("The paper's loop takes dense rows, and not Edges or a Kernel. Use select.")
    seed = checks.seed(rng)
    call, constraints = Call.checked(threads), listed(constraints)
    with call.running():
        plain = not at_most_k and not constraints
        if plain and relaxation and (approximate := _as_relaxed(candidates, k, power, relaxation, call)):
            rounding = run_loop(approximate, eps, seed, call, trace=trace)
            return _result(Fitted(rounding), eps, approximate, relaxation, (), at_most_k=False)
        checked = partial(_checked, candidates, k, power, constraints, call)
        # The loop reads only the weights, and no weight is rounded past its cap.
        problem, given = checked(relaxation is not None and relaxation.replicates is not False), relaxation
        if relaxation is None:
            (bounds := ListBounds(problem, call)).relaxation.finish(OPTIMAL_GAP)
            relaxation = relaxation_of(problem, bounds, OPTIMAL_GAP, call)()
        approximate = _approximate(problem, relaxation)
        if at_most_k and given:
            capped = not isinstance(given.replicates, bool)
            _require_same_limits(checked(given.replicates) if capped else problem, given, call)
        if at_most_k:
            fitted = round_within_limits(problem, approximate, eps, seed, call, trace=trace)
        else:
            fitted = Fitted(run_loop(approximate, eps, seed, call, trace=trace))
    costs = problem.spec.rules.budget_use(fitted.rounding.indices)
    return _result(fitted, eps, approximate, relaxation, costs, at_most_k=at_most_k)


def _checked(
    candidates: ArrayLike,
    k: int | None,
    power: float,
    constraints: Constraints,
    call: Call,
    replicates: ArrayLike,
) -> Problem:
    spec = read_specification(candidates, power, Keywords(replicates, constraints=constraints), call)
    if spec.pool.bundled:
        raise InputError("The paper's loop takes runs of one row each, and not bundles. Use select.")
    if not all(limit.is_budget for limit in spec.rules.limits):
        raise InputError("The paper's loop does not keep to a Quota. Give it budgets only, or use select.")
    try:
        return presolve(spec, k, call, whole_runs=True)
    except InputError as error:
        if not re.search(r"\b(replicates|prior)=", str(error)):
            raise
        raise InputError(f"{error} That keyword is one of select's, and not of this function.") from None


def _as_relaxed(
    candidates: ArrayLike, k: int | None, power: float, relaxation: Relaxation, call: Call
) -> ApproximateDesign | None:
    """Posing a small problem again takes several times as long as the loop. It is spared if the relaxation's
    whitener still whitens its weights on these rows, which shows that they are its own, and of full rank."""
    whitener, size = relaxation._whitener, len(relaxation.weights)
    if whitener is None or type(candidates) is not np.ndarray or candidates.shape != (size, len(whitener)):
        return None
    if type(k) is not int or (k, power) != (relaxation.k, relaxation.p) or not len(whitener) <= k <= size:
        return None
    support = np.flatnonzero(relaxation.weights)
    rows, weights = Pool(candidates, call).rows(support), relaxation.weights[support]
    with np.errstate(all="ignore"):
        if not np.abs(outer_sum(rows @ whitener, weights) - np.eye(len(whitener))).max() < 1e-11:
            return None
    spectrum, nothing = Spectrum(whitener, relaxation.eigenvalues**-0.5), rows[:0]
    objective = Objective(power, None, nothing, nothing)
    return ApproximateDesign(support, weights, rows, objective, spectrum, relaxation.value)


def _result(
    fitted: Fitted,
    eps: float,
    approximate: ApproximateDesign,
    relaxation: Relaxation,
    costs: tuple[float, ...],
    *,
    at_most_k: bool,
) -> ExchangeResult:
    rounding = fitted.rounding
    return ExchangeResult(
        rounding.indices,
        rounding.value,
        rounding.value <= (1 + eps) * approximate.value if at_most_k else rounding.converged,
        rounding.iterations,
        rounding.parameters,
        None if rounding.steps is None else _trace(rounding, approximate),
        relaxation,
        costs,
        at_most_k,
        rounding.shrink,
        fitted.roundings,
        fitted.dropped,
        eps,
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
    objective, rows = problem.objective, problem.rows(support)
    spectrum = objective.spectrum_for_value(weighted(rows, weights))
    value = math.inf if spectrum is None else spectrum.value(problem.p)
    if spectrum is None or not math.isclose(value, relaxation.value, rel_tol=1e-6):
        raise InputError(
            "relaxation was made for other candidates, or with a prior, existing runs, a target or blocks: "
            f"its value is not the same here. {cure}"
        )
    for limit in problem.spec.rules.limits:
        if limit.amounts[support] @ weights > limit.upper[0] * (1 + 1e-6):
            raise InputError(f"relaxation was made without {limit.name}, and its weights break it. {cure}")
    return ApproximateDesign(support, weights, rows, objective, spectrum, value)


def _require_same_limits(problem: Problem, relaxation: Relaxation, call: Call) -> None:
    """A relaxation does not hold its rules. But if one that mattered is missing here, its proof fails."""
    if PoolPricing(problem, call).price(relaxation.certificate).bound < relaxation.bound * (1 - 1e-4):
        raise InputError(
            "relaxation was made under a Budget, a Quota or an include that this call lacks, and the runs "
            "would not keep to it. Pass the same budgets as constraints; for the others, use select."
        )


def _trace(rounding: Rounding, approximate: ApproximateDesign) -> ExchangeTrace:
    steps = rounding.steps
    added, removed, size, log_ratio, lambda_min, c = (steps[name].copy() for name in steps.dtype.names)
    places = np.append(approximate.indices, -1)
    value = approximate.value / rounding.shrink * np.exp(log_ratio)
    return ExchangeTrace(places[added], places[removed], size, value, lambda_min, c)
