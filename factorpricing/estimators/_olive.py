"""OLIVE betas (Meng, Hu and Bai 2011): each asset is instrumented by all the others.

With Z all the instruments and ``G = Z'X / T``, asset i's estimate (8) is exactly identified IV on
the combined instruments ``Q_i = Z G - y_i g_i'``, where g_i is its own row of G. Leaving it out is
thus a rank-one change. Rotating X so that ``G'G = I`` turns ``Q_i'X / T`` into ``I - g_i g_i'``,
whose inverse is known, and every asset is done in a few products with the returns.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, demean, invert, second_moment
from factorpricing.estimators._first_pass import EVERY, FirstPass, StandardErrors
from factorpricing.exceptions import DataError


class Instrumented(FirstPass):
    """A first pass on ``y`` and ``x``: the returns and factors, demeaned if ``centred``."""

    covariances: Array  # N x K x K, of the slopes

    def __init__(self, returns: Array, factors: Array, centred: bool) -> None:
        super().__init__(returns, factors)
        self.centred = self.has_intercepts = centred
        self.mean_returns = returns.mean(axis=0)
        self.y = returns - self.mean_returns if centred else returns
        self.x = self.shocks if centred else factors

    def set_slopes(self, slopes: Array) -> None:
        self.betas = self.slopes = slopes
        self.intercepts = np.zeros(len(slopes))
        if self.centred:
            self.intercepts = self.mean_returns - slopes @ self.factor_means

    @property
    def noise(self) -> Array:
        """Each residual variance over its degrees of freedom."""
        return self.residual_variances / (len(self.x) - self.x.shape[1] - self.centred)

    def standard_errors(self) -> StandardErrors:
        covariances = self.covariances
        intercepts = self.noise + covariances @ self.factor_means @ self.factor_means
        return StandardErrors(np.sqrt(intercepts), np.sqrt(covariances.diagonal(0, 1, 2)))


def weak_instruments_error() -> DataError:
    return DataError(
        "The other assets' returns do not identify an asset's betas, because their covariances "
        "with the factors are collinear. Add assets or remove a factor."
    )


class Olive(Instrumented):
    """``constant`` is "partial" (demean first), "instrument" (a column of ones) or "none"."""

    def __init__(self, returns: Array, factors: Array, constant: str) -> None:
        super().__init__(returns, factors, centred=constant == "partial")
        self.ones = constant == "instrument"
        periods = len(returns)
        if self.ones:
            self.x = np.column_stack([np.ones(periods), factors])
        moments = (self.x.T @ self.y).T / periods
        if self.ones:
            moments = np.vstack([moments, self.x.mean(axis=0)])
        # Whitening first keeps the rank check free of the factors' units and correlations.
        whiten = np.linalg.inv(np.linalg.cholesky(second_moment(self.x))).T
        rows, triangle = np.linalg.qr(moments @ whiten)
        self.g = rows[: returns.shape[1]]
        self.slack = 1 - np.einsum("ip,ip->i", self.g, self.g)
        if self.slack.min() < 1e-10 or not invert(triangle.T @ triangle, 1e-15)[1]:
            raise weak_instruments_error()
        self.rotation = whiten @ np.linalg.inv(triangle)
        self.combined = (self.g.T @ self.y.T).T + (rows[-1] if self.ones else 0)  # Z G
        self.cross = (self.combined.T @ self.y).T / periods
        self.squares = np.einsum("ti,ti->i", self.y, self.y) / periods
        target = self.cross - self.g * self.squares[:, None]
        self.coefficients = np.einsum("ipq,iq->ip", self.solvers, target)
        self.set_slopes(self.coefficients[:, int(self.ones) :])
        if self.ones:
            self.intercepts, self.has_intercepts = self.coefficients[:, 0], True

    @cached_property
    def solvers(self) -> Array:
        """N x P x P: what turns ``Q_i'y_i / T`` into coefficients on the unrotated X."""
        outer = (self.g @ self.rotation.T)[:, :, None] * (self.g / self.slack[:, None])[:, None, :]
        return self.rotation + outer

    def standard_errors(self) -> StandardErrors:
        """Equation (10)."""
        mixed = (self.cross - self.g * self.squares[:, None] / 2)[:, :, None] * self.g[:, None, :]
        meat = second_moment(self.combined) - mixed - mixed.swapaxes(1, 2)
        self.covariances = (
            self.noise[:, None, None] * self.solvers @ meat @ self.solvers.swapaxes(1, 2)
        )
        if not self.ones:
            return super().standard_errors()
        errors = np.sqrt(self.covariances.diagonal(0, 1, 2))
        return StandardErrors(errors[:, 0], errors[:, 1:])

    # Asset i's coefficients solve G_i' Z_i' u_i = 0, with u_i its residuals. Period t moves that
    # condition by Q_it u_it + x_t (z_t' Z'u_i - y_it y_i'u_i) / T. The second part comes from the
    # moments that an overidentified estimate leaves unequal to zero.

    def _through_instruments(self, series: Array) -> Array:
        """``Z Z' series / T``, multiplied in the cheaper order."""
        product = np.linalg.multi_dot([self.y, self.y.T, series])
        if self.ones:
            product += series.sum(axis=0)
        return product / len(series)

    def beta_influence(self, direction: Array, assets: slice = EVERY) -> Array:
        weights = direction @ self.solvers[assets, int(self.ones) :]
        y, residuals = self.y[:, assets], self.residuals(assets)
        instruments = self.combined @ weights.T - y * (weights * self.g[assets]).sum(axis=1)
        leftovers = self._through_instruments(residuals) - y * (y * residuals).mean(axis=0)
        return instruments * residuals + (self.x @ self.rotation @ weights.T) * leftovers

    def portfolio_influence(self, holdings: Array, payoffs: Array) -> Array:
        periods, size = self.x.shape
        shape = (periods, holdings.shape[1], self.slopes.shape[1])
        weights = holdings[:, :, None, None] * self.solvers[:, None, int(self.ones) :]
        weights = weights.reshape(len(holdings), -1, size)
        flat = weights.reshape(len(holdings), -1)
        own_weights = np.einsum("imp,ip->im", weights, self.g)
        own, own_moments = np.zeros((periods, weights.shape[1])), np.empty(len(holdings))
        for assets in self.asset_blocks():
            products = self.residuals(assets)
            products *= self.y[:, assets]
            own += products @ own_weights[assets]
            own_moments[assets] = products.mean(axis=0)
        residuals = self.y @ flat - self.x @ (self.coefficients.T @ flat)
        leftovers = self.y @ (self.y.T @ residuals / periods - own_moments[:, None] * flat)
        if self.ones:
            leftovers += residuals.mean(axis=0)
        series = np.einsum("tmp,tp->tm", residuals.reshape(periods, -1, size), self.combined) - own
        series += np.einsum(
            "tmp,tp->tm", leftovers.reshape(periods, -1, size), self.x @ self.rotation
        )
        return series.reshape(shape)


def true_factors(first: FirstPass) -> Array:
    """T x K: each period's returns, less the intercepts, regressed on the betas."""
    holdings = np.linalg.pinv(first.slopes * np.sqrt(first.factor_cov.diagonal())).T
    holdings *= np.sqrt(first.factor_cov.diagonal())
    return first.returns @ holdings - first.intercepts @ holdings


def measurement_error_share(first: FirstPass) -> Array:
    """``1 - var(x*) / var(x)`` for each factor, within 0 and 1.

    var(x*) is taken as the covariance of the estimated true factor with the observed one. The
    estimate's own variance would also count the assets' noise.
    """
    signal = (demean(true_factors(first)) * first.shocks).mean(axis=0)
    return np.clip(1 - signal / first.factor_cov.diagonal(), 0, 1)


class Structure(NamedTuple):
    """The model ``y = B x* + e`` and ``x = x* + v``, in second moments."""

    betas: Array  # B
    signal: Array  # of x*
    error: Array  # of v
    idiosyncratic: Array  # of each e_i


def error_structure(first: Instrumented, centred: bool) -> Structure:
    data = true_factors(first), first.returns, first.factors
    latent, y, x = map(demean, data) if centred else data
    # var(x) - var(x*) can be indefinite in a sample. Its negative part is cut off in whitened
    # coordinates, so that the result does not depend on the factors' units.
    root = np.linalg.cholesky(second_moment(x))
    values, vectors = np.linalg.eigh(second_moment(np.linalg.solve(root, latent.T).T))
    error = (root @ vectors * np.maximum(1 - values, 0)) @ (root @ vectors).T
    idiosyncratic = ((y - latent @ first.betas.T) ** 2).mean(axis=0)
    return Structure(first.betas, second_moment(latent), error, idiosyncratic)
