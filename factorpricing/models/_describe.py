"""Descriptive statistics of returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing, warn
from factorpricing._types import Bandwidth, Numbers, Table
from factorpricing.data.dates._calendar import calendar_of, span, standard_dates
from factorpricing.data.dates._parsing import date_fields, parse_dates, read_dates
from factorpricing.data.dates._time_zones import in_home_zone, zoned
from factorpricing.data.panel._series import read_series
from factorpricing.data.tables._labels import show
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Request, read_request
from factorpricing.inference._short_samples import ShortSample
from factorpricing.results._period_tests import too_liberal


@_options.suggests_keywords
def describe_returns(
    returns: Table,
    *,
    excess_of: Numbers | None = None,
    periods_per_year: float = 1,
    bandwidth: Bandwidth = 0,
    subsamples: Mapping[Any, tuple[Any, Any]] | None = None,
) -> pd.DataFrame:
    """Make a table of descriptive statistics, with one row for each series of returns.

    Each series uses its own periods, so the series may have gaps and different lengths.

    Parameters
    ----------
    returns : DataFrame, Series or array
        The returns, with one row for each period. The Sharpe ratio needs excess returns.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from every series. Do not subtract a rate
        from long-short factors.
    periods_per_year : float, default 1
        Use 12 for monthly returns to get annual figures. The mean is multiplied by this number.
        The volatility and the Sharpe ratio are multiplied by its square root.
    bandwidth : int or "auto", default 0
        The number of Newey-West lags in the t-ratio. The lags count each series' own returns.
    subsamples : dict, optional
        A name and a pair ``(first, last)`` for each subsample, such as ``{"early": (None,
        "1990"), "late": ("1991", None)}``. Both ends are included, and None means no limit. Write
        an end like the dates of the returns, or as any year, quarter, month or day.

    Returns
    -------
    DataFrame
        The columns are ``mean``, its t-ratio ``t``, ``volatility``, ``sharpe``, ``skewness``,
        ``kurtosis``, ``min``, ``max`` and ``nobs``. With `subsamples`, the index has an outer
        level with their names.

    Notes
    -----
    The moments are those of pandas. The volatility divides by T - 1, and the kurtosis is excess
    kurtosis, which is 0 for a normal distribution. Without lags, the t-ratio is the mean divided
    by ``std / sqrt(T)``.

    Examples
    --------
    >>> import factorpricing as fp
    >>> factors = fp.datasets.load_french()[["MktRF", "HML"]]
    >>> fp.describe_returns(100 * factors, periods_per_year=12).iloc[:, :4].round(2)
           mean     t  volatility  sharpe
    MktRF  7.74  4.36       14.69    0.53
    HML    4.17  3.70        9.31    0.45
    """
    if _options.number("periods_per_year", periods_per_year) <= 0:
        raise SpecificationError(f"periods_per_year must be positive, not {periods_per_year}.")
    request = read_request(["robust"], {}, None, True, None, bandwidth, None)
    table = read_series(returns, excess_of)
    if subsamples is None:
        return _describe(table, periods_per_year, request)
    if not isinstance(subsamples, Mapping) or not subsamples:
        raise SpecificationError('subsamples must be a dict, such as {"late": ("1991", None)}.')
    parts = [
        _describe(_subsample(table, name, ends), periods_per_year, request)
        for name, ends in subsamples.items()
    ]
    return pd.concat(parts, keys=list(subsamples))


def _subsample(table: pd.DataFrame, name: Any, ends: Any) -> pd.DataFrame:
    rows = standard_dates(table.index, warns=False)
    try:
        if isinstance(ends, str):
            raise TypeError(ends)
        first, last = ends
        if isinstance(rows, pd.PeriodIndex | pd.DatetimeIndex):
            first = None if first is None else _limits(first, table.index)[0]
            last = None if last is None else _limits(last, table.index)[1]
        part = table.set_axis(rows).loc[first:last]
    except (KeyError, TypeError, ValueError):
        raise SpecificationError(
            f"The subsample {name!r} is {ends!r}. Give a pair (first, last), written like the "
            f"dates of the returns, which run from {span(table.index)}. None means no limit."
        ) from None
    if part.empty:
        raise DataError(
            f"The subsample {name!r} has no periods. The returns run from {span(rows)}."
        )
    return part


def _limits(end: Any, labels: pd.Index) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last moment that one end of a subsample covers, on the rows' clock."""
    dates, calendar = parse_dates(labels), calendar_of(labels)
    assert dates is not None and calendar.stamps is not None
    if not isinstance(labels, pd.DatetimeIndex) and str(end) in (texts := list(map(str, labels))):
        stamp = calendar.stamps[texts.index(str(end))]
        return stamp, stamp
    intraday, read = calendar.frequency == "intraday", _read_end(end, labels)
    if zoned(read) and zoned(dates):
        moved = read.tz_convert(dates.tz)
        read = moved if intraday or moved[0] in dates else in_home_zone(read, [dates])
    date = read[0]
    if isinstance(date, pd.Timestamp):
        date = date.tz_localize(None)
        if date != date.normalize() or (intraday and ":" in str(end)):
            return date, date
        date = date.to_period("D")
    # A year with two digits belongs to the century in which the sample has that year.
    short = (date_fields(end) or {}).get("year", 100) < 100
    early = short and date.year - 100 >= calendar.stamps[0].year
    back = pd.DateOffset(years=100 * early)
    return date.start_time - back, date.end_time.floor("us") - back


def _read_end(end: Any, labels: pd.Index) -> pd.Index:
    """Labels that are spelled like the end show if 196304 is a month, or 01/07/1963 is in July."""
    if labels.dtype.kind in "Oif" and not isinstance(labels, pd.PeriodIndex):
        fields = set(date_fields(end) or ())
        if fields & {"part", "first"} and fields == set(date_fields(labels[0]) or ()):
            return read_dates([*labels, end])[-1:]
    if isinstance(end, pd.Period | pd.Timestamp):
        return pd.Index([end])
    try:
        read = parse_dates([str(end)])
    except DataError:  # An invalid date fails again.
        read = read_dates([end], dayfirst=False)
        warn(
            f"The day or the month could come first in {end!r}. This end of a subsample was read "
            f"as {show(read[0])}. To remove this warning, write the year first, as in 1963-07-31."
        )
    if read is None:
        raise ValueError(end)
    return read


def _describe(table: pd.DataFrame, per_year: float, request: Request) -> pd.DataFrame:
    mean, counts = table.mean(), table.count()
    varies = table.max() > table.min()
    deviation = table.std().where(varies, 0).where(counts > 1)
    errors = deviation / np.sqrt(counts)
    if request.bandwidth != 0:
        short = counts <= max(request.bandwidth or 0, 1)
        if (short & varies).any():
            warn(
                f"{listing(table.columns[short & varies])} has no t-ratio, because the series has "
                "no more returns than lags. Use a smaller bandwidth."
            )
        samples = {}
        for k in np.flatnonzero(~short):
            errors.iloc[k], sample = _standard_error(table.iloc[:, k].dropna().to_numpy(), request)
            if varies.iloc[k] and too_liberal(sample, ""):
                samples[table.columns[k]] = sample
        errors[short] = np.nan
        if samples:
            name, worst = max(samples.items(), key=lambda pair: pair[1].reference.critical(0.05))
            warn(
                f"The t-ratios of {listing(samples)} have too many lags for their periods. "
                f"{too_liberal(worst, f'the t test of {name!r}')} Compare that t-ratio with "
                f"{worst.reference.critical(0.05):.2f} instead of 1.96, as small_sample=True does "
                "in a model's fit(), or use a smaller bandwidth."
            )
    return pd.DataFrame(
        {
            "mean": mean * per_year,
            "t": mean / errors.where(varies),
            "volatility": deviation * per_year**0.5,
            "sharpe": mean / deviation.where(varies) * per_year**0.5,
            "skewness": table.skew(),
            "kurtosis": table.kurt(),
            "min": table.min(),
            "max": table.max(),
            "nobs": counts,
        }
    )


def _standard_error(values: Array, request: Request) -> tuple[float, ShortSample]:
    covariance = series_covariance((values - values.mean())[:, None], request)
    return max(float(covariance.matrix[0, 0]), 0) ** 0.5, covariance.short_sample(len(values))
