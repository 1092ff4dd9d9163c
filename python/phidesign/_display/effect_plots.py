"""The pictures by effect: correlations, power, and several designs side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.types import Floats
from .canvas import DARK, GREY, MARKERS, SERIES, axes_for, figure_for, label, named, whole_ticks
from .letters import LONGEST_NAME, in_letters, letters_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A map names up to so many rows and columns, and writes its numbers in up to so many columns.
MOST_ROWS, MOST_COLUMNS, MOST_WRITTEN = 60, 70, 16
# A comparison shows the power of so many effects.
MOST_COMPARED = 16


def correlations(
    sizes: Floats,
    rows: Sequence[str],
    omitted: Sequence[str],
    factors: Sequence[str],
    what: str,
    ax: Axes | None,
) -> Axes:
    """A map of `sizes`, which has a column for each of the `rows`, and then for each of the `omitted`."""
    count, width = sizes.shape
    letters = letters_for(factors, [*rows, *omitted])
    # A row that is a factor, or a mixture's components, says what the letters stand for.
    keyed = [row for row in rows if {*row.split(" + ")} <= {*letters} or row in letters]
    letters = letters if all(any(factor in row for row in keyed) for factor in letters) else {}
    short = in_letters([*rows, *omitted], letters)
    names = [f"{short[at]} = {row}" if letters and row in keyed else short[at] for at, row in enumerate(rows)]
    names = [label(name, 34, 2 if count <= 12 else 1) for name in names]
    margin = 0.075 * min(max(map(len, names)), 34)
    size = np.clip(0.2 * width + 1.8, 5, 10) + margin, np.clip(0.2 * count + 2.6, 3.8, 11)
    ax = axes_for(ax, *size)
    image = ax.imshow(sizes, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    ax.figure.colorbar(image, ax=ax, aspect=25, fraction=0.05, pad=0.02, label=what)
    font = 9 if max(count, width) <= 30 else 7
    down = range(0, count, -(-count // MOST_ROWS))
    ax.set_yticks(down, [names[row] for row in down], size=font)
    if width <= MOST_COLUMNS:
        across = list(range(width))
    elif omitted and count <= MOST_COLUMNS / 2:
        # Where each factor's interactions begin.
        firsts = [name.partition(":")[0] for name in short]
        starts = [column for column in range(count + 1, width) if firsts[column] != firsts[column - 1]]
        across = [0]
        for column in [count, *starts]:
            across += [column] * (column >= across[-1] + width / MOST_COLUMNS)
    else:
        across = list(range(0, width, -(-width // MOST_COLUMNS)))
    ax.set_xticks(across, [label(short[column], LONGEST_NAME) for column in across], size=font, rotation=90)
    ax.tick_params(length=0 if width <= MOST_COLUMNS else 2)
    if omitted:
        ax.axvline(count - 0.5, color="black", linewidth=1.2)
        ax.set_title("left of the line: the model\nright of it: terms left out", size=9)
    for row, column in np.argwhere(~(sizes < 0.005)) if width <= MOST_WRITTEN else ():
        entry = sizes[row, column]
        text = "none" if np.isnan(entry) else "1" if entry >= 0.995 else f"{entry:.2f}"[1:]
        colour = "white" if entry > 0.55 else "black"
        ax.text(column, row, text, ha="center", va="center", size=7, color=colour)
    return ax


def power_curves(
    runs: Any, powers: Mapping[str, Floats], usual: float, title: str, ax: Axes | None, *, repeated: bool
) -> Axes:
    """Power by runs. Effects with one curve share it. A design that is `repeated` is the first point."""
    ax = axes_for(ax, 8, 4.2)
    curves: dict[bytes, list[str]] = {}
    for name in sorted(powers, key=lambda effect: np.nan_to_num(powers[effect]).sum().round(9)):
        curves.setdefault(np.nan_to_num(powers[name], nan=-1).round(3).tobytes(), []).append(name)
    handles: list[Any] = []
    labels: list[str] = []
    for turn, names in enumerate(curves.values()):
        style: Any = {"color": GREY, "linewidth": 1}
        if coloured := turn < len(SERIES):
            style = _series(turn) | {"zorder": 3, "markersize": 5, "markevery": [0] if repeated else None}
        line = ax.plot(runs, powers[names[0]], clip_on=False, **style)[0]
        if turn <= len(SERIES):
            rest = sum(map(len, list(curves.values())[turn:]))
            handles.append(line)
            labels.append(_some(names, powers) if coloured else f"{rest:,} more, with higher power")
    handles.append(ax.axhline(usual, color=DARK, linestyle="--", linewidth=1))
    labels.append(f"{usual:.0%} power")
    if repeated:
        handles.append(ax.axvline(runs[0], color=DARK, linestyle=":", linewidth=1))
        labels.append("this design")
    whole_ticks(ax.xaxis)
    ax.yaxis.set_major_formatter("{x:.0%}")
    ax.set(
        xlabel="runs, if the whole design is repeated" if repeated else "runs", ylabel="power", ylim=(0, 1)
    )
    ax.set_title(title, size=10)
    ax.legend(**named(handles, labels), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    return ax


def _series(turn: int) -> dict[str, Any]:
    return {"color": SERIES[turn % len(SERIES)], "marker": MARKERS[turn % len(MARKERS)]}


def _some(names: Sequence[str], powers: Mapping[str, Floats]) -> str:
    joined = "; ".join(names)
    text = label(joined, 36, 2) if len(joined) <= 60 or len(names) == 1 else label(names[0], 36, 2)
    more = f"\nand {len(names) - 1:,} more" * (len(joined) > 60 and len(names) > 1)
    return text + more + " (no test)" * bool(np.isnan(powers[names[0]]).all())


def comparison(
    efficiencies: Any, powers: Any, variances: Sequence[Floats], usual: float, figure: Figure | None
) -> Figure:
    """Designs side by side, from frames with a column for each. A nonlinear model has no `powers`."""
    weakest = powers.fillna(0).min(axis=1).rank(method="first") <= MOST_COMPARED
    cut = f", of the weakest {MOST_COMPARED} effects" * (not weakest.all())
    panels = [(efficiencies, "efficiency, beside the best of them"), (powers[weakest], f"power{cut}")]
    panels = [panel for panel in panels if len(panel[0])]
    figure = figure_for(figure, 4.4 * (len(panels) + 1), max(4, 1.6 + 0.24 * weakest.sum()))
    *dotted, last = figure.subplots(1, len(panels) + 1)
    count, handles = len(variances), []
    for ax, (table, name) in zip(dotted, panels, strict=True):
        for turn in range(count):
            heights = np.arange(len(table)) + (turn - (count - 1) / 2) * min(0.15, 0.6 / count)
            ax.plot(table.iloc[:, turn], heights, linestyle="none", clip_on=False, **_series(turn))
        lines = 2 if len(table) <= 8 else 1
        ax.set_yticks(range(len(table)), [label(measure, 26, lines) for measure in table.index], size=9)
        ax.set(xlabel=name, xlim=(0, 1), ylim=(len(table) - 0.5, -0.5))
        ax.xaxis.set_major_formatter("{x:.0%}")
        ax.grid(axis="y", color=GREY, linewidth=0.5)
    for turn, quantiles in enumerate(variances):
        shares = np.linspace(0, 1, len(quantiles))
        handles += last.plot(shares, quantiles, markevery=[len(shares) - 1], clip_on=False, **_series(turn))
    last.set(
        xlabel="share of the region at or below", ylabel="prediction variance", xlim=(0, 1), ylim=(0, None)
    )
    labels = [label(design) for design in efficiencies.columns]
    if len(panels) > 1:
        handles.append(dotted[1].axvline(usual, color=DARK, linestyle="--", linewidth=1))
        labels.append(f"{usual:.0%} power")
    figure.legend(
        **named(handles, labels), loc="outside upper center", ncols=min(len(labels), 4), frameon=False
    )
    return figure
