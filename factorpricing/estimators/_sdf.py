"""Linear discount factors, by GMM on moments that are linear in the coefficients.

Both forms solve ``target = D theta`` by least squares in a metric W. For excess returns (Kan and
Robotti 2008) the target is the mean returns, D their covariances with the factors, and
``y = 1 - b'f`` with demeaned f. For gross returns (Hansen and Jagannathan 1997) the target is 1, D
is the mean of ``R x'``, and ``y = theta'x`` with ``x = (1, f)``.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from factorpricing._arrays import Array, cholesky, collinear, demean, invert, second_moment
from factorpricing._messages import listing
from factorpricing.estimators._weights import InverseCovariance, Weights
from factorpricing.exceptions import DataError, SpecificationError


class Moments:
    """The data of either form. ``constant`` asks the excess form for a zero-beta rate."""

    def __init__(self, returns: Array, factors: Array, gross: bool, constant: bool) -> None:
        self.returns, self.gross, self.constant = returns, gross, constant or gross
        self.mean_returns, self.shocks = returns.mean(axis=0), demean(factors)
        periods, assets = returns.shape
        self.r = returns if gross else returns - self.mean_returns
        self.x = factors if gross else self.shocks
        if self.constant:
            self.x = np.column_stack([np.full(periods, 1.0 if gross else 0.0), self.x])
        self.design = self.r.T @ self.x / periods  # D
        if constant and not gross:
            self.design[:, 0] = 1
        self.target = np.ones(assets) if gross else self.mean_returns

    @cached_property
    def hansen_jagannathan(self) -> Weights:
        """The inverse covariance of excess returns, or second moment of gross ones."""
        return self.inverse(
            second_moment(self.r) if self.invertible else None,
            'weighting="hj"',
            'weighting="identity"',
        )

    @property
    def invertible(self) -> bool:
        periods, assets = self.returns.shape
        return periods > assets + self.shocks.shape[1]

    def inverse(self, matrix: Array | None, what: str, otherwise: str) -> Weights:
        """Weights from an N x N moment matrix, which is None unless that is `invertible`."""
        periods, assets = self.returns.shape
        if matrix is None:
            raise SpecificationError(
                f"{what} inverts a matrix of {assets:,} assets, which needs more than N + K "
                f"periods. There are only {periods:,} periods. Use {otherwise}, or fewer assets."
            )
        lower = cholesky(matrix)
        if lower is None:
            raise DataError(
                f"{what} cannot invert its weighting matrix, because an asset is constant, "
                f"repeated or a combination of other assets. Drop that asset, or use {otherwise}."
            )
        return InverseCovariance(lower)


class DiscountFactor:
    """The moments of an ``earlier`` stage give the influence series, as they gave the weights."""

    def __init__(
        self,
        moments: Moments,
        weights: Weights,
        names: Sequence[Any],
        earlier: "DiscountFactor | None" = None,
    ) -> None:
        self.moments, self.weights, self.names, self.earlier = moments, weights, names, earlier
        self.periods_used, self.mean_returns = len(moments.returns), moments.mean_returns
        self.estimated = earlier is None and not weights.diagonal  # Hansen and Jagannathan's
        weighted = weights.apply(moments.design)
        gram = moments.design.T @ weighted
        self.bread, regular = invert(gram)
        if not regular:
            raise DataError(
                f"The returns' covariances with {listing(collinear(gram, names))} are collinear "
                "across the assets, so the coefficients cannot be estimated separately. Remove one "
                "of these factors."
            )
        self.holdings = weighted @ self.bread  # A'
        self.params = moments.target @ self.holdings
        self.shortfall = moments.target - moments.design @ self.params
        index = moments.x @ self.params
        self.series = index if moments.gross else 1 - index  # y
        # For gross returns the errors are in prices, and over the mean of y in returns.
        self.errors = -self.shortfall if moments.gross else self.shortfall  # e
        self.pricing_errors = self.errors / self.series.mean()

    @cached_property
    def spreads(self) -> Array:
        return self.weights.centre(self.mean_returns)

    def distance(self, weights: Weights) -> float:
        """Q, the squared length of the errors in these weights."""
        return float(self.errors @ weights.apply(self.errors))

    def deviations(self) -> Array:
        """T x N: the moments d, demeaned."""
        return demean(self.moments.r * self.series[:, None])

    def influence(self, robust: bool) -> Array:
        """T x L."""
        moments, stage = self.moments, self.earlier or self
        payoffs = moments.r @ self.holdings
        series = demean(payoffs * stage.series[:, None])
        if moments.gross:
            series = -series
        if robust:
            shifts = moments.x @ self.bread - payoffs if self.estimated else moments.x @ self.bread
            series += shifts * (moments.r @ self.weights.apply(self.shortfall))[:, None]
        return series


def first_stage(moments: Moments, hansen_jagannathan: bool, names: Sequence[Any]) -> DiscountFactor:
    weights = moments.hansen_jagannathan if hansen_jagannathan else Weights()
    return DiscountFactor(moments, weights, names)


class ImpliedPremia:
    """The zero-beta rate, if there is one, and the factors' premia ``-cov(f, y) / mean(y)``."""

    def __init__(self, sdf: DiscountFactor, names: Sequence[Any]) -> None:
        self.sdf, self.names, self.periods_used = sdf, names, sdf.periods_used
        self._products = -sdf.moments.shocks * demean(sdf.series)[:, None]
        self.params = self._products.mean(axis=0) / sdf.series.mean()
        if sdf.moments.constant:
            rate = 1 / sdf.series.mean() if sdf.moments.gross else sdf.params[0]
            self.params = np.r_[rate, self.params]

    def influence(self, robust: bool) -> Array:
        sdf, moments = self.sdf, self.sdf.moments
        own = sdf.influence(robust)
        exposures = moments.x.T @ moments.shocks / self.periods_used
        if not moments.gross:
            series = own @ exposures + demean(self._products)
            return np.column_stack([own[:, 0], series]) if moments.constant else series
        series = np.column_stack([np.zeros(len(own)), demean(self._products) - own @ exposures])
        through_mean = own @ moments.x.mean(axis=0) + demean(sdf.series)
        return np.asarray((series - np.outer(through_mean, self.params)) / sdf.series.mean())
