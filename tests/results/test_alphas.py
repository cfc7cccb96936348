"""Descriptive statistics, tests on alphas and the comparison of Sharpe ratios."""

import linearmodels.asset_pricing as lm
import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(200, 6, 3)
GAPPY = RETURNS.mask(np.random.default_rng(0).random(RETURNS.shape) < 0.2)
A, B = RETURNS.columns[:2]


@pytest.mark.parametrize("lags", [0, 4])
def test_describe_returns_equals_pandas_and_statsmodels(lags):
    rate = pd.Series(np.linspace(0.1, 0.3, 200), RETURNS.index)
    table = fp.describe_returns(GAPPY[::-1], excess_of=rate, periods_per_year=12, bandwidth=lags)
    for name, column in GAPPY.sub(rate, axis=0).items():
        x = column.dropna()
        options = {"maxlags": lags, "use_correction": True}
        t = sm.OLS(x, np.ones(len(x))).fit(cov_type="HAC", cov_kwds=options).tvalues.iloc[0]
        annual = [12 * x.mean(), t, 12**0.5 * x.std(), 12**0.5 * x.mean() / x.std()]
        assert_allclose(table.loc[name], [*annual, x.skew(), x.kurt(), x.min(), x.max(), len(x)])


@pytest.mark.parametrize(
    "spell",
    [lambda x: x, lambda x: x.to_timestamp(how="end"), lambda x: x.strftime("%Y%m").astype(int)],
)
def test_subsamples(french, spell):
    data = french[["MktRF", "RF"]].set_axis(spell(french.index))
    ends = {"early": (None, "1990"), "late": (1991, None), "crash": (198709, "1987-11-30")}
    table = fp.describe_returns(data, subsamples=ends)
    assert table.loc["early"].equals(fp.describe_returns(french.loc[:"1990", ["MktRF", "RF"]]))
    assert list(table["nobs"].xs("RF", level=1)) == [504, 315, 3]


def test_describe_returns_refuses_and_warns(french):
    for ends, error in (("1990", fp.SpecificationError), (("2050", None), fp.DataError)):
        with pytest.raises(error, match="1949-01 to 2017-03"):
            fp.describe_returns(french["HML"], subsamples={"a": ends})
    with pytest.warns(fp.FactorPricingWarning, match="prices"):
        fp.describe_returns((1 + french["Hlth"]).cumprod())
    with pytest.warns(fp.FactorPricingWarning, match="% a year"):
        fp.describe_returns(french["Hlth"], excess_of=12 * french["RF"])
    with pytest.warns(fp.FactorPricingWarning, match="no value in 12 periods"):
        fp.describe_returns(french["Hlth"], excess_of=french["RF"].iloc[12:])
    assert fp.describe_returns(np.full(9, -0.1))[["t", "sharpe"]].isna().all(axis=None)
    with pytest.raises(fp.SpecificationError, match="describe_returns"):
        fp.TradedFactorModel.from_formula("HML ~ 1", french)


@pytest.mark.parametrize("returns", [RETURNS, GAPPY], ids=["full", "gaps"])
@pytest.mark.parametrize("debiased", [True, False])
@pytest.mark.parametrize("options", [{}, {"bandwidth": 3}, {"cov_type": "homoskedastic"}])
def test_the_alphas_covariance_has_their_errors(returns, options, debiased):
    res = fp.TradedFactorModel(returns, FACTORS).fit(debiased=debiased, **options)
    assert_allclose(np.diag(res.alpha_cov()), res.alpha_se**2)
    assert_allclose(res.t_test(f"{A} = 0", on="alphas").pvalue, res.alpha_pvalues[A])


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("options", [{}, {"bandwidth": 3}, {"cov_type": "homoskedastic"}])
def test_equal_alphas_are_a_zero_alpha_of_the_spread(options, gaps):
    returns = RETURNS.copy()
    returns.iloc[: 50 * gaps, :2] = np.nan
    res = fp.TradedFactorModel(returns, FACTORS).fit(**options)
    spread = fp.TradedFactorModel(returns[A] - returns[B], FACTORS).fit(**options)
    assert_allclose(res.t_test(f"{A} = {B}", on="alphas").tvalue, spread.alpha_tvalues)
    assert_allclose(res.wald_test(f"{A} = {B}", on="alphas").statistic, spread.alpha_tvalues**2)


def test_joint_tests_of_the_alphas():
    model = fp.TradedFactorModel(RETURNS, FACTORS)
    theirs = lm.TradedFactorModel(RETURNS, FACTORS).fit(debiased=False)
    rows = [name for name in theirs.cov.index if name.startswith("alpha")]
    assert_allclose(model.fit(debiased=False).alpha_cov(), theirs.cov.loc[rows, rows])
    res = model.fit()
    assert_allclose(res.wald_test(np.eye(6), on="alphas").statistic, res.j_statistic.statistic)
    with pytest.raises(fp.SpecificationError, match='on="alphas"'):
        res.wald_test(f"{A} = {B}")
    with pytest.raises(fp.SpecificationError, match="only after TradedFactorModel"):
        fp.TwoPass(RETURNS, FACTORS).fit().wald_test(A, on="alphas")


def test_the_covariance_of_alphas_with_unequal_gaps_matches_a_simulation():
    rng, alphas, stated = np.random.default_rng(0), [], []
    for _ in range(400):
        returns = rng.multivariate_normal([0, 0], [[16, 14], [14, 16]], 200)
        returns[:80, 0] = returns[150:, 1] = np.nan
        model = fp.TradedFactorModel(returns, FACTORS.to_numpy())
        alphas.append(model.fit().alphas)
        stated.append(
            [model.fit(kind).alpha_cov().iloc[0, 1] for kind in ("robust", "homoskedastic")]
        )
    assert_allclose(
        np.mean(stated, axis=0), np.cov(np.transpose(alphas))[0, 1], rtol=0.3
    )  # 2.7 s.e.
    assert_allclose(*np.mean(stated, axis=0), rtol=0.05)


def test_ratios_and_weights(french):
    res = fp.TradedFactorModel(GAPPY, FACTORS).fit()
    ols = sm.OLS(GAPPY[A], sm.add_constant(FACTORS), missing="drop").fit()
    assert_allclose(res.information_ratios[A], ols.params["const"] / ols.scale**0.5)
    factors = french[["MktRF", "SMB", "HML"]]
    weights = sm.OLS(np.ones(len(factors)), factors).fit().params  # Britten-Jones (1999)
    found = fp.TradedFactorModel(french["Hlth"], factors).fit().tangency_weights
    assert_allclose(found, weights / weights.sum())
    with pytest.warns(fp.FactorPricingWarning, match="lowest Sharpe ratio"):
        _ = fp.TradedFactorModel(french["Hlth"], -factors).fit().tangency_weights
    second = fp.TwoPass(RETURNS, FACTORS).fit()
    assert_allclose(second.alpha_tvalues, second.alphas / second.alpha_se)


def test_one_fund_shows_its_regression(french):
    res = fp.TradedFactorModel.from_formula(
        "Hlth ~ MktRF + I(MktRF**2)", french, excess_of="RF"
    ).fit()
    lines = {
        line[:13].strip(): line[13:].split() for line in str(res.summary(scale=100)).splitlines()
    }
    assert lines["I(MktRF ** 2)"][:3] == ["0.4739", "0.5753", "0.824"]
    assert float(lines["alpha"][0]) == pytest.approx(100 * res.alphas.iloc[0], abs=1e-4)
    scaled, plain = res.asset_table(scale=100), res.asset_table()
    assert_allclose(scaled / plain, [[100, 1, 1, 1, 1, 1, 1, 1]])


def test_plot_fit_of_alphas():
    res = fp.TradedFactorModel(RETURNS, FACTORS).fit()
    groups = dict(zip(RETURNS.columns[::-1], "bbbaaa", strict=True))
    ax = res.plot_fit(groups=groups, scale=100, ax=Figure().subplots()).axes[0]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    points = np.vstack([points.get_offsets() for points in ax.collections])
    assert_allclose(points, 100 * np.c_[res.betas @ FACTORS.mean(), RETURNS.mean()])
    with pytest.raises(fp.DataError, match="one group for each"):
        res.plot_fit(groups=["a", "b"])


def test_compare_sharpe_reference_value(data_folder):
    five = fp.read_returns(data_folder / "french_2015/F-F_Research_Data_5_Factors_2x3.CSV")
    momentum = fp.read_returns(data_folder / "french_2015/F-F_Momentum_Factor.CSV")
    four = five.iloc[:, :3].join(momentum)
    assert fp.compare_sharpe(five.drop(columns="RF"), four).statistic == pytest.approx(
        0.53873, abs=5e-6
    )


def test_compare_sharpe_on_nested_models():
    small, added = FACTORS[["f0"]], FACTORS[["f1", "f2"]]
    rotated = FACTORS @ np.array([[1, 2, 0], [0, 1, 1], [1, 0, 3]])
    expected = fp.TradedFactorModel(added, small).fit()
    for pair in ((small, FACTORS), (rotated, small)):
        assert_allclose(fp.compare_sharpe(*pair).statistic, expected.j_statistic.statistic)
    fits = [fp.TradedFactorModel(RETURNS, x).fit("homoskedastic") for x in (small, FACTORS)]
    assert_allclose(fp.compare_sharpe(*fits).pvalue, expected.grs_test().pvalue)
    with pytest.raises(fp.SpecificationError, match="same returns"):
        fp.compare_sharpe(FACTORS, rotated)


def test_compare_sharpe_matches_dates_and_has_a_sign():
    a, b = FACTORS[["f0", "f1"]], FACTORS[["f0", "f2"]]
    expected = fp.compare_sharpe(a.iloc[20:], b.iloc[20:]).statistic
    with pytest.warns(fp.FactorPricingWarning, match="only the 180 periods"):
        assert_allclose(fp.compare_sharpe(b[::-1], 100 * a.iloc[20:]).statistic, -expected)
    with pytest.raises(fp.SpecificationError, match="traded factors"):
        fp.compare_sharpe(fp.TwoPass(RETURNS, a).fit(), b)
