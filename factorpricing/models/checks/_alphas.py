"""The checks of `TradedFactorModel`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.dates._calendar import periods_per_year
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.results._record import Record, check, note
from factorpricing.results.verdicts._findings import Finding, Remedy

ALPHAS_IN_SUMMARY = 50

# The mean alpha's t-ratio must be below the first, and a repair must bring it within the second,
# or within a quarter of its size.
_WRONG, _REPAIRED = -3, 2
_FEWEST_ASSETS = 5  # A single fund can really be that bad.
_MARKET_BETA = 0.7


def _alpha_ratio(returns: Array, factors: Array) -> float:
    first = LeastSquares(returns[:, None], factors)
    error = np.inf if first.exact_fits[0] else first.standard_errors().intercepts[0]
    return float(first.intercepts[0] / error)


@check()
def wrong_rate(record: Record[FactorMeans, Panel]) -> Iterator[Finding]:
    """Every alpha is too low, and a usual slip with the rate would explain that."""
    panel, rate = record.panel, record.panel.rate
    if rate is None or len(panel.assets) < _FEWEST_ASSETS or "units" in panel.cautions:
        return
    average = pd.DataFrame(panel.returns, copy=False).mean(axis=1).to_numpy()
    if (ratio := _alpha_ratio(average, panel.factors)) >= _WRONG:
        return
    repairs = {}
    if (year := periods_per_year(panel.dates) or 1) > 1:
        advice = f"the rate is divided by {year}", "Divide a rate per year."
        repairs[advice] = _alpha_ratio(average + rate - rate / year, panel.factors)
    for k in np.flatnonzero(record.estimate.first.slopes.mean(axis=0) > _MARKET_BETA):
        advice = (
            f"the rate is subtracted from {listing([panel.factor_names[k]])} too",
            "If a factor is a total return, subtract the rate from it.",
        )
        factors = panel.factors - np.outer(rate, np.eye(len(panel.factor_names))[k])
        repairs[advice] = _alpha_ratio(average, factors)
    limit = max(_REPAIRED, abs(ratio) / 4)
    if found := sorted((abs(t), pair) for pair, t in repairs.items() if abs(t) < limit)[:2]:
        slips, remedies = zip(*(pair for _, pair in found), strict=True)
        cause = (
            f"The mean alpha is far below zero (t = {ratio:.1f}). Most of that alpha disappears if "
            f"{', or if '.join(slips)}."
        )
        yield Finding("units", (), ratio, Remedy(" ".join(dict.fromkeys(remedies))), cause)


@note()
def about_rate(record: Record[FactorMeans, Panel]) -> Iterator[str]:
    if not record.panel.rate_name:
        yield "No rate was subtracted. The alphas are right only if the returns are excess returns."


@note()
def about_table(record: Record[FactorMeans, Panel]) -> Iterator[str]:
    if len(record.panel.assets) == 1:
        yield (
            "The table shows the alpha and the betas, which asset_table() also returns. The "
            "attributes params, bse and tvalues describe the factor means, not the betas."
        )
    elif len(record.panel.assets) > ALPHAS_IN_SUMMARY:
        yield (
            f"Only the {ALPHAS_IN_SUMMARY} alphas with the largest t-ratios are shown. "
            "asset_table() has all the alphas."
        )


def series(record: Record[FactorMeans, Panel]) -> tuple[Array, list[Any]]:
    """The influence series of the factor means, and of the mean alpha of up to 200 assets."""
    first, assets = record.estimate.first, len(record.panel.assets)
    alphas = first.intercept_influence(slice(None, None, assets // 200 + 1)).mean(axis=1)
    alphas *= not first.exact_fits.all()  # Rounding errors are no data.
    names = [*record.estimate.names, "alpha" if assets == 1 else "mean alpha"]
    return np.column_stack([first.shocks, alphas]), names
