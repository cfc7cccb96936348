"""Each threshold is tested on both sides.

A test turns one knob of the data until the caution appears. It then computes the statistic just
below and just above that point, without the code of the check.
"""

import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import reference

import factorpricing as fp
from factorpricing.results.verdicts._noise import Noise
from factorpricing.results.verdicts._rule import doubtful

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


def noisy(size, assets=40, periods=200, seed=0):
    """One factor, whose betas become noisier with ``size``."""
    rng = np.random.default_rng(seed)
    f = rng.normal(0.8, 4, (periods, 1))
    return f @ rng.normal(1, 0.4, (1, assets)) + size * rng.normal(size=(periods, assets)), f


def largest_bound(res):
    return res.verdicts["bias_bound"].max()


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (fp.TwoPass, 0.5),
        (fp.SimpleBetaCSR, 0.75),
        (fp.RollingTwoPass, 0.75),
        (partial(fp.TwoPass, weighting="gls"), 0.5),
        (fp.LinearSDF, 0.5),
        (fp.OLIVE, 1),
    ],
)
def test_the_limit_of_the_bias_bound(make, limit):
    def fit(size):
        returns, f = noisy(size)
        return make(returns - 0.9 * f.mean(), f, risk_free=True).fit()

    assert_threshold(both_sides(fit, lambda res: res.cautions, 1, 30), largest_bound, limit)


@pytest.mark.parametrize(("bound", "marked"), [(0.49, []), (0.51, ["flat"]), (0.76, ["f", "flat"])])
def test_an_unidentified_factor_has_the_usual_limit(bound, marked):
    betas = SimpleNamespace(unidentified=["flat"], useless=[], constant=[])
    noise = Noise(np.full(2, bound), np.zeros(2), limit=0.75)
    assert doubtful(["f", "flat"], betas, noise) == marked


@pytest.mark.parametrize(("share", "marked"), [(0.49, ["flat"]), (0.51, ["f", "flat"])])
def test_the_share_of_noise_beside_an_unidentified_factor(share, marked):
    betas = SimpleNamespace(unidentified=["flat"], useless=[], constant=[])
    noise = Noise(*np.full((2, 2), np.nan), shares=np.array([share, 0]))
    assert doubtful(["f", "flat"], betas, noise) == marked


def test_a_bias_from_a_variance_that_moves_with_the_factor():
    """The bound leaves this bias out, so it has its own limit."""
    rng = np.random.default_rng(0)
    f = rng.normal(0, 4, (900, 1))
    fitted, noise = f @ rng.normal(0, 0.4, (1, 150)), rng.normal(0, 6, (900, 150))

    def make(tie):
        return fp.TwoPass(fitted + noise * np.exp(tie * f / 4), f).fit()

    def bias(res):
        corrected = fp.TwoPass(res.model.portfolios, f, bias_correction="robust").fit()
        return abs((res.params - corrected.params) / res.bse).max()

    sides = both_sides(make, has("noisy_betas"), 0, 0.45)
    assert largest_bound(sides[1]) < 0.5 and all(0.45 < bias(res) < 0.56 for res in sides)


def test_few_assets_for_four_split():
    sides = both_sides(
        lambda x: fp.FourSplit(*noisy(x), risk_free=True).fit(), has("few_assets"), 1, 11
    )
    assert_threshold(sides, largest_bound, 0.5)
    fits = [fp.FourSplit(*noisy(10, assets), risk_free=True).fit() for assets in (99, 100)]
    assert ["few_assets" in res.cautions for res in fits] == [True, False]


def test_the_test_behind_unidentified():
    def make(size):
        return fp.TwoPass(*noisy(size), risk_free=True, bias_correction="robust").fit()

    sides = both_sides(make, has("unidentified"), 1, 60, steps=14)
    assert_threshold(sides, lambda res: res.diagnose().factors["useless_pvalue"].iloc[0], 0.025)


def test_halves_that_disagree():
    def make(size):
        return partial(
            fp.RollingTwoPass, *noisy(size), risk_free=True, bias_correction="split-sample"
        )

    def share(model):
        second = model().fit()._record.estimate
        return second.noise[1, 1] * np.linalg.inv(second.gram)[1, 1]

    assert_threshold(both_sides(make, warns, 1, 100), share, 0.9)


def test_a_correction_that_differs_from_the_robust_correction():
    def make(size):
        returns, f = reference.tied_variance(np.random.default_rng(0), 1000)
        res = fp.TwoPass(returns, f).fit()
        inputs = returns - (1 - size) * res.residuals.to_numpy(), f
        return [
            fp.TwoPass(*inputs, risk_free=True, bias_correction=x).fit()
            for x in ("litzenberger-ramaswamy", "robust")
        ]

    sides = both_sides(make, lambda fits: "incomplete_correction" in fits[0].cautions, 0.1, 1)
    assert_threshold(sides, lambda x: abs((x[0].params - x[1].params) / x[0].bse).max(), 0.5)


def test_the_share_that_the_components_explain():
    error = np.random.default_rng(0).normal(size=FACTORS.shape)

    def make(size):
        return fp.ThreePass(RETURNS, FACTORS + size * error, components=2).fit()

    sides = both_sides(make, lambda res: "too little" in str(res.cautions), 0, 3)
    assert_threshold(sides, lambda res: res.rsquared_factors.min(), 0.75)


def test_estimates_that_move_with_more_components():
    errors = np.random.default_rng(0).normal(size=14)

    def make(size):
        return fp.ThreePass(RETURNS - RETURNS.mean() + size * errors, FACTORS, components=2).fit()

    def move(res):
        return (abs(res.params_by_components().loc[2:] - res.params) / res.bse).max(axis=None)

    assert_threshold(both_sides(make, has("unstable_components"), 0, 20), move, 1)


def test_a_weak_factor_whose_premium_leaks_into_another_premium():
    betas = fp.TwoPass(RETURNS, FACTORS).fit().betas
    returns = RETURNS - 0.9 * np.outer(FACTORS["f1"], betas["f1"])

    def make(premium):
        return fp.ThreePass(returns + 0.1 * premium * betas["f1"], FACTORS, components=1).fit()

    def leak(res):
        plain = fp.TwoPass(res.model.portfolios, FACTORS).fit()
        exact = fp.ThreePass(res.model.portfolios - plain.alphas, FACTORS, components=1).fit()
        return abs((exact.params - plain.params) / res.bse)["f0"]

    assert_threshold(
        both_sides(make, lambda res: "miss part" in str(res.cautions), 0, 10), leak, 0.75
    )


@pytest.mark.parametrize(("premium", "share"), [(0, 0.2), (8, 0.05)])
def test_the_share_of_measurement_error(premium, share):
    returns, f = noisy(1, periods=400)
    betas, error = fp.TwoPass(returns, f).fit().betas.to_numpy().T, noisy(1, 1, 400, seed=1)[1]

    def make(size):
        return fp.TwoPass(returns + (premium - f.mean()) * betas, f + 20 + size * error).fit()

    sides = both_sides(make, has("measurement_error"), 0, 1)
    assert_threshold(
        sides, lambda res: res.diagnose().factors["measurement_error_share"].iloc[0], share
    )


def test_a_premium_that_equals_the_mean_of_a_mismeasured_factor():
    returns, f = noisy(1, periods=400)
    observed = f + noisy(1, 1, 400, seed=1)[1]
    centre = fp.TwoPass(returns, observed).fit().params.iloc[0] - observed.mean()

    def make(gap):
        return [cls(returns, observed + centre + gap).fit() for cls in (fp.TwoPass, fp.OLIVE)]

    sides = both_sides(make, lambda fits: "invalid_instruments" in fits[1].cautions, 2, 0, 14)
    assert_threshold(sides, lambda fits: fits[0].traded_factor_test().pvalue, 0.05)


def test_the_scales_of_the_factors_in_the_proxy():
    sides = both_sides(
        lambda x: fp.FourSplit(RETURNS, FACTORS * [1, x]).fit(), has("proxy_scale"), 1, 40
    )
    assert_threshold(
        sides, lambda res: res.model.factors.std().max() / res.model.factors.std().min(), 10
    )


@pytest.mark.parametrize(("periods", "limit"), [(2000, 0.2), (100, 3)])
def test_serial_correlation(periods, limit):
    """In a long sample the size of the autocorrelation decides, and in a short one its t-ratio."""
    returns, f = noisy(1, periods=periods + 1)

    def make(weight):
        return fp.TwoPass(*(x[1:] + weight * x[:-1] for x in (returns, f))).fit()

    def statistic(res):
        x = (res.period_premia - res.params).to_numpy()[:, 0]
        return (
            autocorrelation(x) if periods > 100 else x[1:] @ x[:-1] / np.linalg.norm(x[1:] * x[:-1])
        )

    assert_threshold(both_sides(make, has("serial_correlation"), 0, 1), statistic, limit)


@pytest.mark.parametrize(("components", "found"), [(6, False), (7, True)])
def test_many_components(components, found):
    res = fp.ThreePass(RETURNS, FACTORS, risk_free=True, components=components).fit()
    assert ("many_components" in res.cautions) == found


def test_nearly_collinear_factors():
    def make(size):
        return fp.TradedFactorModel(
            RETURNS, FACTORS.assign(f1=FACTORS["f0"] + size * FACTORS["f1"])
        ).fit()

    sides = both_sides(make, has("collinear_factors"), 0.01, 1e-4)
    assert_threshold(sides, lambda res: 1 - res.model.factors.corr().iloc[0, 1], 1e-6)
