"""Time-series regressions on traded factors."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import warn
from factorpricing._types import Missing, Numbers, Table
from factorpricing.data.dates._calendar import span
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._gaps import read_gap_options
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import plain
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.estimators._second_pass import Terms
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _asset_errors, _model_tests
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import PanelModel, ordinary_first_pass
from factorpricing.models.checks import _alphas, _inputs, _sample
from factorpricing.reports import _summary
from factorpricing.reports.formats._table import Block
from factorpricing.results._alphas import Alphas
from factorpricing.results._base import ALPHA, COLUMNS, facts_of, record_of, regression_of, table_of
from factorpricing.results._first_pass import full_panel, regressions_of, short_assets
from factorpricing.results._hypotheses import (
    TESTED_IN_SUMMARY,
    HypothesisTest,
    f_test_lines,
)
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._period_tests import wald_result
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Record
from factorpricing.results.verdicts import _lags


class TradedFactorResults(Alphas, Predictions, Premia):
    """The results of `TradedFactorModel`, as returned by ``fit()``.

    The coefficients of the regressions are in `alphas`, `betas` and `asset_table`. `params`, `bse`
    and `tvalues` describe the factor means, and not those coefficients.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> formula = "Hlth + Utils ~ MktRF + HML"
    >>> res = fp.TradedFactorModel.from_formula(formula, data, excess_of="RF").fit()
    >>> res.alpha_tvalues.round(2)
    Hlth     3.72
    Utils    1.15
    dtype: float64
    """

    _record: Record[FactorMeans, Panel]
    _SUBJECT = "Time-Series Regressions"
    _ESTIMATE = "Factor mean"
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {"robust": "heteroskedasticity"}
    _HINTS: ClassVar[dict[str, str]] = {
        "tstats": "Use asset_table() for the alphas and betas, and tvalues for the factor means.",
        "std_errors": "Use alpha_se and beta_se for the assets, and bse for the factor means.",
        "cov": "Use alpha_cov() for the alphas, and cov_params() for the factor means.",
    }

    @property
    def rsquared(self) -> float:
        """The time-series R-squared of all the assets pooled, as in linearmodels."""
        first = self._first
        return float(
            1 - first.residual_variances @ first.counts / (first.return_variances @ first.counts)
        )

    @property
    def j_statistic(self) -> HypothesisTest:
        """The chi-square test of linearmodels that the alphas are zero, with this fit's covariance.

        This test rejects true models far too often unless T is much larger than N, and it then
        warns you. Use `grs_test`, `alpha_test` or ``fit(small_sample=True)`` instead. If the
        statistic cannot be computed, it is NaN, and the test's ``reason`` says why.
        """
        name, null, what = "J-statistic", "All alphas are zero", "The J statistic"
        try:
            first = _model_tests.without_factors(full_panel(self._record, what), what)
            statistic = _asset_errors.intercept_statistic(first, self._record.covariance)
            short = _asset_errors.intercept_sample(first, self._record.covariance, self.nobs)
            advice = "If the returns are not serially correlated, grs_test() is better."
            return wald_result(name, null, statistic, len(first.intercepts), short, advice=advice)
        except (DataError, SpecificationError) as error:
            return HypothesisTest(name, null, reason=str(error))

    def alpha_test(self) -> HypothesisTest:
        """Test that all the alphas are zero, even if there are more assets than periods.

        This is the test of Pesaran and Yamagata (2024). It sums the squared classical t-ratios, and
        a large sum rejects the model. The returns must have no gaps. The test rejects too often if
        the residuals share a strong factor.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        from scipy.special import ndtr

        statistic = _model_tests.pesaran_yamagata(full_panel(self._record, "The alpha test"))
        if self.nassets < 5:
            warn(
                "With so few assets, the alpha test's p-values are too small. Use grs_test() "
                "instead."
            )
        return HypothesisTest(
            "Pesaran-Yamagata test",
            "All alphas are zero",
            statistic,
            float(ndtr(-statistic)),
            "normal",
        )

    @property
    def sharpe_ratios(self) -> pd.Series:
        """The highest Sharpe ratios per period that were possible in the sample.

        ``factors`` is the ratio from the factors alone. ``with_assets`` is the ratio from the
        factors and the assets together. `grs_test` compares these two ratios, and ``with_assets``
        is NaN if that test cannot be run.
        """
        own, gain = self._first.sharpe_squared(self._first.factor_means), np.nan
        with suppress(DataError, SpecificationError):
            first = _model_tests.without_factors(full_panel(self._record, "This"), "This")
            gain = _model_tests.sharpe_gain(first, "This")
        return pd.Series(np.sqrt([own, own + gain]), ["factors", "with_assets"])

    def _tables(self, alpha: float, scale: float, marks: SummaryMarks) -> list[Block]:
        alpha = _options.significance(alpha)
        if (regression := regression_of(self, alpha)) is not None:
            own, betas = marks.of_assets(self._record.panel.assets), marks.of_parameters()
            scales = np.r_[scale, np.ones(len(self._names))]
            return [_summary.estimates(regression.assign(mark=own + betas), alpha, scale=scales)]
        table = _inference(self, self.alphas, self.alpha_se, alpha)
        if self.nassets > _alphas.ALPHAS_IN_SUMMARY:
            table = table.iloc[
                np.argsort(-table["t"].abs().to_numpy())[: _alphas.ALPHAS_IN_SUMMARY]
            ]
        means = table_of(self, alpha).assign(mark=marks.of_parameters())
        return [
            _summary.estimates(
                table.assign(mark=marks.of_assets(table.index)), alpha, "alpha", scale
            ),
            _summary.estimates(means, alpha, "factor mean", scale),
        ]

    def _scaled(self) -> str:
        return "Alphas" if self.nassets == 1 else "Alphas, factor means"

    def _small_sample_line(self) -> dict[str, str]:
        """Those of the alphas."""
        if not self._record.covariance.request.small_sample:
            return {}
        df = np.asarray(self._asset_reference.df)
        ends = dict.fromkeys(f"{end:.1f}" for end in (df.min(), df.max()))
        return {"Small-sample df": " to ".join(ends)}

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        if self.nassets == 1:
            return {"Time-series R-squared": f"{self.rsquared:.3f}"}
        lines = {"Pooled R-squared": f"{self.rsquared:.3f}"}
        if self.nassets > min(TESTED_IN_SUMMARY, self.nobs / 2) and not self._record.panel.gaps:
            return lines | {"Alphas = 0": "alpha_test()"}
        return lines | f_test_lines("Alphas = 0 (GRS)", self.grs_test)


def _inference(
    res: TradedFactorResults, estimates: pd.Series, errors: pd.Series, alpha: float
) -> pd.DataFrame:
    record = cast(Record[FactorMeans, Panel], record_of(res))
    reference = _asset_errors.first_pass_reference(record.estimate.first, record.covariance)
    ratios = (estimates / errors.where(errors > 0)).to_numpy()
    limits = reference.intervals(estimates.to_numpy(), errors.to_numpy(), alpha)
    columns = np.column_stack([estimates, errors, ratios, reference.pvalues(ratios), limits])
    return pd.DataFrame(columns, estimates.index.to_flat_index(), COLUMNS)


@regression_of.register
def _(results: TradedFactorResults, alpha: float = 0.05) -> pd.DataFrame | None:
    if results.nassets > 1:
        return None
    coefficients, errors = (part.iloc[0] for part in regressions_of(results)[:2])
    table = _inference(results, coefficients, errors, alpha)
    return table.set_axis([ALPHA, *table.index[1:]])


@facts_of.register
def _(results: TradedFactorResults) -> dict[str, Any]:
    return {"Time-series R-squared": results.rsquared, "Sample": span(record_of(results).dates)}


class TradedFactorModel(PanelModel[dict[str, Any], FactorMeans, TradedFactorResults]):
    r"""Estimate alphas and betas by time-series regressions on traded factors.

    One asset, such as a fund, is enough. With many assets, the results can test that all the alphas
    are zero.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the funds or test assets.
    factors : DataFrame, Series or array
        The T x K factors. Each factor must be an excess return or a long-short return.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"available", "drop-periods", "drop-assets", "raise"}, default "available"
        What to do if the returns have gaps. With "available", each asset's regression uses the
        asset's own periods.
    min_obs : int, optional
        The number of returns that an asset with gaps needs, as in `TwoPass`.

    Notes
    -----
    The regressions are :math:`r_{it} = \alpha_i + \beta_i' f_t + \epsilon_{it}`. The model says
    that every alpha is zero. The premium of a traded factor is its mean.

    `fit` returns `TradedFactorResults`. The default ``cov_type`` is ``"robust"``, to which you can
    add lags. ``"homoskedastic"`` gives the classical OLS standard errors, with Student's t
    distribution. `fit` warns if an asset has too few periods for robust errors with your lags.

    References
    ----------
    Black, F., M. C. Jensen and M. Scholes (1972). The capital asset pricing model: some empirical
    tests. In *Studies in the Theory of Capital Markets*, Praeger, 79-121.

    Gibbons, M. R., S. A. Ross and J. Shanken (1989). A test of the efficiency of a given portfolio.
    *Econometrica* 57, 1121-1152.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> res = fp.TradedFactorModel.from_formula("Hlth ~ MktRF + HML", data, excess_of="RF").fit()
    >>> res.asset_table().round(3)
          intercept  MktRF    HML  t(intercept)  t(MktRF)  t(HML)  rsquared  nobs
    Hlth      0.004  0.831 -0.287         3.721    25.761  -4.336     0.602   819
    """

    _results = TradedFactorResults
    _cov_types = ("robust", "homoskedastic")
    _recipes = (Terms.MISSPECIFICATION, Formula.CLASSICAL)
    _checks = (
        _sample.gaps,
        _sample.left_out,
        *_inputs.OF_PANEL,
        short_assets,
        _lags.serial_correlation(_alphas.series),
        _alphas.wrong_rate,
        _alphas.about_rate,
        _alphas.about_table,
    )

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        excess_of: Numbers | None = None,
        missing: Missing = "available",
        min_obs: int | None = None,
    ) -> None:
        rule, min_obs = read_gap_options(missing, min_obs)
        panel = build_panel(
            portfolios,
            factors,
            excess_of=excess_of,
            missing=rule,
            min_obs=min_obs,
            cross_section=False,
        )
        self._set_up(panel, {})

    @classmethod
    def _take_constant(cls, constant: bool, options: dict[str, Any]) -> None:
        if not constant:
            raise SpecificationError(
                "The intercepts of these regressions are the alphas, so they cannot be removed. "
                "Remove the 0 or -1 term."
            )

    @staticmethod
    def _estimate(panel: Panel, options: dict[str, Any]) -> FactorMeans:
        return FactorMeans(ordinary_first_pass(panel), panel.factor_names)

    def _covariance(self, request: Request) -> Covariance:
        first = self._fitted.first
        chosen = request
        if request.bandwidth is None:  # The lags serve the alphas too.
            series = np.column_stack([first.shocks, first.intercept_influence().mean(axis=1)])
            chosen = replace(request, bandwidth=request.lags(series).bandwidth)
        covariance = replace(series_covariance(first.shocks, chosen), request=request)
        if request.debiased:
            covariance = replace(covariance, scaling="T/(T-K-1); means T/(T-1)")
        if request.kind.formula is Formula.CLASSICAL:
            covariance = replace(covariance, df=len(first.shocks) - 1)
        return covariance

    def _lines(self) -> dict[str, str]:
        if len(self._panel.assets) == 1:
            return {"Asset": plain(self._panel.assets[0]), **super()._lines()}
        return {"First pass": "OLS", "Premia": "factor means", **super()._lines()}
