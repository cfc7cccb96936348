"""Work out how a sheet is written: its separator, and where and how it gives its dates."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorpricing._messages import warn
from factorpricing.data.dates._names import names_dates
from factorpricing.data.dates._parsing import DateError, date_fields, read_dates, read_formatted
from factorpricing.files._lines import COMMENT, LONGEST_LINE, MISSING, Cell, Sheet, split
from factorpricing.files._numbers import NUMBER

SEPARATORS = ("\t", ";", ",", "|", None)
_SAMPLE = 60
_TOP = 2**17
_DAY_NUMBER = re.compile(r"([1-9]\d{3}|[1-6]\d{4})([.,]\d+)?", re.ASCII)
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
# Stata, SAS and R count days from 1960 or 1970, so their numbers are below this until 2036.
_ONLY_EXCEL = 28_000


@dataclass(frozen=True)
class Dialect:
    separator: str | None = ","
    column: int = 0  # of the dates
    width: int = 0  # the usual number of cells in a row
    date_format: str | None = None
    day_numbers: bool = False
    day_zero: datetime.date | None = None
    missing: frozenset[str] = MISSING
    stored_dates: Mapping[str, Cell] = field(default_factory=dict)  # of a worksheet, by their text

    def split(self, text: str) -> list[str]:
        return split(text, self.separator)

    def label(self, cells: list[str]) -> str:
        return cells[self.column] if len(cells) > self.column else ""

    def others(self, cells: list[str]) -> list[str]:
        return [cell for k, cell in enumerate(cells) if k != self.column and cell]

    def has_values(self, text: str) -> bool:
        others = [] if COMMENT.match(text) else self.others(self.split(text))
        others = [cell for cell in others if cell.lower() not in self.missing]
        return 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in others) > len(others)

    def like_data(self, cells: list[str]) -> bool:
        """Whether a line has a date, decimals, or numbers beside what is left of a date."""
        sign = r"\d" if re.search(r"\d", self.label(cells)) else r"\d[.,]\d"
        numbers = " ".join(filter(NUMBER.fullmatch, self.others(cells)))
        return bool(re.search(sign, numbers)) or self.is_date(self.label(cells))

    def is_date(self, label: str) -> bool:
        if label in self.stored_dates or (self.day_numbers and _DAY_NUMBER.fullmatch(label)):
            return True
        if self.date_format is None:
            return len(label) < 60 and date_fields(label) is not None
        try:
            datetime.datetime.strptime(label, self.date_format)
        except ValueError:
            return False
        return True

    def dates(self, labels: Sequence[Cell], dayfirst: bool | None) -> pd.Index:
        """Stored dates are taken as they are, and only the other labels are parsed."""
        if not self.stored_dates:
            return self._parsed(list(map(str, labels)), dayfirst)
        stored = [label if isinstance(label, datetime.date) else None for label in labels]
        stamps = pd.DatetimeIndex(stored).round("s").as_unit("s")
        # As in text, the time of day is kept only on request.
        dates = stamps if re.search("%[HIXc]", self.date_format or "") else stamps.normalize()
        if not len(rows := np.flatnonzero(dates.isna())):
            return dates
        try:
            parsed = self._parsed([str(labels[row]) for row in rows.tolist()], dayfirst)
        except DateError as error:
            error.row = int(rows[error.row])
            raise
        if isinstance(parsed, pd.PeriodIndex):
            dates = dates.to_period(parsed.freq)
        joined = dates.array.copy()
        joined[rows] = parsed
        return pd.Index(joined)

    def _parsed(self, labels: list[str], dayfirst: bool | None) -> pd.Index:
        if self.date_format is not None:
            return read_formatted(labels, self.date_format)
        if self.day_numbers:
            labels = [self._spelled(label.strip()) for label in labels]
        return read_dates(labels, dayfirst=dayfirst)

    def _spelled(self, label: str) -> str:
        match = _DAY_NUMBER.fullmatch(label)
        if match is None:
            return label
        return str((self.day_zero or _EXCEL_DAY_ZERO) + datetime.timedelta(int(match[1])))

    def warn_of_other_day_counts(self, dates: pd.Index) -> None:
        if self.day_numbers and self.day_zero is None and isinstance(dates, pd.DatetimeIndex):
            last = dates.max().date()
            if (last - _EXCEL_DAY_ZERO).days < _ONLY_EXCEL:
                warn(
                    f"The dates were read as Excel's day numbers, and end on {last}. Stata, SAS "
                    "and R count days from 1960 or 1970, so the dates are wrong if one of these "
                    "programs wrote the file. In that case, save the dates as text."
                )

    def end_of_run(self, label: str) -> re.Pattern[bytes]:
        """Finds the next line break that no row with a date of this shape follows."""
        shape = "".join(map(_generalised, re.findall(r"[0-9]+|[A-Za-z]+|.", label)))
        if self.separator is None:
            before, after, pad = r'(?:"[^"\n]*+"|[^\s"]++)[ \t]++', r"[ \t\n]", r"[ \t]*+"
        else:
            mark = re.escape(self.separator)
            before, after = rf'(?: *"[^"\n]*+")*+[^{mark}"\n]*+{mark}', rf" *[{mark}\n]"
            pad = " *+"
        skipped = rf'(?![ "]*[#%/])(?:{before}){{{self.column}}}{pad}' if self.column else ""
        return re.compile(rf'\n(?!{pad}{skipped}"?{shape}"?{after})'.encode())


def _generalised(piece: str) -> str:
    if piece.isascii() and piece.isdigit():
        return r"\d\d?" if len(piece) <= 2 else rf"\d{{{len(piece)}}}"
    return "[A-Za-z]+" if piece.isascii() and piece.isalpha() else re.escape(piece)


class DateColumn(NamedTuple):
    """A column that has dates in some of the sampled lines."""

    dialect: Dialect
    labels: list[str]  # those dates
    headed: bool  # whether a heading says that the column holds dates
    numbers: int  # how many of its other cells are numbers


def date_columns(
    sheet: Sheet, given: Dialect, separators: Sequence[str | None]
) -> list[DateColumn]:
    """The columns that may hold the dates, under each separator."""
    top, lines = top_lines(sheet.text), sample(sheet.text)
    cells = (cell for row in sheet.rows.values() for cell in row)
    stored = {str(cell): cell for cell in cells if isinstance(cell, datetime.date)}
    given = replace(given, day_zero=sheet.day_zero, stored_dates=stored)
    dialects = [replace(given, separator=separator) for separator in separators]
    return [column for dialect in dialects for column in _date_columns(dialect, lines, top)]


def best_column(options: list[DateColumn]) -> DateColumn:
    """The separator and the column that put dates in the most lines."""
    most = max(len(option.labels) for option in options)
    first, *others = [option for option in options if len(option.labels) > 0.8 * most]
    # Years, counts and prices can look like dates, and give way to a column that plainly is.
    for other in others:
        if other.dialect.separator == first.dialect.separator and not like_value(other.labels[0]):
            finer = len(set(other.labels)) > len(set(first.labels))
            if other.headed and (finer or not first.headed):
                return other
            if finer and len(first.labels[0]) == 4:
                return other
    return first


def like_value(label: str) -> bool:
    """Whether a date, such as 2001 or 2001.07, could as well be a count or a price."""
    return bool(re.fullmatch(r"[\d.,]{4,5}|\d+[.,]\d+", label))


def top_lines(text: bytes) -> list[str]:
    return text[: 2**18].decode(errors="ignore").split("\n", 200)[:200]


def sample(text: bytes) -> list[str]:
    """Lines with digits, from all parts of the text."""
    filled = []
    if len(text) > _TOP:
        places = np.linspace(0, len(text), _SAMPLE, endpoint=False, dtype=int).tolist()
        starts = sorted({text.rfind(b"\n", 0, place) + 1 for place in places})
        ends = [text.find(b"\n", start) % (len(text) + 1) for start in starts]
        spans = zip(starts, ends, strict=True)
        filled = _with_digits([text[a:b] for a, b in spans if b - a <= LONGEST_LINE])
    if len(filled) < 5:
        filled += _with_digits(text[:_TOP].split(b"\n"))
    # Long lines say as much in fewer.
    count = min(_SAMPLE, max(5, 2**19 // max(map(len, filled), default=1)))
    return filled[:: max(1, len(filled) // count)]


def _with_digits(lines: list[bytes]) -> list[str]:
    decoded = (line.decode(errors="ignore") for line in lines if re.search(rb"\d", line))
    return [line for line in decoded if not COMMENT.match(line)]


def _date_columns(dialect: Dialect, lines: list[str], top: list[str]) -> list[DateColumn]:
    rows = [cells for line in lines if len(cells := dialect.split(line)) > 1]
    if not rows:
        return []
    # A short series has dates in the first rows only, which a long file's sample can miss.
    opening = next((line for line in top if re.match(r'[\s"]*\d', line)), lines[0])
    rows = rows if opening in lines else [dialect.split(opening), *rows]
    headings = (dialect.split(line) for line in top if not re.match(r'[\s"]*\d', line))
    headed = {
        column
        for cells in islice(headings, 30)
        for column, cell in enumerate(cells)
        if len(cell) < 30 and names_dates(cell)
    }
    # Far columns are followed up only if one of a few rows has a date there.
    columns = {*range(8), *headed}
    for cells in [dialect.split(opening), *rows[len(rows) // 3 :: len(rows) // 3 + 1]]:
        columns |= {column for column, cell in enumerate(cells) if dialect.is_date(cell)}
    options = []
    for column in sorted(columns):
        own = replace(dialect, column=column)
        labels = [own.label(cells) for cells in rows]
        if column in headed and own.date_format is None and _are_day_numbers(labels):
            own = replace(own, day_numbers=True)
        if dated := [cells for cells in rows if own.is_date(own.label(cells))]:
            width = Counter(map(len, dated)).most_common(1)[0][0]
            dates = [cells[column] for cells in dated]
            numbers = sum(bool(NUMBER.fullmatch(label)) for label in set(labels) - set(dates))
            options.append(DateColumn(replace(own, width=width), dates, column in headed, numbers))
    return options


def _are_day_numbers(labels: list[str]) -> bool:
    """19701 is a quarter as well, so a column that is mostly such is not taken for days."""
    days = [match[1] for label in labels if (match := _DAY_NUMBER.fullmatch(label))]
    spelled = sum(date_fields(label) is not None for label in labels)
    return any(len(day) == 5 for day in days) and spelled < 0.7 * len(days)
