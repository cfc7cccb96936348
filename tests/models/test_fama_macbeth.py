"""FamaMacBeth against linearmodels, dummies and literal loops; and the betas that feed it."""

import pickle
import tracemalloc

import linearmodels
import numpy as np
import pandas as pd
import polars as pl
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import factorpricing as fp

KEYS = {"date": "month", "asset": "firm"}


def make_long(seed=0, firms=30, periods=24, freq="ME"):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2000-01-01", periods=periods, freq=freq)
    index = pd.MultiIndex.from_product([range(101, 101 + firms), dates], names=["firm", "month"])
    data = pd.DataFrame(rng.standard_t(4, (len(index), 3)), index, ["ret", "x", "z"])
    data = data.assign(me=rng.lognormal(size=len(data)), group=rng.choice(list("abc"), len(data)))
    data["ret"] += 0.3 * data["x"]
    return data.sample(frac=0.9, random_state=seed).reset_index()


LONG = make_long()
PANEL = LONG.set_index(["firm", "month"])


def fit(formula="ret ~ 1 + x + z", data=LONG, **options):
    return fp.FamaMacBeth.from_formula(formula, data, **KEYS, **options).fit()


def assert_same(one, two):
    assert_allclose(one.params, two.params[one.params.index], rtol=1e-9)
    assert_allclose(one.pvalues, two.pvalues[one.params.index], rtol=1e-7)
    assert_allclose([one.rsquared, one.rsquared_adj], [two.rsquared, two.rsquared_adj])
    assert (one.nobs, one.nobs_total) == (two.nobs, two.nobs_total)


@pytest.mark.filterwarnings("ignore:(Skipped 1 period|.*cannot be estimated|.*have fewer)")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize(
    "call", [("unadjusted", True, None), ("kernel", True, 3), ("robust", False, None)]
)
def test_against_linearmodels(weighted, constant, call):
    thin = (LONG["month"] == "2000-05-31") & (LONG["firm"] != 101)  # This period is skipped.
    panel = PANEL[~thin.to_numpy()].assign(const=1.0)
    exog, weights = panel[["x", "const", "z"] if constant else ["x", "z"]], panel["me"]
    theirs, ours = (
        cls(panel["ret"], exog, weights=weights if weighted else None).fit(
            *call[:2], bandwidth=call[2]
        )
        for cls in (linearmodels.FamaMacBeth, fp.FamaMacBeth)
    )
    assert_allclose(ours.params, theirs.params, rtol=1e-8)
    assert_allclose(ours.std_errors, theirs.std_errors, rtol=1e-8)
    assert_allclose(ours.period_premia.dropna(), theirs.all_params.dropna(), rtol=1e-8)
    if theirs.df_resid == 22:  # Older releases count the rows, not the periods.
        assert_allclose(ours.pvalues, theirs.pvalues, atol=1e-8)
        assert_allclose(ours.conf_int(), theirs.conf_int(), rtol=1e-8)
        if constant:
            assert_allclose(ours.rsquared, theirs.avg_rsquared)


def test_t_ratios_have_one_less_than_t_degrees_of_freedom():
    res = fit()
    assert list(res.params.index) == ["Intercept", "x", "z"]
    assert_allclose(res.pvalues, stats.ttest_1samp(res.period_premia, 0).pvalue)
    assert_allclose(res.t_test(np.eye(3)).pvalue, res.pvalues)
    assert_allclose(res.t_test(np.eye(3)).conf_int(), res.conf_int())
    assert_allclose(res.wald_test("x = 0").statistic, res.tvalues["x"] ** 2)
    assert_allclose(res.predict({"x": 1, "z": 0}), res.params.iloc[:2].sum())
    assert str(pickle.loads(pickle.dumps(res))) == str(res)


@pytest.mark.parametrize("weights", [None, "me"])
def test_absorb_equals_dummies(weights):
    assert_same(
        fit("ret ~ x + z", absorb="group", weights=weights),
        fit("ret ~ 1 + x + z + C(group)", weights=weights),
    )
    absent = LONG[(LONG["group"] != "a") | (LONG["month"].dt.month > 2)]
    res = fit("ret ~ 1 + x", absent, absorb="group")
    first = absent[absent["month"] == "2000-01-31"]
    design = pd.get_dummies(first[["x", "group"]]).astype(float)
    assert_allclose(
        res.period_premia.iloc[0], np.linalg.lstsq(design, first["ret"], rcond=None)[0][0]
    )
    assert res.nobs == 24


@given(st.integers(0, 99), st.integers(1, 3), st.sampled_from(["ME", "QE", "YE", "W"]))
def test_lags_go_by_calendar_period(seed, lag, freq):
    long = make_long(seed, periods=14, freq=freq)
    dates = np.sort(long["month"].unique())
    long = long[long["month"] != dates[6]]  # One period is missing for every asset.
    later = dict(zip(dates, dates[lag:], strict=False))
    moved = long.drop(columns="ret").assign(month=long["month"].map(later)).dropna()
    by_hand = long[["firm", "month", "ret"]].merge(moved)
    options = {"weights": "me", "absorb": "group"}
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 1 period"):
        res = fit(data=long, lag=lag, **options)
    assert_same(res, fit(data=by_hand, **options))
    lost = len(long) - len(by_hand)
    assert f"{lost} without the asset's row" in " ".join(str(res).split())


def test_winsorize():
    long = LONG.assign(rare=(LONG["firm"] < 104) * 1.0)
    by_period = long.groupby("month")["x"]
    clipped = long.assign(x=by_period.transform(lambda x: x.clip(*np.quantile(x, [0.2, 0.8]))))
    before = long.copy()
    res = fit("ret ~ 1 + x + rare", long, winsorize=0.2)
    assert_same(res, fit("ret ~ 1 + x + rare", clipped))
    assert_allclose(res.model.data["x"], clipped.sort_values(["firm", "month"])["x"])
    assert long.equals(before)


def test_every_way_in_gives_one_result():
    expected = fit(lag=1, weights="me")
    codes = LONG["month"].dt.strftime("%Y%m")
    staggered = LONG["month"] - pd.to_timedelta(LONG["firm"] % 3, "D")
    for month in (codes, codes.astype(int), LONG["month"].dt.to_period("M"), staggered):
        assert_same(fit(data=LONG.assign(month=month), lag=1, weights="me"), expected)
    assert_same(fit(data=pl.from_pandas(LONG).lazy(), lag=1, weights="me"), expected)
    by_period = PANEL.rename(index=lambda date: date.to_period("M"), level=1)
    exog = by_period[["x", "z"]].assign(Intercept=1.0).iloc[::-1].swaplevel()
    models = [
        fp.FamaMacBeth(PANEL["ret"], exog, PANEL["me"].sort_index(), lag=1),
        fp.FamaMacBeth.from_formula("ret ~ 1 + x + z", PANEL, lag=1, weights=PANEL["me"]),
        fp.FamaMacBeth.from_formula(
            "I(ret + 0) ~ 1 + x + z", PANEL.swaplevel(), lag=1, weights="me"
        ),
    ]
    for model in models:
        assert_same(model.fit(), expected)


def test_large_means_cost_no_precision():
    assert_allclose(
        fit("ret ~ 1 + I(x + 1e6) + z").params.iloc[1:], fit().params.iloc[1:], rtol=1e-8
    )


def test_what_is_left_out_is_counted():
    long = LONG.copy()
    long.loc[:1, "ret"], long.loc[:4, "x"], long.loc[5, "me"], long.loc[6, "group"] = (
        np.nan,
        np.nan,
        0,
        None,
    )
    res = fit(data=long, weights="me", absorb="group")
    assert res.nobs_total == len(long) - 7
    note = (
        "2 without a return, 3 without a regressor, 1 without a positive weight, 1 without a group"
    )
    assert note in " ".join(str(res).split())


def test_no_constant_warns_unless_it_is_meant():
    with pytest.warns(fp.FactorPricingWarning, match="no constant"):
        assert_same(fit("ret ~ x"), fit("ret ~ 0 + x"))
    assert_same(fit("ret ~ x", absorb="group"), fit("ret ~ x + C(group)"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"data": pd.concat([LONG, LONG[:1]])},
            f"firm {LONG['firm'][0]} has more than one row for 200",
        ),
        ({"data": LONG.assign(z=LONG["month"].dt.month)}, "'z' varies only over time"),
        ({"data": LONG.assign(me=LONG["x"]), "weights": "me"}, "weight 'me' is negative for 1"),
        ({"data": LONG.assign(z=2 * LONG["x"])}, "'x', 'z' are collinear"),
        (
            {"data": LONG.assign(z=(LONG["group"] == "a") / 3), "absorb": "group"},
            "'z' are collinear",
        ),
        ({"formula": "ret ~ 1 + np.log(0 * me)"}, "is -inf for"),
        ({"formula": "ret ~ 1 + x.shift(1)"}, "lag="),
        ({"formula": "ret + x ~ 1 + z"}, "one column"),
        ({"formula": "ret ~ 1 + Z"}, "Did you mean 'z'"),
        ({"data": LONG.assign(month="p" + LONG["month"].astype(str))}, "cannot be read"),
        ({"lag": 30}, "No row is left"),
        ({"lag": -1}, "at least 0"),
        ({"winsorize": 1}, "each tail"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


def test_a_sparse_panel_needs_no_wide_table():
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(20_000), 2)
    long = pd.DataFrame({"firm": firm, "month": firm % 1000 + np.tile([0, 1], 20_000)})
    long = long.assign(ret=rng.normal(size=40_000), x=rng.normal(size=40_000))
    tracemalloc.start()
    try:
        assert fit("ret ~ 1 + x", long, lag=1).nobs_total == 20_000
        assert tracemalloc.get_traced_memory()[1] < 20_000 * 1000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("window", [20, None])
def test_rolling_betas_and_a_lag_are_the_rolling_two_pass(window):
    returns, factors = reference.make_data(70, 12)
    returns = reference.with_gaps(returns, 0.1)
    betas = fp.rolling_betas(returns, factors, window)
    stacked = returns.unstack().dropna()
    res = fp.FamaMacBeth(stacked, betas, lag=1).fit(bandwidth=2)
    expected = fp.RollingTwoPass(returns, factors, window=window).fit(bandwidth=2)
    assert_allclose(res.period_premia, expected.period_premia)
    assert_allclose([res.params, res.bse], [expected.params, expected.bse])
    last = returns["p3"].iloc[-(window or 70) :].dropna()
    design = factors.loc[last.index].assign(one=1.0)
    assert_allclose(betas.loc["p3"].iloc[-1], np.linalg.lstsq(design, last, rcond=None)[0][:2])


def test_monthly_betas_from_daily_data():
    days = pd.bdate_range("2001-01-01", periods=200)
    returns, factors = (table.set_axis(days) for table in reference.make_data(200, 3))
    daily, monthly = (fp.rolling_betas(returns, factors, 40, freq=freq) for freq in (None, "M"))
    expected = daily.groupby(["asset", daily.index.get_level_values(1).to_period("M")]).last()
    pd.testing.assert_frame_equal(monthly, expected)


def test_an_index_with_its_dates_first_is_never_misread():
    years = make_long(freq="YE").assign(month=lambda long: long["month"].dt.year)
    backwards = years.set_index(["month", "firm"]).rename_axis(["vintage", "gvkey"])
    named = fp.FamaMacBeth.from_formula("ret ~ 1 + x + z", backwards.rename_axis(["fyear", "id"]))
    assert_same(named.fit(), fit(data=years))
    with pytest.raises(fp.DataError, match="swaplevel"):
        fp.FamaMacBeth.from_formula("ret ~ 1 + x + z", backwards)
    assert_same(
        fp.FamaMacBeth.from_formula("ret ~ 1 + x + z", backwards.swaplevel()).fit(), fit(data=years)
    )


@pytest.mark.parametrize(("freq", "shift"), [("W-FRI", "-1D"), ("B", "16h"), ("YE", "-20D")])
def test_other_stamps_in_one_period_do_not_split_it(freq, shift):
    long = make_long(freq=freq)
    moved = long.assign(month=long["month"] + (long["firm"] % 3 // 2) * pd.Timedelta(shift))
    assert_same(fit(data=moved, lag=1), fit(data=long, lag=1))


def test_keys_that_would_split_a_period_or_an_asset_are_refused():
    years = make_long(freq="YE")
    busiest = years["firm"].value_counts().idxmax()
    extra = years[years["firm"] == busiest][:1].assign(
        month=lambda row: row["month"] - pd.Timedelta("184D")
    )
    days = LONG["month"].dt.strftime("%Y%m%d").astype(int)
    for data, message in [
        (pd.concat([years, extra]), "more than one row"),
        (LONG.assign(month=days.mask(LONG["firm"] == 101, days // 100)), "different kinds"),
        (
            LONG.assign(
                firm=LONG["firm"].astype(object).mask(days < 20010000, LONG["firm"].astype(str))
            ),
            "mixes numbers and text",
        ),
    ]:
        with pytest.raises(fp.DataError, match=message):
            fit(data=data)


@pytest.mark.parametrize(
    "dates", [pd.date_range("2000", periods=24, freq="14D"), 2000 + np.arange(24) / 8 + 0.003]
)
def test_a_lag_never_crosses_a_hole_in_an_unknown_calendar(dates):
    number = pd.factorize(LONG["month"], sort=True)[0]
    with pytest.warns(fp.FactorPricingWarning, match="the period that the lag needs"):
        assert fit(data=LONG.assign(month=dates[number])[number != 9], lag=1).nobs == 21


def test_categories_give_dummies_and_a_missing_constant_is_noted():
    long = LONG.assign(k=LONG["firm"] % 3)
    res = fit("ret ~ 1 + x + C(k)", long)
    assert "C(k)[T.1]" in res.params
    assert_allclose(fit("ret ~ 1 + x + k", long.astype({"k": "category"})).params, res.params)
    assert "no constant" in str(fp.FamaMacBeth(PANEL["ret"], PANEL["x"]).fit())
    assert "no constant" not in str(res)
    table = fp.compare([fit(), fit(winsorize=0.1), fit(absorb="group"), fit(lag=1)]).to_frame()
    assert {"Winsorized", "Absorbed", "Regressors' lag"} <= set(table.index.get_level_values(0))
    with pytest.warns(fp.FactorPricingWarning, match="gross"):
        fit("I(1 + ret / 100) ~ 1 + x")


@pytest.mark.parametrize("term", ["x.rank(pct=True)", "standardize(x)", "I(x > x.median())"])
def test_a_transform_that_pools_the_dates_warns(term):
    with pytest.warns(fp.FactorPricingWarning, match="pools all the dates"):
        fit(f"ret ~ 1 + {term}")


def test_a_transform_by_date_does_not():
    data = LONG.assign(t=LONG["month"].rank(), ranks=LONG.groupby("month")["x"].rank())
    assert_allclose(
        fit("ret ~ 1 + x.groupby(t).rank()", data).params, fit("ret ~ 1 + ranks", data).params
    )


def test_day_numbers_are_named_as_the_cause():
    days = LONG.assign(month=(LONG["month"] - pd.Timestamp("1960")).dt.days)
    with pytest.raises(fp.DataError, match="convert day numbers"):
        fit(data=days, lag=1)


def test_the_sample_leaves_out_periods_skipped_at_its_ends():
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 12"):
        late = fit(data=LONG.assign(z=LONG["z"] * (LONG["month"] > "2001")))
    assert "2001-01 to 2001-12" in str(late)
    assert fp.compare([late, fit()]).to_frame().loc[("Sample", ""), "(1)"].startswith("2001-01")
