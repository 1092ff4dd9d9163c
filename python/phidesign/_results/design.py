"""The result of `select` and `evaluate`."""

import math
from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.cached import cached_property
from .._base.errors import InputError
from .._base.status import OPTIMAL_GAP, Status
from .._base.types import Floats, Integers
from .._display import html, plots
from .._display.plot_data import PlotData
from .._factors.table import excerpt, take_rows
from .._models.scenarios import Scenarios
from .._problem.blocks import Blocks, in_words
from .._problem.layout import Layout
from .by_scenario import ByScenario
from .common import ReadOnly, replication_rule
from .precision import Precision
from .proof import Proof
from .relaxation import Relaxation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Of a pickled design. Every release must open every earlier format.
FORMAT = 5
# Below this, a summary says that the bound may be to blame.
LOW_EFFICIENCY = 0.9
NAMED_PROOFS = {"rank": ", by the rank bound", "branch and bound": ", by branch and bound"}


@dataclass(frozen=True, eq=False, repr=False)
class Design(ReadOnly):
    """A choice of runs, and how good it is.

    Attributes:
        indices: The runs' places among the candidates, sorted, with a replicate repeated. For runs that were
            given as rows, -1 stands for one that is not a candidate. In a `Space` all are -1. With blocks
            they are in order of block. Bundles are counted in the order in which they first appear.
        runs: The chosen rows, in the order of `indices` and in the type that the candidates have. From a
            `Space`, a pandas frame of the settings. A bundle has all its rows, one after another.
        value: Φ_p of `information`, or of the target's. Lower is better. Under several scenarios it is the
            geometric mean over them, while `information` and all that follows from it are the typical one's.
        bound: No feasible design from these candidates has a lower value. It is 0 if nothing is proven.
        information: Y, the sum of u uᵀ over these runs and the existing ones, and the prior. With blocks it
            is Xᵀ V⁻¹ X, for the runs' covariance V.
        eigenvalues: Those of Y, or of the target's information, ascending. None if the value is infinite.
        status: Why the call stopped.
        seconds: How long it took.
        criterion, p, replicates: The problem that was solved.
        terms: The names of the model's columns, if they have any.
        coding: How factors became those columns. Every criterion but D and I depends on it.
        budget_use: What the runs cost, for each `Budget` in turn.
        reason: Why the status is `singular` or `infeasible`, if it is.
        scope: For a `Space` or several scenarios, where the bound holds or why there is none, in words.
            Otherwise None.
        layout: The `Blocks` of each level, outermost first. It is empty without blocks.
        proof: Which argument gave the bound, and how many nodes the branch and bound took.
        members: For each run, the places of its bundle's rows among the candidates'. None without bundles.
        over: At how many given rows criterion I predicts. It is None if that is the candidates or the space.
        scenarios: The parameters of a `GLM` or a `Nonlinear` that the design is for. Otherwise None.
    """

    indices: Integers
    runs: Any
    value: float
    bound: float
    information: Floats
    eigenvalues: Floats | None
    status: Status
    seconds: float
    criterion: str
    p: float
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
    _labels: tuple[Hashable, ...] | None
    _bundled: bool
    _by_scenario: ByScenario | None
    _candidates: int
    _target: Floats | None
    _make_relaxation: Callable[[], Relaxation]
    _precision: Precision
    _plot_data: PlotData

    @property
    def efficiency(self) -> float:
        """bound / value. The design is at least this efficient beside the best that exists."""
        return self.bound / self.value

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
        """Each run's block, from 0, with a column for each level if they are nested. None without blocks."""
        if not self.layout:
            return None
        blocks = Layout(self.layout).blocks
        blocks.flags.writeable = False
        return blocks[0] if len(blocks) == 1 else blocks.T

    @cached_property
    def relaxation(self) -> Relaxation:
        """The best fractions of runs, with their own bound. They are made sparse when first asked for."""
        return self._make_relaxation()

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
        return self._precision.g_efficiency()

    @property
    def standard_errors(self) -> Floats:
        """Of the coefficients, in units of one run's. They are inf for those that cannot be estimated."""
        return self._precision.errors()

    @property
    def target_errors(self) -> Floats:
        """The standard errors of the target's functions, which without a target are the coefficients."""
        return self._precision.errors(self._target)

    @property
    def correlations(self) -> Floats:
        """Between the coefficients' estimates. They are NaN for a coefficient that has no estimate."""
        return self._precision.correlations()

    @property
    def prediction_variance(self) -> Floats:
        """uᵀ Y⁻¹ u for each candidate u. It takes a pass over the candidates when it is first asked for.

        In a space that is not listed, it is at 2,000 points that are spread evenly. Under fixed blocks, u is
        the difference from the mean of those rows. Bundles and several responses have one for each of their
        rows, with the responses of a run together.
        """
        return self._precision.at_candidates

    @property
    def rule(self) -> str:
        """Which rule on replicates applied, in words."""
        return replication_rule(self.replicates)

    @property
    def blocking(self) -> str | None:
        """The blocks, in words."""
        return "; within them, ".join(map(in_words, self.layout)) or None

    @property
    def _proven(self) -> str:
        """Rounded down, since it is a proof."""
        return f"{math.floor(self.efficiency * (1 + OPTIMAL_GAP) * 1e4) / 1e4:.2%}"

    @property
    def headline(self) -> str:
        """Size, criterion and certified efficiency."""
        factors = len(self._plot_data.factors)
        source = (
            f"from {self._candidates:,} {'candidates' if self.members is None else 'bundles'}"
            if not self._plot_data.space
            else f"in a space of {factors} factor{'s' * (factors > 1)}"
        )
        proof = f"efficiency at least {self._proven}" if self.bound else "no bound is proven"
        proof += NAMED_PROOFS.get(self.proof.argument, "")
        proof += ", beside the true optimum" * (self.proof.tight and self.status != Status.OPTIMAL)
        count = len(self.layout[0].sizes) if self.layout else 0
        source += f", in {count} block{'s' * (count > 1)}" * bool(count)
        source += f", for {len(self.scenarios or ()):,} scenarios" * self._uncertain
        over = f" over {self.over:,} given row{'s' * (self.over > 1)}" if self.over else ""
        runs = f"{len(self.indices)} run{'s' * (len(self.indices) != 1)}"
        return f"{runs} {source}, criterion {self.criterion}{over}: {proof}"

    @property
    def caveat(self) -> str | None:
        """If the efficiency is low and the bound may be why, a sentence that says what would tell."""
        known = self.proof.best_known
        if self.value == math.inf or not 0 < self.bound < LOW_EFFICIENCY * min(self.value, known or math.inf):
            return None
        test = "prove=True" + ", on a space of few points," * self._plot_data.space
        if self.layout or known or self._bundled:
            test = "a longer proof" if known else "a search with more effort"
        return f"The bound may be why the efficiency is low, and not the design: {test} can tell"

    def diagnostics(self) -> str:
        """The figures that practitioners read, each with what it means."""
        names = self.terms or [f"column {place}" for place in range(len(self.information))]
        width, proven = max(map(len, names)), self._proven if self.bound else self.scope
        unit = "row" if self.members else "run"
        units = f"in units of one {unit}'s" + ", allowing for the blocks" * bool(self.layout)
        if self.scenarios:
            units = f"at {self.scenarios.in_words(self.scenarios.typical)}"
        lines = [
            f"Certified efficiency, beside the best design that could exist: {proven}",
            *([] if self.scenarios else [self._beside_orthogonal(unit)]),
            *(f"{own}." for own in (self.caveat, self.weakness) if own),
            f"Standard errors, {units}:",
            *(
                f"  {name:{width}}  {error:.4g}"
                for name, error in zip(names, self.standard_errors, strict=True)
            ),
        ]
        return "\n".join(lines)

    def _beside_orthogonal(self, unit: str) -> str:
        return (
            f"Per-{unit} efficiency, beside an orthogonal design: D "
            f"{self.d_efficiency:.2%}, A {self.a_efficiency:.2%}, G {self.g_efficiency:.2%}"
        )

    def plot(
        self, ax: "Axes | None" = None, *, x: str | int | None = None, y: str | int | None = None
    ) -> "Axes":
        """The runs among the candidates, by two factors: the first that vary, unless x and y name others.

        A number is how many runs share a point; or with blocks, a run's block, counted from 1. A mixture of
        three components is drawn as a triangle.
        """
        return plots.runs(self._plot_data, ax, x, y)

    def plot_blocks(self, ax: "Axes | None" = None) -> "Axes":
        """Each run's settings as colours, block by block. A hard factor has one colour in each."""
        return plots.blocks(self._plot_data, ax)

    def plot_spectrum(self, ax: "Axes | None" = None) -> "Axes":
        """The eigenvalues, beside the relaxation's. Under several scenarios they are the typical one's."""
        best = self.relaxation.eigenvalues
        best = best[self.scenarios.typical] if self.scenarios and self._uncertain else best
        return plots.spectrum(self.eigenvalues, best, ax)

    def plot_scenarios(self, ax: "Axes | None" = None, *, x: str | None = None) -> "Axes":
        """The efficiency under each scenario, by the parameter that it depends on most, unless x names
        one."""
        table = self.by_scenario
        return plots.scenarios(table.iloc[:, :-3], table["probability"], table["efficiency"], ax, x)

    def plot_variance(self, ax: "Axes | None" = None) -> "Axes":
        """The share of the candidates at or below each prediction variance."""
        return plots.variance(self.prediction_variance, ax, space=self._plot_data.space)

    def plot_overview(self, figure: "Figure | None" = None) -> "Figure":
        """Those, side by side."""
        panels = (self.plot, *[self.plot_blocks] * bool(self.layout), self.plot_spectrum, self.plot_variance)
        panels += (self.plot_scenarios,) * self._uncertain
        return plots.side_by_side(panels, self.headline, figure)

    def __getstate__(self) -> dict[str, Any]:
        """Public classes and plain data only, so that the private classes are free to change."""
        public = {field.name: getattr(self, field.name) for field in fields(self) if field.name[0] != "_"}
        return {
            "format": FORMAT,
            "public": public,
            "relaxation": self.relaxation,
            "candidates": self._candidates,
            "target": self._target,
            "precision": self._precision.stored(),
            "labels": self._labels,
            "bundled": self._bundled,
            "by_scenario": self._by_scenario and self._by_scenario.stored(),
            "scene": asdict(self._plot_data),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise InputError("This design was stored by a later release of phidesign. Upgrade to open it.")
        relaxation = state["relaxation"]
        each = state.get("by_scenario")
        private = {
            "_labels": state.get("labels"),
            "_bundled": state.get("bundled", False),
            "_by_scenario": each and ByScenario.restored(state["public"]["scenarios"], **each),
            "_candidates": state["candidates"],
            "_target": state["target"],
            "_make_relaxation": lambda: relaxation,
            "_precision": Precision.restored(**state["precision"]),
            "_plot_data": PlotData.restored(**state["scene"]),
        }
        # Format 1 had no spaces, format 2 no blocks, format 3 no proofs but these, and format 4 no bundles,
        # scenarios or over.
        public = dict.fromkeys(("scope", "members", "over", "scenarios")) | {"layout": ()} | state["public"]
        listed = public["layout"] and public["bound"] > relaxation.bound
        argument = "whole blocks" if listed else "relaxation" if public["bound"] else "none"
        proof = Proof(argument, 0, public["status"] == Status.OPTIMAL)
        super().__setstate__({"proof": proof} | public | private)

    def _repr_html_(self) -> str:
        facts = {
            "value": self.value,
            "bound: no design is below it": self.bound,
            "proof": str(self.proof),
            **({"note": self.caveat} if self.caveat else {}),
            **({"scope": self.scope} if self.scope else {}),
            **({"blocks": self.blocking} if self.layout else {}),
            "status": self.reason or self.status,
            "rule": self.rule,
            "coding": self.coding,
            **({"terms": ", ".join(self.terms)} if self.terms else {}),
            **{f"budget {place} used": use for place, use in enumerate(self.budget_use)},
        }
        table, indices = self.runs, self.indices
        if self.members:
            table = np.vstack(table) if isinstance(table, list) or getattr(table, "ndim", 2) == 3 else table
            indices = np.repeat(indices, [len(own) for own in self.members])
        runs = excerpt(table, len(indices), html.MOST_ROWS, html.MOST_COLUMNS)
        return html.design_html(
            self.headline,
            facts,
            None if self._plot_data.space else indices,
            runs,
            self._plot_data.blocks,
            named=bool(self.terms),
        )

    def __repr__(self) -> str:
        coded = (
            f"; {'' if self.scenarios else 'with '}{self.coding}"
            if self.scenarios or (self.terms and self.criterion not in ("D", "I"))
            else ""
        )
        coded += "".join(f"; {own}" for own in (self.blocking, self.scope, self.caveat) if own)
        nodes = f" after {self.proof.nodes:,} nodes" * bool(self.proof.nodes)
        return (
            f"Design({self.headline}, value {self.value:.7g}, bound {self.bound:.7g}{nodes}, {self.rule}, "
            f"{self.reason or self.status}{coded})"
        )


def reordered(design: Design, order: Integers, numbers: Integers) -> Design:
    """The same design, with its runs in an order that keeps each block together. Its pictures give the
    blocks of each level these `numbers`."""
    shown = replace(design._plot_data, runs=design._plot_data.runs[order], blocks=numbers)
    return replace(
        design, indices=design.indices[order], runs=take_rows(design.runs, order), _plot_data=shown
    )
