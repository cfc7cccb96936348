"""Cautions about dependence over time: too many lags, too few, and factors that move slowly."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from factorpricing._arrays import Array, demean
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._estimate import ByPeriod, Estimate
from factorpricing.estimators._period_pass import mean_influence
from factorpricing.inference._long_run import first_autocorrelations
from factorpricing.inference._ratios import Reference
from factorpricing.results._period_tests import FIT_AGAIN, too_liberal
from factorpricing.results._record import Check, Data, Record, check
from factorpricing.results.verdicts._findings import Finding, Remedy

Fit = Record[Estimate, Data]


@check(warns="fit")
def many_lags(record: Fit) -> Iterator[Finding]:
    covariance = record.covariance
    if not covariance.implied_lags.bandwidth:
        return
    critical = float(Reference(covariance.df).critical(0.05))
    if problem := too_liberal(record.short_sample, "a t test", 1, critical**2):
        remedy = FIT_AGAIN
        if covariance.draws is not None:
            remedy = "Blocks act like lags, so use a smaller block_length."
        elif covariance.request.kind.not_by_period:
            remedy = "Use fewer lags. This covariance has no small_sample form."
        yield Finding("many_lags", remedy=Remedy(remedy), cause=problem)


# A first autocorrelation matters if it is over the first, and its t-ratio is over the second.
_LARGE, _CLEAR = 0.2, 3


def serial_correlation(series_of: Callable[[Any], tuple[Array, Sequence[Any]]]) -> Check:
    """``series_of`` gives a record's influence series, and their names."""

    @check()
    def find(record: Fit) -> Iterator[Finding]:
        covariance = record.covariance
        if covariance.implied_lags.bandwidth:
            return
        series, names = series_of(record)
        correlations, ratios = first_autocorrelations(series)
        if not (found := (correlations > _LARGE) & (ratios > _CLEAR)).any():
            return
        remedy = ""
        if record.options.get("stages") == 2:
            remedy = "Use stages=1, and give fit() a bandwidth."
        elif covariance.draws is not None:
            remedy = 'Resample blocks of periods, with cov_kwds={"block_length": ...}.'
        elif covariance.request.kind.lags_in is None:
            remedy = 'Use cov_type="robust", and give fit() a bandwidth.'
        chosen = list(compress(names, found))
        yield Finding("serial_correlation", chosen, correlations[found].max(), Remedy(remedy))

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


@check()
def persistent_factor(record: Record[Estimate, Panel]) -> Iterator[Finding]:
    panel = record.panel
    correlations = first_autocorrelations(demean(panel.factors))[0]
    pairs = zip(panel.factor_names, correlations, strict=True)
    if slow := {name: rho for name, rho in pairs if rho > _PERSISTENT and name not in panel.lagged}:
        yield Finding("persistent_factor", list(slow), max(slow.values()))
