"""The three corrections against their printed formulas, a likelihood, and simulation."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import linalg, optimize, special

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(60, 10, 2, noise=2)
R, F = RETURNS.to_numpy(), FACTORS.to_numpy()
T, N, K = 60, 10, 2
BETAS = reference.first_pass(np.ones(T), R, F)[0]
V = np.cov(F.T, ddof=0)
S = np.cov(R.T, ddof=0) - BETAS @ V @ BETAS.T
KNOWN = np.diag(np.diag(S))
CASES = {
    "ols": ({}, np.eye(N), np.trace(S) / (T - K - 1)),
    "true": ({"sigma": KNOWN}, np.linalg.inv(KNOWN), N / T),
    "gls": ({"weighting": "gls"}, np.linalg.inv(S), N / (T - N - K - 2)),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("risk_free", [False, True])
def test_litzenberger_ramaswamy_and_kim_as_printed(case, risk_free):
    options, w, noise = CASES[case]
    x, padded = reference.design(BETAS, risk_free), np.pad(np.linalg.inv(V), (int(risk_free), 0))
    lr, kim = (
        fp.TwoPass(RETURNS, FACTORS, risk_free=risk_free, bias_correction=name, **options).fit()
        for name in ("litzenberger-ramaswamy", "kim")
    )
    assert_allclose(
        lr.params, np.linalg.solve(x.T @ w @ x - noise * padded, x.T @ w @ R.mean(axis=0))
    )
    both = np.column_stack([R.mean(axis=0), x])
    values, vectors = np.linalg.eig(
        np.linalg.solve(both.T @ w @ both, linalg.block_diag(1, padded))
    )
    top = vectors[:, values.real.argmax()].real
    assert_allclose(kim.params, -top[1:] / top[0])
    assert "no finite moments" in str(lr.summary()) and "no finite moments" in str(kim.summary())


def test_kim_gls_maximises_the_likelihood():
    def concentrated(gamma):
        x, y = F - F.mean(axis=0) + gamma[1:], R - gamma[0]
        residuals = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
        return np.linalg.slogdet(residuals.T @ residuals)[1]

    best = optimize.minimize(
        concentrated, np.zeros(3), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14}
    )
    res = fp.TwoPass(RETURNS, FACTORS, risk_free=True, weighting="gls", bias_correction="kim").fit()
    assert_allclose(res.params, best.x, atol=1e-6)


@pytest.mark.parametrize("weighting", ["ols", "gls"])
def test_chen_kan_with_one_factor_is_section_4(weighting):
    res = fp.TwoPass(
        R, F[:, 0], risk_free=True, weighting=weighting, bias_correction="chen-kan"
    ).fit()
    b, v = res.betas.to_numpy()[:, 0], F[:, 0].var()
    s, ones = np.cov(R.T, ddof=0) - v * np.outer(b, b), np.ones(N)
    root = linalg.sqrtm(s).real
    lam, p = (part[..., 1:] for part in np.linalg.eigh(root @ (np.eye(N) - 1 / N) @ root))
    eta, xi = p.T @ np.linalg.solve(root, b), p.T @ root @ ones / N
    h = ones @ np.linalg.solve(s, b) / (ones @ np.linalg.solve(s, ones))
    if weighting == "gls":
        z = v * eta @ eta
        top, bottom = (special.hyp2f1(a, (T - 1) / 2, (N - 1) / 2, z / (1 + z)) for a in (1.5, 0.5))
        theta = top / bottom
        kappa, shift = theta * ((N - 1 + theta) ** 2 + 2 * theta) / (N - 1 + theta) ** 3, 0
    else:
        t1, t2 = T * v * lam @ eta**2, T * v * lam**2 @ eta**2
        c1, c2, c3 = (lam**k @ (xi * eta) for k in range(3))
        d = lam.sum() + t1
        kappa = (t1 * (d**2 + 2 * t2) + 2 * (lam @ lam * t1 - lam.sum() * t2)) / d**3
        c = (c2 + c1 * t1) / d * (1 + 2 * (lam @ lam + 2 * t2) / d**2) - 2 * (
            c3 + c1 * t2 + c2 * t1
        ) / d**2
        shift = c1 - c
    g0, g1 = res.uncorrected_params
    assert_allclose(res.params, [g0 - (h * (1 - kappa) + shift) / kappa * g1, g1 / kappa])


@pytest.mark.parametrize("method", ["chen-kan", "litzenberger-ramaswamy", "kim"])
@pytest.mark.parametrize("weighting", ["ols", "gls"])
@pytest.mark.parametrize("risk_free", [False, True])
def test_members_agree_and_order_and_units_do_not_matter(method, weighting, risk_free):
    options = {"risk_free": risk_free, "weighting": weighting}
    plain = fp.TwoPass(RETURNS, FACTORS, **options)
    model = fp.TwoPass(RETURNS, FACTORS, bias_correction=method, **options)
    res = model.fit("fm")
    assert_allclose(res.uncorrected_params, plain.fit().params)
    assert_allclose(res.period_premia.mean(), res.params)
    assert_allclose(res.period_premia.sem(), res.bse)
    assert_allclose(res.predict(res.betas) + res.alphas, RETURNS.mean())
    for signs in ([-2, 0.5], [3, -1], [-1, -1]):
        moved = fp.TwoPass(
            RETURNS.iloc[:, ::-1] * 2,
            (FACTORS * signs).iloc[:, ::-1],
            bias_correction=method,
            **options,
        )
        assert_allclose(
            moved.fit().params[res.params.index] / np.r_[[2] * risk_free, signs], res.params
        )
        assert_allclose(moved.fit().tvalues.abs()[res.params.index], model.fit().tvalues.abs())


@pytest.mark.parametrize("weighting", ["ols", "gls"])
@pytest.mark.slow
def test_three_factor_correction_halves_the_bias(weighting):
    """On the design of docs/finite-sample.md.

    Each draw's mean returns are set to their expectation. The estimate is linear in them and
    they are independent of the betas, so the bias is unchanged and most of the noise is gone.
    """
    rng = np.random.default_rng(0)
    betas = [1, 0.5, 0.3] + rng.normal(size=(25, 3)) * [0.15, 0.2, 0.2]
    truth, found = np.array([0.2, 0.6, 0.3, 0.4]), []
    for _ in range(150):
        f = rng.normal(size=(120, 3)) * [4.5, 3, 3]
        r = f @ betas.T + rng.normal(0, 4, (120, 25))
        r += truth[0] + betas @ truth[1:] - r.mean(axis=0)
        res = fp.TwoPass(r, f, risk_free=True, weighting=weighting, bias_correction="chen-kan").fit(
            "fm"
        )
        found.append([res.uncorrected_params, res.params])
    before, after = np.abs(np.mean(found, axis=0) - truth)
    assert (after < before / 2).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"weighting": "wls"}, "OLS and GLS"), ({"priced": "f0"}, "every factor priced"),
     ({"bias_correction": "shanken"}, "'chen-kan'")],
)  # fmt: skip
def test_errors(options, message):
    with pytest.raises(fp.SpecificationError, match=message):
        fp.TwoPass(RETURNS, FACTORS, **{"bias_correction": "kim"} | options)


def stocks(rng, assets=500):
    betas, f = rng.normal(1, 0.4, (assets, 1)), rng.normal(0, 4.5, (60, 1))
    return 0.2 + (0.8 + f) @ betas.T + rng.normal(0, 12, (60, assets)), f


@pytest.mark.parametrize("method", ["litzenberger-ramaswamy", "kim"])
@pytest.mark.slow
def test_errors_match_the_true_spread_with_many_assets(method):
    rng, estimates, errors = np.random.default_rng(0), [], []
    for _ in range(250):
        model = fp.TwoPass(*stocks(rng), risk_free=True, bias_correction=method)
        fits = [model.fit(name) for name in ("fm", "shanken", "jw", "robust")]
        estimates.append(fits[0].params)
        errors.append([fit.bse for fit in fits])
    assert_allclose(np.mean(errors, axis=0) / np.std(estimates, axis=0), 1, atol=0.25)


@pytest.mark.parametrize("method", ["chen-kan", "litzenberger-ramaswamy", "kim"])
@pytest.mark.parametrize("weighting", ["ols", "gls"])
def test_in_a_long_sample_a_correction_leaves_the_errors_alone(method, weighting):
    returns, factors = (x.to_numpy() for x in reference.make_data(100_000, 6, 2, alpha=0))
    plain, corrected = (
        fp.TwoPass(returns, factors, risk_free=True, weighting=weighting, bias_correction=name)
        for name in (None, method)
    )
    for cov_type in ("fm", "shanken", "jw", "robust"):
        assert_allclose(corrected.fit(cov_type).bse, plain.fit(cov_type).bse, rtol=2e-3)


def test_bootstrap_intervals_hold_the_corrected_estimate_and_warn():
    returns, f = stocks(np.random.default_rng(0), 300)
    model = fp.TwoPass(
        returns + 3 * f.T @ returns / (f.T @ f), f, risk_free=True, bias_correction="kim"
    )
    with pytest.warns(fp.FactorPricingWarning, match='cov_type="robust"'):
        res = model.fit("bootstrap", cov_kwds={"reps": 99})
    lower, upper = res.conf_int(0.5).to_numpy().T
    assert ((lower < res.params) & (res.params < upper)).all()


def test_the_summary_says_where_chen_kan_falls_short():
    model = fp.TwoPass(
        *stocks(np.random.default_rng(0)), risk_free=True, bias_correction="chen-kan"
    )
    assert 'use bias_correction="robust"' in " ".join(str(model.fit().summary()).split())


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["litzenberger-ramaswamy", "kim"])
def test_robust_errors_equal_the_derivative_in_the_residuals(case, method):
    """A period's residuals move the means, the betas and S. Its factors are added after."""
    options, weights, known_noise = CASES[case]
    shocks, padded = F - F.mean(axis=0), np.pad(np.linalg.inv(V), (1, 0))
    residuals = R - R.mean(axis=0) - shocks @ BETAS.T

    def equations(w):
        x = reference.design(BETAS + (residuals.T * w) @ shocks @ np.linalg.inv(V), True)
        both = np.column_stack([R.mean(axis=0) + w @ residuals, x])
        metric = np.linalg.inv((residuals.T * w) @ residuals) if case == "gls" else weights
        moments, noise = both.T @ metric @ both, known_noise
        if method == "kim":
            noise = 1 / linalg.eigvalsh(linalg.block_diag(1, padded), moments)[-1]
        return moments[1:, 1:] - noise * padded, moments[1:, 0]

    even = np.full(T, 1 / T)
    series = reference.influence(lambda w: np.linalg.solve(*equations(w)), T)
    # The factors act through the betas less their noise. T - N - 1 is the inverse Wishart's divisor.
    x = reference.design(BETAS, True)
    off = residuals - residuals @ weights @ x @ np.linalg.solve(x.T @ weights @ x, x.T)
    tau = np.trace(off @ weights @ off.T) / T / (T - N - 1 if case == "gls" else T - K - 1)
    exposures = (x.T @ weights @ x - tau * padded)[:, 1:]
    series += shocks @ np.linalg.solve(equations(even)[0], exposures).T
    model = fp.TwoPass(RETURNS, FACTORS, risk_free=True, bias_correction=method, **options)
    assert_allclose(
        model.fit(debiased=False, bandwidth=2).cov_params(),
        reference.bartlett(series, 2),
        rtol=1e-5,
    )
