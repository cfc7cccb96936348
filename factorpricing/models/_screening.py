"""Gospodinov, Kan and Robotti's way to weed out useless and unpriced factors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import collect_warnings, listing, warn
from factorpricing._storage import Stored
from factorpricing._types import Bandwidth, Numbers, Table
from factorpricing.data.dates._calendar import span
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._sdf import Moments, first_stage
from factorpricing.exceptions import DataError
from factorpricing.inference._request import Covariance, read_request
from factorpricing.inference._sdf import sdf_covariance
from factorpricing.inference._short_samples import LIBERAL
from factorpricing.models._panel_model import make_regressors
from factorpricing.models._sdf import LinearSDF
from factorpricing.reports._marks import labelled
from factorpricing.reports.formats._text import wrap
from factorpricing.results._base import record_of
from factorpricing.results.verdicts._findings import (
    Finding,
    Remedy,
    cautions_from,
    findings_of,
    in_the_data,
)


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
        cautions = (line for pair in self._cautions.items() for line in labelled(*pair))
        return "\n".join([*lines, *(wrap(line, 88) for line in cautions)])


@_options.suggests_keywords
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
    findings = in_the_data(panel) + list(_about_factors(panel, kept, covariance))
    short = covariance.short_sample(len(panel.dates))
    if not short.asked and (size := short.size(threshold**2)) > LIBERAL * level:
        cause = (
            f"With {len(panel.dates):,} periods and bandwidth={short.lags.bandwidth:g}, the "
            f"thresholds are too low. A factor that adds nothing passes the last threshold about "
            f"{size / level:.1f} times as often as it should."
        )
        findings.append(Finding("many_lags", (), size, Remedy("Use small_sample=True."), cause))
        warn(str(findings[-1]))
    return Screening(kept, table, sample, cautions_from(findings))


def _about_factors(panel: Panel, kept: list[Any], covariance: Covariance) -> Iterator[Finding]:
    """The findings of the first fit and of the last. Those about the sample are made above."""

    def findings(names: list[Any]) -> list[Finding]:
        factors = pd.DataFrame(panel.factors, columns=panel.factor_names)[names]
        with collect_warnings():
            fit = LinearSDF(panel.returns, factors).fit(bandwidth=covariance.lags.bandwidth)
        return [found for found in findings_of(record_of(fit)) if found.parameters]

    first = findings(panel.factor_names)
    yield from (found for found in first if found.code == "persistent_factor")
    for found in first if kept == panel.factor_names else findings(kept) if kept else ():
        if found.code == "serial_correlation":
            yield found._replace(remedy=Remedy('Use bandwidth="auto".'))
        elif found.code in ("unidentified", "noisy_betas"):
            yield found
    weak = (found for found in first if found.problem in ("useless", "similar"))
    if dropped := [name for found in weak for name in found.parameters if name not in kept]:
        yield Finding("dropped", dropped)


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
