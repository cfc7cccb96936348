"""Members about each asset's time-series regression."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import count, listing, warn
from factorpricing._version import __version__
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._estimate import (
    WithFirstPass,
)
from factorpricing.estimators._first_pass import OLS, FirstPass, LeastSquares
from factorpricing.exceptions import NotAvailableError
from factorpricing.inference import _asset_errors, _model_tests
from factorpricing.inference._components import spectrum, spectrum_of_noise
from factorpricing.inference._long_run import Lags
from factorpricing.inference._ratios import Reference
from factorpricing.inference._request import Covariance
from factorpricing.inference._short_samples import periods_needed
from factorpricing.reports import _summary
from factorpricing.reports._tables import Summary
from factorpricing.reports.plots import _curves
from factorpricing.results._base import Results, record_of
from factorpricing.results._hypotheses import HypothesisTest, f_test
from factorpricing.results._period_tests import FIT_AGAIN
from factorpricing.results._record import Record, check
from factorpricing.results.verdicts._findings import Finding, Remedy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class TimeSeriesRegressions(Results):
    _record: Record[WithFirstPass, Panel]

    @property
    def _first(self) -> FirstPass:
        return self._record.estimate.first

    def _by_asset_and_factor(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(
            values, self._record.panel.assets.copy(), self._record.panel.factor_names, copy=True
        )

    @cached_property
    def _checked_covariance(self) -> Covariance:
        if short_assets not in self._record.checks:  # Otherwise fit() has warned already.
            for found in short_assets.find(self._record):
                warn(str(found))
        return self._record.covariance

    @cached_property
    def _beta_errors(self) -> Array:
        return _asset_errors.first_pass_errors(self._first, self._checked_covariance, True)

    @cached_property
    def _intercept_errors(self) -> Array:
        return _asset_errors.first_pass_errors(self._first, self._checked_covariance, False)

    def _require_intercepts(self) -> None:
        if not self._first.has_intercepts:
            raise NotAvailableError('With constant="none" the first pass has no intercepts.')

    @property
    def betas(self) -> pd.DataFrame:
        """The N x K betas."""
        return self._by_asset_and_factor(self._first.betas)

    @property
    def beta_se(self) -> pd.DataFrame:
        """The standard errors of `betas`.

        After the robust, Jagannathan-Wang and bootstrap covariances, the errors of OLS betas allow
        for heteroskedasticity and use this fit's lags. You get a warning if an asset has too few
        periods for those lags. In all other cases, the errors assume a constant variance.
        """
        return self._by_asset_and_factor(self._beta_errors)

    @property
    def beta_moments(self) -> pd.DataFrame:
        """The mean and the mean square of each factor's betas. Both are small for a weak factor."""
        betas = self.betas
        return pd.DataFrame({"mean": betas.mean(), "mean_squared": (betas**2).mean()})

    @property
    def intercepts(self) -> pd.Series:
        """The intercepts of the time-series regressions on all the factors."""
        self._require_intercepts()
        return self._by_asset(self._first.without_rounding(self._first.intercepts))

    @property
    def intercept_se(self) -> pd.Series:
        """The standard errors of `intercepts`, of the same kind as `beta_se`."""
        self._require_intercepts()
        return self._by_asset(self._first.without_rounding(self._intercept_errors))

    @property
    def intercept_tvalues(self) -> pd.Series:
        """The t-ratios of `intercepts`.

        If the factors are traded and the model is right, the true intercepts are zero. The t-ratio
        is NaN for an asset that the factors explain exactly, such as a factor itself.
        """
        errors = self.intercept_se
        return self.intercepts / errors.where(errors > 0)

    @property
    def intercept_pvalues(self) -> pd.Series:
        """The two-sided p-values of `intercept_tvalues`.

        They use the normal distribution, or Student's t after the "homoskedastic" covariance. After
        ``fit(small_sample=True)``, each asset has a t distribution for its own number of periods.
        """
        return self._by_asset(self._asset_reference.pvalues(self.intercept_tvalues.to_numpy()))

    @property
    def _asset_reference(self) -> Reference:
        return _asset_errors.first_pass_reference(self._first, self._record.covariance)

    @property
    def residuals(self) -> pd.DataFrame:
        """The T x N residuals of the time-series regressions. A gap in the returns gives NaN."""
        values = np.where(np.isnan(self._first.returns), np.nan, self._first.residuals())
        return self._by_period(values, self._record.panel.assets.copy())

    def asset_table(self, *, scale: float = 1) -> pd.DataFrame:
        """Make a table with one row for each asset's time-series regression.

        Parameters
        ----------
        scale : float, default 1
            Multiply the intercepts by this number, such as 1200 to turn monthly decimals into
            percent a year. Betas and t-ratios are never multiplied.

        Returns
        -------
        DataFrame
            The columns are ``intercept``, the beta on each factor, their t-ratios
            (``t(intercept)`` and so on), ``rsquared``, and the asset's number of periods ``nobs``.
        """
        scale = _options.scale(scale)
        coefficients, errors, others = regressions_of(self)
        ratios = (coefficients / errors.where(errors > 0)).rename(columns="t({})".format)
        if self._first.has_intercepts:
            coefficients.iloc[:, 0] *= scale
        return pd.concat([coefficients, ratios, others], axis=1)

    @property
    def full_summary(self) -> Summary:
        """`summary`, followed by `asset_table` with t-ratios, and the library's version."""
        version = f"This summary was made with factorpricing {__version__}."
        return self._summarize(0.05, 1, [_summary.regressions(*regressions_of(self))], [version])

    @property
    def rsquared_ts(self) -> pd.Series:
        """Each asset's time-series R-squared. With instrumented betas it can be negative."""
        total = self._first.return_variances
        return self._by_asset(1 - self._first.residual_variances / np.where(total, total, np.nan))

    def grs_test(self) -> HypothesisTest:
        """Test that all the OLS intercepts are zero (Gibbons, Ross and Shanken 1989).

        This F test is meaningful only if the factors are traded, and if the assets and the factors
        are excess returns. It is exact for normal residuals, and needs T > N + K.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        result = _model_tests.gibbons_ross_shanken(full_panel(self._record, "The GRS test"))
        null = "All first-pass intercepts are zero (traded factors, excess returns)"
        return f_test("Gibbons-Ross-Shanken test", null, result)

    def residual_components(self, n: int = 5) -> pd.Series:
        """Measure the principal components of the OLS residuals, to look for an omitted factor.

        If one component is much larger than the next component, a factor is probably omitted. A gap
        in the returns counts as a zero residual.

        Parameters
        ----------
        n : int, default 5
            The number of components.

        Returns
        -------
        Series
            Each component's share of the variance of the residuals, from the largest down.
        """
        values = spectrum(self._first.ordinary.residuals())
        shares = values[: _options.integer("n", n, 1)] / values.sum()
        return pd.Series(shares, pd.RangeIndex(1, len(shares) + 1, name="component"))

    def plot_residual_components(self, n: int = 10, *, ax: Axes | None = None) -> Figure:
        """Plot the shares of variance from `residual_components`.

        A line shows the shares that uncorrelated residuals would give (Horn 1965). For that line,
        each residual gets a random sign. A bar far above the line is a common factor.

        Parameters
        ----------
        n : int, default 10
            The number of components.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        shares = self.residual_components(n)
        noise = spectrum_of_noise(self._first.ordinary.residuals())
        return _curves.components(shares, noise[: len(shares)] / noise.sum(), ax)


def regressions_of(res: TimeSeriesRegressions) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Each asset's coefficients, their standard errors, and its R-squared and number of periods."""
    first = cast(WithFirstPass, record_of(res).estimate).first
    coefficients, errors = res.betas, res.beta_se
    if not first.simple:
        errors.iloc[np.flatnonzero(first.exact_fits)] = 0
    if first.has_intercepts:
        coefficients.insert(0, "intercept", res.intercepts, allow_duplicates=True)
        errors.insert(0, "intercept", res.intercept_se, allow_duplicates=True)
    others = pd.DataFrame({"rsquared": res.rsquared_ts, "nobs": first.counts.astype(int)})
    return coefficients, errors, others


@check(warns="fit")
def short_assets(record: Record[WithFirstPass, Panel]) -> Iterator[Finding]:
    """Name the assets with too few periods for robust errors."""
    first, panel, covariance = record.estimate.first, record.panel, record.covariance
    robust = covariance.request.kind.robust_betas
    if not (robust and isinstance(first, OLS)):
        return
    request = covariance.request
    own = Lags() if request.small_sample else covariance.lags
    needed = periods_needed(own, request.debiased, first.factors.shape[1] + 1)
    short = first.counts < needed
    if not short.any():
        return
    lags, assets = own.bandwidth, list(panel.assets[short])
    remedy = 'If the residuals are i.i.d., use TradedFactorModel(...).fit("homoskedastic").'
    cause = (
        f"Robust standard errors{f' with bandwidth={lags:g}' if lags else ''} need at least "
        f"{needed} periods for each asset. The sample is shorter for "
        f"{count(len(assets), 'asset')}: {listing(assets, 3)}. For such an asset, a 5% test of the "
        "alpha or a beta rejects a true value too often."
    )
    code, remedy = ("many_lags", FIT_AGAIN) if lags else ("short_sample", remedy)
    yield Finding(code, (), needed, Remedy(remedy), cause, assets)


def full_panel(record: Record[WithFirstPass, Panel], what: str) -> LeastSquares:
    """The OLS first pass, for ``what`` cannot work with gaps."""
    record.panel.require_complete(what)
    first = record.estimate.first.ordinary
    assert isinstance(first, LeastSquares)
    return first
