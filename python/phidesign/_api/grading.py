"""Turns what the stages found into the public results."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.call import Call
from .._base.span import Span
from .._base.spectrum import Spectrum
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats
from .._display.plot_data import PlotData, sample_size
from .._factors.factors import Factor
from .._pool.pool import sample
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.specification import Specification
from .._problem.subspace import ridge_spectrum
from .._proof.provers import ByRelaxation, best_bound
from .._relaxation.outcome import RelaxationOutcome
from .._results.design import Design
from .._results.precision import Precision
from .._results.relaxation import Relaxation
from .._search.search import Search


def deferred_relaxation(
    problem: Problem, relaxed: RelaxationOutcome, tol: float, call: Call
) -> Callable[[], Relaxation]:
    """Making weights sparse can take longer than a whole search, so a design does it only on demand."""
    spec, p = problem.spec, problem.p
    otherwise = Status.TIME_LIMIT if call.remaining <= 0 else Status.EFFORT_SPENT
    stated = (problem.k, spec.criterion, spec.p, spec.replicates, spec.pool.names, spec.candidates.coding)

    def make() -> Relaxation:
        weights, spectrum = relaxed.sparse(tol)
        value = spectrum.value(p)
        status = Status.OPTIMAL if value <= relaxed.bound * (1 + tol) else otherwise
        return Relaxation(
            weights, value, relaxed.bound, relaxed.factor, spectrum.deviations**-2, status, *stated
        )

    return make


def grade(
    problem: Problem,
    runs: Runs,
    relaxed: RelaxationOutcome,
    status: Status,
    call: Call,
    reason: str | None = None,
) -> Design:
    """`status` applies unless the runs are optimal or singular."""
    spec, rows = problem.spec, runs.rows
    objective, lift = spec.objective, np.eye(spec.pool.width) if spec.lift is None else spec.lift
    span, spectrum = _span_and_spectrum(problem, runs)
    # A run that is not a candidate has no cost and no group, and may break any constraint unseen.
    checked = not spec.rules.limits or (runs.indices >= 0).all()
    value = math.inf if spectrum is None else spectrum.value(objective.p)
    bound = best_bound([ByRelaxation(relaxed)], value, call)
    if spectrum is None:
        status, goal = Status.SINGULAR, "every term" if spec.target is None else "the target"
        reason = f"the runs have rank {span.rank} of {lift.shape[1]}, so they cannot estimate {goal}"
    elif value <= bound * (1 + OPTIMAL_GAP) and status != Status.INFEASIBLE and checked:
        status = Status.OPTIMAL
    known = runs.indices[runs.indices >= 0]
    return Design(
        indices=runs.indices,
        runs=runs.original,
        value=value,
        bound=bound,
        information=objective.base.T @ objective.base + rows.T @ rows,
        eigenvalues=None if spectrum is None else spectrum.deviations**-2,
        status=status,
        seconds=call.elapsed,
        criterion=spec.criterion,
        p=spec.p,
        replicates=spec.replicates,
        terms=spec.pool.names,
        coding=spec.candidates.coding,
        budget_use=spec.rules.budget_use(known),
        reason=reason,
        _candidates=spec.pool.size,
        _target=spec.target,
        _make_relaxation=deferred_relaxation(problem, relaxed, OPTIMAL_GAP, call),
        _precision=Precision(span, lift, len(rows) + len(spec.earlier), spec.pool),
        _plot_data=_plot_data(spec, runs.settings),
    )


def grade_search(problem: Problem, search: Search, status: Status, call: Call, eps: float = 0) -> Design:
    indices = problem.whole_design(search.runs)
    design = grade(problem, Runs.at(problem.spec, indices), search.relaxation.outcome(), status, call)
    # The gap of the whole is narrower than that within a subspace, which is what the search saw.
    if design.status != Status.OPTIMAL and design.value <= design.bound * (1 + eps):
        return replace(design, status=Status.WITHIN_EPS)
    return design


def _span_and_spectrum(problem: Problem, runs: Runs) -> tuple[Span, Spectrum | None]:
    """What the runs can estimate, and the spectrum behind their value if that is finite."""
    spec = problem.spec
    objective, rows = spec.projected(runs.rows, runs.indices < 0)
    if spec.lift is not None:
        return Span.of(objective.factor(rows)), objective.exact_spectrum(rows)
    span = objective.span(rows)
    if problem.subspace and objective.target is None:
        return span, ridge_spectrum(np.vstack([spec.known, rows]), spec.ridge)
    return span, objective.spectrum_in(span)


def _plot_data(spec: Specification, settings: Floats) -> PlotData:
    candidates, width = spec.candidates, settings.shape[1]
    factors = candidates.factors or tuple(Factor(f"column {place}") for place in range(width))
    some = candidates.settings(sample(spec.pool.size, sample_size(width)))
    return PlotData(factors, tuple(candidates.components), some, settings, spec.earlier)
