"""The second pass's weighting matrix W, and how each period moves it when it is estimated."""

import copy
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy.linalg import cho_solve

from factorpricing._arrays import Array, cholesky, demean, second_moment, whiten
from factorpricing._messages import listing
from factorpricing.estimators._first_pass import (
    FirstPass,
    GappyLeastSquares,
    LeastSquares,
    residual_root,
)
from factorpricing.exceptions import DataError, SpecificationError


class Weights:
    """W = I, and the interface of the others."""

    name = "ols"
    diagonal = True
    estimated = False

    def apply(self, columns: Array) -> Array:
        """``W @ columns``, where the assets run along the first axis."""
        return columns

    def whiten(self, columns: Array) -> Array:
        """``C @ columns`` for some C with ``C'C = W``."""
        return columns

    def influence(self, left: Array, right: Array) -> Array | float:
        """T x M influence series of ``left.T @ W @ right``, for fixed N x M and N x M or N x 1."""
        return 0.0

    def times(self, shares: Array) -> "Weights":
        """These weights, which must be diagonal, each multiplied by one of N fixed numbers."""
        return Diagonal(shares)

    def centre(self, values: Array) -> Array:
        """N values less their W-weighted mean."""
        weights = self.apply(np.ones(len(values)))
        return values - weights @ values / weights.sum()


class Diagonal(Weights):
    """W is diagonal, with these N values."""

    def __init__(self, values: Array) -> None:
        self.values = values

    def apply(self, columns: Array) -> Array:
        return (columns.T * self.values).T

    def whiten(self, columns: Array) -> Array:
        return (columns.T * np.sqrt(self.values)).T

    def times(self, shares: Array) -> Weights:
        scaled = copy.copy(self)
        scaled.values = self.values * shares
        return scaled


class InverseVariances(Diagonal):
    """WLS: the inverse first-pass residual variances."""

    name = "wls"
    estimated = True

    def __init__(self, first: FirstPass, assets: Sequence[Any]) -> None:
        if first.exact_fits.any():
            raise DataError(
                f"The factors explain {listing(compress(assets, first.exact_fits))} exactly, so "
                "WLS would give those assets an infinite weight. Drop those assets, or use "
                'weighting="ols".'
            )
        self.first = first
        super().__init__(1 / first.residual_variances)

    def influence(self, left: Array, right: Array) -> Array:
        first = self.first
        slopes = -self.values / first.residual_variances
        loadings = left * right * (slopes * len(first.returns) / first.counts)[:, None]
        series = np.zeros((len(first.returns), left.shape[1]))
        for assets in first.asset_blocks():
            surprises = first.residuals(assets) ** 2 - first.residual_variances[assets]
            if isinstance(first, GappyLeastSquares):
                surprises *= first.present[:, assets]
            series += surprises @ loadings[assets]
        return series


class InverseCovariance(Weights):
    """W is the inverse of a known covariance matrix, whose Cholesky factor is ``lower``."""

    name = "known"
    diagonal = False

    def __init__(self, lower: Array) -> None:
        self.lower = lower

    def apply(self, columns: Array) -> Array:
        return np.asarray(cho_solve((self.lower, True), columns, check_finite=False))

    def whiten(self, columns: Array) -> Array:
        return whiten(self.lower, columns)


class InverseSampleCovariance(InverseCovariance):
    """GLS: W is the inverse sample covariance of the returns."""

    name = "gls"
    estimated = True

    def __init__(self, first: FirstPass) -> None:
        periods, assets = first.returns.shape
        if periods <= assets + first.factors.shape[1]:
            raise SpecificationError(
                f"GLS inverts the covariance of {assets:,} assets, which needs more than N + K = "
                f"{assets + first.factors.shape[1]:,} periods. There are only {periods:,} periods. "
                'Use weighting="ols" or "wls", or fewer assets.'
            )
        self.deviations = first.returns - first.mean_returns
        lower = cholesky(second_moment(self.deviations))
        if lower is None:
            raise DataError(
                "GLS cannot invert the covariance of the returns, because an asset is constant, "
                "repeated or a combination of other assets. Drop that asset, or use "
                'weighting="ols" or "wls".'
            )
        super().__init__(lower)

    def influence(self, left: Array, right: Array) -> Array:
        return -demean((self.deviations @ self.apply(left)) * (self.deviations @ self.apply(right)))


class InverseResidualCovariance(InverseSampleCovariance):
    """GLS on the first-pass residuals' covariance: the same premia, if every factor is priced."""

    def __init__(self, first: LeastSquares) -> None:
        self.deviations, self.lower = first.residuals(), residual_root(first, "GLS")


def make_weights(
    weighting: str, sigma: Array | None, first: FirstPass, assets: Sequence[Any]
) -> Weights:
    if sigma is not None:
        lower = cholesky(sigma)
        if lower is None:
            raise DataError(
                "sigma is not positive definite, so it has no inverse. Check sigma for repeated "
                'assets, or use weighting="wls" instead.'
            )
        return InverseCovariance(lower)
    if weighting == "gls":
        return InverseSampleCovariance(first)
    return InverseVariances(first, assets) if weighting == "wls" else Weights()
