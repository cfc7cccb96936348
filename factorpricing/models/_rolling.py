"""The original Fama-MacBeth procedure, with betas from a rolling window."""

from typing import Any, ClassVar, TypedDict

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import count, listing, warn
from factorpricing.data.dates._calendar import clock, duration
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import pair_index, show
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.inference._beta_noise import noise_shares, rolling_bias
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models._base import skipped_note
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import (
    PanelModel,
    make_regressors,
)
from factorpricing.models._rolling_betas import read_window
from factorpricing.results._diagnosis import Diagnoses
from factorpricing.results._draws import Draws
from factorpricing.results._model_tests import ModelTests
from factorpricing.results._moments import describe_bias
from factorpricing.results._periods import PeriodFits
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Fault, Record

# Beyond this share of noise, the split samples are weak instruments for each other.
_MOST_NOISE = 0.9


class RollingResults(PeriodFits, Predictions, Premia, Draws):
    """The results of `RollingTwoPass`. Series by period start with the first that has betas.

    Tests of the model, pricing errors and ``diagnose()`` need one set of betas: see `TwoPass`.
    """

    _record: Record[RollingCrossSections, Panel]
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {
        "fama-macbeth": "the variation of the estimates from period to period"
    }
    _HINTS: ClassVar[dict[str, str]] = PeriodFits._HINTS | dict.fromkeys(  # noqa: SLF001
        dir(ModelTests) + dir(Diagnoses),
        "This needs one set of betas for the whole sample, so fit TwoPass.",
    )

    @property
    def betas(self) -> pd.DataFrame:
        """The betas known before each period, by date and asset, with a column for each factor.

        Only pairs that have betas are listed. They are not stored, so each access computes them.
        With the split-sample correction, they are the mean of the betas from the two halves.
        """
        codes, values = [], []
        for rows, betas in self._record.estimate.betas():
            periods, assets = np.nonzero(~np.isnan(betas[:, 0]))
            codes.append([periods + rows.start, assets])
            values.append(betas[periods, :, assets])
        levels = [self._record.panel.dates, self._record.panel.assets]
        index = pair_index(levels, list(np.hstack(codes)), ["date", "asset"])
        return pd.DataFrame(np.vstack(values), index, self._record.panel.factor_names)

    def _warnings(self, alpha: float) -> list[str]:
        notes = super()._warnings(alpha)
        if "finite_sample_bias" in self._record.remedies:
            return notes
        split = self._record.estimate.split_sample(clock(self._record.panel.dates) % 2 == 1)
        if split is None:
            return [*notes, "The windows are too short to measure the noise in the betas."]
        bias = rolling_bias(split, self._record.params, self._errors)
        remedy = 'Fit with bias_correction="split-sample".'
        return [*notes, f"{describe_bias(bias)} {remedy}"] if bias.matters else notes


class _Options(TypedDict):
    risk_free: bool
    window: int | None
    min_obs: int
    bias_correction: str | None


class RollingTwoPass(PanelModel[_Options, RollingCrossSections, RollingResults]):
    r"""Fama and MacBeth's (1973) procedure, with rolling or expanding betas.

    In each period t, the returns are regressed across assets on betas estimated strictly before
    t, :math:`r_{it} = \gamma_t' \hat\beta_{i,t-1} + e_{it}`. The premia are the mean of the
    :math:`\hat\gamma_t`. Gaps are allowed.

    ``fit`` offers the ``"fama-macbeth"`` covariance; give it a ``bandwidth`` for Newey-West errors.

    Parameters
    ----------
    portfolios, factors : DataFrame, Series or array
        T x N returns and T x K factors.
    window : int or None
        How many periods before t give the betas used at t; None is all of them. This is calendar
        time, so periods missing from the dates count. For daily data it is trading days.
    min_obs : int, optional
        The fewest returns that an asset needs within the window. The default is two thirds of
        the window, or 12 for an expanding one, and at least K + 2. The first regression runs as
        soon as assets have that many; ``min_obs=window`` waits for a full window.
    risk_free : bool
        Estimate a zero-beta rate.
    characteristics : DataFrame or dict, optional
        More regressors: an N x C frame, or a mapping of names to T x N frames.
    weights : DataFrame, Series or array, optional
        Weights for each period's regression, T x N or one per asset, such as market values. Like
        characteristics, those dated t meet the returns dated t, so lag them yourself.
    excess_of : Series, array or float, optional
        A rate to subtract from the returns.
    bias_correction : {"split-sample"}, optional
        Correct the premia for the noise in the betas. Betas from the odd and the even periods of
        the window serve as each other's instruments, after Jegadeesh, Noh, Pukthuanthong, Roll and
        Wang (2019). An asset needs half of `min_obs` in each half. The gaps must be unrelated to
        the returns, so delisting returns belong in the data.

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
    _cov_types = ("fama-macbeth",)

    @explains_keywords
    def __init__(
        self,
        portfolios: Any,
        factors: Any,
        *,
        window: int | None = 60,
        min_obs: int | None = None,
        risk_free: bool = False,
        characteristics: Any = None,
        weights: Any = None,
        excess_of: Any = None,
        bias_correction: str | None = None,
    ) -> None:
        risk_free = _options.flag("risk_free", risk_free)
        if bias_correction is not None:
            bias_correction = _options.choice("bias_correction", bias_correction, ["split-sample"])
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
        for note in [*self._omissions(), *self._doubts()]:
            warn(note)

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> RollingCrossSections:
        regressors = make_regressors(panel, options["risk_free"])
        times = clock(panel.dates)
        starts = np.searchsorted(times, times - (options["window"] or times[-1]))
        odd = times % 2 == 1 if options["bias_correction"] else None
        return RollingCrossSections(
            panel.returns, panel.factors, regressors, panel.weights, starts, options["min_obs"], odd
        )

    def _remedies(self) -> set[Fault]:
        return {"finite_sample_bias"} if self._options["bias_correction"] else set()

    @staticmethod
    def _upgrade(state: dict[str, Any], version: int) -> None:
        if version < 3:
            state["options"]["bias_correction"] = None

    def _covariance(self, request: Request) -> Covariance:
        return series_covariance(self._fitted.influence(), request, 1, self._fitted.periods_used)

    def _lines(self) -> dict[str, str]:
        window = self._options["window"]
        length = f"window of {duration(window, self._panel.dates)}" if window else "expanding"
        return {
            "First pass": f"OLS, {length}",
            "Fewest returns": str(self._options["min_obs"]),
            "Second pass": "OLS" if self._panel.weights is None else "WLS, given weights",
            **({"Bias correction": "split-sample"} if self._remedies() else {}),
            **super()._lines(),
        }

    def _dates(self) -> pd.Index:
        return self._panel.dates[self._fitted.rows]

    def _omissions(self) -> list[str]:
        second, panel = self._fitted, self._panel
        notes = skipped_note(second.period_params[second.rows], panel.dates[second.rows])
        if len(unused := panel.assets[second.asset_counts == 0]):
            notes.append(
                f"{count(len(unused), 'asset')} entered no regression, because an asset needs "
                f"{self._options['min_obs']} earlier returns, and a weight if there are weights: "
                f"{listing(unused)}."
            )
        return notes

    def _doubts(self) -> list[str]:
        second = self._fitted
        if not self._remedies() or noise_shares(second).max() < _MOST_NOISE:
            return []
        name = second.names[int(noise_shares(second).argmax())]
        return [
            f"The betas on {name!r} from the odd and the even periods hardly agree, so their "
            "spread is almost all noise. The corrected premia and their standard errors are not "
            "reliable. Use a longer window, or report the conf_set() of TwoPass."
        ]

    def _notes(self) -> list[str]:
        start, first = int(self._fitted.rows.start), show(self._panel.dates[0])
        warm_up = (
            f"The first {count(start, 'period')}, from {first}, are used only to estimate betas."
        )
        return [warm_up, *super()._notes(), *self._omissions(), *self._doubts()]
