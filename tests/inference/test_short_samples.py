"""``small_sample=True``, and the cautions about lags, serial correlation and survivorship."""

import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import factorpricing as fp
from factorpricing.inference._long_run import Lags
from factorpricing.inference._short_samples import kernel_moments

ROOT = Path(__file__).parents[2]
RETURNS, FACTORS = reference.make_data(60, 10, 3, noise=0.3)
LIBERAL = partial(pytest.warns, fp.FactorPricingWarning, match="small_sample=True")


def fama_macbeth(returns, factors):
    long = returns.stack().rename("ret").rename_axis(["date", "asset"]).swaplevel()
    betas = fp.TwoPass(returns, factors).fit().betas
    return fp.FamaMacBeth(long, betas.loc[long.index.get_level_values(0)].set_axis(long.index))


BY_PERIOD = [
    fp.TwoPass,
    partial(fp.TwoPass, bias_correction="robust"),
    fp.SimpleBetaCSR,
    fp.OLIVE,
    partial(fp.OLIVE, method="liml"),
    partial(fp.ThreePass, components=3),
    partial(fp.LinearSDF, weighting="identity"),
    fp.TradedFactorModel,
    partial(fp.RollingTwoPass, window=15),
    fama_macbeth,
]


def literal_moments(kernel, bandwidth, periods):
    gaps = np.abs(np.subtract.outer(range(periods), range(periods))).astype(float)
    x = gaps / (bandwidth + 1)
    if kernel == "bartlett":
        weights = np.maximum(1 - x, 0)
    elif kernel == "parzen":
        weights = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3)
    else:
        z = 6 * np.pi / 5 * np.maximum(gaps, 0.5) / bandwidth
        weights = np.where(gaps == 0, 1, 3 * (np.sin(z) / z - np.cos(z)) / z**2)
    centre = np.eye(periods) - 1 / periods
    a = centre @ weights @ centre
    return a.trace() / (periods - 1), a.trace() ** 2 / (a @ a).trace()


@pytest.mark.parametrize(
    ("periods", "lags", "expected"),
    [(50, 6, [0.88408, 10.31276]), (120, 12, [0.90308, 13.51082]), (600, 6, [0.99003, 126.87647])],
)
def test_the_reference_values(periods, lags, expected):
    assert_allclose(kernel_moments(Lags("bartlett", lags), periods), expected, atol=5e-6)


@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "quadratic-spectral"])
@given(periods=st.integers(3, 80), bandwidth=st.integers(1, 30))
def test_the_sums_equal_the_literal_matrices(kernel, periods, bandwidth):
    found = kernel_moments(Lags(kernel, bandwidth), periods)
    assert_allclose(found, literal_moments(kernel, bandwidth, periods), rtol=1e-7)


@pytest.mark.parametrize("make", BY_PERIOD)
def test_only_the_distributions_change(make):
    model = make(RETURNS, FACTORS)
    with LIBERAL():
        usual = model.fit(bandwidth=12)
    res = pickle.loads(pickle.dumps(model.fit(bandwidth=12, small_sample=True)))
    assert "many_lags" in usual.cautions and "many_lags" not in res.cautions
    assert_array_equal(res.tvalues, usual.tvalues)
    assert_array_equal(res.cov_params(), usual.cov_params())
    mu, nu = literal_moments("bartlett", 12, res.nobs)
    assert_allclose(res.pvalues, 2 * stats.t.sf(res.tvalues.abs() * mu**0.5, nu))
    assert_allclose(res.conf_int(0.1).T, stats.t.interval(0.9, nu, res.params, res.bse / mu**0.5))
    test = res.t_test(np.eye(3))
    assert_allclose([test.tvalue, test.pvalue], [res.tvalues, res.pvalues])
    assert_allclose(test.conf_int(), res.conf_int())
    with LIBERAL():
        statistic = usual.wald_test(np.eye(3)[:2]).statistic * mu * (nu - 1) / (2 * nu)
    test = res.wald_test(np.eye(3)[:2])
    assert_allclose([test.statistic, test.pvalue], [statistic, stats.f.sf(statistic, 2, nu - 1)])
    assert f"Small-sample df: {nu:.1f}" in " ".join(str(res).split())


@pytest.mark.parametrize("debiased", [True, False])
def test_without_lags_the_tests_of_means_are_the_exact_ones(debiased):
    res = fp.TwoPass(RETURNS, FACTORS).fit("fm", debiased, small_sample=True)
    slopes = res.period_premia
    assert_allclose(res.pvalues, stats.ttest_1samp(slopes, 0).pvalue)
    hotelling = 60 * slopes.mean() @ np.linalg.solve(slopes.cov(), slopes.mean())
    assert_allclose(res.wald_test(np.eye(3)).pvalue, stats.f.sf(hotelling * 57 / 177, 3, 57))
    traded = fp.TradedFactorModel(RETURNS, FACTORS)
    res = traded.fit("homoskedastic", debiased, small_sample=True)
    assert_allclose(res.j_statistic.pvalue, res.grs_test().pvalue)
    assert_allclose(res.wald_test(np.eye(10), on="alphas").pvalue, res.grs_test().pvalue)
    assert_allclose(res.alpha_pvalues, traded.fit("homoskedastic").alpha_pvalues)


def test_each_asset_has_its_own_count():
    returns = RETURNS.copy()
    returns.iloc[:25, 0] = np.nan
    traded = fp.TradedFactorModel(returns, FACTORS).fit(bandwidth=4, small_sample=True)
    second = fp.TwoPass(returns, FACTORS).fit("fm", bandwidth=4, small_sample=True)
    for asset, periods in (("p0", 35), ("p1", 60)):
        mu, nu = literal_moments("bartlett", 4, periods)
        for res in (traded, second):
            expected = 2 * stats.t.sf(abs(res.alpha_tvalues[asset]) * mu**0.5, nu)
            assert_allclose(res.alpha_pvalues[asset], expected)
        assert_allclose(traded.t_test(asset, on="alphas").pvalue, traded.alpha_pvalues[asset])


def test_a_set_is_the_usual_set_at_another_level():
    model = fp.TwoPass(RETURNS, FACTORS)
    mu, nu = literal_moments("bartlett", 12, 60)
    level = 2 * stats.norm.sf(stats.t.isf(0.025, nu) / mu**0.5)
    with LIBERAL():
        usual = model.fit(bandwidth=12)
    with LIBERAL():
        expected = usual.conf_set(level)
    assert_allclose(model.fit(bandwidth=12, small_sample=True).conf_set(), expected)


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.OLIVE, fp.LinearSDF, fp.TradedFactorModel])
def test_the_j_statistic(cls):
    model = cls(*reference.make_data(240, 25, 2, noise=0.3))
    usual = model.fit(bandwidth=2)  # Neither this nor the cautions warn of J.
    assert "many_lags" not in usual.cautions
    with LIBERAL():
        chi2 = usual.j_statistic
    mu, nu = literal_moments("bartlett", 2, 240)
    test, q = model.fit(bandwidth=2, small_sample=True).j_statistic, chi2.df
    value = chi2.statistic * mu * (nu - q + 1) / (nu * q)
    assert_allclose([test.statistic, test.pvalue], [value, stats.f.sf(value, q, nu - q + 1)])
    with pytest.warns(fp.FactorPricingWarning, match="very conservative.*_test\\(\\)"):
        assert model.fit(bandwidth=9, small_sample=True).j_statistic.pvalue > 0
    assert "no small-sample test" in model.fit(bandwidth=30, small_sample=True).j_statistic.reason


@pytest.mark.parametrize(
    "test",
    [
        lambda fit: fp.compare_sharpe(
            *(fit(fp.TradedFactorModel, f) for f in (["f0"], list(FACTORS)))
        ),
        lambda fit: fp.compare_sharpe(*(fit(fp.TradedFactorModel, [f]) for f in ("f0", "f1"))),
        lambda fit: fp.compare_rsquared(*(fit(fp.TwoPass, f) for f in (["f0"], list(FACTORS)))),
        lambda fit: fp.compare_rsquared(*(fit(fp.TwoPass, [f]) for f in ("f0", "f1"))),
        lambda fit: fit(fp.TwoPass, list(FACTORS)).traded_factor_test(["f0", "f1"]),
        lambda fit: fit(partial(fp.ThreePass, components=2), list(FACTORS)).weak_factor_test("f0"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*assumes strong factors")
def test_the_other_tests_warn_or_allow_for_the_lags(test):
    def fit(small, cls, names):
        with pytest.warns(fp.FactorPricingWarning):
            usual = cls(RETURNS, FACTORS[names]).fit(bandwidth=12)
        return usual.model.fit(bandwidth=12, small_sample=True) if small else usual

    with LIBERAL():
        usual = test(partial(fit, False))
    found = test(partial(fit, True))
    mu, nu = literal_moments("bartlett", 12, 60)
    if usual.df is None:
        mu *= 59 / 60 if "Sharpe" in usual.name else 1  # That variance is divided by T.
        assert_allclose(found.pvalue, 2 * stats.t.sf(abs(usual.statistic) * mu**0.5, nu))
    else:
        value = usual.statistic * mu * (nu - usual.df + 1) / (nu * usual.df)
        assert_allclose(found.pvalue, stats.f.sf(value, usual.df, nu - usual.df + 1))


def test_the_stars_of_a_table():
    model = fp.TwoPass(RETURNS, FACTORS + 0.6)
    with LIBERAL():
        fits = [model.fit(bandwidth=20), model.fit(bandwidth=20, small_sample=True)]
    counts = [sum((fit.pvalues < level).sum() for level in (0.1, 0.05, 0.01)) for fit in fits]
    for fit, expected in zip(fits, counts, strict=True):
        assert str(fp.compare([fit], stars=True)).count("*") - 6 == expected
    assert counts[0] > counts[1]
    assert list(fp.compare(fits).to_frame().loc["P-values"].iloc[0]) == ["usual", "small-sample"]


def test_screening_and_descriptive_statistics():
    mu, nu = literal_moments("bartlett", 12, 60)
    with LIBERAL():
        usual = fp.screen_factors(RETURNS, FACTORS, bandwidth=12)
    found = fp.screen_factors(RETURNS, FACTORS, bandwidth=12, small_sample=True)
    assert "many_lags" in usual.cautions and "many_lags" not in found.cautions
    assert_allclose(found.steps["threshold"][1], stats.t.isf(0.025 / 3, nu) / mu**0.5)
    assert found.steps["tvalue"][1] == usual.steps["tvalue"][1]
    with LIBERAL(match=f"with {stats.t.isf(0.025, nu) / mu**0.5:.2f} instead of 1.96"):
        fp.describe_returns(RETURNS, bandwidth=12)


@pytest.mark.parametrize(
    ("model", "cov_type", "reason"),
    [
        (fp.FourSplit(RETURNS, FACTORS), None, "over the assets"),
        (fp.FourSplit(RETURNS, FACTORS), "jackknife", "over the assets"),
        (fp.TwoPass(RETURNS, FACTORS), "bootstrap", "resamples.*'robust'"),
        (fp.SimpleBetaCSR(RETURNS, FACTORS), "elliptical", "formula"),
        (fp.ThreePass(RETURNS, FACTORS, risk_free=True), None, "zero-beta rate.*'robust'"),
        (
            fp.RollingTwoPass(RETURNS, FACTORS, window=30, bias_correction="split-sample"),
            "two-way",
            "assets",
        ),
    ],
)
def test_other_covariances_refuse_the_option(model, cov_type, reason):
    with pytest.raises(fp.SpecificationError, match=f"sum over periods.*{reason}"):
        model.fit(cov_type, small_sample=True)


def test_options_around_small_sample():
    res = fp.ThreePass(RETURNS, FACTORS, risk_free=True).fit("robust", small_sample=True)
    assert list(res.cov_comparison()) == ["robust", "giglio-xiu"]
    with pytest.raises(fp.SpecificationError, match="contradicts"):
        res.wald_test("f0 = 0", use_f=False)
    with pytest.raises(fp.SpecificationError, match="True or False"):
        res.model.fit("robust", small_sample="yes")
    with pytest.warns(fp.FactorPricingWarning, match="Use fewer lags"):
        assert "many_lags" in fp.FourSplit(RETURNS, FACTORS).fit(bandwidth=12).cautions


def overlapping(table):
    return table.rolling(4).sum().dropna()


@pytest.mark.parametrize("make", [*BY_PERIOD, fp.FourSplit])
def test_overlapping_returns_need_lags(make):
    data = reference.make_data(300, 10, 2, noise=0.3)
    make = partial(make, components=2) if getattr(make, "func", None) is fp.ThreePass else make
    assert "serial_correlation" not in make(*data).fit().cautions
    model = make(*map(overlapping, data))
    assert "bandwidth" in model.fit().cautions["serial_correlation"]
    assert "serial_correlation" not in model.fit(bandwidth=8).cautions


def test_smoothed_fund_returns_screening_and_the_diagnosis():
    returns, factors = reference.make_data(300, 10, 2)
    errors = (
        pd.Series(np.random.default_rng(0).normal(size=300), returns.index).ewm(alpha=0.4).mean()
    )
    res = fp.TradedFactorModel(factors["f0"] + errors, factors).fit("homoskedastic")
    assert "'alpha'" in res.cautions["serial_correlation"]
    data = overlapping(returns), overlapping(factors)
    assert "serial_correlation" in fp.screen_factors(*data).cautions
    assert "Give fit() a bandwidth" in fp.TwoPass(*data).fit().diagnose().verdict
    with LIBERAL():
        assert "small_sample=True" in fp.TwoPass(*data).fit(bandwidth=60).diagnose().verdict


@pytest.fixture
def studies(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/studies")


@pytest.mark.usefixtures("studies")
def test_survivorship():
    from _designs import leaving_stocks

    sample = leaving_stocks(np.random.default_rng(0), 600)
    returns = sample.portfolios
    for cls in (fp.TwoPass, fp.TradedFactorModel):
        with pytest.warns(fp.FactorPricingWarning) as caught:
            res = cls(returns, sample.factors, min_obs=60).fit()
        assert "Dropping assets can bias" in str(caught[0].message)
        message = pickle.loads(pickle.dumps(res)).cautions["survivorship"]
        kept = returns.count() >= 60
        sums = returns.loc[:, ~kept].sub(returns.loc[:, kept].mean(axis=1), axis=0).sum()
        assert (
            f"earned less than the other assets in the same periods (t = {sums.sum() / np.linalg.norm(sums):.1f})"
            in message
        )
    with pytest.warns(fp.FactorPricingWarning):
        diagnosis = fp.TwoPass(returns, sample.factors, min_obs=60).fit().diagnose()
    assert diagnosis.advice is None and "min_obs" in diagnosis.verdict
    late = returns.iloc[120:].dropna(axis=1, how="all"), sample.factors.iloc[120:]
    with pytest.warns(fp.FactorPricingWarning, match='missing="available"'):
        assert "survivorship" in fp.OLIVE(*late, missing="drop-assets").fit().cautions
    sample = leaving_stocks(np.random.default_rng(0), 600, after_losses=False)
    with pytest.warns(fp.FactorPricingWarning, match="Dropped"):
        res = fp.TwoPass(sample.portfolios, sample.factors, min_obs=60).fit()
    assert "survivorship" not in res.cautions


@pytest.mark.slow
@pytest.mark.usefixtures("studies")
@pytest.mark.parametrize("case", [(50, 0, 6), (120, 0.3, 12)])
def test_coverage_and_size(case):
    import small_sample_tests as study

    row, _ = study.summarize(study.measure(case, 500, 1))
    assert row["coverage, small-sample"] >= 0.92 and row["Wald size, small-sample"] <= 0.09
    assert row["largest silent size"] <= 0.13 < row["Wald size, usual"]


@pytest.mark.parametrize(
    ("cls", "typed", "name"),
    [
        (fp.FourSplit, "4-split", "four-split"),
        (fp.FourSplit, "Mixed-Gaussian 4-split", "four-split"),
        (fp.FourSplit, "FourSplit", "four-split"),
        (fp.TwoPass, "Fama MacBeth", "fama-macbeth"),
        (fp.TwoPass, "jagannathan\N{EN DASH}wang", "jagannathan-wang"),
        (fp.TwoPass, "misspec", "robust"),
        (fp.SimpleBetaCSR, "KRS", "robust"),
    ],
)
def test_the_names_that_people_type(cls, typed, name):
    assert cls(RETURNS, FACTORS).fit(typed).cov_type == name


@pytest.mark.parametrize(
    ("make", "typed", "advice"),
    [
        (partial(fp.RollingTwoPass, window=30), "two-way", "needs split samples"),
        (partial(fp.RollingTwoPass, window=30), "shanken", "fit TwoPass"),
        (fama_macbeth, "shanken", "fit TwoPass"),
        (fp.TwoPass, "4-split", "so fit FourSplit"),
        (fp.TwoPass, "gmm", 'Cochrane.*"jagannathan-wang".*linearmodels are "robust"'),
        (fp.TwoPass, 3, "Choose from"),
    ],
)
def test_a_refused_covariance_says_where_to_get_it(make, typed, advice):
    with pytest.raises(fp.SpecificationError, match=advice):
        make(RETURNS, FACTORS).fit(typed)
