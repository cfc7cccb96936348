"""Macro factors: lags and scaling in formulas, innovations, mimicking portfolios, bundled data."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, AutoReg

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(90, 8, 2, noise=0.5)
WIDE = RETURNS.join(FACTORS)
MACRO, QUARTERS = fp.datasets.load_macro(), fp.datasets.load_french("Q")
PORTFOLIOS = QUARTERS.loc[:, "S1V1":"S5M5"]


def zscore_of(x):
    return (x - x.mean()) / x.std()


@pytest.mark.filterwarnings("ignore:Dropped .* inside the sample")
@given(seed=st.integers(0, 999), n=st.integers(1, 4), stamps=st.booleans())
def test_wide_terms_equal_a_merge_by_date(seed, n, stamps):
    data = FACTORS.sample(frac=0.9, random_state=seed)
    returns = RETURNS.iloc[10:80].sample(frac=0.9, random_state=seed + 1)
    earlier = data["f1"].set_axis(data.index + n).rename("z")
    merged = returns.join(data).join(earlier).dropna().sort_index()
    expected = np.column_stack(
        [zscore_of(merged["f0"]), merged["z"] - merged["z"].mean(), merged["z"] * merged["f0"]]
    )
    if stamps:
        data = data.to_timestamp(how="end").rename_axis("date").reset_index()
    formula = f"zscore(f0) + demean(lag(f1, {n})) + f0:lag(f1, n={n})"
    model = fp.TwoPass.from_formula(formula, data, portfolios=returns)
    assert model.factors.index.equals(merged.index)
    assert_allclose(model.factors, expected, atol=1e-12)


def test_demean_follows_the_rule_for_gaps():
    data = WIDE.copy()
    data.iloc[5:30, 0] = np.nan
    model = fp.OLIVE.from_formula(". ~ f0 + demean(f1)", data, missing="drop-periods")
    assert len(model.factors) == 65 and abs(model.factors["demean(f1)"].mean()) < 1e-14


def long_data(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(30), RETURNS.index[:14]], names=["firm", "date"])
    data = pd.DataFrame(rng.normal(size=(len(index), 3)), index, ["ret", "x", "z"])
    return (
        data.mask(rng.random(data.shape) < 0.05).sample(frac=0.9, random_state=seed).reset_index()
    )


@given(seed=st.integers(0, 999), n=st.integers(1, 3), option=st.integers(0, 1))
def test_long_terms_equal_a_merge_by_asset_and_date(seed, n, option):
    data, keys = long_data(seed), ["firm", "date"]
    merged = data[[*keys, "ret"]]
    for name, lag in (("x", n + option), ("z", option)):
        merged = merged.merge(data[[*keys, name]].assign(date=data["date"] + lag), on=keys)
    merged = merged.dropna().set_index(keys).sort_index()
    by_date = merged.groupby("date")
    expected = [
        by_date["x"].transform(zscore_of),
        merged["z"] - by_date["z"].transform("mean"),
        merged["ret"] - by_date["ret"].transform("mean"),
    ]
    formula = f"demean(ret) ~ 1 + zscore(lag(x, {n})) + demean(z)"
    model = fp.FamaMacBeth.from_formula(formula, data, date="date", asset="firm", lag=option)
    assert_allclose(model.data.iloc[:, 1:].T, expected, atol=1e-12)


def test_lags_of_groups_and_comparisons():
    data = WIDE.assign(state=np.where(WIDE["f1"] > 0, "up", "down"), code=np.arange(90) % 2)
    data["code"] = data["code"].map({0: "01", 1: "02"})
    for ours, theirs in {
        "f0:lag(state)": "f0:state.shift(1)",
        "f0:C(lag(code))": "f0:C(code.shift(1))",
        "f0:lag(f1 > 0)": "f0:I(f1.shift(1) > 0)",
        "f0 + lag(np.asarray(f1))": "f0 + f1.shift(1)",
    }.items():
        one, two = (fp.TwoPass.from_formula(f, data, portfolios=RETURNS) for f in (ours, theirs))
        assert_allclose(one.factors, two.factors)


def test_the_users_own_names_win():
    def zscore(x):
        return 2 * x

    lag = 3
    model = fp.TwoPass.from_formula("zscore(f0) + lag(f1, lag)", FACTORS, portfolios=RETURNS)
    assert_allclose(model.factors.T, [zscore(FACTORS["f0"])[lag:], FACTORS["f1"][:-lag]])


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("lag(f1, 0)", "at least 1"),
        ("lag(f1, -1)", "at least 1"),
        ("lag(f1, 1.5)", "whole number"),
        ("lag(f1, 'a')", "finite number"),
        ("L.f1", r"write lag\(f1, 1\)"),
        ("f0:L2.f1", r"write lag\(f1, 2\)"),
        ("I(f0 * f1(-3))", r"write lag\(f1, 3\)"),
    ],
)
def test_bad_lags(term, message):
    with pytest.raises(fp.SpecificationError, match=message):
        fp.TwoPass.from_formula(f". ~ f0 + {term}", WIDE)
    data = long_data(0).rename(columns={"x": "f0", "z": "f1"})
    with pytest.raises(fp.SpecificationError, match=message):
        fp.FamaMacBeth.from_formula(f"ret ~ 1 + {term}", data, date="date", asset="firm")


@pytest.mark.parametrize("index", [range(90), [f"row {k}" for k in range(90)]])
def test_a_lag_needs_an_order(index):
    with pytest.raises(fp.DataError, match="order of the rows in time is unknown"):
        fp.TwoPass.from_formula(". ~ f0 + lag(f1)", WIDE.set_axis(index))
    model = fp.TwoPass.from_formula(". ~ f0 + lag(f1)", WIDE.set_axis(range(1, 91))[::-1])
    assert_allclose(model.factors["lag(f1)"], FACTORS["f1"][:-1])


@pytest.mark.parametrize(
    "cls",
    [
        fp.TwoPass,
        fp.SimpleBetaCSR,
        fp.FourSplit,
        fp.OLIVE,
        fp.ThreePass,
        fp.LinearSDF,
        fp.RollingTwoPass,
        fp.TradedFactorModel,
    ],
)
@pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
def test_a_level_gets_a_caution_unless_it_is_lagged(cls):
    def cautioned(terms):
        res = cls.from_formula(terms, MACRO, portfolios=PORTFOLIOS).fit()
        return "persistent_factor" in pickle.loads(pickle.dumps(res)).cautions

    for level in (
        "tbill",
        "consumption.cumsum()",
        "tbill.rolling(2).mean() + lag(gdp)",
        "zscore(tbill)",
    ):
        assert cautioned(level), level
    for news in ("consumption", "tbill.diff()", "gdp * demean(lag(tbill))", "gdp * tbill.shift(1)"):
        assert not cautioned(news), news


def test_screening_sees_a_level():
    assert (
        "persistent_factor"
        in fp.screen_factors(PORTFOLIOS.loc[MACRO.index], MACRO["tbill"]).cautions
    )


def test_innovations_against_statsmodels():
    data = MACRO[["tbill", "unemployment"]]
    own = fp.innovations(data, 2)
    assert own.index.equals(data.index) and own[:2].isna().all(axis=None)
    assert_allclose(own["tbill"][2:], AutoReg(data["tbill"].to_numpy(), 2).fit().resid, atol=1e-12)
    joint = fp.innovations(data, 2, joint=True)
    assert_allclose(joint[2:], VAR(data.to_numpy()).fit(2).resid, atol=1e-12)
    pd.testing.assert_series_equal(fp.innovations(data["tbill"], 2), own["tbill"])
    assert_allclose(fp.innovations(data.to_numpy(), 2), own)
    assert fp.innovations(data["tbill"].to_numpy()).shape == (202,)
    dated = fp.innovations(data.reset_index(), 2)
    pd.testing.assert_frame_equal(dated, own.reset_index())


def test_innovations_follow_the_calendar():
    level = MACRO["tbill"].sample(frac=0.9, random_state=0)
    before = level.copy()
    past = level.set_axis(level.index + 1).reindex(level.index)
    expected = sm.OLS(level, sm.add_constant(past), missing="drop").fit().resid
    assert_allclose(fp.innovations(level), expected.reindex(level.index), atol=1e-12)
    pd.testing.assert_series_equal(level, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "at least 1"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": 500}, "fewer lags or"),
        ({"lags": 4, "joint": True}, "25 coefficients.*joint=False"),
    ],
)
def test_bad_innovations(options, message):
    with pytest.raises(ValueError, match=message):
        fp.innovations(MACRO[:40], **options)


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("components", [2, "all"])
def test_mimicking_portfolios_earn_the_premia(constant, components):
    res = fp.ThreePass(RETURNS, FACTORS, risk_free=constant, components=components).fit()
    assert_allclose(res.mimicking_returns, RETURNS @ res.mimicking_weights)
    assert_allclose(res.mimicking_returns.mean(), res.params[list(FACTORS)])
    assert (res.bse > 0).all() and "ThreePass" in str(res)
    if constant:
        assert_allclose(res.mimicking_weights.sum(), 0, atol=1e-12)
    elif components == "all":
        slopes = np.linalg.lstsq(sm.add_constant(RETURNS), FACTORS, rcond=None)[0][1:]
        assert_allclose(res.mimicking_weights, slopes)


def test_refusals_of_all_components_and_three_stages():
    with pytest.raises(fp.SpecificationError, match="at least 10 periods"):
        fp.ThreePass(RETURNS[:7], FACTORS[:7], components="all")
    with pytest.raises(fp.SpecificationError, match="'all'"):
        fp.ThreePass(RETURNS, FACTORS, components="some")
    with pytest.raises(fp.SpecificationError, match="LinearFactorModelGMM"):
        fp.LinearSDF(RETURNS, FACTORS, stages=3)


def test_the_bundled_data(french):
    months = 1 + french.loc["1990-04":"1990-06"]
    expected = months.prod() - 1
    expected["MktRF"] = (months["MktRF"] + months["RF"] - 1).prod() - months["RF"].prod()
    assert_allclose(QUARTERS.loc["1990Q2"], expected)
    assert list(QUARTERS) == list(french) and len(QUARTERS) == 273
    raw = sm.datasets.macrodata.load_pandas().data
    ratios = raw.iloc[-1] / raw.iloc[-2]
    growth = [
        *np.log(ratios[["realcons", "realdpi", "realgdp"]] / ratios["pop"]),
        np.log(ratios["cpi"]),
    ]
    assert_allclose(MACRO.loc["2009Q3"], [*growth, 0.0012, 0.096])
    assert MACRO.notna().all(axis=None)
    with pytest.raises(fp.SpecificationError, match="'M', 'Q'"):
        fp.datasets.load_french("W")


@pytest.mark.parametrize("freq", ["W", "W-FRI", "w-wed"])
def test_compounding_to_weeks(freq):
    days = pd.bdate_range("2021-03-01", "2021-06-25")
    daily = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(days)), days)
    weeks = daily.groupby(days.to_period(freq.upper()))
    if freq == "w-wed":
        with pytest.warns(fp.FactorPricingWarning, match="only part"):
            found = fp.compound(daily, freq)
    else:
        found = fp.compound(daily, freq)
    expected = weeks.apply(lambda r: (1 + r).prod() - 1)[weeks.size() == 5]
    pd.testing.assert_series_equal(found, expected)


def test_log_returns_are_summed(french):
    logs = np.log1p(french.loc[:, "RF":])
    assert_allclose(np.expm1(fp.compound(logs, "Q", how="sum")), QUARTERS.loc[:, "RF":], atol=1e-14)
    assert_allclose(
        fp.compound(100 * logs, "Q", how="sum"), 100 * fp.compound(logs, "Q", how="sum")
    )
    with pytest.raises(fp.DataError, match="Start from daily returns"):
        fp.compound(logs, "W")
    with pytest.raises(fp.SpecificationError, match="'product', 'sum'"):
        fp.compound(logs, "Q", how="mean")


def test_the_distance_with_second_moments():
    """The manual's conversion for programs whose weights are the inverse second moments."""
    distance = fp.LinearSDF(RETURNS, FACTORS).fit().hj_distance
    whiten = np.linalg.inv(np.linalg.cholesky(RETURNS.T @ RETURNS / 90))
    covariances = np.cov(RETURNS.T, FACTORS.T, ddof=0)[:8, 8:]
    squared = np.linalg.lstsq(whiten @ covariances, whiten @ RETURNS.mean(), rcond=None)[1]
    assert_allclose(squared**0.5, distance / np.sqrt(1 + distance**2))
