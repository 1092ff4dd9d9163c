"""What the pictures share: their figures, colours, labels and legends."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from .._base.extras import extra
from .._base.filters import filtered
from .._base.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY, DARK = "#1f5fa8", "#d9730d", "#c4c4c4", "#444444"
# Those of Okabe and Ito, which most people can tell apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^vPX<>*"
# The style of a number that is written on a dot.
ON_A_DOT: dict[str, Any] = {"color": "white", "ha": "center", "va": "center_baseline"}
# A figure with this id was made for one picture, which may size it.
RESIZABLE = "phidesign"


def figure_for(figure: Figure | None, width: float, height: float) -> Figure:
    if figure is None:
        figure = extra("matplotlib.pyplot", "Plotting").figure(figsize=(width, height), layout="constrained")
    elif figure.get_gid() == RESIZABLE:
        figure.set_size_inches(width, height)
        figure.set_gid("")
    return figure


def axes_for(ax: Axes | None, width: float = 5.5, height: float = 4.2) -> Axes:
    if ax is None:
        return figure_for(None, width, height).add_subplot()
    figure_for(ax.figure.figure, width, height)
    return ax


def rendered(draw: Callable[[Figure], object], kind: str, purpose: str, creator: str | None) -> bytes:
    """A picture as a file of this kind, with no window. With no `creator` it is part of a page, whose
    browser sets the text in its own fonts, of any script."""
    figure = extra("matplotlib.figure", purpose).Figure(layout="constrained")
    figure.set_gid(RESIZABLE)
    data = io.BytesIO()
    if creator:
        draw(figure)
        figure.savefig(data, format=kind, metadata={"Creator": creator})
        return data.getvalue()
    style = {"svg.fonttype": "none", "svg.hashsalt": "phidesign"}
    with (
        extra("matplotlib", purpose).rc_context(style),
        filtered("ignore", "Glyph|Matplotlib currently does not"),
    ):
        draw(figure)
        figure.savefig(
            data, format=kind, dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return data.getvalue()


def shortened(text: object, most: int) -> str:
    """The text without its middle if it is too long, since long names tend to differ at their ends."""
    plain = " ".join("".join(one if one.isprintable() else " " for one in str(text)).split())
    return (
        plain if len(plain) <= most else f"{plain[: most - most // 2 - 1]}…{plain[len(plain) - most // 2 :]}"
    )


def label(text: object, width: int = 40, lines: int = 1) -> str:
    """The text in so many lines at most. Between two dollar signs, matplotlib would read mathematics."""
    most = width * lines
    while len(parts := textwrap.wrap(shortened(text, most), width)) > lines:
        most -= 2
    return "\n".join(parts).replace("$", r"\$")


def dots(ax: Axes, points: Floats, **style: Any) -> Any:
    return ax.scatter(points[:, 0], points[:, 1], **style)


def whole_ticks(axis: Any) -> None:
    axis.get_major_locator().set_params(integer=True)


def legend_above(ax: Axes, columns: int = 3, **style: Any) -> None:
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, borderaxespad=0.2, **style
    )


def named(handles: Sequence[Any], labels: Sequence[str]) -> dict[str, Any]:
    """The arguments of a legend, which would drop a label that begins with an underscore."""
    return {"handles": handles, "labels": [" " * text.startswith("_") + text for text in labels]}
