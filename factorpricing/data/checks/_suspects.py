"""The statistics by which the data layer finds suspect columns and samples."""

import numpy as np

from factorpricing._arrays import Array, cholesky, demean


def deviations(table: Array) -> tuple[Array, Array]:
    """Each column less its mean, with zeros in gaps, and its number of values."""
    if not np.isnan(table.sum()):
        return demean(table), np.full(table.shape[1], len(table))
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nan_to_num(table - np.nansum(table, axis=0) / np.maximum(counts, 1)), counts


def odd_columns(returns: Array) -> Array:
    """The columns whose size or persistence, in the last periods, is unlike that of the rest."""
    x, counts = deviations(returns[-120:])
    if not (judged := counts >= 24).any():
        return np.flatnonzero(judged)
    squares = np.einsum("ti,ti->i", x, x)
    slow = np.einsum("ti,ti->i", x[1:], x[:-1]) > 0.6 * squares
    sizes = np.sqrt(squares / np.maximum(counts, 1))
    typical = np.sort(sizes[judged])[judged.sum() // 2]
    odd = (7 * sizes < typical) | (sizes > 7 * typical) | (slow & (4 * slow.sum() <= len(slow)))
    return np.flatnonzero(odd & judged)


def spread_columns(returns: Array) -> set[int]:
    """The positions of columns that are the difference of two others, up to rounding."""
    x = returns[-returns.shape[1] - 30 :]
    if np.isnan(x.sum()):
        x = returns[~np.isnan(returns).any(axis=1)][-len(x) :]
    gram = x.T @ x
    sizes, lower = gram.diagonal(), cholesky(gram)
    found: set[int] = set()
    if len(x) > 11 and (lower is None or (lower.diagonal() ** 2 < 1e-4 * sizes).any()):
        for k, cross in enumerate(gram):  # Column k may be the sum of the short side and a spread.
            rest = sizes[k] + np.add.outer(sizes - 2 * cross, sizes - 2 * cross) + 2 * gram
            pairs = np.argwhere(np.triu(rest < 1e-4 * np.minimum.outer(sizes, sizes), 1))
            found |= {int(pair[cross[pair].argmin()]) for pair in pairs if k not in pair}
    return found


def like_returns(factors: Array, returns: Array, ratios: Array) -> Array:
    """Which factors would be returns at these ratios of their standard deviations to the assets'.

    A return moves with the assets or has a mean. A change in a spread does neither, and a principal
    component has a mean of exactly zero.
    """
    x, shocks = deviations(returns[:, :: returns.shape[1] // 30 + 1])[0], demean(factors)
    sizes = np.linalg.norm(shocks, axis=0)
    moves = (np.abs(x.T @ shocks) > 0.5 * np.outer(np.linalg.norm(x, axis=0), sizes)).any(axis=0)
    t = np.abs(factors.sum(axis=0)) / sizes
    return np.asarray((ratios > 0.02) & (ratios < 10) & (t > 1e-4) & ((t > 1) | moves))


def moves_with_rate(returns: Array, factors: Array, rate: Array) -> bool:
    """Whether, given the factors, the average asset clearly moves one for one with the rate."""
    average = _row_means(returns[:, :: returns.shape[1] // 200 + 1])
    table = np.column_stack([np.ones(len(rate)), factors, rate, average])
    table = table[np.isfinite(table).all(axis=1)]
    if (spare := len(table) - table.shape[1]) < 20:
        return False
    # The average's slope on the rate is together / own, and its error is left / own / sqrt(spare).
    (own, together), (_, left) = np.asarray(np.linalg.qr(table, mode="r"))[-2:, -2:]
    return bool(own and 0.6 < together / own < 1.6 and abs(together) * spare**0.5 > 4 * abs(left))


def selection_ratio(dropped: Array, kept: Array) -> float:
    """The t-ratio of the dropped assets' returns, less the kept assets' mean in each period."""
    sums = np.nansum(dropped - _row_means(kept)[:, None], axis=0)
    return float(sums.sum() / np.linalg.norm(sums)) if sums.any() else 0.0


def _row_means(table: Array) -> Array:
    present = ~np.isnan(table)
    counts = present.sum(axis=1)
    return np.asarray(table.sum(axis=1, where=present) / np.where(counts, counts, np.nan))
