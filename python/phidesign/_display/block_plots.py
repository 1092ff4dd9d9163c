"""The pictures of a design in blocks. They number the blocks from 1, as a run sheet does."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError
from .._base.extras import extra
from .._base.groups import places_within
from .._base.types import Floats, Integers
from .canvas import ON_A_DOT, axes_for, dots, label
from .plot_data import PlotData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to so many runs are drawn one by one with their block's number, and up to so many blocks are ruled off.
MOST_NUMBERED, MOST_RULED = 64, 60
# Runs count as at one point if they agree to one part in so many of each axis.
CELLS = 16
# The most factors that are shown, and the most whose names are written level.
MOST_FACTORS, MOST_LEVEL_NAMES = 30, 4
# With up to so many runs and factors, each setting is written out too.
MOST_LABELLED, MOST_LABELLED_FACTORS = 40, 6
# So is a map's one factor, with up to so many lines and columns.
MOST_WRITTEN = 24


def runs_by_block(ax: Axes, points: Floats, blocks: Integers) -> None:
    """Draws runs in their block's colour. Those at nearly one point fan out on a sunflower's spiral."""
    shift = extra("matplotlib.transforms", "Plotting").ScaledTranslation
    colours = np.array(extra("matplotlib", "Plotting").colormaps["tab10"].colors)[blocks % 10]
    cells = ((points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300) * CELLS).round()
    places = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    numbered = len(points) <= MOST_NUMBERED
    gap = 12.5 if numbered else 5.5
    turns = np.minimum(places_within(places), 40)
    for turn in np.unique(turns):
        drawn = turns == turn
        radius, angle = gap * 0.62 * np.sqrt(turn + 0.75 * (turn > 0) + (turn == 1)), 2.39996 * turn
        moved = ax.transData + shift(
            radius * np.cos(angle) / 72, radius * np.sin(angle) / 72, ax.figure.dpi_scale_trans
        )
        name = "runs, with their block's number" if numbered else "runs, coloured by block"
        style = {"s": (gap - 1) ** 2, "c": colours[drawn], "zorder": 3, "linewidths": 0}
        marks = dots(ax, points[drawn], label=None if turn else name, **style)
        marks.set_offset_transform(moved)
        for point, block in zip(points[drawn], blocks[drawn], strict=True) if numbered else ():
            ax.text(point[0], point[1], str(block + 1), transform=moved, fontsize=7, **ON_A_DOT)
    ax.margins(0.16)


def settings(data: PlotData, ax: Axes | None) -> Axes:
    """The settings as colours, with a row for each reading and a column for each factor that varies."""
    if data.blocks is None:
        raise InputError("This design has no blocks to plot. Use plot, or pass blocks to select.")
    ax, order, (shown, shares) = axes_for(ax, 6, 5), np.lexsort(data.blocks[::-1]), _shares(data, ())
    runs, blocks, shares = data.runs[order], data.blocks[:, order], shares[order]
    image = ax.imshow(shares, cmap="coolwarm", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    labelled = len(runs) <= MOST_LABELLED and len(shown) <= MOST_LABELLED_FACTORS
    for run, place in np.ndindex(*shares.shape) if labelled else ():
        colour = "white" if abs(shares[run, place] - 0.5) > 0.3 else "black"
        setting, levels = runs[run, shown[place]], data.factors[shown[place]].levels
        text = f"{setting:.4g}" if levels is None else label(levels[int(setting)], 40 // len(shown))
        ax.text(place, run, text, color=colour, fontsize=min(8, 190 / len(runs)), ha="center", va="center")
    for level, numbers in enumerate(blocks):
        starts = np.flatnonzero(np.diff(numbers)) + 0.5
        if len(starts) < MOST_RULED:
            ax.hlines(starts, -0.5, len(shown) - 0.5, color="black", linewidth=1.6 if level == 0 else 0.5)
    firsts = np.flatnonzero(np.diff(blocks[0], prepend=-1))
    numbers, sizes = blocks[0, firsts], np.diff(firsts, append=len(runs))
    step, middles = 1 + len(sizes) // 21, np.cumsum(sizes) - (sizes + 1) / 2
    ax.set_yticks(middles[::step], [str(block + 1) for block in numbers[::step]])
    ax.set_ylabel("block, with its runs as rows")
    upright = len(shown) > MOST_LEVEL_NAMES
    room = (26, 1 + (len(shown) <= 8)) if upright else (36 // len(shown), 3)
    names = [label(data.factors[place].name, *room) for place in shown]
    ax.set_xticks(range(len(shown)), names, rotation=90 * upright, size=9)
    ax.tick_params(length=0)
    return _with_scale(ax, image)


def on_a_map(
    data: PlotData,
    aside: Collection[str],
    axes: tuple[str, str],
    labels: tuple[list[str], list[str]],
    places: Integers,
    ax: Axes | None,
) -> Axes:
    """Each cell has a stripe for each factor that is not `aside`, and a band for each of its runs."""
    (shown, shares), (down, across) = _shares(data, aside), map(len, labels)
    ax, cells = axes_for(ax, 7, min(max(1.8 + 5 * down / across, 3), 9)), places[0] * across + places[1]
    order, counts = np.argsort(cells, kind="stable"), np.bincount(cells)
    bands = np.argsort(order) - (np.cumsum(counts) - counts)[cells]
    colours = np.full((down, counts.max(), across, len(shown)), np.nan)
    colours[places[0], bands, places[1]] = shares
    style: dict[str, Any] = {
        "cmap": "coolwarm",
        "vmin": 0,
        "vmax": 1,
        "aspect": "auto",
        "interpolation": "nearest",
    }
    image = ax.imshow(colours.reshape(down * counts.max(), -1), extent=(0, across, down, 0), **style)
    if max(down, across) < MOST_RULED:
        ax.hlines(range(1, down), 0, across, color="black", linewidth=0.8)
        ax.vlines(range(1, across), 0, down, color="black", linewidth=0.8)
    levels = data.factors[shown[0]].levels
    for run in (
        range(len(cells)) if len(shown) == 1 and max(down * counts.max(), across) <= MOST_WRITTEN else ()
    ):
        setting, colour = data.runs[run, shown[0]], "white" if abs(shares[run, 0] - 0.5) > 0.3 else "black"
        text = f"{setting:.4g}" if levels is None else label(levels[int(setting)], 60 // across)
        place = places[1, run] + 0.5, places[0, run] + (bands[run] + 0.5) / counts.max()
        ax.text(*place, text, color=colour, fontsize=8, ha="center", va="center")
    for axis, name, texts in zip((ax.yaxis, ax.xaxis), axes, labels, strict=True):
        step = 1 + len(texts) // 25
        axis.set_ticks(
            np.arange(len(texts))[::step] + 0.5, [label(text, 10) for text in texts[::step]], size=8
        )
        axis.set_label_text(label(name))
    ax.tick_params(length=0)
    names = ", ".join(data.factors[place].name for place in shown)
    ax.set_title(label("stripes, from the left: " * (len(shown) > 1) + names, 60, 2), size=10)
    return _with_scale(ax, image)


def _shares(data: PlotData, aside: Collection[str]) -> tuple[Integers, Floats]:
    """The factors that vary, and where in their ranges the runs are."""
    both = np.vstack([data.runs, data.sample])
    low, width = (
        both.min(axis=0),
        np.ptp(both, axis=0) * [factor.name not in aside for factor in data.factors],
    )
    shown = np.flatnonzero(width)[:MOST_FACTORS] if width.any() else np.arange(1)
    return shown, (data.runs - low)[:, shown] / np.where(width, width, 1)[shown]


def _with_scale(ax: Axes, image: Any) -> Axes:
    ax.figure.colorbar(image, ax=ax, aspect=30).set_ticks(
        [0, 1], labels=["low, or\nfirst level", "high, or\nlast level"]
    )
    return ax
