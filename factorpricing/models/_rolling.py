"""The original Fama-MacBeth procedure, with betas from a rolling window."""

from dataclasses import replace
from typing import Any, ClassVar, TypedDict, get_args

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._types import Numbers, RollingCorrection, Table
from factorpricing.data.dates._calendar import clock, duration
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import pair_index
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.estimators._second_pass import Terms
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import (
    PanelModel,
    make_regressors,
)
from factorpricing.models._rolling_betas import read_window
from factorpricing.models.checks import _inputs, _rolling, _sample
from factorpricing.results._diagnosis import Diagnoses
from factorpricing.results._draws import Draws
from factorpricing.results._hints import HINTS
from factorpricing.results._model_tests import ModelTests
from factorpricing.results._periods import PeriodFits
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Record
from factorpricing.results._weak_factors import WeakFactors
from factorpricing.results.verdicts import _lags, _rule


class RollingResults(PeriodFits, Predictions, Premia, Draws):
    """The results of `RollingTwoPass`, as returned by ``fit()``.

    The premia are in `params`. Each series by period starts with the first period that has betas.
    Pricing errors, tests of the model and ``diagnose()`` need betas that are constant, so fit
    `TwoPass` for those.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> formula = ". ~ MktRF + SMB + HML + Mom"
    >>> res = fp.RollingTwoPass.from_formula(formula, data, excess_of="RF").fit()
    >>> res.period_premia.tail(2).round(3)
             MktRF    SMB    HML    Mom
    date
    2017-02   0.03 -0.012 -0.023 -0.006
    2017-03  -0.00  0.008 -0.022  0.002
    """

    _record: Record[RollingCrossSections, Panel]
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {
        "fama-macbeth": "the variation of the estimates from period to period"
    }
    _HINTS: ClassVar[dict[str, str]] = HINTS | dict.fromkeys(
        dir(ModelTests) + dir(Diagnoses) + dir(WeakFactors),
        "This needs one set of betas for the whole sample, so fit TwoPass.",
    )

    @property
    def betas(self) -> pd.DataFrame:
        """The betas used in each period, by date and asset, with a column for each factor.

        The betas come from earlier periods only. An asset without betas in a period has no row for
        that period. With the split-sample correction, these are the means of the betas from the two
        halves of the window. The betas are not stored, so each access computes them again.
        """
        codes, values = [], []
        for rows, betas in self._record.estimate.betas():
            periods, assets = np.nonzero(~np.isnan(betas[:, 0]))
            codes.append([periods + rows.start, assets])
            values.append(betas[periods, :, assets])
        levels = [self._record.panel.dates, self._record.panel.assets]
        index = pair_index(levels, list(np.hstack(codes)), ["date", "asset"])
        return pd.DataFrame(np.vstack(values), index, self._record.panel.factor_names)


class _Options(TypedDict):
    risk_free: bool
    window: int | None
    min_obs: int
    bias_correction: str | None


class RollingTwoPass(PanelModel[_Options, RollingCrossSections, RollingResults]):
    r"""Estimate risk premia with rolling betas, as Fama and MacBeth (1973) did.

    In each period, the returns are regressed on betas that were estimated from earlier periods. The
    premia are the mean of these period estimates. The returns may have gaps.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    window : int or None, default 60
        The number of periods before t that give the betas for period t. None uses all the earlier
        periods. The window counts calendar time, so periods that are missing from the dates count
        too. For daily data, the window counts trading days.
    min_obs : int, optional
        The number of returns that an asset needs within the window. The default is two thirds of
        the window, or 12 if `window` is None, and at least K + 2. The first regression runs as soon
        as the assets have that many returns. Use ``min_obs=window`` to wait for a full window.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. This option does not subtract anything from the returns.
    characteristics : DataFrame or dict, optional
        More regressors: an N x C frame, or a dict of T x N frames. The value dated t is used for
        the return dated t, so you must lag the characteristics yourself.
    weights : DataFrame, Series or array, optional
        The weights in each period's regression, such as market values. Give a T x N table, or one
        weight for each asset. You must lag the weights yourself, like the characteristics.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    bias_correction : {"split-sample"}, optional
        Correct the premia for the estimation error in the betas. The betas from the odd periods of
        the window and the betas from the even periods are instruments for each other. An asset
        needs half of `min_obs` in each half of the window.

    Notes
    -----
    The regression of period t is :math:`r_{it} = \gamma_t' \hat\beta_{i,t-1} + e_{it}`. Rolling
    betas are noisy, so without the correction the premia are biased towards zero. The gaps must be
    unrelated to the returns, so delisting returns belong in the data.

    `fit` returns `RollingResults`. The default ``cov_type`` is ``"fama-macbeth"``. With the
    split-sample correction, ``"two-way"`` also allows for the estimation error in the betas, and
    gives more reliable intervals. Give `fit` a ``bandwidth`` for Newey-West errors.

    References
    ----------
    Fama, E. F. and J. D. MacBeth (1973). Risk, return, and equilibrium: empirical tests. *Journal
    of Political Economy* 81, 607-636.

    Jegadeesh, N., J. Noh, K. Pukthuanthong, R. Roll and J. Wang (2019). Empirical tests of asset
    pricing models with individual assets: resolving the errors-in-variables bias in risk premium
    estimation. *Journal of Financial Economics* 133, 273-298.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> formula = ". ~ 1 + MktRF + SMB + HML + Mom"
    >>> model = fp.RollingTwoPass.from_formula(formula, data, excess_of="RF")
    >>> model.fit(bandwidth=6).nobs
    779
    """

    _results = RollingResults
    _recipes = (Terms.RETURNS, Formula.TWO_WAY)
    _checks = (
        _sample.gaps,
        _rolling.warm_up,
        _sample.left_out,
        *_inputs.OF_PANEL,
        _rolling.skipped,
        _rolling.halves_disagree,
        _rolling.noisy_betas,
        _rolling.short_windows,
        _rolling.lasting_beta_errors,
        _rule.measurement_error,
        *_lags.BY_PERIOD,
    )

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        window: int | None = 60,
        min_obs: int | None = None,
        risk_free: bool = False,
        characteristics: Table | None = None,
        weights: Table | None = None,
        excess_of: Numbers | None = None,
        bias_correction: RollingCorrection | None = None,
    ) -> None:
        risk_free = _options.flag("risk_free", risk_free)
        if bias_correction is not None:
            bias_correction = _options.choice(
                "bias_correction", bias_correction, get_args(RollingCorrection)
            )
        panel = build_panel(
            portfolios,
            factors,
            excess_of=excess_of,
            characteristics=characteristics,
            weights=weights,
            drop_short=False,
        )
        parts = 2 if bias_correction else 1
        window, min_obs = read_window(panel, window, min_obs, following=2, parts=parts)
        options: _Options = {
            "risk_free": risk_free,
            "window": window,
            "min_obs": min_obs,
            "bias_correction": bias_correction,
        }
        self._set_up(panel, options)

    @property
    def _cov_types(self) -> tuple[str, ...]:  # type: ignore[override]
        return (
            ("fama-macbeth", "two-way") if self._options["bias_correction"] else ("fama-macbeth",)
        )

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> RollingCrossSections:
        regressors = make_regressors(panel, options["risk_free"])
        times = clock(panel.dates)
        starts = np.searchsorted(times, times - (options["window"] or times[-1]))
        odd = times % 2 == 1 if options["bias_correction"] else None
        return RollingCrossSections(
            panel.returns, panel.factors, regressors, panel.weights, starts, options["min_obs"], odd
        )

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        super()._upgrade(state, version)
        if version < 3:
            state["options"]["bias_correction"] = None

    def _covariance(self, request: Request) -> Covariance:
        second = self._fitted
        by_period = series_covariance(second.influence(), request, 1, second.periods_used)
        if request.kind.formula is Formula.SERIES:
            return by_period
        return replace(by_period, matrix=by_period.matrix + second.asset_covariance)

    def _lines(self) -> dict[str, str]:
        window = self._options["window"]
        length = f"window of {duration(window, self._panel.dates)}" if window else "expanding"
        return {
            "First pass": f"OLS, {length}",
            "Fewest returns": str(self._options["min_obs"]),
            "Second pass": "OLS" if self._panel.weights is None else "WLS, given weights",
            **({"Bias correction": "split-sample"} if self._options["bias_correction"] else {}),
            **super()._lines(),
        }

    def _dates(self) -> pd.Index:
        return self._panel.dates[self._fitted.rows]
