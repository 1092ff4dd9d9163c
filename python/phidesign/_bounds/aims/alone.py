"""The problem under each of its aims alone."""

from dataclasses import replace

import numpy as np

from ..._problem.aims.aim import Power
from ..._problem.problem import Problem


def alone(problem: Problem, place: int) -> Problem:
    """One that is Φ_p is a problem without aims."""
    objective = problem.objective
    aims = [own[place] for own in objective.aims]
    if not isinstance(first := aims[0], Power):
        return replace(
            problem, objective=replace(objective, aims=tuple((replace(aim, weight=1.0),) for aim in aims))
        )
    target = objective.target
    if first.name == "I":
        functions = first.functions if len(aims) == 1 else np.array([aim.functions for aim in aims])
        target = functions if target is None else target @ functions
    return replace(problem, objective=replace(objective, p=first.p, target=target, aims=()))
