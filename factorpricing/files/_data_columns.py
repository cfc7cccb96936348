"""Decide which columns of a table are data, and report the other columns."""

import contextlib

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.checks._missing_codes import MISSING_CODES
from factorpricing.data.dates._names import date_part, names_dates
from factorpricing.data.dates._parsing import date_fields, parse_dates
from factorpricing.exceptions import DataError
from factorpricing.files._cells import Cells
from factorpricing.files._header import plain_name
from factorpricing.files._layout import Table
from factorpricing.files._lines import UNNAMED
from factorpricing.files._numbers import PERCENT, PLAIN, WORDS


class DataColumns:
    """``keep`` has the columns of numbers, counted without the column of dates."""

    def __init__(self, table: Table, cells: Cells) -> None:
        self.table, self.cells = table, cells
        self.date = table.dialect.column
        self.headings = [
            "" if UNNAMED.fullmatch(name) else name
            for k, name in enumerate(table.names)
            if k != self.date
        ]
        self.numbers = len(cells.values) - np.isnan(cells.values).sum(axis=0)
        self.worst = cells.kinds.max(axis=0)
        self.warnings: list[str] = []
        self.series = self._take_ticker() or table.sheet.series
        for column in np.flatnonzero(self.worst >= WORDS).tolist():
            self._number_periods(column)
        self.keep = self._data()

    def position(self, column: int) -> int:
        return column + (column >= self.date)

    def name(self, column: int) -> str:
        return self.headings[column] or plain_name(self.table.sheet.offset + self.position(column))

    def names(self, prefixed: bool = False) -> list[str]:
        """With ``prefixed``, each name starts with the heading of the series."""
        alone = prefixed and self.series and len(self.keep) == 1
        if alone and (self.doubt() or self.series == self.name(self.keep[0])):
            return [self.series]
        if self.series == " ".join(filter(None, self.headings)):  # It is only the names again.
            prefixed = False
        return [f"{self.series * prefixed} {self.name(k)}".strip() for k in self.keep]

    def doubt(self) -> str:
        unnamed = [
            self.table.sheet.offset + self.position(k) + 1
            for k in self.keep
            if not self.headings[k]
        ]
        if self.table.doubt or not unnamed:
            return self.table.doubt
        return f"Column {listing(unnamed)} has numbers but no name."

    def _take_ticker(self) -> str:
        """A word that stands only beside the first date names the series, and is not a column."""
        bare = self.table.top == self.table.runs[0].number  # There is no header.
        alone = np.flatnonzero(self.cells.kinds[:, 0]).tolist() == [0] and not self.numbers[0]
        if self.date != 1 or not alone or (self.headings[0] and not bare):
            return ""
        self.worst[0], self.headings = PLAIN, ["" if bare else name for name in self.headings]
        return self._cell(0, 0)[1]

    def _number_periods(self, column: int) -> None:
        """Words such as Q1 or Jan become their numbers, if the dates repeat without them."""
        part, labels, at = (
            date_part(self.headings[column]),
            self.cells.labels,
            self.position(column),
        )
        if part in ("quarter", "month") and len(set(labels)) < len(labels):
            cells = ("".join(self.table.dialect.split(x)[at : at + 1]) for x in self.table.texts())
            numbers = [(date_fields(f"2000 {cell}") or {}).get(part) for cell in cells]
            if all(numbers):
                self.cells.values[:, column], self.worst[column] = numbers, PLAIN

    def _blank_words(self, column: int) -> bool:
        """Words above the first number, such as the rest of a heading, are missing values."""
        kinds = self.cells.kinds[:, column]
        above = kinds[: np.isnan(self.cells.values[:, column]).argmin()]
        above[words := above == WORDS] = PLAIN
        self.worst[column] = kinds.max()
        return bool(words.any())

    def _data(self) -> list[int]:
        empty = (self.numbers == 0) & (self.worst == PLAIN)
        end = self._end(empty)
        if self.cells.beside is not None or not empty[end:].all():
            filled = ~np.isnan(self.cells.values[:, end:]) | (self.cells.kinds[:, end:] > 0)
            row = int(filled.any(axis=1).argmax()) if filled.any() else self.cells.beside or 0
            self.warnings.append(
                f"The cells beside the table, from line {self.table.line(row).number}, were left "
                "out. If these cells are data, give their columns names in the header."
            )
        # The year and month before a full date say nothing more.
        before = {k: date_part(self.headings[k]) for k in range(self.date)}
        parts = {k for k in before if names_dates(self.headings[k]) and before[k] != "date"}
        parts = parts if "year" in map(before.get, parts) else set()
        if late := [self.name(k) for k in range(end) if self.worst[k] and self._blank_words(k)]:
            self.warnings.append(
                f"The words above the first number of {listing(late)} were read as missing values. "
                "Correct these cells if they should be numbers, or list the words in na_values=."
            )
        keep, words = [], []
        for k in range(end):
            if self.worst[k] >= WORDS:
                self._require_words(k)
                words.append(self.name(k))
            elif k not in parts and (self.headings[k] or not (empty[k] or self._counts_rows(k))):
                keep.append(k)
        if not keep:
            raise DataError(
                "The table has dates but no column of numbers. If a word in the table marks a "
                "missing value, pass that word in na_values=."
            )
        spacers = [k for k in range(self.date, end) if empty[k] and not self.headings[k]]
        past = [k for k in keep if spacers and k > spacers[-1]]
        if past and 2 * self.numbers[past].max() <= len(self.cells.values):
            self.warnings.append(
                f"The column {listing(map(self.name, past))} is set apart and is mostly empty, so "
                "it may belong to another table. Drop the column if it is not part of your data."
            )
        if words:
            self.warnings.append(
                f"The column {listing(words)} holds words instead of numbers, and was left out."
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
        labels = self.worst[column] == WORDS or column < self.date or date_fields(cell)
        if self.numbers[column] or not labels:
            raise self._not_a_number(row, column)

    def report_other_dates(self, dates: pd.Index) -> None:
        """Warn of a second column of dates among the numbers, which the next series may follow."""
        for k in range(self.keep[0] + 1, self.keep[-1]):
            differ = self.worst[k] > WORDS  # Here such cells can only be dates.
            if self.cells.values[0, k] > 160_000 and names_dates(self.headings[k]):
                with contextlib.suppress(DataError):
                    other = parse_dates(pd.Series(self.cells.values[:, k]).dropna())
                    differ = other is not None and not _months(other).equals(_months(dates))
            if differ:
                self.warnings.append(
                    f"The column {self.name(k)!r} holds dates too, but every series was put on the "
                    "main dates. The result is wrong if some series belong to the other dates. In "
                    "that case, give both columns of dates the same heading."
                )

    def require_one_unit(self, values: Array) -> None:
        """In a column with percent signs, a bare number could be in either unit."""
        keep = self.keep
        for at in np.flatnonzero(self.worst[keep] == PERCENT):
            bare = (self.cells.kinds[:, keep[at]] == PLAIN) & (np.abs(values[:, at]) > 0)
            bare &= ~np.isin(values[:, at], MISSING_CODES)
            if bare.any():
                raise self._not_a_number(int(bare.argmax()), keep[at])

    def _not_a_number(self, row: int, column: int) -> DataError:
        number, cell = self._cell(row, column)
        return DataError(
            f"Line {number} has {cell!r} in column {self.name(column)!r}, which is not a number "
            f"written like the others. Correct the cell, or pass na_values=[{cell!r}] if it marks "
            "a missing value. If each row is one asset on one date, use pandas.read_csv and then "
            "factorpricing.to_wide."
        )


def _months(dates: pd.Index) -> pd.Index:
    return pd.Index(12 * dates.year + dates.month)
