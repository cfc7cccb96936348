"""Place row labels in calendar periods, and match the rows of two inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing, warn
from factorpricing.data._dates import parse_dates
from factorpricing.data._long_form import REMEDY
from factorpricing.data._zones import same_instants, warn_of_zones, zoned
from factorpricing.exceptions import DataError

MONTHS_IN = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
PERIOD_CODES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}

# In daily data, a longer step in calendar days is a hole and not a weekend or a holiday.
LONGEST_CLOSURE = 7


@dataclass(frozen=True)
class Calendar:
    """Rows as numbered calendar periods. Labels that are not dates are their own keys."""

    keys: pd.Index
    frequency: str | None = None
    stamps: pd.DatetimeIndex | None = None


def calendar_of(labels: pd.Index) -> Calendar:
    dates = parse_dates(labels)
    if dates is None:
        return Calendar(labels)
    if isinstance(dates, pd.PeriodIndex):
        stamps = dates.asfreq("D", "end").to_timestamp() if _coarse(dates) else dates.to_timestamp()
        declared = {"M": 1, "Q": 3, "Y": 12}.get(dates.freqstr[0])
    else:
        stamps, declared = dates.tz_localize(None), None
    moments = stamps.to_numpy()
    days = moments.astype("datetime64[D]").astype(np.int64)
    steps = np.diff(np.unique(moments)) / np.timedelta64(1, "D")
    typical = np.median(steps) if len(steps) else 1
    if declared or typical >= 25:
        months = moments.astype("datetime64[M]").astype(np.int64)
        step = int(np.gcd.reduce(np.diff(np.unique(months)))) if len(steps) > 1 else 0
        step = int(np.gcd(step, 12)) if step else declared or 1
        names = {length: name for name, length in MONTHS_IN.items()}
        return Calendar(pd.Index(months // step), names.get(step, f"{step}-monthly"), stamps)
    if typical < 0.9:
        return Calendar(_instants(dates if zoned(dates) else stamps), "intraday", stamps)
    if 6 <= typical <= 8:
        return Calendar(pd.Index((days + 3) // 7), "weekly", stamps)  # Day 0 was a Thursday.
    return Calendar(pd.Index(days), "daily" if typical < 6 else "irregular", stamps)


def _instants(stamps: pd.DatetimeIndex) -> pd.Index:
    return pd.Index(stamps.as_unit("us").asi8)


def _coarse(dates: pd.PeriodIndex) -> bool:
    return dates.freqstr[0] in "WMQY"


def standard_dates(labels: pd.Index) -> pd.Index:
    """Monthly, quarterly and annual dates as periods; other dates as timestamps."""
    calendar = calendar_of(labels)
    if calendar.stamps is None:
        return labels
    code = PERIOD_CODES.get(calendar.frequency or "")
    return calendar.stamps.to_period(code) if code else calendar.stamps


def _in_order(labels: pd.Index) -> bool:
    """Whether the labels can be seen to be sorted and distinct without parsing them."""
    typed = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex)
    if not (typed and labels.is_monotonic_increasing and labels.is_unique):
        return False
    if not isinstance(labels, pd.DatetimeIndex):
        return True
    # Distinct stamps can still share a period, unless no two share a month or they are daily.
    moments = (labels if labels.tz is None else labels.tz_localize(None)).to_numpy()
    days = moments.astype("datetime64[D]").view(np.int64)
    if days[-1] - days[0] >= 25 * len(days):
        months = moments.astype("datetime64[M]")
        return bool((months[1:] > months[:-1]).all())
    steps = days[1:] - days[:-1]
    return bool(steps.all() and (steps == 1).mean() > 0.5) if len(steps) else True


def distinct_calendar(labels: pd.Index, role: str) -> Calendar:
    calendar = calendar_of(labels)
    if not calendar.keys.is_unique:
        repeated = labels[calendar.keys.duplicated(keep=False)]
        raise DataError(
            f"{role} has more than one row for the same date: {listing(map(show, repeated))}. "
            f"Remove the duplicates. {REMEDY}"
        )
    return calendar


def time_order(labels: pd.Index, role: str) -> Array | None:
    """The positions that sort rows by date, or None if they are sorted. Repeats are an error."""
    if _in_order(labels):
        return None
    keys = distinct_calendar(labels, role).keys
    if keys.is_monotonic_increasing or not pd.api.types.is_numeric_dtype(keys):
        return None
    return np.asarray(keys.argsort())


def match_rows(returns: pd.Index, other: pd.Index, role: str) -> Array | None:
    """For each row of the returns, the row of ``other`` for the same period, or -1.

    None means that the rows already correspond.
    """
    if returns is other or (returns.dtype == other.dtype and returns.equals(other)):
        return None
    if _row_numbers(returns) and _row_numbers(other):
        raise length_error(len(returns), len(other), role)
    by_instant = same_instants(returns, other)
    if by_instant:
        other = other.tz_convert(returns.tz)
    ours, theirs = distinct_calendar(returns, "portfolios"), distinct_calendar(other, role)
    if (ours.frequency is None) != (theirs.frequency is None):
        if returns.dtype.kind != "i" or other.dtype.kind != "i":
            raise DataError(
                f"portfolios ({span(returns)}) and {role} ({span(other)}) cannot be matched, "
                "because only one is labelled with dates. Give both a date index, or pass "
                "arrays (.to_numpy()) to pair the rows by position."
            )
        ours, theirs = Calendar(returns), Calendar(other)
    if ours.frequency != theirs.frequency:
        raise DataError(
            f"portfolios is {ours.frequency} but {role} is {theirs.frequency}. Bring both to one "
            "frequency first, for returns with factorpricing.compound."
        )
    periods = isinstance(returns, pd.PeriodIndex) and isinstance(other, pd.PeriodIndex)
    if periods and returns.freqstr[0] == other.freqstr[0] != "W" and returns.freq != other.freq:
        raise DataError(
            f"portfolios ({returns.freqstr}) and {role} ({other.freqstr}) have periods that end "
            "in different months. Put both on one calendar."
        )
    if len({_anchor(ours), _anchor(theirs)}) > 1:
        warn(
            f"portfolios ({span(returns)}) and {role} ({span(other)}) are {ours.frequency}, but "
            "dated at different points of the period. They are matched by calendar week, quarter "
            "or year; check that the matched returns cover the same days."
        )
    intraday = ours.frequency == "intraday"
    if zoned(returns) and zoned(other) and (by_instant or intraday):
        ours, theirs = Calendar(_instants(returns)), Calendar(_instants(other))
    elif zoned(returns) or zoned(other):
        warn_of_zones(returns, other, role, intraday)
        if intraday:  # Only one has a zone, so the clocks on the wall must meet.
            ours = distinct_calendar(ours.stamps, "portfolios")
            theirs = distinct_calendar(theirs.stamps, role)
    positions = theirs.keys.get_indexer(ours.keys)
    if (positions < 0).all():
        raise DataError(
            f"portfolios ({span(returns)}) and {role} ({span(other)}) have no dates in common. "
            "Check the two indexes."
        )
    return np.asarray(positions)


def _anchor(calendar: Calendar) -> int:
    """Where in its week or its months a series is dated. The first and last month are alike."""
    if calendar.stamps is None:
        return 0
    if calendar.frequency == "weekly":
        return int(np.bincount(calendar.stamps.day_of_week).argmax())
    length = MONTHS_IN.get(calendar.frequency or "", 1)
    month = (calendar.stamps[0].month - 1) % length
    return 0 if month == length - 1 else int(month)


def _row_numbers(labels: pd.Index) -> bool:
    return labels.dtype.kind == "i" and labels.equals(pd.RangeIndex(len(labels)))


def length_error(returns: int, other: int, role: str) -> DataError:
    return DataError(
        f"portfolios has {returns:,} rows and {role} has {other:,}, and there are no dates to "
        "match them by. Give both a date index, or cut them to the same periods, one per row."
    )


def clock(labels: pd.Index) -> Array:
    """Time elapsed at each sorted row, in periods, counting those that the rows skip."""
    calendar = calendar_of(labels)
    if calendar.frequency == "daily":
        days = calendar.keys.to_numpy().astype("datetime64[D]")
        hole = np.diff(days).astype(int) > LONGEST_CLOSURE
        return np.r_[0, np.cumsum(np.where(hole, np.busday_count(days[:-1], days[1:]), 1))]
    if calendar.frequency in ("intraday", "irregular") or calendar.keys.dtype.kind != "i":
        return np.arange(len(labels))
    keys = calendar.keys.to_numpy()
    return (keys - keys[0]) // max(np.gcd.reduce(np.diff(keys)), 1)


def show(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")


def span(labels: pd.Index) -> str:
    return f"{show(labels[0])} to {show(labels[-1])}"
