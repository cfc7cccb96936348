"""Each threshold is tested on both sides.

A test turns one knob of the data until the caution appears. It then computes the statistic just
below and just above that point, without the code of the check.
"""

import warnings

import numpy as np
import pytest
import reference

import factorpricing as fp

pytestmark = pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
RETURNS, FACTORS = reference.make_data(240, 14, 2, noise=0.5)


def both_sides(make, fires, silent, loud, steps=11):
    """What ``make`` gives just before and just after ``fires`` becomes true."""
    assert not fires(make(silent)) and fires(make(loud))
    for _ in range(steps):
        middle = (silent + loud) / 2
        silent, loud = (silent, middle) if fires(make(middle)) else (middle, loud)
    return make(silent), make(loud)


def assert_threshold(sides, statistic, value):
    low, high = sorted(map(statistic, sides))
    assert 0.98 * value < low <= value <= high < 1.02 * value


def has(code):
    return lambda res: code in res.cautions


def warns(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return bool(caught)


def autocorrelation(series):
    x = np.asarray(series - series.mean())
    return x[1:] @ x[:-1] / (x @ x)


def test_a_persistent_factor():
    def make(weight):
        slow = FACTORS["f1"].ewm(alpha=1 - weight).mean()
        return fp.TradedFactorModel(RETURNS, FACTORS.assign(f1=slow)).fit()

    sides = both_sides(make, has("persistent_factor"), 0.5, 0.95)
    assert_threshold(sides, lambda res: autocorrelation(res.model.factors["f1"]), 0.8)


def test_residuals_that_four_split_cannot_control_for():
    common = np.outer(
        np.random.default_rng(0).normal(size=240), fp.TwoPass(RETURNS, FACTORS).fit().betas["f0"]
    )

    def make(size):
        return fp.FourSplit(RETURNS + size * common, FACTORS, omitted_factors=0).fit()

    def ratio(res):
        return (res.period_premia.std(ddof=0) / res.nobs**0.5 / res.bse).max()

    assert_threshold(both_sides(make, has("correlated_residuals"), 0, 4), ratio, 1.2)


def test_lasting_errors_in_rolling_betas():
    lasting = np.random.default_rng(0).normal(size=14)

    def make(size):
        data = RETURNS + size * lasting, FACTORS
        return fp.RollingTwoPass(*data, bias_correction="split-sample").fit()

    sides = both_sides(make, has("lasting_beta_errors"), 0, 1)
    assert_threshold(sides, lambda res: (res.model.fit("two-way").bse / res.bse).max(), 1.1)


def test_noise_that_shifts_a_test_of_the_pricing_errors():
    """With one factor, noise shrinks the premium, and so the test understates the Sharpe ratio."""
    rng = np.random.default_rng(0)
    betas, shocks = rng.normal(0, 0.12, (1, 40)), rng.normal(size=(400, 1))
    noise = rng.normal(size=(400, 40))

    def make(premium):
        return fp.TwoPass((premium + shocks) @ betas + noise, shocks, weighting="gls").fit()

    def shift(res):
        data = res.model.portfolios, res.model.factors
        raw = res.params.iloc[0]
        corrected = fp.TwoPass(*data, weighting="gls", bias_correction="robust").fit().params
        return (corrected.iloc[0] - raw) * raw / (shocks.var() + raw**2) * (40 / 2) ** 0.5

    sides = both_sides(make, lambda res: warns(res.specification_test), 0.1, 2)
    assert_threshold(sides, shift, 0.2)
