"""OLIVE and its rivals against literal loops, numerical derivatives and linearmodels."""

import itertools

import numpy as np
import pytest
import reference
import statsmodels.api as sm
from linearmodels.iv import IV2SLS, IVLIML
from numpy.testing import assert_allclose
from scipy import stats

import factorpricing as fp
from factorpricing.estimators._gmm import moment_covariance
from factorpricing.estimators._olive import Structure

CONSTANTS = ["partial", "instrument", "none"]


def noisy_data(periods, assets, factors=2):
    returns, true = reference.make_data(periods, assets, factors)
    return returns, true + np.random.default_rng(9).normal(size=true.shape)


@pytest.mark.parametrize("constant", CONSTANTS)
@pytest.mark.parametrize("shape", [(50, 7), (20, 45), (30, 3)])
def test_betas_and_errors_equal_the_loop(constant, shape):
    returns, factors = noisy_data(*shape)
    res = fp.OLIVE(returns, factors, constant=constant).fit()
    even = np.full(shape[0], 1 / shape[0])
    coefficients, errors = reference.olive(even, returns.to_numpy(), factors.to_numpy(), constant)
    assert_allclose(res.betas, coefficients[:, -2:], rtol=1e-7)
    assert_allclose(res.beta_se, errors[:, -2:], rtol=1e-7)
    if constant == "instrument":
        assert_allclose(res.intercepts, coefficients[:, 0], rtol=1e-7)
        assert_allclose(res.intercept_tvalues, coefficients[:, 0] / errors[:, 0], rtol=1e-7)


def test_partial_intercepts_are_iv_on_the_combined_instruments():
    returns, factors = noisy_data(50, 7)
    res = fp.OLIVE(returns, factors).fit()
    others = (returns - returns.mean()).drop(columns="p2")
    instruments = (others @ (others.T @ factors)).add_prefix("z")
    iv = IV2SLS(returns["p2"], np.ones(50), factors, instruments).fit(
        cov_type="unadjusted", debiased=True
    )
    assert_allclose([res.intercepts["p2"], *res.betas.loc["p2"]], iv.params)
    assert_allclose(res.intercept_pvalues["p2"], 2 * stats.norm.sf(abs(iv.tstats.iloc[0])))
    assert_allclose([res.intercept_se["p2"], *res.beta_se.loc["p2"]], iv.std_errors)


@pytest.mark.parametrize("constant", CONSTANTS)
@pytest.mark.parametrize(("shape", "priced"), [((40, 7), None), ((16, 22), [1])])
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_robust_equals_numerical_derivative(constant, shape, priced):
    returns, factors = noisy_data(*shape)
    r, f = returns.to_numpy(), factors.to_numpy()

    def estimate(w):
        betas = reference.olive(w, r, f, constant)[0][:, -2:]
        return np.hstack(
            reference.two_pass(w, r, f, risk_free=True, priced=priced, betas=betas)[:2]
        )

    expected = reference.bartlett(reference.influence(estimate, len(r)), 2)
    model = fp.OLIVE(returns, factors, constant=constant, risk_free=True, priced=priced and "f1")
    res = model.fit(debiased=False, bandwidth=2)
    size = len(res.params)
    assert_allclose(res.cov_params(), expected[:size, :size], rtol=1e-5)
    assert_allclose(res.alpha_se**2, np.diag(expected)[size:], rtol=1e-5)


def test_jagannathan_wang_and_shanken():
    returns, factors = noisy_data(50, 7)
    model = fp.OLIVE(returns, factors, risk_free=True)
    res = model.fit("shanken", debiased=False)
    exact = fp.OLIVE(returns - res.alphas, factors, risk_free=True).fit("robust")
    assert_allclose(model.fit("jw").cov_params(), exact.cov_params())
    a, g = np.linalg.pinv(reference.design(res.betas, True)), res.params.iloc[1:]
    s = (returns - factors @ res.betas.T).cov(ddof=0)
    inflation = g @ np.linalg.solve(factors.cov(ddof=0), g)
    assert_allclose(res.cov_params(), a @ (returns.cov(ddof=0) + inflation * s) @ a.T / 50)


def test_only_the_instrument_form_depends_on_the_units_of_returns():
    returns, factors = noisy_data(50, 7)
    for constant in CONSTANTS:
        one, two = (fp.OLIVE(returns * c, factors * c, constant=constant).fit() for c in (1, 0.01))
        assert np.allclose(one.betas, two.betas) == (constant != "instrument")


@pytest.mark.parametrize("constant", CONSTANTS)
@pytest.mark.parametrize(
    ("method", "alpha"), [("2sls", 1), ("liml", 1), ("fuller", 1), ("fuller", 4)]
)
def test_k_class_equals_linearmodels(constant, method, alpha):
    returns, factors = noisy_data(50, 7)
    res = fp.OLIVE(returns, factors, method=method, constant=constant, fuller_alpha=alpha).fit()
    for name in returns:
        data = (
            returns[name],
            None if constant == "none" else np.ones(50),
            factors,
            returns.drop(columns=name),
        )
        model = (
            IV2SLS(*data)
            if method == "2sls"
            else IVLIML(*data, fuller=alpha * (method == "fuller"))
        )
        iv = model.fit(cov_type="unadjusted", debiased=True)
        assert_allclose(res.betas.loc[name], iv.params.iloc[-2:], rtol=1e-7)
        assert_allclose(res.beta_se.loc[name], iv.std_errors.iloc[-2:], rtol=1e-7)
        if constant != "none":
            assert_allclose(res.intercept_tvalues[name], iv.tstats.iloc[0], rtol=1e-7)


def test_b2sls_equals_the_dense_formula():
    returns, factors = noisy_data(50, 12)
    res = fp.OLIVE(returns, factors, method="b2sls", constant="none").fit()
    x, y, z = factors.to_numpy(), returns["p3"].to_numpy(), returns.drop(columns="p3").to_numpy()
    p = z @ np.linalg.pinv(z)
    q = (p - 9 / 41 * (np.eye(50) - p)) @ x
    bread = np.linalg.inv(q.T @ x)
    b = bread @ q.T @ y
    assert_allclose(res.betas.loc["p3"], b)
    variance = ((y - x @ b) ** 2).sum() / 48
    assert_allclose(res.beta_se.loc["p3"] ** 2, variance * np.diag(bread @ q.T @ q @ bread))


def test_ols_method_is_two_pass():
    returns, factors = noisy_data(50, 7)
    ours, theirs = (
        fp.OLIVE(returns, factors, method="ols").fit(),
        fp.TwoPass(returns, factors).fit("shanken"),
    )
    for name in ("params", "bse", "beta_se", "intercept_se", "alpha_se"):
        assert_allclose(getattr(ours, name), getattr(theirs, name))
    bare = fp.OLIVE(returns, factors, method="ols", constant="none").fit()
    assert_allclose(bare.beta_se.loc["p1"], sm.OLS(returns["p1"], factors).fit().bse)


def literal_structure(y, x):
    b = reference.olive(np.full(len(y), 1 / len(y)), y, x, "none")[0]
    latent = np.linalg.lstsq(b, y.T, rcond=None)[0].T
    vx = latent.T @ latent / len(y)
    return b, vx, x.T @ x / len(y) - vx, ((y - latent @ b.T) ** 2).mean(axis=0)


def literal_weights(b, vx, vv, own):
    """Equation (21) and the four cases of Appendix C."""
    pairs = list(itertools.permutations(range(len(b)), 2))
    w = np.empty((len(pairs), len(pairs)))
    for (row, (i, j)), (column, (h, k)) in itertools.product(enumerate(pairs), repeat=2):
        instruments = b[j] @ vx @ b[k] + (j == k) * own[j]
        w[row, column] = instruments * (b[i] @ vv @ b[h] + (i == h) * own[i])
        w[row, column] += (j == h and k == i) * own[i] * own[h]
    return pairs, w


@pytest.mark.parametrize("constant", ["partial", "none"])
@pytest.mark.parametrize("shape", [(60, 6), (15, 25)])
def test_equation_gmm_equals_the_dense_version(constant, shape):
    returns, factors = noisy_data(*shape)
    res = fp.OLIVE(returns, factors, method="gmm", constant=constant).fit()
    y, x = ((d - d.mean() * (constant == "partial")).to_numpy() for d in (returns, factors))
    b, vx, _, own = literal_structure(y, x)
    for i in range(shape[1]):
        others = np.arange(shape[1]) != i
        variance = ((y[:, i] - x @ b[i]) ** 2).sum() / (len(y) - 2 - (constant == "partial"))
        w = np.linalg.inv(variance * (b[others] @ vx @ b[others].T + np.diag(own[others])))
        zx = y[:, others].T @ x
        bread = np.linalg.inv(zx.T @ w @ zx)
        assert_allclose(res.betas.iloc[i], bread @ zx.T @ w @ y[:, others].T @ y[:, i], rtol=1e-6)
        assert_allclose(res.beta_se.iloc[i] ** 2, len(y) * np.diag(bread), rtol=1e-6)


@pytest.mark.parametrize(("assets", "size"), [(3, 2), (6, 1), (7, 2)])
def test_joint_gmm_equals_the_dense_version(assets, size):
    returns, true = reference.make_data(400, assets, size, noise=0.2)
    factors = true + 2 * np.random.default_rng(9).normal(size=true.shape)
    y, x = ((d - d.mean()).to_numpy() for d in (returns, factors))
    structure = literal_structure(y, x)
    assert np.linalg.eigvalsh(structure[2])[0] > 0
    pairs, w = literal_weights(*structure)
    assert np.linalg.matrix_rank(w) == len(pairs) - (assets - size) * (assets - size - 1) // 2
    zx = np.array([np.kron(np.eye(assets)[i], y[:, j] @ x) for i, j in pairs])
    zy = np.array([y[:, j] @ y[:, i] for i, j in pairs])
    inverse = np.linalg.pinv(w, 1e-12)
    bread = np.linalg.inv(zx.T @ inverse @ zx)
    res = fp.OLIVE(returns, factors, method="joint-gmm").fit()
    assert_allclose(res.betas.to_numpy().ravel(), bread @ zx.T @ inverse @ zy, rtol=1e-6)
    assert_allclose(
        res.beta_se.to_numpy().ravel() ** 2, np.diag(bread) * 400**2 / (399 - size), rtol=1e-6
    )


def test_appendix_c_weights_match_simulated_moments():
    rng, periods = np.random.default_rng(0), 1_000_000
    b, own = np.array([[1.0], [0.5], [-0.8], [1.5]]), np.array([0.5, 1.0, 2.0, 0.8])
    true, error = 1 + rng.normal(size=(periods, 1)), 0.7 * rng.normal(size=(periods, 1))
    y = true @ b.T + rng.normal(size=(periods, 4)) * np.sqrt(own)
    residuals = y - (true + error) @ b.T
    u = np.column_stack([y[:, j] * residuals[:, i] for i, j in itertools.permutations(range(4), 2)])
    w = moment_covariance(Structure(b, np.array([[2.0]]), np.array([[0.49]]), own))
    scale = np.sqrt(np.outer(np.diag(w), np.diag(w)))
    assert_allclose(u.T @ u / periods / scale, w / scale, atol=0.015)


@pytest.mark.parametrize("method", ["olive", "liml", "gmm"])
def test_recovers_the_true_factors_and_error_shares(method):
    rng = np.random.default_rng(0)
    true, betas = 1 + rng.normal(size=(20_000, 2)), rng.normal(1, 1, (40, 2))
    returns = true @ betas.T + rng.normal(size=(20_000, 40))
    res = fp.OLIVE(returns, true + rng.normal(size=true.shape) * [0, 1], method=method).fit()
    assert_allclose(res.measurement_error_share, [0, 0.5], atol=0.02)
    assert np.sqrt(((res.true_factors - true) ** 2).mean()).max() < 0.25
    assert np.abs((res.betas - betas) / res.beta_se).to_numpy().max() < 4
    literal = np.linalg.lstsq(res.betas, returns[7] - res.intercepts, rcond=None)[0]
    assert_allclose(res.true_factors.iloc[7], literal)


@pytest.mark.parametrize(
    ("method", "shape"), [("2sls", (20, 20)), ("liml", (20, 45)), ("joint-gmm", (100, 61))]
)
def test_a_method_that_cannot_run_names_one_that_can(method, shape):
    with pytest.raises(fp.SpecificationError, match='method="olive"'):
        fp.OLIVE(*noisy_data(*shape), method=method)
