"""Example data, loaded from the packages that factorpricing depends on."""

from typing import Literal

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing.data.panel._compound import compound

__all__ = ["load_french", "load_macro"]


def load_french(freq: Literal["M", "Q"] = "M") -> pd.DataFrame:
    """Load U.S. factor and portfolio returns, January 1949 to March 2017.

    The data are Kenneth French's, in the vintage that linearmodels ships.

    Parameters
    ----------
    freq : {"M", "Q"}, default "M"
        Monthly or quarterly returns. The quarterly ``MktRF`` is the compounded market return minus
        the compounded ``RF``. The quarterly ``SMB``, ``HML`` and ``Mom`` are compounded as they
        are, because the returns of their two sides are not in the data. So these three differ a
        little from French's own quarterly factors.

    Returns
    -------
    DataFrame
        Decimal returns with a ``PeriodIndex``: the factors ``MktRF``, ``SMB``, ``HML``
        and ``Mom``; the risk-free rate ``RF``; 12 industries; 9 portfolios by size and value
        (``S1V1`` to ``S5V5``); and 9 by size and momentum (``S1M1`` to ``S5M5``). The portfolio
        returns are not excess returns, so pass ``excess_of="RF"``.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.datasets.load_french().shape
    (819, 35)
    """
    from linearmodels.datasets import french

    aliases = {"monthly": "m", "me": "m", "quarterly": "q", "qe": "q"}
    quarterly = _options.choice("freq", freq, ("M", "Q"), aliases) == "Q"
    data = french.load()
    data.index = pd.DatetimeIndex(data.pop("dates"), name="date").to_period("M")
    if not quarterly:
        return data
    quarters = compound(data.assign(MktRF=data["MktRF"] + data["RF"]), "Q")
    return quarters.assign(MktRF=quarters["MktRF"] - quarters["RF"])


def load_macro() -> pd.DataFrame:
    """Load quarterly U.S. macroeconomic series, 1959Q2 to 2009Q3.

    The data come from FRED and the Bureau of Labor Statistics, are in the public domain, and ship
    with statsmodels.

    Returns
    -------
    DataFrame
        Decimals with a quarterly ``PeriodIndex``, and no missing value. ``consumption``, ``income``
        (disposable) and ``gdp`` are the log growth of real values per person since the last
        quarter. ``inflation`` is the log growth of consumer prices since the last quarter.
        ``tbill`` is the level of the three-month Treasury bill rate, as a rate per year, and
        ``unemployment`` is the level of the unemployment rate. Do not subtract ``tbill`` from
        returns. Use ``RF`` of `load_french` for that.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.datasets.load_macro().shape
    (202, 6)
    """
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    raw.index = pd.period_range("1959Q1", periods=len(raw), freq="Q", name="date")
    real = {"consumption": "realcons", "income": "realdpi", "gdp": "realgdp"}
    levels = {name: raw[column] / raw["pop"] for name, column in real.items()}
    growth = pd.DataFrame(levels | {"inflation": raw["cpi"]}).apply(np.log).diff()
    return growth.assign(tbill=raw["tbilrate"] / 100, unemployment=raw["unemp"] / 100).iloc[1:]
