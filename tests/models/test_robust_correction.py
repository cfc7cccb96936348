"""The robust bias correction against reference values, a literal loop, and simulation."""

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(90, 30, 2)
GAPPY = reference.with_gaps(RETURNS)
SIZE = pd.DataFrame({"size": np.random.default_rng(1).normal(size=30)}, RETURNS.columns)


def robust(returns=RETURNS, factors=FACTORS, risk_free=True, **options):
    return fp.TwoPass(returns, factors, risk_free=risk_free, bias_correction="robust", **options)


def words(shown):
    return " ".join(str(shown).split())


def test_the_french_sample(french_sample):
    res = robust(*french_sample).fit()
    assert_allclose(res.params, [1.25417, -0.67318, 0.14456, 0.32197], atol=5e-6)
    assert_allclose(res.bse, [0.31209, 0.35879, 0.11892, 0.11054], atol=5e-6)


def test_the_real_stocks(real_stocks):
    res = robust(*real_stocks).fit()
    assert_allclose(res.params, [0.72885, 0.05200, 0.39101, -0.47055], atol=5e-6)
    assert_allclose(res.bse, [0.25511, 0.34164, 0.17401, 0.19911], atol=5e-6)


@given(
    seed=st.integers(0, 500),
    factors=st.integers(2, 3),
    gaps=st.booleans(),
    risk_free=st.booleans(),
    priced=st.booleans(),
    sized=st.booleans(),
    lags=st.sampled_from([0, 3]),
)
def test_the_fit_equals_a_literal_loop(seed, factors, gaps, risk_free, priced, sized, lags):
    returns, f = reference.make_data(40, 30, factors, seed, noise=0.5)
    returns = reference.with_gaps(returns, seed=seed) if gaps else returns
    options = {"priced": "f1" if priced else None, "characteristics": SIZE if sized else None}
    res = robust(returns, f, risk_free, **options).fit(bandwidth=lags)
    literal = reference.RobustMoments(
        returns.to_numpy(), f.to_numpy(), risk_free, [1] if priced else None, [SIZE["size"]] * sized
    )
    params, covariance = literal.estimate(lags)
    assert_allclose(res.params, params, rtol=1e-8)
    assert_allclose(res.cov_params(), covariance, rtol=1e-7)


def test_blocks_of_assets_add_up():
    """There are enough assets for several blocks, and copies of them change nothing."""
    for returns in (RETURNS, GAPPY):
        copies = pd.concat([returns] * 60, axis=1, ignore_index=True)
        rolled = copies.iloc[:, np.roll(np.arange(copies.shape[1]), 7)]
        one, two = (robust(table).fit() for table in (copies, rolled))
        assert_allclose(one.params, robust(returns).fit().params)
        assert_allclose(one.bse, two.bse)
        assert_allclose(one.bse, robust(returns).fit().bse)


@pytest.mark.parametrize("returns", [RETURNS, GAPPY], ids=["full", "gaps"])
@pytest.mark.parametrize("weighting", ["ols", "wls"])
def test_the_members_agree_and_units_do_not_matter(returns, weighting):
    res = robust(returns, weighting=weighting).fit()
    plain = fp.TwoPass(returns, FACTORS, risk_free=True, weighting=weighting).fit()
    assert_allclose(res.uncorrected_params, plain.params)
    assert_allclose(res.conf_set(), plain.conf_set())
    assert_allclose(res.period_premia.mean(), res.params)
    assert_allclose(res.period_premia.sem(), res.bse)
    assert_allclose(res.predict(res.betas), res.fittedvalues)
    assert_allclose(res.fittedvalues + res.alphas, res.intercepts + res.betas @ FACTORS.mean())
    moved = robust(2 * returns, FACTORS * [-3, 0.5] + 1, weighting=weighting).fit()
    assert_allclose(moved.params / [2, -3, 0.5], res.params)
    assert_allclose(moved.tvalues.abs(), res.tvalues.abs())
    assert list(res.cov_comparison()) == ["robust"] and "uncorrected estimates" in str(res)


def test_one_gap_changes_little():
    gappy = RETURNS.copy()
    gappy.iloc[5, 5] = np.nan
    for weighting in ("ols", "wls"):
        one, two = (robust(table, weighting=weighting).fit() for table in (RETURNS, gappy))
        assert_allclose(one.bse, two.bse, rtol=0.01)
        assert (abs(one.params - two.params) < 0.03 * one.bse).all()


def test_a_factor_that_marks_one_period_has_a_leverage_of_one():
    factors = FACTORS.assign(crash=np.eye(90)[40])
    gappy = GAPPY.copy()
    gappy.iloc[40] = RETURNS.iloc[40]
    for returns in (RETURNS, gappy):
        res = robust(returns, factors, priced=["f0", "f1"]).fit()
        assert_allclose(res.bse, robust(returns).fit().bse, rtol=0.1)


@pytest.mark.parametrize("weighting", ["ols", "wls", "gls"])
def test_in_a_long_sample_the_correction_leaves_the_errors_alone(weighting):
    data = [x.to_numpy() for x in reference.make_data(50_000, 6, 2, alpha=1)]
    plain = fp.TwoPass(*data, risk_free=True, weighting=weighting).fit()
    res = robust(*data, weighting=weighting).fit()
    assert_allclose(res.bse, plain.bse, rtol=2e-3)
    assert (abs(res.params - plain.params) < 0.02 * plain.bse).all()


@pytest.mark.parametrize("missing", [0, 0.5])
@pytest.mark.slow
def test_it_covers_where_litzenberger_and_ramaswamy_do_not(missing):
    rng, truth, found = np.random.default_rng(0), np.array([0.2, 0.8]), []
    for _ in range(300):
        data = reference.tied_variance(rng, 1000, missing=missing)
        other = None if missing else "litzenberger-ramaswamy"
        fits = robust(*data).fit(), fp.TwoPass(*data, risk_free=True, bias_correction=other).fit()
        found.append([abs(res.params - truth) < 1.96 * res.bse for res in fits])
    ours, theirs = np.mean(found, axis=0).min(axis=1)
    assert ours >= 0.9 and theirs < 0.6


def test_refusals():
    with pytest.raises(fp.SpecificationError, match="split-sample"):
        robust(characteristics={"past": RETURNS.shift(1).fillna(0)})
    with pytest.raises(fp.SpecificationError, match="every factor priced"):
        robust(weighting="gls", priced="f0")
    for cov_type in ("fm", "shanken", "bootstrap"):
        with pytest.raises(fp.SpecificationError, match="Remove cov_type"):
            robust().fit(cov_type)
    with pytest.raises(fp.DataError, match='unlike bias_correction="robust"'):
        fp.TwoPass(GAPPY, FACTORS, bias_correction="kim")


def test_it_warns_when_the_noise_exceeds_the_spread():
    """The second factor's estimated betas are made far less spread out than their noise."""
    betas = fp.TwoPass(RETURNS, FACTORS).fit().betas
    returns = RETURNS - 0.99 * np.outer(FACTORS["f1"], betas["f1"])
    with pytest.warns(fp.FactorPricingWarning, match="'f1' are not reliable"):
        res = robust(returns).fit()
    assert np.isinf(res.conf_set().loc["f1", "upper"]) and "not reliable" in words(res)


def test_wls_warns_with_more_assets_than_periods():
    data = reference.tied_variance(np.random.default_rng(0))
    with pytest.warns(fp.FactorPricingWarning, match='skewed.*weighting="ols"'):
        robust(*data, weighting="wls")
    res = fp.TwoPass(*data, weighting="wls").fit()
    assert str(res)  # Only the sets warn.
    with pytest.warns(fp.FactorPricingWarning, match="skewed"):
        res.conf_set()


@pytest.mark.parametrize("missing", [0, 0.01, 0.5])
def test_the_summary_and_the_diagnosis_point_to_the_correction(missing):
    returns, f = reference.tied_variance(np.random.default_rng(0), 1000, missing=missing)
    res = fp.TwoPass(returns, f, risk_free=True).fit()
    found = res.diagnose()
    bounded = np.isfinite(res.conf_set()["upper"]).all()
    assert list(res.cautions) == ["noisy_betas" if bounded else "unidentified"]
    assert ('bias_correction="robust"' in words(res)) == bounded
    assert found.advice == ("conf_set" if bounded else None)
    assert "bias the estimates" not in words(robust(returns, f).fit()) and "useless" not in str(
        found
    )
    assert ('bias_correction="robust"' in found.verdict) == bounded
    assert ("delisting" in words(res)) == (missing > 0)
    assert "litzenberger" not in words(found)


def test_with_changing_characteristics_they_point_to_split_samples():
    rng = np.random.default_rng(0)
    returns, f = reference.tied_variance(rng, 1000)
    traits = {"size": rng.normal(size=returns.shape)}
    res = fp.TwoPass(returns, f, risk_free=True, characteristics=traits).fit()
    assert res.diagnose().advice == "split-sample" and '"split-sample"' in words(res)


@pytest.mark.filterwarnings("ignore:.*assumes strong factors")  # In a few draws.
def test_the_traded_factor_test_warns_of_the_bias_that_the_correction_removes():
    rng, rejected = np.random.default_rng(0), []
    for _ in range(40):
        returns, f = reference.tied_variance(rng, 500)
        data = returns, f + 0.8
        with pytest.warns(fp.FactorPricingWarning, match='bias_correction="robust"'):
            plain = fp.TwoPass(*data, risk_free=True).fit().traded_factor_test()
        rejected.append(
            [plain.pvalue < 0.05, robust(*data).fit().traded_factor_test().pvalue < 0.05]
        )
    before, after = np.mean(rejected, axis=0)
    assert before > 0.4 and after <= 0.15


def test_the_traded_factor_test_of_a_corrected_fit_equals_the_literal_one():
    literal = reference.RobustMoments(GAPPY.to_numpy(), FACTORS.to_numpy())
    params = literal.estimate()[0]
    rows = np.linalg.inv(literal.equations()[0])[1:]
    series = np.column_stack([literal.series(a, params) for a in rows])
    series -= literal.shocks / np.sqrt(90 * 89)
    gap = params[1:] - FACTORS.mean().to_numpy()
    statistic = robust(GAPPY).fit().traded_factor_test().statistic
    assert_allclose(statistic, gap @ np.linalg.solve(series.T @ series, gap))
