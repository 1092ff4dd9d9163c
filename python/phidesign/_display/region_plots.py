"""The region by two factors, or a mixture's triangle: the runs in it, and the prediction variance."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.types import Floats, Integers
from . import block_plots
from .canvas import BLUE, GREY, ON_A_DOT, ORANGE, axes_for, dots, label, legend_above
from .plot_data import PlotData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRIANGLE = np.array([[0, 0], [1, 0], [0.5, math.sqrt(0.75)]])
# Up to so many points are drawn large enough to hold their counts, and so many levels are named on an axis.
MOST_COUNTED, MOST_TICKS = 60, 20
# A map has at most so many cells each way, and fewer if it takes more points to average the other factors.
MOST_CELLS, POINTS_IN_A_CELL, POINTS_TO_AVERAGE = 24, 4, 25
# Up to so many cells each way have their numbers written, and up to so many blends are drawn one by one.
MOST_WRITTEN, MOST_BLENDS = 7, 500


class _View(NamedTuple):
    """How settings are put in the plane. `places` are the factors that can be read off there."""

    project: Callable[[Floats], Floats]
    places: list[int]
    triangle: bool = False


def _place(data: PlotData, factor: str | int, argument: str) -> int:
    names = [item.name for item in data.factors]
    if factor in names:
        return names.index(str(factor))
    if not isinstance(factor, int) or not 0 <= factor < len(names):
        raise InputError(
            f"{argument} must be one of {checks.some_of(names)}, or its number from 0; got {factor!r}."
        )
    return factor


def _view(data: PlotData, ax: Axes | None, x: str | int | None, y: str | int | None) -> tuple[Axes, _View]:
    """The axes, labelled, and how settings are put on them."""
    given = {side: _place(data, name, "xy"[side]) for side, name in enumerate((x, y)) if name is not None}
    ax = axes_for(ax, 6, 4.8)
    if len(data.components) == 3 and not given:
        return ax, _triangle(data, ax)
    others, places = [place for place in data.varying if place not in given.values()], []
    projection = np.zeros((len(data.factors), 2))
    for side, axis in enumerate((ax.xaxis, ax.yaxis)):
        if (place := given[side] if side in given else others.pop(0) if others else None) is None:
            axis.set_ticks([])
            continue
        projection[place, side], factor = 1, data.factors[place]
        places.append(place)
        axis.set_label_text(label(factor.name, 40, 2))
        if factor.levels is not None:
            shown = range(0, count := len(factor.levels), math.ceil(count / MOST_TICKS))
            upright = not side and count > 5
            room = (20, 1) if upright or count > 8 else (20, 2) if side else (40 // count, 3)
            texts = [label(factor.levels[level], *room) for level in shown]
            axis.set_ticks(shown, texts, rotation=90 * upright)
    ax.margins(0.1)
    return ax, _View(lambda settings: np.nan_to_num(settings) @ projection, places)


def _triangle(data: PlotData, ax: Axes) -> _View:
    """Draws a mixture's triangle, or the smaller one that lower bounds leave, with its corners' shares."""
    places = list(data.components)
    shares = np.vstack([data.sample, data.runs, data.earlier])[:, places]
    total, lows = shares[0].sum(), shares.min(axis=0)
    lows = lows if 0.1 * total < lows.sum() < 0.999 * total else np.zeros(3)
    ax.plot(*TRIANGLE[[0, 1, 2, 0]].T, color=GREY, linewidth=0.8, zorder=0)
    for place, low, corner in zip(places, lows, TRIANGLE, strict=True):
        amount, top = f" = {total - lows.sum() + low:.3g}" * bool(lows.any()), bool(corner[1])
        ax.annotate(
            label(data.factors[place].name, 40 if top else 16, 2 if top else 3) + amount,
            corner,
            (0, 10 if top else -11),
            textcoords="offset points",
            ha="center",
            va="bottom" if top else "top",
        )
    ax.set(aspect="equal", xlim=(-0.15, 1.15), ylim=(-0.1, 1.04))
    ax.set_axis_off()
    return _View(
        lambda settings: (settings[:, places] - lows) / (total - lows.sum()) @ TRIANGLE, places, True
    )


def runs(data: PlotData, ax: Axes | None, x: str | int | None, y: str | int | None) -> Axes:
    ax, view = _view(data := data.spread_out(), ax, x, y)
    region = "the space" if data.space else "candidates"
    points = np.unique(view.project(data.sample), axis=0)
    dots(ax, points, s=14, color=GREY, label=region, rasterized=len(points) > 500)
    _earlier_runs(ax, data, view, 190, ORANGE)
    if data.blocks is None:
        _counted_runs(ax, view.project(data.runs))
    else:
        block_plots.runs_by_block(ax, view.project(data.runs), data.blocks[0])
    hidden = len({*data.varying} - {*view.places})
    title = f"{hidden} more factor{'s are' if hidden > 1 else ' is'} not shown" if hidden else None
    legend_above(ax, 2, title=title, fontsize=9, title_fontsize=9, columnspacing=1, handletextpad=0.3)
    return ax


def _earlier_runs(ax: Axes, data: PlotData, view: _View, size: float, colour: str) -> None:
    if len(data.earlier):
        style = {"marker": "s", "facecolors": "none", "edgecolors": colour}
        dots(ax, view.project(data.earlier), s=size, label="earlier runs", zorder=2, **style)


def _counted_runs(ax: Axes, runs: Floats) -> None:
    points, counts = np.unique(runs.round(12), axis=0, return_counts=True)
    counted = len(points) <= MOST_COUNTED
    name = "runs; a number counts them" if counted and counts.max(initial=0) > 1 else "runs"
    dots(ax, points, s=110 if counted else 20, color=BLUE, label=name, zorder=3)
    for point, count in zip(points, counts, strict=True):
        if count > 1 and counted:
            inside = ON_A_DOT if count < 10 else {}
            shift = (0, 0) if inside else (6, 5)
            ax.annotate(str(count), point, shift, textcoords="offset points", fontsize=8, **inside)


def variance_map(
    data: PlotData, variances: Floats, ax: Axes | None, x: str | int | None, y: str | int | None
) -> Axes:
    """A map of the `variances` at the sample. A cell has the mean of those in it."""
    data = data.spread_out()
    if x is None and y is None and len(data.varying) > 2 and len(data.components) != 3:
        x, y = _most_telling(data, variances)
    ax, view = _view(data, ax, x, y)
    points, averaged = view.project(data.sample), bool({*data.varying} - {*view.places})
    most = len(points) / (POINTS_TO_AVERAGE if averaged else POINTS_IN_A_CELL)
    most = int(np.clip(most if len(view.places) < 2 else math.sqrt(most), 3, MOST_CELLS))
    name = "prediction variance, in units of one run's" + "\n(mean over the other factors)" * averaged
    known, runs = np.isfinite(variances), np.unique(view.project(data.runs), axis=0)
    if len(view.places) < 2:
        _along_one(ax, points[known, 0], variances[known], most if averaged else len(points), name)
        dots(ax, runs, s=45, marker="^", color=BLUE, label="runs", clip_on=False, zorder=3)
    else:
        if known.any():
            image = (_in_triangle if view.triangle else _in_cells)(ax, points, variances, most)
            means = image.get_array()
            # A variance that is even is not drawn as if it were the worst everywhere.
            image.set(cmap="YlOrRd", clim=(0, max(means.max(), 2 * means.min()) or 1), rasterized=True)
            ax.figure.colorbar(image, ax=ax, aspect=30, label=name)
        dots(ax, runs, s=30, color=BLUE, edgecolors="white", label="runs", clip_on=False, zorder=3)
    _earlier_runs(ax, data, view, 90, "black")
    if not known.all():
        crosses = {"s": 18, "marker": "x", "color": "black", "linewidths": 0.7}
        dots(ax, np.unique(points[~known], axis=0), label="cannot be predicted", rasterized=True, **crosses)
    legend_above(ax)
    return ax


def _most_telling(data: PlotData, variances: Floats) -> list[int]:
    """The two factors whose settings explain most of the variance's own spread, in their order."""
    finite = np.where(np.isfinite(variances), variances, 2 * variances[np.isfinite(variances)].max(initial=1))
    apart = (finite - finite.mean()) / (finite.max() or 1)

    def explained(place: int) -> float:
        cells = _cells(data.sample[:, place], 5)[1]
        return round(float(np.sum(np.bincount(cells, apart) ** 2 / np.maximum(np.bincount(cells), 1))), 9)

    return sorted(sorted(data.varying, key=explained, reverse=True)[:2])


def _in_cells(ax: Axes, points: Floats, variances: Floats, most: int) -> Any:
    """Draws the variances in a grid. A few cells have their levels on the axes, and their means in them."""
    (across, columns), (up, rows) = (_cells(settings, most) for settings in points.T)
    sums, counts = np.zeros((2, len(up) - 1, len(across) - 1))
    known = np.isfinite(variances)
    np.add.at(sums, (rows, columns), np.where(known, variances, 0))
    np.add.at(counts, (rows, columns), known)
    means = np.ma.masked_where(counts == 0, sums / np.maximum(counts, 1))
    levels = [np.unique(settings) for settings in points.T]
    if max(means.shape) <= MOST_WRITTEN and means.shape == (len(levels[1]), len(levels[0])):
        for axis, ticks in zip((ax.xaxis, ax.yaxis), levels, strict=True):
            if not hasattr(axis.get_major_locator(), "locs"):
                axis.set_ticks(ticks, [f"{level:.4g}" for level in ticks])
        for row, column in np.argwhere(counts):
            box = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
            at, text = (levels[0][column], levels[1][row]), f"{means[row, column]:.2g}"
            ax.annotate(text, at, (0, -14), textcoords="offset points", ha="center", size=8, bbox=box)
    return ax.pcolormesh(across, up, means)


def _in_triangle(ax: Axes, points: Floats, variances: Floats, most: int) -> Any:
    """Draws the variances in a mixture's triangle. A lattice has a mark for each of its blends."""
    points, variances = points[np.isfinite(variances)], variances[np.isfinite(variances)]
    blends, owners = np.unique(points.round(9), axis=0, return_inverse=True)
    if len(blends) > MOST_BLENDS:
        return ax.hexbin(
            points[:, 0], points[:, 1], variances, gridsize=most, extent=(0, 1, 0, 1), linewidths=0.2
        )
    means = np.bincount(owners.ravel(), variances) / np.bincount(owners.ravel())
    return dots(ax, blends, c=means, s=np.clip(20_000 / len(blends), 14, 300), marker="h", linewidths=0)


def _cells(values: Floats, most: int) -> tuple[Floats, Integers]:
    """The cells' edges, and each value's cell. A few levels have one each."""
    levels = np.unique(values)
    edges = np.linspace(levels[0], levels[-1], most + 1)
    if len(levels) == 1:
        edges = levels + np.array([-0.5, 0.5])
    elif len(levels) <= max(MOST_CELLS, most, len(values) / POINTS_TO_AVERAGE / 2):
        middles = levels[:-1] / 2 + levels[1:] / 2
        edges = np.concatenate([2 * levels[:1] - middles[0], middles, 2 * levels[-1:] - middles[-1]])
    return edges, np.searchsorted(edges[1:-1], values)


def _along_one(ax: Axes, settings: Floats, variances: Floats, most: int, name: str) -> None:
    # This brings back the ticks of the axis that has no factor.
    ax.set_yscale("linear")
    if len(settings):
        cells = _cells(settings, most)[1]
        counts = np.bincount(cells)
        at, means = (
            np.bincount(cells, values)[counts > 0] / counts[counts > 0] for values in (settings, variances)
        )
        ax.plot(at, means, "o-" if len(at) < 30 else "-", color=ORANGE, label="prediction variance")
    ax.set(ylabel=name, ylim=(0, 1.1 * variances.max(initial=0) or 1))
