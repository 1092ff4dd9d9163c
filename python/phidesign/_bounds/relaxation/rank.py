"""The bound that knows that r runs reach only r directions. Bundles reach as many as they have rows.

Let the target's information be λ I + Z, with Z of rank r < s. Then s − r variances are 1/λ in every design.
With ν the eigenvalues of Kᵀ N K, ascending, Hölder's inequality holds for the r largest eigenvalues alone:

    their Φ_p  ≥  r · (mean of the r smallest ν^q)^(1/q)  /  (<N, Y> − λ Σ the other ν).

For D any base will do, since a change of basis turns it into I. For any p and any base, the variances
interlace: r runs can at best remove the r largest, and leave the others.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.call import Call
from ..._base.span import column_lengths
from ..._base.spectrum import Spectrum, left_singular, log_power_mean, triangular_factor
from ..._base.types import EPSILON, Floats
from ..._problem.problem import Problem
from ..certificate import BASE_MARGIN, Certificate, log_strength, strongest
from . import gradient, tuning
from .approximate_design import ApproximateDesign
from .column_generation import ColumnGeneration
from .restricted_master import RestrictedMaster
from .subproblem import Iterate, Subproblem
from .working_set import WorkingSet

# A base that lacks some direction is given this share of a design's information. More only lowers a bound.
FILLER = 1e-11


class Ridge(NamedTuple):
    """The target's information in every design is `level` times I, and a matrix of this `rank` at most."""

    level: float
    rank: int

    @classmethod
    def of(cls, problem: Problem) -> "Ridge | None":
        """From a prior that is a multiple of I. None unless the rank leaves some direction out."""
        spec, objective = problem.spec, problem.objective
        rank = (problem.rules.most_whole + len(spec.included)) * spec.pool.height + len(spec.known)
        prior = (problem.subspace or spec).ridge
        if not prior or not 0 < rank < objective.width - objective.nuisance:
            return None
        roots = np.ones(1) if objective.target is None else np.linalg.svdvals(objective.target)
        return cls(prior / roots[-1] ** 2, rank) if roots[0] < roots[-1] * (1 + 1e-13) else None


def _few_rows(problem: Problem) -> int:
    """The most that are left to choose, if a design has fewer than the terms and they are fewer than the
    target's functions. Otherwise 0."""
    pool = problem.spec.pool
    rows, included = problem.rules.most_whole * pool.height, len(problem.spec.included) * pool.height
    few = rows < problem.width - problem.objective.nuisance and rows + included < pool.width
    return rows if few else 0


def _full_base(problem: Problem, start: ApproximateDesign) -> Floats:
    """A triangular factor."""
    objective, none = problem.objective, problem.objective.base[:0]
    lacking = len(objective.span(none).outside)
    return objective.factor(math.sqrt(FILLER) * np.linalg.inv(start.spectrum.whitener) if lacking else none)


def _interlaced_bound(problem: Problem, start: ApproximateDesign) -> float:
    """From the base's own variances. It is 0 for D, and unless the runs are few."""
    if problem.p == 0 or not (rank := _few_rows(problem)):
        return 0.0
    base = _full_base(problem, start)
    spectrum = Spectrum.of(base, problem.objective.target)
    kept = spectrum.deviations[rank:]
    share = math.pow(len(kept) / len(spectrum.deviations), 1 / problem.p)
    rounding = problem.width * EPSILON * float(np.linalg.norm(np.abs(base) @ np.abs(spectrum.whitener)))
    return share * math.exp(log_power_mean(2 * np.log(kept), problem.p)) / (1 + 1e-9 + 4 * rounding)


@dataclass(frozen=True)
class WaterFilled(Spectrum):
    """A spectrum whose excess over the ridge has been gathered into `rank` eigenvalues, as evenly as can be.

    The largest are kept, and the rest share their sum. Φ_p of those is convex in the weights, and whole runs
    are left as they are. `flat` are the variances, with that of the shared level for all the others.
    """

    flat: Floats
    rank: int

    @classmethod
    def within(cls, spectrum: Spectrum, ridge: Ridge) -> "WaterFilled":
        variances, rank = spectrum.deviations**2, ridge.rank
        excess = np.maximum(1 / variances[::-1] - ridge.level, 0)
        levels = np.cumsum(excess[::-1])[::-1][:rank] / np.arange(rank, 0, -1)
        kept = int(np.argmax(levels >= excess[:rank]))
        flat = np.where(np.arange(len(excess))[::-1] < kept, variances, 1 / (ridge.level + levels[kept]))
        return cls(spectrum.whitener, spectrum.deviations, flat, rank)

    def log_value(self, p: float) -> float:
        return log_power_mean(np.log(self.flat[-self.rank :]), p)

    def shares(self, p: float) -> Floats:
        powers = (self.flat / self.flat[0]) ** p
        return np.asarray(powers / powers[-self.rank :].sum() * self.flat / self.deviations**2)


@dataclass(frozen=True)
class _WaterFilledSubproblem(Subproblem):
    """The relaxation on a working set, for the water-filled spectrum."""

    ridge: Ridge

    def _spectrum_of(self, factor: Floats) -> Spectrum:
        return WaterFilled.within(Spectrum.of(factor, self.deviations), self.ridge)

    def gaps(self, iterate: Iterate) -> tuple[float, float]:
        gap = math.log1p(max(iterate.most - float(iterate.spectrum.shares(iterate.p).sum()), 0))
        return gap, gap


class RankRelaxation(ColumnGeneration):
    """Solves the water-filled relaxation in rounds, as `WorkingSet` solves the plain one.

    It works on a `problem` whose target makes the ridge 1, and whose values are the stated ones over `unit`.
    `gap` is that of the eigenvalues that runs can raise.
    """

    def __init__(
        self, problem: Problem, rank: int, unit: float, start: ApproximateDesign, call: Call, entering: int
    ) -> None:
        super().__init__(call)
        self._problem, self._rank, self._unit, self._entering = problem, rank, unit, entering
        self._power, self._inner = min(problem.p, tuning.USUAL_POWER), 0.0
        self.approximate = ApproximateDesign.of(problem, start.indices, start.weights)
        self.certificate = self.latest = self._certify(self._water_filled.gradient_factor(self._power), None)

    @classmethod
    def of(
        cls, problem: Problem, start: ApproximateDesign, call: Call, entering: int = 0
    ) -> "RankRelaxation | None":
        """None unless a design has fewer rows than there are terms, under one scenario, and the base is of a
        kind that serves."""
        if problem.pool.scenarios > 1 or not (rank := _few_rows(problem)):
            return None
        objective = problem.objective
        target = np.eye(problem.width) if objective.target is None else objective.target
        if problem.p > 0:
            if (ridge := Ridge.of(problem)) is None:
                return None
            objective, rank = replace(objective, target=target * math.sqrt(ridge.level)), ridge.rank
            return cls(replace(problem, objective=objective), rank, 1 / ridge.level, start, call, entering)
        base = _full_base(problem, start)
        # The base alone gives the target the covariance RᵀR.
        root = triangular_factor(solve_triangular(base, target, trans="T"))
        objective = replace(objective, base=base, target=solve_triangular(root, target.T, trans="T").T)
        unit = math.exp(2 * float(np.log(np.abs(root.diagonal())).mean()))
        # A base that was filled is far from round, and the change of basis loses so many more digits.
        unit /= 1 + problem.width * EPSILON * float(np.linalg.cond(base / column_lengths(base), 1))
        return cls(replace(problem, objective=objective), rank, unit, start, call, entering)

    @property
    def gap(self) -> float:
        return math.exp(self._water_filled.log_value(self._problem.p)) / self._inner - 1

    def next_cost(self) -> float:
        """Beside a search of a wide pool, a round adds a point or two to the efficiency, and takes as long
        again."""
        steps = tuning.USEFUL_GRADIENT_STEPS * bool(self._entering and self._problem.by_rank_alone)
        return steps * tuning.gradient_step_cost(*self._problem.shape(tuning.rank_batch(self._rank)))

    def refine(self, tol: float, most_work: float) -> None:
        ranking, before = self.latest.ranking, self.gap
        entering = ranking.entering[: tuning.rank_batch(self._rank)]
        indices = np.unique(np.concatenate([self.approximate.essential(), ranking.support, entering]))
        master = RestrictedMaster(self._problem, indices, self.approximate, 1)
        plain = {field.name: getattr(master.subproblem, field.name) for field in fields(Subproblem)}
        ridge = Ridge(self.approximate.spectrum.deviations[0] ** 2, self._rank)
        subproblem = _WaterFilledSubproblem(**plain, ridge=ridge)
        start, inner = master.near(self.approximate.weights_of(indices)), max(tol / 2, min(before, 1) / 10)
        solution = gradient.solve(subproblem, start, self._power, inner, self._permit) if len(start) else None
        if solution is None or (weights := master.weights(solution)) is None:
            self._stalls = self.most_stalls
            return
        self.approximate = ApproximateDesign.of(self._problem, indices, weights)
        self.latest = self._certify(master.factor(solution), self.latest)
        self.certificate = strongest(self.certificate, self.latest)
        self._stalls = self._stalls + 1 if self.gap > tuning.NEWTON_STALL * before else 0

    def bound_for(self, factor: Floats, scores: float) -> float:
        """What L proves of the designs whose runs score no more than this."""
        return self._whole(self._inner_bound(factor, scores))

    @property
    def _water_filled(self) -> WaterFilled:
        return WaterFilled.within(self.approximate.spectrum, Ridge(1, self._rank))

    def _certify(self, factor: Floats, last: Certificate | None) -> Certificate:
        problem, count = self._problem, max(tuning.rank_batch(self._rank), self._entering)
        self.work += tuning.CERTIFICATE_COST + problem.ranking_cost
        ranking = problem.ranking(factor, count, self._call, last.ranking if last else None)
        inner = self._inner_bound(factor, ranking.total)
        self._inner = max(self._inner, inner)
        return Certificate(factor, self._whole(inner), ranking)

    def _inner_bound(self, factor: Floats, scores: float) -> float:
        problem, rank, base = self._problem, self._rank, self._problem.objective.base
        target = problem.objective.target
        assert target is not None
        roots = left_singular(factor.T @ target)[0]
        whole = scores + float(np.sum((base @ factor) ** 2))
        # Rounding moves Lᵀu by at most d·ε/2 · |L|ᵀ|u|, and likewise KᵀL, whose squares are taken off.
        moved = problem.width * EPSILON * float(np.linalg.norm(np.abs(target.T) @ np.abs(factor)))
        moved += problem.rounding(factor)
        total = whole * (1 + BASE_MARGIN) + moved * (4 * math.sqrt(whole) + moved)
        least = np.maximum(roots[-rank:] * (1 - 1e-11), 1e-150)
        return math.exp(log_strength(least, problem.p)) / (total - float(np.sum(roots[:-rank] ** 2)))

    def _whole(self, inner: float) -> float:
        """The other variances are 1."""
        others = len(self.approximate.spectrum.deviations) - self._rank
        logs = np.repeat([math.log(min(inner, 1)), 0], [self._rank, others])
        margin = 1 + self._problem.rounding(self.approximate.spectrum.whitener) + 1e-10
        return self._unit * math.exp(log_power_mean(logs, self._problem.p)) / margin


def rank_bound(
    problem: Problem, start: ApproximateDesign, ranked: RankRelaxation | None, call: Call
) -> float:
    """The better of the interlaced bound and the water-filled one."""
    if problem.pool.scenarios > 1:
        return _over_scenarios(problem, start, call) if _few_rows(problem) else 0
    return max(_interlaced_bound(problem, start), ranked.certificate.bound if ranked else 0)


def solved_rank_bound(problem: Problem, plain: WorkingSet, call: Call, tol: float) -> float:
    """The rank bound, where no search needs the relaxation behind it. Blocks have none."""
    if problem.spec.strata:
        return 0
    if ranked := RankRelaxation.of(problem, plain.approximate, call):
        ranked.solve(tol, tuning.GRADED_RANK_WORK + plain.work)
    return rank_bound(problem, plain.approximate, ranked, call)


def _over_scenarios(problem: Problem, start: ApproximateDesign, call: Call) -> float:
    """The geometric mean of each one's own. To spare a relaxation for each, they are all at these weights."""
    logs, deadline = [], call.elapsed + tuning.SCENARIO_RANK_SHARE * call.remaining
    for certain in map(problem.under, range(problem.pool.scenarios)):
        weights = ApproximateDesign.of(certain, start.indices, start.weights)
        bound = rank_bound(certain, weights, RankRelaxation.of(certain, weights, call), call)
        if not bound or call.elapsed > deadline:
            return 0
        logs.append(math.log(bound))
    return math.exp(start.spectrum.probabilities @ logs)
