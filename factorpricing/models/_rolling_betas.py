"""Betas over a moving window, as a table of their own."""

import math
import re

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import count
from factorpricing._types import Frequency, Numbers, Table
from factorpricing.data.dates._calendar import calendar_of, clock, warn_of_coarser
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._compound import periods_of
from factorpricing.data.panel._gaps import default_min_obs
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import pair_index
from factorpricing.estimators import _window_betas
from factorpricing.exceptions import DataError, SpecificationError


@_options.suggests_keywords
def rolling_betas(
    returns: Table,
    factors: Table,
    window: int | str | None = 60,
    min_obs: int | None = None,
    excess_of: Numbers | None = None,
    freq: Frequency | None = None,
) -> pd.DataFrame:
    """Estimate each asset's betas over a moving window, for use as regressors in `FamaMacBeth`.

    Each row uses the window that **ends with its date**. So give the regression ``lag=1``.

    Parameters
    ----------
    returns, factors : DataFrame, Series or array
        The T x N returns, which may have gaps, and the T x K factors. `to_wide` makes such a table
        of returns from long data.
    window : int, str or None, default 60
        A number is a count of periods, or of trading days for daily data. None uses all the data
        so far. Text such as ``"12M"``, ``"4Q"`` or ``"1Y"`` is a calendar window of whole months,
        quarters or years. A calendar window gives one row for each asset and each such period.
    min_obs : int, optional
        The number of returns that an asset needs within a window. The default is two thirds of
        the dates in the window, and at least K + 2. If `window` is None, the default is 12.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    freq : {"M", "Q", "Y"}, optional
        Keep only the last date of each month, quarter or year, and label the row by that period.

    Returns
    -------
    DataFrame
        One column for each factor, with an (asset, date) index. Only rows with betas are listed.

    Notes
    -----
    At the ends of the sample, a calendar window includes months without any data. The default
    `min_obs` counts the dates that these months would have had. So ``"12M"`` gives its first
    betas after about eight months, and ``"1Y"`` has no row for a year with fewer months of data.
    If the sample ends within a period, the last row uses only the dates that are present.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> betas = fp.rolling_betas(data[["Hlth", "Utils"]], data["MktRF"], excess_of=data["RF"])
    >>> betas.tail(2).round(3)
                   MktRF
    asset date
    Utils 2017-02  0.358
          2017-03  0.359
    """
    panel = build_panel(
        returns, factors, excess_of=excess_of, drop_short=False, cross_section=False, copy=False
    )
    if isinstance(window, str):
        dates, betas = _by_calendar(panel, window, min_obs, freq)
    else:
        dates, betas = _by_count(panel, window, min_obs, freq)
    found = ~np.isnan(betas[0])
    if not found.any():
        raise DataError("No asset has min_obs returns within any window. Lower min_obs.")
    names = [panel.assets.name or "asset", dates.name or "date"]
    index = pair_index([panel.assets, dates], np.nonzero(found), names)
    return pd.DataFrame(np.array([own[found] for own in betas]).T, index, panel.factor_names)


def _by_count(
    panel: Panel, window: int | None, min_obs: int | None, freq: str | None
) -> tuple[pd.Index, Array]:
    """The dates, and the K x N x dates betas."""
    window, min_obs = read_window(panel, window, min_obs, following=0)
    times = clock(panel.dates)
    starts = np.searchsorted(times, times + 1 - (window or times[-1] + 1))
    if freq is None:
        parts = _window_betas.rolling_betas(panel.returns, panel.factors, np.r_[0, starts], min_obs)
        return panel.dates, np.concatenate([part for _, part in parts]).transpose(1, 2, 0)
    periods = periods_of(panel.dates, freq)
    ends = np.flatnonzero(~periods.duplicated(keep="last"))
    windows = starts[ends], ends + 1, np.full(len(ends), min_obs)
    return periods[ends], _window_betas.sparse_betas(panel.returns, panel.factors, *windows)


def _by_calendar(
    panel: Panel, window: str, min_obs: int | None, freq: str | None
) -> tuple[pd.Index, Array]:
    match = re.fullmatch(r"\s*([1-9]\d*)\s*([MQY])E?\s*", window.upper())
    if match is None:
        raise SpecificationError(
            f"window={window!r} cannot be read. Give a number of periods, such as 252, or a number "
            'of months, quarters or years, such as "12M", "4Q" or "1Y".'
        )
    length, periods = int(match[1]), periods_of(panel.dates, match[2], f"window={window!r}")
    if freq is not None and periods_of(panel.dates, freq).dtype != periods.dtype:
        raise SpecificationError(
            f"window={window!r} and freq={freq!r} ask for different rows. Remove freq, and write "
            'the window in the unit that you want: "12M" gives months, and "4Q" gives quarters.'
        )
    numbers, ends = periods.asi8, np.flatnonzero(~periods.duplicated(keep="last"))
    starts, fewest = (
        np.searchsorted(numbers, numbers[ends] - length + 1),
        panel.factors.shape[1] + 2,
    )
    sizes = ends + 1 - starts
    if sizes.max() < fewest:
        raise SpecificationError(
            f"window={window!r} has at most {count(sizes.max(), 'date')}, but the betas need "
            f"{fewest}. Use a longer window."
        )
    if min_obs is None:
        months = length * {"M": 1, "Q": 3, "Y": 12}[match[2]]
        least = np.maximum(_two_thirds(panel.dates, starts, ends + 1, months), fewest)
    else:
        least = np.full(len(ends), _options.integer("min_obs", min_obs, fewest))
    betas = _window_betas.sparse_betas(panel.returns, panel.factors, starts, ends + 1, least)
    return periods[ends], betas


def _two_thirds(dates: pd.Index, starts: Array, stops: Array, length: int) -> Array:
    """Two thirds of the dates that each window would have with data in all ``length`` months."""
    stamps = calendar_of(dates).stamps
    assert stamps is not None
    months, positions, sizes = np.unique(
        12 * stamps.year + stamps.month, return_inverse=True, return_counts=True
    )
    step = np.gcd.reduce(np.r_[np.diff(months), 12, length])  # A quarterly row covers three months.
    covered = step * (positions[stops - 1] - positions[starts] + 1)
    whole = (stops - starts) * length / covered
    # The sample can also start or end within a month.
    whole[[0, -1]] = np.maximum(whole[[0, -1]], np.median(sizes))
    return np.asarray(np.ceil(2 * whole / 3), dtype=int)


def read_window(
    panel: Panel, window: int | None, min_obs: int | None, following: int, parts: int = 1
) -> tuple[int | None, int]:
    """``following`` is how many periods must come after the first betas.

    The window is split into ``parts``, each of which gives betas.
    """
    if isinstance(window, str):
        raise SpecificationError(
            f"window={window!r} must be a number of periods, such as 60. For betas from calendar "
            "windows, use rolling_betas, and pass the betas to FamaMacBeth."
        )
    if window is not None:
        window = _options.integer("window", window, 1)
        warn_of_coarser(panel.dates, "window", window)
    periods, factors = panel.factors.shape
    least = parts * (factors + 2)
    if min_obs is None:
        usual = default_min_obs(factors) if window is None else math.ceil(2 * window / 3)
        min_obs = max(usual, least)
    min_obs = _options.integer("min_obs", min_obs, 1)
    if not least <= min_obs <= (window or min_obs):
        raise SpecificationError(
            f"{'Split-sample betas' if parts > 1 else 'Betas'} on {count(factors, 'factor')} need "
            f"{least} <= min_obs <= window, but min_obs is {min_obs} and window is {window}."
        )
    if periods < min_obs + following:
        more = f" and at least {following} more must follow" if following else ""
        raise DataError(
            f"There are {count(periods, 'period')}, but the first betas need min_obs={min_obs} "
            f"(window={window}){more}. Lower window or min_obs."
        )
    return window, min_obs
