"""The pictures. Each draws on the axes that it is given, or else on a new figure."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.types import Floats, Integers
from .canvas import BLUE, ORANGE, axes_for, figure_for, label, legend_above, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def spectrum(eigenvalues: Floats | None, best: Floats, ax: Axes | None) -> Axes:
    """The design's eigenvalues beside the `best`, which are the relaxation's."""
    ax = axes_for(ax)
    places = np.arange(1, len(best) + 1)
    ax.plot(places, best, "o--", color=ORANGE, fillstyle="none", markersize=8, label="relaxation")
    if eigenvalues is not None:
        ax.plot(places, eigenvalues, ".-", color=BLUE, label="design")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="direction, weakest first", ylabel="eigenvalue of the information")
    ax.set(yscale="log") if best[-1] > 30 * best[0] else ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    ax.legend(frameon=False)
    return ax


def variance(variances: Floats, ax: Axes | None, name: str, *, space: bool) -> Axes:
    ax, ranked = axes_for(ax), np.sort(variances)
    places = np.unique(np.linspace(0, len(ranked) - 1, 500).round().astype(int))
    shares = np.append(0, (places + 1) / len(ranked))
    ax.step(shares, ranked[np.append(0, places)], color=BLUE, label="prediction variance")
    if ranked[-1] < math.inf:
        ax.axhline(ranked.mean(), color=ORANGE, linestyle="--", label=f"mean, {ranked.mean():.3g}")
    else:
        note = f"infinite for {np.mean(ranked == math.inf):.0%},\nwhich these runs cannot predict"
        ax.text(0.5, 0.3, note, ha="center", va="top", transform=ax.transAxes)
    ax.set(
        xlabel=f"share of the {'space' if space else 'candidates'} at or below",
        ylabel=name,
        xlim=(0, 1),
    )
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    ax.legend(frameon=False, loc="lower right")
    return ax


def scenarios(parameters: Any, weights: Floats, shares: Floats, ax: Axes | None, x: str | None) -> Axes:
    """The efficiencies, as `shares`, by one of the `parameters`. A dot's area grows with its weight."""
    names = list(parameters.columns)

    def explained(name: str) -> float:
        """How much of the efficiencies a cubic in the parameter's ranks fits."""
        levels, ranks = np.unique(parameters[name], return_inverse=True)
        powers = np.vander(ranks / len(levels), min(4, len(levels))) * np.sqrt(weights)[:, None]
        return float(np.linalg.norm(np.linalg.qr(powers)[0].T @ (shares * np.sqrt(weights))))

    if x is None:
        x = max(names, key=lambda name: (parameters[name].nunique() > 1, explained(name)))
    x = checks.choice(x, "x", tuple(names))
    ax, areas = axes_for(ax), 4 + (60 if len(shares) <= 300 else 12) * weights / weights.max()
    ax.scatter(parameters[x], shares, s=areas, color=BLUE, alpha=0.6, linewidths=0, label="scenarios")
    ax.axhline(mean := float(weights @ shares), color=ORANGE, linestyle="--", label=f"mean, {mean:.0%}")
    ax.set(
        xlabel=label(f"parameter {x}"),
        ylabel="efficiency, beside the scenario's best",
        ylim=(0, 1.05 * max(1, shares.max())),
    )
    legend_above(ax, 2)
    return ax


def trade_off(kept: Floats, sizes: Floats, chosen: int, keep: float, ax: Axes | None) -> Axes:
    """Each design keeps a share of the best D, and has aliasing of some size. The steps go from best D to
    worst."""
    ax, lowest = axes_for(ax), 100 * min(keep, kept[-1])
    ax.step([*100 * kept, lowest], [*sizes, sizes[-1]], where="post", color=BLUE)
    ax.plot(100 * kept, sizes, "o", color=BLUE, clip_on=False, label="found")
    ring = {"fillstyle": "none", "markersize": 13, "markeredgewidth": 2, "clip_on": False}
    ax.plot(100 * kept[chosen], sizes[chosen], "o", color=ORANGE, label="this design", **ring)  # type: ignore[arg-type]
    ax.axvline(100 * keep, color=ORANGE, linestyle="--", label="least D allowed")
    margin = max(0.06 * (100 - lowest), 0.5)
    ax.set(xlabel="D kept, as % of the best found", ylabel="aliasing, sum of squares")
    ax.set(xlim=(100 + margin, lowest - margin), ylim=(0, 1.08 * sizes[0] or 1))
    legend_above(ax, 3)
    return ax


def side_by_side(
    panels: Sequence[Callable[[Axes], Axes]], title: str, figure: Figure | None, height: float
) -> Figure:
    """One figure of these panels. The first is about square, and if it is tall the rest are in two rows."""
    rows = 1 + (height > 5)
    columns = math.ceil((len(panels) - 1) / rows)
    first, other = (1.15 * height, 4.6) if height > 4 else (4, 4)
    figure = figure_for(figure, first + other * columns, height + 0.6 * (height > 4))
    grid = figure.add_gridspec(rows, columns + 1, width_ratios=[first, *[other] * columns])
    cells = [grid[:, 0], *(grid[turn % rows, 1 + turn // rows] for turn in range(len(panels) - 1))]
    if rows > 1 and len(panels) % 2 == 0:
        cells[1:] = [grid[:, 1], *(grid[turn % 2, 2 + turn // 2] for turn in range(len(panels) - 2))]
    for draw, ax in zip(panels, [figure.add_subplot(cell) for cell in cells], strict=True):
        draw(ax)
    figure.suptitle(title)
    return figure


def sizes(ks: Integers, values: Floats, bounds: Floats, criterion: str, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    ax.plot(ks, values, "o-", color=BLUE, markersize=4, label="design")
    if bounds.any():
        ax.plot(ks, bounds, "--", color=ORANGE, label="bound: no design is below it")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="runs", ylabel=f"value, criterion {criterion}", ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def trace(
    ratios: Floats, eps: float, counts: Integers, weight: float, lambda_min: Floats, figure: Figure | None
) -> Figure:
    """For each step: the value over the relaxation's, the runs beside its `weight`, and λ_min(Z).

    If there was no step, the first two have the start alone.
    """
    figure = figure_for(figure, 6.5, 6)
    panels: list[tuple[str, Floats | Integers, float, str]] = [
        ("value / relaxation's", ratios, 1 + eps, "1 + ε"),
        ("runs", counts, weight, "the relaxation's weight"),
        ("λ_min(Z)", lambda_min, 1, "that of the rounded weights"),
    ]
    axes = figure.subplots(3, 1, sharex=True)
    for ax, (name, values, level, meaning) in zip(axes, panels, strict=True):
        steps = np.arange(len(values)) + bool(len(lambda_min))
        ax.step(
            steps, values, where="post", color=BLUE, marker="o", markevery=[len(values) - 1][: len(values)]
        )
        ax.axhline(level, color=ORANGE, linestyle="--", label=meaning)
        ax.set_ylabel(name)
        ax.legend(frameon=False)
    whole_ticks(axes[1].yaxis)
    whole_ticks(axes[2].xaxis)
    if not len(lambda_min):
        axes[2].set_xticks([])
    axes[2].set_xlabel("step" if len(lambda_min) else "no step was needed")
    return figure
