"""Covariances of the premia: each is a choice of influence terms and their long-run variance."""

import numpy as np

from factorpricing._arrays import Array, second_moment
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.estimators._second_pass import CrossSection, SecondPass, Terms
from factorpricing.exceptions import DataError
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._elliptical import elliptical
from factorpricing.inference._request import Covariance, Request


def divisor(periods: int, lost: int, debiased: bool) -> int:
    """What a long-run variance is divided by to give the variance of an estimate."""
    return periods - lost if debiased else periods


def series_covariance(series: Array, request: Request, lost: int = 1, used: int = 0) -> Covariance:
    """The covariance of an estimate from its influence series.

    Debiasing takes ``lost`` degrees of freedom from the ``used`` periods (by default all).
    """
    used = used or len(series)
    if used <= lost:
        raise DataError(
            f"The second pass has {used} periods, but this covariance needs {lost + 1}. Use more "
            "periods."
        )
    lags = request.lags(series, used)
    matrix = lags.covariance(series) * (used / len(series) / divisor(used, lost, request.debiased))
    return Covariance(matrix, request, lags, _rule(lost, request))


def _rule(lost: int, request: Request) -> str:
    if not request.debiased or not lost:
        return "none"
    return "T/(T-1)" if lost == 1 else "T/(T-K-1)"


def two_pass_covariance(second: SecondPass, request: Request) -> Covariance:
    if request.kind.formula is not Formula.SERIES:
        return _parametric(second, request)
    series = second.influence(request.kind.terms)
    lost = request.kind.lost(second.first.factors.shape[1])
    return series_covariance(series, request, lost, second.periods_used)


def _parametric(second: SecondPass, request: Request) -> Covariance:
    """Shanken (1992), and Kan and Robotti's elliptical form. Only the factors have lags."""
    first = second.first
    periods, factors = first.factors.shape
    payoffs = second.influence(Terms.RETURNS)
    notes: tuple[str, ...] = ()
    if request.kind.formula is Formula.ELLIPTICAL:
        assert isinstance(second, CrossSection)
        matrix, kurtosis = elliptical(second, request.keywords.get("kurtosis"), misspecified=True)
        source = "given" if request.keywords.get("kurtosis") is not None else "estimated"
        notes = (f"The elliptical kurtosis parameter is {kurtosis:.3g} ({source}).",)
    elif first.simple:
        assert isinstance(second, CrossSection)
        matrix = elliptical(second, 0.0, misspecified=False)[0]
    else:
        premia = second.regressors.factor_premia(second.params, factors)
        matrix = second_moment(payoffs)
        matrix += first.sharpe_squared(premia) * second_moment(second.residual_payoffs())
    lags = request.lags(first.shocks)
    if lags.bandwidth:
        exposures = np.linalg.solve(first.factor_cov, first.shocks.T @ payoffs / periods)
        matrix += exposures.T @ (lags.covariance(first.shocks) - first.factor_cov) @ exposures
    matrix /= divisor(periods, factors + 1, request.debiased)
    return Covariance(matrix, request, lags, _rule(factors + 1, request), notes=notes)


def cross_sectional_part(second: FourSplitIV, request: Request) -> Array:
    if request.kind.formula is Formula.FOUR_SPLIT:
        return second.sandwich
    assets, instruments = second.rotations[0].basis.shape
    if assets < instruments + 2:
        raise DataError(
            f"The jackknife needs at least {instruments + 2} assets, but there are only {assets}. "
            "Add assets or remove a factor."
        )
    return second.jackknife


def four_split_covariance(second: FourSplitIV, request: Request) -> Covariance:
    factor_means = series_covariance(second.influence(), request, lost=0)
    matrix = factor_means.matrix + cross_sectional_part(second, request)
    return Covariance(matrix, request, factor_means.lags)
