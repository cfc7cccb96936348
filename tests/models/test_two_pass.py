"""TwoPass and SimpleBetaCSR against linearmodels, numerical derivatives and printed formulas."""

from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.api as sm
from linearmodels.asset_pricing import LinearFactorModel
from linearmodels.iv.covariance import kernel_optimal_bandwidth
from numpy.testing import assert_allclose
from packaging.version import Version

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(60, 8, 3)
R, F = RETURNS.to_numpy(), FACTORS.to_numpy()
T, N, K = 60, 8, 3
EVEN = np.full(T, 1 / T)
SIGMA = np.cov(reference.make_data(40, 8, 3, seed=5)[0].T)
SIZE = np.random.default_rng(2).normal(size=N)
WEIGHTINGS = {"ols": "ols", "gls": "gls", "wls": "wls", "known": SIGMA}


def build(simple, weighting, **options):
    choice = {"sigma": SIGMA} if weighting == "known" else {"weighting": weighting}
    return (fp.SimpleBetaCSR if simple else fp.TwoPass)(RETURNS, FACTORS, **choice, **options)


@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize("known_sigma", [False, True])
@pytest.mark.parametrize(
    "fit",
    [{}, {"debiased": False}]
    + [{"cov_type": "kernel", "kernel": k, "bandwidth": 7} for k in ("bartlett", "parzen", "qs")],
)
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_equals_linearmodels(french, risk_free, known_sigma, fit):
    returns, factors = french.loc[:, "S1V1":"S3M5"], french[["MktRF", "SMB", "HML"]]
    options = {"risk_free": risk_free, "sigma": returns.iloc[:300].cov() if known_sigma else None}
    ours = fp.TwoPass(returns, factors, **options).fit(**fit)
    theirs = LinearFactorModel(returns, factors, **options).fit(**fit)
    for name in ("risk_premia", "risk_premia_se", "risk_premia_tstats", "betas", "alphas"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8, err_msg=name)
        assert list(getattr(ours, name).index) == list(getattr(theirs, name).index)
    errors = np.sqrt(np.diag(theirs.cov))[: ours.nassets * 4].reshape(-1, 4)
    assert_allclose(np.column_stack([ours.alpha_se, ours.beta_se]), errors, rtol=1e-8)
    if Version(version("linearmodels")) < Version("7.1"):
        pytest.skip("The reference for J is linearmodels 7.1; version 6.0 defines it otherwise")
    assert_allclose(ours.j_statistic.stat, theirs.j_statistic.stat, rtol=1e-8)
    assert_allclose(ours.j_statistic.pval, theirs.j_statistic.pval, atol=1e-10)


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("extras", ["plain", "zero-beta", "priced and characteristic"])
def test_robust_equals_numerical_derivative(simple, weighting, extras):
    ours, theirs = {"risk_free": extras != "plain"}, {"risk_free": extras != "plain"}
    if extras == "priced and characteristic":
        ours |= {"priced": ["f0", "f2"], "characteristics": SIZE}
        theirs |= {"priced": [0, 2], "characteristics": [SIZE]}

    def estimate(w):
        return np.hstack(
            reference.two_pass(w, R, F, simple=simple, weighting=WEIGHTINGS[weighting], **theirs)
        )

    series = reference.influence(estimate, T)
    for lags in (0, 3):
        res = build(simple, weighting, **ours).fit(debiased=False, bandwidth=lags)
        size = len(res.params)
        expected = reference.bartlett(series, lags)
        assert_allclose(np.r_[res.params, res.alphas, res.rsquared], estimate(EVEN), rtol=1e-9)
        assert_allclose(res.cov_params(), expected[:size, :size], rtol=1e-6, atol=1e-9)
        assert_allclose(res.alpha_se**2, np.diag(expected)[size:-1], rtol=1e-6)


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_jagannathan_wang_is_robust_when_the_model_fits(simple, weighting):
    res = build(simple, weighting, risk_free=True).fit("jw")
    choice = {"sigma": SIGMA} if weighting == "known" else {"weighting": weighting}
    exact = type(res.model)(RETURNS - res.alphas, FACTORS, risk_free=True, **choice).fit("robust")
    assert_allclose(res.cov_params(), exact.cov_params(), rtol=1e-8)


def test_fama_macbeth_is_the_error_of_the_mean_of_period_regressions():
    res = build(False, "wls", risk_free=True).fit("fm")
    rows = reference.period_premia(EVEN, R, F, weighting="wls", risk_free=True)
    assert_allclose(res.period_premia, rows)
    assert_allclose(res.bse, rows.std(axis=0, ddof=1) / np.sqrt(T))
    hac = sm.OLS(rows[:, 1], np.ones(T)).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    ours = res.model.fit("fm", debiased=False, cov_kwds={"maxlags": 4})
    assert_allclose(ours.bse["f0"], hac.bse[0])


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("lags", [0, 4])
def test_shanken_formula(weighting, lags):
    res = build(False, weighting, risk_free=True).fit("shanken", debiased=False, bandwidth=lags)
    betas, variances = reference.first_pass(EVEN, R, F)
    x, w = (
        reference.design(betas, True),
        reference.weight_matrix(EVEN, R, variances, WEIGHTINGS[weighting]),
    )
    a = np.linalg.solve(x.T @ w @ x, x.T @ w)
    vf, g = np.cov(F.T, ddof=0), res.params.to_numpy()[1:]
    s, c = np.cov(R.T, ddof=0) - betas @ vf @ betas.T, g @ np.linalg.solve(vf, g)
    expected = (1 + c) * a @ s @ a.T / T
    expected[1:, 1:] += reference.bartlett(F - F.mean(axis=0), lags)
    assert_allclose(res.cov_params(), expected)
    m = np.eye(N) - x @ a
    assert_allclose(res.alpha_se**2, (1 + c) * np.diag(m @ s @ m.T) / T)
    debiased = res.model.fit("shanken", bandwidth=lags)
    assert_allclose(debiased.cov_params(), expected * T / (T - K - 1))


def lemma_1(weighting, kappa):
    """Kan and Robotti's (21) to (26), as printed."""
    star, variances = reference.first_pass(EVEN, R, F, simple=True)
    x, w = (
        reference.design(star, True),
        reference.weight_matrix(EVEN, R, variances, WEIGHTINGS[weighting]),
    )
    v11, v22 = np.cov(F.T, ddof=0), np.cov(R.T, ddof=0)
    betas = reference.first_pass(EVEN, R, F)[0]
    s = v22 - betas @ v11 @ betas.T
    h = np.linalg.inv(x.T @ w @ x)
    a = h @ x.T @ w
    e, g = R.mean(axis=0) - x @ a @ R.mean(axis=0), (a @ R.mean(axis=0))[1:]
    di, gg = np.diag(1 / np.diag(v11)), np.outer(g, g)

    def border(block):
        return np.pad(block, (1, 0))

    correct = (1 + (1 + kappa) * g @ di @ v11 @ di @ g) * a @ v22 @ a.T + (1 + kappa) * border(
        2 * (di @ gg @ di) * v11 * v11 - 4 * np.diag(np.diag(gg @ di @ v11)) + gg
    )
    cross = -(1 + kappa) * np.outer(a @ v22 @ w @ e, np.r_[0, g @ di @ v11 @ di] @ h)
    d = border(di @ v11 @ di)
    last = e @ w @ v22 @ w @ e * h @ d @ h
    if weighting == "gls":
        tilde = np.linalg.inv(x.T @ np.linalg.solve(s, x))
        last = e @ w @ e * (tilde @ d @ tilde + tilde)
    if weighting == "wls":
        last += 2 * a @ (s**2 / np.outer(variances, variances) * np.outer(e, e)) @ a.T
    return correct / T, (correct + cross + cross.T + (1 + kappa) * last) / T


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_simple_beta_closed_forms(weighting):
    model = build(True, weighting, risk_free=True)
    assert_allclose(model.fit("shanken", False).cov_params(), lemma_1(weighting, 0)[0])
    given = model.fit("elliptical", False, cov_kwds={"kurtosis": 0.7})
    assert_allclose(given.cov_params(), lemma_1(weighting, 0.7)[1])
    kappa = pd.concat([RETURNS, FACTORS], axis=1).apply(
        lambda y: ((y - y.mean()) ** 4).mean() / y.var(ddof=0) ** 2
    )
    assert_allclose(
        model.fit("elliptical", False).cov_params(), lemma_1(weighting, kappa.mean() / 3 - 1)[1]
    )


@pytest.mark.parametrize("weighting", ["ols", "gls", "wls"])
def test_elliptical_approaches_robust_with_priced_and_characteristics(weighting):
    rng = np.random.default_rng(0)
    both = np.hstack([R, F])
    draws = rng.multivariate_normal(np.zeros(N + K), np.cov(both.T), 300_000)
    draws = draws * np.sqrt(10 / rng.chisquare(12, (len(draws), 1))) + 5 * both.mean(axis=0)
    model = fp.SimpleBetaCSR(
        draws[:, :N], draws[:, N:], weighting=weighting, priced=["factor.0", "factor.2"],
        characteristics=SIZE, risk_free=True,
    )  # fmt: skip
    assert_allclose(model.fit("elliptical").bse, model.fit("robust").bse, rtol=0.02)


def test_simple_premia_are_a_transformation_of_multiple_ones():
    simple, multiple = (build(kind, "gls", risk_free=True).fit() for kind in (True, False))
    vf = np.cov(F.T)
    assert_allclose(
        simple.params.iloc[1:], np.diag(vf) * np.linalg.solve(vf, multiple.params.iloc[1:])
    )
    assert_allclose(simple.alphas, multiple.alphas)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("cov_type", "theirs"), [("fm", "nonrobust"), ("robust", "HC1")])
def test_first_pass_equals_statsmodels(gaps, cov_type, theirs):
    returns = reference.with_gaps(RETURNS) if gaps else RETURNS
    res, simple = (cls(returns, FACTORS).fit(cov_type) for cls in (fp.TwoPass, fp.SimpleBetaCSR))
    for name in ("p0", "p5"):
        ols = sm.OLS(returns[name], sm.add_constant(FACTORS), missing="drop").fit(cov_type=theirs)
        assert_allclose([res.intercepts[name], *res.betas.loc[name]], ols.params)
        assert_allclose([res.intercept_se[name], *res.beta_se.loc[name]], ols.bse)
        assert_allclose(res.rsquared_ts[name], ols.rsquared)
        one = sm.OLS(returns[name], sm.add_constant(FACTORS["f1"]), missing="drop").fit(
            cov_type=theirs
        )
        assert_allclose(simple.betas.loc[name, "f1"], one.params["f1"])
        assert_allclose(simple.beta_se.loc[name, "f1"], one.bse["f1"])


def test_rsquared_equals_statsmodels():
    res = build(False, "ols", risk_free=True).fit()
    ols = sm.OLS(RETURNS.mean(), sm.add_constant(res.betas)).fit()
    assert_allclose([res.rsquared, res.rsquared_adj], [ols.rsquared, ols.rsquared_adj])
    assert_allclose(res.fittedvalues, ols.fittedvalues)


@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "qs"])
def test_automatic_bandwidth(french, kernel):
    returns = french.loc[:, "S1V1":"S5V5"]
    one = fp.TwoPass(returns, french["MktRF"]).fit("fm", kernel=kernel)
    series = (one.period_premia - one.params).to_numpy()
    assert one.bandwidth == kernel_optimal_bandwidth(series, kernel) > 0
    factors = french[["MktRF", "SMB", "HML"]]
    fits = [
        fp.TwoPass(returns, f).fit(kernel=kernel)
        for f in (factors, factors.iloc[:, ::-1] * [-3, 1, 0.01])
    ]
    assert fits[0].bandwidth == fits[1].bandwidth


def test_labelled_sigma_is_matched_by_label():
    sigma = pd.DataFrame(SIGMA, RETURNS.columns, RETURNS.columns)
    shuffled = fp.TwoPass(RETURNS, FACTORS, sigma=sigma.iloc[::-1, np.roll(range(N), 3)]).fit()
    assert_allclose(shuffled.params, build(False, "known").fit().params)
