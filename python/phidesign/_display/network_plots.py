"""The pictures of a graph's edges, and of a kernel's sites."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.types import Floats, Integers
from .canvas import BLUE, DARK, GREY, ORANGE, axes_for, dots, label, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to so many nodes are named. Beyond so many marks, they are drawn as pixels even in a vector file.
MOST_LABELS, MOST_VECTORS = 30, 3000


def graph(
    positions: Floats,
    nodes: Sequence[Any],
    offered: Integers,
    fixed: Integers,
    chosen: Integers,
    ax: Axes | None,
) -> Axes:
    """Each kind of edge is a row of two nodes for each."""
    from matplotlib.collections import LineCollection

    ax, width = axes_for(ax, 6, 5.4), float(np.clip(25 / len(nodes) ** 0.5, 0.25, 1.5))
    many, drawn = len(offered) + len(fixed) > MOST_VECTORS, []
    for ends, name, colour, times in (
        (offered, "candidates", GREY, 0.6),
        (fixed, "fixed", BLUE, 0.8),
        (chosen, "chosen", ORANGE, 1.8),
    ):
        if len(ends):
            lines = LineCollection(
                list(positions[ends]), colors=colour, linewidths=times * width, rasterized=many
            )
            ax.add_collection(lines)
            drawn += ax.plot([], [], color=colour, linewidth=2, label=f"{len(ends):,} {name}")
    dots(
        ax,
        positions[np.unique(chosen)],
        color=ORANGE,
        s=(3 * width) ** 2,
        linewidths=0,
        zorder=3,
        rasterized=many,
    )
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": DARK}
    for node, (x, y) in zip(nodes if len(nodes) <= MOST_LABELS else (), positions, strict=False):
        ax.text(
            x,
            y,
            label(node, 14),
            ha="center",
            va="center",
            bbox=box,
            fontsize=9 if len(nodes) <= 20 else 6.5,
            zorder=4,
        )
    ax.margins(0.1 if len(nodes) <= MOST_LABELS else 0.02)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    legend_above(ax, len(drawn))
    return ax


def sites(
    positions: Floats | None,
    names: Sequence[str],
    variances: Floats,
    chosen: Integers,
    existing: Integers,
    ax: Axes | None,
) -> Axes:
    """A map by the first two coordinates. With fewer, the variance is the second axis."""
    ax, what, many = axes_for(ax, 6, 5), "variance that is left", len(variances) > MOST_VECTORS
    if positions is None:
        positions, names = np.arange(len(variances), dtype=float)[:, None], ["site"]
    size = float(np.clip(30_000 / len(variances), 3, 40))
    if positions.shape[1] > 1:
        cloud = dots(ax, positions, c=variances, s=size, cmap="YlGnBu", vmin=0, linewidths=0, rasterized=many)
        ax.figure.colorbar(cloud, ax=ax, label=what)
    else:
        positions, names = np.column_stack([positions, variances]), [names[0], what]
        dots(ax, positions, color=BLUE, s=size / 4, linewidths=0, rasterized=many)
    for some, name, colour, marker in ((existing, "existing", "white", "s"), (chosen, "chosen", ORANGE, "o")):
        if len(some):
            area = float(np.clip(6000 / len(chosen) if len(chosen) else 50, 8, 50))
            dots(
                ax,
                positions[some],
                color=colour,
                marker=marker,
                s=area,
                edgecolors=DARK,
                label=f"{len(some):,} {name}",
            )
    ax.set(xlabel=label(names[0]), ylabel=label(names[1]))
    if len(existing) + len(chosen):
        legend_above(ax, 2)
    return ax
