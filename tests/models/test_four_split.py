"""FourSplit against a literal version of the paper's section 5.2."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import stats

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(103, 20, 3)
R, F = RETURNS.to_numpy(), FACTORS.to_numpy()
AVERAGE = np.full((1, 3), 1 / 3)
STACK = np.random.default_rng(0).normal(size=(4, 2, 3))
PROXIES = [
    ({"omitted_factors": 2, "proxy": STACK}, STACK),
    ({"proxy": STACK[:, :1].tolist()}, STACK[:, :1]),
    ({}, AVERAGE),
    ({"proxy": "standardized"}, AVERAGE * F.std(axis=0)),
    ({"proxy": "f1"}, np.eye(3)[[1]]),
    ({"proxy": [1, -2, 0.5]}, np.array([[1, -2, 0.5]])),
    ({"proxy": pd.Series({"f2": 3, "f0": 1, "f1": 2})}, np.array([[1, 2, 3]])),
    ({"omitted_factors": 0}, np.zeros((0, 3))),
    ({"omitted_factors": 2}, np.vstack([AVERAGE, [1, 0, 0]])),
    ({"omitted_factors": 2, "proxy": ["f2", "f0"]}, np.eye(3)[[2, 0]]),
    ({"omitted_factors": 3}, np.eye(3)),
]


@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize(("options", "proxy"), PROXIES)
def test_equals_the_algorithm(risk_free, options, proxy):
    res = fp.FourSplit(RETURNS, FACTORS, risk_free=risk_free, **options).fit(bandwidth=3)
    rotations, expected, betas = reference.four_split(R, F, proxy, risk_free)
    expected[-3:, -3:] += reference.bartlett(F - F.mean(axis=0), 3)
    assert_allclose(res.split_params, rotations)
    assert_allclose(res.params, rotations.mean(axis=0))
    assert_allclose(res.cov_params(), expected)
    assert_allclose(res.split_betas.loc[4], betas[3])


@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize("cov_type", ["four-split", "jackknife"])
def test_cross_sectional_covariance_and_traded_factor_test(risk_free, cov_type):
    res = fp.FourSplit(RETURNS, FACTORS, risk_free=risk_free).fit(cov_type)
    part = reference.four_split(R, F, AVERAGE, risk_free)[1]
    if cov_type == "jackknife":
        refits = [
            reference.four_split(np.delete(R, i, 1), F, AVERAGE, risk_free)[0].mean(0)
            for i in range(20)
        ]
        part = 19 * np.cov(np.transpose(refits), ddof=0)
    assert_allclose(res.cov_params(), part + np.pad(np.cov(F.T, ddof=0), (int(risk_free), 0)) / 103)
    gap = res.params.iloc[-3:] - FACTORS.mean()
    statistic = gap @ np.linalg.solve(part[-3:, -3:], gap)
    test = res.traded_factor_test()
    assert_allclose(
        [test.statistic, test.pvalue, test.df], [statistic, stats.chi2.sf(statistic, 3), 3]
    )


def test_average_proxy_warns_of_unequal_scales():
    with pytest.warns(fp.FactorPricingWarning, match="standardized"):
        fp.FourSplit(RETURNS, FACTORS * [1, 1, 0.01])


def test_pricing_error_errors_match_simulation():
    rng = np.random.default_rng(0)
    betas, ratios = rng.normal(1, 0.5, (60, 2)), []
    for _ in range(60):
        f = rng.normal(0.8, 2, (200, 2))
        res = fp.FourSplit(f @ betas.T + rng.normal(size=(200, 60)), f).fit()
        ratios.append(res.alphas / res.alpha_se)
    assert 0.9 < np.std(ratios) < 1.1


@pytest.mark.parametrize("shape", [(50, 8), (20, 60)])
def test_residual_components_and_beta_moments(shape):
    returns, factors = reference.make_data(*shape)
    res = fp.FourSplit(returns, factors).fit()
    values = np.linalg.eigvalsh((returns - factors @ res.betas.T).cov())[::-1]
    assert_allclose(res.residual_components(), values[:5] / values.sum())
    betas = reference.first_pass(np.ones(shape[0]), returns.to_numpy(), factors.to_numpy())[0]
    assert_allclose(res.beta_moments.T, [betas.mean(axis=0), (betas**2).mean(axis=0)])


def test_each_rotations_proxy_is_checked():
    with pytest.raises(fp.SpecificationError, match="3 matrices"):
        fp.FourSplit(RETURNS, FACTORS, proxy=STACK[:3, :1])
    with pytest.raises(fp.SpecificationError, match="omitted_factors=1"):
        fp.FourSplit(RETURNS, FACTORS, proxy=STACK)
    with pytest.raises(fp.SpecificationError, match="independent rows"):
        fp.FourSplit(RETURNS, FACTORS, proxy=STACK[:, :1] * [[[1]], [[1]], [[0]], [[1]]])
