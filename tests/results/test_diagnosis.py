"""diagnose() finds each fault, on real residuals too, and its advice covers."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from statsmodels.datasets import macrodata

import factorpricing as fp


def diagnosis(
    seed,
    periods=600,
    assets=25,
    spread=0.4,
    omitted=0.0,
    error=0.0,
    alpha=0.0,
    gaps=False,
    mean=0.5,
):
    rng = np.random.default_rng(seed)
    betas = [1, 0] + rng.normal(size=(assets, 2)) * [0.4, spread]
    f = rng.normal(0.5, 4, (periods, 2))
    r = f @ betas.T + rng.normal(0, 3, (periods, assets)) + alpha * rng.normal(size=assets)
    r += omitted * np.outer(rng.normal(size=periods), rng.normal(size=assets))
    r = reference.with_gaps(pd.DataFrame(r)) if gaps else r
    return (
        fp.TwoPass(r, f - 0.5 + mean + [0, error] * rng.normal(size=f.shape), risk_free=True)
        .fit()
        .diagnose()
    )


@pytest.mark.parametrize(
    ("flag", "fault"),
    [
        ("weak_factor", {"spread": 0.05}), ("weak_factor", {"spread": 0.05, "gaps": True}),
        ("omitted_factor", {"omitted": 2}), ("omitted_factor", {"omitted": 2, "gaps": True}),
        ("measurement_error", {"error": 3}), ("finite_sample_bias", {"periods": 60, "assets": 12, "spread": 0.15}),
        ("rejected", {"alpha": 0.2}), ("too_many_assets", {"periods": 60}),
    ],
)  # fmt: skip
def test_diagnose_finds_each_fault(flag, fault):
    assert np.mean([diagnosis(seed, **fault).flags[flag] for seed in range(20)]) >= 0.8


def test_diagnose_on_clean_and_useless_factors():
    assert (pd.DataFrame(diagnosis(seed).flags for seed in range(60)).mean() <= 0.1).all()
    found = diagnosis(0, spread=0)
    assert "'factor.1' may be useless" in str(found) and "may be useless" in found._repr_html_()
    assert not found.flags["measurement_error"]
    assert found.to_frame().loc["weak_factor", "flagged"]
    # Noise of variance 9 / (600 * 16) in betas whose own variance is 0.05^2.
    shares = [diagnosis(seed, assets=140, spread=0.05).factors.iloc[1] for seed in range(10)]
    assert_allclose(
        pd.DataFrame(shares).mean()[["noise_share", "bias_share"]], [0.273, -0.273], atol=0.04
    )


def test_noise_and_first_order_bias_with_gaps():
    noise = 9 / (0.8 * 600 * 16)  # A fifth of the returns are missing.
    share = noise / (noise + 0.05**2)
    found = [
        diagnosis(seed, assets=140, spread=0.05, gaps=True).factors.iloc[1] for seed in range(10)
    ]
    assert_allclose(
        pd.DataFrame(found).mean()[["noise_share", "bias_share"]], [share, -share], atol=0.04
    )


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ({}, "robust"),
        ({"alpha": 0.2}, "robust"),
        ({"spread": 0}, None),
        ({"assets": 500, "periods": 60, "spread": 0.2}, "conf_set"),
        ({"error": 3, "mean": 0}, "olive"),
        ({"error": 3}, None),  # The factor's mean is its premium, so it may be a return.
        ({"error": 3, "mean": 0, "gaps": True}, None),
        ({"spread": 0.05, "assets": 200, "gaps": True}, "conf_set"),
    ],
)
def test_one_method_is_advised(fault, advice):
    found = diagnosis(0, **fault)
    text = " ".join(str(found).split())
    assert found.advice == advice and text.startswith(found.verdict)
    assert ("OLIVE" in text) == ("which assumes" in text) == (advice == "olive")
    assert ("conf_set()" in text) == (advice == "conf_set")


def test_the_error_share_is_the_true_one():
    shares = [diagnosis(seed, error=3).factors["measurement_error_share"] for seed in range(10)]
    assert_allclose(np.mean(shares, axis=0), [0, 9 / 25], atol=0.02)


@pytest.mark.slow
def test_the_bias_is_the_simulated_one_under_a_common_residual():
    """The common residual lies along the betas, where it biases the premium upwards."""
    rng, found = np.random.default_rng(0), []
    betas = np.linspace(0.5, 1.5, 20)[:, None]
    for _ in range(600):
        f = rng.normal(0, 1, (100, 1))
        r = (f + rng.normal(0, 1.5, (100, 1))) @ betas.T + rng.normal(0, 0.5, (100, 20))
        res = fp.TwoPass(r - r.mean(axis=0) + 2 * betas.T, f).fit("fm")
        # To first order the estimate varies with the betas' scale, which has mean 1.
        scale = res.betas.to_numpy().mean()
        share = res.diagnose().factors["bias_share"].iloc[0] if len(found) < 40 else np.nan
        found.append([res.params.iloc[0] / 2 - 1 + (scale - 1), share])
    simulated, reported = np.nanmean(found, axis=0)
    assert simulated > 0.015
    assert_allclose(reported, simulated, rtol=0.25)


def test_the_capm_omits_a_priced_factor(french):
    res = fp.TwoPass(french.loc[:, "S1V1":"S5V5"], french["MktRF"], excess_of=french["RF"]).fit()
    found = res.diagnose()
    assert found.flags["omitted_factor"] and "priced factor is missing" in found.verdict


def test_a_useless_factor_is_named_beside_a_missing_one(data_folder):
    data = fp.read_returns(data_folder / "other/He_Kelly_Manela_Factors_And_Test_Assets.csv")
    factors = data[["mkt_rf", "intermediary_capital_risk_factor"]]
    res = fp.TwoPass(
        data.filter(regex="^FF25"), factors, excess_of=data["rf"], risk_free=True
    ).fit()
    verdict = res.diagnose().verdict
    assert "priced factor is missing" in verdict and "factor' may be useless" in verdict


@pytest.fixture(scope="module")
def consumption(french_sample):
    macro = macrodata.load_pandas().data
    growth = 100 * np.log(macro["realcons"] / macro["pop"]).diff().rename("dc")
    growth.index = pd.period_range("1959Q1", periods=len(growth), freq="Q")
    return fp.compound(french_sample[0], "Q", percent=True), growth


def test_consumption_growth_is_weak_and_not_called_mismeasured(consumption):
    returns, growth = consumption
    res = fp.TwoPass(returns, growth, risk_free=True).fit()
    found = res.diagnose()
    assert found.advice is None and found.factors.loc["dc", "noise_share"] > 0.1
    assert found.flags["finite_sample_bias"] and "OLIVE" not in str(found)
    design = fp.simulation.CalibratedDesign(res)
    for seed in range(20):
        sample = design.draw(seed)
        again = fp.TwoPass(sample.portfolios, sample.factors, risk_free=True).fit()
        assert again.diagnose().advice != "olive"


def test_one_gap_changes_little(french_sample):
    returns, factors = (table.iloc[:120] for table in french_sample)
    gappy = returns.copy()
    gappy.iloc[5, 5] = np.nan
    one, two = (fp.TwoPass(r, factors, risk_free=True).fit().diagnose() for r in (returns, gappy))
    assert_allclose(one.factors, two.factors, atol=0.01)


def test_nearly_as_many_stocks_as_periods(data_folder):
    stocks = 100 * fp.read_returns(data_folder / "other/stocks_1963_1992.csv.gz").dropna(axis=1)
    factors = fp.read_returns(data_folder / "french_2022/F-F_Research_Data_Factors.CSV")
    res = fp.TwoPass(stocks, factors["Mkt-RF"], excess_of=factors["RF"], risk_free=True).fit()
    found = res.diagnose()
    assert "useless" not in str(found) and found.flags["rejected"] is None


def test_nearly_constant_betas_are_not_called_useless(data_folder):
    def read(name):
        return fp.read_returns(data_folder / "french_2015" / name).loc["1963-07":"2015-09"]

    factors = read("F-F_Research_Data_5_Factors_2x3.CSV").join(read("F-F_Momentum_Factor.CSV"))
    rate = factors.pop("RF")
    res = fp.TwoPass(read("25_Portfolios_5x5.CSV"), factors, excess_of=rate, risk_free=True).fit()
    text = " ".join(str(res.diagnose()).split())
    assert "'Mkt-RF' are nearly constant" in text
    assert "'Mkt-RF' may be useless" not in text
    assert res.verdicts.loc["Mkt-RF", "remedy"].startswith("Drop the zero-beta rate")


@pytest.mark.parametrize(
    ("second", "cause"),
    [(1.0, "nearly constant"), (None, "vary too little across the assets")],
)
def test_betas_that_other_regressors_explain(second, cause):
    rng = np.random.default_rng(0)
    first, f = rng.normal(0, 1, 25), rng.normal(0.5, 4, (600, 2))
    betas = np.column_stack([first, first if second is None else np.full(25, second)])
    found = (
        fp.TwoPass(f @ betas.T + rng.normal(0, 3, (600, 25)), f, risk_free=True).fit().diagnose()
    )
    assert cause in found.verdict and "useless" not in str(found) and found.advice is None


def test_the_noise_share_follows_a_variance_that_moves_with_the_factor():
    """The noise in a beta is E[s^2 x^2] / (T var f), which is far above E[s^2] / (T var f) here."""
    x = np.random.default_rng(0).normal(size=10**6)
    noise = 64 * np.mean(np.exp(-0.6 * x) * (0.5 + 0.5 * x**2) * x**2) / (600 * 16)
    rng = np.random.default_rng(1)
    fits = [fp.TwoPass(*reference.tied_variance(rng, 100, 600), risk_free=True) for _ in range(20)]
    shares = [model.fit().diagnose().factors["noise_share"].iloc[0] for model in fits]
    assert_allclose(np.mean(shares), noise / (noise + 0.16), rtol=0.2)
