"""The cross-sectional R-squared for many circular shifts of the factors at once, on a full panel.

Under shift s the factors are ``X = kept + roll(moved, s)``. Betas need only products of X with
fixed tables, and one Fourier transform gives these products for every s.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, blocks, demean, invert
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._second_pass import CrossSection
from factorpricing.estimators._weights import InverseVariances


class Shifted(NamedTuple):
    """T x K factors in two parts. A column that stays as it is has zeros in ``moved``."""

    kept: Array
    moved: Array
    shifts: Array  # S

    def factors(self, shift: int) -> Array:
        return self.kept + np.roll(self.moved, shift, axis=0)

    def products(self, table: Array) -> Array:
        """S x K x M: ``X' table / T`` under each shift, for a T x M table."""
        periods = len(table)
        products = np.repeat((self.kept.T @ table / periods)[None], len(self.shifts), axis=0)
        spectrum = np.fft.rfft(np.ascontiguousarray(table.T)) / periods
        for k in np.flatnonzero(self.moved.any(axis=0)):
            own = np.fft.irfft(spectrum * np.fft.rfft(self.moved[:, k]).conj(), periods)
            products[:, k] += own[:, self.shifts].T
        return products


def split_factors(factors: Array, named: list[int], shifts: Array) -> Shifted:
    """What moves is the part of the named factors that the others do not explain."""
    shocks = demean(factors)
    others = np.delete(shocks, named, axis=1)
    basis = np.linalg.qr(others)[0] if others.size else others
    moved = np.zeros_like(factors)
    moved[:, named] = shocks[:, named] - basis @ (basis.T @ shocks[:, named])
    return Shifted(factors - moved, moved, shifts)


def shifted_rsquared(second: CrossSection, shifted: Shifted) -> Array:
    """S values, for OLS or OLIVE betas. A shift that has no estimate gets NaN."""
    first, regressors, weights = second.first, second.regressors, second.weights
    size = len(regressors.names)
    # These sums are over the table (regressors, 1, mean returns).
    fixed = np.vstack([second.design.T, np.ones(len(second.design)), second.mean_returns])
    sums = np.zeros((len(shifted.shifts), size + 2, size + 2))
    for assets, betas, variances in (
        _olive_betas(first, shifted) if isinstance(first, Olive) else _ols_betas(second, shifted)
    ):
        table = np.repeat(fixed[None, :, assets], len(betas), axis=0)
        table[:, regressors.beta_columns] = betas[:, regressors.priced]
        if variances is not None:
            table /= np.sqrt(variances)[:, None]
        elif not weights.diagonal:
            table = weights.whiten(table.reshape(-1, table.shape[2]).T).T.reshape(table.shape)
        sums += table @ table.swapaxes(1, 2)
    regular = np.isfinite(sums).all(axis=(1, 2))
    sums[~regular] = np.eye(size + 2)
    bread, identified = invert(sums[:, :size, :size])
    cross, squares = sums[:, :size, -1], sums[:, -1, -1]
    unexplained = squares - np.einsum("sp,spq,sq->s", cross, bread, cross)
    total = squares - sums[:, -2, -1] ** 2 / sums[:, -2, -2]
    return np.where(regular & identified, 1 - unexplained / total, np.nan)


# Some assets, their S x K x B betas, and under WLS their S x B residual variances.
_Part = tuple[slice, Array, Array | None]


def _ols_betas(second: CrossSection, shifted: Shifted) -> Iterator[_Part]:
    first, weights = second.first, second.weights
    shifted = shifted._replace(kept=demean(shifted.kept))
    moved = shifted.moved
    mixed = shifted._replace(kept=0 * moved).products(shifted.kept)
    own = (shifted.kept.T @ shifted.kept + moved.T @ moved) / len(moved)
    factor_cov = own + mixed + mixed.swapaxes(1, 2)
    precision, regular = invert(factor_cov)
    precision[~regular] = np.nan
    periods, assets = first.returns.shape
    for part in blocks(assets, periods, 2**15) if weights.diagonal else [slice(None)]:
        covariances = shifted.products(first.returns[:, part])
        betas = slopes = precision @ covariances
        if first.simple:
            betas = np.where(regular[:, None, None], covariances, np.nan)  # R2 ignores their scale.
        variances = None
        if isinstance(weights, InverseVariances):
            variances = first.return_variances[part] - (slopes * covariances).sum(axis=1)
            variances[~(variances > 0)] = np.nan
        yield part, betas, variances


def _olive_betas(first: Olive, shifted: Shifted) -> Iterator[_Part]:
    """With ``G = Z'X / T``, asset i solves ``(G'G - g g') b = X'ZZ'y_i / T^2 - g y_i'y_i / T``."""
    y = first.y
    periods, assets = y.shape
    kept, moved = demean(shifted.kept) if first.centred else shifted.kept, shifted.moved
    gram = np.zeros((1, 1))
    if first.ones:
        kept, moved = (np.insert(x, 0, value, axis=1) for x, value in ((kept, 1), (moved, 0)))
        gram = np.outer(kept.mean(axis=0), kept.mean(axis=0))
    shifted, parts = Shifted(kept, moved, shifted.shifts), list(blocks(assets, periods, 2**15))
    moments = [shifted.products(y[:, part]) for part in parts]
    inverse, regular = invert(gram + sum(g @ g.swapaxes(1, 2) for g in moments), 1e-14)
    inverse[~regular] = np.nan
    through = np.linalg.multi_dot([y, y.T, y]) / periods + (y.mean(axis=0) if first.ones else 0)
    for part, g in zip(parts, moments, strict=True):
        target = shifted.products(through[:, part]) - g * first.squares[part]
        lever = inverse @ g
        slack = 1 - np.einsum("spi,spi->si", lever, g)
        slack[~(slack > 1e-10)] = np.nan
        betas = (
            inverse @ target + lever * (np.einsum("spi,spi->si", lever, target) / slack)[:, None]
        )
        yield part, betas[:, int(first.ones) :], None
