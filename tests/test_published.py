"""The papers' tables. The empirical ones use the 2015 vintage of Kenneth French's data.

`printed` compares with numbers that a paper prints. `pinned` compares with our own earlier output,
so it only shows that nothing has changed. Kan and Robotti's table does not reproduce on these data.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorpricing as fp


def printed(found, expected, within=0.005):
    """By default the numbers agree to the two decimals that the papers print."""
    assert_allclose(found, expected, atol=within)


def pinned(found, expected, within=0.0005):
    assert_allclose(found, expected, atol=within)


def read(path, **options):
    """With pandas alone, so that these tests do not lean on the package's own reader."""
    table = pd.read_csv(path, index_col=0, **options)
    return table.set_axis(pd.to_datetime(table.index.astype(str), format="%Y%m").to_period("Q"))


@pytest.fixture(scope="module")
def monthly(data_folder):
    folder = data_folder / "french_2015"
    return (
        read(folder / "25_Portfolios_5x5.CSV", skiprows=19, nrows=1071),
        read(folder / "F-F_Research_Data_Factors.CSV", skiprows=3, nrows=1071),
    )


@pytest.fixture(scope="module")
def compounded(monthly):
    returns, factors = monthly
    factors = factors.assign(Market=factors["Mkt-RF"] + factors["RF"])[["Market", "SMB", "HML"]]
    return [((1 + data / 100).groupby(level=0).prod() - 1) for data in (returns, factors)]


def test_anatolyev_mikusheva_table_2(monthly, data_folder):
    returns = monthly[0].groupby(level=0).sum().loc["1963Q3":"2015Q3"]
    factors = read(data_folder / "french_2015/F-F_Benchmark_Factors_Quarterly.txt", sep=r"\s+")
    two_pass = fp.TwoPass(returns, factors).fit("shanken")
    assert two_pass.nobs == 209
    printed(two_pass.beta_moments["mean"], [0.96, 0.53, 0.19])
    printed(two_pass.beta_moments["mean_squared"], [0.92, 0.51, 0.14])
    printed(two_pass.residual_components(), [0.29, 0.14, 0.11, 0.07, 0.04])
    printed(two_pass.params, [2.70, 0.69, 1.96])
    pinned(two_pass.model.fit("shanken", False).bse, [0.60, 0.41, 0.51], within=0.005)
    four_split = fp.FourSplit(returns, factors).fit()
    printed(four_split.bse[:2], [0.62, 0.47])  # HML's is printed as 0.84,
    printed(four_split.split_params.iloc[3, :2], [2.80, 0.46])  # and its premium as 1.29.
    pinned(four_split.bse, [0.616, 0.467, 0.834])
    pinned(four_split.split_params.iloc[3], [2.798, 0.456, 1.245])
    pinned(four_split.params, [2.737, 0.733, 1.436])


@pytest.mark.parametrize(
    ("method", "in_the_paper", "ours"),
    [
        ("ols", [1.76, 1.44, 0.49, 1.49, 0.81], [1.801, 1.415, 0.432, 1.485, 0.789]),
        ("olive", [1.79, 1.41, 0.48, 1.53, 0.83], [1.835, 1.384, 0.427, 1.552, 0.812]),
    ],
)
def test_meng_hu_bai_table_3_row_3(compounded, method, in_the_paper, ours):
    returns, factors = compounded
    res = fp.OLIVE(returns.loc["1963Q3":"1998Q3"], factors, risk_free=True, method=method).fit()
    found = [*100 * res.params, res.rsquared]
    printed(found, in_the_paper, within=0.06)  # The data have been revised since the paper.
    pinned(found, ours)


def test_kan_robotti_table_1_panel_a(compounded):
    returns, factors = compounded
    res = fp.SimpleBetaCSR(returns.loc["1963Q4":"1998Q3"], factors, risk_free=True).fit(
        debiased=False
    )
    pinned(100 * res.params, [1.640, 3.333, -0.389, 2.302])  # The paper: 1.87, 2.92, -0.24, 2.19
    expected = [
        [1.135, 1.330, -0.396, 3.325],
        [0.968, 1.180, -0.355, 3.018],
        [0.753, 0.911, -0.303, 2.428],
    ]
    pinned(res.cov_comparison(["fm", "jw", "robust"]).T, expected)


@pytest.mark.parametrize(
    ("periods", "bias", "sd"),
    [(60, 49.1, 0.830), (120, 31.8, 0.563), (240, 18.6, 0.402), (600, 8.3, 0.259)],
)
def test_chen_kan_gls_zero_beta_rate(periods, bias, sd):
    """Tables 1 to 3, panel A, N = 25. Cells at T = 60 give the mean beta and the noise."""
    variance, ratio, mean_beta = 4.092**2, 0.01728, 49.1 / 48.9
    noise = 25 * (60 * 0.834**2 / (1 + 0.36 / variance) - mean_beta**2 * variance / (24 * ratio))
    spread = np.linspace(-1, 1, 25)
    betas = mean_beta + spread * np.sqrt(24 * ratio * noise / variance / (spread @ spread))
    theory = fp.FiniteSample(betas, noise * np.eye(25), variance, 0.6, periods)
    printed(100 * theory.signal_to_noise, 1.728, within=0.0005)
    rate = theory.moments("gls").loc["risk_free"]
    printed(100 * rate["bias"] / 0.6, bias, within=0.15)  # The inputs are rounded.
    printed(rate["sd"], sd, within=0.001)
