"""Members about the alphas of time-series regressions on traded factors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import warn
from factorpricing._types import Groups
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import plain
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.exceptions import NotAvailableError, SpecificationError
from factorpricing.inference import _asset_errors
from factorpricing.results._contrasts import Restricted
from factorpricing.results._first_pass import TimeSeriesRegressions
from factorpricing.results._pricing_errors import plot_fit
from factorpricing.results._record import Record
from factorpricing.results._restrictions import read_restrictions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Alphas(TimeSeriesRegressions):
    _record: Record[FactorMeans, Panel]

    @property
    def alphas(self) -> pd.Series:
        """The alphas, which are the `intercepts` of the time-series regressions."""
        return self.intercepts

    @property
    def alpha_se(self) -> pd.Series:
        """The standard errors of `alphas`."""
        return self.intercept_se

    @property
    def alpha_tvalues(self) -> pd.Series:
        """The t-ratios of `alphas`."""
        return self.intercept_tvalues

    @property
    def alpha_pvalues(self) -> pd.Series:
        """The two-sided p-values of `alpha_tvalues`."""
        return self.intercept_pvalues

    def alpha_cov(self) -> pd.DataFrame:
        """Compute the covariance matrix of `alphas`, under this fit's covariance and lags.

        Returns
        -------
        DataFrame
            An N x N matrix. With gaps, each pair of assets uses the periods that both assets have.
        """
        assets = self._record.panel.assets
        return pd.DataFrame(self._alpha_cov(np.arange(len(assets))), assets.copy(), assets.copy())

    def _alpha_cov(self, assets: Array) -> Array:
        first = self._record.estimate.first
        matrix = _asset_errors.intercept_covariance(first, self._record.covariance, assets)
        noisy = ~first.exact_fits[assets]
        return np.asarray(matrix * np.outer(noisy, noisy))

    def _restricted(self, r: Any, on: str) -> Restricted:
        assets = self._record.panel.assets
        if on == "params":
            try:
                asked = super()._restricted(r, on)
            except SpecificationError as error:
                if isinstance(r, str) and any(plain(name) in r for name in ("alpha", *assets)):
                    error.args = (f'{error} To test alphas, name the assets and add on="alphas".',)
                raise
            if len(assets) == 1 or (asked.target == 1).any():
                warn(
                    "This tests the means of the factors, which are the params of this model. It "
                    "does not test a beta. The t-ratios for betas of 1 are (res.betas - 1) / "
                    "res.beta_se, and asset_table() has the t-ratios for betas of 0."
                )
            return asked
        matrix, target = read_restrictions(r, assets)
        named = np.flatnonzero(matrix.any(axis=0))
        periods = int(self._first.counts[named].min())
        df = periods - len(self._names) - 1
        short = _asset_errors.intercept_sample(self._first, self._record.covariance, periods)
        alphas = self.alphas.to_numpy()[named]
        return Restricted(matrix[:, named], target, alphas, self._alpha_cov(named), df, short)

    @property
    def information_ratios(self) -> pd.Series:
        """Each alpha divided by the standard deviation of its residuals, per period.

        The variance divides by T - K - 1, where T is the asset's own number of periods. For monthly
        returns, multiply by the square root of 12 to get an annual ratio.
        """
        first = self._first
        variances = first.residual_variances * first.counts / (first.counts - len(self._names) - 1)
        return self.alphas / np.where(first.exact_fits, np.nan, np.sqrt(variances))

    @property
    def tangency_weights(self) -> pd.Series:
        """The weights of the factors in the portfolio with the highest Sharpe ratio.

        The weights are proportional to the inverse covariance matrix times the means, and sum to 1.
        """
        weights = np.linalg.solve(self._first.factor_cov, self._first.factor_means)
        if abs(weights.sum()) <= 1e-10 * np.abs(weights).sum():
            raise NotAvailableError("The tangency weights sum to 0, so they cannot be scaled to 1.")
        if weights.sum() < 0:
            warn(
                "The portfolio with the highest Sharpe ratio has weights with a negative sum. The "
                "weights that sum to 1 therefore give the lowest Sharpe ratio. Change their signs "
                "to get the highest Sharpe ratio."
            )
        return self._by_parameter(weights / weights.sum())

    def plot_fit(
        self,
        labels: int | None = None,
        *,
        ax: Axes | None = None,
        groups: Groups | None = None,
        scale: float = 1,
    ) -> Figure:
        """Plot each asset's mean return against its betas times the factor means.

        The vertical distance from the 45-degree line is the alpha. With gaps, the factor means
        come from each asset's own periods.

        Parameters
        ----------
        labels, ax, groups, scale
            The same as in `TwoPassResults.plot_fit`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        alphas = self.alphas
        fitted = self._by_asset(self._first.mean_returns) - alphas
        return plot_fit(fitted, alphas, None, labels, groups, scale, ax)
