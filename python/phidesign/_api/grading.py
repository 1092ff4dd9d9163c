"""Turns what the stages found into the public results."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._analysis.by_scenario import ByScenario
from .._analysis.experiment import Experiment
from .._analysis.precision import Precision
from .._base.call import Call
from .._base.errors import Message
from .._base.span import Span
from .._base.spectrum import Spectrum
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats
from .._bounds.local_bounds import local_bounds
from .._bounds.pricing.whole_blocks import ByWholeBlocks
from .._bounds.provers import ByRelaxation, Prover, RegionCertificate, best_proof
from .._bounds.region import WHOLE_SPACE, ByRegion
from .._bounds.relaxation.outcome import RelaxationOutcome
from .._bounds.strata import ByStrata
from .._candidates.candidates import Candidates
from .._candidates.pool.pool import sample
from .._display.plot_data import PlotData, sample_size
from .._factors.tables.factors import Factor
from .._models.kinds import as_text
from .._problem.objective import ScenarioObjective
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.specification import Specification
from .._problem.strata import Strata
from .._problem.subspace import ridge_spectrum
from .._results.design import Design
from .._results.proof import Proof
from .._results.relaxation import Relaxation


@dataclass(frozen=True)
class Evidence:
    """What a design is graded against: the `provers` of its bound, and how to make its `Relaxation`.

    Making weights sparse can take longer than a whole search, so a design does it only on demand. A proof by
    branch and bound has its `nodes`, and the value of the best design that it knows.
    """

    provers: list[Prover]
    relaxation: Callable[[], Relaxation]
    scope: Callable[[], str | None]
    nodes: int = 0
    best_known: float | None = None

    @classmethod
    def in_pool(
        cls,
        problem: Problem,
        relaxed: RelaxationOutcome,
        tol: float,
        call: Call,
        rank_bound: float = 0,
    ) -> "Evidence":
        describe, space = _describing(problem, tol, call), problem.spec.space

        def make() -> Relaxation:
            weights, spectrum = relaxed.sparse(tol)
            points = space and space.take(np.flatnonzero(weights))
            return describe(
                weights[weights > 0] if space else weights, points, spectrum, relaxed.factor, relaxed.bound
            )

        scope = WHOLE_SPACE if space else None
        provers: list[Prover] = [ByRelaxation(relaxed.bound)]
        if rank_bound:
            provers.append(ByRelaxation(problem.stated_bound(rank_bound), "rank"))
        return cls(provers, make, lambda: scope)

    @classmethod
    def in_region(
        cls, problem: Problem, prover: ByRegion, tol: float, call: Call, runs: Floats | None = None
    ) -> "Evidence":
        """`runs` are the points of a design that the weights must be no worse than."""
        describe, later = _describing(problem, tol, call), Call(call.threads)

        def make() -> Relaxation:
            with later.running():
                points, weights, spectrum, _ = prover.weights(later, runs)
            frame, certificate = prover.region.frame(points), prover.certificate
            factor = problem.stated(certificate.factor)
            relaxation = describe(weights, frame, spectrum or problem.uniform, factor, certificate.bound)
            return _with_strata(relaxation, problem, certificate)

        return cls([prover], make, lambda: prover.scope)

    @classmethod
    def in_strata(
        cls, problem: Problem, strata: Strata, prover: ByStrata, tol: float, call: Call
    ) -> "Evidence":
        """For a list in blocks."""

        def make() -> Relaxation:
            certificate, factor = prover.certificate, problem.stated(prover.certificate.factor)
            outcome = replace(prover.working_set.outcome(), factor=factor, bound=certificate.bound)
            return _with_strata(cls.in_pool(problem, outcome, tol, call).relaxation(), problem, certificate)

        scope = WHOLE_SPACE if problem.spec.space else None
        return cls([prover, ByWholeBlocks(problem, strata, prover)], make, lambda: scope)


def _with_strata(relaxation: Relaxation, problem: Problem, certificate: RegionCertificate) -> Relaxation:
    if problem.spec.strata is None or certificate.centres is None:
        return relaxation
    centres = np.array([np.vstack([problem.stated(own[:-1]), own[-1]]) for own in certificate.centres])
    return replace(relaxation, shares=problem.spec.strata.units.shares.copy(), centres=centres)


def _describing(
    problem: Problem, tol: float, call: Call
) -> Callable[[Floats, Any, Spectrum, Floats, float], Relaxation]:
    """It holds no reference to the pool."""
    spec, p = problem.spec, problem.p
    otherwise = Status.TIME_LIMIT if call.remaining <= 0 else Status.EFFORT_SPENT
    scenarios = spec.candidates.local.scenarios if spec.candidates.local else None
    stated = (problem.k, spec.criterion, spec.p, spec.replicates, spec.pool.names, spec.candidates.coding)

    plain = problem.plain and problem.objective.target is None and problem.width == spec.pool.width

    def describe(
        weights: Floats, points: Any, spectrum: Spectrum, factor: Floats, bound: float
    ) -> Relaxation:
        value = spectrum.value(p)
        status = Status.OPTIMAL if value <= bound * (1 + tol) else otherwise
        eigenvalues = spectrum.deviations**-2
        extras: dict[str, Any] = {
            "scenarios": scenarios,
            "_whitener": spectrum.whitener if plain and spectrum.whitener.size else None,
        }
        return Relaxation(weights, value, bound, factor, eigenvalues, status, *stated, points, **extras)

    return describe


def grade(
    problem: Problem,
    runs: Runs,
    evidence: Evidence,
    status: Status,
    call: Call,
    reason: str | None = None,
    seed: int | None = None,
    *,
    searched: bool = False,
) -> Design:
    """`status` applies unless the runs are optimal or singular. The blocks of a design that was `searched`
    for are in random order."""
    whole, local = problem, problem.spec.candidates.local
    problem, runs, values, under = _in_one_scenario(replace(problem, spec=problem.spec.without_extra()), runs)
    spec, rows = problem.spec, problem.spec.independent(runs.rows)
    objective, lift = spec.objective, np.eye(spec.pool.width) if spec.lift is None else spec.lift
    span, spectrum = _span_and_spectrum(problem, runs)
    value = math.inf if spectrum is None else spectrum.value(objective.p)
    values = np.array([value]) if values is None else values
    value = math.exp(local.scenarios.probabilities @ np.log(values)) if local and under else value
    bound, argument = best_proof(evidence.provers, evidence.best_known or value, call)
    if spectrum is None:
        status, goal = Status.SINGULAR, spec.goal
        where, width = " in these blocks" * bool(spec.strata), lift.shape[1] - (spec.constant is not None)
        reason = f"the runs have rank {span.rank} of {width}{where}{under}, so they cannot estimate {goal}"
    elif value <= bound * (1 + OPTIMAL_GAP) and status != Status.INFEASIBLE:
        status = Status.OPTIMAL
    # Runs that are no candidates may reach a bound that no design does.
    reached = status == Status.OPTIMAL and (spec.space is not None or (runs.indices >= 0).all())
    tight = bool(reached or (evidence.best_known or math.inf) <= bound * (1 + OPTIMAL_GAP))
    known = runs.indices[runs.indices >= 0]
    shown = spec.unlisted.evenly() if spec.unlisted else spec.candidates
    bounds = partial(local_bounds, whole, bound, call.threads)
    return Design(
        indices=np.full(len(runs.rows), -1) if spec.space else runs.indices,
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
        reason=reason and Message(reason),
        scope=_scope(evidence.scope(), whole.pool.scenarios, bound),
        layout=spec.strata.units.levels if spec.strata else (),
        proof=Proof(argument, evidence.nodes, tight, evidence.best_known),
        _sheet=runs.sheet,
        _labels=runs.labels,
        members=runs.members,
        over=spec.over or None,
        scenarios=local.scenarios if local else None,
        seed=seed,
        costing=_costing(spec),
        _model=as_text(spec.candidates.model),
        _make_experiment=partial(Experiment.of, spec, shown, runs),
        _bundled=whole.pool.bundled,
        _last_run=spec.used_numbers[0],
        _with_prior=bool(spec.prior.any()),
        _by_scenario=ByScenario(local.scenarios, values, bounds, proven=bound > 0) if local else None,
        _candidates=0 if spec.space else spec.pool.size,
        _target=spec.target,
        _make_relaxation=evidence.relaxation,
        _precision=Precision(
            span,
            lift,
            (len(runs.settings) + len(spec.earlier)) * spec.candidates.pool.depth,
            shown.pool.readings,
            spec.pool.readings if spec.unlisted else None,
            spec.constant,
        ),
        _plot_data=_plot_data(spec, shown, runs.settings, as_run=searched),
    )


def _in_one_scenario(problem: Problem, runs: Runs) -> tuple[Problem, Runs, Floats | None, str]:
    """Of several, the typical one or else one in which the runs fail. Also their value in each, and that one
    in words."""
    local, objective = problem.spec.candidates.local, problem.spec.objective
    if local is None or not isinstance(objective, ScenarioObjective):
        return problem, runs, None, ""
    values = objective.values(runs.rows)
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


def _plot_data(spec: Specification, shown: Candidates, settings: Floats, *, as_run: bool) -> PlotData:
    width = settings.shape[1]
    factors = shown.factors or tuple(Factor(f"column {place}") for place in range(width))
    some = shown.settings(sample(shown.pool.size, sample_size(width)))
    blocks = spec.strata.units.blocks if spec.strata else None
    blocks = None if blocks is None else blocks + np.array(spec.used_numbers[1:])[:, None]
    components, space = tuple(shown.components), bool(spec.space)
    return PlotData(factors, components, some, settings, spec.earlier, space, blocks, shown.pool.size, as_run)
