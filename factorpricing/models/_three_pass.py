"""Giglio and Xiu's estimator, for omitted factors that are priced."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, TypedDict

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import count, warn
from factorpricing._types import ComponentCount, MissingInFullPanel, Name, Numbers, Table
from factorpricing.data.panel._build import build_full_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import positions_of
from factorpricing.estimators._second_pass import Terms
from factorpricing.estimators._three_pass import Components, ThreePasses
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import divisor, series_covariance
from factorpricing.inference._model_tests import weight_noise
from factorpricing.inference._request import Covariance, Request, no_small_sample
from factorpricing.models import _bootstrap
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import PanelModel, parameter_names
from factorpricing.models.checks import _inputs, _sample, _three_pass
from factorpricing.reports.plots import _curves
from factorpricing.results._draws import Draws
from factorpricing.results._hypotheses import HypothesisTest, chi2_test, wald_statistic
from factorpricing.results._period_tests import wald_result
from factorpricing.results._premia import Premia
from factorpricing.results._pricing_errors import PricingErrors
from factorpricing.results._record import Record
from factorpricing.results.verdicts import _lags

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Past this, the weak-factor test's size is over about 0.08.
_MOST_NOISE = 0.07


class ThreePassResults(PricingErrors, Premia, Draws):
    """The results of `ThreePass`, as returned by ``fit()``.

    The premia are in `params`. `alphas` holds the pricing errors of the principal components'
    model. Check `rsquared_factors` before you trust a premium.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> res = fp.ThreePass(data.loc[:, "NoDur":], data["MktRF"], excess_of=data["RF"]).fit()
    >>> res.rsquared_factors.round(2)
    MktRF    0.97
    dtype: float64
    """

    _record: Record[ThreePasses, Panel]
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {
        "robust": "estimated components and heteroskedasticity. They treat the assets as fixed"
    }

    @property
    def ncomponents(self) -> int:
        """The number of principal components, p."""
        return self._record.estimate.number

    @property
    def rsquared_factors(self) -> pd.Series:
        """The share of each factor's variance that the components explain."""
        return pd.Series(self._record.estimate.rsquared_factors, self._record.panel.factor_names)

    @property
    def rsquared_adj(self) -> float:
        """`rsquared`, adjusted for the number of components and any constant."""
        return self._adjusted(len(self._record.estimate.prices))

    @property
    def mimicking_weights(self) -> pd.DataFrame:
        """The N x K weights of the portfolios that earn the factors' premia.

        With a zero-beta rate, each portfolio's weights sum to 0. With ``components="all"`` and no
        zero-beta rate, the weights are the slopes of each factor on a constant and all the returns.
        """
        panel = self._record.panel
        weights = self._record.estimate.mimicking_weights
        return pd.DataFrame(weights, panel.assets.copy(), panel.factor_names)

    @property
    def mimicking_returns(self) -> pd.DataFrame:
        """The T x K returns of the mimicking portfolios. Their means are the premia.

        The weights are estimated, so the usual standard error of these means is wrong. Use `bse`,
        which allows for the error in the weights.
        """
        panel = self._record.panel
        returns = panel.returns @ self._record.estimate.mimicking_weights
        return self._by_period(returns, panel.factor_names)

    def weak_factor_test(self, name: Name) -> HypothesisTest:
        """Test the hypothesis that a factor is unrelated to the principal components.

        A small p-value is the good outcome. The test is a Wald test with this fit's lags. You get a
        warning if the sample is too short for the test.

        Parameters
        ----------
        name : str
            The name of the factor.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        estimate, covariance = self._record.estimate, self._record.covariance
        k, *others = positions_of(name, self._record.panel.factor_names, "name")
        if others:
            raise SpecificationError("weak_factor_test takes one factor at a time.")
        lags, number = covariance.implied_lags, self.ncomponents
        short = self._record.short_sample
        if not short.asked and weight_noise(number, self.nobs, lags.bandwidth) > _MOST_NOISE:
            warn(
                f"With {count(number, 'component')}, {lags.bandwidth:g} lags and {self.nobs:,} "
                "periods, this test too often finds that a useless factor is related to the "
                "components. Use fewer components, fewer lags, or fit(small_sample=True)."
            )
        statistic = np.inf
        if estimate.rsquared_factors[k] < 1 - 1e-14:
            periods = divisor(self.nobs, number + 1, covariance.request.debiased)
            matrix = lags.covariance(estimate.noise[:, [k]] * estimate.series) / periods
            statistic = wald_statistic(estimate.eta[k], matrix)
        null = f"{self._record.panel.factor_names[k]} is unrelated to the components"
        if short.asked:
            return wald_result("Weak-factor test", null, statistic, number, short)
        return chi2_test("Weak-factor test", null, statistic, number)

    def params_by_components(self) -> pd.DataFrame:
        """Compute the premia for each number of principal components.

        Returns
        -------
        DataFrame
            One row of `params` for each number of components, up to ``max_components`` or
            `ncomponents`.
        """
        rows = [fit.params for fit in self._record.estimate.by_number()]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="components"), self._names)

    def plot_components(self, *, ax: Axes | None = None) -> Figure:
        """Plot the premia against the number of principal components.

        The 95% intervals use the normal distribution and this fit's covariance, or the robust
        covariance after the bootstrap.
        The bars show each component's share of the variance of the returns.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        table, components = self.params_by_components(), self._record.estimate.components
        shares = components.variances[: len(table)] / components.total
        request = self._record.covariance.request
        variances = [
            _formula(fit, request).matrix.diagonal() for fit in self._record.estimate.by_number()
        ]
        margins = 1.96 * np.sqrt(np.maximum(variances, 0))
        return _curves.by_components(table, margins, shares, self.ncomponents, ax)


class _Options(TypedDict):
    risk_free: bool
    components: int | None
    max_components: int


class ThreePass(PanelModel[_Options, ThreePasses, ThreePassResults]):
    r"""Estimate risk premia when the model omits factors that are priced.

    This is the three-pass estimator of Giglio and Xiu (2021). It uses the principal components of
    the returns in place of the unknown factors. A factor's premium does not depend on which other
    factors you give, and the factor may have measurement error.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets. N may be larger than T.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. This option does not subtract anything from the returns.
    components : int or "all", optional
        The number of principal components, p. By default, the rule of Giglio and Xiu chooses p.
        ``params_by_components()`` of the results shows the premia for other choices. "all" uses
        N components, or N - 1 with a zero-beta rate, which gives the classical mimicking
        portfolios. It needs more periods than assets.
    max_components : int, default 10
        The number of components that the rule examines. The rule chooses at most
        ``max_components - 1`` components.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"raise", "drop-periods", "drop-assets"}, default "raise"
        This model needs returns without gaps. If the returns have gaps, the model can raise an
        error, drop the periods that have a gap, or drop the assets that have a gap.

    Notes
    -----
    The first pass computes the first p principal components :math:`v_t` of the returns. The second
    pass estimates the premia of the components, by a regression of the mean returns on the
    loadings. The third pass is the regression :math:`f_t = \eta v_t + z_t`. The premia of the
    factors are :math:`\eta` times the premia of the components. If the p components miss a factor,
    that factor gets a wrong premium near zero.

    `fit` returns `ThreePassResults`. The default ``cov_type`` is ``"giglio-xiu"``. ``"robust"``
    also allows for the estimation error in the components, and treats the set of assets as fixed.
    ``"bootstrap"`` keeps p fixed in every draw. If the components and a zero-beta rate leave no
    pricing errors, the default is ``"robust"``.

    References
    ----------
    Giglio, S. and D. Xiu (2021). Asset pricing with omitted factors. *Journal of Political Economy*
    129, 1947-1990.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> model = fp.ThreePass(data.loc[:, "NoDur":], data["MktRF"], excess_of=data["RF"])
    >>> model.fit().params.round(4)
    MktRF    0.0069
    dtype: float64
    """

    _results = ThreePassResults
    _recipes = (Formula.GIGLIO_XIU, Terms.MISSPECIFICATION, Formula.RESAMPLES)
    _checks = (
        _sample.left_out,
        *_inputs.OF_PANEL,
        _three_pass.noisy_betas,
        _three_pass.stops_early,
        _three_pass.unexplained_factor,
        _three_pass.unspanned,
        _three_pass.unstable_components,
        _three_pass.many_components,
        _lags.many_lags,
        _lags.serial_correlation(lambda fit: (fit.estimate.influence(), fit.estimate.names)),
        _bootstrap.failed_draws,
        _three_pass.explained_shares,
    )

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        risk_free: bool = False,
        components: ComponentCount | None = None,
        max_components: int = 10,
        excess_of: Numbers | None = None,
        missing: MissingInFullPanel = "raise",
    ) -> None:
        risk_free = _options.flag("risk_free", risk_free)
        panel = build_full_panel("ThreePass", portfolios, factors, excess_of, missing)
        options: _Options = {
            "risk_free": risk_free,
            "components": _read_components(components, panel, risk_free),
            "max_components": _options.integer("max_components", max_components, 1),
        }
        self._set_up(panel, options)

    @property
    def _cov_types(self) -> tuple[str, ...]:  # type: ignore[override]
        """Giglio and Xiu's covariance of a zero-beta rate needs pricing errors."""
        if self._fitted.constant and len(self._panel.assets) == self._fitted.number + 1:
            return ("robust", "giglio-xiu", "bootstrap")
        return ("giglio-xiu", "robust", "bootstrap")

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> ThreePasses:
        names = parameter_names(panel.factor_names, options["risk_free"])
        given = options["components"]
        components = Components(panel.returns, max(given or 0, options["max_components"]))
        number = given or components.choose()
        if not number:
            raise DataError(
                f"None of the returns' first {len(components.variances)} components is clearly "
                "larger than the rest, so the automatic rule picks none. Give components=, raise "
                "max_components, or add assets."
            )
        return ThreePasses(components, number, panel.factors, names, options["risk_free"])

    def _covariance(self, request: Request) -> Covariance:
        estimate = self._fitted
        if request.kind.formula is Formula.RESAMPLES:
            fixed: _Options = {**self._options, "components": estimate.number, "max_components": 1}
            again = partial(self._estimate, options=fixed)
            return _bootstrap.one_by_one(again, self._panel, len(estimate.params), request)
        robust = request.kind.formula is Formula.SERIES
        if estimate.constant and not robust and len(self._panel.assets) == estimate.number + 1:
            raise SpecificationError(
                _three_pass.too_many_components(len(self._panel.assets), estimate.number)
            )
        if estimate.constant and not robust and request.small_sample:
            reason = "with a zero-beta rate, part of it is a sum over the assets"
            raise no_small_sample(request.cov_type, reason, self._cov_types)
        return _formula(estimate, request)

    def _lines(self) -> dict[str, str]:
        how = "given" if self._options["components"] else "by rule"
        return {"Components (p)": f"{self._fitted.number}, {how}", **super()._lines()}


def _formula(estimate: ThreePasses, request: Request) -> Covariance:
    robust = request.kind.formula in (Formula.SERIES, Formula.RESAMPLES)
    series = estimate.robust_influence() if robust else estimate.influence()
    covariance = series_covariance(series, request, estimate.number + 1)
    matrix = covariance.matrix if robust else covariance.matrix + estimate.cross_sectional_part()
    return replace(covariance, matrix=matrix, scaling="T/(T-p-1)" if request.debiased else "none")


def _read_components(components: int | str | None, panel: Panel, risk_free: bool) -> int | None:
    if not isinstance(components, str):
        return None if components is None else _options.integer("components", components, 1)
    _options.choice("components", components, ["all"])
    periods, assets = panel.returns.shape
    if assets > periods - 2:
        raise SpecificationError(
            f'components="all" regresses each factor on all {assets:,} assets, which needs at '
            f"least {assets + 2:,} periods. There are only {periods:,} periods. Give a number of "
            "components, or use fewer assets."
        )
    return max(assets - risk_free, 1)
