"""Draws and moments of the estimate for any K, without simulating panels (sections 2.1, 2.2).

With ``C C'`` T times the factors' sample covariance, the scaled beta estimates ``Z = B C + noise``
have independent entries, and the premia are C times the coefficients of mean returns on Z.
Under GLS, the n - K rows of pure noise matter only through their Wishart cross-product, so its
K x K triangular root stands in for them and the cost does not grow with N.

The draws run along the last axis of every array.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, blocks, solve_many
from factorpricing.estimators.chen_kan._canonical import Form, Setting


class _FirstPasses(NamedTuple):
    form: Form  # with a row for each row of z
    scale: Array  # C, K x K x D
    z: Array  # M x K x D
    base: Array  # the base portfolio's row of Z, K x D

    def solve(self, targets: Array) -> Array:
        """``(Z'Z)^-1 targets``, which it overwrites."""
        return solve_many(np.einsum("mjd,mkd->jkd", self.z, self.z), targets)[0]


def _wishart_root(rng: np.random.Generator, df: int, size: int, draws: int) -> Array:
    """Bartlett's lower triangular root of a standard Wishart matrix."""
    root = np.zeros((size, size, draws))
    for k in range(size):
        root[k, k] = np.sqrt(rng.chisquare(df - k, draws))
        root[k, :k] = rng.standard_normal((k, draws))
    return root


def _first_passes(
    form: Form, setting: Setting, draws: int, rng: np.random.Generator
) -> Iterator[_FirstPasses]:
    stored, factors = form.betas.shape
    rows = min(form.size, stored + factors)
    free = stored if rows < form.size else rows  # the rows that are drawn entry by entry
    kept = form._replace(size=rows).padded()._replace(size=form.size)
    for part in blocks(draws, rows * factors, 2**16):
        size = part.stop - part.start
        if setting.sample_cov is None:
            standard = _wishart_root(rng, setting.beta_periods - 1, factors, size)
            scale = np.tensordot(np.linalg.cholesky(setting.factor_cov), standard, 1)
        else:
            fixed = np.linalg.cholesky(setting.beta_periods * setting.sample_cov)
            scale = np.repeat(fixed[:, :, None], size, axis=2)
        noise = rng.standard_normal((free, factors, size))
        if free < rows:
            null = _wishart_root(rng, form.size - stored, factors, size).swapaxes(0, 1)
            noise = np.concatenate([noise, null])
        z = np.tensordot(kept.betas, scale, 1) + np.sqrt(kept.variances)[:, None, None] * noise
        base = np.zeros((factors, size))
        if form.base_betas is not None:
            base = np.tensordot(form.base_betas, scale, 1) + np.tensordot(
                kept.base_loadings, noise, 1
            )
            base += np.sqrt(form.base_variance) * rng.standard_normal(base.shape)
        yield _FirstPasses(kept, scale, z, base)


def _ex_post_root(setting: Setting) -> Array:
    """A root of the covariance of the ex post premia."""
    if setting.ex_post:
        return np.zeros_like(setting.factor_cov)
    return np.linalg.cholesky(setting.factor_cov / setting.return_periods)


def sample(form: Form, setting: Setting, draws: int, rng: np.random.Generator) -> Array:
    """Draws x L estimates. The zero-beta rate is measured from its true value."""
    parts, deviation = [], setting.return_periods**-0.5
    for first in _first_passes(form, setting, draws, rng):
        rows, factors, size = first.z.shape
        premia = setting.premia[:, None] + _ex_post_root(setting) @ rng.standard_normal(
            (factors, size)
        )
        noise = rng.normal(0, deviation, (rows, size))
        means = first.form.betas @ premia + np.sqrt(first.form.variances)[:, None] * noise
        targets = (
            [means, rng.standard_normal((rows, size))] if setting.estimated_weights else [means]
        )
        moments = np.einsum("mkd,cmd->kcd", first.z, np.array(targets))
        solved = first.solve(moments.copy())
        slopes, extra = solved[:, 0], np.zeros(size)
        if setting.estimated_weights:
            # (67): estimating Sigma adds normal noise in proportion to the pricing errors.
            unexplained = np.maximum(
                (means**2).sum(axis=0) - (moments[:, 0] * slopes).sum(axis=0), 0
            )
            if form.size > rows:
                unexplained += deviation**2 * rng.chisquare(form.size - rows, size)
            extra = unexplained / rng.chisquare(setting.beta_periods - form.size, size)
            slopes = slopes + np.sqrt(extra) * solved[:, 1]
        estimates = np.einsum("jkd,kd->jd", first.scale, slopes)
        if form.base_betas is not None:
            rate = (
                form.base_betas @ premia
                + first.form.base_loadings @ noise
                - (first.base * slopes).sum(axis=0)
            )
            rate += np.sqrt(form.base_variance * (deviation**2 + extra)) * rng.standard_normal(size)
            estimates = np.vstack([rate, estimates])
        parts.append(estimates.T)
    return np.concatenate(parts)


def _linear_maps(first: _FirstPasses) -> tuple[Array, Array, Array]:
    """Given Z, the estimate is linear in the mean returns.

    Returns the projection ``(Z'Z)^-1 Z'``, the weights on the portfolios (L x M x D), and the
    response to the ex post premia (L x K x D).
    """
    projection = first.solve(first.z.swapaxes(0, 1).copy())
    constant = first.form.base_betas is not None
    rows = np.concatenate([-first.base[None], first.scale]) if constant else first.scale
    weights = np.einsum("lkd,kmd->lmd", rows, projection)
    response = first.form.betas.T @ weights
    if first.form.base_betas is not None:
        response[0] += first.form.base_betas[:, None]
    return projection, weights, response


def mean_response(form: Form, setting: Setting, draws: int, rng: np.random.Generator) -> Array:
    """The L x K matrix that turns the true premia into the mean estimate: (82) to (89)."""
    totals = [
        _linear_maps(first)[2].sum(axis=2) for first in _first_passes(form, setting, draws, rng)
    ]
    return np.sum(totals, axis=0) / draws


def simulated_moments(
    form: Form, setting: Setting, draws: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Means and variances by (82) to (110): only Z is drawn, and the rest is integrated out."""
    totals = np.zeros((2, form.betas.shape[1] + (form.base_betas is not None)))
    # The ex post premia's second moment is root @ root.T.
    root = np.column_stack([setting.premia, _ex_post_root(setting)])
    for first in _first_passes(form, setting, draws, rng):
        projection, weights, response = _linear_maps(first)
        weights *= np.sqrt(first.form.variances)[:, None]
        if form.base_betas is not None:
            weights[0] += first.form.base_loadings[:, None]
        noise = np.einsum("lmd,lmd->ld", weights, weights)
        noise[0] += form.base_variance
        size: Array | float = 1 / setting.return_periods
        spare = setting.beta_periods - form.size - 2
        if setting.estimated_weights and spare > 0:
            signal = first.form.betas @ root
            missed = signal[:, :, None] - np.einsum("mkd,kcd->mcd", first.z, signal.T @ projection)
            free = form.size - form.betas.shape[1]
            size = size + (free * size + (missed**2).sum(axis=(0, 1))) / spare
        systematic = root.T @ response
        totals += [
            systematic[:, 0].sum(axis=1),
            ((systematic**2).sum(axis=1) + noise * size).sum(axis=1),
        ]
    mean, square = totals / draws
    return mean, square - mean**2
