"""A last resort, for when the search has met no feasible design that estimates the model."""

import math

import numpy as np

from ..._base.call import Call
from ..._base.errors import InputError
from ..._base.span import nearly_dependent
from ..._base.types import Integers
from ..._limits.whole_runs import Cut, Deadline, UndecidedError, whole_runs
from ..._problem.problem import Problem
from .. import tuning


def rescue(problem: Problem, promising: Integers, call: Call) -> Integers | None:
    """A design of finite value, or None if none is found. Raises an error if it proves that there is none.

    If a design's span lacks m directions, every design of finite value has m rows outside that span. Each
    feasible design that fails adds this as a cut to an integer program.
    """
    whole = problem.pool.size <= tuning.RESCUE_CANDIDATES
    columns = np.arange(problem.pool.size) if whole else np.union1d(promising, problem.spanning_set)
    cuts: list[Cut] = []
    runs: Integers | None = None if problem.rules.breach(problem.feasible_runs) else problem.feasible_runs
    deadline = Deadline(call, tuning.RESCUE_SECONDS)
    for _ in range(tuning.RESCUE_CUTS):
        if runs is None:
            try:
                runs = whole_runs(problem.rules, columns, deadline, cuts)
            except UndecidedError:
                return None
        if runs is None:
            if len(columns) == problem.pool.size:
                raise InputError(f"No design of whole runs {shortfall(problem)}")
            return None
        if problem.value(runs) < math.inf:
            return runs
        weakest = problem.weakest(runs)
        rows = weakest.rows(runs)
        span = weakest.objective.span(rows)
        if weakest.objective.is_estimated_by(span):
            # Only rounding, in the problem as stated, failed this design. No cut follows from that.
            return None
        outside = weakest.pool.scores(weakest.embed((span.outside / span.lengths).T), call)
        lengths = weakest.pool.scores(weakest.embed(np.diag(1 / span.lengths)), call)
        needed = max(1, math.ceil(weakest.objective.lacks(rows) / problem.pool.depth))
        cuts.append(Cut(outside > 1e-20 * lengths, needed))
        runs = None
    return None


def shortfall(problem: Problem) -> str:
    names = [limit.name for limit in problem.spec.rules.limits]
    names += [] if problem.k is None else [f"k = {problem.k}"]
    goal, objective = problem.spec.goal, problem.objective.under(0)
    if nearly_dependent(objective.factor(objective.average)):
        return (
            f"estimates {goal}. The columns are so nearly dependent that rounding error decides a design's "
            "rank. Centre them, or leave one out."
        )
    return (
        f"estimates {goal} within {' and '.join(names)}, though fractions of runs would. "
        f"Allow more runs: a design may need {problem.width} independent "
        f"{'rows' if problem.pool.depth > 1 else 'ones'}."
    )
