"""Fama-MacBeth regressions of returns on characteristics or given betas, on a long panel."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Self, TypedDict

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._members import may_be_unavailable
from factorpricing._messages import caution, count, keeps_cautions, listing
from factorpricing._types import FormulaData, Name, Names, Series, Table
from factorpricing.data.dates._calendar import duration
from factorpricing.data.long import _inputs
from factorpricing.data.long._panel import LongInputs, LongPanel, build_long_panel
from factorpricing.data.tables._labels import show
from factorpricing.estimators._long_pass import LongRegressions
from factorpricing.estimators._second_pass import Terms
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models._base import Model, callers_names
from factorpricing.models._keywords import explains_keywords
from factorpricing.models.checks import _sample
from factorpricing.models.checks._inputs import OF_LONG_PANEL
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._periods import PeriodFits
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Estimation, Record, check, note
from factorpricing.results.verdicts import _lags
from factorpricing.results.verdicts._findings import Finding, Remedy


class FamaMacBethResults(PeriodFits, Predictions, Premia):
    """The results of `FamaMacBeth`, as returned by ``fit()``.

    The mean slopes are in `params`, and the slopes of each period are in `period_premia`.

    Examples
    --------
    >>> import factorpricing as fp
    >>> returns = fp.datasets.load_french().loc[:, "NoDur":"S5M5"]
    >>> long = returns.melt(ignore_index=False, var_name="name", value_name="ret").reset_index()
    >>> model = fp.FamaMacBeth.from_formula("ret ~ 1 + ret", long, date="date", asset="name", lag=1)
    >>> res = model.fit()
    >>> res.nobs, res.nobs_total
    (818, 24540)
    """

    _record: Record[LongRegressions, LongPanel]
    _SUBJECT = "Regression"
    _HINTS: ClassVar[dict[str, str]] = {
        "betas": "The regressors are in model.data.",
    }

    @property
    def nobs_total(self) -> int:
        """The number of rows in the regressions. `nobs` is the number of periods."""
        return int(self._record.estimate.asset_counts.sum())

    @property
    def std_errors(self) -> pd.Series:
        """linearmodels' name for `bse`."""
        return self.bse

    @property
    def tstats(self) -> pd.Series:
        """linearmodels' name for `tvalues`."""
        return self.tvalues

    @property
    def cov(self) -> pd.DataFrame:
        """linearmodels' name for `cov_params`."""
        return self.cov_params()

    @property
    def all_params(self) -> pd.DataFrame:
        """linearmodels' name for `period_premia`."""
        return self.period_premia

    @property
    def avg_rsquared(self) -> float:
        """linearmodels' name for `rsquared`.

        If the regressions have no constant, linearmodels measures R-squared against zero, and so
        does this attribute. `rsquared` is always measured against a constant.
        """
        return float(np.nanmean(self._as_linearmodels()))

    @property
    def avg_adj_rsquared(self) -> float:
        """The mean adjusted R-squared, measured in the same way as `avg_rsquared`."""
        estimate = self._record.estimate
        counts, free = estimate.period_counts, estimate.period_counts - estimate.period_sizes
        scale = (counts - estimate.has_constant) / np.where(free > 0, free, np.nan)
        return float(pd.Series(1 - (1 - self._as_linearmodels()) * scale).mean())

    def _as_linearmodels(self) -> Array:
        estimate = self._record.estimate
        return estimate.period_rsquared if estimate.has_constant else estimate.uncentred_rsquared

    @property
    @may_be_unavailable
    def fitted_values(self) -> pd.DataFrame:
        """The regressors times `params`, by asset and date, as in linearmodels.

        These values use the mean slopes, and not the slopes of each period.
        """
        return self._combination(np.r_[self._record.params, 0], "fitted_values")

    @property
    @may_be_unavailable
    def resids(self) -> pd.Series:
        """The returns minus `fitted_values`, by asset and date, as in linearmodels."""
        return self._combination(np.r_[-self._record.params, 1], "residual")["residual"]

    def _combination(self, weights: Array, name: str) -> pd.DataFrame:
        self._require_constants()
        panel = self._record.panel
        values = np.concatenate([weights @ part for _, _, part in panel.rows.periods()])
        return panel.frame(values[None], [name], as_given=True)

    def predict(self, betas: Table) -> pd.Series:
        """Compute the expected returns for given values of the regressors.

        Parameters
        ----------
        betas : DataFrame, Series, dict or array
            One row for each asset, and one column for each regressor. Columns with labels are
            matched by label.

        Returns
        -------
        Series
            The expected return of each row.
        """
        self._require_constants()
        return super().predict(betas)

    def _require_constants(self) -> None:
        if self._record.panel.groups is not None:
            raise SpecificationError(
                "absorb= does not keep the constants of the groups, so returns cannot be fitted or "
                "predicted. Write C(group) in the formula instead of absorb=."
            )

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        return {"Rows": f"{self.nobs_total:,}"} | super()._fit_lines(marks)


class _Options(TypedDict):
    lag: int
    winsorize: float
    weights: str | None
    absorb: str | None


@note(warns="model")
def _skipped(fit: Estimation[LongRegressions, LongPanel]) -> Iterator[str]:
    estimate, dates = fit.estimate, fit.panel.dates
    empty = estimate.period_counts == 0
    for text in _sample.skipped_periods(estimate.period_params[~empty], dates[~empty]):
        yield f"{text} {fit.panel.absent_levels}".strip()
    if empty.any():
        cause = " (for example, the period that the lag needs is missing)" * bool(
            fit.options["lag"]
        )
        yield (
            f"Skipped {count(empty.sum(), 'period')} with no usable row{cause}: "
            f"{listing(map(show, dates[empty]), 3)}."
        )


@check()
def _exact_fit(record: Record[LongRegressions, LongPanel]) -> Iterator[Finding]:
    estimate = record.estimate
    shares = estimate.period_rsquared[estimate.period_counts > estimate.period_sizes]
    if (shares > 1 - 1e-8).sum() > len(shares) / 2:
        cause = (
            "The regressors explain the returns exactly, so a regressor probably contains the "
            "return of the same period."
        )
        remedy = Remedy("For a past return, write lag(x) or pass lag=1.")
        yield Finding("formula", remedy=remedy, cause=cause)


@note()
def _no_constant(record: Record[LongRegressions, LongPanel]) -> Iterator[str]:
    if not record.estimate.has_constant:
        yield "The regressions have no constant."


class FamaMacBeth(Model[LongPanel, _Options, LongRegressions, FamaMacBethResults]):
    r"""Regress returns on characteristics in each period, and average the slopes.

    This is the regression of Fama and MacBeth (1973), for long data, which have one row for each
    asset and date. If the dates and the assets are in columns, use `from_formula`.

    Parameters
    ----------
    dependent : Series or DataFrame
        The returns, with an (asset, date) MultiIndex.
    exog : Series or DataFrame
        The regressors, with the same kind of index. The regressions have a constant only if `exog`
        contains one.
    weights : Series, optional
        The weights in each period's regression, such as market values.
    lag : int, default 0
        Take the regressors, weights and groups from the same asset, this many calendar periods
        earlier. If that row is missing, an older row is never used in its place. For daily data,
        the lag counts trading days.
    winsorize : float, optional
        A quantile q, such as 0.01. In each period, each regressor is clipped at the quantiles q and
        1 - q of the rows in that period's regression. The returns, the constant and dummy variables
        are not clipped.
    absorb : Series, optional
        Groups, such as industries. Each group gets its own constant in each period.

    Notes
    -----
    The regression of period t is :math:`r_{it} = \gamma_t' x_{i,t-lag} + e_{it}`, and the estimate
    is the mean of the :math:`\hat\gamma_t`. Rows with a missing value are dropped. A period is
    skipped if its regression cannot be run. The summary counts these rows and periods.

    `fit` returns `FamaMacBethResults`. The only ``cov_type`` is ``"fama-macbeth"``, which uses
    Student's t distribution with T - 1 degrees of freedom. Give `fit` a ``bandwidth`` for
    Newey-West errors. The standard errors ignore any estimation error in the regressors.

    References
    ----------
    Fama, E. F. and J. D. MacBeth (1973). Risk, return, and equilibrium: empirical tests. *Journal
    of Political Economy* 81, 607-636.

    Examples
    --------
    >>> import factorpricing as fp
    >>> returns = fp.datasets.load_french().loc[:, "NoDur":"S5M5"]
    >>> long = returns.melt(ignore_index=False, var_name="name", value_name="ret").reset_index()
    >>> model = fp.FamaMacBeth.from_formula("ret ~ 1 + ret", long, date="date", asset="name", lag=1)
    >>> model.fit(bandwidth=6).tvalues.round(2)
    Intercept    6.31
    ret          7.47
    dtype: float64
    """

    _panel_type = LongPanel
    _results = FamaMacBethResults
    _cov_types = ("fama-macbeth",)
    _recipes = (Terms.RETURNS,)
    _checks = (
        _sample.left_out,
        *OF_LONG_PANEL,
        _skipped,
        *_lags.BY_PERIOD,
        _exact_fit,
        _no_constant,
    )
    # In linearmodels these all name the one covariance.
    _cov_aliases: ClassVar[dict[str, str]] = dict.fromkeys(
        ["unadjusted", "homoskedastic", "heteroskedastic", "robust", "kernel"], "fama-macbeth"
    )

    @explains_keywords
    @keeps_cautions
    def __init__(
        self,
        dependent: Table,
        exog: Table,
        weights: Table | None = None,
        *,
        lag: int = 0,
        winsorize: float | None = None,
        absorb: Table | None = None,
    ) -> None:
        self._construct(_inputs.from_tables(dependent, exog, weights, absorb), lag, winsorize)

    @classmethod
    @explains_keywords
    @keeps_cautions
    def from_formula(
        cls,
        formula: str,
        data: FormulaData,
        *,
        date: Names | None = None,
        asset: Names | None = None,
        lag: int = 0,
        weights: Name | Series | None = None,
        winsorize: float | None = None,
        absorb: Name | Series | None = None,
    ) -> Self:
        """Make the model from a formula and a long table.

        Parameters
        ----------
        formula : str
            A formula such as ``"ret ~ 1 + beta + np.log(me)"``. ``1 +`` adds a constant, with the
            label ``Intercept``. If the formula has no constant, you get a warning, unless you write
            ``0 +`` or give `absorb`. ``lag(x, n=1)`` is the same asset's value n calendar periods
            earlier. ``demean(x)`` and ``zscore(x)`` use the assets in each period's regression.
        data : DataFrame
            One row for each asset and date.
        date, asset : str, optional
            The columns that identify a row. If you leave them out, `data` must have an (asset,
            date) index.
        lag : int, default 0
            Take the regressors, weights and groups from this many periods earlier.
        weights : str, optional
            The column of regression weights.
        winsorize : float, optional
            A quantile q. In each period, each regressor is clipped at the quantiles q and 1 - q.
        absorb : str, optional
            The column of groups. Each group gets its own constant in each period.

        Returns
        -------
        FamaMacBeth
            The model. Call its `fit` method to get the results.
        """
        inputs = _inputs.from_formula(formula, data, date, asset, weights, absorb, callers_names())
        model = cls.__new__(cls)
        model._construct(inputs, lag, winsorize)  # noqa: SLF001
        model._formula = formula  # noqa: SLF001
        return model

    def _construct(self, inputs: LongInputs, lag: int, winsorize: float | None) -> None:
        options: _Options = {
            "lag": _options.integer("lag", lag, 0),
            "winsorize": 0 if winsorize is None else _options.number("winsorize", winsorize, 0),
            "weights": None if inputs.weights is None else str(inputs.weights.name or "given"),
            "absorb": None if inputs.groups is None else str(inputs.groups.name or "groups"),
        }
        if options["winsorize"] >= 0.5:
            raise SpecificationError(
                "winsorize is the share that is clipped in each tail, such as 0.01, so it cannot "
                f"be {winsorize}."
            )
        self._set_up(build_long_panel(inputs, options["lag"], options["winsorize"]), options)
        if inputs.constant_is_open and not self._fitted.has_constant:
            caution(
                "formula",
                'The formula has no constant, which is usually a mistake. Write "1 +" to add a '
                'constant, or "0 +" to confirm that you want no constant.',
            )

    @staticmethod
    def _estimate(panel: LongPanel, options: _Options) -> LongRegressions:
        return LongRegressions(panel.rows, panel.names[:-1], len(panel.assets))

    def _covariance(self, request: Request) -> Covariance:
        covariance = series_covariance(self._fitted.influence(), request)
        return replace(covariance, df=self._fitted.periods_used - 1 if request.debiased else None)

    def _lines(self) -> dict[str, str]:
        options = self._options
        lines = {
            "Dependent": str(self._panel.names[-1]),
            "Second pass": f"WLS by {options['weights']}" if options["weights"] else "OLS",
            "Regressors' lag": duration(options["lag"], self._panel.dates)
            if options["lag"]
            else "0",
        }
        if options["winsorize"]:
            lines["Winsorized"] = f"{100 * options['winsorize']:g}% in each tail"
        if options["absorb"]:
            lines["Absorbed"] = options["absorb"]
        return lines

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows that the regressions use, by asset and date.

        The regressors come first, after lagging and winsorizing. The last column has the returns.
        """
        return self._panel.frame(self._panel.rows.columns(), self._panel.names)

    def __repr__(self) -> str:
        return (
            f"<FamaMacBeth: {count(len(self._panel.members), 'row')}, regressors "
            f"{listing(self._fitted.names)}; call fit() for results>"
        )
