"""Chen and Kan's theory against their tables and against whole simulated panels."""

import pickle
from decimal import Decimal
from itertools import product

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, interpolate, special, stats

import factorpricing as fp
from factorpricing._imhof import upper_tail
from factorpricing.estimators.chen_kan._signal import noncentrality

LENGTHS = [60, 120, 240, 360, 480, 600]
NA = np.nan
# By panel and N: Table 1's signal-to-noise ratio; the GLS premium's bias (Table 2); its asymptotic
# and exact s.d. (Table 3); and the corrected estimator's bias (Table 6).
PAPER = {
    ("A", 10): (0.520, [-75.8, -59.9, -41.5, -31.4, -25.2, -21.0],
                [2.525, 1.785, 1.262, 1.031, 0.893, 0.798], [1.445, 1.245, 1.025, 0.891, 0.798, 0.729],
                [-23.1, 10.4, 21.5, 15.5, 9.8, 6.1]),
    ("A", 25): (1.728, [-48.9, -31.7, -18.5, -13.1, -10.1, -8.2],
                [0.983, 0.695, 0.492, 0.401, 0.348, 0.311], [0.828, 0.603, 0.451, 0.377, 0.331, 0.299],
                [17.2, 5.7, 1.0, 0.4, 0.3, 0.2]),
    ("A", 100): (2.071, [-45.2, -28.8, -16.7, -11.7, -9.0, -7.4],
                 [NA, 0.457, 0.323, 0.264, 0.229, 0.204], [NA, 0.614, 0.313, 0.254, 0.221, 0.198],
                 [NA, 2.1, 0.1, 0.0, 0.0, 0.0]),
    ("B", 10): (0.227, [-88.0, -78.0, -63.1, -52.6, -44.9, -39.0],
                [0.682, 0.482, 0.341, 0.278, 0.241, 0.216], [0.283, 0.258, 0.228, 0.207, 0.191, 0.178],
                [-58.1, -26.8, 7.0, 19.6, 22.4, 21.1]),
    ("B", 25): (0.309, [-84.5, -72.7, -56.7, -46.3, -39.1, -33.8],
                [0.367, 0.260, 0.184, 0.150, 0.130, 0.116], [0.188, 0.152, 0.128, 0.114, 0.104, 0.096],
                [-30.5, 11.1, 25.0, 17.3, 10.1, 6.0]),
    ("B", 100): (0.351, [-82.9, -70.5, -54.2, -44.0, -37.0, -32.0],
                 [NA, 0.134, 0.095, 0.078, 0.067, 0.060], [NA, 0.159, 0.076, 0.063, 0.056, 0.051],
                 [NA, 6.8, 11.0, 3.1, 1.5, 0.9]),
}  # fmt: skip
FACTOR = {"A": (4.092**2, 0.6), "B": (0.747**2, 0.028)}


def paper_design(panel, assets, periods, rounding=0.0):
    variance, premium = FACTOR[panel]
    spread = np.linspace(-1, 1, assets)
    signal = (PAPER[panel, assets][0] + rounding) / 100 * (assets - 1) / variance
    betas = 1 + spread * np.sqrt(signal / (spread @ spread))
    return fp.FiniteSample(betas, np.eye(assets), variance, premium, periods)


@pytest.mark.parametrize(("panel", "assets"), PAPER)
def test_tables_2_and_3_to_rounding(panel, assets):
    """Each printed value is within its own rounding of what the rounded ratio allows."""
    _, bias, asymptotic, exact = PAPER[panel, assets][:4]
    for k, periods in enumerate(LENGTHS):
        weighting = "gls" if periods > assets else "true-gls"
        low, high = (
            paper_design(panel, assets, periods, r).moments(weighting).iloc[1]
            for r in (-0.0005, 0.0005)
        )
        checks = [("bias", bias[k] * low["true"] / 100, 0.05 * low["true"] / 100)]
        checks += [("asymptotic_sd", asymptotic[k], 0.0005), ("sd", exact[k], 0.0005)] * (
            weighting == "gls"
        )
        for name, printed, rounding in checks:
            bounds = sorted([low[name], high[name]])
            slack = rounding + (name != "bias") * printed * 0.0005 / np.sqrt(FACTOR[panel][0])
            assert bounds[0] - slack <= printed <= bounds[1] + slack, (name, periods)


def slow_but(quick, cases):
    """The default suite runs one case of a simulation, and the slow one the rest."""
    return [pytest.param(*case, marks=() if case == quick else pytest.mark.slow) for case in cases]


@pytest.mark.parametrize(("panel", "assets"), slow_but(("A", 25), PAPER))
def test_table_6_within_simulation_error(panel, assets):
    """Given the estimated betas' signal, only the correction's own factor is left to average."""
    rng, draws, n = np.random.default_rng(0), 200_000, assets - 1
    ratio, printed = PAPER[panel, assets][0] / 100, PAPER[panel, assets][4]
    for periods, expected in zip(LENGTHS, printed, strict=True):
        if periods <= assets:
            continue
        root = np.sqrt(ratio * n * rng.chisquare(periods - 1, draws))
        along = root + rng.standard_normal(draws)
        length = along**2 + rng.chisquare(n - 1, draws)
        z = length / rng.chisquare(periods - assets, draws)
        grid = np.geomspace(z.min(), z.max(), 150)
        factors = [correction_factor(value, assets, periods) for value in grid[::6]]
        curve = interpolate.PchipInterpolator(np.log(grid[::6]), np.log(factors))
        ratios = 100 * (root * along / length * np.exp(curve(np.log(z))) - 1)
        error = ratios.std() * np.sqrt(1 / draws + 1 / 100_000)
        assert abs(ratios.mean() - expected) < 4 * error + 0.15, periods


def correction_factor(z, assets, periods):
    """What TwoPass multiplies the GLS premium by, on a panel built to have signal z."""
    basis = np.linalg.qr(
        np.c_[np.ones(periods), np.random.default_rng(0).normal(size=(periods, assets + 1))]
    )[0]
    basis *= np.sqrt(periods)
    spread = np.linspace(-1, 1, assets)
    betas = 1 + spread * np.sqrt(z / (spread @ spread))
    returns = np.outer(basis[:, 1] + 0.5, betas) + basis[:, 2:]
    res = fp.TwoPass(
        returns, basis[:, 1], weighting="gls", risk_free=True, bias_correction="chen-kan"
    ).fit("fm")
    return res.params.iloc[1] / res.uncorrected_params.iloc[1]


def parameters(assets, factors, seed=0):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.5, 1, (assets, 2))
    sigma = loadings @ loadings.T + np.diag(rng.uniform(0.5, 4, assets))
    mixing = np.eye(factors) + 0.3 * rng.normal(size=(factors, factors))
    return (
        rng.normal(0.8, 0.35, (assets, factors)),
        sigma,
        mixing @ mixing.T,
        np.linspace(0.8, -0.4, factors),
    )


def brute_force(betas, sigma, cov, premia, periods, rate, draws, later=None, factors=None):
    """Estimates under each weighting, from whole panels."""
    rng, (assets, size) = np.random.default_rng(1), betas.shape
    total = periods + (later or 0)
    f = rng.standard_normal((draws, total, size)) @ np.linalg.cholesky(cov).T
    f = f if factors is None else np.broadcast_to(factors, f.shape)
    r = (
        (rate or 0)
        + (f + premia) @ betas.T
        + rng.standard_normal((draws, total, assets)) @ np.linalg.cholesky(sigma).T
    )
    means = (r[:, periods:] if later else r).mean(axis=1)[:, :, None]
    f, r = (x[:, :periods] - x[:, :periods].mean(axis=1, keepdims=True) for x in (f, r))
    slopes = np.linalg.solve(f.swapaxes(1, 2) @ f, f.swapaxes(1, 2) @ r)
    residuals = r - f @ slopes
    x = slopes if rate is None else np.concatenate([np.ones((draws, 1, assets)), slopes], axis=1)
    weights = {"ols": np.eye(assets), "true-gls": np.linalg.inv(sigma),
               "gls": np.linalg.inv(residuals.swapaxes(1, 2) @ residuals)}  # fmt: skip
    return {
        name: np.linalg.solve(x @ w @ x.swapaxes(1, 2), x @ w @ means)[:, :, 0]
        for name, w in weights.items()
    }


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize(
    ("rate", "case"),
    slow_but((0.3, "conditional"), product([0.3, None], ["unconditional", "conditional", "later"])),
)
def test_moments_and_samplers_agree_with_panels(size, rate, case):
    assets, periods, draws = 12, 30, 30_000
    betas, sigma, cov, premia = parameters(assets, size)
    fs = fp.FiniteSample(betas, sigma, cov, premia, periods, rate)
    ours, theirs = {}, {}
    if case == "later":
        ours, theirs = {"later_periods": 2}, {"later": 2}
    if case == "conditional":
        f = 1.3 * np.random.default_rng(5).normal(size=(periods, size))
        ours = {"sample_factor_cov": np.cov(f.T, ddof=0), "ex_post_premia": premia + f.mean(axis=0)}
        theirs = {"factors": f}
    for weighting, panels in brute_force(
        betas, sigma, cov, premia, periods, rate, draws, **theirs
    ).items():
        table = fs.moments(weighting, **ours)
        squares = (panels - panels.mean(axis=0)) ** 2
        errors = np.array([panels.std(axis=0), squares.std(axis=0)]) * np.sqrt(
            1 / draws + (size > 1) / 100_000
        )
        gaps = [table["mean"] - panels.mean(axis=0), table["sd"] ** 2 - squares.mean(axis=0)]
        assert (np.abs(gaps) < 4.5 * errors).all(), weighting
        fast = fs.sample(100_000, weighting, **ours).to_numpy()
        for direction in [*np.eye(fast.shape[1]), np.ones(fast.shape[1])]:
            assert stats.ks_2samp(fast @ direction, panels @ direction).pvalue > 1e-4, weighting
        if size == 1 and case == "conditional" and weighting != "gls":
            levels = np.array([0.01, 0.2, 0.5, 0.9])
            exact = fs.cdf(np.quantile(panels[:, -1], levels), weighting, **ours)
            assert (np.abs(exact - levels) < 4.5 * np.sqrt(levels * (1 - levels) / draws)).all()


@pytest.mark.parametrize("assets", [4, 5, 7])
def test_samplers_with_barely_more_assets_than_factors(assets):
    inputs = *parameters(assets, 3), 20, 0.0
    for weighting, panels in brute_force(*inputs, 20_000).items():
        fast = fp.FiniteSample(*inputs).sample(50_000, weighting)
        assert stats.ks_2samp(fast.sum(axis=1), panels.sum(axis=1)).pvalue > 1e-4


def test_cdf_integrates_to_the_exact_conditional_moments():
    fs = fp.FiniteSample(*parameters(15, 1), 60)
    table = fs.moments("ols", sample_factor_cov=parameters(15, 1)[2], ex_post_premia=0.8).iloc[1]
    x = np.linspace(-6, 7, 131)
    above = 1 - fs.cdf(x)
    assert_allclose(integrate.trapezoid(above, x) - 6, table["mean"], rtol=1e-6)
    assert list(fs.cdf([-np.inf, -1e9, 1e9, np.inf]).round(12)) == [0, 0, 1, 1]


@pytest.mark.parametrize("assets", [5, 25, 500])
@pytest.mark.parametrize("periods", [30, 600, 15_000])
def test_accurate_at_every_size(assets, periods):
    betas, sigma, cov, premia = parameters(assets, 1)
    fs = fp.FiniteSample(betas, sigma, cov, premia, periods)
    w = np.linalg.inv(sigma)
    b, ones = betas[:, 0], np.ones(assets)
    signal = cov[0, 0] * (b @ w @ b - (ones @ w @ b) ** 2 / w.sum())
    # (142), after substituting u = (T - 1) signal (1 - y) / 2.
    top = (periods - 1) * signal / 2
    kappa = integrate.quad(
        lambda u: (1 - u / top) ** ((assets - 3) / 2) * (1 + 2 * u / (periods - 1)) ** (-(periods + 1) / 2),
        0, min(top, 400), epsabs=1e-13, epsrel=1e-12, limit=200,
    )[0]  # fmt: skip
    assert_allclose(fs.moments("true-gls")["mean"].iloc[1], kappa * premia[0], rtol=1e-9)
    for weighting in ["ols", "true-gls"] + ["gls"] * (periods > assets + 1):
        table, fast = fs.moments(weighting), fs.sample(5000, weighting)
        assert (np.abs(fast.mean() - table["mean"]) < 4.5 * table["sd"] / np.sqrt(5000)).all()
        if assets > 5:
            assert_allclose(fast.std(), table["sd"], rtol=0.05)
        if periods == 15_000:
            assert_allclose(table["sd"], table["asymptotic_sd"], rtol=0.03)
    given_factors = fs.sample(5000, "ols", sample_factor_cov=cov, ex_post_premia=premia).iloc[:, 1]
    assert_allclose(fs.cdf(given_factors.quantile([0.1, 0.5])), [0.1, 0.5], atol=0.032)


@pytest.mark.parametrize(
    ("assets", "size", "rate", "periods", "weighting", "highest"),
    [(2, 1, 0, 60, "ols", 0), (3, 1, 0, 60, "ols", 1), (2, 1, None, 60, "gls", 1),
     (5, 3, 0, 60, "true-gls", 1), (4, 3, 0, 60, "gls", 0), (10, 1, None, 12, "gls", 1)],
)  # fmt: skip
def test_moments_that_do_not_exist(assets, size, rate, periods, weighting, highest):
    fs = fp.FiniteSample(*parameters(assets, size), periods, rate)
    with pytest.warns(fp.FactorPricingWarning, match="not exist"):
        table = fs.moments(weighting, draws=1000)
    assert table["sd"].isna().all()
    assert table["bias"].notna().all() == (highest == 1)


def test_a_useless_factor_has_moments_but_no_asymptotics():
    table = fp.FiniteSample(np.ones(10), np.eye(10), 1.0, 0.5, 60).moments("gls")
    assert_allclose(table["mean"], [0.5, 0], atol=1e-10)
    assert np.isinf(table["asymptotic_sd"]).all()


@pytest.mark.parametrize("z", [0, 1e-3, 0.1, 0.5, 3, 200])
@pytest.mark.parametrize(("assets", "periods"), [(10, 100), (25, 28), (3, 12)])
def test_lemma_8_equals_the_hypergeometric_ratio(z, assets, periods):
    series = [
        special.hyp2f1(b, (periods - 1) / 2, (assets - 1) / 2, z / (1 + z)) for b in (1.5, 0.5)
    ]
    assert_allclose(
        noncentrality(z, assets - 1, periods - assets), series[0] / series[1], rtol=1e-8
    )


@pytest.mark.parametrize(
    ("assets", "periods", "z"), [(25, 2000, 2), (500, 15_000, 1), (25, 15_000, 3)]
)
def test_lemma_8_where_the_ratio_overflows(assets, periods, z):
    def series(b):
        term = total = Decimal(1)
        for r in range(2 * periods * z):
            term *= (
                Decimal(b + r)
                * (periods - 1 + 2 * r)
                * z
                / ((assets - 1 + 2 * r) * (r + 1) * (1 + z))
            )
            total += term
        return total

    assert_allclose(
        noncentrality(z, assets - 1, periods - assets), float(series(1.5) / series(0.5)), rtol=1e-9
    )


@given(
    df=st.integers(1, 400),
    level=st.sampled_from([1e-12, 1e-4, 0.05, 0.5, 0.99, 1 - 1e-9]),
    scale=st.floats(1e-8, 1e8),
)
def test_weighted_chi_square_against_scipy(df, level, scale):
    assert_allclose(
        upper_tail(scale * stats.chi2.isf(level, df), np.full(df, scale)), level, rtol=1e-7
    )
    weights = scale * np.r_[np.full(df, 1 / df), np.full(7, -1.3 / 7)]
    assert_allclose(
        upper_tail(0, weights, 3 * (weights > 0) / df), stats.ncf.sf(1.3, df, 7, 3), rtol=1e-7
    )


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.slow
def test_from_results_removes_the_overstated_signal(size):
    betas, sigma, cov, premia = parameters(40, size)
    betas, rng = 0.8 + 0.6 * (betas - 0.8), np.random.default_rng(0)
    found = {True: [], False: []}
    for _ in range(30):
        f = rng.multivariate_normal(premia, cov, 120)
        res = fp.TwoPass(
            f @ betas.T + rng.multivariate_normal(np.zeros(40), sigma, 120), f, risk_free=True
        ).fit("fm")
        for shrink, rows in found.items():
            fs = fp.FiniteSample.from_results(res, shrink=shrink)
            rows.append(
                [
                    fs.moments(w, draws=500, ex_post_premia=premia)["bias"].iloc[1]
                    for w in ("ols", "gls")
                ]
            )
    true = [
        fp.FiniteSample(betas, sigma, cov, premia, 120).moments(w)["bias"].iloc[1]
        for w in ("ols", "gls")
    ]
    shrunk, plain = (np.abs(np.mean(rows, axis=0) - true) for rows in found.values())
    assert (shrunk < plain / 2).all()
    assert "Lemma 7" in repr(fp.FiniteSample.from_results(res))


def test_from_results_labels_and_table():
    returns, factors = reference.make_data(100, 12, 2)
    res = fp.TwoPass(returns, factors, risk_free=True).fit("shanken", debiased=False)
    fs = pickle.loads(pickle.dumps(fp.FiniteSample.from_results(res, shrink=False)))
    assert_allclose(fs.moments(draws=100)["asymptotic_sd"], res.bse)
    sigma = (returns - factors @ res.betas.T).cov(ddof=0).iloc[::-1, ::-1]
    same = fp.FiniteSample(
        res.betas,
        sigma,
        factors.cov(ddof=0).iloc[::-1],
        res.params.iloc[:0:-1],
        100,
        res.params.iloc[0],
    )
    pd.testing.assert_frame_equal(same.moments("gls", draws=100), fs.moments("gls", draws=100))
    table = fs.bias_table([12, 100])
    assert table.loc[12, "gls"].isna().all()
    assert_allclose(table.loc[100, "ols"], fs.moments(draws=20_000)["bias"])


def test_more_assets_than_periods_allows_ols_alone():
    fs = fp.FiniteSample.from_results(
        fp.TwoPass(*reference.make_data(30, 60, 1, noise=4), risk_free=True).fit()
    )
    table, fast = fs.moments(), fs.sample(20_000)
    assert (np.abs(fast.mean() - table["mean"]) < 4.5 * table["sd"] / np.sqrt(20_000)).all()
    assert_allclose(fast.std(), table["sd"], rtol=0.03)
    with pytest.raises(fp.SpecificationError, match='Use weighting="ols" in this call'):
        fs.moments("true-gls")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.FiniteSample(*parameters(9, 2), 60).cdf(0), "one factor"),
        (lambda: fp.FiniteSample(*parameters(9, 1), 60).cdf(0, "gls"), "sample"),
        (lambda: fp.FiniteSample(*parameters(9, 1), 10).moments("gls"), "N \\+ K = 10"),
        (lambda: fp.FiniteSample(*parameters(9, 1), 60).moments("wls"), "true-gls"),
        (lambda: fp.FiniteSample(np.ones(3), np.ones((3, 3)), 1, 1, 60), "positive definite"),
        (lambda: fp.FiniteSample(np.ones(3), np.eye(3), 1, [1, 2], 60), "risk_premia"),
        (lambda: fp.FiniteSample.from_results(fp.OLIVE(*reference.make_data()).fit()), "TwoPass"),
        (lambda: fp.FiniteSample.from_results(fp.TwoPass(*reference.make_data())), "fit"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("rate", [0.0, None])
def test_signal_to_noise_is_the_gls_spread_of_the_betas(rate):
    rng = np.random.default_rng(0)
    betas, root = rng.normal(1, 0.2, 8), rng.normal(size=(8, 12))
    weights, ones = np.linalg.inv(root @ root.T), np.ones(8)
    spread = betas if rate is None else betas - (ones @ weights @ betas) / (ones @ weights @ ones)
    expected = 16 * spread @ weights @ spread / (8 if rate is None else 7)
    theory = fp.FiniteSample(betas, root @ root.T, 16.0, 0.6, 60, rate)
    assert theory.signal_to_noise == pytest.approx(expected)
    two = fp.FiniteSample(root[:, :2], root @ root.T, np.eye(2), [0.1, 0.2], 60)
    assert not hasattr(two, "signal_to_noise")
