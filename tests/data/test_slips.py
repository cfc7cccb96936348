"""Slips that users make with real data, each on every class or form to which it applies."""

import io
import threading
import warnings
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorpricing as fp
from factorpricing.data.formulas import _behaviour

D = fp.datasets.load_french()
R = D.loc[:, "S1V1":"S5V5"]
X = R.sub(D["RF"], axis=0)
FF3 = D[["MktRF", "SMB", "HML"]]
CLASSES = [
    *(fp.TradedFactorModel, fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE),
    *(partial(fp.ThreePass, components=3), fp.LinearSDF, fp.RollingTwoPass),
]
every_class = pytest.mark.parametrize("cls", CLASSES)


def said(model, code):
    return model.fit().cautions.get(code, "")


def long_panel(periods=60, assets=40):
    rng = np.random.default_rng(0)
    dates = pd.period_range("2000-01", periods=periods, freq="M", name="date")
    ret = pd.DataFrame(rng.normal(0, 0.1, (periods, assets)), dates).rename_axis(columns="asset")
    me = (1 + ret).cumprod() * rng.lognormal(size=assets)
    long = pd.DataFrame({"ret": ret.T.stack(), "me": me.T.stack()})
    return long.assign(x=rng.normal(size=len(long)), g=rng.integers(1, 4, len(long)))


@every_class
def test_returns_that_are_out_of_step(cls):
    assert "1 month later" in said(cls(X.shift(-1).dropna(), D["MktRF"]), "dates")
    assert "2 months earlier" in said(cls(X, FF3.assign(HML=D["HML"].shift(-2))), "dates")
    assert not said(cls(X, FF3), "dates")


def test_undated_factors_in_the_other_order():
    returns = X.reset_index().iloc[::-1].reset_index(drop=True)
    res = fp.TwoPass(returns, FF3.reset_index(drop=True)).fit()
    assert "reversed order" in res.cautions["dates"] and "their row numbers" in " ".join(
        str(res).split()
    )


def test_quarters_that_end_in_the_month_of_their_label():
    ours, theirs = X.rolling(3).sum().iloc[3::3], fp.compound(D["MktRF"], "Q", how="sum")
    res = fp.TwoPass(ours, theirs).fit()
    assert "1 quarter earlier" in res.cautions["dates"] and "start of a quarter" in " ".join(
        str(res).split()
    )


@pytest.mark.parametrize(("stale", "found"), [(0.3, False), (0.65, False), (0.85, True)])
def test_stale_prices_are_not_out_of_step(stale, found):
    returns = ((1 - stale) * X + stale * X.shift(1)).dropna()
    assert bool(said(fp.TwoPass(returns, FF3), "dates")) == found


def test_lags_that_are_meant_are_not_out_of_step():
    assert not said(fp.TwoPass(X, FF3.assign(before=D["MktRF"].shift(1))), "dates")
    assert not said(fp.TwoPass.from_formula("lag(MktRF)", D, portfolios=X), "dates")
    q = fp.datasets.load_french("Q").join(fp.datasets.load_macro(), how="inner")
    for shift in (-1, 1, 2):
        assert not said(fp.TwoPass(q.loc[:, "S1V1":"S5V5"], q["consumption"].shift(shift)), "dates")


@every_class
def test_runs_of_zeros(cls):
    for length, rate in [(11, None), (12, None), (400, D["RF"])]:
        returns = (X if rate is None else R).copy()
        returns.iloc[-length:, :2] = 0
        message = said(cls(returns, FF3, excess_of=rate), "missing_codes")
        assert ("'S1V1' and 'S1V3'" in message) == (length > 11)


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.OLIVE, fp.LinearSDF])
def test_mimicking_premia_keep_the_cautions_about_the_data(cls):
    dead = R.assign(S3V3=R["S3V3"].where(D.index.year < 1995, 0)).sub(D["RF"], axis=0)
    summed = X.assign(S3V3=X["S3V3"].cumsum())
    for code, returns in {"dates": X.shift(1), "missing_codes": dead, "units": summed}.items():
        res = cls(returns.dropna(), FF3).fit()
        assert res.mimicking_premia().cautions[code] == res.cautions[code]
        assert code == "dates" or "'S3V3'" in res.cautions[code]


def test_runs_of_zeros_in_long_data_and_in_a_bill():
    for length in (11, 12):
        long = long_panel()
        long.iloc[60 : 60 + length, 0] = 0
        model = fp.FamaMacBeth.from_formula("ret ~ 1 + x", long)
        assert ("returns of 1 are" in said(model, "missing_codes")) == (length == 12)
    assert not said(fp.TradedFactorModel(R.assign(bill=D["RF"])["2009":], FF3), "missing_codes")


def test_one_quarterly_series_among_monthly_ones():
    third = np.arange(len(D)) % 3 == 2
    returns = X.assign(S1V1=X["S1V1"].rolling(3).sum().where(third))
    assert "'S1V1' only every 3 months" in said(fp.TwoPass(returns, FF3), "dates")
    with pytest.warns(fp.FactorPricingWarning, match="are quarterly"):
        fp.OLIVE(returns, FF3, missing="drop-periods")
    for filled in (D["HML"].where(third).ffill(), D["HML"].where(third, 0)):
        assert "'HML' only every 3" in said(fp.TwoPass(X, FF3.assign(HML=filled)), "dates")
    assert not said(fp.TwoPass(X, FF3.assign(january=1.0 * (D.index.month == 1))), "dates")


@pytest.mark.parametrize(
    ("right", "weights"), [("lag(x)", "me"), ("np.log(me)", None), ("I(1 / me) + C(g)", None)]
)
def test_values_from_the_end_of_the_period(right, weights):
    model = partial(
        fp.FamaMacBeth.from_formula, f"ret ~ 1 + {right}", long_panel(), weights=weights
    )
    assert "lag=1" in said(model(), "formula")
    assert not model(lag=1).fit().cautions


def test_a_regressor_that_explains_the_return_is_no_look_ahead():
    long = long_panel().eval("ret = ret + 0.5 * x")
    assert not said(fp.FamaMacBeth.from_formula("ret ~ 1 + x", long), "formula")


@pytest.mark.parametrize("assets", [1, 2, 4, 9])
def test_the_rate_is_subtracted_from_the_market_once(assets):
    returns = D[["Manuf", "Chems", "Other", "Durbl", *R.columns[4:]][:assets]]
    for times, side in [(0, "below"), (1, ""), (2, "above")]:
        market = D["MktRF"] + (1 - times) * D["RF"]
        message = said(fp.TradedFactorModel(returns, market, excess_of=D["RF"]), "units")
        assert side in message and bool(message) == bool(side)


def test_one_bad_fund_is_no_wrong_rate():
    fund = D["MktRF"] + D["RF"] - D["RF"].mean() + np.random.default_rng(0).normal(0, 0.01, len(D))
    assert not said(fp.TradedFactorModel(fund, D["MktRF"], excess_of=D["RF"]), "units")


@every_class
@pytest.mark.parametrize(("scale", "start"), [(1, "1949"), (100, "2000"), (1, "2007")])
@pytest.mark.filterwarnings("ignore:(?!.*like prices)")
def test_cumulative_returns(cls, scale, start):
    with pytest.warns(fp.FactorPricingWarning, match="look like prices"):
        cls(scale * ((1 + R[start:]).cumprod() - 1), scale * FF3)


def test_slow_returns_are_no_prices():
    q = 100 * fp.datasets.load_french("Q")["1970":"2000"]
    bond = (q["RF"] + np.random.default_rng(0).normal(0, 0.1, len(q))).rename("bond")
    assert not said(fp.TradedFactorModel(bond, q["MktRF"]), "units")
    assert not said(fp.TwoPass(X.rolling(36).sum().dropna(), FF3.rolling(36).sum()), "units")


def test_a_test_of_a_factor_mean_says_so():
    one, many = (fp.TradedFactorModel(x, D["MktRF"]).fit() for x in (X["S1V1"], X))
    for test in (one.t_test, one.wald_test, many.t_test):
        with pytest.warns(fp.FactorPricingWarning, match="does not test a beta"):
            test("MktRF = 1")
    assert str(many.t_test("MktRF = 0", scalar=True)) == str(many.t_test("MktRF = 0"))


@pytest.mark.parametrize("freq", ["Y-JUN", "Q-JAN", "QS-FEB"])
def test_compound_refuses_a_fiscal_calendar(freq):
    make = pd.date_range if freq == "QS-FEB" else pd.period_range
    x = pd.Series(0.01, make("2000-02-01", periods=24, freq=freq))
    with pytest.raises(fp.DataError, match="calendar periods"):
        fp.compound(x, "Y")


def test_compound_keeps_the_warning_about_time_zones():
    x = pd.Series(0.01, pd.date_range("2000", periods=24, freq="MS", tz="Asia/Tokyo"))
    assert fp.compound(x, "Q-DEC").equals(fp.compound(x, "Q"))
    with pytest.warns(fp.FactorPricingWarning) as caught:
        fp.compound(x.tz_convert("UTC"), "Q")
    assert "tz_convert" in str(caught[0].message)


@pytest.mark.parametrize(
    ("end", "freq"), [("2024-03-28", "Q"), ("2019-12-30", "Y"), ("2021-05-28", "M")]
)
def test_compound_keeps_a_period_that_ends_before_a_holiday(end, freq):
    x = pd.Series(0.001, pd.bdate_range("2018-01-01", end))
    assert fp.compound(x, freq).index[-1] == pd.Period(end, freq)
    with pytest.warns(fp.FactorPricingWarning, match="only part"):
        fp.compound(x.iloc[:-1], freq)


@pytest.mark.parametrize("week", ["Sun Mon Tue Wed Thu", "Sat Sun Mon Tue Wed", "Mon Tue Wed Thu"])
def test_other_trading_weeks(week):
    x = pd.Series(0.001, pd.bdate_range("2018", "2019-12-31", freq="C", weekmask=week))
    if week.startswith("S"):
        assert len(fp.compound(x, "M")) == 24
        x = x.drop(x["2018-06-10":"2018-06-13"].index)
    with pytest.warns(fp.FactorPricingWarning) as caught:
        fp.compound(x, "M")
    assert "The returns lack" in str(caught[0].message)


@pytest.mark.parametrize("freq", ["4W", "28D", "30D"])
def test_steps_of_equal_length(freq):
    data = D.iloc[:200].set_axis(pd.date_range("2000", periods=200, freq=freq))
    formula = "S1V1 + S3V3 + S5V5 ~ MktRF + lag(HML)"
    expected = fp.TradedFactorModel.from_formula(formula, D.iloc[:200]).fit().betas
    assert_allclose(fp.TradedFactorModel.from_formula(formula, data).fit().betas, expected)
    assert fp.TwoPass(data[R.columns].iloc[5:], data["MktRF"]).fit().nobs == 195


@pytest.mark.parametrize("names", [None, ["Year", "Month"]])
def test_an_index_of_years_and_month_names(names):
    index = pd.MultiIndex.from_arrays(
        [list(D.index.year), list(D.index.strftime("%b"))], names=names
    )
    expected = fp.TwoPass(X, FF3).fit().params
    assert_allclose(fp.TwoPass(X, FF3.set_axis(index)).fit().params, expected)
    model = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML", X.join(FF3).set_axis(index))
    assert_allclose(model.fit().params, expected)


@pytest.mark.parametrize("term", ["ffill()", "fillna(0)", "interpolate()", "ewm(3).mean()"])
def test_filling_gaps_is_not_lagging(term):
    data = D.assign(x=D["RF"].rolling(12, 1).sum())
    for right, slow in [(f"x.{term}", True), (f"lag(x.{term})", False), ("demean(lag(x))", False)]:
        model = fp.TwoPass.from_formula(f"MktRF + {right}", data, portfolios=X)
        assert bool(said(model, "persistent_factor")) == slow


def test_hints_in_formulas():
    from scipy.stats import zscore  # noqa: F401 (The formula finds it.)

    with pytest.warns(fp.FactorPricingWarning, match="Your own function zscore hides"):
        fp.FamaMacBeth.from_formula("ret ~ 1 + zscore(x)", long_panel())
    for right, hint in {
        "lag(HML, -1)": r"lag\(x, 1\)",
        "innovations(RF)": "factorpricing.innov",
    }.items():
        with pytest.raises(fp.SpecificationError, match=hint):
            fp.TwoPass.from_formula(right, D, portfolios=X)
    with pytest.raises(fp.SpecificationError, match="dot in the formula and portfolios= both"):
        fp.TwoPass.from_formula(". ~ 1 + MktRF", D, portfolios=X)
    one, two = (
        fp.FamaMacBeth.from_formula(f"ret ~ 1 + {term}", long_panel()).fit().params
        for term in ("lag(C(g, Treatment(2)), 2)", "C(lag(g, 2), Treatment(2))")
    )
    assert_allclose(one, two)


def test_a_fault_in_the_trial_of_a_term_is_not_swallowed(monkeypatch):
    monkeypatch.setattr(_behaviour._Trial, "stays_within", None)
    with pytest.raises(TypeError):
        fp.FamaMacBeth.from_formula("ret ~ 1 + x.rank()", long_panel())


def test_hints_for_options():
    with pytest.raises(TypeError, match=r"risk_free=True.*zero-beta rate"):
        fp.TwoPass(X, FF3, intercept=True)
    fits = {"a": fp.TwoPass(X, FF3).fit(), "b": fp.FourSplit(X, FF3).fit()}
    with pytest.raises(TypeError, match=r"'cov_type'.*'cov_types'"):
        fp.compare(fits, cov_type=["fm"])
    with pytest.raises(fp.SpecificationError, match=r"column 'b'.*cov_types=\{'b'"):
        fp.compare(fits, cov_types=["fm"])


def test_a_hidden_fit_gives_no_warning():
    model = fp.RollingTwoPass(X[-120:], FF3, window=60, bias_correction="split-sample")
    assert "Small-sample" in str(model.fit(bandwidth=12, small_sample=True))


def book():
    made = openpyxl.Workbook()
    for row in [["Workings of the returns"], ["Date", "A"], ["2001-01", 1.5], ["2001-02", 2.5]]:
        made.active.append(row)
    made.create_sheet("Workings").append(["Nothing"])
    made.create_sheet("returns")
    made.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("sheet", ["Workings", "returns"])
def test_a_sheet_without_dates_is_not_another_sheet(sheet):
    with pytest.raises(fp.DataError, match=f"{sheet}' has no dated rows"):
        fp.read_returns(io.BytesIO(book()), sheet)


def test_threads_leave_the_warning_filters_alone():
    content, before = book(), list(warnings.filters)

    def read():
        return [fp.read_returns(io.BytesIO(content)) for _ in range(15)]

    threads = [threading.Thread(target=read) for _ in range(4)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert warnings.filters == before


def test_an_unnamed_column_beside_a_second_series():
    rows = "".join(f"2001-0{k},1.1,2.2,3.3,,2001-0{k + 1},4.4,5.5\n" for k in range(1, 6))
    with pytest.warns(fp.FactorPricingWarning, match="Column 8 has numbers"):
        table = fp.read_returns(io.StringIO("Date,low,mid,high,,Date,vol,\n" + rows))
    assert list(table) == ["low", "mid", "high", "vol", "column.7"]


def test_day_numbers_without_a_header():
    text = "36556,1.5,2.5\n36585,1.6,2.6\n36616,1.7,2.7\n"
    with pytest.raises(fp.DataError, match='date_format="excel"'):
        fp.read_returns(io.StringIO(text))
    table = fp.read_returns(io.StringIO(text), date_format="excel")
    assert list(map(str, table.index)) == ["2000-01", "2000-02", "2000-03"]


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR])
@pytest.mark.parametrize(
    "options", [{}, {"risk_free": True, "weighting": "wls"}, {"priced": ["HML"]}]
)
@pytest.mark.filterwarnings("ignore:Skipped")
def test_the_placebo_with_gaps_equals_a_fit_for_each_shift(cls, options):
    returns = X[:120].mask(np.random.default_rng(0).random((120, 9)) < 0.3)
    draws = cls(returns, FF3[:120], **options).fit().placebo(draws=3).draws
    for shift, value in draws.items():
        factors = FF3[:120].apply(np.roll, shift=shift)
        assert_allclose(cls(returns, factors, **options).fit().rsquared, value)
