"""Long panels match their dates as wide panels do, and say what a lag counts."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import factorpricing as fp


def long_panel(dates, assets=30):
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(assets), dates], names=["id", "date"])
    x = rng.normal(size=len(index))
    return pd.DataFrame({"ret": 0.01 * x + rng.normal(0, 0.01, len(x)), "x": x}, index)


def fit(data, formula="ret ~ 1 + x", **options):
    return fp.FamaMacBeth.from_formula(formula, data, **options).fit()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo"])
@pytest.mark.parametrize("moved", ["dependent", "exog"])
def test_the_same_instants_in_two_time_zones(zone, moved):
    data = long_panel(pd.date_range("2010-01-01", periods=24, freq="MS", tz=zone))
    inputs = {"dependent": data["ret"], "exog": data[["x"]].assign(const=1.0)}
    expected = fp.FamaMacBeth(**inputs).fit().params
    inputs[moved] = inputs[moved].tz_convert("UTC", level="date")
    assert_allclose(fp.FamaMacBeth(**inputs).fit().params, expected)
    assert expected["x"] == pytest.approx(0.01, abs=0.001)


@pytest.mark.parametrize(
    "spell",
    [
        lambda dates: pd.Index(pd.arrays.ArrowExtensionArray(pa.array(dates))),
        lambda dates: dates.astype(str),
        lambda dates: dates.map(pd.Timestamp.isoformat),
    ],
    ids=["arrow", "text", "iso"],
)
def test_timestamps_keep_their_zone_and_time(spell):
    rng = np.random.default_rng(1)
    dates = pd.date_range("2010-01-01", periods=60, freq="MS", tz="Europe/Berlin")
    factor = pd.Series(rng.normal(0, 0.04, 60), dates.tz_convert("UTC"), name="mkt")
    returns = pd.DataFrame(np.outer(factor, [0.5, 1.5]) + rng.normal(0, 0.002, (60, 2)), dates)
    expected = fp.TradedFactorModel(returns, factor).fit().betas
    assert_allclose(expected["mkt"], [0.5, 1.5], atol=0.03)
    returns.index, factor.index = spell(returns.index), spell(factor.index)
    assert_allclose(fp.TradedFactorModel(returns, factor).fit().betas, expected)


@pytest.mark.parametrize("name", ["yyyy", "yr", "Jahr", "year", "YYYY"])
def test_a_column_of_years_is_not_an_asset(name):
    rng = np.random.default_rng(2)
    mkt = rng.normal(0.08, 0.2, 50)
    data = pd.DataFrame(
        np.outer(mkt, [0.5, 1, 1.5]) + rng.normal(0, 0.02, (50, 3)), columns=[*"abc"]
    )
    data["mkt"] = mkt
    res = fp.TwoPass.from_formula(". ~ mkt", data.assign(**{name: range(1970, 2020)})).fit()
    assert_allclose(res.params, fp.TwoPass.from_formula(". ~ mkt", data).fit().params)


def test_stocks_that_appear_once_a_quarter_are_not_pooled_in_silence():
    data = long_panel(pd.date_range("2010-01-31", periods=24, freq="ME")).reset_index()
    data = data[data["date"].dt.month % 3 == data["id"] % 3]
    with pytest.warns(fp.FactorPricingWarning, match="to_period"):
        fit(data, date="date", asset="id")
    assert fit(data.assign(date=data["date"].dt.to_period("M")), date="date", asset="id").nobs == 24


def test_a_lag_does_not_overrule_a_periods_frequency_in_silence():
    data = long_panel(pd.period_range("2010-03", periods=60, freq="M")[::3])
    with pytest.warns(fp.FactorPricingWarning, match="quarter"):
        res = fit(data, lag=3)
    assert "3 quarters" in str(res.summary())
    months = long_panel(pd.period_range("2010-03", periods=20, freq="M"))
    assert "1 month" in str(fit(months, lag=1).summary())


def test_a_lag_over_missing_trading_days_warns():
    days = pd.bdate_range("2015-01-05", "2015-06-30")
    assert fit(long_panel(days), lag=1).nobs == len(days) - 1
    with pytest.warns(fp.FactorPricingWarning, match="pairs the rows"):
        fit(long_panel(days.drop(pd.bdate_range("2015-03-10", "2015-03-13"))), lag=1)


@pytest.mark.parametrize("options", [{}, {"freq": "Q"}])
def test_rolling_betas_unstack_in_the_order_of_time(french, options):
    returns = french[["Hlth", "Utils"]].iloc[:120].copy()
    returns.iloc[:50, 0] = np.nan
    betas = fp.rolling_betas(returns, french["MktRF"].iloc[:120], window=24, **options)
    assert betas["MktRF"].unstack(0).index.is_monotonic_increasing


def test_winsorize_clips_the_terms_before_their_product():
    data = long_panel(pd.period_range("2010-01", periods=12, freq="M"), assets=500)
    data["s"] = (data.index.get_level_values("id") < 10).astype(float)
    clipped = data["x"].groupby("date").transform(lambda x: x.clip(*x.quantile([0.01, 0.99])))
    expected = fit(data.assign(x=clipped), "ret ~ 1 + x*s").params
    assert_allclose(fit(data, "ret ~ 1 + x*s", winsorize=0.01).params, expected)


def test_an_absent_level_is_named():
    data = long_panel(pd.period_range("2010-01", periods=12, freq="M")).reset_index()
    data["industry"] = np.array(["Bank", "Mine", "Web"])[data["id"] % 3]
    data = data[(data["industry"] != "Web") | (data["date"] > "2010-04")]
    with pytest.warns(fp.FactorPricingWarning, match="'Web'.*absorb="):
        fit(data, "ret ~ 1 + x + C(industry)", date="date", asset="id")


def test_thousands_of_dummies_are_refused():
    data = long_panel(pd.period_range("2010-01", periods=12, freq="M"), assets=6000).reset_index()
    with pytest.raises(fp.DataError, match="6,000 levels.*absorb="):
        fit(data, "ret ~ 1 + x + C(id)", date="date", asset="id")


@pytest.mark.parametrize("how", ["transform('mean')", "transform('max')", "rank()"])
def test_groups_that_span_dates_look_ahead(how):
    data = long_panel(pd.period_range("2010-01", periods=12, freq="M")).reset_index()
    with pytest.warns(fp.FactorPricingWarning, match="data from the future"):
        fit(data, f"ret ~ 1 + I(ret.groupby(id).{how})", date="date", asset="id")
    assert fit(data, "ret ~ 1 + I(x.groupby(date).rank())", date="date", asset="id").nobs == 12
