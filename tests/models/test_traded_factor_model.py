"""TradedFactorModel against linearmodels, statsmodels, a literal formula and simulation."""

import re

import linearmodels
import numpy as np
import pytest
import reference
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(90, 7, 2)


@pytest.mark.parametrize("debiased", [True, False])
@pytest.mark.parametrize("lags", [{}, {"bandwidth": 4}, {"bandwidth": 3, "kernel": "parzen"}])
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_against_linearmodels(debiased, lags):
    theirs, ours = (
        cls(RETURNS, FACTORS).fit("kernel" if lags else "robust", debiased, **lags)
        for cls in (linearmodels.TradedFactorModel, fp.TradedFactorModel)
    )
    for name in ("risk_premia", "risk_premia_se", "alphas", "betas", "rsquared"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8)
    assert_allclose(np.column_stack([ours.alpha_se, ours.beta_se]), theirs.std_errors, rtol=1e-8)
    assert_allclose(ours.j_statistic.stat, theirs.j_statistic.stat, rtol=1e-8)
    assert_allclose(ours.j_statistic.pval, theirs.j_statistic.pval, atol=1e-8)


@pytest.mark.parametrize(("ours", "theirs"), [("homoskedastic", "nonrobust"), ("robust", "HC1")])
@pytest.mark.parametrize("returns", [RETURNS, reference.with_gaps(RETURNS), RETURNS[["p3"]]])
def test_against_statsmodels(ours, theirs, returns):
    res = fp.TradedFactorModel(returns, FACTORS).fit(ours)
    for name, row in res.asset_table().iterrows():
        ols = sm.OLS(returns[name], sm.add_constant(FACTORS), missing="drop").fit(cov_type=theirs)
        assert_allclose(row, [*ols.params, *ols.tvalues, ols.rsquared, ols.nobs], rtol=1e-8)
        assert_allclose(res.intercept_pvalues[name], ols.pvalues["const"], rtol=1e-8)
        assert_allclose(res.residuals[name].dropna(), ols.resid)
    assert f"{ols.conf_int().iloc[0, 1]:.4f}" in str(res).split("premium")[0]
    mean = sm.OLS(FACTORS["f0"], np.ones(90)).fit(cov_type=theirs)
    assert_allclose([res.bse["f0"], res.pvalues["f0"]], [*mean.bse, *mean.pvalues], rtol=1e-8)


def test_sharpe_ratios_are_those_of_the_tangency_portfolios():
    def sharpe(table):
        portfolio = table @ np.linalg.solve(table.cov(), table.mean())
        return portfolio.mean() / portfolio.std(ddof=0)

    res = fp.TradedFactorModel(RETURNS, FACTORS).fit("homoskedastic")
    assert_allclose(res.sharpe_ratios, [sharpe(FACTORS), sharpe(RETURNS.join(FACTORS))])
    assert_allclose(res.j_statistic.stat / 87, res.grs_test().stat * 7 / 81)
    both = fp.TradedFactorModel(RETURNS.join(FACTORS), FACTORS).fit("homoskedastic")
    assert_allclose(both.sharpe_ratios, res.sharpe_ratios)
    assert_allclose(both.j_statistic.stat, res.j_statistic.stat)
    assert_allclose(both.alpha_test().stat, res.alpha_test().stat)


def test_alpha_test_on_the_french_sample(french_sample):
    test = fp.TradedFactorModel(*french_sample).fit().alpha_test()
    assert_allclose([test.stat, test.pval], [6.866116, stats.norm.sf(6.866116)], rtol=1e-5)


def test_alpha_test_in_blocks_is_the_literal_formula():
    res = fp.TradedFactorModel(*reference.make_data(40, 1600, 2)).fit("homoskedastic")
    n, assets = 37, 1600
    squares = np.corrcoef(res.residuals.T)[np.triu_indices(assets, 1)] ** 2
    rho2 = np.mean(squares * (n * squares >= stats.norm.isf(0.025 / (assets - 1)) ** 2))
    spread = n / (n - 2) * np.sqrt(2 * assets * (n - 1) / (n - 4) * (1 + (assets - 1) * rho2))
    assert rho2 > 0
    assert_allclose(res.alpha_test().stat, (res.intercept_tvalues**2 - n / (n - 2)).sum() / spread)
    assert np.isnan(res.j_statistic.stat) and np.isnan(res.sharpe_ratios["with_assets"])
    assert len(str(res).splitlines()) < 80 and "alpha_test()" in str(res)


def test_formulas():
    data = RETURNS.join(FACTORS)
    for right in ("f0 + f1", "1 + f0 + f1"):
        res = fp.TradedFactorModel.from_formula("p0 ~ " + right, data).fit(bandwidth="auto")
        assert_allclose(res.alphas, fp.TradedFactorModel(RETURNS["p0"], FACTORS).fit().alphas)
    with pytest.raises(
        fp.SpecificationError, match="intercepts of these regressions are the alphas"
    ):
        fp.TradedFactorModel.from_formula("p0 ~ 0 + f0", data)
    with pytest.raises(fp.SpecificationError, match='takes no kernel.*"robust" with lags.$'):
        res.model.fit("homoskedastic", bandwidth=3)


def test_the_alpha_test_warns_with_one_asset():
    with pytest.warns(fp.FactorPricingWarning, match="grs_test"):
        fp.TradedFactorModel(RETURNS["p0"], FACTORS).fit().alpha_test()


def test_fits_of_one_asset_are_compared_by_their_alphas_and_betas():
    fund = RETURNS["p3"]
    fits = {k: fp.TradedFactorModel(fund, FACTORS.iloc[:, :k]).fit() for k in (1, 2)}
    table = fp.compare(
        fits, cov_types=["homoskedastic", "robust"], scale=12, stats="se", labels={"alpha": "a"}
    )
    ols, frame = sm.OLS(fund, sm.add_constant(FACTORS)), table.to_frame()["2"]
    for row, expected in {
        "estimate": ols.fit().params,
        "se, homoskedastic": ols.fit().bse,
        "se, robust": ols.fit(cov_type="HC1").bse,
    }.items():
        assert_allclose([frame[name, row] for name in ("a", "f0", "f1")], expected * [12, 1, 1])
    assert "Alphas and standard errors are multiplied by 12" in " ".join(str(table).split())
    mixed = fp.compare([fits[2], fp.TwoPass(RETURNS, FACTORS).fit()]).to_frame()["(1)"]
    assert mixed["f0", "estimate"] == fits[2].params["f0"] and mixed["Premia", ""] == "factor means"


def test_messages_name_only_what_this_model_has():
    model = fp.TradedFactorModel(RETURNS, FACTORS)
    assert "allow for heteroskedasticity." in str(model.fit())
    with pytest.raises(fp.SpecificationError, match="covariances: 'robust'.$"):
        model.fit("newey-west")


def with_a_young_fund(life):
    returns, factors = reference.make_data(600, 7, 2)
    returns.iloc[:-life, 3] = np.nan
    return returns, factors


@pytest.mark.parametrize(
    ("life", "options"),
    [
        (12, {}),
        (12, {"bandwidth": "auto"}),
        (36, {"bandwidth": 12}),
        (60, {"bandwidth": 12, "kernel": "parzen"}),
        (60, {"bandwidth": 12, "kernel": "qs"}),
        (24, {"debiased": False}),
    ],
)
def test_lags_are_judged_against_each_assets_own_periods(life, options):
    data = with_a_young_fund(life)
    with pytest.warns(fp.FactorPricingWarning, match="1 asset: 'p3'") as caught:
        res = fp.TradedFactorModel(*data).fit(**options)
        res.asset_table()
    assert len(caught) == 1 and "1 asset: 'p3'" in " ".join(str(res).split())
    res.model.fit("homoskedastic").asset_table()
    least = int(str(caught[0].message).split("at least ")[1].split()[0])
    assert re.findall(r"^(p\d) \[a\]", str(res), re.MULTILINE) == ["p3"]
    with pytest.warns(fp.FactorPricingWarning, match="Dropped 1 asset"):
        model = fp.TradedFactorModel(*data, min_obs=least)
    model.fit(**options)


def test_one_short_fund_on_a_full_panel_warns():
    with pytest.warns(fp.FactorPricingWarning, match="93 periods.*small_sample=True"):
        fp.TradedFactorModel(RETURNS["p0"][:36], FACTORS[:36]).fit(bandwidth=12)


@pytest.mark.parametrize(("life", "lags"), [(24, 0), (60, 6), (120, 12), (600, 12), (600, "auto")])
def test_funds_that_are_long_enough_do_not_warn(life, lags):
    assert "Caution" not in str(fp.TradedFactorModel(*with_a_young_fund(life)).fit(bandwidth=lags))


def test_two_pass_warns_when_its_first_pass_errors_are_read():
    model = fp.TwoPass(*with_a_young_fund(36))
    res = model.fit(bandwidth=12)
    with pytest.warns(fp.FactorPricingWarning, match="1 asset: 'p3'"):
        assert (res.intercept_se > 0).all()
    assert (model.fit("fama-macbeth", bandwidth=12).beta_se > 0).all(axis=None)


@pytest.mark.parametrize(("life", "lags"), [(21, 0), (57, 6), (93, 12)])
def test_the_shortest_funds_without_a_warning_reject_about_a_tenth_at_most(life, lags):
    rng, rates = np.random.default_rng(0), []
    for _ in range(40):
        model = fp.TradedFactorModel(rng.normal(0, 3, (life, 200)), rng.normal(0.5, 4, (life, 2)))
        rates.append((model.fit(bandwidth=lags).intercept_pvalues < 0.05).mean())
    assert 0.06 < np.mean(rates) < 0.11
