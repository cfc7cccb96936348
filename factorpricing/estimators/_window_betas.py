"""OLS betas over moving windows, from sums that the windows share."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from factorpricing._arrays import Array, blocks, solve_many


def rolling_betas(
    returns: Array, factors: Array, starts: Array, min_obs: int, kept: Array | None = None
) -> Iterator[tuple[slice, Array]]:
    """For each block of B periods, the B x K x N betas from rows ``starts[t]`` to ``t - 1``.

    A window's sums are a running sum over the rows that all windows of the block share, plus its
    own rows at either edge. Nothing is ever subtracted, so no rounding error builds up and an
    outlier leaves no trace once it is out of the window. Assets without betas get NaN.
    ``starts`` may have one entry more than there are rows. ``kept`` marks the rows to use.
    """
    periods, assets, size = len(starts), returns.shape[1], factors.shape[1] + 1
    expanding = not starts.any()
    longest = (np.arange(periods) - starts).max()
    length = 16 if expanding else int(np.clip(2 * np.sqrt(longest), 16, 64))
    upper = np.triu_indices(size)
    shared, summed_to = np.zeros((len(upper[0]) + size, assets)), 0
    for first in range(1, periods, length):
        times = np.arange(first, min(first + length, periods))
        # Centring on earlier values keeps the sums well conditioned without looking ahead.
        centre = factors[0] if expanding else np.median(factors[max(first - 16, 0) : first], axis=0)
        edges = np.arange(first, times[-1])
        if not expanding:
            shared[:], summed_to = 0, min(starts[times[-1]], first)
            edges = np.r_[starts[first] : summed_to, edges]
        rows = np.r_[summed_to:first, edges]
        core, summed_to = first - summed_to, first
        x = np.vstack([np.ones(len(rows)), (factors[rows] - centre).T])
        if kept is not None:
            x *= kept[rows]
        products = x[upper[0]] * x[upper[1]]
        inside = (starts[times, None] <= edges) & (edges < times[:, None])
        spread = [
            (part[:, None, core:] * inside).reshape(len(part) * len(times), -1)
            for part in (products, x)
        ]
        betas = np.empty((len(times), size - 1, assets))
        for part in blocks(assets, len(times), 2**13):
            y = returns[rows, part]
            absent = np.isnan(y)
            y[absent], present = 0, 1.0 - absent
            shared[:, part] += np.vstack(
                [products[:, :core] @ present[:core], x[:, :core] @ y[:core]]
            )
            gram = np.empty((size, size, len(times), y.shape[1]))
            own = (spread[0] @ present[core:]).reshape(-1, *gram.shape[2:])
            gram[upper] = own + shared[:-size, None, part]
            cross = (spread[1] @ y[core:]).reshape(gram.shape[1:]) + shared[-size:, None, part]
            enough = gram[0, 0] >= min_obs
            coefficients, regular = solve_many(gram, cross)
            betas[:, :, part] = np.where(enough & regular, coefficients[1:], np.nan).swapaxes(0, 1)
        yield slice(first, times[-1] + 1), betas


def sparse_betas(
    returns: Array, factors: Array, starts: Array, stops: Array, least: Array
) -> Array:
    """The K x N x W betas of W windows that lie far apart, such as one for each month.

    Window w has the rows from ``starts[w]`` to ``stops[w] - 1``, and an asset needs ``least[w]``
    returns in it. The rows are summed once between neighbouring edges, and each window adds up its
    own pieces. So here too nothing is subtracted.
    """
    edges = np.unique(np.r_[starts, stops])
    assets, size = returns.shape[1], factors.shape[1] + 1
    upper = np.triu_indices(size)
    x = np.vstack([np.ones(len(factors)), (factors - np.median(factors[:16], axis=0)).T])
    products = x[upper[0]] * x[upper[1]]
    first, last = np.searchsorted(edges, [starts, stops])
    betas = np.empty((size - 1, assets, len(stops)))
    for part in blocks(assets, len(edges) * (len(products) + size), 2**21):
        sums = np.empty((len(edges) - 1, len(products) + size, part.stop - part.start))
        for piece, (start, stop) in zip(sums, pairwise(edges), strict=True):
            y = returns[start:stop, part].copy("K")
            present = y == y
            bits = y.view(np.int64)
            bits *= present  # This puts zeros in the gaps, and is faster than a mask.
            np.matmul(products[:, start:stop], present.astype(float), out=piece[:-size])
            np.matmul(x[:, start:stop], y, out=piece[-size:])
        for some in blocks(len(stops), 1, 16):
            pieces = np.arange(first[some].min(), last[some].max())
            inside = (first[some, None] <= pieces) & (pieces < last[some, None])
            own = np.tensordot(1.0 * inside, sums[pieces[0] : pieces[-1] + 1], 1).swapaxes(0, 1)
            gram = np.empty((size, size, *own.shape[1:]))
            gram[upper] = own[:-size]
            enough = own[0] >= least[some, None]
            coefficients, regular = solve_many(gram, own[-size:])
            betas[:, part, some] = np.where(enough & regular, coefficients[1:], np.nan).swapaxes(
                1, 2
            )
    return betas
