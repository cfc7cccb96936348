"""Plots with one point for each asset."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.reports.plots._axes import MARKERS, axes_of, legend, text_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def fit(
    points: pd.DataFrame, labels: int, rsquared: float | None, scale: float, ax: Axes | None
) -> Figure:
    """``points`` has the columns fitted and mean, and perhaps group."""
    figure, ax = axes_of(ax, (5.8, 5.6))
    fitted, means = points["fitted"], points["mean"]
    size, opacity = (14, 0.6) if len(points) > 100 else (42, 1)
    parts = points.groupby("group", sort=False) if "group" in points else [("", points)]
    for k, (name, part) in enumerate(parts):
        style: dict[str, Any] = {"marker": MARKERS[k % len(MARKERS)], "color": f"C{k % 10}"}
        style |= {"edgecolors": "white", "linewidths": 0.4, "zorder": 4}
        ax.scatter(part["fitted"], part["mean"], size, alpha=opacity, label=text_of(name), **style)
    if "group" in points:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    low, high = min(fitted.min(), means.min()), max(fitted.max(), means.max())
    margin = 0.1 * (high - low) or 0.1 * abs(high) or 1
    limits = (low - margin, high + margin)
    ax.plot(limits, limits, color="0.5", linewidth=0.8, zorder=0)
    unit = "" if scale == 1 else f" (\N{MULTIPLICATION SIGN} {scale:g})"
    if rsquared is None:
        title = f"Mean absolute alpha = {(means - fitted).abs().mean():.2g}"
        across = "Betas times factor means"
    else:
        title, across = f"Cross-sectional $R^2$ = {rsquared:.2f}", "Fitted mean return"
    ax.set(
        xlim=limits, ylim=limits, aspect="equal", xlabel=across + unit, ylabel=f"Mean return{unit}"
    )
    ax.locator_params(nbins=6)
    ax.set_title(title, fontsize="medium")
    order = np.argsort(-np.abs(means - fitted).to_numpy())[:labels]
    _label_points(ax, np.column_stack([fitted, means])[order], list(fitted.index[order]))
    return figure


def betas(
    points: pd.DataFrame, line: tuple[float, float], words: Mapping[str, str], ax: Axes | None
) -> Figure:
    """``points`` has the columns beta, margin and mean. ``line`` is an intercept and a slope."""
    figure, ax = axes_of(ax, (6.8, 5))
    x, y, few = points["beta"], points["mean"], len(points) <= 30
    bars: dict[str, Any] = {
        "elinewidth": 1 if few else 0.4,
        "ecolor": "0.55",
        "markersize": 5 if few else 2.5,
    }
    ax.errorbar(x, y, xerr=points["margin"], fmt="o", label=words["points"], **bars)
    ends = np.array([x.min(), x.max()])
    ax.plot(
        ends, line[0] + line[1] * ends, color="C3", label=f"Two-pass OLS line (slope {line[1]:.3g})"
    )
    ax.set(xlabel=text_of(words["x"]), ylabel=words["y"])
    ax.margins(y=0.1)
    ax.autoscale_view()  # The labels are placed in the final limits.
    ax.set_title(text_of(words["title"]), fontsize="medium", pad=26)
    legend(ax, 2)
    if few:
        _label_points(ax, np.column_stack([x, y]), list(points.index), above=True)
    return figure


def _label_points(ax: Axes, points: Array, labels: list[Any], above: bool = False) -> None:
    """Put each label in the nearest free spot, with a line to its point if that is far."""
    ax.apply_aspect()
    spots = ax.transData.transform(points) * 72 / ax.figure.dpi
    frame = ax.bbox.get_points() * 72 / ax.figure.dpi
    centres, halves = list(spots), [np.array([3.5, 3.5])] * len(spots)
    angles = np.pi / 6 * np.array([0, 6, 3, 9, 1, 5, 7, 11, 2, 4, 8, 10][2 * above :])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    for point, spot, label in zip(points, spots, labels, strict=True):
        half = np.array([2.4 * len(str(label)) + 1, 4])
        edge = directions / np.abs(directions).max(axis=1, keepdims=True) * (half + 4)
        offsets = np.vstack([edge + gap * directions for gap in range(0, 90, 9)])
        clashes = (
            (np.abs((spot + offsets)[:, None] - centres) < half + halves).all(axis=2).sum(axis=1)
        )
        outside = (spot + offsets - half < frame[0]) | (spot + offsets + half > frame[1])
        best = int(np.argmin(clashes + 3 * outside.any(axis=1)))
        centres.append(spot + offsets[best])
        halves.append(half)
        line = {"arrowstyle": "-", "color": "0.7", "linewidth": 0.5, "shrinkA": 0}
        ax.annotate(
            text_of(label),
            point,
            offsets[best],
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
            arrowprops=line if best >= len(angles) else None,
            bbox={"pad": 0, "visible": False},
        )
