"""The cells, marks and notes of a table of several fits."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from factorpricing.reports._marks import Marks, mark_of
from factorpricing.reports.formats._table import Block, Place, values_from

_LEVELS = (0.1, 0.05, 0.01)
ESTIMATE = "estimate"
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
HEADING = ()


def texts_of(row: Mapping[str, Cell], columns: Collection[str]) -> list[str]:
    return [row[column].text if column in row else "" for column in columns]


def marks_of(columns: Mapping[str, Column], footer: _Cells) -> tuple[Marks, _Marks]:
    letters, found = Marks(), dict[tuple[tuple[str, ...], int], list[str]]()
    for k, (name, column) in enumerate(columns.items(), 1):
        for reason, rows in column.doubts.items():
            for key in [HEADING] if rows is None else [(row, ESTIMATE) for row in rows]:
                found.setdefault((key, k), []).append(letters.letter(reason, name))
        for key, cells in footer.items():
            for reason in cells[name].doubts if name in cells else ():
                found.setdefault((key, k), []).append(letters.letter(reason, name))
    return letters, {place: mark_of(own) for place, own in found.items()}


def block_of(columns: list[str], body: _Cells, last: _Cells, style: Style, marks: _Marks) -> Block:
    rows, rules, indented = [["", *columns]], [], []
    places: dict[tuple[str, ...], int] = {HEADING: 0}
    values: dict[Place, float] = {}
    for part in (last, body) if style.means else (body, last):
        if part is body and style.means:
            rows.append(["Factor means", *[""] * len(columns)])
        for (name, label), row in part.items():
            texts, places[name, label] = texts_of(row, columns), len(rows)
            numbers = [
                number_of(row[column].value) if column in row else math.nan for column in columns
            ]
            values |= values_from([numbers], (len(rows), 1))
            if label in (ESTIMATE, ""):
                rows.append([style.captions.get(name, name), *texts])
            elif style.stats in SETS:
                rows.append(["", *texts])
            else:
                heading = label if style.name_covariances else ""
                rows.append([heading, *(f"({text})" if text else "" for text in texts)])
            if part is body and rows[-1][0] and (style.means or label != ESTIMATE):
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


def number_of(value: Any) -> float:
    """NaN for a setting, a set, or other text."""
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def first_table(column: Column) -> pd.DataFrame:
    return next(iter(column.tables.values()))


def body_of(columns: Mapping[str, Column], style: Style) -> _Cells:
    names = list(dict.fromkeys(name for c in columns.values() for name in first_table(c).index))
    names.sort(key=lambda name: name not in style.constants)
    tables = [table for column in columns.values() for table in column.tables.values()]
    errors = {
        name: [one.at[name, "se"] * style.scale_of(name) for one in tables if name in one.index]
        for name in names
    }
    shared = _decimals([error for own in errors.values() for error in own])
    cells: _Cells = {}
    for name in names:
        having = {
            key: column for key, column in columns.items() if name in first_table(column).index
        }
        scale, decimals = style.scale_of(name), style.digits
        if decimals is None:  # A row far larger than the rest shows five digits of its error.
            decimals = min(shared, _decimals([error / 1000 for error in errors[name]]))
        for key, column in having.items():
            row = first_table(column).loc[name]
            stars = "*" * sum(row["p"] < level for level in _LEVELS) if style.stars else ""
            lines = {ESTIMATE: number_cell(row[ESTIMATE] * scale, decimals, stars)}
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


def footer_of(columns: Mapping[str, Column], digits: int | None) -> _Cells:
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


def notes_of(style: Style) -> list[str]:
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
