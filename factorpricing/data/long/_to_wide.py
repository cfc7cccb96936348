"""Reshape long data, with one row per asset and date, to T x N frames."""

from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._types import FormulaData, Names
from factorpricing.data.dates._calendar import standard_dates
from factorpricing.data.long._keys import find_columns, key_list, read_keys
from factorpricing.data.tables._labels import as_list
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.data.tables._numbers import to_floats
from factorpricing.exceptions import DataError


@_options.suggests_keywords
def to_wide(data: FormulaData, date: Names, asset: Names, values: Names) -> Any:
    """Reshape long data into a table with one row for each date and one column for each asset.

    Long data have one row for each asset and date, as in CRSP. The dates are matched by calendar
    period, so in monthly data the assets may be dated on different days of a month.

    Parameters
    ----------
    data : DataFrame
        The long data. The levels of the index count as columns.
    date : str or list of str
        The column of dates. You can also give a list of columns: year and month, year and quarter,
        or year, month and day.
    asset : str or list of str
        The column that identifies the asset. With several columns, the result has a ``MultiIndex``
        in its columns.
    values : str or list of str
        The column to reshape, or a list of such columns.

    Returns
    -------
    DataFrame or dict
        A T x N table. If `values` is a list, the result is a dict of such tables, all with the same
        rows and columns.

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
    columns = find_columns(data, [*key_list(date), *key_list(asset), *as_list(values)])
    keys = read_keys(*([columns[name] for name in key_list(key)] for key in (date, asset)))
    standard_dates(keys.stamps)  # It warns if calendar periods misdescribe the dates.
    dates, assets = keys.dates, keys.assets
    cells = keys.periods * len(assets) + keys.members
    frames = {}
    for name in as_list(values):
        table = np.full(len(dates) * len(assets), np.nan)
        table[cells] = to_floats(columns[name], "data")
        frames[name] = pd.DataFrame(table.reshape(len(dates), -1), dates, assets, copy=False)
    return frames if pd.api.types.is_list_like(values) else frames[values]
