"""Results about the assets, for models with one set of betas."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing.estimators._first_pass import FirstPass, StandardErrors
from factorpricing.exceptions import SpecificationError
from factorpricing.inference import _asset_errors, _rsquared
from factorpricing.inference._components import spectrum
from factorpricing.reports import _plots
from factorpricing.results._premia import PremiaResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class CrossSectionResults(PremiaResults):
    """Adds the first pass and the cross-sectional fit."""

    @property
    def _first(self) -> FirstPass:
        return self._second.first

    def _by_asset(self, values: Array) -> pd.Series:
        return pd.Series(values, self._panel.assets.copy(), copy=True)

    def _by_asset_and_factor(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._panel.assets.copy(), self._panel.factor_names, copy=True)

    @cached_property
    def _first_pass_errors(self) -> StandardErrors:
        return _asset_errors.first_pass_errors(self._first, self._covariance)

    def _require_intercepts(self) -> None:
        if self._model._options.get("constant") == "none":
            raise SpecificationError('With constant="none" the first pass has no intercepts.')

    @property
    def betas(self) -> pd.DataFrame:
        """The N x K betas."""
        return self._by_asset_and_factor(self._first.betas)

    @property
    def beta_se(self) -> pd.DataFrame:
        """The standard errors of `betas`.

        Least-squares betas have heteroskedasticity-robust errors, with the fit's lags, under
        the robust, Jagannathan-Wang and bootstrap covariances. All others are homoskedastic.
        """
        return self._by_asset_and_factor(self._first_pass_errors.betas)

    @property
    def beta_moments(self) -> pd.DataFrame:
        """The mean and the mean square of each factor's betas, which are small for a weak one."""
        betas = self.betas
        return pd.DataFrame({"mean": betas.mean(), "mean_squared": (betas**2).mean()})

    @property
    def intercepts(self) -> pd.Series:
        """The intercepts of the time-series regressions on all the factors."""
        self._require_intercepts()
        return self._by_asset(self._first.intercepts)

    @property
    def intercept_se(self) -> pd.Series:
        """The standard errors of `intercepts`, of the same kind as `beta_se`."""
        self._require_intercepts()
        return self._by_asset(self._first_pass_errors.intercepts)

    @property
    def intercept_tvalues(self) -> pd.Series:
        """The t-ratios of `intercepts`, which are zero in theory if the factors are traded."""
        return self.intercepts / self.intercept_se

    @property
    def intercept_pvalues(self) -> pd.Series:
        """Two-sided normal p-values of `intercept_tvalues`."""
        from scipy.special import ndtr

        return self._by_asset(2 * ndtr(-np.abs(self.intercept_tvalues.to_numpy())))

    @property
    def rsquared_ts(self) -> pd.Series:
        """Each asset's time-series R-squared. With instrumented betas it can be negative."""
        total = self._first.return_variances
        return self._by_asset(1 - self._first.residual_variances / np.where(total, total, np.nan))

    @property
    def alphas(self) -> pd.Series:
        """The pricing errors: mean returns less fitted ones.

        With gaps, an asset's is its mean residual over the periods in which it is present.
        """
        return self._by_asset(self._second.pricing_errors)

    @property
    def alpha_se(self) -> pd.Series:
        """The standard errors of `alphas`, under the fit's covariance."""
        errors = _asset_errors.pricing_error_errors(self._second, self._covariance)
        return self._by_asset(errors)

    @property
    def resid(self) -> pd.Series:
        """statsmodels' name for `alphas`."""
        return self.alphas

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean returns that the model implies."""
        return self._by_asset(self._second.mean_returns - self._second.pricing_errors)

    @property
    def rsquared(self) -> float:
        """The cross-sectional R-squared in the second pass's weights.

        It is measured against a constant, so it can be negative without a zero-beta rate.
        """
        return _rsquared.rsquared(self._second)

    @property
    def rsquared_adj(self) -> float:
        """`rsquared` adjusted for the L parameters, by ``(N - 1) / (N - L)``."""
        free = self.nassets - len(self._params)
        return 1 - (1 - self.rsquared) * (self.nassets - 1) / free if free else np.nan

    def residual_components(self, n: int = 5) -> pd.Series:
        """The shares of variance of the OLS first-pass residuals' `n` largest principal components.

        One that stands well apart from the next points to an omitted factor. Gaps count as zero
        residuals.
        """
        values = spectrum(self._model._least_squares.residuals())
        shares = values[: _options.integer("n", n, 1)] / values.sum()
        return pd.Series(shares, pd.RangeIndex(1, len(shares) + 1, name="component"))

    def plot_fit(self, labels: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot mean returns against fitted ones, with the 45-degree line.

        `labels` is how many assets to name, largest pricing errors first. By default it is all
        of them up to 30, and otherwise 8.
        """
        if labels is None:
            labels = self.nassets if self.nassets <= 30 else 8
        fitted = self.fittedvalues.dropna()
        return _plots.fit(
            fitted,
            fitted + self.alphas.dropna(),
            _options.integer("labels", labels, 0),
            self.rsquared,
            ax,
        )

    def plot_residual_components(self, n: int = 10, *, ax: Axes | None = None) -> Figure:
        """Plot `residual_components`."""
        return _plots.components(self.residual_components(n), ax)

    def _fit_lines(self) -> dict[str, str]:
        values = {"R-squared": self.rsquared, "Adj. R-squared": self.rsquared_adj}
        return {name: f"{x:.3f}" if np.isfinite(x) else "n/a" for name, x in values.items()}
