"""Recognise dates in the ways that people and programs spell them."""

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from factorpricing.exceptions import DataError

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: i + 1 for i, name in enumerate(_MONTHS.split()) for n in (3, 4, 9)}

# Y is a full year and y may have two digits. p is a month or a quarter; a and b are a day and a
# month in either order.
_FIELDS = {
    "Y": r"(?P<year>1[6-9]\d\d|2[0-2]\d\d)",
    "y": r"(?P<year>1[6-9]\d\d|2[0-2]\d\d|\d\d)",
    "Q": r"(?P<quarter>[1-4])",
    "P": r"(?P<part>\d\d)",
    "p": r"(?P<part>\d\d?)",
    "M": r"(?P<month>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "N": rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})\.?",
    "D": r"(?P<day>\d\d)",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "a": r"(?P<first>\d\d?)",
    "b": r"(?P<second>\d\d?)",
}
_SPELLINGS = [
    re.compile(re.sub("%(.)", lambda field: _FIELDS[field[1]], spelling), re.ASCII)
    for spelling in (
        "%Y%P",
        "%Y%M%D",
        "%Y%Q",
        "%Y",
        "%Y[-/.]%m[-/.]%d",
        "%Y-?m%m",
        "%Y[-/.:]%p",
        "%p[-/.]%Y",
        "%Y[-/.: ]?q%Q",
        "q%Q[-/ ]?%y",
        "%Q[q][-/ ]?%y",
        r"%d\. ?%m\. ?%y",
        "%a[-/]%b[-/]%y",
        "%N[-/ ']*%y",
        "%d[-/. ]*%N[-/, ]*%y",
        "%N %d,? %y",
        "%Y[-/ ]?%N(?:[-/ ]%d)?",
    )
]
_TIME_OR_ZEROS = re.compile(
    r"[ t]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?(am|pm)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$|(?<=\d{4})[.,]0+$"
)


def date_fields(value: Any) -> dict[str, int] | None:
    """The parts of one date, or None if it is not spelled like one."""
    text = _TIME_OR_ZEROS.sub("", str(value).strip().lstrip("'").lower())
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            parts = match.groupdict().items()
            return {name: _MONTH_NUMBERS.get(part) or int(part) for name, part in parts if part}
    return None


def parse_dates(values: Any, *, dayfirst: bool | None = None) -> pd.Index | None:
    """Turn labels into a ``DatetimeIndex`` or ``PeriodIndex``; None if they are not dates.

    Numbers count as dates only if all of them can be. Text is taken as dates if most of it is,
    and the rest is then an error.
    """
    index = pd.Index(values)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        if index.hasnans:
            raise DataError(f"Row {index.isna().argmax()} has no date. Fill it in or drop the row.")
        return index
    if isinstance(index, pd.MultiIndex) or index.empty:
        return None
    labels = index.tolist()
    if pd.api.types.is_numeric_dtype(index):
        if date_fields(labels[0]) is None:
            return None
        try:
            return read_dates(labels)
        except DataError:
            return None
    if 2 * sum(date_fields(label) is not None for label in labels[:50]) <= len(labels[:50]):
        return None
    return read_dates(labels, dayfirst=dayfirst)


def read_dates(labels: Sequence[Any], *, dayfirst: bool | None = None) -> pd.Index:
    """Parse labels that must all be dates."""
    rows = []
    for label in labels:
        fields = date_fields(label)
        if fields is None:
            raise DataError(f"{label!r} stands among the dates but is not one. Correct or drop it.")
        rows.append(fields)
    _settle_day_and_month(rows, labels, dayfirst)
    _settle_month_or_quarter(rows)
    _settle_century(rows)
    days = []
    for fields, label in zip(rows, labels, strict=True):
        if fields.keys() != rows[0].keys():
            raise DataError(
                f"The dates {labels[0]!r} and {label!r} are of different kinds. "
                "Keep one frequency in a table."
            )
        month = fields.get("month", 3 * fields.get("quarter", 4))
        try:
            days.append(datetime.date(fields["year"], month, fields.get("day", 1)))
        except ValueError:
            raise DataError(f"{label!r} is not a valid date. Correct or drop it.") from None
    index = pd.DatetimeIndex(np.array(days, dtype="datetime64[s]"))
    if "day" in rows[0]:
        return index
    return index.to_period("M" if "month" in rows[0] else "Q" if "quarter" in rows[0] else "Y")


def _settle_day_and_month(
    rows: list[dict[str, int]], labels: Sequence[Any], dayfirst: bool | None
) -> None:
    open_rows = [(row, label) for row, label in zip(rows, labels, strict=True) if "first" in row]
    if dayfirst is None and open_rows and _year_comes_first([row for row, _ in open_rows]):
        for row, _ in open_rows:
            row["year"], row["month"], row["day"] = row.pop("first"), row.pop("second"), row["year"]
        return
    if dayfirst is None and open_rows:
        dayfirst = any(row["first"] > 12 for row, _ in open_rows)
        differing = [label for row, label in open_rows if row["first"] != row["second"]]
        if differing and not dayfirst and all(row["second"] <= 12 for row, _ in open_rows):
            raise DataError(
                f"Dates such as {differing[0]!r} are ambiguous: the day or the month could come "
                "first. Pass dayfirst=True or dayfirst=False to read_returns, or convert them "
                "with pandas.to_datetime."
            )
    for row, _ in open_rows:
        first, second = row.pop("first"), row.pop("second")
        row["day"], row["month"] = (first, second) if dayfirst else (second, first)


def _year_comes_first(rows: list[dict[str, int]]) -> bool:
    """Whether 05/01/31 must be year, month, day: it is in order that way and in no other."""

    def in_order(*fields: str) -> bool:
        keys = [[row[field] for field in fields] for row in rows]
        rises = sum(a < b for a, b in pairwise(keys))
        return min(rises, len(keys) - 1 - rises) <= 1  # One step may cross a century.

    possible = all(row["second"] <= 12 and 1 <= row["year"] <= 31 for row in rows)
    usual = all(row["first"] <= 31 for row in rows) and (
        in_order("year", "second", "first") or in_order("year", "first", "second")
    )
    return possible and not usual and in_order("first", "second", "year")


def _settle_month_or_quarter(rows: list[dict[str, int]]) -> None:
    """195203 is a quarter if the series runs into another year without ever passing 04."""
    open_rows = [row for row in rows if "part" in row]
    parts = {row["part"] for row in open_rows}
    several_years = len({row["year"] for row in open_rows}) > 1
    unit = "quarter" if several_years and len(parts) > 1 and max(parts) <= 4 else "month"
    for row in open_rows:
        row[unit] = row.pop("part")


def _settle_century(rows: list[dict[str, int]]) -> None:
    """Two-digit years run on across 99 to 00, and end as late as they can without being future."""
    short = [row for row in rows if row["year"] < 100]
    if not short:
        return
    this_year = datetime.date.today().year
    years = np.array([row["year"] for row in short])
    steps = (np.diff(years) + 50) % 100 - 50
    if (steps >= 0).all() or (steps <= 0).all():
        years = years[0] + np.r_[0, np.cumsum(steps)]
        years += (this_year - years.max()) // 100 * 100
    else:
        years += (this_year - years) // 100 * 100
    for row, year in zip(short, years, strict=True):
        row["year"] = int(year)
