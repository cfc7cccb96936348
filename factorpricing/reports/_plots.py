"""Plots. matplotlib is optional, and imported only here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.dates._calendar import calendar_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vP*X"
_LINES = ("-", "--", ":")


def _axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> tuple[Figure, Axes]:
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


def _text(label: Any) -> str:
    """A dollar sign would start mathematics, and a leading underscore hides a legend entry."""
    text = str(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _zero_line(ax: Axes) -> None:
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)


def bias(table: pd.DataFrame, percent: bool, ax: Axes | None) -> Figure:
    figure, ax = _axes(ax)
    weightings, names = (list(table.columns.unique(level)) for level in (0, 1))
    for (weighting, name), column in table.sort_index().items():
        kind = weightings.index(weighting)
        style = f"C{names.index(name)}{_MARKERS[kind]}{_LINES[kind % len(_LINES)]}"
        ax.plot(column.index, column, style, label=f"{_text(name)}, {weighting.upper()}")
    _zero_line(ax)
    ax.set(xlabel="Periods (T)", ylabel="Bias, % of the true premium" if percent else "Bias")
    _legend(ax, table.shape[1])
    return figure


def fit(
    points: pd.DataFrame, labels: int, rsquared: float | None, scale: float, ax: Axes | None
) -> Figure:
    """``points`` has the columns fitted and mean, and perhaps group."""
    figure, ax = _axes(ax, (5.8, 5.6))
    fitted, means = points["fitted"], points["mean"]
    size, opacity = (14, 0.6) if len(points) > 100 else (42, 1)
    parts = points.groupby("group", sort=False) if "group" in points else [("", points)]
    for k, (name, part) in enumerate(parts):
        style: dict[str, Any] = {"marker": _MARKERS[k % len(_MARKERS)], "color": f"C{k % 10}"}
        style |= {"edgecolors": "white", "linewidths": 0.4, "zorder": 4}
        ax.scatter(part["fitted"], part["mean"], size, alpha=opacity, label=_text(name), **style)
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


def _label_points(ax: Axes, points: Array, labels: list[Any]) -> None:
    """Put each label in the nearest free spot, with a line to its point if that is far."""
    ax.apply_aspect()
    spots = ax.transData.transform(points) * 72 / ax.figure.dpi
    frame = ax.bbox.get_points() * 72 / ax.figure.dpi
    centres, halves = list(spots), [np.array([3.5, 3.5])] * len(spots)
    angles = np.pi / 6 * np.array([0, 6, 3, 9, 1, 5, 7, 11, 2, 4, 8, 10])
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
            _text(label),
            point,
            offsets[best],
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
            arrowprops=line if best >= len(angles) else None,
            bbox={"pad": 0, "visible": False},
        )


def premia(
    tables: Mapping[str, pd.DataFrame],
    alpha: float,
    ax: Axes | None,
    sets: pd.DataFrame | None = None,
    what: str = "Estimate",
) -> Figure:
    """Each table has an estimate, a lower and an upper limit for some of the parameters."""
    figure, ax = _axes(ax)
    names = list(dict.fromkeys(name for table in tables.values() for name in table.index))
    entries = len(tables) if sets is None else len(tables) + 1
    shifts = (np.arange(entries) - (entries - 1) / 2) * min(0.15, 0.7 / entries)
    for k, (label, table) in enumerate(tables.items()):
        x = np.array([names.index(name) for name in table.index]) + shifts[k]
        ax.vlines(x, table["lower"], table["upper"], color=f"C{k}")
        marker = _MARKERS[k % len(_MARKERS)]
        ax.plot(x, table["estimate"], marker, color=f"C{k}", label=_text(label))
    _zero_line(ax)
    if sets is not None:
        _draw_sets(ax, np.arange(len(names)) + shifts[-1], sets.to_numpy())
    ax.set_xticks(range(len(names)), [_text(name) for name in names])
    if sum(len(str(name)) for name in names) > 45:
        for label_text in ax.get_xticklabels():
            label_text.set(rotation=30, ha="right")
    ax.set(xlim=(-0.5, len(names) - 0.5), ylabel=f"{what} and {100 * (1 - alpha):g}% interval")
    _legend(ax, entries)
    return figure


def _draw_sets(ax: Axes, positions: Array, sets: Array) -> None:
    """An end that is infinite, or far off the scale of the intervals, becomes an arrow."""
    low, high = ax.get_ylim()
    reach = 2 * (high - low)
    near = sets[(sets > low - reach) & (sets < high + reach)]
    low, high = near.min(initial=low), near.max(initial=high)
    low, high = low - 0.1 * (high - low), high + 0.1 * (high - low)
    for x, (lower, upper, gap_lower, gap_upper) in zip(positions, sets, strict=True):
        pieces = (
            [(lower, upper)] if np.isnan(gap_lower) else [(lower, gap_lower), (gap_upper, upper)]
        )
        for start, stop in pieces:
            ax.plot(
                [x, x],
                np.clip([start, stop], low, high),
                color="0.2",
                linewidth=2.5,
                solid_capstyle="butt",
            )
        if lower < low:
            ax.plot(x, low, "v", color="0.2")
        if upper > high:
            ax.plot(x, high, "^", color="0.2")
    ax.plot([], [], color="0.2", linewidth=2.5, label="conf_set()")


def period_premia(table: pd.DataFrame, window: int, ax: Axes | None) -> Figure:
    figure, ax = _axes(ax, (7.5, 4.2))
    stamps = calendar_of(table.index).stamps
    x = np.arange(len(table)) if stamps is None else stamps.to_numpy()
    averages = table.rolling(window, min_periods=(window + 1) // 2).mean()
    for k, (name, column) in enumerate(averages.items()):
        ax.plot(
            x[window - 1 :],
            column.iloc[window - 1 :],
            color=f"C{k}",
            linewidth=1.1,
            label=_text(name),
        )
        ax.axhline(table[name].mean(), color=f"C{k}", linestyle=":", linewidth=0.9)
    _zero_line(ax)
    ax.set(ylabel="Premium" if window == 1 else f"Premium, mean of the last {window} periods")
    _legend(ax, table.shape[1])
    return figure


def components(shares: pd.Series, ax: Axes | None) -> Figure:
    figure, ax = _axes(ax)
    ax.bar(shares.index, 100 * shares)
    ax.locator_params(axis="x", integer=True, nbins=12)
    ax.set(
        xlabel="Principal component",
        ylabel="Share of residual variance, %",
        xlim=(0.4, len(shares) + 0.6),
    )
    return figure


def placebo(draws: pd.Series, rsquared: float, pvalue: float, ax: Axes | None) -> Figure:
    """Without a zero-beta rate, a few draws can be far below zero. They join the first bar."""
    figure, ax = _axes(ax)
    lower, upper = draws.quantile([0.25, 0.75])
    floor = min(lower - 3 * (upper - lower), rsquared, 0)
    label = "Shifted factors" + f" (below {floor:z.1f}: in the first bar)" * bool(
        draws.min() < floor
    )
    ax.hist(draws.clip(lower=floor), bins=30, color="C0", alpha=0.7, label=label)
    ax.axvline(rsquared, color="C3", linewidth=2, label=f"Real factors (p = {pvalue:.2g})")
    ax.set(xlabel="Cross-sectional $R^2$", ylabel="Number of shifts")
    _legend(ax, 2)
    return figure


def by_components(table: pd.DataFrame, shares: Array, chosen: int, ax: Axes | None) -> Figure:
    figure, ax = _axes(ax)
    behind = ax.twinx()
    behind.bar(table.index, 100 * shares, color="0.9")
    behind.set(ylabel="Share of the returns' variance, % (bars)")
    behind.spines[["top"]].set_visible(False)
    ax.set(zorder=behind.get_zorder() + 1, facecolor="none")
    for k, (name, column) in enumerate(table.items()):
        ax.plot(table.index, column, f"C{k % 10}{_MARKERS[k % len(_MARKERS)]}-", label=_text(name))
    ax.axvline(chosen, color="0.4", linestyle=":", linewidth=0.9)
    _zero_line(ax)
    ax.locator_params(axis="x", integer=True, nbins=12)
    ax.set(xlabel=f"Number of components ({chosen} in this fit)", ylabel="Premium")
    _legend(ax, table.shape[1])
    return figure


def _legend(ax: Axes, entries: int) -> None:
    """Above the axes, where it hides nothing."""
    ax.legend(
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=min(entries, 4),
        fontsize="small",
    )
