"""How the residuals of each period move the first-pass estimates, summed over the assets.

Let ``z_t = (1, f_t - mean f)``, of length P = K + 1. For asset i, ``Q_i`` is the sum of ``z z'``
over its own periods and ``g_it = Q_i^-1 z_t``. Period t moves the asset's mean return and betas by
``d_it = g_it eps_it / sqrt(1 - z_t'g_it)``, so ``V_i = sum_t d_it d_it'`` is their HC2 covariance.
"""

from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, blocks
from factorpricing.estimators._first_pass import GappyLeastSquares, LeastSquares
from factorpricing.estimators._weights import Weights


class NoiseSums(NamedTuple):
    """Weighted sums over the assets, for each period. ``Y_i`` is row i of an N x M table."""

    cross: Array  # T x M x P: J_t, the sum of Y_i d_it'
    squares: Array  # T x P x P: U_t, the sum of d_it d_it'
    absorbed: Array  # T x P x P: the sum of g_it (V_i z_t)'


def time_series_design(shocks: Array) -> Array:
    """The T x P table of z."""
    return np.column_stack([np.ones(len(shocks)), shocks])


def full_panel_sums(first: LeastSquares, table: Array, weights: Weights) -> NoiseSums:
    """Every asset has the same g, so W may be any matrix."""
    z = time_series_design(first.shocks)
    g = time_series_design(first.shocks @ first.precision) / len(z)
    scaled = g * _leverage_scale(np.einsum("tp,tp->t", z, g))[:, None]
    holdings = weights.apply(table)
    payoffs, sizes = np.zeros((len(z), table.shape[1])), np.zeros(len(z))
    if weights.diagonal:
        diagonal = weights.apply(np.ones(len(table)))
        for assets in first.asset_blocks():
            residuals = first.residuals(assets)
            payoffs += residuals @ holdings[assets]
            sizes += np.square(residuals, out=residuals) @ diagonal[assets]
    else:
        residuals = first.residuals()
        payoffs, sizes = residuals @ holdings, np.sum(weights.whiten(residuals.T) ** 2, axis=0)
    squares = outer(scaled * sizes[:, None], scaled)
    return NoiseSums(outer(payoffs, scaled), squares, outer(g, z @ squares.sum(axis=0)))


def gappy_sums(first: GappyLeastSquares, table: Array, weights: Array) -> NoiseSums:
    """W is diagonal, with these N ``weights``. The assets are taken one block at a time."""
    z = first.regressors
    periods, size = z.shape
    products = outer(z, z).reshape(periods, -1)

    def times_z(matrices: Array) -> Array:
        """T x P x B: each of B symmetric matrices times each period's z."""
        return (z @ matrices.transpose(1, 2, 0).reshape(size, -1)).reshape(periods, size, -1)

    cross = np.zeros((periods * size, table.shape[1]))
    squares, absorbed = np.zeros((2, periods, size, size))
    for assets in blocks(len(table), periods * size, 2**18):
        inverse, w = first.inverse_gram[assets], weights[assets]
        leverage = products @ inverse.reshape(len(w), -1).T
        residuals = first.residuals(assets) * _leverage_scale(leverage)
        covariances = inverse @ (residuals.T**2 @ products).reshape(inverse.shape) @ inverse
        g = times_z(inverse * np.sqrt(w)[:, None, None])
        g *= first.present[:, None, assets]
        absorbed += g @ times_z(covariances * np.sqrt(w)[:, None, None]).swapaxes(1, 2)
        d = np.multiply(g, residuals[:, None, :], out=g)
        squares += d @ d.swapaxes(1, 2)
        cross += d.reshape(len(cross), -1) @ (table[assets] * np.sqrt(w)[:, None])
    return NoiseSums(cross.reshape(periods, size, -1).swapaxes(1, 2), squares, absorbed)


def sample_shares(first: GappyLeastSquares) -> Array:
    """``P / trace(Q_i^-1 Q)`` for each asset, which is about its share of the periods."""
    z = first.regressors
    return z.shape[1] / np.tensordot(first.inverse_gram, z.T @ z)


def outer(left: Array, right: Array) -> Array:
    """The outer product of each row of ``left`` with the same row of ``right``."""
    return left[:, :, None] * right[:, None, :]


def _leverage_scale(leverage: Array) -> Array:
    """A period with a leverage of 1 is fitted exactly, and its residual of zero must stay zero."""
    return 1 / np.sqrt(np.maximum(1 - leverage, 1e-8))
