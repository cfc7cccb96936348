"""Warnings for returns, factors and rates that seem to be in the wrong units."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution, listing
from factorpricing.data.checks._suspects import deviations, like_returns
from factorpricing.data.dates._calendar import calendar_of, periods_per_year

# Percent is 100 times decimals. A factor and an asset in the same units differ by much less.
_UNIT_RATIO = 25

# In percent a year. In 1981, their highest year, Treasury bills paid 14.7 and federal funds 16.4.
_HIGHEST_RATE = 17.5

_SLOW = 0.3  # of `_roughness`


def warn_of_levels(
    returns: Array,
    lowest: Array,
    assets: pd.Index,
    dates: pd.Index,
    factors: Array | None = None,
    role: str = "portfolios",
) -> None:
    """Warn of columns that look like prices, cumulative returns or gross returns."""
    if len(returns) < 8:
        return
    columns = (lowest >= 0).nonzero()[0][:200]
    for x in (returns[:, 0], returns[:, -1]):  # A quick look, which ordinary returns pass.
        steps = x[1:] - x[:-1]
        if not steps @ steps > _SLOW * (x @ x) and _roughness(x[:, None])[0] < _SLOW:
            columns = np.union1d(columns, np.arange(len(assets))[:: len(assets) // 200 + 1])
    if not len(columns):
        return
    sample, positive = pd.DataFrame(returns[:, columns]), lowest[columns] >= 0
    level, spread, counts = (x.to_numpy() for x in (sample.mean(), sample.std(), sample.count()))
    roughness = _roughness(returns[:, columns])
    wandering, start = roughness < 0.5, sample.bfill().to_numpy()[0]
    # The returns of a short bond, in percent, are positive and move slowly too.
    like_rate = level * (periods_per_year(dates) or 12) < _HIGHEST_RATE
    like_index = (np.abs(start - 1) < 0.1) & (roughness * counts < 12)
    slow = positive & wandering & (level > 0.9) & (like_index | ~like_rate)
    summed = (roughness < _SLOW) & _adds_up(sample, factors)
    summed |= (roughness < 0.005) & (np.abs(start) < 0.05 * spread) & (counts > 100)
    prices = columns[slow | summed]
    near_one = (np.abs(level - 1) < 0.2) & (lowest[columns] > 0.2) & (counts >= 24)
    gross = columns[near_one & (~wandering | (spread < 0.05))]
    if len(prices):
        caution("units", like_prices(assets[prices], role))
    elif len(gross):
        caution(
            "units",
            f"{listing(assets[gross])} in {role} look like gross returns, such as 1.01. The model "
            "needs net returns, such as 0.01. Subtract 1.",
        )


def like_prices(assets: pd.Index, role: str) -> str:
    return (
        f"{listing(assets, 3)} in {role} look like prices or other levels, because the values move "
        "slowly. The model needs each period's return. Convert prices with .pct_change(), "
        "compounded returns x with (1 + x).pct_change(), and sums with .diff()."
    )


def cumulative_columns(returns: Array, factors: Array) -> Array:
    """The columns that move slowly, and whose changes are like returns."""
    slow = np.flatnonzero(_roughness(returns) < _SLOW)
    return slow[_adds_up(pd.DataFrame(returns[:, slow]), factors)] if len(slow) else slow


def _roughness(table: Array) -> Array:
    """The variance of the changes over that of the values: 2 for returns, near 0 for prices."""
    (changes, steps), (values, counts) = deviations(np.diff(table, axis=0)), deviations(table)
    sizes = np.where(steps < 7, 0, (values**2).sum(axis=0) * steps / np.maximum(counts, 1))
    return np.asarray((changes**2).sum(axis=0) / np.where(sizes > 0, sizes, np.nan))


def _adds_up(sample: pd.DataFrame, factors: Array | None) -> Array:
    """Which columns' changes move with a factor that is itself like a return."""
    if factors is None or not (quick := _roughness(factors) > 1).any():
        return np.zeros(sample.shape[1], dtype=bool)
    changes = np.diff(sample, axis=0)
    sizes = pd.DataFrame(np.abs(changes)).rolling(13, 1, center=True).mean().to_numpy()
    x = deviations(changes / np.where(sizes > 0, sizes, np.nan))[0]  # Later changes are larger.
    f = deviations(factors[1:, quick])[0]
    limits = max(0.5, 4 / len(f) ** 0.5) * np.outer(
        np.linalg.norm(x, axis=0), np.linalg.norm(f, axis=0)
    )
    return np.asarray((np.abs(x.T @ f) > limits).any(axis=1))


class Moments(NamedTuple):
    mean: float
    deviation: float


def typical_moments(returns: Array, gaps: bool) -> Moments:
    """The median mean and standard deviation of a few assets, which tell the units."""
    sample = returns[:, :: max(1, returns.shape[1] // 7)]
    if gaps:
        frame = pd.DataFrame(sample)
        means, variances = (x.fillna(0).to_numpy() for x in (frame.mean(), frame.var(ddof=0)))
    else:
        means = sample.sum(axis=0) / len(sample)
        shocks = sample - means
        variances = np.einsum("ti,ti->i", shocks, shocks) / len(sample)
    middle = len(means) // 2
    return Moments(sorted(means.tolist())[middle], sorted(variances.tolist())[middle] ** 0.5)


def looks_like_a_rate(values: Array) -> bool:
    """An interest rate is never far below zero, as a return is."""
    return bool(np.fmin.reduce(values) >= -0.2 * np.fmax.reduce(values))


def warn_of_subtracted(
    name: str, returns: Array, rate: Array, periods: Array, dates: pd.Index
) -> None:
    """Check ``returns - rate`` in a formula. ``periods`` are the rows' positions in the dates."""
    if returns.shape != periods.shape or rate.shape not in ((), periods.shape):
        return
    rows = pd.DataFrame({"returns": returns, "rate": rate, "period": periods}).dropna()
    by_period = rows.groupby("period")["rate"]
    rates = by_period.max()
    if (
        rates.equals(by_period.min())
        and rows["returns"].min() < 0
        and looks_like_a_rate(rates.to_numpy())
    ):
        moments = Moments(rows["returns"].mean(), rows["returns"].std())
        warn_of_rate(rates.to_numpy(), moments, dates[rates.index], f"{name!r} in the formula")


def warn_of_units(
    returns: Array, returns_sd: float, factors: Array, factor_sds: Array, names: Sequence[Any]
) -> None:
    remedy = (
        "The betas are then too large or too small by the ratio of the units. Unless you intend "
        "this, put the returns and the factors in the same units."
    )
    if 0 < returns_sd < 0.5 and factor_sds.max() > max(_UNIT_RATIO * returns_sd, 0.3):
        like = like_returns(factors, returns, factor_sds / returns_sd / 100)
        if not (large := list(compress(names, like & (factor_sds > _UNIT_RATIO * returns_sd)))):
            return
        caution(
            "units",
            f"The factors {listing(large)} look like percent (standard deviation up to "
            f"{factor_sds.max():.3g}), but the returns look like decimals (standard deviation "
            f"{returns_sd:.3g}). {remedy}",
        )
    elif returns_sd > 0.5 and factor_sds.max() < min(returns_sd / _UNIT_RATIO, 0.3):
        if not like_returns(factors, returns, factor_sds / returns_sd * 100).any():
            return
        caution(
            "units",
            f"The returns look like percent (standard deviation {returns_sd:.3g}), but the factors "
            f"look like decimals (standard deviation up to {factor_sds.max():.3g}). {remedy}",
        )


def warn_of_rate(rate: Array, returns: Moments, dates: pd.Index, role: str = "excess_of") -> None:
    """Warn of a rate, with one value for each date, that is not in the units of the returns."""
    mean, (returns_mean, returns_sd) = float(rate.mean()), returns
    per_year = periods_per_year(dates) if mean else None
    large = abs(mean) > 0.7 * returns_sd > 0
    advice = (
        "Unless the rate was really that high, convert it to a rate per period, in the units of "
        "the returns."
    )
    if per_year:
        decimals = returns_sd * per_year**0.5 < 1.5 and abs(returns_mean) * per_year < 1
        yearly = mean * per_year * (100 if decimals else 1)
        # An asset with little risk can earn a high rate, but it does not fall far short of it.
        large = yearly > _HIGHEST_RATE or (large and abs(mean) > returns_mean + returns_sd / 2)
        advice = f"With {per_year} periods in a year, that is {yearly:,.1f}% a year. {advice}"
    if large:
        caution(
            "units",
            f"{role} averages {mean:.3g}, which is large for returns with a standard deviation of "
            f"{returns_sd:.3g}. {advice}",
        )
    elif returns_sd > 0.5 and _decimal_rate(rate, returns_sd, dates):
        caution(
            "units",
            f"{role} averages {mean:.3g} and looks like decimals, but the returns look like "
            f"percent (standard deviation {returns_sd:.3g}). Then almost nothing is subtracted "
            "from the returns. Unless the rate was really that close to zero, put the rate and the "
            "returns in the same units.",
        )


def _decimal_rate(rate: Array, returns_sd: float, dates: pd.Index) -> bool:
    """Whether a rate is too small to be in percent, as far as the data can tell.

    Rates have stayed below a quarter of a percent for years. So it must do that for longer, or
    be rounded as a percentage over 100 is.
    """
    highest = rate.max()
    if not 0 < highest < 0.25 or not looks_like_a_rate(rate):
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
