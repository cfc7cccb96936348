"""The news in slowly moving series."""

from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import count, listing
from factorpricing._types import Table
from factorpricing.data.checks._values import scan
from factorpricing.data.dates._calendar import time_order
from factorpricing.data.dates._lags import earlier_rows
from factorpricing.data.panel._matrix import to_matrix
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.exceptions import DataError


@_options.suggests_keywords
def innovations(data: Table, lags: int = 1, *, joint: bool = False) -> Any:
    """Compute the part of each series that its past does not predict.

    A factor should be news. Use this function for a series that moves slowly, such as an interest
    rate or the unemployment rate.

    Parameters
    ----------
    data : DataFrame, Series or array
        The series, with one row for each period. Rows without dates must have the oldest first.
    lags : int, default 1
        The number of lags in the regression. The lags count calendar periods.
    joint : bool, default False
        If False, each series is regressed on a constant and its own lags. If True, each series is
        regressed on the lags of all the series, which is a vector autoregression (VAR).

    Returns
    -------
    DataFrame, Series or array
        The OLS residuals, with the type, dates and order of `data`. A residual is NaN if the value
        or one of its lags is unknown. The frames of other libraries come back as pandas frames.

    Notes
    -----
    The coefficients come from the whole sample, so the residuals were not known in real time.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.innovations(fp.datasets.load_macro()["tbill"]).head(2).round(4)
    date
    1959Q2       NaN
    1959Q3    0.0066
    Freq: Q-DEC, Name: tbill, dtype: float64
    """
    lags, joint = _options.integer("lags", lags, 1), _options.flag("joint", joint)
    data = to_pandas(data, "data")
    table = to_matrix(data, "data")
    rows = pd.RangeIndex(len(table.values)) if table.rows is None else table.rows
    names, order = table.names("series"), time_order(rows, "data")
    order = np.arange(len(rows)) if order is None else order
    values, dates = table.values[order], rows[order]
    scan(values, dates, names, "data")
    padded = np.vstack([values, np.full(len(names), np.nan)])  # The position -1 takes the NaN.
    steps = range(1, min(lags, len(rows)) + 1)
    past = np.stack([padded[earlier_rows(dates, np.arange(len(rows)), 0, n)] for n in steps], 2)
    news = np.empty_like(values)
    for k, name in enumerate(names):
        regressors = past.reshape(len(rows), -1) if joint else past[:, k]
        news[order, k] = _residuals(values[:, k], regressors, name, joint)
    if isinstance(data, pd.Series):
        return pd.Series(news[:, 0], rows, name=data.name)
    if not isinstance(data, pd.DataFrame):
        return news.reshape(np.shape(data))
    result = data.copy()  # Any column of dates stays.
    result[names] = news
    return result


def _residuals(values: Array, past: Array, name: Any, joint: bool) -> Array:
    used = ~np.isnan(values) & ~np.isnan(past).any(axis=1)
    if used.sum() < 2 * (past.shape[1] + 1):
        raise DataError(
            f"{listing([name])} has {count(used.sum(), 'period')} with all the lags, but a "
            f"regression with {past.shape[1] + 1} coefficients needs at least twice that many "
            f"periods. Use fewer lags{', fewer series, joint=False,' * joint} or a longer sample."
        )
    x, y = past[used] - past[used].mean(axis=0), values[used] - values[used].mean()
    x /= np.where(x.any(axis=0), np.linalg.norm(x, axis=0), 1)
    residuals = np.full(len(values), np.nan)
    residuals[used] = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    return residuals
