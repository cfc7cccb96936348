"""The efficient stage of a discount factor, its covariances and its tests."""

from dataclasses import replace

import numpy as np

from factorpricing._arrays import Array
from factorpricing.estimators._sdf import DiscountFactor, ImpliedPremia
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
                "With stages=2 the covariance has the Bartlett lags of the weights. Set them with "
                "weight_lags=, and give fit() none."
            )
        request = replace(request, bandwidth=weight_lags)
    series = estimate.influence(request.cov_type == "robust")
    sdf = estimate if isinstance(estimate, DiscountFactor) else estimate.sdf
    return series_covariance(series, request, sdf.moments.shocks.shape[1] + 1)


def distance_weights(first: DiscountFactor, lags: Lags) -> Array:
    """In a correct model, TQ is a sum of chi-squares with these weights."""
    moments = first.moments
    series = moments.returns * first.series[:, None]
    if moments.gross:
        series -= 1
    series -= series @ first.holdings @ moments.design.T
    free = len(moments.design) - len(first.params)
    return np.asarray(spectrum(first.weights.whiten(series.T).T, lags)[:free])
