"""The runs by every pair of factors. All the panels are drawn in one axes, which is quick for hundreds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base.types import Floats
from . import region_plots
from .canvas import BLUE, DARK, GREY, ORANGE, axes_for, dots, label, legend_above
from .plot_data import PlotData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_FACTORS = 30
# Of a panel's side: what is left clear around the settings, and around the panel itself.
PADDING, GAP = 0.2, 0.03
# A panel that is so many points wide has room for ticks, and one of its characters takes so many font sizes.
TICKED, CHARACTER = 34, 0.58


def inches(data: PlotData) -> float:
    """The height at which the picture is legible."""
    return 3.9 if data.flat else float(np.clip(3.4 + 0.3 * len(data.varying), 4.6, 10))


def pairs(data: PlotData, ax: Axes | None) -> Axes:
    """Factor j's name stands on the diagonal: at the end of its row, and above its column."""
    data = data.spread_out()
    places = data.varying[:MOST_FACTORS]
    if len(places) < 3:
        return region_plots.runs(data, ax, None, None)
    ax = axes_for(ax, 1.1 * inches(data) + 0.8, inches(data) + 0.5)
    every = np.vstack([data.sample, data.runs, data.earlier])[:, places]
    lows, highs, count = np.nanmin(every, axis=0), np.nanmax(every, axis=0), len(places)
    # Each panel's side in points, and how many sides the last name needs.
    box = np.array([ax.bbox.width, ax.bbox.height]) * 72 / ax.figure.dpi
    side = float(min(box[0] / (count + 0.6), box[1] / (count - 0.5)))
    font = float(np.clip(side / 3.4, 6, 9))
    spare = max(0.3, min(len(data.factors[places[-1]].name) + 3, 22) * CHARACTER * font / side)

    def scaled(settings: Floats) -> Floats:
        return np.asarray(PADDING + (1 - 2 * PADDING) * (settings[:, places] - lows) / (highs - lows))

    _panels(ax, count)
    region = _in_panels(scaled(data.sample), max(6, side / 3))[0]
    name = "the space" if data.space else "candidates"
    dots(ax, region, s=min(side / 8, 7), color=GREY, linewidths=0, label=name, rasterized=len(region) > 500)
    largest = float(np.clip(0.27 * side, 4, 13)) ** 2
    if len(data.earlier):
        earlier = _in_panels(scaled(data.earlier), side / 2.5)[0]
        style = {"facecolors": "none", "edgecolors": ORANGE, "linewidths": 0.8, "label": "earlier runs"}
        dots(ax, earlier, s=largest, marker="s", **style)
    points, counts = _in_panels(scaled(data.runs), side / 2.5)
    unit = min(largest / counts.max(initial=1), largest / 3)
    dots(ax, points, s=unit * counts, color=BLUE, linewidths=0, rasterized=len(points) > 2000)
    seen = np.unique(counts)
    for number in np.unique(seen[[0, len(seen) // 2, -1]] if len(seen) else seen).tolist():
        ax.scatter(
            [], [], s=unit * number, color=BLUE, linewidths=0, label=f"{number:,} run{'s' * (number > 1)}"
        )
    for turn, place in enumerate(places):
        width = int((count - 1 - turn + spare) * side / (CHARACTER * font))
        lines = int(np.clip(side / (1.25 * font) - 0.3, 1, 3))
        text = label(data.factors[place].name, min(width, 45), lines if turn else min(lines, 2))
        ax.text(
            turn + 0.08, -turn + (0.5 if turn else 0.06), text, size=font, va="center" if turn else "bottom"
        )
    ax.set(
        xlim=(0, count - 1 + spare),
        ylim=(1 - count, 0.06 + 2.6 * font / side),
        xticks=[],
        yticks=[],
    )
    if side >= TICKED:
        _ticks(ax, data, places, lows, highs, side)
    ax.spines[:].set_visible(False)
    notes = [f"the first {count} of {len(data.varying):,} factors"] * (count < len(data.varying))
    notes += ["each factor goes from low to high, rightward or upward"] * (side < TICKED)
    title = "; ".join(notes) or None
    legend_above(ax, 5, title=title, fontsize=8, title_fontsize=8, columnspacing=0.6, handletextpad=0.1)
    return ax


def _panels(ax: Axes, count: int) -> None:
    corners = np.array(
        [[GAP, GAP], [1 - GAP, GAP], [1 - GAP, 1 - GAP], [GAP, 1 - GAP], [GAP, GAP], [np.nan] * 2]
    )
    rows, columns = np.tril_indices(count, -1)
    outlines = np.column_stack([columns, -rows])[:, None] + corners
    ax.plot(*outlines.reshape(-1, 2).T, color=DARK, linewidth=0.4)


def _in_panels(shares: Floats, steps: float) -> tuple[Floats, Floats]:
    """The different points of every panel, to so many steps of its settings, and how many rows each has."""
    # Halves and thirds of a range then stay exact.
    step, found = (1 - 2 * PADDING) / (6 * max(round(steps / 6), 1)), []
    places = ((shares - PADDING) / step).round()
    for row, column in zip(*np.tril_indices(shares.shape[1], -1), strict=True):
        points, counts = np.unique(places[:, column] + 1j * places[:, row], return_counts=True)
        found.append([column + PADDING + points.real * step, PADDING - row + points.imag * step, counts])
    x, y, counts = np.hstack(found)
    return np.column_stack([x, y]), counts.astype(np.int64)


def _ticks(ax: Axes, data: PlotData, places: list[int], lows: Floats, highs: Floats, side: float) -> None:
    """The ends of a range, or as many of a category's levels as there is room for."""
    across: dict[float, str] = {}
    up: dict[float, str] = {}
    for turn, (place, low, high) in enumerate(zip(places, lows, highs, strict=True)):
        levels = data.factors[place].levels
        shown = np.arange(low, high + 1) if levels and high - low < side / 14 else (low, high)
        for setting in shown:
            at = PADDING + (1 - 2 * PADDING) * (setting - low) / (high - low)
            text = label(levels[int(setting)], 14, 2 if high - low < 2 else 1) if levels else f"{setting:.4g}"
            across |= {turn + at: text} if turn < len(places) - 1 else {}
            up |= {at - turn: text} if turn else {}
    gap = np.diff(sorted(across)).min() * side
    upright = max(map(len, across.values())) * CHARACTER * 7 > gap
    ax.set_xticks(list(across), list(across.values()), rotation=90 * upright)
    ax.set_yticks(list(up), list(up.values()))
    ax.tick_params(labelsize=7, length=2, pad=1)
