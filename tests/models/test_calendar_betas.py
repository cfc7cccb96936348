"""Betas for each month, quarter or year equal a loop of least squares."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorpricing as fp

RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2001-01-10", "2004-05-12")
FACTORS = pd.DataFrame(RNG.normal(0, 0.01, (len(DAYS), 2)), DAYS, ["m", "s"])
RETURNS = FACTORS @ RNG.normal(1, 0.5, (2, 5)) + RNG.normal(0, 0.02, (len(DAYS), 5))
RETURNS = RETURNS.mask(RNG.random(RETURNS.shape) < 0.25)
RETURNS.iloc[:300, 0] = RETURNS.iloc[500:, 1] = np.nan
RETURNS.iloc[:, 4] = RETURNS.iloc[:, 4].fillna(0)


def loop(returns, length, unit, min_obs):
    periods, rows = returns.index.to_period(unit), {}
    for asset in returns:
        for period in periods.unique():
            window = returns.loc[(periods > period - length) & (periods <= period), asset]
            months = length * {"M": 1, "Q": 3, "Y": 12}[unit]
            whole = len(window) * months / window.index.to_period("M").nunique()
            if period in (periods[0], periods[-1]):
                whole = max(whole, returns.index.to_period("M").value_counts().median())
            y = window.dropna()
            if len(y) >= (min_obs or 2 * whole / 3):
                x = FACTORS.loc[y.index].assign(const=1.0)
                rows[asset, period] = np.linalg.lstsq(x, y, rcond=None)[0][:2]
    return pd.DataFrame(rows).T


@pytest.mark.parametrize("min_obs", [None, 15])
@pytest.mark.parametrize("window", ["12M", "1M", "4Q", "1Y", "2y"])
def test_calendar_windows(window, min_obs):
    found = fp.rolling_betas(RETURNS, FACTORS, window, min_obs)
    expected = loop(RETURNS, int(window[:-1]), window[-1].upper(), min_obs)
    assert list(found.index) == list(expected.index)
    assert_allclose(found, expected, atol=1e-10)


def test_a_calendar_window_does_not_reach_across_a_hole():
    returns = RETURNS.drop(RETURNS.loc["2002-03":"2002-08"].index)
    found = fp.rolling_betas(returns[::-1], FACTORS, "3M", 15)
    assert_allclose(found, loop(returns, 3, "M", 15), atol=1e-10)


@pytest.mark.parametrize("window", [10, 252, None])
def test_freq_keeps_the_last_betas_of_each_month(window):
    every = fp.rolling_betas(RETURNS, FACTORS, window)
    ends = DAYS[~DAYS.to_period("M").duplicated(keep="last")]
    expected = every[every.index.get_level_values("date").isin(ends)]
    assert_allclose(fp.rolling_betas(RETURNS, FACTORS, window, freq="M"), expected, atol=1e-10)


def test_months_of_monthly_data_are_periods(french):
    data = french[["Hlth", "Utils"]], french["MktRF"]
    pd.testing.assert_frame_equal(fp.rolling_betas(*data, "60M"), fp.rolling_betas(*data, 60))


def test_the_users_returns_are_not_changed():
    returns = RETURNS.to_numpy().copy()
    for rate in (None, 1e-4):
        fp.rolling_betas(returns, FACTORS, "6M", excess_of=rate)
    np.testing.assert_array_equal(returns, RETURNS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "365D"}, '"12M"'),
        ({"window": "1Y", "freq": "M"}, "different rows"),
        ({"window": "1M", "min_obs": 30}, "Lower min_obs"),
        ({"window": "1M", "min_obs": 2}, "at least 4"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fp.rolling_betas(RETURNS, FACTORS, **options)
