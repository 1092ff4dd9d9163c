"""What a design of sparse rows, of a graph's edges or of a kernel's sites keeps, in place of dense
matrices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from .._analysis.experiment import Experiment
from .._analysis.precision import Precision
from .._base.cached import cached_property
from .._base.call import Call
from .._base.checks import NAMED_CRITERIA
from .._base.errors import InputError
from .._base.span import Span
from .._base.types import Floats, Integers
from .._candidates.structured.edge_lists import as_edge_table
from .._candidates.structured.listing import CANDIDATE
from .._candidates.structured.sites import site_column
from .._display import network_plots, plots
from .._display.plot_data import PlotData
from .._input.structured.twins import of_rows
from .._problem.runs import Runs
from .._problem.structured.sparse import SparseRows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Figures = dict[str, tuple[str, Callable[[float], float]]]


def _tidy(logarithm: float) -> float:
    """Without the rounding that would show beside 0."""
    return round(logarithm, 9) + 0.0


class Meaning(NamedTuple):
    """A figure that a value stands for: its name, the design's, and the best that the bound leaves
    possible."""

    name: str
    found: float
    possible: float

    def __str__(self) -> str:
        side = "more" if self.possible >= self.found else "less"
        return f"{self.name} {self.found:.6g}, and no design has {side} than {self.possible:.6g}"


@dataclass(frozen=True)
class SparseDetails:
    """The `runs` among some sparse `rows`. Whatever is dense is made only when it is asked for."""

    rows: SparseRows
    runs: Integers

    def information(self) -> Floats:
        return self.rows.dense(self.rows.counting(self.runs), "The information")

    def eigenvalues(self) -> Floats:
        return np.asarray(np.linalg.eigvalsh(self.information())[self.rows.centred :])

    def values(self) -> dict[str, float]:
        """Under each criterion that has a name."""
        with (call := Call(threads=1)).running():
            weights = self.rows.counting(self.runs)
            return {name: self.rows.value(weights, p, call) for name, p in NAMED_CRITERIA.items()}

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        with (call := Call(threads=1)).running():
            found = self.rows.pattern.invert(self.rows.counting(self.runs), 0.0, call.report)
        return self._singular() if found is None else (found[0][: self.rows.size], np.sqrt(found[1]))

    def _singular(self) -> tuple[Floats, Floats]:
        precision = self.precision()
        return precision.at_candidates, precision.errors()

    @property
    def variances(self) -> Floats:
        return self._inverse[0].copy()

    @property
    def errors(self) -> Floats:
        return self._inverse[1].copy()

    @cached_property
    def _dense(self) -> tuple[Any, Runs]:
        with (call := Call(threads=1)).running():
            spec = of_rows(self.rows, 0, call).spec
            return spec, Runs.at(spec, self.runs)

    def precision(self) -> Precision:
        spec, runs = self._dense
        span, count = Span.of(spec.objective.factor(runs.rows)), len(self.runs) + len(spec.earlier)
        return Precision(span, np.eye(spec.pool.width), count, spec.pool)

    def experiment(self) -> Experiment:
        spec, runs = self._dense
        return Experiment.of(spec, spec.candidates, runs)

    def plot_data(self) -> PlotData:
        spec, runs = self._dense
        return PlotData.of(spec, spec.candidates, runs.settings, as_run=True)


class Drawn:
    """A graph, a kernel or a very wide pool has one picture of its own, and no effects."""

    unit = subject = variance = ""

    def refuse(self) -> NoReturn:
        raise InputError(
            f"A design of {self.subject} has no effects, so it has no power, aliases, factors or per-run "
            "efficiencies. Judge it by its value, its efficiency and its prediction variance."
        )

    precision = experiment = refuse

    def plot_data(self) -> PlotData:
        none = np.zeros((0, 0))
        return PlotData((), (), none, none, none)


@dataclass(frozen=True)
class WideDetails(Drawn, SparseDetails):
    """The rows have too many columns for anything that takes them one by one."""

    unit, subject, variance = "run", "so many sparse columns", "prediction variance"

    def _singular(self) -> NoReturn:
        raise InputError(
            "These runs cannot estimate every term, so some variances are infinite. Give a prior."
        )

    def meaning(self, criterion: str, value: float, bound: float) -> Meaning | None:
        return None

    def as_table(self, runs: Any) -> Any:
        import pandas as pd

        return pd.DataFrame({CANDIDATE: self.runs})

    def plot(self, ax: "Axes | None") -> "Axes":
        return plots.variance(self.variances, ax, self.variance, space=False)


@dataclass(frozen=True)
class GraphDetails(Drawn, SparseDetails):
    """The rows are edges between these `nodes`, which may have `positions`."""

    nodes: tuple[Any, ...]
    positions: Floats | None

    unit, subject, variance = "edge", "a graph's edges", "weight times resistance, of a candidate"

    def _singular(self) -> tuple[Floats, Floats]:
        """An edge within one part has a resistance, which links between the parts do not change."""
        rows = self.rows
        parts = rows.parts(weights := rows.counting(self.runs))
        ends = parts[rows.columns.reshape(-1, 2)]
        weights[rows.links(parts, np.arange(rows.size))] = 1
        forms = rows.pattern.invert(weights, 0.0, lambda: None)[0]
        return np.where(ends[:, 0] == ends[:, 1], forms, math.inf)[: rows.size], np.full(rows.width, math.inf)

    def meaning(self, criterion: str, value: float, bound: float) -> Meaning | None:
        """By Kirchhoff's theorem the trees weigh Π λ / n in all, and the mean resistance is twice the mean 1
        / λ."""
        nodes = self.rows.width
        figures: Figures = {
            "D": (
                "Log of the number of spanning trees",
                lambda x: _tidy(-(nodes - 1) * math.log(x) - math.log(nodes)),
            ),
            "A": ("Mean resistance between nodes", lambda x: 2 * x),
            "E": ("Algebraic connectivity", lambda x: 1 / x),
        }
        name, figure = figures.get(criterion, ("", float))
        return Meaning(name, figure(value), figure(bound)) if name else None

    def as_table(self, runs: Any) -> Any:
        return as_edge_table(runs)

    def plot(self, ax: "Axes | None") -> "Axes":
        rows, ends = self.rows, self.rows.columns.reshape(-1, 2)
        positions = self._layout() if self.positions is None else self.positions
        return network_plots.graph(
            positions, self.nodes, ends[: rows.size], ends[rows.size :], ends[self.runs], ax
        )

    def _layout(self) -> Floats:
        """By the two lowest eigenvectors of the fixed edges, across which the others show best; or of the
        design, if those do not connect the graph. A small graph goes round a circle, in that order."""
        rows, points = self.rows, np.zeros((self.rows.width, 2))
        weights = np.minimum(rows.known if rows.regular else rows.counting(self.runs) + 1e-3, 1)
        found = rows.pattern.lowest(weights / rows.values[::2] ** 2, points[:, :0], 8, 30, lambda: None)
        assert found is not None
        points[rows.pattern.order()] = np.pad(found[1], ((0, 0), (0, 1)))[:, :2]
        if rows.width > network_plots.MOST_LABELS:
            return points
        angles = np.argsort(np.argsort(np.arctan2(*points.T))) * 2 * math.pi / rows.width
        return np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class KernelDetails(Drawn):
    """The `runs` and the `existing` readings leave these `variances` at the sites. Given the existing ones,
    the runs' readings have this `covariance`. The sites may have `positions`, in some named `coordinates`."""

    runs: Integers
    existing: Integers
    covariance: Floats
    variances: Floats
    positions: Floats | None
    coordinates: tuple[str, ...]

    unit, subject, variance = "site", "a Kernel's sites", "variance that is left at a site"

    def information(self) -> Floats:
        return self.covariance

    def eigenvalues(self) -> Floats:
        return np.asarray(np.linalg.eigvalsh(self.covariance))

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.variances)

    def values(self) -> dict[str, float]:
        """Under each criterion that these details show."""
        sign, log_determinant = np.linalg.slogdet(self.covariance)
        return {
            "D": math.exp(-log_determinant / len(self.runs)) if sign > 0 and len(self.runs) else math.inf,
            "I": float(self.variances.mean()),
        }

    def meaning(self, criterion: str, value: float, bound: float) -> Meaning | None:
        k = len(self.runs)
        figures: Figures = {
            "D": ("Entropy of the readings, in nats,", lambda x: k / 2 * math.log(2 * math.pi * math.e / x)),
            "MI": (
                f"Mutual information{' gained' * bool(len(self.existing))}, in nats,",
                lambda x: _tidy(-k * math.log(x)),
            ),
        }
        name, figure = figures.get(criterion, ("Mean variance left", float))
        return Meaning(name, figure(value), figure(bound))

    def as_table(self, runs: Any) -> Any:
        import pandas as pd

        return pd.DataFrame({site_column(runs): runs}) if np.ndim(runs) == 1 else runs

    def plot(self, ax: "Axes | None") -> "Axes":
        return network_plots.sites(
            self.positions, self.coordinates, self.variances, self.runs, self.existing, ax
        )


Details = SparseDetails | KernelDetails
DrawnDetails = WideDetails | GraphDetails | KernelDetails
