"""Time-series regressions of returns on factors, and how each period moves their betas.

Notation, here and in the other estimators: T periods, N assets, K factors. Sample moments divide
by T. The *influence* of period t on an estimate is its derivative as that period gets more weight
in every sample moment. An influence series has T rows and mean zero.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, blocks, cholesky, demean, invert, second_moment
from factorpricing.exceptions import SpecificationError

EVERY = slice(None)
Assets = slice | Array


class StandardErrors(NamedTuple):
    intercepts: Array  # N
    betas: Array  # N x K


class FirstPass:
    """What every first pass holds. Subclasses estimate ``slopes`` and ``intercepts``.

    ``slopes`` and ``intercepts`` define the residuals. ``betas`` enter the second pass: they are
    the slopes, unless simple betas were asked for.
    """

    mean_returns: Array
    intercepts: Array
    slopes: Array
    betas: Array
    simple = False
    has_intercepts = True

    def __init__(self, returns: Array, factors: Array) -> None:
        self.returns, self.factors = returns, factors
        self.factor_means = factors.sum(axis=0) / len(factors)
        self.shocks = factors - self.factor_means
        self.factor_cov = second_moment(self.shocks)

    def residuals(self, assets: Assets = EVERY) -> Array:
        """T x N, with zeros in gaps."""
        fitted = self.factors @ self.slopes[assets].T
        fitted += self.intercepts[assets]
        return np.subtract(self.returns[:, assets], fitted, out=fitted)

    @property
    def ordinary(self) -> "OLS":
        """OLS on all the factors at once, on which tests of a model rest whatever the estimator."""
        if isinstance(self, OLS) and not self.simple:
            return self
        return self._refitted

    @cached_property
    def _refitted(self) -> "OLS":
        return least_squares(self.returns, self.factors, isinstance(self, GappyLeastSquares))

    def asset_blocks(self) -> list[slice]:
        periods, assets = self.returns.shape
        return list(blocks(assets, periods))

    @property
    def counts(self) -> Array:
        """The number of returns of each asset."""
        return np.full(self.returns.shape[1], len(self.returns))

    @cached_property
    def residual_variances(self) -> Array:
        parts = (self.residuals(assets) for assets in self.asset_blocks())
        return np.concatenate([np.einsum("ti,ti->i", part, part) for part in parts]) / self.counts

    @cached_property
    def return_variances(self) -> Array:
        return np.concatenate([np.nanvar(self.returns[:, b], axis=0) for b in self.asset_blocks()])

    @property
    def exact_fits(self) -> Array:
        """Which assets the factors explain to rounding error."""
        size = self.return_variances + self.mean_returns**2
        return self.residual_variances <= 1e-14 * size

    def without_rounding(self, values: Array) -> Array:
        """N means or their errors, with zeros for what is rounding error beside the returns."""
        size = np.sqrt(self.return_variances + self.mean_returns**2)
        return np.where(np.abs(values) <= 1e-10 * size, 0.0, values)

    def standard_errors(self) -> StandardErrors:
        """Errors that assume homoskedastic, serially uncorrelated residuals."""
        raise NotImplementedError

    def beta_influence(self, direction: Array, assets: slice = EVERY) -> Array:
        """T x N influence series of ``betas @ direction``."""
        raise NotImplementedError

    def portfolio_influence(self, holdings: Array, payoffs: Array) -> Array:
        """T x M x K influence series of ``holdings.T @ betas``, for fixed N x M holdings.

        ``payoffs`` is the demeaned ``returns @ holdings``, which the caller has already.
        """
        raise NotImplementedError

    def sharpe_squared(self, premia: Array) -> float:
        """Shanken's ``g' Vf^-1 g``, with simple-beta premia converted to multiple-beta ones."""
        if self.simple:
            prices = premia / self.factor_cov.diagonal()
            return float(prices @ self.factor_cov @ prices)
        return float(premia @ np.linalg.solve(self.factor_cov, premia))


class LeastSquares(FirstPass):
    """OLS on a full panel, in one product with the returns."""

    def __init__(self, returns: Array, factors: Array, simple: bool = False) -> None:
        super().__init__(returns, factors)
        self.simple = simple
        self.precision = np.linalg.inv(self.factor_cov)
        regressors = np.ones((len(factors), factors.shape[1] + 1))
        regressors[:, 1:] = self.shocks
        moments = regressors.T @ returns / len(returns)
        self.mean_returns, covariances = moments[0], moments[1:].T
        self.slopes = covariances @ self.precision
        self.betas = covariances / self.factor_cov.diagonal() if simple else self.slopes
        self.intercepts = self.mean_returns - self.slopes @ self.factor_means

    def standard_errors(self) -> StandardErrors:
        periods, factors = self.factors.shape
        noise = self.residual_variances / (periods - factors - 1)
        leverage = 1 + self.factor_means @ self.precision @ self.factor_means
        if self.simple:
            ratios = self.return_variances[:, None] / self.factor_cov.diagonal()
            variances = np.maximum(ratios - self.betas**2, 0) / (periods - 2)
        else:
            variances = noise[:, None] * self.precision.diagonal()
        return StandardErrors(np.sqrt(noise * leverage), np.sqrt(variances))

    def intercept_weights(self, assets: Assets) -> Array:
        """T x 1, as all assets share them: an intercept is the mean of these times the returns."""
        return (1 - self.shocks @ (self.precision @ self.factor_means))[:, None]

    def intercept_influence(self, assets: Assets = EVERY) -> Array:
        return self.residuals(assets) * self.intercept_weights(assets)

    def beta_influence(self, direction: Array, assets: slice = EVERY) -> Array:
        if not self.simple:
            return self.residuals(assets) * (self.shocks @ (self.precision @ direction))[:, None]
        scores = self.shocks * (direction / self.factor_cov.diagonal())
        deviations = self.returns[:, assets] - self.mean_returns[assets]
        own = (scores * self.shocks) @ self.betas[assets].T
        return deviations * scores.sum(axis=1)[:, None] - own

    def portfolio_influence(self, holdings: Array, payoffs: Array) -> Array:
        betas = holdings.T @ self.betas
        if self.simple:
            residuals = payoffs[:, :, None] - betas * self.shocks[:, None, :]
            return residuals * (self.shocks / self.factor_cov.diagonal())[:, None, :]
        residuals = payoffs - self.shocks @ betas.T
        return residuals[:, :, None] * (self.shocks @ self.precision)[:, None, :]


class GappyLeastSquares(FirstPass):
    """OLS of each asset on its own periods. Assets that are not ``identified`` get zeros."""

    def __init__(self, returns: Array, factors: Array, simple: bool = False) -> None:
        super().__init__(returns, factors)
        self.simple = simple
        self.present = ~np.isnan(returns)
        periods, size = len(factors), factors.shape[1] + 1
        self.regressors = np.column_stack([np.ones(periods), self.shocks])
        products = (self.regressors[:, :, None] * self.regressors[:, None, :]).reshape(periods, -1)
        parts = self.asset_blocks()
        gram = np.vstack([self.present[:, b].T @ products for b in parts]).reshape(-1, size, size)
        cross = np.vstack([self._filled(b).T @ self.regressors for b in parts])
        self._counts = np.maximum(gram[:, 0, 0], 1)
        self.inverse_gram, self.identified = invert(gram)
        coefficients = np.einsum("ipq,iq->ip", self.inverse_gram, cross)
        moments = gram / self._counts[:, None, None]
        self.mean_returns = cross[:, 0] / self._counts
        self.own_means = moments[:, 0, 1:]
        variances = moments.diagonal(0, 1, 2)[:, 1:] - self.own_means**2
        self.own_variances = np.where(self.identified[:, None], variances, np.inf)
        self.betas = self.slopes = coefficients[:, 1:]
        self.intercepts = coefficients[:, 0] - self.slopes @ self.factor_means
        if simple:
            covariances = (cross[:, 1:] - cross[:, :1] * self.own_means) / self._counts[:, None]
            self.betas = covariances / self.own_variances

    def _filled(self, assets: slice) -> Array:
        return np.where(self.present[:, assets], self.returns[:, assets], 0)

    @property
    def counts(self) -> Array:
        return self._counts

    def residuals(self, assets: Assets = EVERY) -> Array:
        return np.where(self.present[:, assets], super().residuals(assets), 0)

    def standard_errors(self) -> StandardErrors:
        noise = self.residual_variances * self.counts / (self.counts - self.slopes.shape[1] - 1)
        origin = np.r_[1, -self.factor_means]
        if self.simple:
            ratios = self.return_variances[:, None] / self.own_variances
            variances = np.maximum(ratios - self.betas**2, 0) / (self.counts[:, None] - 2)
        else:
            variances = noise[:, None] * self.inverse_gram.diagonal(0, 1, 2)[:, 1:]
        return StandardErrors(
            np.sqrt(noise * (self.inverse_gram @ origin @ origin)), np.sqrt(variances)
        )

    def _weights(self, direction: Array, assets: Assets) -> Array:
        loadings = len(self.returns) * self.inverse_gram[assets] @ direction
        return np.asarray(self.regressors @ loadings.T)

    def intercept_weights(self, assets: Assets) -> Array:
        return self._weights(np.r_[1, -self.factor_means], assets) * self.present[:, assets]

    def intercept_influence(self, assets: Assets = EVERY) -> Array:
        return self.residuals(assets) * self._weights(np.r_[1, -self.factor_means], assets)

    def beta_influence(self, direction: Array, assets: slice = EVERY) -> Array:
        if not self.simple:
            return self.residuals(assets) * self._weights(np.r_[0, direction], assets)
        deviations = self._filled(assets) - self.mean_returns[assets]
        series = np.zeros_like(deviations)
        for k in np.flatnonzero(direction):
            shocks = self.shocks[:, [k]] - self.own_means[assets, k]
            scale = direction[k] / self.own_variances[assets, k]
            series += (deviations - shocks * self.betas[assets, k]) * shocks * scale
        return series * self.present[:, assets] * (len(series) / self.counts[assets])


OLS = LeastSquares | GappyLeastSquares


def least_squares(returns: Array, factors: Array, gaps: bool, simple: bool = False) -> OLS:
    if gaps:
        return GappyLeastSquares(returns, factors, simple)
    return LeastSquares(returns, factors, simple)


def portfolio_residuals(first: FirstPass, holdings: Array, payoffs: Array) -> Array:
    """The demeaned first-pass residuals of portfolios whose returns are ``payoffs``."""
    return demean(payoffs) - first.shocks @ (first.slopes.T @ holdings)


def residual_root(first: LeastSquares, what: str) -> Array:
    """The Cholesky factor of the residual covariance S, or an error that says why not."""
    require_periods(first, what)
    lower = None if first.exact_fits.any() else cholesky(second_moment(first.residuals()))
    if lower is None:
        raise redundant_asset(what)
    return lower


def require_periods(first: LeastSquares, what: str) -> None:
    periods, factors = first.factors.shape
    assets = np.count_nonzero(~first.exact_fits)
    if periods <= assets + factors:
        raise SpecificationError(
            f"{what} inverts the residual covariance of {assets:,} assets, which needs more than N "
            f"+ K = {assets + factors:,} periods. There are only {periods:,} periods. Use fewer "
            "assets."
        )


def redundant_asset(what: str) -> SpecificationError:
    return SpecificationError(
        f"{what} cannot invert the residual covariance, because an asset is a combination of the "
        "factors and the other assets. Drop that asset."
    )
