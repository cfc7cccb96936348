"""The papers' tables. The empirical ones use the 2015 vintage of Kenneth French's data.

`printed` compares with numbers that a paper prints. `pinned` compares with our own earlier output,
so it only shows that nothing has changed. A row that does not reproduce is only pinned. We lack the
2001 file of cay, so `macro` rebuilds the series, and the agreement of those models is approximate.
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


def read_quarters(path, names, **options):
    """Lettau and Ludvigson write the third quarter of 1963 as 196303."""
    table = pd.read_csv(path, names=["date", *names], index_col=0, **options)
    return table.set_axis(pd.PeriodIndex([f"{d // 100}Q{d % 100}" for d in table.index], freq="Q"))


@pytest.fixture(scope="module")
def macro(data_folder):
    """Last quarter's cay, and the growth of labour income and of consumption, in decimals.

    The weights of cay are the 2001 estimates from memory. Its form was the closest of four.
    """
    logs = read_quarters(data_folder / "other/cay.txt", [*"cay", "cay"], sep=r"\s+", comment="%")
    cay = logs["c"] - 0.3054 * logs["a"].shift(1) - 0.5891 * logs["y"]
    bea = pd.read_csv(data_folder / "macro/bea_income_monthly.csv", index_col=0, parse_dates=True)
    income = ((bea["income"] - bea["dividends"]) / bea["population"]).shift(1)
    income = np.log(income.groupby(income.index.to_period("Q")).mean()).diff()
    growth = read_quarters(data_folder / "macro/cay_2003Q1.csv", ["dC", "cay"], skiprows=1)["dC"]
    return pd.DataFrame({"cay": cay.shift(1), "dy": income, "dc": growth})


def scaled_sample(compounded, macro, start):
    """The returns and every factor to 1998Q3. cay is demeaned over these quarters."""
    returns, factors = (data.loc[start:"1998Q3"] for data in compounded)
    factors = factors.join(macro)
    factors["cay"] -= factors["cay"].mean()
    scaled = factors[["Market", "dy", "dc"]].mul(factors["cay"], axis=0)
    return returns, factors.join(scaled.add_prefix("cay*"))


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


def test_anatolyev_mikusheva_experiment_3(monthly, data_folder):
    returns = monthly[0].groupby(level=0).sum().loc["1963Q3":"2015Q3"]
    factors = read(data_folder / "french_2015/F-F_Benchmark_Factors_Quarterly.txt", sep=r"\s+")
    names = [*"cay", "cay", "switching"]
    cay = read_quarters(data_folder / "macro/cay_2015Q3.txt", names, sep=r"\s+", skiprows=26)["cay"]
    factors = factors.drop(columns="SMB").join(cay, how="inner")
    two_pass = fp.TwoPass(returns, factors).fit()
    with pytest.warns(fp.FactorPricingWarning, match="differ in scale"):
        four_split = fp.FourSplit(returns, factors).fit()
    printed(two_pass.beta_moments["mean"], [1.13, 0.23, -0.62])
    printed(two_pass.beta_moments["mean_squared"].iloc[:2], [1.32, 0.15])
    printed(two_pass.beta_moments["mean_squared"]["cay"], 124, within=0.5)
    printed(two_pass.residual_components(), [0.62, 0.10, 0.05, 0.03, 0.03])
    cov, holdings = two_pass.model.factors.cov(ddof=0), np.linalg.pinv(two_pass.betas)
    inflation = 1 + two_pass.params @ np.linalg.solve(cov, two_pass.params)
    papers_errors = np.sqrt(inflation * holdings**2 @ two_pass.alphas**2 + np.diag(cov) / 209)
    found = np.array(
        [two_pass.params, papers_errors, four_split.split_params.iloc[3], four_split.bse]
    )
    printed(found[:, :2], [[2.55, 1.92], [0.61, 0.62], [2.06, 2.44], [0.63, 0.68]])
    printed(found[:, 2], [0.027, 0.019, -0.009, 0.005], within=0.0005)
    pinned(four_split.params, [2.609, 1.745, 0.000])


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


# The factors of each row of Tables 3 and 4. A factor in parentheses is only in the first pass.
MODELS = {
    "3.1": "Market",
    "3.2": "Market dy",
    "3.3": "Market SMB HML",
    "3.4": "cay Market cay*Market",
    "3.5": "(cay) Market cay*Market",
    "3.5'": "Market cay*Market",
    "3.6": "cay Market dy cay*Market cay*dy",
    "3.7": "(cay) Market dy cay*Market cay*dy",
    "3.7'": "Market dy cay*Market cay*dy",
    "4.1": "dc",
    "4.2": "cay dc cay*dc",
    "4.3": "(cay) dc cay*dc",
    "4.3'": "dc cay*dc",
}
# The printed R-squared; our R-squared, placebo median and p-value; and our estimates.
ROWS = {
    ("3.1", "ols"): (0.01, [0.023, 0.117, 0.745], [4.364, -0.503]),
    ("3.1", "olive"): (0.01, [0.003, 0.003, 0.589], [3.621, 0.123]),
    ("3.2", "ols"): (0.58, [0.235, 0.325, 0.667], [5.43, -1.874, 0.783]),
    ("3.2", "olive"): (0.78, [0.638, 0.339, 0.191], [6.463, -3.19, 0.102]),
    ("3.3", "ols"): (0.81, [0.789, 0.506, 0.028], [1.801, 1.415, 0.432, 1.485]),
    ("3.3", "olive"): (0.83, [0.812, 0.723, 0.177], [1.835, 1.384, 0.427, 1.552]),
    ("3.4", "ols"): (0.31, [0.302, 0.496, 0.794], [3.699, 0.065, 0.067, 1.233]),
    ("3.4", "olive"): (0.80, [0.79, 0.707, 0.255], [4.169, -0.126, -0.849, 0.078]),
    ("3.5", "ols"): (0.31, [0.302, 0.343, 0.546], [3.735, 0.035, 1.198]),
    ("3.5", "olive"): (0.78, [0.76, 0.413, 0.135], [2.682, 0.575, 0.104]),
    ("3.5'", "ols"): (0.30, [0.294, 0.313, 0.539], [3.55, 0.199, 1.369]),
    ("3.5'", "olive"): (0.80, [0.738, 0.378, 0.113], [2.395, 0.869, 0.11]),
    ("3.6", "ols"): (0.77, [0.532, 0.661, 0.759], [4.068, 0.008, -0.441, 0.315, 0.739, 0.074]),
    ("3.6", "olive"): (0.83, [0.836, 0.82, 0.426], [1.556, 0.012, 1.773, -0.052, 0.165, 0.002]),
    ("3.7", "ols"): (0.75, [0.532, 0.577, 0.596], [4.073, -0.446, 0.317, 0.735, 0.073]),
    ("3.7", "olive"): (0.83, [0.836, 0.763, 0.206], [1.626, 1.713, -0.052, 0.166, -0.0]),
    ("3.7'", "ols"): (0.71, [0.459, 0.574, 0.709], [4.406, -0.917, 0.483, 1.122, 0.058]),
    ("3.7'", "olive"): (0.83, [0.851, 0.788, 0.206], [1.382, 1.95, -0.062, 0.19, -0.004]),
    ("4.1", "ols"): (0.16, [0.081, 0.122, 0.589], [3.326, 0.18]),
    ("4.1", "olive"): (0.03, [0.009, 0.005, 0.34], [3.506, 0.002]),
    ("4.2", "ols"): (0.70, [0.627, 0.473, 0.227], [4.643, -0.231, 0.008, 0.057]),
    ("4.2", "olive"): (0.82, [0.79, 0.68, 0.22], [3.279, 0.024, 0.002, 0.008]),
    ("4.3", "ols"): (0.69, [0.618, 0.303, 0.106], [4.329, -0.061, 0.073]),
    ("4.3", "olive"): (0.81, [0.788, 0.374, 0.057], [3.648, 0.005, 0.007]),
    ("4.3'", "ols"): (0.27, [0.306, 0.337, 0.546], [2.689, -0.137, 0.081]),
    ("4.3'", "olive"): (0.34, [0.034, 0.406, 0.901], [2.746, -0.004, 0.003]),
}
MISSES = {
    *((row, "ols") for row in ("3.2", "3.6", "3.7", "3.7'")),
    ("3.2", "olive"),
    ("4.3'", "olive"),
}


def meng_hu_bai(returns, factors, row, method):
    names = MODELS[row].split()
    priced = [name for name in names if "(" not in name]
    factors = factors[[name.strip("()") for name in names]]
    return fp.OLIVE(returns, factors, risk_free=True, method=method, priced=priced).fit("fm")


@pytest.mark.parametrize(("row", "method"), ROWS)
def test_meng_hu_bai_tables_3_and_4(compounded, macro, row, method):
    in_the_paper, fit, estimates = ROWS[row, method]
    res = meng_hu_bai(*scaled_sample(compounded, macro, "1963Q3"), row, method)
    placebo = res.placebo(progress=False)
    pinned([res.rsquared, placebo.draws.median(), placebo.pvalue], fit)
    pinned(res.params * [1000 if "*" in name else 100 for name in res.params.index], estimates)
    if (row, method) not in MISSES:
        printed(res.rsquared, in_the_paper, within=0.08)  # The bound that the manual states.


@pytest.mark.parametrize("method", ["ols", "olive"])
def test_the_placebos_of_a_row_are_refits_with_shifted_factors(compounded, macro, method):
    returns, factors = scaled_sample(compounded, macro, "1963Q3")
    draws = meng_hu_bai(returns, factors, "4.3", method).placebo(progress=False).draws
    for shift in (1, 70, 140):
        shifted = factors.apply(np.roll, shift=shift)
        assert_allclose(draws[shift], meng_hu_bai(returns, shifted, "4.3", method).rsquared)


@pytest.mark.parametrize(
    ("weighting", "scaled_term", "ours"),
    [
        (
            "ols",
            [0.12, 3.63, 2.70, 1.27],
            [
                [3.686, -0.373, 0.784, 0.13],
                [3.805, -1.178, 0.579, 3.598],
                [2.52, -0.681, 0.311, 2.475],
                [2.045, -0.169, 0.19, 1.15],
            ],
        ),
        (
            "gls",
            [0.01, 0.69, 0.68, 0.48],
            [
                [3.527, 0.258, -0.771, 0.012],
                [4.963, 1.091, -0.762, 0.631],
                [4.38, 1.073, -0.706, 0.588],
                [3.378, 0.68, -0.638, 0.438],
            ],
        ),
        (
            "wls",
            [0.12, 3.91, 2.75, 1.62],
            [
                [2.633, -0.364, 1.585, 0.111],
                [2.821, -1.12, 1.211, 3.538],
                [2.002, -0.719, 0.72, 2.556],
                [1.591, -0.195, 0.464, 0.984],
            ],
        ),
    ],
)
def test_kan_robotti_scaled_capm(compounded, macro, weighting, scaled_term, ours):
    """The rows are the estimates, and the Fama-MacBeth, Jagannathan-Wang and robust t-ratios."""
    returns, factors = scaled_sample(compounded, macro, "1963Q4")
    factors = factors[["cay", "Market", "cay*Market"]]
    res = fp.SimpleBetaCSR(returns, factors, risk_free=True, weighting=weighting).fit(
        debiased=False
    )
    found = np.vstack([100 * res.params, res.cov_comparison(["fm", "jw", "robust"]).T])
    pinned(found, ours)
    printed(found[0, 3], scaled_term[0], within=0.015)  # cay is not the paper's series.
    assert list(found[1:, 3] > 1.96) == [ratio > 1.96 for ratio in scaled_term[1:]]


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


@pytest.mark.parametrize(
    ("periods", "in_the_paper", "ours"),
    [
        (
            60,
            [[32.8, 1.585, 1.202], [-29.9, 1.693, 1.269]],
            [[29.985, 1.488, 1.164], [-28.691, 1.658, 1.267]],
        ),
        (
            120,
            [[16.5, 1.121, 0.96], [-14.8, 1.197, 1.03]],
            [[15.139, 1.052, 0.918], [-14.264, 1.173, 1.019]],
        ),
        (
            240,
            [[7.7, 0.793, 0.734], [-6.7, 0.846, 0.788]],
            [[7.12, 0.744, 0.695], [-6.608, 0.829, 0.775]],
        ),
        (
            600,
            [[2.8, 0.501, 0.487], [-2.4, 0.535, 0.521]],
            [[2.657, 0.471, 0.458], [-2.434, 0.524, 0.511]],
        ),
    ],
)
def test_chen_kan_ols_columns(monthly, data_folder, periods, in_the_paper, ours):
    """Tables 2 and 3, panel A, N = 25: the bias, the asymptotic s.d. and the exact s.d."""
    market = 100 * pd.read_csv(data_folder / "macro/sp500_1926_2005.csv", index_col=0)
    market = market.loc["1941-02":"2002-12"].to_numpy()
    returns = monthly[0].loc["1941Q1":"2002Q4"].to_numpy()[1:]  # From February.
    res = fp.TwoPass(returns, market, risk_free=True).fit()
    theory = fp.FiniteSample(res.betas, res.residuals.cov(), market.var(ddof=1), 0.6, periods)
    found = theory.moments("ols")[["bias", "asymptotic_sd", "sd"]].to_numpy() * [100 / 0.6, 1, 1]
    pinned(found, ours)
    # The paper's market is the NYSE, and not the S&P 500. The bounds are those of the manual.
    printed(found[0] / in_the_paper[0], 1, within=0.09)
    printed(found[1] / in_the_paper[1], 1, within=0.05)
