"""Plots against time, sample length or the number of components, and the placebo's histogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.dates._calendar import calendar_of
from factorpricing.reports.plots._axes import MARKERS, axes_of, legend, name_of, zero_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINES = ("-", "--", ":")


def bias(table: pd.DataFrame, percent: bool, nobs: int, ax: Axes | None) -> Figure:
    figure, ax = axes_of(ax)
    weightings, names = (list(table.columns.unique(level)) for level in (0, 1))
    for (weighting, name), column in table.sort_index().items():
        kind = weightings.index(weighting)
        style = f"C{names.index(name)}{MARKERS[kind]}{_LINES[kind % len(_LINES)]}"
        ax.plot(column.index, column, style, label=f"{name_of(name)}, {weighting.upper()}")
    ax.axvline(nobs, color="0.4", linestyle=":", label=f"Your sample (T = {nobs:,})")
    zero_line(ax)
    ax.set(xlabel="Periods (T)", ylabel="Bias, % of the true premium" if percent else "Bias")
    legend(ax, table.shape[1] + 1)
    return figure


def period_premia(table: pd.DataFrame, window: int, ax: Axes | None) -> Figure:
    figure, ax = axes_of(ax, (7.5, 4.2))
    stamps = calendar_of(table.index).stamps
    x = np.arange(len(table)) if stamps is None else stamps.to_numpy()
    averages = table.rolling(window, min_periods=(window + 1) // 2).mean()
    for k, (name, column) in enumerate(averages.items()):
        ax.plot(
            x[window - 1 :],
            column.iloc[window - 1 :],
            color=f"C{k}",
            linewidth=1.1,
            label=name_of(name),
        )
        ax.axhline(table[name].mean(), color=f"C{k}", linestyle=":", linewidth=0.9)
    ax.plot([], [], ":", color="0.3", label="Mean of the whole sample")
    zero_line(ax)
    ax.set(ylabel="Premium" if window == 1 else f"Premium, mean of the last {window} periods")
    legend(ax, table.shape[1] + 1)
    return figure


def components(shares: pd.Series, noise: Array, ax: Axes | None) -> Figure:
    figure, ax = axes_of(ax)
    ax.bar(shares.index, 100 * shares, label="The residuals")
    ax.plot(shares.index, 100 * noise, "C3.--", label="Pure noise with the same variances")
    legend(ax, 2)
    ax.locator_params(axis="x", integer=True, nbins=12)
    ax.set(
        xlabel="Principal component",
        ylabel="Share of residual variance, %",
        xlim=(0.4, len(shares) + 0.6),
    )
    return figure


def placebo(draws: pd.Series, rsquared: float, pvalue: float, ax: Axes | None) -> Figure:
    """Without a zero-beta rate, a few draws can be far below zero. They join the first bar."""
    figure, ax = axes_of(ax)
    lower, upper = draws.quantile([0.25, 0.75])
    floor = min(lower - 3 * (upper - lower), rsquared, 0)
    label = "Shifted factors" + f" (below {floor:z.1f}: in the first bar)" * bool(
        draws.min() < floor
    )
    ax.hist(draws.clip(lower=floor), bins=30, color="C0", alpha=0.7, label=label)
    ax.axvline(rsquared, color="C3", linewidth=2, label=f"Real factors (p = {pvalue:.2g})")
    ax.set(xlabel="Cross-sectional $R^2$", ylabel="Number of shifts")
    legend(ax, 2)
    return figure


def by_components(
    table: pd.DataFrame, margins: Array, shares: Array, chosen: int, ax: Axes | None
) -> Figure:
    """``margins`` are half the lengths of the 95% intervals."""
    figure, ax = axes_of(ax)
    behind = ax.twinx()
    behind.bar(table.index, 100 * shares, color="0.9")
    behind.set(ylabel="Share of the returns' variance, % (bars)")
    behind.spines[["top"]].set_visible(False)
    ax.set(zorder=behind.get_zorder() + 1, facecolor="none")
    for k, (name, column) in enumerate(table.items()):
        colour, x = (
            f"C{k % 10}",
            table.index + (k - (table.shape[1] - 1) / 2) * 0.4 / table.shape[1],
        )
        ax.plot(x, column, f"{colour}{MARKERS[k % len(MARKERS)]}-", label=name_of(name))
        ax.vlines(x, column - margins[:, k], column + margins[:, k], color=colour, linewidth=0.9)
    ax.axvline(chosen, color="0.4", linestyle=":", linewidth=0.9)
    zero_line(ax)
    ax.locator_params(axis="x", integer=True, nbins=12)
    ax.set(
        xlabel=f"Number of components (dotted line: this fit's {chosen})",
        ylabel="Premium and 95% interval",
    )
    legend(ax, table.shape[1])
    return figure
