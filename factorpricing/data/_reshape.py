"""Change a table's frequency or shape before it goes into a model."""

from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import count, listing, suggestion, warn
from factorpricing.data import _checks
from factorpricing.data._calendar import (
    LONGEST_CLOSURE,
    MONTHS_IN,
    PERIOD_CODES,
    Calendar,
    distinct_calendar,
    show,
    standard_dates,
)
from factorpricing.data._dates import parse_dates
from factorpricing.data._foreign import to_pandas
from factorpricing.data._frames import to_floats, to_matrix
from factorpricing.data._labels import as_list
from factorpricing.exceptions import DataError, SpecificationError

_TARGETS = {"m": "monthly", "q": "quarterly", "y": "annual"}
_TARGET_ALIASES = {
    **dict.fromkeys(["me", "month", "monthly"], "m"),
    **dict.fromkeys(["qe", "quarter", "quarterly"], "q"),
    **dict.fromkeys(["a", "ye", "year", "yearly", "annual"], "y"),
}


def compound(
    returns: Any, freq: str, percent: bool = False, *, max_gap: int = LONGEST_CLOSURE
) -> Any:
    """Compound returns to a lower frequency, as ``prod(1 + r) - 1``.

    An incomplete period is never passed off as whole. If the dates cover only part of one, it is
    dropped at either end of the sample and NaN inside it, with a warning. An asset with a missing
    return gets NaN for that period.

    Parameters
    ----------
    returns : DataFrame or Series
        Daily, monthly or quarterly simple returns, with dates.
    freq : {"M", "Q", "Y"}
        Calendar months, quarters or years.
    percent : bool
        Whether the returns are in percent, as the result then is.
    max_gap : int
        In daily data, the longest step in calendar days that is a market closure and not a hole.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.compound(fp.datasets.load_french()["RF"], "Q").tail(2).round(4)
    date
    2016Q4    0.0006
    2017Q1    0.0011
    Freq: Q-DEC, Name: RF, dtype: float64
    """
    target = _TARGETS[_options.choice("freq", freq, _TARGETS, _TARGET_ALIASES)]
    unit = 100 if _options.flag("percent", percent) else 1
    returns = to_pandas(returns, "returns")
    table = to_matrix(returns, "returns")
    calendar = None if table.rows is None else distinct_calendar(table.rows, "returns")
    if calendar is None or calendar.stamps is None:
        raise DataError("compound needs dates. Pass a DataFrame or Series with a date index.")
    source = calendar.frequency or ""
    if source != "daily" and MONTHS_IN[target] % MONTHS_IN.get(source, 13):
        raise DataError(
            f"The returns are {source}, which does not divide into {target} periods. "
            "Start from daily or monthly ones."
        )
    columns = table.names("portfolio")
    _checks.scan(table.values, table.rows, columns, "returns")
    if (table.values < -unit).any():
        row, column = np.argwhere(table.values < -unit)[0]
        raise DataError(
            f"The return of {columns[column]!r} at {show(calendar.stamps[row])} is "
            f"{table.values[row, column]:g}, a loss of more than everything. "
            + (
                "Make it NaN if it is a missing code."
                if percent
                else "If the returns are in percent, pass percent=True."
            )
        )
    if not percent and np.sum(np.abs(table.values) > 0.2) > np.sum(np.abs(table.values) <= 0.2):
        warn(
            "Most of the returns are over 0.2 in size, so they look like percent. "
            "If so, pass percent=True."
        )
    periods = calendar.stamps.to_period(PERIOD_CODES[target])
    every = pd.period_range(periods.min(), periods.max(), name=periods.name)
    growth = np.ones((len(every), len(columns)))
    slots = every.get_indexer(periods)
    np.multiply.at(growth, slots, 1 + table.values / unit)
    sizes = np.bincount(slots, minlength=len(every))
    if source == "daily":
        whole = (sizes > 0) & ~every.isin(
            _uncovered_days(calendar, every, _options.integer("max_gap", max_gap, 1))
        )
    else:
        whole = sizes == MONTHS_IN[target] // MONTHS_IN[source]
    if not whole.any():
        raise DataError(f"The returns cover no {target} period in full. Use a longer sample.")
    if not whole.all():
        warn(
            f"The dates cover only part of {listing(map(show, every[~whole]))}. Incomplete periods "
            "are dropped at the ends of the sample, and NaN inside it."
        )
    growth[~whole] = np.nan
    first, last = np.flatnonzero(whole)[[0, -1]]
    result = pd.DataFrame((growth - 1) * unit, every, columns).iloc[first : last + 1]
    return result.iloc[:, 0].rename(returns.name) if isinstance(returns, pd.Series) else result


def _uncovered_days(calendar: Calendar, every: pd.PeriodIndex, max_gap: int) -> pd.PeriodIndex:
    """The periods with a weekday before the sample, after it, or in a hole inside it."""
    days: Array = np.sort(calendar.keys.to_numpy()).astype("datetime64[D]")
    seven_days = np.mean(np.is_busday(days)) < 0.75  # Some markets never close.
    weekdays = pd.date_range(
        every[0].start_time, every[-1].end_time, freq="D" if seven_days else "B"
    )
    new_year = (weekdays.day_of_year == 1) | (
        (weekdays.day_of_year == 2) & (weekdays.day_of_week == 0)
    )
    weekdays = weekdays[~new_year & ~np.isin(weekdays.to_numpy().astype(days.dtype), days)]
    steps = np.r_[np.inf, np.diff(days).astype(int), np.inf]
    return weekdays[
        steps[np.searchsorted(days, weekdays.to_numpy().astype(days.dtype))] > max_gap
    ].to_period(every.freq)


def to_wide(data: Any, date: Any, asset: Any, values: Any) -> Any:
    """Reshape long data, with one row per asset and date as from CRSP, to T x N frames.

    Dates are matched by calendar period, so assets may be stamped on different days of a month.

    Parameters
    ----------
    data : DataFrame
        The long data. Index levels count as columns.
    date, asset : str
        The columns that identify a row.
    values : str or list of str
        The column to reshape. A list gives a dict of frames with the same rows and columns.

    Examples
    --------
    >>> import pandas as pd, factorpricing as fp
    >>> long = pd.DataFrame(
    ...     {"permno": [1, 1, 2], "date": [196307, 196308, 196308], "ret": [0.01, 0.02, 0.03]}
    ... )
    >>> fp.to_wide(long, "date", "permno", "ret")
    permno      1     2
    date
    1963-07  0.01   NaN
    1963-08  0.02  0.03
    """
    data = to_pandas(data, "data")
    if not isinstance(data, pd.DataFrame) or data.empty:
        raise DataError("data must be a DataFrame with one row per asset and date, and not empty.")
    levels = [name for name in data.index.names if name is not None and name not in data]
    data = data.reset_index(levels) if levels else data
    for name in (date, asset, *as_list(values)):
        if list(data.columns).count(name) != 1:
            raise SpecificationError(
                f"data needs one column named {name!r}.{suggestion(name, data)} "
                f"It has {listing(data, 12)}."
            )
    for name in (date, asset):
        if data[name].isna().any():
            raise DataError(
                f"Row {data[name].isna().argmax()} has no {name!r}. Fill it in or drop the row."
            )
    rows, stamps = pd.factorize(data[date])
    columns, assets = pd.factorize(data[asset], sort=True)
    slots, dates = pd.factorize(
        _common_periods(pd.Index(np.asarray(stamps)), rows, columns), sort=True
    )
    cells = pd.Index(slots[rows] * len(assets) + columns)
    if cells.has_duplicates:
        at = cells.duplicated().argmax()
        raise DataError(
            f"{asset} {assets[columns[at]]} has more than one row for "
            f"{show(dates[slots[rows[at]]])} "
            f"({count(cells.duplicated().sum(), 'repeat')} in all). Remove the duplicates."
        )
    frames = {}
    for name in as_list(values):
        table = np.full(len(dates) * len(assets), np.nan)
        table[cells] = to_floats(data[name], "data")
        frames[name] = pd.DataFrame(
            table.reshape(len(dates), -1),
            dates.rename(date),
            pd.Index(list(assets), name=asset),
            copy=False,
        )
    return frames if pd.api.types.is_list_like(values) else frames[values]


def _common_periods(stamps: pd.Index, rows: Array, columns: Array) -> pd.Index:
    """The period of each distinct stamp. The frequency is that at which one asset is observed."""
    dates = parse_dates(stamps)
    if dates is None:
        return stamps
    if isinstance(dates, pd.DatetimeIndex):
        longest = dates[np.unique(rows[columns == np.bincount(columns).argmax()])]
        own = standard_dates(longest)
        return (
            dates.tz_localize(None).to_period(own.freq)
            if isinstance(own, pd.PeriodIndex)
            else dates
        )
    return standard_dates(dates)
