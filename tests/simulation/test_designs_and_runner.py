"""The designs have the moments that they claim, and the runner's statistics are right."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import factorpricing as fp
from factorpricing.simulation import (
    CalibratedDesign,
    MeasurementErrorDesign,
    Sample,
    WeakFactorDesign,
    monte_carlo,
)  # fmt: skip


def run(design, estimators, reps, **options):
    return monte_carlo(design, estimators, reps, progress=False, **options)


def fitter(cls, cov_type=None, **options):
    return lambda s: cls(s.portfolios, s.factors, **options).fit(cov_type)


@pytest.mark.slow
def test_statistics_of_a_known_distribution():
    def design(rng):
        draw = pd.DataFrame({"x": rng.normal(1.5, 2, 1)})
        return Sample(draw, draw, pd.Series({"x": 1.0}))

    row = run(design, {"one": lambda s: s.factors.iloc[0]}, 3000).to_frame().iloc[0]
    expected = {
        "bias": 0.5, "sd": 2, "rmse": np.hypot(0.5, 2), "mae": 2 * stats.foldnorm.mean(0.25),
        "iqr": 4 * stats.norm.ppf(0.75), "decile_range": 4 * stats.norm.ppf(0.9),
    }  # fmt: skip
    for name, value in expected.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_se"], name
    # The textbook errors of a normal sample's mean, s.d. and interquartile range.
    assert_allclose(row[["bias_se", "sd_se"]], 2 / np.sqrt([3000, 6000]), rtol=0.1)
    assert_allclose(row["iqr_se"], 1.573 * 2 / np.sqrt(3000), rtol=0.35)
    assert np.isnan(row["coverage"])


def test_same_numbers_at_any_n_jobs(capsys):
    arguments = WeakFactorDesign(20, 60), {"a": fitter(fp.TwoPass), "b": fitter(fp.FourSplit)}, 30
    serial = monte_carlo(*arguments, seed=3)
    assert "30/30" in capsys.readouterr().err
    assert_frame_equal(serial.draws, run(*arguments, seed=3, n_jobs=2).draws, check_exact=True)
    assert not serial.draws.equals(run(*arguments, seed=4).draws)
    assert str(pickle.loads(pickle.dumps(serial))) == str(serial)


def test_failed_draws_are_counted_and_shown():
    def flaky(s):
        if s.factors.iloc[0, 0] > 0.1:
            raise ArithmeticError("unlucky")
        s.portfolios.iloc[:] = 0  # The next estimator must not see this.
        return pd.Series({"factor": 0.1})

    estimators = {
        "flaky": flaky,
        "sound": fitter(fp.OLIVE),
        "never": fitter(fp.OLIVE, method="liml"),
    }
    with pytest.warns(fp.FactorPricingWarning, match="'never' failed in 40 of 40"):
        outcome = run(MeasurementErrorDesign(70), estimators, 40)
    table = outcome.to_frame()
    assert 5 < outcome.failures["flaky"] < 35
    assert outcome.failures["sound"] == 0
    assert (table["draws"] + table["failed"] == 40).all()
    assert "ArithmeticError: unlucky" in str(outcome)


def test_a_model_without_fit_is_named():
    with pytest.raises(fp.SpecificationError, match=r"\.fit\(\)"):
        run(MeasurementErrorDesign(), {"a": lambda s: fp.TwoPass(s.portfolios, s.factors)}, 5)


@pytest.mark.slow
def test_meng_hu_bai_table_1_at_45_instruments():
    printed = {"ols": (-0.3300, 0.3432), "2sls": (-0.2672, 0.2851), "b2sls": (-0.0114, 0.2529),
               "fuller": (0.0186, 0.2044), "olive": (0.0061, 0.1325)}  # fmt: skip
    estimators = {m: fitter(fp.OLIVE, "fm", method=m, constant="none") for m in printed}
    table = run(MeasurementErrorDesign(), estimators, 400, target="beta").to_frame().droplevel(1)
    for method, values in printed.items():
        # The printed values have the error of 1,000 draws.
        errors = table.loc[method, ["bias_se", "rmse_se"]].to_numpy() * np.sqrt(1 + 400 / 1000)
        assert (
            np.abs(table.loc[method, ["bias", "rmse"]].to_numpy() - values) < 4 * errors
        ).all(), method
    assert 0.91 < table.loc["olive", "coverage"] < 0.98


@pytest.mark.slow
def test_four_split_removes_most_of_the_weak_factor_bias():
    estimators = {"two": fitter(fp.TwoPass, "fm"), "four": fitter(fp.FourSplit)}
    table = run(WeakFactorDesign(), estimators, 400).to_frame().xs("HML", level=1)
    assert (np.abs(table["bias"] - [-0.56, -0.09]) < 4 * table["bias_se"]).all()
    assert table.loc["four", "rmse"] < table.loc["two", "rmse"] / 2


def test_cross_correlated_noise():
    sample = MeasurementErrorDesign(8, 200_000, error_sd=0, cross_correlated=True).draw(0)
    noise = (sample.portfolios - sample.factors @ sample.betas.T).to_numpy()
    # Two steps apart the covariance is E[a^2 / (1 - a^2)] noise_sd^2; one step apart it is zero.
    assert_allclose(np.cov(noise.T)[5, 6:] / 0.01, [0, np.log(3) - 1], atol=0.01)


@pytest.mark.parametrize("distribution", ["normal", "t"])
@pytest.mark.parametrize("misspecified", [False, True])
@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR])
def test_calibrated_design_has_the_fitted_moments(distribution, misspecified, cls):
    returns, factors = reference.make_data(80, 7)
    options = {"risk_free": True, "weighting": "gls", "characteristics": {"size": np.arange(7.0)}}
    res = cls(returns, factors, **options).fit()
    df = {"df": 10} if distribution == "t" else {}
    design = CalibratedDesign(
        res, 200_000, distribution=distribution, misspecified=misspecified, **df
    )
    sample = pickle.loads(pickle.dumps(design)).draw(0)
    expected = returns.mean() if misspecified else res.fittedvalues
    assert_allclose(sample.portfolios.mean(), expected, atol=0.05)
    assert_allclose(
        sample.portfolios.join(sample.factors).cov(),
        returns.join(factors).cov(ddof=0),
        atol=0.15,
        rtol=0.02,
    )
    assert_allclose(sample.factors.kurt(), len(df), atol=0.2)  # 6 / (df - 4)
    outcome = run(
        CalibratedDesign(res, 400, misspecified=misspecified), {"own": fitter(cls, **options)}, 2
    )
    assert_allclose(outcome.to_frame()["true"], res.params)


def test_calibration_from_olive_keeps_the_measurement_error():
    data = MeasurementErrorDesign(40, 2000).draw(0)
    res = fp.OLIVE(data.portfolios, data.factors).fit()
    sample = CalibratedDesign(res, 20_000).draw(1)
    again = fp.OLIVE(sample.portfolios, sample.factors).fit()
    assert_allclose(again.measurement_error_share, 0.5, atol=0.05)
    assert_allclose(again.params, res.params, rtol=0.05)


@pytest.mark.parametrize("gaps", [False, True])
def test_calibration_with_more_assets_than_periods(gaps):
    returns, factors = reference.make_data(40, 60)
    res = fp.TwoPass(reference.with_gaps(returns) if gaps else returns, factors).fit()
    sample = CalibratedDesign(res, 20_000).draw(0)
    noise = (sample.portfolios - sample.factors @ sample.betas.T).var()
    assert_allclose(noise, (1 - res.rsquared_ts) * res.model.portfolios.var(ddof=0), rtol=0.06)


def test_an_estimator_that_omits_the_zero_beta_rate_is_noted():
    design = CalibratedDesign(fp.TwoPass(*reference.make_data(), risk_free=True).fit())
    assert "zero-beta" in str(run(design, {"plain": fitter(fp.TwoPass)}, 3))
