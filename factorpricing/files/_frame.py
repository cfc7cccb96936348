"""Make the frame of one table: which columns are data, what is missing, and the dates."""

import re
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import count, listing, warn
from factorpricing.data.checks._missing_codes import MISSING_CODES, find_codes
from factorpricing.data.dates._calendar import standard_dates, time_order
from factorpricing.data.dates._columns import index_by_date
from factorpricing.data.dates._parsing import DateError, date_fields
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.files._cells import Cells, read_cells
from factorpricing.files._header import plain_name
from factorpricing.files._layout import Table
from factorpricing.files._lines import DATE_HEADING, UNCALCULATED, uncalculated
from factorpricing.files._numbers import PERCENT, PLAIN, WORDS

_CALENDAR = {"year", "quarter", "month", "day"}


def make_frame(
    table: Table,
    names: list[Any] | None,
    codes: list[float] | None,
    dayfirst: bool | None,
    decimal: str | None,
) -> pd.DataFrame:
    """``codes`` are the numbers that mean missing; None has them guessed."""
    cells = read_cells(table, decimal)
    columns = _Columns(table, cells)
    keep = columns.data()
    values = cells.values if len(keep) == cells.values.shape[1] else cells.values[:, keep]
    found = [columns.name(k) for k in keep]
    frame = pd.DataFrame(values, _dates(table, cells.labels, dayfirst), found, copy=False)
    if frame.index.has_duplicates and {"month", "quarter"} & {name.lower() for name in found}:
        frame = index_by_date(frame.rename_axis("date").reset_index(), "The file")
        keep = [k for k in keep if columns.name(k) in frame.columns]
        values = cells.values[:, keep]
    order = time_order(frame.index, "The file")
    labels = list(frame.columns) if names is None else _renamed(names, len(keep), table)
    guessed = _blank_codes(values, codes, labels)
    columns.require_one_unit(keep, values)
    frame = pd.DataFrame(values, _standard(frame.index).rename("date"), labels, copy=False)
    for message in (*table.warnings, *columns.warnings, *guessed):
        warn(message)
    if names is None and (doubt := columns.doubt(keep)):
        warn(f"{doubt} The columns are called {listing(labels)}; pass names= to name them.")
    return frame if order is None else frame.iloc[order]


def _dates(table: Table, labels: list[str], dayfirst: bool | None) -> pd.Index:
    try:
        dates = table.dialect.dates(labels, dayfirst)
    except DateError as error:
        raise DataError(
            f"Line {table.line(error.row).number}: {error} If the dates were misread, pass "
            "date_format=."
        ) from None
    table.dialect.warn_of_other_day_counts(dates)
    if re.search(r"\d:\d\d", labels[0]) and dates.has_duplicates and labels[0] not in labels[1:]:
        raise DataError(
            f"The file has several times on the same date, from {labels[0].strip()!r}. To keep "
            "the times, pass date_format=, such as '%Y-%m-%d %H:%M:%S'."
        )
    return dates


def _standard(dates: pd.Index) -> pd.Index:
    """More rows than months are not monthly, which saves a slow look at a long daily index."""
    months = 12 * (dates.max().year - dates.min().year + 1)
    return dates if len(dates) > months else standard_dates(dates)


def _renamed(names: list[Any], columns: int, table: Table) -> list[Any]:
    at = min(table.dialect.column, columns)
    if len(names) == columns + 1 and DATE_HEADING.fullmatch(str(names[at]) or "date"):
        return names[:at] + names[at + 1 :]
    if len(names) != columns:
        raise SpecificationError(
            f"names has {count(len(names), 'name')}, but the table has {count(columns, 'column')} "
            "of numbers. Give one name for each, and none for the dates."
        )
    return names


def _blank_codes(values: Array, codes: list[float] | None, names: list[Any]) -> list[str]:
    """Put NaN in place of the codes, and return a warning for each that was a guess."""
    for code in MISSING_CODES if codes is None else codes:
        values[values == code] = np.nan
    if codes is not None:
        return []
    messages = []
    found = find_codes(values, np.fmin.reduce(values), np.fmax.reduce(values))
    for code, columns in found.items():
        times = 0
        for column in columns:
            coded = values[:, column] == code
            values[coded, column] = np.nan
            times += int(coded.sum())
        where = listing(names[k] for k in columns)
        messages.append(
            f"{code:.10g} stands far from the other values of {where}, "
            f"and was read as missing in {count(times, 'cell')}. Pass na_values=[{code:.10g}] to "
            "confirm that, or na_values=[] to keep the numbers as written."
        )
    return messages


class _Columns:
    """Sorts the columns of the cells into data and the rest, and reports the rest."""

    def __init__(self, table: Table, cells: Cells) -> None:
        self.table, self.cells = table, cells
        self.date = table.dialect.column
        self.headings = [
            "" if re.fullmatch(r"Unnamed: \d+", name) else name
            for k, name in enumerate(table.names)
            if k != self.date
        ]
        self.numbers = len(cells.values) - np.isnan(cells.values).sum(axis=0)
        self.worst = cells.kinds.max(axis=0)
        self.warnings: list[str] = []

    def position(self, column: int) -> int:
        return column + (column >= self.date)

    def name(self, column: int) -> str:
        return self.headings[column] or plain_name(self.position(column))

    def doubt(self, keep: list[int]) -> str:
        unnamed = [self.position(k) + 1 for k in keep if not self.headings[k]]
        if self.table.doubt or not unnamed:
            return self.table.doubt
        return f"Column {listing(unnamed)} has numbers but no name."

    def data(self) -> list[int]:
        """The columns of numbers."""
        empty = (self.numbers == 0) & (self.worst == PLAIN)
        end = self._end(empty)
        if self.cells.beside is not None or not empty[end:].all():
            filled = (~np.isnan(self.cells.values[:, end:]) | (self.cells.kinds[:, end:] > 0)).any(
                1
            )
            row = int(filled.argmax()) if filled.any() else self.cells.beside or 0
            self.warnings.append(
                f"The cells beside the table, from line {self.table.line(row).number}, were left "
                "out. If they are data, give their columns names in the header."
            )
        # The year and month before a full date say nothing more.
        parts = {k for k in range(self.date) if self.headings[k].lower() in _CALENDAR}
        if not any(self.headings[k].lower() == "year" for k in parts):
            parts = set()
        keep, words = [], []
        for k in range(end):
            if self.worst[k] >= WORDS:
                self._require_words(k)
                words.append(self.name(k))
            elif k not in parts and (self.headings[k] or not (empty[k] or self._counts_rows(k))):
                keep.append(k)
        if not keep:
            raise DataError(
                "The table has dates but no column of numbers. If a word in it stands for a "
                "missing value, pass it in na_values=."
            )
        spacers = [k for k in range(self.date, end) if empty[k] and not self.headings[k]]
        past = [k for k in keep if spacers and k > spacers[-1]]
        if past and 2 * self.numbers[past].max() <= len(self.cells.values):
            self.warnings.append(
                f"The column {listing(map(self.name, past))} stands apart and is mostly empty, so "
                "it may be a table of its own. Drop it if it is not data."
            )
        if words:
            self.warnings.append(
                f"The column {listing(words)} holds words and no numbers, and was left out."
            )
        return keep

    def _end(self, empty: Array) -> int:
        """Where the table stops: at stray cells past the last name, or at another table."""
        heading = self.table.names[self.date]
        for k in range(self.date + 1, len(empty)):
            spaced = empty[k - 1] and not self.headings[k - 1]
            if spaced and heading and self.headings[k] == heading:
                return k
            unnamed = k + 1 >= self.table.width
            if unnamed and 2 * self.numbers[k] <= len(self.cells.values):
                return k
        return len(empty)

    def _counts_rows(self, column: int) -> bool:
        return column < self.date and bool((self.cells.values[:, column] % 1 == 0).all())

    def _cell(self, row: int, column: int) -> tuple[int, str]:
        line = self.table.line(row)
        return line.number, self.table.dialect.split(line.text)[self.position(column)]

    def _require_words(self, column: int) -> None:
        """A column of remarks or labels is not data. In any other, text is an error."""
        kinds = self.cells.kinds[:, column]
        row = int((kinds >= WORDS).argmax())
        cell = self._cell(row, column)[1]
        if cell == UNCALCULATED:
            raise uncalculated(f"Line {self.table.line(row).number}, column {self.name(column)!r},")
        labels = self.worst[column] == WORDS or column < self.date or date_fields(cell)
        if self.numbers[column] or not labels:
            raise self._not_a_number(row, column)

    def require_one_unit(self, keep: list[int], values: Array) -> None:
        """In a column with percent signs, a bare number could be in either unit."""
        for at in np.flatnonzero(self.worst[keep] == PERCENT):
            bare = (self.cells.kinds[:, keep[at]] == PLAIN) & (np.abs(values[:, at]) > 0)
            bare &= ~np.isin(values[:, at], MISSING_CODES)
            if bare.any():
                raise self._not_a_number(int(bare.argmax()), keep[at])

    def _not_a_number(self, row: int, column: int) -> DataError:
        number, cell = self._cell(row, column)
        return DataError(
            f"Line {number} has {cell!r} in column {self.name(column)!r}, which is not a number "
            f"like the others there. Correct it, or pass na_values=[{cell!r}] if it means missing. "
            "For one row per asset and date, use pandas.read_csv and then factorpricing.to_wide."
        )
