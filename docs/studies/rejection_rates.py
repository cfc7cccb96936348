"""Measure how often the tests reject at 5%. Usage: python rejection_rates.py [draws]"""

import sys
import warnings

import numpy as np
import pandas as pd
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp


def model_tests(seed, assets, periods=240):
    """Two factors with s.d. 4 and mean 0.5, betas with s.d. 0.4, and noise with s.d. 3."""
    warnings.simplefilter("ignore", fp.FactorPricingWarning)  # The warned sizes are measured too.
    rng = np.random.default_rng(seed)
    f, noise = rng.normal(0.5, 4, (periods, 2)), rng.normal(0, 3, (periods, assets))
    # Orthogonal columns, so that a population R-squared of 0, or two equal ones, can be built.
    basis = np.linalg.qr(np.column_stack([np.ones(assets), rng.normal(size=(assets, 3))]))[0]
    first, second, unrelated = basis[:, 1:].T * np.sqrt(assets)
    betas = np.column_stack([1 + 0.4 * first, 0.4 * second])
    right = f @ betas.T + noise
    shocks = right - 0.5 * betas.sum(axis=1)
    wrong = right + 0.3 * unrelated

    def fit(returns, columns=(0, 1), **options):
        return fp.TwoPass(returns, f[:, columns], risk_free=True, **options).fit()

    tests = {}
    for kind, res in (("size", fit(right)), ("power", fit(wrong))):
        tests["specification_test", kind] = res.specification_test()
        tests["grs_test", kind] = res.grs_test()
        tests["j_statistic", kind] = res.j_statistic
        tests["alpha_test", kind] = fp.TradedFactorModel(res.model.portfolios, f).fit().alpha_test()
        sdf = fp.LinearSDF(res.model.portfolios, f)
        tests["hj_test", kind] = sdf.fit().hj_test()
        tests["j_statistic of LinearSDF", kind] = sdf.fit().j_statistic
        tests["j_statistic of LinearSDF, 4 lags", kind] = sdf.fit(bandwidth=4).j_statistic
    for kind, exposure in (("size", 0), ("power", 0.3)):
        macro = exposure * f[:, 0] + np.random.default_rng([seed, 1]).normal(0, 4, periods)
        for number, lags in ((2, 0), (6, 4)):
            res = fp.ThreePass(right, macro, components=number).fit(bandwidth=lags)
            tests[f"weak_factor_test, p = {number}, {lags} lags", kind] = res.weak_factor_test(
                "factor.0"
            )
    for kind, returns in (("size", right), ("power", right + 0.1 * betas[:, 1] + 0.2 * first)):
        tests["traded_factor_test", kind] = fit(returns).traded_factor_test()
    for kind, kept in (("size", 0), ("power", 0.15)):
        tests["rank_test", kind] = fit(right - (1 - kept) * f[:, [1]] * betas[:, 1]).rank_test()
    for weighting in ("ols", "gls", "wls"):
        for kind, effect in (("size", 0), ("power", 1)):
            options, label = {"weighting": weighting}, weighting.upper()
            one = fit(wrong if effect else right, **options)
            tests[f"rsquared_test(1), {label}", kind] = one.rsquared_test(1)
            flat = shocks + 0.5 * unrelated + 0.3 * effect * first
            tests[f"rsquared_test(0), {label}", kind] = fit(flat, **options).rsquared_test(0)
            r = shocks + 0.3 * (unrelated + first + effect * second)
            pair = fit(r, [0], **options), fit(r, **options)
            tests[f"compare_rsquared, nested, {label}", kind] = fp.compare_rsquared(*pair)
            r = shocks + 0.5 * unrelated + 0.5 * (1 + 2 * effect) * first + 0.5 * second
            pair = fit(r, [0], **options), fit(r, [1], **options)
            tests[f"compare_rsquared, non-nested, {label}", kind] = fp.compare_rsquared(*pair)
    return {key: test.pvalue < 0.05 for key, test in tests.items()}


def many_alphas(seed, assets, common=0, periods=60):
    """The alpha test with more assets than periods, and a common residual of this s.d."""
    rng = np.random.default_rng(seed)
    f, noise = rng.normal(0.5, 4, (periods, 1)), rng.normal(0, 3, (periods, assets))
    noise += np.outer(rng.normal(0, common, periods), rng.normal(size=assets))
    res = fp.TradedFactorModel(f * rng.normal(1, 0.4, assets) + noise, f).fit()
    return {"size": res.alpha_test().pvalue < 0.05}


def traded_factors(seed, assets, periods, tied):
    """The traded-factor test in a true model with many noisy assets."""
    rng = np.random.default_rng(seed)
    f, noise = rng.normal(0.5, 4, (periods, 2)), rng.normal(0, 8, (periods, assets))
    if tied:
        noise *= np.exp(-0.3 * (f[:, :1] - 0.5) / 4)
    returns = f @ rng.normal([1, 0], 0.4, (assets, 2)).T + noise

    def rejects(**options):
        return (
            fp.TwoPass(returns, f, risk_free=True, **options).fit().traded_factor_test().pvalue
            < 0.05
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fp.FactorPricingWarning)
        plain, warned = rejects(), bool(caught)
        corrected = rejects(bias_correction="robust")
    return {
        "plain fit rejects": plain,
        "it warns": warned,
        "it rejects without a warning": plain and not warned,
        "corrected fit rejects": corrected,
    }


def sharpe_ratios(seed, periods, tied):
    """Factors with s.d. 4 and a Sharpe ratio of 0.15 each, or with a higher one for the power."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(6, (periods, 3)) / 1.5**0.5 if tied else rng.normal(size=(periods, 3))
    if tied:
        shocks[:, 1:] *= np.sqrt(0.5 + 0.5 * shocks[:, :1] ** 2)
    first, second, third = (0.6 + 4 * shocks).T

    def rejects(one, two):
        return fp.compare_sharpe(np.column_stack(one), np.column_stack(two)).pvalue < 0.05

    return {
        "nested, size": rejects([first], [first, second - 0.6 + first / 2, third - 0.6]),
        "nested, power": rejects([first], [first, second, third]),
        "non-nested, size": rejects([first, second], [first, third]),
        "non-nested, power": rejects([first, second], [first, third + 0.6]),
    }


def rates(function, reps, **options):
    rows = Parallel(n_jobs=-1)(delayed(function)(seed, **options) for seed in range(reps))
    return pd.DataFrame(rows).eq(True).mean()


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    columns = {}
    for assets in (25, 100):
        for (name, kind), rate in rates(model_tests, reps, assets=assets).items():
            columns.setdefault(f"{kind}, N = {assets}", {})[name] = rate
    show("tests", pd.DataFrame(columns), "{:.3f}".format)
    sizes = {
        f"N = {n}, T = {t}{', tied variance' * tied}": rates(
            traded_factors, reps, assets=n, periods=t, tied=tied
        )
        for n, t in ((25, 360), (200, 360), (500, 120))
        for tied in (False, True)
    }
    show("tests-traded", pd.DataFrame(sizes).T, "{:.3f}".format)
    sizes = {
        f"T = {t}{', tied variance' * tied}": rates(sharpe_ratios, reps, periods=t, tied=tied)
        for tied in (False, True)
        for t in (120, 240, 600)
    }
    show("tests-sharpe", pd.DataFrame(sizes).T, "{:.3f}".format)
    sizes = {
        f"N = {n}{', with a common residual' * bool(sd)}": rates(
            many_alphas, reps, assets=n, common=sd
        )
        for n, sd in ((100, 0), (500, 0), (500, 2))
    }
    show("tests-alphas", pd.DataFrame(sizes), "{:.3f}".format)
