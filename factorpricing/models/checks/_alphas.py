"""The checks of `TradedFactorModel`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, demean, invert, second_moment
from factorpricing._messages import listing
from factorpricing.data.dates._calendar import periods_per_year
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.results._record import Record, check, note
from factorpricing.results.verdicts._findings import Finding, Remedy

ALPHAS_IN_SUMMARY = 50

# The size of the mean alpha's t-ratio must be over the first, and a repair must bring it within the
# second, or within a quarter of its size.
_WRONG, _REPAIRED = 3, 2
# Fewer assets can really be that bad, and any assets can be that good. Such an alpha needs this
# t-ratio, and must also move with the rate.
_MANY_ASSETS, _SURELY_WRONG = 5, 4
_MARKET_BETA = 0.7
_ONCE = "Subtract the rate exactly once from the returns, and once from the market."


def _alpha_ratio(returns: Array, factors: Array) -> float:
    first = LeastSquares(returns[:, None], factors)
    error = np.inf if first.exact_fits[0] else first.standard_errors().intercepts[0]
    return float(first.intercepts[0] / error)


def _follows_rate(returns: Array, factors: Array, rate: Array, errors: float) -> bool:
    """Whether the slope on the rate is nearer to 1 than to 0, and over so many standard errors."""
    table = np.column_stack([factors, rate])
    if not invert(second_moment(demean(table)))[1] or np.ptp(rate) == 0:
        return False
    first = LeastSquares(returns[:, None], table)
    return bool(first.slopes[0, -1] > max(0.5, errors * first.standard_errors().betas[0, -1]))


@check()
def wrong_rate(record: Record[FactorMeans, Panel]) -> Iterator[Finding]:
    """The alphas are far from zero, and a usual slip with the rate would explain that."""
    panel, rate, assets = record.panel, record.panel.rate, len(record.panel.assets)
    if rate is None or "units" in panel.cautions:
        return
    average = pd.DataFrame(panel.returns, copy=False).mean(axis=1).to_numpy()
    ratio = _alpha_ratio(average, panel.factors)
    if not abs(ratio) > _WRONG:
        return
    low, signed = ratio < 0, np.sign(ratio) * rate
    if not (low and assets >= _MANY_ASSETS) and not (
        abs(ratio) > _SURELY_WRONG
        and _follows_rate(average, panel.factors, signed, 2 * (assets == 1))
    ):
        return
    repairs = {}
    if low and (year := periods_per_year(panel.dates) or 1) > 1:
        advice = f"the rate is divided by {year}", "Divide a rate per year."
        repairs[advice] = _alpha_ratio(average + rate - rate / year, panel.factors)
    for k in np.flatnonzero(record.estimate.first.slopes.mean(axis=0) > _MARKET_BETA):
        name = listing([panel.factor_names[k]])
        advice = (
            (f"the rate is subtracted from {name} too", _ONCE)
            if low
            else (f"the rate is added back to {name}", _ONCE)
        )
        factors = panel.factors + np.outer(signed, np.eye(len(panel.factor_names))[k])
        repairs[advice] = _alpha_ratio(average, factors)
    limit = max(_REPAIRED, abs(ratio) / 4)
    if found := sorted((abs(t), pair) for pair, t in repairs.items() if abs(t) < limit)[:2]:
        slips, remedies = zip(*(pair for _, pair in found), strict=True)
        cause = (
            f"The mean alpha is far {'below' if low else 'above'} zero (t = {ratio:.1f}). Most of "
            f"that alpha disappears if {', or if '.join(slips)}."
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
