"""How noisy the betas are, and how much that biases the plain two-pass premia."""

from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.inference._long_run import Lags


class BetaNoise(NamedTuple):
    """For each priced factor. The *spread* of its betas is what the other regressors leave."""

    shares: Array  # the part of the spread that is estimation error
    strength: Array  # the t-ratio of the rest of the spread, as in a confidence set
    nonzero: Array  # whether the betas themselves are significantly different from zero
    alike: Array  # whether their standard deviation is under a quarter of their mean


def beta_noise(moments: CorrectedMoments, lags: Lags) -> BetaNoise:
    """Error that lies along the betas themselves counts: a common residual factor puts it there."""
    x, raw, columns = moments.x, moments.raw, moments.regressors.beta_columns
    bread = np.linalg.inv(raw[np.ix_(x, x)])
    spreads = 1 / bread.diagonal()[columns]
    directions = moments.embed(bread[:, columns] * spreads)
    noise = [
        a @ moments.noise(x[x != k]) @ a for k, a in zip(x[columns], directions.T, strict=True)
    ]
    betas = moments.table[:, x[columns]]
    return BetaNoise(
        np.minimum(noise / spreads, 1),
        _strength(moments, directions, lags),
        _strength(moments, np.eye(len(raw))[:, x[columns]], lags) > 2,
        betas.std(axis=0) < 0.25 * np.abs(betas.mean(axis=0)),
    )


def _strength(moments: CorrectedMoments, a: Array, lags: Lags) -> Array:
    """The t-ratio of ``a'Aa``, for each column of a."""
    signal, raw = (np.einsum("pk,pq,qk->k", a, m, a) for m in (moments.corrected, moments.raw))
    return np.asarray(signal / np.maximum(_errors(moments.influence(a, a), lags), 1e-12 * raw))


class Bias(NamedTuple):
    shares: Array  # of each priced factor's premium
    sizes: Array  # for each parameter


def _errors(series: Array, lags: Lags) -> Array:
    return np.asarray(np.sqrt(lags.variances(series) / (len(series) - 1)))


def two_pass_bias(moments: CorrectedMoments) -> Bias:
    """To order 1/T the bias is ``H (U - L - sum_t J_t H J_t) c``, with ``c = (1, -premia)``.

    As a share, a plain ratio would explode for a premium near zero. So this is the slope of the
    bias on the premium, as the estimated premia vary by the error in the factors' means.
    """
    first, x, size = moments.first, moments.x, moments.size
    bread, betas = np.linalg.inv(moments.raw[np.ix_(x, x)]), x[moments.regressors.beta_columns]
    shifts = np.zeros((len(first.shocks), len(x), len(moments.raw)))
    shifts[:, :, :size] = bread @ moments.cross[:, x]
    response = bread @ moments.noise(x)[x] - (shifts[:, :, x] @ shifts).sum(axis=0)
    c = moments.embed(-moments.solve(moments.raw)[:, None], 1)[:, 0]
    products = np.outer(c, c)
    products[1:size, 1:size] += first.factor_cov / len(first.shocks)
    slopes = (response @ products)[moments.regressors.beta_columns, betas].diagonal()
    return Bias(-slopes / products.diagonal()[betas], response @ c)


def noise_shares(gram: Array, noise: Array) -> Array:
    """L: the part of each regressor's spread that is noise, from ``X'WX`` and the noise in it."""
    bread = np.linalg.inv(gram)
    return np.asarray((bread @ noise @ bread).diagonal() / bread.diagonal())


def bias_bounds(
    shrinkage: Array, params: Array, covariance: Array, shift: Array | float = 0
) -> Array:
    """L: the largest likely size of the bias ``shift - shrinkage @ params``.

    The estimates stand in for the true parameters, so two of their standard errors are added.
    """
    variances = np.maximum((shrinkage @ covariance @ shrinkage.T).diagonal(), 0)
    return np.asarray(np.abs(shift - shrinkage @ params) + 2 * np.sqrt(variances))
