"""Tests of a model: against formulas, statsmodels, numerical derivatives and simulation."""

import numpy as np
import pytest
import reference
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.multivariate.manova import MANOVA

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(70, 10, 3, alpha=0.15)
R, F = RETURNS.to_numpy(), FACTORS.to_numpy()
T, N, K = 70, 10, 3
BETAS = reference.first_pass(np.ones(T), R, F)[0]
V = np.cov(F.T, ddof=0)
RESIDUALS = R - R.mean(axis=0) - (F - F.mean(axis=0)) @ BETAS.T
S = RESIDUALS.T @ RESIDUALS / T


@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE])
def test_f_tests_against_statsmodels(cls, risk_free):
    res = cls(RETURNS, FACTORS, risk_free=risk_free).fit()
    gls = sm.GLS(R.mean(axis=0), reference.design(BETAS, risk_free), sigma=S).fit()
    q = gls.ssr / (1 + gls.params[-K:] @ np.linalg.solve(V, gls.params[-K:]))
    df = N - K - risk_free, T - N + risk_free
    test = res.specification_test()
    assert_allclose(
        [test.stat, test.pval, test.df, test.df_denom],
        [q * df[1] / df[0], stats.f.sf(q * df[1] / df[0], *df), *df],
    )

    hotelling = (
        MANOVA(R, sm.add_constant(F))
        .mv_test([("a", np.eye(1, K + 1))])
        .results["a"]["stat"]
        .iloc[0]
    )
    assert_allclose(
        [res.grs_test().statistic, res.grs_test().pvalue],
        hotelling[["F Value", "Pr > F"]].astype(float),
    )

    n = N - risk_free
    smallest = CanCorr(F, np.diff(R, axis=1) if risk_free else R).cancorr[-1] ** 2
    statistic = smallest / (1 - smallest) * (T - n - 1) / (n - K + 1)
    assert_allclose(
        [res.rank_test().statistic, res.rank_test().pvalue],
        [statistic, stats.f.sf(statistic, n - K + 1, T - n - 1)],
    )


@pytest.mark.parametrize("assets", [25, 100])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*rank_test.robust=True")
def test_size_and_power(assets):
    """The documented sizes use more draws. Here 0.02 to 0.09 is about 3.5 errors around 0.05."""
    rng, rows = np.random.default_rng(0), []
    betas = rng.normal(1, 0.5, (assets, 2))
    alphas = rng.normal(0, 0.2, assets)
    for draw in range(440):
        f = rng.normal(0.5, 2, (240, 2))
        r = f @ betas.T + rng.normal(0, 2, (240, assets))
        if draw < 400:
            res = fp.TwoPass(r, f, risk_free=True).fit("fm")
            useless = fp.TwoPass(r - f[:, [1]] * betas[:, 1], f, risk_free=True).fit("fm")
            unpriced = fp.TwoPass(r - 0.5 * betas[:, 1], f, priced="factor.0").fit("fm")
            tests = (
                res.specification_test(),
                res.grs_test(),
                useless.rank_test(),
                unpriced.specification_test(),
            )
        else:
            res = fp.TwoPass(r + alphas, f, risk_free=True).fit("fm")
            tests = res.specification_test(), res.grs_test(), res.rank_test(), res.rsquared_test(1)
        rows.append([test.pvalue < 0.05 for test in tests])
    size, power = np.mean(rows[:400], axis=0), np.mean(rows[400:], axis=0)
    assert ((size > 0.02) & (size < 0.09)).all()
    assert (power > 0.8).all()


def rsquared_series(columns=slice(None), **options):
    return reference.influence(
        lambda w: reference.two_pass(w, R, F[:, columns], **options)[2], T, 1e-6
    ).reshape(T, 1)


@pytest.mark.parametrize("weighting", ["ols", "gls", "wls"])
@pytest.mark.parametrize(
    ("simple", "priced", "risk_free"),
    [(False, None, True), (False, [0, 1], False), (True, [0, 1], True)],
)
def test_rsquared_se_equals_numerical_derivative(weighting, simple, priced, risk_free):
    cls = fp.SimpleBetaCSR if simple else fp.TwoPass
    res = cls(
        RETURNS, FACTORS, weighting=weighting, risk_free=risk_free, priced=priced and ["f0", "f1"]
    ).fit("fm", False, bandwidth=2)
    series = rsquared_series(weighting=weighting, simple=simple, priced=priced, risk_free=risk_free)
    assert_allclose(res.rsquared_se**2, reference.bartlett(series, 2)[0, 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("weighting", "shape"),
    [("ols", (70, 10)), ("gls", (70, 10)), ("wls", (70, 10)), ("wls", (30, 40))],
)
@pytest.mark.filterwarnings("ignore:Under GLS")
def test_rsquared_tests_against_simulated_weighted_sums(weighting, shape):
    returns, factors = reference.make_data(*shape, 2, alpha=0.1)
    returns, (periods, _) = returns - 0.8 * returns.mean(), shape
    res = fp.TwoPass(returns, factors, weighting=weighting, risk_free=True).fit(
        debiased=False, bandwidth=2
    )
    r, f = returns.to_numpy(), (factors - factors.mean()).to_numpy()
    betas, variances = reference.first_pass(np.ones(periods), r, f)
    w, x = (
        reference.weight_matrix(np.ones(periods), r, variances, weighting),
        reference.design(betas, True),
    )
    q0 = res.alphas @ w @ res.alphas / (1 - res.rsquared)
    y = 1 - f @ np.linalg.solve(f.T @ f / periods, res.params.iloc[1:])
    c = periods * reference.bartlett((r - r.mean(axis=0) - f @ betas.T) * y[:, None], 2)
    p = linalg.sqrtm(w) @ linalg.null_space((linalg.sqrtm(w) @ x).T)
    h22 = np.linalg.inv(x.T @ w @ x)[1:, 1:]
    weights = [
        np.linalg.eigvals(np.linalg.solve(h22, periods * res.cov_params().iloc[1:, 1:])).real,
        np.linalg.eigvalsh(p.T @ c @ p),
    ]
    for null, values in enumerate(weights):
        test = res.rsquared_test(null)
        sums = np.random.default_rng(0).chisquare(1, (100_000, len(values))) @ values / q0
        assert_allclose(test.statistic, periods * abs(null - res.rsquared))
        assert_allclose(test.pvalue, (sums > test.statistic).mean(), atol=0.006)


@pytest.mark.parametrize("weighting", ["ols", "gls", "wls"])
def test_compare_rsquared(weighting):
    def fit(names, cls=fp.TwoPass, returns=RETURNS, risk_free=True, **options):
        return cls(
            returns, FACTORS[names], weighting=weighting, risk_free=risk_free, **options
        ).fit(debiased=False)

    small, large, other = (
        fit(["f1"]),
        fit(["f0", "f1", "f2"], returns=RETURNS.iloc[:, ::-1]),
        fit(["f0", "f2"]),
    )
    wald = fit(["f0", "f1", "f2"], fp.SimpleBetaCSR).wald_test("f0 = 0, f2 = 0")
    renamed = fp.TwoPass(
        RETURNS, (2 * FACTORS["f1"]).rename("g"), weighting=weighting, risk_free=True
    ).fit(debiased=False)
    for pair in ((small, large), (large, renamed)):
        test = fp.compare_rsquared(*pair)
        assert_allclose([test.statistic, test.pvalue, test.df], [wald.statistic, wald.pvalue, 2])
    assert_allclose(
        fp.compare_rsquared(fit(["f1"], risk_free=False), small).statistic,
        small.tvalues["risk_free"] ** 2,
    )
    assert_allclose(
        fp.compare_rsquared(fit(["f0", "f2"], priced="f0"), other).statistic,
        other.tvalues["f2"] ** 2,
    )

    series = rsquared_series([1], weighting=weighting, risk_free=True) - rsquared_series(
        [0, 2], weighting=weighting, risk_free=True
    )
    z = (small.rsquared - other.rsquared) / reference.bartlett(series)[0, 0] ** 0.5
    test = fp.compare_rsquared(small, other)
    assert_allclose([test.statistic, test.pvalue], [z, 2 * stats.norm.sf(abs(z))], rtol=1e-5)


def test_the_gls_test_of_a_perfect_fit_warns_where_it_is_oversized():
    with pytest.warns(fp.FactorPricingWarning, match="specification_test"):
        two_pass(*reference.make_data(240, 25), weighting="gls").rsquared_test(1)
    assert two_pass(*reference.make_data(600, 25), weighting="gls").rsquared_test(1).pvalue < 0.05


def two_pass(returns=RETURNS, factors=FACTORS, **options):
    return fp.TwoPass(returns, factors, **options).fit()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.compare_rsquared(two_pass(), two_pass(RETURNS.iloc[1:])), "different samples"),
        (
            lambda: fp.compare_rsquared(two_pass(RETURNS.iloc[:-1]), two_pass(RETURNS.iloc[1:])),
            "different returns",
        ),
        (lambda: fp.compare_rsquared(two_pass(), two_pass(weighting="gls")), "weight"),
        (lambda: fp.compare_rsquared(two_pass(), two_pass()), "same betas"),
        (
            lambda: fp.compare_rsquared(two_pass(), two_pass(factors=FACTORS.sum(axis=1))),
            "combinations",
        ),
        (lambda: fp.compare_rsquared(two_pass(), fp.FourSplit(RETURNS, FACTORS).fit()), "TwoPass"),
        (lambda: fp.FourSplit(RETURNS, FACTORS).fit().rsquared_se, "derived only for"),
        (lambda: two_pass(bias_correction="kim").rsquared_test(1), "derived only for"),
        (lambda: two_pass().rsquared_test(0), "risk_free=True"),
        (lambda: two_pass().rsquared_test(0.5), "0 or 1"),
        (lambda: two_pass(RETURNS.iloc[:, :3]).specification_test(), "by construction"),
        (
            lambda: two_pass(RETURNS.assign(both=FACTORS.f0 + RETURNS.p0)).grs_test(),
            "combination of the factors",
        ),
        (lambda: two_pass(reference.with_gaps(RETURNS)).rank_test(), "full panel"),
    ],
)
def test_a_test_that_does_not_apply_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE])
def test_more_assets_than_periods(cls):
    res = cls(*reference.make_data(30, 50)).fit()
    for test in (res.specification_test, res.grs_test, res.rank_test):
        with pytest.raises(fp.SpecificationError, match="50 assets.*30"):
            test()
    assert np.isnan(res.j_statistic.pval) and res.j_statistic.reason in repr(res.j_statistic)
    assert "nan" not in str(res.summary())
    flags = res.diagnose().flags
    assert flags["rejected"] is None and flags["too_many_assets"]


@pytest.mark.parametrize("cov_type", ["fm", "shanken", "jw", "robust"])
@pytest.mark.parametrize("scale", [0.01, 1])
def test_rounding_error_has_no_t_ratio(cov_type, scale):
    both, factors = RETURNS.join(FACTORS) * scale, FACTORS * scale
    res = fp.TwoPass(both, factors, weighting="gls").fit(cov_type)
    for ratios in (res.intercept_tvalues, res.intercept_pvalues, res.alphas / res.alpha_se):
        assert list(ratios.index[ratios.isna()]) == list(FACTORS)
    exact = fp.TwoPass(both.iloc[:, :3], factors).fit(cov_type)
    assert (exact.alphas / exact.alpha_se).isna().all()
    gappy = fp.TwoPass(reference.with_gaps(both), factors).fit("fm")
    assert gappy.intercept_tvalues.isna().sum() == 3


def test_tests_state_what_they_test():
    pair = [two_pass(factors=f, weighting="wls") for f in (FACTORS["f0"], FACTORS)]
    assert "R-squared" not in fp.compare_rsquared(*pair).null
    model = fp.TwoPass(RETURNS, FACTORS)
    assert model.fit("fm").j_statistic == model.fit().j_statistic
    assert "any cov_type" in str(model.fit("fm").j_statistic)
    summary = model.fit("bootstrap", cov_kwds={"reps": 20}).summary()
    assert "contradict its interval" in " ".join(str(summary).split())


@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_factors_among_the_test_assets():
    both, grs = RETURNS.join(FACTORS), two_pass().grs_test()
    for res in (two_pass(both), two_pass(both, weighting="gls")):
        for test in (res.grs_test(), res.specification_test()):
            assert_allclose([test.stat, test.pval], [grs.stat, grs.pval])
            assert test.distribution == grs.distribution
        assert res.rank_test().pvalue == 0 and res.j_statistic.df == RETURNS.shape[1]
        assert res.rsquared_se > 0 and res.diagnose().flags["rejected"] == (grs.pval < 0.05)
    assert_allclose(res.params, FACTORS.mean())
    with pytest.raises(fp.SpecificationError, match="by construction"):
        res.traded_factor_test()
    # With one factor among them, each test is the limit of that with a noisy copy.
    noise = 1e-5 * np.random.default_rng(0).normal(size=len(FACTORS))
    noise -= np.linalg.multi_dot(
        [x := np.column_stack([both, np.ones(len(both))]), np.linalg.pinv(x), noise]
    )
    exact, near = (two_pass(RETURNS.assign(f0=FACTORS.f0 + e), risk_free=True) for e in (0, noise))
    for name in ("specification_test", "rank_test"):
        assert_allclose(getattr(exact, name)().stat, getattr(near, name)().stat, rtol=1e-6)


@pytest.mark.parametrize(
    ("weighting", "gaps"),
    [("ols", False), ("gls", False), ("wls", False), ("ols", True), ("wls", True)],
)
def test_traded_factor_test_against_the_derivative(weighting, gaps):
    returns = reference.with_gaps(RETURNS) if gaps else RETURNS
    r, f = returns.to_numpy(), FACTORS.to_numpy()

    def gap(w):
        return (reference.mean_premia(w, r, f, weighting=weighting, risk_free=True)[1:] - w @ f)[1:]

    even = np.full(len(r), 1 / len(r))
    covariance = reference.bartlett(reference.influence(gap, len(r)), 2)
    res = fp.TwoPass(returns, FACTORS, weighting=weighting, risk_free=True).fit(
        debiased=False, bandwidth=2
    )
    test = res.traded_factor_test(["f1", "f2"])
    assert_allclose(test.stat, gap(even) @ np.linalg.solve(covariance, gap(even)), rtol=1e-5)
    assert (test.df, res.traded_factor_test().df) == (2, 3)


def test_traded_factor_test_under_shanken_takes_out_the_factors_variance():
    res = fp.TwoPass(RETURNS, FACTORS).fit("shanken", debiased=False)
    gap, covariance = res.params - FACTORS.mean(), res.cov_params() - FACTORS.cov(ddof=0) / res.nobs
    assert_allclose(res.traded_factor_test().stat, gap @ np.linalg.solve(covariance, gap))


def test_models_that_are_nested_but_for_rounding(french):
    small, large = french[["MktRF"]], french[["MktRF", "SMB", "HML"]]
    expected = fp.compare_sharpe(small, large)
    assert_allclose(fp.compare_sharpe(small.astype("float32"), large).pvalue, expected.pvalue, 1e-4)
    revised = small + 1e-4 * (small.index == "1990-01")[:, None]
    with pytest.warns(fp.FactorPricingWarning, match="differ only slightly"):
        assert_allclose(fp.compare_sharpe(revised, large).pvalue, expected.pvalue, 1e-2)
    fits = [fp.TwoPass(french.loc[:, "S1V1":"S5V5"], f).fit() for f in (revised, large)]
    with pytest.raises(fp.DataError, match="differ only slightly"):
        fp.compare_rsquared(*fits)
