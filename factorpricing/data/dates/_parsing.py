"""Recognise dates in the ways that people and programs spell them."""

import datetime
import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.exceptions import DataError, SpecificationError

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: i + 1 for i, name in enumerate(_MONTHS.split()) for n in (3, 4, 9)}
_WORDS = _MONTH_NUMBERS | {"i": 1, "ii": 2, "iii": 3, "iv": 4}

# Y is a full year and y may have two digits. p is a month or a quarter; a and b are a day and a
# month in either order.
_FIELDS = {
    "Y": r"(?P<year>1[6-9]\d\d|2[0-2]\d\d)",
    "y": r"(?P<year>1[6-9]\d\d|2[0-2]\d\d|\d\d)",
    "Q": r"(?P<quarter>[1-4])",
    "R": r"(?P<quarter>i{1,3}|iv)",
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
_TIME = r"[ t]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:am|pm)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?"
_TIME_AT_END = re.compile(rf"({_TIME})\s*$", re.IGNORECASE)
_SPELLINGS = [
    re.compile(
        rf"\s*'*(?a:{re.sub('%(.)', lambda field: _FIELDS[field[1]], spelling)}(?:{_TIME})?)\s*"
    )
    for spelling in (
        "%Y%P",
        "%Y%M%D",
        "%Y%Q",
        "%Y",
        "%Y[-/.]%m[-/.]%d",
        "%Y-?m%m",
        "%Y[-/.:,]%p",
        "%p[-/.]%Y",
        "%Y[-/.: ]?q%Q",
        "%Y[-/.: ]?q?%R",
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
_ZEROS = re.compile(r"[.,](?<=\d{4}.)0+ *$", re.MULTILINE)
_NO_DATE = re.compile(r"\s*(-|0[.,]|\d\d?[.,]\d{1,3}\s*$|\d\d?[.,]\d{5}|$)")  # Most returns.
_YEAR_DOT_MONTH = re.compile(r"\s*(\d{4})[.,](\d\d?)\s*")
_DECIMAL_QUARTER = re.compile(r"\s*\d{4}([.,](0|25|5|75)0*)?\s*")
_SHAPE = bytes.maketrans(b"012345678", b"999999999")
_PARTS = ("year", "quarter", "part", "month", "day", "first", "second")

# Each part of the dates, with an entry for every label; -1 where a label lacks that part.
Parts = dict[str, Array]


class DateError(DataError):
    """One label, at position ``row``, is not a date like the others."""

    row = 0


def _refuse(wrong: Array, labels: Sequence[Any], fault: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        error = DateError(fault.replace("{}", repr(labels[row]), 1))
        error.row = row
        raise error


def _match(text: str) -> re.Match[str] | None:
    if _NO_DATE.match(text):
        return None
    return next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)


def date_fields(value: Any) -> dict[str, int] | None:
    """The parts of one date, or None if it is not spelled like one."""
    match = _match(_ZEROS.sub("", str(value).lower()))
    if match is None:
        return None
    parts = match.groupdict().items()
    return {name: _WORDS.get(part) or int(part) for name, part in parts if part}


def parse_dates(values: Any, *, dayfirst: bool | None = None) -> pd.Index | None:
    """Turn labels into a ``DatetimeIndex`` or ``PeriodIndex``; None if they are not dates.

    Numbers count as dates only if all of them can be. Text is taken as dates if most of it is,
    and the rest is then an error.
    """
    index = pd.Index(values)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        if index.hasnans:
            raise DataError(
                f"Row {index.isna().argmax()} has no date. Fill in the date or drop the row."
            )
        return index
    if isinstance(index, pd.MultiIndex) or index.empty:
        return None
    if pd.api.types.is_numeric_dtype(index):
        if date_fields(_as_typed(index[:1])[0]) is None:
            return None
        try:
            return read_dates(_as_typed(index))
        except DataError:
            return None
    head = index[:50].tolist()
    if 2 * sum(date_fields(label) is not None for label in head) <= len(head):
        return None
    dates = read_dates(index.tolist(), dayfirst=dayfirst)
    timed = isinstance(dates, pd.DatetimeIndex) and any(":" in str(label) for label in head)
    return _with_times(dates, index) if timed else dates


def _with_times(days: pd.DatetimeIndex, labels: pd.Index) -> pd.DatetimeIndex:
    """Add the times of day and the offsets from UTC that the labels spell."""
    codes, texts = pd.factorize(labels.map(str).str.extract(_TIME_AT_END)[0].fillna("0:00"))
    try:
        times = [pd.Timestamp("2000-01-01 " + text.upper().lstrip(" T")) for text in texts]
    except ValueError:  # Such as 24:00, which belongs to its own day.
        return days
    local = days + pd.TimedeltaIndex([time - time.normalize() for time in times])[codes]
    offsets = pd.TimedeltaIndex([time.utcoffset() for time in times])
    if offsets.hasnans:
        return local
    moments = (local - offsets[codes]).tz_localize("UTC")
    # Summer time has its own offset. The one to show is the one that keeps most of the days.
    zones = (moments.tz_convert(datetime.timezone(x)) for x in (offsets.max(), offsets.min()))
    return max(zones, key=lambda stamps: (stamps.day == days.day).sum())


def _as_typed(numbers: pd.Index) -> list[Any]:
    """Numbers without the rounding error that 2020.1 picks up in a sum or in single precision."""
    if numbers.dtype.kind != "f":
        return list(numbers.tolist())
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = values.round(2)
        close = np.abs(values - rounded) < (1e-3 if numbers.dtype.itemsize < 8 else 1e-9)
    return list(np.where(close, rounded, values).tolist())


def read_dates(labels: Sequence[Any], *, dayfirst: bool | None = None) -> pd.Index:
    """Parse labels that must all be dates."""
    parts = _split(_restore_october(_name_quarters(labels)), labels)
    _settle_day_and_month(parts, labels, dayfirst)
    _settle_month_or_quarter(parts)
    if np.ptp(parts["year"]) and parts["quarter"].max() == 2 and "i" in str(labels[0]).lower():
        parts["quarter"] *= 2  # Years that have only I and II are divided into halves.
    year, quarter, month, day = (parts[name] for name in ("year", "quarter", "month", "day"))
    kind = np.select([day >= 0, month >= 0, quarter >= 0], ["D", "M", "Q"], "Y")
    _refuse(
        kind != kind[0],
        labels,
        f"The dates {labels[0]!r} and {{}} are of different kinds. Keep one frequency in a table.",
    )
    month = np.select([month >= 0, quarter >= 0], [month, 3 * quarter], 12)
    index = _days(_full_years(year), month, np.where(day >= 0, day, 1), labels)
    return index if kind[0] == "D" else index.to_period(str(kind[0]))


def read_formatted(labels: Sequence[str], date_format: str) -> pd.Index:
    """Parse labels that must all follow a ``strptime`` format. Times keep their clock reading."""
    texts = pd.Index(_restore_october(labels), dtype=object).str.strip()
    if date_format.endswith("%z"):
        texts = texts.str.replace(r"(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    try:
        stamps = pd.to_datetime(texts, format=date_format.removesuffix("%z"), errors="coerce")
    except (ValueError, re.error) as error:
        raise SpecificationError(
            f"date_format={date_format!r} cannot be used: {str(error).rstrip('.')}. Give a format "
            "of Python's strptime that fixes the date, such as '%Y-%m-%d'."
        ) from None
    _refuse(
        stamps.isna(),
        labels,
        f"{{}} does not follow {date_format!r}. Correct the date or drop the row.",
    )
    stamps = stamps.tz_localize(None)
    year, month, day = (np.array(part, int) for part in (stamps.year, stamps.month, stamps.day))
    days = _days(_full_years(year % 100) if "%y" in date_format else year, month, day, labels)
    if re.search("%[djUWVcx]", date_format):
        times = stamps - stamps.normalize()
        return days + times if times.to_numpy().any() else days
    return days.to_period("M" if re.search("%[mbB]", date_format) else "Y")


def _split(texts: Sequence[Any], labels: Sequence[Any]) -> Parts:
    """Match one label of each shape, and read the digits of all others from the same places."""
    text = "\n".join(map(str, texts))
    if text.count("\n") >= len(texts):
        text = "\n".join(str(label).replace("\n", " ") for label in texts)
    text = _ZEROS.sub("", text.lower().replace("\xa0", " ")) + "\n"
    raw = text.encode("ascii", "replace")
    characters = np.frombuffer(raw, np.uint8)
    ends = np.flatnonzero(characters == ord("\n"))
    starts = np.r_[0, ends[:-1] + 1]
    shapes = pd.factorize(np.array(raw.translate(_SHAPE).split(b"\n")[:-1], dtype=object))[0]
    parts = {name: np.full(len(texts), -1) for name in _PARTS}
    wrong = np.zeros(len(texts), dtype=bool)
    for rows in np.split(shapes.argsort(kind="stable"), np.bincount(shapes).cumsum()[:-1]):
        match = _match(text[starts[rows[0]] : ends[rows[0]]])
        if match is None:
            wrong[rows[0]] = True
            break
        for name, part in match.groupdict().items():
            if part in _WORDS:
                parts[name][rows] = _WORDS[part]
            elif part:
                digits = characters[starts[rows, None] + np.arange(*match.span(name))] - ord("0")
                parts[name][rows] = number = digits @ 10 ** np.arange(len(part))[::-1]
                if name == "quarter" or len(part) == 4:
                    least, most = (1, 4) if name == "quarter" else (1600, 2299)
                    wrong[rows] |= (number < least) | (number > most)
    _refuse(
        wrong,
        labels,
        "{} stands among the dates but is not a date. Correct the value or drop the row.",
    )
    return parts


def _days(year: Array, month: Array, day: Array, labels: Sequence[Any]) -> pd.DatetimeIndex:
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    wrong = (month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)
    _refuse(wrong, labels, "{} is not a valid date. Correct the date or drop the row.")
    return pd.DatetimeIndex(days.astype("datetime64[s]"))


def _name_quarters(labels: Sequence[Any]) -> Sequence[Any]:
    """1968.25 is the second quarter, if the labels go up by a quarter of a year at a time."""
    if not all(_DECIMAL_QUARTER.fullmatch(str(label)) for label in labels):
        return labels
    quarters = [int(4 * float(str(label).replace(",", "."))) for label in labels]
    steps = np.diff(np.unique(quarters))
    steady = len(steps) and np.median(steps) == 1
    return [f"{n // 4}q{n % 4 + 1}" for n in quarters] if steady else labels


def _restore_october(labels: Sequence[Any]) -> Sequence[Any]:
    """As a number, 2020.10 loses its zero. The other labels tell it from January."""
    if not _YEAR_DOT_MONTH.fullmatch(str(labels[0])):
        return labels
    matches = [_YEAR_DOT_MONTH.fullmatch(str(label)) for label in labels]
    dates = [(match[1], match[2]) if match else ("", "") for match in matches]
    months = {month for _, month in dates if month}
    two_digits = all(len(month) == 2 for month in months - {"1"})
    if months == {"1"} or ("10" in months and not any(month[0] == "0" for month in months)):
        return labels
    # Where January is 2020.1 as well, October is the one next to September or November.
    runs = [(date, len(list(run))) for date, run in groupby(dates)]
    october: list[bool] = []
    for k, ((year, month), length) in enumerate(runs):
        near = {date for date, _ in runs[max(k - 1, 0) : k + 2]}
        late = (year, "2") not in near and bool(near & {(year, "9"), (year, "11")})
        october += [month == "1" and (two_digits or late)] * length
    return [
        f"{year}.10" if is_october else label
        for label, (year, _), is_october in zip(labels, dates, october, strict=True)
    ]


def _settle_day_and_month(parts: Parts, labels: Sequence[Any], dayfirst: bool | None) -> None:
    rows = np.flatnonzero(parts["first"] >= 0)
    if not len(rows):
        return
    first, second, last = (parts[name][rows] for name in ("first", "second", "year"))
    if dayfirst is None and _year_comes_first(first, second, last):
        parts["year"][rows], parts["month"][rows], parts["day"][rows] = first, second, last
        return
    if dayfirst is None:
        dayfirst = bool((first > 12).any())
        if not dayfirst and (second <= 12).all() and (first != second).any():
            years = _full_years(last)
            dayfirst = _evenly_spaced(years, second, first)
            if dayfirst == _evenly_spaced(years, first, second):
                raise DataError(
                    f"Dates such as {labels[rows[(first != second).argmax()]]!r} are ambiguous: "
                    "the day or the month could come first. Pass dayfirst=True or dayfirst=False "
                    "(or date_format=) to read_returns, or convert the dates with "
                    "pandas.to_datetime."
                )
    parts["day"][rows], parts["month"][rows] = (first, second) if dayfirst else (second, first)


def _evenly_spaced(year: Array, month: Array, day: Array) -> bool:
    """Whether this reading runs into a second year, by a steady number of months at a time."""
    steps = np.diff(np.unique((12 * year + month) * 100 + day) // 100)
    return bool(np.ptp(year) and steps.all() and (steps == steps.min()).mean() >= 0.9)


def _year_comes_first(first: Array, second: Array, last: Array) -> bool:
    """Whether 05/01/31 must be year, month, day: it is in order that way and in no other."""

    def in_order(year: Array, month: Array, day: Array) -> bool:
        rises = int((np.diff(10_000 * year + 100 * month + day) > 0).sum())
        return min(rises, len(year) - 1 - rises) <= 1  # One step may cross a century.

    possible = ((second <= 12) & (last >= 1) & (last <= 31)).all()
    usual = (first <= 31).all() and (in_order(last, second, first) or in_order(last, first, second))
    return bool(possible and not usual and in_order(first, second, last))


def _settle_month_or_quarter(parts: Parts) -> None:
    """195203 is a quarter if the series runs into another year without ever passing 04."""
    rows = parts["part"] >= 0
    if rows.any():
        part = parts["part"][rows]
        quarters = np.ptp(parts["year"][rows]) and np.ptp(part) and part.max() <= 4
        parts["quarter" if quarters else "month"][rows] = part


def _full_years(written: Array) -> Array:
    """Two-digit years run on across 99 to 00, and end as late as they can without being future."""
    short = written < 100
    if not short.any():
        return written
    this_year = datetime.date.today().year
    years = written[short]
    steps = (np.diff(years) + 50) % 100 - 50
    if (steps >= 0).all() or (steps <= 0).all():
        years = years[0] + np.r_[0, np.cumsum(steps)]
        years += (this_year - years.max()) // 100 * 100
    else:
        years += (this_year - years) // 100 * 100
    full = written.copy()
    full[short] = years
    return full
