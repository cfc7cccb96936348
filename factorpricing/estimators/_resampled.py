"""Both passes on many resamples at once, for a full panel with one design.

A resample is a row of weights on the periods. Its moments are weighted products with the
original returns, so a whole batch of B resamples is a few large matrix products. A resample that
has no estimate gets NaN.
"""

import numpy as np

from factorpricing._arrays import Array, demean, invert
from factorpricing.estimators._second_pass import Regressors


def _weighted(weights: Array, columns: Array, table: Array) -> Array:
    """``sum_t w_bt columns_tp table_tn``, B x P x N."""
    spread = weights[:, None, :] * np.ascontiguousarray(columns.T)
    return (spread.reshape(-1, len(table)) @ table).reshape(*spread.shape[:2], -1)


def least_squares(
    returns: Array,
    factors: Array,
    weights: Array,
    regressors: Regressors,
    simple: bool,
    weighting: str,
    sigma_root: Array | None,
) -> Array:
    """B x L premia. ``sigma_root`` is the inverse Cholesky factor of a known covariance."""
    x = np.column_stack([np.ones(len(factors)), demean(factors)])
    own, cross = _weighted(weights, x, x), _weighted(weights, x, returns)
    means, shifts = cross[:, 0], own[:, 0, 1:, None]
    covariances = cross[:, 1:] - shifts * means[:, None]
    inverse, regular = invert(own)
    slopes = inverse[:, 1:, 1:] @ covariances
    betas = slopes
    if simple:
        variances = own.diagonal(0, 1, 2)[:, 1:, None] - shifts**2
        betas = covariances / np.where(regular[:, None, None], variances, np.inf)
    table = _table(betas, means, regressors)
    if sigma_root is not None:
        table = table @ sigma_root.T
    elif weighting == "wls":
        noise = weights @ returns**2 - means**2 - (slopes * covariances).sum(axis=1)
        regular &= np.count_nonzero(weights, axis=1) > x.shape[1]
        table /= np.sqrt(np.where(noise > 0, noise, np.inf))[:, None]
    elif weighting == "gls":
        regular &= np.count_nonzero(weights, axis=1) > returns.shape[1] + factors.shape[1]
        cov = _second_moments(weights, returns) - means[:, :, None] * means[:, None]
        cov[~regular] = np.eye(returns.shape[1])
        return _solve(table @ np.linalg.solve(cov, table.swapaxes(1, 2)), regular)
    return _solve(table @ table.swapaxes(1, 2), regular)


def _second_moments(weights: Array, returns: Array) -> Array:
    """B x N x N, one row of the upper triangle at a time."""
    assets = returns.shape[1]
    moments = np.empty((len(weights), assets, assets))
    for i in range(assets):
        moments[:, i, i:] = moments[:, i:, i] = weights @ (returns[:, i:] * returns[:, [i]])
    return moments


def olive(
    returns: Array, factors: Array, weights: Array, regressors: Regressors, constant: str
) -> Array:
    """B x L premia, by the algebra of `Olive`."""
    ones, centred = constant == "instrument", constant == "partial"
    x = demean(factors) if centred else factors
    x = np.column_stack([np.ones(len(x)), x]) if ones else x
    means, x_means = weights @ returns, weights @ x
    g, squares = _weighted(weights, x, returns), weights @ returns**2
    if centred:
        g -= x_means[:, :, None] * means[:, None]
        squares -= means**2
    gram = g @ g.swapaxes(1, 2)
    if ones:
        gram += x_means[:, :, None] * x_means[:, None]
    inverse, regular = invert(gram, 1e-14)
    combined = (g.reshape(-1, g.shape[2]) @ returns.T).reshape(*g.shape[:2], -1)
    if ones:
        combined += x_means[:, :, None]
    if centred:
        combined -= g @ means[:, :, None]
    combined *= weights[:, None]
    target = (combined.reshape(-1, len(x)) @ returns).reshape(g.shape) - g * squares[:, None]
    lever = inverse @ g
    slack = 1 - (lever * g).sum(axis=1)
    regular &= slack.min(axis=1) > 1e-10
    betas = (
        inverse @ target
        + lever * ((lever * target).sum(axis=1) / np.maximum(slack, 1e-10))[:, None]
    )
    table = _table(betas[:, int(ones) :], means, regressors)
    return _solve(table @ table.swapaxes(1, 2), regular)


def _table(betas: Array, means: Array, regressors: Regressors) -> Array:
    """B x (L + 1) x N: each resample's design, and then its mean returns."""
    table = np.empty((len(betas), len(regressors.names) + 1, betas.shape[2]))
    table[:, :-1] = regressors.design(betas[0].T).T
    table[:, regressors.beta_columns] = betas[:, regressors.priced]
    table[:, -1] = means
    return table


def _solve(products: Array, regular: Array) -> Array:
    inverse, identified = invert(products[:, :-1, :-1])
    params = (inverse @ products[:, :-1, -1:])[:, :, 0]
    return np.where((regular & identified)[:, None], params, np.nan)
