"""Returns on their own, with no factors: checked, sorted and less any rate."""

from typing import Any

import numpy as np
import pandas as pd

from factorpricing._messages import count, listing, warn
from factorpricing.data.checks._units import typical_moments, warn_of_levels, warn_of_rate
from factorpricing.data.checks._values import scan
from factorpricing.data.panel._align import Axes, read_rate
from factorpricing.data.panel._matrix import to_matrix
from factorpricing.data.panel._test_assets import rate_label, warn_of_spreads
from factorpricing.data.tables._labels import plain, show
from factorpricing.exceptions import DataError


def read_series(returns: Any, excess_of: Any) -> pd.DataFrame:
    matrix = to_matrix(returns, "returns")
    rate = read_rate(excess_of, len(matrix.values))
    axes = Axes(matrix, [] if rate is None else [rate])
    values = axes.by_date(matrix, "returns")
    gaps, lowest = scan(values, axes.dates, axes.assets, "returns")
    is_rate = np.array([rate_label([plain(name)]) is not None for name in axes.assets])
    warn_of_levels(values, np.where(is_rate, -1, lowest), axes.assets, axes.dates, role="returns")
    if rate is not None:
        rates = axes.by_date(rate, "excess_of")
        scan(rates, axes.dates, rate.names("rate"), "excess_of")
        present, known = ~np.isnan(values).all(axis=1), ~np.isnan(rates[:, 0])
        if not (used := present & known).any():
            raise DataError("No period of the returns has excess_of. Check the dates and the NaNs.")
        if len(lost := axes.dates[present & ~known]):
            warn(
                f"excess_of has no value in {count(len(lost), 'period')}, so the returns of these "
                f"periods were left out: {listing(map(show, lost), 3)}."
            )
        warn_of_rate(rates[used, 0], typical_moments(values[used], gaps), axes.dates[used])
        if rates[used].any():
            warn_of_spreads(values, axes.assets, named=True)
        values -= rates
    return pd.DataFrame(values, axes.dates, axes.assets.copy())
