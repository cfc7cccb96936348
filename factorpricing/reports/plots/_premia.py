"""The estimates with their intervals and sets. Doubtful intervals are dashed."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.reports._marks import notes_for
from factorpricing.reports.plots._axes import MARKERS, axes_of, legend, name_of, text_of, zero_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A doubtful interval or a set is cut off if it would stretch the axis by more than this share.
_REACH = 0.75


class Intervals(NamedTuple):
    label: str
    table: pd.DataFrame  # the columns estimate, lower and upper, and perhaps mark
    sets: pd.DataFrame | None = None  # the four ends, for some of the same rows


def premia(
    fits: Sequence[Intervals],
    notes: Sequence[str],
    alpha: float,
    ax: Axes | None,
    what: str = "Estimate",
    kind_of_set: str = "Confidence set",
) -> Figure:
    """A note that starts with a letter in brackets is shown if an interval has that mark."""
    fits = [fit._replace(table=fit.table.assign(mark=fit.table.get("mark", ""))) for fit in fits]
    every = pd.concat([fit.table for fit in fits])
    named = (note.replace("'risk_free'", "the zero-beta rate") for note in notes)
    lines = [
        line
        for note in notes_for(every["mark"], named)
        for line in textwrap.wrap(note, 95, subsequent_indent="     ")
    ]
    figure, ax = axes_of(ax, (6.8, 4.2 + 0.16 * len(lines)))
    names = list(dict.fromkeys(every.index))
    sets = [fit.sets.to_numpy(dtype=float) for fit in fits if fit.sets is not None]
    limits, slots = _limits(every, sets), len(fits) + len(sets)
    shifts = iter((np.arange(slots) - (slots - 1) / 2) * min(0.15, 0.8 / slots))
    for k, fit in enumerate(fits):
        x = np.array([names.index(name) for name in fit.table.index]) + next(shifts)
        _draw_intervals(ax, x, fit, k, limits)
        if fit.sets is not None:
            x = np.array([names.index(name) for name in fit.sets.index]) + next(shifts)
            colour = f"C{k}" if len(sets) > 1 or k + 1 < len(fits) else "0.2"
            _draw_sets(ax, x, fit.sets.to_numpy(dtype=float), colour, limits)
    doubts = any(every["mark"])
    if doubts:
        ax.plot([], [], "o--", color="0.3", markerfacecolor="white", label="Doubtful (see below)")
    if sets:
        ax.plot([], [], color="0.2", linewidth=2.5, label=kind_of_set)
    zero_line(ax)
    ax.set_xticks(range(len(names)), [name_of(name) for name in names])
    if sum(len(name_of(name)) for name in names) > 55:
        for tick in ax.get_xticklabels():
            tick.set(rotation=30, ha="right")
    if any(line.get_gid() == "arrow" for line in ax.lines):
        lines.append("An arrow shows that an interval or a set goes on beyond the plot.")
    ax.set_xlabel("\n".join(map(text_of, lines)), loc="left", fontsize=8, labelpad=10)
    ax.set(xlim=(-0.5, len(names) - 0.5), ylabel=f"{what} and {100 * (1 - alpha):g}% interval")
    margin = 0.04 * (limits[1] - limits[0])
    ax.set_ylim(limits[0] - margin, limits[1] + margin)
    legend(ax, len(fits) + doubts + bool(sets))
    return figure


def _limits(every: pd.DataFrame, sets: list[Array]) -> tuple[float, float]:
    """The axis shows zero, the estimates and the sound intervals, and what is not far beyond."""
    sound, ends = (every["mark"] == "").to_numpy(), every[["lower", "upper"]].to_numpy(dtype=float)
    needed = np.r_[0, every["estimate"], (ends[sound] if sound.any() else ends).ravel()]
    low, high = np.nanmin(needed), np.nanmax(needed)
    size, others = high - low or 1, np.concatenate([ends, *sets], axis=None)
    near = others[(others > low - _REACH * size) & (others < high + _REACH * size)]
    return near.min(initial=low) - 0.08 * size, near.max(initial=high) + 0.08 * size


def _draw_intervals(
    ax: Axes, x: Array, fit: Intervals, k: int, limits: tuple[float, float]
) -> None:
    table, colour, marker = fit.table, f"C{k}", MARKERS[k % len(MARKERS)]
    ends, doubtful = table[["lower", "upper"]].to_numpy(), (table["mark"] != "").to_numpy()
    styles: Any = ["dashed" if doubt else "solid" for doubt in doubtful]
    lower, upper = np.clip(ends, *limits).T
    ax.vlines(x, lower, upper, color=colour, linestyles=styles)
    ax.plot(x, table["estimate"], marker, color=colour, label=text_of(fit.label))
    if doubtful.any():
        ax.plot(x[doubtful], table["estimate"][doubtful], marker, color=colour, mfc="white")
    for place, estimate, mark, own in zip(x, table["estimate"], table["mark"], ends, strict=True):
        _arrows(ax, place, own, colour, limits)
        if mark:
            style: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "fontsize": 8}
            ax.annotate(mark, (place, estimate), (-4, 4), color=colour, **style)


def _draw_sets(
    ax: Axes, positions: Array, sets: Array, colour: str, limits: tuple[float, float]
) -> None:
    for x, (lower, upper, gap_lower, gap_upper) in zip(positions, sets, strict=True):
        if np.isnan(lower):
            ax.text(x, 0, " empty set", color=colour, fontsize=8, rotation=90, ha="center")
            continue
        pieces = (
            [(lower, upper)] if np.isnan(gap_lower) else [(lower, gap_lower), (gap_upper, upper)]
        )
        for piece in pieces:
            ax.plot([x, x], np.clip(piece, *limits), color=colour, lw=2.5, solid_capstyle="butt")
        _arrows(ax, x, (lower, upper), colour, limits)


def _arrows(
    ax: Axes, x: float, ends: Iterable[float], colour: str, limits: tuple[float, float]
) -> None:
    lower, upper = ends
    for beyond, y, caret in (
        (lower < limits[0], limits[0], "v"),
        (upper > limits[1], limits[1], "^"),
    ):
        if beyond:
            ax.plot(x, y, marker=caret, color=colour, markersize=7, gid="arrow")
