"""For each scenario, the bound if that one were certain. A design's efficiency under it is beside that."""

import numpy as np

from .._base.call import Call
from .._base.types import Floats
from .._problem.problem import Problem
from .aims.tangents import TangentBounds
from .lists import ListBounds
from .relaxation import tuning
from .relaxation.blocks import relaxed_blocks
from .relaxation.rank import solved_rank_bound
from .relaxation.working_set import WorkingSet


def local_bounds(problem: Problem, bound: float, threads: int) -> Floats:
    """`bound` is for all the scenarios together. In a region these hold only for its stand-in points."""
    if problem.pool.scenarios == 1 and bound:
        return np.array([bound])
    call, bounds = Call(threads), []
    with call.running():
        for scenario in range(problem.pool.scenarios):
            certain = problem.under(scenario)
            if certain.objective.aims:
                bounds.append(TangentBounds(certain, call, ListBounds).estimate)
                continue
            weights = WorkingSet(relaxed_blocks(certain, call), call)
            weights.rough = problem.width > tuning.NEWTON_FIRST_WIDTH
            weights.solve(tuning.LOCAL_GAP)
            by_rank = solved_rank_bound(certain, weights, call, tuning.RANK_GAP)
            bounds.append(max(weights.certificate.bound, by_rank))
    return np.array(bounds)
