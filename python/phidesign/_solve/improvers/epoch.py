"""One call into the C++ search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base import native
from ..._base.call import Call
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._problem.problem import Problem
from ..._rounding.parameters import exchange_parameters
from .. import tuning
from .shortlist import Shortlist

START_KINDS = ("exchange", "independent", "uniform")


class Elite(NamedTuple):
    """A good design, and the seed of the settings that found it."""

    runs: Integers
    style: int


@dataclass(frozen=True)
class Epoch:
    """One stretch of the core's search, and when it ends, as `Epoch` in the core describes it.

    Work is in nominal seconds.
    """

    start_kind: int
    seed: int
    first_task: int
    least_tasks: int
    pause_work: float
    most_work: float
    threads: int
    batch: int = 1


class Outcome(NamedTuple):
    """The best designs after an epoch, and the tasks and nominal seconds that it took."""

    elites: list[Elite]
    tasks: int
    work: float


def run_epoch(
    problem: Problem,
    approximate: ApproximateDesign,
    prices: Floats,
    others: Integers,
    elites: list[Elite],
    starts: list[Integers],
    goal: float,
    epoch: Epoch,
    seconds: float,
    call: Call,
    meanwhile: Callable[[], object],
) -> Outcome:
    """Searches the support and `others`, which are most promising first, for a value of `goal` or less.

    One of its threads calls `meanwhile` first, which nothing in the epoch depends on.
    """
    support = approximate.indices[np.argsort(-approximate.weights, kind="stable")]
    members, firsts = np.unique(
        np.concatenate([support, others, *starts, *(e.runs for e in elites)]), return_index=True
    )
    order = np.argsort(firsts)
    shortlist, places = members[order], np.argsort(order)

    def local(runs: Integers) -> Integers:
        return places[np.searchsorted(members, runs)]

    described = Shortlist.of(problem, approximate, prices, shortlist)
    found, tasks, work = native.core.search(
        described,
        [Elite(local(runs), style) for runs, style in elites],
        [local(start) for start in starts],
        exchange_parameters(problem.width, problem.p, tuning.START_EPS, described.weights),
        epoch,
        math.log(goal / approximate.spectrum.value(problem.p))
        if goal and not described.raised
        else -math.inf,
        seconds,
        call.report,
        meanwhile,
    )
    return Outcome([Elite(shortlist[runs], style) for runs, style in found], tasks, work)
