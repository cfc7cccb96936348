"""A rate in the wrong units is reported, and clean data raise no warning."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorpricing as fp

INPUTS = Path(__file__).parents[1] / "inputs"


@pytest.fixture
def fund():
    return fp.read_returns(INPUTS / "fund.csv")


@pytest.mark.parametrize("scale", [1, 100])
def test_an_annual_rate_is_reported(fund, scale):
    fund *= scale
    res = fp.TradedFactorModel(fund["fund"], fund["mkt"], excess_of=fund["rf"]).fit()
    assert res.alphas.iloc[0] == pytest.approx(0.0008 * scale, abs=0.00005 * scale)
    for rate in (fund["rf_annual"], 0.02 * scale):
        with pytest.warns(fp.FactorPricingWarning, match=r"12 periods.*2\d\.\d% a year"):
            fp.TradedFactorModel(fund["fund"], fund["mkt"], excess_of=rate)
    with pytest.warns(fp.FactorPricingWarning, match="% a year"):
        fp.TradedFactorModel.from_formula("fund ~ mkt", fund, excess_of="rf_annual")


def test_a_long_formula_checks_what_it_subtracts():
    panel = pd.read_csv(INPUTS / "panel.csv")
    keys = {"date": "date", "asset": "id"}
    with pytest.warns(fp.FactorPricingWarning, match="'rf_pct' in the formula.*units"):
        fp.FamaMacBeth.from_formula("I(ret - rf_pct) ~ 1 + x", panel, **keys)
    res = fp.FamaMacBeth.from_formula("I(ret - rf_pct / 100) ~ 1 + x", panel, **keys).fit()
    assert res.params["Intercept"] == pytest.approx(0.0004, abs=5e-5)


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("annual_rate", [0.0003, 0.04, 0.155])
@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("W", 52), ("ME", 12), ("YE", 1)])
def test_clean_data_raise_no_warning(freq, per_year, annual_rate, scale):
    rng, periods = np.random.default_rng(0), 40 if per_year == 1 else 60
    dates = pd.date_range("1980-01-01", periods=periods, freq=freq, name="date")
    rate = pd.Series(annual_rate / per_year * rng.uniform(0.9, 1.1, periods), dates)
    if per_year == 1:
        rate = rate.clip(0.004)  # No true rate has stayed near zero for forty years.
    mkt = pd.Series(rng.normal(0.06 / per_year, 0.16 / per_year**0.5, periods), dates, name="mkt")
    noise = rng.normal(0, 0.1 / per_year**0.5, (periods, 6))
    excess = pd.DataFrame(np.outer(mkt, np.linspace(0.5, 1.5, 6)) + noise, dates)
    returns = scale * excess.add(rate, axis=0)
    res = fp.TwoPass(returns, scale * mkt, excess_of=scale * rate).fit()
    assert_allclose(res.params, fp.TwoPass(scale * excess, scale * mkt).fit().params)
    long = returns.reset_index().melt("date", var_name="id", value_name="ret")
    long = long.assign(rf=scale * rate[long["date"]].to_numpy(), x=rng.normal(size=len(long)))
    fp.FamaMacBeth.from_formula("I(ret - rf) ~ 1 + x", long, date="date", asset="id").fit()


@pytest.mark.parametrize("years", [("1980", "1982"), ("1981", "1981"), ("1979", "1984")])
def test_the_true_rate_of_the_early_1980s(french, years):
    data = french.loc[slice(*years)]
    res = fp.TradedFactorModel(data["Utils"], data["MktRF"], excess_of=data["RF"]).fit(
        "homoskedastic"
    )
    assert res.nobs == len(data)


def test_a_rate_is_judged_on_the_dates_in_use():
    rng, dates = np.random.default_rng(0), pd.period_range("1970-01", "2012-12", freq="M")
    rate = pd.Series(np.where(dates.year < 2001, 0.006, 0.0005), dates)
    mkt = pd.Series(rng.normal(0.005, 0.04, len(dates)), dates, name="mkt")
    swaps = pd.DataFrame(rng.normal(0.001, 0.003, (len(dates), 4)), dates)
    swaps.loc[:"2000"] = np.nan
    assert fp.TradedFactorModel(swaps, mkt, excess_of=rate).fit().nobs == 144


def test_stocks_may_have_the_tickers_of_factors(french):
    stocks = french[["Hlth", "Utils", "Manuf", "Money"]].set_axis(["CMA", "RF", "A", "B"], axis=1)
    assert fp.TwoPass(stocks, french["MktRF"]).fit().nassets == 4
    with pytest.warns(fp.FactorPricingWarning, match="'RF'"):
        fp.TwoPass(stocks.assign(RF=french["RF"]), french["MktRF"])


@pytest.mark.parametrize("cls", [fp.TradedFactorModel, fp.TwoPass, fp.OLIVE])
@pytest.mark.parametrize("first", [False, True])
def test_a_spread_must_not_lose_the_rate(french, cls, first):
    returns = french.loc[:, "S1V1":"S5V5"].copy()
    spread = returns["S1V5"] - returns["S1V1"] + np.random.default_rng(0).uniform(-5e-5, 5e-5, 819)
    returns.insert(0 if first else 9, "value", spread)
    with pytest.warns(fp.FactorPricingWarning, match="^'value' looks like a long-short"):
        cls(returns, french["MktRF"], excess_of=french["RF"])
    cls(returns, french["MktRF"], excess_of=0)


@pytest.mark.parametrize("name", ["HML", "Mom", "H-L", "high minus low"])
def test_a_spread_that_is_known_by_its_name(french, name):
    data = french[["MktRF", "RF"]].assign(**{name: french["HML"]})
    with pytest.warns(fp.FactorPricingWarning, match="looks like a long-short"):
        fp.TradedFactorModel.from_formula(f"`{name}` ~ MktRF", data, excess_of="RF")
    with pytest.warns(fp.FactorPricingWarning, match="looks like a long-short"):
        fp.describe_returns(data[name], excess_of=data["RF"])


def test_a_wrong_rate_in_time_series_regressions(french):
    def caution(years, market=0, rate=1):
        d = french.loc[years[0] : years[1]]
        factors = d[["MktRF", "SMB", "HML"]].assign(MktRF=d["MktRF"] + market * d["RF"])
        res = fp.TradedFactorModel(d.loc[:, "S1V1":"S5V5"], factors, excess_of=rate * d["RF"]).fit()
        return res.cautions.get("units", "")

    assert "subtracted from 'MktRF' too" in caution(("1949", "2017"), market=1)
    assert "divided by 12" in caution(("1950", "1954"), rate=12)
    for length in (5, 20):
        assert not any(caution((str(y), str(y + length))) for y in range(1949, 2013, 4))
