"""Compound returns to a lower frequency."""

from typing import Any, get_args

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing, warn
from factorpricing._types import Compounding, Frequency, Table, Weeks
from factorpricing.data.checks._values import scan
from factorpricing.data.dates._calendar import (
    LONGEST_CLOSURE,
    MONTHS_IN,
    Calendar,
    distinct_calendar,
)
from factorpricing.data.dates._parsing import parse_dates
from factorpricing.data.dates._time_zones import warn_if_shifted
from factorpricing.data.dates._trading_days import (
    absent_days,
    short_holes,
    warn_of_holes,
    without_holidays,
)
from factorpricing.data.panel._matrix import to_matrix
from factorpricing.data.tables._labels import show
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.exceptions import DataError

_TARGETS = {"M": "monthly", "Q": "quarterly", "Y": "annual"}
_TARGET_ALIASES = {
    **dict.fromkeys(["me", "month", "monthly"], "m"),
    **dict.fromkeys(["qe", "q-dec", "qe-dec", "quarter", "quarterly"], "q"),
    **dict.fromkeys(["a", "ye", "y-dec", "ye-dec", "a-dec", "year", "yearly", "annual"], "y"),
    "weekly": "w",
}


@_options.suggests_keywords
def compound(
    returns: Table,
    freq: Frequency | Weeks,
    percent: bool = False,
    *,
    max_gap: int = LONGEST_CLOSURE,
    how: Compounding = "product",
) -> Any:
    """Compound returns to a lower frequency, as ``prod(1 + r) - 1``.

    Parameters
    ----------
    returns : DataFrame or Series
        Daily, monthly or quarterly simple returns, with dates.
    freq : {"M", "Q", "Y", "W", "W-FRI", ...}
        Compound to calendar months, quarters or years. Daily returns can also be compounded to
        weeks, which end on Sunday or on the day that you name.
    percent : bool, default False
        If True, the returns are in percent, and so is the result.
    max_gap : int, default 7
        For daily data, the longest step between two dates, in calendar days, that counts as a
        market closure. A longer step counts as missing data. If `max_gap` is at most 7, you also
        get a warning when three weekdays in a row, or four weekdays in a month, are missing.
    how : {"product", "sum"}, default "product"
        Use "sum" for log returns and log growth rates.

    Returns
    -------
    DataFrame or Series
        The compounded returns, with a ``PeriodIndex``.

    Notes
    -----
    If the dates cover only part of a period, you get a warning. Such a period is dropped at the
    start or the end of the sample, and is NaN inside the sample. An asset with a missing return
    gets NaN for that period.

    Do not compound an excess return or a long-short return, because the result is not the same
    factor at the lower frequency. Compound each of the two sides, and then subtract.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.compound(fp.datasets.load_french()["RF"], "Q").tail(2).round(4)
    date
    2016Q4    0.0006
    2017Q1    0.0011
    Freq: Q-DEC, Name: RF, dtype: float64
    """
    code = _options.choice("freq", freq, [*_TARGETS, *get_args(Weeks)], _TARGET_ALIASES)
    target = _TARGETS.get(code, "weekly")
    adds = _options.choice("how", how, get_args(Compounding)) == "sum"
    unit = 100 if _options.flag("percent", percent) else 1
    returns = to_pandas(returns, "returns")
    table = to_matrix(returns, "returns")
    calendar = None if table.rows is None else distinct_calendar(table.rows, "returns")
    if calendar is None or calendar.stamps is None:
        raise DataError("compound needs dates. Pass a DataFrame or Series with a date index.")
    source = calendar.frequency or ""
    if source != "daily" and MONTHS_IN.get(target, 0.5) % MONTHS_IN.get(source, 13):
        raise DataError(
            f"The returns are {source}, and such periods do not add up to {target} periods. Start "
            f"from daily{' or monthly' * (code in _TARGETS)} returns."
        )
    _require_calendar_periods(table.rows, calendar)
    columns = table.names("portfolio")
    scan(table.values, table.rows, columns, "returns")
    if not adds and (table.values < -unit).any():
        row, column = np.argwhere(table.values < -unit)[0]
        raise DataError(
            f"The return of {columns[column]!r} at {show(calendar.stamps[row])} is "
            f"{table.values[row, column]:g}, which is a loss of more than 100%. "
            + (
                "If the value is a code for missing data, make it NaN."
                if percent
                else "If the returns are in percent, pass percent=True."
            )
        )
    if not (percent or adds) and np.nansum(np.sign(np.abs(table.values) - 0.2)) > 0:
        warn(
            "Most of the returns are over 0.2 in size, so they look like percent. "
            "If so, pass percent=True."
        )
    periods = calendar.stamps.to_period(code)
    every = pd.period_range(periods.min(), periods.max(), name=periods.name)
    totals = np.full((len(every), len(columns)), 0.0 if adds else 1.0)
    slots = every.get_indexer(periods)
    if adds:
        np.add.at(totals, slots, table.values)
    else:
        np.multiply.at(totals, slots, 1 + table.values / unit)
        totals = (totals - 1) * unit
    sizes = np.bincount(slots, minlength=len(every))
    if source == "daily":
        whole = (sizes > 0) & _covered(calendar.keys, every, max_gap)
    else:
        whole = sizes == MONTHS_IN[target] // MONTHS_IN[source]
    if not whole.any():
        raise DataError(f"The returns cover no {target} period in full. Use a longer sample.")
    if not whole.all():
        warn(
            f"The dates cover only part of {listing(map(show, every[~whole]))}. An incomplete "
            "period is dropped at the ends of the sample, and is NaN inside the sample."
        )
    totals[~whole] = np.nan
    first, last = np.flatnonzero(whole)[[0, -1]]
    result = pd.DataFrame(totals, every, columns).iloc[first : last + 1]
    return result.iloc[:, 0].rename(returns.name) if isinstance(returns, pd.Series) else result


def periods_of(dates: pd.Index, freq: str, option: str = "") -> pd.PeriodIndex:
    """The calendar month, quarter or year of each date."""
    code = _options.choice("freq", freq, _TARGETS, _TARGET_ALIASES)
    target, calendar = _TARGETS[code], distinct_calendar(dates, "returns")
    if calendar.stamps is None or MONTHS_IN.get(calendar.frequency or "", 0) > MONTHS_IN[target]:
        raise DataError(
            f"{option or f'freq={freq!r}'} needs returns with dates that are {target} or finer."
        )
    _require_calendar_periods(dates, calendar)
    return calendar.stamps.to_period(code).rename(dates.name)


def _require_calendar_periods(labels: pd.Index, calendar: Calendar) -> None:
    """The new labels will be calendar periods, which would hide any other calendar."""
    if calendar.anchor and calendar.frequency in MONTHS_IN:
        raise DataError(
            f"The returns are {calendar.frequency}, but their periods, such as {show(labels[0])}, "
            "do not start and end with calendar periods. Calendar labels would pair these returns "
            "with the wrong months. Start from monthly returns, or keep the returns' own calendar."
        )
    if calendar.frequency != "intraday":
        warn_if_shifted(parse_dates(labels), "the returns")


def _covered(keys: pd.Index, every: pd.PeriodIndex, max_gap: int) -> Array:
    """Which periods have no weekday before the sample, after it, or in a long hole inside it.

    Shorter holes get a warning, unless ``max_gap`` says that this market has long closures.
    """
    max_gap = _options.integer("max_gap", max_gap, 1)
    days: Array = np.sort(keys.to_numpy()).astype("datetime64[D]")
    absent = absent_days(days, every[0].start_time, every[-1].end_time.normalize())
    new_year = (absent.day_of_year == 1) | ((absent.day_of_year == 2) & (absent.day_of_week == 0))
    absent = without_holidays(absent[~new_year], days)
    steps = np.r_[np.inf, np.diff(days).astype(int), np.inf]
    in_long_hole = steps[np.searchsorted(days, absent.to_numpy().astype(days.dtype))] > max_gap
    uncovered = absent[in_long_hole].to_period(every.freq)
    holes = short_holes(days)
    holes = holes[~holes.to_period(every.freq).isin(uncovered)]
    if max_gap <= LONGEST_CLOSURE:
        warn_of_holes(
            holes,
            "These days count as returns of zero. Add the missing days. If the market was closed, "
            "raise max_gap.",
        )
    return ~every.isin(uncovered)
