"""Turns what the stages found into the public results."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._analysis.by_criterion import ByCriterion
from .._analysis.by_scenario import ByScenario
from .._analysis.experiment import Experiment
from .._analysis.precision import Precision
from .._base.call import Call
from .._base.errors import Message
from .._base.span import Span
from .._base.spectrum import Spectrum
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats
from .._bounds.aims.alone import alone
from .._bounds.bounds import RowBounds
from .._bounds.local_bounds import local_bounds
from .._display.plot_data import PlotData
from .._models.kinds import as_text
from .._problem.objective import ScenarioObjective
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.specification import Specification
from .._problem.subspace import ridge_spectrum
from .._results.design import Design
from .._results.proof import Proof
from .._results.relaxation import Relaxation
from .._solve.plan import bounds_of
from .._solve.solving import Solution


def relaxation_of(problem: Problem, bounds: RowBounds, tol: float, call: Call) -> Callable[[], Relaxation]:
    """It is made only on demand, and holds no more of the problem than the weights do."""
    spec, p, make = problem.spec, problem.p, bounds.weights(tol)
    otherwise = Status.TIME_LIMIT if call.remaining <= 0 else Status.EFFORT_SPENT
    scenarios = spec.candidates.local.scenarios if spec.candidates.local else None
    stated = (problem.k, spec.criterion, spec.p, spec.replicates, spec.pool.names, spec.candidates.coding)
    plain = (
        problem.plain
        and spec.p is not None
        and problem.objective.target is None
        and problem.width == spec.pool.width
    )
    strata, pairs = spec.strata, spec.places and spec.places.pairs
    # Volume sampling needs independent runs of one row.
    drawn = not (strata or spec.pool.bundled or spec.extra)

    def relaxation() -> Relaxation:
        weights, points, spectrum, factor, bound, centres, support, rows = make()
        value = spectrum.value(p)
        weights = weights.reshape(-1, pairs.row_labels.size).sum(axis=0) if pairs else weights
        status = Status.OPTIMAL if value <= bound * (1 + tol) else otherwise
        found = weights, value, bound, factor, spectrum.deviations**-2, status, *stated, points
        shares = strata.shares.shares.copy() if strata and centres is not None else None
        whitener = spectrum.whitener if plain and spectrum.whitener.size and not strata else None
        sampled: dict[str, Any] = {"_support": support._asdict(), "_rows": rows} if support and drawn else {}
        return Relaxation(
            *found, scenarios=scenarios, shares=shares, centres=centres, _whitener=whitener, **sampled
        )

    return relaxation


def best_proof(proofs: list[tuple[float, str]], value: float) -> tuple[float, str]:
    """The highest bound and its argument, or the first that proves a design of this value optimal."""
    best, argument = 0.0, "none"
    for bound, name in proofs:
        if bound > best and value > best * (1 + OPTIMAL_GAP):
            best, argument = float(bound), name
    return best, argument


def graded(problem: Problem, solution: Solution, call: Call, eps: float | None, seed: int | None) -> Design:
    """A design that was searched for."""
    runs = solution.runs
    if problem.spec.space and problem.spec.extra:
        runs = runs._replace(original=runs.original.reset_index(drop=True))
    design = grade(problem, runs, solution.bounds, solution.status, call, seed=seed, searched=True)
    if solution.trade_off is not None and problem.spec.alias:
        values, sizes = solution.trade_off.T
        design = replace(design, _trade_off=(values, sizes, problem.spec.alias.keep))
    # The gap of the whole is narrower than that within a subspace, which is what the search saw.
    if design.status != Status.OPTIMAL and design.value <= design.bound * (1 + (eps or 0)):
        return replace(design, status=Status.WITHIN_EPS)
    return design


def grade(
    problem: Problem,
    runs: Runs,
    bounds: RowBounds,
    status: Status,
    call: Call,
    reason: str | None = None,
    seed: int | None = None,
    *,
    searched: bool = False,
) -> Design:
    """`status` applies unless the runs are optimal or singular. `searched` blocks are in random order."""
    whole, local, by_criterion = (
        problem,
        problem.spec.candidates.local,
        _by_criterion(problem, runs, call.threads),
    )
    problem, runs, values, under = _in_one_scenario(replace(problem, spec=problem.spec.jointly()), runs)
    spec, rows = problem.spec, problem.spec.independent(runs.rows)
    objective, lift = spec.objective, np.eye(spec.pool.width) if spec.lift is None else spec.lift
    span, spectrum = _span_and_spectrum(problem, runs)
    value = math.inf if spectrum is None else spectrum.value(objective.p)
    values = np.array([value]) if values is None else values
    value = math.exp(local.scenarios.probabilities @ np.log(values)) if local and under else value
    bound, argument = best_proof(bounds.proofs(bounds.best_known or value), bounds.best_known or value)
    if spectrum is None:
        status, goal = Status.SINGULAR, spec.goal
        where, width = (
            (" on these units" if spec.places else " in these blocks") * bool(spec.strata),
            lift.shape[1] - (spec.constant is not None),
        )
        reason = f"the runs have rank {span.rank} of {width}{where}{under}, so they cannot estimate {goal}"
    elif value <= bound * (1 + OPTIMAL_GAP) and status != Status.INFEASIBLE:
        status = Status.OPTIMAL
    # Runs that are no candidates may reach a bound that no design does.
    reached = status == Status.OPTIMAL and (spec.space is not None or (runs.indices >= 0).all())
    tight = bool(reached or (bounds.best_known or math.inf) <= bound * (1 + OPTIMAL_GAP))
    rules, known = spec.rules, runs.indices[runs.indices >= 0]
    if spec.unlisted and rules.limits:
        rules, known = rules.at(spec.unlisted.points_of(runs.settings)), np.arange(len(runs.settings))
    shown = spec.unlisted.evenly() if spec.unlisted else spec.candidates
    readings = (len(runs.settings) + len(spec.earlier)) * spec.candidates.pool.depth
    corners = spec.pool.readings if spec.unlisted else None
    in_each = partial(local_bounds, whole, bound, call.threads)
    units, places, told = (
        spec.strata and spec.strata.units,
        spec.places,
        runs.on_units(spec, searched=searched),
    )
    precision = Precision(span, lift, readings, shown.pool.readings, corners, spec.constant)
    if spec.criterion == "G" and not (spec.over or under) and spec.unlisted:
        precision.at_outline = value
    omitted = spec.wide and spec.wide.candidates.with_potential
    return Design(
        indices=np.full(len(runs.rows), -1) if spec.space else told.indices,
        runs=told.original,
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
        budget_use=rules.budget_use(known),
        reason=reason and Message(reason),
        scope=_scope(bounds.scope, whole.pool.scenarios, bound),
        layout=tuple(units.levels[level] for level in units.stated) if units else (),
        proof=Proof(argument, bounds.nodes, tight, bounds.best_known),
        _sheet=runs.sheet,
        _labels=told.labels,
        members=told.members,
        over=spec.over or None,
        scenarios=local.scenarios if local else None,
        seed=seed,
        costing=_costing(spec),
        _model=as_text(spec.candidates.model),
        _make_experiment=partial(Experiment.of, spec, shown, runs),
        _bundled=whole.pool.bundled,
        _last_run=spec.used_numbers[0],
        _with_prior=bool(spec.prior[:, : spec.pool.width - spec.candidates.potential].any()),
        _potential=linear.stated if (linear := spec.candidates.with_potential) else None,
        _by_scenario=ByScenario(local.scenarios, values, in_each, proven=bound > 0) if local else None,
        _candidates=0 if spec.space else spec.size,
        _units=units if units and places else None,
        _unit_columns=tuple(map(str, places.table.columns)) if places else (),
        nuisance=places.nuisance if places else None,
        _target=spec.target,
        _make_relaxation=relaxation_of(whole, bounds, OPTIMAL_GAP, call),
        _precision=precision,
        _by_criterion=by_criterion,
        _omitted=omitted.potential.model if omitted else None,
        _pattern=(len(spec.pattern.centres), spec.pattern.pure_error, spec.pattern.definitive)
        if spec.pattern
        else None,
        _plot_data=PlotData.of(spec, shown, runs.settings, as_run=searched),
    )


def _by_criterion(problem: Problem, runs: Runs, threads: int) -> ByCriterion | None:
    if len(aims := problem.objective.aims[0] if problem.objective.aims else ()) < 2:
        return None
    objective, rows = problem.spec.jointly().projected(runs.rows, runs.indices < 0)
    values = np.full(len(aims), math.inf)
    if spectrum := objective.exact_spectrum(rows):
        logs = [
            [aim.log_value(root) for aim in own]
            for own, root in zip(objective.aims, spectrum.roots, strict=True)
        ]
        values = np.exp(spectrum.probabilities @ logs)

    def bounds() -> Floats:
        with (call := Call(threads)).running():
            each = [bounds_of(alone(problem.as_solved, place), call) for place in range(len(aims))]
            for own in each:
                own.solve()
            return np.array(
                [best_proof(own.proofs(value), math.inf)[0] for own, value in zip(each, values, strict=True)]
            )

    return ByCriterion(
        tuple(aim.name for aim in aims), np.array([aim.weight for aim in aims]), values, bounds
    )


def _in_one_scenario(problem: Problem, runs: Runs) -> tuple[Problem, Runs, Floats | None, str]:
    """The typical one, or one in which the runs fail; their value in each; and that one in words."""
    local, objective = problem.spec.candidates.local, problem.spec.objective
    if local is None or not isinstance(objective, ScenarioObjective):
        return problem, runs, None, ""
    projected, rows = problem.spec.projected(runs.rows, runs.indices < 0)
    assert isinstance(projected, ScenarioObjective)
    values = projected.values(rows)
    scenario = int(np.argmax(values)) if values.max() == math.inf else local.scenarios.typical
    under = f" with {local.scenarios.in_words(scenario)}"
    return problem.under(scenario), runs._replace(rows=runs.rows[:, scenario]), values, under


def _costing(spec: Specification) -> str | None:
    ways = {limit.name: limit.counting for limit in spec.rules.limits if limit.counting}
    return Message("; ".join(f"in {name}, {way}" for name, way in ways.items())) or None


def _scope(region: str | None, scenarios: int, bound: float) -> str | None:
    if scenarios == 1 or not bound:
        return region
    which = f"for these {scenarios:,} scenarios, and not for other values of the parameters"
    return f"{region}, {which}" if region else f"the bound is {which}"


def _span_and_spectrum(problem: Problem, runs: Runs) -> tuple[Span, Spectrum | None]:
    """What the runs can estimate, and the spectrum behind their value if that is finite."""
    spec = problem.spec
    objective, rows = spec.projected(runs.rows, runs.indices < 0)
    if spec.lift is not None:
        return Span.of(objective.factor(rows)), objective.exact_spectrum(rows)
    span = objective.span(rows)
    if problem.subspace and spec.ridge and objective.target is None:
        return span, ridge_spectrum(np.vstack([spec.known, rows]), spec.ridge)
    return span, objective.spectrum_in(span)
