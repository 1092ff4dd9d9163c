"""The public `evaluate`."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.call import Call
from .._base.errors import InputError, warn
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Integers, TableLike
from .._factors.table import as_table, take_rows
from .._problem.matching import match
from .._problem.pose import pose
from .._problem.specification import Constraints, Keywords, OnSingular, Specification, read_specification
from .._relaxation.working_set import WorkingSet
from .._results.design import Design
from .grading import Runs, grade


def evaluate(
    candidates: TableLike,
    runs: TableLike,
    criterion: float | str = "D",
    *,
    k: int | None = None,
    replicates: bool | int | ArrayLike = False,
    include: ArrayLike | None = None,
    existing: TableLike | None = None,
    prior: ArrayLike | None = None,
    target: ArrayLike | None = None,
    constraints: Constraints = (),
    model: str | None = None,
    keep: str | Iterable[str] = (),
    on_singular: OnSingular = "raise",
    threads: int | None = None,
) -> Design:
    """Grades a design made elsewhere against the bound for designs from these candidates.

    A design that cannot estimate the model gets the value inf and a `reason`; one that breaks a rule gets its
    value and a `reason`. Rows need not be candidates. Such designs may beat the bound, and their efficiency
    is then above 1. The keywords from `replicates` on describe the problem as they do for `select`.

    Args:
        candidates: A row for each possible run.
        runs: A list of indices into the candidates, or a table of rows. It has those in `include` too.
        criterion: A number p from 0 to inf, or "D", "A", "E" or "I".
        k: The size of the designs that it is compared with. The default is its own size; but with a `Budget`,
            any size that can be afforded.
        threads: How many to use for passes over the pool. The default is all that this process may.
    """
    call = Call(checks.thread_count(threads))
    keywords = Keywords(replicates, include, existing, prior, target, constraints, model, keep, on_singular)
    with call.running():
        spec = read_specification(candidates, criterion, keywords, call)
        given = _read_runs(spec, runs)
        rules, size = spec.rules, len(given.indices)
        if k is None and not (rules.budget_use(given.indices[:0]) and np.isfinite(rules.ceiling).all()):
            k = size
            # Then there is no design of this size to compare with, unless candidates repeat.
            if spec.replicates is False and size > spec.pool.size:
                spec = replace(spec, rules=replace(rules, caps=np.broadcast_to(math.inf, spec.pool.size)))
        problem = pose(spec, k, call, whole_runs=False)
        working_set = WorkingSet(problem, call)
        working_set.solve(OPTIMAL_GAP / 4)
        breach = _breach(spec, problem.k, given.indices)
        status = Status.INFEASIBLE if breach else Status.EVALUATED
        return grade(problem, given, working_set.outcome(), status, call, breach)


def _read_runs(spec: Specification, runs: Any) -> Runs:
    candidates = spec.candidates
    runs = as_table(runs, "runs")
    shape = runs.shape if hasattr(runs, "shape") else np.asarray(runs, dtype=object).shape
    if not shape or not shape[0]:
        raise InputError(
            f"runs must be a list of indices or a table of rows, with at least one; got {runs!r:.60}."
        )
    if len(shape) == 1:
        if not len(indices := candidates.row_labels.places(runs, "runs")):
            raise InputError("runs is a mask that is False for every candidate. Choose at least one.")
        return Runs.at(spec, indices)
    settings = candidates.settings_of(runs, "runs").copy()
    # What is not finite is refused here, by its row as given.
    candidates.code(settings, "runs")
    indices = match(candidates, runs, settings)
    settings[indices >= 0] = candidates.settings(indices[indices >= 0])
    if spec.rules.limits and (strays := np.flatnonzero(indices < 0).tolist()):
        warn(
            f"The runs at rows {checks.some_of(strays, 6)} (counting from 0) are not among the candidates, "
            "so they have no cost and no group, and the constraints are checked without them. Add them to "
            "the candidates, or correct their settings."
        )
    order = np.argsort(indices, kind="stable")
    return Runs(
        indices[order], settings[order], candidates.code(settings[order], "runs"), take_rows(runs, order)
    )


def _breach(spec: Specification, k: int | None, indices: Integers) -> str | None:
    """Runs off the grid have no cost and no group, so with any of those only upper limits can be checked."""
    known = indices[indices >= 0]
    if k not in (None, len(indices)):
        return f"the runs number {len(indices)}, but k is {k}"
    for index in Counter(spec.included.tolist()) - Counter(known.tolist()):
        return f"the runs lack candidate {index}, which is in include"
    breach = spec.rules.breach(known, complete=len(known) == len(indices))
    return breach and f"the runs {breach}"
