"""The pictures. Each draws on the axes that it is given, or else on a new figure."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.extras import extra
from .._base.types import Floats, Integers
from . import block_plots
from .plot_data import PlotData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5fa8", "#d9730d", "#c4c4c4"
TRIANGLE = np.array([[0, 0], [1, 0], [0.5, math.sqrt(0.75)]])


def _figure(width: float, height: float) -> Figure:
    figure: Figure = extra("matplotlib.pyplot", "Plotting").figure(
        figsize=(width, height), layout="constrained"
    )
    return figure


def _axes(ax: Axes | None) -> Axes:
    return _figure(5.5, 4.2).add_subplot() if ax is None else ax


def _literal(text: object) -> str:
    """Between two dollar signs, matplotlib would read a label as mathematics."""
    printable = "".join(character if character.isprintable() else " " for character in str(text))
    return (printable if len(printable) <= 40 else printable[:39] + "…").replace("$", r"\$")


def _whole_ticks(axis: Any) -> None:
    axis.get_major_locator().set_params(integer=True)


def _place(data: PlotData, factor: str | int, argument: str) -> int:
    names = [item.name for item in data.factors]
    if factor in names:
        return names.index(str(factor))
    if not isinstance(factor, int) or not 0 <= factor < len(names):
        raise InputError(
            f"{argument} must be one of {checks.some_of(names)}, or its number from 0; got {factor!r}."
        )
    return factor


def runs(data: PlotData, ax: Axes | None, x: str | int | None, y: str | int | None) -> Axes:
    named = {
        argument: _place(data, given, argument)
        for argument, given in (("x", x), ("y", y))
        if given is not None
    }
    varying = [
        int(place) for place in np.flatnonzero(np.ptp(data.sample, axis=0)) if place not in named.values()
    ]
    ax = _axes(ax)
    projection = np.zeros((len(data.factors), 2))
    if len(data.components) == 3 and not named:
        projection[list(data.components)] = TRIANGLE / data.sample[0, list(data.components)].sum()
        _draw_triangle(ax, [data.factors[place].name for place in data.components])
    else:
        for side, (argument, axis) in enumerate((("x", ax.xaxis), ("y", ax.yaxis))):
            place = named[argument] if argument in named else varying.pop(0) if varying else None
            if place is None:
                axis.set_ticks([])
                continue
            projection[place, side] = 1
            factor = data.factors[place]
            axis.set_label_text(_literal(factor.name))
            if factor.levels is not None:
                axis.set_ticks(range(len(factor.levels)), [_literal(level) for level in factor.levels])
        ax.margins(0.1)
    _dots(
        ax,
        np.unique(data.sample @ projection, axis=0),
        s=14,
        color=GREY,
        label="the space" if data.space else "candidates",
    )
    if len(data.earlier):
        _dots(
            ax,
            data.earlier @ projection,
            s=190,
            marker="s",
            facecolors="none",
            edgecolors=ORANGE,
            label="earlier",
        )
    if data.blocks is None:
        _counted_runs(ax, data.runs @ projection)
    else:
        block_plots.runs_by_block(ax, data.runs @ projection, data.blocks[0])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, borderaxespad=0.2)
    return ax


def blocks(data: PlotData, ax: Axes | None) -> Axes:
    if data.blocks is None:
        raise InputError("This design has no blocks to plot. Use plot, or pass blocks to select.")
    names = [_literal(own.name) for own in data.factors]

    def label(place: int, setting: float) -> str:
        levels = data.factors[place].levels
        return f"{setting:.4g}" if levels is None else _literal(levels[int(setting)])

    return block_plots.settings(_axes(ax), data.runs, data.sample, names, data.blocks, label)


def _counted_runs(ax: Axes, runs: Floats) -> None:
    points, counts = np.unique(runs.round(12), axis=0, return_counts=True)
    _dots(ax, points, s=110 if len(points) <= 60 else 20, color=BLUE, label="runs", zorder=3)
    for point, count in zip(points, counts, strict=True):
        if count > 1 and len(points) <= 60:
            inside: Any = {"color": "white", "ha": "center", "va": "center_baseline"} if count < 10 else {}
            ax.annotate(
                str(count),
                point,
                (0, 0) if inside else (6, 5),
                textcoords="offset points",
                fontsize=8,
                **inside,
            )


def _dots(ax: Axes, points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _draw_triangle(ax: Axes, names: list[str]) -> None:
    ax.plot(*TRIANGLE[[0, 1, 2, 0]].T, color=GREY, linewidth=0.8, zorder=0)
    for name, corner, rise in zip(names, TRIANGLE, (-18, -18, 11), strict=True):
        ax.annotate(_literal(name), corner, (0, rise), textcoords="offset points", ha="center")
    ax.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.1, 1))
    ax.set_axis_off()


def spectrum(eigenvalues: Floats | None, best: Floats, ax: Axes | None) -> Axes:
    """`best` are the relaxation's."""
    ax = _axes(ax)
    places = np.arange(1, len(best) + 1)
    ax.plot(places, best, "o--", color=ORANGE, fillstyle="none", markersize=8, label="relaxation")
    if eigenvalues is not None:
        ax.plot(places, eigenvalues, ".-", color=BLUE, label="design")
    _whole_ticks(ax.xaxis)
    ax.set(xlabel="direction, weakest first", ylabel="eigenvalue of the information")
    ax.set(yscale="log") if best[-1] > 30 * best[0] else ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    ax.legend(frameon=False)
    return ax


def variance(variances: Floats, ax: Axes | None, *, space: bool = False) -> Axes:
    ax, ranked = _axes(ax), np.sort(variances)
    places = np.unique(np.linspace(0, len(ranked) - 1, 500).round().astype(int))
    ax.step(
        np.append(0, (places + 1) / len(ranked)),
        ranked[np.append(0, places)],
        color=BLUE,
        label="prediction variance",
    )
    if ranked[-1] < math.inf:
        ax.axhline(ranked.mean(), color=ORANGE, linestyle="--", label=f"mean, {ranked.mean():.3g}")
    else:
        note = f"infinite for {np.mean(ranked == math.inf):.0%},\nwhich these runs cannot predict"
        ax.text(0.5, 0.9, note, ha="center", va="top", transform=ax.transAxes)
    ax.set(
        xlabel=f"share of the {'space' if space else 'candidates'} at or below",
        ylabel="variance, in units of one run's",
        xlim=(0, 1),
    )
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    ax.legend(frameon=False, loc="lower right")
    return ax


def scenarios(parameters: Any, probabilities: Any, efficiencies: Any, ax: Axes | None, x: str | None) -> Axes:
    """`parameters` is a pandas frame. The area of a dot grows with its probability."""
    names, weights, own = list(parameters.columns), np.asarray(probabilities), np.asarray(efficiencies)

    def explained(name: str) -> float:
        """By a cubic in the parameter's ranks."""
        levels, ranks = np.unique(parameters[name], return_inverse=True)
        powers = np.vander(ranks / len(levels), min(4, len(levels))) * np.sqrt(weights)[:, None]
        return float(np.linalg.norm(np.linalg.qr(powers)[0].T @ (own * np.sqrt(weights))))

    x = (
        max(names, key=lambda name: (parameters[name].nunique() > 1, explained(name)))
        if x is None
        else checks.choice(x, "x", tuple(names))
    )
    ax, largest = _axes(ax), 60 if len(own) <= 300 else 12
    ax.scatter(
        parameters[x],
        own,
        s=4 + largest * weights / weights.max(),
        color=BLUE,
        alpha=0.6,
        linewidths=0,
        label="scenarios",
    )
    ax.axhline(weights @ own, color=ORANGE, linestyle="--", label=f"mean, {weights @ own:.0%}")
    ax.set(
        xlabel=_literal(f"parameter {x}"),
        ylabel="efficiency, beside the scenario's best",
        ylim=(0, 1.05 * max(1, own.max())),
    )
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0.2)
    return ax


def side_by_side(panels: Sequence[Callable[[Axes], Axes]], title: str, figure: Figure | None) -> Figure:
    figure = _figure(4 * len(panels), 3.9) if figure is None else figure
    for draw, ax in zip(panels, figure.subplots(1, len(panels)), strict=True):
        draw(ax)
    figure.suptitle(title)
    return figure


def sizes(ks: Integers, values: Floats, bounds: Floats, criterion: str, ax: Axes | None) -> Axes:
    ax = _axes(ax)
    ax.plot(ks, values, "o-", color=BLUE, markersize=4, label="design")
    if bounds.any():
        ax.plot(ks, bounds, "--", color=ORANGE, label="bound: no design is below it")
    _whole_ticks(ax.xaxis)
    ax.set(xlabel="runs", ylabel=f"value, criterion {criterion}", ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def trace(
    ratios: Floats, eps: float, counts: Integers, weight: float, lambda_min: Floats, figure: Figure | None
) -> Figure:
    """For each step: the value over the relaxation's, the runs beside its `weight`, and λ_min(Z)."""
    figure = _figure(6.5, 6) if figure is None else figure
    panels: list[tuple[str, Floats | Integers, float, str]] = [
        ("value / relaxation's", ratios, 1 + eps, "1 + ε"),
        ("runs", counts, weight, "the relaxation's weight"),
        ("λ_min(Z)", lambda_min, 1, "the relaxation's"),
    ]
    axes = figure.subplots(3, 1, sharex=True)
    for ax, (label, values, level, meaning) in zip(axes, panels, strict=True):
        ax.step(np.arange(1, len(ratios) + 1), values, where="post", color=BLUE)
        ax.axhline(level, color=ORANGE, linestyle="--", label=meaning)
        ax.set_ylabel(label)
        ax.legend(frameon=False)
    _whole_ticks(axes[1].yaxis)
    _whole_ticks(axes[2].xaxis)
    axes[2].set_xlabel("step" if len(ratios) else "no step was needed")
    return figure
