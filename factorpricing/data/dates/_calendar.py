"""Place row labels in calendar periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution, count, listing, warn
from factorpricing.data.dates._parsing import parse_dates
from factorpricing.data.dates._time_zones import zoned
from factorpricing.data.tables._labels import REMEDY, show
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
    anchor: int = 0  # the day of the week, or the months by which periods end after the calendar's


def calendar_of(labels: pd.Index) -> Calendar:
    dates = parse_dates(labels)
    if dates is None:
        return Calendar(labels)
    if isinstance(dates, pd.PeriodIndex):
        stamps = (dates.asfreq("D", "end") if dates.freqstr[0] in "WMQY" else dates).to_timestamp()
        declared = {"M": 1, "Q": 3, "Y": 12}.get(dates.freqstr[0])
    else:
        stamps, declared = dates.tz_localize(None), None
    moments = stamps.to_numpy()
    days = moments.astype("datetime64[D]").astype(np.int64)
    steps = np.diff(np.unique(moments)) / np.timedelta64(1, "D")
    typical = np.median(steps) if len(steps) else 1
    if not declared and 25 <= typical <= 30 and len(steps) > 4 and not (steps % typical).any():
        numbers, offsets = np.divmod(days, int(typical))  # Months never have such equal lengths.
        return Calendar(pd.Index(numbers), f"{typical:.0f}-day", stamps, int(offsets[0]))
    if declared or typical >= 25:
        months = moments.astype("datetime64[M]").astype(np.int64)
        step = int(np.gcd.reduce(np.diff(np.unique(months)))) if len(steps) > 1 else 0
        step = int(np.gcd(step, 12)) if step else declared or 1
        names = {length: name for name, length in MONTHS_IN.items()}
        # A period may be dated by its start, as 1 April or 1963-04. But 30 April is an end.
        starts = months[0] % step == 0 and (dates.dtype == "period[M]" or stamps[0].day <= 15)
        anchor = 0 if starts else int(months[0] + 1) % step
        frequency = names.get(step, f"{step}-monthly")
        return Calendar(pd.Index(months // step), frequency, stamps, anchor)
    if typical < 0.9:
        instants = (dates if zoned(dates) else stamps).as_unit("us").asi8
        return Calendar(pd.Index(instants), "intraday", stamps)
    if 6 <= typical <= 8:
        weeks, weekdays = np.divmod(days + 3, 7)  # Day 0 was a Thursday.
        return Calendar(pd.Index(weeks), "weekly", stamps, int(np.bincount(weekdays).argmax()))
    return Calendar(pd.Index(days), "daily" if typical < 6 else "irregular", stamps)


def standard_dates(labels: pd.Index, warns: bool = True) -> pd.Index:
    """Monthly, quarterly and annual dates as periods; other dates as timestamps."""
    calendar = calendar_of(labels)
    if calendar.stamps is None:
        return labels
    code = PERIOD_CODES.get(calendar.frequency or "")
    if warns and code and calendar.anchor:  # The new labels hide this from `match_rows`.
        warn(
            f"The {calendar.frequency} dates, such as {show(labels[0])}, do not start or end a "
            "calendar period, but the rows are now labelled by calendar period. Before you match "
            "these rows with other data, check that both cover the same months."
        )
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
            f"{role} has more than one row for the same date or calendar period: "
            f"{listing(map(show, repeated))}. Keep one row for each period. {REMEDY}"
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


def periods_per_year(labels: pd.Index) -> int | None:
    frequency = calendar_of(labels[:60]).frequency or ""
    usual = {name: 12 // months for name, months in MONTHS_IN.items()}
    usual |= {f"{days}-day": round(365 / days) for days in range(25, 31)}
    return (usual | {"daily": 252, "weekly": 52}).get(frequency)


def duration(periods: int, labels: pd.Index) -> str:
    """So many of the periods that `clock` counts, in words."""
    frequency = calendar_of(labels).frequency or ""
    unit = {"daily": "trading day", "weekly": "week"}.get(frequency)
    if unit or frequency in MONTHS_IN:
        unit = unit or {1: "month", 3: "quarter", 6: "half-year", 12: "year"}[MONTHS_IN[frequency]]
    return count(periods, unit or "period")


def warn_of_coarser(labels: pd.Index, option: str, periods: int) -> None:
    """Warn if an option counts longer periods than those that a PeriodIndex declares."""
    declared = {"M": "month", "Q": "quarter"}.get(str(getattr(labels, "freqstr", ""))[:1])
    if isinstance(labels, pd.PeriodIndex) and declared and declared not in duration(1, labels):
        caution(
            "dates",
            f"The dates are labelled as {declared}s, but each step between them is at least "
            f"{duration(1, labels)}. So {option}={periods} means {duration(periods, labels)}. If "
            f"you want another length, change {option}. To remove this warning, label the dates "
            "with their real frequency, for example with .asfreq('Q') for quarters.",
        )


def span(labels: pd.Index) -> str:
    return f"{show(labels[0])} to {show(labels[-1])}"
