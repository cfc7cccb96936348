"""Warnings for returns, factors and rates that seem to be in the wrong units."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, demean
from factorpricing._messages import listing, warn
from factorpricing.data.dates._calendar import calendar_of

# Percent is 100 times decimals. A factor and an asset in the same units differ by much less.
_UNIT_RATIO = 25


def warn_of_levels(returns: Array, lowest: Array, assets: pd.Index) -> None:
    """Warn of columns that are never negative and look like prices or gross returns."""
    positive = np.flatnonzero(lowest >= 0)[:200]
    if not len(positive) or len(returns) < 8:
        return
    sample = pd.DataFrame(returns[:, positive])
    level = sample.mean().to_numpy()
    wandering = (sample.diff().var() < 0.5 * sample.var()).to_numpy() & (sample.count() >= 8)
    prices = positive[wandering & (level > 0.9)]
    gross = positive[(np.abs(level - 1) < 0.2) & (lowest[positive] > 0.2) & (sample.count() >= 24)]
    if len(prices):
        warn(
            f"{listing(assets[prices])} in portfolios look like prices or other levels, not "
            "returns: they are positive and move slowly. Convert prices with .pct_change()."
        )
    elif len(gross):
        warn(f"{listing(assets[gross])} in portfolios look like gross returns. Subtract 1.")


def typical_deviation(returns: Array, gaps: bool) -> float:
    """The median standard deviation of a few assets, which is enough to tell the units."""
    sample = returns[:, :: max(1, returns.shape[1] // 7)]
    if gaps:
        variances = pd.DataFrame(sample).var(ddof=0).fillna(0).to_numpy()
    else:
        variances = (demean(sample) ** 2).sum(axis=0) / len(sample)
    return float(np.sort(variances)[len(variances) // 2] ** 0.5)


def warn_of_units(returns_sd: float, factor_sds: Array, names: Sequence[Any]) -> None:
    remedy = "The premia take the factors' units. Put both in the same units, or ignore this."
    if 0 < returns_sd < 0.5 and factor_sds.max() > max(_UNIT_RATIO * returns_sd, 0.3):
        large = compress(names, factor_sds > _UNIT_RATIO * returns_sd)
        warn(
            f"The factors {listing(large)} look like percent (s.d. up to {factor_sds.max():.3g}) "
            f"and the returns like decimals (s.d. {returns_sd:.3g}). {remedy}"
        )
    elif returns_sd > 0.5 and factor_sds.max() < min(returns_sd / _UNIT_RATIO, 0.3):
        warn(
            f"The returns look like percent (s.d. {returns_sd:.3g}) and the factors like "
            f"decimals (s.d. up to {factor_sds.max():.3g}). {remedy}"
        )


def warn_of_rate(rate: Array, returns_sd: float, dates: pd.Index) -> None:
    mean = rate.mean()
    if abs(mean) > 0.7 * returns_sd > 0:
        warn(
            f"excess_of averages {mean:.3g}, which is large beside returns with s.d. "
            f"{returns_sd:.3g}. Check that it is per period, not per year, and that it is not in "
            "percent while the returns are decimals."
        )
    elif returns_sd > 0.5 and _decimal_rate(rate, returns_sd, dates):
        warn(
            f"excess_of averages {mean:.3g} and looks like decimals, while the returns look like "
            f"percent (s.d. {returns_sd:.3g}). Put both in the same units, or ignore this if the "
            "rate was that near zero."
        )


def _decimal_rate(rate: Array, returns_sd: float, dates: pd.Index) -> bool:
    """Whether a rate is too small to be in percent, as far as the data can tell.

    Rates have stayed below a quarter of a percent for years. So it must do that for longer, or
    be rounded as a percentage over 100 is.
    """
    highest = rate.max()
    if not 0 < highest < 0.25 or rate.min() < -0.2 * highest:
        return False
    stamps = calendar_of(dates).stamps
    if stamps is None:
        years = len(rate) / (12 if returns_sd > 2.5 else 252)
    else:
        years = (stamps[-1] - stamps[0]) / pd.Timedelta(days=365.25)
    if not years or highest * len(rate) / years > 0.25:
        return False
    rounded = [np.allclose(rate, rate.round(places), rtol=1e-6, atol=0) for places in (3, 5)]
    return years >= 8 or rounded == [False, True]
