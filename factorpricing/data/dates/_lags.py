"""Find the row that lies a number of calendar periods before each row."""

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.dates._calendar import LONGEST_CLOSURE, calendar_of, clock
from factorpricing.data.dates._trading_days import short_holes, warn_of_holes


def earlier_rows(dates: pd.Index, periods: Array, members: Array | int, lag: int) -> Array:
    """For each row, the same asset's from exactly ``lag`` periods before, or -1.

    ``periods`` are the rows' positions in the sorted ``dates``, and ``members`` number the assets.
    """
    times = elapsed(dates)
    lag = min(lag, times[-1] + 1)
    cells = members * (times[-1] + lag + 1) + times[periods] + lag
    if cells.max() > 8 * len(cells):  # A table of every cell would be mostly empty.
        return np.asarray(pd.Index(cells).get_indexer(cells - lag))
    rows = np.full(cells.max() + 1, -1)
    rows[cells] = np.arange(len(cells))
    return np.asarray(rows[cells - lag])


def elapsed(dates: pd.Index) -> Array:
    """`clock`, but where the calendar is unknown a step of twice the usual length counts twice."""
    calendar = calendar_of(dates)
    if calendar.frequency == "daily":
        days = calendar.keys.to_numpy().astype("datetime64[D]")
        holes = short_holes(days)
        after = np.searchsorted(days, holes.to_numpy().astype(days.dtype))
        warn_of_holes(
            holes[(days[after] - days[after - 1]).astype(int) <= LONGEST_CLOSURE],
            "A lag treats these days as days on which the market was closed, and pairs the rows on "
            "either side. If the market was open, add rows for these days, with NaN as the return.",
        )
    if len(dates) < 2 or (
        calendar.frequency not in ("irregular", "intraday") and calendar.keys.dtype.kind == "i"
    ):
        return clock(dates)
    steps = np.diff(calendar.keys.to_numpy())
    return np.r_[0, np.cumsum(np.maximum(np.round(steps / np.median(steps)), 1))].astype(int)
