"""A design's data, and the figures that follow from it."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._analysis import tuning
from .._analysis.by_criterion import ByCriterion
from .._analysis.by_scenario import ByScenario
from .._analysis.degrees import Degrees
from .._analysis.experiment import Experiment
from .._analysis.power import Test, potential_tests, tests_of
from .._analysis.precision import Precision
from .._analysis.supersaturation import MainEffects
from .._analysis.trade_off import TradeOff
from .._base.cached import cached_property
from .._base.errors import InputError, Message, arg
from .._base.status import Status, as_proven
from .._base.types import Floats, Integers
from .._display.plot_data import PlotData
from .._models.scenarios import Scenarios
from .._problem.blocks import Blocks, in_words
from .._problem.units import Units
from .common import ReadOnly, deferred
from .details import Details, DrawnDetails, SparseDetails
from .proof import Proof
from .relaxation import Relaxation

NAMED_PROOFS = {
    "rank": ", by the rank bound",
    "mirror pairs": ", among definitive screening designs",
    "branch and bound": ", by branch and bound",
}
CURE = "Pass its runs to evaluate, with the same candidates and keywords, and ask that result."


def dense_parts(details: Details, value: float) -> dict[str, Any]:
    """The fields of a design that has these details. None is made before it is asked for."""
    return {
        "information": deferred(details.information),
        "eigenvalues": deferred(details.eigenvalues) if value < math.inf else None,
        "_precision": deferred(details.precision),
        "_plot_data": deferred(details.plot_data),
        "_make_experiment": details.experiment,
        "_details": details,
    }


@dataclass(frozen=True, eq=False, repr=False)
class DesignData(ReadOnly):
    """What the summaries, sheets and pictures of a `Design` are made from. `Design` documents the fields."""

    indices: Integers
    runs: Any
    value: float
    bound: float
    information: Floats
    eigenvalues: Floats | None
    status: Status
    seconds: float
    criterion: str
    p: float | None
    replicates: bool | int | Floats
    terms: tuple[str, ...] | None
    coding: str
    budget_use: tuple[float, ...]
    reason: str | None
    scope: str | None
    layout: tuple[Blocks, ...]
    proof: Proof
    members: tuple[Integers, ...] | None
    over: int | None
    scenarios: Scenarios | None
    seed: int | None
    costing: str | None
    nuisance: str | None
    _model: str | None
    _units: Units | None
    _unit_columns: tuple[str, ...]
    _make_experiment: Callable[[], Experiment] | None
    _sheet: tuple[str, ...]
    _labels: tuple[Hashable, ...] | None
    _bundled: bool
    _with_prior: bool
    _last_run: int
    _by_scenario: ByScenario | None
    _candidates: int
    _target: Floats | None
    _make_relaxation: Callable[[], Relaxation]
    _precision: Precision
    _plot_data: PlotData
    _from_an_earlier_release: bool = False
    _details: Details | None = None
    # The larger model, the number of terms that it adds, and their prior standard deviation.
    _potential: tuple[str, int, float] | None = None
    _by_criterion: ByCriterion | None = None
    # Under the alias criterion: the larger model, and the fields of a search's `TradeOff`.
    _omitted: str | None = None
    _trade_off: tuple[Floats, Floats, float] | None = None
    # `center_points`, `pure_error` and `definitive`, if any was asked for.
    _pattern: tuple[int, int, bool] | None = None

    @property
    def _in_space(self) -> bool:
        return not self._details and self._plot_data.space

    @property
    def _drawn(self) -> DrawnDetails | None:
        """Its details, if it has no effects to judge one by one."""
        return self._details if isinstance(self._details, DrawnDetails) else None

    @property
    def _width(self) -> int:
        return self._details.rows.width if isinstance(self._details, SparseDetails) else len(self.information)

    @property
    def _variance_name(self) -> str:
        return self._drawn.variance if self._drawn else "variance, in units of one run's"

    @property
    def _meaning(self) -> str | None:
        """What the value of a graph or a kernel stands for, and what the bound does."""
        known = self._drawn and self.value < math.inf and self.bound and self.status != Status.INFEASIBLE
        found = (
            self._drawn.meaning(self.criterion, self.value, min(self.bound, self.value))
            if self._drawn and known
            else None
        )
        return found and str(found)

    @property
    def efficiency(self) -> float:
        """bound / value. The design is at least this efficient beside the best that exists.

        It is never above 1, and proves nothing of a design that is `infeasible`.
        """
        return self.bound / self.value if self._from_an_earlier_release else min(self.bound / self.value, 1.0)

    @property
    def counts(self) -> Integers:
        """How many runs each candidate has. It is empty for a `Space`."""
        counts = np.bincount(self.indices[self.indices >= 0], minlength=self._candidates)
        counts.flags.writeable = False
        return counts

    @property
    def bundles(self) -> Any:
        """Each run's label, in a pandas Index, which `evaluate` and `include` take. None without bundles."""
        import pandas as pd

        return None if self._labels is None else pd.Index(list(self._labels), tupleize_cols=False)

    @property
    def blocks(self) -> Integers | None:
        """Each run's block, from 0, with a column for each level if there are several. None without blocks.

        A bundle is one run, and has one entry.
        """
        if not self.layout:
            return None
        blocks = self._units.blocks[self._units.stated] if self._units else Units(self.layout).blocks
        blocks.flags.writeable = False
        return blocks[0] if len(blocks) == 1 else blocks.T

    @property
    def _laid_out(self) -> bool:
        """Whether its units are anything but independent and alike."""
        return bool(self.layout or (self._units and self._units.matters))

    @property
    def _numbered_blocks(self) -> Integers:
        """The levels that were given by size, whose blocks a sheet numbers."""
        blocks, levels = (
            self._plot_data.blocks if self.layout else None,
            [not level.names for level in self.layout],
        )
        return np.zeros((0, len(self.indices)), dtype=np.int64) if blocks is None else blocks[levels]

    @property
    def _by_factors(self) -> PlotData:
        """The plot data, for a picture that needs factors."""
        return self._drawn.refuse() if self._drawn else self._plot_data

    @property
    def _by_row(self) -> PlotData:
        """The same, with a block for each row of a bundle."""
        data = self._by_factors
        if data.blocks is None or self.members is None:
            return data
        return replace(data, blocks=data.blocks.repeat(list(map(len, self.members)), axis=1))

    @property
    def _last_numbers(self) -> list[int]:
        """The highest numbers on its run sheet: of the runs, and of the blocks at each level."""
        return [self._last_run + len(self.indices), *self._numbered_blocks.max(axis=1, initial=0) + 1]

    @property
    def _order_seed(self) -> int:
        """The seed of the run sheet's order. With no search, the last digits of the time taken will do."""
        return int(np.float64(self.seconds).view(np.uint64)) % 10**9 if self.seed is None else self.seed

    @cached_property
    def relaxation(self) -> Relaxation:
        """The best fractions of runs, with their own bound. They are made sparse when first asked for."""
        return self._make_relaxation()

    @cached_property
    def _experiment(self) -> Experiment:
        if not (self._details or len(self.indices) + len(self._plot_data.earlier)):
            raise InputError("This design has no runs, so nothing can be fitted. Give it a larger budget.")
        if self._from_an_earlier_release:
            raise InputError(
                f"This design was stored by an earlier release, which did not keep its model. {CURE}"
            )
        if self._make_experiment is None:
            raise InputError(
                f"This design was stored without its model, as its candidates had changed. {CURE}"
            )
        return self._make_experiment()

    @property
    def _prior(self) -> Floats:
        """The part of the information's diagonal that no run gave, for the model's own terms."""
        experiment, whole = self._experiment, self.information.diagonal()[: self._own_width]
        rest = whole - np.sum(experiment.independent(experiment.rows) ** 2, axis=0)
        return np.where(self._with_prior & (rest > 1e-7 * whole), rest, 0)

    @property
    def potential(self) -> tuple[str, ...]:
        """The names of the potential terms, which are the last of `terms` and rest on a prior."""
        return self.terms[-self._potential[1] :] if self.terms and self._potential else ()

    @property
    def _own_width(self) -> int:
        return self._width - len(self.potential)

    @property
    def _own_target(self) -> Floats | None:
        """The target's functions that have no part in any potential term."""
        if self._target is None or not self.potential:
            return self._target
        own, further = np.vsplit(self._target, [self._own_width])
        return own[:, ~further.any(axis=0)]

    def _tests(self, effect: float, *, potential: bool = False) -> list[Test]:
        """Those of the `potential` effects if they are asked for, or if there are no others to test."""
        experiment, target = self._experiment, self._own_target
        if potential or (self.potential and not (experiment.effects and (target is None or target.size))):
            return potential_tests(experiment, effect)
        return tests_of(experiment, effect, target)

    @cached_property
    def _main_effects(self) -> MainEffects:
        return MainEffects.of(self._experiment)

    @property
    def e_s2(self) -> float:
        """E(s²): the mean of (xᵢ·xⱼ)² over the pairs of the factors' coded main-effect columns, existing
        runs included. It is 0 if they are orthogonal, and NaN if there is no pair."""
        return self._main_effects.e_s2

    @property
    def largest_correlation(self) -> float:
        """The largest Pearson correlation, of either sign, between two of the factors' coded main-effect
        columns that vary in the runs. It is NaN if there are no two."""
        return self._main_effects.largest_correlation

    @cached_property
    def _degrees(self) -> Degrees:
        return Degrees.of(self._experiment)

    @property
    def pure_error_df(self) -> int:
        """The degrees of freedom that repeated runs give, existing ones included. In blocks, it is those
        that the blocks and any nuisance leave."""
        return self._degrees.pure_error

    @property
    def lack_of_fit_df(self) -> int:
        """The degrees of freedom that the fit leaves beside pure error, which can show a model too small."""
        return self._degrees.lack_of_fit

    @property
    def by_scenario(self) -> Any:
        """A pandas frame with each scenario's parameters and probability, and the design's value and
        efficiency under it. The efficiency is beside the best design for that scenario alone.

        That takes a relaxation for each scenario, when it is first asked for. In a space that is not listed
        the efficiency is only an estimate.
        """
        if self._by_scenario is None:
            raise InputError(
                "This design has no scenarios. They come from a GLM or a Nonlinear as the model."
            )
        return self._by_scenario.table()

    @property
    def by_criterion(self) -> Any:
        """A pandas frame with each criterion's weight, and the design's value, bound and efficiency under
        that one alone. With several, that takes a relaxation for each when it is first asked for."""
        own = (self.criterion,), np.ones(1), np.array([self.value]), lambda: np.array([self.bound])
        return (self._by_criterion or ByCriterion(*own)).table()

    @property
    def _traded(self) -> TradeOff:
        if self._trade_off is None:
            raise InputError(
                f"This design has no trade-off. One comes from select, with {arg('criterion', 'alias')}."
            )
        return TradeOff(*self._trade_off)

    @property
    def trade_off(self) -> Any:
        """Under the alias criterion, a pandas frame of the designs that were found and that none beats in
        both D and aliasing. It has each one's share of the best D, its value, the sum of squares of its alias
        matrix, and whether it is this one."""
        return self._traded.table()

    @property
    def _asked(self) -> str | None:
        """What `center_points`, `pure_error` and `definitive` asked for, in words."""
        centres, pure_error, definitive = self._pattern or (0, 0, False)
        parts = ["a definitive screening design"] * definitive
        parts += [f"{centres:,} run{'s' * (centres > 1)} at the centre"] * bool(centres)
        parts += [f"at least {pure_error:,} degree{'s' * (pure_error > 1)} of freedom for pure error"] * bool(
            pure_error
        )
        return ", ".join(parts) or None

    @property
    def _rival(self) -> str:
        """What its bound is for."""
        return "definitive screening design" if self._pattern and self._pattern[2] else "design"

    @property
    def _unprovable(self) -> bool:
        """Whether its criterion or its pattern is one that branch and bound does not take."""
        return self.p is None or any((self._pattern or (0,))[1:])

    @property
    def _uncertain(self) -> bool:
        return self.scenarios is not None and len(self.scenarios) > 1

    @property
    def weakness(self) -> str | None:
        """Under several scenarios, a sentence on the design's efficiency under each, and where it is
        lowest."""
        return self._by_scenario.in_words() if self._by_scenario and self._uncertain else None

    @property
    def d_efficiency(self) -> float:
        """det(Y)^(1/d) / N for N runs, existing ones included: beside an orthogonal design of ±1 columns."""
        return self._precision.per_run_efficiency(0)

    @property
    def a_efficiency(self) -> float:
        """d / (N tr Y⁻¹): beside an orthogonal design of ±1 columns."""
        return self._precision.per_run_efficiency(1)

    @property
    def g_efficiency(self) -> float:
        """√(d / (N · the largest prediction variance among the candidates))."""
        rank, runs = self._precision.span.rank, self._precision.runs
        return math.sqrt(rank / runs / (self._precision.largest_variance or math.inf)) if runs else 0.0

    @property
    def standard_errors(self) -> Floats:
        """The coefficients' standard errors, in units of one run's; inf for any that cannot be estimated.

        For `Edges` they are of the nodes' values beside their mean, and for a `Kernel` of the field at each
        site.
        """
        return self._details.errors if self._details else self._precision.errors()

    @property
    def target_errors(self) -> Floats:
        """The standard errors of the target's functions, which without a target are the coefficients."""
        return self.standard_errors if self._details else self._precision.errors(self._target)

    @property
    def correlations(self) -> Floats:
        """The correlations of the coefficients' estimates; NaN for a coefficient that has no estimate."""
        return self._precision.correlations()

    @property
    def prediction_variance(self) -> Floats:
        """uᵀ Y⁻¹ u for each candidate u. It takes a pass over the candidates when it is first asked for.

        In a space that is not listed, it is at 2,000 points that are spread evenly. Under fixed blocks, u is
        the difference from the mean of those rows. Bundles and several responses have one for each of their
        rows, with the responses of a run together. For `Edges` it is each candidate's weight times the
        resistance between its nodes, and for a `Kernel` the variance that is left at each site.
        """
        return self._details.variances if self._details else self._precision.at_candidates

    @property
    def rule(self) -> str:
        """Which rule on replicates applied, in words."""
        if isinstance(caps := self.replicates, bool):
            return "replicates allowed" if caps else "no replicates"
        return f"at most {caps} of each" if isinstance(caps, int) else "each within its cap"

    @property
    def blocking(self) -> str | None:
        """The blocks, and any nuisance or covariance, in words."""
        words = "".join(
            joint + in_words(level) for joint, level in zip(self._joints, self.layout, strict=False)
        )
        if (units := self._units) is None:
            return words or None
        others = [f"allowing for {self.nuisance}"] * bool(self.nuisance)
        others += ["with the given covariance"] * (units.noise is not None)
        others += ["sharing effects with the existing runs"] * bool(units.shared)
        return (
            ("; " if words else ", ").join([words or f"{units.k} units", *others])
            if words or others
            else None
        )

    @property
    def _joints(self) -> list[str]:
        """What comes before each level, in words."""
        units = self._units
        inside = (
            [units.inside[pair[::-1]] for pair in pairwise(units.stated)]
            if units
            else [True] * len(self.layout[1:])
        )
        return ["", *("; within them, " if within else "; across them, " for within in inside)]

    @property
    def _proven(self) -> str:
        return as_proven(self.efficiency)

    @property
    def headline(self) -> str:
        """Size, criterion and certified efficiency."""
        source = f"from {self._candidates:,} {'candidates' if self.members is None else 'bundles'}"
        if self._in_space:
            factors = sum(factor.name not in self._unit_columns for factor in self._plot_data.factors)
            source = f"in a space of {factors} factor{'s' * (factors > 1)}"
        proof = (
            f"{'D-' * bool(self._omitted)}efficiency at least {self._proven}"
            if self.bound
            else "no bound is proven"
        )
        proof += NAMED_PROOFS.get(self.proof.argument, "")
        proof += ", beside the true optimum" * (self.proof.tight and self.status != Status.OPTIMAL)
        # A stored result says what it said when it was made.
        if self.status == Status.INFEASIBLE and not self._from_an_earlier_release:
            proof = "infeasible, so no efficiency is proven"
        levels = zip(self._joints, self.layout, strict=False)
        counts = " x ".join(str(len(level.sizes)) for joint, level in levels if "within" not in joint)
        source += f", in {counts} block{'s' * (counts != '1')}" * bool(counts)
        source += f", for {len(self.scenarios or ()):,} scenarios" * self._uncertain
        over = f" over {self.over:,} given row{'s' * (self.over > 1)}" if self.over else ""
        further = f"{len(self.potential):,} potential term{'s' * (len(self.potential) > 1)}"
        priors = " and ".join(["a prior"] * self._with_prior + [further] * bool(self.potential))
        over += f" with {priors}" * bool(priors)
        unit = self._drawn.unit if self._drawn else "run"
        runs = f"{len(self.indices)} {unit}{'s' * (len(self.indices) != 1)}"
        terms, rank = (0, 0) if self._details else self._precision.lift.shape
        over += f" at rank {rank} of {terms}" * (rank < terms)
        return f"{runs} {source}, criterion {self.criterion}{over}: {proof}"

    @property
    def caveat(self) -> str | None:
        """If the efficiency is low and the bound may be why, a sentence that says what would tell."""
        known = self.proof.best_known
        low = 0 < self.bound < tuning.LOW_EFFICIENCY * min(self.value, known or math.inf)
        if not low or self._omitted or self.value == math.inf or self.status == Status.INFEASIBLE:
            return None
        test = arg("prove", True) + ", on a space of few points," * self._in_space
        if self._laid_out or known or self._bundled or self._details or self._unprovable:
            test = "a longer proof" if known else "a search with more effort"
        return Message(f"The bound may be why the efficiency is low, and not the design: {test} can tell")
