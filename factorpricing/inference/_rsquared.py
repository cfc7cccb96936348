"""The cross-sectional R-squared and its distribution (Kan, Robotti and Shanken 2013).

``R2 = 1 - Q / Q0``, with ``Q = e'We``, ``Q0 = e0'W e0``, and e0 the mean returns less their
W-weighted mean.
"""

import numpy as np

from factorpricing._arrays import Array, demean, whiten
from factorpricing.estimators._estimate import Priced
from factorpricing.estimators._second_pass import CrossSection, Terms
from factorpricing.inference._components import spectrum
from factorpricing.inference._long_run import Lags


def _weighted_square(estimate: Priced, values: Array) -> float:
    """An asset that entered no regression counts as zero."""
    values = np.nan_to_num(values)
    return float(values @ estimate.weights.apply(values))


def rsquared(estimate: Priced) -> float:
    total = _weighted_square(estimate, estimate.spreads)
    if total <= 1e-24 * _weighted_square(estimate, estimate.mean_returns):
        return np.nan
    return 1 - _weighted_square(estimate, estimate.pricing_errors) / total


def influence(second: CrossSection) -> Array:
    """The T x 1 influence series of R2. Q and Q0 are minima, so their minimisers stay put."""
    first, weights = second.first, second.weights
    both = np.column_stack([second.pricing_errors, second.spreads])
    holdings = weights.apply(both)
    payoffs = demean(first.returns @ holdings)
    shifts = 2 * payoffs + weights.influence(both, both)
    shifts[:, 0] -= 2 * first.portfolio_influence(holdings, payoffs)[:, 0] @ second.factor_premia
    unexplained, total = (both * holdings).sum(axis=0)
    return shifts @ [[-1], [unexplained / total]] / total


def perfect_fit_weights(second: CrossSection, lags: Lags) -> Array:
    """If R2 = 1, ``T (1 - R2)`` is a sum of chi-squares with these weights."""
    first, weights = second.first, second.weights
    series = first.returns - first.mean_returns - first.beta_influence(second.factor_premia)
    series -= series @ second.holdings @ second.design.T
    values = spectrum(weights.whiten(series.T).T, lags)
    return values[: len(second.design) - len(second.params)] / _weighted_square(
        second, second.spreads
    )


def no_fit_weights(second: CrossSection, lags: Lags) -> Array:
    """If R2 = 0, ``T R2`` is a sum of chi-squares with these weights. X must have a constant."""
    series = whiten(
        np.linalg.cholesky(second.bread[1:, 1:]), second.influence(Terms.MISSPECIFICATION)[:, 1:].T
    ).T
    return spectrum(series, lags) / _weighted_square(second, second.spreads)
