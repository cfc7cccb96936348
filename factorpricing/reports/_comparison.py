"""Several models side by side, as in a journal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from factorpricing.reports import _plots
from factorpricing.reports._tables import Block, Summary, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEVELS = (0.1, 0.05, 0.01)
_ESTIMATE = "estimate"
LEGENDS = {
    "t": "t-ratios are in parentheses.",
    "se": "Standard errors are in parentheses.",
    "conf_set": "Beneath are 95% confidence sets that hold for weak and useless factors.",
}


class Cell(NamedTuple):
    value: Any
    text: str


class Column(NamedTuple):
    """One model. Its tables have the columns estimate, se, t, p, lower and upper.

    Where confidence sets are shown, a last column has each one's four ends.
    """

    tables: Mapping[str, pd.DataFrame]  # by the name of the covariance
    footer: Mapping[str, Cell | None]  # every column has the same labels


class Style(NamedTuple):
    stats: str  # a key of LEGENDS
    name_covariances: bool
    stars: bool
    scale: float
    digits: int | None
    constants: Sequence[str]  # the parameters that come first
    alpha: str | None  # If the other parameters are betas, only this one is scaled.

    def scale_of(self, name: str) -> float:
        return self.scale if self.alpha in (None, name) else 1


# By parameter and statistic, and then by column.
_Cells = dict[tuple[str, str], dict[str, Cell]]


class Comparison(Summary):
    """What `compare` returns: a `Summary` that also has its numbers, and a plot."""

    def __init__(self, title: str, columns: Mapping[str, Column], style: Style) -> None:
        body, footer = _body(columns, style), _footer(columns)
        shown, flat = [["", *columns]], [["", "", *columns]]
        indented = []
        for (name, label), row in (body | footer).items():
            texts = [row[column].text if column in row else "" for column in columns]
            flat.append([name, label, *texts])
            if label in (_ESTIMATE, ""):
                shown.append([name, *texts])
            elif style.stats == "conf_set":
                shown.append(["", *texts])
            else:
                heading = label if style.name_covariances else ""
                shown.append([heading, *(f"({text})" if text else "" for text in texts)])
                if heading:
                    indented.append(len(shown))
        notes = _notes(style)
        block = Block(
            rows=shown,
            align="l" + "c" * len(columns),
            header=1,
            rules=[1 + len(body)],
            indented=indented,
        )
        super().__init__(title, [block], [" ".join([LEGENDS[style.stats], *notes])])

        index = pd.MultiIndex.from_tuples(body | footer, names=["parameter", "statistic"])
        values = [{c: cell.value for c, cell in row.items()} for row in (body | footer).values()]
        self._frame = pd.DataFrame(values, index, list(columns))
        self._csv_rows = flat + [[note] for note in notes]
        self._intervals = {
            name: _first(column)[["lower", "upper", _ESTIMATE]].mul(
                _first(column).index.map(style.scale_of), axis=0
            )
            for name, column in columns.items()
        }

    def to_frame(self) -> pd.DataFrame:
        """The unrounded values, with a row for each parameter and statistic."""
        return self._frame.copy()

    def as_csv(self) -> str:
        """Comma-separated values, with no parentheses: a spreadsheet reads (2.5) as -2.5."""
        return write_csv(self._title, self._csv_rows)

    def plot_premia(self, *, ax: Axes | None = None) -> Figure:
        """Plot each model's estimates with their usual 95% intervals, and return the figure."""
        return _plots.premia(self._intervals, 0.05, ax)


def _first(column: Column) -> pd.DataFrame:
    return next(iter(column.tables.values()))


def _body(columns: Mapping[str, Column], style: Style) -> _Cells:
    names = list(dict.fromkeys(name for c in columns.values() for name in _first(c).index))
    names.sort(key=lambda name: name not in style.constants)
    cells: _Cells = {}
    for name in names:
        having = {key: column for key, column in columns.items() if name in _first(column).index}
        errors = [table.at[name, "se"] for c in having.values() for table in c.tables.values()]
        scale = style.scale_of(name)
        decimals = _decimals(errors, scale) if style.digits is None else style.digits
        for key, column in having.items():
            row = _first(column).loc[name]
            stars = "*" * sum(row["p"] < level for level in _LEVELS) if style.stars else ""
            lines = {_ESTIMATE: number_cell(row[_ESTIMATE] * scale, decimals, stars)}
            for covariance, table in column.tables.items():
                label = f"{style.stats}, {covariance}" if style.name_covariances else style.stats
                if style.stats == "t":
                    lines[label] = number_cell(table.at[name, "t"], 2)
                elif style.stats == "se":
                    lines[label] = number_cell(table.at[name, "se"] * scale, decimals)
                else:
                    lines["conf_set"] = _set_cell(
                        [end * scale for end in table.at[name, "set"]], decimals
                    )
            for label, cell in lines.items():
                cells.setdefault((name, label), {})[key] = cell
    return cells


def _footer(columns: Mapping[str, Column]) -> _Cells:
    labels = next(iter(columns.values())).footer
    return {
        (label, ""): {
            key: cell for key, column in columns.items() if (cell := column.footer[label])
        }
        for label in labels
    }


def number_cell(value: float, decimals: int, suffix: str = "") -> Cell:
    return Cell(float(value), f"{value:z.{decimals}f}{suffix}")


def _set_cell(ends: Sequence[float], decimals: int) -> Cell:
    """``ends`` is a row of ``conf_set()``."""
    lower, upper, gap_lower, gap_upper = (f"{end:z.{decimals}f}" for end in ends)
    if not math.isnan(ends[2]):
        return Cell(tuple(ends), f"not in ({gap_lower}, {gap_upper})")
    return Cell(tuple(ends), "any value" if math.isinf(ends[1]) else f"[{lower}, {upper}]")


def _decimals(errors: Sequence[float], scale: float) -> int:
    smallest = min((error * scale for error in errors if error > 0), default=1)
    return min(max(2, 1 - math.floor(math.log10(smallest))), 12)


def _notes(style: Style) -> list[str]:
    notes = []
    if style.scale != 1:
        what = "Estimates" if style.alpha is None else "Alphas"
        beneath = {"t": "", "se": " and errors", "conf_set": " and sets"}[style.stats]
        notes.append(f"{what}{beneath} are multiplied by {style.scale:g}.")
    if style.stars:
        which = ", by the first covariance" if style.name_covariances else ""
        notes.append(f"* p < 0.1, ** p < 0.05, *** p < 0.01{which}.")
    return notes
