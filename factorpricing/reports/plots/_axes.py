"""What all the plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "osD^vP*X"
_NAMES = {"risk_free": "Zero-beta rate", "risk_free - 1": "Net zero-beta rate"}


def axes_of(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> tuple[Figure, Axes]:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(
                "Plots need matplotlib. Install it with: pip install matplotlib"
            ) from error
        figure, ax = pyplot.subplots(figsize=size, layout="constrained")
        if "inline" in pyplot.get_backend():  # A notebook would show the returned figure twice.
            pyplot.close(figure)
        ax.spines[["top", "right"]].set_visible(False)
    root: Any = ax.figure
    return root.figure, ax


def text_of(label: Any) -> str:
    """A dollar sign would start mathematics, and a leading underscore hides a legend entry."""
    text = str(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def name_of(parameter: Any) -> str:
    return _NAMES.get(parameter) or text_of(parameter)


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)


def legend(ax: Axes, entries: int) -> None:
    """Above the axes, where it hides nothing."""
    ax.legend(
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=entries if entries <= 4 else min((entries + 1) // 2, 4),
        fontsize="small",
    )
