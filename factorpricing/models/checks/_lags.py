"""Cautions about dependence over time: too many lags, too few, and factors that move slowly."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from factorpricing._arrays import Array, demean
from factorpricing._messages import listing
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._estimate import ByPeriod, Estimate
from factorpricing.estimators._period_pass import mean_influence
from factorpricing.inference._long_run import first_autocorrelations
from factorpricing.inference._ratios import Reference
from factorpricing.results._period_tests import FIT_AGAIN, too_liberal
from factorpricing.results._record import Check, Data, Record, check

Fit = Record[Estimate, Data]


@check("many_lags", warns="fit")
def many_lags(record: Fit) -> Iterator[str]:
    covariance = record.covariance
    if not covariance.implied_lags.bandwidth:
        return
    critical = float(Reference(covariance.df).critical(0.05))
    if problem := too_liberal(record.short_sample, "a t test", 1, critical**2):
        if covariance.draws is not None:
            yield f"{problem} Blocks act like lags, so use a smaller block_length."
        elif covariance.request.kind.not_by_period:
            yield f"{problem} Use fewer lags. This covariance has no small_sample form."
        else:
            yield f"{problem} {FIT_AGAIN} Fewer lags also help."


# A first autocorrelation matters if it is over the first, and its t-ratio is over the second.
_LARGE, _CLEAR = 0.2, 3


def describe_correlation(series: Array, names: Sequence[Any]) -> str:
    """Two sentences if an influence series is serially correlated, and otherwise nothing."""
    correlations, ratios = first_autocorrelations(series)
    if not (found := (correlations > _LARGE) & (ratios > _CLEAR)).any():
        return ""
    return (
        f"The standard errors of {listing(compress(names, found), 3)} are too small, because the "
        f"data are serially correlated (a first autocorrelation of up to "
        f"{correlations[found].max():.2f}) and there are no lags. Overlapping returns are a common "
        "cause."
    )


def serial_correlation(series_of: Callable[[Any], tuple[Array, Sequence[Any]]]) -> Check:
    """``series_of`` gives a record's influence series, and their names."""

    @check("serial_correlation")
    def find(record: Fit) -> Iterator[str]:
        covariance = record.covariance
        if covariance.implied_lags.bandwidth or not (
            found := describe_correlation(*series_of(record))
        ):
            return
        remedy = 'Give fit() a bandwidth that is at least twice any overlap, or bandwidth="auto".'
        if record.options.get("stages") == 2:
            remedy = "Use stages=1, and give fit() a bandwidth."
        elif covariance.draws is not None:
            remedy = 'Resample blocks of periods, with cov_kwds={"block_length": ...}.'
        elif covariance.request.kind.lags_in is None:
            remedy = f'Use cov_type="robust". {remedy}'
        yield f"{found} {remedy}"

    return find


def _period_series(record: Record[ByPeriod, Data]) -> tuple[Array, Sequence[Any]]:
    estimates = record.estimate.period_params
    series = mean_influence(estimates)
    # An estimate that is the same in every period leaves only rounding errors.
    varies = series.std(axis=0) > 1e-10 * np.nanmax(np.abs(estimates), axis=0)
    return series * varies, record.estimate.names


# For an estimate that is the mean of one estimate for each period.
BY_PERIOD = (many_lags, serial_correlation(_period_series))


# A factor with a first autocorrelation above this is a level, and not news.
_PERSISTENT = 0.8


def describe_persistence(panel: Panel) -> Iterator[str]:
    correlations = first_autocorrelations(demean(panel.factors))[0]
    pairs = zip(panel.factor_names, correlations, strict=True)
    if slow := {name: rho for name, rho in pairs if rho > _PERSISTENT and name not in panel.lagged}:
        yield (
            f"{listing(slow, 3)} moves slowly (a first autocorrelation of up to "
            f"{max(slow.values()):.2f}), so most of each value was known in advance. A factor "
            "should be news. Use a growth rate, a change, or factorpricing.innovations. For a "
            "conditioning variable, write demean(lag(x)) in a formula, where x is not yet lagged."
        )


@check("persistent_factor")
def persistent_factor(record: Record[Estimate, Panel]) -> Iterator[str]:
    return describe_persistence(record.panel)
