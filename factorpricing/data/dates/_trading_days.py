"""Tell holes in daily data from the days on which markets were closed."""

import numpy as np
import pandas as pd
from dateutil.easter import easter

from factorpricing._arrays import Array
from factorpricing._messages import caution, listing
from factorpricing.data.tables._labels import show

# The long or repeated closures of the New York Stock Exchange.
_CLOSED = [
    ("1914-07-31", "1914-12-11", "D"),
    ("1929-11-01", "1929-11-01", "D"),
    ("1929-11-29", "1929-11-29", "D"),
    ("1933-03-04", "1933-03-14", "D"),
    ("1968-06-12", "1968-12-18", "W-WED"),
    ("2001-09-11", "2001-09-14", "D"),
]
_HOLIDAYS = [101, 102, 1224, 1225, 1226, 1231]  # month and day
_ON_MONDAYS = [531, 901]  # Memorial Day and Labor Day, when they end or start a month

# Other holidays take fewer weekdays than these.
_IN_A_ROW = 3
_IN_A_MONTH = 4


def absent_days(days: Array, start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    """The days from start to end that a market like this one would have, and it has not."""
    if _never_closes(days):
        expected = pd.date_range(start, end)
    else:
        expected = pd.date_range(start, end)
        expected = expected[_trading_week(days)[expected.day_of_week]]
        for first, last, frequency in _CLOSED:
            expected = expected.difference(pd.date_range(first, last, freq=frequency))
    return expected[~np.isin(expected.to_numpy().astype(days.dtype), days)]


def without_holidays(absent: pd.DatetimeIndex, days: Array) -> pd.DatetimeIndex:
    """Those of the absent days that are not usual holidays in a market with these ``days``."""
    if _never_closes(days):
        return absent
    sundays = pd.DatetimeIndex([easter(year) for year in absent.year.unique()])
    around_easter = (sundays - pd.Timedelta(days=2)).union(sundays + pd.Timedelta(days=1))
    codes = 100 * absent.month + absent.day
    fixed = codes.isin(_HOLIDAYS) | (codes.isin(_ON_MONDAYS) & (absent.day_of_week == 0))
    return absent[~fixed & ~absent.isin(around_easter)]


def short_holes(days: Array) -> pd.DatetimeIndex:
    """Absent days that are too many, in a row or in a month, to be ordinary holidays."""
    absent = absent_days(days, pd.Timestamp(days[0]), pd.Timestamp(days[-1]))
    absent = without_holidays(absent, days)
    holes = np.searchsorted(days, absent.to_numpy().astype(days.dtype))
    months = np.asarray(12 * absent.year + absent.month)
    return absent[(_sizes(holes) >= _IN_A_ROW) | (_sizes(months) >= _IN_A_MONTH)]


def warn_of_holes(holes: pd.DatetimeIndex, effect: str) -> None:
    if len(holes):
        fault = f"The returns lack {listing(map(show, holes), 10)}."
        caution("dates", f"{fault} That is more days than the usual holidays explain. {effect}")


def _weekday_shares(days: Array) -> Array:
    """From Monday to Sunday, as shares of the commonest weekday. Day 0 was a Thursday."""
    counts = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    return np.asarray(counts / counts.max())


def _never_closes(days: Array) -> bool:
    return bool(np.mean(np.is_busday(days)) < 0.75 and _weekday_shares(days).all())


def _trading_week(days: Array) -> Array:
    """Monday to Friday, unless the market is open on a weekend and closed on another day."""
    shares = _weekday_shares(days)
    other = shares[5:].max() > 0.15 and shares[:5].min() < 0.7
    return shares >= 0.7 if other else np.arange(7) < 5


def _sizes(groups: Array) -> Array:
    _, members, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return sizes[members]
