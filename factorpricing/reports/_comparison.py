"""Several models side by side, as in a journal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from factorpricing import _options
from factorpricing._messages import collect_warnings, warn
from factorpricing.exceptions import SpecificationError
from factorpricing.reports._comparison_cells import (
    ESTIMATE,
    HEADING,
    LEGENDS,
    SET_COLUMNS,
    SETS,
    Column,
    Style,
    block_of,
    body_of,
    first_table,
    footer_of,
    marks_of,
    notes_of,
    number_of,
    texts_of,
)
from factorpricing.reports._marks import columns_named
from factorpricing.reports._tables import Summary
from factorpricing.reports.formats._text import with_marks, write_csv
from factorpricing.reports.plots import _premia

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Comparison(Summary):
    """A table of several fits, as returned by `compare`.

    Like a `Summary`, the table prints as text, and ``save()`` writes it to a file. It also gives
    you its numbers and a plot.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> model = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF")
    >>> table = fp.compare({"Shanken": model.fit("shanken"), "Robust": model.fit()})
    >>> table.to_frame(numeric=True).loc["Mom"].round(3)
               Shanken  Robust
    statistic
    estimate     0.008   0.008
    t            5.896   5.863
    """

    # An old pickle has none of these.
    _means, _kind_of_set = False, "Confidence set"
    _remarks: Sequence[str] = ()

    def __init__(self, title: str, columns: Mapping[str, Column], style: Style) -> None:
        body, footer = body_of(columns, style), footer_of(columns, style.digits)
        shared = {
            key: texts.pop()
            for key, row in footer.items()
            if key[0] in style.settings
            and len(row) == len(columns)
            and len(texts := {cell.text for cell in row.values()}) == 1
        }
        last = {key: row for key, row in footer.items() if key not in shared}
        notes = notes_of(style)
        settings = " ".join(
            f"{key[0]}: {text}." for key, text in shared.items() if key[0] not in style.obvious
        )
        legend = [LEGENDS[style.stats], *notes]
        stars = legend.pop() if style.stars else ""
        lines = [line for line in (" ".join(legend), *style.remarks, stars, settings) if line]
        letters, marks = marks_of(columns, footer)
        cautions, block = letters.footnotes(), block_of(list(columns), body, last, style, marks)
        super().__init__(title, [block], lines, cautions)

        flat = [["", "", *columns]] + [
            [style.captions.get(name, name), label, *texts_of(row, columns)]
            for (name, label), row in (body | footer).items()
        ]
        places = {key: k for k, key in enumerate([HEADING, *body, *footer])}
        flat = with_marks(flat, {(places[key], k): mark for (key, k), mark in marks.items()})
        if style.means:
            notes.insert(0, "The estimates are factor means.")
        index = pd.MultiIndex.from_tuples(body | footer, names=["parameter", "statistic"])
        values = [{c: cell.value for c, cell in row.items()} for row in (body | footer).values()]
        self._frame = pd.DataFrame(values, index, list(columns))
        self._means, self._remarks = style.means, list(style.remarks)
        self._csv_rows = flat + [[note] for note in (*cautions, *notes, *style.remarks)]
        self._intervals, self._lazy_sets = {}, {}
        self._kind_of_set = "FAR set" if style.stats == "far_set" else "Confidence set"
        for k, (name, column) in enumerate(columns.items(), 1):
            table = first_table(column)[["lower", "upper", ESTIMATE]]
            own = [
                (marks.get((HEADING, k)), marks.get(((row, ESTIMATE), k))) for row in table.index
            ]
            self._intervals[name] = table.mul(table.index.map(style.scale_of), axis=0).assign(
                mark=[",".join(filter(None, pair)) for pair in own]
            )
            self._lazy_sets[name] = partial(_scaled_sets, column.sets, style.scale)

    @cached_property
    def _sets(self) -> dict[str, tuple[dict[str, list[float]], list[str]]]:
        """For each column, the four ends of each row's set, and the warnings about those sets."""
        return {name: compute() for name, compute in vars(self).get("_lazy_sets", {}).items()}

    def _state(self) -> dict[str, Any]:
        state = {"_sets": self._sets} | vars(self)
        return {name: value for name, value in state.items() if name != "_lazy_sets"}

    def to_frame(self, *, numeric: bool = False) -> pd.DataFrame:
        """Return the numbers of the table, without rounding.

        Parameters
        ----------
        numeric : bool, default False
            If True, leave out the rows of text, such as the settings, so that every column holds
            floats and ``round`` works. A set becomes one row for each of its four ends.

        Returns
        -------
        DataFrame
            One column for each fit, and one row for each parameter and statistic.
        """
        if not _options.flag("numeric", numeric):
            return self._frame.copy()
        rows = {}
        for (name, label), row in self._frame.iterrows():
            if label in SETS:
                for k, end in enumerate(SET_COLUMNS):
                    rows[name, end] = [x[k] if isinstance(x, tuple) else math.nan for x in row]
            elif label or row.map(number_of).notna().any():
                rows[name, label] = list(map(number_of, row))
        index = pd.MultiIndex.from_tuples(rows, names=self._frame.index.names)
        return pd.DataFrame(list(rows.values()), index, self._frame.columns.copy())

    def as_csv(self) -> str:
        """Write the table as comma-separated values.

        The cells have no parentheses, because a spreadsheet would read (2.5) as -2.5.

        Returns
        -------
        str
            The text of a CSV file.
        """
        return write_csv(self._title, self._csv_rows)

    def plot_premia(self, *, ax: Axes | None = None, sets: bool = False) -> Figure:
        """Plot each fit's estimates with their usual 95% confidence intervals.

        An interval is dashed if the table marks it as doubtful. A note below the plot gives the
        reason.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.
        sets : bool, default False
            If True, also draw ``conf_set()`` for each fit of `TwoPass` and `SimpleBetaCSR`. If the
            table shows sets, those sets are drawn.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        fits = {name: _premia.Intervals(name, table) for name, table in self._intervals.items()}
        notes = [*self._cautions, *self._remarks]
        if _options.flag("sets", sets):
            for name, (ends, warnings) in self._sets.items():
                if ends:
                    fits[name] = fits[name]._replace(sets=pd.DataFrame(ends).T)
                for message in warnings:
                    warn(f"Column {name}: {message}")
            lacking = [name for name, fit in fits.items() if fit.sets is None]
            if len(lacking) == len(fits):
                raise SpecificationError(
                    "This table has no confidence sets. Make a new table with a fit of TwoPass or "
                    "SimpleBetaCSR whose conf_set() works, or remove sets=True."
                )
            notes += [f"No set is drawn for {columns_named(lacking)}."] if lacking else []
        what = "Factor mean" if self._means else "Estimate"
        return _premia.premia(list(fits.values()), notes, 0.05, ax, what, self._kind_of_set)


def _scaled_sets(
    compute: Callable[[], Mapping[str, Sequence[float]]], scale: float
) -> tuple[dict[str, list[float]], list[str]]:
    with collect_warnings() as warnings:
        return {row: [scale * end for end in ends] for row, ends in compute().items()}, warnings
