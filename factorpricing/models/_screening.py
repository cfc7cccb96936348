"""Gospodinov, Kan and Robotti's way to weed out useless and unpriced factors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import listing, warn
from factorpricing._storage import Stored
from factorpricing._types import Bandwidth, Numbers, Table
from factorpricing.data.dates._calendar import span
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._sdf import Moments, first_stage
from factorpricing.estimators._second_pass import Regressors
from factorpricing.exceptions import DataError
from factorpricing.inference._long_run import Lags
from factorpricing.inference._request import read_request
from factorpricing.inference._sdf import sdf_covariance
from factorpricing.inference._short_samples import LIBERAL
from factorpricing.models._panel_model import make_regressors
from factorpricing.models.checks._betas import describe_bias, describe_unidentified
from factorpricing.models.checks._lags import describe_correlation, describe_persistence
from factorpricing.reports._tables import labelled, wrap
from factorpricing.results._identification import Betas, judge_by_gls


class Screening(Stored):
    """The outcome of `screen_factors`: the factors that remain, and the steps that led there.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> returns, candidates = data.loc[:, "S1V1":"S5V5"], data[["MktRF", "SMB", "HML"]]
    >>> fp.screen_factors(returns, candidates, excess_of=data["RF"]).steps.round(2)
         weakest  tvalue  threshold  dropped
    step
    1        SMB    0.20       2.39     True
    2        HML    4.73       2.24    False
    """

    def __init__(
        self, kept: list[Any], steps: pd.DataFrame, sample: str, cautions: dict[str, str]
    ) -> None:
        self._kept, self._steps, self._sample, self._cautions = kept, steps, sample, cautions

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        if version < 4:  # It holds no data to check.
            state["_cautions"] = {}

    @property
    def cautions(self) -> dict[str, str]:
        """The reasons to distrust this selection, as a dict from a code to a message."""
        return dict(self._cautions)

    @property
    def kept(self) -> list[Any]:
        """The names of the factors that remain, in their original order. The list may be empty."""
        return list(self._kept)

    @property
    def steps(self) -> pd.DataFrame:
        """A table with one row for each step.

        ``weakest`` is the factor with the smallest absolute t-ratio, and ``tvalue`` is that
        t-ratio. The factor is ``dropped`` if its absolute t-ratio is below the ``threshold``.
        """
        return self._steps.copy()

    def __repr__(self) -> str:
        kept = listing(self._kept, 50) or "none"
        lines = [f"Kept: {kept}", f"Sample: {self._sample}", str(self._steps.round(2))]
        return "\n".join([*lines, *(wrap(text, 88) for text in labelled(self._cautions))])


def screen_factors(
    portfolios: Table,
    factors: Table,
    *,
    alpha: float = 0.05,
    bandwidth: Bandwidth = 0,
    excess_of: Numbers | None = None,
    small_sample: bool = False,
) -> Screening:
    """Drop factors one at a time, until every remaining factor helps to price the assets.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets, without gaps.
    factors : DataFrame, Series or array
        The T x K candidate factors.
    alpha : float, default 0.05
        The significance level of the whole procedure.
    bandwidth : int or "auto", default 0
        The number of Newey-West lags in the standard errors.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    small_sample : bool, default False
        Take the thresholds from a t distribution that allows for a short sample and for the lags.

    Returns
    -------
    Screening
        The factors that remain, a table of the steps, and any cautions.

    Notes
    -----
    Each step fits `LinearSDF` on the k remaining factors, with Hansen-Jagannathan weights and
    robust standard errors. The procedure stops if the smallest squared t-ratio is above the upper
    ``alpha / k`` quantile of the chi-square distribution with one degree of freedom. Otherwise it
    drops the factor with that t-ratio. The standard errors of a later fit do not allow for this
    selection.

    References
    ----------
    Gospodinov, N., R. Kan and C. Robotti (2014). Misspecification-robust inference in linear
    asset-pricing models with irrelevant risk factors. *Review of Financial Studies* 27, 2139-2170.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> candidates = data[["MktRF", "SMB", "HML"]]
    >>> fp.screen_factors(data.loc[:, "S1V1":"S5V5"], candidates, excess_of=data["RF"]).kept
    ['MktRF', 'HML']
    """
    alpha = _options.significance(alpha)
    request = read_request(["robust"], {}, None, True, None, bandwidth, None, small_sample)
    shared = "Every step uses the periods that all the candidates have."
    panel = build_panel(
        portfolios, factors, excess_of=excess_of, drop_short=False, factor_gaps=shared
    )
    _check_sample(panel)
    names = make_regressors(panel, risk_free=False).names
    left, steps = list(range(len(names))), []
    while left:
        moments = Moments(panel.returns, panel.factors[:, left], gross=False, constant=False)
        sdf = first_stage(moments, True, [names[k] for k in left])
        covariance = sdf_covariance(sdf, None, request)
        ratios = sdf.params / np.sqrt(covariance.matrix.diagonal())
        weakest, level = int(np.abs(ratios).argmin()), alpha / len(left)
        threshold = float(covariance.reference(len(panel.dates)).critical(level))
        dropped = bool(abs(ratios[weakest]) <= threshold)
        steps.append((names[left[weakest]], ratios[weakest], threshold, dropped))
        if not dropped:
            break
        del left[weakest]
    index = pd.RangeIndex(1, len(steps) + 1, name="step")
    table = pd.DataFrame(steps, index, ["weakest", "tvalue", "threshold", "dropped"])
    rate = panel.rate_name or "none"
    sample = f"{span(panel.dates)}, T = {len(panel.dates):,}; rate subtracted: {rate}"
    kept = [names[k] for k in left]
    cautions = panel.cautions | dict(_weak_factors(panel, kept, covariance.lags))
    for message in describe_persistence(panel):
        cautions["persistent_factor"] = message
    short = covariance.short_sample(len(panel.dates))
    if not short.asked and (size := short.size(threshold**2)) > LIBERAL * level:
        cautions["many_lags"] = (
            f"With {len(panel.dates):,} periods and bandwidth={short.lags.bandwidth:g}, the "
            f"thresholds are too low. A factor that adds nothing passes the last threshold about "
            f"{size / level:.1f} times as often as it should. Use small_sample=True."
        )
        warn(cautions["many_lags"])
    if not short.lags.bandwidth and (
        found := describe_correlation(sdf.influence(False), sdf.names)
    ):
        cautions["serial_correlation"] = f'{found} Use bandwidth="auto".'
    return Screening(kept, table, sample, cautions)


def _weak_factors(panel: Panel, kept: list[Any], lags: Lags) -> Iterator[tuple[str, str]]:
    """The t-ratios keep out useless factors, but they cannot tell if a weak factor is priced."""

    def judge(names: list[Any]) -> Betas | None:
        factors = panel.factors[:, [panel.factor_names.index(name) for name in names]]
        regressors = Regressors(names, False, list(range(len(names))))
        return judge_by_gls(LeastSquares(panel.returns, factors), regressors, lags)

    advice = 'Fit SimpleBetaCSR with weighting="gls", and report its conf_set().'
    sentences, final, first = [], judge(kept) if kept else None, judge(panel.factor_names)
    if final and len(final.unidentified):
        sentences.append(f"{describe_unidentified(final)} Such a factor may be kept by chance.")
    elif final and final.bias.matters:
        yield "noisy_betas", f"{describe_bias(final.bias)} So the t-ratios can mislead. {advice}"
    if first and (dropped := [name for name in first.unidentified if name not in kept]):
        sentences.append(
            f"The procedure dropped {listing(dropped, 3)}, whose betas cannot be told from noise, "
            "given the other factors. The test has almost no power for such a factor, so do not "
            "conclude that the factor is not priced."
        )
    if sentences:
        yield "unidentified", " ".join([*sentences, advice])


def _check_sample(panel: Panel) -> None:
    periods, assets = panel.returns.shape
    if panel.gaps:
        raise DataError(
            "screen_factors needs returns without gaps. Drop the periods that have gaps with "
            ".dropna(), or the assets that have gaps with .dropna(axis=1)."
        )
    if periods <= assets + len(panel.factor_names):
        raise DataError(
            f"screen_factors needs more than N + K = {assets + len(panel.factor_names):,} periods, "
            f"but there are only {periods:,} periods for {assets:,} assets. Use fewer assets."
        )
