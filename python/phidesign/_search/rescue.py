"""A last resort, for when the search has met no feasible design that estimates the model."""

import math

import numpy as np

from .._base.call import Call
from .._base.errors import InputError
from .._base.span import nearly_dependent
from .._base.types import Integers
from .._constraints.whole_runs import Cut, Deadline, UndecidedError, whole_runs
from .._problem.problem import Problem
from . import tuning


def rescue(problem: Problem, promising: Integers, call: Call) -> Integers | None:
    """A design of finite value, or None if none is found. Raises an error if it proves that there is none.

    If a design's span lacks m directions, every design of finite value has m runs outside that span. Each
    feasible design that fails adds this as a cut to an integer program.
    """
    size = problem.pool.size
    columns = np.arange(size) if size <= tuning.RESCUE_CANDIDATES else np.union1d(promising, problem.anchor)
    cuts: list[Cut] = []
    runs: Integers | None = None if problem.rules.breach(problem.witness) else problem.witness
    deadline = Deadline(call, tuning.RESCUE_SECONDS)
    for _ in range(tuning.RESCUE_CUTS):
        if runs is None:
            try:
                runs = whole_runs(problem.rules, columns, deadline, cuts)
            except UndecidedError:
                return None
        if runs is None:
            if len(columns) == size:
                raise InputError(f"No design of whole runs {shortfall(problem)}")
            return None
        if problem.value(runs) < math.inf:
            return runs
        rows = problem.rows(runs)
        span = problem.objective.span(rows)
        if problem.objective.is_estimated_by(span):
            # Only rounding, in the problem as stated, failed this design. No cut follows from that.
            return None
        outside = problem.pool.scores(problem.embed((span.outside / span.lengths).T), call)
        lengths = problem.pool.scores(problem.embed(np.diag(1 / span.lengths)), call)
        cuts.append(Cut(outside > 1e-20 * lengths, max(1, problem.objective.lacks(rows))))
        runs = None
    return None


def shortfall(problem: Problem) -> str:
    names = [limit.name for limit in problem.spec.rules.limits]
    names += [] if problem.k is None else [f"k = {problem.k}"]
    goal = "every term" if problem.spec.target is None else "the target"
    if nearly_dependent(problem.objective.factor(problem.objective.average)):
        return (
            f"estimates {goal}. The columns are so nearly dependent that rounding error decides a design's "
            "rank. Centre them, or leave one out."
        )
    return (
        f"estimates {goal} within {' and '.join(names)}, though fractions of runs would. "
        f"Allow more runs: a design may need {problem.width} independent ones."
    )
