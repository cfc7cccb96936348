"""The cross-sectional R-squared for many circular shifts of the factors at once.

Under shift s the factors are ``X = kept + roll(moved, s)``. On a full panel, betas need only
products of X with fixed tables, and one Fourier transform gives these products for every s.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, blocks, demean, invert, solve_many
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._period_pass import PeriodCrossSections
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


def gappy_rsquared(second: PeriodCrossSections, shifted: Shifted) -> Array:
    """The same with gaps. Every sum is a product with the 0-1 table of returns that are present."""
    first, regressors = second.first, second.regressors
    present = np.asarray(~np.isnan(first.returns), float, "C")
    returns, counts = np.ascontiguousarray(np.nan_to_num(first.returns)), present.sum(axis=0)
    squares, values = (returns**2).sum(axis=0), np.full(len(shifted.shifts), np.nan)
    for k, shift in enumerate(shifted.shifts):
        x = np.column_stack([np.ones(len(returns)), demean(shifted.factors(shift))])
        gram, cross = _grams(x, x, present), x.T @ returns
        coefficients, identified = solve_many(gram.copy(), cross.copy())
        betas, weights = coefficients[1:], np.ones(len(counts))
        if isinstance(second.weights, InverseVariances):
            weights = counts / (squares - (coefficients * cross).sum(axis=0))
        if not identified.all() or not (weights > 0).all():
            continue
        if first.simple:
            means = gram[0, 1:] / counts
            betas = (cross[1:] - cross[0] * means) / (gram.diagonal().T[1:] - counts * means**2)
        design = regressors.design(betas.T)
        table = np.column_stack([np.ones(len(counts)), design])
        weighted = table * weights[:, None]
        gram, cross = _grams(table, weighted, present.T), weighted.T @ returns.T
        params, used = solve_many(gram[1:, 1:], cross[1:])
        average = cross[0] / np.where(used, gram[0, 0], 1)
        sums = (np.vstack([np.ones(len(used)), average, params]) * used) @ present
        totals, sizes = used @ returns, np.where(sums[0] > 0, sums[0], np.inf)
        errors = (totals - (sums[2:] * design.T).sum(axis=0)) / sizes
        if used.sum() > 1:
            values[k] = 1 - weights @ errors**2 / (weights @ ((totals - sums[1]) / sizes) ** 2)
    return values


def _grams(x: Array, weighted: Array, present: Array) -> Array:
    """P x P x M: the upper triangle of ``x' W x`` over the rows that each column has."""
    rows, columns = np.triu_indices(x.shape[1])
    grams = np.zeros((x.shape[1], x.shape[1], present.shape[1]))
    grams[rows, columns] = (x[:, rows] * weighted[:, columns]).T @ present
    return grams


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
