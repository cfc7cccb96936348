"""The efficient stage of a discount factor, its covariances and its tests."""

from dataclasses import replace

import numpy as np

from factorpricing._arrays import Array, second_moment
from factorpricing.estimators._sdf import DiscountFactor, ImpliedPremia
from factorpricing.estimators._second_pass import Terms
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._components import spectrum
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._long_run import Lags
from factorpricing.inference._request import Covariance, Request


def efficient_stage(first: DiscountFactor, lags: Lags, what: str, otherwise: str) -> DiscountFactor:
    """Fit again, weighting by the inverse long-run variance of the first stage's moments."""
    moments = first.moments
    matrix = lags.covariance(first.deviations()) if moments.invertible else None
    return DiscountFactor(moments, moments.inverse(matrix, what, otherwise), first.names, first)


def sdf_covariance(
    estimate: DiscountFactor | ImpliedPremia, weight_lags: int | None, request: Request
) -> Covariance:
    """A second stage has ``weight_lags``, which are then its covariance's too."""
    if weight_lags is not None:
        if request.bandwidth not in (0, weight_lags) or request.kernel != "bartlett":
            raise SpecificationError(
                "With stages=2, the covariance uses the same Bartlett lags as the weights. Set the "
                "lags with weight_lags= in the model, and give no lags to fit()."
            )
        request = replace(request, bandwidth=weight_lags)
    series = estimate.influence(request.kind.terms is Terms.MISSPECIFICATION)
    sdf = estimate if isinstance(estimate, DiscountFactor) else estimate.sdf
    return series_covariance(series, request, sdf.moments.shocks.shape[1] + 1)


def weights_mislead(sdf: DiscountFactor, covariance: Covariance) -> bool:
    """Whether the noise in estimated weights takes a 95% interval's coverage below about 0.90.

    The covariances take the weights as precise, which needs many periods for each asset. The
    limits come from simulation.
    """
    moments = sdf.moments
    periods, assets = moments.returns.shape
    if sdf.earlier is not None:
        # With m Bartlett lags the weights are as noisy as with T / (1 + 2m/3) periods. The fat
        # tails of real returns add about 1 to that divisor.
        return assets * (2 + 2 * covariance.lags.bandwidth / 3) > 0.2 * periods
    if not sdf.estimated:
        return False
    # HJ weights add noise only through the residuals' share of an estimate's variance. That
    # share is small for a factor that the assets mimic well, and 1 for a zero-beta rate.
    share = 1.0
    if not moments.constant:
        precision = np.linalg.inv(second_moment(moments.shocks))
        unexplained = 1 - np.min(precision.diagonal() / sdf.bread.diagonal())
        share = unexplained * periods / (periods - assets)  # as in an adjusted R-squared
    robust = covariance.request.kind.terms is Terms.MISSPECIFICATION
    return share * assets > (0.25 if robust else 0.15) * periods


def distance_weights(first: DiscountFactor, lags: Lags) -> Array:
    """In a correct model, TQ is a sum of chi-squares with these weights."""
    moments = first.moments
    series = moments.returns * first.series[:, None]
    if moments.gross:
        series -= 1
    series -= series @ first.holdings @ moments.design.T
    free = len(moments.design) - len(first.params)
    return np.asarray(spectrum(first.weights.whiten(series.T).T, lags)[:free])
