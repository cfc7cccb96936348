"""TradedFactorModel against linearmodels, statsmodels, a literal formula and simulation."""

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
    with pytest.raises(fp.SpecificationError, match="intercepts are the alphas"):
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
    assert "Alphas and errors are multiplied by 12" in " ".join(str(table).split())
    mixed = fp.compare([fits[2], fp.TwoPass(RETURNS, FACTORS).fit()]).to_frame()["(1)"]
    assert mixed["f0", "estimate"] == fits[2].params["f0"] and mixed["Premia", ""] == "factor means"


def test_messages_name_only_what_this_model_has():
    model = fp.TradedFactorModel(RETURNS, FACTORS)
    assert "allow for heteroskedasticity." in str(model.fit())
    with pytest.raises(fp.SpecificationError, match="one of 'robust'.$"):
        model.fit("HAC")
