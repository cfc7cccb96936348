"""Rotate the assets until their residuals are independent (Chen and Kan, section 2.1)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from factorpricing._arrays import Array, whiten


class Form(NamedTuple):
    """A second pass as OLS without a constant on n portfolios with independent residuals.

    With a zero-beta rate, the n = N - 1 portfolios cost nothing, and the rate is what the premia
    leave of the mean return of one more, the *base* portfolio. Without one, n = N and
    ``base_betas`` is None. Under GLS all but K of the portfolios have zero betas and unit
    variance; they are counted in ``size`` and not stored.
    """

    betas: Array  # the paper's sqrt(Lambda) eta
    variances: Array  # Lambda
    size: int  # n
    base_betas: Array | None  # the mean beta under OLS, and h under GLS
    base_loadings: Array  # xi: the base residual's covariance with each standardized residual
    base_variance: float  # the rest of the base residual's variance, 1 / (1' Sigma^-1 1)

    def padded(self) -> "Form":
        """The same form with all n portfolios stored."""
        extra = (0, self.size - len(self.betas))
        return self._replace(
            betas=np.pad(self.betas, (extra, (0, 0))),
            variances=np.pad(self.variances, extra, constant_values=1),
            base_loadings=np.pad(self.base_loadings, extra),
        )

    def rotated(self, rotation: Array) -> "Form":
        """The form whose betas are these times ``rotation``."""
        base = None if self.base_betas is None else self.base_betas @ rotation
        return self._replace(betas=self.betas @ rotation, base_betas=base)


class Setting(NamedTuple):
    """The sample's length, and what is known of the factors in it."""

    factor_cov: Array  # V, the population covariance
    premia: Array  # the mean of the ex post premia
    beta_periods: int  # T
    return_periods: int  # how many returns are averaged: T, unless they are later ones
    sample_cov: Array | None = None  # the factors' sample covariance, if it is given
    ex_post: bool = False  # whether the ex post premia are given, and so equal ``premia``
    estimated_weights: bool = False


def ols_form(betas: Array, sigma: Array, constant: bool) -> Form:
    assets = len(betas)
    basis = null_space(np.ones((1, assets))) if constant else np.eye(assets)
    variances, vectors = np.linalg.eigh(basis.T @ sigma @ basis)
    variances = np.maximum(variances, 1e-10 * variances[-1])  # A sample Sigma can be singular.
    portfolios = basis @ vectors
    if not constant:
        return Form(portfolios.T @ betas, variances, assets, None, np.zeros(assets), 0.0)
    loadings = sigma.mean(axis=0) @ portfolios / np.sqrt(variances)
    rest = max(sigma.mean() - loadings @ loadings, 0.0)
    return Form(portfolios.T @ betas, variances, assets - 1, betas.mean(axis=0), loadings, rest)


def gls_form(betas: Array, root: Array, constant: bool) -> Form:
    """``root`` is the Cholesky factor of Sigma."""
    assets, factors = betas.shape
    whitened, base, rest = whiten(root, betas), None, 0.0
    if constant:
        ones = whiten(root, np.ones(assets))
        rest = 1 / float(ones @ ones)
        base = rest * ones @ whitened
        whitened = whitened - np.outer(ones, base)
    triangle = np.linalg.qr(whitened)[1]
    return Form(triangle, np.ones(factors), assets - constant, base, np.zeros(factors), rest)


def finite_moments(form: Form, setting: Setting) -> int:
    """The highest moment of the estimate that exists (Proposition 1)."""
    highest = form.size - form.betas.shape[1]
    if setting.estimated_weights:
        return min(highest, setting.beta_periods - form.size - 1)
    return highest


def asymptotic_variances(form: Form, setting: Setting) -> Array:
    """Shanken's (1992) variances, (26) to (28); infinite if the betas lack full rank."""
    cov = setting.factor_cov if setting.sample_cov is None else setting.sample_cov
    root = np.linalg.cholesky(cov)
    everything = form.betas if form.base_betas is None else np.vstack([form.base_betas, form.betas])
    tolerance = 1e-12 * np.linalg.norm(everything @ root)
    if np.linalg.matrix_rank(form.betas @ root, tolerance) < len(cov):
        return np.full(len(cov) if form.base_betas is None else len(cov) + 1, np.inf)
    noise = root @ np.linalg.pinv(form.betas @ root) * np.sqrt(form.variances)
    variances = (noise**2).sum(axis=1)
    own = np.zeros(len(cov)) if setting.ex_post else setting.factor_cov.diagonal()
    if form.base_betas is not None:
        base = np.sum((form.base_loadings - form.base_betas @ noise) ** 2) + form.base_variance
        variances, own = np.r_[base, variances], np.r_[0, own]
    sharpe_squared = setting.premia @ np.linalg.solve(cov, setting.premia)
    from_returns = (variances + own) / setting.return_periods
    return from_returns + sharpe_squared * variances / setting.beta_periods
