"""Several models side by side, as in a journal."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from factorpricing import _options
from factorpricing._messages import collect_warnings, warn
from factorpricing.exceptions import SpecificationError
from factorpricing.reports._marks import Marks, columns_named, mark_of
from factorpricing.reports._tables import Summary
from factorpricing.reports.formats._table import Block, Place, values_from
from factorpricing.reports.formats._text import with_marks, write_csv
from factorpricing.reports.plots import _premia

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEVELS = (0.1, 0.05, 0.01)
_ESTIMATE = "estimate"
LEGENDS = {
    "t": "t-ratios are in parentheses.",
    "se": "Standard errors are in parentheses.",
    "conf_set": "Brackets show 95% confidence sets, which allow for weak and useless factors.",
    "far_set": "Brackets show the premia at which the FAR test does not reject the model at 5%. In "
    "a wrong model, such a set is often empty, and is no confidence set.",
}
SETS = ("conf_set", "far_set")
SET_COLUMNS = ["lower", "upper", "gap_lower", "gap_upper"]


class Cell(NamedTuple):
    value: Any
    text: str
    decimals: int | None = None  # how many a number needs, if its block is to choose them
    doubts: Sequence[str] = ()  # the footnotes that concern it


class Column(NamedTuple):
    """One model. Its tables have the columns estimate, se, t, p, lower and upper.

    Where confidence sets are shown, a last column has each one's four ends.
    """

    tables: Mapping[str, pd.DataFrame]  # by the name of the covariance
    footer: Mapping[str, Cell | None]  # every column has the same labels
    doubts: Mapping[str, Collection[str] | None]  # each footnote's rows, or None for all
    sets: Callable[
        [], Mapping[str, Sequence[float]]
    ]  # Only a plot may need them, so they are lazy.


class Style(NamedTuple):
    stats: str  # a key of LEGENDS
    name_covariances: bool
    stars: bool
    scale: float
    digits: int | None
    constants: Sequence[str]  # the parameters that come first
    alpha: str | None  # If the other parameters are betas, only this one is scaled.
    settings: Collection[str]  # the last rows that go in the note if all the columns agree
    obvious: Collection[str]  # the settings that the table shows in another way
    captions: Mapping[str, str]  # the last rows that are printed under a fuller name
    means: bool  # whether the parameters are factor means, which matter less than the last rows
    remarks: Sequence[str]  # notes on some columns

    def scale_of(self, name: str) -> float:
        return self.scale if self.alpha in (None, name) else 1


# By parameter and statistic, and then by column.
_Cells = dict[tuple[str, str], dict[str, Cell]]
# By the key of a row in the cells, and the number of a column.
_Marks = dict[tuple[tuple[str, ...], int], str]
_HEADING = ()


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

    _means, _kind_of_set = False, "Confidence set"  # An old pickle has neither.

    def __init__(self, title: str, columns: Mapping[str, Column], style: Style) -> None:
        body, footer = _body(columns, style), _footer(columns, style.digits)
        shared = {
            key: texts.pop()
            for key, row in footer.items()
            if key[0] in style.settings
            and len(row) == len(columns)
            and len(texts := {cell.text for cell in row.values()}) == 1
        }
        last = {key: row for key, row in footer.items() if key not in shared}
        notes = _notes(style)
        settings = " ".join(
            f"{key[0]}: {text}." for key, text in shared.items() if key[0] not in style.obvious
        )
        legend = [LEGENDS[style.stats], *notes]
        stars = legend.pop() if style.stars else ""
        lines = [line for line in (" ".join(legend), *style.remarks, stars, settings) if line]
        letters, marks = _marks(columns, footer)
        cautions, block = letters.footnotes(), _block(list(columns), body, last, style, marks)
        super().__init__(title, [block], lines, cautions)

        flat = [["", "", *columns]] + [
            [style.captions.get(name, name), label, *_texts(row, columns)]
            for (name, label), row in (body | footer).items()
        ]
        places = {key: k for k, key in enumerate([_HEADING, *body, *footer])}
        flat = with_marks(flat, {(places[key], k): mark for (key, k), mark in marks.items()})
        if style.means:
            notes.insert(0, "The estimates are factor means.")
        index = pd.MultiIndex.from_tuples(body | footer, names=["parameter", "statistic"])
        values = [{c: cell.value for c, cell in row.items()} for row in (body | footer).values()]
        self._frame = pd.DataFrame(values, index, list(columns))
        self._means = style.means
        self._csv_rows = flat + [[note] for note in (*cautions, *notes, *style.remarks)]
        self._intervals, self._lazy_sets = {}, {}
        self._kind_of_set = "FAR set" if style.stats == "far_set" else "Confidence set"
        for k, (name, column) in enumerate(columns.items(), 1):
            table = _first(column)[["lower", "upper", _ESTIMATE]]
            own = [
                (marks.get((_HEADING, k)), marks.get(((row, _ESTIMATE), k))) for row in table.index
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
            elif label or row.map(_number).notna().any():
                rows[name, label] = list(map(_number, row))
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
        notes = list(self._cautions)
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


def _texts(row: Mapping[str, Cell], columns: Collection[str]) -> list[str]:
    return [row[column].text if column in row else "" for column in columns]


def _marks(columns: Mapping[str, Column], footer: _Cells) -> tuple[Marks, _Marks]:
    letters, found = Marks(), dict[tuple[tuple[str, ...], int], list[str]]()
    for k, (name, column) in enumerate(columns.items(), 1):
        for reason, rows in column.doubts.items():
            for key in [_HEADING] if rows is None else [(row, _ESTIMATE) for row in rows]:
                found.setdefault((key, k), []).append(letters.letter(reason, name))
        for key, cells in footer.items():
            for reason in cells[name].doubts if name in cells else ():
                found.setdefault((key, k), []).append(letters.letter(reason, name))
    return letters, {place: mark_of(own) for place, own in found.items()}


def _block(columns: list[str], body: _Cells, last: _Cells, style: Style, marks: _Marks) -> Block:
    rows, rules, indented = [["", *columns]], [], []
    places: dict[tuple[str, ...], int] = {_HEADING: 0}
    values: dict[Place, float] = {}
    for part in (last, body) if style.means else (body, last):
        if part is body and style.means:
            rows.append(["Factor means", *[""] * len(columns)])
        for (name, label), row in part.items():
            texts, places[name, label] = _texts(row, columns), len(rows)
            numbers = [
                _number(row[column].value) if column in row else math.nan for column in columns
            ]
            values |= values_from([numbers], (len(rows), 1))
            if label in (_ESTIMATE, ""):
                rows.append([style.captions.get(name, name), *texts])
            elif style.stats in SETS:
                rows.append(["", *texts])
            else:
                heading = label if style.name_covariances else ""
                rows.append([heading, *(f"({text})" if text else "" for text in texts)])
            if part is body and rows[-1][0] and (style.means or label != _ESTIMATE):
                indented.append(len(rows))
        rules.append(len(rows))
    align = "l" + ("c" if style.stats in SETS else "d") * len(columns)
    placed = {(places[key], k): mark for (key, k), mark in marks.items()}
    return Block(
        rows=rows,
        align=align,
        header=1,
        values=values,
        rules=rules[:1],
        indented=indented,
        marks=placed,
    )


def _number(value: Any) -> float:
    """NaN for a setting, a set, or other text."""
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def _first(column: Column) -> pd.DataFrame:
    return next(iter(column.tables.values()))


def _body(columns: Mapping[str, Column], style: Style) -> _Cells:
    names = list(dict.fromkeys(name for c in columns.values() for name in _first(c).index))
    names.sort(key=lambda name: name not in style.constants)
    tables = [table for column in columns.values() for table in column.tables.values()]
    errors = {
        name: [one.at[name, "se"] * style.scale_of(name) for one in tables if name in one.index]
        for name in names
    }
    shared = _decimals([error for own in errors.values() for error in own])
    cells: _Cells = {}
    for name in names:
        having = {key: column for key, column in columns.items() if name in _first(column).index}
        scale, decimals = style.scale_of(name), style.digits
        if decimals is None:  # A row far larger than the rest shows five digits of its error.
            decimals = min(shared, _decimals([error / 1000 for error in errors[name]]))
        for key, column in having.items():
            row = _first(column).loc[name]
            stars = "*" * sum(row["p"] < level for level in _LEVELS) if style.stars else ""
            lines = {_ESTIMATE: number_cell(row[_ESTIMATE] * scale, decimals, stars)}
            for covariance, table in column.tables.items():
                label = f"{style.stats}, {covariance}" if style.name_covariances else style.stats
                if style.stats == "t":
                    lines[label] = number_cell(
                        table.at[name, "t"], 2 if style.digits is None else decimals
                    )
                elif style.stats == "se":
                    lines[label] = number_cell(table.at[name, "se"] * scale, decimals)
                elif ends := table.at[name, "set"]:
                    lines[label] = _set_cell([end * scale for end in ends], decimals)
            for label, cell in lines.items():
                cells.setdefault((name, label), {})[key] = cell
    return cells


def _footer(columns: Mapping[str, Column], digits: int | None) -> _Cells:
    cells = [cell for column in columns.values() for cell in column.footer.values() if cell]
    decimals = max((cell.decimals or 0 for cell in cells), default=0) if digits is None else digits
    return {
        (label, ""): {
            key: cell
            if cell.decimals is None
            else cell._replace(text=number_cell(cell.value, decimals).text)
            for key, column in columns.items()
            if (cell := column.footer[label])
        }
        for label in next(iter(columns.values())).footer
    }


def statistic_cell(value: float, decimals: int | None = None) -> Cell:
    """A number of the last rows. By default it needs two decimals, and two digits."""
    if not math.isfinite(value):
        return Cell(value, "n/a")
    return Cell(value, "", min(_decimals([abs(value)]), 8) if decimals is None else decimals)


def number_cell(value: float, decimals: int, suffix: str = "") -> Cell:
    return Cell(float(value), f"{value:z.{decimals}f}{suffix}")


def write_set(ends: Iterable[float], write: Callable[[float], str]) -> str:
    """A row of ``conf_set()``, as a person would read it."""
    lower, upper, gap_lower, gap_upper = ends
    if math.isnan(lower):
        return "empty"
    if not math.isnan(gap_lower):
        if math.isinf(upper):
            return f"below {write(gap_lower)} or above {write(gap_upper)}"
        return f"[{write(lower)}, {write(gap_lower)}] or [{write(gap_upper)}, {write(upper)}]"
    return "any value" if math.isinf(upper) else f"[{write(lower)}, {write(upper)}]"


def _set_cell(ends: Sequence[float], decimals: int) -> Cell:
    return Cell(tuple(ends), write_set(ends, lambda end: f"{end:z.{decimals}f}"))


def _decimals(errors: Sequence[float]) -> int:
    smallest = min((error for error in errors if error > 0), default=1)
    return min(max(2, 1 - math.floor(math.log10(smallest))), 12)


def _notes(style: Style) -> list[str]:
    notes = []
    if style.scale != 1:
        what = "Estimates" if style.alpha is None else "Alphas"
        what = "Alphas and factor means" if style.means else what
        beneath = {"t": "", "se": " and standard errors"}.get(style.stats, " and sets")
        notes.append(f"{what}{beneath} are multiplied by {style.scale:g}.")
    if style.stars:
        which = ", using the first line in parentheses" if style.name_covariances else ""
        notes.append(f"* p < 0.1, ** p < 0.05, *** p < 0.01{which}.")
    return notes
